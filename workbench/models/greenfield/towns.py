"""The real places around new sites, which give the sites their names and the next case its candidates.

On the globe they are the major towns, and the towns that the customers were placed in by name. On the plane there are
no towns, and the customers serve.
"""

from collections.abc import Collection
from itertools import count

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case, Generated
from workbench.core.distances import GLOBE, Geometry, coordinates
from workbench.core.plan import Plan
from workbench.models.towns import towns

IN_TOWN = 3  # km from a town's centre within which a point is called by the town's name
NEARBY = 5  # candidates for each new site
KEPT = ("outbound_rate", "distance_unit", "circuity", "country", "currency", "demand_unit", "demand_period")


class Landmarks:
    """The places that a case's new sites are named after, each with its name and its own coordinates."""

    def __init__(self, case: Case) -> None:
        pair, customers = coordinates(case), case.frames["customers"]
        assert pair is not None  # `missing_coordinates` has seen to it
        self.geometry = Geometry(pair, case.settings["distance_unit"])
        if pair == GLOBE:
            self.names, self.coordinates = _towns(customers)
        else:
            self.names = case.names("customers", customers["id"])
            self.coordinates = customers[list(pair)].to_numpy(float)
        self._points = self.geometry.cartesian(self.coordinates)

    def nearest(self, site: Floats, most: int = 1) -> Ints:
        """The rows of the places nearest to these coordinates, in order."""
        squares = ((self._points - self.geometry.cartesian(site[None])) ** 2).sum(axis=0)
        rows = np.argpartition(squares, min(most, len(squares)) - 1)[:most]
        return rows[np.lexsort((rows, squares[rows]))]

    def describe(self, sites: Floats, taken: Collection[str]) -> list[str]:
        """A name for each site, such as `Lyon` or `40 km from Lyon`. It is numbered if another site has it."""
        used = set(taken)
        return [_unused(self._name(site), used) for site in sites]

    def _name(self, site: Floats) -> str:
        (row,) = self.nearest(site)
        if self.geometry.axes != GLOBE:
            return f"Near {self.names[row]}"
        ends = self.geometry.cartesian(site[None]), self._points[:, [row]]
        if Geometry(GLOBE).lengths(*ends)[0] < IN_TOWN:
            return self.names[row]
        return f"{self.geometry.lengths(*ends)[0]:,.0f} {self.geometry.unit} from {self.names[row]}"


def _towns(customers: pd.DataFrame) -> tuple[list[str], Floats]:
    """A customer's town keeps the user's spelling. It counts only if the customer has the town's own coordinates."""
    listed = towns()
    own = customers.reindex(columns=["town", *GLOBE]).dropna().drop_duplicates(list(GLOBE))
    points = own[list(GLOBE)].to_numpy(float)
    exact = listed.at(points) if len(own) else np.zeros(0, bool)
    rows = np.flatnonzero(listed.major)
    rows = rows[~np.isin(listed.coordinates[rows] @ [1, 1j], points[exact] @ [1, 1j])]
    names = [*own["town"][exact], *(listed.names[row] for row in rows)]
    return names, np.vstack([points[exact], listed.coordinates[rows]])


def _unused(name: str, taken: set[str]) -> str:
    """The name, or else the name and a number. It is added to `taken`."""
    choices = (name if number == 1 else f"{name} {number}" for number in count(1))
    taken.add(free := next(choice for choice in choices if choice not in taken))
    return free


def network_design(case: Case, plan: Plan) -> Generated:
    """A case that chooses among the places near a plan's new sites. No site has a cost yet.

    The standing sites stay open, and as many sites open in all as in the plan.
    """
    landmarks, sites = Landmarks(case), plan["warehouses"]
    axes = list(landmarks.geometry.axes)
    new, standing = sites[sites["new"]], sites[~sites["new"]]
    most = max(1, min(NEARBY, (limits.SITES - len(standing)) // max(1, len(new))))
    nearby: dict[int, None] = {}
    for site in new[axes].to_numpy(float):
        ranked = landmarks.nearest(site, len(nearby) + most).tolist()
        fresh = [row for row in ranked[:most] if row not in nearby] or [row for row in ranked if row not in nearby][:1]
        nearby |= dict.fromkeys(fresh)
    rows, taken = standing[["id", "name", *axes]].to_dict("records"), set(standing["id"])
    for row in nearby:
        name, point = landmarks.names[row], landmarks.coordinates[row]
        rows.append({"id": _unused(name, taken), "name": name, **dict(zip(axes, point, strict=True))})
    warehouses = pd.DataFrame(rows).assign(fixed_cost=0.0)
    if len(standing):
        stands = warehouses["id"].isin(standing["id"])
        warehouses = warehouses.assign(
            status=stands.map({True: "open"}), existing=stands.map({True: "yes", False: "no"})
        )
    settings = {name: case.settings[name] for name in KEPT} | {"sites": min(len(sites), len(warehouses))}
    return {"warehouses": warehouses, "customers": case.frames["customers"]}, settings
