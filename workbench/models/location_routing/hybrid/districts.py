"""Districts of a tour: a few neighbouring routes, marked by a flag for each position of the tour."""

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.models.location_routing.data import Data, Tour


@kernel
def mark_district(data: Data, tour: Tour, centre: int, size: float, marks: Flags) -> None:
    """Mark the routes that pass nearest to a customer, until they hold `size` customers."""
    starts, apart = np.empty(len(tour) + 1, np.int64), np.empty(len(tour))
    count = _route_starts(data, tour, starts)
    for route in range(count):
        apart[route] = np.inf
        for position in range(starts[route] + 1, starts[route + 1]):
            apart[route] = min(apart[route], data.travel[centre, tour[position]])
    for _ in range(count):
        route = _take_least(apart, count)
        for position in range(starts[route], starts[route + 1]):
            marks[position] = True
        size -= starts[route + 1] - starts[route] - 1
        if size <= 0:
            break


@kernel
def mark_changed(data: Data, tour: Tour, capacity: Floats, changed: Flags, marks: Flags) -> None:
    """Mark the routes that are overfull, or that visit a changed customer. `capacity` is by kind of vehicle."""
    starts = np.empty(len(tour) + 1, np.int64)
    for route in range(_route_starts(data, tour, starts)):
        load, visits = 0.0, False
        for position in range(starts[route] + 1, starts[route + 1]):
            load, visits = load + data.demand[tour[position]], visits or changed[tour[position]]
        overfull = load > capacity[(tour[starts[route]] - len(data.demand)) // len(data.fixed)]
        for position in range(starts[route], starts[route + 1]):
            marks[position] |= visits or overfull


@kernel
def mark_kept(data: Data, tour: Tour, graft: Tour, marks: Flags) -> None:
    """Mark what stays of a tour. It loses the graft's customers and, for each grafted route, its most similar one."""
    starts, own, grafted = np.empty(len(tour) + 1, np.int64), np.empty(len(tour)), np.zeros(len(data.travel), np.bool_)
    count = _route_starts(data, tour, starts)
    for place in graft:
        grafted[min(place, len(data.demand))] = place < len(data.demand)
    for route in range(count):
        kept = -1
        for position in range(starts[route], starts[route + 1]):
            marks[position] = not grafted[min(tour[position], len(data.demand))]
            kept += marks[position]
        own[route] = kept / (starts[route + 1] - starts[route] - 1)
    for place in graft:
        if place >= len(data.demand) and count > 0:
            route = _take_least(own, count)
            for position in range(starts[route], starts[route + 1]):
                marks[position] = False


@kernel
def links(data: Data, tour: Tour) -> Ints:
    """For each customer, a number that stands for the places before and after it, in either order; 0 if unserved."""
    starts, pairs = np.empty(len(tour) + 1, np.int64), np.zeros(len(data.demand), np.int64)
    for route in range(_route_starts(data, tour, starts)):
        for position in range(starts[route] + 1, starts[route + 1]):
            following = position + 1 if position + 1 < starts[route + 1] else starts[route]
            before, after = tour[position - 1], tour[following]
            pairs[tour[position]] = min(before, after) + (max(before, after) << 32)
    return pairs


@inner_kernel
def _route_starts(data: Data, tour: Tour, starts: Ints) -> int:
    """Write where each route starts, and then the tour's length. Return the number of routes."""
    count = 0
    for position, place in enumerate(tour):
        starts[count] = position
        count += place >= len(data.demand)
    starts[count] = len(tour)
    return count


@inner_kernel
def _take_least(values: Floats, count: int) -> int:
    least = 0
    for index in range(count):
        least = index if values[index] < values[least] else least
    values[least] = np.inf
    return least
