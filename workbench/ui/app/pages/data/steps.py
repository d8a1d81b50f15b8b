"""The path from an upload to a plan: match, answer what is missing, and see the map."""

from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from workbench.models import MODELS, get_model
from workbench.plots.style import label
from workbench.reading.pipeline import Reading
from workbench.studies.study import joined
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.pages.data.findings import show_findings
from workbench.ui.app.pages.data.towns import ask_towns
from workbench.ui.app.pages.data.upload import Upload
from workbench.ui.app.tabs import keep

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
BOX_WIDTH = 190


def steps(upload: Upload) -> None:
    """The first two steps. The third is the case itself, which the page shows below them."""
    reading = upload.reading
    if upload.findings:
        show_findings(upload.findings, "The upload is not in use, and the case below is as it was.")
    elif case := upload.case:
        sizes = ", ".join(f"{name} {len(frame):,}" for name, frame in case.frames.items())
        st.success(markdown_safe(f"Read as {case.spec.title.lower()}. Rows: {sizes}."), icon=":material/check:")
    unanswered = any(table == "settings" for table, _ in reading.missing) if reading else False
    with st.expander("**1. Match your sheets and columns**", expanded=_doubtful(upload)):
        _options(upload)
        if reading:
            _matches(upload, reading)
    if reading:
        asked = unanswered or any(item.towns or item.table == "settings" for item in upload.findings)
        with st.expander("**2. Answer what is missing**", expanded=asked or bool(upload.settings)):
            _questions(upload, reading)
    if upload.findings:
        st.button("Discard the upload", type="tertiary", icon=":material/close:", on_click=keep, args=("upload", None))


def _doubtful(upload: Upload) -> bool:
    """Whether the matching wants a look, or the user is at work on it."""
    reading = upload.reading
    if reading is None or not reading.lacks_only_settings:
        return True
    by_hand = upload.matches.sheets or upload.matches.columns
    return bool(by_hand or upload.likely or reading.rivals or (reading.case and reading.case.file_warnings))


def _options(upload: Upload) -> None:
    reading, models = upload.reading, {model: get_model(model).title for model in MODELS}
    boxes = (("model", "Model of the files", models), ("decimal", "Decimal mark", DECIMALS))
    with st.container(horizontal=True):
        for name, title, titles in (*boxes, ("encoding", "Encoding", ENCODINGS)):
            chosen, answer = str(upload.settings.get(name, "")), partial(upload.answer, name)
            _box(upload, name, title, {"": "As the files show", **titles}, chosen, answer)
    if reading and reading.rivals:
        others = joined([get_model(model).title for model in reading.rivals])
        st.caption(f"The files are read as {reading.model.title}, but also fit {others}.")


def _matches(upload: Upload, reading: Reading) -> None:
    """A row for each sheet: the table that it is, and then what each of its columns is."""
    tables = {name: name for name in (*(table.name for table in reading.model.tables), "settings")}
    for sheet in dict.fromkeys((*reading.sheets, *reading.spare_sheets, *upload.matches.sheets)):
        table = reading.sheets.get(sheet, upload.matches.sheets.get(sheet))
        with st.container(horizontal=True, border=True):
            title, options = f"The table '{sheet}' is", {**tables, "": NOT_USED}
            _box(upload, f"sheet-{sheet}", title, options, table, partial(upload.match_sheet, sheet))
            if table in reading.offers and sheet in reading.sheets:
                _columns(upload, reading, str(table))
    if upload.likely:
        st.button(
            "These matches are right", icon=":material/check:", on_click=upload.match_columns, args=(upload.likely,)
        )


def _columns(upload: Upload, reading: Reading, table: str) -> None:
    def match(heading: str, column: str) -> None:
        upload.match_columns({table: {heading: column}})

    read = {heading: column for (own, column), heading in reading.columns.items() if own == table and heading}
    given, offers = upload.matches.columns.get(table, {}), reading.offers[table]
    for heading in dict.fromkeys((*read, *offers, *given)):
        fitting = offers[heading].columns if heading in offers else ()
        options = {name: name for name in (*fitting, *reading.model.table(table).names)} | {"": NOT_USED}
        chosen = read.get(heading, "" if given.get(heading) == "" else None)
        _box(upload, f"column-{table}-{heading}", f"'{heading}' is", options, chosen, partial(match, heading))


def _questions(upload: Upload, reading: Reading) -> None:
    """A box for each setting that is missing, wrong or assumed, so that nobody has to make a file for one number."""
    wanted = {finding.column for finding in upload.findings if finding.table == "settings"} | set(upload.settings)
    wanted |= {name for table, name in reading.missing if table == "settings"}
    settings = [setting for setting in reading.model.settings if setting.name in wanted]
    for setting in settings:
        key, value = f"upload-{setting.name}-{hash(upload.ids)}", str(upload.settings.get(setting.name, ""))
        box, about = st.columns([1, 3], vertical_alignment="bottom")
        answer = partial(_pass_on, key, partial(upload.answer, setting.name))
        box.text_input(label(setting.name), value, key=key, on_change=answer)
        about.caption(markdown_safe("The transport rate. " * (setting.role == "delivery_rate") + setting.help))
    ask_towns(upload.findings, f"upload-town-{hash(upload.ids)}", upload.place)
    if not settings and not any(finding.towns for finding in upload.findings):
        st.caption("No setting is missing.")


def _box(
    upload: Upload, name: str, title: str, options: Mapping[str, str], chosen: str | None, use: Callable[[str], None]
) -> None:
    """Each reading has boxes of its own, as one choice can change the others."""
    key = f"upload-{name}-{hash(upload.ids)}-{upload.readings}"
    st.selectbox(
        markdown_safe(title),
        options,
        list(options).index(chosen) if chosen is not None and chosen in options else None,
        options.__getitem__,
        key=key,
        on_change=partial(_pass_on, key, use),
        placeholder=NOT_USED,
        width=BOX_WIDTH,
    )


def _pass_on(key: str, use: Callable[[str], None]) -> None:
    use(st.session_state[key] or "")
