"""Solve the vehicle routing problem (VRP) of a set of depots: the Python side of the annealing."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.random import new_stream
from workbench.core.run.search import Search
from workbench.models.location_routing.arrays import (
    Tour,
    fleet_capacity,
    left_out,
    unmet_costs,
    used_depots,
)
from workbench.models.location_routing.hybrid.annealing import Schedule, Slice, Start, anneal
from workbench.models.location_routing.hybrid.area import Area
from workbench.models.location_routing.hybrid.basic import Draft, new_draft
from workbench.models.location_routing.hybrid.fleet.ledger import Ledger, new_ledger
from workbench.models.location_routing.hybrid.fleet.start import ranked_pairs
from workbench.models.location_routing.hybrid.routes import Penalty, new_routes
from workbench.models.location_routing.hybrid.ruin import GIVE_UP, OPERATORS, new_work, prefer_same_hours, set_members
from workbench.models.location_routing.hybrid.surrogate import RadialCosts, radial_costs, rents
from workbench.models.location_routing.infeasibility import servable
from workbench.models.location_routing.problem import Routing

SLICE = 2000  # steps between two reports
RESCUES = 3  # tries at a rising penalty, when an annealing has met no feasible tour
CHEAP = 3  # in legs: the fixed cost below which a depot is cheap
USUAL_GAIN = 10  # in legs: the usual penalties hold back a step that gains so much by breaking a limit
DWARFING = 1000  # in legs: penalties could not adapt to a higher cost in time
EAGERNESS = 5.0  # of a fresh plan: it starts with too many customers served, as dropping some is the easier move
MANY = 300  # customers, from which a case with a fleet is slow: annealing takes long to mend a poor start
FEASIBLE, SLOW_FEASIBLE = Penalty(0.1, 0.25, 0.3), Penalty(0.9, 0.7, 0.7)  # shares of the steps
SLOW_GROWTH = Penalty(1.04, 1.05, 1.05)
SLOW_FLOOR = 2  # times the usual penalty on depots: below it whole routes rush into a full one, and return at a loss
SURROUNDING = 15  # the neighbours that tell how sparse a customer's surroundings are
RIVALS, FEW = 4, 125  # see `any_member`; among so few customers there are none, as each has its turn often enough
SLOW_RIVALS = 2
HOUR_APART = 0.25  # the hours of driving that an hour between two windows counts as
NO_ROUTES = np.empty(0, np.int64)


class Routed(NamedTuple):
    cost: float
    tour: Tour


class VrpSolver:
    """For a basic case. Temperatures are in legs: a leg is the typical cost of travel between two neighbours."""

    operators: tuple[str, ...] = OPERATORS[:GIVE_UP]
    growth = Penalty(1.06, 1.07, 1.0)
    leg_time = 1.0
    engine: tuple[Draft | None, Ledger | None]

    def __init__(self, search: Search[Routing], area: Area, whole: bool) -> None:
        self.search, self.area, self.whole, self.capacity = search, area, whole, area.data.capacity
        # Kernels on sets and districts need no fleet, and are compiled once for all cases.
        self.data = data = area.data._replace(
            capacity=np.minimum(self.capacity, fleet_capacity(area.fleet)), fleet=None
        )
        self.slow = area.data.fleet is not None and len(data.demand) >= MANY
        self.growth, self.wanted = (SLOW_GROWTH, SLOW_FEASIBLE) if self.slow else (self.growth, FEASIBLE)
        self._set_up()
        self.rivals = SLOW_RIVALS if self.slow else RIVALS if len(data.demand) > FEW else 0
        self.leg = self._typical(data.travel) or float(self.work.entry["reach"].mean()) / 10 or 1.0
        self.sparseness = self._sparseness() if self.slow else np.ones(len(data.demand))
        self.usual_penalty = self.leg / (float(data.demand.mean()) or 1.0)
        self.usual = Penalty(4 * self.usual_penalty, 12 * self.usual_penalty, 3 * self.leg / self.leg_time)
        price = search.problem.overload_price
        self.strict = Penalty(price, 1e6 * price, 1e3 * price * self.usual.time / self.usual_penalty)
        self.prices = np.nan_to_num(unmet_costs(area.data), posinf=0.0)
        gains = area.fleet.kind["fixed_cost"].max(), np.ptp(data.handling) * data.demand.max()
        self.dwarfing = float(max(gains)) if max(gains) > DWARFING * self.leg else 0.0
        self.least, self.dearest_left = np.inf, float(self.prices.max())  # of the best plan so far
        self.tours = np.empty((2, 2 * len(data.demand) + 1), np.int64)
        self.tour, self.penalty, self.paid, self.record = NO_ROUTES, self.usual, data.must_open, np.inf
        self.rest, self.found = Routed(0.0, NO_ROUTES), Routed(np.inf, NO_ROUTES)
        self.steps_taken, self.share_taken = 0, 0.0

    def _nearest_legs(self, matrix: Floats, count: int) -> tuple[Floats, Flags]:
        """From each customer to so many of its nearest, and whether there is a road."""
        pairs = np.arange(len(self.work.near))[:, None], self.work.near[:, 1 : 1 + count]
        return matrix[pairs], self.area.fleet.distance[pairs] == self.area.given[pairs]

    def _typical(self, matrix: Floats) -> float:
        """The mean from a customer to its five nearest, where there are roads."""
        legs, roads = self._nearest_legs(matrix, 5)
        return float(legs[roads].mean()) if legs[roads].any() else 0.0

    def _sparseness(self) -> Floats:
        """By customer: how many times longer than usual the legs around it are, and at least 1.

        Steps there start so many times hotter. A temperature that suits the towns would freeze the routes between them.
        """
        legs, roads = self._nearest_legs(self.data.travel, SURROUNDING)
        spacing = legs.sum(axis=1, where=roads) / np.maximum(1, roads.sum(axis=1))
        return np.maximum(1.0, spacing / (spacing.mean() or 1.0))

    @property
    def first_penalty(self) -> Penalty:
        """It matches what breaking a limit could gain: a vehicle less, say, or a customer that is still left out."""
        scale = max(1.0, max(self.dwarfing, self.dearest_left) / (USUAL_GAIN * self.leg))
        return Penalty._make(scale * price for price in self.usual)

    @property
    def cheap(self) -> Flags:
        """The depots that the annealing opens and closes itself. Any is cheap that one customer more would pay for."""
        data = self.data
        unlimited = data.most == data.may_open.sum()
        return data.may_open & (data.fixed < max(CHEAP * self.leg, self.dearest_left)) & unlimited

    @cached_property
    def servable(self) -> Flags:
        return servable(self.area.data, self.area.fleet)

    @cached_property
    def costs(self) -> RadialCosts:
        return radial_costs(self.data, self.area.fleet, self.servable, new_stream(self.search.rng))

    def construct(self, depots: Flags) -> Tour:
        """A greedy tour from these depots, which overloads them only where it must."""
        return self._repair(Start(NO_ROUTES, EAGERNESS), depots, 0.0, self.strict)

    def start(self, depots: Flags, depot_of: Ints) -> Tour:
        """The best tour that is quick to build. With a fleet, annealing is slow to mend a greedy one."""
        if self.area.data.fleet is None or self.area.fleet.kind["max_trips"].max() > 1:
            return self.construct(depots)
        pairs = ranked_pairs(self.data, self.area.fleet, self.work.near, depot_of)
        return self._repair(Start(NO_ROUTES, EAGERNESS, pairs), depots, np.inf, self.strict)

    def adapt(self, tour: Tour, depots: Flags) -> Tour:
        """A complete tour from these depots that keeps what it can of `tour`. It may overload the depots."""
        penalty = self.strict._replace(depot=self.first_penalty.depot)
        return self._repair(Start(tour, EAGERNESS), depots, rents(self.data, self.costs, depots), penalty)

    def mend(self, tour: Tour, depots: Flags) -> Routed:
        """Insert the missing customers, and leave the routes at their depots. The cost includes penalties."""
        tour = self._repair(Start(tour, 1.0), depots, np.inf, self.first_penalty)
        overload = np.maximum(self.routes.depot["load"] - self.capacity, 0.0).sum()
        return Routed(self._cost(self.first_penalty) + self.usual_penalty * overload, tour)

    def _repair(self, start: Start, depots: Flags, multipliers: Floats | float, penalty: Penalty) -> Tour:
        depot = self.routes.depot
        depot["weight"], depot["price"], depot["capacity"] = 1.0, np.where(depots, 0.0, np.inf), self.capacity
        self._free_vehicles(aside=False)
        return self._read(start, penalty, multipliers)

    def _read(self, start: Start, penalty: Penalty, multipliers: Floats | float = np.inf) -> Tour:
        """Give the kernels these routes, without a step. Return what they have made of them."""
        self.multipliers[:], still = multipliers, Slice(0, 0.0, 0.0, -np.inf, self.growth, self.wanted)
        schedule, counts = Schedule(1.0, 1.0, 0.0), np.empty((0, 2), np.int64)
        length, *_ = anneal(self.routes, self.work, *self.engine, start, schedule, still, penalty, self.tours, counts)
        return self.tours[0, :length].copy()

    def improve(self, tour: Tour, depots: Flags, steps: int, schedule: Schedule, end: float = 1.0) -> Iterator[None]:
        """Anneal for these steps, or until the fraction `end` of the budget. The best tour is left in `found`."""
        self._set_aside(NO_ROUTES, depots)
        yield from self._cool(tour, steps, schedule, end)
        # Where a high price is what keeps a limit broken, a last try at strict penalties will pay it.
        for rescue in range(RESCUES + bool(self.dwarfing or self.prices.any())):
            if self.found.cost == np.inf and not self.search.done:
                self.penalty = Penalty._make(5 * price for price in self.penalty) if rescue < RESCUES else self.strict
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
        # Closing a paid depot gains the annealing nothing. Under a least number of sites an idle one may have to pay,
        # and to close a very dear one it would overload the others. A slow case has no steps to spend on trying that.
        dear = data.fewest > data.must_open.sum() or (data.fixed > DWARFING * self.leg) | (data.fixed < 0)
        self.paid = data.must_open | (depots & (dear | (self.slow & ~self.cheap)))
        depot["price"] = np.where(self.paid, 0.0, np.where(depots | self.cheap, data.fixed, np.inf))
        depot["weight"] = 1.0
        self.rest = Routed(self._fix(rest) + float(data.fixed[data.must_open].sum()), rest)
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
        part = Slice(steps, start, stop, self.record, self.growth, self.wanted)
        set_members(self.work, self._members(), self.rivals)
        self.work.entry["heat"][: len(self.sparseness)] = self.sparseness ** (1 - start)
        self.multipliers[:] = np.inf
        length, best_length, penalty, self.record = anneal(
            self.routes, self.work, *self.engine, Start(self.tour), schedule, part, self.penalty, self.tours, counts
        )
        self.tour = self.tours[0, :length].copy()
        if self.slow:
            penalty = penalty._replace(depot=max(penalty.depot, SLOW_FLOOR * self.usual.depot))
        least, most = self.usual_penalty / 20, 1000 * search.problem.overload_price
        scales = 1.0, 1.0, self.leg / self.leg_time / self.usual_penalty
        self.penalty = Penalty(
            *(min(max(p, least * scale), most * scale) for p, scale in zip(penalty, scales, strict=True))
        )
        search.spend(steps)
        for operator, (tries, successes) in zip(self.operators, counts.tolist(), strict=True):
            search.count(operator, successes, tries)
        if best_length >= 0:
            self._keep(self.tours[1, :best_length].copy())
        if self.steps_taken:  # the first call is slow for other reasons
            self.share_taken += search.fraction - before
        self.steps_taken += steps

    def _keep(self, routes: Tour) -> None:
        """Take the annealing's record, with the rest of the plan and the true cost of its depots."""
        data, tour = self.data, np.append(self.rest.tour, routes)
        if self.dwarfing:  # such a cost leaves rounding errors in a running sum
            self._read(Start(routes), self.penalty)
            self.record = self._cost(Penalty(0.0, 0.0, 0.0))
        used = used_depots(tour, data)
        is_open = self.search.problem.open_depots(tour) if self.whole else used
        cost = self.record + self.rest.cost + float(data.fixed[is_open & ~data.must_open & (self.paid | ~used)].sum())
        if cost <= self.found.cost:
            self.found = Routed(cost, tour)
            if self.whole:
                self.search.offer(cost, tour, self.area.outward)
        if cost < self.least:
            self.least, self.dearest_left = cost, float(self.prices[left_out(tour, data)].max(initial=0.0))

    def cost_of(self, tour: Tour) -> float:
        """Of these routes and their handling. It is infinite if they break a rule."""
        depot = self.routes.depot
        depot["price"], depot["capacity"] = 0.0, self.capacity
        cost = self._fix(tour)
        return np.inf if (depot["load"] > self.capacity).any() else cost

    @property
    def last_cost(self) -> float:
        """The cost where the annealing ended, whether or not that is feasible."""
        paid = float(self.data.fixed[self.paid & ~self.data.must_open].sum())
        return self._cost(Penalty(0.0, 0.0, 0.0)) + self.rest.cost + paid

    def steps(self, share: float) -> int:
        """About how many steps this share of the budget holds."""
        if self.search.budget.time_limit is None:
            return max(1, int(share * (self.search.budget.evaluations or 0)))
        return max(1, int(share * self.steps_taken / self.share_taken)) if self.share_taken > 0 else SLICE

    # What follows depends on the engine.

    def _set_up(self) -> None:
        self.routes, self.work = new_routes(self.data), new_work(self.data, self.search.rng)
        self.engine, self.multipliers = (new_draft(self.routes), None), self.routes.depot["multiplier"]

    def _members(self) -> Ints:
        """The customers at which steps may begin."""
        return self.tour[self.tour < len(self.data.demand)]

    def _fix(self, rest: Tour) -> float:
        """Read routes that will stay as they are. Return their cost, which is infinite if they break a rule."""
        self._read(Start(rest), self.usual)
        return np.inf if self.routes.totals["overfull"][0] else float(self.routes.totals["cost"][0])

    def _free_vehicles(self, aside: bool) -> None:
        """Forget the routes that were fixed. A basic case keeps no count of its vehicles."""

    def _cost(self, penalty: Penalty) -> float:
        """Of the routes as the kernels left them, with the penalties on vehicles."""
        totals = self.routes.totals[0]
        return float(totals["cost"] + penalty.vehicle * totals["excess"])


