"""Simulated annealing (Kirkpatrick et al. 1983) of the assignment, with ejection chains (Glover 1996) as its moves.

1. Draw an arc, and move its customer to its site.
2. Accept the chain if its change in cost passes the Metropolis test.
3. Otherwise eject the customer that is cheapest to move out of that site, and go back to step 2.
4. Undo a chain that has grown too long or too costly.
5. After each sweep over the arcs, lower the temperature and update the capacity prices and penalty weights.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import inline_kernel, kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.models.inventory_location.costs import Costs
from workbench.models.inventory_location.hybrid.state import (
    CAPACITY,
    LANES,
    LOAD,
    ONSET,
    WEIGHT,
    State,
    add_load,
    cost_change,
    keep_if_best,
    recount,
    reprice,
    surplus,
    true_cost,
)

LONGEST = 4  # moves in a chain
SLACK = 2.0  # the most reduced cost that a chain may add, in temperatures
REPRICING = 0.4  # the share of a full step that the prices take after a sweep
MOST_WEIGHT = 1e12  # the limit on a penalty weight, as a multiple of its first value


class Arcs(NamedTuple):
    """The pairs of customer and site that a search may use, sorted by customer."""

    customer: Ints
    site: Ints
    first: Ints  # each customer's first arc
    candidate: Ints  # the arcs' customers, sorted by site
    first_candidate: Ints  # where each site's customers start
    sites: Ints  # all that take part
    reduced: Floats  # by customer and site: the cost above the customer's best site, counting capacity prices


class Cooling(NamedTuple):
    """The temperature and the penalty weight at the start, and the factors that change them after each sweep."""

    temperature: float
    cooling: float
    least_weight: float
    growth: float  # of the weight of an overloaded site
    decay: float  # of all weights, after a sweep that met a feasible assignment


@kernel
def evaluate(costs: Costs, state: State) -> tuple[float, float, int]:
    """The cost of the assignment, its overload, and the number of sites that it uses too many."""
    recount(costs, state)
    overload = 0.0
    for site in range(len(state.table)):
        overload += max(0.0, state.table[site, LOAD] - state.table[site, CAPACITY])
    return true_cost(costs, state), overload, surplus(costs, state)


@kernel
def anneal(
    costs: Costs, state: State, arcs: Arcs, schedule: Cooling, stream: Stream, start: int, stop: int, record: Ints
) -> None:
    """Make the sweeps from `start` to `stop`. `record` counts tries and successes by the length of the chain."""
    recount(costs, state)
    chain = np.empty((LONGEST, 2), np.int64)
    table = state.table
    for sweep in range(start, stop):
        temperature = schedule.temperature * schedule.cooling**sweep
        feasible = keep_if_best(costs, state, arcs.sites)
        for _ in range(len(arcs.site)):
            arc = below(stream, len(arcs.site))
            customer, site = arcs.customer[arc], arcs.site[arc]
            home = state.site[customer]
            # A move with a high reduced cost is tried only if it may end an overload.
            urgent = (table[home, LOAD] > table[home, CAPACITY]) | (table[site, LOAD] > table[site, CAPACITY])
            slack = temperature * (np.inf if urgent else SLACK)
            if (home != site) & (arcs.reduced[customer, site] - arcs.reduced[customer, home] < slack):
                threshold = -temperature * np.log(1 - uniform(stream))
                length, taken = _chain(costs, state, arcs, arc, threshold, slack, chain)
                record[length - 1, 0] += 1
                if taken:
                    record[length - 1, 1] += 1
                    feasible |= keep_if_best(costs, state, arcs.sites)
        for site in arcs.sites:
            if feasible:
                table[site, WEIGHT] = max(schedule.least_weight, table[site, WEIGHT] * schedule.decay)
            elif table[site, LOAD] > table[site, CAPACITY]:
                table[site, WEIGHT] = min(schedule.least_weight * MOST_WEIGHT, table[site, WEIGHT] * schedule.growth)
            reprice(table, site, REPRICING)


@inline_kernel
def _chain(
    costs: Costs, state: State, arcs: Arcs, arc: int, threshold: float, slack: float, chain: Ints
) -> tuple[int, bool]:
    """Extend a chain until it costs less than `threshold`, or undo it. Return its length and whether it was accepted.

    The chain is given up once the reduced costs of its moves add up to more than `slack`.
    """
    table, customer, site = state.table, arcs.customer[arc], arcs.site[arc]
    total, length = 0.0, 0
    while True:
        chain[length, 0], chain[length, 1] = customer, state.site[customer]
        slack -= arcs.reduced[customer, site] - arcs.reduced[customer, state.site[customer]]
        total += _move(costs.lane, table, state.site, customer, costs.demand[customer], costs.variance[customer], site)
        length += 1
        if total < threshold:
            for link in range(length):
                customer = chain[link, 0]
                state.totals[LANES] += costs.lane[customer, state.site[customer]] - costs.lane[customer, chain[link, 1]]
            return length, True
        if length == LONGEST or slack < 0 or (length > 1 and table[site, LOAD] <= table[site, ONSET]):
            break
        customer, site, cost = _ejection(costs, state, arcs, site, chain, length)
        if customer < 0 or (length + 1 == LONGEST and total + cost >= threshold):
            break
    for link in range(length - 1, -1, -1):
        customer, site = chain[link, 0], chain[link, 1]
        _move(costs.lane, table, state.site, customer, costs.demand[customer], costs.variance[customer], site)
    return length, False


@inline_kernel
def _ejection(costs: Costs, state: State, arcs: Arcs, home: int, chain: Ints, length: int) -> tuple[int, int, float]:
    """The cheapest move out of `home` by a customer who is not yet in the chain."""
    best, target, least = -1, -1, np.inf
    for index in range(arcs.first_candidate[home], arcs.first_candidate[home + 1]):
        customer = arcs.candidate[index]
        free = state.site[customer] == home
        for link in range(length):
            free &= chain[link, 0] != customer
        if not free:
            continue
        demand, variance = costs.demand[customer], costs.variance[customer]
        relief = cost_change(state.table, home, -demand, -variance) - costs.lane[customer, home]
        for arc in range(arcs.first[customer], arcs.first[customer + 1]):
            site = arcs.site[arc]
            cost = relief + costs.lane[customer, site] + cost_change(state.table, site, demand, variance)
            if cost < least and site != home:
                best, target, least = customer, site, cost
    return best, target, least


@inline_kernel
def _move(lane: Floats, table: Floats, sites: Ints, customer: int, demand: float, variance: float, site: int) -> float:
    home, sites[customer] = sites[customer], site
    at_sites = add_load(table, home, -demand, -variance, -1.0) + add_load(table, site, demand, variance, 1.0)
    return lane[customer, site] - lane[customer, home] + at_sites
