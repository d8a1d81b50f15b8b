"""The neighbourhood that simulated annealing and tabu search share: one gene takes a random step."""

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.parameter import Parameter
from workbench.core.run.search import Search

STEP = Parameter(
    "step",
    default=0.2,
    low=0.0,
    high=1.0,
    above=True,
    log=True,
    help="The usual length of a move, as a fraction of a gene's range; a whole-number gene moves by at least 1.",
)


def neighbour(search: Search, vector: Floats, step: float) -> tuple[Floats, int]:
    """A copy in which one gene has taken a normally distributed step, and that gene. A bound turns the step back."""
    genes, rng = search.genes, search.rng
    gene = int(rng.random() * len(vector))
    lower, upper = genes.lower[gene], genes.upper[gene]
    change = rng.standard_normal() * step * (upper - lower)
    if genes.integer[gene]:
        change = np.copysign(max(1, round(abs(change))), change)
    moved = vector.copy()
    moved[gene] += change if lower <= vector[gene] + change <= upper else -change
    return moved, gene
