"""Improvise sets of depots, and estimate their cost without routing them."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels import inner_kernel, kernel
from workbench.core.random import Stream, below, uniform
from workbench.models.location_routing.data import Data

TOLL_ROUNDS = 12


class Geography(NamedTuple):
    radial: Floats  # by depot and customer: handling, and the customer's share of a full vehicle's round trip
    alike: Ints  # by depot: the depots that may open, from those that serve the same customers best to the farthest
    stream: Stream


def new_geography(data: Data, stream: Stream) -> Geography:
    n = len(data.demand)
    trips = data.travel[n:, :n] + data.travel[:n, n:].T
    share = data.demand / min(data.vehicle_capacity, data.demand.sum() + 1e-9)
    # Distances between depots may not be given, so depots are alike if their distances to the customers are.
    some = trips[:, :: max(1, n // 200)]
    apart = np.array([np.abs(some - row).mean(axis=1) for row in some])
    apart[:, ~data.may_open] = np.inf
    np.fill_diagonal(apart, -1)
    alike = np.argsort(apart, axis=1, kind="stable")[:, : data.may_open.sum()]
    return Geography(trips * share + np.outer(data.handling, data.demand), np.ascontiguousarray(alike), stream)


@kernel
def improvise(data: Data, geography: Geography, memory: Flags, hmcr: float, par: float, bandwidth: float) -> Flags:
    """A set with capacity enough. Its bits come from two remembered sets, or by chance; some depots are then moved."""
    stream, m = geography.stream, len(data.fixed)
    first, second = memory[_favoured(stream, len(memory))], memory[_favoured(stream, len(memory))]
    chosen, size = np.empty(m, np.bool_), 0
    for depot in range(m):
        size += first[depot]
    for depot in range(m):
        recalled = first[depot] if uniform(stream) < 0.8 else second[depot]
        chosen[depot] = recalled if uniform(stream) < hmcr else uniform(stream) * (m + 1) < size + 0.5
    for depot in range(m):
        if first[depot] and chosen[depot] and uniform(stream) < par:
            _adjust(geography, chosen, depot, bandwidth)
    _repair(data, stream, chosen)
    return chosen


@inner_kernel
def _favoured(stream: Stream, size: int) -> int:
    """A row of a sorted memory, more likely an early one."""
    return int(size * uniform(stream) ** 2)


@inner_kernel
def _adjust(geography: Geography, chosen: Flags, depot: int, bandwidth: float) -> None:
    """Swap a depot for one of those alike, or close it, or open the other as well."""
    others, draw = geography.alike.shape[1] - 1, uniform(geography.stream)
    chosen[depot] = draw > 0.85
    if others > 0 and draw > 0.15:
        chosen[geography.alike[depot, 1 + below(geography.stream, max(1, int(np.ceil(bandwidth * others))))]] = True


@inner_kernel
def _repair(data: Data, stream: Stream, chosen: Flags) -> None:
    held, needed, m = 0.0, 0.0, len(chosen)
    for demand in data.demand:
        needed += demand
    for depot in range(m):
        chosen[depot] = data.must_open[depot] or (chosen[depot] and data.may_open[depot])
        held += data.capacity[depot] if chosen[depot] else 0.0
    for _ in range(50 * m):
        if held >= needed and held > 0:
            break
        depot = below(stream, m)
        if data.may_open[depot] and not chosen[depot]:
            chosen[depot], held = True, held + data.capacity[depot]


@kernel
def estimate(data: Data, geography: Geography, chosen: Flags, enough: float, tolls: Floats) -> float:
    """A lower bound on the radial cost of serving all customers within the capacities; it stops rising at `enough`.

    It prices capacity by tolls per unit, which rise at overloaded depots and fall at others. The best stay in `tolls`.
    """
    m, n = geography.radial.shape
    trial, step, excess, load = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m)
    least, nearest, best = np.empty(n), np.empty(n, np.int64), -np.inf
    for _ in range(TOLL_ROUNDS):
        _assign(data, geography, chosen, trial, least, nearest)
        bound, unit = _priced(data, trial, least, nearest, load)
        if bound > best:
            best = bound
            for depot in range(m):
                tolls[depot] = trial[depot]
        if best > enough or not _move_tolls(data, load, unit, trial, step, excess):
            break
    return best


@inner_kernel
def _priced(data: Data, tolls: Floats, least: Floats, nearest: Ints, load: Floats) -> tuple[float, float]:
    """Sum up the loads. Return the bound at these tolls, and the mean cost of a unit."""
    total, needed, refund = 0.0, 1e-12, 0.0
    for depot in range(len(load)):
        load[depot] = 0.0
        refund += tolls[depot] * data.capacity[depot] if tolls[depot] > 0 else 0.0
    for customer in range(len(least)):
        load[nearest[customer]] += data.demand[customer]
        total, needed = total + least[customer], needed + data.demand[customer]
    return total - refund, total / needed


@inner_kernel
def _move_tolls(data: Data, load: Floats, unit: float, tolls: Floats, step: Floats, excess: Floats) -> bool:
    """A toll's step halves when it turns back. Return whether any toll moved."""
    moved = False
    for depot in range(len(load)):
        over = load[depot] - data.capacity[depot]
        if over > 0 or tolls[depot] > 0:
            turned = over * excess[depot] < 0
            step[depot] = step[depot] * (0.5 if turned else 1.15) if step[depot] else 0.2 * unit
            tolls[depot] = max(0.0, tolls[depot] + (step[depot] if over > 0 else -step[depot]))
            excess[depot], moved = over, True
    return moved


@inner_kernel
def _assign(data: Data, geography: Geography, chosen: Flags, tolls: Floats, least: Floats, nearest: Ints) -> None:
    for customer in range(len(least)):
        least[customer] = np.inf
    for depot in range(len(chosen)):
        if chosen[depot]:
            radial, toll = geography.radial[depot], tolls[depot]
            for customer in range(len(least)):
                cost = radial[customer] + toll * data.demand[customer]
                nearest[customer] = depot if cost < least[customer] else nearest[customer]
                least[customer] = min(cost, least[customer])
