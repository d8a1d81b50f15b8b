"""Turn a sequence into routes that a fleet can drive.

1. Divide each depot's customers into routes as cheaply as their order allows, as if vehicles never ran out.
2. Give each route the cheapest vehicle that is left. A route without one, or without room at its depot, is given up.
3. Insert its customers where they cost least. One that fits nowhere, or costs more than its price, is not served.

A vehicle that may reload does so when the next customer does not fit.
"""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import inline_kernel, inner_kernel
from workbench.models.location_routing.arrays import Data, Fleet, Route, route_of

# Several lists share one array of records, since every array in a named tuple adds to the price of each call.
ROTA = np.dtype(
    [
        ("after", np.int64),  # by customer: the next stop, END or UNSERVED
        ("reloads", np.bool_),  # by customer: whether the vehicle that last came to it had just reloaded
        ("first", np.int64),  # by route, as are the next four; -1 after the last route
        ("depot", np.int64),
        ("kind", np.int64),
        ("load", np.float64),
        ("cost", np.float64),
        ("left", np.int64),  # by kind: vehicles without a route
        ("open", np.bool_),  # by depot
        ("aboard", np.float64),  # by measure of load: what the trip that is being tried carries
    ]
)
END, UNSERVED = -1, -2


class Drive(NamedTuple):
    """The start of a route. Leaving the depot at hour h, the vehicle is done here at max(h + busy, ready)."""

    here: int
    trips: int
    stops: int
    distance: float
    busy: float
    ready: float
    last_start: float  # the latest h that meets the rules so far; minus infinity if none does


def new_rota(data: Data, fleet: Fleet) -> Any:
    return np.zeros(max(len(data.travel), len(fleet.kind), fleet.loads.shape[1]) + 1, ROTA)


def rota_routes(rota: Any) -> list[Route]:
    after, reloads, routes = rota["after"].tolist(), rota["reloads"].tolist(), []
    for route in rota[: np.argmax(rota["first"] < 0)]:
        stop, trips = int(route["first"]), [list[int]()]
        while stop != END:
            trips += [[]] * reloads[stop]
            trips[-1].append(stop)
            stop = after[stop]
        routes.append(route_of(int(route["depot"]), trips, int(route["kind"])))
    return routes


@inner_kernel
def divide(
    data: Data, fleet: Fleet, rota: Any, sequence: Ints, head: int, end: int, least: Floats, begins: Ints
) -> None:
    """Step 1 for the depot at position `head`. A customer that is better left out gets a route of its own."""
    home, prohibitive = sequence[head], 1e6 * (data.vehicle_cost + 1)
    least[head] = 0.0
    for position in range(head + 1, end):
        least[position] = np.inf
        prohibitive += 1e3 * data.travel[home, sequence[position]]
    for first in range(head + 1, end):
        skipped = least[first - 1] + min(fleet.place[sequence[first]].unmet, prohibitive)
        if skipped < least[first]:
            least[first], begins[first] = skipped, first
        for kind in range(len(fleet.kind)):
            drive = _start(fleet, rota, home, kind)
            for last in range(first, end):
                drive = _serve(fleet, rota, drive, home, sequence[last], kind)
                if drive.last_start == -np.inf:
                    break
                cost = least[first - 1] + _cost(fleet, drive, home, kind)
                if cost < least[last]:
                    least[last], begins[last] = cost, first


