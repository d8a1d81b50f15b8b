"""An algorithm is a generator function with declared parameters."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING

from workbench.core.budget import EVALUATIONS, Budget
from workbench.core.errors import InputError
from workbench.core.parameter import Parameter

if TYPE_CHECKING:
    from workbench.core.progress import Progress

Steps = Iterator["Progress"]
RESERVED = ("case", "algorithm", "seed", "time_limit", "evaluations", "workers", "start", "every")


@dataclass(frozen=True)
class Algorithm:
    """`function` takes a `Search` and the parameters by name. `budget` applies when the user gives none."""

    id: str
    function: Callable[..., Steps]
    parameters: tuple[Parameter, ...] = ()
    _: KW_ONLY
    title: str
    summary: str
    budget: Budget = field(default_factory=Budget)
    clock_only: bool = False  # it does not count evaluations
    parallel: bool = False  # it takes solutions from `search.receive`, and its kernels release the GIL

    def with_defaults(self, **defaults: float) -> Algorithm:
        """The same algorithm with a paper's values."""
        parameters = {parameter.name: parameter for parameter in self.parameters}
        parameters.update({name: replace(parameters[name], default=value) for name, value in defaults.items()})
        return replace(self, parameters=tuple(parameters.values()))

    def budget_for(self, given: Budget) -> Budget:
        return (Budget(given.time_limit) if self.clock_only else given) or self.budget


def algorithm(*parameters: Parameter) -> Callable[[Callable[..., Steps]], Algorithm]:
    """Turn a generator function of a `Search` and these parameters into an algorithm for every model."""
    if not all(isinstance(parameter, Parameter) for parameter in parameters):
        raise InputError("Write @algorithm(...) with brackets, and give it Parameter objects only.")

    def declare(function: Callable[..., Steps]) -> Algorithm:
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
