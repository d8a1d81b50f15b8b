"""What is left when customers may have any number of warehouses, and each pays a reward per warehouse that it has.

Each site picks its customers alone, and then the cheapest sites that hold the total demand are opened.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels import inner_kernel, kernel
from workbench.models.inventory_location.costs import Costs

MOST_SLOPES = 12


class Relaxed(NamedTuple):
    lane: Floats  # by site and customer
    value: Floats  # of opening each site with the best customers found
    floor: Floats  # the site's value is proved to be no lower
    slope: Floats  # the cost per unit of variance at which those customers were found
    chosen: Flags
    unserved: Floats  # 1 less each customer's share in the chosen sites
    # The rest is scratch.
    net: Floats
    items: Ints
    keys: Floats
    slopes: Floats
    heights: Floats
    path: Ints


def new_relaxed(costs: Costs) -> Relaxed:
    customers, sites = costs.lane.shape
    most = max(customers, sites)
    return Relaxed(
        lane=costs.lane.T.copy(),
        value=np.zeros(sites),
        floor=np.zeros(sites),
        slope=np.zeros(sites),
        chosen=np.zeros(sites, bool),
        unserved=np.zeros(customers),
        net=np.zeros(customers),
        items=np.zeros(most, np.int64),
        keys=np.zeros(most),
        slopes=np.zeros(MOST_SLOPES),
        heights=np.zeros(MOST_SLOPES),
        path=np.zeros(sites, np.int64),
    )


@kernel
def relax(costs: Costs, relaxed: Relaxed, rewards: Floats, nodes: int) -> tuple[float, float]:
    """Return the value of the best relaxed solution found, and a lower bound on the cost of every plan."""
    base = costs.sunk
    for customer in range(len(rewards)):
        base += rewards[customer]
        relaxed.unserved[customer] = 1.0
    for site in range(len(costs.fixed)):
        value, floor = _best_customers(costs, relaxed, site, _gainful(relaxed, rewards, site))
        relaxed.value[site], relaxed.floor[site] = costs.fixed[site] + value, costs.fixed[site] + floor
    bound = base + _cover(costs, relaxed, nodes)
    for site in range(len(costs.fixed)):
        if relaxed.chosen[site]:
            base += relaxed.value[site]
            left = _best_prefix(costs, relaxed, site, _gainful(relaxed, rewards, site), relaxed.slope[site])[2]
            for rank in range(int(np.ceil(left))):
                relaxed.unserved[relaxed.items[rank]] -= min(1.0, left - rank)
    return base, bound


@inner_kernel
def _gainful(relaxed: Relaxed, rewards: Floats, site: int) -> int:
    """List the customers whose reward is above their lane's cost, and count them."""
    count = 0
    for customer in range(len(rewards)):
        relaxed.net[customer] = relaxed.lane[site, customer] - rewards[customer]
        relaxed.items[count] = customer
        count += relaxed.net[customer] < 0
    return count


@inner_kernel
def _best_customers(costs: Costs, relaxed: Relaxed, site: int, count: int) -> tuple[float, float]:
    """The least cost found for a site's customers, and a floor under it.

    b√V is the least of its tangents, sV + b²/4s. For one slope s the problem is solved by sorting, and its value is
    concave in s, so chords between the slopes tried lie below it. Each new slope goes where they leave most to gain.
    """
    safety, slopes, heights = costs.safety[site], relaxed.slopes, relaxed.heights
    variance = steepest = 0.0
    for customer in relaxed.items[:count]:
        if costs.variance[customer] > 0 and safety > 0:
            variance += costs.variance[customer]
            steepest = max(steepest, -1.001 * relaxed.net[customer] / costs.variance[customer])
    flattest = safety / (2 * np.sqrt(variance)) if variance > 0 else np.inf
    best, floor, slope, place = np.inf, np.inf, steepest, 0
    for tried in range(MOST_SLOPES):
        height, spread, _ = _best_prefix(costs, relaxed, site, count, slope)
        if height - slope * spread + safety * np.sqrt(spread) < best:
            best, relaxed.slope[site] = height - slope * spread + safety * np.sqrt(spread), slope
        if flattest >= steepest:
            return best, best
        for later in range(tried, place, -1):
            slopes[later], heights[later] = slopes[later - 1], heights[later - 1]
        slopes[place], heights[place] = slope, height
        floor, slope, place = _lowest_chord(slopes, heights, tried, safety) if tried else (-np.inf, flattest, 0)
        if floor >= best - 1e-5 * abs(best):
            break
    return best, min(best, floor)


