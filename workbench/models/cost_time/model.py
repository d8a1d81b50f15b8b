"""The cost-time model: its tables and settings, its random cases, and its algorithms."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from workbench.algorithms.general import with_general
from workbench.algorithms.hs import LOW_PAR_HS, MOHS
from workbench.core.arrays import Floats
from workbench.core.case import Case, Generated, Guide, Model
from workbench.core.distances import missing_coordinates
from workbench.core.errors import Finding
from workbench.core.limits import LANES, PLACES, SITES
from workbench.core.parameter import Opening, Parameter, Slider
from workbench.core.tables import (
    CAPACITY,
    DEMAND,
    DISTANCE_SETTINGS,
    FIXED_COST,
    ID,
    PLACE,
    STATUS,
    SUPPLIER_STATUS,
    Column,
    Setting,
    Table,
    lane_rate,
    lane_table,
    lanes,
    numbered,
)
from workbench.models.cost_time.exact import EXACT
from workbench.models.cost_time.hybrid import HYBRID
from workbench.models.cost_time.paper import FACTORY_NSGA2, PAPER_GA
from workbench.models.cost_time.problem import CostTime
from workbench.models.sites.tables import EXISTING, MAX_DISTANCE, SITE_SETTINGS, UNITS, check_sites, distance_table
from workbench.models.usage import Unused

TABLES = (
    Table(
        "suppliers",
        "Sources of raw material, with no limit on quantity. One unit of it makes one unit of product.",
        (
            ID,
            *PLACE,
            Column("unit_cost", "Cost per unit of raw material.", unit="money/quantity"),
            Column(
                "unit_time", "Time to make one unit of raw material. Units are made one after another.", unit="time"
            ),
            SUPPLIER_STATUS,
            EXISTING,
        ),
    ),
    Table(
        "factories",
        "Candidate factories. Each that produces has one supplier.",
        (
            ID,
            *PLACE,
            FIXED_COST,
            replace(CAPACITY, help="Units that it makes without overtime; blank is unlimited."),
            Column("unit_cost", "Cost per unit made.", unit="money/quantity"),
            Column(
                "overtime_cost", "Premium per unit made beyond capacity, on top of unit_cost.", unit="money/quantity"
            ),
            Column("unit_time", "Time to make one unit. Units are made one after another.", unit="time"),
            STATUS,
            EXISTING,
        ),
    ),
    Table("customers", "Customers, each served by one factory.", (ID, *PLACE, DEMAND, MAX_DISTANCE)),
    lane_table("inbound", ("supplier", "suppliers"), ("factory", "factories")),
    lane_table("outbound", ("factory", "factories"), ("customer", "customers")),
    distance_table("suppliers", "factories", "customers"),
)

SETTINGS = (
    Setting("cost_weight", "The weight of cost in the compromise; time has the rest.", default=0.5, high=1.0),
    Setting(
        "ideal_cost",
        "The cost to measure deviation from. Blank: the least that a search finds.",
        unit="money",
        above=True,
    ),
    Setting(
        "ideal_time",
        "The time to measure deviation from. Blank: the least that a search finds.",
        unit="time",
        above=True,
    ),
    lane_rate("inbound"),
    lane_rate("outbound"),
    *SITE_SETTINGS,
    *DISTANCE_SETTINGS,
    *UNITS,
)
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


def check(case: Case) -> Iterator[Finding]:
    findings = [
        *missing_coordinates(case, ("suppliers", "factories"), "inbound"),
        *missing_coordinates(case, ("factories", "customers"), "outbound"),
    ]
    # Factories lie on both lanes; a coordinate that they lack is one mistake.
    yield from {(item.table, item.row, item.column): item for item in findings}.values()
    yield from check_sites(case, "factories")


def generate(
    rng: np.random.Generator, customers: int, factories: int, suppliers: int, capacity_scale: float
) -> Generated:
    """From the ranges in the paper's appendix.

    The paper draws lane costs without regard to distance, so the places have no coordinates. Only where the
    outbound lanes are too many for a table do coordinates stand in for them.
    """

    def draw(low: float, high: float, count: int, decimals: int = 2) -> Floats:
        return rng.uniform(low, high, count).round(decimals)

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
    costs = draw(5, 10, suppliers * factories)
    tables["inbound"] = lanes(costs, supplier=tables["suppliers"], factory=tables["factories"])
    if customers * factories > LANES:
        for name in ("factories", "customers"):
            tables[name] = tables[name].assign(x=draw(0, 100, len(tables[name])), y=draw(0, 100, len(tables[name])))
        return tables, {"outbound_rate": 0.3}
    costs = draw(10, 20, factories * customers)
    tables["outbound"] = lanes(costs, factory=tables["factories"], customer=tables["customers"])
    return tables, {}


def unused(case: Case) -> Unused:
    if np.isinf(case.numbers("factories", "capacity")).all():
        yield "factories.overtime_cost", "No factory has a capacity to exceed. Give factories.capacity too."


MODEL = Model(
    id="cost-time",
    title="Cost versus time",
    summary="Which factories to open, which serves each customer and which supplier feeds each, for cost and for time.",
    paper="Nobil, Kazemi and Alinejad (2012), A two objective model for location-allocation in a supply chain",
    tables=TABLES,
    settings=SETTINGS,
    check=check,
    unused=unused,
    problem=CostTime,
    algorithms=with_general(HYBRID, LOW_PAR_HS, PAPER_GA, FACTORY_NSGA2, MOHS.with_defaults(par=0.02), EXACT),
    generate=generate,
    sizes=SIZES,
    objective="Distance from the ideal",
    objectives=("cost", "time"),
    guide=Guide(
        question="Which factories balance cost against delivery time?",
        needs=("candidate sites", "suppliers and their costs", "production times"),
        opening=Opening("iran-factories", "hs", 200_000, {"par": 0.1, "hms": 100}),
        sliders=(
            Slider.scaling("customers.demand", "demand", "every customer's demand"),
            Slider.scaling("factories.fixed_cost", "fixed_cost", "every factory's fixed cost"),
            Slider.scaling("factories.overtime_cost", "overtime_cost", "every factory's overtime premium"),
        ),
    ),
)
