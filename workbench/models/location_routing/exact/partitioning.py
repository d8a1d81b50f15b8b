"""Set partitioning over all routes (Balinski and Quandt 1964), for a case with a fleet that has few of them.

1. For each depot and kind of vehicle, extend partial routes by one stop at a time, straight or after reloading, as far
   as load, windows and limits allow.
2. Among partial routes with the same customers and the same last stop, drop those that another beats in every way.
3. Keep the cheapest order of each set of customers.
4. Let a MILP choose routes that visit each customer once.
"""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np

from workbench.algorithms.exact.milp import Program
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.run.progress import Progress
from workbench.models.location_routing.arrays import Data, Fleet, Tour, route_of, routes_of, stationed, tour_of

MOST_CUSTOMERS = 62  # a set of them is the bits of one integer
MOST_EXTENSIONS = 2_000_000  # of one length, from one depot in one kind of vehicle
MOST_ROUTES = 120_000
RIVALS = 6  # a partial route is compared with so many shorter ones

# Leaving the depot at hour h, no later than `last_start`, the vehicle is done at its last stop at max(h + busy, ready).
LABEL = [
    ("set", np.int64),
    ("last", np.int64),
    ("trips", np.int64),
    ("reloads", np.int64),  # a bit for each position before which the vehicle reloads
    *((name, np.float64) for name in ("load", "distance", "busy", "ready", "last_start")),
]


class Candidates(NamedTuple):
    """Routes of one length, from one depot, in one kind of vehicle."""

    depot: int
    kind: int
    stops: Ints  # a row for each route
    reloads: Ints
    sets: Ints
    cost: Floats
    distance: Floats


def all_routes(
    data: Data, fleet: Fleet, report: Callable[[], Progress], every_length: bool = False
) -> Generator[Progress, None, list[Candidates] | None]:
    """Yield a report now and then. Return the routes, or None if they are too many.

    With `every_length`, a dearer order of the same customers is kept too if it is shorter.
    """
    n, found = len(data.demand), list[Candidates]()
    if n > MOST_CUSTOMERS:
        return None
    for depot, index in np.argwhere(stationed(fleet) & data.may_open[:, None]).tolist():
        kind, home, stops = fleet.kind[index], fleet.place[n + depot], np.empty((1, 0), np.int64)
        labels = np.array(
            [(0, n + depot, 1, 0, 0, 0, home["service"], home["earliest"] + home["service"], home["latest"], 0)],
            [*LABEL, ("aboard", float, fleet.holds.shape[1:])],  # on the last trip, by measure of load
        )
        while len(labels) and (size := stops.shape[1]) + 1 <= kind["max_stops"]:
            again = np.flatnonzero((labels["trips"] < kind["max_trips"]) & (size > 0))
            labels = np.append(labels, _reloaded(fleet, labels[again], n + depot, size))
            stops = np.vstack([stops, stops[again]])
            if len(labels) * (n - size) > MOST_EXTENSIONS:
                return None
            unvisited = labels["set"][:, None] >> np.arange(n) & 1 == 0
            parent, stop = np.nonzero(unvisited & fleet.reach[depot] & fleet.allowed[index])
            labels = _extended(fleet, labels[parent], stop, fleet.place["service"][stop])
            labels["set"] |= 1 << stop
            labels["load"] += data.demand[stop]
            labels["aboard"] += fleet.loads[stop]
            room = (labels["aboard"] <= fleet.holds[index]).all(axis=1) & (labels["load"] <= data.capacity[depot])
            kept = np.flatnonzero(_within(labels, kind) & room)
            kept = kept[_undominated(labels[kept], fleet.timed, kind["max_trips"] > 1)]
            labels, stops = labels[kept], np.column_stack([stops[parent[kept]], stop[kept]])
            found.append(_closed(data, fleet, depot, index, labels, stops, every_length))
            if sum(len(group.cost) for group in found) > MOST_ROUTES:
                return None
            yield report()
    return found


def _extended(fleet: Fleet, labels: Any, there: Ints | int, service: Floats | float) -> Any:
    place, drive, longer = fleet.place[there], fleet.pace * fleet.drive[labels["last"], there], labels.copy()
    start = np.maximum(labels["ready"] + drive, place["earliest"])
    last_start = np.minimum(labels["last_start"], place["latest"] - labels["busy"] - drive)
    longer["last_start"] = np.where(start <= place["latest"], last_start, -np.inf)
    longer["distance"] += fleet.distance[labels["last"], there]
    longer["busy"] += drive + service
    longer["ready"], longer["last"] = start + service, there
    return longer


def _reloaded(fleet: Fleet, labels: Any, home: int, position: int) -> Any:
    labels = _extended(fleet, labels, home, fleet.place["service"][home])
    labels["trips"] += 1
    labels["reloads"] |= 1 << position
    labels["aboard"] = 0.0
    return labels


