"""Random cases on a square of side 100. Most customers lie in clusters, as towns do."""

import numpy as np

from workbench.core import limits
from workbench.core.case import Generated
from workbench.core.parameter import Parameter
from workbench.models.benchmark_files import numbered

SIZES = (
    Parameter("customers", default=80, low=1, high=limits.PLACES, help="Customers to serve."),
    Parameter("warehouses", default=2, low=0, high=limits.SITES, help="Sites that stand already."),
    Parameter("new_sites", default=4, low=1, high=limits.SITES, help="Sites to place."),
)


def generate(rng: np.random.Generator, customers: int, warehouses: int, new_sites: int) -> Generated:
    clusters = rng.uniform(10, 90, (1 + int(np.sqrt(customers)), 2))
    clustered = rng.normal(clusters[rng.integers(len(clusters), size=customers)], 5)
    places = np.where(rng.random((customers, 1)) < 0.7, clustered, rng.uniform(0, 100, (customers, 2)))
    x, y = places.clip(0, 100).round(2).T
    tables = {"customers": numbered("C", x=x, y=y, demand=np.ceil(rng.lognormal(3, 0.8, customers)))}
    if warehouses:
        x, y = rng.uniform(10, 90, (2, warehouses)).round(1)
        tables["warehouses"] = numbered("W", x=x, y=y)
    return tables, {"new_sites": new_sites}
