"""The inner search of `hybrid`: find a good assignment of the customers to a given set of sites.

1. `estimate` prices the sites' capacities, which gives a first assignment and an estimate of the best (pricing.py).
2. `improve` anneals that assignment (chains.py) on a short list of candidate moves (arcs.py).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.random import new_stream
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.inventory_location.costs import repair_of
from workbench.models.inventory_location.hybrid.arcs import choose_arcs
from workbench.models.inventory_location.hybrid.chains import LONGEST, Cooling, anneal, evaluate
from workbench.models.inventory_location.hybrid.improvisation import obey_count
from workbench.models.inventory_location.hybrid.pricing import ROUND, Options, new_options, price_sites
from workbench.models.inventory_location.hybrid.state import BEST, PRICE, WEIGHT, new_state
from workbench.models.inventory_location.problem import InventoryLocation

PRICING_SWEEPS = 24  # sweeps to price a set
PRICED_LANES = 20_000_000  # lanes times sweeps in one call of the kernel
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
        self.repair = repair_of(self._costs)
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
        if len(self._costs.limits.free):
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
