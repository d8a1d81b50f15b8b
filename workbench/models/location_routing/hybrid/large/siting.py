"""Choose depots for groups of customers, as in capacitated facility location with the radial estimate as its cost.

1. Relax the rule that each group is served, at a price per unit. Each depot then solves a continuous knapsack problem.
2. Adjust the prices by the volume algorithm (Barahona and Anbil 2000), which also tells how often each depot opens.
3. Dive: open for good some of the depots that open most often. Repeat from step 2 until no other is wanted.
4. Draw many swaps, each of which closes up to two depots and opens up to two. Among those that leave enough capacity,
   take the one that the prices favour most, with some noise.
5. Solve its transportation problem, and keep the swap if it pays. Repeat from step 4.
"""

from collections.abc import Generator, Iterator
from itertools import islice

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.location_routing.arrays import Data, fleet_capacity
from workbench.models.location_routing.hybrid.large.allocation import Market, Transport
from workbench.models.location_routing.problem import Routing
from workbench.models.sites.infeasibility import small_cover

SPARE = 0.1  # capacity beyond the demand, in mean demands for each open depot, as whole customers never fit exactly
ITERATIONS = 40, 600  # the fewest and the most before a dive; each of its rounds takes a twelfth
ITERATION, SWAP = 6e-9, 1.5e-5  # nominal seconds of those with their dive per lane, and of a swap per group
LATEST = 0.45  # the fraction of the budget at which swaps end, however slow the machine

RECENT = 0.08  # the weight of the latest relaxed solution in the averages
LONGER, SHORTER = 1.25, 0.93  # factors on the step after a better bound, and after a worse one
DIVE = 0.3  # the share of the depots still wanted that each round opens

DRAWS = 300
NOISE = 0.3  # at most, as a share of the mean reduced cost
SINGLE = 0.7  # the share of moves that close one depot at most, and open one at most
LANES = 24  # for each group
NEARBY = 0.5  # the share of the depots opened that lie near the one closed


def choose_depots(search: Search[Routing], market: Market, groups: Market, able: Flags, seconds: float) -> Work[Flags]:
    """The work is counted and not timed, so that runs repeat. It takes about these `seconds`."""
    data, fleet = search.problem.lean_data, search.problem.lean_fleet
    data = data._replace(capacity=np.minimum(data.capacity, fleet_capacity(fleet)))
    if data.most == data.may_open.sum() and not data.fixed[data.may_open & ~data.must_open].any():
        return data.may_open
    wanted = market.prohibitive & able.any(axis=0)
    needs, data = able[:, wanted], data._replace(needed=max(data.needed, float(data.demand[wanted].sum())))
    iterations = int(np.clip(0.4 * seconds / ITERATION / groups.costs.size, *ITERATIONS))
    while True:
        relaxation = Relaxation(groups, data)
        yield from relaxation.ascend(iterations)
        prices, values = relaxation.prices, relaxation.values
        needed = data.needed * (1 + SPARE * relaxation.often.sum() / len(data.demand))
        swaps = Swaps(groups, data, (yield from relaxation.dive(iterations // 12, needed)), prices, values, needed)
        for done, _ in enumerate(islice(swaps.search(search.rng), 20 + int(0.6 * seconds / SWAP / len(prices)))):
            if done >= 5 and search.fraction > LATEST:
                break
            yield
        # A group may hide a customer that is out of reach, and a limit on their number may leave the depots too small.
        capacity = np.where(data.may_open, data.capacity, 0.0)
        depots = small_cover(needs, swaps.depots, len(capacity), capacity, data.needed).sites
        if depots.sum() <= data.most:
            return depots
        cover = small_cover(needs, data.must_open, data.most, capacity, data.needed).sites
        if cover.sum() > data.most or (cover == data.must_open).all():
            return swaps.depots
        data = data._replace(must_open=cover)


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


class Swaps:
    """`values` are the depots' reduced costs at the `prices`. The best set so far is `depots`."""

    def __init__(
        self, market: Market, data: Data, depots: Flags, prices: Floats, values: Floats, needed: float
    ) -> None:
        self.data, self.depots, self.needed = data, depots.copy(), needed
        spare = np.flatnonzero(data.may_open & ~depots)
        spare = spare[np.argsort(values[spare], kind="stable")[: 40 + depots.sum() // 3]]
        self.listed = listed = np.append(np.flatnonzero(depots), spare)
        self.capacity = np.minimum(data.capacity[listed], market.demand.sum())
        costs = market.costs[listed]
        rents = np.maximum(0.0, np.quantile(prices - costs, 1 - 0.5 / depots.sum(), axis=1))
        self.transport = Transport(market, listed, rents, LANES + 3 * len(listed) // int(depots.sum()))
        idle = max(0.0, float(np.quantile(prices - market.costs[depots].min(axis=0), 0.02)))
        self.values, self.idle = values[listed], idle  # capacity that stands idle loses this price
        home = costs.argmin(axis=1)
        self.nearby = np.argsort(costs[:, home].T, axis=1, kind="stable")[:, :9]
        self.cost = self._cost(depots[listed])

    def _cost(self, is_open: Flags) -> float:
        return self.transport.solve(self.capacity * is_open) + float(self.data.fixed[self.listed] @ is_open)

    def search(self, rng: np.random.Generator) -> Iterator[None]:
        """One move for each step, without end."""
        data, tried = self.data, set[bytes]()
        worth = np.append(self.values + self.idle * self.capacity, 0.0)  # the last entry stands for no depot
        capacity, scale = np.append(self.capacity, 0.0), float(np.abs(self.values).mean())
        while True:
            is_open = self.depots[self.listed]
            out, new = self._draw(is_open, rng)
            count = is_open.sum() + (new >= 0).sum(axis=1) - (out >= 0).sum(axis=1)
            held = self.capacity @ is_open + capacity[new].sum(axis=1) - capacity[out].sum(axis=1)
            allowed = (held >= min(self.needed, self.capacity @ is_open)) & (count >= max(1, data.fewest))
            allowed &= (count <= data.most) & ((out >= 0) | (new >= 0)).any(axis=1)
            guess = worth[new].sum(axis=1) - worth[out].sum(axis=1)
            guess += NOISE * rng.random() * scale * rng.normal(size=DRAWS)
            for move in np.flatnonzero(allowed)[np.argsort(guess[allowed], kind="stable")]:
                other = np.append(is_open, False)
                other[out[move]], other[new[move]] = False, True
                if (key := other[:-1].tobytes()) not in tried:
                    tried.add(key)
                    if (cost := self._cost(other[:-1])) < self.cost:
                        self.cost, self.depots[self.listed] = cost, other[:-1]
                    break
            yield

    def _draw(self, is_open: Flags, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """For each move, two positions in `listed` to close and two to open. One of -1 stands for none."""
        sides = []
        for able, sign in ((is_open & ~self.data.must_open[self.listed], -1), (~is_open, 1)):
            ranked = np.flatnonzero(able)
            ranked = np.append(ranked[np.argsort(sign * self.values[ranked], kind="stable")], -1)
            sides.append(ranked[((len(ranked) - 1) * rng.random((DRAWS, 2)) ** 2).astype(int)])
        out, new = sides
        near = self.nearby[out, rng.integers(self.nearby.shape[1], size=out.shape)]
        new = np.where(~is_open[near] & (rng.random(out.shape) < NEARBY), near, new)
        single = rng.random() < SINGLE
        for side in (out, new):
            side[(side[:, 0] == side[:, 1]) | single, 1] = -1
            side[rng.random(DRAWS) < 0.1, 0] = -1
        return out, new
