"""The tables and settings of a network-design case."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import missing_coordinates
from workbench.schema.columns import (
    CAPACITY,
    DEMAND,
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
from workbench.schema.findings import Finding

SITE_COLUMNS = (
    replace(ID, help="A short text for the site. Repeat it on one row for each capacity level."),
    *PLACE,
    replace(CAPACITY, help="Most units that the site can send at this level; blank is unlimited."),
    replace(FIXED_COST, help="Cost of having the site open at this level."),
    Column("unit_cost", "Cost per unit sent, the same on all of a site's rows.", required=False, default=0.0),
    STATUS,
)
TABLES = (
    Table(
        "plants",
        "Candidate plants, a row for each capacity level. Without this table, goods start at the warehouses.",
        SITE_COLUMNS,
        required=False,
        key=(),
    ),
    Table("warehouses", "Candidate warehouses, a row for each capacity level.", SITE_COLUMNS, key=()),
    Table("customers", "Customers, each of which may be served by several warehouses.", (ID, *PLACE, DEMAND)),
    lane_table("inbound", ("plant", "plants"), ("warehouse", "warehouses")),
    lane_table("outbound", ("warehouse", "warehouses"), ("customer", "customers")),
)
SETTINGS = (
    lane_rate("inbound"),
    lane_rate("outbound"),
    *DISTANCE_SETTINGS,
    Setting("capacity", "Capacity of each warehouse whose own is blank. Without it, those are unlimited."),
)


def check(case: Case) -> Iterator[Finding]:
    gaps = list(missing_coordinates(case, ("warehouses", "customers"), "outbound"))
    if "plants" in case.frames:
        gaps += missing_coordinates(case, ("plants", "warehouses"), "inbound")
    yield from {(gap.table, gap.row, gap.column): gap for gap in gaps}.values()
    for table in ("plants", "warehouses"):
        if table in case.frames:
            yield from _disagreements(table, case.frames[table].assign(unit_cost=case.numbers(table, "unit_cost")))


def _disagreements(table: str, frame: pd.DataFrame) -> Iterator[Finding]:
    """A site's levels differ in capacity and fixed cost only."""
    for column in frame.filter(["lat", "lon", "x", "y", "unit_cost", "status"]):
        given = frame[frame[column].notna()]
        first = given.groupby("id")[column].transform("first")
        for row in given.index[given[column] != first]:
            problem = f"An earlier row of {given['id'][row]} has {first[row]}."
            remedy = "Rows with one id are the levels of one site: give them the same value, or another id."
            yield Finding(problem, remedy, table, row, column, str(given[column][row]))
