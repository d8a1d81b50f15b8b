"""A location-routing case as arrays, and the conversion between tours and plans."""

from collections.abc import Iterator
from functools import cached_property
from itertools import zip_longest
from math import isinf

import numpy as np

from workbench.core.arrays import Flags
from workbench.core.case import Case
from workbench.core.display import clock_text
from workbench.core.plan import Evaluation, Link, Network, Place, Plan, Record, Usage
from workbench.core.run.work import Work, finished
from workbench.models.location_routing.arrays import (
    Data,
    Fleet,
    Legs,
    Route,
    Tour,
    data_of,
    fleet_of,
    left_out,
    routes_of,
    tour_of,
    used_depots,
    with_matrices,
    without_huge_legs,
)
from workbench.models.location_routing.encoding import RoutingGenes
from workbench.models.location_routing.evaluation import Recheck, Timetable
from workbench.models.location_routing.infeasibility import infeasibilities
from workbench.models.location_routing.tables import counts_hours, has_clock, vehicle_column
from workbench.models.sites.problem import SiteProblem
from workbench.models.sites.rules import UNMET_COLUMNS

COLUMNS = {  # of the tables that are empty where nobody is served
    "routes": ("route", "depot", "stops", "load", "utilisation", "distance", "cost"),
    "stops": ("route", "depot", "position", "id", "arrival", "wait", "service_start", "departure"),
    "depots": ("id", "routes", "load", "capacity", "utilisation", "fixed_cost"),
    "unmet": UNMET_COLUMNS,
}