@inner_kernel
def dispatch(data: Data, fleet: Fleet, sequence: Ints, begins: Ints, rota: Any, load: Floats) -> tuple[float, float]:
    """Steps 2 and 3. Return the cost without that of the open depots, and the demand left that had to be served."""
    n, routes, depot, last = len(data.demand), 0, len(data.fixed) - 1, len(sequence) - 1
    for index, kind in enumerate(fleet.kind):
        rota[index].left = kind.count
    for index in range(len(data.fixed)):
        load[index], rota[index].open = 0.0, data.must_open[index]
    while last > 0:
        if sequence[last] < n:
            stops = sequence[begins[last] : last + 1]
            routes += _add_route(data, fleet, rota, load, routes, depot, stops)
            last -= len(stops)
        else:
            depot, last = depot - 1, last - 1
    cost, missing = 0.0, 0.0
    for position, customer in enumerate(sequence):
        if customer < n and rota[customer].after == UNSERVED:
            routes += _insert(data, fleet, rota, load, routes, sequence[position : position + 1])
            if rota[customer].after == UNSERVED and fleet.place[customer].unmet < np.inf:
                cost += fleet.place[customer].unmet
            elif rota[customer].after == UNSERVED:
                missing += data.demand[customer] or data.vehicle_capacity
    for entry in rota[:n]:
        entry.reloads = False
    for route in rota[:routes]:
        cost += route.cost + data.handling[route.depot] * route.load
        if fleet.kind[route.kind].max_trips > 1:
            _route_cost(fleet, rota, n + route.depot, route.first, route.kind)  # it notes where the vehicle reloads
    rota[routes].first = -1
    return cost, missing


@inner_kernel
def _add_route(data: Data, fleet: Fleet, rota: Any, load: Floats, routes: int, depot: int, stops: Ints) -> bool:
    """Write a route after the others, if it can be driven and pays."""
    carried, price, after = 0.0, 0.0, END
    for customer in stops[::-1]:
        rota[customer].after, after = after, customer
        carried, price = carried + data.demand[customer], price + fleet.place[customer].unmet
    cost, kind = _cheapest_kind(data, fleet, rota, depot, stops[0], END)
    if cost >= price or load[depot] + carried > data.capacity[depot] or not _may_use(data, rota, depot):
        for customer in stops:
            rota[customer].after = UNSERVED
        return False
    route = rota[routes]
    route.first, route.depot, route.kind, route.load, route.cost = stops[0], depot, kind, carried, cost
    load[depot] += carried
    rota[kind].left -= 1
    rota[depot].open = True
    return True


@inner_kernel
def _insert(data: Data, fleet: Fleet, rota: Any, load: Floats, routes: int, alone: Ints) -> bool:
    """Serve the one customer in `alone` as cheaply as possible, if that pays. Return whether it took a new route."""
    customer, travel = alone[0], data.travel
    demand, least, best = data.demand[customer], fleet.place[customer].unmet, (-1, END, 0, 0.0)
    for index, route in enumerate(rota[:routes]):
        home, handling, behind = len(data.demand) + route.depot, data.handling[route.depot] * demand, END
        while load[route.depot] + demand <= data.capacity[route.depot]:
            ahead = route.first if behind == END else rota[behind].after
            before, after = home if behind == END else behind, home if ahead == END else ahead
            if travel[before, customer] + travel[customer, after] - travel[before, after] < least:
                _link(rota, route, behind, customer)
                rota[customer].after = ahead
                cost, kind = _cheapest_kind(data, fleet, rota, route.depot, route.first, route.kind)
                _link(rota, route, behind, ahead)
                if cost + handling - route.cost < least:
                    least, best = cost + handling - route.cost, (index, behind, kind, cost)
            if ahead == END:
                break
            behind = ahead
    rota[customer].after, new = END, -1
    for depot in range(len(data.fixed)):
        cost = data.handling[depot] * demand + (0.0 if rota[depot].open else data.fixed[depot])
        if cost < least and load[depot] + demand <= data.capacity[depot] and _may_use(data, rota, depot):
            cost += _cheapest_kind(data, fleet, rota, depot, customer, END)[0]
            least, new = (cost, depot) if cost < least else (least, new)
    if new >= 0:
        return _add_route(data, fleet, rota, load, routes, new, alone)
    index, behind, kind, cost = best
    rota[customer].after = UNSERVED
    if index >= 0:
        route = rota[index]
        rota[customer].after = route.first if behind == END else rota[behind].after
        _link(rota, route, behind, customer)
        rota[route.kind].left += 1
        rota[kind].left -= 1
        route.kind, route.cost, route.load = kind, cost, route.load + demand
        load[route.depot] += demand
    return False


