"""Work out how a case's files write numbers and ids, and convert them."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.core.case import Model
from workbench.core.errors import Finding, InputError
from workbench.core.tables import Column
from workbench.reading.raw.sheets import Sheet
from workbench.reading.report import Report
from workbench.schema.cells import as_text, both_ways, flag
from workbench.schema.numerals import Readings, named_currency, read_numbers

_MARKS = {".": "point", "point": "point", "dot": "point", ",": "comma", "comma": "comma"}


@dataclass(frozen=True)
class NumberColumn:
    """A column of a sheet that should hold numbers."""

    sheet: Sheet
    table: str
    column: Column
    cells: pd.Series


def decimal_mark(value: object) -> str | None:
    if value is None:
        return None
    if (mark := _MARKS.get(str(value).strip().lower())) is None:
        raise InputError(f"The setting decimal is point or comma, not '{value}'.")
    return mark


def convert_numbers(columns: list[NumberColumn], decimal: str | None, report: Report) -> list[pd.Series]:
    """The cells, with each text that is a number replaced by it.

    A text such as 1,234 is ambiguous. Its decimal mark comes from the first of these that gives one: its column, the
    setting `decimal`, its table, the tables of the same origin, and the kind of file.
    """
    readings = [read_numbers(item.cells, item.column) for item in columns]
    evidence = [(item, reading.evidence) for item, reading in zip(columns, readings, strict=True)]
    converted = []
    for (item, own), reading in zip(evidence, readings, strict=True):
        mark = "point"
        if reading.ambiguous.any():
            alike = [(other, seen) for other, seen in evidence if other.sheet.origin == item.sheet.origin]
            in_table = {mark: cell for other, seen in alike if other.table == item.table for mark, cell in seen.items()}
            in_case = {mark: cell for _, seen in alike for mark, cell in seen.items()}
            shown = own if len(own) == 1 else {decimal: ""} if decimal else in_table or in_case
            mark = _mark(item, reading, shown, report)
        if len(own) > 1:
            mixed = f"a decimal point in '{own['point']}' and a decimal comma in '{own['comma']}'"
            report.notes.append(f"{item.table}: {item.column.name} is read with {mixed}.")
        if len(reading.currencies) > 1:
            problem = f"It mixes currencies: {', '.join(reading.currencies)}."
            report.findings.append(Finding(problem, "Convert them to one.", item.table, None, item.column.name))
        elif reading.currencies and not named_currency(
            heading := report.headings.get((item.table, item.column.name), "")
        ):
            report.currencies[reading.currencies[0]] = f"{heading or item.column.name} in {reading.currencies[0]}"
        values = reading.values(mark)
        unread = np.isnan(values) & reading.text.ne("").to_numpy()
        numbers = pd.Series(values, item.cells.index)
        converted.append(numbers.astype(object).mask(unread, reading.text) if unread.any() else numbers)
    return converted


def _mark(item: NumberColumn, reading: Readings, shown: Mapping[str, str], report: Report) -> str:
    """The decimal mark for a column's ambiguous cells. `shown` maps each mark in use to a cell that proves it."""
    ambiguous = reading.ambiguous
    if len(shown) == 1:
        ((mark, example),) = shown.items()
        grouped = ambiguous & reading.text.str.contains("," if mark == "point" else ".", regex=False).to_numpy()
        if example and grouped.any():
            at = grouped.argmax()
            text, value = reading.text.iloc[at], reading.values(mark)[at]
            report.notes.append(
                f"{item.table}: {item.column.name} '{text}' is read as {value:.0f}, "
                f"since '{example}' shows that the decimal mark is a {mark}."
            )
        return mark
    if item.sheet.decimal == "point" and not shown:
        ambiguous = ambiguous & reading.text.str.contains(",").to_numpy()
    problem = "It is ambiguous: nothing shows whether its mark is for decimals or for thousands."
    remedy = "Give the setting decimal as point or comma, or write {}."
    report.findings += flag(
        item.table, item.column.name, reading.text, ambiguous, problem, lambda text: remedy.format(both_ways(text))
    )
    return "point"


def restore_ids(model: Model, frames: dict[str, pd.DataFrame]) -> None:
    """Turn the id 12.0 back into 12, unless the table has ids such as 12.1, or 12 itself; and a name into its id."""
    known: dict[str, set[str]] = {}
    for table in model.tables:
        frame = frames.get(table.name, pd.DataFrame())
        for column in table.columns:
            if column.kind != "id" or column.name not in frame or frame[column.name].dtype.kind == "M":
                continue
            cells = frame[column.name]
            given = cells.drop_duplicates()
            ids = set(as_text(given))
            if column.refers:
                homes = {key for name in column.refers for key in known.get(name, ())}
                renamed = {key: twin for key in ids - homes if (twin := _twin(key)) in homes}
                if strangers := ids - homes - renamed.keys():
                    renamed |= _ids_by_name(frames, column.refers, strangers)
            else:
                decimals = {key: _twin(key) for key in ids if re.fullmatch(r"[0-9]+[.,][0-9]+", key)}
                renamed = {} if any(twin in ids or not twin.isdigit() for twin in decimals.values()) else decimals
                known[table.name] = {renamed.get(key, key) for key in ids}
            if renamed:
                text = as_text(cells)
                frame[column.name] = text.map(renamed).fillna(text)


def _ids_by_name(frames: Mapping[str, pd.DataFrame], tables: tuple[str, ...], names: set[str]) -> dict[str, str]:
    """The id for each of these names that just one place has."""
    named = [frames[table] for table in tables if {"id", "name"} <= set(frames.get(table, ()))]
    places = {pair for frame in named for pair in zip(as_text(frame["name"]), as_text(frame["id"]), strict=True)}
    counts = Counter(name for name, _ in places)
    return {name: key for name, key in places if name and name in names and counts[name] == 1}


def _twin(key: str) -> str:
    """12 for 12.0, and 12.0 for 12."""
    return f"{key}.0" if key.isdigit() else re.sub(r"^(0|[1-9][0-9]*)[.,]0+$", r"\1", key)