@inner_kernel
def _lowest_chord(slopes: Floats, heights: Floats, chords: int, safety: float) -> tuple[float, float, int]:
    """The lowest value that the chords allow, the slope that has it, and that slope's place among the others."""
    lowest, where, place = np.inf, 0.0, 0
    for left in range(chords):
        if slopes[left + 1] > slopes[left]:
            rise = max(0.0, heights[left + 1] - heights[left]) / (slopes[left + 1] - slopes[left])
            slope = min(max(safety / (2 * np.sqrt(rise)), slopes[left]), slopes[left + 1])
            value = heights[left] + rise * (slope - slopes[left]) + safety * safety / (4 * slope)
            if value < lowest:
                lowest, where, place = value, slope, left + 1
    return lowest, where, place


@inner_kernel
def _best_prefix(costs: Costs, relaxed: Relaxed, site: int, count: int, slope: float) -> tuple[float, float, float]:
    """With variance at a linear cost, the best customers come first by gain per unit; the last may be taken in part.

    Return their cost, their variance and their number.
    """
    for rank in range(count):
        customer = relaxed.items[rank]
        net = relaxed.net[customer] + slope * costs.variance[customer]
        relaxed.keys[rank] = net / max(costs.demand[customer], 1e-300)
    _sort(relaxed.keys, relaxed.items, count)
    best = (0.0, 0.0, 0.0)
    linear = load = variance = 0.0
    for rank in range(count):
        customer, room = relaxed.items[rank], costs.capacity[site] - load
        if relaxed.keys[rank] >= 0:
            break
        share = 1.0 if costs.demand[customer] <= room else room / costs.demand[customer]
        linear += share * (relaxed.net[customer] + slope * costs.variance[customer])
        load += share * costs.demand[customer]
        variance += share * costs.variance[customer]
        if linear + costs.cycle[site] * np.sqrt(load) < best[0]:
            best = (linear + costs.cycle[site] * np.sqrt(load), variance, rank + share)
        if share < 1:
            break
    return best


@inner_kernel
def _sort(keys: Floats, items: Ints, count: int) -> None:
    """Shell sort, which is quick on lists that are short or nearly sorted."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap:
        for last in range(gap, count):
            key, item, place = keys[last], items[last], last
            while place >= gap and keys[place - gap] > key:
                keys[place], items[place] = keys[place - gap], items[place - gap]
                place -= gap
            keys[place], items[place] = key, item
        gap //= 3


@inner_kernel
def _cover(costs: Costs, relaxed: Relaxed, nodes: int) -> float:
    """Choose the cheapest sites that hold the total demand, and return a floor under their value."""
    need, value, count = 0.0, 0.0, 0
    for demand in costs.demand:
        need += demand
    for site in range(len(costs.fixed)):
        relaxed.chosen[site] = costs.usable[site] and relaxed.floor[site] <= 0
        if relaxed.chosen[site]:
            need, value = need - costs.capacity[site], value + relaxed.floor[site]
        elif costs.usable[site]:
            relaxed.items[count], relaxed.keys[count] = site, relaxed.floor[site] / costs.capacity[site]
            count += 1
    if need <= 0:
        return value
    _sort(relaxed.keys, relaxed.items, count)
    return value + _branch(costs, relaxed, count, need, nodes)


@inner_kernel
def _branch(costs: Costs, relaxed: Relaxed, count: int, need: float, nodes: int) -> float:
    """Depth-first search of a covering knapsack. If it is cut short, the floor is that of the fractional knapsack."""
    items, path = relaxed.items, relaxed.path
    best, value, root = np.inf, 0.0, 0.0
    depth = rank = 0
    for node in range(nodes + count):
        hope, left = value, need
        for later in range(rank, count):
            hope += relaxed.keys[later] * min(left, costs.capacity[items[later]])
            left -= costs.capacity[items[later]]
            if left <= 0:
                break
        root = root if node else hope
        if left <= 0 and hope < best:
            path[depth] = rank
            need, value = need - costs.capacity[items[rank]], value + relaxed.floor[items[rank]]
            depth, rank = depth + 1, rank + 1
            if need > 0:
                continue
            if value < best:
                best = value
                for site in items[:count]:
                    relaxed.chosen[site] = False
                for taken in path[:depth]:
                    relaxed.chosen[items[taken]] = True
        if depth == 0:
            return best if best < np.inf else root
        depth -= 1
        site, rank = items[path[depth]], path[depth] + 1
        need, value = need + costs.capacity[site], value - relaxed.floor[site]
    return root
