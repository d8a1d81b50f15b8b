"""What each route of a fleet costs, and by how much it breaks its limits. The routes themselves are the rings.

Time is kept as segments with time warp (Nagata, Bräysy and Dullaert 2010; Vidal et al. 2013). A vehicle that comes
late travels back in time, at a penalty. Each stop knows the segments before and after it, so the timetable of an
insertion takes constant time, and its duration is that of the best start.
"""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, unsigned
from workbench.models.location_routing.arrays import Data, Fleet, route_capacity, stationed
from workbench.models.location_routing.hybrid.fleet.cargo import (
    Cargo,
    may_reload,
    misfit,
    new_cargo,
    reloads_between,
    settle_trips,
    weigh,
)
from workbench.models.location_routing.hybrid.routes import Penalty, Routes, undo

NO_KIND: Any = np.int64(-1)  # not a literal, for which numba would compile another copy of each kernel that gets it


class Segment(NamedTuple):
    """Visits in a row. Started between `early` and `late`, they take the least duration and the least warp."""

    duration: float
    warp: float
    early: float
    late: float
    idle: float  # the part of the duration that is spent waiting


class Measures(NamedTuple):
    """All that decides what a route costs in a given vehicle."""

    load: float
    size: int
    distance: float
    duration: float
    warp: float
    head: int  # of its ring, or -1 for a new route
    newcomer: int  # a customer that is not in the ring yet, or -1


SEGMENT = np.dtype([(name, np.float64) for name in Segment._fields])
STOP = np.dtype([("head", SEGMENT), ("tail", SEGMENT)])  # from the depot to this node, and from it back to the depot
ROUTE = np.dtype(
    [
        ("head", np.int64),
        ("kind", np.int64),
        ("depot", np.int64),
        ("size", np.int64),
        ("trips", np.int64),
        ("idle", np.float64),
        ("overload", np.float64),  # the part of its excess that its cargo counts
        *((name, np.float64) for name in ("load", "distance", "duration", "warp", "cost", "excess", "lateness")),
        ("old_kind", np.int64),  # before this step, or -1 if the step has not touched the route
        ("touched", np.int64),  # a list of its own: the heads of the routes that this step has touched
    ]
)
DEPOT = np.dtype([("routes", np.int64), ("multiplier", np.float64)])
SUMS = np.dtype(
    [
        ("cost", np.float64),  # of routes and depots
        ("unmet", np.float64),  # the prices of unserved customers, kept apart as they may dwarf all other costs
        ("unmet_error", np.float64),  # what rounding has taken from that sum
        ("excess", np.float64),  # load and stops beyond the vehicles' limits
        ("lateness", np.float64),  # warp, and time and distance beyond the vehicles' limits
        ("overfull", np.int64),  # how many routes have some excess
        ("late", np.int64),  # and how many have some lateness
        ("unserved", np.int64),
        ("missing", np.int64),  # of those, the ones that must be served
        ("touched", np.int64),
    ]
)


@bundle
class Ledger(NamedTuple):
    stop: Any  # by node
    route: Any  # by head
    depot: Any
    kind: Any  # its `count` is of the vehicles that are free, and its `capacity` is for all trips
    sums: Any  # two records: now, and before this step
    place: Any
    drive: Floats
    reach: Flags
    choices: Ints  # by depot: the kinds that it can have, and then -1
    aside: Flags  # the customers of routes that are fixed for now
    pace: float
    least_pace: float  # the hours that a unit of distance is sure to take
    timed: bool
    mixed: bool  # whether some depot has a choice of kinds
    stop_load: float  # the excess of one stop too many
    distance_time: float  # the lateness of one unit of distance too many
    cargo: Cargo | None


