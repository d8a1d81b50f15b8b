"""The History page: stored runs and studies, to reopen, compare, rename, resume and delete."""

from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from workbench.core.errors import InputError
from workbench.core.result import Result, facts
from workbench.export.files import pairs
from workbench.export.tables import headline
from workbench.plots.charts import Block, Text
from workbench.plots.curves import convergence
from workbench.plots.fronts import front
from workbench.plots.maps import picture
from workbench.plots.panels import BREAKDOWN, PLAN, Panel, panels, titled
from workbench.plots.style import cell_words, exactly, label
from workbench.studies.history import OUTCOMES, contrast, listing, share_places
from workbench.studies.planning.summary import changes
from workbench.studies.store.database import is_shared, store_path
from workbench.studies.store.entries import SINGLE_RUN, delete, entries, is_running, rename
from workbench.studies.study import Study
from workbench.ui.app import display, state
from workbench.ui.app.downloads import export_menu
from workbench.ui.app.pages import page
from workbench.ui.app.pages.running import follow, link_entries, linked_entries, opened, stop
from workbench.ui.app.widgets import remembered

CHOSEN = "history-chosen"
KINDS = {"all": "All", "runs": "Runs", "studies": "Studies"}
HEIGHT, ROW_HEIGHT, VISIBLE_ROWS = 420, 31, 7


def render() -> None:
    state.case_picker()
    stored, linked = entries(), linked_entries("history")
    if linked or "history-kind" not in st.session_state:  # the page is entered
        remembered()[CHOSEN] = linked or stored["id"].tolist()[:1]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header("History", anchor=False, width="stretch")
        rows = _found(stored) if len(stored) else stored
    if stored.empty:
        st.info("Nothing is stored yet. Each run that ends, and each study, is kept here with its case.")
        st.page_link(page("solve"), label="Solve a case", icon=":material/play_arrow:")
        return
    link_entries(chosen := _pick(rows))
    with st.container(horizontal=True, vertical_alignment="center"):
        about = "Click a row to reopen it, or tick two to compare them." if len(rows) else "No entry matches."
        where = "for this browser alone" if is_shared() else f"in {store_path()}"
        st.caption(display.markdown_safe(f"{about} {len(stored):,} in all, kept {where}"), width="stretch")
        names = dict(zip(rows["id"], rows["what"], strict=True))
        _rename_menu(chosen, names)
        _delete_menu(chosen)
    items = {id: item for id in chosen if len(chosen) <= 2 and (item := opened(id))}
    if len(items) == 2:
        _show_two(items, names)
    elif items:
        ((id, item),) = items.items()
        _show_one(id, item, names[id])


def _found(stored: pd.DataFrame) -> pd.DataFrame:
    hidden: dict[str, Any] = {"label_visibility": "collapsed"}
    kind = st.segmented_control(
        "Kind", KINDS, default="all", required=True, format_func=KINDS.__getitem__, key="history-kind", **hidden
    )
    words = st.text_input("Search", placeholder="Search", width=240, **hidden)
    if kind != "all":
        stored = stored[(stored["kind"] == SINGLE_RUN) == (kind == "runs")]
    rows = listing(stored).assign(model=stored["model"].tolist())
    running = [is_running(id) for id in rows["id"]]
    rows.loc[running, "outcome"] = [text.replace("Unfinished", "Running") for text in rows.loc[running, "outcome"]]
    for word in words.casefold().split():
        rows = rows.loc[[word in " ".join(map(str, row)).casefold() for row in rows.itertuples(index=False)]]
    return rows


