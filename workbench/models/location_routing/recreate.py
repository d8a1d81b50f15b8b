"""Put removed customers back, each where it costs least."""

import numpy as np

from workbench.core.chance import uniform
from workbench.core.kernels import inner_kernel
from workbench.models.location_routing.data import Data
from workbench.models.location_routing.routes import Routes, insert, new_route
from workbench.models.location_routing.ruin import enlist
from workbench.models.location_routing.surroundings import LISTED, REMOVED, Work

BLINK = 0.01  # the chance to overlook a position
FEW_ROUTES = 160
NEAR_ROUTES = 12


@inner_kernel
def list_routes(data: Data, routes: Routes, work: Work) -> None:
    """Add the routes with room to the ruined ones. Among many routes only those nearby count, whatever the size."""
    removed, fullest = work.removed[: work.tally[REMOVED]], 0.0
    for customer in removed:
        fullest = max(fullest, data.vehicle_capacity - data.demand[customer])
    if routes.count[0] <= FEW_ROUTES:
        for head in routes.heads[: routes.count[0]]:
            if routes.load[head] <= fullest:
                enlist(work, head)
        return
    for customer in removed:
        for other in work.near[customer, :NEAR_ROUTES]:
            head = routes.head[other]
            if head >= 0 and routes.load[head] <= fullest:
                enlist(work, head)


@inner_kernel
def sort_removed(data: Data, work: Work) -> None:
    """At random, by falling demand, farthest first or nearest first, in the ratio 4 : 4 : 2 : 1."""
    rule = 11 * uniform(work.stream)
    for position in range(work.tally[REMOVED]):
        customer = work.removed[position]
        if rule < 4:
            key = uniform(work.stream)
        elif rule < 8:
            key = -data.demand[customer]
        else:
            key = -work.reach[customer] if rule < 10 else work.reach[customer]
        while position > 0 and work.keys[position - 1] > key:
            work.keys[position], work.removed[position] = work.keys[position - 1], work.removed[position - 1]
            position -= 1
        work.keys[position], work.removed[position] = key, customer


@inner_kernel
def place(data: Data, routes: Routes, work: Work, customer: int, penalty: float, alone: bool) -> None:
    """Insert a customer into a listed route or a new one. If `alone`, it must be a new one."""
    least, behind = (np.inf, -1) if alone else _best_position(data, routes, work, customer, penalty)
    if least > work.reach[customer]:
        cost, depot = _best_depot(data, routes, work, customer, penalty)
        if cost < least:
            behind = new_route(routes, len(data.demand) + depot)
            enlist(work, behind)
    insert(data, routes, customer, behind)


@inner_kernel
def _best_position(data: Data, routes: Routes, work: Work, customer: int, penalty: float) -> tuple[float, int]:
    demand, least, best = data.demand[customer], np.inf, -1
    outward, inward = data.travel[customer], work.inward[customer]
    for head in work.listed[: work.tally[LISTED]]:
        if routes.load[head] + demand > data.vehicle_capacity or routes.size[head] == 0:
            continue
        home = routes.place[head]
        toll = _toll(data, routes, home - len(data.demand), demand, penalty)
        if toll >= least:
            continue
        node, there = head, inward[home]
        for _ in range(routes.size[head] + 1):
            ahead = routes.after[node]
            spot = np.uint64(routes.place[np.uint64(ahead)])
            cost = toll + there + outward[spot] - routes.leg[node]
            if cost < least and uniform(work.stream) >= BLINK:
                least, best = cost, node
            node, there = ahead, inward[spot]
    return least, best


@inner_kernel
def _best_depot(data: Data, routes: Routes, work: Work, customer: int, penalty: float) -> tuple[float, int]:
    n, least, best = len(data.demand), np.inf, -1
    for depot in range(len(data.fixed)):
        if routes.price[depot] < np.inf:
            cost = data.vehicle_cost + data.travel[customer, n + depot] + work.inward[customer, n + depot]
            cost += _toll(data, routes, depot, data.demand[customer], penalty)
            cost += routes.price[depot] if routes.depot_routes[depot] == 0 else 0.0
            if cost < least:
                least, best = cost, depot
    return least, best


@inner_kernel
def _toll(data: Data, routes: Routes, depot: int, demand: float, penalty: float) -> float:
    """What a depot charges for more demand: handling, and the penalty on the part that overloads it."""
    excess = min(demand, max(0.0, routes.depot_load[depot] + demand - data.capacity[depot]))
    return data.handling[depot] * demand + penalty * excess
