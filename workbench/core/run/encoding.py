"""A model's plans as a search holds them: as vectors of genes, and as a front of solutions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from workbench.core.arrays import Flags, Floats

Solution = TypeVar("Solution")
BROKEN = 1e100  # no feasible plan scores as much


def broken(violation: float) -> float:
    """The score of a plan that breaks constraints. Comparing scores then follows Deb's (2000) feasibility rules.

    A feasible plan beats any other, and of two that are infeasible the one with the smaller violation wins.
    """
    return BROKEN * (1 + violation)


class Encoding(ABC, Generic[Solution]):
    """A problem as a vector of genes. Each run has its own, so it may keep scratch arrays and caches."""

    lower: Floats
    upper: Floats
    integer: Flags
    names: Sequence[str]
    tables: Sequence[str] = ()  # for each gene whose values count through a table's rows, that table; else ""
    permutation = False  # a repaired vector holds each whole number from 0 up once
    thorough = False  # set where a dearer plan may be the better one, so that no score may be a mere estimate

    @abstractmethod
    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        """Repair, in place, a vector that is within its bounds. Return its score and whether it is feasible.

        Lower scores are better; a penalty is part of an infeasible vector's score.
        """

    def figures(self) -> Mapping[str, float]:
        """Figures of the vector that was evaluated last, named as in `Evaluation.figures`.

        They include the model's `objectives`. Only a feasible vector is asked, for a front or by a variant.
        """
        return {}

    def figure(self, name: str) -> float | None:
        """One figure for a variant, perhaps beyond `figures`. None if only the re-check has it."""
        return self.figures().get(name)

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
