"""Ruin and recreate under simulated annealing (Christiaens and Vanden Berghe 2020), with adaptive penalties.

1. Ruin: remove strings of nearby customers, sometimes after changing the routes that pass there (`ruin`).
2. Recreate: insert each removed customer where it costs least (`recreate`).
3. Both are done on a copy (`draft`). Accept it by the annealing rule. Overloaded depots and vehicles pay a penalty.
4. Cool. Now and then raise a penalty if too few steps were feasible, and lower it otherwise. Repeat from step 1.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.kernels.compiling import inline_kernel, kernel
from workbench.core.kernels.random import below, uniform
from workbench.models.location_routing.data import Tour
from workbench.models.location_routing.hybrid.draft import Draft, begin, commit, copy_without
from workbench.models.location_routing.hybrid.penalties import Penalty
from workbench.models.location_routing.hybrid.recreate import recreate
from workbench.models.location_routing.hybrid.routes import Routes, overload, read_tour, undo, write_tour
from workbench.models.location_routing.hybrid.ruin import choose_strings, cut_route, exchange_tails, move_to_best_depot
from workbench.models.location_routing.hybrid.workspace import (
    Work,
    any_member,
    clear_lists,
    list_customer,
    list_members,
)

OPERATORS = (
    "string removal",
    "removal in two places",
    "new route",
    "route to another depot",
    "tail exchange",
    "route cut in two",
)
STRINGS, TWO_PLACES, NEW_ROUTE, OTHER_DEPOT, TAILS, CUT = range(6)
SHARES = (0.59, 0.67, 0.695, 0.735, 0.985)  # of the operators, cumulative
MEAN_REMOVED = 7.5
TAIL_NEIGHBOURS = 12
LEVEL = 0.1  # the share of the steps that change no cost and are made all the same; most of them rebuild what was there
PENALTY_PERIOD = 50  # steps
DEPOTS_FIT, VEHICLES_FIT = 0.1, 0.25  # the penalties adapt so that these shares of the steps are feasible
HEAVIEST = 30.0  # the most weight that a depot's overload can have
STRICT = 0.8  # the share of a schedule by which its slack is gone


class Schedule(NamedTuple):
    """The course of an annealing."""

    first_temperature: float
    last_temperature: float
    slack: float  # overload that the penalties tolerate at first, as a share of the fleet or of a vehicle's load


class Slice(NamedTuple):
    """A stretch of an annealing."""

    steps: int
    start: float  # as a share of the schedule
    stop: float
    record: float  # the cost that a feasible tour must beat to be kept


@kernel
def repair(routes: Routes, work: Work, draft: Draft, tour: Tour, penalty: Penalty, repaired: Tour) -> int:
    """Move each route to the depot that is best at the present multipliers, and insert the customers that are missing.

    Write the outcome into `repaired`, and return its length.
    """
    totals = routes.totals[0]
    read_tour(routes, tour)
    for head in range(totals.customers, totals.customers + totals.count):
        move_to_best_depot(routes, head, True)
        totals.changes = 0
    clear_lists(work)
    for customer in range(totals.customers):
        if routes.node[customer].head < 0:
            list_customer(work, customer)
    begin(routes, draft)
    recreate(routes, work, draft, penalty, np.inf, totals.count == 0)
    commit(routes, work, draft)
    return write_tour(routes, repaired)


@kernel
def anneal(
    routes: Routes,
    work: Work,
    draft: Draft,
    tour: Tour,
    schedule: Schedule,
    part: Slice,
    penalty: Penalty,
    tours: Ints,
    counts: Ints,
) -> tuple[int, int, Penalty, float]:
    """Anneal some or all routes. Write the final tour to `tours[0]`, and the best feasible one to `tours[1]`.

    Return their lengths (-1 for no record), the adapted penalty and the record. `counts` gathers each operator's
    tries and successes.
    """
    read_tour(routes, tour)
    list_members(work, tour)
    totals, record, pace = routes.totals[0], part.record, (part.stop - part.start) / max(1, part.steps)
    fall = schedule.last_temperature / schedule.first_temperature
    temperature, cooling = schedule.first_temperature * fall**part.start, fall**pace
    length, written, depots_fit, vehicles_fit = -1, -len(tour), 0, 0
    for step in range(part.steps + 1):
        overloaded = overload(routes)
        # Writing a long tour takes as long as many steps, so a run of records is written only now and then.
        due = step == part.steps or step - written > len(tour) // 500
        if due and totals.cost < record and overloaded == 0 and totals.overfull == 0:
            length, record, written = write_tour(routes, tours[1]), totals.cost, step
        if step == part.steps:
            break
        slack = schedule.slack * max(0.0, 1 - (part.start + step * pace) / STRICT)
        depots_fit += overloaded <= slack * totals.vehicle_capacity
        vehicles_fit += totals.overfull <= slack * totals.count
        _step(routes, work, draft, penalty, overloaded, temperature, counts)
        temperature *= cooling
        if step % PENALTY_PERIOD == PENALTY_PERIOD - 1:
            penalty = Penalty(
                penalty.depot * (1.06 if depots_fit < DEPOTS_FIT * PENALTY_PERIOD else 1 / 1.06),
                penalty.vehicle * (1.07 if vehicles_fit < VEHICLES_FIT * PENALTY_PERIOD else 1 / 1.07),
                penalty.time,
            )
            depots_fit = vehicles_fit = 0
            reweigh(routes)
    return write_tour(routes, tours[0]), length, penalty, record


@inline_kernel
def reweigh(routes: Routes) -> None:
    """Raise the weight of the depots that stay overloaded, so that the common penalty can stay low."""
    for depot in routes.depot:
        overloaded = depot.load > depot.capacity
        depot.weight = min(HEAVIEST, depot.weight * 1.15) if overloaded else max(1.0, depot.weight / 1.04)


@inline_kernel
def _step(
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
        choose_strings(
            routes, work, seed, MEAN_REMOVED * (1.0 if operator in (STRINGS, NEW_ROUTE, OTHER_DEPOT) else 0.6)
        )
        seed = any_member(work)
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
    seed = any_member(work)
    head = routes.node[seed].head
    if operator == TAILS:
        other = work.near[seed, below(work.stream, min(n, TAIL_NEIGHBOURS))]
        if 0 <= routes.node[other].head != head:
            exchange_tails(routes, seed, other, uniform(work.stream) < 0.5)
    elif operator in (OTHER_DEPOT, CUT):
        for index, depot in enumerate(routes.depot):
            own = routes.node[head].place == n + index
            depot.multiplier = np.inf if operator == OTHER_DEPOT and (own or uniform(work.stream) < 0.3) else 0.0
        move_to_best_depot(routes, cut_route(routes, seed) if operator == CUT else head, True)
    return operator, seed
