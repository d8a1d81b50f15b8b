"""Find the table in a sheet: its header, its rows, and the column that each heading means."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from workbench.io.reading.sheets import WIDE, Sheet, column_letters
from workbench.schema.cells import LISTED, as_text, cell_text, shown
from workbench.schema.columns import Table
from workbench.schema.findings import Finding
from workbench.schema.names import column_spellings, plain, without_unit
from workbench.schema.numerals import PADDING

SMALL = 20_000
TOP = 50  # filled rows among which the header is looked for


@dataclass
class Report:
    """What reading has to say."""

    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def blank_cells(grid: pd.DataFrame) -> np.ndarray:
    def blanks(cells: pd.Series) -> np.ndarray:
        if isinstance(cells.dtype, pd.StringDtype):
            return (cells.isna() | cells.str.strip(PADDING).eq("")).to_numpy()
        if cells.dtype != object:
            return cells.isna().to_numpy()
        return cells.isna().to_numpy() | np.array(
            [type(c) is str and not c.strip(PADDING) for c in cells.tolist()], bool
        )

    if grid.size < SMALL or grid.shape[1] > WIDE:  # one pass costs less than one for each column
        return blanks(pd.Series(grid.to_numpy(object).ravel(), dtype=object)).reshape(grid.shape)
    return np.array([blanks(cells) for _, cells in grid.items()], bool).T


def top_rows(sheet: Sheet) -> dict[int, list[str]]:
    """The first filled rows as text, by row number. A DataFrame's header is row 1."""
    if sheet.header is not None:
        return {1: list(sheet.header)}
    head = sheet.grid.head(4 * TOP)
    rows = {}
    for number, cells in zip(head.index, head.to_numpy(object, na_value="").tolist(), strict=True):
        if any(texts := [cell_text(cell).strip(PADDING) for cell in cells]):
            rows[number] = texts
        if len(rows) == TOP:
            break
    return rows


def find_header(sheet: Sheet, known: Callable[[list[str]], int]) -> tuple[int, list[str]]:
    """The row with most known headings; failing that, the first that is about as full as the fullest."""
    rows = top_rows(sheet)
    if not rows:
        return 0, []
    best = max(rows, key=lambda number: known(rows[number]))
    if known(rows[best]) < 2:
        filled = {number: sum(map(bool, cells)) for number, cells in rows.items()}
        best = next((number for number in rows if filled[number] > max(filled.values()) / 2), best)
    return best, rows[best]


def table_header(sheet: Sheet, table: Table) -> tuple[int, list[str], set[str]]:
    """The header's row and cells, and the columns that they name."""
    spellings = column_spellings(table)

    def named(cells: list[str]) -> set[str]:
        return {meaning[0] for cell in cells[:200] if (meaning := _meaning(cell, spellings))}

    row, header = find_header(sheet, lambda cells: len(named(cells)))
    return row, header, named(header)


def body_rows(sheet: Sheet, name: str, row: int, header: list[str], report: Report) -> pd.DataFrame:
    """The rows below the header, without empty rows, remarks and repeats of the header."""
    report.notes.extend(sheet.notes)
    if sheet.header is not None:
        first = 0 if sheet.header[0] else 1  # an index without a name fills no row
        return sheet.grid[~blank_cells(sheet.grid.iloc[:, first:]).all(axis=1)]
    body = sheet.grid.loc[row + 1 :]
    if body.empty:
        return body.head(0)
    blank = blank_cells(body)
    filled = (~blank).sum(axis=1)
    keep = filled > 0
    remarks = _remarks(body, blank, filled) if sum(map(bool, header)) > 1 else []
    keep[remarks] = False
    if remarks:
        report.notes.append(
            f"{name}: remarks or units are left out, in row {', '.join(map(str, body.index[remarks][:10]))}."
        )
    if headed := [position for position, cell in enumerate(header) if cell][:3]:
        keep &= ~np.all([body[position].eq(header[position]).to_numpy() for position in headed], axis=0)
    if sheet.origin != "workbook" and header:
        _report_overlong(sheet, name, row, body, ~blank & keep[:, None], report)
    return body if keep.all() else body[keep]


