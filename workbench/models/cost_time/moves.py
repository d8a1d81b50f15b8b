"""The neighbourhood of a solution. Each move changes the load or the supplier of at most two factories.

A customer can shift to another factory, or swap with another customer. A factory can change its supplier, swap
suppliers with another factory, give that factory all its customers, or trade all customers with it.

Among many factories, a step tries only a short list of them, which is drawn afresh each time.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.core.arrays import Ints
from workbench.core.kernels.compiling import inner_kernel
from workbench.core.kernels.random import Stream, below
from workbench.models.cost_time.state import NONE, Data, State, added_overtime, added_time
from workbench.models.sites.counting import idle_cost, opened

EVERYONE = NONE - 1
PARTNERS = 30  # the most swaps that are tried for one customer
MANY, SHORT_LIST = 64, 32  # with more factories than the first, a step tries as many as the second
OPENINGS = 100  # with more pairs of factory and supplier than this, an idle factory is tried with one supplier only

MOVE = np.dtype(
    [
        ("source", np.int64),
        ("target", np.int64),
        ("leaving", np.int64),  # the customer that goes from source to target, or NONE, or EVERYONE
        ("coming", np.int64),  # the same, from target to source
        ("source_supplier", np.int64),  # after the move; NONE closes the factory
        ("target_supplier", np.int64),
        ("quantity", np.float64),  # net, from source to target
        ("cost", np.float64),  # the change in delivery cost when listed, and in all cost once priced
        ("time", np.float64),
    ]
)
Moves = NDArray[Any]


def new_moves(data: Data) -> Moves:
    """Room for the moves of any one customer or factory, and to spare."""
    factories, suppliers = data.supply.shape
    return np.zeros(OPENINGS + PARTNERS + 5 * factories + suppliers, MOVE)


@inner_kernel
def neighbours(data: Data, state: State, moves: Moves, stream: Stream, position: int, may_open: np.bool_) -> int:
    """List and price the moves of the customer or factory at a position of the solution. Return how many there are."""
    customers = len(data.demand)
    if position < customers:
        count = _swaps(data, state, moves, stream, position, _shifts(data, state, moves, stream, position, may_open))
    elif state.served[position - customers] > 0:
        factory = position - customers
        count = _supplier_changes(data, state, moves, factory)
        count = _merges_and_trades(data, state, moves, stream, factory, may_open, count)
    else:
        count = 0
    _price(data, state, moves, count)
    if len(data.limits.free):
        _price_count(data, state, moves, count)
    return count


@inner_kernel
def _write(move: Any, ends: tuple[int, int], customers: tuple[int, int], suppliers: tuple[int, int]) -> None:
    move["source"], move["target"] = ends
    move["leaving"], move["coming"] = customers
    move["source_supplier"], move["target_supplier"] = suppliers
    move["quantity"] = move["cost"] = 0.0


@inner_kernel
def _shifts(data: Data, state: State, moves: Moves, stream: Stream, customer: int, may_open: np.bool_) -> int:
    """The customer goes to another factory."""
    factories, suppliers = data.supply.shape
    supplier_of, source, count = state.solution[len(data.demand) :], state.solution[customer], 0
    stays = supplier_of[source] if state.served[source] > 1 else NONE
    offset = below(stream, factories) if factories > MANY else 0
    for block in range(SHORT_LIST if factories > MANY else factories):
        target = _nearest_in_block(data, state, customer, offset, block, may_open) if factories > MANY else block
        first, last = supplier_of[target], supplier_of[target] + 1
        if target == source or data.delivery[customer, target] == np.inf or (first == NONE and not may_open):
            continue
        if first == NONE:
            first = 0 if factories * suppliers <= OPENINGS else below(stream, suppliers)
            last = suppliers if factories * suppliers <= OPENINGS else first + 1
        for supplier in range(first, last):
            move = moves[count]
            _write(move, (source, target), (customer, NONE), (stays, supplier))
            move["quantity"] = data.demand[customer]
            move["cost"] = data.delivery[customer, target] - data.delivery[customer, source]
            count += 1
    return count


@inner_kernel
def _nearest_in_block(data: Data, state: State, customer: int, offset: int, block: int, may_open: np.bool_) -> int:
    """Cut the factories into equal blocks, from `offset` round. Return one block's cheapest to deliver from."""
    lanes, factories = data.delivery[customer], len(state.served)
    best = source = state.solution[customer]
    least = np.inf
    for place in range(offset + block * factories // SHORT_LIST, offset + (block + 1) * factories // SHORT_LIST):
        factory = place if place < factories else place - factories
        cost = lanes[factory] if (factory != source) & (may_open | (state.served[factory] > 0)) else np.inf
        best, least = factory if cost < least else best, min(cost, least)
    return best


@inner_kernel
def _swaps(data: Data, state: State, moves: Moves, stream: Stream, customer: int, count: int) -> int:
    """The customer changes places with another. In a small case, a round of all customers tries every pair."""
    customers, delivery = len(data.demand), data.delivery
    supplier_of, source = state.solution[customers:], state.solution[customer]
    other = customer if customers // 2 <= PARTNERS else below(stream, customers)
    for _ in range(min(PARTNERS, customers // 2)):
        other = other + 1 if other + 1 < customers else 0
        target = state.solution[other]
        if target != source:
            move = moves[count]
            _write(move, (source, target), (customer, other), (supplier_of[source], supplier_of[target]))
            move["quantity"] = data.demand[customer] - data.demand[other]
            move["cost"] = delivery[customer, target] + delivery[other, source]
            move["cost"] -= delivery[customer, source] + delivery[other, target]
            count += 1
    return count


@inner_kernel
def _supplier_changes(data: Data, state: State, moves: Moves, source: int) -> int:
    """The factory takes another supplier, or trades suppliers with another factory."""
    supplier_of, count = state.solution[len(data.demand) :], 0
    for supplier in range(len(state.material)):
        if supplier != supplier_of[source]:
            _write(moves[count], (source, NONE), (NONE, NONE), (supplier, NONE))
            count += 1
    for target in range(source):
        if supplier_of[target] != NONE and supplier_of[target] != supplier_of[source]:
            _write(moves[count], (source, target), (NONE, NONE), (supplier_of[target], supplier_of[source]))
            count += 1
    return count


@inner_kernel
def _merges_and_trades(
    data: Data, state: State, moves: Moves, stream: Stream, source: int, may_open: np.bool_, count: int
) -> int:
    """All the factory's customers go to another, which keeps its own customers or gives them in return."""
    customers, factories = data.delivery.shape
    supplier_of, own = state.solution[customers:], state.solution[customers + source]
    first, tried = 0, factories
    if factories > MANY:
        tried = SHORT_LIST
        first = min(max(0, below(stream, factories + tried) - tried), factories - tried)
    merges, trades = moves[count : count + tried], moves[count + tried : count + 2 * tried]
    for place in range(tried):
        target, theirs = first + place, supplier_of[first + place]
        _write(merges[place], (source, target), (EVERYONE, NONE), (NONE, own if theirs == NONE else theirs))
        _write(trades[place], (source, target), (EVERYONE, EVERYONE), (theirs, own))
    for customer in range(customers):
        factory = state.solution[customer]
        if 0 <= factory - first < tried:
            trades[factory - first]["cost"] += data.delivery[customer, source] - data.delivery[customer, factory]
        if factory == source:
            for place in range(tried):
                merges[place]["cost"] += data.delivery[customer, first + place] - data.delivery[customer, source]
    for place in range(tried):
        merge, trade, target = merges[place], trades[place], first + place
        merge["quantity"], trade["quantity"] = state.output[source], state.output[source] - state.output[target]
        if target == source or (supplier_of[target] == NONE and not may_open):
            merge["cost"] = np.inf
        trade["cost"] += merge["cost"] if state.served[target] > 0 else np.inf
    return count + 2 * tried


@inner_kernel
def _price(data: Data, state: State, moves: Moves, count: int) -> None:
    """Add what each move changes at its factories and their suppliers. A forbidden move costs infinitely much."""
    supplier_of = state.solution[len(data.demand) :]
    for index in range(count):
        move = moves[index]
        cost, time = move["cost"], 0.0
        earlier = (NONE, 0.0, NONE, 0.0)  # the source's old and new supplier, and how their loads have changed
        for side in range(1 if move["target"] == NONE else 2):
            factory = move["target"] if side else move["source"]
            old, new = supplier_of[factory], move["target_supplier"] if side else move["source_supplier"]
            load, extra = state.output[factory], move["quantity"] if side else -move["quantity"]
            cost += data.overtime_cost[factory] * added_overtime(data.capacity[factory], load, extra)
            time += added_time(data.factory_time[factory], load, extra)
            if old == new:
                cost += data.supply[factory, old] * extra
                time += added_time(data.supplier_time[old], state.material[old] + _so_far(earlier, old), extra)
                earlier = (old, extra, NONE, 0.0)
                continue
            if old != NONE:
                cost -= data.fixed_cost[factory] + data.supply[factory, old] * load
                time += added_time(data.supplier_time[old], state.material[old] + _so_far(earlier, old), -load)
            if new != NONE:
                cost += data.fixed_cost[factory] + data.supply[factory, new] * (load + extra)
                time += added_time(data.supplier_time[new], state.material[new] + _so_far(earlier, new), load + extra)
            earlier = (old, -load, new, load + extra)
        move["cost"], move["time"] = cost if abs(cost) < np.inf else np.inf, time


@inner_kernel
def _price_count(data: Data, state: State, moves: Moves, count: int) -> None:
    """Forbid the moves that open a factory too many, and add the change in the cost of idle ones."""
    supplier_of = state.solution[len(data.demand) :]
    before = idle_cost(data.limits, data.fixed_cost, supplier_of, NONE)
    for index in range(count):
        move = moves[index]
        source, target = move["source"], move["target"]
        if (
            move["cost"] == np.inf
            or target == NONE
            or (move["source_supplier"] != NONE and supplier_of[target] != NONE)
        ):
            continue
        held = supplier_of[source], supplier_of[target]
        supplier_of[source], supplier_of[target] = move["source_supplier"], move["target_supplier"]
        if opened(data.limits, supplier_of, NONE) > data.limits.most:
            move["cost"] = np.inf
        else:
            move["cost"] += idle_cost(data.limits, data.fixed_cost, supplier_of, NONE) - before
        supplier_of[source], supplier_of[target] = held


@inner_kernel
def _so_far(earlier: tuple[int, float, int, float], supplier: int) -> float:
    """The change that the move's first factory has already made to this supplier's load."""
    return (earlier[1] if supplier == earlier[0] else 0.0) + (earlier[3] if supplier == earlier[2] else 0.0)


@inner_kernel
def apply_move(solution: Ints, move: Any, customers: int) -> None:
    """Make a move in a solution."""
    source, target = move["source"], move["target"]
    if move["leaving"] == EVERYONE:
        for customer in range(customers):
            if solution[customer] == source:
                solution[customer] = target
            elif solution[customer] == target and move["coming"] == EVERYONE:
                solution[customer] = source
    elif move["leaving"] != NONE:
        solution[move["leaving"]] = target
        if move["coming"] != NONE:
            solution[move["coming"]] = source
    solution[customers + source] = move["source_supplier"]
    if target != NONE:
        solution[customers + target] = move["target_supplier"]
