"""Load a case from wherever it is."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.core.case import Case
from workbench.core.errors import InputError, suggest
from workbench.core.validation import make_case
from workbench.io.formats import formats
from workbench.io.samples import samples
from workbench.models import get_model


def load(
    source: str | os.PathLike[str] | Mapping[str, Any] | Case, *, format: str | None = None, **settings: Any
) -> Case:
    """Read and check a case: a folder of CSV files, a benchmark file, a sample's name or a dict of DataFrames."""
    if isinstance(source, Case):
        return source.edit(**settings) if settings else source
    if isinstance(source, Mapping):
        return _from_tables(dict(source), settings, "case")
    path = Path(source)
    if not path.exists():
        known = {sample.name: sample.path for sample in samples()}
        if str(source) not in known:
            raise InputError(f"There is no file, folder or sample '{source}'. {suggest(str(source), known)}")
        path = known[str(source)]
    if path.is_dir():
        tables = {file.stem: pd.read_csv(file, dtype=str, keep_default_na=False) for file in path.glob("*.csv")}
        tables.pop("best_known", None)
        return _from_tables(tables, settings, path.resolve().name)
    text = path.read_text(encoding="utf-8", errors="replace")
    for item in formats().values():
        if item.id == format or (format is None and item.recognises(path, text)):
            tables, given = item.read(path, text)
            return make_case(get_model(item.model), tables, {**given, **settings}, path.stem)
    raise InputError(f"The layout of '{path.name}' is not recognised. {suggest(format or '', formats())}")


def _from_tables(tables: dict[str, Any], settings: dict[str, Any], name: str) -> Case:
    given = tables.pop("settings", {})
    if isinstance(given, pd.DataFrame):
        given = dict(zip(given["name"], given["value"], strict=True))
    settings = {**given, **settings}
    return make_case(get_model(settings.pop("model", "")), tables, settings, name)
