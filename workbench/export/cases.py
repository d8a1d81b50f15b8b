"""Save a case, so that loading it gives the same case."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from workbench.core.case import Case, Model
from workbench.core.errors import InputError
from workbench.export.files import write_folder, write_whole, zip_bytes
from workbench.export.spreadsheets import workbook_bytes
from workbench.export.tables import csv_files, pairs
from workbench.reading.finishing import confirmations
from workbench.reading.roads.shapes import roads_table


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
    """The tables as they are saved, with the settings that were given and the answers that loading them needs."""
    settings = {"model": case.model} | {
        name: value for name, value in case.settings.items() if name not in case.assumed
    }
    use = {"use": pairs(answers)} if (answers := confirmations(case)) else {}
    return {**case.frames, "settings": pairs(settings, warnings=case.warnings), **use, **roads_table(case)}


def _refuse_leftovers(absent: list[str], folder: Path) -> None:
    for table in absent:
        if (folder / f"{table}.csv").exists():
            raise InputError(
                f"'{folder}' holds {table}.csv, which is no part of this case but would be read with it. "
                "Remove that file, or choose another folder."
            )
