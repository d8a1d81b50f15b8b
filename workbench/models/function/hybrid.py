"""Harmony search with pattern search (Hooke and Jeeves 1961), for a function of which nothing else is known.

1. Fill the memory with random harmonies, and with the start plan if there is one.
2. Improvise as `hs` does, to find a good valley. The first round takes half of the budget.
3. From the best harmony, try a step each way in each gene. After a gain, leap as far again in the same direction.
   Without one, halve the steps. When they are too short to matter, put the result into the memory.
4. Repeat from step 2, with half of the budget that is left.

Steps in single genes mean nothing on a permutation or on a front, so each of those has a hybrid of its own.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from workbench.algorithms.hs import MOHS, Improviser, rank_in_batches
from workbench.algorithms.local_search import neighbour, simulated_annealing
from workbench.algorithms.memory import random_memory, replace_worst
from workbench.algorithms.orders import with_moves
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats
from workbench.core.run.progress import Progress, Steps
from workbench.core.run.search import Search

SHORTEST_STEP = 1e-11  # of a gene's range

Scored = Generator[Progress, None, tuple[Floats, float]]


def hybrid(search: Search, hmcr: float, par: float, hms: int, bandwidth: float, move: str = "") -> Steps:
    genes = search.genes
    improviser = Improviser(genes, search.rng, bandwidth, move)
    start = search.receive()
    start_score = np.inf if start is None else genes.evaluate(start)
    memory, scores = yield from random_memory(search, hms)
    replace_worst(memory, scores, start, start_score)
    while True:
        until = 0.1 if move else (1 + search.fraction) / 2
        while search.fraction < until:
            harmony = improviser.improvise(memory, hmcr, par)
            replace_worst(memory, scores, harmony, genes.evaluate(harmony))
            yield search.progress(memory, scores)
        best = scores.argmin()
        if move:
            yield from simulated_annealing(search, 0.2, 0.05, bandwidth, move, memory[best])
        memory[best], scores[best] = yield from _pattern_search(search, memory, scores, bandwidth)


def _pattern_search(search: Search, memory: Floats, scores: Floats, share: float) -> Scored:
    genes = search.genes

    def explore(point: Floats, score: float) -> Scored:
        for gene, step in enumerate(np.maximum(share * (genes.upper - genes.lower), genes.integer)):
            for change in (step, -step):
                trial = point.copy()
                trial[gene] += change
                trial_score = genes.evaluate(trial)
                yield search.progress(memory, scores)
                if trial_score < score:
                    point, score = trial, trial_score
                    break
        return point, score

    base, base_score = memory[scores.argmin()].copy(), scores.min()
    while True:
        point, score = yield from explore(base, base_score)
        if score >= base_score:
            share /= 2
            if share < SHORTEST_STEP:
                return base, base_score
        while score < base_score:
            moved = (abs(point - base) > share * (genes.upper - genes.lower) / 2).any()  # and not only by rounding
            leap, base, base_score = 2 * point - base, point, score
            if moved:
                point, score = yield from explore(leap, genes.evaluate(leap))


def front_hybrid(search: Search, hmcr: float, par: float, hms: int, bandwidth: float, move: str = "") -> Steps:
    """As `mohs`, but more and more harmonies are a member of the memory after one step of local search."""
    improviser, rng = Improviser(search.genes, search.rng, bandwidth, move), search.rng

    def improvise(memory: Floats) -> Floats:
        if (start := search.receive()) is not None:
            return start
        if rng.random() < search.fraction:
            return neighbour(search, memory[rng.integers(hms)], bandwidth, move)[0]
        return improviser.improvise(memory, hmcr, par)

    yield from rank_in_batches(search, hms, improvise)


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (replace(HMCR, default=0.9), replace(PAR, default=0.3), replace(HMS, default=10), replace(BANDWIDTH, default=0.01)),
    title="Hybrid harmony search",
    summary="Harmony search finds a good valley, and pattern search goes down to its floor.",
    budget=Budget(evaluations=20_000),
    warm=True,
)
FRONT_HYBRID = replace(
    HYBRID,
    function=front_hybrid,
    parameters=MOHS.parameters,
    summary="Harmony search for the whole front, which gives way to local search along it.",
)


def on_orders(algorithm: Algorithm) -> Algorithm:
    moving = with_moves(algorithm, hmcr=0.99, par=0.9)
    annealed = "Harmony search finds a fair order, and simulated annealing improves it."
    return replace(moving, summary=annealed) if algorithm is HYBRID else moving
