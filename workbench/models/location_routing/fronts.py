"""CO2 and the figures of service, for the genes and for the exact solver."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from workbench.algorithms.exact.milp import solve_milp
from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.kernels.compiling import lean_kernel
from workbench.core.plan import Plan
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.location_routing.arrays import RELOAD, Fleet, Tour
from workbench.models.location_routing.exact.partitioning import Partitioning, all_routes
from workbench.models.location_routing.problem import Routing
from workbench.models.sites.figures import dearer_driving, own_or_usual, with_values
from workbench.models.sites.fronts import SCALE, FrontProblem, deliver, service


class RoutingFronts(Routing, FrontProblem[Tour]):
    @cached_property
    def volume(self) -> float:
        return float(self.lean_data.demand.sum()) or 1.0

    @cached_property
    def _co2(self) -> tuple[Floats, Floats]:
        """Of each open depot, and of each kind of vehicle for a unit of distance."""
        return self.case.numbers("depots", "co2"), own_or_usual(self.case, "vehicles", "distance_co2", 0.0)

    def gauge(self, genes: Any, vector: Floats) -> Mapping[str, float]:
        tour, far = genes.decode(vector), self.rules.distances.matrix
        homes = np.full(len(self.customers), len(self.depots))
        co2, hours = _drive(self.fleet, tour, self._co2[1], homes)
        served, distance, longest, _ = deliver(homes, self.lean_data.demand, far, far)
        figures = service(served, distance, longest, None)
        figures |= {"co2": co2 + float(self._co2[0] @ self.open_depots(tour))} if self.recheck.figures.gives_co2 else {}
        return figures | ({"longest_route_time": hours} if self.has_clock else {})

    def counted(self, genes: Any, vector: Floats, name: str) -> float | None:
        """Without a fleet, the genes' scratch arrays tell most figures, and the routes need not be made."""
        customers, scratch = len(self.customers), genes.scratch
        if name == "open_depots":
            return float(max(self.rules.fewest, int(np.count_nonzero(scratch.slot[: len(self.depots)]))))
        if genes.data.fleet is None and name == "route_count":
            return float(_count_routes(np.bincount(scratch.depot[:customers]), scratch.begins))
        if genes.data.fleet is None and name in ("mean_distance", "longest_distance"):
            far = self.rules.distances.matrix
            return service(*deliver(scratch.depot[:customers], genes.data.demand, far, far)[:3], None).get(name)
        if name not in ("route_count", "distance"):
            return None
        tour = genes.decode(vector)
        if name == "distance":
            return _drive(self.fleet, tour, np.ones(len(self._co2[1])), np.empty(customers, np.int64))[0]
        return float(np.count_nonzero((tour[tour >= customers] - customers) // len(self.depots) != RELOAD))

    def tolled(self, case: Case, price: float, near: Plan, rng: np.random.Generator) -> Case:
        """The search has no price on a depot's distance from a customer, so one of two stand-ins takes its place.

        Dearer driving opens the depots that the price would: a load that goes a unit farther adds two to its route.
        Or the depots stay, and a customer may be so much beyond the nearest as the cost of a stop would pay for.
        """
        routes, demand = near.records["routes"], self.lean_data.demand
        if self.versus != "mean_distance" or not routes:
            return super().tolled(case, price, near, rng)
        if rng.random() < 0.4:
            return dearer_driving(case, price / (2 * len(routes)))
        is_open = np.isin(self.depots, [row["id"] for row in near.records["depots"]])
        stop = rng.random() ** 2 * sum(route["cost"] for route in routes) / len(demand)
        detour = np.divide(stop * self.volume / price, demand, out=np.full(len(demand), np.inf), where=demand > 0)
        reach = np.minimum(self.rules.distances.matrix[is_open].min(axis=0) + detour, self.rules.max_distance)
        case = with_values(case, "depots", status=np.where(is_open, "open", "closed"))
        return with_values(case, "customers", max_distance=reach)

    def capped(self, search: Search, limit: float) -> Steps:
        """It takes a list of all routes, so it proves nothing where they are too many."""
        data, fleet = self.data._replace(fleet=self.fleet), self.fleet
        is_co2 = self.versus == "co2"
        if (candidates := (yield from all_routes(data, fleet, search.progress, every_length=is_co2))) is None:
            return
        formulation = Partitioning(data, fleet, candidates)
        program = formulation.program
        row = program.constraints(1, upper=SCALE * is_co2)
        program.add(row, formulation.open, SCALE * is_co2 * self._co2[0] / limit)
        for group, drive in zip(formulation.candidates, formulation.drive, strict=True):
            beyond = (self.rules.distances.matrix[group.depot] / limit - 1) * data.demand / self.volume
            share = self._co2[1][group.kind] * group.distance / limit if is_co2 else beyond[group.stops].sum(axis=1)
            program.add(row, drive, SCALE * share)
        yield from solve_milp(search, program, None, lambda values: self.offer(search, formulation.tour(values)))


@lean_kernel
def _count_routes(members: Ints, begins: Ints) -> int:
    """The routes into which a sequence was split. `members` counts each depot's customers."""
    routes, head = 0, 0
    for count in members:
        last = head + count
        while last > head:
            routes, last = routes + 1, begins[last] - 1
        head += count + 1
    return routes


@lean_kernel
def _drive(fleet: Fleet, tour: Tour, rates: Floats, homes: Ints) -> tuple[float, float]:
    """The routes' CO2, and the hours of the longest at its best start. `homes` gets each customer's depot."""
    m, n = fleet.reach.shape
    co2 = longest = busy = ready = last_start = rate = 0.0
    home = here = -1
    for position in range(len(tour) + 1):
        entry = tour[position] if position < len(tour) else n
        if home >= 0:
            there = entry if entry < n else home
            co2 += rate * fleet.distance[here, there]
            busy += fleet.place[here].service + fleet.pace * fleet.drive[here, there]
            ready = max(ready, fleet.place[there].earliest - busy)
            last_start, here = min(last_start, fleet.place[there].latest - busy), there
        if entry < n:
            homes[entry] = home - n
        elif (entry - n) // m != RELOAD:
            longest = max(longest, busy + max(0.0, ready - last_start))
            home = here = n + (entry - n) % m
            busy, ready, last_start = 0.0, fleet.place[home].earliest, fleet.place[home].latest
            rate = rates[(entry - n) // m]
    return co2, longest
