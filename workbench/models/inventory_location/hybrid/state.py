"""An assignment under change. Capacities are soft: a site charges for its load by an augmented Lagrangian."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels import inner_kernel
from workbench.models.inventory_location.costs import Costs, stock_cost

CAPACITY, CYCLE, SAFETY, PRICE, STIFFNESS, KNEE, LOAD, VARIANCE, MEMBERS, CHARGE = range(10)
LANES, BEST = range(2)


class State(NamedTuple):
    site: Ints  # of each customer, or -1
    books: Floats  # a row per site, with the columns above
    totals: Floats  # the cost of the lanes in use, and the cost of `best`
    best: Ints  # the best feasible assignment met


def new_state(costs: Costs) -> State:
    customers, sites = costs.lane.shape
    books = np.zeros((sites, CHARGE + 1))
    books[:, CAPACITY], books[:, CYCLE], books[:, SAFETY] = costs.capacity, costs.cycle, costs.safety
    return State(np.full(customers, -1, np.int64), books, np.zeros(2), np.full(customers, -1, np.int64))


@inner_kernel
def charge(books: Floats, site: int, demand: float, variance: float) -> float:
    """A site's stock cost and penalty, were this demand and variance added to it.

    The penalty is a parabola that starts at the knee, and has the site's price as its slope at capacity.
    """
    load = books[site, LOAD] + demand
    excess = max(0.0, load - books[site, KNEE])
    penalty = 0.5 * books[site, STIFFNESS] * excess * excess
    if books[site, CYCLE] + books[site, SAFETY] == 0:
        return penalty
    return penalty + stock_cost(books[site, CYCLE], books[site, SAFETY], load, books[site, VARIANCE] + variance)


@inner_kernel
def change(books: Floats, site: int, demand: float, variance: float) -> float:
    return charge(books, site, demand, variance) - books[site, CHARGE]


@inner_kernel
def enter(books: Floats, site: int, demand: float, variance: float, members: float) -> float:
    """Add to a site, or with negative numbers take from it. Return the change in its charge."""
    before = books[site, CHARGE]
    books[site, CHARGE] = charge(books, site, demand, variance)
    books[site, LOAD] += demand
    books[site, VARIANCE] += variance
    books[site, MEMBERS] += members
    return books[site, CHARGE] - before


@inner_kernel
def reprice(books: Floats, site: int, rate: float) -> None:
    """Raise the price of an overloaded site, and lower that of one with room."""
    step = rate * books[site, STIFFNESS] * (books[site, LOAD] - books[site, CAPACITY])
    books[site, PRICE] = max(0.0, books[site, PRICE] + step)
    books[site, KNEE] = books[site, CAPACITY] - books[site, PRICE] / books[site, STIFFNESS]
    books[site, CHARGE] = charge(books, site, 0.0, 0.0)


@inner_kernel
def tally(costs: Costs, state: State) -> None:
    """Count everything afresh, so that rounding errors do not pile up."""
    books = state.books
    for site in range(len(books)):
        books[site, LOAD] = books[site, VARIANCE] = books[site, MEMBERS] = 0.0
    state.totals[LANES] = 0.0
    for customer, site in enumerate(state.site):
        if site >= 0:
            books[site, LOAD] += costs.demand[customer]
            books[site, VARIANCE] += costs.variance[customer]
            books[site, MEMBERS] += 1
            state.totals[LANES] += costs.lane[customer, site]
    for site in range(len(books)):
        reprice(books, site, 0.0)


@inner_kernel
def true_cost(costs: Costs, state: State) -> float:
    """The cost without penalties."""
    books, cost = state.books, costs.sunk + state.totals[LANES]
    for site in range(len(books)):
        if books[site, MEMBERS] > 0:
            cost += costs.fixed[site]
            cost += stock_cost(books[site, CYCLE], books[site, SAFETY], books[site, LOAD], books[site, VARIANCE])
    return cost


@inner_kernel
def keep_if_best(costs: Costs, state: State, sites: Ints) -> bool:
    """Return whether these sites are within capacity, and if so keep the assignment if none has been better."""
    for site in sites:
        if state.books[site, LOAD] > state.books[site, CAPACITY]:
            return False
    cost = true_cost(costs, state)
    if cost < state.totals[BEST] * (1 - 1e-12):
        state.totals[BEST] = cost
        for customer, site in enumerate(state.site):
            state.best[customer] = site
    return True
