"""The public gene interface: all that an algorithm needs to know of a model."""

from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.core.budget import BudgetSpent
from workbench.core.encoding import Encoding
from workbench.core.errors import InputError
from workbench.core.kernels.compiling import kernel

REMEMBERED = 4096  # vectors whose objectives need no second evaluation


class Tally(Protocol):
    """The part of a `Search` that counts evaluations and keeps the best."""

    rng: np.random.Generator
    evaluations: int
    score: float

    @property
    def done(self) -> bool: ...

    @property
    def front(self) -> Any: ...

    def offer(self, score: float, solution: Any, decode: Callable[[Any], Any] | None = None) -> None: ...


class Genes:
    """A plan as a vector of floats between `lower` and `upper`, whole numbers where `integer` is true."""

    def __init__(self, search: Tally, encoding: Encoding, objectives: Sequence[str] = ()) -> None:
        self._search = search
        self._encoding = encoding
        self._objectives = objectives
        self._points: OrderedDict[int, tuple[float, ...]] = OrderedDict()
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
        if self._objectives:
            point = self._remember(vector)
            if feasible:
                search.front.offer(point, lambda: self._encoding.decode(vector.copy()))
        if feasible and score <= search.score:
            search.offer(score, vector.copy(), self._encoding.decode)
        return score

    def objectives(self, vector: Floats) -> tuple[float, ...]:
        """The two objectives of an evaluated vector, in a case that has a front. It counts as no evaluation."""
        if not self._objectives:
            raise InputError("This case has one objective. Use genes.evaluate.")
        if (point := self._points.get(hash(vector.tobytes()))) is None:
            self._encoding.evaluate(vector.copy())
            point = self._remember(vector)
        return point

    def _remember(self, vector: Floats) -> tuple[float, ...]:
        """The objectives of the vector that the encoding evaluated last."""
        figures = self._encoding.figures()
        point = self._points[hash(vector.tobytes())] = tuple(float(figures[name]) for name in self._objectives)
        if len(self._points) > REMEMBERED:
            self._points.popitem(last=False)
        return point


@kernel
def _conform(vector: Floats, lower: Floats, upper: Floats, integer: Flags) -> bool:
    for gene in range(len(vector)):
        if np.isnan(vector[gene]):
            return False
        value = min(max(vector[gene], lower[gene]), upper[gene])
        vector[gene] = np.rint(value) if integer[gene] else value
    return True
