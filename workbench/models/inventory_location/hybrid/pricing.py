"""Estimate the least cost of a set of open sites by the method of multipliers (Hestenes 1969).

1. Move each customer in turn to the open site that is cheapest for it, counting the penalties on load.
2. Raise the capacity prices of overloaded sites, and lower those of sites with room.
3. Every few sweeps, work out the Lagrangian value of the prices. That is the estimate.
4. Repeat until nothing changes, the estimate passes a cutoff, or the sweeps are used up.

Capacities are soft, as in an augmented Lagrangian method. Each site has a price on its capacity (a Lagrange
multiplier) and a quadratic penalty on its load.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inner_kernel, lean_kernel
from workbench.core.run.work import Work, filled
from workbench.models.inventory_location.costs import Costs, stock_cost
from workbench.models.sites.counting import idle_cost, opened

# WEIGHT is the penalty's weight, ONSET the load at which it starts, and COST the stock cost plus the penalty.
CAPACITY, CYCLE, SAFETY, PRICE, WEIGHT, ONSET, LOAD, VARIANCE, MEMBERS, COST = range(10)
LANES, BEST = range(2)


@bundle
class State(NamedTuple):
    site: Ints  # of each customer, or -1
    table: Floats  # a row per site, with the columns above
    totals: Floats  # the cost of the lanes in use, and the cost of `best`
    best: Ints  # the best feasible assignment met


def new_state(costs: Costs) -> State:
    customers, sites = costs.lane.shape
    table = np.zeros((sites, COST + 1))
    table[:, CAPACITY], table[:, CYCLE], table[:, SAFETY] = costs.capacity, costs.cycle, costs.safety
    return State(np.full(customers, -1, np.int64), table, np.zeros(2), np.full(customers, -1, np.int64))


@inner_kernel
def penalised_cost(table: Floats, site: int, demand: float, variance: float) -> float:
    """A site's stock cost plus its penalty, if this demand and variance were added to it.

    The penalty is a parabola in the load. It starts at ONSET, which is set so that its slope at capacity is PRICE.
    """
    load = table[site, LOAD] + demand
    excess = max(0.0, load - table[site, ONSET])
    penalty = 0.5 * table[site, WEIGHT] * excess * excess
    if table[site, CYCLE] + table[site, SAFETY] == 0:
        return penalty
    return penalty + stock_cost(table[site, CYCLE], table[site, SAFETY], load, table[site, VARIANCE] + variance)


@inner_kernel
def cost_change(table: Floats, site: int, demand: float, variance: float) -> float:
    return penalised_cost(table, site, demand, variance) - table[site, COST]


@inner_kernel
def add_load(table: Floats, site: int, demand: float, variance: float, members: float) -> float:
    """Add to a site, or with negative numbers take from it. Return the change in its penalised cost."""
    before = table[site, COST]
    table[site, COST] = penalised_cost(table, site, demand, variance)
    table[site, LOAD] += demand
    table[site, VARIANCE] += variance
    table[site, MEMBERS] += members
    return table[site, COST] - before


@inner_kernel
def reprice(table: Floats, site: int, rate: float) -> None:
    """Raise the price of an overloaded site, and lower that of one with room."""
    step = rate * table[site, WEIGHT] * (table[site, LOAD] - table[site, CAPACITY])
    table[site, PRICE] = max(0.0, table[site, PRICE] + step)
    table[site, ONSET] = table[site, CAPACITY] - table[site, PRICE] / table[site, WEIGHT]
    table[site, COST] = penalised_cost(table, site, 0.0, 0.0)


@inner_kernel
def recount(costs: Costs, state: State) -> None:
    """Count everything afresh, so that rounding errors do not pile up."""
    table = state.table
    for site in range(len(table)):
        table[site, LOAD] = table[site, VARIANCE] = table[site, MEMBERS] = 0.0
    state.totals[LANES] = 0.0
    for customer, site in enumerate(state.site):
        if site >= 0:
            table[site, LOAD] += costs.demand[customer]
            table[site, VARIANCE] += costs.variance[customer]
            table[site, MEMBERS] += 1
            state.totals[LANES] += costs.lane[customer, site]
    for site in range(len(table)):
        reprice(table, site, 0.0)


@inner_kernel
def true_cost(costs: Costs, state: State) -> float:
    """The cost without penalties."""
    table, cost = state.table, costs.sunk + state.totals[LANES]
    cost += idle_cost(costs.limits, costs.fixed, table[:, MEMBERS], 0.0)
    for site in range(len(table)):
        if table[site, MEMBERS] > 0:
            cost += costs.fixed[site]
            cost += stock_cost(table[site, CYCLE], table[site, SAFETY], table[site, LOAD], table[site, VARIANCE])
    return cost


@inner_kernel
def surplus(costs: Costs, state: State) -> int:
    """How many more sites are in use than may be."""
    return max(0, opened(costs.limits, state.table[:, MEMBERS], 0.0) - costs.limits.most)


@inner_kernel
def keep_if_best(costs: Costs, state: State, sites: Ints) -> bool:
    """Return whether these sites are within capacity. If they are, record the assignment if it is the best yet."""
    for site in sites:
        if state.table[site, LOAD] > state.table[site, CAPACITY]:
            return False
    cost = true_cost(costs, state)
    if cost < state.totals[BEST] * (1 - 1e-12) and surplus(costs, state) == 0:
        state.totals[BEST] = cost
        for customer, site in enumerate(state.site):
            state.best[customer] = site
    return True


ROUND = 3  # sweeps between estimates
STRENGTH = 1.5  # scales the penalty weights


@bundle
class Options(NamedTuple):
    ranked: Ints  # all sites, for each customer by the cost of the lane
    site: Ints  # the same for the open sites only
    length: Ints  # how many of those each customer can reach
    slopes: Floats  # what one more unit of demand, and of variance, costs at each site


def new_options(costs: Costs) -> Work[Options]:
    ranked = yield from filled(
        costs.lane.shape, np.int64, lambda rows: np.argsort(costs.lane[rows], axis=1, kind="stable")
    )
    return Options(ranked, np.empty_like(ranked), np.zeros(len(ranked), np.int64), np.zeros((2, ranked.shape[1])))


@lean_kernel
def price_sites(
    costs: Costs, state: State, options: Options, is_open: Flags, unit: float, first: int, stop: int, cutoff: float
) -> tuple[float, float, int, bool]:
    """Sweep the customers and adjust the prices in turn, from sweep `first` to `stop`.

    Return the estimate, the typical cost per unit of moving a customer, the sweeps made so far, and whether more are
    of no use. A later call takes that `unit` back. Without stock costs the estimate is a lower bound for these sites.
    If a customer can reach no open site, one is opened for it.
    """
    regret = _list_options(costs, state, options, is_open) if first == 0 else 0.0
    demand = variance = open_sites = 0.0
    for customer in range(len(state.site)):
        demand, variance = demand + costs.demand[customer], variance + costs.variance[customer]
    scale = demand if demand > 0 else 1.0
    for flag in is_open:
        open_sites += flag
    if first == 0:
        recount(costs, state)
        unit = max(regret, 1e-3 * true_cost(costs, state)) / scale or 1.0
    estimate = -np.inf
    for sweep in range(first, stop):
        if sweep % ROUND == 0:
            weight = STRENGTH * unit * open_sites / scale / (1 + sweep / 6)
            for site in range(len(is_open)):
                # The penalty must be more convex than the stock cost is concave, or sites fill and empty in turn.
                full = max(costs.capacity[site], 1e-6 * scale)
                curvature = stock_cost(costs.cycle[site], costs.safety[site], full, full * variance / scale) / full**2
                state.table[site, WEIGHT] = weight + curvature
                reprice(state.table, site, 0.0)
        moved = _sweep(costs, state, options)
        moved |= _adjust_prices(state.table, is_open)
        if sweep % ROUND == ROUND - 1 or sweep == stop - 1 or not moved:
            estimate = _estimate(costs, state, options)
            if estimate > cutoff or not moved:
                return estimate, unit, sweep + 1, True
    return estimate, unit, stop, False


@inner_kernel
def _list_options(costs: Costs, state: State, options: Options, is_open: Flags) -> float:
    """List each customer's open sites, and move it to the cheapest if its own is closed.

    Return the total regret: how much more the customers' second choices cost than their first.
    """
    for customer in range(len(state.site)):
        for site in options.ranked[customer]:
            if is_open[site] and costs.lane[customer, site] < np.inf:
                break
        else:
            is_open[options.ranked[customer, 0]] = True
    regret = 0.0
    for customer in range(len(state.site)):
        count = 0
        for site in options.ranked[customer]:
            options.site[customer, count] = site
            count += is_open[site]
        while costs.lane[customer, options.site[customer, count - 1]] == np.inf:
            count -= 1
        options.length[customer] = count
        first, second = options.site[customer, 0], options.site[customer, min(1, count - 1)]
        regret += costs.lane[customer, second] - costs.lane[customer, first]
        if state.site[customer] < 0 or not is_open[state.site[customer]]:
            state.site[customer] = first
    return regret


@inner_kernel
def _sweep(costs: Costs, state: State, options: Options) -> bool:
    """Move each customer in turn to the site that is best for it. Return whether any moved."""
    table, moved = state.table, False
    for customer, home in enumerate(state.site):
        demand, variance = costs.demand[customer], costs.variance[customer]
        best, least = home, (costs.lane[customer, home] - cost_change(table, home, -demand, -variance)) * (1 - 1e-9)
        for rank in range(options.length[customer]):
            site = options.site[customer, rank]
            if costs.lane[customer, site] >= least:
                break
            if site != home:
                cost = costs.lane[customer, site] + cost_change(table, site, demand, variance)
                if cost < least:
                    best, least = site, cost
        if best != home:
            add_load(table, home, -demand, -variance, -1.0)
            add_load(table, best, demand, variance, 1.0)
            state.site[customer], moved = best, True
    return moved


@inner_kernel
def _adjust_prices(table: Floats, is_open: Flags) -> bool:
    """Change each price in proportion to its site's overload, and return whether any changed.

    Only differences between prices move customers. So when spare room would push a price below 0, the other prices
    rise instead: all are shifted by one `level`, chosen so that their sum stays the same after clipping at 0.
    """
    total = count = 0.0
    for site in range(len(table)):
        total, count = total + table[site, PRICE] * is_open[site], count + is_open[site]
    level = total / count
    for _ in range(4):
        rest, count = total, 0.0
        for site in range(len(table)):
            if is_open[site]:
                wanted = table[site, PRICE] + table[site, WEIGHT] * (table[site, LOAD] - table[site, CAPACITY])
                rest, count = (rest - wanted, count) if wanted > level else (rest, count + 1)
        level = rest / count if count else level
    changed = False
    for site in range(len(table)):
        if is_open[site]:
            before = table[site, PRICE]
            table[site, PRICE] -= level
            reprice(table, site, 1.0)
            changed |= table[site, PRICE] != before
    return changed


@inner_kernel
def _estimate(costs: Costs, state: State, options: Options) -> float:
    """The Lagrangian value of the prices, with each square root replaced by its tangent at the present load."""
    table, slopes, value = state.table, options.slopes, costs.sunk
    for site in range(len(table)):
        load, variance = max(table[site, LOAD], 1e-12), max(table[site, VARIANCE], 1e-12)
        slopes[0, site] = table[site, PRICE] + costs.cycle[site] / (2 * np.sqrt(load))
        slopes[1, site] = costs.safety[site] / (2 * np.sqrt(variance))
        if table[site, MEMBERS] > 0:
            value += costs.fixed[site] - table[site, PRICE] * table[site, CAPACITY]
            value += stock_cost(costs.cycle[site], costs.safety[site], table[site, LOAD], table[site, VARIANCE]) / 2
    for customer in range(len(state.site)):
        least = np.inf
        for rank in range(options.length[customer]):
            site = options.site[customer, rank]
            if costs.lane[customer, site] >= least:
                break
            stock = slopes[0, site] * costs.demand[customer] + slopes[1, site] * costs.variance[customer]
            least = min(least, costs.lane[customer, site] + stock)
        value += least
    return value
