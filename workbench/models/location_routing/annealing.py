"""Ruin and recreate under simulated annealing, with an adaptive penalty on the overload of depots."""

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.chance import below, uniform
from workbench.core.kernels import inner_kernel, kernel
from workbench.models.location_routing.data import Data, Tour
from workbench.models.location_routing.recreate import list_routes, place, sort_removed
from workbench.models.location_routing.routes import Routes, overload, read_tour, undo, write_tour
from workbench.models.location_routing.ruin import best_root, enlist, remove_strings, reroot
from workbench.models.location_routing.surroundings import LISTED, MARK, REMOVED, Work

OPERATORS = ("string removal", "removal in two places", "new route", "route to another depot")
STRINGS, TWO_PLACES, NEW_ROUTE, REROOT = range(4)
SHARES = (0.8, 0.9, 0.96)  # cumulative
MEAN_REMOVED = 10.0
PENALTY_PERIOD = 50
PENALTY_STEP = 1.1
FEASIBLE_SHARE = 0.3


@kernel
def settle(data: Data, routes: Routes, work: Work, tour: Tour, tolls: Floats, penalty: float) -> Tour:
    """Complete a tour: each route goes to the depot that is best at these tolls, and missing customers are placed."""
    _reset(work)
    read_tour(data, routes, tour)
    for head in routes.heads[: routes.count[0]].copy():
        depot, first = best_root(data, routes, head, tolls)
        routes.changes[0] = 0
        reroot(data, routes, head, depot, first)
    for head in routes.heads[: routes.count[0]]:
        enlist(work, head)
    for customer in range(len(data.demand)):
        if routes.head[customer] < 0:
            work.removed[work.tally[REMOVED]] = customer
            work.tally[REMOVED] += 1
    sort_removed(data, work)
    for customer in work.removed[: work.tally[REMOVED]]:
        routes.changes[0] = 0
        place(data, routes, work, customer, penalty, routes.count[0] == 0)
    settled = np.empty(len(routes.after), np.int64)
    return settled[: write_tour(routes, settled)]


@kernel
def anneal(
    data: Data,
    routes: Routes,
    work: Work,
    tour: Tour,
    steps: int,
    heat: tuple[float, float],
    penalty: float,
    record: float,
    counts: Ints,
) -> tuple[Tour, float, Tour, float]:
    """Take some steps while the temperature falls from one value of `heat` to the other.

    Return the last tour, the penalty, and the best feasible tour with its cost; that tour is empty unless it beats
    `record`. `counts` gathers each operator's tries and successes.
    """
    read_tour(data, routes, tour)
    last, best = np.empty(len(routes.after), np.int64), np.empty(len(routes.after), np.int64)
    cost, excess = routes.cost[0], overload(data, routes)
    temperature, cooling = heat[0], (heat[1] / heat[0]) ** (1 / max(1, steps))
    length, feasible, written = 0, 0, -len(tour)
    for step in range(steps + 1):
        # Writing a long tour takes as long as many steps, so a run of records is written only now and then.
        if excess == 0 and cost < record and (step == steps or step - written > len(tour) // 500):
            length, record, written = write_tour(routes, best), cost, step
        if step == steps:
            break
        value = cost + penalty * excess
        threshold = value - temperature * np.log(1 - uniform(work.stream))
        operator = _ruin(data, routes, work)
        outcome = _recreate(data, routes, work, penalty, threshold, operator == NEW_ROUTE)
        counts[operator, 0] += 1
        counts[operator, 1] += outcome < value - 1e-9 * abs(value)
        if outcome < threshold:
            cost, excess, routes.changes[0] = routes.cost[0], overload(data, routes), 0
        else:
            undo(data, routes)
            routes.cost[0] = cost
        feasible += excess == 0
        if step % PENALTY_PERIOD == PENALTY_PERIOD - 1:
            penalty *= PENALTY_STEP if feasible < FEASIBLE_SHARE * PENALTY_PERIOD else 1 / PENALTY_STEP
            feasible = 0
        temperature *= cooling
    return last[: write_tour(routes, last)], penalty, best[:length], record


@inner_kernel
def _reset(work: Work) -> None:
    work.tally[REMOVED], work.tally[LISTED] = 0, 0
    work.tally[MARK] += 1


@inner_kernel
def _ruin(data: Data, routes: Routes, work: Work) -> int:
    _reset(work)
    draw, seed = uniform(work.stream), below(work.stream, len(data.demand))
    operator = int(draw > SHARES[0]) + int(draw > SHARES[1]) + int(draw > SHARES[2])
    if operator == REROOT:
        _reroot_elsewhere(data, routes, work, routes.head[seed])
    for _ in range(2 if operator == TWO_PLACES else 1):
        remove_strings(data, routes, work, seed, MEAN_REMOVED * (0.6 if operator == TWO_PLACES else 1.0))
        seed = below(work.stream, len(data.demand))
    return operator


@inner_kernel
def _reroot_elsewhere(data: Data, routes: Routes, work: Work, head: int) -> None:
    """Move a route to the best of a random choice of the other depots."""
    for depot in range(len(data.fixed)):
        passed_over = routes.place[head] == len(data.demand) + depot or uniform(work.stream) < 0.3
        work.tolls[depot] = np.inf if passed_over else 0.0
    depot, first = best_root(data, routes, head, work.tolls)
    if depot >= 0:
        reroot(data, routes, head, depot, first)


@inner_kernel
def _recreate(data: Data, routes: Routes, work: Work, penalty: float, threshold: float, alone: bool) -> float:
    """Return the penalised cost, or infinity as soon as it is plain that the threshold will be passed."""
    list_routes(data, routes, work)
    sort_removed(data, work)
    for position in range(work.tally[REMOVED]):
        place(data, routes, work, work.removed[position], penalty, alone and position == 0)
        if routes.cost[0] > threshold:
            return np.inf
    return routes.cost[0] + penalty * overload(data, routes)
