"""A sheet is a grid of cells as a file holds it, before anything is known about its meaning."""

from dataclasses import dataclass, field

import pandas as pd

from workbench.core.errors import Finding

ROADS = "_roads"  # the sheet in which a saved case keeps the shapes of its roads
WIDE = 100  # columns from which a grid is kept, and worked on, as one array


@dataclass(frozen=True, eq=False)
class Sheet:
    """The grid's index is the row number that the user sees, and its columns count from 0.

    In a CSV file's grid, the cells past the end of a short line are missing rather than empty.
    """

    name: str
    grid: pd.DataFrame
    origin: str  # "workbook", "DataFrame" or the delimiter; sheets of one origin are assumed to write numbers alike
    decimal: str | None = None  # the decimal mark to assume if no cell shows one
    header: tuple[str, ...] | None = None  # only for a large DataFrame, whose grid is without it
    faults: dict[tuple[int, int], Finding] = field(default_factory=dict)  # errors and unsaved formulas, by position
    hidden: bool = False
    notes: tuple[str, ...] = ()


def column_letters(position: int) -> str:
    """A column as a spreadsheet names it: 0 is A."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)