def _remarks(body: pd.DataFrame, blank: np.ndarray, filled: np.ndarray) -> list[int]:
    """A row of units below the header; and lone cells that are marked as remarks, or are words below a gap."""
    end = np.flatnonzero(filled > 1).max(initial=-1)
    gap = end + 1 + np.flatnonzero(filled[end + 1 :] == 0).min(initial=len(body))
    units = (
        filled[0] > 1 and blank[0, (~blank).any(axis=0).argmax()] and not re.search(r"\d", str(body.iloc[0].tolist()))
    )
    found = [0] if units and filled.max() > 2 else []
    for at in np.flatnonzero(filled == 1)[-LISTED:]:
        text = str(body.iloc[at, blank[at].argmin()]).strip()
        if re.match(r"[#*]+ |```|(?i:source|notes?):", text) or (at > gap and re.search(r"[^\W\d]\S* ", text)):
            found.append(int(at))
    return found


def _report_overlong(sheet: Sheet, name: str, row: int, body: pd.DataFrame, filled: np.ndarray, report: Report) -> None:
    """Lines with more cells than the header, whose values may all have slid to the right."""
    width = int(sheet.grid.loc[row].notna().sum())
    overlong = filled[:, width:].any(axis=1)
    remedy = (
        f"Put quotation marks round a cell that holds the delimiter {sheet.origin!r}, or give each column a heading."
    )
    for at in np.flatnonzero(overlong)[:LISTED]:
        cells = body.iloc[at].dropna()
        problem = f"The row has {len(cells)} cells, but the header has {width}."
        report.findings.append(
            Finding(problem, remedy, name, int(body.index[at]), None, shown(sheet.origin.join(cells)))
        )


def read_table(sheet: Sheet, table: Table, matches: Mapping[str, str], report: Report) -> pd.DataFrame:
    """The sheet's rows, under the table's column names. Other columns keep their headings.

    `matches` gives the column for a heading, or an empty name to leave it out.
    """
    row, header, _ = table_header(sheet, table)
    body = body_rows(sheet, table.name, row, header, report)
    names = _column_names(table, header, matches, report)
    for position in range(len(header)) if sheet.header is None else ():
        if not header[position] and pd.notna(sheet.grid.at[row, position]) and as_text(body[position]).ne("").any():
            report.notes.append(f"{table.name}: column {column_letters(position)} has no heading, and is not used.")
    own = {column.name for column in table.columns}
    for (number, position), fault in sheet.faults.items():
        if names.get(position) in own and number in body.index:
            report.findings.append(replace(fault, table=table.name, row=number, column=names[position]))
    frame = body[list(names)].set_axis(list(names.values()), axis=1)
    if "id" in own and "id" not in frame and "name" in frame:
        report.notes.append(f"{table.name}: there is no id column, so the names serve as ids.")
        frame = frame.assign(id=frame["name"])
    return frame


def _meaning(heading: str, spellings: Mapping[str, tuple[str, int]]) -> tuple[str, float] | None:
    if heading.startswith("_"):
        return None
    if unit_free := spellings.get(plain(heading)):
        return unit_free
    found = spellings.get(plain(without_unit(heading)))
    return found and (found[0], found[1] + 0.5)


def _column_names(table: Table, header: list[str], matches: Mapping[str, str], report: Report) -> dict[int, str]:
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
            unit = "; its unit is not converted" if rank % 1 else ""
            report.notes.append(f"{table.name}: '{header[position]}' is read as {column}{unit}.")
    taken = {column.name for column in table.columns}
    for position, heading in enumerate(header):
        if heading and position not in names and heading not in taken:
            names[position] = f"_{heading}" if matches.get(heading) == "" else heading
            taken.add(heading)
    return names
