"""A sheet is a grid of cells as a file holds it, before anything is known about its meaning."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import pandas as pd

from workbench.core.errors import Finding
from workbench.schema.cells import as_text, cell_text
from workbench.schema.numerals import PADDING

WIDE = 100  # columns from which a grid is kept, and worked on, as one array
TOP = 50  # filled rows among which the header is looked for


@dataclass(frozen=True, eq=False)
class Sheet:
    """The grid's index is the row number that the user sees, and its columns count from 0.

    In a CSV file's grid, the cells past the end of a short line are missing rather than empty.
    """

    name: str
    grid: pd.DataFrame
    origin: str  # "workbook", "DataFrame" or the delimiter; sheets of one origin are assumed to write numbers alike
    decimal: str | None = None  # the decimal mark to assume if no cell shows one
    header: tuple[str, ...] | None = None  # only for a DataFrame, whose grid holds its index and then its columns
    faults: dict[tuple[int, int], Finding] = field(default_factory=dict)  # errors and unsaved formulas, by position
    hidden: bool = False
    notes: tuple[str, ...] = ()

    @cached_property
    def top_rows(self) -> dict[int, list[str]]:
        """The first filled rows as text, by row number. A DataFrame's header is row 1."""
        if self.header is not None:
            return {1: list(self.header)}
        head = self.grid.head(4 * TOP)
        texts = ([cell_text(cell).strip(PADDING) for cell in row] for row in head.to_numpy(object, na_value=""))
        return dict(islice(((row, cells) for row, cells in zip(head.index, texts, strict=True) if any(cells)), TOP))

    def sample(self, header_row: int) -> pd.DataFrame:
        """The first filled rows below a header, as text."""
        if self.header is not None:
            return self.grid.head(TOP).apply(as_text) if len(self.grid) else self.grid
        rows = [cells for row, cells in self.top_rows.items() if row > header_row]
        return pd.DataFrame(rows, columns=self.grid.columns, dtype=object)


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
