"""A case as the kernels see it, and the form of a solution.

Places are numbered with the n customers first, so depot d is place n + d. A solution is a tour: a list in which a
head begins each route, and the customers after it are that route's stops. With m depots, the head of a route from
depot d in a vehicle of kind k is n + d + m·k. A customer that the tour leaves out is not served.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.models.sites.counting import Count

Tour = Ints

PLACE = np.dtype(
    [
        ("service", np.float64),
        ("earliest", np.float64),
        ("latest", np.float64),  # padded
        ("unmet", np.float64),  # the cost of leaving a customer out; infinite if it must be served
    ]
)
KIND = np.dtype(
    [
        ("capacity", np.float64),  # padded, as are the other three limits
        ("max_route_time", np.float64),
        ("max_route_distance", np.float64),
        ("max_stops", np.float64),
        ("fixed_cost", np.float64),
        ("distance_cost", np.float64),
        ("time_cost", np.float64),
        ("count", np.int64),  # at most the number of customers
        ("depot", np.int64),  # or -1 for any
    ]
)


class Fleet(NamedTuple):
    """The rules on a single route: its vehicle, its timetable, and whom it may or must serve."""

    distance: Floats  # from place to place
    drive: Floats  # times `pace`, the hours from place to place; it is `distance` itself unless times are given
    pace: float
    timed: bool  # whether time limits a route or costs anything
    place: Any
    kind: Any
    reach: Flags  # by depot and customer


class Data(NamedTuple):
    """With a `fleet`, `travel` and the vehicle are those of a typical route, and serve estimates only."""

    travel: Floats  # cost from place to place
    demand: Floats
    capacity: Floats  # of each depot, padded
    fixed: Floats
    handling: Floats
    must_open: Flags
    may_open: Flags
    vehicle_capacity: float  # padded
    vehicle_cost: float
    needed: float  # the demand that must be served
    fewest: int  # open depots
    most: int
    free: Count  # the same limits, on the depots that are free to open or close
    fleet: Fleet | None  # None if the fields above say all; numba then compiles none of the code for fleets


class Route(NamedTuple):
    depot: int
    stops: list[int]
    kind: int = 0


def routes_of(tour: Tour, data: Data) -> list[Route]:
    n, m = len(data.demand), len(data.fixed)
    parts = [part.tolist() for part in np.split(tour, np.flatnonzero(tour >= n))[1:]]
    return [Route((head - n) % m, stops, (head - n) // m) for head, *stops in parts if stops]


def tour_of(routes: Iterable[Route], data: Data) -> Tour:
    n, m = len(data.demand), len(data.fixed)
    return np.array([entry for depot, stops, kind in routes for entry in (n + depot + m * kind, *stops)], np.int64)


def used_depots(tour: Tour, data: Data) -> Flags:
    n, m = len(data.demand), len(data.fixed)
    return np.bincount((tour[tour >= n] - n) % m, minlength=m) > 0
