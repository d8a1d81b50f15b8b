"""The customers as kernels see them, and a layout: the new sites, with each customer's nearest.

The plane and the globe are one space here, so that a single set of kernels serves both. A point is three numbers: a
unit vector on the globe, and (x, y, 0) on the plane, which is scaled to a size of about 1. In both, the nearer of two
points is the one with the shorter chord.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.distances import unit_vectors
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, kernel, lean_kernel
from workbench.core.kernels.random import Stream, uniform

STANDING = -1  # in place of a new site's row


@dataclass(frozen=True)
class Space:
    """Converts between a case's coordinates and points. `unit` is the case's distance for a distance of 1 here."""

    globe: bool
    origin: Floats
    unit: float

    def points(self, coordinates: Floats) -> Floats:
        if self.globe:
            return unit_vectors(coordinates)
        points = np.zeros((len(coordinates), 3))
        points[:, :2] = (coordinates - self.origin) / self.unit
        return points

    def coordinates(self, points: Floats) -> Floats:
        if not self.globe:
            return points[:, :2] * self.unit + self.origin
        x, y, z = points.T
        return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))

    def box(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The corners of a box that holds every best site for these places. Its longitudes may pass 180."""
        low, high = coordinates.min(axis=0), coordinates.max(axis=0)
        if not self.globe:
            return low, high
        east = np.sort(coordinates[:, 1])
        gaps = np.diff(east, append=east[0] + 360)
        west, span = east[(gaps.argmax() + 1) % len(east)], max(0.0, 360 - gaps.max())
        if span >= 180:
            south, north = low[0] if low[0] > 0 else -90, high[0] if high[0] < 0 else 90
            return np.array([south, -180.0]), np.array([north, 180.0])
        # A great circle between two places bulges towards the pole.
        south, north = np.degrees(np.arctan(np.tan(np.radians([low[0], high[0]])) / math.cos(math.radians(span / 2))))
        return np.array([min(low[0], south), west]), np.array([max(high[0], north), west + span])


@inline_kernel
def chord_squared(points: Floats, row: int, others: Floats, other: int) -> float:
    x, y, z = points[row, 0] - others[other, 0], points[row, 1] - others[other, 1], points[row, 2] - others[other, 2]
    return x * x + y * y + z * z


@inline_kernel
def length(square: float, globe: bool) -> float:
    """The distance that a squared chord stands for."""
    chord = math.sqrt(square)
    return 2 * math.asin(min(1.0, chord / 2)) if globe else chord


@inline_kernel
def bearing(points: Floats, row: int, others: Floats, other: int, globe: bool) -> tuple[float, float, float, float]:
    """The distance from a point to another, and the unit vector that sets out towards it, or 0 if there is none."""
    x, y, z = others[other, 0] - points[row, 0], others[other, 1] - points[row, 1], others[other, 2] - points[row, 2]
    square = x * x + y * y + z * z
    size = distance = math.sqrt(square)
    if globe:
        x, y, z = x + points[row, 0] * square / 2, y + points[row, 1] * square / 2, z + points[row, 2] * square / 2
        size, distance = math.sqrt(x * x + y * y + z * z), 2 * math.asin(min(1.0, distance / 2))
    scale = 1 / size if size > 1e-15 else 0.0
    return distance, x * scale, y * scale, z * scale


@inline_kernel
def put(points: Floats, row: int, others: Floats, other: int) -> None:
    for axis in range(3):
        points[row, axis] = others[other, axis]


@inline_kernel
def shift(points: Floats, row: int, x: float, y: float, z: float, globe: bool) -> None:
    """Move a point by a vector. On the globe it follows the great circle in that direction."""
    size = math.sqrt(x * x + y * y + z * z)
    stay, go = (math.cos(size), math.sin(size) / size) if globe and size > 0 else (1.0, 1.0)
    x, y, z = stay * points[row, 0] + go * x, stay * points[row, 1] + go * y, stay * points[row, 2] + go * z
    scale = 1 / math.sqrt(x * x + y * y + z * z) if globe else 1.0
    points[row, 0], points[row, 1], points[row, 2] = x * scale, y * scale, z * scale


class Demand(NamedTuple):
    """Customers at one place are merged, and those without demand are left out."""

    points: Floats
    weight: Floats  # they add up to 1
    standing: Floats  # the squared chord to the nearest standing site; infinite if none stands
    globe: bool


