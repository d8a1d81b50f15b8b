"""The inventory-location model: its tables and settings, its random cases, and its algorithms."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workbench.algorithms.general import with_general
from workbench.algorithms.hs import LOW_PAR_HS
from workbench.core.arrays import Floats
from workbench.core.case import Case, Generated, Guide
from workbench.core.distances import missing_coordinates
from workbench.core.errors import Finding
from workbench.core.limits import PLACES, SITES
from workbench.core.parameter import Opening, Parameter, Slider
from workbench.core.tables import (
    CAPACITY,
    DISTANCE_SETTINGS,
    FIXED_COST,
    ID,
    PLACE,
    Column,
    Setting,
    Table,
    lane_rate,
    lane_table,
    numbered,
)
from workbench.models.inventory_location.exact import EXACT
from workbench.models.inventory_location.fronts import InventoryFronts
from workbench.models.inventory_location.hybrid.search import HYBRID
from workbench.models.inventory_location.paper import LAGRANGIAN, PAPER_EA, SEQUENTIAL
from workbench.models.sites.figures import SPEED, check_figures, front_settings, lane_co2, with_co2
from workbench.models.sites.freight import TRUCKLOAD, freight_tables
from workbench.models.sites.front_search import FrontModel
from workbench.models.sites.tables import RULE_SETTINGS, SITE_RULES, UNITS, check_sites, customer_rules, distance_table
from workbench.models.usage import Unused

TABLES = (
    Table(
        "warehouses",
        "The sites that may hold stock. Capacity limits the mean demand per period that a site serves.",
        (
            ID,
            *PLACE,
            CAPACITY,
            FIXED_COST,
            Column("holding_cost", "Cost of holding one unit for one period.", unit="money/quantity/period"),
            Column("order_cost", "Cost of placing one order, whatever its size.", unit="money"),
            Column("lead_time", "Periods from placing an order to its arrival.", unit="period"),
            Column(
                "inbound_cost",
                "Cost per unit brought to the warehouse.",
                unit="money/quantity",
                required=False,
                default=0.0,
            ),
            *SITE_RULES,
        ),
    ),
    Table(
        "customers",
        "Each is served by one warehouse. Give the spread of its demand as variance or as std_dev.",
        (
            ID,
            *PLACE,
            Column("demand", "Mean units per period.", unit="quantity/period"),
            Column("variance", "Variance of the demand in one period.", unit="quantity^2/period", required=False),
            Column(
                "std_dev",
                "Standard deviation of the demand in one period, in place of variance.",
                unit="quantity/period^0.5",
                required=False,
            ),
            *customer_rules("warehouses"),
        ),
    ),
    with_co2(lane_table("outbound", ("warehouse", "warehouses"), ("customer", "customers"))),
    distance_table("warehouses", "customers"),
    *freight_tables("warehouses"),
)

SETTINGS = (
    Setting("horizon", "The number of periods that the fixed costs pay for.", unit="period", default=1.0, above=True),
    Setting(
        "service_level",
        "The share of order cycles without a stock-out, from 0.5 to below 1.",
        default=0.95,
        role="service_level",
        low=0.5,
        high=1.0,
        below=True,
    ),
    lane_rate("outbound"),
    TRUCKLOAD,
    *RULE_SETTINGS,
    *DISTANCE_SETTINGS,
    lane_co2("outbound"),
    SPEED,
    *front_settings("mean_time"),
    *UNITS,
)


def check(case: Case) -> Iterator[Finding]:
    yield from missing_coordinates(case, ("warehouses", "customers"), "outbound")
    yield from check_sites(case, "warehouses")
    yield from check_figures(case)
    customers = case.frames["customers"]
    given = [name for name in ("variance", "std_dev") if name in customers]
    if not given:
        remedy = "Add variance or std_dev; write 0 where demand is certain."
        yield Finding("The column is missing.", remedy, "customers", column="variance")
        return
    variance, deviation = case.numbers("customers", "variance"), case.numbers("customers", "std_dev")
    for row in customers.index[np.isnan(variance) & np.isnan(deviation)]:
        yield Finding("It is blank.", "Give variance or std_dev; 0 if demand is certain.", "customers", row, given[0])
    # Both may be given, as a spreadsheet rounds them.
    for row in customers.index[np.abs(np.sqrt(variance) - deviation) > 0.01 * deviation]:
        yield Finding("It is not the square root of variance.", "Keep one of the two.", "customers", row, "std_dev")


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
    """On a square of side 100, with daily demand over a year."""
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


SERVICE_LEVEL = Parameter(
    "service_level", default=0.95, low=0.5, high=0.999, help="The share of order cycles without a stock-out."
)
HOLDING_FACTOR = Parameter(
    "holding_cost",
    label="Holding cost factor",
    default=1.0,
    low=0.0,
    high=3.0,
    help="Multiplies every warehouse's holding cost.",
)


def unused(case: Case) -> Unused:
    """The variance wins over the standard deviation, and safety stock takes both a spread and a lead time."""
    variance, deviation = (case.numbers("customers", name) for name in ("variance", "std_dev"))
    if not np.isnan(variance).any():
        yield "customers.std_dev", "Every customer has a variance. Change customers.variance instead."
    if not np.nan_to_num([variance, deviation]).any():
        reason = "Demand is certain, so there is no safety stock. Give customers.variance too."
        yield from dict.fromkeys(("service_level", "warehouses.lead_time"), reason).items()
    if not case.numbers("warehouses", "lead_time").any():
        reason = "Orders arrive at once, so there is no safety stock. Give warehouses.lead_time too."
        yield from dict.fromkeys(("service_level", "customers.variance", "customers.std_dev"), reason).items()


MODEL = FrontModel(
    id="inventory-location",
    title="Inventory-location",
    summary="Which warehouses to open and which one serves each customer, counting cycle stock and safety stock.",
    paper="Cabrera, Niklander, Cabrera and Johnson, Solving a distribution network design problem by means of "
    "evolutionary algorithms",
    tables=TABLES,
    settings=SETTINGS,
    check=check,
    unused=unused,
    problem=InventoryFronts,
    algorithms=with_general(HYBRID, LOW_PAR_HS, PAPER_EA, SEQUENTIAL, LAGRANGIAN, EXACT),
    generate=generate,
    sizes=SIZES,
    guide=Guide(
        question="How many warehouses, once the cost of holding stock is counted?",
        needs=("candidate sites", "stock costs, lead times and the spread of demand"),
        opening=Opening("chile-inventory", "hs", 500_000, {"par": 0.1, "hms": 500}),
        sliders=(Slider("service_level", SERVICE_LEVEL), Slider("warehouses.holding_cost", HOLDING_FACTOR)),
    ),
)