class FleetSolver(VrpSolver):
    """For every rule. Its rings hold distances, not costs: the ledger prices each route by its vehicle."""

    operators = OPERATORS
    growth = Penalty(1.1, 1.05, 1.05)

    def __init__(self, search: Search[Routing], area: Area, whole: bool) -> None:
        super().__init__(search, area, whole)
        prefer_same_hours(self.work, area.fleet, HOUR_APART / self.ledger.distance_time)

    def _set_up(self) -> None:
        data, fleet, n = self.data, self.area.fleet, len(self.data.demand)
        in_distance = data._replace(travel=fleet.distance)
        self.routes, self.work = new_routes(in_distance), new_work(in_distance, self.search.rng)
        trips = (fleet.distance[:n, n:] + fleet.distance[n:, :n].T).min(axis=1)
        self.work.entry["reach"][:n] = fleet.kind["fixed_cost"].min() + fleet.kind["distance_cost"].min() * trips
        self.leg_time = fleet.pace * self._typical(fleet.drive) or 1.0
        self.ledger = new_ledger(self.routes, data, fleet, self.leg_time / (self._typical(fleet.distance) or 1.0))
        self.engine, self.multipliers = (None, self.ledger), self.ledger.depot["multiplier"]

    def _members(self) -> Ints:
        return np.flatnonzero(~self.ledger.aside)

    def _fix(self, rest: Tour) -> float:
        """The customers that are not served stay with the district."""
        ledger, n = self.ledger, len(self.data.demand)
        self._free_vehicles(aside=True)
        self._read(Start(rest), self.usual)
        ledger.route["size"], ledger.aside[:] = 0, self.routes.node["head"][:n] >= 0  # their vehicles stay taken
        sums = ledger.sums[0]
        return np.inf if sums["overfull"] or sums["late"] or ledger.aside.sum() < (rest < n).sum() else sums["cost"]

    def _free_vehicles(self, aside: bool) -> None:
        ledger = self.ledger
        ledger.route["size"], ledger.kind["count"], ledger.aside[:] = 0, self.area.fleet.kind["count"], aside

    def _cost(self, penalty: Penalty) -> float:
        sums = self.ledger.sums[0]
        cost = sums["cost"] + (sums["unmet"] + sums["unmet_error"])
        missing = sums["missing"] * self.search.problem.overload_price * self.data.vehicle_capacity
        return float(cost + penalty.vehicle * sums["excess"] + penalty.time * sums["lateness"] + missing)


def vrp_solver(search: Search[Routing], area: Area, whole: bool) -> VrpSolver:
    """The solver of a `whole` case offers its plans to the search."""
    return (VrpSolver if area.data.fleet is None else FleetSolver)(search, area, whole)
