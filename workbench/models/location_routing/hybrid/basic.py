"""A step of ruin and recreate for a basic case: one kind of vehicle, in any number, that only its load limits.

1. Remove strings of nearby customers, sometimes after changing the routes that pass there.
2. Insert each where it costs least, or give it a new route. Now and then a blink skips the best position.

Both are done on a draft of a few routes. Most steps are rejected, and then there is nothing to undo. The legs of a
draft lie in one list, in no order, so the search for a customer's best position is a single loop without a branch.
"""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, unsigned
from workbench.core.kernels.random import uniform
from workbench.models.location_routing.hybrid.routes import (
    Penalty,
    Routes,
    depot_charge,
    excess,
    insert,
    new_route,
    overload,
    remove,
    undo,
)
from workbench.models.location_routing.hybrid.ruin import (
    BLINK,
    CUT,
    FEW_ROUTES,
    NEW_ROUTE,
    OTHER_DEPOT,
    TAILS,
    TWO_PLACES,
    Work,
    any_member,
    any_neighbour,
    choose_strings,
    clear_lists,
    cut_route,
    exchange_tails,
    list_customer,
    list_route,
    move_to_best_depot,
    share_removed,
    sort_removed,
)

# The ends are places.
LEG = np.dtype([("start", np.uint32), ("end", np.uint32), ("route", np.uint64), ("cost", np.float64)])
ROUTE = np.dtype(
    [
        ("head", np.int64),  # or NEW
        ("depot", np.uint64),
        ("load", np.float64),
        ("charge", np.float64),  # for the demand of the customer that is being inserted
    ]
)
INSERTION = np.dtype([("behind", np.int64), ("route", np.int64)])
STATE = np.dtype(
    [
        ("value", np.float64),  # how much the cost has risen, with its penalties
        ("legs", np.int64),
        ("routes", np.int64),
        ("longest", np.float64),  # of all legs that there could be
    ]
)
NEW = -1

SHARES = (0.59, 0.67, 0.695, 0.735, 0.985)  # of the operators, cumulative
MEAN_REMOVED = 7.5
LEVEL = 0.1  # the share of the steps that change no cost and are made all the same; most of them rebuild what was there

RESERVE = 0.42  # an insertion still to come is expected to take at least this much of an even share of the room
NEAR_ROUTES = 12
INDEX_BITS = 2**15 - 1  # the last bits of a cost, which carry the number of its leg; enough for the most customers


@bundle
class Draft(NamedTuple):
    leg: Any
    route: Any
    depot: Any  # a copy of the routes' own
    insertion: Any  # in the order of the removed customers
    state: Any  # one record


def new_draft(routes: Routes) -> Draft:
    n, state = routes.totals["customers"][0], np.zeros(1, STATE)
    state["longest"] = max(routes.travel[:n].max(initial=0), routes.travel[:, :n].max(initial=0))
    return Draft(
        np.zeros(3 * n + 2, LEG), np.zeros(2 * n + 1, ROUTE), routes.depot.copy(), np.zeros(n, INSERTION), state
    )


@inline_kernel
def begin(routes: Routes, draft: Draft) -> None:
    state = draft.state[0]
    state.value, state.legs, state.routes = 0.0, 0, 0
    for index in range(len(draft.depot)):
        draft.depot[index] = routes.depot[index]


@inline_kernel
def add_route(draft: Draft, head: int, depot: int, load: float) -> int:
    state = draft.state[0]
    route = draft.route[unsigned(state.routes)]
    route.head, route.depot, route.load = head, depot, load
    state.routes += 1
    return state.routes - 1


@inline_kernel
def copy_route(routes: Routes, draft: Draft, head: int) -> None:
    state, node = draft.state[0], routes.node[unsigned(head)]
    route, first = add_route(draft, head, node.place - routes.totals[0].customers, node.load), state.legs
    state.legs += node.size + 1
    for index in range(first, state.legs):
        leg, ahead = draft.leg[unsigned(index)], routes.node[unsigned(node.after)]
        leg.start, leg.end, leg.route, leg.cost = node.place, ahead.place, route, node.leg
        node = ahead


