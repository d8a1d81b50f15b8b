"""The tables and settings of a case."""

from collections.abc import Iterator

import numpy as np

from workbench.core.case import Case
from workbench.core.distances import missing_coordinates
from workbench.core.errors import Finding
from workbench.core.tables import (
    CAPACITY,
    DISTANCE_SETTINGS,
    FIXED_COST,
    ID,
    PLACE,
    STATUS,
    Column,
    Setting,
    Table,
    lane_rate,
    lane_table,
)
from workbench.models.sites.figures import SITE_CO2, SPEED, check_figures, front_settings, lane_co2, with_co2
from workbench.models.sites.freight import TRUCKLOAD, freight_tables
from workbench.models.sites.tables import (
    EXISTING,
    MAX_DISTANCE,
    ONE_OFF_COSTS,
    ONE_OFF_SETTINGS,
    SITE_SETTINGS,
    UNITS,
    UNMET_COST,
    UNMET_SETTING,
    check_sites,
    distance_table,
    own_sites,
)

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
            STATUS,
            EXISTING,
            SITE_CO2,
            *ONE_OFF_COSTS,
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
            MAX_DISTANCE,
            UNMET_COST,
            *own_sites("warehouses"),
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
    *SITE_SETTINGS,
    *ONE_OFF_SETTINGS,
    UNMET_SETTING,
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
