"""The Data page: bring a case, see it, change it and take it away."""

import streamlit as st

from workbench.core.case import Case
from workbench.export.cases import case_workbook, case_zip
from workbench.export.saving import FILE_TYPES
from workbench.export.templates import template_workbook
from workbench.models import MODELS, get_model
from workbench.studies.planning.question import count_setting
from workbench.ui.app import state
from workbench.ui.app.components.charts import show_map
from workbench.ui.app.components.display import markdown_safe, show_warnings
from workbench.ui.app.navigation import page
from workbench.ui.app.pages.data.editing import editors
from workbench.ui.app.pages.data.findings import bullets
from workbench.ui.app.pages.data.steps import steps
from workbench.ui.app.pages.data.towns import found_towns
from workbench.ui.app.pages.data.upload import uploader

XLSX = FILE_TYPES[".xlsx"].mime


def render() -> None:
    case = state.case_picker()
    st.header("Data", anchor=False)
    files, blank = st.columns([3, 2], gap="medium")
    with blank:
        _template(case)
    with files:
        upload = uploader()
    with st.container(gap="xsmall"):
        if upload and upload.case in (None, case):  # a later answer would replace the case, and any edits to it
            steps(upload)
            if upload.case:
                st.markdown("**3. Check the map and the tables, and solve**")
    title = st.container()
    tables, preview = st.columns([3, 2], gap="medium")
    with tables:
        case, sound = editors(case)
    with preview:
        show_map(case, "data-map", height=440)
    found_towns(case)
    if case.notes:
        st.info(bullets(case.notes))
    with title:
        _actions(case, sound)


def _template(case: Case) -> None:
    titles = {model: get_model(model).title for model in MODELS}
    model = st.selectbox(
        "Or start from a template",
        titles,
        MODELS.index(case.model) if case.model in MODELS else 0,
        titles.__getitem__,
        help="A workbook with example rows, and a note on each heading. Fill it in and upload it.",
    )
    st.download_button(
        "Download template",
        lambda: template_workbook(get_model(model)),
        f"{model}.xlsx",
        XLSX,
        on_click="ignore",
        icon=":material/download:",
    )


def _actions(case: Case, sound: bool) -> None:
    """The tables on screen can be saved or solved only while they are `sound`, without mistakes."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(markdown_safe(case.name), anchor=False)
        for label, suffix, make, kind in (
            ("Save as workbook", "xlsx", lambda: case_workbook(case), XLSX),
            ("Save as CSV files", "zip", lambda: case_zip(case), "application/zip"),
        ):
            icon = ":material/download:"
            st.download_button(
                label, make, f"{case.name}.{suffix}", kind, on_click="ignore", icon=icon, disabled=not sound
            )
        if st.button("Solve this case", type="primary", icon=":material/play_arrow:", disabled=not sound):
            st.switch_page(page("plan" if count_setting(case.spec) else "solve"))
    if infeasibilities := list(case.problem.infeasibilities()):
        st.error(f"**No plan can exist for this case.**\n{bullets(infeasibilities)}", icon=":material/block:")
    show_warnings(case.warnings)