class Layout(NamedTuple):
    sites: Floats
    unsettled: Flags  # by site: it may not be at the best place for its customers
    nearest: Ints  # the rest is by customer
    square: Floats
    distance: Floats

    def copy(self) -> "Layout":
        return Layout._make(array.copy() for array in self)


def layout_of(demand: Demand, sites: Floats) -> Layout:
    count = len(demand.weight)
    layout = Layout(sites.copy(), np.ones(len(sites), bool), np.zeros(count, np.int64), *np.zeros((2, count)))
    assign_all(demand, layout)
    return layout


@inner_kernel
def _serve(demand: Demand, layout: Layout, customer: int, site: int, square: float) -> None:
    before = layout.nearest[customer]
    if site != before and site != STANDING:
        layout.unsettled[site] = True
    if site != before and before != STANDING:
        layout.unsettled[before] = True
    if square != layout.square[customer]:
        layout.square[customer], layout.distance[customer] = square, length(square, demand.globe)
    layout.nearest[customer] = site


@inner_kernel
def _assign(demand: Demand, layout: Layout, customer: int) -> None:
    best, least = STANDING, demand.standing[customer]
    for site in range(len(layout.sites)):
        square = chord_squared(layout.sites, site, demand.points, customer)
        if square < least:
            best, least = site, square
    _serve(demand, layout, customer, best, least)


@lean_kernel
def assign_all(demand: Demand, layout: Layout) -> float:
    """Give each customer its nearest site. Return the mean distance."""
    total = 0.0
    for customer in range(len(demand.weight)):
        _assign(demand, layout, customer)
        total += demand.weight[customer] * layout.distance[customer]
    return total


@kernel
def reassign(demand: Demand, layout: Layout, moved: Flags) -> float:
    """As `assign_all`, after only these sites have moved.

    A customer stays with its site if no rival is within twice its distance of that site (Hamerly 2010).
    """
    sites = layout.sites
    movers: Any = np.flatnonzero(moved)
    safe = np.full(len(sites), np.inf)
    for mover in movers:
        for site in range(len(sites)):
            if site != mover:
                square = chord_squared(sites, site, sites, mover) / 4
                safe[site], safe[mover] = min(safe[site], square), min(safe[mover], square)
    total = 0.0
    for customer in range(len(demand.weight)):
        own, square = layout.nearest[customer], layout.square[customer]
        if own != STANDING and moved[own]:
            square = chord_squared(sites, own, demand.points, customer)
            if square < min(safe[own], demand.standing[customer]):
                _serve(demand, layout, customer, own, square)
            else:
                _assign(demand, layout, customer)
        elif own == STANDING or square > safe[own]:
            for mover in movers:
                square = chord_squared(sites, mover, demand.points, customer)
                if square < layout.square[customer]:
                    _serve(demand, layout, customer, mover, square)
        total += demand.weight[customer] * layout.distance[customer]
    return total


@inner_kernel
def draw_customer(weight: Floats, squares: Floats, stream: Stream) -> int:
    """A customer, drawn in proportion to its demand times its distance from a site."""
    total = so_far = 0.0
    for customer in range(len(weight)):
        total += weight[customer] * math.sqrt(min(squares[customer], 16.0))
    mark = uniform(stream)
    for customer in range(len(weight)):
        so_far += weight[customer] * math.sqrt(min(squares[customer], 16.0))
        if so_far > mark * total:
            return customer
    return int(mark * len(weight))


@kernel
def completed(demand: Demand, given: Floats, count: int, stream: Stream, tries: int) -> Floats:
    """The given sites and more, up to `count`, as in greedy k-means++ (Arthur and Vassilvitskii 2007).

    Each goes on the one of so many drawn customers that leaves the least cost.
    """
    sites, squares = np.empty((count, 3)), demand.standing.copy()
    for site in range(count):
        if site < len(given):
            put(sites, site, given, site)
        else:
            put(sites, site, demand.points, _best_drawn(demand, squares, stream, tries))
        for customer in range(len(squares)):
            squares[customer] = min(squares[customer], chord_squared(sites, site, demand.points, customer))
    return sites


@inner_kernel
def _best_drawn(demand: Demand, squares: Floats, stream: Stream, tries: int) -> int:
    best, least = 0, math.inf
    for _ in range(tries):
        drawn, cost = draw_customer(demand.weight, squares, stream), 0.0
        for customer in range(len(squares) if tries > 1 else 0):
            square = min(squares[customer], chord_squared(demand.points, drawn, demand.points, customer))
            cost += demand.weight[customer] * math.sqrt(square)
        if cost < least:
            best, least = drawn, cost
    return best
