"""The tables and settings of a cost-time case."""

from collections.abc import Iterator
from dataclasses import replace

from workbench.core.case import Case
from workbench.core.distances import missing_coordinates
from workbench.core.errors import Finding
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
)
from workbench.models.sites.tables import EXISTING, MAX_DISTANCE, SITE_SETTINGS, UNITS, check_sites, distance_table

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


def check(case: Case) -> Iterator[Finding]:
    findings = [
        *missing_coordinates(case, ("suppliers", "factories"), "inbound"),
        *missing_coordinates(case, ("factories", "customers"), "outbound"),
    ]
    # Factories lie on both lanes; a coordinate that they lack is one mistake.
    yield from {(item.table, item.row, item.column): item for item in findings}.values()
    yield from check_sites(case, "factories")
