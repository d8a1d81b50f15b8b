"""Greedy insertion with blinks for a fleet.

1. Insert each removed customer where it costs least: in a route, which may take a larger vehicle or make a further
   trip for it, or in a new one. A customer that costs more than its price is left unserved.
2. Give each route that has changed the best vehicle that is free, or swap its vehicle with another route's.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.kernels.compiling import inline_kernel, inner_kernel, unsigned
from workbench.core.kernels.random import below, uniform
from workbench.models.location_routing.hybrid.fleet.cargo import Cargo, added_overload, reloads_between, set_trip, takes
from workbench.models.location_routing.hybrid.fleet.ledger import (
    NO_KIND,
    Ledger,
    Measures,
    best_kind,
    book_unserved,
    cargo_charge,
    change_kind,
    driven,
    homecoming,
    hours,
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
TIMED_ROUTES = 2.0  # where time matters, so few steps try all routes that a step tries this many more on average
EARLIER, OWN, LATER = range(3)  # between two nodes, a customer may join the trip of either, or make one of its own


class Style(NamedTuple):
    """The way in which one step inserts."""

    first_alone: bool  # the first customer gets a new route, in any vehicle
    upgrade: bool  # a full route may take a larger vehicle
    eagerness: float  # multiplies the prices of unmet demand: customers may pay together where none pays alone


@inner_kernel
def recreate(routes: Routes, work: Work, ledger: Ledger, penalty: Penalty, limit: float, style: Style) -> bool:
    """Insert the removed customers. Give up once the penalised cost would pass `limit`."""
    _list_routes(routes, work, ledger, style.upgrade)
    sort_removed(routes, work)
    for position in range(work.tally[0].removed):
        room = limit - penalised(ledger, penalty)
        customer, alone = work.entry[position].removed, style.first_alone and position == 0
        least, behind, kind, trip = np.inf, -1, -1, customer
        if not alone:
            least = min(room, style.eagerness * ledger.place[customer].unmet)
            least, behind, kind, trip = _best_position(
                routes, work, ledger, ledger.cargo, customer, least, penalty, style.upgrade
            )
        if least > work.entry[customer].reach:
            depot, own = _best_new_route(routes, ledger, customer, least, penalty)
            if depot >= 0:
                behind, trip = new_route(routes, len(ledger.aside) + depot), customer
                kind = any_kind(work, ledger, customer, depot, own) if alone else own
                list_route(work, behind)
        if behind < 0:
            if ledger.place[customer].unmet > room:
                return False
            book_unserved(ledger, customer, 1.0)
        else:
            insert(routes, customer, behind)
            set_trip(ledger.cargo, customer, trip)
            head = routes.node[customer].head
            update(routes, ledger, head, kind, head if routes.node[head].size == 1 else customer)
    if ledger.mixed:
        choose_vehicles(routes, ledger, penalty)
    return True


@inline_kernel
def _list_routes(routes: Routes, work: Work, ledger: Ledger, upgrade: bool) -> None:
    """The routes with room: those nearby, or all where there are few. Windows leave many routes with room."""
    totals, removed, lightest = routes.totals[0], work.entry[: work.tally[0].removed], np.inf
    for entry in removed:
        lightest = min(lightest, routes.node[entry.removed].load)
    everywhere = totals.count <= FEW_ROUTES and (not ledger.timed or uniform(work.stream) * totals.count < TIMED_ROUTES)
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
    routes: Routes,
    work: Work,
    ledger: Ledger,
    cargo: Cargo | None,
    customer: int,
    least: float,
    penalty: Penalty,
    upgrade: bool,
) -> tuple[float, int, int, int]:
    """The cost, the node to follow, the kind of vehicle and the trip, if some position costs less than `least`.

    A position is costed in full only if its detour, and the time that waiting cannot absorb, leave it a chance.
    """
    demand, own, best = routes.node[customer].load, visit(ledger, customer), (-1, -1, -1)
    outward, inward = routes.travel[customer], work.inward[customer]
    for entry in work.entry[: work.tally[0].listed]:
        head = unsigned(entry.listed)
        route = ledger.route[head]
        kind, charge = ledger.kind[route.kind], depot_charge(routes.depot[route.depot], demand, penalty.depot)
        excess = min(demand, max(0.0, route.load + demand - kind.capacity))
        grows = upgrade and (excess > 0 or route.size + 1 > kind.max_stops)
        if route.size == 0 or not ledger.reach[route.depot, customer] or not takes(cargo, customer, route.kind):
            continue
        at, node, way, trip, added = head, routes.node[head], EARLIER, customer, 0.0
        home = node.place
        if cargo is not None:
            way, trip = (OWN, customer) if route.trips < cargo.max_trips[route.kind] else (LATER, node.after)
            added = added_overload(cargo, customer, trip, route.kind)
            grows = route.trips == 1 and (
                grows or (upgrade and added_overload(cargo, customer, node.after, route.kind) > 0)
            )
        floor, rate = charge + (0.0 if grows else penalty.vehicle * excess), kind.distance_cost
        charge -= route.cost + penalty.vehicle * route.excess + penalty.time * route.lateness
        if grows and floor < least and cargo is None:
            fuller = Measures(route.load + demand, route.size + 1, route.distance, route.duration, route.warp, -1, -1)
            floor = charge + best_kind(ledger, route.depot, fuller, route.kind, penalty)[0]
            for other in ledger.choices[route.depot]:
                rate = min(rate, ledger.kind[other].distance_cost)
        if floor >= least:
            continue
        hourly = 0.0 if grows else kind.time_cost
        delay, delay_rate = hourly * (own.duration - route.idle), hourly * ledger.least_pace
        while True:
            after = unsigned(node.after)
            ahead = routes.node[after]
            start, end, leg, switches, lowest = node.place, ahead.place, node.leg, grows, floor
            if cargo is not None:
                start = start if way == EARLIER else home
                end = end if way == LATER or (way == EARLIER and not reloads_between(cargo, start, end)) else home
                leg, switches = routes.travel[unsigned(start), unsigned(end)], grows and way != OWN
                lowest += 0.0 if switches else penalty.vehicle * added
            there, onward = inward[unsigned(start)], outward[unsigned(end)]
            detour = there + onward - leg
            if lowest + rate * detour + max(0.0, delay + delay_rate * detour) < least:
                duration, warp, distance = 0.0, 0.0, route.distance + there + onward - leg
                if ledger.timed:
                    first, rest = stored(ledger.stop[at].head), stored(ledger.stop[after].tail)
                    if start != node.place:
                        first = driven(ledger, first, node.place, home, visit(ledger, home))
                    first = joined(first, hours(ledger, start, customer, there), own)
                    if start == node.place and floor + penalty.time * (first.warp - route.lateness) >= least:
                        break  # later positions come later still
                    if end != ahead.place:
                        rest = driven(ledger, visit(ledger, home), home, ahead.place, rest)
                    duration, warp, _, _, _ = joined(first, hours(ledger, customer, end, onward), rest)
                longer = Measures(route.load + demand, route.size + 1, distance, duration, warp, route.head, customer)
                cost, vehicle = value(ledger, route.kind, longer, penalty), route.kind
                if switches:
                    cost, vehicle = best_kind(ledger, route.depot, longer, route.kind, penalty)
                elif cargo is not None:
                    cost += penalty.vehicle * (route.overload + added)
                if charge + cost < least and (least == np.inf or uniform(work.stream) >= BLINK):
                    least, best = charge + cost, (ahead.before, vehicle, trip)
            if cargo is not None:
                if way != LATER and end == home:  # the depot has further legs to try, before the next stop
                    way = OWN if way == EARLIER and route.trips < cargo.max_trips[route.kind] else LATER
                    if way == OWN or after != head:
                        trip = customer if way == OWN else node.after
                        added = added_overload(cargo, customer, trip, route.kind)
                        continue
                way = EARLIER
            if after == head:
                break
            at, node = after, ahead
    return least, best[0], best[1], best[2]


@inline_kernel
def _best_new_route(routes: Routes, ledger: Ledger, customer: int, least: float, penalty: Penalty) -> tuple[int, int]:
    """The depot and the kind of vehicle, if some route to the customer alone costs less than `least`."""
    demand, best = routes.node[customer].load, (-1, -1)
    for index, depot in enumerate(routes.depot):
        cost = depot_charge(depot, demand, penalty.depot) + (depot.price if depot.routes == 0 else 0.0)
        if cost < least and ledger.reach[index, customer]:
            home, duration, warp = len(ledger.aside) + index, 0.0, 0.0
            if ledger.timed:
                out = driven(ledger, visit(ledger, home), home, customer, visit(ledger, customer))
                duration, warp, _, _, _ = driven(ledger, out, customer, home, homecoming(ledger, home))
            distance = routes.travel[home, customer] + routes.travel[customer, home]
            alone = Measures(demand, 1, distance, duration, warp, -1, customer)
            driving, kind = best_kind(ledger, index, alone, NO_KIND, penalty)
            if cost + driving < least:
                least, best = cost + driving, (index, kind)
    return best


@inner_kernel
def any_kind(work: Work, ledger: Ledger, customer: int, depot: int, otherwise: int) -> int:
    """A random one of the depot's free kinds of vehicle that the customer takes."""
    seen = 0
    for kind in ledger.choices[depot]:
        if kind >= 0 and ledger.kind[kind].count > 0 and takes(ledger.cargo, customer, kind):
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
        partner, scarce = head, False
        for kind in ledger.choices[route.depot]:
            scarce |= kind >= 0 and ledger.kind[kind].count == 0
        for other_head in routes.heads[: routes.totals[0].count * scarce]:
            other = ledger.route[other_head]
            if other.kind != own and stands_at(ledger, other.kind, route.depot) and stands_at(ledger, own, other.depot):
                cost = value(ledger, other.kind, mine, penalty) + value(ledger, own, measures(other), penalty)
                cost -= other.cost + penalty.vehicle * other.excess + penalty.time * other.lateness
                if cost < least * (1 - 1e-12):
                    cost += cargo_charge(ledger, other.kind, mine, penalty)
                    cost += cargo_charge(ledger, own, measures(other), penalty)
                if cost < least * (1 - 1e-12):
                    least, best, partner = cost, other.kind, other_head
        if best != own:
            change_kind(routes, ledger, head, best)
            if partner != head:
                change_kind(routes, ledger, partner, own)
