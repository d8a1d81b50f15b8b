"""Random cases on a square of side 100, with daily demand over a year."""

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Generated
from workbench.core.limits import PLACES, SITES
from workbench.core.parameter import Parameter
from workbench.core.tables import numbered

SIZES = (
    Parameter("customers", default=30, low=1, high=PLACES, help="Customers to serve."),
    Parameter("warehouses", default=10, low=1, high=SITES, help="Candidate warehouses."),
    Parameter(
        "capacity_ratio",
        default=3.0,
        low=1.0,
        high=1000.0,
        help="Total capacity as a multiple of total demand. It is raised if the customers would not fit.",
    ),
    Parameter(
        "holding_cost",
        default=0.4,
        low=0.0,
        high=1000.0,
        help="Mean cost of holding a unit for a period. With 0 the case is single-source facility location.",
    ),
)


def generate(
    rng: np.random.Generator, customers: int, warehouses: int, capacity_ratio: float, holding_cost: float
) -> Generated:
    demand = rng.integers(10, 71, customers).astype(float)
    size = rng.uniform(0.4, 1.6, warehouses)
    capacity = _sufficient(np.ceil(size / size.sum() * capacity_ratio * demand.sum()), demand)
    sites = _places(rng, "W", warehouses).assign(
        capacity=capacity,
        fixed_cost=np.round(800 * np.sqrt(capacity) * rng.uniform(0.85, 1.15, warehouses), -1),
        holding_cost=np.round(holding_cost * rng.uniform(0.6, 1.4, warehouses), 6),
        order_cost=rng.integers(80, 201, warehouses),
        lead_time=rng.integers(2, 8, warehouses),
        inbound_cost=np.round(rng.uniform(0.05, 0.25, warehouses), 2),
    )
    variance = np.round((demand * rng.uniform(0.2, 0.8, customers)) ** 2)
    tables = {"warehouses": sites, "customers": _places(rng, "C", customers).assign(demand=demand, variance=variance)}
    return tables, {"horizon": 365, "service_level": 0.95, "outbound_rate": 0.03}


def _places(rng: np.random.Generator, prefix: str, count: int) -> pd.DataFrame:
    x, y = np.round(rng.uniform(0, 100, (2, count)), 1)
    return numbered(prefix, x=x, y=y)


def _sufficient(capacity: Floats, demand: Floats) -> Floats:
    """Raise capacities until a plan exists: place the customers, largest first, each at the site with most room."""
    load = np.zeros(len(capacity))
    for amount in np.sort(demand)[::-1]:
        load[np.argmax(capacity - load)] += amount
    return np.maximum(capacity, load)
