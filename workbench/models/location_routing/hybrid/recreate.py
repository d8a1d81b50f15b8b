"""Greedy insertion with blinks (Christiaens and Vanden Berghe 2020).

1. Sort the removed customers by a rule drawn at random.
2. Insert each where it costs least, or give it a new route. Now and then a blink skips the best position.
"""

import numpy as np

from workbench.core.kernels.compiling import inline_kernel, unsigned
from workbench.core.kernels.random import uniform
from workbench.models.location_routing.hybrid.draft import NEW, Draft, add_route, copy_route
from workbench.models.location_routing.hybrid.penalties import Penalty, depot_charge, excess
from workbench.models.location_routing.hybrid.routes import Routes
from workbench.models.location_routing.hybrid.workspace import Work, list_route

BLINK = 0.01  # the chance to overlook the best position
RESERVE = 0.42  # an insertion still to come is expected to take at least this much of an even share of the room
FEW_ROUTES = 160
NEAR_ROUTES = 12
INDEX_BITS = 2**15 - 1  # the last bits of a cost, which carry the number of its leg; enough for the most customers


@inline_kernel
def recreate(routes: Routes, work: Work, draft: Draft, penalty: Penalty, limit: float, first_alone: bool) -> bool:
    """Insert the removed customers, the first into a new route if asked. Give up once `limit` is out of reach."""
    _copy_routes_with_room(routes, work, draft)
    sort_removed(routes, work)
    state, removed = draft.state[0], work.tally[0].removed
    reserve = RESERVE * (limit - state.value) / removed if limit < np.inf else 0.0
    for position in range(removed):
        customer, least, index = unsigned(work.entry[unsigned(position)].removed), np.inf, 0
        if state.legs > 0 and (position > 0 or not first_alone):
            least, index = _best_position(routes, work, draft, customer, penalty)
        if least > work.entry[customer].reach:
            cost, depot = _best_depot(routes, work, draft, customer, penalty)
            if cost < least:
                least, index = cost, _open_route(routes, draft, depot)
        state.value += least
        if state.value + reserve * (removed - 1 - position) > limit:
            return False
        _insert(routes, work, draft, customer, index, position)
    return True


@inline_kernel
def _copy_routes_with_room(routes: Routes, work: Work, draft: Draft) -> None:
    """Among many routes only those nearby count, so that a step's price does not grow with the case."""
    totals, tally, fullest = routes.totals[0], work.tally[0], 0.0
    for position in range(tally.removed):
        fullest = max(fullest, totals.vehicle_capacity - routes.node[unsigned(work.entry[position].removed)].load)
    first = count = tally.listed
    if totals.count <= FEW_ROUTES:
        for rank in range(totals.count):
            head = unsigned(routes.heads[rank])
            work.entry[unsigned(count)].listed = head
            count += (routes.node[head].load <= fullest) & (work.entry[head].mark != tally.mark)
    else:
        for position in range(tally.removed):
            for rank in range(NEAR_ROUTES):
                near = routes.node[work.near[work.entry[position].removed, rank]].head
                if near >= 0 and routes.node[near].load <= fullest:
                    list_route(work, near)
        count = tally.listed
    for position in range(first, count):
        copy_route(routes, draft, work.entry[unsigned(position)].listed)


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
def _best_position(routes: Routes, work: Work, draft: Draft, customer: int, penalty: Penalty) -> tuple[float, int]:
    """The least rise in the value, and the leg for it.

    Costs are lifted above 0, where their bits are in the same order as they. Each carries its leg in its last bits, so
    one integer minimum finds both.
    """
    state, demand, capacity = draft.state[0], routes.node[customer].load, routes.totals[0].vehicle_capacity
    outward, inward, lift, skipped = routes.travel[customer], work.inward[customer], state.longest, -1
    for index in range(state.routes):
        route = draft.route[index]
        overfull = penalty.vehicle * excess(route.load, demand, capacity)
        route.charge = depot_charge(draft.depot[route.depot], demand, penalty.depot) + overfull
    blinks = uniform(work.stream) < BLINK and state.legs > 1
    while True:
        best = 2**63 - 1
        for index in range(state.legs):
            leg = draft.leg[index]
            cost = (inward[leg.start] + outward[leg.end]) + (draft.route[leg.route].charge + (lift - leg.cost))
            best = min(best, int(np.float64(cost).view(np.int64)) & ~INDEX_BITS | index)
            if best == 0:  # none is lower; the exit also keeps the compiler from vectorising, which is slower here
                break
        best &= INDEX_BITS
        leg = draft.leg[unsigned(best)]
        if not blinks:
            break
        blinks, skipped, kept, leg.cost = False, best, leg.cost, -np.inf
    if skipped >= 0:
        draft.leg[skipped].cost = kept
    return draft.route[leg.route].charge + inward[leg.start] + outward[leg.end] - leg.cost, best


@inline_kernel
def _best_depot(routes: Routes, work: Work, draft: Draft, customer: int, penalty: Penalty) -> tuple[float, int]:
    totals, least, best = routes.totals[0], np.inf, -1
    for index, depot in enumerate(draft.depot):
        if depot.price < np.inf:
            place = unsigned(totals.customers + index)
            cost = totals.vehicle_cost + routes.travel[customer, place] + work.inward[customer, place]
            opening = depot.price if depot.routes == 0 else 0.0
            cost += depot_charge(depot, routes.node[customer].load, penalty.depot) + opening
            if cost < least:
                least, best = cost, index
    return least, best


@inline_kernel
def _open_route(routes: Routes, draft: Draft, depot: int) -> int:
    """Return the empty route's one leg."""
    state, leg = draft.state[0], draft.leg[draft.state[0].legs]
    leg.start = leg.end = routes.totals[0].customers + depot
    leg.route = add_route(draft, NEW, depot, 0.0)
    draft.depot[depot].routes += 1
    state.legs += 1
    return state.legs - 1


@inline_kernel
def _insert(routes: Routes, work: Work, draft: Draft, customer: int, index: int, position: int) -> None:
    state, demand, insertion = draft.state[0], routes.node[customer].load, draft.insertion[unsigned(position)]
    leg, onward = draft.leg[unsigned(index)], draft.leg[unsigned(state.legs)]
    route, insertion.behind, insertion.route = draft.route[leg.route], leg.start, leg.route
    onward.start, onward.end, onward.route, onward.cost = customer, leg.end, leg.route, routes.travel[customer, leg.end]
    leg.end, leg.cost = customer, work.inward[customer, leg.start]
    route.load += demand
    draft.depot[route.depot].load += demand
    state.legs += 1
