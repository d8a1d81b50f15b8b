"""The evolutionary algorithm of Cabrera et al.: the general `ea`, with a first generation that opens few warehouses.

1. For each plan of the first generation, open a random set of warehouses that holds the demand, and give each
   customer its cheapest lane to them. The encoding repairs plans that overload a warehouse.
2. Make 90% of the next generation by tournament selection and one-point crossover.
3. Fill the rest with mutants of the best, and repeat from step 2.

The paper does not say how its first generation is made. Genes drawn evenly would open nearly every warehouse, and
neither operator is likely to empty one.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from workbench.algorithms.genetic import EA, evolutionary_algorithm
from workbench.core.arrays import Floats
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import Costs
from workbench.models.inventory_location.problem import InventoryLocation

SPARE_SKEW = 5  # the share of the spare warehouses that open is a random fraction to this power, so mostly small


def from_random_sets(search: Search[InventoryLocation], population: int, crossover: float) -> Steps:
    draw = partial(cheapest_lanes_to_random_set, search.problem.costs, search.rng)
    yield from evolutionary_algorithm(search, population, crossover, draw)


def cheapest_lanes_to_random_set(costs: Costs, rng: np.random.Generator) -> Floats:
    """The set has the forced warehouses, enough others to hold the demand, and a random number more."""
    order = np.argsort(rng.random(len(costs.fixed)) - costs.forced)
    order = order[costs.usable[order]]
    enough = np.searchsorted(costs.capacity[order].cumsum(), costs.demand.sum()) + 1
    least = min(max(enough, np.count_nonzero(costs.forced)), len(order))
    chosen = order[: least + int((len(order) - least + 1) * rng.random() ** SPARE_SKEW)]
    return chosen[costs.lane[:, chosen].argmin(axis=1)] + 1.0


PAPER_EA = replace(EA.with_defaults(population=500, crossover=0.9), function=from_random_sets)