class Routing(SiteProblem[Tour]):
    site_table = "depots"

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.customers, self.depots = self.rules.customers, self.rules.sites
        self.vehicles = case.ids("vehicles") if "vehicles" in case.frames else []
        given, self.recheck = fleet_of(case, self.rules), Recheck(case)
        self.lean_fleet = without_huge_legs(case, given)  # in a large case, the lean arrays may hold `Legs`
        self.lean_data = data_of(case, self.rules, self.lean_fleet)
        self.distance, self.has_clock = given.distance, has_clock(case)
        self.counts_hours = self.has_clock and counts_hours(case)
        self.capacity, self.vehicle_capacity = case.numbers("depots", "capacity"), vehicle_column(case, "capacity")
        self._full = None if isinstance(self.distance, Legs) else (self.lean_data, self.lean_fleet)

    def prepare(self, lean: bool = False) -> Iterator[None]:
        if not lean:
            yield from self._with_matrices()

    def _with_matrices(self) -> Work[tuple[Data, Fleet]]:
        if self._full is None:
            self._full = yield from with_matrices(self.lean_data, self.lean_fleet, np.arange(len(self.distance)))
        return self._full

    @property
    def data(self) -> Data:
        return finished(self._with_matrices())[0]

    @property
    def fleet(self) -> Fleet:
        return finished(self._with_matrices())[1]

    @property
    def today_effort(self) -> int:
        return min(1500 * len(self.customers), 150_000)

    def infeasibilities(self) -> Iterator[str]:
        return infeasibilities(self.case, self.rules, self.lean_data, self.lean_fleet)

    @cached_property
    def overload_price(self) -> float:
        """A cost per unit of overload at which no sensible plan would keep any, even to serve a customer more."""
        data, fleet = self.lean_data, self.lean_fleet
        trip = 2 * fleet.distance.max() * fleet.kind["distance_cost"].max() + fleet.kind["fixed_cost"].max()
        if fleet.timed:
            hours = 2 * fleet.pace * fleet.drive.max() + fleet.place["service"].max()
            trip += hours * fleet.kind["time_cost"].max()
        dearest = trip + data.fixed.max() + data.handling.max() * data.demand.max()
        dearest += 1e4 * fleet.place["unmet"].max(initial=0.0, where=fleet.place["unmet"] < np.inf)
        return float(dearest + 1) / data.demand[data.demand > 0].min(initial=data.vehicle_capacity)

    def encoding(self) -> RoutingGenes:
        return RoutingGenes(self.data, self.rules, self.overload_price)

    def open_depots(self, tour: Tour) -> Flags:
        """The depots that pay their fixed cost."""
        return self.rules.with_idle(used_depots(tour, self.lean_data), self.lean_data.fixed)

    def plan(self, solution: Tour) -> Plan:
        data, records = self.lean_data, dict[str, list[Record]](routes=[], stops=[])
        routes = sorted(routes_of(solution, data))
        distances, timetables = self.recheck.drive(routes, [None] * len(routes))
        for number, (route, distance, times) in enumerate(zip_longest(routes, distances.tolist(), timetables), start=1):
            row, stops = self._route_rows(number, route, distance, times)
            records["routes"].append(row)
            records["stops"] += stops
        if not self.has_clock:
            del records["stops"]
        opened = np.flatnonzero(self.open_depots(solution)).tolist()
        records["depots"] = [self._depot_row(depot, records["routes"]) for depot in opened]
        if self.rules.optional:
            unserved = left_out(solution, data)
            records["unmet"] = self.rules.unmet_rows(unserved, data.demand[unserved])
        return Plan(records, {name: COLUMNS[name] for name, rows in records.items() if not rows})

    def _route_rows(
        self, number: int, route: Route, distance: float, times: Timetable | None
    ) -> tuple[Record, list[Record]]:
        """A row of `routes`, and the route's rows of `stops`."""
        kind, load = self.lean_fleet.kind[route.kind], float(self.lean_data.demand[route.stops].sum())
        which: Record = {"route": number, "depot": self.depots[route.depot]}
        which |= {"vehicle": self.vehicles[route.kind]} if self.vehicles else {}
        row = {
            **which,
            "stops": [self.customers[stop] for stop in route.stops],
            "load": load,
            "utilisation": load / float(self.vehicle_capacity[route.kind]),
            "distance": distance,
        }
        stops = []
        if times:
            row |= {"start": times.start, "time": times.end - times.start}
            row |= {"clock": f"{clock_text(times.start)} to {clock_text(times.end)}"} if self.counts_hours else {}
            for at, (stop, arrival, service) in enumerate(
                zip(route.stops, times.arrivals.tolist(), times.services.tolist(), strict=True)
            ):
                departure = service + float(self.lean_fleet.place["service"][stop])
                wait = max(0.0, round(service - arrival, 7))
                visit: Record = {"arrival": arrival, "wait": wait, "service_start": service, "departure": departure}
                visit |= {"clock": f"{clock_text(service)} to {clock_text(departure)}"} if self.counts_hours else {}
                stops.append({**which, "position": at + 1, "id": self.customers[stop], **visit})
        cost = kind["fixed_cost"] + kind["distance_cost"] * row["distance"] + kind["time_cost"] * row.get("time", 0)
        return {**row, "cost": float(cost)}, stops

    def _depot_row(self, depot: int, routes: list[Record]) -> Record:
        name, capacity = self.depots[depot], float(self.capacity[depot])
        loads = [route["load"] for route in routes if route["depot"] == name]
        return {
            "id": name,
            "routes": len(loads),
            "load": float(sum(loads)),
            "capacity": None if isinf(capacity) else capacity,
            "utilisation": None if isinf(capacity) or capacity == 0 else sum(loads) / capacity,
            "fixed_cost": float(self.lean_data.fixed[depot]),
        }

    def solution(self, plan: Plan) -> Tour:
        unvisited, depots, kinds = (
            {name: index for index, name in enumerate(ids)} for ids in (self.customers, self.depots, self.vehicles)
        )
        routes = []
        for row in plan.records["routes"]:
            if row["depot"] in depots:
                stops = [unvisited.pop(stop) for stop in row["stops"] if stop in unvisited]
                routes.append(Route(depots[row["depot"]], stops, kinds.get(row.get("vehicle"), 0)))
        return tour_of([route for route in routes if route.stops], self.lean_data)

    def evaluate(self, plan: Plan) -> Evaluation:
        return self.recheck.evaluate(plan)

    def network(self, plan: Plan) -> Network:
        capacity = dict(zip(self.depots, self.capacity.tolist(), strict=True))
        sites = {Place("depots", row["id"]): Usage(row["load"], capacity[row["id"]]) for row in plan.records["depots"]}
        links = []
        for route in plan.records["routes"]:
            home = Place("depots", route["depot"])
            path = (home, *(Place("customers", stop) for stop in route["stops"]), home)
            links.append(Link(path, route["load"], route.get("vehicle", "")))
        return Network(sites, links)
