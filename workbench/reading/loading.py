"""Load a case from files, a sample or DataFrames, or give all its questions and mistakes.

The package's docstring lists the steps.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from workbench.core.case import Case, Change, Model
from workbench.core.errors import CaseError, Finding, InputError, suggest
from workbench.core.tables import COORDINATES, folded
from workbench.core.validation.cases import merged
from workbench.models import MODELS, WITH_FUNCTIONS, get_model
from workbench.reading.answers import IGNORE, Dialogue, checked_use
from workbench.reading.assembly import Assembly
from workbench.reading.benchmarks import location, routing
from workbench.reading.benchmarks.layouts import Format
from workbench.reading.conversion import Conversion
from workbench.reading.fields import Field, parse_fields, part_fields, setting_field
from workbench.reading.files import encoding_of, file_sheets, is_workbook_or_zip, read_files, sample_folders, suffix
from workbench.reading.finishing import editable_case, finished, needed, typed_settings, unlikely
from workbench.reading.meanings.blocks import Block, split_sheet
from workbench.reading.meanings.layouts import recast
from workbench.reading.meanings.settings import OPTIONS, Entry, entries, holds_settings, named_entries
from workbench.reading.meanings.tables import Matching, likeliest
from workbench.reading.meanings.unread import settle
from workbench.reading.meanings.vocabulary import TABLE_SYNONYMS
from workbench.reading.meanings.words import GUESS, name_rank
from workbench.reading.numerals import is_amount
from workbench.reading.roads.shapes import kept_roads
from workbench.reading.sheets import Sheet, frame_sheet
from workbench.reading.shipments import read_dates

PathLike = str | os.PathLike[str]
FORMATS = {item.id: item for item in (*routing.FORMATS, *location.FORMATS)}  # in the order in which they are tried
GUIDE = "guide"  # a template's sheet of explanations
USE = "use"
_MARKS = {".": "point", "point": "point", "dot": "point", ",": "comma", "comma": "comma"}
_QUANTITIES = {"demand", "quantity", "capacity", "vehicle_capacity", "min_load", "holding_cost"}


@dataclass(frozen=True, eq=False)
class Reading:
    """A case, or its questions and mistakes. `read` says what each sheet and column was read as, as `use` would."""

    model: Model | None  # none if the files cannot be read at all
    case: Case | None
    findings: tuple[Finding, ...] = ()
    read: Mapping[str, str] = field(default_factory=dict)

    def checked(self) -> Case:
        if self.case is None:
            raise CaseError(self.findings)
        return self.case


def load(
    source: PathLike | Sequence[PathLike] | Mapping[str, Any] | Case,
    /,
    *,
    format: str | None = None,
    use: Mapping[str, str] | None = None,
    **settings: Any,
) -> Case:
    """Read a case and check it.

    Args:
        source: A workbook, a zip, a folder of CSV files, a list of such files, a benchmark file, a sample's name,
            a dict of DataFrames by table name, or a case.
        format: The format of a benchmark file, such as "prodhon" or "orlib". Most are recognised without it.
        use: Answers to the reader's questions. A name is a sheet, or a sheet and a heading. A value is a table, a
            column with an optional unit, or "ignore": `{"Sites.Rent": "fixed_cost (EUR/month)", "*": "ignore"}`.
        **settings: Values that replace the case's own, such as `vehicle_capacity=100`. Three more say how to read
            the files: `model` (its id), `decimal` ("point" or "comma") and `encoding` (such as "windows-1250").

    Raises:
        CaseError: The tables have mistakes, or raise questions. It lists them all, with the answers to choose from.
        InputError: The source cannot be found or read.

    >>> wb.load("classroom-routes", vehicle_cost=40).settings["vehicle_cost"]
    40.0
    >>> depots = {"id": ["A"], "x": [0], "y": [0], "fixed_cost": [50]}
    >>> customers = {"id": ["B", "C"], "x": [1, 8], "y": [2, 9], "demand": [4, 5]}
    >>> wb.load({"depots": depots, "customers": customers}, vehicle_capacity=10).model
    'location-routing'
    """
    use = checked_use(use)
    if isinstance(source, Case):
        return source.edit(None, **settings) if settings else source
    if isinstance(source, Mapping):
        return _read_frames(source, settings, use).checked()
    paths = [_path(item) for item in (source if isinstance(source, (list, tuple)) else [source])]
    if not paths:
        raise InputError("The list of files is empty.")
    files: dict[str, bytes] = {}
    sources: list[Path] = []
    for path in paths:
        found = read_files(path)
        files |= {str(path / file) if file in files else file: data for file, data in found.items()}
        sources += [path, *(path / file for file in found if path.is_dir())]
    first = paths[0].resolve()
    name = first.parent.name if len(paths) > 1 else first.name if first.is_dir() else first.stem
    if len(paths) == 1 and first.is_file() and (format or _is_benchmark(files)):
        reading = _read_benchmark(paths[0], files[paths[0].name], format, settings)
    elif format:
        raise InputError(f"A format is for a benchmark file, and '{paths[0]}' is not one. Leave it out.")
    else:
        reading = read_upload(files, name, settings, use)
    case = reading.checked()
    numbers = {name: value for name, value in case.settings.items() if name in settings and isinstance(value, float)}
    edits = tuple(Change(None, None, name, value) for name, value in numbers.items())
    return replace(case, sources=tuple(str(path.resolve()) for path in sources), edits=edits)


def read_upload(
    files: Mapping[str, bytes], name: str, settings: Mapping[str, object], use: Mapping[str, str]
) -> Reading:
    """Read files that are in memory, by their names."""
    if _is_benchmark(files):
        return _read_benchmark_files(files, settings)
    notes: list[str] = []
    return read_sheets(file_sheets(files, settings.get("encoding"), notes), name, settings, use, notes)


def _is_benchmark(files: Mapping[str, bytes]) -> bool:
    """Whether this is a benchmark file or a pair of them, rather than tables."""
    if not 1 <= len(files) <= 2 or any(is_workbook_or_zip(file, data) for file, data in files.items()):
        return False
    is_csv = {file: suffix(file) in (".csv", ".tsv") for file in files}
    formats = {None if is_csv[file] else _format_of(Path(file), data) for file, data in files.items()}
    if len(files) == 2:
        return len(formats) == 1 and all(item and item.paired for item in formats)
    (file,) = files
    is_table = any(name_rank(Path(file).stem, table) < GUESS for table in TABLE_SYNONYMS)
    return None not in formats or not (is_csv[file] or is_table)


def _path(source: object) -> Path:
    if not isinstance(source, (str, os.PathLike)):
        remedy = "Give a path, a sample's name, or a dict such as {'customers': frame, ...}."
        raise InputError(f"A case cannot be read from a {type(source).__name__}. {remedy}")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    with suppress(OSError):
        if str(source) and path.exists():
            return path
    known = sample_folders()
    if str(source) in known:
        return known[str(source)]
    hint = "" if path.suffix or len(path.parts) > 1 else suggest(str(source), known)
    raise InputError(f"There is no file, folder or sample '{source}'. {hint}".strip())


def _read_frames(source: Mapping[str, Any], settings: Mapping[str, object], use: Mapping[str, str]) -> Reading:
    sheets = []
    for name, table in source.items():
        if folded(name) == "setting" and isinstance(table, (Mapping, pd.Series)):
            settings = {**dict(table), **settings}
            continue
        if folded(name) == "use" and isinstance(table, Mapping) and table.keys() != {"name", "value"}:
            use = {**checked_use(table), **use}
            continue
        try:
            sheets.append(frame_sheet(str(name), table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)))
        except (ValueError, TypeError):
            remedy = "Give a DataFrame; settings go in as keywords."
            raise InputError(f"'{name}' is no table, but {type(table).__name__}. {remedy}") from None
    return read_sheets(sheets, "case", settings, use)


def _read_benchmark(path: Path, data: bytes, format: str | None, settings: Mapping[str, object]) -> Reading:
    """Without a `format`, the first that recognises the file is used."""
    if format is not None and format not in FORMATS:
        raise InputError(f"There is no format '{format}'. {suggest(format, FORMATS)}")
    reader = FORMATS[format] if format else _format_of(path, data)
    if reader is None:
        raise InputError(
            f"'{path.name}' is not a workbook, a zip or a benchmark file that is recognised. "
            f"If it is a benchmark file, name its format: {', '.join(FORMATS)}."
        )
    model = named_model(settings.get("model") or reader.model)
    tables, given = reader.read(path, _text(data))
    values = {**given, **{name: value for name, value in settings.items() if name not in OPTIONS}}
    try:
        case = editable_case(model, tables, typed_settings(model, values), path.stem)
    except CaseError as error:
        return Reading(model, None, error.findings)
    # A format's defaults are part of its definition, so none counts as assumed.
    return Reading(model, replace(case, assumed=frozenset(), notes=(*case.notes, *reader.notes(case))))


def _read_benchmark_files(files: Mapping[str, bytes], settings: Mapping[str, object]) -> Reading:
    """Read one file, or the two of a format such as Barreto's. In a folder of their own, a reader finds no others."""
    refusals = []
    with TemporaryDirectory() as folder:
        paths = {Path(folder, PureWindowsPath(file).name.strip(".") or "file"): data for file, data in files.items()}
        for path, data in paths.items():
            path.write_bytes(data)
        for path, data in paths.items():
            try:
                return _read_benchmark(path, data, None, settings)
            except InputError as error:
                refusals.append(error)
    raise refusals[0]


