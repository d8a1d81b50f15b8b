"""Ways to choose parents (Goldberg 1989; Baker 1985). Each returns rows of a population that is sorted, best first."""

import numpy as np

from workbench.core.arrays import Floats, Ints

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