def _hours(labels: Any) -> Floats:
    """At the best start. They are infinite if a window is missed."""
    return np.maximum(labels["busy"], labels["ready"] - labels["last_start"])


def _within(labels: Any, limits: Any) -> np.ndarray:
    on_time = (labels["last_start"] > -np.inf) & (_hours(labels) <= limits["max_route_time"])
    return on_time & (labels["distance"] <= limits["max_route_distance"])


def _undominated(labels: Any, timed: bool, reloading: bool) -> Ints:
    """Step 2. To leave in a label that is beaten costs time, but does no harm."""
    order = np.lexsort((labels["distance"], labels["last"], labels["set"]))
    for gap in (1, 1, *range(1, RIVALS + 1)):
        one, other = labels[order[:-gap]], labels[order[gap:]]
        beaten = (one["set"] == other["set"]) & (one["last"] == other["last"])
        if timed:
            beaten &= (one["busy"] <= other["busy"]) & (one["ready"] <= other["ready"])
            beaten &= one["last_start"] >= other["last_start"]
        if reloading:
            beaten &= (one["trips"] <= other["trips"]) & (one["aboard"] <= other["aboard"]).all(axis=1)
        order = np.append(order[:gap], order[gap:][~beaten])
    return order


def _closed(
    data: Data, fleet: Fleet, depot: int, index: int, labels: Any, stops: Ints, every_length: bool
) -> Candidates:
    """Step 3."""
    whole, kind = _extended(fleet, labels, len(data.demand) + depot, 0.0), fleet.kind[index]
    routes = whole[able := np.flatnonzero(_within(whole, kind))]
    cost = kind["fixed_cost"] + kind["distance_cost"] * routes["distance"] + kind["time_cost"] * _hours(routes)
    cost += data.handling[depot] * routes["load"]
    order = np.argsort(cost, kind="stable")
    _, first, which = np.unique(routes["set"][order], return_index=True, return_inverse=True)
    best = order[first]
    if every_length:
        best = np.append(best, order[routes["distance"][order] < routes["distance"][best][which] * (1 - 1e-9)])
    kept = routes[best]
    return Candidates(depot, index, stops[able[best]], kept["reloads"], kept["set"], cost[best], kept["distance"])


class Partitioning:
    """`drive` marks the routes driven, and `skip` the customers left out."""

    solver = None  # HiGHS

    def __init__(self, data: Data, fleet: Fleet, candidates: list[Candidates]) -> None:
        self.data, self.candidates = data, [group for group in candidates if len(group.cost)]
        self.program = program = Program()
        n, m, unmet = len(data.demand), len(data.fixed), fleet.place["unmet"][: len(data.demand)]
        self.open = program.variables(data.fixed, data.must_open, data.may_open, integer=True)
        self.skip = program.variables(np.where(unmet < np.inf, unmet, 0.0), upper=unmet < np.inf, integer=True)
        self.drive = [program.variables(group.cost, integer=True) for group in self.candidates]
        once, vehicles = program.constraints(n, 1, 1), program.constraints(len(fleet.kind), upper=fleet.kind["count"])
        served, room = program.constraints(m * n, upper=0).reshape(m, n), program.constraints(m, upper=0)
        unit = data.demand.max() or 1.0
        program.add(once, self.skip)
        program.add(served, self.open[:, None], -1)
        program.add(room, self.open, -np.minimum(data.capacity, data.demand.sum()) / unit)
        program.add(program.constraints(1, data.fewest, data.most), self.open)
        for group, drive in zip(self.candidates, self.drive, strict=True):
            program.add(once[group.stops], drive[:, None])
            program.add(served[group.depot, group.stops], drive[:, None])
            program.add(vehicles[group.kind], drive)
            program.add(room[group.depot], drive, data.demand[group.stops].sum(axis=1) / unit)

    def values(self, tour: Tour, is_open: Flags) -> Floats:
        values, routes = np.zeros(self.program.width), routes_of(tour, self.data)
        values[self.open], values[self.skip] = is_open, ~np.isin(np.arange(len(self.skip)), tour)
        for group, drive in zip(self.candidates, self.drive, strict=True):
            own = (route for route in routes if (route.depot, route.kind) == (group.depot, group.kind))
            values[drive] = np.isin(group.sets, [sum(1 << stop for stop in route.stops) for route in own])
        return values

    def tour(self, values: Floats) -> Tour:
        routes = []
        for group, drive in zip(self.candidates, self.drive, strict=True):
            for row in np.flatnonzero(values[drive] > 0.5):
                cuts = np.flatnonzero(group.reloads[row] >> np.arange(group.stops.shape[1]) & 1)
                trips = (trip.tolist() for trip in np.split(group.stops[row], cuts))
                routes.append(route_of(group.depot, trips, group.kind))
        return tour_of(routes, self.data)
