"""The outer loop of `hybrid` on a case with many warehouses.

1. Build a plan greedily. Close the warehouses that it uses least and build again, for as long as that pays.
2. Improve it region by region (algorithms/regions.py). A region's warehouses and their customers make a small case,
   which is searched from the present assignment. Each round has larger regions and longer searches.

After the first round, the Lagrangian relaxation of the whole case runs alongside, for its bound.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.algorithms.regions import RegionSearch, Visits, next_sites
from workbench.core.algorithm import Budget
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import kernel
from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import Costs, part_of, used_sites
from workbench.models.inventory_location.hybrid.allocation import Allocator, Harmony
from workbench.models.inventory_location.lagrangian import Relaxation
from workbench.models.inventory_location.problem import InventoryLocation

OPEN_SITES, MORE_SITES = 10, 2  # in a region of the first round, and how many each round adds
EFFORT, MORE_EFFORT = 300, 200  # the same for evaluations
DROPPED = 0.08  # the share of the open sites that each construction closes
DEARER = 0.01  # they end with one that costs this much more than the cheapest
RELAXING_STEPS = 500

Inner = Callable[[Search[InventoryLocation]], Iterator[None]]


class Region(NamedTuple):
    sites: Ints
    customers: Ints
    rounds: int  # that were complete before it


class RegionalSearch(RegionSearch[Region, Ints]):
    """`inner` is the search of a small case. It also takes the whole case, for as long as there is no plan."""

    def __init__(self, search: Search[InventoryLocation], inner: Inner) -> None:
        self.search, self.inner, self.costs = search, inner, search.problem.costs
        costs, self.lanes = self.costs, search.problem.given.unit_cost
        self.allocator, self.bounding = Allocator(search), _bound(search)
        self.present = Harmony(costs.usable, np.empty(0, np.int64), np.zeros(len(costs.fixed)), 0.0, 0.0)
        self.allowed = self.allocator.counted(costs.usable, _full_cost(costs))
        self.visits = Visits(costs.usable[: len(self.lanes)], search.rng)

    def run(self) -> Iterator[None]:
        search, cheapest = self.search, np.inf
        if (given := search.receive()) is not None:
            yield from self.adopt(given)
        for sites in _constructions(self.costs, self.allowed):
            built = replace(self.present, score=np.inf, feasible=False)
            self.allocator.consider(built, sites)
            self.allocator.consider(self.present, sites)
            search.spend(1)
            yield
            if built.score > (1 + DEARER) * (cheapest := min(cheapest, built.score)):
                break
        if search.best is None:
            whole = self.inner(search)
            while search.best is None:
                yield next(whole)
            yield from self.adopt(search.best)
        yield from super().run()

    def adopt(self, solution: Ints) -> Iterator[None]:
        if ((sites := _completed(self.costs, solution, self.allowed)) >= 0).all():
            self.allocator.consider(self.present, sites)
        yield

    def cut(self) -> Region:
        costs, sites, rounds = self.costs, self.present.sites, self.visits.rounds
        region = next_sites(self.visits, self.lanes, used_sites(costs, sites), OPEN_SITES + MORE_SITES * rounds)
        inside = np.isin(sites, region)
        if self.search.problem.rules.optional:  # unmet demand takes part where its nearest warehouse does
            unmet = np.flatnonzero(sites == len(costs.fixed) - 1)
            inside[unmet] = np.isin(costs.lane[unmet, :-1].argmin(axis=1), region)
            region = np.append(region, len(costs.fixed) - 1)
        return Region(region, np.flatnonzero(inside), rounds)

    def improve(self, region: Region) -> Iterator[Ints | None]:
        if len(region.customers):
            yield from self._search_part(region)
        else:
            self.search.spend(1)
            yield None
        if region.rounds:
            yield next(self.bounding, None)

    def join(self, region: Region, part: Ints) -> bool:
        sites, before = self.present.sites.copy(), self.search.score
        sites[region.customers] = region.sites[part]
        self.allocator.consider(self.present, sites)
        return self.search.score < before

    def _search_part(self, region: Region) -> Iterator[Ints | None]:
        search, sites, effort = self.search, self.present.sites, EFFORT + MORE_EFFORT * region.rounds
        costs = part_of(self.costs, sites, region.sites, region.customers)
        part = search_on(search, costs, int(search.rng.integers(2**53)), search.allowance(effort))
        part.inbox.append(np.searchsorted(region.sites, sites[region.customers]))
        spent, score = 0, np.inf
        for _ in self.inner(part):
            search.spend(part.evaluations - spent)
            yield part.best if part.score < score else None
            spent, score = part.evaluations, part.score
            if part.done:
                return


def search_on(search: Search[InventoryLocation], costs: Costs, seed: int, evaluations: int) -> Search:
    """A search of its own, on other costs than the case's."""
    other: Search = Search(replace(search.request, seed=seed, budget=Budget(evaluations=evaluations)))
    other.problem = copy(search.problem)
    other.problem.costs = costs
    return other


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
