"""Edits to a case. An `Edit` is a value. Users write it, and studies store it, in one of these forms:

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
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags
from workbench.core.case import Case
from workbench.core.errors import InputError, suggest
from workbench.core.plan import Place
from workbench.core.tables import Column, Table

FORCE = re.compile(r"(open|close|lose)\s+(?![=*])(.+)", re.DOTALL | re.IGNORECASE)
IN_TABLE = re.compile(r"(\w+)\[(.+)\]", re.DOTALL)
CHANGE = re.compile(r"(?:(\w+)(?:\[(.+)\])?\.)?(\w+)\s*([=*])\s*(.*)", re.DOTALL)
PERCENT = re.compile(r"(?:(\w+)(?:\[(.+)\])?\.)?(\w+(?: \w+)*)\s*([-+−])\s*(\d*\.?\d+(?:e[-+]\d+)?)\s*%", re.DOTALL)
FORMS = "demand +20%, open SITE, close SITE, SETTING=VALUE, TABLE.COLUMN*FACTOR or TABLE[ID].COLUMN=VALUE"


@dataclass(frozen=True)
class Edit:
    """A new value for a setting, a column or a row's cell. None leaves it blank. With `scales` it is a factor."""

    name: str
    value: float | str | None
    table: str | None = None  # None for a setting
    row: str | None = None  # None for the whole column
    scales: bool = False

    @property
    def target(self) -> str:
        """The setting's name, or `table.column`."""
        return f"{self.table}.{self.name}" if self.table else self.name

    @property
    def place(self) -> Place:
        return Place(str(self.table), str(self.row))

    def __str__(self) -> str:
        if self.name == "status" and self.row is not None and self.value:
            return f"{'open' if self.value == 'open' else 'close'} {site_text(self.place)}"
        target = self.target if self.row is None else f"{site_text(self.place)}.{self.name}"
        return f"{target}{'*' if self.scales else '='}{value_text(self.value)}"


def forcing(site: Place, status: str | None) -> Edit:
    """Force a site "open" or "closed", or free it."""
    return Edit("status", status, site.table, site.id)


def scaling(case: Case, target: str, factor: float) -> Edit:
    """Multiply a setting or a column, which may be named without its table."""
    table, _, name = target.rpartition(".")
    return _resolved(case, Edit(name, round(factor, 12), table or None, scales=True))


def edited(case: Case, edits: Iterable[Edit | str], check: bool = True) -> Case:
    """A copy of the case with the edits made in order. Only factors that are known to be valid may skip the `check`."""
    tables: dict[str, pd.DataFrame] = {}
    settings: dict[str, object] = {}
    for edit in (parse(case, given) for given in edits):
        if edit.table is None:
            settings[edit.name] = _new_setting(case, edit, {**case.settings, **settings}[edit.name])
        else:
            frame = tables.get(edit.table, case.frames[edit.table])
            tables[edit.table] = frame.assign(**{edit.name: _new_column(case, edit, frame)})
    if not check:
        frames = {name: frame.infer_objects() for name, frame in tables.items()}
        return replace(case, frames={**case.frames, **frames}, settings={**case.settings, **settings})
    return case.edit(tables, **settings) if tables or settings else case


def parse(case: Case, given: Edit | str) -> Edit:
    """Read an edit, and check that all that it names is in the case."""
    if isinstance(given, Edit):
        return given
    text = str(given).strip()
    if forced := FORCE.fullmatch(text):
        return forcing(site_named(case, forced[2]), "open" if forced[1].lower() == "open" else "closed")
    if change := CHANGE.fullmatch(text):
        table, row, name, sign, value = change.groups()
        scales = sign == "*"
        return _resolved(case, Edit(name, _factor(name, value) if scales else value or None, table, row, scales))
    if share := PERCENT.fullmatch(text):
        table, row, name, sign, size = share.groups()
        if (factor := round(1 + float(size) / (100 if sign == "+" else -100), 12)) < 0:
            raise InputError(f"{name} cannot fall by more than 100%.")
        return _resolved(case, Edit(name.lower().replace(" ", "_"), factor, table, row, scales=True))
    raise InputError(f"'{given}' is not an edit. Write {FORMS}.")


def _resolved(case: Case, edit: Edit) -> Edit:
    """The edit with the table that holds its column, and with an id in place of a name."""
    if edit.scales and edit.table is None and case.settings.get(edit.name) is None:
        edit = _in_its_table(case, edit)
    if column_of(case, edit).kind != "number" and edit.scales:
        raise InputError(f"{edit.name} is not a number, so it cannot be scaled.")
    if edit.table is None:
        return edit
    table, name = case.spec.holder(edit.table, edit.name, case.frames)
    row = None if edit.row is None else _id_of(case, table, edit.row)
    _rows(case.spec.table(table), case.frames[table], row)
    return replace(edit, table=table, name=name, row=row)


