"""The world's towns of 1,000 people or more. Reading looks names up in them, and new sites are named after them.

`towns.npz` is made by scripts/make_gazetteer.py from GeoNames (geonames.org, CC BY 4.0).
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints

TOWNS = Path(__file__).with_name("towns.npz")
STEPS_PER_DEGREE = 100_000  # as fine as GeoNames' own coordinates


class Towns(NamedTuple):
    """A row for each town."""

    names: list[str]
    coordinates: Floats  # lat and lon
    people: Ints
    major: Flags  # it has 15,000 people or is a capital, and is no district of a far larger city
    region: Ints  # a position in `regions`
    regions: list[str]  # the codes of a country and of its region, such as GB.SCT

    def at(self, coordinates: Floats) -> Flags:
        """Which of these points are exactly a town's, as those that were found by name are."""
        return np.isin(coordinates @ [1, 1j], self.coordinates @ [1, 1j])


@cache
def towns() -> Towns:
    with np.load(TOWNS) as stored:
        names, regions = (stored[part].tobytes().decode().split("\n") for part in ("names", "regions"))
        coordinates = np.cumsum(stored["steps"], axis=1).T / STEPS_PER_DEGREE
        return Towns(names, coordinates, stored["people"], stored["major"], stored["region"], regions)
