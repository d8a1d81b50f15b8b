"""Numbers as people write them: 1,234.5 or 1.234,5, with currency, percent and degree signs."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from workbench.core.tables import Column
from workbench.schema.clock import split_time
from workbench.schema.text import TEXT

PADDING = " \t\r\n\x1a\u00a0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
CURRENCY_CODES = (
    "USD EUR GBP CHF JPY CNY RMB INR MYR SGD IDR THB VND PHP KRW AUD NZD CAD MXN BRL CLP ARS COP ZAR NGN KES EGP "
    "AED SAR IRR TRY RUB UAH PLN CZK HUF RON SEK NOK DKK HKD TWD PKR RM Rp Rs Fr kr Kr zł Kč Ft lei TL R руб грн 元 円"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[£¥₠-₿฿﷼]|(?:{'|'.join(CURRENCY_CODES.split())})\.?)"
_MONEY = re.compile(rf"([+\-(]?) ?({_CURRENCY}) ?(.*)|(.*?) ?({_CURRENCY})(\)?)")
_ALIKE = str.maketrans({"−": "-", "–": "-", "’": "'", "٫": ".", "٬": " ", "٪": "%", "º": "°"})
_SAME_MONEY = {"€": "EUR", "£": "GBP", "US$": "$", "USD": "$", "RM": "MYR"}
_COMPASS = {"lat": "NS", "lon": "EW"}
_BARE = re.compile("-?[0-9.,]*")
_PLAIN = r"(?:[0-9]+(?:D[0-9]*)?|D[0-9]+)(?:[eE][+-]?[0-9]+)?"  # D is the decimal mark, G the thousands mark
_GROUPED = r"(?:[1-9][0-9]{0,2}(?:(?:G| )[0-9]{3})+|[1-9][0-9]?(?:G[0-9]{2})+G[0-9]{3})(?:D[0-9]*)?"
_NUMBER = {
    marks: re.compile(f"[+-]?(?:{_PLAIN}|{_GROUPED})".replace("D", f"[{marks[0]}]").replace("G", f"[{marks[1]}]"))
    for marks in (".,", ",.")
}
_LONG = 5000  # cells from which a column is parsed in bulk


@dataclass(frozen=True)
class Readings:
    """Each cell's value with a decimal point, and with a decimal comma. NaN means that it is no number that way."""

    point: NDArray[np.float64]
    comma: NDArray[np.float64]
    text: pd.Series  # what was written; empty for blanks and for cells that were numbers already
    currencies: tuple[str, ...] = ()

    @property
    def ambiguous(self) -> NDArray[np.bool_]:
        return (self.point != self.comma) & ~np.isnan(self.point) & ~np.isnan(self.comma)

    @property
    def evidence(self) -> dict[str, str]:
        """For each decimal mark, the first cell that can only be read with that mark."""
        only = {"point": np.isnan(self.comma) & ~np.isnan(self.point)}
        only["comma"] = np.isnan(self.point) & ~np.isnan(self.comma)
        return {mark: self.text.iloc[cells.argmax()] for mark, cells in only.items() if cells.any()}

    def values(self, mark: str = "point") -> NDArray[np.float64]:
        """The numbers, with `mark` deciding those that can be read both ways."""
        first, second = (self.point, self.comma) if mark == "point" else (self.comma, self.point)
        return np.where(np.isnan(first), second, first)


def read_numbers(cells: pd.Series, column: Column) -> Readings:
    point, text = split_cells(cells)
    comma, unread = point.copy(), text.ne("").to_numpy(copy=True)
    if len(cells) > _LONG:  # the usual decimals in bulk; the rest one by one
        for values, mark in ((point, "."), (comma, ",")):
            usual = text.str.fullmatch(rf"[0-9]+[{mark}](?:[0-9]{{1,2}}|[0-9]{{4,}})").to_numpy()
            values[usual] = text[usual].str.replace(",", ".").to_numpy(object).astype(float)
            unread &= ~usual
    codes, distinct = pd.factorize(text.array[unread])
    times = [split_time(cell) if column.hours else (cell, 1.0) for cell in distinct.tolist()]
    bare, per_hour = [_without_symbols(cell, column) for cell, _ in times], [count for _, count in times]
    for values, marks in ((point, ".,"), (comma, ",.")):
        values[unread] = np.divide([_value(digits, marks) for digits, _ in bare], per_hour)[codes]
    readings = Readings(point, comma, text, tuple(dict.fromkeys(currency for _, currency in bare if currency)))
    if column.high < 1000:  # no thousands here, so the one mark in 3,139 or 3.139 is a decimal mark
        both = readings.ambiguous
        point[both] = comma[both] = np.where(abs(point) < abs(comma), point, comma)[both]
    return readings


def named_currency(heading: str) -> str | None:
    """The currency in a heading such as `Rent (EUR)`. Codes that are also words count only in capitals."""
    found = re.search(rf"(?<![^\W_])(?:{_CURRENCY})(?![^\W\d_])|[$€£¥]|(?i:(?<=_)(?:eur|usd|gbp)$)", heading)
    return (
        _SAME_MONEY.get(found[0], found[0].upper() if found[0].isascii() else found[0])
        if found and found[0] != "R"
        else None
    )


def split_cells(cells: pd.Series) -> tuple[NDArray[np.float64], pd.Series]:
    """The cells that are numbers (NaN elsewhere), and the others as trimmed text (empty elsewhere)."""
    if pd.api.types.is_any_real_numeric_dtype(cells):
        return cells.to_numpy(float, copy=True, na_value=np.nan), pd.Series("", cells.index, dtype=TEXT)
    numbers = np.full(len(cells), np.nan)
    if not isinstance(cells.dtype, pd.StringDtype):
        items = cells.to_numpy(object, copy=True)
        numeric = np.fromiter((type(item) is not str and is_number(item) for item in items), bool, len(items))
        numbers[numeric], items[numeric] = items[numeric], ""
        cells = pd.Series(items, cells.index, dtype=TEXT)
    return numbers, trimmed(cells)


def trimmed(text: pd.Series) -> pd.Series:
    return (text.fillna("") if text.hasnans else text).str.strip(PADDING)


def is_number(value: object) -> bool:
    if isinstance(value, int) and value.bit_length() > 1000:  # no float holds it; as text it reads as infinite
        return False
    return isinstance(value, (float, Real, Decimal)) and not isinstance(value, bool)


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
    if (letters := _COMPASS.get(column.name)) and (
        place := re.fullmatch(rf"([{letters}]?) ?(-?[0-9.,]+) ?°? ?([{letters}]?)", text.upper())
    ):
        text = ("-" if letters[1] in place[1] + place[3] else "") + place[2]
    if text.endswith("%") and column.high <= 1:
        text = text[:-1].rstrip() + "e-2"
    if text.endswith("-"):
        text = "-" + text[:-1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    return text.replace("'", " "), _SAME_MONEY.get(currency, currency)


def _value(digits: str, marks: str) -> float:
    if not _NUMBER[marks].fullmatch(digits):
        return math.nan
    return float(digits.replace(marks[1], "").replace(" ", "").replace(marks[0], "."))
