"""The searches that hold one plan at a time: simulated annealing, tabu search and random search.

The first two share a neighbourhood, in which one gene takes a random step, or a permutation gets one `move`.
Each function gives its source and steps.
"""

import math
import statistics
from collections import deque

import numpy as np

from workbench.algorithms.orders import rearrange
from workbench.algorithms.parameters import USUAL_BUDGET
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats
from workbench.core.parameter import Parameter
from workbench.core.run.encoding import BROKEN
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search

STEP = Parameter(
    "step",
    default=0.2,
    low=0.0,
    high=1.0,
    above=True,
    log=True,
    help="The usual length of a move, as a fraction of a gene's range; a whole-number gene moves by at least 1.",
)


def neighbour(search: Search, vector: Floats, step: float, move: str = "") -> tuple[Floats, int]:
    """A copy in which one gene has taken a normally distributed step, and that gene. A bound turns the step back."""
    genes, rng = search.genes, search.rng
    moved = vector.copy()
    if move:
        return moved, rearrange(rng, moved, move, step)[0]
    gene = int(rng.random() * len(vector))
    lower, upper = genes.lower[gene], genes.upper[gene]
    change = rng.standard_normal() * step * (upper - lower)
    if genes.integer[gene]:
        change = np.copysign(max(1, round(abs(change))), change)
    moved[gene] += change if lower <= vector[gene] + change <= upper else -change
    return moved, gene


SAMPLE = 20
LEAPS = 0.1  # the share of random plans among those tried before one is feasible, as neighbours alone may lead nowhere

TEMPERATURE = Parameter(
    "temperature",
    default=0.3,
    low=0.0,
    high=100.0,
    log=True,
    help="The first temperature, as a multiple of a move's usual change in the objective. At 0 no loss is accepted.",
)
COOLING = Parameter(
    "cooling", default=0.001, low=1e-9, high=1.0, log=True, help="The last temperature, as a fraction of the first."
)


def simulated_annealing(
    search: Search, temperature: float, cooling: float, step: float, move: str = "", start: Floats | None = None
) -> Steps:
    """Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983).

    1. Start from a random plan. While it breaks constraints, move to any neighbour that breaks them no more.
       Cost some neighbours, to learn how much a move usually changes the score.
    2. Move one gene. Accept a better plan, and a worse one with probability exp(−loss / temperature).
    3. Lower the temperature geometrically, and repeat from step 2 until the budget is spent.
    """
    genes, rng = search.genes, search.rng
    current = genes.random() if start is None else start
    score = genes.evaluate(current)
    yield search.progress([current], [score])
    while score >= BROKEN:
        candidate = neighbour(search, current, step, move)[0] if rng.random() >= LEAPS else genes.random()
        if (candidate_score := genes.evaluate(candidate)) <= score:
            current, score = candidate, candidate_score
        yield search.progress([current], [score])
    changes = []
    for _ in range(SAMPLE):
        changes.append(abs(genes.evaluate(neighbour(search, current, step, move)[0]) - score))
        yield search.progress([current], [score])
    first = temperature * statistics.median([change for change in changes if 0 < change < BROKEN / 2] or [0.0])
    while True:
        candidate, _ = neighbour(search, current, step, move)
        candidate_score = genes.evaluate(candidate)
        loss, now = candidate_score - score, first * cooling**search.fraction
        search.record(temperature=now)
        accepted = candidate_score <= score or (now > 0 and rng.random() < math.exp(-loss / now))
        if loss > 0:
            search.count("worse move", accepted)
        if accepted:
            current, score = candidate, candidate_score
        yield search.progress([current], [score])


SA = Algorithm(
    "sa",
    simulated_annealing,
    (TEMPERATURE, COOLING, STEP),
    title="Simulated annealing",
    summary="One plan moves a gene at a time, and accepts fewer and fewer losses as the temperature falls.",
    budget=USUAL_BUDGET,
)


TENURE = Parameter("tenure", default=7, low=0, high=1000, log=True, help="For how many moves a way back stays tabu.")
NEIGHBOURS = Parameter("neighbours", default=40, low=1, high=5000, log=True, help="Plans costed before each move.")


def tabu_search(search: Search, tenure: int, neighbours: int, step: float, move: str = "") -> Steps:
    """Tabu search (Glover 1989), with a sample of the neighbourhood as its candidate list.

    1. Start from a random plan.
    2. Cost `neighbours` plans that each differ from it in one gene.
    3. Move to the best of them that is not tabu, even if it is worse. A move is tabu if it takes a gene back to a value
       that it left in the last `tenure` moves, or within a tenth of a step of that value.
    4. A tabu move is allowed if it gives the best plan yet (aspiration). Repeat from step 2 until the budget is spent.
    """
    genes = search.genes
    radius = step * (genes.upper - genes.lower) / 10 * ~genes.integer
    tabu: deque[tuple[int, float]] = deque(maxlen=tenure)  # genes, and the values that they left
    current = genes.random()
    score = best = genes.evaluate(current)
    while True:
        allowed = []
        for _ in range(neighbours):
            yield search.progress([current], [score])
            candidate, gene = neighbour(search, current, step, move)
            candidate_score = genes.evaluate(candidate)
            undone = candidate[gene] == current[gene]  # by the repair
            forbidden = any(gene == other and abs(candidate[gene] - left) <= radius[gene] for other, left in tabu)
            if candidate_score < best or not (forbidden or undone):
                allowed.append((candidate_score, gene, candidate))
        if allowed:
            score, gene, candidate = min(allowed, key=lambda move: move[0])
            tabu.append((gene, current[gene]))
            current, best = candidate, min(best, score)
        elif tabu:
            tabu.popleft()


TABU = Algorithm(
    "tabu",
    tabu_search,
    (TENURE, NEIGHBOURS, STEP),
    title="Tabu search",
    summary="One plan always moves to its best neighbour, and may not undo its latest moves.",
    budget=USUAL_BUDGET,
)


def random_search(search: Search) -> Steps:
    """Pure random search (Brooks 1958): draw each plan at random, and keep the best. Any method should beat it."""
    while True:
        vector = search.genes.random()
        score = search.genes.evaluate(vector)
        yield search.progress([vector], [score])


RANDOM = Algorithm(
    "random",
    random_search,
    title="Random search",
    summary="Every plan is drawn at random. It shows what luck alone achieves.",
    budget=USUAL_BUDGET,
)
