"""Editing the cells of the current case. Each edit that leaves a valid case takes effect at once.

The first edit makes a copy in the store, which this tab's later edits change. So nobody's case is replaced unasked.
Cells are text, since the grid would drop a number that it cannot read, such as 12,5.
"""

import re
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any

import pandas as pd
import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import Choice, Finding, InputError
from workbench.core.tables import TEXT, Column
from workbench.reading.numerals import parse_number
from workbench.reading.places.gazetteer import CREDIT, Town
from workbench.reading.places.locating import pinned_town
from workbench.studies.store.cases import OWN, delete_case, own_cases, replace_case, reserve
from workbench.ui.app import state
from workbench.ui.app.display import markdown_safe
from workbench.ui.app.pages.upload import findings_of, show_findings
from workbench.ui.app.tabs import kept
from workbench.ui.app.widgets import remembered

EDITABLE_ROWS = 50_000  # a browser is slow with more
_serials = count()


@dataclass
class Grid:
    """One table's editor. The browser reports all its changes since `start`, by position."""

    start: pd.DataFrame
    key: str = field(default_factory=lambda: f"edit-{next(_serials)}")
    changes: object = None  # those last taken up


class Draft:
    """The tables on screen, as text. They may hold mistakes, and outlive a change of page, a reload and a restart."""

    def __init__(self, id: str, case: Case) -> None:
        self.source = self.id = id  # of the case that the edits began with, and of the last valid one
        self.case = case
        self.tables = {name: _as_text(case, name) for name in (*case.frames, "settings")}
        self.settled = dict(self.tables)  # as they were when they gave `case`
        self.grids: dict[str, Grid] = {}
        self.findings: tuple[Finding, ...] = ()
        self.readings: list[str] = []  # how the numbers of the last edit were understood, unless they were plain
        if pending := remembered().get(f"pending-{id}"):
            self.tables |= {name: _numbered(pd.DataFrame(cells, dtype=TEXT)) for name, cells in pending.items()}
            self.check()

    def take_up(self) -> None:
        """Apply what the browser has reported. Each run does so, as one that is cut short drops its callbacks."""
        for name, grid in list(self.grids.items()):
            changes = dict(st.session_state.get(grid.key) or {})
            if changes and changes != grid.changes and (grid.changes or any(changes.values())):
                grid.changes, self.tables[name] = deepcopy(changes), _changed(grid.start, changes)
                self.check()

    def put(self, name: str, rows: Any, /, **cells: object) -> None:
        """Change cells from outside the grid, which then starts again from the table with all its edits."""
        self.tables[name] = frame = self.tables[name].copy()
        frame.loc[rows, list(cells)] = [_text(cell) for cell in cells.values()]
        self.grids.pop(name, None)
        self.check()

    def check(self) -> None:
        """Make the tables the current case, or find their mistakes."""
        touched = {name: frame for name, frame in self.tables.items() if frame is not self.settled.get(name)}
        remembered()[f"pending-{self.id}"] = {name: _cells(frame) for name, frame in touched.items()}
        self.findings, self.readings = (), []
        given = {name: self._values(name) for name in touched if name != "settings"}
        tables = {name: frame for name, frame in given.items() if len(frame) or name in self.case.frames}
        now, before = (_cells(frames["settings"]) for frames in (self.tables, self.settled))
        rows = zip(now["name"], now["value"], before["value"], strict=True)
        settings = {str(name): new for name, new, old in rows if new != old}
        if self.findings:
            return
        try:
            edited = self.case.edit(tables, **settings)
        except InputError as error:
            self.findings = findings_of(error)
            return
        remembered().pop(f"pending-{self.id}")
        sent = {**self.case.frames, **tables}
        if tables or settings:
            self._keep(edited)
        for name, frame in edited.frames.items():
            if name not in sent or not _worked_out(frame).equals(_worked_out(sent[name])):
                self.tables[name] = _as_text(edited, name)
                self.grids.pop(name, None)
        self.settled = dict(self.tables)

    def undo(self) -> None:
        remembered().pop(f"pending-{self.id}", None)
        _drafts().pop(self.id, None)
        if self.id != self.source:
            state.use_case_id(self.source)
            delete_case(self.id)

    def _keep(self, edited: Case) -> None:
        if self.id == self.source:
            _drafts().pop(self.id, None)
            self.id = reserve(re.sub(r"-edited(-\d+)?$", "", edited.name) + "-edited", state.origin())
            _drafts()[self.id] = self
        replace_case(self.id, edited)
        self.case = state.case_by_id(self.id)
        state.use_case_id(self.id)

    def _values(self, name: str) -> pd.DataFrame:
        """The table with its numbers as numbers, and without empty rows and unused columns."""
        table, frame = self.case.spec.table(name), self.tables[name].dropna(how="all")
        first = self.case.frames.get(name, table.required_names)
        frame = frame[[column for column in frame if column in first or frame[column].notna().any()]]
        numbers = (column for column in table.columns if column.kind == "number" and column.name in frame)
        return frame.assign(**{column.name: self._numbers(name, column, frame[column.name]) for column in numbers})

    def _numbers(self, table: str, column: Column, cells: pd.Series) -> pd.Series:
        """Only what was typed is parsed. A cell that cannot be read adds a finding."""
        known = {_text(value): value for value in self.case.frames.get(table, {}).get(column.name, ())}
        for row, typed in cells[cells.notna() & ~cells.isin(list(known))].items():
            try:
                known[typed] = parse_number(typed, column)
            except InputError as error:
                self.findings += (Finding(str(error).removeprefix(f"{column.name}: "), "", table, row, column.name),)
            else:
                self.readings += [f"{typed} is read as {_text(known[typed])}."] * (_text(known[typed]) != typed)
        return cells.astype(object).map(known).astype(float)


