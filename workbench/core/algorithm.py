"""An algorithm is a generator function with declared parameters, and a budget that says how long it may go on."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from workbench.core.errors import InputError
from workbench.core.parameter import Parameter

RESERVED = ("case", "algorithm", "seed", "time_limit", "evaluations", "workers", "start", "every")
TIME_LIMIT = Parameter("time_limit", default=5.0, low=0, high=math.inf, above=True, help="Seconds of search.")
EVALUATIONS = Parameter("evaluations", default=20_000, low=1, high=10**15, help="Candidate plans to cost.")
SEED = Parameter("seed", default=1, low=0, high=2**53, help="The same seed gives the same random choices.")
WORKERS = Parameter("workers", default=1, low=1, high=256, help="Processor cores to use.")


@dataclass(frozen=True)
class Budget:
    """A run ends at whichever limit comes first. With neither, the algorithm stops by its own rule."""

    time_limit: float | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        for limit in (TIME_LIMIT, EVALUATIONS):
            if getattr(self, limit.name) is not None:
                object.__setattr__(self, limit.name, limit.check(getattr(self, limit.name)))

    def __bool__(self) -> bool:
        return self.time_limit is not None or self.evaluations is not None


class BudgetSpent(BaseException):
    """Ends an algorithm that asks for one evaluation too many. An `except Exception` in it does not catch this."""


@dataclass(frozen=True)
class Algorithm:
    """`function` takes a `Search` and the parameters, and yields `Progress`.

    `budget` applies if none is given, unless the algorithm has an `effort`. The run then paces itself (run/pacing.py),
    and `budget` serves only where runs must get the same, as in tuning.
    """

    id: str
    function: Callable[..., Iterator[object]]
    parameters: tuple[Parameter, ...] = ()
    _: KW_ONLY
    title: str
    summary: str
    budget: Budget = field(default_factory=Budget)
    effort: Callable[[Any], int] | None = None  # the evaluations that a problem usually needs
    finishes: Callable[[Any], bool] | None = None  # whether a problem is small enough for it to prove in seconds
    clock_only: bool = False  # it does not count evaluations
    parallel: bool = False  # it takes solutions from `search.receive`, and its kernels release the GIL
    warm: bool = False  # though not parallel, it takes the plan to start from
    direct: bool = False  # a paper's form of a general algorithm that passes the genes by, so no variant can use it
    lean: bool = False  # it does without the largest arrays of `Problem.prepare`

    @property
    def takes_start(self) -> bool:
        return self.parallel or self.warm

    @property
    def defaults(self) -> dict[str, Any]:
        return {parameter.name: parameter.default for parameter in self.parameters}

    def with_defaults(self, **defaults: float | str) -> Algorithm:
        """The same algorithm with a paper's values."""
        parameters = {parameter.name: parameter for parameter in self.parameters}
        parameters.update({name: replace(parameters[name], default=value) for name, value in defaults.items()})
        return replace(self, parameters=tuple(parameters.values()))

    def budget_for(self, given: Budget) -> Budget:
        return (Budget(given.time_limit) if self.clock_only else given) or self.budget


def algorithm(*parameters: Parameter) -> Callable[[Callable[..., Iterator[object]]], Algorithm]:
    """Turn a generator function into an algorithm that every model, study and widget accepts in place of an id.

    The function takes a `search` and then its parameters by name. It costs vectors with `search.genes.evaluate`,
    draws from `search.rng`, and yields `search.progress()` after each step. The run keeps the best plan, and ends
    the function when the budget is spent: 20,000 evaluations unless another is given.

    Args:
        *parameters: A `Parameter` for each of the function's arguments after `search`.

    >>> @wb.algorithm(wb.Parameter("batch", default=10, low=1, high=100, help="Vectors in each step."))
    ... def guessing(search, batch):
    ...     while True:
    ...         for _ in range(batch):
    ...             search.genes.evaluate(search.genes.random())
    ...         yield search.progress()
    >>> wb.solve(wb.load("classroom-routes"), guessing, evaluations=200, batch=5).evaluations
    200
    """
    if not all(isinstance(parameter, Parameter) for parameter in parameters):
        raise InputError("Write @algorithm(...) with brackets, and give it Parameter objects only.")

    def declare(function: Callable[..., Iterator[object]]) -> Algorithm:
        if not hasattr(function, "__name__"):
            raise InputError(f"@algorithm(...) goes on a generator function, not on {type(function).__name__}.")
        name, names = function.__name__, [parameter.name for parameter in parameters]
        if not inspect.isgeneratorfunction(function):
            raise InputError(f"{name} never yields. Put `yield search.progress()` in its loop.")
        if taken := sorted(set(names) & set(RESERVED)):
            raise InputError(f"'{taken[0]}' is an argument of solve, so no parameter can have that name. Rename it.")
        try:
            inspect.signature(function).bind(None, **dict.fromkeys(names))
        except TypeError as error:
            raise InputError(f"{name} must take the search and then its declared parameters: {error}.") from None
        title, summary = name.replace("_", " ").capitalize(), (inspect.getdoc(function) or "").partition("\n")[0]
        budget = Budget(evaluations=int(EVALUATIONS.default))
        return Algorithm(name, function, parameters, title=title, summary=summary, budget=budget)

    return declare
