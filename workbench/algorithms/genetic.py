"""Three algorithms that breed a population: the genetic algorithm, the evolutionary algorithm and NSGA-II.

They differ in how parents are chosen and in who survives. Each function gives its source and its steps.
"""

from collections.abc import Callable
from dataclasses import replace

import moocore
import numpy as np

from workbench.algorithms.breeding import (
    SELECTIONS,
    Operators,
    blend,
    generations,
    mirrored,
    next_generation,
    simulated_binary,
    two_point,
    uniform,
)
from workbench.algorithms.memory import best_rows, random_memory
from workbench.algorithms.parameters import CROSSOVER, MUTATION, POPULATION
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats, Ints
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search

ELITE = 0.1
SELECTION = Parameter.among(
    "selection",
    tuple(SELECTIONS),
    help="How a parent is chosen: at random, as the better of two, by its lead over the worst, or by its rank.",
)
CROSSOVER_TYPE = Parameter.among(
    "crossover_type",
    ("one-point", "two-point", "uniform", "blend"),
    help="How a child's genes come from its parents: by one cut, by two, each from either, or each near both.",
)
GENE_MUTATION = Parameter(
    "gene_mutation", default=0.0, low=0.0, high=1.0, help="The chance that each gene of a child is redrawn."
)


def genetic_algorithm(
    search: Search,
    population: int,
    crossover: float,
    mutation: float,
    gene_mutation: float,
    selection: str,
    crossover_type: str = "",
    operators: Operators | None = None,
) -> Steps:
    """The genetic algorithm of Nobil et al. (2012).

    1. Start with a random population.
    2. Choose pairs of parents and cross them. Choose single parents, and mutate one gene of a copy of each.
    3. Merge parents, children and mutants, and keep the best. Repeat from step 2.

    The paper chooses at random, cuts at one point, and leaves children unmutated. Those are the defaults; `selection`,
    `crossover_type` and `gene_mutation` give the textbook's other ways (Goldberg 1989).

    `operators` are a model's own one-point crossover and mutation. A permutation gets order crossover.
    """
    rng, select, operators = search.rng, SELECTIONS[selection], operators or Operators()
    cut = {"two-point": two_point, "uniform": uniform}.get(crossover_type, operators.cut)
    operators = Operators(cut, operators.mutate, blend if crossover_type == "blend" else None, gene_mutation)
    children, mutants = round(crossover * population), int(np.ceil(mutation * population - 1e-9))
    parents, scores = yield from random_memory(search, population)
    if children + mutants == 0:
        return

    def survive(everyone: Floats, scores: Floats) -> Ints:
        return best_rows(scores, population)

    for _ in generations(search):
        couples = mirrored(select(rng, scores, (population, 2)), children)
        mutated = select(rng, scores, mutants)
        parents, scores = yield from next_generation(search, operators, parents, scores, couples, mutated, survive)


GA = Algorithm(
    "ga",
    genetic_algorithm,
    (POPULATION, CROSSOVER, MUTATION, GENE_MUTATION, SELECTION, CROSSOVER_TYPE),
    title="Genetic algorithm",
    summary="Parents have children and mutants, and the best of them all survive.",
)


def evolutionary_algorithm(
    search: Search, population: int, crossover: float, draw: Callable[[], Floats] | None = None
) -> Steps:
    """The evolutionary algorithm of Cabrera et al.

    1. Start with a random population.
    2. Choose parents by binary tournament, and cross them.
    3. Fill the rest of the generation with mutants of the best tenth.
    4. Replace the whole population with the children and mutants. Repeat from step 2.

    A model may give `draw`, which makes a vector of the first generation.
    """
    children = round(crossover * population)
    parents, scores = yield from random_memory(search, population, draw=draw)

    def survive(everyone: Floats, scores: Floats) -> Ints:
        return population + best_rows(scores[population:], population)

    for _ in generations(search):
        # The population is sorted, so the lower of two random rows wins a tournament.
        winners = search.rng.integers(population, size=(population, 2, 2)).min(axis=2)
        elite = np.arange(population - children) % max(1, round(ELITE * population))
        parents, scores = yield from next_generation(
            search, Operators(), parents, scores, mirrored(winners, children), elite, survive
        )


EA = Algorithm(
    "ea",
    evolutionary_algorithm,
    (POPULATION, replace(CROSSOVER, help="The share of a generation made by crossover; mutants of the best fill it.")),
    title="Evolutionary algorithm",
    summary="Tournament winners have children, the best tenth has mutants, and together they replace the parents.",
)


def nsga2(
    search: Search, population: int, crossover: float, mutation: float, operators: Operators | None = None
) -> Steps:
    """NSGA-II, the non-dominated sorting genetic algorithm (Deb, Pratap, Agarwal and Meyarivan 2002).

    1. Start with a random population, sorted by Pareto rank and then by crowding distance.
    2. Choose parents by binary tournament, and make children and mutants of them.
    3. Merge parents, children and mutants, sort them in the same way, and keep the first. Repeat from step 2.

    Scores only choose the plan that the run returns; the search itself sees the separate objectives alone.
    An infeasible plan ranks below every feasible one, and below those that are nearer to being feasible.
    """
    genes, rng = search.genes, search.rng
    children, mutants = round(crossover * population), int(np.ceil(mutation * population - 1e-9))
    parents, scores = yield from random_memory(search, population)
    if children + mutants == 0:
        return
    points = np.array([genes.objectives(parent) for parent in parents])
    order = crowded_order(points)
    parents, scores, points = parents[order], scores[order], points[order]

    def survive(everyone: Floats, scores: Floats) -> Ints:
        nonlocal points
        points = np.vstack([points, [genes.objectives(vector) for vector in everyone[population:]]])
        rows = crowded_order(points)[:population]
        points = points[rows]
        return rows

    for _ in generations(search):
        # The population is in crowded order, so the lower of two random rows wins a tournament.
        couples = mirrored(rng.integers(population, size=(population, 2, 2)).min(axis=2), children)
        mutated = rng.integers(population, size=(mutants, 2)).min(axis=1)
        parents, scores = yield from next_generation(
            search, operators or Operators(mix=simulated_binary), parents, scores, couples, mutated, survive
        )


def crowded_order(points: Floats) -> Ints:
    """Rows by rising Pareto rank, and within a rank by falling crowding distance. Repeats of a point come last."""
    rows = np.unique(points[:, 0] + 1j * points[:, 1], return_index=True)[1]  # far quicker than by rows
    ranks, room = np.full(len(points), len(points)), np.zeros(len(points))
    ranks[rows] = moocore.pareto_rank(points[rows])
    room[rows] = np.inf  # that of a point which has its rank to itself
    for rank in np.flatnonzero(np.bincount(ranks[rows]) > 1):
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
)