def _format_of(path: Path, data: bytes) -> Format | None:
    text = _text(data)
    return next((item for item in FORMATS.values() if item.recognises(path, text)), None)


def _text(data: bytes) -> str:
    """Some files were published with stray bytes."""
    return data.decode(encoding_of(data) or "latin-1", "replace").lstrip("\ufeff").replace("\0", " ").rstrip("\x1a")


def named_model(name: object) -> Model:
    return get_model({folded(model): model for model in WITH_FUNCTIONS}.get(folded(name), str(name)))


def read_sheets(
    sheets: Sequence[Sheet],
    name: str,
    settings: Mapping[str, object],
    use: Mapping[str, str],
    notes: Sequence[str] = (),
) -> Reading:
    """`settings` and `use` are the caller's, and replace those in the sheets."""
    stored_use, stored_settings = _stored_answers(sheets)
    dialogue = Dialogue({**stored_use, **use}, notes)
    matching = _matching(list(_blocks(sheets, dialogue)), {**stored_settings, **settings}, dialogue)
    settle(matching)
    try:
        case = _case(matching, name)
    except CaseError as error:
        return Reading(matching.model, None, error.findings, dialogue.read)
    return Reading(matching.model, replace(case, roads=kept_roads(sheets)), (), dialogue.read)


