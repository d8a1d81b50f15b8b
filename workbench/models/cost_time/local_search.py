"""The two local searches of `hybrid`. In both, a step prices all the moves of one customer or one factory.

`descend` lowers a weighted sum of cost and time. It makes each step's best move, until no step has a move that gains.

`explore` is Pareto local search (Paquete et al. 2004):

1. Offer the archive every neighbour of the current solution.
2. Go on to a member of the archive whose neighbours have not been offered yet.
3. If there is none, take a random step to a neighbour that few members dominate and that was seldom visited. This is
   needed because some points of the front are more than one move away from all the others.
"""

from typing import Any, NamedTuple

import numpy as np

from workbench.algorithms.pareto import MOST_DOMINATORS, REJECTED, SIZE, Store, dominators, keep
from workbench.core.arrays import Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inner_kernel, kernel, lean_kernel
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.models.cost_time.moves import EVERYONE, Moves, apply_move, neighbours, new_moves
from workbench.models.cost_time.state import (
    NONE,
    Data,
    State,
    added_overtime,
    added_time,
    copy_into,
    count_loads,
    new_state,
    recount,
)
from workbench.models.sites.counting import Repair, close_surplus

POSITION, VISITED = range(2)
PLACES = 2**15
REVISIT = 8  # a visit to a point puts the walk off as much as this many members that dominate it
LEAST_GAIN = 1e-11  # weights are scaled so that a solution's weighted sum is about 1
BLURRED = 1e-3  # where a move leaves less than this share of a total, the difference has lost too many digits

Weights = tuple[float, float]


@bundle
class Walk(NamedTuple):
    """Where a search stands, so that it can go on after a pause."""

    cursor: Ints  # the next POSITION of the solution to visit, and how many were VISITED since it last changed
    moves: Moves  # scratch; the last entry saves the next move of the random walk
    stream: Stream
    visits: Ints  # how often the walk has been at each point, by its hash
    spare: State  # scratch


def new_walk(data: Data, rng: np.random.Generator) -> Walk:
    return Walk(np.zeros(2, np.int64), new_moves(data), new_stream(rng), np.zeros(PLACES, np.int64), new_state(data))


@kernel
def obey_count(data: Data, state: State, repair: Repair, stream: Stream) -> None:
    """Close factories at random until no more than the most are open, leaving each customer one to use."""
    supplier_of = state.solution[len(data.demand) :]
    is_open = repair.fallback.copy()  # which has the forced ones
    for factory in data.limits.free:
        is_open[factory], repair.keys[factory] = supplier_of[factory] != NONE, uniform(stream)
    close_surplus(repair, is_open)
    if not is_open.any():
        is_open = repair.fallback
    for factory in range(len(is_open)):
        if not is_open[factory]:
            supplier_of[factory] = NONE
        elif supplier_of[factory] == NONE:
            supplier_of[factory] = data.ranked[factory, 0]


@lean_kernel
def complete(data: Data, state: State, weights: Weights) -> None:
    """Repair a partial solution: each customer without an open, allowed factory goes where it adds least."""
    customers, factories = data.delivery.shape
    supplier_of = state.solution[customers:]
    for factory in range(factories):
        if supplier_of[factory] != NONE and data.supply[factory, supplier_of[factory]] == np.inf:
            cheapest = data.ranked[factory, 0]
            supplier_of[factory] = cheapest if data.supply[factory, cheapest] < np.inf else NONE
    for customer in range(customers):
        factory = state.solution[customer]
        if factory != NONE and (supplier_of[factory] == NONE or data.delivery[customer, factory] == np.inf):
            state.solution[customer] = NONE
    count_loads(data, state)
    for customer in range(customers):
        if state.solution[customer] == NONE:
            factory = state.solution[customer] = _best_factory(data, state, weights, customer)
            if supplier_of[factory] == NONE:
                supplier_of[factory] = data.ranked[factory, 0]
            state.served[factory] += 1
            state.output[factory] += data.demand[customer]
            state.material[supplier_of[factory]] += data.demand[customer]


@inner_kernel
def _best_factory(data: Data, state: State, weights: Weights, customer: int) -> int:
    """An idle factory is chosen only if no open one has a lane to the customer."""
    best, least, best_idle, demand = NONE, np.inf, True, data.demand[customer]
    for factory, load in enumerate(state.output):
        supplier = state.solution[len(data.demand) + factory]
        idle = supplier == NONE
        if data.delivery[customer, factory] == np.inf or (idle and not best_idle):
            continue
        supplier = data.ranked[factory, 0] if idle else supplier
        cost = data.delivery[customer, factory] + data.supply[factory, supplier] * demand
        cost += data.overtime_cost[factory] * added_overtime(data.capacity[factory], load, demand)
        cost += data.fixed_cost[factory] * idle
        time = added_time(data.factory_time[factory], load, demand)
        time += added_time(data.supplier_time[supplier], state.material[supplier], demand)
        value = weights[0] * cost + weights[1] * time
        if best == NONE or value < least or idle != best_idle:
            best, least, best_idle = factory, value, idle
    return best


