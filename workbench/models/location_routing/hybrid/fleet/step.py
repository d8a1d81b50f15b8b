"""A step of ruin and recreate for a fleet. It removes strings, sometimes after changing routes or their vehicles.

Load, stops, time and distance may pass their limits, at a penalty. Reach, allowed vehicles and the counts of vehicles
and trips always hold, so a customer that must be served may find no place for a while. A step that places more of those
is always kept.
"""

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.kernels.compiling import inline_kernel, inner_kernel
from workbench.core.kernels.random import below, uniform
from workbench.models.location_routing.arrays import RELOAD, Tour
from workbench.models.location_routing.hybrid.fleet.cargo import (
    Cargo,
    may_reload,
    relabel,
    reloads_between,
    trip_of,
)
from workbench.models.location_routing.hybrid.fleet.ledger import (
    NO_KIND,
    Ledger,
    best_kind,
    book_unserved,
    change_kind,
    end_step,
    measures,
    penalised,
    remeasure,
    stands_at,
)
from workbench.models.location_routing.hybrid.fleet.recreate import Style, choose_vehicles, recreate
from workbench.models.location_routing.hybrid.routes import (
    Penalty,
    Routes,
    next_stop,
    overload,
    remove,
)
from workbench.models.location_routing.hybrid.ruin import (
    CUT,
    GIVE_UP,
    NEW_ROUTE,
    OTHER_DEPOT,
    OTHER_VEHICLE,
    STRINGS,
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
    remove_string,
    share_removed,
)

SHARES = (0.48, 0.55, 0.59, 0.62, 0.85, 0.87, 0.89)  # of the operators, cumulative; the last needs a choice of kinds
MEAN_REMOVED = 9.0
TIMED_BACKWARDS = 0.1  # the share of tail exchanges that reverse a part, where windows may forbid that
MOST_RETRIED = 12  # unserved customers that one step tries again
LONGEST_GIVEN_UP = 40  # stops
UPGRADING = 0.5  # the share of steps in which a full route may take a larger vehicle
DOWNGRADING = 0.3  # the share in which, besides, ruined routes first take the smallest that will do
ABSORBING, NEAR_ABSORBED = 0.5, 24  # the share of larger vehicles that take over the routes of so many neighbours
MENDING = 0.2  # the share of steps that begin at a route which breaks a limit; among many routes, few would by chance
EAGER = 0.3  # the share of steps that insert customers beyond their price


@inner_kernel
def write_with_kinds(routes: Routes, ledger: Ledger, tour: Tour) -> int:
    """Fill the start of `tour`, and return the length used."""
    length = 0
    for head in routes.heads[: routes.totals[0].count]:
        home, at = routes.node[head].place, routes.node[head].after
        tour[length], length = home + len(routes.depot) * ledger.route[head].kind, length + 1
        while at != head:
            if reloads_between(ledger.cargo, routes.node[at].before, at):
                tour[length], length = home + len(routes.depot) * RELOAD, length + 1
            tour[length], length, at = at, length + 1, routes.node[at].after
    return length


@inline_kernel
def fleet_step(
    routes: Routes, work: Work, ledger: Ledger, penalty: Penalty, overloaded: float, temperature: float, counts: Ints
) -> None:
    """Ruin and recreate once, and undo it unless the penalised cost stays below a random threshold."""
    before, missing = penalised(ledger, penalty) + penalty.depot * overloaded, ledger.sums[0].missing
    allowance = -temperature * np.log(1 - uniform(work.stream))
    operator, seed = _ruin(routes, work, ledger, penalty)
    threshold, outcome = before + allowance * work.entry[seed].heat, np.inf
    draw = uniform(work.stream)
    upgrade = ledger.mixed and operator != OTHER_VEHICLE and draw < UPGRADING
    downgrade = upgrade and draw < DOWNGRADING
    if downgrade:
        choose_vehicles(routes, ledger, penalty)
    eagerness = max(1.0, EAGER / (1 - uniform(work.stream))) ** 2
    # A cost that is too high midway can still fall, if a route may yet take a smaller vehicle.
    limit = np.inf if missing else threshold - penalty.depot * overload(routes)
    if ledger.mixed and not downgrade:
        limit += _smaller_vehicles(ledger, penalty)
    if recreate(routes, work, ledger, penalty, limit, Style(operator == NEW_ROUTE, upgrade, eagerness)):
        outcome = penalised(ledger, penalty) + penalty.depot * overload(routes)
        if ledger.sums[0].missing != missing:
            outcome = np.inf if ledger.sums[0].missing > missing else -np.inf
    counts[operator, 0] += 1
    counts[operator, 1] += outcome < before - 1e-9 * abs(before)
    end_step(routes, ledger, outcome < threshold)


