"""Editing the cells of the current case. Each edit that leaves a valid case takes effect at once."""

from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import pandas as pd
import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import Finding, InputError
from workbench.core.tables import TEXT, Column
from workbench.core.validation.cells import cell_text
from workbench.ui.app import state
from workbench.ui.app.pages.data.findings import findings_of, show_findings
from workbench.ui.app.tabs import kept

EDITABLE_ROWS = 50_000  # a browser is slow with more
_serials = count()


@dataclass
class Draft:
    """The tables on screen, which may hold mistakes. It outlives a change of page and a reload."""

    name: str  # of the edited case
    original: Case
    case: Case  # the last valid one
    tables: dict[str, pd.DataFrame]
    shown: dict[str, pd.DataFrame] = field(default_factory=dict)  # what each editor started from
    findings: tuple[Finding, ...] = ()
    changed: bool = False
    serial: int = field(default_factory=lambda: next(_serials))

    def check(self) -> None:
        given = {name: self._as_given(name) for name in self.tables if name != "settings"}
        tables = {name: frame for name, frame in given.items() if len(frame) or name in self.original.frames}
        settings = self.tables["settings"].set_index("name")["value"]
        self.changed = True
        try:
            edited = self.original.edit(
                tables, **{name: None if pd.isna(cell) else cell for name, cell in settings.items()}
            )
        except InputError as error:
            self.findings = findings_of(error)
            return
        self.findings = ()
        state.use_case(replace(edited, name=self.name))
        self.case = state.current_case()

    def _as_given(self, name: str) -> pd.DataFrame:
        """Without empty rows and unused columns."""
        frame, first = self.tables[name], self.original.frames.get(name, self.case.spec.table(name).required_names)
        unused = [column for column in frame if column not in first and frame[column].isna().all()]
        return frame.drop(columns=unused).dropna(how="all")


def editors(case: Case) -> tuple[Case, bool]:
    """Return the last valid case, and whether the tables on screen are that case."""
    draft = _draft(case)
    names = list(draft.tables)
    for name, tab in zip(names, st.tabs([name.capitalize() for name in names]), strict=True):
        with tab:
            _editor(draft, name)
    _table_adder(draft)
    if draft.findings:
        show_findings(draft.findings, "Your edits are kept, and take effect once all is mended.")
    if draft.changed:
        st.button("Undo all edits", type="tertiary", icon=":material/undo:", on_click=_undo, args=(draft,))
    return draft.case, not draft.findings


def _table_adder(draft: Draft) -> None:
    """An optional table starts empty, and joins the case with its first row."""
    if absent := [table for table in draft.case.spec.tables if table.name not in draft.tables]:
        with st.container(horizontal=True, gap="small"):
            for table in absent:
                add: dict[str, Any] = {"on_click": _add_table, "args": (draft, table.name), "help": table.help}
                st.button(f"Add {table.name}", type="tertiary", icon=":material/add:", **add)


def _add_table(draft: Draft, name: str) -> None:
    draft.tables[name] = _numbered(_all_columns(draft.case, name))


def _drafts() -> list[Draft]:
    return kept("drafts", [])


def _draft(case: Case) -> Draft:
    drafts = _drafts()
    if draft := next((draft for draft in drafts if draft.case is case), None):
        return draft
    tables = {name: _all_columns(case, name) for name in case.frames}
    doubted = case.assumed  # these stay blank, so that their warnings last until a value is typed
    rows = [
        (item.name, None if item.name in doubted else case.settings[item.name], item.help)
        for item in case.spec.settings
    ]
    settings = [(name, None if value is None else cell_text(value), about) for name, value, about in rows]
    tables["settings"] = pd.DataFrame(settings, columns=["name", "value", "meaning"], dtype=TEXT)
    tables = {name: _numbered(frame) for name, frame in tables.items()}
    edited = [draft for draft in drafts if draft.changed]
    names = (f"{case.name}-edited{f'-{number}' * (number > 1)}" for number in count(1))
    name = next(name for name in names if all(draft.name != name for draft in edited))
    drafts[:] = [*edited, Draft(name, case, case, tables)]
    return drafts[-1]


def _undo(draft: Draft) -> None:
    _drafts()[:] = [other for other in _drafts() if other is not draft]
    state.use_case(draft.original)


def _all_columns(case: Case, name: str) -> pd.DataFrame:
    """The table with a blank column for each one that it lacks. It gets only one pair of coordinates."""
    frame = case.frames.get(name, pd.DataFrame())
    other_pair = ("x", "y") if "lat" in frame or "x" not in frame else ("lat", "lon")
    absent = [item for item in case.spec.table(name).columns if item.name not in (*frame, *other_pair)]
    return frame.assign(**{item.name: pd.Series(dtype=float if item.kind == "number" else TEXT) for item in absent})


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))


def _editor(draft: Draft, name: str) -> None:
    key = f"edit-{draft.serial}-{name}"
    if key not in st.session_state:  # the editor is new, or the user has been on another page
        draft.shown[name] = draft.tables[name] = _numbered(draft.tables[name])
    frame = draft.shown[name]
    common: dict[str, Any] = {"key": key, "on_change": _edited, "args": (draft, name, key), "placeholder": ""}
    if name == "settings":
        st.data_editor(frame, hide_index=True, disabled=["name", "meaning"], **common)
    elif len(frame) > EDITABLE_ROWS:
        st.caption(f"The first 1,000 of {len(frame):,} rows. To change a table this long, edit its file.")
        st.dataframe(frame.head(1000), hide_index=True)
    else:
        height: Any = 386 if len(frame) > 9 else "auto"
        columns = {column.name: _column(column) for column in draft.case.spec.table(name).columns}
        st.data_editor(
            frame,
            hide_index=False,
            disabled=["_index"],
            num_rows="dynamic",
            column_config=columns,
            height=height,
            **common,
        )


def _column(column: Column) -> Any:
    if column.choices:
        return st.column_config.SelectboxColumn(help=column.help, options=column.choices)
    if column.kind == "number":
        return st.column_config.NumberColumn(help=column.help)
    return st.column_config.TextColumn(help=column.help)


def _edited(draft: Draft, name: str, key: str) -> None:
    changes, frame = st.session_state[key], draft.shown[name].astype(object)
    for row, cells in changes["edited_rows"].items():
        for column, value in cells.items():
            frame.loc[int(row) + 1, column] = value
    added = pd.DataFrame(changes["added_rows"], columns=frame.columns, dtype=object)
    added.index += len(frame) + 1
    frame = pd.concat([frame.drop(index=frame.index[changes["deleted_rows"]]), added])
    draft.tables[name] = frame.astype(draft.shown[name].dtypes).rename_axis("row")
    draft.check()
