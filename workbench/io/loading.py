"""Load a case from wherever it is."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from workbench.core.case import Case, make_case
from workbench.io.reading.csv_files import csv_sheet
from workbench.io.reading.decoding import decode, is_utf8, known_encoding, likely_code_page, unicode_encoding
from workbench.io.reading.formats import formats
from workbench.io.reading.layout import Report
from workbench.io.reading.matching import named_model, names_a_table
from workbench.io.reading.settings import OPTIONS, read_settings
from workbench.io.reading.sheets import Sheet, frame_sheet
from workbench.io.reading.sources import WORKBOOK_SUFFIXES, read_files, suffix, unpacked
from workbench.io.reading.tables import Matches, Reading, read_sheets
from workbench.io.reading.workbooks import workbook_sheets
from workbench.io.samples import samples
from workbench.schema.findings import InputError, suggest
from workbench.schema.names import plain

PathLike = str | os.PathLike[str]


def load(
    source: PathLike | Sequence[PathLike] | Mapping[str, Any] | Case, /, *, format: str | None = None, **settings: Any
) -> Case:
    """Read and check a case. Raise `CaseError` with all its mistakes.

    `source` is a workbook, a zip, a folder of CSV files, a list of such files, a benchmark file, a sample's name or
    a dict of DataFrames. `settings` replace the case's own; `model`, `decimal` and `encoding` steer the reading.
    `format` names the layout of a benchmark file that does not show it.
    """
    if isinstance(source, Case):
        return source.edit(None, **settings) if settings else source
    if isinstance(source, Mapping):
        return _read_frames(source, settings).checked()
    paths = [_path(item) for item in (source if isinstance(source, (list, tuple)) else [source])]
    if not paths:
        raise InputError("The list of files is empty.")
    files: dict[str, bytes] = {}
    for path in paths:
        files |= {str(path / file) if file in files else file: data for file, data in read_files(path).items()}
    first = paths[0].resolve()
    name = first.parent.name if len(paths) > 1 else first.name if first.is_dir() else first.stem
    if len(paths) == 1 and first.is_file() and (format or not _holds_sheets(first.name, *files.values())):
        return _read_benchmark(paths[0], files[paths[0].name], format, settings).checked()
    if format:
        raise InputError(f"A format is for a benchmark file, and '{paths[0]}' is not one. Leave it out.")
    return read_upload(files, name, settings, Matches()).checked()


def read_upload(files: Mapping[str, bytes], name: str, settings: Mapping[str, object], matches: Matches) -> Reading:
    """Read files that are in memory, by their names."""
    if len(files) == 1:
        ((file, data),) = files.items()
        if not _holds_sheets(file, data) and suffix(file) not in (".csv", ".tsv"):
            return _read_benchmark(Path(file), data, None, settings)
    files = unpacked(files)
    books = {file: data for file, data in files.items() if _holds_sheets(file, data)}
    sheets, notes = _text_sheets({file: files[file] for file in files if file not in books}, settings)
    for file, data in books.items():
        inside = [sheet for sheet in workbook_sheets(file, data) if len(sheet.grid)]
        alone = len(files) > 1 and len(inside) == 1  # a workbook for each table
        sheets += [replace(inside[0], name=_stem(file))] if alone else inside
    return read_sheets(sheets, name, settings, matches, notes)


def _path(source: object) -> Path:
    if not isinstance(source, (str, os.PathLike)):
        remedy = "Give a path, a sample's name, or a dict such as {'customers': frame, ...}."
        raise InputError(f"A case cannot be read from a {type(source).__name__}. {remedy}")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    with suppress(OSError):
        if str(source) and path.exists():
            return path
    known = {sample.name: sample.path for sample in samples()}
    if str(source) in known:
        return known[str(source)]
    hint = "" if path.suffix or len(path.parts) > 1 else suggest(str(source), known)
    raise InputError(f"There is no file, folder or sample '{source}'. {hint}".strip())


def _holds_sheets(file: str, data: bytes) -> bool:
    return suffix(file) in (".zip", *WORKBOOK_SUFFIXES) or data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _text_sheets(files: Mapping[str, bytes], settings: Mapping[str, object]) -> tuple[list[Sheet], list[str]]:
    encodings = {file: unicode_encoding(data) for file, data in files.items()}
    legacy = [file for file in files if encodings[file] is None]
    named = settings.get("encoding") or _written_encoding(files, encodings)
    if named:  # it is for the files that are not sound Unicode
        encodings |= {file: None for file in files if encodings[file] == "utf-8" and not is_utf8(files[file])}
    page, notes = known_encoding(named) if named else "", []
    if legacy and not page:
        page, examples = likely_code_page(files[file] for file in legacy)
        notes.append(
            f"{', '.join(legacy)}: the text is not UTF-8, and is read as {page}, which gives {examples}. "
            "If that is wrong, give the setting encoding."
        )
    sheets = []
    for file, data in files.items():
        try:
            sheets.append(csv_sheet(_stem(file), decode(data, encodings[file] or page, file)))
        except InputError:
            if names_a_table(_stem(file)):
                raise
            notes.append(f"'{file}' cannot be read as a table, and is not used.")
    return sheets, notes


def _written_encoding(files: Mapping[str, bytes], encodings: Mapping[str, str | None]) -> object:
    """The setting `encoding` of a settings file, whose own encoding need not be known for that."""
    for file, data in files.items():
        if plain(_stem(file)) == "setting" and b"encoding" in data.lower().replace(b"\0", b""):
            entries = read_settings(csv_sheet(file, decode(data, encodings[file] or "latin-1", file)), Report())
            return next((entry.value for entry in entries if plain(entry.name) == "encoding"), None)
    return None


def _stem(file: str) -> str:
    return PurePosixPath(file.replace("\\", "/")).stem.strip()


def _read_frames(source: Mapping[str, Any], settings: Mapping[str, object]) -> Reading:
    sheets = []
    for name, table in source.items():
        if plain(name) == "setting" and isinstance(table, (Mapping, pd.Series)):
            settings = {**dict(table), **settings}
            continue
        try:
            sheets.append(frame_sheet(str(name), table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)))
        except (ValueError, TypeError):
            remedy = "Give a DataFrame; settings go in as keywords."
            raise InputError(f"'{name}' is no table, but {type(table).__name__}. {remedy}") from None
    return read_sheets(sheets, "case", settings, Matches())


def _read_benchmark(path: Path, data: bytes, format: str | None, settings: Mapping[str, object]) -> Reading:
    known = formats()
    if format is not None and format not in known:
        raise InputError(f"There is no format '{format}'. {suggest(format, known)}")
    encoding = unicode_encoding(data) or "latin-1"
    text = data.decode(encoding, "replace").replace("\0", " ").rstrip("\x1a")  # some were published with stray bytes
    reader = known[format] if format else next((item for item in known.values() if item.recognises(path, text)), None)
    if reader is None:
        if suffix(path.name) in (".csv", ".tsv"):
            raise InputError(
                f"'{path.name}' is one table, and a case has several. Name the folder that holds them all."
            )
        raise InputError(
            f"'{path.name}' is not a workbook, a zip or a benchmark file that is recognised. "
            f"If it is a benchmark file, name its format: {', '.join(known)}."
        )
    model = named_model(settings.get("model") or reader.model)
    tables, given = reader.read(path, text)
    values = {**given, **{name: value for name, value in settings.items() if name not in OPTIONS}}
    case = make_case(model, tables, values, path.stem)
    return Reading(model, case, notes=case.notes)
