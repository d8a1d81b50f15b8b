"""A case as the kernels see it, and the form of a solution.

Places are numbered with the n customers first, so depot d is place n + d. A solution is a tour: a list of places
in which each depot begins a route and the customers after it are that route's stops.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints

Tour = Ints


class Data(NamedTuple):
    travel: Floats  # cost from place to place
    demand: Floats
    capacity: Floats  # of each depot, padded
    fixed: Floats
    handling: Floats
    must_open: Flags
    may_open: Flags
    vehicle_capacity: float  # padded
    vehicle_cost: float


def routes_of(tour: Tour, customers: int) -> list[tuple[int, list[int]]]:
    """Each route's depot and stops."""
    parts = np.split(tour, np.flatnonzero(tour >= customers))[1:]
    return [(int(part[0]) - customers, part[1:].tolist()) for part in parts if len(part) > 1]


def tour_of(routes: list[tuple[int, list[int]]], customers: int) -> Tour:
    return np.array([place for depot, stops in routes for place in (customers + depot, *stops)], np.int64)


def depots_of(tour: Tour, data: Data) -> Flags:
    """The depots that pay their fixed cost."""
    chosen = data.must_open.copy()
    chosen[tour[tour >= len(data.demand)] - len(data.demand)] = True
    return chosen
