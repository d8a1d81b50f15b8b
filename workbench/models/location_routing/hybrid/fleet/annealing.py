"""The annealing of `hybrid.annealing`, for a fleet.

Load, stops, time and distance may pass their limits, at penalties that adapt. Vehicle counts and reach always hold,
so a customer that must be served may find no place for a while. A step that places more of those is always kept.
"""

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, kernel
from workbench.core.kernels.random import uniform
from workbench.models.location_routing.data import Tour
from workbench.models.location_routing.hybrid.annealing import (
    DEPOTS_FIT,
    PENALTY_PERIOD,
    STRICT,
    VEHICLES_FIT,
    Schedule,
    Slice,
    reweigh,
)
from workbench.models.location_routing.hybrid.fleet.ledger import NO_KIND, Ledger, book_unserved, end_step, penalised
from workbench.models.location_routing.hybrid.fleet.recreate import Style, choose_vehicles, recreate
from workbench.models.location_routing.hybrid.fleet.ruin import NEW_ROUTE, OTHER_VEHICLE, place_route, ruin
from workbench.models.location_routing.hybrid.penalties import Penalty
from workbench.models.location_routing.hybrid.routes import Routes, insert, new_route, overload, read_tour, write_tour
from workbench.models.location_routing.hybrid.workspace import Work, clear_lists, list_customer

ON_TIME = 0.3  # the penalty on lateness adapts so that this share of the steps has none
UPGRADING = 0.5  # the share of steps in which a full route may take a larger vehicle
DOWNGRADING = 0.25  # the share in which, besides, ruined routes first take the smallest that will do
EAGER = 0.3  # the share of steps that insert customers beyond their price


@kernel
def load(routes: Routes, work: Work, ledger: Ledger, tour: Tour, penalty: Penalty, eagerness: float, out: Tour) -> int:
    """Start afresh from a tour, as far as vehicles and reach allow. Routes move as the ledger's multipliers say.

    With any `eagerness`, insert the customers that are missing. Write the outcome into `out`, and return its length.
    """
    n, m, sums = len(ledger.aside), len(routes.depot), ledger.sums[0]
    for route in ledger.route:
        ledger.kind[route.kind].count += route.size > 0
        route.size = 0
    for depot in ledger.depot:
        depot.routes = 0
    sums.cost, sums.excess, sums.lateness = 0.0, 0.0, 0.0
    sums.overfull = sums.late = sums.unserved = sums.missing = 0
    read_tour(routes, tour[:0])
    head, kind = n, NO_KIND
    for position, place in enumerate(tour):
        if place >= n:
            head, kind = new_route(routes, n + (place - n) % m), (place - n) // m
            continue
        insert(routes, place, routes.node[head].before)
        if position + 1 == len(tour) or tour[position + 1] >= n:
            clear_lists(work)
            place_route(routes, work, ledger, head, kind, penalty)
            end_step(routes, ledger, np.True_)
    clear_lists(work)
    work.tally[0].members = 0
    for customer in range(n):
        if not ledger.aside[customer]:
            work.entry[work.tally[0].members].member = customer
            work.tally[0].members += 1
            if routes.node[customer].head < 0 and eagerness > 0:
                list_customer(work, customer)
            elif routes.node[customer].head < 0:
                book_unserved(ledger, customer, 1)
    if eagerness > 0:
        recreate(routes, work, ledger, penalty, np.inf, Style(False, ledger.mixed, eagerness))
    end_step(routes, ledger, np.True_)
    return _write(routes, ledger, out)


@inner_kernel
def _write(routes: Routes, ledger: Ledger, tour: Tour) -> int:
    length, position = write_tour(routes, tour), 0
    for head in routes.heads[: routes.totals[0].count]:
        tour[position] += len(routes.depot) * ledger.route[head].kind
        position += routes.node[head].size + 1
    return length


@kernel
def anneal(
    routes: Routes,
    work: Work,
    ledger: Ledger,
    schedule: Schedule,
    part: Slice,
    penalty: Penalty,
    tours: Ints,
    counts: Ints,
) -> tuple[int, int, Penalty, float]:
    """Anneal the routes that `load` has left. It returns what the plain `anneal` does."""
    sums, record, pace = ledger.sums[0], part.record, (part.stop - part.start) / max(1, part.steps)
    fall = schedule.last_temperature / schedule.first_temperature
    temperature, cooling = schedule.first_temperature * fall**part.start, fall**pace
    length, written, depots_fit, vehicles_fit, on_time = -1, -len(ledger.aside), 0, 0, 0
    for step in range(part.steps + 1):
        overloaded = overload(routes)
        due = step == part.steps or step - written > work.tally[0].members // 500
        if due and sums.cost < record and overloaded == 0 and sums.overfull + sums.late + sums.missing == 0:
            length, record, written = _write(routes, ledger, tours[1]), sums.cost, step
        if step == part.steps:
            break
        slack = schedule.slack * max(0.0, 1 - (part.start + step * pace) / STRICT)
        depots_fit += overloaded <= slack * routes.totals[0].vehicle_capacity
        vehicles_fit += sums.overfull <= slack * routes.totals[0].count
        on_time += sums.late <= slack * routes.totals[0].count
        _step(routes, work, ledger, penalty, overloaded, temperature, counts)
        temperature *= cooling
        if step % PENALTY_PERIOD == PENALTY_PERIOD - 1:
            penalty = Penalty(
                penalty.depot * (1.1 if depots_fit < DEPOTS_FIT * PENALTY_PERIOD else 1 / 1.1),
                penalty.vehicle * (1.05 if vehicles_fit < VEHICLES_FIT * PENALTY_PERIOD else 1 / 1.05),
                penalty.time * (1.05 if on_time < ON_TIME * PENALTY_PERIOD else 1 / 1.05),
            )
            depots_fit = vehicles_fit = on_time = 0
            reweigh(routes)
    return _write(routes, ledger, tours[0]), length, penalty, record


@inline_kernel
def _step(
    routes: Routes, work: Work, ledger: Ledger, penalty: Penalty, overloaded: float, temperature: float, counts: Ints
) -> None:
    """Ruin and recreate once, and undo it unless the penalised cost stays below a random threshold."""
    before, missing = penalised(ledger, penalty) + penalty.depot * overloaded, ledger.sums[0].missing
    threshold = before - temperature * np.log(1 - uniform(work.stream))
    operator, outcome = ruin(routes, work, ledger, penalty), np.inf
    draw = uniform(work.stream)
    upgrade = ledger.mixed and operator != OTHER_VEHICLE and draw < UPGRADING
    downgrade = upgrade and draw < DOWNGRADING
    if downgrade:
        choose_vehicles(routes, ledger, penalty)
    eagerness = max(1.0, EAGER / (1 - uniform(work.stream))) ** 2
    # A cost that is too high midway can still fall, if a route may yet take a smaller vehicle.
    limit = np.inf if missing or (ledger.mixed and not downgrade) else threshold
    if recreate(routes, work, ledger, penalty, limit, Style(operator == NEW_ROUTE, upgrade, eagerness)):
        outcome = penalised(ledger, penalty) + penalty.depot * overload(routes)
        if ledger.sums[0].missing != missing:
            outcome = np.inf if ledger.sums[0].missing > missing else -np.inf
    counts[operator, 0] += 1
    counts[operator, 1] += outcome < before - 1e-9 * abs(before)
    end_step(routes, ledger, outcome < threshold)
