"""Choose depots for groups of customers, as in capacitated facility location with the radial estimate as its cost.

1. Relax the rule that each group is served, at a price per unit. Each depot then solves a continuous knapsack problem.
2. Adjust the prices by the volume algorithm (Barahona and Anbil 2000), which also tells how often each depot opens.
3. Dive: open for good some of the depots that open most often. Repeat from step 2 until no other is wanted.
"""

from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.models.location_routing.data import Data

RECENT = 0.08  # the weight of the latest relaxed solution in the averages
LONGER, SHORTER = 1.25, 0.93  # factors on the step after a better bound, and after a worse one
DIVE = 0.3  # the share of the depots still wanted that each round opens


class Market(NamedTuple):
    """Customers, or groups of them. Costs are per unit, and every demand is above zero."""

    costs: NDArray[Any]  # by depot and customer, in single precision where they are many
    demand: Floats
    unmet: Floats  # finite, but prohibitive for a customer that must be served


class Relaxation:
    def __init__(self, market: Market, data: Data) -> None:
        self.market, self.data, self.costs = market, data, market.costs.astype(np.float32)
        self.opened, self.allowed = data.must_open.copy(), data.may_open.copy()
        self.capacity = np.minimum(data.capacity, market.demand.sum())
        rent = np.where(data.may_open, data.fixed / np.maximum(self.capacity, 1e-9), np.inf)
        order = np.argsort(rent, kind="stable")
        enough = np.searchsorted(np.cumsum(self.capacity[order]), market.demand.sum())
        last = rent[order[min(int(enough), data.may_open.sum() - 1)]]
        self.prices = np.minimum((market.costs + np.maximum(rent, last)[:, None]).min(axis=0), market.unmet)
        self.floors, self.gains = np.zeros(len(rent)), np.zeros(len(rent))
        self.taken, self.shares = np.zeros(self.costs.shape, np.int32), np.zeros(self.costs.shape, np.float32)
        self.step = self.first_step = 0.02 * float(np.median(self.prices)) or 1e-3
        self.bound, self.shortfall, self.often = self._solve(self.prices)

    def _solve(self, prices: Floats) -> tuple[float, Floats, Floats]:
        """The bound at these prices, the share of each group that is not served, and the depots that open."""
        data, demand = self.data, self.market.demand
        lists = self.taken, self.shares
        _knapsacks(self.costs, prices, demand, self.capacity, self.allowed, self.floors, self.gains, *lists)
        values = data.fixed - self.gains
        keys = np.where(self.opened, -np.inf, np.where(self.allowed, values, np.inf))
        chosen = np.argsort(keys, kind="stable")[: min(max(np.count_nonzero(keys < 0), data.fewest), data.most)]
        is_open, shortfall = np.zeros(len(keys)), np.ones(len(demand))
        is_open[chosen] = 1.0
        _serve(chosen, *lists, shortfall)
        shortfall[(prices >= self.market.unmet) & (shortfall > 0)] = 0.0
        return float(prices @ demand + values[chosen].sum()), shortfall, is_open

    @property
    def values(self) -> Floats:
        """What each depot would add to the bound."""
        self._solve(self.prices)
        return self.data.fixed - self.gains

    def ascend(self, iterations: int) -> Iterator[None]:
        self.bound = self._solve(self.prices)[0]
        for _ in range(iterations):
            size = float(np.sqrt(np.mean(self.shortfall**2))) or 1.0
            prices = np.clip(self.prices + self.step / size * self.shortfall, 0.0, self.market.unmet)
            bound, shortfall, is_open = self._solve(prices)
            self.shortfall += RECENT * (shortfall - self.shortfall)
            self.often += RECENT * (is_open - self.often)
            self.step *= LONGER if bound > self.bound else SHORTER
            if bound > self.bound:
                self.bound, self.prices = bound, prices
            yield

    def dive(self, iterations: int, needed: float) -> Generator[None, None, Flags]:
        """Depots that hold `needed`, as far as their number allows. Each round takes these iterations."""
        data, tight = self.data, abs(self.often @ self.capacity - needed) < 0.05 * needed
        while (free := np.flatnonzero(self.allowed & ~self.opened)).size and self.opened.sum() < data.most:
            wanted, short = self.often[free].sum(), needed - self.capacity[self.opened].sum()
            if (tight or wanted < 0.5) and short <= 0 and self.opened.sum() >= max(1, data.fewest):
                break
            free = free[np.lexsort((data.fixed[free] - self.gains[free], -self.often[free].round(2)))]
            count = max(int(DIVE * wanted), np.count_nonzero(self.often[free] > 0.98))
            count = max(1, min(count, np.searchsorted(np.cumsum(self.capacity[free]), 0.9 * short) if tight else count))
            self.opened[free[: min(count, data.most - self.opened.sum())]] = True
            self.step = max(self.step, self.first_step / 5)
            yield from self.ascend(iterations)
        return self.opened


@kernel
def _knapsacks(
    costs: np.ndarray,
    prices: Floats,
    demand: Floats,
    capacity: Floats,
    allowed: Flags,
    floors: Floats,
    gains: Floats,
    taken: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Fill each depot with the groups of most profit per unit. List them and their shares, up to a share of zero.

    Only the groups above a depot's floor are looked at. It lies a little below the least profit taken last time.
    """
    n = len(demand)
    profits, groups = np.empty(n), np.empty(n, np.int64)
    for depot in range(len(capacity)):
        if not allowed[depot]:
            continue
        row, floor = costs[depot], floors[depot]
        while True:
            count, held = 0, 0.0
            for group in range(n):
                if prices[group] - row[group] > floor:
                    profits[count], groups[count] = prices[group] - row[group], group
                    count, held = count + 1, held + demand[group]
            if held >= capacity[depot] or floor == 0:
                break
            floor = 0.8 * floor if floor > 0.5 * floors[depot] else 0.0
        if held > capacity[depot]:
            count = _most_profitable(profits, groups, count, demand, capacity[depot])
        room, gain, most = capacity[depot], 0.0, 0.0
        for rank in range(count):
            units = min(room, demand[groups[rank]])
            taken[depot, rank], shares[depot, rank] = groups[rank], units / demand[groups[rank]]
            room, gain, most = room - units, gain + units * profits[rank], max(most, profits[rank])
        if count < n:
            shares[depot, count] = 0.0
        least = profits[count - 1] if held > capacity[depot] else 0.0
        gains[depot], floors[depot] = gain, max(0.0, 0.97 * least - 0.5 * (most - least))


@inner_kernel
def _most_profitable(profits: Floats, groups: Ints, count: int, demand: Floats, room: float) -> int:
    """Quickselect: put first the groups that fill the room, the least profitable of them last. Return how many."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = profits[(low + high) // 2], low - 1, high + 1
        while True:
            left, right = left + 1, right - 1
            while profits[left] > pivot:
                left += 1
            while profits[right] < pivot:
                right -= 1
            if left >= right:
                break
            profits[left], profits[right] = profits[right], profits[left]
            groups[left], groups[right] = groups[right], groups[left]
        held = 0.0
        for rank in range(low, right + 1):
            held += demand[groups[rank]]
        if held >= room:
            high = right
        else:
            low, room = right + 1, room - held
    return low + 1


@kernel
def _serve(chosen: Ints, taken: np.ndarray, shares: np.ndarray, shortfall: Floats) -> None:
    for depot in chosen:
        for rank in range(len(shortfall)):
            if shares[depot, rank] == 0:
                break
            shortfall[taken[depot, rank]] -= shares[depot, rank]
