"""A large plan. Its regions are cut out as small cases of their own, and built or improved one at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.run.search import Search
from workbench.core.run.work import finished
from workbench.models.location_routing.arrays import (
    Tour,
    fleet_capacity,
    left_out,
    nearest_stops,
    route_numbers,
    routes_of,
    tour_of,
    used_depots,
)
from workbench.models.location_routing.hybrid.area import area_of, pieces
from workbench.models.location_routing.hybrid.large.allocation import Market, allocate
from workbench.models.location_routing.hybrid.vrp import NO_ROUTES, VrpSolver, vrp_solver
from workbench.models.location_routing.problem import Routing

FEWEST_ROUTES, MOST_CUSTOMERS = 5, 2000  # a region of long routes grows to so many, within so many customers

PIECE = 400  # the most customers that are routed at a time


class Region(NamedTuple):
    vrp: VrpSolver
    rest: Tour  # the routes outside it


class LargePlan:
    """Its routes obey every rule, but customers that must be served may still be `missing`."""

    def __init__(self, search: Search[Routing]) -> None:
        self.search, self.problem = search, search.problem
        self.data, self.fleet = self.problem.lean_data, self.problem.lean_fleet
        self.n, self.m = len(self.data.demand), len(self.data.fixed)
        self.unmet = self.fleet.place["unmet"][: self.n].copy()
        self.tour, self.route_cost = NO_ROUTES, 0.0
        self.unserved, self.missing, self.cost = self._costed(NO_ROUTES, 0.0)

    @property
    def rank(self) -> tuple[int, float]:
        return len(self.missing), self.cost

    def _costed(self, tour: Tour, routing: float) -> tuple[Ints, Ints, float]:
        """The customers that are not served, those of them that must be, and the cost without the latter."""
        unserved = left_out(tour, self.data)
        needy = np.isinf(prices := self.unmet[unserved])
        fixed = self.data.fixed @ self.problem.open_depots(tour)
        return unserved, unserved[needy], float(routing + fixed + prices[~needy].sum())

    def replace(self, region: Region, tour: Tour, saved: float, always: bool = False) -> bool:
        """Put the region's new routes in for ones that cost `saved`, if the plan gains by it. Return whether it does.

        Routes that break a rule are cut short first.
        """
        if (cost := region.vrp.cost_of(tour)) == np.inf:
            cost = region.vrp.cost_of(tour := _cut_short(region.vrp, tour))
        whole, routing = np.append(region.rest, region.vrp.area.outward(tour)), self.route_cost - saved + cost
        unserved, missing, cost = self._costed(whole, routing)
        gains = (len(missing), cost) < (len(self.missing), self.cost * (1 - 1e-15) - 1e-10 * self.route_cost)
        if gains or always:
            self.tour, self.route_cost, self.unserved, self.missing, self.cost = whole, routing, unserved, missing, cost
        return gains

    def depot_of(self, tour: Tour) -> Ints:
        """For each position of a tour."""
        heads = tour >= self.n
        return ((tour[heads] - self.n) % self.m)[np.cumsum(heads) - 1]

    def loads(self, tour: Tour) -> Floats:
        stops = tour < self.n
        return np.bincount(self.depot_of(tour)[stops], self.data.demand[tour[stops]], self.m).astype(float)

    def around(self, centre: int, size: float, by_depot: bool) -> tuple[Flags, Ints]:
        """The positions of the routes nearest to a customer, and the unserved customers among them.

        `by_depot`, a route is as near as the nearest of its depot, so that depots come whole.
        """
        tour, (starts, route) = self.tour, route_numbers(self.tour, self.data)
        lengths, near = np.bincount(route), nearest_stops(self.data, tour, starts, centre)
        if by_depot:
            nearest, depots = np.full(self.m, np.inf), (tour[starts] - self.n) % self.m
            np.minimum.at(nearest, depots, near)
            near = nearest[depots] + 1e-6 * near
        order = np.argsort(
            np.append(near, self.data.travel[centre, self.unserved] - (self.unserved == centre)), kind="stable"
        )
        held = np.cumsum(np.append(lengths - 1, np.ones(len(self.unserved)))[order])
        taken = order[: np.searchsorted(held, size) + 1]
        first = order[order < len(starts)][:FEWEST_ROUTES]
        first = first[: max(1, np.searchsorted(np.cumsum(lengths[first]), MOST_CUSTOMERS))]
        return np.isin(route, np.append(taken, first)), self.unserved[taken[taken >= len(starts)] - len(starts)]

    def cut(self, customers: Ints, depots: Ints, rest: Tour, shares: Floats | float = 1.0) -> Region:
        """The small case that `rest` leaves to these places. It may use `shares` of the free vehicles of each kind."""
        data, kind, depots = self.data, self.fleet.kind.copy(), np.unique(depots)
        taken = np.bincount((rest[route_numbers(rest, data)[0]] - self.n) // self.m, minlength=len(kind))
        kind["count"], paid = np.ceil(shares * (kind["count"] - taken)), used_depots(rest, data) | data.must_open
        data = data._replace(
            capacity=np.maximum(data.capacity - self.loads(rest), 0.0),
            fixed=np.where(paid, 0.0, data.fixed),
            must_open=paid,
            fewest=int(paid[depots].sum()),
            most=min(len(depots), int(data.most - paid.sum() + paid[depots].sum())),
        )
        area = area_of(data, self.fleet._replace(kind=kind), self.problem.distance, np.unique(customers), depots)
        return Region(vrp_solver(self.search, finished(area), whole=False), rest)


def _cut_short(vrp: VrpSolver, tour: Tour) -> Tour:
    """Each route in turn loses its last stops, until it breaks no rule."""
    kept = NO_ROUTES
    for route in np.split(tour, route_numbers(tour, vrp.data)[0])[1:]:
        while len(route) > 1 and vrp.cost_of(np.append(kept, route)) == np.inf:
            route = route[: min(len(route) - 1, 1 + 9 * len(route) // 10)]
            route = route[:-1] if len(route) > 1 and route[-1] >= len(vrp.data.demand) else route
        kept = np.append(kept, route) if len(route) > 1 else kept
    return kept


def construct(plan: LargePlan, market: Market, groups: Market, depots: Flags) -> Iterator[None]:
    data, fleet = plan.data, plan.fleet
    own = yield from allocate(market, groups, depots, np.minimum(data.capacity, fleet_capacity(fleet)), data.demand)
    left = np.count_nonzero(own >= 0)
    for depot in np.unique(own[own >= 0]):
        waiting = len(customers := np.flatnonzero(own == depot))
        for piece in pieces(data.travel, customers, PIECE):
            shares = len(piece) / np.where(fleet.kind["depot"] < 0, left, waiting)
            region = plan.cut(piece, np.array([depot]), plan.tour, shares)
            plan.replace(region, region.vrp.start(np.ones(1, bool), np.zeros(len(piece), np.int64)), 0.0, always=True)
            left, waiting = left - len(piece), waiting - len(piece)
            yield


def adopt(plan: LargePlan, tour: Tour) -> Iterator[None]:
    """Fill an empty plan with as much of a tour as the rules allow."""
    data, loads = plan.data, plan.loads(tour) + 1e-9 * np.bincount(plan.depot_of(tour), minlength=plan.m)
    allowed = np.argsort(-np.where(data.must_open, np.inf, loads * data.may_open), kind="stable")[: data.most]
    routes = routes_of(tour[np.isin(plan.depot_of(tour), allowed[data.may_open[allowed]])], data)
    parts = np.cumsum([len(route.stops) for route in routes]) // (PIECE // 2)
    for piece in np.unique(parts):
        part = tour_of((routes[at] for at in np.flatnonzero(parts == piece)), data)
        region = plan.cut(part[part < plan.n], plan.depot_of(part), plan.tour)
        mended = region.vrp.mend(region.vrp.area.inward(part), region.vrp.data.may_open)
        plan.replace(region, mended.tour, 0.0, always=True)
        yield
