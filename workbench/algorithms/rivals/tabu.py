"""Tabu search (Glover 1989), with a sample of the neighbourhood as its candidate list.

1. Start from a random plan.
2. Cost `neighbours` plans that each differ from it in one gene.
3. Move to the best of them that is not tabu, even if it is worse. A move is tabu if it takes a gene back to a value
   that it left in the last `tenure` moves, or within a tenth of a step of that value.
4. A tabu move is allowed if it gives the best plan yet (aspiration). Repeat from step 2 until the budget is spent.
"""

from collections import deque

from workbench.algorithms.parameters import USUAL_BUDGET
from workbench.algorithms.rivals.neighbours import STEP, neighbour
from workbench.core.algorithm import Algorithm
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search

TENURE = Parameter("tenure", default=7, low=0, high=1000, log=True, help="For how many moves a way back stays tabu.")
NEIGHBOURS = Parameter("neighbours", default=40, low=1, high=5000, log=True, help="Plans costed before each move.")


def tabu_search(search: Search, tenure: int, neighbours: int, step: float) -> Steps:
    genes = search.genes
    radius = step * (genes.upper - genes.lower) / 10 * ~genes.integer
    tabu: deque[tuple[int, float]] = deque(maxlen=tenure)  # genes, and the values that they left
    current = genes.random()
    score = best = genes.evaluate(current)
    while True:
        allowed = []
        for _ in range(neighbours):
            yield search.progress([current], [score])
            candidate, gene = neighbour(search, current, step)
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
