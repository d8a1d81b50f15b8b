"""Greedy insertion with blinks for a fleet.

1. Insert each removed customer where it costs least: in a route, which may take a larger vehicle for it, or in a new
   one. A customer that costs more than its price is left unserved.
2. Give each route that has changed the best vehicle that is free, or swap its vehicle with another route's.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.kernels.compiling import inline_kernel, inner_kernel, unsigned
from workbench.core.kernels.random import below, uniform
from workbench.models.location_routing.hybrid.fleet.ledger import (
    NO_KIND,
    Ledger,
    Measures,
    best_kind,
    book_unserved,
    change_kind,
    joined,
    measures,
    penalised,
    stands_at,
    stored,
    update,
    value,
    visit,
)
from workbench.models.location_routing.hybrid.routes import Penalty, Routes, depot_charge, insert, new_route
from workbench.models.location_routing.hybrid.ruin import BLINK, FEW_ROUTES, Work, list_route, sort_removed

NEAR_STOPS = 8  # the routes of so many neighbours are tried
TIMED_EVERYWHERE = 0.1  # the share of steps that try all routes where time matters


class Style(NamedTuple):
    """The way in which one step inserts."""

    first_alone: bool  # the first customer gets a new route, in any vehicle
    upgrade: bool  # a full route may take a larger vehicle
    eagerness: float  # multiplies the prices of unmet demand: customers may pay together where none pays alone


@inner_kernel
def recreate(routes: Routes, work: Work, ledger: Ledger, penalty: Penalty, limit: float, style: Style) -> bool:
    """Insert the removed customers. Give up once the penalised cost passes `limit`."""
    _list_routes(routes, work, ledger, style.upgrade)
    sort_removed(routes, work)
    for position in range(work.tally[0].removed):
        customer, alone = work.entry[position].removed, style.first_alone and position == 0
        least, behind, kind = np.inf, -1, -1
        if not alone:
            least = style.eagerness * ledger.place[customer].unmet
            least, behind, kind = _best_position(routes, work, ledger, customer, least, penalty, style.upgrade)
        if least > work.entry[customer].reach:
            depot, own = _best_new_route(routes, ledger, customer, least, penalty)
            if depot >= 0:
                behind = new_route(routes, len(ledger.aside) + depot)
                kind = any_kind(work, ledger, depot, own) if alone else own
                list_route(work, behind)
        if behind < 0:
            book_unserved(ledger, customer, 1)
        else:
            insert(routes, customer, behind)
            head = routes.node[customer].head
            update(routes, ledger, head, kind, head if routes.node[head].size == 1 else customer)
        if penalised(ledger, penalty) > limit:
            return False
    if ledger.mixed:
        choose_vehicles(routes, ledger, penalty)
    return True


@inline_kernel
def _list_routes(routes: Routes, work: Work, ledger: Ledger, upgrade: bool) -> None:
    """The routes with room: those nearby, or all where there are few. Windows leave many routes with room."""
    totals, removed, lightest = routes.totals[0], work.entry[: work.tally[0].removed], np.inf
    for entry in removed:
        lightest = min(lightest, routes.node[entry.removed].load)
    everywhere = totals.count <= FEW_ROUTES and (not ledger.timed or uniform(work.stream) < TIMED_EVERYWHERE)
    if upgrade or not everywhere:
        for entry in removed:
            for neighbour in work.near[entry.removed, :NEAR_STOPS]:
                head = routes.node[neighbour].head
                if head >= 0 and (upgrade or _room(ledger, head) >= lightest):
                    list_route(work, head)
    if everywhere:
        for head in routes.heads[: totals.count]:
            if _room(ledger, head) >= lightest:
                list_route(work, head)


@inline_kernel
def _room(ledger: Ledger, head: int) -> float:
    return ledger.kind[ledger.route[head].kind].capacity - ledger.route[head].load


@inline_kernel
def _best_position(
    routes: Routes, work: Work, ledger: Ledger, customer: int, least: float, penalty: Penalty, upgrade: bool
) -> tuple[float, int, int]:
    """The cost, the node to follow and the kind of vehicle, if some position costs less than `least`.

    A position is costed in full only if its detour leaves it a chance.
    """
    demand, own, best, best_vehicle = routes.node[customer].load, visit(ledger, customer), -1, -1
    outward, inward = routes.travel[customer], work.inward[customer]
    for entry in work.entry[: work.tally[0].listed]:
        head = unsigned(entry.listed)
        route = ledger.route[head]
        kind, charge = ledger.kind[route.kind], depot_charge(routes.depot[route.depot], demand, penalty.depot)
        excess = min(demand, max(0.0, route.load + demand - kind.capacity))
        grows = upgrade and (excess > 0 or route.size + 1 > kind.max_stops)
        floor, rate = charge + (0.0 if grows else penalty.vehicle * excess), kind.distance_cost
        if floor >= least or route.size == 0 or not ledger.reach[route.depot, customer]:
            continue
        charge -= route.cost + penalty.vehicle * route.excess + penalty.time * route.lateness
        at, node = head, routes.node[head]
        for _ in range(route.size + 1):
            after = unsigned(node.after)
            ahead = routes.node[after]
            there, onward = inward[unsigned(node.place)], outward[unsigned(ahead.place)]
            if floor + rate * (there + onward - node.leg) < least:
                duration, warp, distance = 0.0, 0.0, route.distance + there + onward - node.leg
                if ledger.timed:
                    drive = ledger.pace * ledger.drive[unsigned(node.place), customer]
                    first = joined(stored(ledger.stop[at].head), drive, own)
                    if floor + penalty.time * (first.warp - route.lateness) >= least:
                        break  # later positions come later still
                    drive = ledger.pace * ledger.drive[customer, unsigned(ahead.place)]
                    duration, warp, _, _ = joined(first, drive, stored(ledger.stop[after].tail))
                longer = Measures(route.load + demand, route.size + 1, distance, duration, warp)
                cost, vehicle = value(ledger, route.kind, longer, penalty), route.kind
                if grows:
                    cost, vehicle = best_kind(ledger, route.depot, longer, route.kind, penalty)
                if charge + cost < least and (least == np.inf or uniform(work.stream) >= BLINK):
                    least, best, best_vehicle = charge + cost, ahead.before, vehicle
            at, node = after, ahead
    return least, best, best_vehicle


@inline_kernel
def _best_new_route(routes: Routes, ledger: Ledger, customer: int, least: float, penalty: Penalty) -> tuple[int, int]:
    """The depot and the kind of vehicle, if some route to the customer alone costs less than `least`."""
    demand, best = routes.node[customer].load, (-1, -1)
    for index, depot in enumerate(routes.depot):
        cost = depot_charge(depot, demand, penalty.depot) + (depot.price if depot.routes == 0 else 0.0)
        if cost < least and ledger.reach[index, customer]:
            home, duration, warp = len(ledger.aside) + index, 0.0, 0.0
            if ledger.timed:
                out = joined(visit(ledger, home), ledger.pace * ledger.drive[home, customer], visit(ledger, customer))
                duration, warp, _, _ = joined(out, ledger.pace * ledger.drive[customer, home], visit(ledger, home))
            alone = Measures(demand, 1, routes.travel[home, customer] + routes.travel[customer, home], duration, warp)
            driving, kind = best_kind(ledger, index, alone, NO_KIND, penalty)
            if cost + driving < least:
                least, best = cost + driving, (index, kind)
    return best


@inner_kernel
def any_kind(work: Work, ledger: Ledger, depot: int, otherwise: int) -> int:
    """A random one of the depot's free kinds of vehicle."""
    seen = 0
    for kind in ledger.choices[depot]:
        if kind >= 0 and ledger.kind[kind].count > 0:
            seen += 1
            otherwise = kind if below(work.stream, seen) == 0 else otherwise
    return otherwise


@inner_kernel
def choose_vehicles(routes: Routes, ledger: Ledger, penalty: Penalty) -> None:
    """Step 2. A swap touches another route, which then has its turn."""
    position = 0
    while position < ledger.sums[0].touched:
        head, position = ledger.route[position].touched, position + 1
        route = ledger.route[head]
        if route.size == 0:
            continue
        own, mine = route.kind, measures(route)
        least, best = best_kind(ledger, route.depot, mine, own, penalty)
        partner, scarce = -1, False
        for kind in ledger.choices[route.depot]:
            scarce |= kind >= 0 and ledger.kind[kind].count == 0
        for other_head in routes.heads[: routes.totals[0].count * scarce]:
            other = ledger.route[other_head]
            if other.kind != own and stands_at(ledger, other.kind, route.depot) and stands_at(ledger, own, other.depot):
                cost = value(ledger, other.kind, mine, penalty) + value(ledger, own, measures(other), penalty)
                cost -= other.cost + penalty.vehicle * other.excess + penalty.time * other.lateness
                if cost < least * (1 - 1e-12):
                    least, best, partner = cost, other.kind, other_head
        if best != own:
            change_kind(routes, ledger, head, best)
            if partner >= 0:
                change_kind(routes, ledger, partner, own)
