"""Uploading a case, and asking the user about whatever could not be read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

import streamlit as st

from workbench.io.loading import read_upload
from workbench.io.reading.outcome import Matches, Reading
from workbench.io.reading.settings import OPTIONS
from workbench.io.reading.sources import suffix
from workbench.models import MODELS, get_model
from workbench.plots.style import label
from workbench.schema import limits
from workbench.schema.findings import Finding, InputError
from workbench.schema.places.matches import Town
from workbench.ui.app import state
from workbench.ui.app.components.text import markdown_safe
from workbench.ui.app.pages.data.findings import findings_of, show_findings
from workbench.ui.app.pages.data.towns import ask_towns

if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator

NOT_USED = "(not used)"
DECIMALS = {"point": "Point: 1,234.5", "comma": "Comma: 1.234,5"}
ENCODINGS = {
    "windows-1252": "Western European",
    "windows-1250": "Central European",
    "windows-1251": "Cyrillic",
    "windows-1253": "Greek",
    "windows-1254": "Turkish",
    "windows-1255": "Hebrew",
    "windows-1256": "Arabic and Persian",
    "windows-1257": "Baltic",
    "windows-1258": "Vietnamese",
    "cp874": "Thai",
    "cp932": "Japanese",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "cp949": "Korean",
    "mac-roman": "Macintosh",
}


@dataclass
class Upload:
    """The files in the uploader, what the user has said about them, and how they read."""

    ids: tuple[str, ...]
    files: Mapping[str, bytes]
    settings: dict[str, object] = field(default_factory=dict)
    matches: Matches = field(default_factory=Matches)
    reading: Reading | None = None
    findings: tuple[Finding, ...] = ()

    def read(self) -> None:
        """Only a case without mistakes becomes the current one."""
        name = PurePosixPath(next(iter(self.files))).stem if len(self.files) == 1 else "uploaded"
        try:
            self.reading = read_upload(self.files, name, self.settings, self.matches)
        except InputError as error:
            self.reading, self.findings = None, findings_of(error)
            return
        self.findings = self.reading.findings
        if self.reading.case:
            state.use_case(self.reading.case)

    def place(self, towns: Mapping[tuple[str, int], Town]) -> None:
        self.matches = replace(self.matches, towns={**self.matches.towns, **towns})
        self.read()


def upload(box: DeltaGenerator, outcome: DeltaGenerator) -> None:
    box.file_uploader(
        "Upload a workbook, a zip or several CSV files",
        accept_multiple_files=True,
        key="data-files",
        on_change=_files_changed,
        max_upload_size=limits.FILE_BYTES // 10**6,
        help="One sheet or file for each table, named after it. A benchmark file will do too.",
    )
    current: Upload | None = st.session_state.get("upload")
    if current is None or not st.session_state["data-files"]:
        return
    with outcome:
        if current.findings:
            show_findings(current.findings, "The upload is not in use, and the case below is as it was.")
        elif current.reading and (case := current.reading.case):
            sizes = ", ".join(f"{name} {len(frame):,}" for name, frame in case.frames.items())
            st.success(markdown_safe(f"Read as {case.spec.title.lower()}. Rows: {sizes}."), icon=":material/check:")
        doubts = current.reading and current.reading.case and current.reading.case.warnings
        with st.expander("Match columns and settle doubts", expanded=bool(current.findings or doubts)):
            _options(current)
            if current.reading:
                _ask_settings(current, current.reading)
                ask_towns(current.findings, f"upload-town-{hash(current.ids)}", current.place)
                _match_sheets(current, current.reading)
                _match_columns(current, current.reading)


def _files_changed() -> None:
    """An added CSV file joins the others, in place of one of its name. A workbook or a zip starts afresh."""
    given, before = st.session_state["data-files"], st.session_state.pop("upload", None)
    added = [file for file in given if before is None or file.file_id not in before.ids]
    if not added and not (given and before and before.findings):
        return  # taking files away leaves the case that they gave
    whole = any(suffix(file.name) not in (".csv", ".tsv") for file in added)
    kept = [file for file in given if before and file.name in before.files and suffix(file.name) in (".csv", ".tsv")]
    used = added if whole else [*kept, *added] if added else given
    current = Upload(tuple(file.file_id for file in given), {file.name: file.getvalue() for file in used})
    if before and set(before.files) & set(current.files):
        current.settings, current.matches = before.settings, before.matches
    current.read()
    st.session_state["upload"] = current


def _set(current: Upload, name: str, key: str) -> None:
    if name == "model":
        current.settings = {option: current.settings.get(option) for option in OPTIONS}
        current.matches = Matches()
    given = {**current.settings, name: st.session_state[key]}
    current.settings = {setting: value for setting, value in given.items() if value}
    current.read()


def _ask_settings(current: Upload, reading: Reading) -> None:
    """A box for each setting that is missing, wrong or assumed, so that nobody has to make a file for one number."""
    wanted = {finding.column for finding in current.findings if finding.table == "settings"} | set(current.settings)
    wanted |= {name for table, name in reading.missing if table == "settings"}
    row = st.container(horizontal=True)
    for setting in reading.model.settings:
        if setting.name in wanted:
            key, value = f"upload-{setting.name}-{hash(current.ids)}", str(current.settings.get(setting.name, ""))
            common: dict[str, Any] = {"key": key, "on_change": _set, "args": (current, setting.name, key)}
            row.text_input(label(setting.name), value, help=setting.help, width=240, **common)


def _options(current: Upload) -> None:
    models = {model: get_model(model).title for model in MODELS}
    boxes = (
        ("model", "Model of the files", models),
        ("decimal", "Decimal mark", DECIMALS),
        ("encoding", "Encoding", ENCODINGS),
    )
    for place, (name, title, titles) in zip(st.columns(3), boxes, strict=True):
        key, options = f"upload-{name}-{hash(current.ids)}", {"": "As the files show", **titles}
        index = list(options).index(str(current.settings.get(name, "")))
        place.selectbox(title, options, index, options.__getitem__, key=key, on_change=_set, args=(current, name, key))


def _match_sheets(current: Upload, reading: Reading) -> None:
    def chosen(sheet: str, key: str) -> None:
        table = (st.session_state[key] or "").replace(NOT_USED, "")
        current.matches = replace(current.matches, sheets={**current.matches.sheets, sheet: table})
        current.read()

    tables = [*(table.name for table in reading.model.tables), "settings"]
    row = st.container(horizontal=True)
    for sheet in dict.fromkeys((*reading.spare_sheets, *current.matches.sheets)):
        given = current.matches.sheets.get(sheet)
        options = [*tables, NOT_USED]
        key = f"upload-sheet-{sheet}-{hash(current.ids)}-{reading.model.id}"
        title, index = (
            markdown_safe(f"The table '{sheet}' is"),
            None if given is None else options.index(given or NOT_USED),
        )
        row.selectbox(title, options, index, key=key, on_change=chosen, args=(sheet, key), width=240)


def _match_columns(current: Upload, reading: Reading) -> None:
    def chosen(table: str, heading: str, key: str) -> None:
        own = {**current.matches.columns.get(table, {}), heading: (st.session_state[key] or "").replace(NOT_USED, "")}
        current.matches = replace(current.matches, columns={**current.matches.columns, table: own})
        current.read()

    for table, offers in reading.offers.items():
        given = current.matches.columns.get(table, {})
        row = st.container(horizontal=True)
        for heading in sorted({*(heading for heading, offer in offers.items() if offer.columns), *given}):
            fitting = offers[heading].columns if heading in offers else ()
            options = [*dict.fromkeys(filter(None, (given.get(heading), *fitting))), NOT_USED]
            index = options.index(given[heading] or NOT_USED) if heading in given else None
            key = f"upload-column-{table}-{heading}-{hash(current.ids)}-{reading.model.id}"
            title = markdown_safe(f"In {table}, '{heading}' is")
            row.selectbox(title, options, index, key=key, on_change=chosen, args=(table, heading, key), width=240)
