"""Random cases from the ranges in the paper's appendix."""

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Generated
from workbench.core.parameter import Parameter

SIZES = (
    Parameter("customers", default=6, low=1, high=5000, log=True, help="How many customers."),
    Parameter("factories", default=6, low=1, high=200, log=True, help="How many candidate factories."),
    Parameter("suppliers", default=6, low=1, high=200, log=True, help="How many suppliers."),
    Parameter(
        "capacity_scale",
        default=1.0,
        low=0.0,
        high=1000.0,
        above=True,
        log=True,
        help="Multiplies the paper's capacities, which hold about one customer's demand each.",
    ),
)


def generate(
    rng: np.random.Generator, customers: int, factories: int, suppliers: int, capacity_scale: float
) -> Generated:
    """The paper draws lane costs without regard to distance, so the places have no coordinates."""

    def draw(low: float, high: float, count: int, decimals: int = 2) -> Floats:
        return rng.uniform(low, high, count).round(decimals)

    def lanes(low: float, high: float, **ends: list[str]) -> pd.DataFrame:
        pairs = pd.MultiIndex.from_product(list(ends.values()), names=list(ends)).to_frame(index=False)
        return pairs.assign(unit_cost=draw(low, high, len(pairs)))

    supplier_ids, factory_ids, customer_ids = (
        [f"{letter}{number + 1}" for number in range(count)]
        for letter, count in (("S", suppliers), ("F", factories), ("C", customers))
    )
    tables = {
        "suppliers": pd.DataFrame(
            {"id": supplier_ids, "unit_cost": draw(50, 80, suppliers), "unit_time": draw(0.5, 0.75, suppliers)}
        ),
        "factories": pd.DataFrame(
            {
                "id": factory_ids,
                "fixed_cost": draw(100_000, 200_000, factories, 0),
                "capacity": (capacity_scale * draw(500, 700, factories)).round(),
                "unit_cost": draw(150, 200, factories),
                "overtime_cost": draw(50, 80, factories),
                "unit_time": draw(0.75, 1.25, factories),
            }
        ),
        "customers": pd.DataFrame({"id": customer_ids, "demand": draw(600, 800, customers, 0)}),
        "inbound": lanes(5, 10, supplier=supplier_ids, factory=factory_ids),
        "outbound": lanes(10, 20, factory=factory_ids, customer=customer_ids),
    }
    return tables, {}
