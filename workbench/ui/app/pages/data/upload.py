"""An upload: its files, what the user has said about them, and how they read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import streamlit as st

from workbench.core import limits
from workbench.core.case import Case
from workbench.core.errors import Finding, InputError
from workbench.reading.loading import read_upload
from workbench.reading.meanings.settings import OPTIONS
from workbench.reading.pipeline import Reading
from workbench.reading.places.gazetteer import Town
from workbench.reading.sources import suffix
from workbench.ui.app import state
from workbench.ui.app.pages.data.findings import findings_of
from workbench.ui.app.tabs import keep

Columns = Mapping[str, Mapping[str, str]]  # by table, heading to column


@dataclass
class Upload:
    ids: tuple[str, ...]  # of the files in the uploader
    files: Mapping[str, bytes]
    settings: dict[str, object] = field(default_factory=dict)
    matches: dict = field(default_factory=dict)
    likely: Columns = field(default_factory=dict)  # matches that are in use, and that the user has not confirmed
    reading: Reading | None = None
    findings: tuple[Finding, ...] = ()
    case: Case | None = None
    readings: int = 0  # so far

    def read(self) -> None:
        """Only a case without mistakes becomes the current one. Likely matches are taken, unless they spoil it."""
        self.readings += 1
        self.likely, self.case = {}, None
        try:
            self.reading = self._reading({})
            if likely := _likely(self.reading, self.matches.columns):
                guessed = self._reading(likely)
                if guessed.model is self.reading.model and (guessed.case or not self.reading.case):
                    self.reading, self.likely = guessed, likely
        except InputError as error:
            self.reading, self.findings = None, findings_of(error)
            return
        self.findings = self.reading.findings
        if case := self.reading.case:
            state.use_case(replace(case, file_warnings=(*self._guesses(), *case.file_warnings)))
            self.case = state.current_case()

    def _reading(self, likely: Columns) -> Reading:
        name = PurePosixPath(next(iter(self.files))).stem if len(self.files) == 1 else "uploaded"
        matches = replace(self.matches, columns=_joined(likely, self.matches.columns))
        return read_upload(self.files, name, self.settings, matches)

    def _guesses(self) -> list[str]:
        return [
            f"{table}: '{heading}' is taken to be {column}. Confirm or change that on the Data page."
            for table, own in self.likely.items()
            for heading, column in own.items()
        ]

    def answer(self, name: str, value: object) -> None:
        """Give a setting, or with a blank take it back. Another model starts the matching afresh."""
        if name == "model":
            self.settings, self.matches = {option: self.settings.get(option) for option in OPTIONS}, {}
        self.settings = {setting: given for setting, given in {**self.settings, name: value}.items() if given}
        self.read()

    def match_sheet(self, sheet: str, table: str) -> None:
        self.matches = replace(self.matches, sheets={**self.matches.sheets, sheet: table})
        self.read()

    def match_columns(self, columns: Columns) -> None:
        """A column that is given to one heading is taken from any other."""
        earlier = {
            table: {key: name for key, name in own.items() if not name or name not in columns.get(table, {}).values()}
            for table, own in self.matches.columns.items()
        }
        self.matches = replace(self.matches, columns=_joined(earlier, columns))
        self.read()

    def place(self, towns: Mapping[tuple[str, int], Town]) -> None:
        self.matches = replace(self.matches, towns={**self.matches.towns, **towns})
        self.read()


def uploader() -> Upload | None:
    """The latest upload outlasts the box, which is empty after a reload or a visit to another page."""
    st.file_uploader(
        "Upload a workbook, a zip or several CSV files",
        accept_multiple_files=True,
        key="data-files",
        on_change=_files_changed,
        max_upload_size=limits.FILE_BYTES // 10**6,
        help="One sheet or file for each table, such as your customers and your sites. A benchmark file will do too.",
    )
    return st.session_state.get("upload")


def _files_changed() -> None:
    """An added CSV file joins the others, in place of one of its name. A workbook or a zip starts afresh."""
    given, before = st.session_state["data-files"], st.session_state.get("upload")
    keep("upload", None)
    added = [file for file in given if before is None or file.file_id not in before.ids]
    if not added and not (given and before and before.findings):
        return  # taking files away leaves the case that they gave
    whole = any(suffix(file.name) not in (".csv", ".tsv") for file in added)
    kept = [file for file in given if before and file.name in before.files and suffix(file.name) in (".csv", ".tsv")]
    used = added if whole else [*kept, *added] if added else given
    files = {file.name: file.getvalue() for file in used}
    if before and before.findings and not whole and len(added) == len(given):  # a reload has emptied the box
        files = {name: data for name, data in before.files.items() if suffix(name) in (".csv", ".tsv")} | files
    current = Upload(tuple(file.file_id for file in given), files)
    if before and set(before.files) & set(current.files):
        current.settings, current.matches = before.settings, before.matches
    current.read()
    keep("upload", current)


def _likely(reading: Reading, given: Columns) -> Columns:
    """The first likely heading for each absent column, among those that the user has said nothing about."""
    found: dict[str, dict[str, str]] = {}
    for table, offers in reading.offers.items():
        for heading, offer in offers.items():
            if (
                offer.likely
                and heading not in given.get(table, {})
                and offer.likely not in found.get(table, {}).values()
            ):
                found.setdefault(table, {})[heading] = offer.likely
    return found


def _joined(first: Columns, second: Columns) -> Columns:
    return {table: {**first.get(table, {}), **second.get(table, {})} for table in {**first, **second}}
