"""The Data page: bring a case, see it, change it, measure it along the roads, take it away and delete it.

On a shared server a visitor names no file and no address, so the server reads and contacts only what its owner gave.
"""

import os
from base64 import b64encode
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any
from uuid import uuid4

import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import Choice, Finding, InputError
from workbench.export.cases import case_workbook, case_zip, template_workbook
from workbench.models import MODELS, get_model
from workbench.plots.decision import INVOICES, invoice_check
from workbench.plots.maps import picture
from workbench.reading.places import postcodes
from workbench.reading.roads.measuring import obstacle, roads
from workbench.reading.roads.osrm import is_address
from workbench.reading.roads.shapes import CREDIT, on_roads
from workbench.studies.planning.question import count_setting
from workbench.studies.store.cases import delete_case, own_cases
from workbench.studies.store.database import is_shared
from workbench.ui.app import state
from workbench.ui.app.address import write_address
from workbench.ui.app.display import component, markdown_safe, show_blocks, show_map, show_warnings
from workbench.ui.app.downloads import download
from workbench.ui.app.pages import page, upload
from workbench.ui.app.pages.editing import draft_of, editors, found_towns, take_up_edits
from workbench.ui.app.pages.upload import UNREAD
from workbench.ui.app.server import ROADS
from workbench.ui.app.tabs import kept
from workbench.ui.app.widgets import remembered

SAVED_AS = {"xlsx": ("Save as workbook", case_workbook), "zip": ("Save as CSV files", case_zip)}


def render() -> None:
    """Each part has a container of its own, so that one which comes or goes does not reset the grids below it."""
    take_up_edits()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header("Data", anchor=False, width="stretch")
        _template_menu()
        _own_menu()
    upload.uploader()
    with st.container():
        if id := upload.open_upload():
            upload.show_upload(id)
            _offer_postcodes(upload.remarks(id), f"upload-{id}", lambda: upload.read_again(id))
    draft = draft_of(state.case_picker())
    write_address({"case": state.case_id()})
    with st.container():
        _actions(draft.case, sound=not draft.findings)
    tables, preview = st.columns([3, 2], gap="medium")
    with tables:
        editors(draft)
    with preview:
        show_map(picture(draft.case), "data-map", 440)
    with st.container():
        _offer_postcodes(draft.findings, draft.id, draft.check)
        _offer_roads(draft.case, sound=not draft.findings)
    with st.container():
        if blocks := invoice_check(draft.case):
            st.subheader(INVOICES, anchor=False)
            show_blocks(blocks, "invoices")
    found_towns(draft)
    if draft.case.notes:
        st.info(upload.bullets(draft.case.notes))


def _template_menu() -> None:
    with st.popover("Templates", icon=":material/download:"):
        st.caption("A workbook with example rows, and a note on each heading. Fill it in and upload it.")
        for model in map(get_model, MODELS):
            download(model.title, partial(template_workbook, model), f"{model.id}.xlsx", width="stretch")


def _own_menu() -> None:
    """Every upload and edited copy, the newest first. One that is damaged is listed too, and so can be deleted."""
    cases = own_cases(unread=True)
    with st.popover("Your cases", icon=":material/folder:", disabled=not cases):
        for own in reversed(cases.values()):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                words = markdown_safe(own.name + " (unfinished)" * (own.model is None))
                st.button(words, f"open-{own.id}", "Open it.", _open, (own.id,), type="tertiary", width="stretch")
                with st.popover("Delete", key=f"delete-{own.id}"):
                    st.markdown("This cannot be undone. Its runs and studies stay in History.")
                    about = markdown_safe(f"Delete {own.name}")
                    st.button(about, f"delete-{own.id}-yes", None, delete_case, (own.id,), type="primary")


def _open(id: str) -> None:
    remembered()[UNREAD] = id
    if id in own_cases():
        state.use_case_id(id)


def _actions(case: Case, sound: bool) -> None:
    """The tables on screen can be saved or solved only while they are `sound`, without mistakes.

    A click may itself end the edit of a cell. A download button would give the file as it was before that edit, so
    these buttons make theirs in the run that follows the click.
    """
    file = None
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(markdown_safe(case.name), anchor=False)
        for suffix, (title, make) in SAVED_AS.items():
            if st.button(title, icon=":material/download:", disabled=not sound) and sound:
                content = b64encode(make(case)).decode()
                file = {"name": f"{case.name}.{suffix}", "content": content, "serial": uuid4().hex}
        if st.button("Solve this case", type="primary", icon=":material/play_arrow:", disabled=not sound) and sound:
            st.switch_page(page("plan" if count_setting(case.spec) else "solve"))
    if infeasibilities := list(case.problem.infeasibilities()):
        st.error(f"**No plan can exist for this case.**\n{upload.bullets(infeasibilities)}", icon=":material/block:")
    show_warnings(case.warnings)
    if file:
        component("save")(data=file, key="save")


def _offer_postcodes(remarks: Iterable[object], key: str, read_again: Callable[[], object]) -> None:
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


def _offer_roads(case: Case, sound: bool) -> None:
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
        upload.show_findings(attempt["findings"], answer, "roads", "The case is as it was.")


def _source() -> str:
    source = os.environ.get(ROADS, "")
    if not is_shared():
        title = "An OpenStreetMap extract on this machine, or the address of an OSRM server"
        source = st.text_input(title, source, placeholder="~/Downloads/land.osm.pbf, or http://localhost:5000").strip()
    elif not source:
        st.caption("This server has no roads. Its owner can give them with `workbench app --roads SOURCE`.")
    if is_address(source):
        whom = "the OSRM server that the owner chose" if is_shared() else "it"
        st.caption(f"Your places' coordinates are sent to {whom}.")
    return source.strip("\"'")


def _measure(case: Case, source: str, use: dict[str, str]) -> tuple[Finding, ...]:
    """Make the measured copy the current case, or return what stands in the way."""
    bar = st.progress(0.0)
    try:
        made = roads(case, source, use=use, watch=lambda text, done: bar.progress(done, markdown_safe(text)))
    except InputError as error:
        bar.empty()
        return upload.findings_of(error)
    state.use_case(replace(made, name=made.name.removesuffix("-roads") + "-roads"), state.origin())
    return st.rerun()
