"""The genetic algorithm of Nobil et al. (2012).

1. Start with a random population.
2. Cross random pairs of parents, and mutate random parents.
3. Merge parents, children and mutants, and keep the best. Repeat from step 2.
"""

import numpy as np

from workbench.algorithms.genetic.breeding import Generation, Operators, breed, generations, merged, mirrored
from workbench.algorithms.memory import best_rows, random_memory
from workbench.algorithms.parameters import CROSSOVER, MUTATION, POPULATION
from workbench.core.algorithm import Algorithm
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search


def genetic_algorithm(
    search: Search, population: int, crossover: float, mutation: float, operators: Operators | None = None
) -> Steps:
    rng = search.rng
    children, mutants = round(crossover * population), int(np.ceil(mutation * population - 1e-9))
    parents, scores = yield from random_memory(search, population)
    if children + mutants == 0:
        return
    for _ in generations(search):
        couples = mirrored(rng.integers(population, size=(population, 2)), children)
        mutated = rng.integers(population, size=mutants)
        births = yield from breed(search, operators or Operators(), parents, scores, couples, mutated)
        everyone, all_scores = merged(parents, scores, births)
        survivors = best_rows(all_scores, population)
        step = Generation(parents, scores, tuple(births), survivors)
        parents, scores = everyone[survivors], all_scores[survivors]
        yield search.progress(parents, scores, step)


GA = Algorithm(
    "ga",
    genetic_algorithm,
    (POPULATION, CROSSOVER, MUTATION),
    title="Genetic algorithm",
    summary="Random parents have children and mutants, and the best of them all survive.",
)
