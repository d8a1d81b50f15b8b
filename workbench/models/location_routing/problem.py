"""A location-routing case as arrays, and the conversion between tours and plans."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise, zip_longest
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
    route_of,
    routes_of,
    tour_of,
    used_depots,
    with_matrices,
    without_huge_legs,
)
from workbench.models.location_routing.encoding import RoutingGenes
from workbench.models.location_routing.evaluation import Recheck, Timetable
from workbench.models.location_routing.infeasibility import infeasibilities
from workbench.models.location_routing.tables import counts_hours, has_clock, measures
from workbench.models.sites.figures import with_carbon
from workbench.models.sites.problem import SiteProblem
from workbench.models.sites.rules import UNMET_COLUMNS

COLUMNS = {  # of the tables that are empty where nobody is served
    "routes": ("route", "depot", "stops", "load", "utilisation", "distance", "cost"),
    "stops": ("route", "depot", "position", "id", "arrival", "wait", "service_start", "departure"),
    "trips": ("route", "depot", "trip", "stops", "load", "utilisation"),
    "depots": ("id", "routes", "load", "capacity", "utilisation", "fixed_cost"),
    "unmet": UNMET_COLUMNS,
}


class Routing(SiteProblem[Tour]):
    site_table = "depots"

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.customers, self.depots = self.rules.customers, self.rules.sites
        self.rent, self.offset = case.numbers("depots", "fixed_cost"), self.rules.fixed.offset
        self.vehicles = case.ids("vehicles") if "vehicles" in case.frames else []
        self.recheck, case = Recheck(case), with_carbon(case)
        given = fleet_of(case, self.rules)
        self.lean_fleet = without_huge_legs(case, self.rules, given)  # in a large case, lean arrays may hold `Legs`
        self.lean_data = data_of(case, self.rules, self.lean_fleet)
        self.distance, self.has_clock = given.distance, has_clock(case)
        self.counts_hours = self.has_clock and counts_hours(case)
        self.capacity, self.measures = case.numbers("depots", "capacity"), measures(case)
        self.reloads = bool(given.kind["max_trips"].max() > 1)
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
        dearest = trip + abs(data.fixed).max() + data.handling.max() * data.demand.max()
        dearest += 1e4 * fleet.place["unmet"].max(initial=0.0, where=fleet.place["unmet"] < np.inf)
        return float(dearest + 1) / data.demand[data.demand > 0].min(initial=data.vehicle_capacity)

    def encoding(self) -> RoutingGenes:
        return RoutingGenes(self.data, self.rules, self.overload_price)

    def open_depots(self, tour: Tour) -> Flags:
        """The depots that pay their fixed cost."""
        return self.rules.with_idle(used_depots(tour, self.lean_data), self.lean_data.fixed)

    def plan(self, solution: Tour) -> Plan:
        data, records = self.lean_data, dict[str, list[Record]](routes=[], trips=[], stops=[])
        routes = sorted(routes_of(solution, data))
        distances, timetables = self.recheck.drive(routes, [None] * len(routes))
        for number, (route, distance, times) in enumerate(zip_longest(routes, distances.tolist(), timetables), start=1):
            for name, rows in self._route_rows(number, route, distance, times).items():
                records[name] += rows
        if not self.has_clock:
            del records["stops"]
        if not (self.reloads or (self.has_clock and self.lean_fleet.place["service"][len(self.customers) :].any())):
            del records["trips"]
        opened = np.flatnonzero(self.open_depots(solution)).tolist()
        records["depots"] = [self._depot_row(depot, records["routes"]) for depot in opened]
        if self.rules.optional:
            unserved = left_out(solution, data)
            records["unmet"] = self.rules.unmet_rows(unserved, data.demand[unserved])
        return Plan(records, {name: COLUMNS[name] for name, rows in records.items() if not rows})

    def _route_rows(
        self, number: int, route: Route, distance: float, times: Timetable | None
    ) -> dict[str, list[Record]]:
        """A route's rows of `routes`, `trips` and `stops`."""
        which: Record = {"route": number, "depot": self.depots[route.depot]}
        which |= {"vehicle": self.vehicles[route.kind]} if self.vehicles else {}
        trips = [
            {**which, "trip": trip, **self._carried(stops), "utilisation": self.recheck.utilisation(stops, route.kind)}
            for trip, stops in enumerate(route.by_trip, start=1)
        ]
        row = {**which, **self._carried(route.stops), "utilisation": max(trip["utilisation"] for trip in trips)}
        row |= {"trips": list(map(len, route.by_trip))} if self.reloads else {}
        row["distance"], kind, stops = distance, self.lean_fleet.kind[route.kind], []
        if times:
            row |= {"start": times.start, "time": times.end - times.start, **self._clock(times.start, times.end)}
            stops = list(self._visits(which, times))
            ends = [times.start, *times.arrivals[times.places >= len(self.customers)].tolist(), times.end]
            loading = float(self.lean_fleet.place["service"][len(self.customers) + route.depot])
            for trip, (start, end) in zip(trips, pairwise(ends), strict=True):
                trip |= {"start": start, "departure": start + loading, "end": end, **self._clock(start, end)}
        cost = kind["fixed_cost"] + kind["distance_cost"] * row["distance"] + kind["time_cost"] * row.get("time", 0)
        return {"routes": [{**row, "cost": float(cost)}], "trips": trips, "stops": stops}

    def _carried(self, stops: list[int]) -> Record:
        loads = zip(self.measures, self.lean_fleet.loads[stops].sum(axis=0).tolist(), strict=True)
        return {
            "stops": [self.customers[stop] for stop in stops],
            **{f"load{measure}": load for measure, load in loads},
        }

    def _clock(self, start: float, end: float) -> Record:
        return {"clock": f"{clock_text(start)} to {clock_text(end)}"} if self.counts_hours else {}

    def _visits(self, which: Record, times: Timetable) -> Iterator[Record]:
        trip = 1
        for at, (stop, arrival, service) in enumerate(
            zip(times.places.tolist(), times.arrivals.tolist(), times.services.tolist(), strict=True), start=2
        ):
            if stop >= len(self.customers):
                trip += 1
                continue
            departure = service + float(self.lean_fleet.place["service"][stop])
            row = which | ({"trip": trip} if self.reloads else {}) | {"position": at - trip, "id": self.customers[stop]}
            row |= {"arrival": arrival, "wait": max(0.0, round(service - arrival, 7)), "service_start": service}
            yield row | {"departure": departure, **self._clock(service, departure)}

    def _depot_row(self, depot: int, routes: list[Record]) -> Record:
        name, capacity = self.depots[depot], float(self.capacity[depot])
        loads = [route["load"] for route in routes if route["depot"] == name]
        return {
            "id": name,
            "routes": len(loads),
            "load": float(sum(loads)),
            "capacity": None if isinf(capacity) else capacity,
            "utilisation": None if isinf(capacity) or capacity == 0 else sum(loads) / capacity,
            "fixed_cost": float(self.rent[depot]),
        }

    def solution(self, plan: Plan) -> Tour:
        unvisited, depots, kinds = (
            {name: index for index, name in enumerate(ids)} for ids in (self.customers, self.depots, self.vehicles)
        )
        routes = []
        for row in plan.records["routes"]:
            if row["depot"] in depots:
                given = _by_trip(row) if self.reloads else [row["stops"]]
                trips = [[unvisited.pop(stop) for stop in trip if stop in unvisited] for trip in given]
                routes.append(route_of(depots[row["depot"]], trips, kinds.get(row.get("vehicle"), 0)))
        return tour_of([route for route in routes if route.stops], self.lean_data)

    def evaluate(self, plan: Plan) -> Evaluation:
        return self.recheck.evaluate(plan)

    def network(self, plan: Plan) -> Network:
        capacity = dict(zip(self.depots, self.capacity.tolist(), strict=True))
        sites = {Place("depots", row["id"]): Usage(row["load"], capacity[row["id"]]) for row in plan.records["depots"]}
        links = []
        for route in plan.records["routes"]:
            home = Place("depots", route["depot"])
            path = [home]
            for trip in _by_trip(route):
                path += [*(Place("customers", stop) for stop in trip), home]
            links.append(Link(tuple(path), route["load"], route.get("vehicle", "")))
        return Network(sites, links)


def _by_trip(route: Record) -> list[list[str]]:
    """The stops of a row of `routes`. From a spreadsheet, its `trips` come as text."""
    cuts = np.cumsum([int(float(size)) for size in re.findall(r"[\d.]+", str(route.get("trips")))][:-1], dtype=int)
    return [route["stops"][start:end] for start, end in pairwise([0, *cuts.tolist(), None])]
