"""Values as people write them: 1,234.5 or 1.234,5, $12, 95%, 33°54' S, 08:30, 2 pm, 45 min, or Y for yes."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats
from workbench.core.errors import InputError
from workbench.core.tables import TEXT, Column
from workbench.core.validation.cells import as_text, number_remedy, split_cells
from workbench.reading.meanings.vocabulary import CHOICES, NO_LANE
from workbench.reading.units import CURRENCY, currency_code, factor, time_unit

_MONEY = re.compile(rf"([+\-(]?) ?({CURRENCY}) ?(.*)|(.*?) ?({CURRENCY})(\)?)")
_ALIKE = str.maketrans({"−": "-", "–": "-", "’": "'", "٫": ".", "٬": " ", "٪": "%", "º": "°"})
_MINUTES = str.maketrans({"′": "'", '"': "''", "”": "''"})
_COMPASS = {"lat": "NS", "lon": "EW"}
_SIXTIETHS = r"([0-5]?[0-9](?:[.,][0-9]+)?) ?"
_DEGREES = re.compile(rf"([NSEW]?) ?(-?)([0-9.,]+) ?(?:° ?(?:{_SIXTIETHS}' ?(?:{_SIXTIETHS}(?:'')?)?)?)? ?([NSEW]?)")
_BARE = re.compile("-?[0-9.,]*")
_PLAIN = r"(?:[0-9]+(?:D[0-9]*)?|D[0-9]+)(?:[eE][+-]?[0-9]+)?"  # D is the decimal mark, G the thousands mark
_GROUPED = r"(?:[1-9][0-9]{0,2}(?:(?:G| )[0-9]{3})+|[1-9][0-9]?(?:G[0-9]{2})+G[0-9]{3})(?:D[0-9]*)?"
_NUMBER = {
    marks: re.compile(f"[+-]?(?:{_PLAIN}|{_GROUPED})".replace("D", f"[{marks[0]}]").replace("G", f"[{marks[1]}]"))
    for marks in (".,", ",.")
}
_WITH_UNIT = re.compile(r"(-?[0-9.,]+) ?([A-Za-z]+)\.?")
_SUFFIX = re.compile(r"(?<=[0-9]) ?(?:%|[A-Za-z/]{1,8}[23³]?)$")
_CLOCK = re.compile(
    r"(?:(?P<days>[0-9]{1,4}) days?,? )?(?P<hours>[0-9]{1,4})"
    r"(?:[:h] ?(?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9](?:\.[0-9]+)?))?)? ?(?:(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)
_ANY = Column("", "")
_LONG = 500  # cells from which a column is parsed in bulk


@dataclass(frozen=True)
class Readings:
    """Each cell's value with a decimal point, and with a decimal comma. NaN means that it is no number that way."""

    point: Floats
    comma: Floats
    text: pd.Series  # what was written; empty for blanks and for cells that were numbers already
    marked: Flags  # the cells that bear their own unit, as 08:30 and 95% do
    currencies: tuple[str, ...] = ()

    @property
    def ambiguous(self) -> Flags:
        return (self.point != self.comma) & ~np.isnan(self.point) & ~np.isnan(self.comma)

    def ambiguous_with(self, sign: str) -> Flags:
        return self.ambiguous & self.text.str.contains(sign, regex=False).to_numpy()

    @property
    def evidence(self) -> dict[str, str]:
        """For each decimal mark, the first cell that can only be read with that mark."""
        only = {"point": np.isnan(self.comma) & ~np.isnan(self.point)}
        only["comma"] = np.isnan(self.point) & ~np.isnan(self.comma)
        only = {mark: cells & ~self.marked for mark, cells in only.items()}
        return {mark: self.text.iloc[cells.argmax()] for mark, cells in only.items() if cells.any()}

    def values(self, mark: str = "point") -> Floats:
        """The numbers, with `mark` deciding those that can be read both ways."""
        first, second = (self.point, self.comma) if mark == "point" else (self.comma, self.point)
        return np.where(np.isnan(first), second, first)

    def cells(self, mark: str | None) -> pd.Series:
        """The cells, with each text that is a number replaced by it. Without a `mark`, 1,234 stays text."""
        values = self.values(mark or "point")
        if mark is None and self.ambiguous.any():
            values[self.ambiguous_with(",")] = np.nan
        unread = np.isnan(values) & self.text.ne("").to_numpy()
        numbers = pd.Series(values, self.text.index)
        return numbers.astype(object).mask(unread, self.text) if unread.any() else numbers