def new_ledger(routes: Routes, data: Data, fleet: Fleet, distance_time: float) -> Ledger:
    n, kinds = len(data.demand), [np.flatnonzero(row) for row in stationed(fleet)]
    choices = np.full((len(kinds), max(map(len, kinds)) + 1), -1)
    for row, own in zip(choices, kinds, strict=True):
        row[: len(own)] = own
    route = np.zeros(2 * n + 1, ROUTE)
    route["head"], route["old_kind"], kind = np.arange(len(route)), -1, fleet.kind.copy()
    kind["capacity"] = route_capacity(fleet)
    records = np.zeros(len(route), STOP), route, np.zeros(len(kinds), DEPOT), kind, np.zeros(2, SUMS)
    tables = fleet.place, fleet.drive, fleet.reach, choices, np.zeros(n, bool)
    scales = float(data.demand.mean()) or 1.0, distance_time
    return Ledger(
        *records,
        *tables,
        fleet.pace,
        fleet.pace * (fleet.drive is fleet.distance),
        fleet.timed,
        choices.shape[1] > 2,
        *scales,
        new_cargo(routes, fleet),
    )


@inline_kernel
def visit(ledger: Ledger, place: int) -> Segment:
    record = ledger.place[place]
    return Segment(record.service, 0.0, record.earliest, record.latest, 0.0)


@inline_kernel
def homecoming(ledger: Ledger, home: int) -> Segment:
    """The end of a route: a visit to its depot without loading."""
    record = ledger.place[home]
    return Segment(0.0, 0.0, record.earliest, record.latest, 0.0)


@inline_kernel
def stored(record: Any) -> Segment:
    return Segment(record.duration, record.warp, record.early, record.late, record.idle)


@inline_kernel
def _store(record: Any, segment: Segment) -> None:
    record.duration, record.warp, record.early, record.late, record.idle = segment


@inline_kernel
def joined(first: Segment, drive: float, second: Segment) -> Segment:
    shift = first.duration - first.warp + drive
    wait, warp = max(second.early - shift - first.late, 0.0), max(first.early + shift - second.late, 0.0)
    return Segment(
        first.duration + drive + wait + second.duration,
        first.warp + warp + second.warp,
        max(second.early - shift, first.early) - wait,
        min(second.late - shift, first.late) + warp,
        first.idle + wait + second.idle,
    )


@inline_kernel
def driven(ledger: Ledger, first: Segment, here: int, there: int, second: Segment) -> Segment:
    """Two segments, with the drive from the place where the first ends to that where the second begins."""
    return joined(first, ledger.pace * ledger.drive[unsigned(here), unsigned(there)], second)


@inline_kernel
def hours(ledger: Ledger, here: int, there: int, distance: float) -> float:
    """Of a drive whose distance is at hand. That spares a look into a matrix, which is slow where it is large."""
    return ledger.pace * (distance if ledger.least_pace else ledger.drive[unsigned(here), unsigned(there)])


@inline_kernel
def measures(route: Any) -> Measures:
    return Measures(route.load, route.size, route.distance, route.duration, route.warp, route.head, -1)


@inline_kernel
def _terms(ledger: Ledger, kind: Any, route: Measures) -> tuple[float, float, float]:
    """A route's cost, excess and lateness in this kind of vehicle."""
    cost = kind.fixed_cost + kind.distance_cost * route.distance + kind.time_cost * route.duration
    excess = max(0.0, route.load - kind.capacity) + ledger.stop_load * max(0.0, route.size - kind.max_stops)
    lateness = route.warp + max(0.0, route.duration - route.warp - kind.max_route_time)
    return cost, excess, lateness + ledger.distance_time * max(0.0, route.distance - kind.max_route_distance)


@inline_kernel
def value(ledger: Ledger, kind: int, route: Measures, penalty: Penalty) -> float:
    """A route's cost in this kind of vehicle, with its penalties but for that on its cargo."""
    cost, excess, lateness = _terms(ledger, ledger.kind[kind], route)
    return cost + penalty.vehicle * excess + penalty.time * lateness