def present_values(case: Case, edit: Edit) -> pd.Series:
    """What the case has in the cells or the setting that an edit changes."""
    if edit.table is None:
        return pd.Series([case.settings[edit.name]])
    frame = case.frames[edit.table]
    return frame.reindex(columns=[edit.name])[edit.name][_rows(case.spec.table(edit.table), frame, edit.row)]


def value_text(value: float | str | None) -> str:
    return value if isinstance(value, str) else "" if value is None else f"{value:.12g}"


def site_text(site: Place) -> str:
    """A site as edits and links write it."""
    return f"{site.table}[{site.id}]"


def place_names(case: Case, tables: Iterable[str] | None = None) -> dict[Place, str]:
    """What to call each place of these tables, or of all."""
    ids = {t: case.ids(t) for t in (case.frames if tables is None else tables) if "id" in case.frames[t]}
    return {Place(t, id): name for t in ids for id, name in zip(ids[t], case.names(t, ids[t]), strict=True)}


def site_labels(case: Case) -> dict[Place, str]:
    """What to call each site. Where names repeat, more is said."""
    names = place_names(case, site_tables(case))
    counts = Counter(names.values())
    return {site: name if counts[name] == 1 else f"{name} ({site.table}, {site.id})" for site, name in names.items()}


def forced_sites(case: Case) -> dict[Place, str]:
    """The sites that have a status, with it."""
    given = {table: case.frames[table].reindex(columns=["id", "status"]).dropna() for table in site_tables(case)}
    return {Place(table, id): status for table, rows in given.items() for id, status in rows.to_numpy()}


def site_tables(case: Case) -> list[str]:
    """Those nearest to the customers come first."""
    return [table.name for table in reversed(case.spec.tables) if table.holds_sites and table.name in case.frames]


def site_named(case: Case, text: str) -> Place:
    """The site that is meant by an id, by a name, or by either of these as `table[...]`."""
    if within := IN_TABLE.fullmatch(text):
        return _resolved(case, forcing(Place(within[1], within[2]), None)).place
    tables = site_tables(case)[::-1]
    if not (found := _called(case, tables, text)):
        known = dict.fromkeys(place_names(case, tables).values())
        raise InputError(f"The case has no site '{text}'. {suggest(text, known)}".strip())
    if len(found) > 1:
        raise InputError(f"'{text}' could be several sites. Write {' or '.join(map(site_text, found))}.")
    return found[0]


def closing(case: Case, site: Place) -> str:
    """The edit that closes a site, in its shortest form."""
    with suppress(InputError):
        if site_named(case, site.id) == site:
            return f"close {site.id}"
    return str(forcing(site, "closed"))


def _called(case: Case, tables: Iterable[str], text: str) -> list[Place]:
    """The places with this id, or else with this name as a map or its tooltip shows it, in any case of letters."""
    names, wanted = place_names(case, tables), text.strip().casefold()
    spellings = {place: (name, f"{name} (new)", f"{name} ({place.id})") for place, name in names.items()}
    by_id = [place for place in names if place.id == text]
    return by_id or [place for place in names if wanted in map(str.casefold, spellings[place])]


def _id_of(case: Case, table: str, row: str) -> str:
    """The id of the one place that is called so. Any other text stays as it is."""
    by_name = "id" in case.frames[table] and not (case.frames[table]["id"] == row).any()
    found = _called(case, [table], row) if by_name else []
    return found[0].id if len(found) == 1 else row


def _in_its_table(case: Case, edit: Edit) -> Edit:
    """A bare name is that of a column, or of one of the model's sliders."""
    tables = [table.name for table in case.spec.tables if edit.name in table.names]
    holders = {table: case.spec.holder(table, edit.name, case.frames) for table in tables}
    targets = [f"{table}.{edit.name}" for table, (home, name) in holders.items() if name in case.frames.get(home, ())]
    if len(targets) > 1:
        raise InputError(f"Several tables have {edit.name}. Write {' or '.join(targets)}.")
    targets += [item.target for item in case.spec.guide.sliders if item.parameter.name == edit.name]
    if targets and "." in targets[0]:
        table, _, name = targets[0].partition(".")
        return replace(edit, table=table, name=name)
    if edit.name not in case.settings:
        known = [*case.settings, *(name for frame in case.frames.values() for name in frame)]
        raise InputError(f"{case.model} has no setting or column '{edit.name}'. {suggest(edit.name, known)}")
    return edit


def column_of(case: Case, edit: Edit) -> Column:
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
        return old.astype(object).mask(rows, edit.value)
    if old.isna().all():
        raise InputError(f"{edit.target} is blank, so scaling it would change nothing. Give it a value with =.")
    numbers = pd.to_numeric(old, errors="coerce")
    return old.astype(object).mask(rows & numbers.notna(), _scaled(case, edit, numbers))


def _scaled(case: Case, edit: Edit, numbers: Any) -> Any:
    """A count, such as that of vehicles, goes to the nearest whole number."""
    scaled = numbers * edit.value
    return np.floor(scaled + 0.5) if column_of(case, edit).whole else scaled


def _factor(name: str, text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise InputError(f"The factor for {name} must be a number of 0 or more, such as 1.2, not '{text}'.")
