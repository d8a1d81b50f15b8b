"""Random cases on a square, with economies of scale in the levels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from workbench.core.case import Generated
from workbench.core.limits import PLACES, SITES
from workbench.core.parameter import Parameter
from workbench.core.tables import numbered

SIZES = (
    Parameter("customers", default=30, low=1, high=PLACES, log=True, help="Customers."),
    Parameter("warehouses", default=12, low=1, high=SITES, log=True, help="Candidate warehouses."),
    Parameter("plants", default=8, low=0, high=SITES, help="Candidate plants; 0 leaves the tier out."),
    Parameter("levels", default=5, low=1, high=20, help="Capacity levels of each site."),
    Parameter(
        "capacity_ratio",
        default=3.0,
        low=1.0,
        high=100.0,
        help="Each tier's capacity, with every site at its largest level, as a multiple of the demand.",
    ),
    Parameter("products", default=0, low=0, high=50, help="Products, each made at about half of the plants."),
    Parameter("periods", default=0, low=0, high=24, help="Periods of equal weight, whose demands differ."),
    Parameter("min_load", default=0.0, low=0.0, high=1.0, help="A warehouse's least load, as a share of its capacity."),
)
SIDE = 100.0


def generate(
    rng: np.random.Generator,
    customers: int,
    warehouses: int,
    plants: int,
    levels: int,
    capacity_ratio: float,
    products: int,
    periods: int,
    min_load: float,
) -> Generated:
    demand = rng.integers(10, 101, customers)
    tables = {"customers": _places(rng, "C", customers).assign(demand=demand)}
    tables["warehouses"] = _sites(rng, "W", warehouses, levels, demand.sum() * capacity_ratio, rate=15.0)
    if plants:
        tables["plants"] = _sites(rng, "P", plants, levels, demand.sum() * capacity_ratio, rate=22.0)
    if min_load:
        tables["warehouses"]["min_load"] = np.floor(min_load * tables["warehouses"]["capacity"])
    if products or periods:
        tables |= _goods(rng, tables["customers"], products, periods)
    if products and plants:
        tables["production"] = _production(rng, tables["plants"]["id"].unique(), tables["products"]["id"])
    return tables, {"inbound_rate": 0.5} if plants else {}


def _goods(rng: np.random.Generator, customers: pd.DataFrame, products: int, periods: int) -> dict[str, pd.DataFrame]:
    """Each customer's demand is shared among the products by size, and no period has more than the whole of it."""
    size, shape = rng.choice([0.5, 1.0, 2.0], products or 1), (len(customers), products or 1, periods or 1)
    shares = rng.dirichlet(np.ones(shape[1]), shape[0]) / (size if products else 1.0)
    season = rng.uniform(0.7, 1.0, shape[1:]) * rng.uniform(0.8, 1.0, shape)
    quantity = np.floor(10 * customers["demand"].to_numpy()[:, None, None] * shares[:, :, None] * season) / 10
    tables = {"customers": customers.drop(columns="demand")}
    if products:
        tables["products"] = numbered("G", size=size)
    if periods:
        tables["periods"] = numbered("T", weight=np.full(periods, round(1 / periods, 4)))
    rows = pd.MultiIndex.from_product([table["id"] for table in tables.values()], names=[name[:-1] for name in tables])
    return {**tables, "demand": rows.to_frame(index=False).assign(quantity=quantity.ravel())}


def _production(rng: np.random.Generator, plants: Sequence[str], products: Sequence[str]) -> pd.DataFrame:
    """Every product has a plant, and every plant a product."""
    makes = rng.random((len(plants), len(products))) < 0.5
    turns = np.arange(max(makes.shape))
    makes[turns % len(plants), turns % len(products)] = True
    rows = pd.MultiIndex.from_product([plants, products], names=["plant", "product"]).to_frame(index=False)
    return rows.assign(unit_cost=rng.uniform(2, 12, makes.size).round(2))[makes.ravel()].reset_index(drop=True)


def _places(rng: np.random.Generator, prefix: str, count: int) -> pd.DataFrame:
    x, y = rng.uniform(0, SIDE, (2, count)).round(1)
    return numbered(prefix, x=x, y=y)


def _sites(rng: np.random.Generator, prefix: str, count: int, levels: int, total: float, rate: float) -> pd.DataFrame:
    """`rate` is the fixed cost per unit of capacity of an average site at its largest level."""
    places = _places(rng, prefix, count)
    weights = rng.uniform(0.6, 1.4, count)
    capacity = np.ceil(np.outer(total * weights / weights.sum(), np.arange(2, levels + 2) / (levels + 1)))
    average = total / count
    fixed_cost = rate * average * rng.uniform(0.8, 1.2, (count, 1)) * (0.3 + 0.7 * (capacity / average) ** 0.8)
    rows = places.loc[places.index.repeat(levels)].reset_index(drop=True)
    return rows.assign(capacity=capacity.ravel(), fixed_cost=fixed_cost.round().ravel())
