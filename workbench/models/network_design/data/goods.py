"""Products, periods, demand and production, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case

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
