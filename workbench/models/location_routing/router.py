"""Find routes for a set of depots: the Python side of the annealing kernels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.core.search import Search
from workbench.models.location_routing.annealing import OPERATORS, Dials, anneal, settle
from workbench.models.location_routing.data import Data, Tour
from workbench.models.location_routing.recreate import Penalty
from workbench.models.location_routing.routes import new_routes
from workbench.models.location_routing.surroundings import new_work

SLICE = 2000  # steps between two reports
RESCUES = 3  # tries at a rising penalty, when an annealing has met no feasible tour
CHEAP = 3  # a depot that costs less than this many legs is opened and closed by the annealing itself


class Routed(NamedTuple):
    cost: float
    tour: Tour


class Router:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.data: Data = search.problem.data
        data, n = self.data, len(self.data.demand)
        self.routes, self.work = new_routes(data), new_work(data, search.rng)
        legs = data.travel[np.arange(n)[:, None], self.work.near[:, 1:6]]
        # The unit of temperature: a typical leg between neighbours.
        self.leg = float(legs.mean()) if legs.any() else float(self.work.entry["reach"].mean()) / 10 or 1.0
        self.cheap = data.may_open & (data.fixed < CHEAP * self.leg)
        self.forced_cost = float(data.fixed[data.must_open].sum())
        self.usual_penalty = self.leg / (float(data.demand.mean()) or 1.0)
        self.tours = np.empty((2, 2 * n + 1), np.int64)
        self.slice = SLICE if n <= 1000 else SLICE // 4
        self.tour, self.penalty = np.empty(0, np.int64), Penalty(0.0, 0.0)
        self.found = Routed(np.inf, self.tour)
        self.steps_taken, self.share_taken = 0, 0.0

    def adapt(self, tour: Tour, depots: Flags, tolls: Floats, strict: bool = False) -> Tour:
        """A whole tour from these depots that keeps what it can of another. Unless `strict` it may overload them."""
        self.routes.depot["price"], self.routes.depot["toll"] = np.where(depots, 0.0, np.inf), tolls
        prohibitive = self.search.problem.overload_price
        penalty = Penalty(prohibitive if strict else 3 * self.usual_penalty, 1e6 * prohibitive)
        length = settle(self.routes, self.work, tour, penalty, self.tours[0])
        return self.tours[0, :length].copy()

    def improve(self, tour: Tour, depots: Flags, steps: int, heat: tuple[float, float], end: float) -> Iterator[None]:
        """Anneal for these steps, or until the fraction `end` of the budget. The best feasible tour is left in `found`.

        `heat` holds the first and last temperature, in legs.
        """
        search, data = self.search, self.data
        self.routes.depot["price"] = np.where(data.must_open, 0.0, np.where(depots | self.cheap, data.fixed, np.inf))
        self.found, self.tour = Routed(np.inf, tour), tour
        self.penalty = Penalty(3 * self.usual_penalty, 10 * self.usual_penalty)
        start, taken, share = search.fraction, 0, 0.0
        while share < 1 and not search.done:
            count = max(1, min(self.slice, steps - taken))
            first, last = (heat[0] * (heat[1] / heat[0]) ** min(1, x) for x in (share, share + count / steps))
            self._anneal(count, first, last)
            taken += count
            share = max(taken / steps, (search.fraction - start) / max(end - start, 1e-9))
            yield
        for _ in range(RESCUES):
            if self.found.cost == np.inf and not search.done:
                self.penalty = Penalty(5 * self.penalty.depot, 5 * self.penalty.vehicle)
                self._anneal(max(1, min(self.slice, steps // 4)), heat[1], heat[1])
                yield

    def _anneal(self, steps: int, first: float, last: float) -> None:
        search, start = self.search, self.search.fraction
        steps, counts = search.allowance(steps), np.zeros((len(OPERATORS), 2), np.int64)
        dials = Dials(steps, self.leg * first, self.leg * last, self.found.cost - self.forced_cost)
        length, best_length, penalty, cost = anneal(
            self.routes, self.work, self.tour, dials, self.penalty, self.tours, counts
        )
        self.tour = self.tours[0, :length].copy()
        least, most = self.usual_penalty / 20, 1000 * search.problem.overload_price
        self.penalty = Penalty(*(min(max(price, least), most) for price in penalty))
        search.spend(steps)
        for operator, (tries, successes) in zip(OPERATORS, counts.tolist(), strict=True):
            search.count(operator, successes, tries)
        if best_length:
            self.found = Routed(cost + self.forced_cost, self.tours[1, :best_length].copy())
            search.offer(*self.found)
        if self.steps_taken > 100:  # the first call is slow for other reasons
            self.share_taken += search.fraction - start
        self.steps_taken += steps

    @property
    def last_cost(self) -> float:
        """The cost of `tour`, where the annealing ended, whether or not that is feasible."""
        return float(self.routes.whole["cost"][0]) + self.forced_cost

    def steps(self, share: float) -> int:
        """About how many steps this share of the budget holds."""
        if self.search.budget.time_limit is None:
            return max(1, int(share * (self.search.budget.evaluations or 0)))
        return max(1, int(share * self.steps_taken / self.share_taken)) if self.share_taken > 0 else self.slice
