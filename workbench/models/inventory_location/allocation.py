"""Find a good assignment for a given set of sites."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.chance import new_stream
from workbench.core.search import Search
from workbench.models.inventory_location.chains import LONGEST, Arcs, Cooling, anneal, appraise
from workbench.models.inventory_location.costs import Costs
from workbench.models.inventory_location.pricing import new_options, settle
from workbench.models.inventory_location.state import BEST, LOAD, PRICE, STIFFNESS, VARIANCE, new_state

SETTLING = 24  # sweeps
FIRMNESS = 2.0
QUICK = 40  # sweeps
SLICE = 40_000  # chains in one call of the kernel
MOST_ARCS = 8  # of one customer
HEAT = 0.5
REACH = 10.0  # of an arc's reduced cost, in temperatures
CHILL = 0.3
SOFT = 3.0
HARDENING = 20.0
SOFTENING = 20.0
REPRICING = 0.02
LENGTH = 3


@dataclass(eq=False)
class Harmony:
    """A set of sites, and the best assignment known for it."""

    is_open: Flags
    sites: Ints
    prices: Floats  # of each site's capacity
    estimate: float  # of the best that the set can do
    unit: float  # what it typically costs to move one unit of demand
    score: float = math.inf  # with a penalty, unless `feasible`
    feasible: bool = False
    polishes: int = 0


class Allocator:
    """Each sweep over the customers is one evaluation, unless the work is not `counted`. Plans go to the search."""

    def __init__(self, search: Search, counted: bool = True) -> None:
        self._search, self._counted = search, counted
        self._costs: Costs = search.problem.costs
        self._state, self._options = new_state(self._costs), new_options(self._costs)
        self._state.books[:, STIFFNESS] = 1.0
        self._stream = new_stream(search.rng)
        self._mean_demand = float(self._costs.demand.mean()) or 1.0

    def _allowance(self, sweeps: int) -> int:
        return self._search.allowance(sweeps) if self._counted else sweeps

    def _spend(self, sweeps: int) -> None:
        self._search.spend(sweeps * self._counted)

    def settle(self, is_open: Flags, parent: Harmony | None = None, cutoff: float = math.inf) -> Harmony | None:
        """A new harmony, still without a score, or None if its estimate is above `cutoff`."""
        state, is_open = self._state, is_open.copy()
        state.site[:] = parent.sites if parent else -1
        state.books[:, PRICE] = parent.prices if parent else 0.0
        sweeps = self._allowance(SETTLING if parent else 2 * SETTLING)
        estimate, unit, sweeps = settle(self._costs, state, self._options, is_open, FIRMNESS, sweeps, cutoff)
        self._spend(sweeps)
        if estimate > cutoff:
            return None
        prices = np.where(is_open, state.books[:, PRICE], state.books[is_open, PRICE].mean())
        harmony = Harmony(is_open, state.site.copy(), prices, estimate, unit)
        self.consider(harmony, harmony.sites)
        return harmony

    def consider(self, harmony: Harmony, sites: Ints) -> None:
        """Give the harmony a complete assignment, if it is no worse than its own."""
        self._state.site[:] = sites
        cost, overload = appraise(self._costs, self._state)
        feasible = overload == 0
        if not feasible:
            cost = max(cost, harmony.estimate) + 2 * overload * (harmony.unit + harmony.prices.max())
        if (not feasible, cost) <= (not harmony.feasible, harmony.score):
            harmony.sites, harmony.score, harmony.feasible = self._state.site.copy(), cost, feasible
            if feasible:
                self._search.offer(cost, harmony.sites)

    def improve(
        self, harmony: Harmony, sweeps: int = 0, heat: float = 1.0, region: Flags | None = None
    ) -> Iterator[None]:
        """Anneal the assignment, with a pause after each slice. With a `region`, only those sites take part."""
        costs, state = self._costs, self._state
        sweeps = sweeps or QUICK
        state.site[:] = harmony.sites
        state.books[:, PRICE] = harmony.prices
        appraise(costs, state)
        arcs, temperature = self._arcs(harmony, np.flatnonzero(harmony.is_open if region is None else region), heat)
        softest = SOFT * temperature / self._mean_demand**2
        state.books[:, STIFFNESS], state.totals[BEST] = softest, math.inf
        rates = (CHILL ** (1 / sweeps), softest, math.exp(HARDENING / sweeps), math.exp(-SOFTENING / sweeps))
        plan = Cooling(temperature, *rates, REPRICING, LENGTH)
        record, start = np.zeros((LONGEST, 2), np.int64), 0
        while (count := self._allowance(min(sweeps - start, 1 + SLICE // (1 + len(arcs.site))))) > 0:
            anneal(costs, state, arcs, plan, self._stream, start, start + count, record)
            self._spend(count)
            start += count
            if state.totals[BEST] < math.inf or start == sweeps:
                current = state.site.copy()
                self.consider(harmony, state.best if state.totals[BEST] < math.inf else current)
                state.site[:] = current
            yield
        if self._counted:
            (tries, shifts), (_, chains) = (record[:, 0].sum(), record[0, 1]), record[1:].sum(axis=0)
            self._search.count("shift", shifts, tries)
            self._search.count("ejection chain", chains, tries - shifts)

    def _arcs(self, harmony: Harmony, sites: Ints, heat: float) -> tuple[Arcs, float]:
        """The moves that cost little at the sites' prices, and a temperature to suit the cheapest of them."""
        costs, books = self._costs, self._state.books
        column = np.full(len(books), -1)
        column[sites] = np.arange(len(sites))
        customers = np.flatnonzero(column[harmony.sites] >= 0)
        demand, variance = costs.demand[customers, None], costs.variance[customers, None]
        load, spread = books[sites, LOAD] + self._mean_demand, books[sites, VARIANCE] + (costs.variance.mean() or 1.0)
        reduced = costs.lane[customers[:, None], sites]
        reduced += demand * (harmony.prices[sites] + costs.cycle[sites] / (2 * np.sqrt(load)))
        reduced += variance * (costs.safety[sites] / (2 * np.sqrt(spread)))
        reduced -= reduced.min(axis=1, keepdims=True)
        ranked = np.sort(reduced, axis=1)
        regrets = np.sort(ranked[:, min(1, len(sites) - 1)])[: min(3 * len(sites), 1 + len(customers) * 2 // 3)]
        regrets = regrets[np.isfinite(regrets)]
        typical = max(regrets.sum() / max(1, len(regrets)), 0.01 * harmony.unit * self._mean_demand)
        temperature = float(HEAT * heat * typical)
        near = reduced <= np.minimum(REACH * temperature, ranked[:, min(MOST_ARCS, len(sites)) - 1, None])
        near[np.arange(len(customers)), column[harmony.sites[customers]]] = True
        near[near.sum(axis=1) < 2] = False
        rows, columns = np.nonzero(near)
        by_site, visitors = np.nonzero(near.T)
        first = np.searchsorted(customers[rows], np.arange(len(costs.demand) + 1))
        first_visitor = np.searchsorted(sites[by_site], np.arange(len(books) + 1))
        return Arcs(customers[rows], sites[columns], first, customers[visitors], first_visitor, sites), temperature
