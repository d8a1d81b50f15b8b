"""What only some models have. A `Problem` or a `Model` takes part by having the members, and inherits nothing.

Code outside the models asks with `isinstance`, or through the functions here, which know the answer for the rest.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Case, Generated
from workbench.core.errors import CaseError, missing_setting
from workbench.core.parameter import Parameter, Switch, resolve
from workbench.core.plan import Evaluation, Plan
from workbench.core.run.encoding import Front


@runtime_checkable
class HasFront(Protocol):
    """A problem whose model has two `objectives`."""

    def front(self) -> Front:
        """An empty archive for one run. The run offers it every feasible vector."""


@runtime_checkable
class HasCompromise(Protocol):
    """A problem whose own plan is the point of its front that is nearest to an ideal."""

    weight_setting: str  # the setting that weighs the first objective against the second

    @property
    def ideal(self) -> tuple[float, float]:
        """The best value of each objective by itself."""

    def deviation(self, points: Any) -> Any:
        """The objective of a point, or of each row of points."""

    def compromise(self, points: Floats, weight: float | None = None) -> int:
        """The row of a front's `points` that is nearest to `ideal`, for this weight or else the case's own."""


@runtime_checkable
class HasToday(Protocol):
    """A problem whose cases may say what the network is today."""

    def known_plan(self) -> Plan | None:
        """Today's plan, if it is feasible. The model's default algorithm never ends on a worse one."""

    def compared(self, plan: Plan, worth: Evaluation) -> Evaluation:
        """A plan's worth, with the figures that compare it with today's network. The first call may take a while."""


@runtime_checkable
class HasEffort(Protocol):
    """A problem that takes more or less than one evaluation for each place to get through."""

    @property
    def least_effort(self) -> int:
        """The evaluations that a search needs to get through the case once."""


@runtime_checkable
class PlacesSites(Protocol):
    """A problem whose genes are the coordinates of sites."""

    def memory_sites(self, memory: Floats) -> Floats:
        """The coordinates at which these vectors of genes put sites, a row for each."""


@runtime_checkable
class HasCode(Protocol):
    """A `Model.problem` that hands a user's code to the problems that it makes."""

    @property
    def code(self) -> Any:
        """None in a case that was saved and opened again, since code is never saved."""


@dataclass(frozen=True)
class Sequel:
    """The question that a model's plan leads to, as a case of another model.

    `make` gives its tables and settings, from the case, the plan and a value for each of the `needs`.
    """

    model: str
    title: str  # of a button
    make: Callable[..., Generated]
    needs: tuple[Parameter, ...] = ()  # what the first case does not say

    def answers(self, given: Mapping[str, object]) -> dict[str, Any]:
        """The checked values of the needs. Raises `CaseError`, with a question for each that is missing."""
        values = resolve(self.needs, given, f"The next case of {self.model}")
        if missing := [missing_setting(need.name, need.help) for need in self.needs if values[need.name] is None]:
            raise CaseError(missing)
        return values


@runtime_checkable
class HasSequels(Protocol):
    """A model whose plans lead to cases of other models."""

    sequels: tuple[Sequel, ...]  # the default first


@runtime_checkable
class HasSwitches(Protocol):
    """A model with choice settings that screens offer beside its sliders."""

    switches: tuple[Switch, ...]


@runtime_checkable
class HasYardsticks(Protocol):
    """A model whose objective changes its meaning from one scenario to another."""

    yardsticks: tuple[str, ...]  # the figures by which scenarios compare


@runtime_checkable
class Reshapes(Protocol):
    """A model whose tables may come in another layout than its own."""

    def reshape(self, tables: dict[str, pd.DataFrame]) -> Iterable[str]:
        """Bring unchecked tables to its own layout, in place, and give a note for each change."""


def own_problem(case: Case) -> Any:
    """The model's own problem. That of a variant wraps it."""
    return getattr(case.problem, "inner", case.problem)


def own_row(case: Case, points: Floats, weight: float | None = None) -> int:
    """The row of a front that is the case's own plan: the compromise, or else the best in the first objective."""
    return case.problem.compromise(points, weight) if isinstance(case.problem, HasCompromise) else 0


def count_places(case: Case) -> int:
    """How many customers and sites there are."""
    return sum(frame["id"].nunique() for frame in case.frames.values() if "id" in frame)


def least_effort(case: Case) -> int:
    """The evaluations that a search needs to get through the case once. A run with fewer gets a warning."""
    return problem.least_effort if isinstance(problem := own_problem(case), HasEffort) else count_places(case)


def memory_sites(case: Case, memory: Floats) -> Floats:
    """Where a run's memory puts sites, which a live map shows faintly. It has no rows if the genes are no places."""
    return problem.memory_sites(memory) if isinstance(problem := own_problem(case), PlacesSites) else np.empty((0, 2))


def needs_code(case: Case) -> bool:
    """Whether it takes a user's code to cost a plan of the case."""
    return isinstance(case.spec.problem, HasCode)


def users_code(case: Case) -> Any:
    """That code. None if the case needs none, or has lost it by being saved."""
    return case.spec.problem.code if isinstance(case.spec.problem, HasCode) else None


def sequels(case: Case) -> tuple[Sequel, ...]:
    return case.spec.sequels if isinstance(case.spec, HasSequels) else ()


def switches(case: Case) -> tuple[Switch, ...]:
    return case.spec.switches if isinstance(case.spec, HasSwitches) else ()
