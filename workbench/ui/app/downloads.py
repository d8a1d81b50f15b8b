"""What to take from a result or a study: files, code that repeats a run, and the case that a plan leads to."""

from collections.abc import Callable
from functools import partial
from mimetypes import guess_type
from typing import Any

import streamlit as st

from workbench.core.errors import CaseError, InputError
from workbench.core.protocols import Sequel, sequels
from workbench.core.result import Result
from workbench.export.cases import case_workbook, case_zip
from workbench.export.code import file_stem, recipe
from workbench.export.geojson import on_globe
from workbench.export.saving import writers
from workbench.plots.style import label
from workbench.reading.making import next_case
from workbench.studies.scenarios.costing import DesignStudy
from workbench.studies.store.database import in_this_store
from workbench.studies.study import Study
from workbench.ui.app import state
from workbench.ui.app.display import markdown_safe
from workbench.ui.app.widgets import text, typed_value

FILES = {
    ".xlsx": ("Excel workbook", "A sheet for each table."),
    ".html": ("HTML report", "The charts and tables in one file, which opens without internet."),
    ".zip": ("CSV files", "A zip with a CSV file for each table."),
    ".geojson": ("GeoJSON", "Places, routes and lanes, for a GIS. It needs latitude and longitude."),
    ".json": ("JSON", "Everything, at full precision, for other programs."),
    ".tex": ("LaTeX tables", "A document that compiles as it is, with each table ready to copy."),
    ".ioh.zip": ("For IOHanalyzer", "Each run's convergence, to upload to IOHanalyzer as it is."),
}


def export_menu(value: Result | Study | Callable[[], Result | None] | None, key: str = "export") -> None:
    """A button that opens the files and the code. It is greyed out while there is nothing to take.

    A result that takes time to make is given as a function, which is called when the menu is open.
    """
    menu = st.popover("Export", icon=":material/download:", disabled=value is None, key=key, on_change="rerun")
    if menu.open and (made := value() if callable(value) else value) is not None:
        with menu, st.container(width=620):
            _files(made, key)
            if isinstance(made, Result):
                _repeat(made, key)


def download(title: str, make: Callable[[], bytes], file: str, about: str | None = None, **more: Any) -> None:
    """A button whose file is made only when it is pressed."""
    st.download_button(title, in_this_store(make), file, guess_type(file)[0], help=about, on_click="ignore", **more)


def _files(value: Result | Study, key: str) -> None:
    stem = file_stem(f"{value.case.name} {value.algorithm if isinstance(value, Result) else value.kind}")
    with st.container(horizontal=True, gap="xsmall"):
        for suffix, (title, about) in FILES.items():
            if suffix in writers(value) and not (suffix == ".ioh.zip" and isinstance(value, DesignStudy)):
                make = partial(writers(value)[suffix], value)
                usable = suffix != ".geojson" or on_globe(value.case)
                download(title, make, stem + suffix, about, key=key + suffix, disabled=not usable)


def _repeat(result: Result, key: str) -> None:
    steps = recipe(result)
    python, command = st.tabs(["Copy as Python", "Copy as command"])
    python.code(steps.python, "python", wrap_lines=True)
    command.code(steps.command, "bash", wrap_lines=True)
    if steps.case_file:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            make = partial(case_workbook if steps.case_file.endswith(".xlsx") else case_zip, result.case)
            about = "As it was solved, with all its changes."
            download("Save the case", make, steps.case_file, about, key=f"{key}-case")
            st.caption("The code reads the case from a file. Save it in the folder where you will run the code.")
    if steps.cautions:
        st.caption(" ".join(steps.cautions))


def sequel_buttons(result: Result, disabled: bool = False) -> bool:
    """A button for each case, with boxes for what it needs. Returns whether one was made, and is the current case."""
    for sequel in sequels(result.case):
        about = f"Make a case of {sequel.model} from this plan."
        if not sequel.needs:
            if st.button(sequel.title, help=about, disabled=disabled) and _made(result, sequel):
                return True
            continue
        with st.popover(sequel.title, disabled=disabled):
            for need in sequel.needs:
                usual = "" if need.default is None else f"{need.default:g}"
                text(need.label, f"next-{need.name}", usual, placeholder=need.blank, help=need.help)
            if st.button("Make the case", f"next-{sequel.model}", type="primary") and _made(result, sequel):
                return True
    return False


def _made(result: Result, sequel: Sequel) -> bool:
    try:
        needs = {need.name: typed_value(need, f"next-{need.name}") for need in sequel.needs}
        state.use_case(next_case(result, sequel.model, **needs))
    except InputError as error:
        findings = error.findings if isinstance(error, CaseError) else ()
        asked = [f"{label(str(item.column))}: {item.remedy}" for item in findings if item.choices]
        st.error(markdown_safe("\n".join(["Fill in these too.", *asked]) if asked else error))
        return False
    return True
