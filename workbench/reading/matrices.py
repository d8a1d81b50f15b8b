"""Lane and distance tables that are laid out as a matrix, with ids along the top and down the side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.errors import Finding
from workbench.core.tables import Table
from workbench.reading.layout import blank_cells, body_rows
from workbench.reading.raw.sheets import Sheet, column_letters
from workbench.reading.recognition.synonyms import spellings
from workbench.reading.report import Report
from workbench.schema.cells import as_text
from workbench.schema.contents import share_known
from workbench.schema.names import plain
from workbench.schema.numerals import read_numbers, split_cells
from workbench.schema.text import TEXT

_REMARKS = ("remark", "note", "comment")
NO_LANE = ("-", "--", "---", "–", "—", "−", "x", "×", "n/a", "n.a.", "na", "none", "no", "inf", "∞")


@dataclass(frozen=True)
class Matrix:
    """A matrix as a table of pairs. The table's index numbers the cells, and `locate` says where each was."""

    table: Table
    pairs: pd.DataFrame
    header: list[str]

    def locate(self, finding: Finding) -> Finding:
        if finding.table != self.table.name or finding.row is None:
            return finding
        row, position = divmod(finding.row, len(self.header))
        if finding.column == self.table.columns[2].name:
            remedy = f"{finding.remedy} A blank cell leaves the pair out."
            return replace(finding, row=row, column=self.header[position], remedy=remedy)
        on_top = finding.value == self.header[position]
        return replace(finding, row=None if on_top else row, column=column_letters(position) if on_top else None)


def matrix_title(sheet: Sheet, starts: set[str], ends: set[str]) -> str | None:
    """The words above and in the corner of a matrix between these ids, or None if the sheet is no such matrix."""
    row, header = _header(sheet, starts | ends)
    first = next((at for at, cell in enumerate(header) if at and _whole(cell) in starts | ends), 0)
    below = sheet.sample(row)
    for side in range(first):
        for down, across in ((starts, ends), (ends, starts)):
            if min(share_known(below[side], down), share_known(header[first:], across)) > 0.5:
                above = [cell for number, cells in sheet.top_rows.items() if number < row for cell in cells]
                return " ".join([*above, *header[:first]])
    return None


