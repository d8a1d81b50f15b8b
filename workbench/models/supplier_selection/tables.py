"""The tables and settings of supplier selection."""

from collections.abc import Iterable
from dataclasses import replace

from workbench.core.case import Case
from workbench.core.errors import Finding
from workbench.core.tables import CAPACITY, ID, NAME, SUPPLIER_STATUS, Column, Setting, Table

TABLES = (
    Table(
        "suppliers",
        "The suppliers that the distributor may buy from. Quantities and holding costs are per year.",
        (
            ID,
            NAME,
            Column("price", "What the distributor pays the supplier for a unit, good or not.", unit="money/quantity"),
            Column("unit_cost", "What a unit costs the supplier.", unit="money/quantity"),
            replace(CAPACITY, unit="quantity/year"),
            Column("failure_rate", "The share of units that are faulty: 0.05 is 5%.", high=1, below=True),
            Column("holding_cost", "Cost to the supplier of holding a unit for a year.", unit="money/quantity/year"),
            Column("order_cost", "Cost to the supplier of one order or production run of its own.", unit="money"),
            Column("delivery_cost", "Cost of one delivery to the distributor.", unit="money"),
            SUPPLIER_STATUS,
        ),
    ),
    Table(
        "retailers",
        "The retailers. Each buys sensitivity × (max_price − price) units a year from the distributor.",
        (
            ID,
            NAME,
            Column("max_price", "The price at which the retailer stops buying.", unit="money/quantity"),
            Column("sensitivity", "Units a year that the retailer adds when the price falls by 1."),
            Column(
                "holding_cost",
                "Cost to the retailer of holding a unit for a year.",
                unit="money/quantity/year",
                above=True,
            ),
            Column("order_cost", "Cost to the retailer of one order.", unit="money"),
        ),
    ),
)

SETTINGS = (
    Setting(
        "policy",
        "Whose profit is maximised: under vmi, that of distributor and suppliers; if traditional, the distributor's.",
        kind="choice",
        default="vmi",
        choices=("vmi", "traditional"),
    ),
    Setting(
        "holding_cost",
        "Cost to the distributor of holding a unit for a year.",
        unit="money/quantity/year",
        required=True,
        above=True,
    ),
)


def check(case: Case) -> Iterable[Finding]:
    """No check is needed beyond the columns' ranges, as buying nothing is always a feasible plan."""
    return ()
