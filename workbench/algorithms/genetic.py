"""Three algorithms that breed a population: the genetic algorithm, the evolutionary algorithm and NSGA-II.

They share one loop, `evolve`, and differ in how parents are chosen and in who survives. Each function gives its source
and its steps. The ways of selection, crossover and mutation (Goldberg 1989; Baker 1985) come first. A way of selection
returns rows of a population that is sorted, best first.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import moocore
import numpy as np

from workbench.algorithms.memory import best_rows, random_memory
from workbench.algorithms.orders import order_crossover, rearrange
from workbench.algorithms.parameters import CROSSOVER, MUTATION, POPULATION
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import kernel
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Progress, Steps
from workbench.core.run.search import Search

GENERATIONS = 100
SPREAD_INDEX, MUTATION_INDEX = 15, 20  # the higher, the nearer a child stays to its parents
Shape = int | tuple[int, ...]
ELITE = 0.1


def at_random(rng: np.random.Generator, scores: Floats, shape: Shape) -> Ints:
    """Every member has the same chance."""
    return rng.integers(len(scores), size=shape)


def tournament(rng: np.random.Generator, scores: Floats, shape: Shape) -> Ints:
    """The better of two random members."""
    return np.minimum(at_random(rng, scores, shape), at_random(rng, scores, shape))


def roulette(rng: np.random.Generator, scores: Floats, shape: Shape) -> Ints:
    """A member's chance is in proportion to its lead over the worst."""
    finite = np.isfinite(scores)
    leads = np.where(finite, scores[finite].max(initial=scores[0]) - np.where(finite, scores, 0.0), 0.0)
    return rng.choice(len(scores), shape, p=leads / leads.sum()) if leads.any() else at_random(rng, scores, shape)


def by_rank(rng: np.random.Generator, scores: Floats, shape: Shape) -> Ints:
    """Of n members, the best has n shares of the chance, the next n − 1, and the worst one."""
    shares = np.arange(len(scores), 0, -1)
    return rng.choice(len(scores), shape, p=shares / shares.sum())


SELECTIONS = {"random": at_random, "tournament": tournament, "roulette": roulette, "rank": by_rank}


def one_point(search: Search, first: Floats, second: Floats) -> tuple[int, Flags]:
    """Choose a cut. Return it, and which genes lie before it."""
    cut = int(search.rng.integers(1, max(2, len(first))))
    return cut, np.arange(len(first)) < cut


def two_point(search: Search, first: Floats, second: Floats) -> tuple[int, Flags]:
    """Choose two cuts. Return the earlier, and which genes lie outside them."""
    start, end = np.sort(1 + search.rng.choice(max(2, len(first)), 2, replace=False))
    positions = np.arange(len(first))
    return int(start), (positions < start) | (positions >= end)


def uniform(search: Search, first: Floats, second: Floats) -> tuple[int, Flags]:
    """Each gene comes from either parent with the same chance, so there is no cut to speak of."""
    return 0, search.rng.random(len(first)) < 0.5


def blend(search: Search, first: Floats, second: Floats) -> Floats:
    """BLX-0.5 (Eshelman and Schaffer 1993): each gene lies between the parents', or up to half their gap beyond."""
    return first + search.rng.uniform(-0.5, 1.5, len(first)) * (second - first)


def simulated_binary(search: Search, first: Floats, second: Floats) -> Floats:
    """Simulated binary crossover (Deb and Agrawal 1995), and then polynomial mutation of one gene on average.

    A whole-number gene may only name something, so it is inherited as it is, and its mutation is a new draw.
    """
    genes, child = search.genes, first.copy()
    _cross_and_mutate(child, second, genes.lower, genes.upper, genes.integer, search.rng.random((len(child), 5)))
    return child


@kernel
def _cross_and_mutate(child: Floats, other: Floats, lower: Floats, upper: Floats, whole: Flags, draws: Floats) -> None:
    for gene in range(len(child)):
        crosses, side, size, mutates, step = draws[gene]
        if crosses < 0.5:
            spread = 1.0 if whole[gene] else (2 * size if size < 0.5 else 0.5 / (1 - size)) ** (1 / (SPREAD_INDEX + 1))
            child[gene] += (other[gene] - child[gene]) * (1 + np.copysign(spread, side - 0.5)) / 2
        if mutates * max(2, len(child)) < 1:
            width = upper[gene] - lower[gene]
            if whole[gene]:
                child[gene] = lower[gene] + np.floor(step * (width + 1))
            else:
                child[gene] += width * np.copysign(1 - abs(2 * step - 1) ** (1 / (MUTATION_INDEX + 1)), step - 0.5)


def one_gene(search: Search, vector: Floats) -> int:
    """Give one gene another value, in place, and return its position. A permutation gets one move."""
    if search.genes.permutation:
        return rearrange(search.rng, vector)[0]
    return redraw(search, vector, int(search.rng.integers(len(vector))))


def redraw(search: Search, vector: Floats, gene: int) -> int:
    genes, rng = search.genes, search.rng
    lower, width = genes.lower[gene], genes.upper[gene] - genes.lower[gene]
    if not genes.integer[gene]:
        vector[gene] = lower + rng.random() * width
    elif width > 0:
        vector[gene] = lower + (vector[gene] - lower + rng.integers(1, int(width) + 1)) % (width + 1)
    return gene


