"""Annealing by ejection chains: a customer moves in, another makes room by moving on, and so forth."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels import inline_kernel, kernel
from workbench.core.random import Stream, below, uniform
from workbench.models.inventory_location.costs import Costs
from workbench.models.inventory_location.hybrid.state import (
    CAPACITY,
    KNEE,
    LANES,
    LOAD,
    STIFFNESS,
    State,
    change,
    enter,
    keep_if_best,
    reprice,
    tally,
    true_cost,
)

LONGEST = 4  # moves in a chain
LEEWAY = 2.0  # temperatures
REPRICING = 0.4  # of a full step of the prices
STIFFEST = 1e12  # times the stiffness at the start


class Arcs(NamedTuple):
    """The pairs of customer and site that a search may use, sorted by customer."""

    customer: Ints
    site: Ints
    first: Ints  # each customer's first arc
    visitor: Ints  # the arcs' customers, sorted by site
    first_visitor: Ints
    sites: Ints  # all that take part
    reduced: Floats  # by customer and site: how much more than the customer's best it costs, at the sites' prices


class Cooling(NamedTuple):
    """The temperature and the stiffness of penalties at the start, and the factors that change them after a sweep."""

    temperature: float
    cooling: float
    softest: float
    hardening: float  # of a site that is overloaded
    softening: float  # of all sites, if none is


@kernel
def appraise(costs: Costs, state: State) -> tuple[float, float]:
    """The cost of the assignment, and its overload."""
    tally(costs, state)
    overload = 0.0
    for site in range(len(state.books)):
        overload += max(0.0, state.books[site, LOAD] - state.books[site, CAPACITY])
    return true_cost(costs, state), overload


@kernel
def anneal(
    costs: Costs, state: State, arcs: Arcs, plan: Cooling, stream: Stream, start: int, stop: int, record: Ints
) -> None:
    """Make the sweeps from `start` to `stop`. `record` counts tries and successes by the length of the chain."""
    tally(costs, state)
    trail = np.empty((LONGEST, 2), np.int64)
    books = state.books
    for sweep in range(start, stop):
        temperature = plan.temperature * plan.cooling**sweep
        feasible = keep_if_best(costs, state, arcs.sites)
        for _ in range(len(arcs.site)):
            arc = below(stream, len(arcs.site))
            customer, site = arcs.customer[arc], arcs.site[arc]
            home = state.site[customer]
            # A move that is dear at the sites' prices is worth a look only if it may end an overload.
            urgent = (books[home, LOAD] > books[home, CAPACITY]) | (books[site, LOAD] > books[site, CAPACITY])
            leeway = temperature * (np.inf if urgent else LEEWAY)
            if (home != site) & (arcs.reduced[customer, site] - arcs.reduced[customer, home] < leeway):
                threshold = -temperature * np.log(1 - uniform(stream))
                length, taken = _chain(costs, state, arcs, arc, threshold, leeway, trail)
                record[length - 1, 0] += 1
                if taken:
                    record[length - 1, 1] += 1
                    feasible |= keep_if_best(costs, state, arcs.sites)
        for site in arcs.sites:
            if feasible:
                books[site, STIFFNESS] = max(plan.softest, books[site, STIFFNESS] * plan.softening)
            elif books[site, LOAD] > books[site, CAPACITY]:
                books[site, STIFFNESS] = min(plan.softest * STIFFEST, books[site, STIFFNESS] * plan.hardening)
            reprice(books, site, REPRICING)


@inline_kernel
def _chain(
    costs: Costs, state: State, arcs: Arcs, arc: int, threshold: float, leeway: float, trail: Ints
) -> tuple[int, bool]:
    """Follow a chain until it costs less than `threshold`, or undo it. Return its length and whether it stands.

    The chain is given up once the reduced costs of its moves add up to more than `leeway`.
    """
    books, customer, site = state.books, arcs.customer[arc], arcs.site[arc]
    total, length = 0.0, 0
    while True:
        trail[length, 0], trail[length, 1] = customer, state.site[customer]
        leeway -= arcs.reduced[customer, site] - arcs.reduced[customer, state.site[customer]]
        total += _move(costs.lane, books, state.site, customer, costs.demand[customer], costs.variance[customer], site)
        length += 1
        if total < threshold:
            for link in range(length):
                customer = trail[link, 0]
                state.totals[LANES] += costs.lane[customer, state.site[customer]] - costs.lane[customer, trail[link, 1]]
            return length, True
        if length == LONGEST or leeway < 0 or (length > 1 and books[site, LOAD] <= books[site, KNEE]):
            break
        customer, site, cost = _ejection(costs, state, arcs, site, trail, length)
        if customer < 0 or (length + 1 == LONGEST and total + cost >= threshold):
            break
    for link in range(length - 1, -1, -1):
        customer, site = trail[link, 0], trail[link, 1]
        _move(costs.lane, books, state.site, customer, costs.demand[customer], costs.variance[customer], site)
    return length, False


@inline_kernel
def _ejection(costs: Costs, state: State, arcs: Arcs, home: int, trail: Ints, length: int) -> tuple[int, int, float]:
    """The cheapest move out of `home` by a customer who is not yet in the chain."""
    best, target, least = -1, -1, np.inf
    for visit in range(arcs.first_visitor[home], arcs.first_visitor[home + 1]):
        customer = arcs.visitor[visit]
        free = state.site[customer] == home
        for link in range(length):
            free &= trail[link, 0] != customer
        if not free:
            continue
        demand, variance = costs.demand[customer], costs.variance[customer]
        relief = change(state.books, home, -demand, -variance) - costs.lane[customer, home]
        for arc in range(arcs.first[customer], arcs.first[customer + 1]):
            site = arcs.site[arc]
            cost = relief + costs.lane[customer, site] + change(state.books, site, demand, variance)
            if cost < least and site != home:
                best, target, least = customer, site, cost
    return best, target, least


@inline_kernel
def _move(lane: Floats, books: Floats, sites: Ints, customer: int, demand: float, variance: float, site: int) -> float:
    home, sites[customer] = sites[customer], site
    charges = enter(books, home, -demand, -variance, -1.0) + enter(books, site, demand, variance, 1.0)
    return lane[customer, site] - lane[customer, home] + charges
