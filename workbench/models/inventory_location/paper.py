"""The evolutionary algorithm of Cabrera et al., and the two baselines with which they compare it.

The algorithm is the general `ea`, with a first generation that opens few warehouses:

1. For each plan of the first generation, open a random set of warehouses that holds the demand, and give each
   customer its cheapest lane to them. The encoding repairs plans that overload a warehouse.
2. Make 90% of the next generation by tournament selection and one-point crossover.
3. Fill the rest with mutants of the best, and repeat from step 2.

The paper does not say how its first generation is made. Genes drawn evenly would open nearly every warehouse, and
neither operator is likely to empty one.

The sequential approach:

1. Choose warehouses and assignments with `hybrid`, as if stock were free.
2. Add the stock costs of that plan.

The Lagrangian heuristic:

1. Take a subgradient step, which gives a lower bound (lagrangian.py).
2. At every tenth step, assign the customers to the sites that the relaxation opens, which gives a plan.
3. Repeat until the bound meets the plan's cost or the step size has shrunk to its limit.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from workbench.algorithms.genetic import EA, evolutionary_algorithm
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.core.run.stepping import reported
from workbench.models.inventory_location.costs import Costs
from workbench.models.inventory_location.hybrid.allocation import Allocator
from workbench.models.inventory_location.hybrid.regional import search_on
from workbench.models.inventory_location.hybrid.search import HYBRID
from workbench.models.inventory_location.lagrangian import FIRST_STEP_SIZE, Relaxation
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


LOCATION_EFFORT = 20_000  # evaluations
LOCATION_VISITS = 10_000_000  # evaluations times customers
MOST_ITERATIONS = 3000


def sequential(search: Search[InventoryLocation]) -> Steps:
    """Run `hybrid` without stock costs. Its seed and effort are fixed, so that a case has one sequential plan."""
    costs = search.problem.costs
    effort = min(LOCATION_EFFORT, LOCATION_VISITS // len(costs.demand))
    stockless = costs._replace(cycle=np.zeros_like(costs.cycle), safety=np.zeros_like(costs.safety))
    location = search_on(search, stockless, 0, effort)
    try:
        for _ in HYBRID.function(location, **HYBRID.defaults):
            search.evaluations = location.evaluations
            if location.done or location.proved:
                return
            search.advance(location.fraction)
            yield search.progress()
    finally:  # offer only the final plan: picking an earlier one for its stock cost would not be sequential
        if location.best is not None:
            search.offer(search.problem.evaluate(search.problem.plan(location.best)).objective, location.best)


def lagrangian(search: Search[InventoryLocation]) -> Steps:
    """If the relaxation's sites give no plan, try all sites, and vary the temperature until a plan is found."""
    relaxation, allocator = Relaxation(search), Allocator(search, counted=False)
    while not search.proved:
        relaxation.step()
        if relaxation.steps % 10 == 1:
            usable = search.problem.costs.usable
            for is_open in (relaxation.chosen, usable):
                pricing = allocator.estimate(allocator.counted(is_open, relaxation.site_bounds), cutoff=search.score)
                if harmony := (yield from reported(search, pricing)):
                    scale = 1.0 if search.best is not None else 2.0 ** (relaxation.steps // 10 % 8)
                    for _ in allocator.improve(harmony, scale=scale):
                        yield search.progress()
                if search.best is not None:
                    break
        search.advance(relaxation.steps / MOST_ITERATIONS)
        yield search.progress()
        if not search.budget and (relaxation.converged or relaxation.steps >= MOST_ITERATIONS):
            return
        if relaxation.converged:
            relaxation.step_size = FIRST_STEP_SIZE


SEQUENTIAL = Algorithm(
    "sequential",
    sequential,
    title="Sequential approach",
    summary="Choose warehouses and assignments as if stock were free, and add the stock afterwards.",
    clock_only=True,
)
LAGRANGIAN = Algorithm(
    "lagrangian",
    lagrangian,
    title="Lagrangian relaxation",
    summary="Relax the rule that each customer has one warehouse. It gives a plan and a lower bound.",
)
