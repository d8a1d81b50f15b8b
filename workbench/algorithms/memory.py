"""The harmony memory of the hybrids, and the random start of the textbook algorithms.

A textbook algorithm allows copies in its memory or population, so it needs only two arrays: vectors and scores.
"""

from collections.abc import Callable, Generator
from typing import Generic, TypeVar

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.limits import check_memory
from workbench.core.run.progress import Progress
from workbench.core.run.search import Search

T = TypeVar("T")
Key = Callable[[np.ndarray], np.ndarray]


class HarmonyMemory(Generic[T]):
    """The best harmonies so far, no two alike. Row by row it holds their `vectors`, `scores` and `solutions`.

    Args:
        size: The most harmonies that it holds.
        genes: The length of a vector.
        dtype: The type of a gene.
        ranked: Keep the rows sorted, best first. Otherwise a harmony takes the row of the one that it replaces.
        key: Two harmonies are alike if this function of their vectors is equal. It is given one vector or all rows.
            By default the vectors themselves must be equal.
    """

    def __init__(self, size: int, genes: int, dtype: type = float, ranked: bool = False, key: Key = np.asarray) -> None:
        check_memory(size, genes)
        self.size, self._ranked, self._key = size, ranked, key
        self.vectors: np.ndarray = np.empty((0, genes), dtype)
        self.scores: Floats = np.empty(0)
        self.solutions: list[T] = []

    def __len__(self) -> int:
        return len(self.scores)

    def find(self, vector: np.ndarray) -> int | None:
        """The row of the harmony that is like this one, if there is one."""
        rows = np.flatnonzero((self._key(self.vectors) == self._key(vector)).all(axis=1))
        return int(rows[0]) if len(rows) else None

    def consider(self, vector: np.ndarray, score: float, solution: T) -> bool:
        """Return whether a harmony enters. It must beat the one like it, or else the worst if the memory is full."""
        row = self.find(vector)
        if row is None and len(self) == self.size:
            row = self.size - 1 if self._ranked else int(self.scores.argmax())
        if row is None:
            row = len(self)
        elif score < self.scores[row]:
            self.remove(row)
        else:
            return False
        if self._ranked:
            row = int(np.searchsorted(self.scores, score, side="right"))
        self.vectors, self.scores = np.insert(self.vectors, row, vector, axis=0), np.insert(self.scores, row, score)
        self.solutions.insert(row, solution)
        return True

    def remove(self, row: int) -> None:
        self.vectors, self.scores = np.delete(self.vectors, row, axis=0), np.delete(self.scores, row)
        del self.solutions[row]

    def keep_best(self) -> None:
        """Forget all harmonies but the best, so that the search starts again."""
        row = int(self.scores.argmin())
        self.vectors, self.scores, self.solutions = self.vectors[[row]], self.scores[[row]], [self.solutions[row]]


def random_memory(
    search: Search, size: int, sample: int = 1, draw: Callable[[], Floats] | None = None
) -> Generator[Progress, None, tuple[Floats, Floats]]:
    """The best `size` of `sample` times as many random vectors, best first, and their scores.

    `draw` makes a vector. By default each is drawn evenly within the bounds.
    """
    genes = search.genes
    check_memory(size, len(genes))
    memory, scores = np.zeros((size, len(genes))), np.full(size, np.inf)
    for drawn in range(size * sample):
        vector = draw() if draw else genes.random()
        score = genes.evaluate(vector)
        row = drawn if drawn < size else scores.argmax()
        if score <= scores[row]:
            memory[row], scores[row] = vector, score
        yield search.progress(memory[: drawn + 1], scores[: drawn + 1])
    order = best_rows(scores, size)
    return memory[order], scores[order]


def replace_worst(memory: Floats, scores: Floats, vector: Floats, score: float) -> None:
    """Put a vector in the place of the worst, if it is better."""
    worst = scores.argmax()
    if score < scores[worst]:
        memory[worst], scores[worst] = vector, score


def best_rows(scores: Floats, size: int) -> Ints:
    """The rows of the `size` lowest scores, best first. Among equals the earlier row wins."""
    return np.argsort(scores, kind="stable")[:size]
