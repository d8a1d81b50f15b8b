"""Say once the arguments that all studies take, and still show them by name to `help` and to the command line.

The commands import this module before they start their workers, so it imports the studies only when one is run.
"""

from __future__ import annotations

import inspect
import logging
from collections.abc import Callable
from functools import update_wrapper
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, cast

from workbench.core.algorithm import Budget

if TYPE_CHECKING:
    from workbench.studies.study import Setup, Study

P = ParamSpec("P")
S = TypeVar("S", bound="Study", covariant=True)

SHARED_HELP = """
    seed: The first seed. Replicates count up from it.
    time_limit: Seconds of search in each run.
    evaluations: Candidate plans to cost in each run. A run ends at the first limit that it reaches.
    measure: What runs are judged by: "objective", or for fronts "hypervolume" (their default) or "igd".
    workers: Runs at a time, each on one core. By default, one for each core.
    scheduler: The address of a Dask scheduler, to run on its cluster.
    fresh: Make every run anew, even if the store has this study.
    watch: A function that is given the study so far, about ten times a second.
    **parameters: Parameters that stay fixed, such as `hms=20`. Each goes to every algorithm that has it.

Raises:
    InputError: An argument is wrong.
    NoPlanError: No run found a plan."""


def join_signatures(wrapper: Callable[..., Any], inner: Callable[..., Any], hidden: str) -> list[str]:
    """Make `wrapper` look like `inner` with the wrapper's keywords added. Return the names that `inner` brings.

    The positional-only arguments of `inner` are left out, because the wrapper supplies them. So is `hidden`, the
    starred argument in which the wrapper collects the others.
    """
    signature = inspect.signature(inner)
    own = [item for item in signature.parameters.values() if item.kind != item.POSITIONAL_ONLY]
    shared = [item for item in inspect.signature(wrapper).parameters.values() if item.name != hidden]
    update_wrapper(wrapper, inner)
    wrapper.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {item.name: item.annotation for item in own + shared}
    return [item.name for item in own]


class StudyFunction(Protocol[P, S]):
    """Calling it carries the study out. `design` only plans it, for the app and the commands to carry out."""

    def __call__(self, *arguments: Any, **keywords: Any) -> S: ...

    def design(self, setup: Setup, /, *arguments: P.args, **keywords: P.kwargs) -> S: ...


def study_function(design: Callable[Concatenate[Setup, P], S]) -> StudyFunction[P, S]:
    """Add the arguments that all studies take, with their help, and carry out the study that `design` returns.

    `design` takes a `Setup`, by position only, and then its own arguments. Its docstring ends with their `Args`
    and an example.
    """

    def function(
        *arguments: Any,
        seed: int = 1,
        time_limit: float | None = None,
        evaluations: int | None = None,
        measure: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        fresh: bool = False,
        watch: Callable[[Study], object] | None = None,
        **parameters: Any,
    ) -> S:
        from workbench.studies.execution.resuming import finish
        from workbench.studies.study import Setup

        keywords = {name: parameters.pop(name) for name in own if name in parameters}
        inspect.signature(function).bind(*arguments, **keywords)  # so that a TypeError does not count the setup
        setup = Setup(seed, Budget(time_limit, evaluations), parameters, measure, may_run_files=True)
        study = finish(design(setup, *arguments, **keywords), workers, scheduler, fresh, watch)
        if study.reuse:
            logging.getLogger("workbench").warning("%s", study.reuse)
        return study

    own = join_signatures(function, design, hidden="arguments")
    function.__doc__ = (inspect.getdoc(design) or "").replace("\n\n>>>", f"{SHARED_HELP}\n\n>>>", 1)
    function.design = design  # type: ignore[attr-defined]
    return cast(StudyFunction[P, S], function)
