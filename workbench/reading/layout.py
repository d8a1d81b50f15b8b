"""Find the rows of a table in a sheet, among empty rows, units and remarks."""

import re

import numpy as np
import pandas as pd

from workbench.core.errors import Finding
from workbench.reading.raw.sheets import WIDE, Sheet
from workbench.reading.report import Report
from workbench.schema.cells import LISTED, shown
from workbench.schema.numerals import PADDING

SMALL = 20_000  # cells below which a grid is treated as one array


def blank_cells(grid: pd.DataFrame) -> np.ndarray:
    def blanks(cells: pd.Series) -> np.ndarray:
        if isinstance(cells.dtype, pd.StringDtype):
            return (cells.isna() | cells.str.strip(PADDING).eq("")).to_numpy()
        if cells.dtype != object:
            return cells.isna().to_numpy()
        spaces = [type(cell) is str and not cell.strip(PADDING) for cell in cells.tolist()]
        return cells.isna().to_numpy() | np.array(spaces, bool)

    if grid.size < SMALL or grid.shape[1] > WIDE:  # one pass costs less than one for each column
        return blanks(pd.Series(grid.to_numpy(object).ravel(), dtype=object)).reshape(grid.shape)
    return np.array([blanks(cells) for _, cells in grid.items()], bool).T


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
        listed = ", ".join(map(str, body.index[remarks][:10]))
        report.notes.append(f"{name}: remarks or units are left out, in row {listed}.")
    if headed := [position for position, cell in enumerate(header) if cell][:3]:
        keep &= ~np.all([body[position].eq(header[position]).to_numpy() for position in headed], axis=0)
    if sheet.origin != "workbook" and header:
        _report_overlong(sheet, name, row, body, ~blank & keep[:, None], report)
    return body if keep.all() else body[keep]


def _remarks(body: pd.DataFrame, blank: np.ndarray, filled: np.ndarray) -> list[int]:
    """The positions of rows that hold no data.

    The first row may give units. A row with one cell is a remark if it starts like one, with `#` or `Source:`, or if
    it holds words and an empty row parts it from the table.
    """
    end = np.flatnonzero(filled > 1).max(initial=-1)
    gap = end + 1 + np.flatnonzero(filled[end + 1 :] == 0).min(initial=len(body))
    first_column = (~blank).any(axis=0).argmax()
    units = filled[0] > 1 and blank[0, first_column] and not re.search(r"\d", str(body.iloc[0].tolist()))
    found = [0] if units and filled.max() > 2 else []
    for at in np.flatnonzero(filled == 1)[-LISTED:]:
        text = str(body.iloc[at, blank[at].argmin()]).strip()
        if re.match(r"[#*]+ |```|(?i:source|notes?):", text) or (at > gap and re.search(r"[^\W\d]\S* ", text)):
            found.append(int(at))
    return found


def _report_overlong(sheet: Sheet, name: str, row: int, body: pd.DataFrame, filled: np.ndarray, report: Report) -> None:
    """Report lines with more cells than the header. A stray delimiter may have shifted their values to the right."""
    width = int(sheet.grid.loc[row].notna().sum())
    overlong = filled[:, width:].any(axis=1)
    remedy = (
        f"Put quotation marks round a cell that holds the delimiter {sheet.origin!r}, or give each column a heading."
    )
    for at in np.flatnonzero(overlong)[:LISTED]:
        cells = body.iloc[at].dropna()
        problem = f"The row has {len(cells)} cells, but the header has {width}."
        line = shown(sheet.origin.join(cells))
        report.findings.append(Finding(problem, remedy, name, int(body.index[at]), None, line))
