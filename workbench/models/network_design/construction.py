"""Build without a search: levels that can hold the demand, and greedy flows for them.

A greedy plan of a large transshipment case takes a fraction of the time of the cheapest flows:

1. Choose levels: every site's largest, or the cheapest capacity that holds a little more than the demand.
2. Serve each customer in turn from the cheapest warehouses with room, and then each warehouse from the plants likewise.
   If customers are left short, give a few sites in their reach their largest levels, and serve them from those.
"""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import kernel
from workbench.models.network_design.arrays import Sites, at
from workbench.models.network_design.network import Allocation, NetworkData
from workbench.models.network_design.transshipment import Net, whole_quantities
from workbench.models.sites.infeasibility import small_cover

STEPS_PER_SITE = 64
MOST_STEPS = 8192


class Cover(NamedTuple):
    """What every feasible choice of levels must offer."""

    sites: Sites
    capacity: np.ndarray  # by site and level, in the unit of `needs`
    needs: tuple[float, float]  # by tier
    fewest: int
    most: int

    @classmethod
    def of(cls, problem: NetworkData) -> "Cover":
        sites, count = problem.sites, (problem.rules.fewest, problem.rules.most)
        if problem.is_transshipment:
            _, whole, _, capacity = whole_quantities(sites, problem.demand)
            return cls(sites, capacity, (whole, whole), *count)
        total = problem.demand.sum() * (1 - 1e-12)
        bypassed = len(problem.deliveries) > 1
        return cls(sites, np.minimum(sites.capacity, problem.demand.sum()), (total, 0.0 if bypassed else total), *count)

    def with_spare(self, share: float) -> "Cover":
        """The same, but that the sites which serve customers must hold this share more."""
        return self._replace(needs=(self.needs[0], self.needs[1] * (1 + share)))

    def holds(self, levels: Ints) -> bool:
        held = at(self.capacity, levels)
        return all(held[tier].sum() >= need for tier, need in zip(self.sites.tiers, self.needs, strict=True))

    def excess(self, levels: Ints) -> int:
        """How many sites too many are open; negative if too few."""
        count = int(np.count_nonzero(levels[self.sites.serving]))
        return count - min(max(count, self.fewest), self.most)

    def cheapest(self, need: float) -> Ints:
        """Levels at which each tier holds so much, with no help from `SOURCE` or `UNMET`."""
        levels, capacity = self.sites.lowest.copy(), np.zeros_like(self.capacity)
        capacity[self.sites.real] = self.capacity[self.sites.real]
        self._replace(capacity=capacity, needs=(need, need)).repair(levels)
        return levels

    def repair(self, levels: Ints) -> None:
        """In place: mend the number of sites, then raise levels, cheapest useful capacity first."""
        if excess := self.excess(levels):
            self._mend_count(levels, excess)
        for tier, need in zip(self.sites.tiers, self.needs, strict=True):
            capacity, fixed_cost, chosen = self.capacity[tier], self.sites.fixed_cost[tier], levels[tier]
            while (short := need - at(capacity, chosen).sum()) > 0:
                full = tier.start > 0 and np.count_nonzero(levels[self.sites.serving]) >= self.most
                useful = np.minimum(capacity - at(capacity, chosen)[:, None], short)
                possible = self.sites.allowed[tier] & (useful > 0) & ((chosen > 0) | (not full))[:, None]
                if possible.any():
                    extra = fixed_cost - at(fixed_cost, chosen)[:, None]
                    price = np.divide(extra, useful, out=np.full(extra.shape, np.inf), where=possible)
                    site, level = np.unravel_index(price.argmin(), price.shape)
                    chosen[site] = level
                elif not (full and self._swap_for_larger(levels)):
                    break

    def _mend_count(self, levels: Ints, excess: int) -> None:
        """Close or open sites at random. The levels seed the draw, so the same ones are always mended alike."""
        sites, rng = self.sites, np.random.default_rng(zlib.crc32(levels.tobytes()))
        chosen = rng.permutation(self._free(levels, is_open=excess > 0))[: abs(excess)]
        levels[chosen] = 0 if excess > 0 else rng.integers(1, sites.highest[chosen] + 1)

    def _swap_for_larger(self, levels: Ints) -> bool:
        """Open the largest closed site in place of the smallest open one, if that adds capacity."""
        largest = self.sites.largest
        size, opened, closed = at(self.capacity, largest), self._free(levels, True), self._free(levels, False)
        if not len(opened) or size[closed].max(initial=0) <= size[opened].min():
            return False
        added = closed[size[closed].argmax()]
        levels[opened[size[opened].argmin()]], levels[added] = 0, largest[added]
        return True

    def _free(self, levels: Ints, is_open: bool) -> Ints:
        """The open, or the closed, sites among those that are counted and have no status."""
        sites = self.sites
        free = (sites.lowest == 0) & (sites.highest > 0) & ((levels > 0) == is_open)
        return sites.plants + np.flatnonzero(free[sites.serving])


