"""The Data page: bring a case, see it, change it, take it away and delete it."""

from base64 import b64encode
from uuid import uuid4

import streamlit as st

from workbench.core.case import Case
from workbench.export.cases import case_workbook, case_zip
from workbench.export.saving import FILE_TYPES
from workbench.export.templates import template_workbook
from workbench.models import MODELS, get_model
from workbench.plots.decision import INVOICES, invoice_check
from workbench.studies.planning.question import count_setting
from workbench.studies.store.cases import delete_case, own_cases
from workbench.ui.app import state
from workbench.ui.app.address import write_address
from workbench.ui.app.components.charts import component, show_map
from workbench.ui.app.components.display import markdown_safe, show_blocks, show_warnings
from workbench.ui.app.components.widgets import remembered
from workbench.ui.app.navigation import page
from workbench.ui.app.pages.data.editing import draft_of, editors, found_towns, take_up_edits
from workbench.ui.app.pages.data.places import offer_postcodes, offer_roads
from workbench.ui.app.pages.data.upload import UNREAD, bullets, open_upload, read_again, remarks, show_upload, uploader

SAVED_AS = {"xlsx": ("Save as workbook", case_workbook), "zip": ("Save as CSV files", case_zip)}


def render() -> None:
    """Each part has a container of its own, so that one which comes or goes does not reset the grids below it."""
    take_up_edits()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header("Data", anchor=False, width="stretch")
        _template_menu()
        _own_menu()
    uploader()
    with st.container():
        if id := open_upload():
            show_upload(id)
            offer_postcodes(remarks(id), f"upload-{id}", lambda: read_again(id))
    draft = draft_of(state.case_picker())
    write_address({"case": state.case_id()})
    with st.container():
        _actions(draft.case, sound=not draft.findings)
    tables, preview = st.columns([3, 2], gap="medium")
    with tables:
        editors(draft)
    with preview:
        show_map(draft.case, "data-map", height=440)
    with st.container():
        offer_postcodes(draft.findings, draft.id, draft.check)
        offer_roads(draft.case, sound=not draft.findings)
    with st.container():
        if blocks := invoice_check(draft.case):
            st.subheader(INVOICES, anchor=False)
            show_blocks(blocks, "invoices")
    found_towns(draft)
    if draft.case.notes:
        st.info(bullets(draft.case.notes))


def _template_menu() -> None:
    with st.popover("Templates", icon=":material/download:"):
        st.caption("A workbook with example rows, and a note on each heading. Fill it in and upload it.")
        for model in map(get_model, MODELS):
            make, mime = lambda model=model: template_workbook(model), FILE_TYPES[".xlsx"].mime
            st.download_button(model.title, make, f"{model.id}.xlsx", mime, on_click="ignore", width="stretch")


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
        st.error(f"**No plan can exist for this case.**\n{bullets(infeasibilities)}", icon=":material/block:")
    show_warnings(case.warnings)
    if file:
        component("save")(data=file, key="save")
