"""Improvise sets of depots, and estimate their cost without routing them.

The radial estimate (after Haimovich and Rinnooy Kan 1985) charges each customer its share of a full vehicle's round
trip from its depot. Depot capacities enter by Lagrangian relaxation:

1. Assign each customer to the depot that is cheapest at the present multipliers.
2. Raise the multipliers of overloaded depots, and lower the others.
3. Repeat a few times, and keep the highest bound.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.models.location_routing.data import Data, Fleet

SUBGRADIENT_STEPS = 12


class RadialCosts(NamedTuple):
    radial: Floats  # by depot and customer: handling, and the customer's share of a full vehicle's round trip
    unserved: Floats  # by customer: the cost of having no depot
    alike: Ints  # by depot: itself, and then the other depots that may open, most similar first
    stream: Stream


def radial_costs(data: Data, fleet: Fleet, servable: Flags, stream: Stream) -> RadialCosts:
    """`servable` is by depot and customer. A pair that is not costs more than opening any depot."""
    n = len(data.demand)
    trips = data.travel[n:, :n] + data.travel[:n, n:].T
    share = data.demand / min(data.vehicle_capacity, data.demand.sum() + 1e-9)
    # Distances between depots may not be given, so depots are alike if their distances to the customers are.
    some = trips[:, :: max(1, n // 200)]
    apart = np.array([np.abs(some - row).mean(axis=1) for row in some])
    apart[:, ~data.may_open] = np.inf
    np.fill_diagonal(apart, -1)
    alike = np.argsort(apart, axis=1, kind="stable")[:, : data.may_open.sum()]
    radial, unserved = trips * share + np.outer(data.handling, data.demand), fleet.place["unmet"][:n].copy()
    if not servable.all():
        dearest = (radial + trips).max(initial=1.0, where=servable)
        radial[~servable] = 2 * (data.fixed.max() + data.vehicle_cost + dearest)
    return RadialCosts(radial, unserved, np.ascontiguousarray(alike), stream)


@kernel
def improvise(data: Data, costs: RadialCosts, memory: Flags, hmcr: float, par: float, bandwidth: float) -> Flags:
    """Recall each bit from one of two remembered sets or draw it, adjust some depots, and repair the set."""
    stream, m = costs.stream, len(data.fixed)
    first, second = memory[_favoured(stream, len(memory))], memory[_favoured(stream, len(memory))]
    chosen, size = np.empty(m, np.bool_), 0
    for depot in range(m):
        size += first[depot]
    for depot in range(m):
        recalled = first[depot] if uniform(stream) < 0.8 else second[depot]
        chosen[depot] = recalled if uniform(stream) < hmcr else uniform(stream) * (m + 1) < size + 0.5
    for depot in range(m):
        if first[depot] and chosen[depot] and uniform(stream) < par:
            _adjust(costs, chosen, depot, bandwidth)
    _repair(data, stream, chosen)
    return chosen


@inner_kernel
def _favoured(stream: Stream, size: int) -> int:
    """A row of a sorted memory, more likely an early one."""
    return int(size * uniform(stream) ** 2)


@inner_kernel
def _adjust(costs: RadialCosts, chosen: Flags, depot: int, bandwidth: float) -> None:
    """Pitch adjustment: swap a depot for a similar one, close it, or open a similar one beside it."""
    others, draw = costs.alike.shape[1] - 1, uniform(costs.stream)
    chosen[depot] = draw > 0.85
    if others > 0 and draw > 0.15:
        chosen[costs.alike[depot, 1 + below(costs.stream, max(1, int(np.ceil(bandwidth * others))))]] = True


@inner_kernel
def _repair(data: Data, stream: Stream, chosen: Flags) -> None:
    """Open and close depots at random, until their number is allowed and they hold the demand that must be served."""
    held, count, m = 0.0, 0, len(chosen)
    for depot in range(m):
        chosen[depot] = data.must_open[depot] or (chosen[depot] and data.may_open[depot])
        held, count = held + _room(data, depot) * chosen[depot], count + chosen[depot]
    tries = 50 * m
    while not data.fewest <= count <= data.most or (tries > 0 and (held < data.needed or held == 0)):
        depot, tries = below(stream, m), tries - 1
        if count <= data.most and data.may_open[depot] and not chosen[depot]:
            chosen[depot], held, count = True, held + _room(data, depot), count + 1
        elif count > data.most and chosen[depot] and not data.must_open[depot]:
            if held - _room(data, depot) < data.needed:
                depot = _smaller(data, chosen, depot)
            chosen[depot], held, count = False, held - _room(data, depot), count - 1


@inner_kernel
def _room(data: Data, depot: int) -> float:
    return min(data.capacity[depot], 2 * data.needed + 1)


@inner_kernel
def _smaller(data: Data, chosen: Flags, smallest: int) -> int:
    """The smallest chosen depot that may close, if it is smaller than this one."""
    for depot in range(len(chosen)):
        if chosen[depot] and not data.must_open[depot] and data.capacity[depot] < data.capacity[smallest]:
            smallest = depot
    return smallest


@kernel
def estimate(data: Data, costs: RadialCosts, chosen: Flags, enough: float, multipliers: Floats) -> float:
    """A lower bound on the radial cost of serving all customers within the capacities.

    It stops once the bound passes `enough`, and leaves the best multipliers in `multipliers`.
    """
    m, n = costs.radial.shape
    trial, step, excess, load = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m)
    least, nearest, best = np.empty(n), np.empty(n, np.int64), -np.inf
    for _ in range(SUBGRADIENT_STEPS):
        _assign(data, costs, chosen, trial, least, nearest)
        bound, unit = _lagrangian(data, trial, least, nearest, load)
        if bound > best:
            best = bound
            for depot in range(m):
                multipliers[depot] = trial[depot]
        if best > enough or not _subgradient(data, load, unit, trial, step, excess):
            break
    return best


@inner_kernel
def _lagrangian(data: Data, multipliers: Floats, least: Floats, nearest: Ints, load: Floats) -> tuple[float, float]:
    """Sum up the loads. Return the bound at these multipliers, and the mean cost of a unit."""
    total, needed, refund = 0.0, 1e-12, 0.0
    for depot in range(len(load)):
        load[depot] = 0.0
        refund += multipliers[depot] * data.capacity[depot] if multipliers[depot] > 0 else 0.0
    for customer in range(len(least)):
        load[nearest[customer]] += data.demand[customer] if nearest[customer] >= 0 else 0.0
        total, needed = total + least[customer], needed + data.demand[customer]
    return total - refund, total / needed


@inner_kernel
def _subgradient(data: Data, load: Floats, unit: float, multipliers: Floats, step: Floats, excess: Floats) -> bool:
    """A multiplier's step halves when it changes direction. Return whether any multiplier moved."""
    moved = False
    for depot in range(len(load)):
        over = load[depot] - data.capacity[depot]
        if over > 0 or multipliers[depot] > 0:
            turned = over * excess[depot] < 0
            step[depot] = step[depot] * (0.5 if turned else 1.15) if step[depot] else 0.2 * unit
            multipliers[depot] = max(0.0, multipliers[depot] + (step[depot] if over > 0 else -step[depot]))
            excess[depot], moved = over, True
    return moved


@inner_kernel
def _assign(data: Data, costs: RadialCosts, chosen: Flags, multipliers: Floats, least: Floats, nearest: Ints) -> None:
    for customer in range(len(least)):
        least[customer], nearest[customer] = costs.unserved[customer], -1
    for depot in range(len(chosen)):
        if chosen[depot]:
            radial, multiplier = costs.radial[depot], multipliers[depot]
            for customer in range(len(least)):
                cost = radial[customer] + multiplier * data.demand[customer]
                nearest[customer] = depot if cost < least[customer] else nearest[customer]
                least[customer] = min(cost, least[customer])
