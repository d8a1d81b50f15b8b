"""Find a good assignment for a given set of sites."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.random import new_stream
from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import Costs
from workbench.models.inventory_location.hybrid.arcs import choose_arcs
from workbench.models.inventory_location.hybrid.chains import LONGEST, Cooling, anneal, appraise
from workbench.models.inventory_location.hybrid.pricing import new_options, settle
from workbench.models.inventory_location.hybrid.state import BEST, PRICE, STIFFNESS, new_state

SETTLING = 24  # sweeps to price a set
FIRMNESS = 1.5  # of the penalties meanwhile
QUICK = 50  # sweeps of a first annealing
SLICE = 20_000  # chains in one call of the kernel
CHILL = 0.3  # the last temperature, as a share of the first
SOFTEST = 100.0  # the stiffness at the start, in temperatures per squared mean demand
HARDENING, SOFTENING = 50.0, 30.0  # of the stiffness's logarithm, if every sweep changed it the same way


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
        self, harmony: Harmony, sweeps: int = QUICK, heat: float = 1.0, region: Flags | None = None
    ) -> Iterator[None]:
        """Anneal the assignment, with a pause after each slice. With a `region`, only those sites take part."""
        costs, state = self._costs, self._state
        state.site[:] = harmony.sites
        state.books[:, PRICE] = harmony.prices
        appraise(costs, state)
        sites = np.flatnonzero(harmony.is_open if region is None else region)
        arcs, temperature = choose_arcs(costs, state, sites, heat, 0.01 * harmony.unit * self._mean_demand)
        softest = SOFTEST * temperature / self._mean_demand**2
        state.books[:, STIFFNESS], state.totals[BEST] = softest, math.inf
        hardening, softening = math.exp(HARDENING / sweeps), math.exp(-SOFTENING / sweeps)
        plan = Cooling(temperature, CHILL ** (1 / sweeps), softest, hardening, softening)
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
            tries, shifts, chains = record[:, 0].sum(), record[0, 1], record[1:, 1].sum()
            self._search.count("shift", shifts, tries)
            self._search.count("ejection chain", chains, tries - shifts)
