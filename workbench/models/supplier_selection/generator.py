"""Random cases with costs like those of Sohrabi et al."""

import numpy as np
import pandas as pd

from workbench.core.case import Generated
from workbench.core.limits import PLACES, SITES
from workbench.core.parameter import Parameter

SIZES = (
    Parameter("retailers", default=5, low=1, high=PLACES, help="Retailers that buy from the distributor."),
    Parameter("suppliers", default=10, low=1, high=SITES, help="Suppliers to choose from."),
    Parameter(
        "capacity_ratio",
        default=2.0,
        low=0.05,
        high=100.0,
        help="The suppliers' total capacity, as a multiple of the demand at a typical price.",
    ),
)
TYPICAL_PRICE = 550


def generate(rng: np.random.Generator, retailers: int, suppliers: int, capacity_ratio: float) -> Generated:
    unit_cost, capacity = rng.integers(380, 441, suppliers), 250 * rng.integers(2, 11, suppliers)
    max_price, weight = rng.integers(600, 701, retailers), rng.uniform(1, 2, retailers)
    sensitivity = weight * capacity.sum() / (capacity_ratio * weight @ (max_price - TYPICAL_PRICE))
    tables = {
        "suppliers": {
            "id": [f"S{number + 1}" for number in range(suppliers)],
            "price": unit_cost + rng.integers(30, 91, suppliers),
            "unit_cost": unit_cost,
            "capacity": capacity,
            "failure_rate": rng.integers(2, 11, suppliers) / 100,
            "holding_cost": rng.integers(10, 21, suppliers),
            "order_cost": rng.integers(150, 251, suppliers),
            "delivery_cost": rng.integers(200, 901, suppliers),
        },
        "retailers": {
            "id": [f"R{number + 1}" for number in range(retailers)],
            "max_price": max_price,
            "sensitivity": [float(f"{value:.3g}") for value in sensitivity],
            "holding_cost": rng.integers(150, 201, retailers),
            "order_cost": rng.integers(250, 301, retailers),
        },
    }
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}, {"policy": "vmi", "holding_cost": 30}
