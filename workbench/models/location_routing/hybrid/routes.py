"""Routes as rings of linked nodes, with a running cost and a journal by which changes are undone.

Nodes below n are customers. Each other node is the head of a route: it stands for the route's depot.
Fields lie in arrays of records, since every array in a named tuple adds to the price of each call.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inline_kernel, inner_kernel
from workbench.models.location_routing.arrays import Data, Tour

NODE = np.dtype(
    [
        ("after", np.int64),
        ("before", np.int64),
        ("place", np.int64),  # its row in the travel matrix
        ("head", np.int64),  # of its route, or -1 for a customer in none
        ("leg", np.float64),  # cost of travel to the next node
        ("load", np.float64),  # a customer's demand, or a head's whole route's
        ("size", np.int64),  # a head's number of stops
        ("rank", np.int64),  # a head's position in `heads`
    ]
)
DEPOT = np.dtype(
    [
        ("load", np.float64),
        ("routes", np.int64),
        ("capacity", np.float64),
        ("handling", np.float64),
        ("price", np.float64),  # what it costs to use the depot; infinite where that is not allowed
        ("weight", np.float64),  # of its overload
        ("multiplier", np.float64),  # Lagrange multiplier: a price per unit when routes choose their depots
    ]
)
TOTALS = np.dtype(
    [
        ("cost", np.float64),
        ("excess", np.float64),  # the load beyond capacity in all vehicles
        ("overfull", np.int64),  # how many vehicles have some
        ("count", np.int64),  # of routes with stops
        ("changes", np.int64),  # in the journal
        ("customers", np.int64),
        ("vehicle_capacity", np.float64),
        ("vehicle_cost", np.float64),
    ]
)
CHANGE = np.dtype([("kind", np.int64), ("node", np.int64), ("was", np.int64)])
LINKED, UNLINKED, MOVED = cast(Any, np.arange(3))  # numba would compile a copy of `_log` for each literal


@bundle
class Routes(NamedTuple):
    node: Any
    depot: Any
    totals: Any  # one record
    journal: Any
    heads: Ints  # those of routes with stops come first
    travel: Floats


def new_routes(data: Data) -> Routes:
    n = len(data.demand)
    node, depot = np.zeros(2 * n + 1, NODE), np.zeros(len(data.fixed), DEPOT)
    node["place"], node["load"][:n] = np.minimum(np.arange(len(node)), n), data.demand
    depot["capacity"], depot["handling"] = data.capacity, data.handling
    totals = np.array([(0, 0, 0, 0, 0, n, data.vehicle_capacity, data.vehicle_cost)], TOTALS)
    return Routes(node, depot, totals, np.zeros(4 * len(node), CHANGE), np.arange(n, len(node)), data.travel)


@inner_kernel
def clear_routes(routes: Routes) -> None:
    totals, n = routes.totals[0], routes.totals[0].customers
    for customer in range(n):
        routes.node[customer].head = -1
    for rank in range(n + 1):
        empty = routes.node[n + rank]
        empty.after = empty.before = empty.head = routes.heads[rank] = n + rank
        empty.leg, empty.load, empty.size, empty.rank = 0.0, 0.0, 0, rank
    for depot in routes.depot:
        depot.load, depot.routes = 0.0, 0
    totals.cost, totals.excess, totals.overfull, totals.count, totals.changes = 0.0, 0.0, 0, 0, 0


@inner_kernel
def read_tour(routes: Routes, tour: Tour) -> None:
    """Start afresh from a tour."""
    clear_routes(routes)
    totals, n = routes.totals[0], routes.totals[0].customers
    head = n
    for place in tour:
        if place >= n:
            head = new_route(routes, place)
        else:
            insert(routes, place, routes.node[head].before)
    totals.changes = 0


@inner_kernel
def write_tour(routes: Routes, tour: Tour) -> int:
    """Fill the start of `tour`, and return the length used."""
    length = 0
    for rank in range(routes.totals[0].count):
        node = routes.node[routes.heads[rank]]
        for _ in range(node.size + 1):
            tour[length] = node.place
            node, length = routes.node[node.after], length + 1
    return length


@inline_kernel
def overload(routes: Routes) -> float:
    """The weighted overload of all depots."""
    total = 0.0
    for depot in routes.depot:
        total += depot.weight * max(0.0, depot.load - depot.capacity)
    return total


@inline_kernel
def next_stop(routes: Routes, customer: int) -> int:
    """The next customer round the ring, passing over the depot."""
    node = routes.node[customer]
    return node.after if node.after != node.head else routes.node[node.head].after


@inline_kernel
def new_route(routes: Routes, place: int) -> int:
    """The head of an empty route at a depot's place."""
    head = routes.heads[routes.totals[0].count]
    _log(routes, MOVED, head, routes.node[head].place)
    routes.node[head].place = place
    return head


