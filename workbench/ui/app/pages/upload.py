"""An upload: its files, the reader's questions as pickers, and the answers. The store holds the files and the answers.

Answers belong to the files that they were given for. Other files, even of the same names, start without any.
"""

import json
from base64 import b64decode, b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import Any
from zlib import crc32

import pandas as pd
import streamlit as st

from workbench.core import limits
from workbench.core.errors import CaseError, Choice, Finding, InputError
from workbench.models import MODELS, get_model
from workbench.plots.style import label
from workbench.reading.answers import answers_csv
from workbench.reading.loading import Reading, read_upload
from workbench.studies.store.cases import own_cases, read_note, replace_case, reserve, write_note
from workbench.studies.store.database import store_path
from workbench.studies.words import counted
from workbench.ui.app import state
from workbench.ui.app.display import markdown_safe
from workbench.ui.app.downloads import download
from workbench.ui.app.widgets import remembered

UNREAD = "unread-upload"  # the id of the upload that this tab is at work on, while it has given no case
Take = Callable[[str], None]  # is given what was picked or typed
LINES = 12  # of a list of mistakes or questions
BOX_WIDTH = 190
OPTIONS = {
    "decimal": {"point": "Point: 1,234.5", "comma": "Comma: 1.234,5"},
    "encoding": {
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
    },
}


def uploader() -> None:
    """The box empties as soon as the store has its files."""
    key = f"data-files-{st.session_state.get('uploads', 0)}"
    if given := st.session_state.get(key):
        _receive({file.name: file.getvalue() for file in given})
        st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
        st.rerun()
    st.file_uploader(
        "Upload a workbook, a zip or several CSV files",
        accept_multiple_files=True,
        key=key,
        max_upload_size=limits.FILE_BYTES // 10**6,
        help="One sheet or file for each table, such as your customers and your sites. A benchmark file will do too.",
    )


def open_upload() -> str | None:
    """The id of the upload on show: the one that the tab is at work on, or else that which the current case came from.

    It stays through edits, so that the first one does not move the buttons from under the pointer.
    """
    own, id = own_cases(unread=True), remembered().get(UNREAD)
    if id in own and own[id].model is None:
        return id
    return state.origin() if read_note(state.origin(), "answers") is not None else None


def show_upload(id: str) -> None:
    """What is still to settle, then the answers so far, then all that was read."""
    reading, answers, own = _reading(id), _answers(id), own_cases(unread=True)[id]
    with st.container(border=True, gap="small"):
        if case := reading.case:
            sizes = ", ".join(f"{name} {len(frame):,}" for name, frame in case.frames.items())
            st.success(markdown_safe(f"Read as {case.spec.title.lower()}. Rows: {sizes}."), icon=":material/check:")
        else:
            st.subheader(markdown_safe(own.name), anchor=False)
            show_findings(reading.findings, partial(_answer, id), id, "The case below is as it was.")
        with st.expander(f"How the files were read, and your answers ({len(answers)})", key=f"read-{id}"):
            _given(id, answers)
            _as_read(id, reading)


def remarks(id: str) -> Sequence[object]:
    """The notes on an upload's case, or its questions and mistakes."""
    reading = _reading(id)
    return reading.case.notes if reading.case else reading.findings


def read_again(id: str) -> None:
    """For when the same files and answers may give another case, as once postcodes have come."""
    _read.cache_clear()
    _settle(id, _answers(id))


def show_findings(findings: Sequence[Finding], answer: Callable[[Choice], None], key: str, meanwhile: str) -> None:
    """Each question as a picker, whose choice goes to `answer`; and then the mistakes."""
    questions = [item for item in findings if item.kind == "question"]
    if questions:
        st.markdown(f"**{counted(len(questions), 'question')}.** {meanwhile}")
    for question in {str(item): item for item in questions[:LINES]}.values():
        _ask(question, answer, f"ask-{key}-{crc32(str(question).encode())}")
    if mistakes := [item for item in findings if item.kind != "question"]:
        st.error(f"**{counted(len(mistakes), 'mistake')}.** {meanwhile}\n{bullets(mistakes)}", icon=":material/error:")
    if len(mistakes) > LINES:
        frame = pd.DataFrame(map(asdict, mistakes), columns=["table", "row", "column", "value", "problem", "remedy"])
        st.dataframe(frame.astype({"row": "Int64"}), hide_index=True, placeholder="", height=280)


def bullets(lines: Sequence[object]) -> str:
    more = [f"and {len(lines) - LINES:,} more"] if len(lines) > LINES else []
    return "\n".join(f"- {markdown_safe(line)}" for line in (*lines[:LINES], *more))


def findings_of(error: InputError) -> tuple[Finding, ...]:
    return error.findings if isinstance(error, CaseError) else (Finding(str(error)),)


def _receive(files: Mapping[str, bytes]) -> None:
    """Keep the files as a new upload. CSV files join those of the upload on show, if they look like a part of it.

    One file does so always, and several if that upload waits for more and has none of their names.
    """
    id, texts = open_upload(), {name: b64encode(data).decode() for name, data in files.items()}
    before: dict[str, str] = (id and read_note(id, "files")) or {}
    waiting = id not in own_cases() and not before.keys() & files.keys()
    tabular = all(name.lower().endswith((".csv", ".tsv")) for name in (*before, *files))
    joins = bool(before) and tabular and (waiting or len(files) == 1)
    if not (id and joins and waiting):
        id = reserve(PurePosixPath(next(iter(files))).stem if len(files) == 1 and not joins else "uploaded")
    write_note(id, "files", before | texts if joins else texts)
    _settle(id, [])


