"""Write a study's tables to files."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from workbench.core.errors import InputError
from workbench.io.files import write_folder, write_whole, zip_bytes
from workbench.io.spreadsheets import csv_bytes, workbook_bytes

if TYPE_CHECKING:
    from workbench.studies.study import Study


def csv_files(study: Study) -> dict[str, bytes]:
    return {f"{name}.csv": csv_bytes(table) for name, table in study.tables.items()}


FORMATS: dict[str, Callable[[Study], bytes]] = {
    ".csv": lambda study: csv_bytes(study.runs),
    ".zip": lambda study: zip_bytes(csv_files(study)),
    ".xlsx": lambda study: workbook_bytes(study.tables),
    ".json": lambda study: json.dumps(study.to_dict(), allow_nan=False).encode(),
}


def check_path(path: Path) -> None:
    if path.suffix and path.suffix.lower() not in FORMATS and not path.is_dir():
        raise InputError(
            f"Cannot save a study as '{path.name}'. Name a folder, or a file ending in {', '.join(FORMATS)}."
        )


def save_study(study: Study, path: Path) -> None:
    check_path(path)
    if path.is_dir() or not path.suffix:
        write_folder(path, csv_files(study))
    else:
        write_whole(path, FORMATS[path.suffix.lower()](study))
