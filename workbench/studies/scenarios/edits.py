"""Edits to a case, written as text. The same four forms serve Python, the command line and the app.

vehicle_cost=50            change a setting
customers.demand*1.2       scale a column, a setting or a cell
close D1, open depots[D1]  force a site
depots[D1].capacity=900    edit a cell
"""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags
from workbench.core.case import Case
from workbench.schema.columns import Column, Table
from workbench.schema.findings import InputError, suggest

FORCE = re.compile(r"(open|close)\s+(?![=*])(?:(\w+)\[(.+)\]|(.+))", re.DOTALL)
CHANGE = re.compile(r"(?:(\w+)(?:\[(.+)\])?\.)?(\w+)\s*([=*])\s*(.*)", re.DOTALL)
FORMS = "SETTING=VALUE, TABLE.COLUMN*FACTOR, TABLE[ID].COLUMN=VALUE, open ID or close ID"


class Edit(NamedTuple):
    table: str | None  # None for a setting
    row: str | None  # None for the whole column
    name: str
    scales: bool
    value: str


def edited(case: Case, edits: Iterable[str]) -> Case:
    """A checked copy of the case with the edits made in order."""
    tables: dict[str, pd.DataFrame] = {}
    settings: dict[str, object] = {}
    for edit in (parse(case, text) for text in edits):
        if edit.table is None:
            settings[edit.name] = _new_setting(case, edit, {**case.settings, **settings}[edit.name])
        else:
            frame = tables.get(edit.table, case.frames[edit.table])
            tables[edit.table] = frame.assign(**{edit.name: _new_column(case, edit, frame)})
    return case.edit(tables, **settings) if tables or settings else case


def parse(case: Case, text: str) -> Edit:
    """Read an edit, and check that all that it names is in the case."""
    if forced := FORCE.fullmatch(str(text).strip()):
        verb, table, row, bare = forced.groups()
        edit = Edit(
            table or _table_of_site(case, bare), row or bare, "status", False, "open" if verb == "open" else "closed"
        )
    elif change := CHANGE.fullmatch(str(text).strip()):
        edit = Edit(change[1], change[2], change[3], change[4] == "*", change[5])
    else:
        raise InputError(f"'{text}' is not an edit. Write {FORMS}.")
    column = _column(case, edit)
    if edit.table:
        table, name = case.spec.holder(edit.table, edit.name, case.frames)
        edit = edit._replace(table=table, name=name)
    if edit.table and edit.row is not None:
        _rows(case.spec.table(edit.table), case.frames[edit.table], edit.row)
    if edit.scales and column.kind != "number":
        raise InputError(f"{edit.name} is not a number, so it cannot be scaled.")
    return edit


def closing(case: Case, table: str, id: str) -> str:
    """The edit that closes a site, in its shortest form."""
    with suppress(InputError):
        if parse(case, f"close {id}")[:2] == (table, id):
            return f"close {id}"
    return f"close {table}[{id}]"


def _table_of_site(case: Case, id: str) -> str:
    sites = {t.name: case.ids(t.name) for t in case.spec.tables if t.holds_sites and t.name in case.frames}
    tables = [table for table, ids in sites.items() if id in ids]
    if not tables:
        known = dict.fromkeys(site for ids in sites.values() for site in ids)
        raise InputError(f"The case has no site '{id}'. {suggest(id, known)}".strip())
    if len(tables) > 1:
        raise InputError(f"'{id}' is in both {' and '.join(tables)}. Write {tables[0]}[{id}] or {tables[1]}[{id}].")
    return tables[0]


def _column(case: Case, edit: Edit) -> Column:
    if edit.table is None:
        known: dict[str, Column] = {setting.name: setting for setting in case.spec.settings}
        missing = f"{case.model} has no setting '{edit.name}'."
    else:
        known = {column.name: column for column in case.spec.table(edit.table).columns}
        missing = f"The table {edit.table} has no column '{edit.name}'."
        if edit.table not in case.frames:
            raise InputError(f"This case has no {edit.table} table. {suggest(edit.table, case.frames)}")
    if edit.name not in known:
        raise InputError(f"{missing} {suggest(edit.name, known)}")
    return known[edit.name]


def _rows(table: Table, frame: pd.DataFrame, row: str | None) -> Flags:
    """A row is named by its key, as `D1` or `W1,C7`. Where an id repeats, `W1` is all its rows, `W1,2` the second."""
    if row is None:
        return np.ones(len(frame), bool)
    first, *others = (frame[name] for name in table.key or ("id",))
    names = first.str.cat(others, sep=",") if others else first
    spellings = [row, re.sub(r"\s*,\s*", ",", row.strip())]
    numbered = [] if table.key else [names + "," + (names.groupby(names).cumcount() + 1).astype(str)]
    for labels in (names, *numbered):
        for spelling in spellings:
            if (labels == spelling).any():
                return (labels == spelling).to_numpy()
    raise InputError(f"The table {table.name} has no row '{row}'. {suggest(row, names.unique())}".strip())


def _new_setting(case: Case, edit: Edit, old: object) -> object:
    if not edit.scales:
        return edit.value
    if pd.isna(number := pd.to_numeric(str(old), errors="coerce")):
        raise InputError(f"{edit.name} has no value in this case, so it cannot be scaled. Give it one with =.")
    return _scaled(case, edit, float(number))


def _new_column(case: Case, edit: Edit, frame: pd.DataFrame) -> pd.Series:
    rows = _rows(case.spec.table(str(edit.table)), frame, edit.row)
    old = frame[edit.name] if edit.name in frame else pd.Series(np.nan, frame.index)
    if not edit.scales:
        return old.astype(object).mask(rows, edit.value or None)
    if old.isna().all():
        raise InputError(f"{edit.table}.{edit.name} is blank in this case, so scaling it would change nothing.")
    numbers = pd.to_numeric(old, errors="coerce")
    return old.astype(object).mask(rows & numbers.notna(), _scaled(case, edit, numbers))


def _scaled(case: Case, edit: Edit, numbers: Any) -> Any:
    """A count, such as that of vehicles, goes to the nearest whole number."""
    scaled = numbers * _factor(edit)
    return np.floor(scaled + 0.5) if _column(case, edit).whole else scaled


def _factor(edit: Edit) -> float:
    with suppress(ValueError):
        if 0 <= float(edit.value) < math.inf:
            return float(edit.value)
    raise InputError(f"The factor for {edit.name} must be a number of 0 or more, such as 1.2, not '{edit.value}'.")
