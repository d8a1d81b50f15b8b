"""Country outlines for maps without internet. Made with Natural Earth (public domain) by scripts/make_outlines.py."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Floats

OUTLINES = Path(__file__).parents[1] / "assets" / "outlines.npz"
STEPS_PER_DEGREE = 100


class Box(NamedTuple):
    """In degrees. East passes 180 where a case lies across the date line."""

    west: float
    south: float
    east: float
    north: float

    def surroundings(self) -> "Box":
        reach = max(8.0, 2 * (self.east - self.west), 2 * (self.north - self.south))
        west, east = max(self.west - reach, -270), min(self.east + reach, 450)
        return Box(west, max(self.south - reach, -90), east, min(self.north + reach, 90))


def outlines() -> list[Floats]:
    """Each country's or island's ring of lon and lat."""
    with np.load(OUTLINES) as stored:
        return np.split(np.cumsum(stored["steps"], axis=1).T / STEPS_PER_DEGREE, np.cumsum(stored["sizes"])[:-1])


@cache
def _rings() -> list[tuple[Floats, Floats, Floats]]:
    """Each outline, with its lowest and highest corner."""
    return [(ring, ring.min(axis=0), ring.max(axis=0)) for ring in outlines()]


def land(box: Box) -> dict[str, Any]:
    """The land within a box, as a GeoJSON geometry."""
    polygons = []
    for turn in (-360, 0, 360):
        low, high = (box.west - turn, box.south), (box.east - turn, box.north)
        for ring, least, most in _rings():
            if least[0] < high[0] and most[0] > low[0] and least[1] < high[1] and most[1] > low[1]:
                clipped = _without_straight_runs(np.clip(ring, low, high)) + np.array([turn, 0])
                if len(clipped) >= 3:
                    polygons.append([np.vstack([clipped, clipped[:1]]).round(2).tolist()])
    return {"type": "MultiPolygon", "coordinates": polygons}


def _without_straight_runs(ring: Floats) -> Floats:
    """Clipping presses most of a large country flat against the box; only the ends of such a run matter."""
    between = (ring == np.roll(ring, 1, axis=0)) & (ring == np.roll(ring, -1, axis=0))
    return ring[~between.any(axis=1)]