def _answers(id: str) -> list[Choice]:
    return [Choice(**answer) for answer in read_note(id, "answers") or ()]


def _answer(id: str, choice: Choice) -> None:
    """A second answer to the same thing takes the place of the first."""
    about = (choice.use.keys(), choice.settings.keys())
    _settle(id, [*(old for old in _answers(id) if (old.use.keys(), old.settings.keys()) != about), choice])


def _settle(id: str, answers: Sequence[Choice]) -> None:
    """Keep the answers, and read the files with them. Only a whole case becomes the current one."""
    write_note(id, "answers", [asdict(answer) for answer in answers])
    remembered()[UNREAD] = id
    if case := _reading(id).case:
        replace_case(id, case)
        state.use_case_id(id)


def _merged(answers: Sequence[Choice]) -> tuple[dict[str, str], dict[str, str]]:
    """The `use` and the settings that the answers come to."""
    use = {name: value for answer in answers for name, value in answer.use.items()}
    return use, {name: value for answer in answers for name, value in answer.settings.items()}


def _reading(id: str) -> Reading:
    return _read(store_path(), id, json.dumps([list(read_note(id, "files") or ()), *_merged(_answers(id))]))


@lru_cache(maxsize=16)
def _read(store: Path, id: str, given: str) -> Reading:
    """`given` holds the names of the files, and the answers. An upload's files never change, though more may join."""
    names, use, settings = json.loads(given)
    texts, name = read_note(id, "files"), own_cases(unread=True)[id].name
    try:
        return read_upload({file: b64decode(texts[file]) for file in names}, name, settings, use)
    except InputError as error:
        return Reading(None, None, findings_of(error), {})


def _ask(question: Finding, answer: Callable[[Choice], None], key: str) -> None:
    """Nothing is chosen for the user. A choice that needs a value gets a box for it."""
    words, boxes = st.columns([3, 2], gap="small")
    statement = markdown_safe(replace(question, choices=(), samples=()))
    words.markdown(statement)
    if question.samples:
        words.caption(markdown_safe(f"It holds: {', '.join(question.samples)}"))
    typed = [name for choice in question.choices for name, value in choice.settings.items() if not value]
    picked = {item.label: item for item in question.choices if item.options and all(item.settings.values())}
    with boxes:
        for name in dict.fromkeys(typed):
            box = f"{key}-{name}"
            take = partial(_pass_on, box, partial(_set, answer, name))
            st.text_input(label(name), key=box, on_change=take, placeholder="Type it, and press Enter")
        if picked:
            _picker(statement, list(picked), None, key, lambda name: answer(picked[name]), label_visibility="collapsed")
    if others := [choice.label for choice in question.choices if not choice.options]:
        words.caption(markdown_safe(f"In the file: {'; '.join(others)}"))


def _given(id: str, answers: Sequence[Choice]) -> None:
    st.caption(markdown_safe(f"Files: {', '.join(read_note(id, 'files') or ())}"))
    for answer in answers:
        words = ", ".join(f"{name}: {value}" for name, value in (*answer.use.items(), *answer.settings.items()))
        rest = [other for other in answers if other is not answer]
        back: dict[str, Any] = {"type": "tertiary", "icon": ":material/close:"}
        st.button(markdown_safe(words), f"back-{id}-{words}", "Take this answer back.", _settle, (id, rest), **back)
    if answers:
        about = "Upload it with next month's files, or keep it in their folder, and these questions are not asked."
        download("Save the answers", partial(answers_csv, *_merged(answers)), "use.csv", about)


def _as_read(id: str, reading: Reading) -> None:
    """A picker for each sheet and heading, so that what the reader took for granted can be changed too."""
    answer, (_, settings) = partial(_answer, id), _merged(_answers(id))
    with st.container(horizontal=True):
        for name, titles in {"model": {model: get_model(model).title for model in MODELS}, **OPTIONS}.items():
            shown: dict[str, Any] = {"format_func": titles.get, "placeholder": "As the files show", "width": BOX_WIDTH}
            _picker(label(name), list(titles), settings.get(name), f"{id}-{name}", partial(_set, answer, name), **shown)
    tables = {table.name: table.names for table in (reading.model.tables if reading.model else ())}
    with st.container(horizontal=True):
        for name, value in reading.read.items():
            sheets = [sheet for sheet in reading.read if name.startswith(f"{sheet}.")]
            known = tables.get(reading.read[max(sheets, key=len)], []) if sheets else [*tables, "settings"]
            options, take = list(dict.fromkeys([value, *known, "ignore"])), partial(_use, answer, name)
            key = f"{id}-{name}-is"
            _picker(markdown_safe(name), options, value, key, take, accept_new_options=True, width=BOX_WIDTH)


def _picker(title: str, options: list[str], value: str | None, key: str, take: Take, **more: Any) -> None:
    """A box that always shows `value`, as the store has it."""
    st.session_state[key] = value if value in options else None
    st.selectbox(title, options, None, key=key, on_change=_pass_on, args=(key, take), **more)


def _pass_on(key: str, take: Take) -> None:
    if value := st.session_state[key]:
        take(value)


def _set(answer: Callable[[Choice], None], name: str, value: str) -> None:
    answer(Choice(name, settings={name: value}))


def _use(answer: Callable[[Choice], None], name: str, value: str) -> None:
    answer(Choice(name, use={name: value}))
