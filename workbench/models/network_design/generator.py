"""Random cases on a square, with economies of scale in the levels."""

import numpy as np
import pandas as pd

from workbench.core.case import Generated
from workbench.core.parameter import Parameter
from workbench.models.benchmark_files import numbered

SIZES = (
    Parameter("customers", default=30, low=1, high=10_000, log=True, help="Customers."),
    Parameter("warehouses", default=12, low=1, high=500, log=True, help="Candidate warehouses."),
    Parameter("plants", default=8, low=0, high=500, help="Candidate plants; 0 leaves the tier out."),
    Parameter("levels", default=5, low=1, high=20, help="Capacity levels of each site."),
    Parameter(
        "capacity_ratio",
        default=3.0,
        low=1.0,
        high=100.0,
        help="Each tier's capacity, with every site at its largest level, as a multiple of the demand.",
    ),
)
SIDE = 100.0


def generate(
    rng: np.random.Generator, customers: int, warehouses: int, plants: int, levels: int, capacity_ratio: float
) -> Generated:
    demand = rng.integers(10, 101, customers)
    tables = {"customers": _places(rng, "C", customers).assign(demand=demand)}
    tables["warehouses"] = _sites(rng, "W", warehouses, levels, demand.sum() * capacity_ratio, rate=15.0)
    if plants:
        tables["plants"] = _sites(rng, "P", plants, levels, demand.sum() * capacity_ratio, rate=22.0)
    return tables, {"inbound_rate": 0.5} if plants else {}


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