def _pick(rows: pd.DataFrame) -> list[int]:
    """The ticked entries, oldest first. They are remembered by id, as rows shift when entries come and go."""
    ids = rows["id"].tolist()
    if not ids:
        return []
    ticked = [position for position, id in enumerate(ids) if id in remembered().get(CHOSEN, ())]
    key = f"history-list-{hash(tuple(ids)):x}"

    def remember() -> None:
        selection = st.session_state[key]["selection"]
        positions = [row for row, _ in selection["cells"]] or selection["rows"]
        remembered()[CHOSEN] = [ids[position] for position in positions]

    shown = st.session_state.get(key, {}).get("selection", {})
    if shown.get("cells") or sorted(shown.get("rows", ())) != ticked:
        st.session_state[key] = {"selection": {"rows": ticked, "cells": []}}
    st.dataframe(
        rows,
        hide_index=True,
        height=ROW_HEIGHT * (min(len(ids), VISIBLE_ROWS) + 1) + 2,
        row_height=ROW_HEIGHT,
        column_order=["id", "when", "what", "case", "outcome", "model"],
        column_config={name: st.column_config.Column(label(name)) for name in rows},
        key=key,
        on_select=remember,
        selection_mode=["multi-row", "single-cell"],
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
        st.toast(display.markdown_safe(error), icon=":material/error:")


def _delete_menu(chosen: list[int]) -> None:
    names = f"entry {chosen[0]}" if len(chosen) == 1 else f"{len(chosen):,} entries"
    key = f"delete-{hash(tuple(chosen)):x}"
    with st.popover("Delete", icon=":material/delete:", disabled=not chosen, key=key):
        st.markdown("This cannot be undone. Files that you exported stay.")
        st.button(f"Delete {names}", f"{key}-yes", None, _delete, (chosen,), type="primary", disabled=not chosen)


def _delete(chosen: list[int]) -> None:
    for id in chosen:
        stop(id)
        with suppress(InputError):  # what could not be deleted stays in the list
            delete(id)


def _show_one(id: int, item: Result | Study, name: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="entry-heading"):
        st.subheader(display.markdown_safe(_title(id, item, name)), anchor=False, width="stretch")
        about = "Make the case, as it then was, the case of every page."
        if st.button("Use this case", icon=":material/move_up:", help=about):
            state.use_case(item.case)
            st.rerun()
        export_menu(item, f"export-{id}")
    if isinstance(item, Result):
        _run(item, f"entry-{id}")
    else:
        follow(item, f"entry-{id}")


def _show_two(items: dict[int, Result | Study], titles: dict[int, str]) -> None:
    (first_id, first), (second_id, second) = items.items()
    names = [f"Entry {first_id}", f"Entry {second_id}"]
    st.subheader(f"From entry {first_id} to entry {second_id}", anchor=False)
    display.show_warnings([f"Entry {id}: {text}" for id, item in items.items() for text in item.warnings])
    if isinstance(first, Result) and isinstance(second, Result) and share_places(first.case, second.case):
        left, right = st.columns(2)
        with left:
            _curve(second, "two-curves", {names[0]: first})
        with right:
            display.show_map(picture(second, first), "two-map", HEIGHT)
        display.changes_expander(changes(first, second, named=True))
    else:
        for column, (id, item) in zip(st.columns(2), items.items(), strict=True):
            with column:
                _glance(id, item, titles[id])
    table = contrast(first, second).set_axis(["section", "name", *names, "change"], axis="columns")
    outcomes = table["section"].isin(OUTCOMES)
    halves = {"Outcomes": table[outcomes], "What else differs": table[~outcomes]}
    for column, (title, rows) in zip(st.columns(2), halves.items(), strict=True):
        with column:
            display.show_blocks([Text(title, "heading"), rows.map(cell_words)], title)


def _title(id: int, item: Result | Study, name: str) -> str:
    what = f"{name}," if isinstance(item, Result) else name
    cases = [item.case] if isinstance(item, Result) else item.cases
    return f"Entry {id}: {what} on {', '.join(case.name for case in cases)}"


def _glance(id: int, item: Result | Study, name: str) -> None:
    st.markdown(f"**{display.markdown_safe(_title(id, item, name))}**")
    if isinstance(item, Result):
        display.show_map(picture(item), f"glance-{id}", HEIGHT)
    else:
        st.markdown(display.markdown_safe(item.conclusion))
        display.show_table(next(iter(item.digest().values()), item.runs))


def _run(result: Result, key: str) -> None:
    display.show_blocks([headline(result)], key)
    display.show_warnings(result.warnings)
    left, right = st.columns(2)
    with left:
        _curve(result, f"{key}-curve", {})
    with right:
        display.show_map(picture(result), f"{key}-map", HEIGHT)
    shown = (BREAKDOWN, PLAN, *panels(result.model), Panel("How it was made", _making), Panel("The case", _case))
    draws = {panel.title: partial(panel.draw, result) for panel in shown}
    title, tab = display.open_tab(list(draws), f"history-tabs-{result.model}")
    with tab, st.container(key="entry-tab"):
        with st.spinner("Working it out…"):  # some panels take further solves, so the last one is kept
            blocks = display.redraws().get("history", (key, title), None, draws[title])
        display.show_blocks(blocks, f"{key}-{title}")


def _curve(result: Result, key: str, earlier: dict[str, Result]) -> None:
    figure = front(result, earlier=earlier) if result.front else convergence(result, earlier=earlier)
    display.live_chart(figure, key, height=HEIGHT)


def _making(result: Result) -> list[Block]:
    sections = facts(result)
    return titled({name: exactly(pairs(sections[name])) for name in ("run", "parameters", "settings")})


def _case(result: Result) -> list[Block]:
    return [*result.case.notes, *titled(result.case.tables)]
