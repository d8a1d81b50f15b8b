"""A Lagrangian relaxation of the whole case: a lower bound, prices for the flows, and how likely each site is to open.

With prices on the rows of the graph but the loads, each site faces a continuous knapsack of its own (Cornuéjols,
Sridharan and Thizy 1991). The sites that gain by theirs open, within the limits on their number. Whatever the prices
are, no plan costs less than the result. The volume algorithm (Barahona and Anbil 2000) looks for the best prices:

1. Solve the relaxation at trial prices. If the bound is the best so far, they become the present prices.
2. Blend its choice of levels, and what each row lacks, into running means.
3. Step from the present prices along the mean lack. Lengthen the steps while they gain, and else shorten them.

A plant's knapsack sends all that it can to very few warehouses, which makes the steps erratic. So a plant that is sure
to open is `rented`: its load has a price too, and the price at each warehouse follows that of its cheapest supply.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints, dot
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inner_kernel, lean_kernel, summing_kernel, unsigned
from workbench.core.run.work import Work
from workbench.models.network_design.arrays import at
from workbench.models.network_design.construction import Cover
from workbench.models.network_design.linear.graph import NO_ROW, Arcs, Graph


@summing_kernel
def _sums(costs: Floats, amounts: Floats, count: int, limit: float) -> tuple[float, float, float]:
    """Of the first `count` items: the amounts that cost less than `limit` and just that, and what the first save."""
    below = equal = saving = 0.0
    for item in range(count):
        cost, amount = costs[item], amounts[item]
        below += amount if cost < limit else 0.0
        equal += amount if cost == limit else 0.0
        saving += amount * (limit - cost) if cost < limit else 0.0
    return below, equal, saving


@inner_kernel
def critical(items: Floats, count: int, room: float, guess: float) -> float:
    """The cost of the item that fills `room`, if the cheapest go first. Infinite if they all do not.

    The rows of `items` are costs, amounts, and two to work in. It is a quickselect, whose first pivot is the `guess`.
    """
    costs, amounts, pivot, found = items[0], items[1], guess, np.inf
    while count > 0:
        below, equal, _ = _sums(costs, amounts, count, pivot)
        if below < room <= below + equal:
            return pivot
        side, found, room = (1.0, pivot, room) if below >= room else (-1.0, found, room - below - equal)
        kept, nearest = 0, -np.inf
        for item in range(count):
            cost = costs[item]
            items[2, unsigned(kept)], items[3, unsigned(kept)] = cost, amounts[item]
            kept += side * cost < side * pivot
        for sample in range(0, kept, 1 + kept // 8):  # the answer is usually near the pivot
            nearest = max(nearest, side * items[2, sample])
        costs, amounts, count, pivot = items[2], items[3], kept, side * nearest
    return found


@inner_kernel
def _fill(items: Floats, count: int, least: float, most: float, guess: float, dearest: float) -> tuple[float, float]:
    """The least cost of `least` to `most` units of the items, and that of the last. One that lacks is `dearest`."""
    gainful, _, saving = _sums(items[0], items[1], count, 0.0)
    if least <= gainful <= most:
        return -saving, 0.0
    room = most if gainful > most else least
    margin = min(critical(items, count, room, guess), dearest)
    return margin * (most if margin < 0 else least) - _sums(items[0], items[1], count, margin)[2], margin


@bundle
class Relaxed(NamedTuple):
    """A graph, the levels that are left to choose from, and the relaxation's solution."""

    graph: Graph
    plain: bool  # whether the arcs count in no limit, and no level is too small for any
    lowest: Ints
    highest: Ints
    rented: Flags
    tiers: Ints  # by tier: its first site, the one after its last, and the fewest and the most free ones that open
    fixed: Floats  # by site and level: the fixed cost, less what the site's limits earn
    terms: Floats  # the same with its knapsacks
    margins: Floats  # by site, level and period: the reduced cost of the last unit that it sends
    levels: Ints
    supply: Floats  # by row, for warehouses: the price of the cheapest supply from a rented plant
    suppliers: Ints  # its arc
    bounds: Floats  # by arc
    reduced: Floats
    items: Floats


