"""Find routes for a set of depots: the Python side of the annealing kernels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.core.random import new_stream
from workbench.core.run.search import Search
from workbench.models.location_routing.data import Tour
from workbench.models.location_routing.hybrid.annealing import OPERATORS, Schedule, Slice, anneal, repair
from workbench.models.location_routing.hybrid.depot_sets import estimate, radial_costs
from workbench.models.location_routing.hybrid.recreate import Penalty
from workbench.models.location_routing.hybrid.routes import new_routes, read_tour
from workbench.models.location_routing.hybrid.workspace import new_work
from workbench.models.location_routing.problem import Routing

SLICE = 2000  # steps between two reports
RESCUES = 3  # tries at a rising penalty, when an annealing has met no feasible tour
CHEAP = 3  # a depot that costs less than this many legs is opened and closed by the annealing itself
NO_ROUTES = np.empty(0, np.int64)


class Routed(NamedTuple):
    cost: float
    tour: Tour


class Router:
    """Temperatures are in legs. A leg is the typical cost of travel between two neighbouring customers."""

    def __init__(self, search: Search[Routing]) -> None:
        self.search, self.data = search, search.problem.data
        data, n = self.data, len(self.data.demand)
        self.routes, self.work = new_routes(data), new_work(data, search.rng)
        self.costs = radial_costs(data, new_stream(search.rng))
        legs = data.travel[np.arange(n)[:, None], self.work.near[:, 1:6]]
        self.leg = float(legs.mean()) if legs.any() else float(self.work.entry["reach"].mean()) / 10 or 1.0
        self.cheap = data.may_open & (data.fixed < CHEAP * self.leg)
        self.forced_cost = float(data.fixed[data.must_open].sum())
        self.usual_penalty = self.leg / (float(data.demand.mean()) or 1.0)
        self.first_penalty = Penalty(3 * self.usual_penalty, 10 * self.usual_penalty)
        self.tours = np.empty((2, 2 * n + 1), np.int64)
        self.slice = SLICE if n <= 1000 else SLICE // 4
        self.tour, self.penalty = NO_ROUTES, self.first_penalty
        self.rest, self.found = Routed(0.0, NO_ROUTES), Routed(np.inf, NO_ROUTES)
        self.steps_taken, self.share_taken = 0, 0.0

    def construct(self) -> Tour:
        """A greedy tour from all depots that may open, which overloads them only where it must."""
        prohibitive = self.search.problem.overload_price
        return self._repair(NO_ROUTES, self.data.may_open, 0.0, Penalty(prohibitive, 1e6 * prohibitive))

    def adapt(self, tour: Tour, depots: Flags) -> Tour:
        """A complete tour from these depots that keeps what it can of `tour`. It may overload the depots."""
        multipliers = np.zeros(len(depots))
        estimate(self.data, self.costs, depots, np.inf, multipliers)
        penalty = Penalty(self.first_penalty.depot, 1e6 * self.search.problem.overload_price)
        return self._repair(tour, depots, multipliers, penalty)

    def mend(self, tour: Tour, depots: Flags) -> Routed:
        """Insert the missing customers, and leave the routes at their depots. The cost includes penalties."""
        tour = self._repair(tour, depots, np.inf, self.first_penalty)
        totals, overload = self.routes.totals[0], np.maximum(self.routes.depot["load"] - self.data.capacity, 0.0).sum()
        cost = totals["cost"] + self.first_penalty.vehicle * totals["excess"] + self.usual_penalty * overload
        return Routed(cost, tour)

    def _repair(self, tour: Tour, depots: Flags, multipliers: Floats | float, penalty: Penalty) -> Tour:
        depot = self.routes.depot
        depot["weight"] = 1.0
        depot["price"], depot["multiplier"], depot["capacity"] = (
            np.where(depots, 0.0, np.inf),
            multipliers,
            self.data.capacity,
        )
        return self.tours[0, : repair(self.routes, self.work, tour, penalty, self.tours[0])].copy()

    def improve(self, tour: Tour, depots: Flags, steps: int, schedule: Schedule, end: float = 1.0) -> Iterator[None]:
        """Anneal for these steps, or until the fraction `end` of the budget. The best tour is left in `found`."""
        self._set_aside(NO_ROUTES, depots)
        yield from self._cool(tour, steps, schedule, end)
        for _ in range(RESCUES):
            if self.found.cost == np.inf and not self.search.done:
                self.penalty = Penalty(5 * self.penalty.depot, 5 * self.penalty.vehicle)
                self._anneal(max(1, min(self.slice, steps // 4)), schedule, 1.0, 1.0)
                yield

    def rework(self, tour: Tour, depots: Flags, district: Flags, sweeps: float, schedule: Schedule) -> Iterator[None]:
        """Anneal a district alone, for `sweeps` steps per customer. The best whole tour is left in `found`."""
        self._set_aside(tour[~district], depots)
        if (self.routes.depot["capacity"] < 0).any():
            self._set_aside(NO_ROUTES, depots)
        else:
            tour = tour[district]
        yield from self._cool(tour, int(sweeps * np.count_nonzero(tour < len(self.data.demand))), schedule, 1.0)

    def _set_aside(self, rest: Tour, depots: Flags) -> None:
        """Fix the routes in `rest`. They pay for their depots, and the other routes get the capacity that is left."""
        data, depot = self.data, self.routes.depot
        depot["price"] = np.where(data.must_open, 0.0, np.where(depots | self.cheap, data.fixed, np.inf))
        depot["weight"] = 1.0
        read_tour(self.routes, rest)
        self.rest = Routed(float(self.routes.totals["cost"][0]) + self.forced_cost, rest)
        depot["price"][depot["routes"] > 0], depot["capacity"] = 0.0, data.capacity - depot["load"]

    def _cool(self, tour: Tour, steps: int, schedule: Schedule, end: float) -> Iterator[None]:
        search = self.search
        self.found, self.tour, self.penalty = Routed(np.inf, tour), tour, self.first_penalty
        start, taken, share = search.fraction, 0, 0.0
        while share < 1 and not search.done:
            count = max(1, min(self.slice, steps - taken))
            self._anneal(count, schedule, share, min(1.0, share + count / steps))
            taken += count
            share = max(taken / steps, (search.fraction - start) / max(end - start, 1e-9))
            yield

    def _anneal(self, steps: int, schedule: Schedule, start: float, stop: float) -> None:
        search, before = self.search, self.search.fraction
        steps, counts = search.allowance(steps), np.zeros((len(OPERATORS), 2), np.int64)
        schedule = Schedule(self.leg * schedule.first_temperature, self.leg * schedule.last_temperature, schedule.slack)
        part = Slice(steps, start, stop, self.found.cost - self.rest.cost)
        length, best_length, penalty, cost = anneal(
            self.routes, self.work, self.tour, schedule, part, self.penalty, self.tours, counts
        )
        self.tour = self.tours[0, :length].copy()
        least, most = self.usual_penalty / 20, 1000 * search.problem.overload_price
        self.penalty = Penalty(*(min(max(price, least), most) for price in penalty))
        search.spend(steps)
        for operator, (tries, successes) in zip(OPERATORS, counts.tolist(), strict=True):
            search.count(operator, successes, tries)
        if best_length:
            self.found = Routed(cost + self.rest.cost, np.append(self.rest.tour, self.tours[1, :best_length]))
            search.offer(*self.found)
        if self.steps_taken:  # the first call is slow for other reasons
            self.share_taken += search.fraction - before
        self.steps_taken += steps

    @property
    def last_cost(self) -> float:
        """The cost where the annealing ended, whether or not that is feasible."""
        return float(self.routes.totals["cost"][0]) + self.rest.cost

    def steps(self, share: float) -> int:
        """About how many steps this share of the budget holds."""
        if self.search.budget.time_limit is None:
            return max(1, int(share * (self.search.budget.evaluations or 0)))
        return max(1, int(share * self.steps_taken / self.share_taken)) if self.share_taken > 0 else self.slice