@inline_kernel
def _link(rota: Any, route: Any, behind: int, ahead: int) -> None:
    if behind == END:
        route.first = ahead
    else:
        rota[behind].after = ahead


@inner_kernel
def _may_use(data: Data, rota: Any, depot: int) -> bool:
    if rota[depot].open:
        return True
    count = 0
    for entry in rota[: len(data.fixed)]:
        count += entry.open
    return data.may_open[depot] and count < data.most


@inner_kernel
def _cheapest_kind(data: Data, fleet: Fleet, rota: Any, depot: int, stop: int, own: int) -> tuple[float, int]:
    """For the route that begins with `stop`, among the vehicles that are left and the kind that it has."""
    least, best = np.inf, -1
    for kind in range(len(fleet.kind)):
        if rota[kind].left > 0 or kind == own:
            cost = _route_cost(fleet, rota, len(data.demand) + depot, stop, kind)
            if cost < least:
                least, best = cost, kind
    return least, best


@inner_kernel
def _route_cost(fleet: Fleet, rota: Any, home: int, stop: int, kind: int) -> float:
    drive = _start(fleet, rota, home, kind)
    while stop != END and drive.last_start > -np.inf:
        drive, stop = _serve(fleet, rota, drive, home, stop, kind), rota[stop].after
    return _cost(fleet, drive, home, kind)


@inline_kernel
def _start(fleet: Fleet, rota: Any, home: int, kind: int) -> Drive:
    place, vehicle = fleet.place[home], fleet.kind[kind]
    for entry in rota[: fleet.loads.shape[1]]:
        entry.aboard = 0.0
    able = vehicle.count > 0 and (vehicle.depot < 0 or vehicle.depot == home - len(fleet.loads))
    return Drive(home, 1, 0, 0.0, place.service, place.earliest + place.service, place.latest if able else -np.inf)


@inline_kernel
def _serve(fleet: Fleet, rota: Any, drive: Drive, home: int, stop: int, kind: int) -> Drive:
    able, full = fleet.reach[home - len(fleet.loads), stop] and fleet.allowed[kind, stop], False
    for measure, load in enumerate(fleet.loads[stop]):
        able, full = (
            able and load <= fleet.holds[kind, measure],
            full or rota[measure].aboard + load > fleet.holds[kind, measure],
        )
    for measure, load in enumerate(fleet.loads[stop]):
        rota[measure].aboard = load if full else rota[measure].aboard + load
    rota[stop].reloads = full
    if full:
        drive = _visit(fleet, drive, home, fleet.place[home].service, drive.trips < fleet.kind[kind].max_trips)
    return _visit(fleet, drive, stop, fleet.place[stop].service, able and drive.stops + 1 <= fleet.kind[kind].max_stops)


@inline_kernel
def _visit(fleet: Fleet, drive: Drive, there: int, service: float, able: bool | np.bool_) -> Drive:
    place, hours, is_stop = fleet.place[there], fleet.pace * fleet.drive[drive.here, there], there < len(fleet.loads)
    ready = max(drive.ready + hours, place.earliest)
    return Drive(
        there,
        drive.trips + (not is_stop),
        drive.stops + is_stop,
        drive.distance + fleet.distance[drive.here, there],
        drive.busy + hours + service,
        ready + service,
        min(drive.last_start, place.latest - drive.busy - hours) if able and ready <= place.latest else -np.inf,
    )


@inline_kernel
def _cost(fleet: Fleet, drive: Drive, home: int, kind: int) -> float:
    """Of the route that ends by driving home from here; infinite if this kind of vehicle cannot drive it."""
    whole, vehicle = _visit(fleet, drive, home, 0.0, np.True_), fleet.kind[kind]
    hours = max(whole.busy, whole.ready - whole.last_start)
    if hours == np.inf or hours > vehicle.max_route_time or whole.distance > vehicle.max_route_distance:
        return np.inf
    return vehicle.fixed_cost + vehicle.distance_cost * whole.distance + vehicle.time_cost * hours
