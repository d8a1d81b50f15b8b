"""Plants and warehouses with their capacity levels, as arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.case import Case
from workbench.core.plan import Place

SOURCE, UNMET = Place("plants", ""), Place("warehouses", "")


@dataclass(frozen=True)
class Sites:
    """A row per site and a column per level; level 0 is closed. The tier that serves customers comes second.

    Two free sites that are always open complete the network. `SOURCE` comes first, and is the first tier of a case
    that has only one. `UNMET` comes last, and delivers the demand that goes unmet; `SOURCE` supplies it.
    """

    places: tuple[Place, ...]
    plants: int  # the size of the first tier
    capacity: Floats
    fixed_cost: Floats
    min_load: Floats
    unit_cost: Floats
    lowest: Ints  # 1 if the site is forced open
    highest: Ints  # 0 if it is forced closed

    @property
    def tiers(self) -> tuple[slice, slice]:
        return slice(0, self.plants), slice(self.plants, len(self.places))

    @property
    def real(self) -> slice:
        """All sites but `SOURCE` and `UNMET`."""
        return slice(int(self.places[0] == SOURCE), len(self.places) - int(self.places[-1] == UNMET))

    @property
    def serving(self) -> slice:
        """The sites that the rules on their number are about."""
        return slice(self.plants, self.real.stop)

    def of(self, table: str) -> slice:
        """The sites of one of the case's tables."""
        return self.serving if self.places[self.plants].table == table else slice(self.real.start, self.plants)

    @property
    def allowed(self) -> Flags:
        """Which levels each site may take."""
        levels = np.arange(self.capacity.shape[1])
        return (self.lowest[:, None] <= levels) & (levels <= self.highest[:, None])

    @property
    def decided(self) -> bool:
        """Whether the case leaves no choice of levels."""
        return bool((self.lowest == self.highest).all())

    @property
    def largest(self) -> Ints:
        """The allowed level with the most capacity."""
        return np.where(self.allowed, self.capacity, -1).argmax(axis=1)


def at(table: np.ndarray, levels: Ints) -> np.ndarray:
    """Each site's entry at its level."""
    return table[np.arange(len(levels)), levels]


def serving_table(case: Case) -> str:
    return "warehouses" if "warehouses" in case.frames else "plants"


def level_capacities(case: Case, table: str) -> Floats:
    capacity = case.numbers(table, "capacity")
    if table == "warehouses" and case.settings["capacity"] is not None:
        capacity[np.isinf(capacity)] = case.settings["capacity"]
    return capacity


def read_sites(case: Case, optional: float | None) -> Sites:
    """`optional` is how much of the peak demand may go unmet, or None if no customer has an `unmet_cost`."""
    parts = [_level_rows(case, table) for table in ("plants", "warehouses") if table in case.frames]
    serving = parts[-1]["id"].nunique() + (optional is not None)
    if len(parts) == 1:
        parts.insert(0, _free_site(SOURCE, np.inf))
    elif optional is not None:
        parts.insert(0, _free_site(SOURCE, optional))
    if optional is not None:
        parts.append(_free_site(UNMET, optional))
    rows = pd.concat(parts, ignore_index=True)
    groups = rows.groupby(["table", "id"], sort=False)
    site, level = groups.ngroup().to_numpy(), groups.cumcount().to_numpy() + 1
    capacity, fixed_cost, min_load = by_level = np.zeros((3, groups.ngroups, level.max() + 1))
    by_level[:, site, level] = rows[["capacity", "fixed_cost", "min_load"]].to_numpy().T
    return Sites(
        tuple(Place(*key) for key in groups.size().index),
        groups.ngroups - serving,
        capacity,
        fixed_cost,
        min_load,
        unit_cost=np.array(groups["unit_cost"].first(), float),
        lowest=np.array(groups["open"].any(), np.int64),
        highest=np.where(groups["closed"].any(), 0, groups.size()).astype(np.int64),
    )


def _level_rows(case: Case, table: str) -> pd.DataFrame:
    numbers = {column: case.numbers(table, column) for column in ("fixed_cost", "min_load", "unit_cost")}
    statuses = {status: case.forced(table, status) for status in ("open", "closed")}
    capacity = level_capacities(case, table)
    return pd.DataFrame({"table": table, "id": case.ids(table), "capacity": capacity, **numbers, **statuses})


def _free_site(place: Place, capacity: float) -> pd.DataFrame:
    free = {"fixed_cost": 0.0, "min_load": 0.0, "unit_cost": 0.0, "open": True, "closed": False}
    return pd.DataFrame([{**place._asdict(), "capacity": capacity, **free}])
