"""The genes are the coordinates of the new sites, two for each."""

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.kernels.compiling import kernel
from workbench.core.run.encoding import Encoding
from workbench.models.greenfield.layout import Demand, Space, chord_squared, length


class Coordinates(Encoding[Floats]):
    """Repair sorts the sites from west to east, so that a gene means much the same in every harmony.

    A case with no new site has the genes of one, which count for nothing.
    """

    def __init__(self, demand: Demand, space: Space, box: tuple[Floats, Floats], count: int, cost: float) -> None:
        self.demand, self.space, self.count, self.cost = demand, space, count, cost
        self.lower, self.upper = (np.tile(corner, max(1, count)) for corner in box)
        self.integer = np.zeros(len(self.lower), bool)
        axes = ("lat", "lon") if space.globe else ("x", "y")
        self.names = [f"{axis} {site + 1}" for site in range(max(1, count)) for axis in axes]

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        return self.cost * _mean_distance(self.demand, vector, self.count, self.space.origin, self.space.unit), True

    def decode(self, vector: Floats) -> Floats:
        return vector.reshape(-1, 2)[: self.count]


@kernel
def _mean_distance(demand: Demand, vector: Floats, count: int, origin: Floats, unit: float) -> float:
    _sort(vector, 1 if demand.globe else 0)
    sites = np.zeros((count, 3))
    for site in range(count):
        first, second = vector[2 * site], vector[2 * site + 1]
        if demand.globe:
            lat, lon = np.radians(first), np.radians(second)
            sites[site, 0], sites[site, 1] = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon)
            sites[site, 2] = np.sin(lat)
        else:
            sites[site, 0], sites[site, 1] = (first - origin[0]) / unit, (second - origin[1]) / unit
    total = 0.0
    for customer in range(len(demand.weight)):
        least = demand.standing[customer]
        for site in range(count):
            least = min(least, chord_squared(sites, site, demand.points, customer))
        total += demand.weight[customer] * length(least, demand.globe)
    return total


@kernel
def _sort(vector: Floats, axis: int) -> None:
    """By insertion, as the sites are mostly in order already."""
    for start in range(2, len(vector), 2):
        at = start
        while at and vector[at + axis] < vector[at - 2 + axis]:
            for gene in (at, at + 1):
                vector[gene], vector[gene - 2] = vector[gene - 2], vector[gene]
            at -= 2
