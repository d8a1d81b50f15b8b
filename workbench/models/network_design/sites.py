"""Plants and warehouses with their capacity levels, as arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.plan import Place

SOURCE = Place("plants", "")


@dataclass(frozen=True)
class Sites:
    """A row per site, plants first, and a column per level; level 0 is closed.

    A case without plants gets `SOURCE` as its one plant: free, unlimited and always open.
    """

    places: tuple[Place, ...]
    plants: int
    capacity: Floats
    fixed_cost: Floats
    unit_cost: Floats
    lowest: Ints  # 1 if the site is forced open
    highest: Ints  # 0 if it is forced closed

    @property
    def tiers(self) -> tuple[slice, slice]:
        return slice(0, self.plants), slice(self.plants, len(self.places))

    @property
    def real(self) -> slice:
        """All sites but `SOURCE`."""
        return slice(int(self.places[0] == SOURCE), len(self.places))

    @property
    def allowed(self) -> np.ndarray:
        """Which levels each site may take."""
        levels = np.arange(self.capacity.shape[1])
        return (self.lowest[:, None] <= levels) & (levels <= self.highest[:, None])

    @property
    def largest(self) -> Ints:
        """The allowed level with the most capacity. If any choice of levels can meet the demand, this one can."""
        return np.where(self.allowed, self.capacity, -1).argmax(axis=1)


def at(table: np.ndarray, levels: Ints) -> np.ndarray:
    """Each site's entry at its level."""
    return table[np.arange(len(levels)), levels]


def read_sites(case: Case) -> Sites:
    rows = pd.concat([_level_rows(case, "plants"), _level_rows(case, "warehouses")], ignore_index=True)
    groups = rows.groupby(["table", "id"], sort=False)
    site, level = groups.ngroup().to_numpy(), groups.cumcount().to_numpy() + 1
    capacity, fixed_cost = np.zeros((2, groups.ngroups, level.max() + 1))
    capacity[site, level], fixed_cost[site, level] = rows["capacity"], rows["fixed_cost"]
    places = tuple(Place(*key) for key in groups.size().index)
    return Sites(
        places,
        sum(place.table == "plants" for place in places),
        capacity,
        fixed_cost,
        unit_cost=np.array(groups["unit_cost"].first(), float),
        lowest=np.array(groups["open"].any(), np.int64),
        highest=np.where(groups["closed"].any(), 0, groups.size()).astype(np.int64),
    )


def _level_rows(case: Case, table: str) -> pd.DataFrame:
    if table not in case.frames:
        free = {"capacity": np.inf, "fixed_cost": 0.0, "unit_cost": 0.0, "open": True, "closed": False}
        return pd.DataFrame([{**SOURCE._asdict(), **free}])
    numbers = {column: case.numbers(table, column) for column in ("capacity", "fixed_cost", "unit_cost")}
    if table == "warehouses" and case.settings["capacity"] is not None:
        numbers["capacity"][np.isinf(numbers["capacity"])] = case.settings["capacity"]
    statuses = {status: case.forced(table, status) for status in ("open", "closed")}
    return pd.DataFrame({"table": table, "id": case.ids(table), **numbers, **statuses})
