"""The standard harmony search that Misni and Lee take as their baseline. It recalls whole plans, not genes.

1. Fill the memory with `hms` random harmonies.
2. With probability `hmcr`, recall a random harmony, and then with probability `par` make one of the paper's four
   moves on it, within `bandwidth`. Otherwise draw a random harmony.
3. If the harmony is better than the worst in the memory, it takes that one's place.
4. Repeat from step 2 until the budget is spent.
"""

from dataclasses import replace

import numpy as np

from workbench.algorithms.parameters import HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm
from workbench.core.budget import Budget
from workbench.core.limits import check_memory
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.core.run.stepping import reported
from workbench.models.location_routing.paper.improviser import REACH, SequenceImproviser, neighbours_within
from workbench.models.location_routing.paper.moves import MOVES, move
from workbench.models.location_routing.problem import Routing


def standard_harmony_search(search: Search[Routing], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    neighbours = yield from reported(search, neighbours_within(search.problem.data, bandwidth))
    improviser, rng = SequenceImproviser(search, neighbours), search.rng
    check_memory(hms, improviser.length)
    memory, scores = np.empty((hms, improviser.length), np.int64), np.empty(hms)
    for row in range(hms):
        memory[row] = improviser.random()
        scores[row] = improviser.evaluate(memory[row])
        yield search.progress(memory[: row + 1], scores[: row + 1])
    while True:
        row, worst = int(rng.random() * hms), scores.argmax()
        if rng.random() >= hmcr:
            harmony, origin = improviser.random(), "chance"
            score = improviser.evaluate(harmony)
        elif rng.random() < par:
            harmony = memory[row].copy()
            origin = MOVES[move(improviser.data, harmony, improviser.rules, improviser.stream)]
            score = improviser.evaluate(harmony)
        else:
            improviser.spend()  # a copy counts as an evaluation, though its score is known
            harmony, origin, score = memory[row], "memory", scores[row]
        search.count(origin, score < scores[worst])
        if score < scores[worst]:
            memory[worst], scores[worst] = harmony, score
        yield search.progress(memory, scores)


STANDARD_HS = Algorithm(
    "standard-hs",
    standard_harmony_search,
    (
        replace(HMCR, default=0.9, help="The chance that a whole plan is recalled from memory, not drawn at random."),
        replace(
            PAR, default=0.5, help="The chance that a recalled plan gets one move, such as a swap of two customers."
        ),
        HMS,
        REACH,
    ),
    title="Standard harmony search",
    summary="The baseline of Misni and Lee: recall a whole plan, and perhaps swap, insert or relocate customers.",
    budget=Budget(evaluations=50_000),
)
