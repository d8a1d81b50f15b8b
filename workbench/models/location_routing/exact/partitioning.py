"""Set partitioning over all routes (Balinski and Quandt 1964), for a case with a fleet that has few of them.

1. From each depot, extend partial routes by one stop at a time, as far as load, windows and limits allow.
2. Among partial routes with the same customers and the same last stop, drop those that another beats in every way.
3. Keep the cheapest order of each set of customers, for each depot and kind of vehicle.
4. Let a MILP choose routes that visit each customer once.
"""

from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple

import numpy as np

from workbench.algorithms.exact.milp import Program
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.run.progress import Progress
from workbench.models.location_routing.arrays import LIMITS, Data, Fleet, Route, Tour, routes_of, stationed, tour_of

MOST_CUSTOMERS = 62  # a set of them is the bits of one integer
MOST_EXTENSIONS = 2_000_000  # of one length, from one depot
MOST_ROUTES = 120_000
RIVALS = 6  # a partial route is compared with so many shorter ones

# Leaving the depot at hour h, no later than `last_start`, the vehicle is done at its last stop at max(h + busy, ready).
LABEL = np.dtype(
    [
        ("set", np.int64),
        ("last", np.int64),
        *((name, float) for name in ("load", "distance", "busy", "ready", "last_start")),
    ]
)


class Candidates(NamedTuple):
    """Routes of one length, from one depot, in one kind of vehicle."""

    depot: int
    kind: int
    stops: Ints  # a row for each route
    sets: Ints
    cost: Floats


def all_routes(
    data: Data, fleet: Fleet, report: Callable[[], Progress]
) -> Generator[Progress, None, list[Candidates] | None]:
    """Yield a report now and then. Return the routes, or None if they are too many."""
    n, found = len(data.demand), list[Candidates]()
    if n > MOST_CUSTOMERS:
        return None
    for depot in np.flatnonzero(data.may_open & stationed(fleet).any(axis=1)).tolist():
        kinds, home = np.flatnonzero(stationed(fleet)[depot]), fleet.place[n + depot]
        most = {name: fleet.kind[name][kinds].max() for name in LIMITS}
        labels = np.array([(0, n + depot, 0, 0, 0, home["earliest"], home["latest"])], LABEL)
        stops = np.empty((1, 0), np.int64)
        while len(labels) and stops.shape[1] + 1 <= most["max_stops"]:
            if len(labels) * (n - stops.shape[1]) > MOST_EXTENSIONS:
                return None
            parent, stop = np.nonzero((labels["set"][:, None] >> np.arange(n) & 1 == 0) & fleet.reach[depot])
            labels = _extended(fleet, labels[parent], stop)
            labels["set"] |= 1 << stop
            labels["load"] += data.demand[stop]
            kept = np.flatnonzero(_within(labels, most) & (labels["load"] <= data.capacity[depot]))
            kept = kept[_undominated(labels[kept], fleet.timed)]
            labels, stops = labels[kept], np.column_stack([stops[parent[kept]], stop[kept]])
            found += _closed(data, fleet, depot, kinds, labels, stops)
            if sum(len(group.cost) for group in found) > MOST_ROUTES:
                return None
            yield report()
    return found


def _extended(fleet: Fleet, labels: Any, there: Ints | int) -> Any:
    place, drive, longer = fleet.place[there], fleet.pace * fleet.drive[labels["last"], there], labels.copy()
    start = np.maximum(labels["ready"] + drive, place["earliest"])
    last_start = np.minimum(labels["last_start"], place["latest"] - labels["busy"] - drive)
    longer["last_start"] = np.where(start <= place["latest"], last_start, -np.inf)
    longer["distance"] += fleet.distance[labels["last"], there]
    longer["busy"] += drive + place["service"]
    longer["ready"], longer["last"] = start + place["service"], there
    return longer


def _hours(labels: Any) -> Floats:
    """At the best start. They are infinite if a window is missed."""
    return np.maximum(labels["busy"], labels["ready"] - labels["last_start"])


def _within(labels: Any, limits: Any) -> np.ndarray:
    on_time = (labels["last_start"] > -np.inf) & (_hours(labels) <= limits["max_route_time"])
    return on_time & (labels["load"] <= limits["capacity"]) & (labels["distance"] <= limits["max_route_distance"])


def _undominated(labels: Any, timed: bool) -> Ints:
    """Step 2. To leave in a label that is beaten costs time, but does no harm."""
    order = np.lexsort((labels["distance"], labels["last"], labels["set"]))
    for gap in (1, 1, *range(1, RIVALS + 1)):
        one, other = labels[order[:-gap]], labels[order[gap:]]
        beaten = (one["set"] == other["set"]) & (one["last"] == other["last"])
        if timed:
            beaten &= (one["busy"] <= other["busy"]) & (one["ready"] <= other["ready"])
            beaten &= one["last_start"] >= other["last_start"]
        order = np.append(order[:gap], order[gap:][~beaten])
    return order


def _closed(data: Data, fleet: Fleet, depot: int, kinds: Ints, labels: Any, stops: Ints) -> Iterator[Candidates]:
    """Step 3."""
    whole = _extended(fleet, labels, len(data.demand) + depot)
    for index, kind in zip(kinds.tolist(), fleet.kind[kinds], strict=True):
        able = np.flatnonzero(_within(whole, kind) & (stops.shape[1] <= kind["max_stops"]))
        routes = whole[able]
        cost = kind["fixed_cost"] + kind["distance_cost"] * routes["distance"] + kind["time_cost"] * _hours(routes)
        order = np.argsort(cost, kind="stable")
        sets, first = np.unique(routes["set"][order], return_index=True)
        best = order[first]
        yield Candidates(
            depot, index, stops[able[best]], sets, cost[best] + data.handling[depot] * routes["load"][best]
        )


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
        routes = [
            Route(group.depot, stops, group.kind)
            for group, drive in zip(self.candidates, self.drive, strict=True)
            for stops in group.stops[values[drive] > 0.5].tolist()
        ]
        return tour_of(routes, self.data)
