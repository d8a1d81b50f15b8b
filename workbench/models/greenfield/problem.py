"""A case as arrays, its genes, and the conversion between the new sites' coordinates and plans."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Case, Problem
from workbench.core.distances import EARTH_RADIUS, GLOBE
from workbench.core.kernels.compiling import kernel
from workbench.core.plan import Evaluation, Link, Network, Place, Plan, Usage
from workbench.core.run.encoding import Encoding
from workbench.models.greenfield.evaluation import Places
from workbench.models.greenfield.layout import Demand, Layout, Space, chord_squared, layout_of, length
from workbench.models.greenfield.towns import Landmarks


class Greenfield(Problem[Floats]):
    """A solution holds the coordinates of the new sites, a row for each. A partial one has fewer rows."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.given = given = Places(case)
        self.count = given.new_sites
        low, high = given.coordinates.min(axis=0), given.coordinates.max(axis=0)
        if given.axes == GLOBE:
            self.space = Space(True, np.zeros(2), EARTH_RADIUS[case.settings["distance_unit"]])
        else:
            self.space = Space(False, (low + high) / 2, float((high - low).max()) or 1.0)
        self.box = self.space.box(given.coordinates)
        self.points = self.space.points(given.coordinates)
        self.extent = float(np.ptp(self.points, axis=0).max())
        units = given.demand.sum() * self.space.unit * case.settings["circuity"]
        self.cost_per_distance = float(units * case.settings["outbound_rate"])

    @cached_property
    def demand(self) -> Demand:
        weight = self.given.demand if self.given.demand.any() else np.ones(len(self.points))
        points, weight = self.points[weight > 0], weight[weight > 0]
        _, first, group = np.unique(points.round(13) + 0.0, axis=0, return_index=True, return_inverse=True)
        points, weight = points[first], np.bincount(group.ravel(), weight / weight.sum()).astype(float)
        standing = self._nearest(points, self.space.points(self.given.standing_coordinates)).square
        return Demand(points, weight, standing, self.space.globe)

    @cached_property
    def landmarks(self) -> Landmarks:
        return Landmarks(self.case)

    @property
    def least_effort(self) -> int:
        return 5 * self.count

    def encoding(self) -> "Coordinates":
        return Coordinates(self)

    def genes_of(self, sites: Floats) -> Floats:
        """Points as a vector of genes."""
        return self._from_west(self.space.coordinates(sites)).ravel()

    def sites_at(self, sites: Floats) -> Floats:
        """Points as a solution. A site on a customer takes that customer's coordinates, to the last digit."""
        coordinates, customers = self.space.coordinates(sites), self._nearest(sites, self.points)
        on_customer = customers.distance < 1e-12
        coordinates[on_customer] = self.given.coordinates[customers.nearest[on_customer]]
        return coordinates

    def memory_sites(self, memory: Floats) -> Floats:
        return memory.reshape(-1, 2) if self.count else np.empty((0, 2))

    def plan(self, solution: Floats) -> Plan:
        given, new = self.given, self._from_west(solution)
        if self.space.globe:
            new[:, 1] -= 360 * (new[:, 1] > 180)
        new_ids = self.landmarks.describe(new, self.case.ids("warehouses") if "warehouses" in self.case.frames else ())
        ids, places = [*given.standing, *new_ids], np.vstack([given.standing_coordinates, new])
        nearest = self._nearest(self.points, self.space.points(places)).nearest
        distance = given.distances(places[nearest])
        load, carried = (np.bincount(nearest, part, len(ids)) for part in (given.demand, given.demand * distance))
        warehouses = {
            "id": ids,
            "name": [*given.standing_names, *new_ids],
            **dict(zip(given.axes, places.T.tolist(), strict=True)),
            "new": [site >= len(given.standing) for site in range(len(ids))],
            "customers": np.bincount(nearest, minlength=len(ids)).tolist(),
            "load": load.tolist(),
            "mean_distance": [
                float(total / units) if units else None for total, units in zip(carried, load, strict=True)
            ],
        }
        assignments = {
            "customer": given.customers,
            "warehouse": [ids[site] for site in nearest.tolist()],
            "demand": given.demand.tolist(),
            "distance": distance.tolist(),
        }
        return Plan({"warehouses": _records(warehouses), "assignments": _records(assignments)})

    def solution(self, plan: Plan) -> Floats:
        """If the plan has more new sites than this case, the busiest are kept."""
        rows = [
            row for row in plan.records.get("warehouses", ()) if row.get("new", row["id"] not in self.given.standing)
        ]
        rows.sort(key=lambda row: -(row.get("load") or 0))
        sites = pd.DataFrame(rows, columns=list(self.given.axes)).dropna().to_numpy(float)
        return sites[: self.count]

    def evaluate(self, plan: Plan) -> Evaluation:
        return self.given.evaluate(plan)

    def network(self, plan: Plan) -> Network:
        rows = {Place("warehouses", row["id"]): row for row in plan.records["warehouses"]}
        links = [
            Link((Place("warehouses", row["warehouse"]), Place("customers", row["customer"])), row["demand"])
            for row in plan.records["assignments"]
        ]
        added = {
            place: {name: row[name] for name in ("id", "name", *self.given.axes)}
            for place, row in rows.items()
            if row["new"]
        }
        return Network({place: Usage(row["load"], math.inf) for place, row in rows.items()}, links, added=added)

    def _nearest(self, points: Floats, sites: Floats) -> Layout:
        return layout_of(Demand(points, np.ones(len(points)), np.full(len(points), np.inf), self.space.globe), sites)

    def _from_west(self, coordinates: Floats) -> Floats:
        """A sorted copy, with longitudes that run on past the date line if the customers do."""
        coordinates = coordinates.copy()
        if self.space.globe:
            middle = (self.box[0][1] + self.box[1][1]) / 2
            coordinates[:, 1] += 360 * (coordinates[:, 1] < middle - 180)
        return coordinates[np.argsort(coordinates[:, int(self.space.globe)], kind="stable")]