def _worked_out(frame: pd.DataFrame) -> pd.DataFrame:
    """What an edit may fill in by itself: a town's coordinates, and what shipments and tariffs give."""
    numbers = frame.reindex(columns=["lat", "lon", "demand", "std_dev", "variance", "unit_cost"]).astype(float)
    return numbers.assign(site=frame.reindex(columns=["current_site"]).astype(TEXT)).reset_index(drop=True)


def take_up_edits() -> None:
    """This comes first on the page, as an edit may make another case the current one."""
    for draft in list(_drafts().values()):
        draft.take_up()


def draft_of(case: Case) -> Draft:
    """The draft of the current case. It starts anew if another tab has changed that case."""
    id = state.case_id()
    if (found := _drafts().get(id)) is None or found.case is not case:
        for other in [other for other in _drafts().values() if other.id == other.source]:
            del _drafts()[other.id]
        _drafts()[id] = found = Draft(id, case)
    return found


def editors(draft: Draft) -> None:
    """A grid for each table. An optional table starts empty, and joins the case with its first row."""
    for name, tab in zip(draft.tables, st.tabs([name.capitalize() for name in draft.tables]), strict=True):
        with tab:
            _editor(draft, name)
    with st.container(horizontal=True, gap="small"):
        for table in (table for table in draft.case.spec.tables if table.name not in draft.tables):
            add = partial(draft.tables.setdefault, table.name, _as_text(draft.case, table.name))
            st.button(f"Add {table.name}", help=table.help, on_click=add, type="tertiary", icon=":material/add:")
        source_kept = draft.source in own_cases() or not draft.source.startswith(OWN)
        if source_kept and (draft.findings or draft.id != draft.source):
            st.button("Undo all edits", type="tertiary", icon=":material/undo:", on_click=draft.undo)
    if draft.readings:
        st.caption(markdown_safe(" ".join(draft.readings[-3:])))
    meanwhile = "Your edits are kept, and take effect once all is settled."
    show_findings(draft.findings, partial(_answer, draft), draft.id, meanwhile)


def found_towns(draft: Draft) -> None:
    """What each name was taken to mean. Choosing a namesake is an edit like any other."""
    if not (towns := draft.case.towns):
        return
    shared = sorted((item for item in towns if item.others), key=lambda item: item.margin)
    with st.expander(f"Places found by name or postcode ({len(towns):,})"):
        if matches := {f"{item.written.town} ({item.table}, {item.id})": item for item in shared}:
            left, right = st.columns([2, 3])
            match = matches[left.selectbox("A name that several towns share", matches)]
            key, rows = f"town-{draft.id}-{match.table}-{match.id}", draft.tables[match.table]["id"] == match.id
            right.selectbox(
                "The town that is meant",
                (match.town, *match.others),
                format_func=lambda town: town.described,
                key=key,
                on_change=lambda: _place(draft, match.table, rows, st.session_state[key]),
            )
        found = [
            (item.table, item.id, item.written.postcode or item.written.town, str(item.town), len(item.others))
            for item in towns
        ]
        table = pd.DataFrame(found, columns=["Table", "Id", "Written", "Found", "Namesakes"])
        st.dataframe(table, hide_index=True, height=240 if len(table) > 5 else "auto")
        st.caption(CREDIT)


