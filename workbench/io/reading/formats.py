"""Read a published benchmark file. Each model lists the formats that it knows as `FORMATS` in its `formats.py`."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from workbench.core.case import Case, make_case
from workbench.io.reading.inference import named_model
from workbench.io.reading.raw.decoding import unicode_encoding
from workbench.io.reading.settings import OPTIONS
from workbench.io.reading.sources import suffix
from workbench.models import MODELS
from workbench.schema.findings import InputError, suggest


def read_benchmark(path: Path, data: bytes, format: str | None, settings: Mapping[str, object]) -> Case:
    """Without a `format`, the first that recognises the file is used."""
    modules = sorted(f"workbench.models.{model.replace('-', '_')}.formats" for model in MODELS)
    known = {item.id: item for name in modules if find_spec(name) for item in import_module(name).FORMATS}
    if format is not None and format not in known:
        raise InputError(f"There is no format '{format}'. {suggest(format, known)}")
    encoding = unicode_encoding(data) or "latin-1"
    text = data.decode(encoding, "replace").replace("\0", " ").rstrip("\x1a")  # some were published with stray bytes
    reader = known[format] if format else next((item for item in known.values() if item.recognises(path, text)), None)
    if reader is None:
        if suffix(path.name) in (".csv", ".tsv"):
            remedy = "Name the folder that holds them all."
            raise InputError(f"'{path.name}' is one table, and a case has several. {remedy}")
        raise InputError(
            f"'{path.name}' is not a workbook, a zip or a benchmark file that is recognised. "
            f"If it is a benchmark file, name its format: {', '.join(known)}."
        )
    model = named_model(settings.get("model") or reader.model)
    tables, given = reader.read(path, text)
    values = {**given, **{name: value for name, value in settings.items() if name not in OPTIONS}}
    case = make_case(model, tables, values, path.stem)
    return replace(case, assumed=frozenset())  # a format's defaults are part of its definition
