"""Lagrangian relaxation with subgradient optimisation (Fisher 1981).

The relaxed rule is that each customer has exactly one warehouse. Each customer gets a Lagrange multiplier instead.

1. Solve the relaxed problem at the trial multipliers. Its value is a lower bound.
2. Blend its subgradient into a running mean, as the volume algorithm does (Barahona and Anbil 2000).
3. If the value is the best so far, keep these multipliers. After several steps without gain, shrink the step size.
4. Step from the best multipliers along the mean subgradient to get the next trial, and repeat.

A site earns a customer's multiplier by serving that customer, so the relaxed problem splits by site:

1. For each site, find the customers that give it the lowest net cost within its capacity.
2. Open the cheapest sites that together hold the total demand. This is a covering knapsack problem.
   If the number of sites is limited, one more multiplier is charged for each open site, and found by bisection.
3. Work out the subgradient: for each customer, 1 minus the number of open sites that serve it.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.errors import NoPlanError
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import ZERO, inner_kernel, lean_kernel
from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import Costs, ceiling
from workbench.models.inventory_location.problem import InventoryLocation
from workbench.models.sites.counting import opened

MOST_SLOPES = 12
BISECTIONS = 36


@bundle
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
    taken: Ints
    heap: Ints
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
        taken=np.zeros(customers, np.int64),
        heap=np.zeros(most, np.int64),
        keys=np.zeros(most),
        slopes=np.zeros(MOST_SLOPES),
        values=np.zeros(MOST_SLOPES),
        path=np.zeros(sites, np.int64),
    )


@lean_kernel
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
                relaxed.subgradient[relaxed.taken[rank]] -= min(1.0, left - rank)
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

    The customers are taken by net cost per unit of demand, into `taken`, and the best prefix counts. Its last may be
    fractional.
    """
    waiting = ZERO
    for customer in relaxed.items[:count]:
        net = relaxed.net[customer] + slope * costs.variance[customer]
        relaxed.heap[waiting], relaxed.keys[waiting] = customer, net / max(costs.demand[customer], 1e-300)
        waiting += net < 0
    _make_heap(relaxed, waiting)
    best = (0.0, 0.0, 0.0)
    linear = load = variance = 0.0
    for rank in range(waiting):
        customer = relaxed.taken[rank] = _pop(relaxed, waiting - rank)
        room = costs.capacity[site] - load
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
def _make_heap(relaxed: Relaxed, count: int) -> None:
    """Of the first items of `heap`, by their `keys`. A site has room for few customers, so it sorts only those."""
    for place in range(count // 2 - 1, -1, -1):
        _sink(relaxed, place, count)


@inner_kernel
def _pop(relaxed: Relaxed, count: int) -> int:
    least = relaxed.heap[0]
    relaxed.heap[0], relaxed.keys[0] = relaxed.heap[count - 1], relaxed.keys[count - 1]
    _sink(relaxed, ZERO, count - 1)
    return least


@inner_kernel
def _sink(relaxed: Relaxed, place: int, count: int) -> None:
    keys, heap = relaxed.keys, relaxed.heap
    key, item = keys[place], heap[place]
    while 2 * place + 1 < count:
        left, right = 2 * place + 1, min(2 * place + 2, count - 1)
        child = right if keys[right] < keys[left] else left
        if keys[child] >= key:
            break
        keys[place], heap[place], place = keys[child], heap[child], child
    keys[place], heap[place] = key, item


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
    uncovered, value, count = 0.0, 0.0, ZERO
    for demand in costs.demand:
        uncovered += demand
    for site in range(len(costs.fixed)):
        relaxed.chosen[site] = costs.usable[site] and relaxed.lower[site] <= 0
        if relaxed.chosen[site]:
            uncovered, value = uncovered - costs.capacity[site], value + relaxed.lower[site]
        elif costs.usable[site]:
            relaxed.heap[count], relaxed.keys[count] = site, relaxed.lower[site] / costs.capacity[site]
            count += 1
    if uncovered <= 0:
        return value
    _make_heap(relaxed, count)
    for rank in range(count):
        relaxed.items[rank] = _pop(relaxed, count - rank)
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
            bound += relaxed.lower[items[later]] * min(left / costs.capacity[items[later]], 1.0)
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


FIRST_STEP_SIZE = 0.1
LAST_STEP_SIZE = 1e-3
PATIENCE = 8  # steps without gain before the step size shrinks
BLEND = 0.12  # the weight of the newest subgradient
NODES = 1000  # the node limit of the covering knapsack; every 50th step gets 100 times as many, for a tighter bound


class Relaxation:
    """The state of the subgradient method.

    Attributes:
        multipliers: The best so far, one for each customer.
        base, site_bounds: A plan costs at least `base` plus the `site_bounds` of the sites that it opens.
        charge: The multiplier on the number of sites, which is part of each free site's bound.
        chosen: The sites that the latest relaxed solution opens.
        open_rate: How often each site was chosen in recent steps.
    """

    def __init__(self, search: Search[InventoryLocation]) -> None:
        self._search = search
        self._costs = costs = search.problem.costs
        self._relaxed = new_relaxed(costs)
        self._ceiling = ceiling(costs)
        at_capacity = (costs.fixed + costs.cycle * np.sqrt(costs.capacity)) / costs.capacity
        self.multipliers = self._trial = (costs.lane + np.outer(costs.demand, at_capacity)).min(axis=1)
        self._weights = 0.2 + costs.demand / (costs.demand.mean() or 1.0)
        self._direction = np.zeros(len(costs.demand))
        self._value, self._stalls = -math.inf, 0
        self.step_size = FIRST_STEP_SIZE
        self.steps = 0
        self.chosen = self._relaxed.chosen
        self.base, self.site_bounds = 0.0, np.zeros(len(costs.fixed))
        self.charge = 0.0
        self.open_rate = np.zeros(len(costs.fixed))

    @property
    def converged(self) -> bool:
        return self.step_size < LAST_STEP_SIZE or self._search.proved

    def step(self) -> None:
        """One iteration, which is one evaluation. Its bound goes to the search."""
        search, relaxed = self._search, self._relaxed
        value, bound = relax(self._costs, relaxed, self._trial, NODES * (100 if self.steps % 50 == 49 else 1))
        if bound > self._ceiling * 1.001:
            reason = "The demands cannot be fitted into the warehouses that their lanes reach."
            raise NoPlanError(reason + search.problem.rules.remedy, proved=True)
        search.spend(1)
        search.prove(bound)
        self.steps += 1
        blend = max(BLEND, 1 / self.steps)
        self._direction += blend * (relaxed.subgradient - self._direction)
        self.open_rate += max(BLEND / 4, 1 / self.steps) * (self.chosen - self.open_rate)
        scaled = self._weights * self._direction
        if value > self._value:
            self._value, self._stalls, self.multipliers = value, 0, self._trial
            self.charge, refund = relaxed.charge.tolist()
            self.base = self._costs.sunk + float(self.multipliers.sum()) - refund
            self.site_bounds = relaxed.lower.copy()
            if scaled @ relaxed.subgradient >= 0:
                self.step_size = min(2.0, 1.2 * self.step_size)
        else:
            self._stalls += 1
            if self._stalls % PATIENCE == 0:
                self.step_size *= 0.6
        upper = min(search.score, 2 * self._ceiling)
        gap = min(max(upper - self._value, 0.0), 0.05 * max(self._value, 0.05 * upper))
        self._trial = self.multipliers + self.step_size * gap / max(float(scaled @ self._direction), 0.01) * scaled