def without_closed_lanes(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """The pairs without those that have a dash, x or n/a for their number."""
    name = table.columns[2].name
    if name not in frame or table.column(name).kind != "number":
        return frame
    closed = split_cells(frame[name])[1].str.lower().isin(NO_LANE).to_numpy()
    return frame[~closed].copy() if closed.any() else frame


def read_matrix(sheet: Sheet, table: Table, ids: Mapping[str, set[str]], report: Report) -> Matrix | None:
    """None if the sheet is no matrix. A blank cell is a pair left out."""
    starts, ends = ({key for name in end.refers for key in ids.get(name, ())} for end in table.columns[:2])
    known = starts | ends
    row, header = _header(sheet, known)
    if not header:
        return None
    first = next(at for at, cell in enumerate(header) if at and _whole(cell) in known)
    body = body_rows(sheet, table.name, row, header, report)
    side = max(reversed(range(first)), key=lambda at: _count(as_text(body[at]), known))
    labels = as_text(body[side])
    columns = [at for at in range(side + 1, len(header)) if header[at] and (at >= first or plain(header[at]) != "name")]
    columns = [at for at in columns if header[at] in known or plain(header[at]) not in _REMARKS]
    top = [header[at] for at in columns]
    if not _count(labels, known) or 2 * labels.nunique() <= len(labels):
        return None
    transposed = _is_transposed(table, header[side], labels, top, (starts, ends), report)
    _report_repeats(table, labels, top, report)
    cells = body[columns].loc[~labels.duplicated().to_numpy(), ~pd.Index(top).duplicated()]
    pairs = _pairs(table, cells, labels[cells.index], header, transposed)
    for (number, position), fault in sheet.faults.items():
        if number * len(header) + position in pairs.index:
            report.findings.append(replace(fault, table=table.name, row=number, column=header[position]))
    report.headings[table.name, table.columns[2].name] = f"{sheet.name} {header[side]}".strip()
    return Matrix(table, pairs, header)


def _pairs(table: Table, cells: pd.DataFrame, labels: pd.Series, header: list[str], transposed: bool) -> pd.DataFrame:
    filled = ~blank_cells(cells)
    positions, side = cells.columns.to_numpy(), labels.to_numpy(object)
    top = np.array(header, object)[positions]
    if table.columns[0].refers == table.columns[1].refers:  # from a place to itself, people write 0, - or nothing
        down, across = np.nonzero(side[:, None] == top)
        own = read_numbers(pd.Series(cells.to_numpy(object)[down, across], dtype=object), table.columns[2]).values()
        filled[down, across] = (own > 0) & (table.columns[2].name == "distance")  # two tables may share an id
    remedy = "Leave out pairs that are not needed."
    limits.at_most(int(filled.sum()), limits.LANES, f"filled cells in {table.name}", remedy)
    down, across = np.nonzero(filled)
    ends = [pd.array(side, TEXT)[down], pd.array(top, TEXT)[across]]
    values = [*(ends[::-1] if transposed else ends), cells.to_numpy()[down, across]]
    index = pd.Index(cells.index.to_numpy()[down] * len(header) + positions[across], name="row")
    return pd.DataFrame({column.name: cells for column, cells in zip(table.columns, values, strict=False)}, index)


def _is_transposed(
    table: Table, corner: str, side: pd.Series, top: list[str], ids: tuple[set[str], set[str]], report: Report
) -> bool:
    """Whether the rows are the ends of the pairs rather than their starts. The ids decide, or else the corner cell."""
    start, end = table.key
    straight, transposed = _count(side, ids[0]) + _count(top, ids[1]), _count(side, ids[1]) + _count(top, ids[0])
    if straight != transposed:
        return transposed > straight
    meant = (spellings(table).meaning(corner.replace("\\", "/").split("/")[0]) or ("",))[0]
    if meant not in table.key and table.columns[0].refers != table.columns[1].refers:
        problem = f"The ids do not show whether a row of the matrix is a {start} or a {end}."
        report.findings.append(Finding(problem, f"Write {start} or {end} in its top left cell.", table.name))
    return meant == end


def _report_repeats(table: Table, side: pd.Series, top: list[str], report: Report) -> None:
    for row, label in side[side.duplicated()].items():
        problem = "The matrix has this row twice." if label else "The row has no id."
        report.findings.append(Finding(problem, "Keep one row for each id.", table.name, int(row), None, label or None))
    for label in pd.Index(top)[pd.Index(top).duplicated()]:
        report.findings.append(Finding("The matrix has this column twice.", "Keep one.", table.name, None, label))


def known_ids(frames: Mapping[str, pd.DataFrame], tables: Iterable[str]) -> dict[str, set[str]]:
    """The ids of each of these tables that has been read, and its names, which may stand for them."""
    labels = {name: frames[name].filter(["id", "name"]) for name in tables if "id" in frames.get(name, ())}
    return {
        name: {_whole(key) for label in frame for key in as_text(frame[label]) if key} for name, frame in labels.items()
    }


def _whole(label: str) -> str:
    return label.removesuffix(".0")


def _count(labels: Iterable[str], known: set[str]) -> int:
    return sum(_whole(label) in known for label in labels)


def _header(sheet: Sheet, known: set[str]) -> tuple[int, list[str]]:
    """The first row in which most cells are ids, if only titles stand above it."""
    rows = sheet.top_rows
    fullest = max((sum(map(bool, cells)) for cells in rows.values()), default=0)
    for row, cells in rows.items():
        labels = [cell for cell in cells if cell]
        corner = bool(labels) and _whole(labels[0]) not in known
        if 2 * _count(cells[1:], known) > len(labels) - corner:
            return row, cells
        if len(labels) == fullest:
            break
    return 0, []
