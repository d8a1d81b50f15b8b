"""A result as tables, for workbooks and CSV files."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from workbench.core.distances import coordinates, place_tables, units
from workbench.core.plan import Place, Record, unmet_totals
from workbench.core.result import Result, facts
from workbench.core.tables import TEXT
from workbench.export.files import zip_bytes
from workbench.export.spreadsheets import csv_bytes
from workbench.models.sites.one_off import existing_sites
from workbench.studies.words import asked


def result_zip(result: Result) -> bytes:
    return zip_bytes(csv_files(result_tables(result)))


def csv_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    return {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}


def plan_csv(result: Result) -> bytes:
    """The whole plan in one table, whose first column names the part that each row belongs to."""
    rows: list[Record] = []
    for name, part in result.plan.records.items():
        rows += [{"table": name, **row} for row in (part if isinstance(part, list) else [{name: part}])]
    rows += [{"table": "warnings", "warning": text} for text in result.warnings]
    return csv_bytes(_flat(pd.DataFrame(rows)))


def result_tables(result: Result) -> dict[str, pd.DataFrame]:
    """All that a result holds, with the most important tables first."""
    sections = facts(result)
    summary = {**sections["outcome"], **sections["figures"], **units(result.case), **sections["run"]}
    summary["question"] = " ".join(asked(result.case)) or None
    tables = {"summary": pairs(summary, result.notes, result.warnings)}
    tables["breakdown"] = pairs(result.breakdown)
    for name, table in result.plan.tables.items():
        tables |= {name: _flat(table), **_unrolled(table)}
    if result.case.spec.has_places:
        tables["places"] = pd.DataFrame(place_records(result))
    if result.front:
        tables["front"] = pd.DataFrame(point.figures for point in result.front)
    tables |= {name: pairs(sections[name]) for name in ("parameters", "settings")}
    return {**tables, "trace": result.trace.dropna(axis="columns", how="all")}


def pairs(values: Mapping[str, Any], notes: tuple[str, ...] = (), warnings: tuple[str, ...] = ()) -> pd.DataFrame:
    rows = [(name, value) for name, value in values.items() if value is not None]
    rows += [("warning", text) for text in warnings] + [("note", text) for text in notes]
    return pd.DataFrame(rows, columns=["name", "value"], dtype=object)


def place_records(result: Result) -> list[Record]:
    """Every place of the case and the plan: where it is, whether the plan uses it, and the sites that serve it."""
    case = result.case
    network = case.problem.network(result.plan)
    sources: dict[Place, set[str]] = defaultdict(set)
    for (source, *stops), *_ in network.links:
        for stop in set(stops) - {source}:
            sources[stop].add(source.id)
    used = {*network.sites, *(place for link in network.links for place in link.path)}
    rows = {
        Place(table, row["id"]): row
        for table in place_tables(case)
        for row in case.frames[table].drop_duplicates("id").to_dict("records")
    }
    rows = {**network.added, **rows}
    columns = {column for row in rows.values() for column in row}
    given = [name for name in ("name", *(coordinates(case) or ()), "demand") if name in columns]
    today, unmet = existing_sites(case), unmet_totals(result.plan)
    records = []
    for place, row in rows.items():
        load, capacity = network.sites.get(place, (None, math.inf))
        records.append(
            {
                **place._asdict(),
                **{name: None if pd.isna(row.get(name)) else row[name] for name in given},
                "used": place in used,
                "load": None if load is None else float(load),
                "capacity": float(capacity) if math.isfinite(capacity) else None,
                "served_by": ", ".join(sorted(sources[place])) or None,
                **({"existing": place.id in today[place.table] if place.table in today else None} if today else {}),
                **({"unmet": unmet.get(place.id) if place.table == "customers" else None} if unmet else {}),
            }
        )
    return records


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """With each list, such as a route's stops, as one text."""
    lists = table.loc[:, table.dtypes.eq(object)]
    texts = {name: lists[name].map(lambda cell: ", ".join(cell) if isinstance(cell, list) else cell) for name in lists}
    return table.assign(**texts)


def _unrolled(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A table for each column of lists, such as stops. It has a row for each id, which repeats the earlier columns."""
    tables = {}
    for position, (name, cells) in enumerate(table.items()):
        if len(cells) and isinstance(cells.iloc[0], list):
            rows = table.iloc[:, : position + 1].explode(name).astype({name: TEXT}).rename(columns={name: "id"})
            rows.insert(position, "position", rows.groupby(level=0).cumcount() + 1)
            tables[str(name)] = rows
    return tables
