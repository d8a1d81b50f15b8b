"""Choose depots for groups of customers, as in capacitated facility location with the radial estimate as its cost.

1. Relax the rule that each group is served, at a price per unit. Each depot then solves a continuous knapsack problem.
2. Adjust the prices by the volume algorithm (Barahona and Anbil 2000), which also tells how often each depot opens.
3. Dive: open for good some of the depots that open most often. Repeat from step 2 until no other is wanted.
4. Descend: open, close or swap one depot at a time, while that lowers the cost of the transportation problem. Moves are
   tried in the order of their gain at its rents, which no move can exceed (Whitaker 1983).
"""

from collections.abc import Generator, Iterator

import numpy as np

from workbench.core.algorithm import Budget
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.run.work import Work
from workbench.models.location_routing.arrays import Data, Fleet, fleet_capacity
from workbench.models.location_routing.hybrid.large.allocation import Market, transport
from workbench.models.sites.infeasibility import small_cover

PACE = 200_000  # nominal steps in a second
SPARE = 0.1  # capacity beyond the demand, in mean demands for each open depot, as whole customers never fit exactly
ITERATIONS = 40, 600  # the fewest and the most before a dive; each of its rounds takes a twelfth
ITERATION, MOVE = 1.5e-8, 2e-7  # for each lane, an iteration and a move may take so many nominal seconds
GRACE = 0.1  # nominal seconds that the moves get in any case
LANES = 24  # for each group, in a move's transportation problem

RECENT = 0.08  # the weight of the latest relaxed solution in the averages
LONGER, SHORTER = 1.25, 0.93  # factors on the step after a better bound, and after a worse one
DIVE = 0.3  # the share of the depots still wanted that each round opens


def nominal_seconds(budget: Budget) -> float:
    return min(budget.time_limit or np.inf, (budget.evaluations or np.inf) / PACE)


def choose_depots(data: Data, fleet: Fleet, market: Market, groups: Market, able: Flags, seconds: float) -> Work[Flags]:
    """The work is counted and not timed, so that runs repeat. It takes at most about these `seconds`."""
    data = data._replace(capacity=np.minimum(data.capacity, fleet_capacity(fleet)))
    if data.most == data.may_open.sum() and not data.fixed[data.may_open & ~data.must_open].any():
        return data.may_open
    wanted = market.prohibitive & able.any(axis=0)
    needs, data = able[:, wanted], data._replace(needed=max(data.needed, float(data.demand[wanted].sum())))
    iterations = int(np.clip(seconds / ITERATION / groups.costs.size, *ITERATIONS))
    while True:
        relaxation = Relaxation(groups, data)
        yield from relaxation.ascend(iterations)
        needed = data.needed * (1 + SPARE * relaxation.often.sum() / len(data.demand))
        opened = yield from relaxation.dive(iterations // 12, needed)
        moves = int((GRACE + seconds) / MOVE / groups.costs.size)
        opened = yield from descend(groups, data._replace(needed=needed), opened, moves)
        # A group may hide a customer that is out of reach, and a limit on their number may leave the depots too small.
        capacity = np.where(data.may_open, data.capacity, 0.0)
        depots = small_cover(needs, opened, len(capacity), capacity, data.needed).sites
        if depots.sum() <= data.most:
            return depots
        cover = small_cover(needs, data.must_open, data.most, capacity, data.needed).sites
        if cover.sum() > data.most or (cover == data.must_open).all():
            return opened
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


def descend(market: Market, data: Data, depots: Flags, moves: int) -> Work[Flags]:
    """Step 4, which tries at most these moves."""
    capacity, rents, tried = np.minimum(data.capacity, market.demand.sum()), np.zeros(len(depots)), set[bytes]()
    least, waiting = np.inf, iter([depots] if depots.any() else [])
    while len(tried) <= moves and (other := next(waiting, None)) is not None:
        if other.tobytes() not in tried:
            tried.add(other.tobytes())
            flows = transport(market, np.flatnonzero(other), capacity[other], rents[other], LANES)
            if (cost := data.fixed @ other + (flows.costs * flows.units).sum()) < least:
                least, depots, rents = cost, other, np.zeros(len(depots))
                rents[depots] = flows.rents
                waiting = _neighbours(market, data, depots, capacity, rents)
            yield
    return depots


def _neighbours(market: Market, data: Data, chosen: Flags, capacity: Floats, rents: Floats) -> Iterator[Flags]:
    """The sets one move away that might be cheaper, the most promising first. A depot of -1 stands for none."""
    outs, news = np.append(np.flatnonzero(chosen), -1), np.append(np.flatnonzero(data.may_open & ~chosen), -1)
    own = np.vstack([market.costs[chosen] + rents[chosen, None], market.unmet])
    (first, second), others = np.partition(own, 1, axis=0)[:2], np.vstack([market.costs[news[:-1]], market.unmet])
    capacity, fixed = np.append(capacity, 0.0), np.append(data.fixed, 0.0)
    # A new depot gets the rent at which it would be full.
    order = np.argsort(others - first, axis=1, kind="stable")
    full = (market.demand[order].cumsum(axis=1) < capacity[news, None]).sum(axis=1).clip(max=len(first) - 1)
    rents, last = np.append(rents, 0.0), order[np.arange(len(news)), full]
    rents[news] = np.maximum(first[last] - others[np.arange(len(news)), last], 0.0)
    others, net = others + rents[news, None], fixed - rents * capacity
    losses = np.zeros((len(outs), len(news)))
    np.add.at(losses, own.argmin(axis=0), ((np.clip(others, first, second) - first) * market.demand).T)
    losses[-1] = 0.0
    change = losses - net[outs, None] + net[news] + np.minimum(others - first, 0.0) @ market.demand
    count, held = chosen.sum() - (outs >= 0)[:, None] + (news >= 0), capacity[outs].sum()
    allowed = (max(1, data.fewest) <= count) & (count <= data.most) & ~np.append(data.must_open, False)[outs, None]
    allowed &= held - capacity[outs, None] + capacity[news] >= min(data.needed, held)
    rows, columns = np.nonzero(allowed & (change < 0))
    for move in np.argsort(change[rows, columns], kind="stable"):
        other = np.append(chosen, False)
        other[outs[rows[move]]], other[news[columns[move]]] = False, True
        yield other[:-1]
