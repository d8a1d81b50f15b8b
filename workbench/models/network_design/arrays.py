"""The tables of a case as arrays: its goods, its four kinds of lane, and its sites with their levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.case import Case
from workbench.core.distances import Distances
from workbench.core.plan import Place
from workbench.models.sites.one_off import FixedCosts

Labels = tuple[str | None, ...]


@dataclass(frozen=True)
class Goods:
    """A case that names no product has one, called None, of size 1. The same goes for periods and their weights."""

    products: Labels
    periods: Labels
    size: Floats
    weight: Floats
    demand: Floats  # by customer, product and period
    production_cost: Floats  # by plant and product; infinite if the plant does not make it
    production_capacity: Floats

    @cached_property
    def volume(self) -> Floats:
        """Quantity times size, by customer and period."""
        return (self.demand * self.size[:, None]).sum(axis=1)

    @property
    def columns(self) -> dict[str, Labels]:
        """Those of `product` and `period` that the case names."""
        named = {"product": self.products, "period": self.periods}
        return {column: names for column, names in named.items() if names != (None,)}


def labels(case: Case, column: str) -> Labels:
    """The products or the periods that the demand names."""
    named = case.frames["demand"][column].dropna().unique() if column in case.frames.get("demand", ()) else ()
    return tuple(named) or (None,)


def positions(frame: pd.DataFrame, column: str, names: Labels | list[str]) -> Ints:
    """Where each row's cell is among `names`, or -1. An absent column is all None."""
    if names == (None,):
        return np.zeros(len(frame), np.int64)
    return pd.Index(names).get_indexer(frame[column]).astype(np.int64)


def read_goods(case: Case) -> Goods:
    products, periods, customers = labels(case, "product"), labels(case, "period"), case.ids("customers")
    demand = np.zeros((len(customers), len(products), len(periods)))
    if (rows := case.frames.get("demand")) is None:
        demand[:, 0, 0] = case.numbers("customers", "demand")
    else:
        keys = {"customer": customers, "product": products, "period": periods}
        demand[tuple(positions(rows, *key) for key in keys.items())] = rows["quantity"]  # type: ignore[arg-type]
    size, weight = _factors(case, "products", "size", products), _factors(case, "periods", "weight", periods)
    return Goods(products, periods, size, weight, demand, *_production(case, products))


def _factors(case: Case, table: str, column: str, names: Labels) -> Floats:
    given = dict(zip(case.ids(table), case.numbers(table, column), strict=True)) if table in case.frames else {}
    return np.array([given.get(name, 1.0) if name else 1.0 for name in names])


def _production(case: Case, products: Labels) -> tuple[Floats, Floats]:
    plants = list(dict.fromkeys(case.ids("plants"))) if "plants" in case.frames else []
    cost, capacity = np.full((2, len(plants), len(products)), np.inf)
    if (rows := case.frames.get("production")) is None:
        return np.zeros_like(cost), capacity
    plant, product = positions(rows, "plant", plants), positions(rows, "product", products)
    wanted = product >= 0
    for matrix, column in ((cost, "unit_cost"), (capacity, "capacity")):
        matrix[plant[wanted], product[wanted]] = np.nan_to_num(case.numbers("production", column), nan=np.inf)[wanted]
    return cost, capacity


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

    def costs(self, size: Floats | None = None) -> Floats:
        """The least unit cost from each source to each target; infinite where there is no lane.

        Given the products' `size`, it is the least cost of a unit of size.
        """
        if self.name not in self.case.frames:
            return self._priced(Distances(self.case, self.sources, self.targets).matrix)
        costs = np.full(self.distances.shape, np.inf)
        rows, sizes = self._given, 1.0 if size is None else np.append(size, 1.0)[self._given["product"]]
        np.minimum.at(costs, (rows["start"], rows["end"]), rows["unit_cost"] / sizes)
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
    fixed_cost: Floats  # with the cost of change
    rent: Floats  # without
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

    def beneath(self, room: np.ndarray, region: Ints) -> "Sites":
        """A network whose second tier is this region. Its first has a `SOURCE` for each capacity in `room`."""

        def joined(first: float | np.ndarray, table: np.ndarray) -> np.ndarray:
            return np.concatenate([np.full((len(room), *table.shape[1:]), first, table.dtype), table[region]])

        return Sites(
            (SOURCE,) * len(room) + tuple(self.places[site] for site in region),
            len(room),
            joined(np.where(np.arange(self.capacity.shape[1]) == 1, room[:, None], 0), self.capacity),
            *(joined(0.0, table) for table in (self.fixed_cost, self.rent, self.min_load, self.unit_cost)),
            *(joined(1, levels) for levels in (self.lowest, self.highest)),
        )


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


def read_sites(case: Case, fixed: dict[str, FixedCosts], optional: float | None) -> Sites:
    """`optional` is how much of the peak demand may go unmet, or None if no customer has an `unmet_cost`."""
    parts = [_level_rows(case, table, costs) for table, costs in fixed.items()]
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
    capacity, fixed_cost, rent, min_load = by_level = np.zeros((4, groups.ngroups, level.max() + 1))
    by_level[:, site, level] = rows[["capacity", "fixed_cost", "rent", "min_load"]].to_numpy().T
    return Sites(
        tuple(Place(*key) for key in groups.size().index),
        groups.ngroups - serving,
        capacity,
        fixed_cost,
        rent,
        min_load,
        unit_cost=np.array(groups["unit_cost"].first(), float),
        lowest=np.array(groups["open"].any(), np.int64),
        highest=np.where(groups["closed"].any(), 0, groups.size()).astype(np.int64),
    )


def _level_rows(case: Case, table: str, fixed: FixedCosts) -> pd.DataFrame:
    numbers = {column: case.numbers(table, column) for column in ("min_load", "unit_cost")}
    numbers |= {"fixed_cost": fixed.cost, "rent": case.numbers(table, "fixed_cost")}
    statuses = {"open": fixed.forced, "closed": case.forced(table, "closed")}
    capacity = level_capacities(case, table)
    return pd.DataFrame({"table": table, "id": case.ids(table), "capacity": capacity, **numbers, **statuses})


def _free_site(place: Place, capacity: float) -> pd.DataFrame:
    free = {"fixed_cost": 0.0, "rent": 0.0, "min_load": 0.0, "unit_cost": 0.0, "open": True, "closed": False}
    return pd.DataFrame([{**place._asdict(), "capacity": capacity, **free}])