@lean_kernel
def _solve(task: Relaxed, prices: Floats, before: Floats, lack: Floats, valued: bool) -> float:
    """Choose the levels, take their flows off `lack`, and return the sum of their terms, which may be `valued` already.

    The prices at warehouses first move by as much as their `supply` has since `before`.
    """
    bound, graph, terms, levels = 0.0, task.graph, task.terms, task.levels
    _follow_supply(task, prices, before)
    for site in range(len(levels)):
        for period in range(0 if valued or task.highest[site] == 0 else graph.periods):
            value_levels(task, prices, site, period, gather(task, prices, site, period)[0])
        levels[site] = task.highest[site]
        for level in range(max(1, task.lowest[site]), task.highest[site]):
            levels[site] = level if terms[site, level] < terms[site, levels[site]] else levels[site]
        bound += terms[site, levels[site]] if task.lowest[site] > 0 else 0.0
    for tier in range(len(task.tiers)):
        bound += _open_sites(task, task.tiers[tier])
    for row in range(len(graph.starts) - 1):
        if levels[row // graph.periods] > 0:
            _send(task, row, lack)
    for row in range(len(graph.demand), graph.first_load):
        if task.supply[row] < np.inf:
            arc = graph.arcs[task.suppliers[row]]
            lack[arc["load"]] -= lack[row]
            lack[arc["lane"]] -= lack[row]
            lack[arc["making"]] -= lack[row]
    return bound


@inner_kernel
def _follow_supply(task: Relaxed, prices: Floats, before: Floats) -> None:
    graph = task.graph
    for row in range(len(graph.demand), graph.first_load):
        task.supply[row] = np.inf
    for site in range(task.tiers[0, 1]):
        last = site + 1 if task.rented[site] else site
        for index in range(graph.starts[site * graph.periods], graph.starts[last * graph.periods]):
            arc = graph.arcs[index]
            price = (arc["cost"] - prices[arc["load"]] - prices[arc["lane"]] - prices[arc["making"]]) * (1 - 1e-12)
            if arc["head"] >= len(graph.demand) and price < task.supply[arc["head"]]:
                task.supply[arc["head"]], task.suppliers[arc["head"]] = price, index
    for row in range(len(graph.demand), graph.first_load):
        moved = task.supply[row] - before[row] if before[row] < np.inf else 0.0
        prices[row] = task.supply[row] if prices[row] >= before[row] else min(prices[row] + moved, task.supply[row])


@inner_kernel
def gather(task: Relaxed, prices: Floats, site: int, period: int) -> tuple[int, float, float]:
    """Make items of a site's arcs. Return their number, the cost that they are below, and the site's most capacity."""
    graph, items, row, count, below, largest = task.graph, task.items, site * task.graph.periods + period, 0, 0.0, 0.0
    for level in range(task.lowest[site], task.highest[site] + 1):
        largest = max(largest, graph.capacity[site, level])
        below = graph.penalty if graph.min_load[site, level] > 0 else below
    for index in range(unsigned(graph.starts[row]), unsigned(graph.starts[row + 1])):
        arc = graph.arcs[index]
        cost = arc["cost"] + prices[arc["tail"]] - prices[unsigned(arc["head"])]
        if not task.plain:
            cost -= prices[arc["lane"]] + prices[arc["making"]] + arc["near"] * prices[-2]
            cost = cost if arc["whole"] <= largest else np.inf
        task.reduced[index], items[0, unsigned(count)], items[1, unsigned(count)] = cost, cost, arc["bound"]
        count += cost < below
    return count, below, largest


@inner_kernel
def value_levels(task: Relaxed, prices: Floats, site: int, period: int, count: int) -> None:
    """Add the period's knapsack of these items to the site's terms."""
    graph, items = task.graph, task.items
    for level in range(max(1, task.lowest[site]), task.highest[site] + 1):
        least, most = graph.min_load[site, level], graph.capacity[site, level]
        if task.rented[site]:
            margin = prices[graph.first_load + site * graph.periods + period]
            cost = margin * most - _sums(items[0], items[1], count, margin)[2]
        else:
            cost, margin = _fill(items, count, least, most, task.margins[site, level, period], graph.penalty)
        task.terms[site, level] = cost + (task.terms[site, level] if period else task.fixed[site, level])
        task.margins[site, level, period] = margin


@inner_kernel
def _open_sites(task: Relaxed, tier: Ints) -> float:
    """Close those of a tier's free sites that the best choice leaves out. Return the terms of the others."""
    items, levels, first, count = task.items, task.levels, tier[0], tier[1] - tier[0]
    for item in range(count):
        site = first + item
        items[0, item], items[1, item] = task.terms[site, levels[site]], task.lowest[site] == 0 and levels[site] > 0
    cost, margin = _fill(items, count, float(tier[2]), float(tier[3]), 0.0, np.inf)
    tied = tier[3 if margin < 0 else 2] - _sums(items[0], items[1], count, margin)[0]
    for item in range(count):
        if items[1, item] > 0 and items[0, item] >= margin:
            levels[first + item] *= items[0, item] == margin and tied > 0
            tied -= levels[first + item] > 0
    return cost


@inner_kernel
def _send(task: Relaxed, row: int, lack: Floats) -> None:
    """Take an open site's flows in one period off `lack`."""
    graph, site, first, last = task.graph, row // task.graph.periods, task.graph.starts[row], task.graph.starts[row + 1]
    level = task.levels[site]
    margin = task.margins[site, level, row % graph.periods]
    below, tied, _ = _sums(task.reduced[first:last], task.bounds[first:last], last - first, margin)
    room = (graph.capacity[site, level] if margin < 0 or task.rented[site] else graph.min_load[site, level]) - below
    lack[graph.first_load + row] = room
    share = min(room / tied, 1.0) if room > 0 and not task.rented[site] else 0.0
    for index in range(unsigned(first), unsigned(last)):
        arc, cost = graph.arcs[index], task.reduced[index]
        amount = arc["bound"] * ((cost < margin) + share * (cost == margin))
        lack[unsigned(arc["head"])] -= amount
        lack[arc["tail"]] += amount
        if not task.plain:
            lack[arc["lane"]] -= amount
            lack[arc["making"]] -= amount
            lack[-2] -= amount * arc["near"]


MOVE = 0.05  # the gain that a step of length 1 aims at, as a share of the cost
LONGEST, LONGER, A_BIT_LONGER, SHORTER = 0.1, 1.2, 1.05, 0.88  # the step, and the factors that it changes by
NEW_LACK, NEW_SHARE = 0.15, 0.06  # the weight of the latest solution in the running means
BUSY = 6  # a warehouse usually gets at most so many times an equal part of the goods
OVERHEAD = 10_000  # of one solve, in arcs
SLICE = 2_000_000  # arcs that are looked at between two yields


class Relaxation:
    """The volume algorithm on one graph, with room for `width` more items. `restrict` starts it.

    Attributes:
        prices: The best so far, by row.
        bound: What those prove for the graph.
        shares: By site and level: how often it has been chosen of late.
        work: The arcs looked at, which stand in for time.
    """

    def __init__(self, arcs: Arcs, cover: Cover, width: int, work: int) -> None:
        self.arcs, self.cover, graph, sites = arcs, cover, arcs.graph, cover.sites
        self.task = Relaxed(
            graph,
            plain=not (graph.upper.any() or graph.coverage or graph.arcs["whole"].any()),
            lowest=sites.lowest.copy(),
            highest=sites.highest.copy(),
            rented=np.zeros(len(sites.places), bool),
            tiers=np.zeros((2, 4), np.int64),
            fixed=graph.fixed_cost.copy(),
            terms=np.zeros(graph.capacity.shape),
            margins=np.zeros((*graph.capacity.shape, graph.periods)),
            levels=sites.lowest.copy(),
            supply=np.full(len(graph.upper), np.inf),
            suppliers=np.zeros(len(graph.upper), np.int64),
            bounds=graph.arcs["bound"].copy(),
            reduced=np.zeros(len(graph.arcs)),
            items=np.zeros((4, width + np.diff(graph.starts).max() + len(sites.places))),
        )
        self._entries = slice(len(graph.demand), graph.first_load)
        self._loads = slice(graph.first_load, graph.first_load + len(graph.starts) - 1)
        self._limits = slice(self._loads.stop, -2)
        self.task.supply[graph.first_load : -2] = 0.0  # no price of a load or a limit is higher
        self._wanted = np.zeros(len(graph.upper))
        self._wanted[: len(graph.demand)], self._wanted[-2] = graph.demand, graph.coverage
        capacity, volume = at(graph.capacity, sites.largest), arcs.volume.sum(axis=0)
        self._size = self._wanted + graph.upper  # of each row's usual flow
        part = np.minimum(capacity / (volume.sum(axis=0).max() or 1.0), BUSY / len(capacity))
        self._size[arcs.entries] = part[:, None, None] * volume
        self._size[self._loads], self._size[NO_ROW] = capacity.repeat(graph.periods), 0.0
        self.work = work

    def first_prices(self) -> Floats:
        """Those of the cheapest ways, if each site spreads its fixed cost over its capacity."""
        graph, sites, prices = self.arcs.graph, self.cover.sites, np.zeros(len(self._size))
        fixed, capacity = (at(table, sites.largest) for table in (graph.fixed_cost, graph.capacity))
        rates = np.maximum(fixed, 0) * (sites.lowest == 0) / np.maximum(capacity, 1e-9) / graph.periods
        for _ in sites.tiers:
            landed, arcs = np.full(graph.first_load, np.inf), graph.arcs
            np.minimum.at(landed, arcs["head"], arcs["cost"] + rates[arcs["site"]] + prices[arcs["tail"]])
            prices[: graph.first_load] = np.where(landed < graph.penalty, landed, 0.0)
        return prices

    def restrict(self, lowest: Ints, highest: Ints, prices: Floats) -> bool:
        """Start from these prices, which may be another shortlist's. Return False if these levels allow no plan."""
        task, graph, plants = self.task, self.arcs.graph, self.cover.sites.plants
        task.lowest[:], task.highest[:], task.tiers[:] = lowest, highest, self._counts(lowest, highest)
        if (task.tiers[:, 2] > task.tiers[:, 3]).any():
            return False
        task.rented[:plants] = ((lowest > 0) & ~graph.min_load.any(axis=1))[:plants]
        moving = ((graph.owner < 0) | (highest[graph.owner] > 0)) & (self._size > 0)
        moving[self._loads] &= task.rented.repeat(graph.periods)
        self.prices, self._scale = self.arcs.carried(prices) * moving, moving / np.where(moving, self._size, 1.0)
        self.prices[graph.first_load : -2] = self.prices[graph.first_load : -2].clip(max=0.0)
        self.prices[-2], self._ceiling = max(self.prices[-2], 0.0), np.full(len(moving), np.inf)
        self.bound, self._lack = self.solve(self.prices)
        self._ceiling = task.supply.copy()
        if (task.rented == (highest > 0))[:plants].all() and self._entries.start < self._entries.stop:
            supply = self._ceiling[self._entries]  # with no other plant to come, a lower price only weakens the bound
            np.copyto(self.prices[self._entries], supply, where=supply < np.inf)
            self.bound, self._lack = self.solve(self.prices)
        self.shares, self._age = 1.0 * (task.levels[:, None] == np.arange(task.terms.shape[1])), 1
        return True

    def _counts(self, lowest: Ints, highest: Ints) -> list[tuple[int, int, int, int]]:
        """The `tiers` of the task. Enough sites must open to hold the demand."""
        cover, sites, levels = self.cover, self.cover.sites, np.arange(self.cover.capacity.shape[1])
        most = np.where((lowest[:, None] <= levels) & (levels <= highest[:, None]), cover.capacity, 0).max(axis=1)
        unmet, rows = len(lowest) - sites.real.stop, []
        counts = (0, sites.plants), (cover.fewest + unmet, cover.most + unmet)
        for tier, need, count in zip(sites.tiers, cover.needs, counts, strict=True):
            forced, free = lowest[tier] > 0, (lowest[tier] == 0) & (highest[tier] > 0)
            held = np.cumsum(np.r_[most[tier][forced].sum(), -np.sort(-most[tier][free])])
            fewest = max(count[0] - forced.sum(), int(np.searchsorted(held, need)))
            rows.append((tier.start, tier.stop, fewest, min(count[1] - forced.sum(), free.sum())))
        return rows

    def ascend(self, steps: int, step: float, least_step: float, target: float) -> Work[float]:
        """Return the length of the next step. It ends early, with 0, once that is short or the `target` is reached."""
        sites, limited = np.arange(len(self.shares)), slice(self._loads.start, -2)
        gain = MOVE * max(abs(self.bound), dot(self.prices, self._wanted)) + self.arcs.usual_cost
        for number in range(1, steps + 1):
            direction = self._lack * self._scale
            direction *= (self.prices < self._ceiling) | (direction < 0)
            direction[-2] *= self.prices[-2] > 0 or direction[-2] > 0
            if step < least_step or self.bound >= target or not (norm := dot(direction, self._lack)) > 1e-18:
                return 0.0
            trial = self.prices + step * gain / norm * direction
            trial[limited], trial[-2] = np.minimum(trial[limited], 0.0), max(trial[-2], 0.0)
            bound, lack = self.solve(trial)
            if bound > self.bound:
                self.bound, self.prices, self._ceiling = bound, trial, self.task.supply.copy()
                step = min(LONGEST, step * (LONGER if dot(lack, direction) >= 0 else A_BIT_LONGER))
            else:
                step *= SHORTER
            self._age += 1
            self._lack += max(NEW_LACK, 1 / self._age) * (lack - self._lack)
            self.shares = self.shares * (1 - (weight := max(NEW_SHARE, 1 / self._age)))
            self.shares[sites, self.task.levels] += weight
            if number % (1 + SLICE // (len(self.task.bounds) + OVERHEAD)) == 0:
                yield
        return step

    def with_loads(self, levels: Ints) -> Floats:
        """The prices, and those of the loads at these levels. It must have just been solved at the prices."""
        prices = self.prices.copy()
        prices[self._loads] = at(self.task.margins, levels).ravel()
        return prices

    def solve(self, prices: Floats, valued: bool = False) -> tuple[float, Floats]:
        """The bound, less what rounding may have added to it, and what each row lacks."""
        graph, task, limits, lack = self.arcs.graph, self.task, self._limits, self._wanted.copy()
        if len(owners := graph.owner[limits]):
            earned = np.bincount(owners, prices[limits] * graph.upper[limits], len(task.fixed))
            task.fixed[:] = graph.fixed_cost + earned[:, None]
        bound = _solve(task, prices, self._ceiling, lack, valued)
        if len(owners):
            lack[limits] += graph.upper[limits] * (task.levels[owners] > 0)
        self.work += len(graph.arcs) + OVERHEAD
        return float(bound + dot(prices, self._wanted) - 1e-13 * dot(abs(prices), self._size)), lack
