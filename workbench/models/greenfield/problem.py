"""A case as arrays, its genes, the conversion between the new sites' coordinates and plans, and their re-check."""

from functools import cached_property

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats, fits
from workbench.core.case import Case, Problem
from workbench.core.distances import EARTH_RADIUS, GLOBE, apart, coordinates
from workbench.core.errors import require
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.plan import Evaluation, Network, Place, Plan, links_of, rows_of, sites_of
from workbench.core.run.encoding import Encoding
from workbench.models.greenfield.layout import Demand, Layout, Space, chord_squared, layout_of, length
from workbench.models.greenfield.towns import Landmarks
from workbench.models.sites.rules import distance_figures

ONE_SITE = "new_sites is not given, so one site is placed."


class Greenfield(Problem[Floats]):
    """A solution holds the coordinates of the new sites, a row for each. A partial one has fewer rows."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        pair = coordinates(case)
        assert pair is not None  # `missing_coordinates` has seen to it
        self.axes, self.count = pair, int(case.settings["new_sites"])
        self.customers, self.quantity = case.ids("customers"), case.numbers("customers", "demand")
        self.coordinates: Floats = case.frames["customers"][list(pair)].to_numpy(float)
        sites = pd.DataFrame(columns=["id", *pair])
        if "warehouses" in case.frames:
            sites = case.frames["warehouses"][~case.forced("warehouses", "closed")]
        self.standing: list[str] = sites["id"].tolist()  # those that are not closed
        self.standing_coordinates: Floats = sites[list(pair)].to_numpy(float)
        low, high = self.coordinates.min(axis=0), self.coordinates.max(axis=0)
        if self.axes == GLOBE:
            self.space = Space(True, np.zeros(2), EARTH_RADIUS[case.settings["distance_unit"]])
        else:
            self.space = Space(False, (low + high) / 2, float((high - low).max()) or 1.0)
        self.box = self.space.box(self.coordinates)
        self.points = self.space.points(self.coordinates)
        self.extent = float(np.ptp(self.points, axis=0).max())
        units = self.quantity.sum() * self.space.unit * case.settings["circuity"]
        self.cost_per_distance = float(units * case.settings["outbound_rate"])

    @cached_property
    def demand(self) -> Demand:
        weight = self.quantity if self.quantity.any() else np.ones(len(self.points))
        points, weight = self.points[weight > 0], weight[weight > 0]
        _, first, group = np.unique(points.round(13) + 0.0, axis=0, return_index=True, return_inverse=True)
        points, weight = points[first], np.bincount(group.ravel(), weight / weight.sum()).astype(float)
        standing = self._nearest(points, self.space.points(self.standing_coordinates)).square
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
        solution, customers = self.space.coordinates(sites), self._nearest(sites, self.points)
        on_customer = customers.distance < 1e-12
        solution[on_customer] = self.coordinates[customers.nearest[on_customer]]
        return solution

    def memory_sites(self, memory: Floats) -> Floats:
        return memory.reshape(-1, 2) if self.count else np.empty((0, 2))

    def plan(self, solution: Floats) -> Plan:
        new = self._from_west(solution)
        if self.space.globe:
            new[:, 1] -= 360 * (new[:, 1] > 180)
        new_ids = self.landmarks.describe(new, self.case.ids("warehouses") if "warehouses" in self.case.frames else ())
        ids, places = [*self.standing, *new_ids], np.vstack([self.standing_coordinates, new])
        nearest = self._nearest(self.points, self.space.points(places)).nearest
        distance = apart(self.case, places[nearest], self.coordinates, self.axes)
        load, carried = (np.bincount(nearest, part, len(ids)) for part in (self.quantity, self.quantity * distance))
        warehouses = rows_of(
            id=ids,
            name=[*(self.case.names("warehouses", self.standing) if self.standing else ()), *new_ids],
            **dict(zip(self.axes, places.T, strict=True)),
            new=[site >= len(self.standing) for site in range(len(ids))],
            customers=np.bincount(nearest, minlength=len(ids)),
            load=load,
            mean_distance=carried / np.where(load, load, np.nan),
        )
        serving = [ids[site] for site in nearest.tolist()]
        assignments = rows_of(customer=self.customers, warehouse=serving, demand=self.quantity, distance=distance)
        return Plan({"warehouses": warehouses, "assignments": assignments})

    def solution(self, plan: Plan) -> Floats:
        """If the plan has more new sites than this case, the busiest are kept."""
        rows = [row for row in plan.records.get("warehouses", ()) if row.get("new", row["id"] not in self.standing)]
        rows.sort(key=lambda row: -(row.get("load") or 0))
        sites = pd.DataFrame(rows, columns=list(self.axes)).dropna().to_numpy(float)
        return sites[: self.count]

    def evaluate(self, plan: Plan) -> Evaluation:
        """In plain NumPy, on the case's own coordinates."""
        standing = dict(zip(self.standing, self.standing_coordinates.tolist(), strict=True))
        rows = [row for row in plan.records["warehouses"] if row["id"] not in standing]
        new = {row["id"]: [row.get(axis) for axis in self.axes] for row in rows}
        require(len(rows) == len(new) == self.count, f"it has {len(rows)} new sites, not {self.count}")
        served = {row["customer"]: row["warehouse"] for row in plan.records["assignments"]}
        once = len(plan.records["assignments"]) == len(served) and served.keys() == set(self.customers)
        require(once, "each customer must have exactly one warehouse")
        sites = new | standing
        require(set(served.values()) <= sites.keys(), "a customer is served by a site that is not there")
        places = np.array([sites[served[customer]] for customer in self.customers], float)
        distance = apart(self.case, places, self.coordinates, self.axes)
        require(np.isfinite(distance).all(), f"a new site lacks its {' or '.join(self.axes)}")
        cost = self.case.settings["outbound_rate"] * float(self.quantity @ distance)
        figures = distance_figures(distance, self.quantity)
        if (reach := self.case.settings["coverage_distance"]) is not None:
            weights = self.quantity if self.quantity.any() else None
            figures["share_within"] = float(np.average(fits(distance, reach), weights=weights))
        notes = [ONE_SITE] * ("new_sites" in self.case.assumed)
        if idle := len(new.keys() - served.values()):
            notes.append(f"{idle:,} of the {len(new):,} new sites {'serves' if idle == 1 else 'serve'} no customer.")
        return Evaluation(cost, {"outbound": cost}, figures, tuple(notes))

    def network(self, plan: Plan) -> Network:
        rows = plan.records["warehouses"]
        links = links_of(plan.records["assignments"], "demand", warehouses="warehouse", customers="customer")
        new = ({name: row[name] for name in ("id", "name", *self.axes)} for row in rows if row["new"])
        return Network(
            sites_of(rows, "warehouses", "load"), links, {Place("warehouses", row["id"]): row for row in new}
        )

    def _nearest(self, points: Floats, sites: Floats) -> Layout:
        return layout_of(Demand(points, np.ones(len(points)), np.full(len(points), np.inf), self.space.globe), sites)

    def _from_west(self, sites: Floats) -> Floats:
        """A sorted copy, with longitudes that run on past the date line if the customers do."""
        sites = sites.copy()
        if self.space.globe:
            middle = (self.box[0][1] + self.box[1][1]) / 2
            sites[:, 1] += 360 * (sites[:, 1] < middle - 180)
        return sites[np.argsort(sites[:, int(self.space.globe)], kind="stable")]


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
        self._unit, self._all_count = self.space.unit * problem.case.settings["circuity"], problem.quantity.all()
        self.names = [f"{axis} {site + 1}" for site in range(sites) for axis in problem.axes]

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


@inner_kernel
def _sort(vector: Floats, axis: int) -> None:
    """By insertion, as the sites are mostly in order already."""
    for start in range(2, len(vector), 2):
        at = start
        while at and vector[at + axis] < vector[at - 2 + axis]:
            for gene in (at, at + 1):
                vector[gene], vector[gene - 2] = vector[gene - 2], vector[gene]
            at -= 2