@inline_kernel
def insert(routes: Routes, customer: int, behind: int) -> None:
    _log(routes, LINKED, customer, behind)
    _link(routes, customer, behind)


@inline_kernel
def remove(routes: Routes, customer: int) -> None:
    _log(routes, UNLINKED, customer, routes.node[customer].before)
    _unlink(routes, customer)


@inner_kernel
def undo(routes: Routes) -> None:
    """Take back all that the journal holds."""
    for position in range(routes.totals[0].changes - 1, -1, -1):
        change = routes.journal[position]
        if change.kind == LINKED:
            _unlink(routes, change.node)
        elif change.kind == UNLINKED:
            _link(routes, change.node, change.was)
        else:
            routes.node[change.node].place = change.was
    routes.totals[0].changes = 0


@inline_kernel
def _log(routes: Routes, kind: int, node: int, was: int) -> None:
    change = routes.journal[routes.totals[0].changes]
    change.kind, change.node, change.was = kind, node, was
    routes.totals[0].changes += 1


@inner_kernel
def _link(routes: Routes, customer: int, behind: int) -> None:
    node, previous = routes.node[customer], routes.node[behind]
    following, head = routes.node[previous.after], routes.node[previous.head]
    there, onward = routes.travel[previous.place, customer], routes.travel[customer, following.place]
    routes.totals[0].cost += there + onward - previous.leg
    node.before, node.after, node.head, node.leg = behind, previous.after, previous.head, onward
    previous.after, previous.leg, following.before = customer, there, customer
    head.size += 1
    _carry(routes, head, node.load, head.size == 1)


@inner_kernel
def _unlink(routes: Routes, customer: int) -> None:
    node = routes.node[customer]
    previous, following, head = routes.node[node.before], routes.node[node.after], routes.node[node.head]
    direct = routes.travel[previous.place, following.place]
    routes.totals[0].cost += direct - previous.leg - node.leg
    previous.after, previous.leg, following.before, node.head = node.after, direct, node.before, -1
    head.size -= 1
    _carry(routes, head, -node.load, head.size == 0)


@inline_kernel
def _carry(routes: Routes, head: Any, demand: float, begins_or_ends: bool) -> None:
    """Add to a route's load. A route that begins or ends also changes the vehicle cost, and maybe the depot cost."""
    totals = routes.totals[0]
    depot = routes.depot[head.place - totals.customers]
    was, now = max(0.0, head.load - totals.vehicle_capacity), max(0.0, head.load + demand - totals.vehicle_capacity)
    totals.excess += now - was
    totals.overfull += int(now > 0) - int(was > 0)
    head.load += demand
    depot.load += demand
    totals.cost += depot.handling * demand
    if begins_or_ends:
        change = 2 * head.size - 1
        depot.routes += change
        totals.cost += change * (totals.vehicle_cost + (depot.price if depot.routes == head.size else 0.0))
        totals.count += change
        border = totals.count - head.size
        other = routes.node[routes.heads[border]]
        routes.heads[border], routes.heads[head.rank] = head.head, other.head
        other.rank, head.rank = head.rank, border


class Penalty(NamedTuple):
    """Prices of a unit of overload, and of an hour of lateness."""

    depot: float
    vehicle: float
    time: float


@inline_kernel
def depot_charge(depot: Any, demand: float, penalty: float) -> float:
    """What a depot charges for more demand: handling, and the penalty on the part that overloads it."""
    return depot.handling * demand + penalty * depot.weight * excess(depot.load, demand, depot.capacity)


@inline_kernel
def excess(load: float, demand: float, capacity: float) -> float:
    """The part of more demand that does not fit."""
    return min(demand, max(0.0, load + demand - capacity))
