"""Find routes for a set of depots: the Python side of the annealing kernels."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.random import new_stream
from workbench.core.run.search import Search
from workbench.models.location_routing.arrays import fleet_capacity
from workbench.models.location_routing.data import Data, Fleet, Tour, used_depots
from workbench.models.location_routing.hybrid.annealing import OPERATORS, Schedule, Slice, anneal, repair
from workbench.models.location_routing.hybrid.depot_sets import RadialCosts, estimate, radial_costs
from workbench.models.location_routing.hybrid.draft import new_draft
from workbench.models.location_routing.hybrid.penalties import Penalty
from workbench.models.location_routing.hybrid.routes import new_routes, read_tour
from workbench.models.location_routing.hybrid.workspace import new_work
from workbench.models.location_routing.infeasibility import servable
from workbench.models.location_routing.problem import Routing

SLICE = 2000  # steps between two reports
RESCUES = 3  # tries at a rising penalty, when an annealing has met no feasible tour
CHEAP = 3  # a depot that costs less than this many legs is opened and closed by the annealing itself
NO_ROUTES = np.empty(0, np.int64)


class Routed(NamedTuple):
    cost: float
    tour: Tour


class Area(NamedTuple):
    """What a router works on: a whole case, or a region of a large one."""

    data: Data
    fleet: Fleet
    given: Floats  # the distances before any huge one was cut short
    whole: bool


def typical_leg(area: Area, matrix: Floats, near: Ints) -> float:
    """The mean from a customer to its five nearest, where there are roads."""
    pairs = np.arange(len(near))[:, None], near[:, 1:6]
    legs = matrix[pairs][area.fleet.distance[pairs] == area.given[pairs]]
    return float(legs.mean()) if legs.any() else 0.0


class Router:
    """Temperatures are in legs. A leg is the typical cost of travel between two neighbouring customers."""

    operators: tuple[str, ...] = OPERATORS
    leg_time = 1.0

    def __init__(self, search: Search[Routing], area: Area) -> None:
        self.search, self.area, self.capacity = search, area, area.data.capacity
        # Kernels on sets and districts need no fleet, and are compiled once for all cases.
        self.data = data = area.data._replace(
            capacity=np.minimum(self.capacity, fleet_capacity(area.fleet)), fleet=None
        )
        self._set_up()
        n = len(data.demand)
        self.leg = typical_leg(area, data.travel, self.work.near) or float(self.work.entry["reach"].mean()) / 10 or 1.0
        self.cheap = data.may_open & (data.fixed < CHEAP * self.leg) & (data.most == data.may_open.sum())
        self.usual_penalty = self.leg / (float(data.demand.mean()) or 1.0)
        self.first_penalty = Penalty(4 * self.usual_penalty, 12 * self.usual_penalty, 3 * self.leg / self.leg_time)
        self.tours = np.empty((2, 2 * n + 1), np.int64)
        self.tour, self.penalty, self.paid, self.record = NO_ROUTES, self.first_penalty, data.must_open, np.inf
        self.rest, self.found = Routed(0.0, NO_ROUTES), Routed(np.inf, NO_ROUTES)
        self.steps_taken, self.share_taken = 0, 0.0

    @cached_property
    def servable(self) -> Flags:
        return servable(self.area.data, self.area.fleet)

    @cached_property
    def costs(self) -> RadialCosts:
        return radial_costs(self.data, self.area.fleet, self.servable, new_stream(self.search.rng))

    def construct(self, depots: Flags) -> Tour:
        """A greedy tour from these depots, which overloads them only where it must."""
        prohibitive = self.search.problem.overload_price
        return self._repair(NO_ROUTES, depots, 0.0, Penalty(prohibitive, 1e6 * prohibitive, self._strict_time))

    def adapt(self, tour: Tour, depots: Flags) -> Tour:
        """A complete tour from these depots that keeps what it can of `tour`. It may overload the depots."""
        multipliers = np.zeros(len(depots))
        estimate(self.data, self.costs, depots, np.inf, multipliers)
        penalty = Penalty(self.first_penalty.depot, 1e6 * self.search.problem.overload_price, self._strict_time)
        return self._repair(tour, depots, multipliers, penalty)

    @property
    def _strict_time(self) -> float:
        return 1e3 * self.search.problem.overload_price * self.first_penalty.time / self.usual_penalty

    def mend(self, tour: Tour, depots: Flags) -> Routed:
        """Insert the missing customers, and leave the routes at their depots. The cost includes penalties."""
        tour = self._repair(tour, depots, np.inf, self.first_penalty)
        overload = np.maximum(self.routes.depot["load"] - self.capacity, 0.0).sum()
        return Routed(self._cost(self.first_penalty) + self.usual_penalty * overload, tour)

    def _repair(self, tour: Tour, depots: Flags, multipliers: Floats | float, penalty: Penalty) -> Tour:
        depot = self.routes.depot
        depot["weight"], depot["price"], depot["capacity"] = 1.0, np.where(depots, 0.0, np.inf), self.capacity
        return self.tours[0, : self._repaired(tour, multipliers, penalty)].copy()

    def improve(self, tour: Tour, depots: Flags, steps: int, schedule: Schedule, end: float = 1.0) -> Iterator[None]:
        """Anneal for these steps, or until the fraction `end` of the budget. The best tour is left in `found`."""
        self._set_aside(NO_ROUTES, depots)
        yield from self._cool(tour, steps, schedule, end)
        for _ in range(RESCUES):
            if self.found.cost == np.inf and not self.search.done:
                self.penalty = Penalty._make(5 * price for price in self.penalty)
                self._anneal(max(1, min(SLICE, steps // 4)), schedule, 1.0, 1.0)
                yield

    def rework(self, tour: Tour, depots: Flags, district: Flags, sweeps: float, schedule: Schedule) -> Iterator[None]:
        """Anneal a district alone, for `sweeps` steps per customer. The best whole tour is left in `found`."""
        self._set_aside(tour[~district], depots)
        if self.rest.cost == np.inf or (self.routes.depot["capacity"] < 0).any():
            self._set_aside(NO_ROUTES, depots)
        else:
            tour = tour[district]
        customers = int(np.count_nonzero(tour < len(self.data.demand)))
        yield from self._cool(tour, int(sweeps * max(1, customers)), schedule, 1.0)

    def _set_aside(self, rest: Tour, depots: Flags) -> None:
        """Fix the routes in `rest`. They pay for their depots, and the other routes get the capacity that is left."""
        data, depot = self.data, self.routes.depot
        # Under a least number of sites an idle one may have to pay, so closing one gains the annealing nothing.
        self.paid = depots if data.fewest > data.must_open.sum() else data.must_open
        depot["price"] = np.where(self.paid, 0.0, np.where(depots | self.cheap, data.fixed, np.inf))
        depot["weight"] = 1.0
        self.rest = Routed(self._fix(rest) + float(data.fixed[self.paid].sum()), rest)
        depot["price"][depot["routes"] > 0], depot["capacity"] = 0.0, self.capacity - depot["load"]

    def _cool(self, tour: Tour, steps: int, schedule: Schedule, end: float) -> Iterator[None]:
        search = self.search
        self.found, self.tour, self.penalty, self.record = Routed(np.inf, tour), tour, self.first_penalty, np.inf
        start, taken, share = search.fraction, 0, 0.0
        while share < 1 and not search.done:
            count = max(1, min(SLICE, steps - taken))
            self._anneal(count, schedule, share, min(1.0, share + count / steps))
            taken += count
            share = max(taken / steps, (search.fraction - start) / max(end - start, 1e-9))
            yield

    def _anneal(self, steps: int, schedule: Schedule, start: float, stop: float) -> None:
        search, before = self.search, self.search.fraction
        steps, counts = search.allowance(steps), np.zeros((len(self.operators), 2), np.int64)
        schedule = Schedule(self.leg * schedule.first_temperature, self.leg * schedule.last_temperature, schedule.slack)
        part = Slice(steps, start, stop, self.record)
        length, best_length, penalty, self.record = self._annealed(schedule, part, counts)
        self.tour = self.tours[0, :length].copy()
        least, most = self.usual_penalty / 20, 1000 * search.problem.overload_price
        scales = 1.0, 1.0, self.leg / self.leg_time / self.usual_penalty
        self.penalty = Penalty(
            *(min(max(p, least * scale), most * scale) for p, scale in zip(penalty, scales, strict=True))
        )
        search.spend(steps)
        for operator, (tries, successes) in zip(self.operators, counts.tolist(), strict=True):
            search.count(operator, successes, tries)
        if best_length >= 0:
            self._keep(self.record + self.rest.cost, np.append(self.rest.tour, self.tours[1, :best_length]))
        if self.steps_taken:  # the first call is slow for other reasons
            self.share_taken += search.fraction - before
        self.steps_taken += steps

    def _keep(self, cost: float, tour: Tour) -> None:
        if self.paid is not self.data.must_open:
            fixed, charged = self.data.fixed, self.paid | used_depots(tour, self.data)
            cost += float(fixed[self.search.problem.open_depots(tour)].sum() - fixed[charged].sum())
        if cost <= self.found.cost:
            self.found = Routed(cost, tour)
            if self.area.whole:
                self.search.offer(cost, tour)

    def cost_of(self, tour: Tour) -> float:
        """Of these routes and their handling. It is infinite if they break a rule."""
        depot = self.routes.depot
        depot["price"], depot["capacity"] = 0.0, self.capacity
        cost = self._fix(tour)
        return np.inf if (depot["load"] > self.capacity).any() else cost

    @property
    def last_cost(self) -> float:
        """The cost where the annealing ended, whether or not that is feasible."""
        return self._cost(Penalty(0.0, 0.0, 0.0)) + self.rest.cost

    def steps(self, share: float) -> int:
        """About how many steps this share of the budget holds."""
        if self.search.budget.time_limit is None:
            return max(1, int(share * (self.search.budget.evaluations or 0)))
        return max(1, int(share * self.steps_taken / self.share_taken)) if self.share_taken > 0 else SLICE

    # What follows calls the kernels. A router for fleets has its own.

    def _set_up(self) -> None:
        self.routes, self.work = new_routes(self.data), new_work(self.data, self.search.rng)
        self.draft = new_draft(self.routes)

    def _fix(self, rest: Tour) -> float:
        """Read routes that will stay as they are. Return their cost, which is infinite if they break a rule."""
        read_tour(self.routes, rest)
        return np.inf if self.routes.totals["overfull"][0] else float(self.routes.totals["cost"][0])

    def _repaired(self, tour: Tour, multipliers: Floats | float, penalty: Penalty) -> int:
        self.routes.depot["multiplier"] = multipliers
        return repair(self.routes, self.work, self.draft, tour, penalty, self.tours[0])

    def _annealed(self, schedule: Schedule, part: Slice, counts: Ints) -> tuple[int, int, Penalty, float]:
        return anneal(self.routes, self.work, self.draft, self.tour, schedule, part, self.penalty, self.tours, counts)

    def _cost(self, penalty: Penalty) -> float:
        """Of the routes as the kernels left them, with the penalties on vehicles."""
        totals = self.routes.totals[0]
        return float(totals["cost"] + penalty.vehicle * totals["excess"])