def _stored_answers(sheets: Sequence[Sheet]) -> tuple[dict[str, str], dict[str, str]]:
    """The answers in the table `use`, and the settings that it gives as `settings.NAME`."""
    use, settings = {}, {}
    for block in (block for sheet in sheets if folded(sheet.name) == USE for block in split_sheet(sheet)):
        columns = {folded(heading): block.texts(at) for at, heading in block.header.items()}
        if not {"name", "value"} <= columns.keys():
            raise CaseError([Finding("It needs two columns.", "Head them name and value.", USE)])
        meanings = {IGNORE, *(item.name for model in MODELS for item in get_model(model).settings)}
        for key, value in filter(all, zip(columns["name"], columns["value"], strict=True)):
            if key.startswith("settings.") and value.split(" (")[0] not in meanings:
                settings[key.removeprefix("settings.")] = value
            else:
                use[key] = value
    return use, settings


def _blocks(sheets: Sequence[Sheet], dialogue: Dialogue) -> Iterator[Block]:
    seen: set[str] = set()
    for sheet in sheets:
        if sheet.name.startswith("_") or folded(sheet.name) in (GUIDE, USE) or dialogue.ignores(sheet.name):
            continue
        for block in split_sheet(replace(sheet, name=f"{sheet.name} #{len(seen)}") if sheet.name in seen else sheet):
            is_empty = not len(block.body) and not any(map(is_amount, block.header.values()))
            if is_empty and sheet.origin == "workbook" and len(block.header) > 1 and not holds_settings(block):
                dialogue.note(f"'{block.name}' has no rows, and is not used.")
            elif not any(name.startswith("_") for name in block.names):
                yield block
        seen.add(sheet.name)


def _matching(blocks: Sequence[Block], settings: Mapping[str, object], dialogue: Dialogue) -> Matching:
    """The blocks as tables of the model that the settings name, or else of the likeliest."""
    lists = [block for block in blocks if holds_settings(block) and not dialogue.answer(block.name)]
    given = [
        entry
        for block in lists
        for entry in entries(block)  # in a sheet such as Assumptions, a row Model may be no more than a title
        if folded(entry.name) != "model" or entry.names_model or block.rank("settings") == 0
    ]
    given += [Entry(name, value) for name, value in settings.items()]
    tables = recast([block for block in blocks if block not in lists], dialogue)
    model = {folded(entry.name): entry.value for entry in given}.get("model")
    return (
        likeliest(tables, given, dialogue) if model is None else Matching(named_model(model), tables, given, dialogue)
    )


