"""The towns that were found by name, and the user's choice among those of one name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd
import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import Finding
from workbench.reading.places.gazetteer import CREDIT, Town
from workbench.reading.places.locating import Match
from workbench.ui.app import state
from workbench.ui.app.components.display import markdown_safe

MOST_ASKED = 12  # at a time


def ask_towns(findings: Sequence[Finding], key: str, chosen: Callable[[Mapping[tuple[str, int], Town]], None]) -> None:
    """A box for each row of an upload whose town is unknown or ambiguous. `chosen` gets the town by table and row."""
    boxes = st.container(horizontal=True)
    for item in [finding for finding in findings if finding.towns][:MOST_ASKED]:
        row, box = (item.table or "", item.row or 0), f"{key}-{item.table}-{item.row}"
        boxes.selectbox(
            markdown_safe(f"In {item.table}, row {item.row}, '{item.value}' is"),
            item.towns,
            None,
            lambda town: town.described,
            key=box,
            on_change=lambda row=row, box=box: chosen({row: st.session_state[box]}),
            placeholder="Choose a town",
            width=520,
        )


def found_towns(case: Case) -> None:
    """What each name was taken to mean. A choice here moves the place on the map at once."""
    if not case.towns:
        return
    shared = [match for match in case.towns if match.others]
    with st.expander(f"Towns found by name ({len(case.towns):,})", expanded=bool(shared)):
        if shared:
            _change(case, sorted(shared, key=lambda match: match.margin))
        rows = [(item.table, item.id, item.written.town, str(item.town), len(item.others)) for item in case.towns]
        table = pd.DataFrame(rows, columns=["Table", "Id", "Written", "Found", "Namesakes"])
        st.dataframe(table, hide_index=True, height=240 if len(table) > 5 else "auto")
        st.caption(CREDIT)


def _change(case: Case, shared: Sequence[Match]) -> None:
    matches = {f"{match.written.town} ({match.table}, {match.id})": match for match in shared}
    left, right = st.columns([2, 3])
    match = matches[left.selectbox("A name that several towns share", matches, key=f"namesake-{case.name}")]
    key = f"town-{case.name}-{match.table}-{match.id}-{match.town.lat}-{match.town.lon}"
    right.selectbox(
        "The town that is meant",
        (match.town, *match.others),
        format_func=lambda town: town.described,
        key=key,
        on_change=lambda: state.use_case(with_town(case, match, st.session_state[key])),
    )


def with_town(case: Case, match: Match, town: Town) -> Case:
    """The case with a place moved to one of its namesakes."""
    frame = case.frames[match.table].copy()
    frame.loc[frame["id"] == match.id, ["lat", "lon"]] = town.lat, town.lon
    others = tuple(other for other in (match.town, *match.others) if other != town)
    settled = match._replace(town=town, others=others)
    towns = tuple(settled if item == match else item for item in case.towns)
    return replace(case.edit({match.table: frame}), notes=case.notes, towns=towns)
