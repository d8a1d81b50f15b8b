"""The inner search of a transshipment case with very many sites: anneal one region of one tier at a time.

1. Draw a region of warehouses or of plants (`algorithms.regions`). What they send is the demand of a small case.
   For warehouses, that case also has the open plants nearby, with the capacity that the rest of the plan leaves them.
2. Give the region's sites the harmony's levels, and anneal.
3. Put the best levels and their flows into the plan, if it then costs less.

The work of a step does not grow with the case. Each round over a tier has larger regions and longer searches.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.algorithms.regions import Visits, next_sites
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.run.search import Search
from workbench.models.network_design.arrays import at
from workbench.models.network_design.construction import Cover, totals
from workbench.models.network_design.encoding import ShortlistGenes
from workbench.models.network_design.hybrid.annealing import Annealing
from workbench.models.network_design.network import Allocation
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.transshipment import Net

OPEN_SITES = 12  # in a region of the first round; each later round has one more
SPARE_PLANTS = 6  # the nearest with capacity to spare, which a region of warehouses may use as well as its own


class Part(NamedTuple):
    """A small case, and where it lies in the whole."""

    net: Net
    cover: Cover
    senders: Ints  # the sites of its first tier, which keep their levels; none above a region of plants
    region: Ints  # those of its second tier
    receivers: Ints  # the customers or the warehouses that it delivers to
    rest: Allocation  # the flows outside it


class Regional:
    """It goes on from a given plan. Its generators yield after each slice."""

    def __init__(self, search: Search[NetworkDesign], cover: Cover, plan: Allocation) -> None:
        self.search, self.net, self.sites, self.cover = search, search.problem.net, cover.sites, cover
        free = self.sites.lowest < self.sites.highest
        usable = np.zeros(len(free), bool)
        usable[self.sites.real] = self.sites.highest[self.sites.real] > 0
        self.tiers = [(Visits(usable[tier], search.rng), tier) for tier in self.sites.tiers[::-1] if free[tier].any()]
        self.plan, self.cost = plan, self.net.cost(*plan)
        self.harmony: Ints | None = None

    @property
    def best(self) -> tuple[Ints, float]:
        return self.plan.levels, self.cost

    def start(self, levels: Ints | None, guess: Floats | None) -> Iterator[None]:
        yield from () if levels is None else self.go_to(levels)

    def go_to(self, levels: Ints, guess: Floats | None = None, refit: bool = False) -> Iterator[None]:
        """A harmony to `refit` waits for the next region. Other levels get flows on a shortlist, if they have none."""
        if refit:
            self.harmony = levels
            return
        self.cover.repair(levels)
        yield
        if not (isinstance(plan := self.search.best, Allocation) and (plan.levels == levels).all()):
            plan = ShortlistGenes(self.search.problem).allocation(levels[self.sites.real].astype(float))
        if plan.deliveries[2].sum() == self.net.total and not self.cover.excess(levels):
            self._keep(plan)
        self.search.spend(self.search.allowance(1))
        yield

    def improve(self, iteration: int) -> Iterator[None]:
        visits, tier = min(self.tiers, key=lambda entry: entry[0].counts.mean())
        rounds, levels = visits.rounds, self.plan.levels
        lanes = self.net.delivery if tier.start else self.net.inbound.T
        region = tier.start + next_sites(visits, lanes, levels[tier] > 0, OPEN_SITES + rounds)
        part = self._warehouses(region) if tier.start else self._plants(region)
        own = part.cover.sites
        if not part.net.total or own.decided:
            idle = levels.copy()
            idle[part.region] = self.sites.lowest[part.region]
            if not part.net.total and not self.cover.excess(idle):
                self._keep(self.plan._replace(levels=idle))
            self.search.spend(1)
            yield
            return
        start = np.r_[own.lowest[: own.plants], levels[part.region]]
        annealing = Annealing(self.search, part.net, part.cover, whole=False, levels=start)
        yield from annealing.go_to(start.copy())
        if self.harmony is not None and rounds:
            start[own.plants :] = self.harmony[part.region]
            yield from annealing.go_to(start, refit=True)
        yield from annealing.improve(2 * rounds, reserve=1)
        for _ in annealing.go_to(annealing.best[0].copy()):
            pass
        plan = self._joined(part, annealing.allocation())
        self.search.count("region", not self.cover.excess(plan.levels) and self._keep(plan))
        self.search.spend(self.search.allowance(1))
        yield

    def _keep(self, plan: Allocation) -> bool:
        if gains := (cost := self.net.cost(*plan)) < self.cost:
            self.plan, self.cost = plan, cost
            self.search.offer(cost, plan)
        return gains

    def _warehouses(self, region: Ints) -> Part:
        net, sites, (levels, supply, deliveries) = self.net, self.sites, self.plan
        outside = np.count_nonzero(levels[sites.serving]) - np.count_nonzero(levels[region])
        inside = np.isin(deliveries[0], region - net.plants)
        if sites.real.stop < len(levels):  # unmet demand takes part where its nearest warehouse does
            unmet = np.flatnonzero(deliveries[0] == len(net.delivery) - 1)
            inside[unmet] = np.isin(net.outbound[deliveries[1, unmet], :-1].argmin(axis=1), region - net.plants)
            region = np.append(region, len(levels) - 1)
        feeding = np.isin(supply[1], warehouses := region - net.plants)
        rest = Allocation(levels, supply[:, ~feeding], deliveries[:, ~inside])
        room = at(net.capacity, levels)[: net.plants] - totals(rest.supply[0], rest.supply[2], net.plants)
        near = np.argsort(np.where(room > 0, net.inbound[warehouses].min(axis=0), np.inf), kind="stable")
        senders = np.unique(np.r_[supply[0, feeding], near[:SPARE_PLANTS], : sites.real.start])
        customers, demand = _needs(deliveries, inside)
        capacity = net.capacity.copy()
        capacity[region, 1:] -= totals(rest.deliveries[0], rest.deliveries[2], len(net.delivery))[warehouses, None]
        lanes = net.inbound[warehouses[:, None], senders], net.outbound[customers[:, None], warehouses]
        small, cover = self._small(room[senders], region, capacity, demand, *lanes)
        cover = cover._replace(fewest=self.cover.fewest - int(outside), most=self.cover.most - int(outside))
        return Part(small, cover, senders, region, customers, rest)

    def _plants(self, region: Ints) -> Part:
        net, supply = self.net, self.plan.supply
        warehouses, demand = _needs(supply, inside := np.isin(supply[0], region))
        lanes = np.zeros((len(region), 1)), net.inbound[warehouses[:, None], region]
        small = self._small(np.array([net.total]), region, net.capacity, demand, *lanes)
        return Part(*small, region[:0], region, warehouses, self.plan._replace(supply=supply[:, ~inside]))

    def _small(
        self, room: Ints, region: Ints, capacity: Ints, demand: Ints, inbound: Floats, outbound: Floats
    ) -> tuple[Net, Cover]:
        """The case of a region, whose first tier is free and has this `room`."""
        sites, total = replace(self.sites, capacity=capacity.astype(float)).beneath(room, region), int(demand.sum())
        capacity = np.minimum(sites.capacity, total).astype(np.int64)
        net = self.net._replace(plants=len(room), total=total, demand=demand, capacity=capacity)
        net = net._replace(fixed_cost=sites.fixed_cost, lowest=sites.lowest, highest=sites.highest)
        net = net._replace(inbound=inbound, outbound=outbound, delivery=outbound.T.copy())
        return net, Cover(sites, capacity, (total, total), 0, len(region))

    def _joined(self, part: Part, small: Allocation) -> Allocation:
        levels, (_, supply, deliveries) = part.rest.levels.copy(), part.rest
        levels[part.region] = small.levels[part.net.plants :]
        if not len(part.senders):
            return Allocation(levels, _with(supply, small.deliveries, part.region, part.receivers), deliveries)
        warehouses = part.region - self.net.plants
        supply = _with(supply, small.supply, part.senders, warehouses)
        return Allocation(levels, supply, _with(deliveries, small.deliveries, warehouses, part.receivers))


def _needs(flows: Ints, chosen: Flags) -> tuple[Ints, Ints]:
    """The ends of the chosen flows, and how much each gets."""
    ends, position = np.unique(flows[1, chosen], return_inverse=True)
    return ends, totals(position, flows[2, chosen], len(ends))


def _with(flows: Ints, more: Ints, starts: Ints, ends: Ints) -> Ints:
    return np.hstack([flows, np.array([starts[more[0]], ends[more[1]], more[2]])])
