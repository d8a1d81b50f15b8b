"""Fill a harmony memory or a population, and keep its best."""

from collections.abc import Generator

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.run.progress import Progress
from workbench.core.run.search import Search
from workbench.schema.limits import check_memory


def random_memory(search: Search, size: int, sample: int = 1) -> Generator[Progress, None, tuple[Floats, Floats]]:
    """The best `size` of `sample` times as many random vectors, best first, and their scores."""
    genes = search.genes
    check_memory(size, len(genes))
    memory, scores = np.zeros((size, len(genes))), np.full(size, np.inf)
    for drawn in range(size * sample):
        vector = genes.random()
        score = genes.evaluate(vector)
        row = drawn if drawn < size else scores.argmax()
        if score <= scores[row]:
            memory[row], scores[row] = vector, score
        yield search.progress(memory[: drawn + 1], scores[: drawn + 1])
    order = best_rows(scores, size)
    return memory[order], scores[order]


def best_rows(scores: Floats, size: int) -> Ints:
    """The rows of the `size` lowest scores, best first. Among equals the earlier row wins."""
    return np.argsort(scores, kind="stable")[:size]
