"""A model's plans as vectors of genes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

from workbench.core.arrays import Flags, Floats
from workbench.core.errors import InputError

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

    @abstractmethod
    def decode(self, vector: Floats) -> Solution:
        """The solution of a repaired, feasible vector. It is called only when the plan is wanted."""

    def objectives(self, vector: Floats) -> tuple[float, ...]:
        """The separate objectives of a repaired vector, in a model that has several."""
        raise InputError("This model has one objective. Use genes.evaluate.")
