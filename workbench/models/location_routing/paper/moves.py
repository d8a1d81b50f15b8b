"""The moves of Misni and Lee, as kernels on sequences.

A move takes a random customer and one of its nearest neighbours. It swaps the two, or puts the customer beside the
neighbour. Each of these is one kind of move within a depot and another between depots, which makes four.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel, lean_kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.models.location_routing.arrays import Data
from workbench.models.location_routing.encoding import Scratch, split

MOVES = ("swap within a depot", "insertion", "swap between depots", "relocation")
SWAP_WITHIN, INSERTION, SWAP_BETWEEN, RELOCATION = range(4)
SWAPS = 0.4  # the share of swaps among the moves that take a neighbour
RUN_OF_CUSTOMERS = 0.5  # the share of relocations beside a neighbour that move several customers in a row
TO_A_DEPOT = 0.05  # the share of moves that relocate customers to a random depot, however far
ALL_CUSTOMERS = 0.4  # the share of those that move all of a depot's customers, and so close it


class Rules(NamedTuple):
    """What a move may do, and how its outcome is scored."""

    neighbours: Ints  # by customer: the others that it can reach
    relaxed: bool  # one unlimited vehicle per depot
    reopens: bool  # customers may move to closed depots
    price: float  # of a unit of overload


@kernel
def local_search(
    data: Data, scratch: Scratch, sequence: Ints, score: float, rules: Rules, stream: Stream, patience: int, most: int
) -> tuple[float, Ints]:
    """Keep each move that does not raise the score, until `patience` in a row gain nothing or `most` are tried.

    Return the score, and the gains and the tries of each kind of move.
    """
    trial, failures, counts = sequence.copy(), 0, np.zeros((len(MOVES), 2), np.int64)
    for _ in range(most):
        kind = move(data, trial, rules, stream)
        cost, overload = split(data, scratch, trial, rules.relaxed)
        trial_score = cost + rules.price * overload
        gained = trial_score < score * (1 - 1e-12)
        counts[kind, 0] += gained
        counts[kind, 1] += 1
        if trial_score <= score * (1 + 1e-12):
            score = trial_score
            _copy(trial, sequence)
        else:
            _copy(sequence, trial)
        failures = 0 if gained else failures + 1
        if failures == patience:
            break
    return score, counts


@lean_kernel
def move(data: Data, sequence: Ints, rules: Rules, stream: Stream) -> int:
    """Make one random move in place, and return its kind."""
    n = len(data.demand)
    customer = below(stream, n)
    first = _find(sequence, customer)
    if uniform(stream) < TO_A_DEPOT and _to_a_depot(data, sequence, first, rules.reopens, stream):
        return RELOCATION
    second = _find(sequence, rules.neighbours[customer, below(stream, rules.neighbours.shape[1])])
    head, end = _section(n, sequence, first)
    within = head < second < end
    if uniform(stream) < SWAPS:
        sequence[first], sequence[second] = sequence[second], sequence[first]
        return SWAP_WITHIN if within else SWAP_BETWEEN
    more = below(stream, end - first) if not within and uniform(stream) < RUN_OF_CUSTOMERS else 0
    _relocate(sequence, first, first + 1 + more, second - below(stream, 2))
    return INSERTION if within else RELOCATION


@inner_kernel
def _to_a_depot(data: Data, sequence: Ints, first: int, reopens: bool, stream: Stream) -> bool:
    """Relocate a run of stops to a random depot. Return False if that depot is their own, or may not take them."""
    n, depot = len(data.demand), below(stream, len(data.fixed))
    head, end = _section(n, sequence, first)
    target = _find(sequence, n + depot)
    is_open = data.must_open[depot] or (target + 1 < len(sequence) and sequence[target + 1] < n)
    if target == head or not (is_open or (reopens and data.may_open[depot])):
        return False
    if uniform(stream) < ALL_CUSTOMERS:
        _relocate(sequence, head + 1, end, target)
    else:
        _relocate(sequence, first, first + 1 + below(stream, end - first), target)
    return True


@inner_kernel
def _relocate(sequence: Ints, first: int, end: int, behind: int) -> None:
    """Put a run of stops, in order, after the position `behind`. Three reversals rotate it there."""
    if first <= behind < end:
        return
    start, middle, stop = (first, end, behind + 1) if behind >= end else (behind + 1, first, end)
    for low, high in ((start, middle), (middle, stop), (start, stop)):
        for offset in range((high - low) // 2):
            sequence[low + offset], sequence[high - 1 - offset] = sequence[high - 1 - offset], sequence[low + offset]


@inner_kernel
def _copy(source: Ints, target: Ints) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inner_kernel
def _section(n: int, sequence: Ints, position: int) -> tuple[int, int]:
    """The position of a stop's depot, and the one after that depot's last stop."""
    head = end = position
    while sequence[head] < n:
        head -= 1
    while end < len(sequence) and sequence[end] < n:
        end += 1
    return head, end


@kernel
def allocate_routes(data: Data, scratch: Scratch, sequence: Ints, allowed: Flags, relaxed: bool) -> None:
    """Divide the customers into routes, and move each to the allowed depot with room whose stem distance is least."""
    n, given = len(data.demand), sequence.copy()
    split(data, scratch, sequence, relaxed)
    last = len(given) - 1
    for source in range(len(data.fixed) - 1, -1, -1):
        while given[last] < n:
            first, load = scratch.begins[last], 0.0
            for position in range(first, last + 1):
                load += data.demand[given[position]]
            target = _shortest_stem(data, scratch, allowed, source, given[first], given[last], load)
            if target != source:
                scratch.load[target] += load
                scratch.load[source] -= load
                here = _find(sequence, given[first])
                _relocate(sequence, here, here + last + 1 - first, _find(sequence, n + target))
            last = first - 1
        last -= 1


@inner_kernel
def _shortest_stem(
    data: Data, scratch: Scratch, allowed: Flags, source: int, first: int, last: int, load: float
) -> int:
    n, best, least = len(data.demand), source, np.inf
    for depot in range(len(data.fixed)):
        stem = data.travel[n + depot, first] + data.travel[last, n + depot]
        if stem < least and (
            depot == source or (allowed[depot] and scratch.load[depot] + load <= data.capacity[depot])
        ):
            best, least = depot, stem
    return best


@inner_kernel
def _find(sequence: Ints, place: int) -> int:
    position = 0
    while sequence[position] != place:
        position += 1
    return position
