"""Greedy insertion with blinks (Christiaens and Vanden Berghe 2020).

1. Sort the removed customers by a rule drawn at random.
2. Insert each where it costs least, or give it a new route. Now and then a blink skips the best position.
"""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.kernels import ZERO, inline_kernel, inner_kernel
from workbench.core.random import uniform
from workbench.models.location_routing.hybrid.routes import Routes, insert, new_route
from workbench.models.location_routing.hybrid.workspace import Work, list_route

BLINK = 0.01  # the chance to overlook the best position
NOWHERE = ZERO - 1
RESERVE = 0.5  # an insertion still to come is expected to take at least this much of an even share of the room
FEW_ROUTES = 160
NEAR_ROUTES = 12


class Penalty(NamedTuple):
    """Prices of a unit of overload, and of an hour of lateness."""

    depot: float
    vehicle: float
    time: float


@inner_kernel
def recreate(routes: Routes, work: Work, penalty: Penalty, limit: float, first_alone: bool) -> bool:
    """Insert the removed customers, the first into a new route if asked. Give up once `limit` is out of reach."""
    _list_routes_with_room(routes, work)
    sort_removed(routes, work)
    totals, removed = routes.totals[0], work.tally[0].removed
    reserve = RESERVE * (limit - totals.cost - penalty.vehicle * totals.excess) / removed if limit < np.inf else 0.0
    for position in range(removed):
        customer, least, behind = work.entry[position].removed, np.inf, -1
        if position > 0 or not first_alone:
            least, behind = _best_position(routes, work, customer, penalty, NOWHERE)
            if uniform(work.stream) < BLINK:
                least, behind = _best_position(routes, work, customer, penalty, behind)
        if least > work.entry[customer].reach:
            cost, place = _best_depot(routes, work, customer, penalty)
            if cost < least:
                behind = new_route(routes, place)
                list_route(work, behind)
        insert(routes, customer, behind)
        if totals.cost + penalty.vehicle * totals.excess + reserve * (removed - 1 - position) > limit:
            return False
    return True


@inline_kernel
def _list_routes_with_room(routes: Routes, work: Work) -> None:
    """Among many routes only those nearby count, so that a step's price does not grow with the case."""
    totals, removed, fullest = routes.totals[0], work.tally[0].removed, 0.0
    for position in range(removed):
        fullest = max(fullest, totals.vehicle_capacity - routes.node[work.entry[position].removed].load)
    if totals.count <= FEW_ROUTES:
        for rank in range(totals.count):
            if routes.node[routes.heads[rank]].load <= fullest:
                list_route(work, routes.heads[rank])
        return
    for position in range(removed):
        for rank in range(NEAR_ROUTES):
            head = routes.node[work.near[work.entry[position].removed, rank]].head
            if head >= 0 and routes.node[head].load <= fullest:
                list_route(work, head)


@inline_kernel
def sort_removed(routes: Routes, work: Work) -> None:
    """At random, by falling demand, farthest first or nearest first, in the ratio 4 : 4 : 2 : 1."""
    rule, entry = 11 * uniform(work.stream), work.entry
    for position in range(work.tally[0].removed):
        customer = entry[position].removed
        if rule < 4:
            key = uniform(work.stream)
        elif rule < 8:
            key = -routes.node[customer].load
        else:
            key = -entry[customer].reach if rule < 10 else entry[customer].reach
        while position > 0 and entry[position - 1].key > key:
            entry[position].key, entry[position].removed = entry[position - 1].key, entry[position - 1].removed
            position -= 1
        entry[position].key, entry[position].removed = key, customer


@inline_kernel
def _best_position(routes: Routes, work: Work, customer: int, penalty: Penalty, skipped: int) -> tuple[float, int]:
    """The innermost loop has no branch, and unsigned indices spare it the tests for negative ones."""
    totals, demand, least, best = routes.totals[0], routes.node[customer].load, np.inf, -1
    outward, inward = routes.travel[customer], work.inward[customer]
    for position in range(work.tally[0].listed):
        node = routes.node[np.uint64(work.entry[position].listed)]
        charge = depot_charge(routes.depot[node.place - totals.customers], demand, penalty.depot)
        charge += penalty.vehicle * min(demand, max(0.0, node.load + demand - totals.vehicle_capacity))
        if charge >= least or node.size == 0:
            continue
        for _ in range(node.size + 1):
            ahead = routes.node[np.uint64(node.after)]
            cost = charge + inward[np.uint64(node.place)] + outward[np.uint64(ahead.place)] - node.leg
            better = (cost < least) & (ahead.before != skipped)
            least, best = cost if better else least, ahead.before if better else best
            node = ahead
    return least, best


@inline_kernel
def _best_depot(routes: Routes, work: Work, customer: int, penalty: Penalty) -> tuple[float, int]:
    totals, least, best = routes.totals[0], np.inf, -1
    for index, depot in enumerate(routes.depot):
        if depot.price < np.inf:
            place = totals.customers + index
            cost = totals.vehicle_cost + routes.travel[customer, place] + work.inward[customer, place]
            opening = depot.price if depot.routes == 0 else 0.0
            cost += depot_charge(depot, routes.node[customer].load, penalty.depot) + opening
            if cost < least:
                least, best = cost, place
    return least, best


@inline_kernel
def depot_charge(depot: Any, demand: float, penalty: float) -> float:
    """What a depot charges for more demand: handling, and the penalty on the part that overloads it."""
    excess = min(demand, max(0.0, depot.load + demand - depot.capacity))
    return depot.handling * demand + penalty * depot.weight * excess
