"""Ruin and recreate under simulated annealing, with adaptive penalties on the overload of depots and vehicles."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.kernels import inline_kernel, kernel
from workbench.core.random import below, uniform
from workbench.models.location_routing.data import Tour
from workbench.models.location_routing.hybrid.recreate import Penalty, recreate
from workbench.models.location_routing.hybrid.routes import Routes, overload, read_tour, undo, write_tour
from workbench.models.location_routing.hybrid.ruin import cut_route, exchange_tails, remove_strings, reroot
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
STRINGS, TWO_PLACES, NEW_ROUTE, REROOT, TAILS, CUT = range(6)
SHARES = (0.54, 0.64, 0.69, 0.73, 0.98)  # of the operators, cumulative
MEAN_REMOVED = 9.0
TAIL_NEIGHBOURS = 12
PENALTY_PERIOD = 50  # steps
DEPOTS_FIT, VEHICLES_FIT = 0.15, 0.25  # the shares of steps that the penalties aim at
HEAVIEST = 30.0  # weight of a depot's overload
STRICT = 0.8  # the share of a schedule by which its slack is gone


class Schedule(NamedTuple):
    """The course of an annealing."""

    first_heat: float
    last_heat: float
    slack: float  # how much overload passes for none at first: a share of the vehicles, and of one vehicle's load


class Slice(NamedTuple):
    """A stretch of an annealing."""

    steps: int
    start: float  # as a share of the schedule
    stop: float
    record: float  # the cost that a feasible tour must beat to be kept


@kernel
def settle(routes: Routes, work: Work, tour: Tour, penalty: Penalty, settled: Tour) -> int:
    """Move each route to the depot that is best at the present tolls, and insert the customers that are missing.

    Write the outcome into `settled`, and return its length.
    """
    whole = routes.whole[0]
    read_tour(routes, tour)
    for head in range(whole.customers, whole.customers + whole.count):
        reroot(routes, head)
        whole.changes = 0
    clear_lists(work)
    for customer in range(whole.customers):
        if routes.node[customer].head < 0:
            list_customer(work, customer)
    recreate(routes, work, penalty, np.inf, whole.count == 0)
    return write_tour(routes, settled)


@kernel
def anneal(
    routes: Routes, work: Work, tour: Tour, schedule: Schedule, part: Slice, penalty: Penalty, tours: Ints, counts: Ints
) -> tuple[int, int, Penalty, float]:
    """Anneal some or all routes. The last go into the first row of `tours`, and the best feasible into the second.

    Return their lengths, the adapted penalty and the record. `counts` gathers each operator's tries and successes.
    """
    read_tour(routes, tour)
    list_members(work, tour)
    whole, record, pace = routes.whole[0], part.record, (part.stop - part.start) / max(1, part.steps)
    fall = schedule.last_heat / schedule.first_heat
    heat, cooling = schedule.first_heat * fall**part.start, fall**pace
    length, written, depots_fit, vehicles_fit = 0, -len(tour), 0, 0
    for step in range(part.steps + 1):
        overloaded = overload(routes)
        # Writing a long tour takes as long as many steps, so a run of records is written only now and then.
        due = step == part.steps or step - written > len(tour) // 500
        if due and whole.cost < record and overloaded == 0 and whole.overfull == 0:
            length, record, written = write_tour(routes, tours[1]), whole.cost, step
        if step == part.steps:
            break
        slack = schedule.slack * max(0.0, 1 - (part.start + step * pace) / STRICT)
        depots_fit += overloaded <= slack * whole.vehicle_capacity
        vehicles_fit += whole.overfull <= slack * whole.count
        _step(routes, work, penalty, overloaded, heat, counts)
        heat *= cooling
        if step % PENALTY_PERIOD == PENALTY_PERIOD - 1:
            penalty = Penalty(
                penalty.depot * (1.1 if depots_fit < DEPOTS_FIT * PENALTY_PERIOD else 1 / 1.1),
                penalty.vehicle * (1.05 if vehicles_fit < VEHICLES_FIT * PENALTY_PERIOD else 1 / 1.05),
            )
            depots_fit = vehicles_fit = 0
            _reweigh(routes)
    return write_tour(routes, tours[0]), length, penalty, record


@inline_kernel
def _reweigh(routes: Routes) -> None:
    """Press hardest on the depots that stay overloaded, so that the others need not be pressed as hard."""
    for depot in routes.depot:
        depot.weight = (
            min(HEAVIEST, depot.weight * 1.15) if depot.load > depot.capacity else max(1.0, depot.weight / 1.04)
        )


@inline_kernel
def _step(routes: Routes, work: Work, penalty: Penalty, overloaded: float, heat: float, counts: Ints) -> None:
    """Ruin and recreate once, and undo it unless the penalised cost stays below a random threshold."""
    whole = routes.whole[0]
    cost, excess = whole.cost, whole.excess
    value = cost + penalty.vehicle * excess + penalty.depot * overloaded
    threshold = value - heat * np.log(1 - uniform(work.stream))
    operator, outcome = _ruin(routes, work), np.inf
    if recreate(routes, work, penalty, threshold, operator == NEW_ROUTE):
        outcome = whole.cost + penalty.vehicle * whole.excess + penalty.depot * overload(routes)
    counts[operator, 0] += 1
    counts[operator, 1] += outcome < value - 1e-9 * abs(value)
    if outcome < threshold:
        whole.excess, whole.changes = whole.excess if whole.overfull else 0.0, 0
    else:
        undo(routes)
        whole.cost, whole.excess = cost, excess


@inline_kernel
def _ruin(routes: Routes, work: Work) -> int:
    """Every operator removes strings; some first change the routes that pass there."""
    clear_lists(work)
    n, draw, operator = routes.whole[0].customers, uniform(work.stream), 0
    for share in SHARES:
        operator += draw > share
    seed = any_member(work)
    head = routes.node[seed].head
    if operator == TAILS:
        other = work.near[seed, below(work.stream, min(n, TAIL_NEIGHBOURS))]
        if 0 <= routes.node[other].head != head:
            exchange_tails(routes, seed, other, uniform(work.stream) < 0.5)
    elif operator in (REROOT, CUT):
        for index, depot in enumerate(routes.depot):
            own = routes.node[head].place == n + index
            depot.toll = np.inf if operator == REROOT and (own or uniform(work.stream) < 0.3) else 0.0
        reroot(routes, cut_route(routes, seed) if operator == CUT else head)
    for _ in range(2 if operator == TWO_PLACES else 1):
        remove_strings(routes, work, seed, MEAN_REMOVED * (1.0 if operator in (STRINGS, NEW_ROUTE, REROOT) else 0.6))
        seed = any_member(work)
    return operator
