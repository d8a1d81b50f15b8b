"""The plain evaluation: the model's rules and its objective, as docs/models/location-routing.md states them."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import fits
from workbench.core.case import Case
from workbench.core.errors import require
from workbench.core.plan import Evaluation, Plan
from workbench.models.location_routing.data import Fleet, Route
from workbench.models.sites.rules import SiteRules, distance_figures


class Timetable(NamedTuple):
    """A route's hours. The lists have an entry for each stop."""

    start: float
    arrivals: list[float]
    services: list[float]  # when service starts
    end: float


def path_of(fleet: Fleet, route: Route) -> list[int]:
    home = fleet.reach.shape[1] + route.depot
    return [home, *route.stops, home]


def route_length(fleet: Fleet, route: Route) -> float:
    path = path_of(fleet, route)
    return float(fleet.distance[path[:-1], path[1:]].sum())


def timetable(fleet: Fleet, route: Route, start: float | None = None) -> Timetable:
    """Without a `start`, the route leaves at the first hour that makes it as short as it can be."""
    path = path_of(fleet, route)
    places, drives = fleet.place[path], fleet.pace * fleet.drive[path[:-1], path[1:]]
    busy = np.cumsum([0.0, *(places["service"][:-1] + drives)])  # until each arrival, had there been no waiting
    if start is None:
        without_waiting, last_chance = (places["earliest"] - busy).max(), (places["latest"] - busy).min()
        start = max(float(places["earliest"][0]), round(float(min(without_waiting, last_chance)), 8))
    services = busy + np.maximum.accumulate(np.append(start, (places["earliest"] - busy)[1:]))
    arrivals = services[:-1] + places["service"][:-1] + drives
    return Timetable(start, arrivals[:-1].tolist(), services[1:-1].tolist(), float(services[-1]))


def evaluate(case: Case, rules: SiteRules, fleet: Fleet, plan: Plan) -> Evaluation:
    rows, unmet = plan.records["routes"], [row["customer"] for row in plan.records.get("unmet", ())]
    customers, depots = ({key: row for row, key in enumerate(ids)} for ids in (rules.customers, rules.sites))
    visited = [stop for row in rows for stop in row["stops"]]
    require(sorted(visited + unmet) == sorted(customers), "not every customer is visited exactly once")
    kinds = {key: row for row, key in enumerate(case.ids("vehicles"))} if "vehicles" in case.frames else {}
    require(not kinds or all(row.get("vehicle") in kinds for row in rows), "a route has no known vehicle")
    routes = [
        Route(depots[row["depot"]], [customers[stop] for stop in row["stops"]], kinds[row["vehicle"]] if kinds else 0)
        for row in rows
    ]

    demand = case.numbers("customers", "demand")
    depot, vehicle = np.array([route.depot for route in routes], int), fleet.kind[[route.kind for route in routes]]
    carried, stops = np.array([demand[route.stops].sum() for route in routes]), [len(route.stops) for route in routes]
    distance, hours = np.array([route_length(fleet, route) for route in routes]), np.zeros(len(routes))
    if fleet.timed:
        hours = np.array([_hours(fleet, route, row.get("start")) for route, row in zip(routes, rows, strict=True)])
    measured = {"capacity": carried, "max_route_distance": distance, "max_route_time": hours, "max_stops": stops}
    for limit, values in measured.items():
        require(fits(np.array(values), vehicle[limit]).all(), f"a vehicle is over its {limit}")
    driven = Counter(route.kind for route in routes)
    require(all(count <= fleet.kind["count"][kind] for kind, count in driven.items()), "it uses too many vehicles")
    require(((vehicle["depot"] < 0) | (vehicle["depot"] == depot)).all(), "a vehicle is not at its own depot")

    handled, is_open = (
        np.bincount(depot, carried, len(depots)),
        rules.forced | rules.listed(plan.records.get("depots", [])),
    )
    is_open[depot] = True
    require(fits(handled, case.numbers("depots", "capacity")).all(), "a depot is over its capacity")
    require(not (is_open & rules.closed).any(), "a closed depot is in use")
    rules.require_count(is_open)
    served, left_out = (np.array([customers[name] for name in names], int) for names in (visited, unmet))
    direct = rules.distances.of(np.repeat(depot, np.array(stops, int)), served)
    rules.require_reach(served, direct)
    unmet_charge = rules.unmet_charge(left_out, demand[left_out])

    parts = {
        "depots": case.numbers("depots", "fixed_cost")[is_open].sum(),
        "handling": case.numbers("depots", "unit_cost") @ handled,
        "vehicles": vehicle["fixed_cost"].sum(),
        "travel": vehicle["distance_cost"] @ distance,
    }
    parts |= {"time": vehicle["time_cost"] @ hours} if fleet.kind["time_cost"].any() else {}
    parts |= {"unmet": unmet_charge} if rules.optional else {}
    figures = {"open_depots": is_open.sum(), "route_count": len(routes), "distance": distance.sum()}
    figures |= {"route_hours": hours.sum()} if fleet.timed else {}
    return Evaluation(sum(parts.values()), parts, figures | distance_figures(direct, demand[served]))


def _hours(fleet: Fleet, route: Route, start: float | None) -> float:
    """A route's time. Raise `PlanError` if it misses a window."""
    times, (home, *_) = timetable(fleet, route, start), path_of(fleet, route)
    require(fits(fleet.place["earliest"][home], times.start), "a route leaves before its depot opens")
    require(fits(np.array(times.services), fleet.place["latest"][route.stops]).all(), "a customer is reached too late")
    require(fits(times.end, fleet.place["latest"][home]), "a route returns after its depot closes")
    return times.end - times.start
