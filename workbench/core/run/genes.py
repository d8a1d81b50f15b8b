"""The public gene interface: all that an algorithm needs to know of a model."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.core.budget import BudgetSpent
from workbench.core.encoding import Encoding
from workbench.core.errors import InputError
from workbench.core.kernels.compiling import kernel


class Tally(Protocol):
    """The part of a `Search` that counts evaluations and keeps the best."""

    rng: np.random.Generator
    evaluations: int
    score: float

    @property
    def done(self) -> bool: ...

    def offer(self, score: float, solution: Any, decode: Callable[[Any], Any] | None = None) -> None: ...


class Genes:
    """A plan as a vector of floats between `lower` and `upper`, whole numbers where `integer` is true."""

    def __init__(self, search: Tally, encoding: Encoding) -> None:
        self._search = search
        self._encoding = encoding
        self.lower: Floats = encoding.lower
        self.upper: Floats = encoding.upper
        self.integer: Flags = encoding.integer
        self.names = tuple(encoding.names)

    def __len__(self) -> int:
        return len(self.lower)

    def random(self) -> Floats:
        """A vector drawn evenly within the bounds."""
        vector = self.lower + self._search.rng.random(len(self)) * (self.upper - self.lower + self.integer)
        return np.where(self.integer, np.floor(vector), vector)

    def evaluate(self, vector: Floats) -> float:
        """Clip, round and repair `vector` in place, and return its score: lower is better, in every model.

        It counts as one evaluation. The run keeps the best feasible vector, and ends here once its budget is spent.
        """
        search = self._search
        if search.done:
            raise BudgetSpent
        if not isinstance(vector, np.ndarray) or vector.dtype != np.float64 or vector.shape != self.lower.shape:
            raise InputError(f"evaluate takes a NumPy vector of {len(self)} floats, such as genes.random() gives.")
        if not _conform(vector, self.lower, self.upper, self.integer):
            raise InputError("evaluate was given a vector that holds NaN.")
        score, feasible = self._encoding.evaluate(vector)
        search.evaluations += 1
        if feasible and score <= search.score:
            search.offer(score, vector.copy(), self._encoding.decode)
        return score

    def objectives(self, vector: Floats) -> tuple[float, ...]:
        """The separate objectives of an evaluated vector, in a model that has several."""
        return self._encoding.objectives(vector)


@kernel
def _conform(vector: Floats, lower: Floats, upper: Floats, integer: Flags) -> bool:
    for gene in range(len(vector)):
        if np.isnan(vector[gene]):
            return False
        value = min(max(vector[gene], lower[gene]), upper[gene])
        vector[gene] = np.rint(value) if integer[gene] else value
    return True
