"""Ruin and recreate under simulated annealing, with an adaptive penalty on the overload of depots."""

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.chance import below, uniform
from workbench.core.kernels import inline_kernel, kernel
from workbench.models.location_routing.data import Tour
from workbench.models.location_routing.recreate import Penalty, recreate
from workbench.models.location_routing.routes import Routes, overload, read_tour, undo, write_tour
from workbench.models.location_routing.ruin import cut_route, exchange_tails, remove_strings, reroot
from workbench.models.location_routing.surroundings import Work, clear_lists, list_customer

OPERATORS = ("string removal", "removal in two places", "new route", "route to another depot", "tail exchange", "route cut in two")
STRINGS, TWO_PLACES, NEW_ROUTE, REROOT, TAILS, CUT = range(6)
SHARES = (0.8, 0.9, 0.96)  # cumulative
MEAN_REMOVED = 10.0
PENALTY_PERIOD = 50
PENALTY_STEP = 1.1
FEASIBLE_SHARE = 0.3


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
    routes: Routes,
    work: Work,
    tour: Tour,
    steps: int,
    heat: tuple[float, float],
    penalty: Penalty,
    record: float,
    tours: Ints,
    counts: Ints,
    tune: np.ndarray,
) -> tuple[int, int, Penalty, float]:
    """Take some steps while the temperature falls from one value of `heat` to the other.

    The last tour goes into the first row of `tours`, and the best feasible one into the second if it beats `record`.
    Return their lengths, the penalty and the record. `counts` gathers each operator's tries and successes.
    """
    read_tour(routes, tour)
    whole = routes.whole[0]
    cost, excess, overloaded = whole.cost, whole.excess, overload(routes)
    temperature, cooling = heat[0], (heat[1] / heat[0]) ** (1 / max(1, steps))
    length, written, depots_fit, vehicles_fit = 0, -len(tour), 0, 0
    for step in range(steps + 1):
        # Writing a long tour takes as long as many steps, so a run of records is written only now and then.
        due = step == steps or step - written > len(tour) // 500
        if due and cost < record and overloaded == 0 and whole.overfull == 0:
            length, record, written = write_tour(routes, tours[1]), cost, step
        if step == steps:
            break
        value = cost + penalty.vehicle * excess + penalty.depot * overloaded
        threshold = value - temperature * np.log(1 - uniform(work.stream))
        operator = _ruin(routes, work, tune)
        outcome = np.inf
        if recreate(routes, work, penalty, threshold, operator == NEW_ROUTE):
            outcome = whole.cost + penalty.vehicle * whole.excess + penalty.depot * overload(routes)
        counts[operator, 0] += 1
        counts[operator, 1] += outcome < value - 1e-9 * abs(value)
        if outcome < threshold:
            cost, excess, overloaded, whole.changes = whole.cost, whole.excess if whole.overfull else 0.0, overload(routes), 0
        else:
            undo(routes)
        whole.cost, whole.excess = cost, excess
        depots_fit, vehicles_fit = depots_fit + (overloaded == 0), vehicles_fit + (whole.overfull == 0)
        if step % PENALTY_PERIOD == PENALTY_PERIOD - 1:
            penalty = Penalty(
                penalty.depot * (tune[6] if depots_fit < tune[7] * PENALTY_PERIOD else 1 / tune[6]),
                penalty.vehicle * (tune[9] if vehicles_fit < tune[8] * PENALTY_PERIOD else 1 / tune[9]),
            )
            depots_fit = vehicles_fit = 0
        temperature *= cooling
    return write_tour(routes, tours[0]), length, penalty, record


@inline_kernel
def _ruin(routes: Routes, work: Work, tune: np.ndarray) -> int:
    clear_lists(work)
    n, draw, operator = routes.whole[0].customers, uniform(work.stream), 0
    for share in tune[:5]:
        operator += draw > share
    seed = below(work.stream, n)
    head = routes.node[seed].head
    if operator == TAILS:
        other = work.near[seed, below(work.stream, min(n, 12))]
        if routes.node[other].head != head:
            exchange_tails(routes, seed, other, uniform(work.stream) < 0.5)
    elif operator in (REROOT, CUT):
        for index, depot in enumerate(routes.depot):
            passed_over = operator == REROOT and (routes.node[head].place == n + index or uniform(work.stream) < 0.3)
            depot.toll = np.inf if passed_over else 0.0
        reroot(routes, cut_route(routes, seed) if operator == CUT else head)
    for _ in range(2 if operator == TWO_PLACES else 1):
        remove_strings(routes, work, seed, tune[5] * (1.0 if operator in (STRINGS, NEW_ROUTE, REROOT) else 0.6))
        seed = below(work.stream, n)
    return operator
