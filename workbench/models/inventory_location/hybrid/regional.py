"""The outer loop of `hybrid` on a case with many warehouses. The work of a step does not grow with the case.

1. Build a plan greedily. Close the warehouses that it uses least and build again, for as long as that pays.
2. Draw a region (sites/regions.py). Its warehouses and their customers make a small case.
3. Search that case from the present assignment, and keep any gain.
4. Repeat from step 2. Each round over the whole case has larger regions and longer searches.

After the first round, the Lagrangian relaxation of the whole case runs alongside, for its bound.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.budget import Budget
from workbench.core.kernels.compiling import kernel
from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import Costs, part_of, used_sites
from workbench.models.inventory_location.hybrid.allocation import Allocator, Harmony
from workbench.models.inventory_location.lagrangian.relaxation import Relaxation
from workbench.models.inventory_location.problem import InventoryLocation
from workbench.models.sites.regions import Regions

OPEN_SITES, MORE_SITES = 10, 2  # in a region of the first round, and how many each round adds
EFFORT, MORE_EFFORT = 300, 200  # the same for evaluations
DROPPED = 0.08  # the share of the open sites that each construction closes
DEARER = 0.01  # they end with one that costs this much more than the cheapest
RELAXING_STEPS = 500

Inner = Callable[[Search[InventoryLocation]], Iterator[None]]


def search_regions(search: Search[InventoryLocation], inner: Inner) -> Iterator[None]:
    """`inner` is the search of a small case. It also takes the whole case, for as long as there is no plan."""
    problem, costs = search.problem, search.problem.costs
    allocator, count = Allocator(search), len(problem.given.warehouses)
    present = Harmony(costs.usable, np.empty(0, np.int64), np.zeros(len(costs.fixed)), 0.0, 0.0)

    def consider(sites: Ints | None, is_open: Flags) -> None:
        if sites is not None and ((sites := _completed(costs, sites, is_open)) >= 0).all():
            allocator.consider(present, sites)

    is_open, cheapest = allocator.counted(costs.usable, _full_cost(costs)), np.inf
    consider(search.receive(), is_open)
    for sites in _constructions(costs, is_open):
        built = replace(present, score=np.inf, feasible=False)
        allocator.consider(built, sites)
        allocator.consider(present, sites)
        search.spend(1)
        yield
        if built.score > (1 + DEARER) * (cheapest := min(cheapest, built.score)):
            break
    if search.best is None:
        whole = inner(search)
        while search.best is None:
            yield next(whole)
        consider(search.best, is_open)
    regions, bounding = Regions(problem.given.unit_cost, costs.usable[:count], search.rng), _bound(search)
    while True:
        consider(search.receive(), is_open)
        rounds = regions.rounds
        region = regions.draw(used_sites(costs, present.sites), OPEN_SITES + MORE_SITES * rounds)
        before = search.score
        for improved in _improve(search, inner, present.sites, region, EFFORT + MORE_EFFORT * rounds):
            consider(improved, is_open)
            yield
        search.count("region", search.score < before)
        if rounds:
            yield next(bounding, None)


def _constructions(costs: Costs, is_open: Flags) -> Iterator[Ints]:
    """Greedy assignments to ever fewer sites. Those with the most overhead for each unit that they serve go first."""
    while ((sites := _completed(costs, np.full(len(costs.demand), -1), is_open)) >= 0).all():
        yield sites
        load, is_open = np.bincount(sites, costs.demand, len(is_open)), used_sites(costs, sites)
        free = np.flatnonzero(is_open & ~costs.forced)
        overhead = (costs.fixed + costs.cycle * np.sqrt(load))[free] / np.maximum(load[free], 1e-12)
        if len(free) <= max(1, costs.limits.fewest):
            return
        is_open[free[np.argsort(-overhead, kind="stable")[: 1 + int(DROPPED * len(free))]]] = False


def _bound(search: Search[InventoryLocation]) -> Iterator[None]:
    relaxation = Relaxation(search)
    while relaxation.steps < RELAXING_STEPS and not relaxation.converged:
        yield
        relaxation.step()


def _improve(
    search: Search[InventoryLocation], inner: Inner, sites: Ints, region: Ints, effort: int
) -> Iterator[Ints | None]:
    """Yield after each step of a region's search: the whole assignment if that step improved it, or else None."""
    costs, inside = search.problem.costs, np.isin(sites, region)
    if search.problem.rules.optional:
        unmet = np.flatnonzero(sites == len(costs.fixed) - 1)
        inside[unmet] = np.isin(costs.lane[unmet, :-1].argmin(axis=1), region)
        region = np.append(region, len(costs.fixed) - 1)
    if not len(customers := np.flatnonzero(inside)):
        search.spend(1)
        yield None
        return
    seed, budget = int(search.rng.integers(2**53)), Budget(evaluations=search.allowance(effort))
    part: Search[InventoryLocation] = Search(replace(search.request, seed=seed, budget=budget))
    part.problem = copy(search.problem)
    part.problem.costs = part_of(costs, sites, region, customers)
    part.inbox.append(np.searchsorted(region, sites[customers]))
    spent, score = 0, np.inf
    for _ in inner(part):
        search.spend(part.evaluations - spent)
        improved = None
        if part.score < score:
            improved = sites.copy()
            improved[customers] = region[part.best]
        spent, score = part.evaluations, part.score
        yield improved
        if part.done:
            return


def _full_cost(costs: Costs) -> Floats:
    """What a full site's fixed cost and stock come to, for each unit of demand."""
    pooled = costs.variance.sum() / (costs.demand.sum() or 1.0)
    return (costs.fixed + (costs.cycle + costs.safety * np.sqrt(pooled)) * np.sqrt(costs.capacity)) / costs.capacity


def _completed(costs: Costs, sites: Ints, is_open: Flags) -> Ints:
    """Give the customers that have no site the cheapest open one with room, the largest first. Some may find none."""
    if (sites >= 0).all():
        return sites
    sites, waiting = sites.copy(), np.flatnonzero(sites < 0)
    room = costs.capacity - np.bincount(sites + 1, costs.demand, len(is_open) + 1)[1:]
    order = waiting[np.argsort(-costs.demand[waiting], kind="stable")]
    _place(costs.lane, costs.demand, _full_cost(costs), np.where(is_open, room, -1.0), order, sites)
    return sites


@kernel
def _place(lane: Floats, demand: Floats, rate: Floats, room: Floats, order: Ints, sites: Ints) -> None:
    for customer in order:
        least = np.inf
        for site in range(len(room)):
            cost = lane[customer, site] + rate[site] * demand[customer]
            if cost < least and demand[customer] <= room[site]:
                least, sites[customer] = cost, site
        if least < np.inf:
            room[sites[customer]] -= demand[customer]
