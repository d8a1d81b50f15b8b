"""The four kinds of lane, each from its table or from a rate times the distance."""

from functools import cached_property

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.case import Case
from workbench.core.distances import Distances
from workbench.models.network_design.data.goods import Labels, labels, positions

GENERAL = -1  # the product of a row that holds for all
# A row of a lane table. Its ends count within their own tables, and its mode among the table's `modes`.
LANE = np.dtype(
    [("start", "i4"), ("end", "i4"), ("mode", "i4"), ("product", "i4"), ("unit_cost", "f8"), ("capacity", "f8")]
)


def lane_tables(case: Case) -> list[tuple[str, str, str]]:
    """The kinds of lane that the case has, each with the tables of its sources and of its targets."""
    plants, warehouses = "plants" in case.frames, "warehouses" in case.frames
    direct = not warehouses or "direct" in case.frames or case.settings["direct_rate"] is not None
    kinds = {
        ("inbound", "plants", "warehouses"): plants and warehouses,
        ("transfers", "warehouses", "warehouses"): warehouses and "transfers" in case.frames,
        ("outbound", "warehouses", "customers"): warehouses,
        ("direct", "plants", "customers"): plants and direct,
    }
    return [kind for kind, present in kinds.items() if present]


def count_flows(case: Case) -> int:
    """The lanes, each counted once for each product and period. Those that a rule forbids count too."""

    def places(table: str) -> int:
        return case.frames[table]["id"].nunique()

    lanes = sum(
        len(case.frames[name]) if name in case.frames else places(sources) * places(targets)
        for name, sources, targets in lane_tables(case)
    )
    return lanes * len(labels(case, "product")) * len(labels(case, "period"))


class Lanes:
    """The lanes of one kind. `ends` names the columns of their two ends, and `ids` holds the places at each."""

    def __init__(self, case: Case, name: str, sources: str, targets: str, products: Labels) -> None:
        self.case, self.name, self.sources, self.targets, self._products = case, name, sources, targets, products
        self.ends = case.spec.table(name).key
        self.ids = [list(dict.fromkeys(case.ids(table))) for table in (sources, targets)]
        self.distances = Distances(case, sources, targets)
        given = case.frames.get(name, pd.DataFrame())
        self.modes: Labels = (None, *(given["mode"].dropna().unique() if "mode" in given else ()))

    def dearest(self) -> float:
        """The highest unit cost in the table, or else a guide to it: the highest on the lanes of the first source."""
        targets = np.arange(len(self.ids[1]))
        rows = self._given if self.name in self.case.frames else self.between(0 * targets, targets)
        return float(rows["unit_cost"].max(initial=0))

    def costs(self) -> Floats:
        """The least unit cost from each source to each target; infinite where there is no lane."""
        if self.name not in self.case.frames:
            return self._priced(Distances(self.case, self.sources, self.targets).matrix)
        costs = np.full(self.distances.shape, np.inf)
        np.minimum.at(costs, (self._given["start"], self._given["end"]), self._given["unit_cost"])
        return costs

    def present(self) -> Flags:
        """Which pairs have a lane."""
        listed = self.name in self.case.frames or "distances" in self.case.frames
        return np.isfinite(self.costs()) if listed else np.ones(self.distances.shape, bool)

    def rows(self) -> np.ndarray:
        """Every lane, as an array of `LANE`."""
        if self.name in self.case.frames:
            return self._given
        return self.between(*np.nonzero(np.isfinite(self.distances.matrix)))

    def between(self, start: Ints, end: Ints) -> np.ndarray:
        """The lanes that join these pairs."""
        if self.name in self.case.frames:
            given, width = self._given, np.int64(len(self.ids[1]))
            return given[np.isin(given["start"] * width + given["end"], start * width + end)]
        rows = np.zeros(len(start), LANE)
        rows["start"], rows["end"], rows["product"], rows["capacity"] = start, end, GENERAL, np.inf
        rows["unit_cost"] = self._priced(self.distances.of(start, end))
        return rows[rows["unit_cost"] < np.inf]

    def _priced(self, distance: Floats) -> Floats:
        """In place. Where plants are the only sites, `outbound_rate` stands in for `direct_rate`."""
        rate = self.case.settings[f"{self.name}_rate"]
        rate = self.case.settings["outbound_rate"] if rate is None else rate
        return np.multiply(distance, rate, out=distance, where=distance < np.inf)

    @cached_property
    def _given(self) -> np.ndarray:
        """The table's rows, without those for products that have no demand."""
        frame = self.case.frames[self.name]
        rows, wanted = np.zeros(len(frame), LANE), np.ones(len(frame), bool)
        rows["start"], rows["end"] = (positions(frame, *end) for end in zip(self.ends, self.ids, strict=True))
        rows["unit_cost"], rows["product"] = frame["unit_cost"], GENERAL
        rows["capacity"] = np.nan_to_num(self.case.numbers(self.name, "capacity"), nan=np.inf)
        if len(self.modes) > 1:
            rows["mode"] = positions(frame, "mode", self.modes[1:]) + 1
        if "product" in frame and self._products != (None,):
            rows["product"] = positions(frame, "product", self._products)
            wanted = (rows["product"] >= 0) | frame["product"].isna().to_numpy()
        return rows[wanted]
