"""The moves of Misni and Lee, as kernels on sequences."""

import numpy as np

from workbench.core.arrays import Flags, Ints
from workbench.core.chance import Stream, below
from workbench.core.kernels import inner_kernel, kernel
from workbench.models.location_routing.data import Data
from workbench.models.location_routing.sequences import Scratch, split

MOVES = ("swap within a depot", "insertion", "swap between depots", "relocation")
SWAP_WITHIN, INSERTION, SWAP_BETWEEN, RELOCATION = range(4)


@kernel
def local_search(
    data: Data, scratch: Scratch, sequence: Ints, score: float, relaxed: bool, price: float, stream: Stream, gains: Ints
) -> float:
    """Try the four moves in turn, once for each entry of `gains`, and keep those that lower the score."""
    trial = sequence.copy()
    for attempt in range(len(gains)):
        _move(len(data.demand), trial, attempt % len(MOVES), stream)
        cost, overload = split(data, scratch, trial, relaxed)
        gains[attempt] = cost + price * overload < score
        score = min(score, cost + price * overload)
        for position in range(len(trial)):
            if gains[attempt]:
                sequence[position] = trial[position]
            else:
                trial[position] = sequence[position]
    return score


@inner_kernel
def _move(n: int, sequence: Ints, move: int, stream: Stream) -> None:
    """Only depots with customers take part. With one such depot, the moves between depots do nothing."""
    first = _random_stop(n, sequence, stream)
    head, end = _section(n, sequence, first)
    if move in (SWAP_WITHIN, INSERTION):
        second = head + 1 + below(stream, end - head - 1)
    elif end - head - 1 == n:
        return
    else:
        second = first
        while head < second < end:
            second = _random_stop(n, sequence, stream)
    if move in (SWAP_WITHIN, SWAP_BETWEEN):
        sequence[first], sequence[second] = sequence[second], sequence[first]
    else:
        _shift(sequence, first, second)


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


@inner_kernel
def _shift(sequence: Ints, source: int, target: int) -> None:
    customer, step = sequence[source], 1 if target > source else -1
    for position in range(source, target, step):
        sequence[position] = sequence[position + step]
    sequence[target] = customer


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
            for position in range(last, first - 1, -1):
                here, there = _find(sequence, given[position]), _find(sequence, n + target)
                _shift(sequence, here, there if here < there else there + 1)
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
