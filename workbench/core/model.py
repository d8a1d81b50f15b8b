"""What a model provides. See docs/architecture.md for how to add one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats
from workbench.core.errors import Finding, InputError, suggest
from workbench.core.parameter import Parameter
from workbench.core.plan import Network, Plan
from workbench.core.schema import Setting, Table

if TYPE_CHECKING:
    from workbench.core.algorithm import Algorithm
    from workbench.core.case import Case
    from workbench.core.front import Front

Solution = TypeVar("Solution")
Generated = tuple[dict[str, pd.DataFrame], dict[str, Any]]


@dataclass(frozen=True)
class Evaluation:
    """A plan's worth. `breakdown` splits its cost or profit into parts that add up; `figures` holds other numbers."""

    objective: float
    breakdown: Mapping[str, float]
    figures: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


class Encoding(ABC, Generic[Solution]):
    """A problem as a vector of genes. Each run has its own, so it may keep scratch arrays and caches."""

    lower: Floats
    upper: Floats
    integer: Flags
    names: Sequence[str]

    @abstractmethod
    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        """Repair, in place, a vector that is within its bounds. Return its score and whether it is feasible.

        Lower scores are better; a penalty is part of an infeasible vector's score.
        """

    @abstractmethod
    def decode(self, vector: Floats) -> Solution:
        """The solution of a repaired, feasible vector. It is called only when the plan is wanted."""

    def objectives(self, vector: Floats) -> tuple[float, ...]:
        """The separate objectives of a repaired vector, in a model that has several."""
        raise InputError("This model has one objective. Use genes.evaluate.")


class Problem(ABC, Generic[Solution]):
    """A case as arrays. Runs in several threads share it, so nothing in it changes once it is made.

    A `Solution` is the model's own compact form of a plan, by position rather than by id.
    """

    def __init__(self, case: Case) -> None:
        self.case = case

    @abstractmethod
    def obstacles(self) -> Iterable[str]:
        """Reasons, in numbers and names, why no plan can exist. Only what is proved belongs here."""

    def prepare(self) -> None:
        """Work that all runs on the case share, done before a run's clock starts."""

    def front(self) -> Front | None:
        """An empty archive of non-dominated solutions, in a model with several objectives."""
        return None

    @abstractmethod
    def encoding(self, front: Front | None) -> Encoding[Solution]:
        """The genes of one run. Feasible vectors go into `front`, if there is one."""

    @abstractmethod
    def plan(self, solution: Solution) -> Plan:
        """The solution in the user's terms."""

    @abstractmethod
    def solution(self, plan: Plan) -> Solution:
        """As much of a plan as applies here. It may come from an edited case, and be partial or infeasible."""

    @abstractmethod
    def evaluate(self, plan: Plan) -> Evaluation:
        """The plain evaluation, which has the last word. Raise `PlanError` if the plan is infeasible."""

    @abstractmethod
    def network(self, plan: Plan) -> Network:
        """The plan's open sites and links."""


@dataclass(frozen=True)
class Lever:
    """A slider on the case itself. It sets a setting, or scales the column that `target` names as `table.column`."""

    target: str
    parameter: Parameter


@dataclass(frozen=True)
class Switch:
    """A row of buttons on the case itself, for the choice setting `name`. `titles` gives each choice's button."""

    name: str
    titles: tuple[str, ...]


@dataclass(frozen=True)
class Model:
    id: str
    title: str
    summary: str
    paper: str
    tables: tuple[Table, ...]  # upstream places first
    settings: tuple[Setting, ...]
    check: Callable[[Case], Iterable[Finding]]  # beyond the schema; the frames' index is the user's row number
    problem: Callable[[Case], Problem]
    algorithms: tuple[Algorithm, ...]  # the default first
    generate: Callable[..., Generated]  # from a random generator and the values of `sizes`
    sizes: tuple[Parameter, ...]
    objective: str = "Total cost"
    maximise: bool = False
    objectives: tuple[str, ...] = ()  # the figures that a front trades off
    yardsticks: tuple[str, ...] = ()  # the figures by which scenarios compare, where the objective will not do
    levers: tuple[Lever, ...] = ()
    switches: tuple[Switch, ...] = ()

    @property
    def sign(self) -> int:
        """A score is the objective times this, so that lower is always better."""
        return -1 if self.maximise else 1

    def gap(self, objective: float, reference: float) -> float:
        """How much worse `objective` is than `reference`, as a fraction of it."""
        if reference == 0:
            return 0.0 if objective == 0 else self.sign * np.sign(objective) * np.inf
        return self.sign * (objective - reference) / abs(reference)

    def table(self, name: str) -> Table:
        for table in self.tables:
            if table.name == name:
                return table
        raise InputError(f"{self.id} has no table '{name}'. {suggest(name, (table.name for table in self.tables))}")

    def algorithm(self, choice: str | Algorithm) -> Algorithm:
        """One of the model's algorithms by id, or the user's own as it is."""
        from workbench.core.algorithm import Algorithm

        if isinstance(choice, Algorithm):
            return choice
        if not isinstance(choice, str):
            raise InputError(f"{choice!r} is not an algorithm. Give an id, or decorate it with @workbench.algorithm().")
        known = {algorithm.id: algorithm for algorithm in self.algorithms}
        if choice not in known:
            raise InputError(f"{self.id} has no algorithm '{choice}'. {suggest(choice, known)}")
        return known[choice]
