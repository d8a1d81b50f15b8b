"""A model's plans as a search holds them: as vectors of genes, and as a front of solutions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from workbench.core.arrays import Flags, Floats

Solution = TypeVar("Solution")


class Encoding(ABC, Generic[Solution]):
    """A problem as a vector of genes. Each run has its own, so it may keep scratch arrays and caches."""

    lower: Floats
    upper: Floats
    integer: Flags
    names: Sequence[str]
    tables: Sequence[str] = ()  # for each gene whose values count through a table's rows, that table; else ""

    @abstractmethod
    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        """Repair, in place, a vector that is within its bounds. Return its score and whether it is feasible.

        Lower scores are better; a penalty is part of an infeasible vector's score.
        """

    def figures(self) -> Mapping[str, float]:
        """Figures of the vector that was evaluated last, named as in `Evaluation.figures`.

        They include the model's `objectives`. A run with one objective never asks for them.
        """
        return {}

    @abstractmethod
    def decode(self, vector: Floats) -> Solution:
        """The solution of a repaired, feasible vector. It is called only when the solution is wanted."""


@dataclass(frozen=True)
class FrontView:
    """A front at one moment: a row of the two objectives for each solution, in rising order of the first."""

    points: Floats
    solutions: Sequence[Any]
    hypervolume: float | None


class Front(Protocol):
    """What a run needs from an archive of non-dominated solutions. `algorithms.pareto.Archive` is one."""

    def offer(self, point: Sequence[float], solution: Callable[[], Any]) -> None:
        """Keep a solution unless another dominates it. `solution` is called at once if it is kept, or else never."""

    def view(self) -> FrontView:
        """A copy that later changes leave alone."""

    def absorb(self, other: FrontView) -> None:
        """Take in another archive's solutions."""
