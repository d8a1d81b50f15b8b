"""Load a case from files, a sample or DataFrames. `workbench.reading` describes the stages."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from workbench.core.case import Case, Change
from workbench.core.errors import CaseError, InputError, suggest
from workbench.core.tables import folded
from workbench.core.validation.cases import make_case
from workbench.models import MODELS
from workbench.models.benchmark_files import Format
from workbench.reading.answers import checked_use
from workbench.reading.files import encoding_of, file_sheets, is_workbook_or_zip, read_files, sample_folders, suffix
from workbench.reading.finishing import typed_settings
from workbench.reading.meanings.settings import OPTIONS
from workbench.reading.meanings.vocabulary import TABLE_SYNONYMS
from workbench.reading.meanings.words import GUESS, name_rank
from workbench.reading.pipeline import Reading, named_model, read_sheets
from workbench.reading.sheets import frame_sheet

PathLike = str | os.PathLike[str]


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
    known = _formats()
    if format is not None and format not in known:
        raise InputError(f"There is no format '{format}'. {suggest(format, known)}")
    reader = known[format] if format else _format_of(path, data)
    if reader is None:
        raise InputError(
            f"'{path.name}' is not a workbook, a zip or a benchmark file that is recognised. "
            f"If it is a benchmark file, name its format: {', '.join(known)}."
        )
    model = named_model(settings.get("model") or reader.model)
    tables, given = reader.read(path, _text(data))
    values = {**given, **{name: value for name, value in settings.items() if name not in OPTIONS}}
    try:
        case = make_case(model, tables, typed_settings(model, values), path.stem)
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
    return next((item for item in _formats().values() if item.recognises(path, text)), None)


def _formats() -> dict[str, Format]:
    """Each model lists the formats that it knows as `FORMATS` in its `formats.py`."""
    modules = sorted(f"workbench.models.{model.replace('-', '_')}.formats" for model in MODELS)
    return {item.id: item for name in modules if find_spec(name) for item in import_module(name).FORMATS}


def _text(data: bytes) -> str:
    """Some files were published with stray bytes."""
    return data.decode(encoding_of(data) or "latin-1", "replace").lstrip("\ufeff").replace("\0", " ").rstrip("\x1a")