@lean_kernel
def submit(data: Data, state: State, store: Store) -> tuple[float, float, bool]:
    """Offer a complete solution to the archive. Return its cost and time, and whether it is kept."""
    cost, time = recount(data, state)
    return cost, time, keep(store, cost, time, state.solution) != REJECTED


@lean_kernel
def take_steps(
    data: Data, state: State, walk: Walk, store: Store, weights: Weights, steps: int, exploring: bool
) -> int:
    """Either search. They stand behind one kernel so that the moves, which both price, are compiled once."""
    return explore(data, state, walk, store, steps) if exploring else descend(data, state, walk, weights, steps)


@inner_kernel
def descend(data: Data, state: State, walk: Walk, weights: Weights, steps: int) -> int:
    """Lower the weighted sum without opening a factory. Return the steps taken, which are fewer at a local optimum."""
    for step in range(steps):
        if walk.cursor[VISITED] == len(state.solution):
            return step
        best, least = NONE, -LEAST_GAIN
        for index in range(neighbours(data, state, walk.moves, walk.stream, _advance(walk, state), np.bool_(False))):
            change = weights[0] * walk.moves[index]["cost"] + weights[1] * walk.moves[index]["time"]
            if change < least:
                best, least = index, change
        if best != NONE:
            _apply_and_recount(data, state, walk.moves[best])
            walk.cursor[VISITED] = 0
    return steps


@inner_kernel
def explore(data: Data, state: State, walk: Walk, store: Store, steps: int) -> int:
    """Take this many steps of Pareto local search, and return how many of them found a new member."""
    cost, time = recount(data, state)
    successes, nearest = 0, np.inf
    for _ in range(steps):
        if walk.cursor[VISITED] == len(state.solution):
            if not _take_unexplored(state, walk, store):
                _random_step(data, state, walk, store, nearest < np.inf)
            walk.cursor[VISITED], nearest = 0, np.inf
            cost, time = recount(data, state)
            walk.visits[_place(cost, time)] += 1
        found = False
        for index in range(neighbours(data, state, walk.moves, walk.stream, _advance(walk, state), np.bool_(True))):
            move = walk.moves[index]
            if move["cost"] == np.inf:
                continue
            new_cost, new_time = max(0.0, cost + move["cost"]), max(0.0, time + move["time"])
            if new_cost < BLURRED * cost or new_time < BLURRED * time:
                copy_into(walk.spare.solution, state.solution)
                apply_move(walk.spare.solution, move, len(data.demand))
                new_cost, new_time = recount(data, walk.spare)
            count = dominators(store.points, store.counts[SIZE], new_cost, new_time)
            if count == 0:
                slot = keep(store, new_cost, new_time, state.solution)
                if slot != REJECTED:
                    apply_move(store.solutions[slot], move, len(data.demand))
                    found = True
            elif count < MOST_DOMINATORS:
                distance = (count + REVISIT * walk.visits[_place(new_cost, new_time)]) * (0.5 + uniform(walk.stream))
                if distance < nearest:
                    nearest, walk.moves[-1] = distance, move
        successes += found
    return successes


@inner_kernel
def _place(cost: float, time: float) -> int:
    """A hash of a point, which is blind to errors of rounding."""
    return int(np.float32(cost).view(np.int32) * 40503 + np.float32(time).view(np.int32)) % PLACES


@inner_kernel
def _advance(walk: Walk, state: State) -> int:
    position = walk.cursor[POSITION]
    walk.cursor[POSITION] = (position + 1) % len(state.solution)
    walk.cursor[VISITED] += 1
    return position


@inner_kernel
def _take_unexplored(state: State, walk: Walk, store: Store) -> bool:
    size = store.counts[SIZE]
    start = below(walk.stream, size)
    for row in range(start, start + size):
        slot = store.slots[row if row < size else row - size]
        if not store.explored[slot]:
            store.explored[slot] = True
            copy_into(state.solution, store.solutions[slot])
            return True
    return False


@inner_kernel
def _random_step(data: Data, state: State, walk: Walk, store: Store, has_move: bool) -> None:
    """Make the move that was saved for the random walk. If there is none, restart from a random member."""
    if has_move:
        apply_move(state.solution, walk.moves[-1], len(data.demand))
    else:
        copy_into(state.solution, store.solutions[store.slots[below(walk.stream, store.counts[SIZE])]])


@inner_kernel
def _apply_and_recount(data: Data, state: State, move: Any) -> None:
    """Make a move, and bring the running totals up to date."""
    customers, source, target = len(data.demand), move["source"], move["target"]
    supplier_of = state.solution[customers:]
    of_one = move["leaving"] != NONE and move["leaving"] != EVERYONE
    simple = of_one and move["source_supplier"] != NONE and supplier_of[target] != NONE
    apply_move(state.solution, move, customers)
    if not simple:
        count_loads(data, state)
        return
    for factory, sign in ((source, -1), (target, 1)):
        state.output[factory] += sign * move["quantity"]
        state.material[supplier_of[factory]] += sign * move["quantity"]
        state.served[factory] += sign * (move["coming"] == NONE)