def _drafts() -> dict[str, Draft]:
    """By the id of their last valid case."""
    return kept("drafts", {})


def _answer(draft: Draft, choice: Choice) -> None:
    """An edit can raise two kinds of question: for a setting, and for the town that a row means."""
    asked = next((item for item in draft.findings if choice in item.choices), None)
    for name, value in choice.settings.items():
        draft.put("settings", draft.tables["settings"]["name"] == name, value=value)
    for town in filter(None, map(pinned_town, choice.use.values())):
        if asked and asked.table:
            _place(draft, asked.table, [asked.row], town)


def _place(draft: Draft, table: str, rows: Any, town: Town) -> None:
    """A place that was called after its town is called after the new one."""
    cells, before = draft.tables[table].loc[rows], draft.case.frames[table]
    named = "town" in before and cells["name"].isin(before["town"].dropna()).all()
    draft.put(table, rows, lat=town.lat, lon=town.lon, **({"name": cells["town"].iloc[0]} if named else {}))


def _editor(draft: Draft, name: str) -> None:
    if len(frame := draft.tables[name]) > EDITABLE_ROWS:
        st.caption(f"The first 1,000 of {len(frame):,} rows. To change a table this long, edit its file.")
        st.dataframe(frame.head(1000), hide_index=True, placeholder="")
        return
    if name not in draft.grids or draft.grids[name].key not in st.session_state:  # as after a visit to another page
        draft.grids[name] = Grid(_numbered(frame))
    grid = draft.grids[name]
    options: dict[str, Any] = {"hide_index": True, "disabled": ["name", "meaning"]}
    if name != "settings":
        columns = {column.name: _column(column) for column in draft.case.spec.table(name).columns}
        options = {"hide_index": False, "disabled": ["_index"], "num_rows": "dynamic", "column_config": columns}
    height: Any = 386 if len(grid.start) > 9 else "auto"
    st.data_editor(grid.start, key=grid.key, on_change=draft.take_up, placeholder="", height=height, **options)


def _column(column: Column) -> Any:
    if column.choices:
        return st.column_config.SelectboxColumn(help=column.help, options=column.choices)
    return st.column_config.TextColumn(help=column.help, alignment="right" if column.kind == "number" else None)


def _as_text(case: Case, name: str) -> pd.DataFrame:
    """The table with a blank column for each one that it lacks. It gets only one pair of coordinates."""
    if name == "settings":
        rows = [(item.name, _text(case.settings[item.name]), item.help) for item in case.spec.settings]
        return _numbered(pd.DataFrame(rows, columns=["name", "value", "meaning"], dtype=TEXT))
    frame = case.frames.get(name, pd.DataFrame())
    if len(frame) > EDITABLE_ROWS:  # it is only shown
        return _numbered(frame)
    other_pair = ("x", "y") if "lat" in frame or "x" not in frame else ("lat", "lon")
    absent = [column for column in case.spec.table(name).names if column not in (*frame, *other_pair)]
    return _numbered(frame.map(_text).reindex(columns=[*frame, *absent]).astype(TEXT))


def _text(cell: Any) -> str | None:
    """With all of a number's digits, so that a cell which is left alone keeps its value."""
    return None if pd.isna(cell) else cell if isinstance(cell, str) else str(cell).removesuffix(".0")


def _cells(frame: pd.DataFrame) -> dict[str, list[str | None]]:
    return {str(name): cells.astype(object).where(cells.notna(), None).tolist() for name, cells in frame.items()}


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))


def _changed(start: pd.DataFrame, changes: dict[str, Any]) -> pd.DataFrame:
    frame = start.astype(object)
    for row, cells in changes["edited_rows"].items():
        for column, value in cells.items():
            frame.loc[int(row) + 1, column] = value
    added = pd.DataFrame(changes["added_rows"], columns=frame.columns, dtype=object)
    added.index += len(frame) + 1
    frame = pd.concat([frame.drop(index=frame.index[changes["deleted_rows"]]), added]).astype(TEXT)
    return frame.where(frame.map(str.strip, na_action="ignore") != "").rename_axis("row")