class Operators(NamedTuple):
    """The crossover and the mutation to use. A model may supply those of its paper."""

    cut: Callable[[Search, Floats, Floats], tuple[int, Flags]] = one_point
    mutate: Callable[[Search, Floats], int] = one_gene
    mix: Callable[[Search, Floats, Floats], Floats] | None = None  # makes a child, in place of `cut`
    gene_rate: float = 0.0  # the chance that each gene of a child is redrawn


class Birth(NamedTuple):
    """A child of crossover has two parents and `position` is its cut; a mutant has one, and it is the gene changed."""

    parents: tuple[int, ...]
    position: int
    inherited: Flags  # the genes that come from the first parent
    vector: Floats  # after repair
    score: float
    redrawn: tuple[int, ...] = ()  # the genes of a child that then mutated
    blended: bool = False


@dataclass(frozen=True)
class Generation:
    """The record of one generation, for display. `survivors` indexes the parents followed by the births."""

    parents: Floats
    parent_scores: Floats
    births: tuple[Birth, ...]
    survivors: Ints


def evolve(
    search: Search,
    operators: Operators,
    parents: Floats,
    scores: Floats,
    choose: Callable[[Floats], tuple[Ints, Ints]],
    survive: Callable[[Floats, Floats], Ints],
) -> Steps:
    """Breed as many generations as the budget allows, or the papers' 100 if there is none.

    `choose` is given the parents' scores, and picks the couples to cross and the rows to mutate. `survive` is given
    the vectors and the scores of the parents followed by the births, and picks their rows.
    """
    for number in count() if search.budget else range(GENERATIONS):
        search.advance(number / GENERATIONS)
        births = yield from _breed(search, operators, parents, scores, *choose(scores))
        if not births:
            return
        everyone = np.vstack([parents, *(birth.vector for birth in births)])
        all_scores = np.append(scores, [birth.score for birth in births])
        generation = Generation(parents, scores, tuple(births), survive(everyone, all_scores))
        parents, scores = everyone[generation.survivors], all_scores[generation.survivors]
        yield search.progress(parents, scores, generation)


def _breed(
    search: Search, operators: Operators, parents: Floats, scores: Floats, couples: Ints, mutated: Ints
) -> Generator[Progress, None, list[Birth]]:
    """A child for each couple of rows, and a mutant for each row in `mutated`.

    Couples come as `mirrored` gives them: two in a row share a cut, so their children are complementary.
    """
    births: list[Birth] = []
    rng, mix = search.rng, order_crossover if search.genes.permutation else operators.mix
    for index, (first, second) in enumerate(couples.tolist()):
        if index % 2 == 0:
            cut, before = operators.cut(search, parents[first], parents[second])
        pair = parents[first], parents[second]
        child = mix(search, *pair) if mix else np.where(before, *pair)
        hit = np.flatnonzero(rng.random(len(child)) < operators.gene_rate).tolist() if operators.gene_rate else []
        redrawn = tuple(redraw(search, child, gene) for gene in hit)
        score = search.genes.evaluate(child)
        births.append(Birth((first, second), cut, before, child, score, redrawn, mix is not None))
        search.count("crossover", births[-1].score < min(scores[first], scores[second]))
        yield search.progress(parents, scores)
    for row in mutated.tolist():
        mutant = parents[row].copy()
        gene = operators.mutate(search, mutant)
        births.append(Birth((row,), gene, mutant == parents[row], mutant, search.genes.evaluate(mutant)))
        search.count("mutation", births[-1].score < scores[row])
        yield search.progress(parents, scores)
    return births


def mirrored(pairs: Ints, children: int) -> Ints:
    """Each pair of parents both ways round, for this many children."""
    return np.stack([pairs, pairs[:, ::-1]], axis=1).reshape(-1, 2)[:children]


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

    def choose(scores: Floats) -> tuple[Ints, Ints]:
        return mirrored(select(rng, scores, (population, 2)), children), select(rng, scores, mutants)

    yield from evolve(search, operators, parents, scores, choose, lambda _, scores: best_rows(scores, population))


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

    def choose(scores: Floats) -> tuple[Ints, Ints]:
        elite = np.arange(population - children) % max(1, round(ELITE * population))
        return mirrored(_winners(search, population, (population, 2)), children), elite

    def survive(everyone: Floats, scores: Floats) -> Ints:
        return population + best_rows(scores[population:], population)

    yield from evolve(search, Operators(), parents, scores, choose, survive)


def _winners(search: Search, population: int, shape: tuple[int, ...]) -> Ints:
    """The population is sorted, so the lower of two random rows wins a tournament."""
    return search.rng.integers(population, size=(*shape, 2)).min(axis=-1)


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
    genes = search.genes
    children, mutants = round(crossover * population), int(np.ceil(mutation * population - 1e-9))
    parents, scores = yield from random_memory(search, population)
    points = np.array([genes.objectives(parent) for parent in parents])
    order = crowded_order(points)
    parents, scores, points = parents[order], scores[order], points[order]

    def survive(everyone: Floats, scores: Floats) -> Ints:
        nonlocal points
        points = np.vstack([points, [genes.objectives(vector) for vector in everyone[population:]]])
        rows = crowded_order(points)[:population]
        points = points[rows]
        return rows

    def choose(scores: Floats) -> tuple[Ints, Ints]:
        couples = mirrored(_winners(search, population, (population, 2)), children)
        return couples, _winners(search, population, (mutants,))

    yield from evolve(search, operators or Operators(mix=simulated_binary), parents, scores, choose, survive)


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
