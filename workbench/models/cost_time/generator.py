"""Random cases from the ranges in the paper's appendix."""

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Generated
from workbench.core.limits import LANES, PLACES, SITES
from workbench.core.parameter import Parameter
from workbench.models.benchmark_files import numbered

SIZES = (
    Parameter("customers", default=6, low=1, high=PLACES, log=True, help="How many customers."),
    Parameter("factories", default=6, low=1, high=SITES, log=True, help="How many candidate factories."),
    Parameter("suppliers", default=6, low=1, high=SITES, log=True, help="How many suppliers."),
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
    """The paper draws lane costs without regard to distance, so the places have no coordinates.

    Only where the outbound lanes are too many for a table do coordinates stand in for them.
    """

    def draw(low: float, high: float, count: int, decimals: int = 2) -> Floats:
        return rng.uniform(low, high, count).round(decimals)

    def lanes(low: float, high: float, **ends: pd.DataFrame) -> pd.DataFrame:
        pairs = pd.MultiIndex.from_product([table["id"] for table in ends.values()], names=list(ends))
        return pairs.to_frame(index=False).assign(unit_cost=draw(low, high, len(pairs)))

    tables = {
        "suppliers": numbered("S", unit_cost=draw(50, 80, suppliers), unit_time=draw(0.5, 0.75, suppliers)),
        "factories": numbered(
            "F",
            fixed_cost=draw(100_000, 200_000, factories, 0),
            capacity=(capacity_scale * draw(500, 700, factories)).round(),
            unit_cost=draw(150, 200, factories),
            overtime_cost=draw(50, 80, factories),
            unit_time=draw(0.75, 1.25, factories),
        ),
        "customers": numbered("C", demand=draw(600, 800, customers, 0)),
    }
    tables["inbound"] = lanes(5, 10, supplier=tables["suppliers"], factory=tables["factories"])
    if customers * factories > LANES:
        for name in ("factories", "customers"):
            tables[name] = tables[name].assign(x=draw(0, 100, len(tables[name])), y=draw(0, 100, len(tables[name])))
        return tables, {"outbound_rate": 0.3}
    tables["outbound"] = lanes(10, 20, factory=tables["factories"], customer=tables["customers"])
    return tables, {}