@inline_kernel
def cargo_charge(ledger: Ledger, kind: int, route: Measures, penalty: Penalty) -> float:
    """The penalty on a route's cargo in this kind of vehicle. It takes a walk round the ring."""
    overload = misfit(ledger.cargo, route.head, route.newcomer, kind)
    return penalty.vehicle * overload if overload > 0 else 0.0


@inline_kernel
def penalised(ledger: Ledger, penalty: Penalty) -> float:
    """The cost with its penalties. Of the prices of unserved customers, only the change in this step counts."""
    sums, before = ledger.sums[0], ledger.sums[1]
    cost = sums.cost + ((sums.unmet - before.unmet) + (sums.unmet_error - before.unmet_error))
    return cost + penalty.vehicle * sums.excess + penalty.time * sums.lateness


@inline_kernel
def total_cost(ledger: Ledger) -> float:
    sums = ledger.sums[0]
    return sums.cost + (sums.unmet + sums.unmet_error)


@inner_kernel
def best_kind(ledger: Ledger, depot: int, route: Measures, own: int, penalty: Penalty) -> tuple[float, int]:
    """The least value of a route among the depot's free vehicles and the kind `own`, and that kind, or -1."""
    least, best = np.inf, -1
    for kind in ledger.choices[depot]:
        if kind < 0:
            break
        if kind == own or ledger.kind[kind].count > 0:
            cost = value(ledger, kind, route, penalty)
            if cost < least and (cost := cost + cargo_charge(ledger, kind, route, penalty)) < least:
                least, best = cost, kind
    return least, best


@inline_kernel
def stands_at(ledger: Ledger, kind: int, depot: int) -> bool:
    return ledger.kind[kind].depot < 0 or ledger.kind[kind].depot == depot


@inner_kernel
def update(routes: Routes, ledger: Ledger, head: int, kind: int, changed: int) -> None:
    """Bring the ledger up to date with a ring, and give that a kind of vehicle.

    `changed` is the one customer that is new to the ring, or the head if more has changed.
    """
    route, ring = _touch(routes, ledger, head), routes.node[head]
    route.depot, route.size, node, load, distance = ring.place - len(ledger.aside), ring.size, ring, 0.0, ring.leg
    for _ in range(ring.size):
        node = routes.node[unsigned(node.after)]
        load, distance = load + node.load, distance + node.leg
    route.load, route.distance = load, distance
    if may_reload(ledger.cargo):
        route.distance = _distance_with_reloads(routes, ledger, head)
    if ledger.timed:
        _retime(routes, ledger, head, changed)
    _cost_in(routes, ledger, route, kind)


@inline_kernel
def _distance_with_reloads(routes: Routes, ledger: Ledger, head: int) -> float:
    at, home, distance = head, routes.node[head].place, 0.0
    for _ in range(routes.node[head].size + 1):
        node = routes.node[unsigned(at)]
        reloads = reloads_between(ledger.cargo, at, node.after)
        distance += routes.travel[at, home] + routes.travel[home, node.after] if reloads else node.leg
        at = node.after
    return distance


@inner_kernel
def remeasure(routes: Routes, ledger: Ledger, head: int) -> None:
    """Follow any change to a ring. It keeps its vehicle."""
    update(routes, ledger, head, ledger.route[head].kind, head)


@inner_kernel
def change_kind(routes: Routes, ledger: Ledger, head: int, kind: int) -> None:
    _cost_in(routes, ledger, _touch(routes, ledger, head), kind)


@inner_kernel
def _touch(routes: Routes, ledger: Ledger, head: int) -> Any:
    """Take a route out of the sums, and note its kind in case the step is undone."""
    route, sums = ledger.route[head], ledger.sums[0]
    if route.old_kind < 0:
        route.old_kind, ledger.route[sums.touched].touched = route.kind, head
        sums.touched += 1
    _book(routes, ledger, route, -1.0)
    return route


