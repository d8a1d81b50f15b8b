"""Save a case, so that loading it gives the same case."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.core.case import Case, Model, make_case
from workbench.io.exports.files import write_folder, write_whole, zip_bytes
from workbench.io.exports.spreadsheets import workbook_bytes
from workbench.io.exports.tables import csv_files, pairs
from workbench.models import get_model
from workbench.schema.findings import InputError
from workbench.schema.places.matches import match_warnings

FORMAT = 1


def save_case(case: Case, path: str | os.PathLike[str]) -> Path:
    """Write a workbook (.xlsx), a zip (.zip) or else a folder of CSV files."""
    return save_tables(case.spec, case_tables(case), path, lambda: case_workbook(case))


def save_tables(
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
        _refuse_leftovers([table.name for table in model.tables if table.name not in tables], target)
        write_folder(target, csv_files(tables))
    return target


def case_workbook(case: Case) -> bytes:
    hints = {table.name: {column.name: column.help for column in table.columns} for table in case.spec.tables}
    return workbook_bytes(case_tables(case), hints=hints)


def case_zip(case: Case) -> bytes:
    return zip_bytes(csv_files(case_tables(case)))


def case_tables(case: Case) -> dict[str, pd.DataFrame]:
    """The tables as they are saved. One more table holds the model's id, the settings and the files' warnings."""
    settings = {"model": case.model, **case.settings, **dict.fromkeys(case.doubted)}
    return {**case.frames, "settings": pairs(settings, warnings=case.file_warnings)}


def case_to_dict(case: Case) -> dict[str, Any]:
    """The case as plain values for JSON. A table maps each column to its cells, and a blank is None."""
    tables = {
        name: {column: cells.astype(object).where(cells.notna(), None).tolist() for column, cells in frame.items()}
        for name, frame in case.frames.items()
    }
    doubts = {"warnings": [*case.file_warnings, *match_warnings(case.towns)], "assumed": case.doubted}
    return {
        "format": FORMAT,
        "name": case.name,
        "model": case.model,
        "settings": dict(case.settings),
        "tables": tables,
        "notes": list(case.notes),
        **{key: items for key, items in doubts.items() if items},
    }


def case_from_dict(data: Mapping[str, Any]) -> Case:
    """The checked case that `case_to_dict` described."""
    if data.get("format") != FORMAT:
        raise InputError(f"The saved case has format {data.get('format')}; this version reads format {FORMAT}.")
    try:
        tables = {name: pd.DataFrame(columns) for name, columns in data["tables"].items()}
        model, settings, name, notes = data["model"], dict(data["settings"]), data["name"], list(data["notes"])
        settings |= dict.fromkeys(data.get("assumed", ()))
        warnings = list(data.get("warnings", ()))
    except (KeyError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"The saved case is damaged ({error!r}).") from error
    return make_case(get_model(model), tables, settings, name, notes, warnings=warnings)


def _refuse_leftovers(absent: list[str], folder: Path) -> None:
    for table in absent:
        if (folder / f"{table}.csv").exists():
            raise InputError(
                f"'{folder}' holds {table}.csv, which is no part of this case but would be read with it. "
                "Remove that file, or choose another folder."
            )
