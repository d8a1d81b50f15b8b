"""Check the values of one column. Text is not parsed here: in a column of numbers it is a mistake."""

import math
import re
from collections.abc import Callable, Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.arrays import Flags, Floats
from workbench.core.errors import Finding, amount, suggest
from workbench.core.tables import TEXT, Column

LISTED = 100  # most findings of one kind that are listed for a column
PADDING = " \t\r\n\x1a\u00a0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"

Remedy = str | Callable[[str], str]  # a text, or a function from the wrong value to a text
Rule = tuple[Flags, str, Remedy]  # the cells that break it, the problem, and the remedy


def checked_column(table: str, column: Column, cells: pd.Series) -> tuple[pd.Series, list[Finding]]:
    """The column as floats or text, and its mistakes. Blank and wrong cells become missing values."""
    values, blank, rules = (_numbers if column.kind == "number" else _words)(column, cells)
    filled = column.required or column.filled
    if filled and len(blank) > 1 and blank.all():
        return values, [Finding("The column is empty.", f"Fill it in. {column.help}", table, None, column.name)]
    if filled:
        rules.append((blank, "It is blank.", f"Fill it in. {column.help}"))
    findings: list[Finding] = []
    wrong = np.zeros(len(cells), bool)
    for broken, problem, remedy in rules:
        findings.extend(flag(table, column.name, cells, broken & ~wrong, problem, remedy))
        wrong |= broken
    return values.mask(wrong) if findings else values, findings


def flag(table: str, column: str, cells: pd.Series, wrong: Flags, problem: str, remedy: Remedy) -> Iterator[Finding]:
    """A finding for each of the first `LISTED` wrong cells, and one that counts the rest."""
    positions = np.flatnonzero(wrong)
    for position in positions[:LISTED]:
        value = shown(cells.iloc[position])
        advice = remedy if isinstance(remedy, str) else remedy(value or "")
        yield Finding(problem, advice, table, int(cells.index[position]), column, value)
    if len(positions) > LISTED:
        yield Finding(f"{len(positions) - LISTED:,} more cells have this mistake: {problem}", "", table, None, column)


def shown(cell: object) -> str | None:
    """A cell as a message quotes it."""
    if pd.isna(cell) is True:
        return None
    text = " ".join(cell_text(cell).split())
    return (text if len(text) <= 60 else f"{text[:59]}…") or None


