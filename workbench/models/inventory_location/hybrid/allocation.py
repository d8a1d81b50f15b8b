"""The inner search of `hybrid`: find a good assignment of the customers to a given set of sites.

Capacity prices give a first assignment (pricing.py). Simulated annealing (Kirkpatrick et al. 1983) improves it, with
ejection chains (Glover 1996) as its moves. An arc is a customer and a site.

1. Draw an arc, and move its customer to its site.
2. Accept the chain if its change in cost passes the Metropolis test.
3. Otherwise eject the customer that is cheapest to move out of that site, and go back to step 2.
4. Undo a chain that has grown too long or too costly.
5. After each sweep over the arcs, lower the temperature and update the capacity prices and penalty weights.

The arcs are a candidate list, as in granular search (Toth and Vigo 2003): those whose reduced cost is within a few
temperatures, and the cheapest few into each site and out of it. The temperature follows from the smallest regrets,
which are what the customers who are easiest to move would lose by moving.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inline_kernel, lean_kernel
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.inventory_location.costs import Costs, repair_of
from workbench.models.inventory_location.hybrid.improvisation import obey_count
from workbench.models.inventory_location.hybrid.pricing import (
    BEST,
    CAPACITY,
    LANES,
    LOAD,
    MEMBERS,
    ONSET,
    PRICE,
    ROUND,
    VARIANCE,
    WEIGHT,
    Options,
    State,
    add_load,
    cost_change,
    keep_if_best,
    new_options,
    new_state,
    price_sites,
    recount,
    reprice,
    surplus,
    true_cost,
)
from workbench.models.inventory_location.hybrid.rounding import rounded
from workbench.models.inventory_location.problem import InventoryLocation

LONGEST = 4  # moves in a chain
SLACK = 2.0  # the most reduced cost that a chain may add, in temperatures
REPRICING = 0.4  # the share of a full step that the prices take after a sweep
MOST_WEIGHT = 1e12  # the limit on a penalty weight, as a multiple of its first value


@bundle
class Arcs(NamedTuple):
    """The pairs of customer and site that a search may use, sorted by customer."""

    customer: Ints
    site: Ints
    first: Ints  # each customer's first arc
    candidate: Ints  # the arcs' customers, sorted by site
    first_candidate: Ints  # where each site's customers start
    sites: Ints  # all that take part
    reduced: Floats  # by customer and site: the cost above the customer's best site, counting capacity prices
    chain: Ints  # scratch: each customer of the chain that is being tried, and the site that it left


class Cooling(NamedTuple):
    """The temperature and the penalty weight at the start, and the factors that change them after each sweep."""

    temperature: float
    cooling: float
    least_weight: float
    growth: float  # of the weight of an overloaded site
    decay: float  # of all weights, after a sweep that met a feasible assignment


@lean_kernel
def evaluate(costs: Costs, state: State) -> tuple[float, float, int]:
    """The cost of the assignment, its overload, and the number of sites that it uses too many."""
    recount(costs, state)
    overload = 0.0
    for site in range(len(state.table)):
        overload += max(0.0, state.table[site, LOAD] - state.table[site, CAPACITY])
    return true_cost(costs, state), overload, surplus(costs, state)


@lean_kernel
def anneal(
    costs: Costs, state: State, arcs: Arcs, schedule: Cooling, stream: Stream, start: int, stop: int, record: Ints
) -> None:
    """Make the sweeps from `start` to `stop`. `record` counts tries and successes by the length of the chain."""
    recount(costs, state)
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
                length, taken = _chain(costs, state, arcs, arc, threshold, slack)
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
def _chain(costs: Costs, state: State, arcs: Arcs, arc: int, threshold: float, slack: float) -> tuple[int, bool]:
    """Extend a chain until it costs less than `threshold`, or undo it. Return its length and whether it was accepted.

    The chain is given up once the reduced costs of its moves add up to more than `slack`.
    """
    table, customer, site = state.table, arcs.customer[arc], arcs.site[arc]
    chain, total, length = arcs.chain, 0.0, 0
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
        customer, site, cost = _ejection(costs, state, arcs, site, length)
        if customer < 0 or (length + 1 == LONGEST and total + cost >= threshold):
            break
    for link in range(length - 1, -1, -1):
        customer, site = chain[link, 0], chain[link, 1]
        _move(costs.lane, table, state.site, customer, costs.demand[customer], costs.variance[customer], site)
    return length, False


@inline_kernel
def _ejection(costs: Costs, state: State, arcs: Arcs, home: int, length: int) -> tuple[int, int, float]:
    """The cheapest move out of `home` by a customer who is not yet in the chain."""
    best, target, least = -1, -1, np.inf
    for index in range(arcs.first_candidate[home], arcs.first_candidate[home + 1]):
        customer = arcs.candidate[index]
        free = state.site[customer] == home
        for link in range(length):
            free &= arcs.chain[link, 0] != customer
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


TEMPERATURE = 0.5  # the temperature, as a share of what the cheapest moves cost
REACH = 5.0  # the highest reduced cost of an arc, in temperatures
MOST_ARCS = 8  # for one customer, within that reach
FEWEST_ARCS = 7  # into each site, and out of it


def choose_arcs(costs: Costs, state: State, sites: Ints, scale: float, least: float) -> tuple[Arcs, float]:
    """The arcs between `sites` and their present customers, and the starting temperature.

    `scale` multiplies the temperature, and so admits more arcs. `least` replaces a smaller mean regret.
    """
    column = np.full(len(state.table), -1)
    column[sites] = np.arange(len(sites))
    customers = np.flatnonzero(column[state.site] >= 0)
    reduced = _reduced_costs(costs, state.table, customers, sites)
    ranked = np.sort(reduced, axis=1)
    regrets = np.sort(ranked[:, min(1, len(sites) - 1)])[: min(3 * len(sites), 1 + len(customers) * 2 // 3)]
    regrets = regrets[np.isfinite(regrets)]
    temperature = float(TEMPERATURE * scale * max(regrets.sum() / max(1, len(regrets)), least))
    near = reduced <= np.minimum(REACH * temperature, ranked[:, min(MOST_ARCS, len(sites)) - 1, None])
    if len(customers):
        near |= _arcs_in_and_out(reduced, min(round(FEWEST_ARCS * max(scale, 1.0)), len(customers)))
    near[np.arange(len(customers)), column[state.site[customers]]] = True
    near[near.sum(axis=1) < 2] = False
    rows, columns = np.nonzero(near)
    by_site, candidates = np.nonzero(near.T)
    first = np.searchsorted(customers[rows], np.arange(len(costs.demand) + 1))
    first_candidate = np.searchsorted(sites[by_site], np.arange(len(column) + 1))
    arc_costs = np.zeros(costs.lane.shape)
    arc_costs[customers[rows], sites[columns]] = reduced[rows, columns]
    chain = np.empty((LONGEST, 2), np.int64)
    arcs = Arcs(customers[rows], sites[columns], first, customers[candidates], first_candidate, sites, arc_costs, chain)
    return arcs, temperature


def _reduced_costs(costs: Costs, table: Floats, customers: Ints, sites: Ints) -> Floats:
    """Each arc's cost above the customer's cheapest arc, counting the lane, the capacity price and added stock."""
    load = table[sites, LOAD] + (costs.demand.mean() or 1.0)
    variance = table[sites, VARIANCE] + (costs.variance.mean() or 1.0)
    reduced = costs.lane[customers[:, None], sites]
    reduced += costs.demand[customers, None] * (table[sites, PRICE] + costs.cycle[sites] / (2 * np.sqrt(load)))
    reduced += costs.variance[customers, None] * (costs.safety[sites] / (2 * np.sqrt(variance)))
    return reduced - reduced.min(axis=1, keepdims=True)


def _arcs_in_and_out(reduced: Floats, count: int) -> Flags:
    """The cheapest few arcs into each site and out of it, at any cost. Without them a remote site cannot fill."""
    rows, best = np.arange(len(reduced)), reduced.argmin(axis=1)
    inward = reduced.copy()
    inward[rows, best] = np.inf
    arcs = np.zeros(reduced.shape, bool)
    np.put_along_axis(arcs, np.argpartition(inward, count - 1, axis=0)[:count], True, axis=0)
    second = inward.argmin(axis=1)
    order = np.lexsort((inward[rows, second], best))
    leaving = order[rows - np.searchsorted(best[order], best[order]) < count]
    arcs[leaving, second[leaving]] = True
    arcs[rows, best] = True
    return arcs & np.isfinite(reduced)


PRICING_SWEEPS = 24  # sweeps to price a set
PRICED_LANES = 20_000_000  # lanes times sweeps in one call of the kernel
ROUNDING_SWEEPS = 60  # that take about as long as one rounding
FIRST_SWEEPS = 50  # sweeps of a first annealing
SLICE = 20_000  # chains in one call of the kernel
FINAL_TEMPERATURE = 0.3  # the last temperature, as a share of the first
LEAST_WEIGHT = 100.0  # the penalty weight at the start, in temperatures per squared mean demand
GROWTH, DECAY = 50.0, 30.0  # the most that the weight's logarithm can rise, and fall, in one annealing


@dataclass(eq=False)
class Harmony:
    """A set of sites, and the best assignment known for it."""

    is_open: Flags
    sites: Ints
    prices: Floats  # of each site's capacity
    estimate: float  # of the least cost with these sites
    unit: float  # what it typically costs to move one unit of demand
    score: float = math.inf  # with a penalty, unless `feasible`
    feasible: bool = False
    intensifications: int = 0


class Allocator:
    """Offers each feasible plan to the search. If `counted`, each sweep over the customers is one evaluation."""

    def __init__(self, search: Search[InventoryLocation], counted: bool = True) -> None:
        self._search, self._counted = search, counted
        self._costs = search.problem.costs
        self._state = new_state(self._costs)
        self._state.table[:, WEIGHT] = 1.0
        self._stream = new_stream(search.rng)
        self.repair = repair_of(self._costs) if len(self._costs.limits.free) else None
        self._mean_demand = float(self._costs.demand.mean()) or 1.0
        self._options: Options | None = None

    def _ranked(self) -> Work[Options]:
        if self._options is None:
            self._options = yield from new_options(self._costs)
        return self._options

    def _allowance(self, sweeps: int) -> int:
        return self._search.allowance(sweeps) if self._counted else sweeps

    def _spend(self, sweeps: int) -> None:
        self._search.spend(sweeps * self._counted)

    def counted(self, is_open: Flags, site_bounds: Floats) -> Flags:
        """The set, with sites opened or closed until their number is allowed. Those with low bounds are preferred."""
        if self.repair is not None:
            is_open = is_open.copy()
            obey_count(self.repair, site_bounds, self._stream, is_open)
        return is_open

    def estimate(self, is_open: Flags, parent: Harmony | None = None, cutoff: float = math.inf) -> Work[Harmony | None]:
        """Price a set of sites and return its first harmony, or None if its estimate is above `cutoff`."""
        state, is_open = self._state, is_open.copy()
        state.site[:] = parent.sites if parent else -1
        state.table[:, PRICE] = parent.prices if parent else 0.0
        sweeps = self._allowance(PRICING_SWEEPS if parent else 2 * PRICING_SWEEPS)
        unit, made, stride = 0.0, 0, ROUND * (1 + PRICED_LANES // (ROUND * self._costs.lane.size))
        options = yield from self._ranked()
        while True:
            stop = min(sweeps, made + stride)
            estimate, unit, made, ended = price_sites(self._costs, state, options, is_open, unit, made, stop, cutoff)
            if ended or made == sweeps:
                break
            yield
        self._spend(made)
        if estimate > cutoff:
            return None
        prices = np.where(is_open, state.table[:, PRICE], state.table[is_open, PRICE].mean())
        harmony = Harmony(is_open, state.site.copy(), prices, estimate, unit)
        self.consider(harmony, harmony.sites)
        return harmony

    def consider(self, harmony: Harmony, sites: Ints) -> None:
        """Give the harmony a complete assignment, if it is no worse than its own."""
        self._state.site[:] = sites
        cost, overload, surplus = evaluate(self._costs, self._state)
        feasible = overload == 0 and surplus == 0
        if not feasible:
            cost = max(cost, harmony.estimate) * (1 + surplus) + 2 * overload * (harmony.unit + harmony.prices.max())
        if (not feasible, cost) <= (not harmony.feasible, harmony.score):
            harmony.sites, harmony.score, harmony.feasible = self._state.site.copy(), cost, feasible
            if feasible:
                self._search.offer(cost, harmony.sites)

    def round(self, harmony: Harmony) -> Iterator[None]:
        """Assign the customers by way of flows (rounding.py)."""
        costs, state = self._costs, self._state
        state.site[:], state.table[:, PRICE] = harmony.sites, harmony.prices
        evaluate(costs, state)
        customers, sites = np.flatnonzero(costs.demand), np.flatnonzero(state.table[:, MEMBERS])
        if costs.capacity[sites].sum() < costs.demand.sum():
            sites = np.flatnonzero(harmony.is_open)
        reduced, assignment = _reduced_costs(costs, state.table, customers, sites), harmony.sites.copy()
        assignment[customers] = sites[(yield from rounded(costs, customers, sites, reduced, harmony.prices[sites]))]
        self._spend(self._allowance(ROUNDING_SWEEPS))
        self.consider(harmony, assignment)
        yield

    def improve(
        self, harmony: Harmony, sweeps: int = FIRST_SWEEPS, scale: float = 1.0, region: Flags | None = None
    ) -> Iterator[None]:
        """Anneal the assignment, and yield after each slice.

        `scale` multiplies the temperature. With a `region`, only those sites take part.
        """
        costs, state = self._costs, self._state
        state.site[:] = harmony.sites
        state.table[:, PRICE] = harmony.prices
        evaluate(costs, state)
        sites = np.flatnonzero(harmony.is_open if region is None else region)
        arcs, temperature = choose_arcs(costs, state, sites, scale, 0.01 * harmony.unit * self._mean_demand)
        least_weight = LEAST_WEIGHT * temperature / self._mean_demand**2
        state.table[:, WEIGHT], state.totals[BEST] = least_weight, math.inf
        growth, decay = math.exp(GROWTH / sweeps), math.exp(-DECAY / sweeps)
        schedule = Cooling(temperature, FINAL_TEMPERATURE ** (1 / sweeps), least_weight, growth, decay)
        record, start = np.zeros((LONGEST, 2), np.int64), 0
        while (count := self._allowance(min(sweeps - start, 1 + SLICE // (1 + len(arcs.site))))) > 0:
            anneal(costs, state, arcs, schedule, self._stream, start, start + count, record)
            self._spend(count)
            start += count
            if state.totals[BEST] < math.inf or start == sweeps:
                current = state.site.copy()
                self.consider(harmony, state.best if state.totals[BEST] < math.inf else current)
                state.site[:] = current
            yield
        if self._counted:
            tries, shifts, chains = record[:, 0].sum(), record[0, 1], record[1:, 1].sum()
            self._search.count("shift", shifts, tries)
            self._search.count("ejection chain", chains, tries - shifts)
