"""The Lagrangian subproblem, in which a customer may have any number of warehouses.

A site earns a customer's multiplier by serving that customer, so the problem splits by site.

1. For each site, find the customers that give it the lowest net cost within its capacity.
2. Open the cheapest sites that together hold the total demand. This is a covering knapsack problem.
   If the number of sites is limited, one more multiplier is charged for each open site, and found by bisection.
3. Work out the subgradient: for each customer, 1 minus the number of open sites that serve it.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.models.inventory_location.costs import Costs
from workbench.models.sites.counting import opened

MOST_SLOPES = 12
BISECTIONS = 36


class Relaxed(NamedTuple):
    lane: Floats  # by site and customer
    value: Floats  # of opening each site with the best customers found
    lower: Floats  # a lower bound on each site's value
    slope: Floats  # the cost per unit of variance at which those customers were found
    chosen: Flags
    subgradient: Floats  # 1 minus how much of each customer the chosen sites serve
    charge: Floats  # the multiplier on the number of sites, which `value` and `lower` include, and what it refunds
    # The rest is scratch.
    net: Floats
    items: Ints
    keys: Floats
    slopes: Floats
    values: Floats
    path: Ints


def new_relaxed(costs: Costs) -> Relaxed:
    customers, sites = costs.lane.shape
    most = max(customers, sites)
    return Relaxed(
        lane=costs.lane.T.copy(),
        value=np.zeros(sites),
        lower=np.zeros(sites),
        slope=np.zeros(sites),
        chosen=np.zeros(sites, bool),
        subgradient=np.zeros(customers),
        charge=np.zeros(2),
        net=np.zeros(customers),
        items=np.zeros(most, np.int64),
        keys=np.zeros(most),
        slopes=np.zeros(MOST_SLOPES),
        values=np.zeros(MOST_SLOPES),
        path=np.zeros(sites, np.int64),
    )


@kernel
def relax(costs: Costs, relaxed: Relaxed, multipliers: Floats, nodes: int) -> tuple[float, float]:
    """Return the value of the best relaxed solution found, and a lower bound on the cost of every plan."""
    base = costs.sunk
    for customer in range(len(multipliers)):
        base += multipliers[customer]
        relaxed.subgradient[customer] = 1.0
    for site in range(len(costs.fixed)):
        value, lower = _best_customers(costs, relaxed, site, _profitable(relaxed, multipliers, site))
        relaxed.value[site], relaxed.lower[site] = costs.fixed[site] + value, costs.fixed[site] + lower
    if len(costs.limits.free):
        base -= _charge_sites(costs, relaxed, nodes // 10)
    bound = base + _cover(costs, relaxed, nodes)
    for site in range(len(costs.fixed)):
        if relaxed.chosen[site]:
            base += relaxed.value[site]
            left = _best_prefix(costs, relaxed, site, _profitable(relaxed, multipliers, site), relaxed.slope[site])[2]
            for rank in range(int(np.ceil(left))):
                relaxed.subgradient[relaxed.items[rank]] -= min(1.0, left - rank)
    return base, bound


@inner_kernel
def _profitable(relaxed: Relaxed, multipliers: Floats, site: int) -> int:
    """List the customers whose multiplier exceeds their lane's cost, and count them."""
    count = 0
    for customer in range(len(multipliers)):
        relaxed.net[customer] = relaxed.lane[site, customer] - multipliers[customer]
        relaxed.items[count] = customer
        count += relaxed.net[customer] < 0
    return count


@inner_kernel
def _best_customers(costs: Costs, relaxed: Relaxed, site: int, count: int) -> tuple[float, float]:
    """The least net cost found for a site's customers, and a lower bound on that cost.

    Safety stock costs b√V, which is the minimum over slopes s of the tangent sV + b²/4s. At a fixed slope, sorting
    solves the problem. Its value is concave in s, so the chords between the slopes tried so far bound it from below.
    The next slope to try is the one at which that bound is lowest.
    """
    safety, slopes, values = costs.safety[site], relaxed.slopes, relaxed.values
    variance = steepest = 0.0
    for customer in relaxed.items[:count]:
        if costs.variance[customer] > 0 and safety > 0:
            variance += costs.variance[customer]
            steepest = max(steepest, -1.001 * relaxed.net[customer] / costs.variance[customer])
    flattest = safety / (2 * np.sqrt(variance)) if variance > 0 else np.inf
    best, lower, slope, place = np.inf, np.inf, steepest, 0
    for tried in range(MOST_SLOPES):
        value, pooled, _ = _best_prefix(costs, relaxed, site, count, slope)
        if value - slope * pooled + safety * np.sqrt(pooled) < best:
            best, relaxed.slope[site] = value - slope * pooled + safety * np.sqrt(pooled), slope
        if flattest >= steepest:
            return best, best
        for later in range(tried, place, -1):
            slopes[later], values[later] = slopes[later - 1], values[later - 1]
        slopes[place], values[place] = slope, value
        lower, slope, place = _lowest_chord(slopes, values, tried, safety) if tried else (-np.inf, flattest, 0)
        if lower >= best - 1e-5 * abs(best):
            break
    return best, min(best, lower)


