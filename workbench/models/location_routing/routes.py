"""Routes as rings of linked nodes, with a running cost and a journal by which changes are undone.

Nodes below n are customers. Each other node is the head of a route: it stands for the route's depot.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels import inner_kernel
from workbench.models.location_routing.data import Data, Tour

LINKED, UNLINKED, MOVED = range(3)


class Routes(NamedTuple):
    after: Ints
    before: Ints
    place: Ints  # a node's row in the travel matrix
    head: Ints  # of a node's route, or -1 for a customer in none
    leg: Floats  # cost of travel to the next node
    size: Ints  # by head
    load: Floats  # by head
    heads: Ints  # those of routes with stops come first
    rank: Ints  # by head: its position in `heads`
    depot_load: Floats
    depot_routes: Ints
    price: Floats  # what it costs to use each depot; infinite where that is not allowed
    cost: Floats  # one number, as are the next two
    count: Ints  # of routes with stops
    changes: Ints
    journal: Ints  # a row per change: its kind, the node, and what undoing it needs


def new_routes(data: Data) -> Routes:
    n, m = len(data.demand), len(data.fixed)
    nodes = 2 * n + 1
    by_node = {name: np.zeros(nodes, np.int64) for name in ("after", "before", "head", "size", "rank")}
    return Routes(
        **by_node,
        place=np.minimum(np.arange(nodes), n),
        leg=np.zeros(nodes),
        load=np.zeros(nodes),
        heads=np.arange(n, nodes),
        depot_load=np.zeros(m),
        depot_routes=np.zeros(m, np.int64),
        price=np.zeros(m),
        cost=np.zeros(1),
        count=np.zeros(1, np.int64),
        changes=np.zeros(1, np.int64),
        journal=np.zeros((8 * nodes, 3), np.int64),
    )


@inner_kernel
def read_tour(data: Data, routes: Routes, tour: Tour) -> None:
    """Start afresh from a tour. Stops that would overload their vehicle are left out."""
    n = len(data.demand)
    for node in range(len(routes.after)):
        routes.after[node] = routes.before[node] = node
        routes.head[node] = node if node >= n else -1
        routes.leg[node], routes.load[node], routes.size[node] = 0.0, 0.0, 0
    for rank in range(n + 1):
        routes.heads[rank], routes.rank[n + rank] = n + rank, rank
    for depot in range(len(data.fixed)):
        routes.depot_load[depot], routes.depot_routes[depot] = 0.0, 0
    routes.cost[0], routes.count[0], routes.changes[0] = 0.0, 0, 0
    head = n
    for place in tour:
        if place >= n:
            head = new_route(routes, place)
        elif routes.load[head] + data.demand[place] <= data.vehicle_capacity:
            insert(data, routes, place, routes.before[head])
    routes.changes[0] = 0


@inner_kernel
def write_tour(routes: Routes, tour: Tour) -> int:
    """Fill the start of `tour`, and return the length used."""
    length = 0
    for head in routes.heads[: routes.count[0]]:
        node = head
        for _ in range(routes.size[head] + 1):
            tour[length] = routes.place[node]
            node, length = routes.after[node], length + 1
    return length


@inner_kernel
def overload(data: Data, routes: Routes) -> float:
    total = 0.0
    for depot in range(len(data.fixed)):
        total += max(0.0, routes.depot_load[depot] - data.capacity[depot])
    return total


@inner_kernel
def new_route(routes: Routes, place: int) -> int:
    """The head of an empty route at a depot's place."""
    head = routes.heads[routes.count[0]]
    _note(routes, np.int64(MOVED), head, routes.place[head])
    routes.place[head] = place
    return head


@inner_kernel
def insert(data: Data, routes: Routes, customer: int, behind: int) -> None:
    _note(routes, np.int64(LINKED), customer, behind)
    _link(data, routes, customer, behind)


@inner_kernel
def remove(data: Data, routes: Routes, customer: int) -> None:
    _note(routes, np.int64(UNLINKED), customer, routes.before[customer])
    _unlink(data, routes, customer)


@inner_kernel
def undo(data: Data, routes: Routes) -> None:
    """Take back all that the journal holds."""
    for change in range(routes.changes[0] - 1, -1, -1):
        kind, node, detail = routes.journal[change, 0], routes.journal[change, 1], routes.journal[change, 2]
        if kind == LINKED:
            _unlink(data, routes, node)
        elif kind == UNLINKED:
            _link(data, routes, node, detail)
        else:
            routes.place[node] = detail
    routes.changes[0] = 0


@inner_kernel
def _note(routes: Routes, kind: int, node: int, detail: int) -> None:
    change = routes.changes[0]
    routes.journal[change, 0], routes.journal[change, 1], routes.journal[change, 2] = kind, node, detail
    routes.changes[0] = change + 1


@inner_kernel
def _link(data: Data, routes: Routes, customer: int, behind: int) -> None:
    head, ahead = routes.head[behind], routes.after[behind]
    there, onward = data.travel[routes.place[behind], customer], data.travel[customer, routes.place[ahead]]
    routes.cost[0] += there + onward - routes.leg[behind]
    routes.leg[behind], routes.leg[customer] = there, onward
    routes.after[behind] = routes.before[ahead] = customer
    routes.before[customer], routes.after[customer], routes.head[customer] = behind, ahead, head
    _carry(data, routes, head, data.demand[customer])
    routes.size[head] += 1
    if routes.size[head] == 1:
        _count_route(data, routes, head)


@inner_kernel
def _unlink(data: Data, routes: Routes, customer: int) -> None:
    head, behind, ahead = routes.head[customer], routes.before[customer], routes.after[customer]
    direct = data.travel[routes.place[behind], routes.place[ahead]]
    routes.cost[0] += direct - routes.leg[behind] - routes.leg[customer]
    routes.leg[behind], routes.after[behind], routes.before[ahead], routes.head[customer] = direct, ahead, behind, -1
    _carry(data, routes, head, -data.demand[customer])
    routes.size[head] -= 1
    if routes.size[head] == 0:
        _count_route(data, routes, head)


@inner_kernel
def _carry(data: Data, routes: Routes, head: int, demand: float) -> None:
    depot = routes.place[head] - len(data.demand)
    routes.load[head] += demand
    routes.depot_load[depot] += demand
    routes.cost[0] += data.handling[depot] * demand


@inner_kernel
def _count_route(data: Data, routes: Routes, head: int) -> None:
    """A route has just gained its first stop or lost its last: charge or refund its vehicle, and maybe its depot."""
    depot, gained = routes.place[head] - len(data.demand), routes.size[head]
    change = 2 * gained - 1
    routes.depot_routes[depot] += change
    alone = routes.depot_routes[depot] == gained
    routes.cost[0] += change * (data.vehicle_cost + (routes.price[depot] if alone else 0.0))
    routes.count[0] += change
    border, rank = routes.count[0] - gained, routes.rank[head]
    other = routes.heads[border]
    routes.heads[border], routes.heads[rank] = head, other
    routes.rank[head], routes.rank[other] = border, rank
