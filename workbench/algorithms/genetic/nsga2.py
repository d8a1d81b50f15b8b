"""NSGA-II, the non-dominated sorting genetic algorithm (Deb, Pratap, Agarwal and Meyarivan 2002).

1. Start with a random population, sorted by Pareto rank and then by crowding distance.
2. Choose parents by binary tournament, and make children and mutants of them.
3. Merge parents, children and mutants, sort them in the same way, and keep the first. Repeat from step 2.
"""

import moocore
import numpy as np

from workbench.algorithms.genetic.breeding import Generation, Operators, breed, generations, merged, mirrored
from workbench.algorithms.memory import random_memory
from workbench.algorithms.parameters import CROSSOVER, MUTATION, POPULATION
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats, Ints
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search


def nsga2(
    search: Search, population: int, crossover: float, mutation: float, operators: Operators | None = None
) -> Steps:
    """Scores only choose the plan that the run returns; the search itself sees the separate objectives alone."""
    genes, rng = search.genes, search.rng
    children, mutants = round(crossover * population), int(np.ceil(mutation * population - 1e-9))
    parents, scores = yield from random_memory(search, population)
    if children + mutants == 0:
        return
    points = np.array([genes.objectives(parent) for parent in parents])
    order = crowded_order(points)
    parents, scores, points = parents[order], scores[order], points[order]
    for _ in generations(search):
        # The population is in crowded order, so the lower of two random rows wins a tournament.
        couples = mirrored(rng.integers(population, size=(population, 2, 2)).min(axis=2), children)
        mutated = rng.integers(population, size=(mutants, 2)).min(axis=1)
        births = yield from breed(search, operators or Operators(), parents, scores, couples, mutated)
        everyone, all_scores = merged(parents, scores, births)
        all_points = np.vstack([points, [genes.objectives(birth.vector) for birth in births]])
        survivors = crowded_order(all_points)[:population]
        step = Generation(parents, scores, tuple(births), survivors)
        parents, scores, points = everyone[survivors], all_scores[survivors], all_points[survivors]
        yield search.progress(parents, scores, step)


def crowded_order(points: Floats) -> Ints:
    """Rows by rising Pareto rank, and within a rank by falling crowding distance. Repeats of a point come last."""
    distinct, rows = np.unique(points, axis=0, return_index=True)
    ranks, room = np.full(len(points), len(points)), np.zeros(len(points))
    ranks[rows] = moocore.pareto_rank(distinct)
    for rank in np.unique(ranks[rows]):
        room[ranks == rank] = crowding_distances(points[ranks == rank])
    return np.lexsort((-room, ranks))


def crowding_distances(points: Floats) -> Floats:
    """The gap between each point's two neighbours as a share of the range, summed over the objectives."""
    distances = np.zeros(len(points))
    for values in points.T:
        order = np.argsort(values, kind="stable")
        distances[order[1:-1]] += (values[order[2:]] - values[order[:-2]]) / (np.ptp(values) or 1.0)
        distances[order[[0, -1]]] = np.inf
    return distances


NSGA2 = Algorithm(
    "nsga2",
    nsga2,
    (POPULATION, CROSSOVER, MUTATION),
    title="NSGA-II",
    summary="A genetic algorithm for the whole front: survivors are chosen by Pareto rank and then by crowding.",
).with_defaults(population=200, crossover=0.5, mutation=0.5)
