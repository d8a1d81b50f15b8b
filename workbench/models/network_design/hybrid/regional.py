"""`hybrid` on a transshipment case with many sites: from a greedy plan, region by region (algorithms/regions.py).

1. A region is of warehouses or of plants. What they send is the demand of a small case. For warehouses, that case
   also has the open plants nearby, with the capacity that the rest of the plan leaves them.
2. Give the region's sites a new harmony's levels, and anneal.
3. Put the best levels and their flows into the plan, if it then costs less.

Each round over a tier has larger regions and longer searches.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.algorithms.regions import RegionSearch, Visits, next_sites
from workbench.core.arrays import Flags, Ints
from workbench.core.run.search import Search
from workbench.models.network_design.arrays import SOURCE, Sites, at
from workbench.models.network_design.construction import Cover, constructions, totals
from workbench.models.network_design.hybrid.annealing import Annealing
from workbench.models.network_design.network import Allocation, Solution, levels_of
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.transshipment import Net

OPEN_SITES, MORE_SITES = 12, 1  # in a region of the first round, and how many each round adds
SPARE_PLANTS = 6  # the nearest with capacity to spare, which a region of warehouses may use as well as its own


class Region(NamedTuple):
    """A small case, and where it lies in the whole. Its first tier keeps its levels."""

    net: Net
    cover: Cover
    senders: Ints  # the positions of its first tier; none if that is `SOURCE` alone, above a region of plants
    sites: Ints  # those of its second tier
    receivers: Ints  # the customers or the warehouses that it delivers to
    rest: Allocation  # the flows outside it


class RegionalSearch(RegionSearch[Region, Allocation]):
    """After each region, `next_harmony` gets the plan's levels and cost, and gives the levels for the next to try."""

    def __init__(self, search: Search[NetworkDesign], next_harmony: Callable[[Ints, float], Ints]) -> None:
        problem = search.problem
        self.search, self.net, self.sites, self.cover = search, problem.net, problem.sites, Cover.of(problem)
        usable = np.zeros(len(self.sites.places), bool)
        usable[self.sites.real] = self.sites.highest[self.sites.real] > 0
        tiers = zip((problem.inbound, problem.outbound), self.sites.tiers, strict=True)
        self.tiers = [(Visits(usable[tier], search.rng), lanes, tier) for lanes, tier in tiers if usable[tier].any()]
        self.next_harmony, self.rounds = next_harmony, 0
        self.present: Allocation
        self.cost = np.inf
        self.harmony: Ints | None = None

    @cached_property
    def whole(self) -> Annealing:
        """It solves the flows of the whole case, which takes long. Its first jump is still to be made."""
        return Annealing(self.search, self.net, self.cover, offers=False)

    def start(self) -> Iterator[None]:
        """Where the case leaves no choice of levels, the cheapest flows are the optimum."""
        yield
        for allocation in constructions(self.net, self.cover):
            self.keep(allocation)
            self.search.spend(self.search.allowance(1) * (self.search.score < np.inf and not self.search.inbox))
            yield
        if self.cost == np.inf or self.sites.decided:
            yield from self._solve(self.whole.start())

    def adopt(self, solution: Solution) -> Iterator[None]:
        """Levels that come without their flows are solved whole."""
        if isinstance(solution, Allocation):
            self.keep(solution)
            return
        if not self.whole.settled:
            yield from self._solve(self.whole.start())
        yield from self._solve(self.whole.go_to(levels_of(solution).copy()))

    def _solve(self, steps: Iterator[None]) -> Iterator[None]:
        yield
        for _ in steps:
            if self.whole.settled:
                self.keep(self.whole.allocation())
            yield

    def cut(self) -> Region:
        visits, lanes, tier = min(reversed(self.tiers), key=lambda entry: entry[0].rounds)
        self.rounds = visits.rounds
        wanted = OPEN_SITES + MORE_SITES * self.rounds
        sites = tier.start + next_sites(visits, lanes, self.present.levels[tier] > 0, wanted)
        return self._warehouses(sites) if tier.start else self._plants(sites)

    def improve(self, region: Region) -> Iterator[Allocation | None]:
        if region.net.total and not region.cover.sites.decided:
            yield from self._anneal(region)
        else:
            self.keep(self._idle(region))
            self.search.spend(1)
            yield None
        self.harmony = self.next_harmony(self.present.levels, self.cost)

    def _anneal(self, region: Region) -> Iterator[Allocation | None]:
        own = region.cover.sites
        start = np.r_[own.lowest[: own.plants], self.present.levels[region.sites]]
        annealing = Annealing(self.search, region.net, region.cover, offers=False, levels=start)
        yield from annealing.go_to(start.copy())
        if self.harmony is not None and self.rounds:
            start[own.plants :] = self.harmony[region.sites]
            yield from annealing.go_to(start, refit=True)
        yield from annealing.improve(2 * self.rounds, reserve=1)
        for _ in annealing.go_to(annealing.best[0].copy()):
            yield annealing.allocation() if annealing.settled else None

    def join(self, region: Region, part: Allocation) -> bool:
        levels, (_, supply, deliveries) = region.rest.levels.copy(), region.rest
        levels[region.sites] = part.levels[region.net.plants :]
        if len(region.senders):
            warehouses = region.sites - self.net.plants
            supply = _with(supply, part.supply, region.senders, warehouses)
            deliveries = _with(deliveries, part.deliveries, warehouses, region.receivers)
        else:
            supply = _with(supply, part.deliveries, region.sites, region.receivers)
        return self.keep(Allocation(levels, supply, deliveries))

    def keep(self, allocation: Allocation) -> bool:
        """Make this the present plan if it is nearer to the allowed number of sites, or as near and cheaper."""
        net, (levels, supply, deliveries) = self.net, allocation
        cost = at(net.fixed_cost, levels).sum() + supply[2] @ net.inbound[supply[1], supply[0]]
        cost += deliveries[2] @ net.delivery[deliveries[0], deliveries[1]]
        excess = abs(self.cover.excess(levels))
        if self.cost < np.inf and (excess, cost) >= (abs(self.cover.excess(self.present.levels)), self.cost):
            return False
        self.present, self.cost = allocation, float(cost)
        if not excess:
            self.search.offer(self.cost, allocation)
        return True

    def _warehouses(self, region: Ints) -> Region:
        net, sites, (levels, supply, deliveries) = self.net, self.sites, self.present
        warehouses = region - net.plants
        inside = np.isin(deliveries[0], warehouses)
        if sites.real.stop < len(levels):  # unmet demand takes part where its nearest warehouse does
            unmet = np.flatnonzero(deliveries[0] == len(net.delivery) - 1)
            inside[unmet] = np.isin(net.outbound[deliveries[1, unmet], :-1].argmin(axis=1), warehouses)
            region, warehouses = np.append(region, len(levels) - 1), np.append(warehouses, len(net.delivery) - 1)
        feeding = np.isin(supply[1], warehouses)
        rest = Allocation(levels, supply[:, ~feeding], deliveries[:, ~inside])
        room = at(net.capacity, levels)[: net.plants] - totals(rest.supply[0], rest.supply[2], net.plants)
        nearness = np.where(room > 0, net.inbound[warehouses].min(axis=0), np.inf)
        near = np.argsort(nearness, kind="stable")[:SPARE_PLANTS]
        senders = np.unique(np.r_[supply[0, feeding], near, : sites.real.start])
        customers, demand = _needs(deliveries, inside)
        capacity = net.capacity[region]
        capacity[:, 1:] -= totals(rest.deliveries[0], rest.deliveries[2], len(net.delivery))[warehouses, None]
        lanes = net.inbound[warehouses[:, None], senders], net.outbound[customers[:, None], warehouses]
        small = self._small(room[senders], region, capacity, demand, *lanes)
        outside = int((levels[sites.serving] > 0).sum() - (levels[region[region < sites.real.stop]] > 0).sum())
        cover = self._cover(small, senders, region, self.cover.fewest - outside, self.cover.most - outside)
        return Region(small, cover, senders, region, customers, rest)

    def _plants(self, region: Ints) -> Region:
        net, supply = self.net, self.present.supply
        inside = np.isin(supply[0], region)
        warehouses, demand = _needs(supply, inside)
        lanes = np.zeros((len(region), 1)), net.inbound[warehouses[:, None], region]
        small = self._small(np.array([net.total]), region, net.capacity[region], demand, *lanes)
        cover = self._cover(small, region[:0], region, 0, len(region))
        return Region(small, cover, region[:0], region, warehouses, self.present._replace(supply=supply[:, ~inside]))

    def _small(
        self, room: Ints, region: Ints, capacity: Ints, demand: Ints, inbound: np.ndarray, outbound: np.ndarray
    ) -> Net:
        net, total, always = self.net, int(demand.sum()), np.ones(len(room), np.int64)
        first = np.zeros((len(room), capacity.shape[1]), np.int64)
        first[:, 1] = room
        return net._replace(
            plants=len(room),
            total=total,
            demand=demand,
            capacity=np.minimum(np.vstack([first, capacity]), total),
            fixed_cost=np.vstack([np.zeros(first.shape), net.fixed_cost[region]]),
            lowest=np.r_[always, net.lowest[region]],
            highest=np.r_[always, net.highest[region]],
            inbound=inbound,
            outbound=outbound,
            delivery=outbound.T.copy(),
        )

    def _cover(self, net: Net, senders: Ints, region: Ints, fewest: int, most: int) -> Cover:
        places = (*([self.sites.places[site] for site in senders] or [SOURCE]), *(self.sites.places[s] for s in region))
        own = {"capacity": net.capacity, "fixed_cost": net.fixed_cost, "lowest": net.lowest, "highest": net.highest}
        sites: Sites = replace(self.sites, places=places, plants=net.plants, **own)  # type: ignore[arg-type]
        return Cover(sites, net.capacity, (net.total, net.total), fewest, most)

    def _idle(self, region: Region) -> Allocation:
        """The present plan, with the region's sites at their lowest levels if they send nothing."""
        levels = self.present.levels.copy()
        if not region.net.total:
            levels[region.sites] = self.sites.lowest[region.sites]
        return self.present._replace(levels=levels)


def _needs(flows: Ints, chosen: Flags) -> tuple[Ints, Ints]:
    """The ends of the chosen flows, and how much each gets."""
    ends, position = np.unique(flows[1, chosen], return_inverse=True)
    return ends, totals(position, flows[2, chosen], len(ends))


def _with(flows: Ints, more: Ints, starts: Ints, ends: Ints) -> Ints:
    return np.hstack([flows, np.array([starts[more[0]], ends[more[1]], more[2]])])