def cheapest_cover(capacity: Ints, costs: Floats, total: int) -> Ints:
    """A level for each site, at the least cost that holds `total`: a multiple-choice knapsack.

    Capacities count in steps and are rounded down. Where that leaves too little, the most that can be had will do.
    """
    finest = total // min(MOST_STEPS, STEPS_PER_SITE * len(capacity)) + 1
    step = max(int(np.gcd.reduce(capacity.ravel())), finest)
    whole = -(-total // step)
    sizes = np.where(capacity < total, capacity // step, whole) * np.isfinite(costs)
    needed = min(whole, sizes.max(axis=1).sum())
    least = np.r_[0.0, np.full(needed, np.inf)]  # by steps to be held
    choices = np.zeros((len(capacity), needed + 1), np.int16)
    for site, choice in enumerate(choices):
        before, least = np.concatenate([np.full(sizes[site].max(), least[0]), least]), np.full(needed + 1, np.inf)
        for level in np.flatnonzero(np.isfinite(costs[site])):
            cost = before[len(before) - sizes[site, level] - needed - 1 :][: needed + 1] + costs[site, level]
            np.putmask(choice, cost < least, level)
            np.minimum(least, cost, out=least)
    levels = np.zeros(len(capacity), np.int64)
    for site in reversed(range(len(capacity))):
        levels[site] = choices[site, needed]
        needed = max(0, needed - sizes[site, levels[site]])
    return levels


SLACK = 1.05


def constructions(net: Net, cover: Cover) -> Iterator[Allocation]:
    """Those that meet the demand. Where lanes are missing there may be none."""
    largest = cover.sites.largest
    cover.repair(largest)
    for levels in (cover.cheapest(SLACK * net.total), largest):
        deliveries = _deliveries(net, cover, levels)
        loads = totals(deliveries[0], deliveries[2], len(net.inbound))
        supply = serve(net.inbound, loads, at(net.capacity, levels)[: net.plants])
        if supply[2].sum() == net.total:
            yield Allocation(levels, supply, deliveries)


def _deliveries(net: Net, cover: Cover, levels: Ints) -> Ints:
    """It raises `levels` for the customers that are left short, as long as that helps and is allowed."""
    sites = cover.sites
    kept, largest, serving = np.zeros((3, 0), np.int64), sites.largest[sites.serving], levels[sites.serving]
    while True:
        needs = net.demand - totals(kept[1], kept[2], len(net.demand))
        room = at(net.capacity, levels)[net.plants :] - totals(kept[0], kept[2], len(net.inbound))
        flows = np.hstack([kept, serve(net.outbound, needs, room)])
        kept = flows[:, flows[0] < len(serving)]  # without the demand that goes unmet
        short = totals(kept[1], kept[2], len(net.demand)) < net.demand
        costs = net.outbound[short]
        unmet = costs[:, -1:] if costs.shape[1] > len(serving) else np.inf
        lanes = ((costs[:, : len(serving)] < unmet) & (serving != largest)).T
        grown = small_cover(lanes, np.zeros(len(lanes), bool), len(lanes)).sites
        if not grown.any() or np.count_nonzero(serving + grown) > cover.most:
            return flows
        serving[grown] = largest[grown]


def totals(keys: Ints, amounts: Ints, size: int) -> Ints:
    """Like `np.bincount`, but in whole numbers."""
    sums = np.zeros(size, np.int64)
    np.add.at(sums, keys, amounts)
    return sums


@kernel
def serve(costs: Floats, needs: Ints, room: Ints) -> Ints:
    """Flows, as in an `Allocation`. `costs` are by receiver and sender."""
    flows, count = np.zeros((3, len(needs) + len(room)), np.int64), 0
    for receiver, need in enumerate(needs):
        while need > 0:
            best, least = -1, np.inf
            for sender in range(len(room)):
                if costs[receiver, sender] < least and room[sender] > 0:
                    best, least = sender, costs[receiver, sender]
            if best < 0:
                break
            amount = min(need, room[best])
            flows[0, count], flows[1, count], flows[2, count] = best, receiver, amount
            need, room[best], count = need - amount, room[best] - amount, count + 1
    return flows[:, :count]