@inner_kernel
def _cost_in(routes: Routes, ledger: Ledger, route: Any, kind: int) -> None:
    route.kind = kind
    route.cost, route.excess, route.lateness = _terms(ledger, ledger.kind[kind], measures(route))
    route.overload, route.trips, barred = weigh(ledger.cargo, route.head, kind)
    route.excess += route.overload + ledger.stop_load * barred
    _book(routes, ledger, route, 1.0)


@inline_kernel
def _retime(routes: Routes, ledger: Ledger, head: int, changed: int) -> None:
    """Renew the segments that hold `changed`: from the depot to each later stop, and from each earlier one back."""
    stop, node, home = ledger.stop, routes.node, routes.node[head].place
    if changed == head:
        _store(stop[head].head, visit(ledger, home))
        _store(stop[head].tail, homecoming(ledger, home))
    behind = head if changed == head else node[changed].before
    segment, here, at = stored(stop[behind].head), node[behind].place, node[behind].after
    while at != head:
        drive = hours(ledger, here, at, node[node[at].before].leg)
        if reloads_between(ledger.cargo, here, at):
            segment = driven(ledger, segment, here, home, visit(ledger, home))
            drive = ledger.pace * ledger.drive[home, at]
        segment = joined(segment, drive, visit(ledger, at))
        _store(stop[at].head, segment)
        here, at = at, node[at].after
    whole = driven(ledger, segment, here, home, homecoming(ledger, home))
    route = ledger.route[head]
    route.duration, route.warp, route.idle = whole.duration, whole.warp, whole.idle
    ahead = head if changed == head else node[changed].after
    segment, here, at = stored(stop[ahead].tail), node[ahead].place, node[ahead].before
    while at != head:
        drive = hours(ledger, at, here, node[at].leg)
        if reloads_between(ledger.cargo, at, here):
            segment = driven(ledger, visit(ledger, home), home, here, segment)
            drive = ledger.pace * ledger.drive[at, home]
        segment = joined(visit(ledger, at), drive, segment)
        _store(stop[at].tail, segment)
        here, at = at, node[at].before


@inner_kernel
def _book(routes: Routes, ledger: Ledger, route: Any, sign: float) -> None:
    """Add a route to the sums, or take it out."""
    if route.size > 0:
        sums, depot, site = ledger.sums[0], ledger.depot[route.depot], routes.depot[route.depot]
        depot.routes += int(sign)
        opening = site.price if depot.routes == (sign > 0) else 0.0
        sums.cost += sign * (route.cost + site.handling * route.load + opening)
        sums.overfull += int(sign) * (route.excess > 0)
        sums.late += int(sign) * (route.lateness > 0)
        sums.excess = sums.excess + sign * route.excess if sums.overfull else 0.0
        sums.lateness = sums.lateness + sign * route.lateness if sums.late else 0.0
        ledger.kind[route.kind].count -= int(sign)


@inline_kernel
def book_unserved(ledger: Ledger, customer: int, sign: float) -> None:
    """Add a customer to the unserved, or take it out. The sum is compensated (Neumaier 1974)."""
    sums, price = ledger.sums[0], ledger.place[customer].unmet
    sums.unserved += int(sign)
    if price < np.inf:
        change, total = sign * price, sums.unmet + sign * price
        sums.unmet_error += (sums.unmet - total) + change if abs(sums.unmet) >= price else (change - total) + sums.unmet
        sums.unmet = total
    else:
        sums.missing += int(sign)


@inner_kernel
def end_step(routes: Routes, ledger: Ledger, keep: bool | np.bool_) -> None:
    """Keep all that has changed since the last call, or take it back."""
    if not keep:
        undo(routes)
    for entry in ledger.route[: ledger.sums[0].touched]:
        settle_trips(ledger.cargo, entry.touched, keep)
        if not keep:
            update(routes, ledger, entry.touched, ledger.route[entry.touched].old_kind, entry.touched)
        ledger.route[entry.touched].old_kind = -1
    ledger.sums[0].touched = routes.totals[0].changes = 0
    ledger.sums[int(keep)] = ledger.sums[int(not keep)]
