"""A result or a study as tables, and the words that a report or a workbook opens with."""

import math

import pandas as pd

from workbench.core.distances import coordinates, place_tables, units
from workbench.core.plan import Place, Record, unmet_totals
from workbench.core.result import Result, facts, labelled, objective_name
from workbench.core.tables import TEXT
from workbench.export.files import csv_bytes, pairs, workbook_bytes
from workbench.models.sites.one_off import existing_sites
from workbench.plots.style import label, number
from workbench.studies.planning.summary import detail_sentences, recommendation, sources
from workbench.studies.scenarios.what_if import WhatIf
from workbench.studies.study import Study
from workbench.studies.words import asked, capital, figure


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
        tables[name] = _flat(table)
        tables |= {name: rows for name, rows in _unrolled(table).items() if name not in tables}
    if result.case.spec.has_places:
        tables["places"] = pd.DataFrame(place_records(result))
    if result.front:
        tables["front"] = pd.DataFrame(point.figures for point in result.front)
    tables |= {name: pairs(sections[name]) for name in ("parameters", "settings")}
    return {**tables, "trace": result.trace.dropna(axis="columns", how="all")}


def place_records(result: Result) -> list[Record]:
    """Every place of the case and the plan: where it is, whether the plan uses it, and the sites that serve it."""
    case = result.case
    network = case.problem.network(result.plan)
    served = sources(network)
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
                "served_by": ", ".join(sorted({site.id for site in served.get(place, ())})) or None,
                **({"existing": place.id in today[place.table] if place.table in today else None} if today else {}),
                **({"unmet": unmet.get(place.id) if place.table == "customers" else None} if unmet else {}),
            }
        )
    return records


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """With each list, such as a route's stops, as one text."""
    lists = table.loc[:, table.dtypes.eq(object)]
    return table.assign(**lists.map(lambda cell: ", ".join(map(str, cell)) if isinstance(cell, list) else cell))


def _unrolled(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A table for each list of ids, such as stops. It has a row for each id, which repeats the earlier columns."""
    tables = {}
    for position, (name, cells) in enumerate(table.items()):
        if len(cells) and isinstance(cells.iloc[0], list) and isinstance(cells.explode().iloc[0], str):
            rows = table.iloc[:, : position + 1].explode(name).astype({name: TEXT}).rename(columns={name: "id"})
            rows.insert(position, "position", rows.groupby(level=0).cumcount() + 1)
            tables[str(name)] = rows
    return tables


def headline(result: Result) -> dict[str, str]:
    """The main figures in words. Sums of money from a thousand up have no decimals."""
    rounded = figure if "currency" in units(result.case) else number
    figures = {objective_name(result.case): rounded(result.objective)}
    if result.status == "optimal":
        figures["Status"] = "Optimal as asked" if asked(result.case) else "Proved optimal"
    elif result.gap is not None and result.gap < float("inf"):
        figures["Gap to bound"] = f"{result.gap:.2%}"
    else:
        figures["Status"] = "Feasible"
    for name, value in labelled(result)[1].items():
        figures[label(name)] = f"{value:.1%}" if name.startswith("share") else rounded(value)
    return figures


def result_workbook(result: Result) -> bytes:
    """The rows for people stand above those for programs, whose names start with a small letter."""
    sentences = {"Recommendation": recommendation(result), "Details": " ".join(detail_sentences(result)) or None}
    lead = {"Question": " ".join(asked(result.case)) or None} | sentences
    lead |= {capital(name): words for name, words in headline(result).items()}
    tables = result_tables(result)
    tables["summary"] = pd.concat([pairs(lead), tables["summary"]], ignore_index=True)
    return workbook_bytes(tables, opening="summary")


def study_tables(study: Study) -> dict[str, pd.DataFrame]:
    """The study's tables, and last, so that those keep their places for programs, what it says in words."""
    rows = [*(("Question", text) for text in study.question), ("Conclusion", study.conclusion)]
    rows += [*(("Warning", text) for text in study.warnings), *(("Note", text) for text in study.notes)]
    rows.append(("Study", study.account))
    if isinstance(study, WhatIf):
        rows += study.definitions.iloc[1:].itertuples(index=False)
    return {**study.tables, "conclusion": pd.DataFrame(rows, columns=["name", "value"], dtype=object)}
