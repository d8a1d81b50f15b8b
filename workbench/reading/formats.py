"""Read a published benchmark file. Each model lists the formats that it knows as `FORMATS` in its `formats.py`."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from workbench.core.errors import CaseError, InputError, suggest
from workbench.core.validation.cases import make_case
from workbench.models import MODELS
from workbench.models.benchmark_files import Format
from workbench.reading.editing import typed_settings
from workbench.reading.meanings.settings import OPTIONS
from workbench.reading.pipeline import Reading, named_model
from workbench.reading.raw.files import encoding_of


def read_benchmark(path: Path, data: bytes, format: str | None, settings: Mapping[str, object]) -> Reading:
    """Without a `format`, the first that recognises the file is used."""
    known = _formats()
    if format is not None and format not in known:
        raise InputError(f"There is no format '{format}'. {suggest(format, known)}")
    reader = known[format] if format else format_of(path, data)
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


def read_benchmark_files(files: Mapping[str, bytes], settings: Mapping[str, object]) -> Reading:
    """Read one file, or the two of a format such as Barreto's. In a folder of their own, a reader finds no others."""
    refusals = []
    with TemporaryDirectory() as folder:
        paths = {Path(folder, PureWindowsPath(file).name.strip(".") or "file"): data for file, data in files.items()}
        for path, data in paths.items():
            path.write_bytes(data)
        for path, data in paths.items():
            try:
                return read_benchmark(path, data, None, settings)
            except InputError as error:
                refusals.append(error)
    raise refusals[0]


def format_of(path: Path, data: bytes) -> Format | None:
    text = _text(data)
    return next((item for item in _formats().values() if item.recognises(path, text)), None)


def _formats() -> dict[str, Format]:
    modules = sorted(f"workbench.models.{model.replace('-', '_')}.formats" for model in MODELS)
    return {item.id: item for name in modules if find_spec(name) for item in import_module(name).FORMATS}


def _text(data: bytes) -> str:
    """Some files were published with stray bytes."""
    return data.decode(encoding_of(data) or "latin-1", "replace").lstrip("\ufeff").replace("\0", " ").rstrip("\x1a")