@inline_kernel
def copy_without(routes: Routes, work: Work, draft: Draft, string: Any, penalty: Penalty) -> None:
    """Copy a route without a string of its stops (see `ruin.choose_strings`), and list those as removed."""
    state, totals, tally = draft.state[0], routes.totals[0], work.tally[0]
    customer, offset, span, gap, spared = string.customer, string.offset, string.span, string.gap, string.spared
    head = routes.node[unsigned(string.listed)]
    first = count = state.legs
    removed, size, n, change, demand = tally.removed, head.size, totals.customers, 0.0, 0.0
    for _ in range(size + 1):
        node = routes.node[unsigned(customer)]
        goes = (customer < n) & (offset < span) & (unsigned(offset - gap) >= unsigned(spared))
        offset += customer < n
        offset *= offset < size
        work.entry[unsigned(removed)].removed = customer
        draft.leg[unsigned(count)].end = draft.leg[unsigned(count + 1)].start = node.place
        removed, count, customer = removed + goes, count + 1 - goes, node.after
        change, demand = change - node.leg, demand + node.load * goes
    tally.removed, depot = removed, draft.depot[unsigned(head.place - n)]
    change -= penalty.vehicle * excess(head.load - demand, demand, totals.vehicle_capacity)
    depot.load -= demand
    change -= depot_charge(depot, demand, penalty.depot)
    if count == first + 1:
        depot.routes -= 1
        state.value += change - totals.vehicle_cost - (depot.price if depot.routes == 0 else 0.0)
        return
    route = add_route(draft, head.head, head.place - n, head.load - demand)
    draft.leg[unsigned(first)].start = draft.leg[unsigned(count)].start
    for index in range(first, count):
        leg = draft.leg[unsigned(index)]
        leg.route, leg.cost = route, routes.travel[leg.start, leg.end]
        change += leg.cost
    state.value, state.legs = state.value + change, count


@inner_kernel
def commit(routes: Routes, work: Work, draft: Draft) -> None:
    """Do to the routes what was done to the draft."""
    totals = routes.totals[0]
    for position in range(work.tally[0].removed):
        if routes.node[work.entry[position].removed].head >= 0:
            remove(routes, work.entry[position].removed)
    for position in range(work.tally[0].removed):
        behind, route = draft.insertion[position].behind, draft.route[draft.insertion[position].route]
        if route.head == NEW:
            route.head = new_route(routes, behind)
        insert(routes, work.entry[position].removed, behind if behind < totals.customers else route.head)
    totals.excess, totals.changes = totals.excess if totals.overfull else 0.0, 0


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


@inner_kernel
def repair(routes: Routes, work: Work, draft: Draft, penalty: Penalty) -> None:
    """Move each route to the depot that is best at the present multipliers, and insert the missing customers."""
    totals = routes.totals[0]
    for head in range(totals.customers, totals.customers + totals.count):
        move_to_best_depot(routes, head, np.True_)
        totals.changes = 0
    clear_lists(work)
    for customer in range(totals.customers):
        if routes.node[customer].head < 0:
            list_customer(work, customer)
    begin(routes, draft)
    recreate(routes, work, draft, penalty, np.inf, totals.count == 0)
    commit(routes, work, draft)


@inline_kernel
def basic_step(
    routes: Routes, work: Work, draft: Draft, penalty: Penalty, overloaded: float, temperature: float, counts: Ints
) -> None:
    """Ruin and recreate once, and keep that if the penalised cost rises by less than a random allowance."""
    totals, state = routes.totals[0], draft.state[0]
    cost, excess, allowance = totals.cost, totals.excess, -temperature * np.log(1 - uniform(work.stream))
    operator, seed = _change_routes(routes, work)
    begin(routes, draft)
    if totals.changes:
        state.value = totals.cost - cost + penalty.vehicle * (totals.excess - excess)
        state.value += penalty.depot * (overload(routes) - overloaded)
    clear_lists(work)
    for _ in range(2 if operator == TWO_PLACES else 1):
        choose_strings(routes, work, seed, MEAN_REMOVED * share_removed(operator))
        seed = any_member(routes, work)
    for position in range(work.tally[0].listed):
        copy_without(routes, work, draft, work.entry[position], penalty)
    counts[operator, 0] += 1
    accepted, noise = recreate(routes, work, draft, penalty, allowance, operator == NEW_ROUTE), 1e-11 * abs(cost)
    if accepted and (abs(state.value) > noise or uniform(work.stream) < LEVEL):
        counts[operator, 1] += state.value < -noise
        commit(routes, work, draft)
    elif totals.changes:
        undo(routes)
        totals.cost, totals.excess = cost, excess


@inline_kernel
def _change_routes(routes: Routes, work: Work) -> tuple[int, int]:
    """Draw an operator and a customer. All remove strings near it; some first change the routes that pass there."""
    n, draw, operator = routes.totals[0].customers, uniform(work.stream), 0
    for share in SHARES:
        operator += draw > share
    seed = any_member(routes, work)
    head = routes.node[seed].head
    if operator == TAILS:
        other = any_neighbour(work, seed)
        if 0 <= routes.node[other].head != head:
            exchange_tails(routes, seed, other, uniform(work.stream) < 0.5)
    elif operator in (OTHER_DEPOT, CUT):
        for index, depot in enumerate(routes.depot):
            own = routes.node[head].place == n + index
            depot.multiplier = np.inf if operator == OTHER_DEPOT and (own or uniform(work.stream) < 0.3) else 0.0
        move_to_best_depot(routes, cut_route(routes, seed) if operator == CUT else head, np.True_)
    return operator, seed
