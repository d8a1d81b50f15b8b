"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983).

1. Start from a random plan. Cost some of its neighbours, to learn how much a move usually changes the score.
2. Move one gene. Accept a better plan, and a worse one with probability exp(−loss / temperature).
3. Lower the temperature geometrically, and repeat from step 2 until the budget is spent.
"""

import math
import statistics

from workbench.algorithms.parameters import USUAL_BUDGET
from workbench.algorithms.rivals.neighbours import STEP, neighbour
from workbench.core.algorithm import Algorithm
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search

SAMPLE = 20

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


def simulated_annealing(search: Search, temperature: float, cooling: float, step: float) -> Steps:
    genes, rng = search.genes, search.rng
    current = genes.random()
    score = genes.evaluate(current)
    yield search.progress([current], [score])
    changes = []
    for _ in range(SAMPLE):
        changes.append(abs(genes.evaluate(neighbour(search, current, step)[0]) - score))
        yield search.progress([current], [score])
    first = temperature * statistics.median([change for change in changes if 0 < change < math.inf] or [0.0])
    while True:
        candidate, _ = neighbour(search, current, step)
        candidate_score = genes.evaluate(candidate)
        loss, now = candidate_score - score, first * cooling**search.fraction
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
