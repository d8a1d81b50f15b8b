"""A sheet is a grid of cells as a CSV file, a DataFrame or a workbook holds it, before its meaning is known."""

import csv
import io
import re
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.arrays import Flags
from workbench.core.errors import Finding, InputError
from workbench.core.tables import TEXT, folded
from workbench.core.validation.cells import PADDING, cell_text
from workbench.reading.meanings.words import is_heading

ROADS = "_roads"  # the sheet in which a saved case keeps the shapes of its roads
SMALL = 20_000  # cells below which a grid is worked on as one array
WIDE = 100  # columns from which it is too
FORMULA_LIKE = r"'*[=+\-@]"  # the start of a CSV cell that a spreadsheet would run, after any guarding apostrophes
DELIMITERS = "\t;|,"  # the first wins a tie, so those that are rare in ordinary text come first
_HEADINGS = {"id", "name", "value", "demand", "capacity", "fixedcost", "unitcost", "distance", "model", "lat", "x"}
_SAMPLE = 100_000  # characters in which the delimiter is looked for


@dataclass(frozen=True, eq=False)
class Sheet:
    """The grid's index is the row number that the user sees, and its columns count from 0.

    In a CSV file's grid, the cells past the end of a short line are missing rather than empty.
    """

    name: str
    grid: pd.DataFrame
    origin: str  # "workbook", "DataFrame" or the delimiter; sheets of one origin are assumed to write numbers alike
    header: tuple[str, ...] | None = None  # only for a large DataFrame, whose grid is without it
    faults: dict[tuple[int, int], Finding] = field(default_factory=dict)  # errors and unsaved formulas, by position
    hidden: bool = False
    notes: tuple[str, ...] = ()


def column_letters(position: int) -> str:
    """A column as a spreadsheet names it: 0 is A."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def text_of(cell: object) -> str:
    """A cell's words, with one space between them."""
    return "" if pd.isna(cell) is True else " ".join(cell_text(cell).strip(PADDING).split())


def blank_cells(grid: pd.DataFrame) -> Flags:
    def blanks(cells: pd.Series) -> Flags:
        if isinstance(cells.dtype, pd.StringDtype):
            return (cells.isna() | cells.str.strip(PADDING).eq("")).to_numpy()
        if cells.dtype != object:
            return cells.isna().to_numpy()
        spaces = [type(cell) is str and not cell.strip(PADDING) for cell in cells.tolist()]
        return cells.isna().to_numpy() | np.array(spaces, bool)

    if all(kind.kind in "iuf" for kind in grid.dtypes):
        return grid.isna().to_numpy(bool)
    if grid.size < SMALL or grid.shape[1] > WIDE:  # one pass costs less than one for each column
        return blanks(pd.Series(grid.to_numpy(object).ravel(), dtype=object)).reshape(grid.shape)
    return np.array([blanks(cells) for _, cells in grid.items()], bool).T


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """A DataFrame as its CSV file would be. An index without a name counts only where it labels a matrix or is text."""
    index, header = frame.index, [re.sub(r"^Unnamed: \d+$", "", text_of(heading)) for heading in frame.columns]
    numbered = index.name == "row" and index.dtype.kind == "i" and index.is_monotonic_increasing
    is_matrix = not any(map(is_heading, header)) and all(kind.kind in "iuf" for kind in frame.dtypes)
    are_ids = is_matrix and not index.equals(pd.RangeIndex(len(frame)))
    levels = [] if numbered else [index.get_level_values(level) for level in range(index.nlevels)]
    levels = [own for own in levels if (own.name not in frame if own.name else own.dtype.kind not in "iu" or are_ids)]
    columns = [*levels, *(cells for _, cells in frame.items())]
    rows = index if numbered and index.is_unique else pd.RangeIndex(2, len(frame) + 2, name="row")
    grid = pd.DataFrame(dict(enumerate(cells.array for cells in columns)), index=rows)
    header = [*(text_of(level.name) for level in levels), *header]
    if grid.size >= SMALL and any(header[1:]):  # its columns keep their types, for speed
        return Sheet(name, grid, "DataFrame", header=tuple(header))
    if levels or not frame.columns.equals(pd.RangeIndex(frame.shape[1])):
        top = pd.DataFrame([header], pd.Index([rows.min() - 1 if len(rows) else 1], name="row"), dtype=object)
        grid = pd.concat([top, grid.astype(object)])
    return Sheet(name, grid, "DataFrame")


