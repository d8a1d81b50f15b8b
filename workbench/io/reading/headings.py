"""Find a sheet's header, and decide which column each heading means."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from workbench.io.reading.layout import body_rows
from workbench.io.reading.raw.sheets import Sheet, column_letters
from workbench.io.reading.report import Report
from workbench.io.reading.synonyms import column_spellings
from workbench.schema.cells import as_text
from workbench.schema.clock import heading_unit, in_unit
from workbench.schema.columns import Table
from workbench.schema.findings import Finding
from workbench.schema.names import plain, without_unit


class Header(NamedTuple):
    row: int
    cells: list[str]
    columns: set[str]  # those of the table that the cells name


def table_header(sheet: Sheet, table: Table) -> Header:
    """The row that names most of the table's columns. If none names two, the first that is over half full."""
    spellings = column_spellings(table)
    headers = [
        Header(row, cells, {meaning[0] for cell in cells[:200] if (meaning := _meaning(cell, spellings))})
        for row, cells in sheet.top_rows.items()
    ]
    best = max(headers, key=lambda header: len(header.columns), default=Header(0, [], set()))
    if len(best.columns) >= 2:
        return best
    filled = [sum(map(bool, header.cells)) for header in headers]
    return next((header for header, count in zip(headers, filled, strict=True) if count > max(filled) / 2), best)


def read_table(sheet: Sheet, table: Table, found: Header, matches: Mapping[str, str], report: Report) -> pd.DataFrame:
    """The sheet's rows, under the table's column names. Other columns keep their headings.

    `matches` gives the column for a heading, or an empty name to leave it out.
    """
    row, header, _ = found
    body = body_rows(sheet, table.name, row, header, report)
    names = _column_names(table, header, matches, report)
    for position in range(len(header)) if sheet.header is None else ():
        if not header[position] and pd.notna(sheet.grid.at[row, position]) and as_text(body[position]).ne("").any():
            report.notes.append(f"{table.name}: column {column_letters(position)} has no heading, and is not used.")
    for (number, position), fault in sheet.faults.items():
        if names.get(position) in table.names and number in body.index:
            report.findings.append(replace(fault, table=table.name, row=number, column=names[position]))
    frame = body[list(names)].set_axis(list(names.values()), axis=1)
    for position, name in names.items():
        if name in table.names and table.column(name).hours and (unit := heading_unit(header[position])):
            frame[name] = [in_unit(cell, unit) for cell in frame[name].tolist()]
    if "id" in table.names and "id" not in frame and "name" in frame:
        report.notes.append(f"{table.name}: there is no id column, so the names serve as ids.")
        frame = frame.assign(id=frame["name"])
    return frame


def _meaning(heading: str, spellings: Mapping[str, tuple[str, int]]) -> tuple[str, float] | None:
    """The column that a heading means, and its rank. A heading with a unit ranks 0.5 behind one without."""
    if heading.startswith("_"):
        return None
    if unit_free := spellings.get(plain(heading)):
        return unit_free
    found = spellings.get(plain(without_unit(heading)))
    return found and (found[0], found[1] + 0.5)


def _column_names(table: Table, header: list[str], matches: Mapping[str, str], report: Report) -> dict[int, str]:
    """The name of the column at each position. A match by hand beats any heading."""
    spellings = column_spellings(table)
    claims: dict[str, list[tuple[float, int]]] = {}
    for position, heading in enumerate(header):
        meaning = (matches[heading], -1) if heading in matches else _meaning(heading, spellings)
        if meaning and meaning[0]:
            claims.setdefault(meaning[0], []).append((meaning[1], position))
    names: dict[int, str] = {}
    for column, claimants in claims.items():
        (rank, position), *others = sorted(claimants)
        names[position] = column
        if others and others[0][0] == rank:
            problem = f"Two columns give it: '{header[position]}' and '{header[others[0][1]]}'."
            report.findings.append(Finding(problem, "Delete or rename one of them.", table.name, None, column))
        elif rank % 1 or (rank >= 2 and table.column(column).kind == "number" and column not in ("lat", "lon")):
            unit = "; its unit is not converted" if rank % 1 and not table.column(column).hours else ""
            report.notes.append(f"{table.name}: '{header[position]}' is read as {column}{unit}.")
    taken = set(table.names)
    for position, heading in enumerate(header):
        if heading and position not in names and heading not in taken:
            names[position] = f"_{heading}" if matches.get(heading) == "" else heading
            taken.add(heading)
    return names
