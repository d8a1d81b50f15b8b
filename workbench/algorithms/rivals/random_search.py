"""Pure random search (Brooks 1958): draw each plan at random, and keep the best. Any method should beat it."""

from workbench.algorithms.parameters import USUAL_BUDGET
from workbench.core.algorithm import Algorithm
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search


def random_search(search: Search) -> Steps:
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
