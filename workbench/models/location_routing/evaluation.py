"""The re-check of a plan: the model's rules and its objective, as docs/models/location-routing.md states them.

It reads the case's tables, and none of the solvers' arrays. Only the legs that a plan drives are measured.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats, Ints, fits, padded
from workbench.core.case import Case
from workbench.core.distances import apart, axes
from workbench.core.errors import require
from workbench.core.plan import Evaluation, Plan
from workbench.models.location_routing.arrays import Route
from workbench.models.location_routing.tables import (
    PLACES,
    VEHICLE_SETTINGS,
    has_clock,
    has_times,
    is_timed,
    measures,
    named_vehicles,
    speed,
)
from workbench.models.sites.checking import FigureCheck, RuleCheck
from workbench.models.sites.rules import distance_figures


class Timetable(NamedTuple):
    """A route's hours. The arrays have an entry for each stop, and for each visit to the depot to reload."""

    start: float
    places: Ints
    arrivals: Floats
    services: Floats  # when service starts
    end: float


class Recheck:
    """Places are numbered by their rows, the customers first. Columns have their blanks filled in."""

    def __init__(self, case: Case) -> None:
        self.case, self.rules, self.n = case, RuleCheck(case, "depots"), len(case.frames["customers"])
        self.customers, self.depots = case.ids("customers"), case.ids("depots")
        self.timed, self.has_clock, self.has_times = is_timed(case), has_clock(case), has_times(case)
        self.demand = case.numbers("customers", "demand")
        pauses = zip(PLACES, ("service_time", "loading_time"), strict=True)
        self.service = np.concatenate([self._filled(table, name, case.settings[name]) for table, name in pauses])
        self.earliest = np.concatenate([self._filled(table, "earliest", 0.0) for table in PLACES])
        self.latest = np.concatenate([self._filled(table, "latest") for table in PLACES])
        self.kinds = case.ids("vehicles") if "vehicles" in case.frames else []
        usual = {column: case.settings[setting.name] for column, setting in VEHICLE_SETTINGS.items()} | {"count": None}
        self.vehicle = {column: self._filled("vehicles", column, value) for column, value in usual.items()}
        self.vehicle["co2"] = self._filled("vehicles", "distance_co2", case.settings["distance_co2"] or 0.0)
        self.figures = FigureCheck(case, "depots")
        self.loads = np.column_stack([case.numbers("customers", f"demand{measure}") for measure in measures(case)])
        further = (case.numbers("vehicles", f"capacity{measure}") for measure in measures(case)[1:])
        self.capacity, self.allowed = np.column_stack([self.vehicle["capacity"], *further]), named_vehicles(case)
        self.given = {name: self._by_pair(name) for name in ("distance", "time") if "distances" in case.frames}

    def _filled(self, table: str, column: str, blank: float | None = None) -> Floats:
        cells = self.case.numbers(table, column) if table in self.case.frames else np.full(1, np.nan)
        return np.where(np.isnan(cells), np.inf if blank is None else blank, cells)

    def _by_pair(self, column: str) -> pd.Series:
        """The filled cells of a column of `distances`. Both places are in the index, as one number."""
        ids, rows = pd.Index(self.customers + self.depots), self.case.frames["distances"]
        start, end = ids.get_indexer(rows["from"]), ids.get_indexer(rows["to"])
        cells = pd.Series(self.case.numbers("distances", column), start * len(ids) + end)
        return cells[(start >= 0) & (end >= 0)].dropna()

    def _looked_up(self, column: str, start: Ints, end: Ints) -> Floats:
        """A pair that is given one way holds both ways."""
        cells, count = self.given[column], len(self.earliest)
        there, back = (cells.reindex(pairs).to_numpy() for pairs in (start * count + end, end * count + start))
        return np.where(start == end, 0.0, np.where(np.isnan(there), back, there))

    def _lengths(self, start: Ints, end: Ints) -> Floats:
        if (pair := axes(self.case, *PLACES)) is None or self.given:
            return self._looked_up("distance", start, end)
        points = np.vstack([self.case.frames[table][list(pair)].to_numpy(float) for table in PLACES])
        straight, rounding = apart(self.case, points[start], points[end], pair), self.case.settings["rounding"]
        if rounding == "ceil100":
            return np.abs(np.ceil(100 * straight - 1e-9))
        return np.floor(straight + 0.5) if rounding == "nearest" else straight

    def drive(self, routes: Sequence[Route], starts: Sequence[float | None]) -> tuple[Floats, list[Timetable]]:
        """Each route's distance, and its timetable if the case has a clock."""
        paths = [
            [self.n + route.depot, *(place for trip in route.by_trip for place in (*trip, self.n + route.depot))]
            for route in routes
        ]
        ends = np.array([leg for path in paths for leg in pairwise(path)], np.int64).reshape(-1, 2).T
        lengths, cuts = self._lengths(*ends), np.cumsum([len(path) - 1 for path in paths], dtype=int)
        distance = np.array([legs.sum() for legs in np.split(lengths, cuts)[:-1]])
        if not self.has_clock:
            return distance, []
        hours = self._looked_up("time", *ends) if self.has_times else lengths * (1 / speed(self.case))
        return distance, list(map(self._timetable, paths, np.split(hours, cuts), starts))

    def _timetable(self, path: list[int], drives: Floats, start: float | None) -> Timetable:
        """Without a `start`, the route leaves at the first hour that makes it as short as it can be."""
        earliest, service = self.earliest[path], self.service[path[:-1]]
        busy = np.cumsum([0.0, *(service + drives)])  # until each arrival, had there been no waiting
        if start is None:
            without_waiting, last_chance = (earliest - busy).max(), (padded(self.latest[path]) - busy).min()
            start = max(float(earliest[0]), round(float(min(without_waiting, last_chance)), 8))
        services = busy + np.maximum.accumulate(np.append(start, (earliest - busy)[1:]))
        arrivals = services[:-1] + service + drives
        return Timetable(start, np.array(path[1:-1], int), arrivals[:-1], services[1:-1], float(services[-1]))

    def utilisation(self, stops: list[int], kind: int) -> float:
        """Of one trip, in the measure of load that fills the vehicle most."""
        loads, capacity = self.loads[stops].sum(axis=0), self.capacity[kind]
        return float(np.divide(loads, capacity, out=np.where(loads > 0, np.inf, 0.0), where=capacity > 0).max())

    def evaluate(self, plan: Plan) -> Evaluation:
        """Raise `PlanError` if the plan breaks a rule."""
        case, rules, demand = self.case, self.rules, self.demand
        rows, listed = plan.records["routes"], plan.records.get("depots", [])
        routes, left_out = self._read(plan)
        distance, timetables = self.drive(routes, [row.get("start") for row in rows])
        hours = np.array(list(map(self._hours, routes, timetables))) if self.timed else np.zeros(len(routes))
        depot, stops = np.array([route.depot for route in routes], int), [len(route.stops) for route in routes]
        carried = np.array([demand[route.stops].sum() for route in routes])
        vehicle = {name: cells[[route.kind for route in routes]] for name, cells in self.vehicle.items()}
        measured = {"max_route_distance": distance, "max_route_time": hours, "max_stops": stops}
        measured["max_trips"] = [len(route.by_trip) for route in routes]
        for limit, values in measured.items():
            require(fits(np.array(values), vehicle[limit]).all(), f"a vehicle is over its {limit}")
        require(
            all(fits(self.utilisation(trip, route.kind), 1.0) for route in routes for trip in route.by_trip),
            "a vehicle is over its capacity",
        )
        self._require_vehicles(routes)

        handled = np.bincount(depot, carried, len(self.depots))
        require(fits(handled, case.numbers("depots", "capacity")).all(), "a depot is over its capacity")
        is_open = case.forced("depots", "open") | np.isin(self.depots, [row["id"] for row in listed])
        is_open[depot] = True
        rules.require_open(opened := [self.depots[row] for row in np.flatnonzero(is_open)])
        homes, visited = [row["depot"] for row in rows for _ in row["stops"]], [s for row in rows for s in row["stops"]]
        rules.require_reach(homes, visited, direct := rules.distances(homes, visited))
        served = [stop for route in routes for stop in route.stops]
        unmet_charge = sum(rules.unmet_cost(self.customers[row]) * demand[row] for row in left_out)

        parts = {
            "depots": case.numbers("depots", "fixed_cost")[is_open].sum(),
            "handling": case.numbers("depots", "unit_cost") @ handled,
            "vehicles": vehicle["fixed_cost"].sum(),
            "travel": vehicle["distance_cost"] @ distance,
        }
        parts |= {"time": vehicle["time_cost"] @ hours} if self.vehicle["time_cost"].any() else {}
        parts |= {"unmet": float(unmet_charge)} if rules.optional else {}
        figures = {"open_depots": is_open.sum(), "route_count": len(routes), "distance": distance.sum()}
        figures |= {"route_hours": hours.sum()} if self.timed else {}
        if timetables:
            figures["longest_route_time"] = max(times.end - times.start for times in timetables)
        co2 = case.numbers("depots", "co2")[is_open].sum() + vehicle["co2"] @ distance
        worth = self.figures.worth(parts, figures | distance_figures(direct, demand[served]), co2)
        return rules.with_change(worth, {"depots": {site: rules.sites[site][0] for site in opened}})

    def _read(self, plan: Plan) -> tuple[list[Route], list[int]]:
        """A plan's routes, and the customers that it leaves out."""
        rows, unmet = plan.records["routes"], [row["customer"] for row in plan.records.get("unmet", ())]
        customers, depots, kinds = (
            {key: row for row, key in enumerate(ids)} for ids in (self.customers, self.depots, self.kinds)
        )
        visited = [stop for row in rows for stop in row["stops"]]
        require(sorted(visited + unmet) == sorted(customers), "not every customer is visited exactly once")
        require(not kinds or all(row.get("vehicle") in kinds for row in rows), "a route has no known vehicle")
        routes = [
            Route(
                depots[row["depot"]],
                [customers[stop] for stop in row["stops"]],
                kinds.get(row.get("vehicle"), 0),
                tuple(row.get("trips") or ()),
            )
            for row in rows
        ]
        require(all(sum(route.trips) == len(route.stops) for route in routes if route.trips), "trips miscount stops")
        return routes, [customers[name] for name in unmet]

    def _require_vehicles(self, routes: list[Route]) -> None:
        driven = Counter(route.kind for route in routes)
        require(
            all(count <= self.vehicle["count"][kind] for kind, count in driven.items()), "it uses too many vehicles"
        )
        visits = ((route.kind, stop) for route in routes for stop in route.stops if self.kinds and stop in self.allowed)
        require(all(self.kinds[kind] in self.allowed[stop] for kind, stop in visits), "a customer refuses its vehicle")
        if "depot" in self.case.frames.get("vehicles", ()):
            homes, depots = self.case.frames["vehicles"]["depot"].tolist(), self.depots
            strays = [kind for depot, _, kind, _ in routes if homes[kind] != depots[depot] and homes[kind] in depots]
            require(not strays, "a vehicle is not at its own depot")

    def _hours(self, route: Route, times: Timetable) -> float:
        """A route's time. Raise `PlanError` if it misses a window."""
        require(fits(self.earliest[self.n + route.depot], times.start), "a route leaves before its depot opens")
        require(fits(times.services, self.latest[times.places]).all(), "a place is reached too late")
        require(fits(times.end, self.latest[self.n + route.depot]), "a route returns after its depot closes")
        return times.end - times.start
