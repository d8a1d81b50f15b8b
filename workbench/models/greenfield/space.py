"""The plane and the globe as one space, so that a single set of kernels serves both.

A point is three numbers: a unit vector on the globe, and (x, y, 0) on the plane, which is scaled to a size of about 1.
Unit vectors know no date line and no pole. In both, the nearer of two points is the one with the shorter chord.
"""

import math
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.distances import unit_vectors
from workbench.core.kernels.compiling import inline_kernel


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
def shift(points: Floats, row: int, x: float, y: float, z: float, globe: bool) -> None:
    """Move a point by a vector. On the globe it follows the great circle in that direction."""
    size = math.sqrt(x * x + y * y + z * z)
    stay, go = (math.cos(size), math.sin(size) / size) if globe and size > 0 else (1.0, 1.0)
    x, y, z = stay * points[row, 0] + go * x, stay * points[row, 1] + go * y, stay * points[row, 2] + go * z
    scale = 1 / math.sqrt(x * x + y * y + z * z) if globe else 1.0
    points[row, 0], points[row, 1], points[row, 2] = x * scale, y * scale, z * scale
