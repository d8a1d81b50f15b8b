"""A draft of a few routes, on which a step is tried. Most steps are rejected, and then there is nothing to undo.

The legs of all its routes lie in one list, in no order. The search for a customer's best position is therefore a single
loop, without a branch that the processor could guess wrong.
"""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.kernels.compiling import inline_kernel, inner_kernel, unsigned
from workbench.models.location_routing.hybrid.penalties import Penalty, depot_charge, excess
from workbench.models.location_routing.hybrid.routes import Routes, insert, new_route, remove
from workbench.models.location_routing.hybrid.workspace import Work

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
