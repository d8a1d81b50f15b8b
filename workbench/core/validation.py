"""Check tables and settings against a model's schema, and make a case of them."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.errors import CaseError, Finding, amount, suggest
from workbench.core.model import Model
from workbench.core.schema import Column, Table


def make_case(
    model: Model,
    tables: Mapping[str, pd.DataFrame],
    settings: Mapping[str, object],
    name: str,
    notes: Sequence[str] = (),
) -> Case:
    """Raise `CaseError` with every mistake, or return the case.

    An index named `row` gives the row numbers of the user's file; otherwise rows count from 2, as below a header.
    """
    findings: list[Finding] = []
    frames = {}
    for table in model.tables:
        if table.name in tables:
            frames[table.name] = _typed_table(table, tables[table.name], findings)
        elif table.required:
            findings.append(Finding("The table is missing.", "Add it.", table.name))
    for table in model.tables:
        if table.name in frames:
            findings.extend(_unknown_ids(table, frames))
    values = _typed_settings(model, settings, findings)
    if findings:
        raise CaseError(findings)
    unlimited = [
        f"The table {table.name} has no capacity column, so capacity is unlimited."
        for table in model.tables
        if table.name in frames and "capacity" not in frames[table.name] and table.holds_sites
    ]
    findings.extend(model.check(Case(name, model, frames, values)))
    if findings:
        raise CaseError(findings)
    plain = {table: frame.reset_index(drop=True) for table, frame in frames.items()}
    return Case(name, model, plain, values, (*notes, *unlimited))


def _typed_table(table: Table, given: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    if given.index.name != "row":
        given = given.set_axis(pd.RangeIndex(2, len(given) + 2, name="row"))
    if given.empty:
        findings.append(Finding("The table has no rows.", "Add at least one.", table.name))
    typed = pd.DataFrame(index=given.index)
    for column in table.columns:
        if column.name in given:
            typed[column.name], faults = _typed_column(column, given[column.name])
            findings.extend(Finding(why, fix, table.name, row, column.name, value) for row, value, why, fix in faults)
        elif column.required:
            findings.append(Finding("The column is missing.", f"Add it: {column.help}", table.name, None, column.name))
    if table.key and all(name in typed for name in table.key):
        keys = typed[list(table.key)]
        for row, *key in keys[keys.duplicated()].itertuples():
            findings.append(Finding("It is repeated.", "Keep one row.", table.name, row, table.key[0], ", ".join(key)))
    return typed


def _typed_column(column: Column, cells: pd.Series) -> tuple[pd.Series, list[tuple[int, str, str, str]]]:
    blank = cells.isna() | cells.eq("")
    rules = [(blank & column.required, "It is blank.", "Fill it in.")]
    if column.kind == "number":
        values = pd.to_numeric(cells, errors="coerce").astype(float)
        low = values <= column.low if column.above else values < column.low
        high = values >= column.high if column.below else values > column.high
        rules += [
            (~blank & ~np.isfinite(values), "It is not a finite number.", "Write a number."),
            (low, "It is too low.", f"The limit is {amount(column.low)}."),
            (high, "It is too high.", f"The limit is {amount(column.high)}."),
        ]
    else:
        values = cells.astype("str").mask(blank)
        if column.choices:
            rules.append((~blank & ~values.isin(column.choices), "It is unknown.", suggest("", column.choices)))
    return values, [(row, str(cell), why, fix) for wrong, why, fix in rules for row, cell in cells[wrong].items()]


def _unknown_ids(table: Table, frames: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    frame = frames[table.name]
    for column in table.columns:
        if column.refers and column.name in frame:
            known = {key for name in column.refers if name in frames for key in frames[name].get("id", ())}
            for row, key in frame[column.name][~frame[column.name].isin(known)].items():
                remedy = f"Use an id from {' or '.join(column.refers)}."
                yield Finding("The id is unknown.", remedy, table.name, row, column.name, key)


def _typed_settings(model: Model, given: Mapping[str, object], findings: list[Finding]) -> dict[str, object]:
    names = [setting.name for setting in model.settings]
    for name in given:
        if name not in names:
            findings.append(Finding("There is no such setting.", suggest(name, names), "settings", value=name))
    values: dict[str, object] = {}
    for setting in model.settings:
        typed, faults = _typed_column(setting, pd.Series([given.get(setting.name)], dtype=object))
        findings.extend(Finding(why, fix, "settings", None, setting.name, value) for _, value, why, fix in faults)
        value = typed.tolist()[0]
        values[setting.name] = setting.default if isinstance(value, float) and math.isnan(value) else value
    return values
