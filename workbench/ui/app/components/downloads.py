"""Take a result or a study away: as files, and a run also as code that repeats it."""

from collections.abc import Callable
from functools import partial
from pathlib import PurePath

import streamlit as st

from workbench.core.result import Result
from workbench.export.cases import case_workbook, case_zip
from workbench.export.code import file_stem, recipe
from workbench.export.geojson import on_globe
from workbench.export.saving import FILE_TYPES, writers
from workbench.studies.scenarios.costing import DesignStudy
from workbench.studies.store.database import in_this_store
from workbench.studies.study import Study

HELP = {
    ".xlsx": "A sheet for each table.",
    ".html": "The charts and tables in one file, which opens without internet.",
    ".zip": "A zip with a CSV file for each table.",
    ".geojson": "Places, routes and lanes, for a GIS. It needs latitude and longitude.",
    ".json": "Everything, at full precision, for other programs.",
    ".tex": "A document that compiles as it is, with each table ready to copy.",
    ".ioh.zip": "Each run's convergence, to upload to IOHanalyzer as it is.",
}


def export_menu(value: Result | Study | Callable[[], Result | None] | None, key: str = "export") -> None:
    """A button that opens `downloads`. It is greyed out while there is nothing to take.

    A result that takes time to make is given as a function, which is called when the menu is open.
    """
    menu = st.popover("Export", icon=":material/download:", disabled=value is None, key=key, on_change="rerun")
    if menu.open and (made := value() if callable(value) else value) is not None:
        with menu, st.container(width=620):
            downloads(made, key)


def downloads(value: Result | Study, key: str = "export") -> None:
    """A file is built only when its button is pressed."""
    stem = file_stem(f"{value.case.name} {value.algorithm if isinstance(value, Result) else value.kind}")
    makers = {
        key: make for key, make in writers(value).items() if key != ".ioh.zip" or not isinstance(value, DesignStudy)
    }
    with st.container(horizontal=True, gap="xsmall"):
        for suffix in filter(makers.__contains__, HELP):
            make, usable = partial(makers[suffix], value), suffix != ".geojson" or on_globe(value.case)
            _button(FILE_TYPES[suffix].title, make, stem + suffix, f"{key}{suffix}", HELP[suffix], usable)
    if isinstance(value, Result):
        _repeat(value, key)


def _repeat(result: Result, key: str) -> None:
    steps = recipe(result)
    python, command = st.tabs(["Copy as Python", "Copy as command"])
    python.code(steps.python, "python", wrap_lines=True)
    command.code(steps.command, "bash", wrap_lines=True)
    if steps.case_file:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            make = partial(case_workbook if steps.case_file.endswith(".xlsx") else case_zip, result.case)
            _button("Save the case", make, steps.case_file, f"{key}-case", "As it was solved, with all its changes.")
            st.caption("The code reads the case from a file. Save it in the folder where you will run the code.")
    if steps.cautions:
        st.caption(" ".join(steps.cautions))


def _button(title: str, make: Callable[[], bytes], file: str, key: str, about: str, usable: bool = True) -> None:
    mime, make = FILE_TYPES[PurePath(file).suffix].mime, in_this_store(make)
    st.download_button(title, make, file, mime, key=key, help=about, on_click="ignore", disabled=not usable)
