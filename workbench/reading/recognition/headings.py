"""Find a sheet's header, and decide which column each heading means: by its words, and then by its cells."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from workbench.core.errors import Finding
from workbench.core.tables import Column, Table
from workbench.reading.layout import body_rows
from workbench.reading.raw.sheets import Sheet, column_letters
from workbench.reading.recognition.synonyms import GUESS, spellings
from workbench.reading.recognition.towns import with_towns
from workbench.reading.report import Report
from workbench.schema.cells import as_text
from workbench.schema.clock import heading_unit, in_unit
from workbench.schema.contents import MOST, fits, holds_amounts, share_known
from workbench.schema.names import without_unit


class Header(NamedTuple):
    row: int
    cells: list[str]
    columns: dict[str, int]  # those of the table that the cells name, with their positions


def table_header(sheet: Sheet, table: Table) -> Header:
    """The row that names most of the table's columns. If none names two, the first that is over half full."""
    meaning = spellings(table).meaning
    headers = []
    for row, cells in sheet.top_rows.items():
        found = [(meant.rank, at, meant.column) for at, cell in enumerate(cells[:200]) if (meant := meaning(cell))]
        headers.append(Header(row, cells, {column: at for _, at, column in sorted(found, reverse=True)}))
    best = max(headers, key=lambda header: len(header.columns), default=Header(0, [], {}))
    if len(best.columns) >= 2:
        return best
    filled = [sum(map(bool, header.cells)) for header in headers]
    return next((header for header, count in zip(headers, filled, strict=True) if count > max(filled) / 2), best)


def read_table(
    sheet: Sheet, table: Table, found: Header, matches: Mapping[str, str], ids: Mapping[str, set[str]], report: Report
) -> pd.DataFrame:
    """The sheet's rows, under the table's column names. Other columns keep their headings.

    `matches` gives the column for a heading, or an empty name to leave it out. `ids` are those of the other tables.
    """
    row, header, _ = found
    body = body_rows(sheet, table.name, row, header, report)
    names = _Naming(table, header, body, ids, report).names(matches)
    for position in range(len(header)) if sheet.header is None else ():
        unnamed = not header[position] and position not in names and pd.notna(sheet.grid.at[row, position])
        if unnamed and as_text(body[position]).ne("").any():
            remarks = report.warnings if holds_amounts("", body[position]) else report.notes
            remarks.append(f"{table.name}: column {column_letters(position)} has no heading, and is not used.")
    for (number, position), fault in sheet.faults.items():
        if names.get(position) in table.names and number in body.index:
            report.findings.append(replace(fault, table=table.name, row=number, column=names[position]))
    frame = body[list(names)].set_axis(list(names.values()), axis=1)
    for position, name in names.items():
        if name in table.names:
            report.headings[table.name, name] = header[position]
            if table.column(name).hours and (unit := heading_unit(header[position])):
                frame[name] = [in_unit(cell, unit) for cell in frame[name].tolist()]
    if "town" in table.names:
        frame = with_towns(table, frame, report)
    if "id" in table.names and "id" not in frame and "name" in frame:
        report.notes.append(f"{table.name}: there is no id column, so the names serve as ids.")
        frame = frame.assign(id=frame["name"])
    return frame


@dataclass
class _Naming:
    """Gives the columns of one sheet their names."""

    table: Table
    header: list[str]
    body: pd.DataFrame
    ids: Mapping[str, set[str]]
    report: Report

    def names(self, matches: Mapping[str, str]) -> dict[int, str]:
        """The name at each position. A match by hand beats any heading, and a heading beats a guess from the cells."""
        meaning = spellings(self.table).meaning
        claims: dict[str, list[tuple[float, int]]] = {}
        for position, heading in enumerate(self.header):
            column, rank = (matches[heading], -1.0) if heading in matches else meaning(heading) or ("", 0.0)
            if column and (rank < GUESS or (self.report.guessing and self._fits(self.table.column(column), position))):
                claims.setdefault(column, []).append((rank, position))
        if any(rank < GUESS for rank, _ in claims.get("name", ())):  # those names serve as ids
            claims["id"] = [claim for claim in claims.get("id", ()) if claim[0] < GUESS]
        names = {at: column for column, rivals in claims.items() if (at := self._winner(column, rivals)) is not None}
        for wanted in self.table.required_names if self.report.guessing else ():
            if wanted not in names.values():
                free = [at for at, text in enumerate(self.header) if at not in names and text not in matches]
                free = [at for at in free if not self.header[at].startswith("_")]
                self._by_cells(self.table.column(wanted), free, names)
        taken = set(self.table.names)
        for position, heading in enumerate(self.header):
            if heading and position not in names and heading not in taken:
                names[position] = f"_{heading}" if matches.get(heading) == "" else heading
                taken.add(heading)
        return names

    def _fits(self, column: Column, position: int) -> bool:
        cells = self.body[position]
        if column.refers and (known := {key for name in column.refers for key in self.ids.get(name, ())}):
            return share_known(as_text(cells.head(MOST)), known) > 0.5
        return fits(column, cells)

    def _winner(self, name: str, claims: list[tuple[float, int]]) -> int | None:
        """The position whose heading is closest. Of two guesses that are as close, neither is taken."""
        if not claims:
            return None
        (rank, position), *others = sorted(claims)
        column, heading = self.table.column(name), self.header[position]
        tied = bool(others) and others[0][0] == rank
        if rank >= GUESS:
            if tied and column.kind == "number":
                return None
            self.report.guess(f"{self.table.name}: '{heading}' is read as {name}.")
        elif tied:
            problem = f"Two columns give it: '{heading}' and '{self.header[others[0][1]]}'."
            self.report.findings.append(Finding(problem, "Delete or rename one of them.", self.table.name, None, name))
        elif rank > 0 and column.kind == "number":
            has_unit = without_unit(heading) != heading
            if has_unit or (rank >= 2 and name not in ("lat", "lon")):
                unit = "; its unit is not converted" if has_unit and not column.hours else ""
                self.report.notes.append(f"{self.table.name}: '{heading}' is read as {name}{unit}.")
        return position

    def _by_cells(self, column: Column, free: list[int], names: dict[int, str]) -> None:
        """Name a column that no heading names, if its cells leave little doubt."""
        if column.name == "id":
            first = next((at for at in range(len(self.header)) if self.header[at]), None)
            texts = [] if {"name", "town"} & set(names.values()) else [at for at in free if at <= (first or 0)]
            fitting = [at for at in texts if self._tells_rows_apart(at)][-1:]
        elif column.refers:
            fitting = [at for at in free if self.ids.keys() & set(column.refers) and self._fits(column, at)][:1]
        else:
            fitting = [at for at in free if self.table.holds_pairs and holds_amounts(self.header[at], self.body[at])]
        if len(fitting) == 1:
            names[at := fitting[0]] = column.name
            heading = f"'{self.header[at]}'" if self.header[at] else f"column {column_letters(at)}"
            doubt = " It is the only column that could be. Rename it if that is right." * (column.kind == "number")
            self.report.guess(f"{self.table.name}: {heading} is read as {column.name}.{doubt}", doubtful=bool(doubt))

    def _tells_rows_apart(self, position: int) -> bool:
        text = as_text(self.body[position])
        return text.ne("").all() and text.is_unique and not holds_amounts(self.header[position], text)
