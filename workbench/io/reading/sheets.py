"""A sheet is a grid of cells as a file holds it, before anything is known about its meaning."""

from dataclasses import dataclass, field

import pandas as pd

from workbench.schema.findings import Finding

WIDE = 100  # columns from which a grid is kept, and worked on, as one array


@dataclass(frozen=True, eq=False)
class Sheet:
    """The grid's index is the row number that the user sees, and its columns count from 0.

    In a CSV file's grid, the cells past the end of a short line are missing rather than empty.
    """

    name: str
    grid: pd.DataFrame
    origin: str  # sheets of one origin, such as a delimiter, are taken to write numbers alike
    decimal: str | None = None  # the mark that goes without saying in this origin
    header: tuple[str, ...] | None = None  # of a DataFrame, whose grid is its index and then its columns
    faults: dict[tuple[int, int], Finding] = field(default_factory=dict)  # by row and column
    hidden: bool = False
    notes: tuple[str, ...] = ()


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    numbered = frame.index.name == "row" and pd.api.types.is_integer_dtype(frame.index)
    rows = frame.index if numbered else pd.RangeIndex(2, len(frame) + 2, name="row")
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    labels = ["" if numbered or level.name is None or level.name in frame else level.name for level in levels]
    columns = [*levels, *(cells for _, cells in frame.items())]
    grid = pd.DataFrame(dict(enumerate(cells.array for cells in columns)), index=rows)
    return Sheet(name, grid, "DataFrame", "point", tuple(map(str, (*labels, *frame.columns))))


def column_letters(position: int) -> str:
    """A column as a spreadsheet names it: 0 is A."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)