def read_numbers(cells: pd.Series, column: Column) -> Readings:
    point, text = split_cells(cells)
    comma, unread = point.copy(), text.ne("").to_numpy(copy=True)
    for own, other, sign in ((point, comma, "."), (comma, point, ",")):
        if len(cells) > _LONG and unread.any():  # the usual numbers in bulk; the rest one by one
            usual = unread & text.str.fullmatch(rf"-?[0-9]{{1,15}}(?:[{sign}][0-9]{{1,20}})?").to_numpy()
            found = text[usual]
            own[usual] = _floats(found.str.replace(",", ".") if sign == "," else found)
            either = found.str.fullmatch(rf"-?(?:[0-9]+|[1-9][0-9]{{0,2}}[{sign}][0-9]{{3}})").to_numpy()
            other[np.flatnonzero(usual)[either]] = _floats(found[either].str.replace(sign, ""))
            unread &= ~usual
    codes, distinct = pd.factorize(text.array[unread])
    read = [_read_cell(cell, column) for cell in distinct.tolist()]
    marked = np.zeros(len(cells), bool)
    point[unread], comma[unread], marked[unread] = np.reshape([cell[:3] for cell in read], (-1, 3))[codes].T
    readings = Readings(point, comma, text, marked, tuple(dict.fromkeys(cell[3] for cell in read if cell[3])))
    if column.high < 1000:  # no thousands here, so the one mark in 3,139 or 3.139 is a decimal mark
        both = readings.ambiguous
        point[both] = comma[both] = np.where(abs(point) < abs(comma), point, comma)[both]
    return readings


def _floats(digits: pd.Series) -> Floats:
    return digits.astype("float64[pyarrow]").to_numpy(float)


def _read_cell(cell: str, column: Column) -> tuple[float, float, bool, str]:
    """Its value with a decimal point and with a decimal comma, whether it bears its own unit, and its currency."""
    text, hours = _split_time(cell) if column.hours else (cell, 0.0)
    digits, currency = _without_symbols(text, column)
    point, comma = (_value(digits, marks) * (hours or 1.0) for marks in _NUMBER)
    return point, comma, hours > 0 or text.endswith("%"), currency


def choice_of(column: Column, text: str) -> str:
    """The choice that a text is a way of writing, or else the text."""
    meant = {word: choice for choice in column.choices for word in [choice, *CHOICES.get(choice, "").split()]}
    return meant.get(text.lower(), text)


def typed_cells(column: Column, cells: pd.Series) -> pd.Series:
    """The cells, with each text that is plainly a number or a choice replaced by it."""
    if column.choices:
        text = as_text(cells)
        return text.map({cell: choice_of(column, cell) for cell in text.unique()}).astype(TEXT)
    if column.kind == "number" and not pd.api.types.is_any_real_numeric_dtype(cells):
        return read_numbers(cells, column).cells(None)
    return cells


def parse_number(text: str, column: Column) -> float:
    """One typed number, such as 1.234,5 or 08:30. Raises `InputError` if the text is none."""
    value = read_numbers(pd.Series([text], dtype=TEXT), column).cells(None).iloc[0]
    if isinstance(value, str) or math.isnan(value):
        raise InputError(f"{column.name}: '{text}' is not a number. {number_remedy(column, text)}")
    return float(value)


def is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", text))


