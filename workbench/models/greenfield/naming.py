"""Name new sites after the nearest town.

`towns.npz` is a short list of its own, made by scripts/make_towns.py from GeoNames (geonames.org, CC BY 4.0). So a case
with coordinates gets names without the gazetteer. On the plane there are no towns, and the nearest customer serves.
"""

from functools import cache
from itertools import count
from pathlib import Path

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.models.greenfield.space import Space, unit_vectors

TOWNS = Path(__file__).with_name("towns.npz")
STEPS_PER_DEGREE = 1000
SAME_TOWN = 3 / 6371  # a listed town within 3 km of a customer's own town gives way to it


class Towns:
    def __init__(self, names: list[str], coordinates: Floats, points: Floats) -> None:
        self.names, self.coordinates, self.points = names, coordinates, points
        self.squares = (points**2).sum(axis=1)

    def nearest(self, point: Floats, most: int = 1) -> Ints:
        chords = self.squares - 2 * self.points @ point
        rows = np.argpartition(chords, min(most, len(chords)) - 1)[:most]
        return rows[np.argsort(chords[rows], kind="stable")]


@cache
def listed_towns() -> Towns:
    with np.load(TOWNS) as stored:
        coordinates = np.cumsum(stored["steps"], axis=1).T / STEPS_PER_DEGREE
        return Towns(stored["names"].tobytes().decode().split("\n"), coordinates, unit_vectors(coordinates))


class SiteNames:
    """`towns` are the places that a case's new sites are named after. `points` are those of its customers."""

    def __init__(self, case: Case, space: Space, points: Floats) -> None:
        self.taken = set(case.ids("warehouses")) if "warehouses" in case.frames else set()
        customers, coordinates = case.frames["customers"], space.coordinates(points).round(10)
        self.prefix = "" if space.globe else "Near "
        if space.globe:
            own = customers.reindex(columns=["town"])["town"].dropna()
            self.towns = _with_listed(Towns(own.tolist(), coordinates[own.index], points[own.index]))
        else:
            self.towns = Towns(case.names("customers", customers["id"]), coordinates, points)

    def of(self, sites: Floats) -> list[str]:
        """A name for each site, which is its id too. It is numbered if a standing or an earlier site has it."""
        taken = set(self.taken)
        return [unused(self.prefix + self.towns.names[self.towns.nearest(site)[0]], taken) for site in sites]


def unused(name: str, taken: set[str]) -> str:
    """The name, or else the name and a number. It is added to `taken`."""
    choices = (name if number == 1 else f"{name} {number}" for number in count(1))
    taken.add(free := next(choice for choice in choices if choice not in taken))
    return free


def _with_listed(own: Towns) -> Towns:
    listed = listed_towns()
    if not own.names:
        return listed
    from scipy.spatial import KDTree  # slow to import

    kept = np.flatnonzero(KDTree(own.points).query(listed.points, distance_upper_bound=SAME_TOWN)[0] > SAME_TOWN)
    names = [*own.names, *(listed.names[row] for row in kept)]
    return Towns(
        names, np.vstack([own.coordinates, listed.coordinates[kept]]), np.vstack([own.points, listed.points[kept]])
    )
