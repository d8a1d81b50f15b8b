"""An assignment during the search, with its running totals.

Capacities are soft, as in an augmented Lagrangian method. Each site has a price on its capacity (a Lagrange
multiplier) and a quadratic penalty on its load.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import inner_kernel
from workbench.models.inventory_location.costs import Costs, stock_cost
from workbench.models.sites.counting import idle_cost, opened

# WEIGHT is the penalty's weight, ONSET the load at which it starts, and COST the stock cost plus the penalty.
CAPACITY, CYCLE, SAFETY, PRICE, WEIGHT, ONSET, LOAD, VARIANCE, MEMBERS, COST = range(10)
LANES, BEST = range(2)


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
