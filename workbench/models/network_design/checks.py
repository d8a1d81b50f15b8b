"""The mistakes in a network-design case that its schema cannot express, and the lanes that are in another table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import has_distances, missing_coordinates
from workbench.core.errors import Choice, Finding, amount, listed
from workbench.core.tables import Column
from workbench.core.validation.cases import by_row_number, unknown_ids
from workbench.core.validation.cells import as_text, flag
from workbench.models.network_design.arrays import count_flows, labels, lane_tables, level_capacities, serving_table
from workbench.models.network_design.network import is_transshipment
from workbench.models.network_design.tables import LANES
from workbench.models.sites.figures import check_figures
from workbench.models.sites.tables import check_sites

MOST_FLOWS = 12_000_000  # lanes times products times periods, where flows take a linear program
NAMING_PRODUCTS = ("production", *(table.name for table in LANES))


def check(case: Case) -> Iterator[Finding]:
    gaps = [gap for name, *ends in lane_tables(case) for gap in missing_coordinates(case, tuple(ends), name)]
    yield from {(gap.table, gap.row, gap.column): gap for gap in gaps}.values()
    for table in ("plants", "warehouses"):
        if table in case.frames:
            yield from _disagreements(table, case.frames[table].assign(unit_cost=case.numbers(table, "unit_cost")))
            yield from _least_loads(case, table)
    yield from check_sites(case, serving_table(case))
    yield from _settings(case)
    yield from () if gaps else check_figures(case)
    yield from _labels(case)
    if "transfers" in case.frames:
        start, end = case.frames["transfers"]["from"], case.frames["transfers"]["to"]
        yield from flag(
            "transfers", "to", end, (start == end).to_numpy(), "The lane ends where it starts.", "Delete it."
        )
    if not is_transshipment(case) and (flows := count_flows(case)) > MOST_FLOWS:
        problem = (
            f"The case has {flows:,} lanes, counted once for each product and period; the limit is {MOST_FLOWS:,}."
        )
        yield Finding(problem, "Merge products, periods or customers, or list just the likely lanes.")


def _disagreements(table: str, frame: pd.DataFrame) -> Iterator[Finding]:
    """A site's levels share its place, unit cost and status."""
    for column in frame.filter(["lat", "lon", "x", "y", "unit_cost", "status"]):
        given = frame[frame[column].notna()]
        first = given.groupby("id")[column].transform("first")
        for row in given.index[given[column] != first]:
            problem = f"An earlier row of {given['id'][row]} has {first[row]}."
            remedy = "Rows with one id are the levels of one site: give them the same value, or another id."
            yield Finding(problem, remedy, table, row, column, str(given[column][row]))


def _least_loads(case: Case, table: str) -> Iterator[Finding]:
    if "min_load" in (frame := case.frames[table]):
        above = case.numbers(table, "min_load") > level_capacities(case, table)
        problem, remedy = "It is more than the row's capacity.", "Lower it, or raise the capacity."
        yield from flag(table, "min_load", frame["min_load"], above, problem, remedy)


def _settings(case: Case) -> Iterator[Finding]:
    def mistake(name: str, problem: str, remedy: str) -> Finding:
        return Finding(problem, remedy, "settings", None, name, amount(case.settings[name]))

    if case.settings["direct_rate"] is not None and "plants" not in case.frames:
        yield mistake(
            "direct_rate", "Direct lanes start at plants, and there are none.", "Add plants, or leave it out."
        )
    if case.settings["coverage_distance"] is None:
        if case.settings["coverage_share"]:
            remedy = "Give the distance within which this share is served, or leave the share out."
            yield mistake("coverage_share", "It has no coverage_distance.", remedy)
    else:
        for _, sources, targets in lane_tables(case):
            if targets == "customers" and not has_distances(case, sources, targets):
                problem = f"The distances from the {sources} to the customers are not known."
                yield mistake("coverage_distance", problem, "Give every place coordinates, or add the table distances.")
    if serving_table(case) == "warehouses" and any(name == "direct" for name, _, _ in lane_tables(case)):
        own = case.frames["customers"].filter(["max_distance"]).notna().any(axis=None)
        if (own or case.settings["max_distance"] is not None) and not has_distances(case, "plants", "customers"):
            problem = "max_distance holds for direct lanes too, but their distances are not known."
            yield Finding(problem, "Give the plants coordinates, or add the table distances.", "plants")


def _labels(case: Case) -> Iterator[Finding]:
    """Products and periods are named on every row of demand or on none, and are in their own tables, if any."""
    for column in ("product", "period"):
        home, named = f"{column}s", labels(case, column) != (None,)
        if named:
            cells = case.frames["demand"][column]
            remedy = f"Name the {column} on every row, or on none."
            yield from flag("demand", column, cells, cells.isna().to_numpy(), "It is blank.", remedy)
        for table in ("demand", *(NAMING_PRODUCTS if column == "product" else ())):
            if column not in case.frames.get(table, ()) or (cells := case.frames[table][column]).isna().all():
                continue
            if not named:
                remedy = "Add the table demand, with a column product."
                yield Finding("It names products, but the demand does not.", remedy, table, None, column)
            elif home in case.frames:
                known = case.ids(home)
                yield from unknown_ids(table, Column(column, "", refers=(home,)), cells, known, case.frames)[1]


def review(case: Case) -> Iterator[Finding | str]:
    """Notes on tables that have no bearing, and a question on products that may be misspelt."""
    frames = case.frames
    for column in ("product", "period"):
        if f"{column}s" in frames and labels(case, column) == (None,):
            yield f"The table {column}s is not used, as no table demand has a column {column}."
    if "products" not in frames:
        for table in (table for table in NAMING_PRODUCTS if "product" in frames.get(table, ())):
            if unknown := sorted(set(frames[table]["product"].dropna()) - set(labels(case, "product"))):
                choices = Choice("Correct the file"), Choice("Those rows do not count", {f"{table}.product": "product"})
                problem = f"There is no demand for {listed(unknown)}."
                yield Finding(problem, "", table, None, "product", kind="question", choices=choices)
    if "demand" in frames and "demand" in frames["customers"]:
        given = frames["customers"].set_index("id")["demand"].dropna()
        totals = frames["demand"].groupby("customer")["quantity"].sum().reindex(given.index, fill_value=0)
        if not np.allclose(given, totals):
            yield "customers: the column demand is not used, as the table demand replaces it."


def direct_lanes(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    """Move the rows of outbound that start at a plant. An id that a warehouse has too is the warehouse's."""
    if "warehouse" not in tables.get("outbound", ()) or "id" not in tables.get("plants", ()):
        return
    if "warehouses" not in tables:
        direct = tables.pop("outbound")
        yield "There are no warehouses, so outbound is read as direct: lanes from plants to customers."
    else:
        plants, warehouses = (set(as_text(tables[name].get("id", pd.Series()))) for name in ("plants", "warehouses"))
        moved = as_text(tables["outbound"]["warehouse"]).isin(plants - warehouses).to_numpy()
        if not moved.any():
            return
        direct, tables["outbound"] = tables["outbound"][moved], tables["outbound"][~moved]
        yield f"outbound: the {moved.sum():,} rows that start at a plant are read as direct lanes."
    direct = direct.rename(columns={"warehouse": "plant"})
    tables["direct"] = (
        by_row_number(pd.concat([tables["direct"], direct], ignore_index=True)) if "direct" in tables else direct
    )
