"""The History page: stored runs and studies, to reopen, compare, rename and delete."""

from contextlib import suppress

import pandas as pd
import streamlit as st

from workbench.core.errors import InputError
from workbench.core.result import Result
from workbench.plots.style import label
from workbench.studies.history import listing, reopen
from workbench.studies.store.database import store_path
from workbench.studies.store.entries import SINGLE_RUN, delete, entries, rename
from workbench.studies.study import Study
from workbench.ui.app import state
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.navigation import page
from workbench.ui.app.pages.history.entries import show_one, show_two

CHOSEN, LIST = "history-chosen", "history-list"
KINDS = {"all": "All", "runs": "Runs", "studies": "Studies"}
ROW_HEIGHT, VISIBLE_ROWS = 31, 7


def render() -> None:
    state.case_picker()
    stored = entries()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header("History", anchor=False, width="stretch")
        rows = _found(stored) if len(stored) else stored
    if stored.empty:
        st.info("Nothing is stored yet. Each run that ends, and each study, is kept here with its case.")
        st.page_link(page("solve"), label="Solve a case", icon=":material/play_arrow:")
        return
    chosen = _pick(rows)
    with st.container(horizontal=True, vertical_alignment="center"):
        about = "Click a row to reopen it, or tick two to compare them." if len(rows) else "No entry matches."
        st.caption(markdown_safe(f"{about} {len(stored):,} in all, kept in {store_path()}"), width="stretch")
        names = dict(zip(rows["id"], rows["what"], strict=True))
        _rename_menu(chosen, names)
        _delete_menu(chosen)
    try:
        items = _reopened(chosen if len(chosen) <= 2 else [], stored)
    except InputError as error:
        st.error(markdown_safe(error))
        return
    if len(items) == 1:
        show_one(chosen[0], items[chosen[0]], names[chosen[0]])
    elif items:
        show_two(items, names)


def _found(stored: pd.DataFrame) -> pd.DataFrame:
    kind = st.segmented_control(
        "Kind", KINDS, default="all", required=True, format_func=KINDS.__getitem__, label_visibility="collapsed"
    )
    words = st.text_input("Search", placeholder="Search", width=240, label_visibility="collapsed")
    if kind != "all":
        stored = stored[(stored["kind"] == SINGLE_RUN) == (kind == "runs")]
    rows = listing(stored).assign(model=stored["model"].tolist())
    for word in words.casefold().split():
        rows = rows.loc[[word in " ".join(map(str, row)).casefold() for row in rows.itertuples(index=False)]]
    return rows


def _pick(rows: pd.DataFrame) -> list[int]:
    """The ticked entries, oldest first. They are remembered by id, as rows shift when entries come and go."""
    ids = rows["id"].tolist()
    if not ids:
        return []
    if LIST not in st.session_state or st.session_state[LIST] not in st.session_state:  # on entering the page
        st.session_state[CHOSEN] = ids[:1]
    ticked = [position for position, id in enumerate(ids) if id in st.session_state[CHOSEN]]
    key = st.session_state[LIST] = f"{LIST}-{hash(tuple(ids)):x}"

    def remember() -> None:
        selection = st.session_state[key]["selection"]
        positions = [row for row, _ in selection["cells"]] or selection["rows"]
        st.session_state[CHOSEN] = [ids[position] for position in positions]
        if selection["cells"]:
            st.session_state[key] = {"selection": {"rows": positions, "cells": []}}

    st.dataframe(
        rows,
        hide_index=True,
        height=ROW_HEIGHT * (min(len(ids), VISIBLE_ROWS) + 1) + 2,
        row_height=ROW_HEIGHT,
        column_order=["id", "when", "what", "model", "case", "outcome"],
        column_config={name: st.column_config.Column(label(name)) for name in rows},
        key=key,
        on_select=remember,
        selection_mode=["multi-row", "single-cell"],
        selection_default={"selection": {"rows": ticked}},
    )
    return sorted(ids[position] for position in ticked)


def _rename_menu(chosen: list[int], names: dict[int, str]) -> None:
    id = chosen[0] if len(chosen) == 1 else None
    with st.popover("Rename", icon=":material/edit:", disabled=id is None, key=f"rename-{id}"):
        if id is not None:
            key = f"history-name-{id}"
            st.text_input("Name", names[id], max_chars=200, key=key, on_change=_rename, args=(id, key), width=360)


def _rename(id: int, key: str) -> None:
    try:
        rename(id, st.session_state[key])
    except InputError as error:
        st.toast(markdown_safe(error), icon=":material/error:")


def _delete_menu(chosen: list[int]) -> None:
    names = f"entry {chosen[0]}" if len(chosen) == 1 else f"{len(chosen):,} entries"
    with st.popover("Delete", icon=":material/delete:", disabled=not chosen, key=f"delete-{hash(tuple(chosen)):x}"):
        st.markdown("This cannot be undone. Files that you exported stay.")
        st.button(f"Delete {names}", type="primary", on_click=_delete, args=(chosen,), disabled=not chosen)


def _delete(chosen: list[int]) -> None:
    for id in chosen:
        with suppress(InputError):  # what could not be deleted stays in the list
            delete(id)
    st.session_state[CHOSEN] = []


def _reopened(chosen: list[int], stored: pd.DataFrame) -> dict[int, Result | Study]:
    """An entry is read again only if it has grown."""
    keys = [(id, int(stored.loc[stored["id"] == id, "runs"].iloc[0])) for id in chosen]
    held = st.session_state.get("history-open", {})
    st.session_state["history-open"] = held = {key: held.get(key) or reopen(key[0]) for key in keys}
    return {id: item for (id, _), item in held.items()}