def is_date(text: str) -> bool:
    return bool(re.match(r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{2,4}\b", text))


def is_figure(text: str) -> bool:
    return is_amount(text) and not is_year(text)


def is_entry(text: str) -> bool:
    """Whether it is what a matrix holds: an amount, or a mark for no lane."""
    return is_amount(text) or text.lower() in NO_LANE


def is_amount(text: str) -> bool:
    """Whether a cell is a number or a time, perhaps with a sign or a short unit such as `40 t`."""
    if (plain := text.replace(".", "", 1).isdecimal()) or not any(map(str.isdigit, text)):
        return plain
    digits = _without_symbols(_SUFFIX.sub("", _split_time(text)[0]), _ANY)[0]
    return any(pattern.fullmatch(digits) for pattern in _NUMBER.values()) or split_range(text) is not None


def split_range(text: str) -> tuple[str, str] | None:
    """The two ends of a range of time, such as 08:00-10:00, 0800-1000 or 2 to 4 pm."""
    if text.replace(".", "").isdecimal():
        return None
    ends = re.split(r"\s*(?:[-–—]|\bto\b)\s*", text)
    if all(re.fullmatch("([01][0-9]|2[0-4])(00|15|30|45)", end) for end in ends):
        ends = [f"{end[:2]}:{end[2:]}" for end in ends]
    clocks = [found for end in ends if (found := _CLOCK.fullmatch(end)) and len(found["hours"]) <= 2]
    if len(ends) != 2 or len(clocks) != 2:
        return None
    start, end = clocks
    shares_half = end["half"] and not start["half"] and int(start["hours"]) % 12 <= int(end["hours"]) % 12
    return f"{ends[0]} {end['half']}m" if shares_half else ends[0], ends[1]


def _split_time(text: str) -> tuple[str, float]:
    """A time's number, and the hours that one of it makes. Any other text comes back as it is, with 0."""
    if (found := _WITH_UNIT.fullmatch(text)) and (unit := time_unit(found[2])):
        return found[1], factor(unit, "hour")
    clock = _CLOCK.fullmatch(text)
    if not clock or not (clock["minutes"] or clock["half"]) or (clock["half"] and int(clock["hours"]) > 12):
        return text, 0.0
    days, hours, minutes, seconds = (float(clock[part] or 0) for part in ("days", "hours", "minutes", "seconds"))
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].lower() == "p")
    return f"{(((days * 24 + hours) * 60 + minutes) * 60 + round(seconds)) / 3600:.17e}", 1.0


def _without_symbols(cell: str, column: Column) -> tuple[str, str]:
    """The number without its currency, percent or degree sign, and the currency that it names."""
    text, currency = cell, ""
    if _BARE.fullmatch(text):
        return text, currency
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[²³¹]", "?", text.translate(_ALIKE)))
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
    if money := _MONEY.fullmatch(text):
        currency = money[2] or money[5]
        text = money[1] + money[3] if money[2] else money[4] + money[6]
    if letters := _COMPASS.get(column.name, "NSEW" * (column is _ANY and "°" in text)):
        text = _in_degrees(text, letters)
    if text.endswith("%") and column.high <= 1:
        text = text[:-1].rstrip() + "e-2"
    if text.endswith("-"):
        text = "-" + text[:-1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    return text.replace("'", " "), currency_code(currency)


def _in_degrees(text: str, letters: str) -> str:
    """The number for 33.9° S or 33°54'12"S, if it has none but these compass letters. Other text stays as it is."""
    found = _DEGREES.fullmatch(text.upper().translate(_MINUTES))
    if not found or not set(found[1] + found[6]) <= set(letters):
        return text
    before, minus, degrees, minutes, seconds, after = found.groups("")
    if minutes:
        if not degrees.isdecimal():
            return text
        parts = (float(part.replace(",", ".") or 0) / 60**at for at, part in enumerate((degrees, minutes, seconds)))
        degrees = f"{1e9 * sum(parts):.0f}e-9"  # with no mark, which would speak for the other cells' marks
    return "-" * (before in ("S", "W") or after in ("S", "W")) + minus + degrees


def _value(digits: str, marks: str) -> float:
    if not _NUMBER[marks].fullmatch(digits):
        return math.nan
    return float(digits.replace(marks[1], "").replace(" ", "").replace(marks[0], "."))
