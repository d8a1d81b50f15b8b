"""The model in plain NumPy, on the case's own coordinates."""

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats, fits
from workbench.core.case import Case
from workbench.core.distances import apart, coordinates
from workbench.core.errors import require
from workbench.core.plan import Evaluation, Plan
from workbench.models.greenfield.tables import ONE_SITE
from workbench.models.sites.rules import distance_figures


class Places:
    """The customers, and the standing sites that are not closed."""

    def __init__(self, case: Case) -> None:
        pair = coordinates(case)
        assert pair is not None  # `missing_coordinates` has seen to it
        self.case, self.axes, self.new_sites = case, pair, int(case.settings["new_sites"])
        self.customers, self.demand = case.ids("customers"), case.numbers("customers", "demand")
        self.coordinates: Floats = case.frames["customers"][list(pair)].to_numpy(float)
        sites = pd.DataFrame(columns=["id", *pair])
        if "warehouses" in case.frames:
            sites = case.frames["warehouses"][~case.forced("warehouses", "closed")]
        self.standing: list[str] = sites["id"].tolist()
        self.standing_names = case.names("warehouses", self.standing) if self.standing else []
        self.standing_coordinates: Floats = sites[list(pair)].to_numpy(float)

    def distances(self, sites: Floats) -> Floats:
        """From each customer to the coordinates in its row."""
        return apart(self.case, sites, self.coordinates, self.axes)

    def evaluate(self, plan: Plan) -> Evaluation:
        standing = dict(zip(self.standing, self.standing_coordinates.tolist(), strict=True))
        rows = [row for row in plan.records["warehouses"] if row["id"] not in standing]
        new = {row["id"]: [row.get(axis) for axis in self.axes] for row in rows}
        require(len(rows) == len(new) == self.new_sites, f"it has {len(rows)} new sites, not {self.new_sites}")
        served = {row["customer"]: row["warehouse"] for row in plan.records["assignments"]}
        once = len(plan.records["assignments"]) == len(served) and served.keys() == set(self.customers)
        require(once, "each customer must have exactly one warehouse")
        sites = new | standing
        require(set(served.values()) <= sites.keys(), "a customer is served by a site that is not there")
        distance = self.distances(np.array([sites[served[customer]] for customer in self.customers], float))
        require(np.isfinite(distance).all(), f"a new site lacks its {' or '.join(self.axes)}")
        cost = self.case.settings["outbound_rate"] * float(self.demand @ distance)
        figures = distance_figures(distance, self.demand)
        if (reach := self.case.settings["coverage_distance"]) is not None:
            figures["share_within"] = share_within(distance, self.demand, reach)
        notes = [ONE_SITE] * ("new_sites" in self.case.assumed)
        if idle := len(new.keys() - served.values()):
            notes.append(f"{idle:,} of the {len(new):,} new sites {'serves' if idle == 1 else 'serve'} no customer.")
        return Evaluation(cost, {"outbound": cost}, figures, tuple(notes))


def share_within(distance: Floats, demand: Floats, reach: float) -> float:
    return float(np.average(fits(distance, reach), weights=demand if demand.any() else None))
