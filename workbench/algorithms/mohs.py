"""Harmony search for two objectives, with Pareto ranking and crowding (Sivasubramani and Swarup 2011).

1. Fill the memory with `hms` random harmonies.
2. Improvise `hms` new ones, as `hs` does.
3. Sort the old and the new by Pareto rank, and within a rank by crowding distance. Keep the first `hms`.
4. Repeat from step 2 until the budget is spent.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from workbench.algorithms.genetic import crowded_order
from workbench.algorithms.hs import Improviser
from workbench.algorithms.memory import random_memory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search


def pareto_harmony_search(search: Search, hmcr: float, par: float, hms: int, bandwidth: float, move: str = "") -> Steps:
    improviser = Improviser(search.genes, search.rng, bandwidth, move)
    yield from rank_in_batches(search, hms, lambda memory: improviser.improvise(memory, hmcr, par))


def rank_in_batches(search: Search, hms: int, improvise: Callable[[Floats], Floats]) -> Steps:
    """The loop. `improvise` makes a harmony from the memory."""
    genes = search.genes
    memory, scores = yield from random_memory(search, hms)
    points = np.array([genes.objectives(harmony) for harmony in memory])
    while True:
        everyone, all_scores, all_points = (np.concatenate([part, part]) for part in (memory, scores, points))
        for row in range(hms, 2 * hms):
            everyone[row] = improvise(memory)
            all_scores[row] = genes.evaluate(everyone[row])
            all_points[row] = genes.objectives(everyone[row])
            yield search.progress(memory, scores)
        kept = crowded_order(all_points)[:hms]
        memory, scores, points = everyone[kept], all_scores[kept], all_points[kept]


MOHS = Algorithm(
    "mohs",
    pareto_harmony_search,
    (replace(HMCR, default=0.98), PAR, replace(HMS, default=30), BANDWIDTH),
    title="Multi-objective harmony search",
    summary="Harmony search for the whole front: the memory is kept by Pareto rank and then by crowding.",
    budget=Budget(evaluations=20_000),
)