@inner_kernel
def _smaller_vehicles(ledger: Ledger, penalty: Penalty) -> float:
    """What the routes that this step has touched would save in the best vehicles that are free."""
    saving = 0.0
    for entry in ledger.route[: ledger.sums[0].touched]:
        route = ledger.route[entry.touched]
        if route.size > 0:
            saving += route.cost + penalty.vehicle * route.excess + penalty.time * route.lateness
            saving -= best_kind(ledger, route.depot, measures(route), route.kind, penalty)[0]
    return saving


@inline_kernel
def _ruin(routes: Routes, work: Work, ledger: Ledger, penalty: Penalty) -> tuple[int, int]:
    """Return the operator that was drawn, and the customer at which it began."""
    clear_lists(work)
    draw, operator, seed = uniform(work.stream) * (1.0 if ledger.mixed else SHARES[-1]), 0, any_member(routes, work)
    for share in SHARES:
        operator += draw > share
    if ledger.sums[0].overfull + ledger.sums[0].late and uniform(work.stream) < MENDING:
        seed = _any_stop(routes, work, _faulty_route(routes, work, ledger))
    if ledger.sums[0].unserved:
        _retry_unserved(routes, work, ledger, seed)
    head, other = routes.node[seed].head, seed
    if operator == TWO_PLACES:
        other = any_member(routes, work)
    elif head < 0 or (operator == OTHER_DEPOT and len(routes.depot) == 1):
        operator = NEW_ROUTE if operator == NEW_ROUTE else STRINGS
    elif operator == TAILS:
        _exchange_tails(routes, work, ledger, seed, penalty)
    elif operator in (OTHER_DEPOT, CUT):
        for index, depot in enumerate(ledger.depot):
            own = ledger.route[head].depot == index
            depot.multiplier = np.inf if operator == OTHER_DEPOT and (own or uniform(work.stream) < 0.3) else 0.0
        part = cut_route(routes, seed) if operator == CUT else head
        remeasure(routes, ledger, head)
        place_route(routes, work, ledger, part, NO_KIND, penalty)
    elif operator == GIVE_UP and routes.node[head].size <= LONGEST_GIVEN_UP:
        _shed(routes, work, ledger, seed, -1.0)
    elif operator == OTHER_VEHICLE:
        other = _change_vehicle(routes, work, ledger, seed)
    for centre in (seed, other):
        first = work.tally[0].listed
        choose_strings(routes, work, centre, share_removed(operator) * MEAN_REMOVED)
        for entry in work.entry[first : work.tally[0].listed]:
            remove_string(routes, work, entry)
            remeasure(routes, ledger, entry.listed)
        if other == seed:
            break
    for entry in ledger.route[: ledger.sums[0].touched]:
        list_route(work, entry.touched)
    return operator, seed


@inline_kernel
def _faulty_route(routes: Routes, work: Work, ledger: Ledger) -> int:
    """The head of a random one of those that break a limit."""
    count = routes.totals[0].count
    start = below(work.stream, count)
    for rank in range(start, start + count):
        head = routes.heads[rank - count * (rank >= count)]
        if ledger.route[head].excess + ledger.route[head].lateness > 0:
            break
    return head


@inline_kernel
def _retry_unserved(routes: Routes, work: Work, ledger: Ledger, seed: int) -> None:
    for customer in work.near[seed, : 1 + below(work.stream, work.near.shape[1])]:
        if routes.node[customer].head < 0 and not ledger.aside[customer] and work.tally[0].removed < MOST_RETRIED:
            book_unserved(ledger, customer, -1.0)
            list_customer(work, customer)


@inline_kernel
def _exchange_tails(routes: Routes, work: Work, ledger: Ledger, seed: int, penalty: Penalty) -> None:
    other = any_neighbour(work, seed)
    heads = routes.node[seed].head, routes.node[other].head
    if 0 <= heads[1] != heads[0]:
        exchange_tails(routes, seed, other, uniform(work.stream) < (TIMED_BACKWARDS if ledger.timed else 0.5))
        trips = trip_of(ledger.cargo, seed), trip_of(ledger.cargo, other)
        for side, head in enumerate(heads):
            relabel(ledger.cargo, head, trips[1 - side], trips[side])
            _remove_strays(routes, work, ledger, ledger.cargo, head, ledger.route[head].kind)
            remeasure(routes, ledger, head)
        if ledger.mixed and uniform(work.stream) < 0.5:
            choose_vehicles(routes, ledger, penalty)


