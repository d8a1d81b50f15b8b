"""Choose levels so that the right number of sites is open, and each tier can hold the demand."""

import zlib
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.models.network_design.data.network import NetworkData
from workbench.models.network_design.data.sites import Sites, at
from workbench.models.network_design.scaling import whole_quantities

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
        if problem.plain:
            _, whole, _, capacity = whole_quantities(sites, problem.demand)
            return cls(sites, capacity, (whole, whole), *count)
        total = problem.demand.sum() * (1 - 1e-12)
        bypassed = len(problem.deliveries) > 1
        return cls(sites, np.minimum(sites.capacity, problem.demand.sum()), (total, 0.0 if bypassed else total), *count)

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