def _records(columns: dict[str, list]) -> list[dict]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


class Coordinates(Encoding[Floats]):
    """The genes are the coordinates of the new sites, two for each.

    Repair sorts the sites from west to east, so that a gene means much the same in every harmony. A case with no new
    site has the genes of one, which count for nothing.
    """

    def __init__(self, problem: Greenfield) -> None:
        self.demand, self.space, self.count = problem.demand, problem.space, problem.count
        self.cost, sites = problem.cost_per_distance, max(1, problem.count)
        self.lower, self.upper = (np.tile(corner, sites) for corner in problem.box)
        self.integer = np.zeros(len(self.lower), bool)
        self._unit, self._all_count = self.space.unit * problem.case.settings["circuity"], problem.given.demand.all()
        self.names = [f"{axis} {site + 1}" for site in range(sites) for axis in problem.given.axes]

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        self._mean, self._longest = _distances(self.demand, vector, self.count, self.space.origin, self.space.unit)
        return self.cost * self._mean, True

    def figures(self) -> dict[str, float]:
        """The search leaves out customers without demand, and one of those may be the farthest."""
        mean = {"mean_distance": self._mean * self._unit}
        return mean | {"longest_distance": self._longest * self._unit} if self._all_count else mean

    def decode(self, vector: Floats) -> Floats:
        return vector.reshape(-1, 2)[: self.count]


@kernel
def _distances(demand: Demand, vector: Floats, count: int, origin: Floats, unit: float) -> tuple[float, float]:
    """The mean and the longest."""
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
    total = farthest = 0.0
    for customer in range(len(demand.weight)):
        least = demand.standing[customer]
        for site in range(count):
            least = min(least, chord_squared(sites, site, demand.points, customer))
        total += demand.weight[customer] * length(least, demand.globe)
        farthest = max(farthest, least)
    return total, length(farthest, demand.globe)


@kernel
def _sort(vector: Floats, axis: int) -> None:
    """By insertion, as the sites are mostly in order already."""
    for start in range(2, len(vector), 2):
        at = start
        while at and vector[at + axis] < vector[at - 2 + axis]:
            for gene in (at, at + 1):
                vector[gene], vector[gene - 2] = vector[gene - 2], vector[gene]
            at -= 2