def _case(matching: Matching, name: str) -> Case:
    """Parse, convert, assemble and check what the matching has named. Raises `CaseError` with all findings."""
    model, dialogue = matching.model, matching.dialogue
    written = named_entries(matching.entries, model, dialogue)
    open_questions = list(dialogue.findings)
    written = {key: entry for key, entry in written.items() if entry.value is not None}
    parts = {part: part_fields(part, dialogue) for part in matching.parts}
    columns = [item for found in parts.values() for item in found]
    own = [setting_field(item, written[item.name], dialogue) for item in model.settings if item.name in written]
    parse_fields([*columns, *own], _decimal_mark(written["decimal"].value) if "decimal" in written else None)
    for item in (item for item in columns if (item.table, item.name) == ("shipments", "date")):
        read_dates(item, needed="std_dev" in model.table("customers").names)
    implied = Conversion([*columns, *own]).settings
    settings: dict[str, object] = {item.name: implied[item.name] for item in model.settings if item.name in implied}
    settings |= {item.name: item.cells.iloc[0] for item in own}
    frames = {part: _frame(found, part.block) for part, found in parts.items()}
    assembly = Assembly(model, frames, dialogue)
    _count_once(model, assembly.frames, settings, dialogue)
    dialogue.report_unheard()
    answered = {f"{part.table.name}.{key}" for part in parts for key, at in part.columns.items() if at in part.answers}

    def questions(valid: Case) -> list[Finding]:
        return [*needed(valid), *unlikely(valid, answered)]

    try:
        case = finished(model, assembly.frames, settings, name, dialogue.notes, questions, dialogue.use)
    except CaseError as error:
        found = (item for item in error.findings if (item.table, item.column) not in assembly.reported)
        found = (_in_users_words(assembly.locate(item), columns, written) for item in found)
        refused = {(item.table, item.row) for item in dialogue.findings if item.row and not item.column}
        found = (item for item in found if (item.table, item.row) not in refused)
        found = (item for item in found if not any(_hangs_on(item, asked, matching) for asked in open_questions))
        raise CaseError(merged(model, dialogue.findings, found)) from None
    if dialogue.findings:
        raise CaseError(merged(model, dialogue.findings))
    return case


def _frame(fields: Sequence[Field], block: Block) -> pd.DataFrame:
    return pd.DataFrame({item.name: item.cells for item in fields}, index=None if fields else block.body.index)


def _decimal_mark(given: object) -> str:
    if (mark := _MARKS.get(str(given).strip().lower())) is None:
        raise InputError(f"The setting decimal is point or comma, not '{given}'.")
    return mark


def _count_once(model: Model, frames: dict[str, pd.DataFrame], settings: dict[str, object], dialogue: Dialogue) -> None:
    """With no quantity and no capacity anywhere, each customer counts once."""
    given = {*settings, *frames, *(name for frame in frames.values() for name in frame)}
    if "customers" in frames and not given & _QUANTITIES:
        frames["customers"] = frames["customers"].assign(demand=1.0)
        dialogue.note("The case has no demand and no capacity, so each customer counts once.")
        if any(item.name == "vehicle_capacity" for item in model.settings):
            settings["vehicle_capacity"] = float(max(len(frames["customers"]), 1))


def _in_users_words(finding: Finding, columns: Sequence[Field], written: Mapping[str, Entry]) -> Finding:
    """A setting gets its row, and a choice the names of the user's own sheet and heading."""
    if finding.table == "settings" and (entry := written.get(finding.column or "")) and entry.block:
        return replace(finding, row=entry.row)
    keys = {f"{item.table}.{item.name}": item.key for item in columns}
    choices = [
        replace(choice, use={keys.get(key, key): value for key, value in choice.use.items()})
        for choice in finding.choices
    ]
    return replace(finding, choices=tuple(choices))


def _hangs_on(finding: Finding, question: Finding, matching: Matching) -> bool:
    """Whether the answer to a question about a sheet or a heading may do away with this finding."""
    offered = {value for choice in question.choices[:3] for value in choice.use.values()}
    if question.column is None and offered & matching.tables.keys():
        ends = {column.name for table in matching.model.tables for column in table.columns if column.refers}
        return finding.value is None or finding.column in ends
    if offered & set(COORDINATES):
        offered.update(COORDINATES)
    in_table = any(part.block.name == question.table for part in matching.of(finding.table or ""))
    return (finding.table == "settings" or in_table) and finding.value is None and finding.column in offered
