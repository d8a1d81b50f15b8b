"""The evolutionary algorithm of Cabrera et al.

1. Start with a random population.
2. Choose parents by binary tournament, and cross them.
3. Fill the rest of the generation with mutants of the best tenth.
4. Replace the whole population with the children and mutants. Repeat from step 2.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from workbench.algorithms.genetic.breeding import Generation, Operators, breed, generations, merged, mirrored
from workbench.algorithms.memory import best_rows, random_memory
from workbench.algorithms.parameters import CROSSOVER, POPULATION
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search

ELITE = 0.1


def evolutionary_algorithm(
    search: Search, population: int, crossover: float, draw: Callable[[], Floats] | None = None
) -> Steps:
    """A model may give `draw`, which makes a vector of the first generation."""
    children = round(crossover * population)
    parents, scores = yield from random_memory(search, population, draw=draw)
    for _ in generations(search):
        # The population is sorted, so the lower of two random rows wins a tournament.
        winners = search.rng.integers(population, size=(population, 2, 2)).min(axis=2)
        elite = np.arange(population - children) % max(1, round(ELITE * population))
        births = yield from breed(search, Operators(), parents, scores, mirrored(winners, children), elite)
        everyone, all_scores = merged(parents, scores, births)
        survivors = population + best_rows(all_scores[population:], population)
        step = Generation(parents, scores, tuple(births), survivors)
        parents, scores = everyone[survivors], all_scores[survivors]
        yield search.progress(parents, scores, step)


EA = Algorithm(
    "ea",
    evolutionary_algorithm,
    (POPULATION, replace(CROSSOVER, help="The share of a generation made by crossover; mutants of the best fill it.")),
    title="Evolutionary algorithm",
    summary="Tournament winners have children, the best tenth has mutants, and together they replace the parents.",
)
