"""Judge a column by its cells, whatever its heading says."""

import math
import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from workbench.core.tables import PLACE, Column
from workbench.schema.cells import as_text, typed_column
from workbench.schema.names import words
from workbench.schema.numerals import read_numbers

MOST = 200  # cells that are looked at
_UNIT = r"^([0-9][0-9., ]*?) ?[A-Za-z/]{1,8}$"  # as in 40 t
_ANY_NUMBER = Column("", "", low=-math.inf, hours=True)
# A heading that ends in one of these holds a label or a position, even if that is a number.
_LABELS = {"id", "no", "nr", "code", "ref", "index", "row", "rank", "zip", "postcode", "zipcode", "plz", "phone"}
_LABELS |= {"tel", "fax", "latitude", "longitude", "lng", *(column.name for column in PLACE)}


def fits(column: Column, cells: pd.Series) -> bool:
    """Whether most of the filled cells are values that the column takes."""
    text = _filled(cells)
    if text.empty:
        return False
    if column.kind == "number":
        values = read_numbers(text.str.replace(_UNIT, r"\1", regex=True), column).values()
        return bool(np.mean((values >= column.low) & (values <= column.high)) >= 0.5)
    if column.choices:
        return bool(typed_column("", column, text)[0].notna().mean() > 0.5)
    return column.kind == "id" or not fits(_ANY_NUMBER, text)


def holds_amounts(heading: str, cells: pd.Series) -> bool:
    """Whether it holds numbers or times that could count in a plan. Labels, row numbers and zeros do not."""
    parts = words(heading)
    labels = bool(parts) and (parts[-1] in _LABELS or (parts[-1] == "number" and len(parts) > 1))
    if labels or re.fullmatch(r"#|Unnamed: \d+", heading) or (text := _filled(cells)).empty:
        return False
    values = read_numbers(text.str.rstrip("% ").str.replace(_UNIT, r"\1", regex=True), _ANY_NUMBER).values()
    counts_rows = not heading and len(values) > 1 and values[0] in (0, 1) and (np.diff(values) == 1).all()
    return bool(np.mean(~np.isnan(values)) >= 1 / 3 and np.nan_to_num(values).any() and not counts_rows)


def share_known(cells: Iterable[str], ids: Collection[str]) -> float:
    """The share of the filled cells that are among the ids."""
    found = [cell in ids or cell.removesuffix(".0") in ids for cell in cells if cell]
    return sum(found) / len(found) if found else 0.0


def _filled(cells: pd.Series) -> pd.Series:
    text = as_text(cells.dropna().head(50 * MOST))
    return text[text.ne("")].head(MOST)
