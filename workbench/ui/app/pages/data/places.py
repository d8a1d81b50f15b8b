"""What the Data page fetches for a case: postcodes, and distances along the roads.

On a shared server a visitor names no file and no address, so the server reads and contacts only what its owner gave.
"""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import Choice, Finding, InputError
from workbench.reading.places import postcodes
from workbench.reading.roads.measuring import obstacle, roads
from workbench.reading.roads.osrm import is_address
from workbench.reading.roads.shapes import CREDIT, on_roads
from workbench.studies.store.database import is_shared
from workbench.ui.app import state
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.pages.data.upload import findings_of, show_findings
from workbench.ui.app.server import ROADS
from workbench.ui.app.tabs import kept


def offer_postcodes(remarks: Iterable[object], key: str, read_again: Callable[[], object]) -> None:
    """A button for each country whose postcodes these notes and questions ask for."""
    for country in [] if is_shared() else postcodes.lacking(remarks):
        words, about = f"Fetch the postcodes of {country}", "One download from GeoNames. Your case is not sent."
        if st.button(words, f"postcodes-{key}-{country}", about, icon=":material/download:"):
            try:
                with st.spinner("Fetching"):
                    postcodes.install(country)
            except InputError as error:
                st.error(markdown_safe(error), icon=":material/error:")
            else:
                read_again()
                st.rerun()


def offer_roads(case: Case, sound: bool) -> None:
    """Measuring makes a copy of the case. Questions and answers belong to one case and one source."""
    if obstacle(case):
        return
    with st.expander("Road distances", icon=":material/route:", key="roads"):
        if on_roads(case):
            st.caption(f"This case has them. To add or move a place, start from the case without them. {CREDIT}.")
        if not (source := _source()):
            return
        attempt: dict[str, Any] = kept("roads", {})
        if attempt.get("of") != (case, source):
            attempt.update(of=(case, source), use={}, findings=(), due=False)

        def answer(choice: Choice) -> None:
            attempt["use"] |= choice.use
            attempt["findings"] = [item for item in attempt["findings"] if choice not in item.choices]
            attempt["due"] = not attempt["findings"]

        if st.button("Measure along the roads", disabled=not sound):
            attempt.update(use={}, due=True)
        if attempt["due"] and sound:
            attempt.update(findings=(), due=False)
            attempt["findings"] = _measure(case, source, attempt["use"])
        show_findings(attempt["findings"], answer, "roads", "The case is as it was.")


def _source() -> str:
    source = os.environ.get(ROADS, "")
    if not is_shared():
        title = "An OpenStreetMap extract on this machine, or the address of an OSRM server"
        source = st.text_input(title, source, placeholder="~/Downloads/land.osm.pbf, or http://localhost:5000").strip()
    elif not source:
        st.caption("This server has no roads. Its owner can give them with `workbench app --roads SOURCE`.")
    if is_address(source):
        st.caption(
            f"Your places' coordinates are sent to {'the OSRM server that the owner chose' if is_shared() else 'it'}."
        )
    return source.strip("\"'")


def _measure(case: Case, source: str, use: dict[str, str]) -> tuple[Finding, ...]:
    """Make the measured copy the current case, or return what stands in the way."""
    bar = st.progress(0.0)
    try:
        made = roads(case, source, use=use, watch=lambda text, done: bar.progress(done, markdown_safe(text)))
    except InputError as error:
        bar.empty()
        return findings_of(error)
    state.use_case(replace(made, name=made.name.removesuffix("-roads") + "-roads"), state.origin())
    return st.rerun()