@inner_kernel
def place_route(routes: Routes, work: Work, ledger: Ledger, head: int, kind: int, penalty: Penalty) -> None:
    """Move a ring to the depot with a free vehicle that is best at the ledger's multipliers, if there is one.

    It gets the `kind` if that is free there, or else the best that is. Without any, its customers are removed.
    """
    route, stop = ledger.route[head], routes.node[head].after
    had = route.kind if route.size > 0 else NO_KIND
    for index, depot in enumerate(routes.depot):
        depot.multiplier = np.inf
        if ledger.depot[index].multiplier < np.inf and best_kind(ledger, index, measures(route), had, penalty)[1] >= 0:
            depot.multiplier = ledger.depot[index].multiplier
    move_to_best_depot(routes, head, not (ledger.timed or may_reload(ledger.cargo)))
    if routes.node[stop].head != head:
        remeasure(routes, ledger, head)
        head, had = routes.node[stop].head, NO_KIND
    route, depot = ledger.route[head], routes.node[head].place - len(ledger.aside)
    free = best_kind(ledger, depot, measures(route), had, penalty)[1] if routes.depot[depot].price < np.inf else NO_KIND
    if free < 0:
        _shed(routes, work, ledger, stop, -1.0)
        return
    stays = kind >= 0 and ledger.kind[kind].count > 0 and stands_at(ledger, kind, depot)
    _remove_strays(routes, work, ledger, ledger.cargo, head, kind if stays else free)
    change_kind(routes, ledger, head, kind if stays else free)
    remeasure(routes, ledger, head)
    if not stays:
        change_kind(routes, ledger, head, best_kind(ledger, depot, measures(route), free, penalty)[1])


@inner_kernel
def _change_vehicle(routes: Routes, work: Work, ledger: Ledger, seed: int) -> int:
    """Give the seed's route a random kind. If none is free, swap with a route that has it; return a stop of that."""
    head, kinds = routes.node[seed].head, 0
    route, own = ledger.route[head], ledger.route[head].kind
    while ledger.choices[route.depot, kinds] >= 0:
        kinds += 1
    kind, other = ledger.choices[route.depot, below(work.stream, kinds)], seed
    if kind != own and ledger.kind[kind].count == 0:
        count = routes.totals[0].count
        start = below(work.stream, count)
        for rank in range(count):
            partner = routes.heads[(start + rank) % count]
            if ledger.route[partner].kind == kind and stands_at(ledger, own, ledger.route[partner].depot):
                other = _any_stop(routes, work, partner)
                change_kind(routes, ledger, partner, own)
                _shed(routes, work, ledger, other, ledger.kind[own].capacity)
                break
    if ledger.kind[kind].count > 0:
        change_kind(routes, ledger, head, kind)
        _shed(routes, work, ledger, seed, ledger.kind[kind].capacity)
        if ledger.kind[kind].capacity > ledger.kind[own].capacity and uniform(work.stream) < ABSORBING:
            _absorb(routes, work, ledger, seed, ledger.kind[kind].capacity - route.load)
    return other


@inline_kernel
def _absorb(routes: Routes, work: Work, ledger: Ledger, seed: int, room: float) -> None:
    """Give up the nearest routes that would fit into this room. A large vehicle may pay only once it is full."""
    for neighbour in work.near[seed, :NEAR_ABSORBED]:
        head = routes.node[neighbour].head
        if 0 <= head != routes.node[seed].head and routes.node[head].load <= room:
            room -= routes.node[head].load
            if work.tally[0].removed + routes.node[head].size <= LONGEST_GIVEN_UP:
                _shed(routes, work, ledger, neighbour, -1.0)


@inline_kernel
def _any_stop(routes: Routes, work: Work, head: int) -> int:
    stop = routes.node[head].after
    for _ in range(below(work.stream, routes.node[head].size)):
        stop = routes.node[stop].after
    return stop


@inner_kernel
def _shed(routes: Routes, work: Work, ledger: Ledger, customer: int, capacity: float) -> None:
    """Remove stops, from this customer on, until their route is within the capacity. Then remove its strays."""
    head = routes.node[customer].head
    while routes.node[head].size > 0 and routes.node[head].load > capacity:
        following = next_stop(routes, customer)
        remove(routes, customer)
        list_customer(work, customer)
        customer = following
    _remove_strays(routes, work, ledger, ledger.cargo, head, ledger.route[head].kind)
    remeasure(routes, ledger, head)


@inner_kernel
def _remove_strays(routes: Routes, work: Work, ledger: Ledger, cargo: Cargo | None, head: int, kind: int) -> None:
    """Remove the stops that are out of their depot's reach, that refuse this kind, or that are past its last trip."""
    reach, customer = ledger.reach[routes.node[head].place - len(ledger.aside)], routes.node[head].after
    trips = 1
    while customer != head:
        following, stays = routes.node[customer].after, reach[customer]
        if cargo is not None:
            stays = stays and cargo.allowed[kind, customer] and trips <= cargo.max_trips[kind]
            trips += reloads_between(cargo, customer, following)
        if not stays:
            remove(routes, customer)
            list_customer(work, customer)
        customer = following
