"""The moves of Misni and Lee, as kernels on sequences."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Ints
from workbench.core.kernels import inner_kernel, kernel
from workbench.core.random import Stream, below, uniform
from workbench.models.location_routing.data import Data
from workbench.models.location_routing.sequences import Scratch, split

MOVES = ("swap within a depot", "insertion", "swap between depots", "relocation")
SWAP_WITHIN, INSERTION, SWAP_BETWEEN, RELOCATION = range(4)
ALL_CUSTOMERS = 0.2  # the share of relocations that move all of a depot's customers, and so close it
RUN_OF_CUSTOMERS = 0.5  # the share of the other relocations that move several in a row


class Rules(NamedTuple):
    """What a phase allows."""

    relaxed: bool  # one unlimited vehicle per depot
    reopens: bool  # customers and routes may move to closed depots
    price: float  # of a unit of overload


@kernel
def local_search(
    data: Data, scratch: Scratch, sequence: Ints, score: float, rules: Rules, stream: Stream, tries: Ints
) -> float:
    """Make one move whatever it costs, and then keep the moves that lower the score.

    `tries` gets a row for each attempt: which of the four moves was drawn, and whether it gained.
    """
    trial = sequence.copy()
    for attempt in range(len(tries)):
        move = below(stream, len(MOVES))
        _move(data, trial, move, rules.reopens, stream)
        cost, overload = split(data, scratch, trial, rules.relaxed)
        gained = cost + rules.price * overload < score
        tries[attempt, 0], tries[attempt, 1] = move, gained
        if gained or attempt == 0:
            score = cost + rules.price * overload
        for position in range(len(trial)):
            if gained or attempt == 0:
                sequence[position] = trial[position]
            else:
                trial[position] = sequence[position]
    return score


@inner_kernel
def _move(data: Data, sequence: Ints, move: int, reopens: bool, stream: Stream) -> None:
    n = len(data.demand)
    first = _random_stop(n, sequence, stream)
    head, end = _section(n, sequence, first)
    if move in (SWAP_WITHIN, INSERTION):
        second = head + 1 + below(stream, end - head - 1)
    else:
        second = _elsewhere(data, sequence, head, end, reopens and move == RELOCATION, stream)
    if second < 0:
        return
    if move == INSERTION:
        _relocate(sequence, first, first + 1, second - (second <= first))
    elif move != RELOCATION:
        sequence[first], sequence[second] = sequence[second], sequence[first]
    elif uniform(stream) < ALL_CUSTOMERS:
        _relocate(sequence, head + 1, end, second)
    else:
        more = below(stream, end - first) if uniform(stream) < RUN_OF_CUSTOMERS else 0
        _relocate(sequence, first, first + 1 + more, second)


@inner_kernel
def _elsewhere(data: Data, sequence: Ints, head: int, end: int, any_depot: bool, stream: Stream) -> int:
    """The position of a stop at another depot, or perhaps of such a depot itself; -1 if none turns up."""
    n = len(data.demand)
    for _ in range(50):
        position = below(stream, len(sequence))
        place = sequence[position]
        if not head <= position < end and (place < n or (any_depot and data.may_open[place - n])):
            return position
    return -1


@inner_kernel
def _relocate(sequence: Ints, first: int, end: int, behind: int) -> None:
    """Put a run of stops, in order, after the position `behind`. Three reversals rotate it there."""
    start, middle, stop = (first, end, behind + 1) if behind >= end else (behind + 1, first, end)
    for low, high in ((start, middle), (middle, stop), (start, stop)):
        for offset in range((high - low) // 2):
            sequence[low + offset], sequence[high - 1 - offset] = sequence[high - 1 - offset], sequence[low + offset]


@inner_kernel
def _random_stop(n: int, sequence: Ints, stream: Stream) -> int:
    position = below(stream, len(sequence))
    while sequence[position] >= n:
        position = below(stream, len(sequence))
    return position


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
def allocate_routes(data: Data, scratch: Scratch, sequence: Ints, allowed: Flags, stream: Stream) -> None:
    """Move each route of one depot to the allowed depot with room where its stem distance is least.

    `scratch` must be as `split` left it for this sequence.
    """
    n = len(data.demand)
    head, end = _section(n, sequence, _random_stop(n, sequence, stream))
    source, last = sequence[head] - n, end - 1
    given = sequence.copy()
    while last > head:
        first, load = scratch.begins[last], 0.0
        for position in range(first, last + 1):
            load += data.demand[given[position]]
        target = _shortest_stem(data, scratch, allowed, source, given[first], given[last], load)
        if target != source:
            scratch.load[target] += load
            here = _find(sequence, given[first])
            _relocate(sequence, here, here + last + 1 - first, _find(sequence, n + target))
        last = first - 1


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
