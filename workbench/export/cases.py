"""Save a case, so that it loads as it was; or a model's template, a small case with each column explained."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from workbench.core.case import Case, Model
from workbench.core.errors import InputError, amount
from workbench.core.tables import PLACE, Column
from workbench.export.files import csv_files, pairs, workbook_bytes, write_folder, write_whole, zip_bytes
from workbench.reading.finishing import confirmations, editable_case
from workbench.reading.loading import GUIDE
from workbench.reading.making import generate
from workbench.reading.roads.shapes import roads_table

EXAMPLE_ROWS = (3, 6)  # of each table of sites, and of the last table
EXAMPLE_REGION = (49.0, 8.0), (51.0, 11.0)  # lat and lon of two corners
_ADVICE = (
    "Replace the example rows with your own. Optional columns may be blank or deleted; an empty sheet is not used.",
    "Give every place a town, or lat and lon, for a real map, or else x and y. Distances follow from them.",
    "A table of pairs may also be a matrix, with ids along the top and down the side.",
)


def save_case(case: Case, path: str | os.PathLike[str]) -> Path:
    """Write a workbook (.xlsx), a zip (.zip) or else a folder of CSV files."""
    return _save(case.spec, case_tables(case), path, lambda: case_workbook(case))


def _save(
    model: Model, tables: Mapping[str, pd.DataFrame], path: str | os.PathLike[str], workbook: Callable[[], bytes]
) -> Path:
    target = Path(path).expanduser()
    suffix = "" if target.is_dir() else target.suffix.lower()
    if suffix == ".xlsx":
        write_whole(target, workbook())
    elif suffix == ".zip":
        write_whole(target, zip_bytes(csv_files(tables)))
    elif suffix[1:].isalpha():
        raise InputError(f"A case cannot be saved as '{suffix}'. Name an .xlsx file, a .zip file or a folder.")
    else:
        for file in (f"{table.name}.csv" for table in model.tables if table.name not in tables):
            if (target / file).exists():
                problem = f"'{target}' holds {file}, which is no part of this case but would be read with it."
                raise InputError(f"{problem} Remove that file, or choose another folder.")
        write_folder(target, csv_files(tables))
    return target


def case_workbook(case: Case) -> bytes:
    hints = {table.name: {column.name: column.help for column in table.columns} for table in case.spec.tables}
    return workbook_bytes(case_tables(case), hints=hints)


def case_zip(case: Case) -> bytes:
    return zip_bytes(csv_files(case_tables(case)))


def case_tables(case: Case) -> dict[str, pd.DataFrame]:
    """The tables as they are saved, with the settings that were given and the answers that loading them needs."""
    given = {name: value for name, value in case.settings.items() if name not in case.assumed}
    settings = {"model": case.model, **given}
    use = {"use": pairs(answers)} if (answers := confirmations(case)) else {}
    return {**case.frames, "settings": pairs(settings, warnings=case.warnings), **use, **roads_table(case)}


def write_template(model: Model, path: str | os.PathLike[str]) -> Path:
    """As a workbook, or as CSV files in a zip or a folder."""
    filled = {name: frame for name, frame in _template_tables(model).items() if len(frame)}
    return _save(model, filled, path, lambda: template_workbook(model))


def template_workbook(model: Model) -> bytes:
    words = {column.name for table in model.tables for column in table.columns if column.kind != "number"}
    hints = {table.name: {column.name: _explained(column) for column in table.columns} for table in model.tables}
    return workbook_bytes(_template_tables(model), text_columns=words, hints=hints)


def _template_tables(model: Model) -> dict[str, pd.DataFrame]:
    """Every table with every column, so that nobody has to type a heading."""
    case = _example(model)
    empty = pd.DataFrame()
    tables = {item.name: case.frames.get(item.name, empty).reindex(columns=item.names) for item in model.tables}
    rows: list[tuple[str, object, str]] = [("model", model.id, model.title)]
    rows += [(item.name, case.settings[item.name], _explained(item)) for item in model.settings]
    settings = pd.DataFrame(rows, columns=["name", "value", "meaning"], dtype=object)
    return {**tables, "settings": settings, GUIDE: pd.DataFrame(_guide(model), columns=["table", "column", "meaning"])}


def _example(model: Model) -> Case:
    """A small random case with its places on the globe, and no lanes to fill in."""
    places = [table for table in model.tables if table.required or table.holds_sites]
    rows = {table.name: EXAMPLE_ROWS[table is places[-1]] for table in places}
    case = generate(model.id, **{size.name: rows[size.name] for size in model.sizes if size.name in rows})
    random = np.random.default_rng(1)
    tables = {table.name: case.frames[table.name].drop(columns=["x", "y"], errors="ignore") for table in places}
    for table in places:
        if PLACE[-1] in table.columns:
            sites, ids = pd.factorize(tables[table.name]["id"])
            tables[table.name][["lat", "lon"]] = random.uniform(*EXAMPLE_REGION, (len(ids), 2)).round(2)[sites]
    return editable_case(model, tables, case.settings, case.name)


def _guide(model: Model) -> Iterator[tuple[str, str, str]]:
    yield "", "", f"{model.title}. {model.summary}"
    yield "", "", _ADVICE[0]
    if any(table.holds_pairs for table in model.tables):
        yield from (("", "", line) for line in _ADVICE[1:])
    for table in model.tables:
        yield table.name, "", f"{'' if table.required else 'Optional. '}{table.help}"
        yield from ((table.name, column.name, _explained(column)) for column in table.columns)
    yield from (("settings", setting.name, _explained(setting)) for setting in model.settings)


def _explained(column: Column) -> str:
    default = amount(column.default) if isinstance(column.default, float) else column.default
    words = f"{'Required.' if column.required else 'Optional.'} {column.help}".strip()
    if column.choices and column.choices[0] not in column.help:
        words += f" One of: {', '.join(column.choices)}."
    if column.default not in (None, math.inf):
        words += f" {'Without the column it' if column.filled else 'Blank'} is {default}."
    return words
