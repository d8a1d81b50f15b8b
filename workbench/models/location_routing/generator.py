"""Random location-routing cases on a square of side 100."""

import numpy as np

from workbench.core import limits
from workbench.core.case import Generated
from workbench.core.parameter import Parameter
from workbench.core.tables import numbered

SIZES = (
    Parameter("customers", default=25, low=1, high=limits.PLACES, help="Number of customers."),
    Parameter("depots", default=6, low=1, high=limits.SITES, help="Number of candidate depots."),
    Parameter("clusters", default=0, low=0, high=100, help="Clusters of customers; 0 spreads them evenly."),
    Parameter("stops", default=7, low=2, high=1000, help="Customers that fill a vehicle, on average."),
    Parameter("capacity_ratio", default=3.0, low=1.0, high=1000.0, help="All depots' capacity over total demand."),
    Parameter("fixed_cost", default=150.0, low=0.0, high=1e6, help="Mean fixed cost of a depot."),
)


def generate(
    rng: np.random.Generator,
    customers: int,
    depots: int,
    clusters: int,
    stops: int,
    capacity_ratio: float,
    fixed_cost: float,
) -> Generated:
    points = rng.uniform(0, 100, (customers, 2))
    if clusters:
        points = rng.uniform(15, 85, (clusters, 2))[rng.integers(clusters, size=customers)]
        points += rng.normal(0, 6, (customers, 2))
    demand = rng.integers(5, 26, customers)
    shares = rng.uniform(0.8, 1.2, depots)
    capacity = np.maximum(np.ceil(capacity_ratio * demand.sum() * shares / shares.sum()), demand.max())
    fixed = (fixed_cost * rng.uniform(0.7, 1.3, depots)).round(1)
    sites, points = rng.uniform(0, 100, (depots, 2)).round(1), points.round(1)
    tables = {
        "depots": numbered("D", x=sites[:, 0], y=sites[:, 1], capacity=capacity, fixed_cost=fixed),
        "customers": numbered("C", x=points[:, 0], y=points[:, 1]).assign(demand=demand),
    }
    return tables, {"vehicle_capacity": 15 * stops, "vehicle_cost": 10}
