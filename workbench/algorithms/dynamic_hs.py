"""Dynamic harmony search (Misni and Lee): falling rates, batches and a split memory.

1. Fill the memory with random harmonies, and sort it.
2. Set HMCR and PAR, which fall linearly over the run.
3. Improvise a batch. Each harmony is random, or recalled whole and perhaps adjusted. How it is adjusted depends on
   whether it came from the better or the worse half of the memory.
4. Merge the batch into the memory, keep the best `hms`, and repeat from step 2.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

import numpy as np

from workbench.algorithms.hs import Improviser
from workbench.algorithms.memory import best_rows, random_memory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats, Ints
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Progress, Steps
from workbench.core.run.search import Search

STALLS = 100

SCHEDULE = (
    replace(HMCR, default=0.95, label="HMCR at the start", help="The chance to recall from memory, at the start."),
    replace(HMCR, name="hmcr_end", default=0.7, label="HMCR at the end", help="The value that HMCR falls to."),
    replace(PAR, default=0.9, label="PAR at the start", help="The chance to adjust what is recalled, at the start."),
    replace(PAR, name="par_end", default=0.3, label="PAR at the end", help="The value that PAR falls to."),
    HMS,
    Parameter("batch", default=20, low=1, high=5000, log=True, help="New harmonies made before the memory is sorted."),
)


@dataclass(frozen=True)
class Schedule:
    hmcr: float
    hmcr_end: float
    par: float
    par_end: float
    hms: int
    batch: int

    def rates(self, fraction: float) -> tuple[float, float]:
        """HMCR and PAR, by the paper's equations 14 and 15."""
        return self.hmcr - (self.hmcr - self.hmcr_end) * fraction, self.par - (self.par - self.par_end) * fraction


Improvise = Callable[[np.ndarray, float, float], tuple[np.ndarray, float]]


def improve_in_batches(
    search: Search,
    schedule: Schedule,
    memory: np.ndarray,
    scores: Floats,
    improvise: Improvise,
    span: tuple[float, float],
    relaxed: bool = False,
) -> Generator[Progress, None, tuple[np.ndarray, Floats]]:
    """The loop of the paper's Algorithm 1, on a sorted memory. `improvise` makes and scores one harmony.

    It uses the part of the budget between the two fractions of `span`. With no budget, it ends after `STALLS`
    iterations in a row without gain, and the rates fall with each of them. `relaxed` scores are not those of real
    plans, so they are not shown.
    """
    start, end = span
    stalls = 0
    while search.fraction < end if search.budget else stalls < STALLS:
        fraction = max(0.0, search.fraction - start) / (end - start) if search.budget else stalls / STALLS
        hmcr, par = schedule.rates(fraction)
        search.record(hmcr=hmcr, par=par)
        batch, batch_scores = np.empty((schedule.batch, memory.shape[1]), memory.dtype), np.empty(schedule.batch)
        for row in range(schedule.batch):
            batch[row], batch_scores[row] = improvise(memory, hmcr, par)
            yield search.progress(memory, None if relaxed else scores)
        stalls = 0 if batch_scores.min() < scores[0] - 1e-12 * abs(scores[0]) else stalls + 1
        memory, scores = np.vstack([memory, batch]), np.concatenate([scores, batch_scores])
        kept = _distinct_best(scores, schedule.hms)
        memory, scores = memory[kept], scores[kept]
        search.advance(start + (end - start) * stalls / STALLS)
    return memory, scores


def _distinct_best(scores: Floats, size: int) -> Ints:
    """The best rows, best first. Repeated scores are dropped first, so that copies do not fill the memory."""
    order = best_rows(scores, len(scores))
    repeated = np.append(False, np.isclose(scores[order[1:]], scores[order[:-1]], rtol=1e-12, atol=0))
    return order[np.sort(np.argsort(repeated, kind="stable")[:size])]


def dynamic_harmony_search(search: Search, bandwidth: float, move: str = "", **values: float) -> Steps:
    """A harmony from the better half of the memory has a few genes changed. One from the worse half is recombined."""
    genes, rng = search.genes, search.rng
    schedule = Schedule(**values)  # type: ignore[arg-type]
    improviser = Improviser(genes, rng, bandwidth, move)
    a_few = min(1.0, 2 / len(genes))
    recalled, adjusted = (1.0, 1.0) if move else (1 - a_few / 2, a_few)

    def improvise(memory: Floats, hmcr: float, par: float) -> tuple[Floats, float]:
        row = rng.integers(len(memory))
        if rng.random() >= hmcr:
            harmony = genes.random()
        elif rng.random() >= par:
            harmony = memory[row].copy()
        elif row < len(memory) / 2:
            harmony = improviser.improvise(memory[row : row + 1], recalled, adjusted)
        else:
            harmony = improviser.improvise(memory, 1.0, adjusted)
        return harmony, genes.evaluate(harmony)

    memory, scores = yield from random_memory(search, schedule.hms)
    yield from improve_in_batches(search, schedule, memory, scores, improvise, (0.0, 1.0))


DYNAMIC_HS = Algorithm(
    "dynamic-hs",
    dynamic_harmony_search,
    (*SCHEDULE, BANDWIDTH),
    title="Dynamic harmony search",
    summary="HMCR and PAR fall as the run goes on, harmonies come in batches, and the memory has two halves.",
)