def cell_text(cell: object) -> str:
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else str(cell)


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text with one spelling for each accent and space. The number 12.0 is `12`, and a blank is empty."""
    if pd.api.types.is_integer_dtype(cells):
        cells = cells.astype(TEXT)
    elif not isinstance(cells.dtype, pd.StringDtype):
        items = cells.astype(object).where(cells.notna(), "").tolist()
        cells = pd.Series([item if type(item) is str else cell_text(item) for item in items], cells.index, dtype=TEXT)
    text = _trimmed(cells)
    is_ascii = not text.str.contains(r"[^\x00-\x7f]").any()
    return text if is_ascii else text.str.normalize("NFC").str.replace("\u00a0", " ")


def split_cells(cells: pd.Series) -> tuple[Floats, pd.Series]:
    """The cells that are numbers (NaN elsewhere), and the others as trimmed text (empty elsewhere)."""
    if pd.api.types.is_any_real_numeric_dtype(cells):
        return cells.to_numpy(float, copy=True, na_value=np.nan), pd.Series("", cells.index, dtype=TEXT)
    numbers = np.full(len(cells), np.nan)
    if not isinstance(cells.dtype, pd.StringDtype):
        items = cells.to_numpy(object, copy=True)
        numeric = np.fromiter((type(item) is not str and _is_number(item) for item in items), bool, len(items))
        numbers[numeric], items[numeric] = items[numeric], ""
        cells = pd.Series(items, cells.index, dtype=TEXT)
    return numbers, _trimmed(cells)


def _trimmed(text: pd.Series) -> pd.Series:
    return (text.fillna("") if text.hasnans else text).str.strip(PADDING)


def _is_number(value: object) -> bool:
    if isinstance(value, int) and value.bit_length() > 1000:  # no float holds it
        return False
    return isinstance(value, (float, Real, Decimal)) and not isinstance(value, bool)


def _words(column: Column, cells: pd.Series) -> tuple[pd.Series, Flags, list[Rule]]:
    text = as_text(cells)
    blank = text.eq("").to_numpy()
    rules: list[Rule] = []
    if column.kind == "id" and cells.dtype.kind in "OM" and not isinstance(cells.dtype, pd.StringDtype):
        dates = np.array([isinstance(cell, (date, time, timedelta)) for cell in cells.tolist()], bool) & ~blank
        rules.append((dates, "The id has been turned into a date.", "Format the column as text and type it again."))
    if column.choices:
        unknown = ~blank & ~text.isin(column.choices).to_numpy()
        leave = "" if column.required else " Or leave it blank."
        rules.append((unknown, "It is not one of the choices.", lambda word: suggest(word, column.choices) + leave))
    return text.mask(blank) if blank.any() else text, blank, rules


def _numbers(column: Column, cells: pd.Series) -> tuple[pd.Series, Flags, list[Rule]]:
    if pd.api.types.is_any_real_numeric_dtype(cells):
        values, words = cells.to_numpy(float, na_value=np.nan), np.zeros(len(cells), bool)
    else:
        values, text = split_cells(cells)
        words = text.ne("").to_numpy()
    low = values <= column.low if column.above else values < column.low
    high = values >= column.high if column.below else values > column.high
    too_low = "It is negative." if column.low == 0 and not column.above else "It is too low."
    rules: list[Rule] = [
        (words, "It is not a number.", lambda text: number_remedy(column, text)),
        (np.isinf(values), "It is not finite.", number_remedy(column, "")),
        (low, too_low, f"Write {_range(column)}."),
        (high, "It is too high.", lambda text: f"Write {_range(column)}.{_percent_hint(column, text)}"),
        (abs(values) > limits.NUMBER, f"It is past the limit of {limits.NUMBER:g}.", number_remedy(column, "")),
    ]
    if column.whole:
        rules.append((values > np.floor(values), "It is not a whole number.", "Round it up or down."))
    return pd.Series(values + 0.0, cells.index), np.isnan(values) & ~words, rules


def _range(column: Column) -> str:
    low, high = amount(column.low), amount(column.high)
    if math.isinf(column.high):
        return f"a number above {low}" if column.above else f"a number of {low} or more"
    return f"a number from {'above ' * column.above}{low} to {'below ' * column.below}{high}"


def _percent_hint(column: Column, text: str) -> str:
    is_percentage = column.high == 1 and re.fullmatch(r"[0-9]{1,2}(\.[0-9]+)?", text) and float(text) > 1
    return f" For a percentage, write {text}% or {float(text) / 100:g}." if is_percentage else ""


def number_remedy(column: Column, text: str) -> str:
    """What to write in place of a text that is no number."""
    if text.startswith("="):
        return "Write the formula's value in its place."
    if re.fullmatch(r"\d{1,3},\d{3}", text):
        return f"The comma may mark thousands or decimals: write {text.replace(',', '')} or {text.replace(',', '.')}0."
    if column.hours:
        return "Write hours, such as 8.5, 08:30 or 45 min, without a date. 26:00 is 02:00 on the next day."
    if re.search(r"\d{4}-\d\d-\d\d|^\d\d?[./]\d\d?[./](\d\d){1,2}$|^\d\d:\d\d:\d\d$", text):
        return "It looks like a date or a time: format the column as numbers and type it again."
    if text.endswith("%"):
        return "This column holds no percentages: write the quantity itself."
    if column.name in ("lat", "lon"):
        return "Write degrees, such as -0.1276 or 3°08'20\" N."
    if column.required or column.filled:
        return "Write a plain number such as 1250.5, with no unit or other words."
    meaning = "unlimited" if column.default == math.inf else "the default"
    return f"Write a plain number such as 1250.5, or leave it blank for {meaning}."