def csv_sheet(name: str, text: str) -> Sheet:
    text = text.lstrip("\ufeff").rstrip("\x00\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name} is not text: line {line} holds a zero byte. Save it as CSV or as a workbook.")
    declared = re.match(r'"?sep=([^\n])"?[,;\t ]*\n', text, re.IGNORECASE)
    if declared:
        text = "\n" + text[declared.end() :]
    delimiter = declared[1] if declared else _delimiter(text)
    lines, breaks = text.count("\n") + (not text.endswith("\n")), text.count(delimiter)
    limits.at_most(lines, limits.LANES + 1000, f"lines in {name}", "Leave out pairs that will never be used.")
    limits.at_most(lines + breaks, limits.CELLS, f"cells in {name}", "Leave out what the case does not need.")
    grid = _grid(name, text, delimiter)
    grid.index = pd.RangeIndex(1, len(grid) + 1, name="row")
    if 0 < len(grid) < lines:
        _refuse_open_quote(name, grid, delimiter)
    if re.search("'[=+@-]", text) or '="' in text:
        grid = grid.apply(_unguarded)
    return Sheet(name, grid, delimiter)


def _delimiter(text: str) -> str:
    """The delimiter that gives most known headings. In a tie, the one that splits most lines."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = list(islice(csv.reader(io.StringIO(text[:_SAMPLE]), delimiter=delimiter, skipinitialspace=True), 50))
        split = [row for row in rows if len(row) > 1]
        return max((len(_HEADINGS & set(map(folded, row[:20]))) for row in split[:10]), default=0), len(split)

    return max((mark for mark in DELIMITERS if mark in text[:_SAMPLE]), key=merit, default=",")


def _grid(name: str, text: str, delimiter: str) -> pd.DataFrame:
    """The cells are gathered in one list, as a list for each of a million rows keeps the garbage collector busy."""
    cells: list[str] = []
    widths: list[int] = []
    try:
        for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True):
            cells += row
            widths.append(len(row))
    except csv.Error:
        remedy = "Close any quotation mark that is left open."
        raise InputError(f"Row {len(widths) + 1} of {name} has a cell that is too long to be meant. {remedy}") from None
    width = max(widths, default=0)
    remedy = "Delete the cells far to the right of the table."
    limits.at_most(len(widths) * width, limits.CELLS, f"cells in {name}", remedy)
    grid = np.full((len(widths), width), None)
    grid[np.arange(width) < np.array(widths)[:, None]] = np.fromiter(cells, object, len(cells))
    return pd.DataFrame(grid, dtype=TEXT if width <= WIDE else object)


def _refuse_open_quote(name: str, grid: pd.DataFrame, delimiter: str) -> None:
    """A quotation mark that is never closed swallows the following rows without any other sign."""
    breaks = max(int(grid.notna().sum(axis=1).median()) - 1, 1)
    for _, column in grid.items():
        cells = column.astype(TEXT)
        swallowing = cells.str.contains("\n", na=False) & (cells.str.count(re.escape(delimiter)) >= breaks)
        if swallowing.any():
            raise InputError(
                f"Row {swallowing.idxmax()} of {name} opens a quotation mark that takes in the next rows. "
                "Close it or remove it."
            )


def _unguarded(cells: pd.Series) -> pd.Series:
    """Undo the ways of making a spreadsheet keep text as it is: ="007", and an apostrophe before a formula."""
    cells = cells.astype(TEXT).str.replace(r'^="([^"]*)"$', r"\1", regex=True)
    return cells.mask(cells.str.match(f"'{FORMULA_LIKE}", na=False), cells.str[1:])
