"""Edits to a case, written as text. The same forms serve Python, the command line and the app.

vehicle_cost=50            change a setting
customers.demand*1.2       scale a column, a setting or a cell
demand +20%                the same, by a percentage; a column that only one table has needs no table
close D1, open depots[D1]  force a site
depots[D1].capacity=900    edit a cell

A place may be given by its id or by its name.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags
from workbench.core.case import Case
from workbench.core.errors import InputError, suggest
from workbench.core.tables import Column, Table

FORCE = re.compile(r"(open|close|lose)\s+(?![=*])(?:(\w+)\[(.+)\]|(.+))", re.DOTALL | re.IGNORECASE)
CHANGE = re.compile(r"(?:(\w+)(?:\[(.+)\])?\.)?(\w+)\s*([=*])\s*(.*)", re.DOTALL)
PERCENT = re.compile(r"(?:(\w+)(?:\[(.+)\])?\.)?(\w+(?: \w+)*)\s*([-+−])\s*(\d*\.?\d+(?:e[-+]\d+)?)\s*%", re.DOTALL)
FORMS = "demand +20%, open SITE, close SITE, SETTING=VALUE, TABLE.COLUMN*FACTOR or TABLE[ID].COLUMN=VALUE"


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
        table, row = (table, row) if table else _site(case, bare)
        edit = Edit(table, row, "status", False, "open" if verb.lower() == "open" else "closed")
    elif change := CHANGE.fullmatch(str(text).strip()):
        edit = Edit(change[1], change[2], change[3], change[4] == "*", change[5])
    elif share := PERCENT.fullmatch(str(text).strip()):
        factor = 1 + float(share[5]) / (100 if share[4] == "+" else -100)
        if factor < 0:
            raise InputError(f"{share[3]} cannot fall by more than 100%.")
        edit = Edit(share[1], share[2], share[3].lower().replace(" ", "_"), True, f"{factor:.12g}")
    else:
        raise InputError(f"'{text}' is not an edit. Write {FORMS}.")
    if edit.scales and edit.table is None and case.settings.get(edit.name) is None:
        edit = _in_its_table(case, edit)
    column = _column(case, edit)
    if edit.table:
        table, name = case.spec.holder(edit.table, edit.name, case.frames)
        edit = edit._replace(table=table, name=name)
    if edit.table and edit.row is not None:
        edit = edit._replace(row=_id_of(case, edit.table, edit.row))
        _rows(case.spec.table(str(edit.table)), case.frames[str(edit.table)], str(edit.row))
    if edit.scales and column.kind != "number":
        raise InputError(f"{edit.name} is not a number, so it cannot be scaled.")
    return edit


def site_labels(case: Case) -> dict[str, str]:
    """What to call each site, by the `table[id]` that an edit takes. Where names repeat, more is said."""
    sites = [(table, key, name) for table in _site_tables(case) for key, name in _names(case, table).items()]
    counts = Counter(name for *_, name in sites)
    return {f"{table}[{key}]": name if counts[name] == 1 else f"{name} ({table}, {key})" for table, key, name in sites}


def closing(case: Case, table: str, id: str) -> str:
    """The edit that closes a site, in its shortest form."""
    with suppress(InputError):
        if parse(case, f"close {id}")[:2] == (table, id):
            return f"close {id}"
    return f"close {table}[{id}]"


def _site_tables(case: Case) -> list[str]:
    """Those nearest to the customers come first."""
    return [table.name for table in reversed(case.spec.tables) if table.holds_sites and table.name in case.frames]


def _names(case: Case, table: str) -> dict[str, str]:
    ids = case.ids(table)
    return dict(zip(ids, case.names(table, ids), strict=True))


def _called(case: Case, tables: Iterable[str], text: str) -> list[tuple[str, str]]:
    """The places with this id, or else with this name as a map or its tooltip shows it, in any case of letters."""
    places = [(table, key, name) for table in tables for key, name in _names(case, table).items()]
    wanted = text.strip().casefold()
    return [(table, key) for table, key, _ in places if key == text] or [
        (table, key)
        for table, key, name in places
        if wanted in (spelling.casefold() for spelling in (name, f"{name} (new)", f"{name} ({key})"))
    ]


def _site(case: Case, text: str) -> tuple[str, str]:
    tables = _site_tables(case)[::-1]
    if not (found := _called(case, tables, text)):
        known = dict.fromkeys(name for table in tables for name in _names(case, table).values())
        raise InputError(f"The case has no site '{text}'. {suggest(text, known)}".strip())
    if len(found) > 1:
        raise InputError(f"'{text}' could be several sites. Write {' or '.join(f'{t}[{key}]' for t, key in found)}.")
    return found[0]


def _id_of(case: Case, table: str, row: str) -> str:
    """The id of the one place that is called so. Any other text stays as it is."""
    by_name = "id" in case.frames[table] and not (case.frames[table]["id"] == row).any()
    found = _called(case, [table], row) if by_name else []
    return found[0][1] if len(found) == 1 else row


def _in_its_table(case: Case, edit: Edit) -> Edit:
    """A bare name is that of a column, or of one of the model's sliders."""
    given = [
        (table, case.spec.holder(table.name, edit.name, case.frames))
        for table in case.spec.tables
        if edit.name in table.names
    ]
    tables = [table.name for table, (holder, column) in given if column in case.frames.get(holder, ())]
    if len(tables) > 1:
        choices = " or ".join(f"{table}.{edit.name}" for table in tables)
        raise InputError(f"Several tables have {edit.name}. Write {choices}.")
    targets = [f"{table}.{edit.name}" for table in tables]
    targets += [
        item.target for item in case.spec.guide.sliders if item.parameter.name == edit.name and "." in item.target
    ]
    if targets:
        table, _, name = targets[0].partition(".")
        return edit._replace(table=table, name=name)
    if edit.name not in case.settings:
        known = [*case.settings, *(name for frame in case.frames.values() for name in frame)]
        raise InputError(f"{case.model} has no setting or column '{edit.name}'. {suggest(edit.name, known)}")
    return edit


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