@inner_kernel
def _lowest_chord(slopes: Floats, values: Floats, chords: int, safety: float) -> tuple[float, float, int]:
    """The lowest bound that the chords give, the slope at which it occurs, and that slope's rank."""
    lowest, where, place = np.inf, 0.0, 0
    for left in range(chords):
        if slopes[left + 1] > slopes[left]:
            rise = max(0.0, values[left + 1] - values[left]) / (slopes[left + 1] - slopes[left])
            slope = min(max(safety / (2 * np.sqrt(rise)), slopes[left]), slopes[left + 1])
            value = values[left] + rise * (slope - slopes[left]) + safety * safety / (4 * slope)
            if value < lowest:
                lowest, where, place = value, slope, left + 1
    return lowest, where, place


@inner_kernel
def _best_prefix(costs: Costs, relaxed: Relaxed, site: int, count: int, slope: float) -> tuple[float, float, float]:
    """Choose a site's customers when each unit of variance costs `slope`. Return their cost, variance and number.

    The customers are sorted by net cost per unit of demand, and the best prefix is taken. Its last may be fractional.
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
def _charge_sites(costs: Costs, relaxed: Relaxed, nodes: int) -> float:
    """Charge each free site so much that an allowed number opens, and return the refund. Any charge gives a bound."""
    limits, charge, span = costs.limits, 0.0, 1e-9
    for site in limits.free:
        span += 2 * abs(relaxed.lower[site])
    low, high = -span, span
    for _ in range(BISECTIONS):
        _cover(costs, relaxed, nodes)
        number = opened(limits, relaxed.chosen, False)
        if number > (limits.fewest if charge < 0 else limits.most):
            low = charge
        elif number < (limits.most if charge > 0 else limits.fewest):
            high = charge
        else:
            break
        step = (low + high) / 2 - charge
        charge += step
        for site in limits.free:
            relaxed.lower[site] += step
            relaxed.value[site] += step
    relaxed.charge[0], relaxed.charge[1] = charge, charge * (limits.most if charge > 0 else limits.fewest)
    return relaxed.charge[1]


@inner_kernel
def _cover(costs: Costs, relaxed: Relaxed, nodes: int) -> float:
    """Choose the cheapest sites that hold the total demand, and return a lower bound on their value."""
    uncovered, value, count = 0.0, 0.0, 0
    for demand in costs.demand:
        uncovered += demand
    for site in range(len(costs.fixed)):
        relaxed.chosen[site] = costs.usable[site] and relaxed.lower[site] <= 0
        if relaxed.chosen[site]:
            uncovered, value = uncovered - costs.capacity[site], value + relaxed.lower[site]
        elif costs.usable[site]:
            relaxed.items[count], relaxed.keys[count] = site, relaxed.lower[site] / costs.capacity[site]
            count += 1
    if uncovered <= 0:
        return value
    _sort(relaxed.keys, relaxed.items, count)
    return value + _branch(costs, relaxed, count, uncovered, nodes)


@inner_kernel
def _branch(costs: Costs, relaxed: Relaxed, count: int, uncovered: float, nodes: int) -> float:
    """Solve a covering knapsack by depth-first branch and bound. At the node limit, return the fractional bound."""
    items, path = relaxed.items, relaxed.path
    best, value, root = np.inf, 0.0, 0.0
    depth = rank = 0
    for node in range(nodes + count):
        bound, left = value, uncovered
        for later in range(rank, count):
            bound += relaxed.keys[later] * min(left, costs.capacity[items[later]])
            left -= costs.capacity[items[later]]
            if left <= 0:
                break
        root = root if node else bound
        if left <= 0 and bound < best:
            path[depth] = rank
            uncovered, value = uncovered - costs.capacity[items[rank]], value + relaxed.lower[items[rank]]
            depth, rank = depth + 1, rank + 1
            if uncovered > 0:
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
        uncovered, value = uncovered + costs.capacity[site], value - relaxed.lower[site]
    return root
