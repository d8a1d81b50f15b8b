"""Selection, crossover and mutation on genes (Goldberg 1989; Baker 1985), and the generation that they make.

A way of selection returns rows of a population that is sorted, best first.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from workbench.algorithms.orders import order_crossover, rearrange
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import kernel
from workbench.core.run.progress import Progress
from workbench.core.run.search import Search

GENERATIONS = 100
SPREAD_INDEX, MUTATION_INDEX = 15, 20  # the higher, the nearer a child stays to its parents
Shape = int | tuple[int, ...]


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


def generations(search: Search) -> Iterator[int]:
    """As many as the budget allows, or the papers' 100 if there is none."""
    for generation in count() if search.budget else range(GENERATIONS):
        search.advance(generation / GENERATIONS)
        yield generation


def next_generation(
    search: Search,
    operators: Operators,
    parents: Floats,
    scores: Floats,
    couples: Ints,
    mutated: Ints,
    survive: Callable[[Floats, Floats], Ints],
) -> Generator[Progress, None, tuple[Floats, Floats]]:
    """Breed, and return the survivors with their scores.

    `survive` is given the vectors and the scores of the parents followed by the births, and picks their rows.
    """
    births = yield from _breed(search, operators, parents, scores, couples, mutated)
    everyone = np.vstack([parents, *(birth.vector for birth in births)])
    all_scores = np.append(scores, [birth.score for birth in births])
    rows = survive(everyone, all_scores)
    survivors = everyone[rows], all_scores[rows]
    yield search.progress(*survivors, Generation(parents, scores, tuple(births), rows))
    return survivors


def _breed(
    search: Search, operators: Operators, parents: Floats, scores: Floats, couples: Ints, mutated: Ints
) -> Generator[Progress, None, list[Birth]]:
    """A child for each couple of rows, and a mutant for each row in `mutated`.

    Couples come as `mirrored` gives them: two in a row share a cut, so their children are complementary.
    """
    births: list[Birth] = []
    mix = order_crossover if search.genes.permutation else operators.mix
    for index, (first, second) in enumerate(couples.tolist()):
        if index % 2 == 0:
            cut, before = operators.cut(search, parents[first], parents[second])
        pair = parents[first], parents[second]
        child = mix(search, *pair) if mix else np.where(before, *pair)
        redrawn = _redraw_some(search, child, operators.gene_rate) if operators.gene_rate else ()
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


def _redraw_some(search: Search, vector: Floats, rate: float) -> tuple[int, ...]:
    chosen = np.flatnonzero(search.rng.random(len(vector)) < rate)
    return tuple(redraw(search, vector, gene) for gene in chosen.tolist())


def mirrored(pairs: Ints, children: int) -> Ints:
    """Each pair of parents both ways round, for this many children."""
    return np.stack([pairs, pairs[:, ::-1]], axis=1).reshape(-1, 2)[:children]
