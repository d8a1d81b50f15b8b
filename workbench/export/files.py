"""Files: tables as CSV, zips and workbooks, in which users' text stays text, and writing whole or not at all."""

import io
import math
import secrets
import shutil
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.core.errors import InputError
from workbench.core.tables import TEXT
from workbench.core.validation.cells import cell_text
from workbench.reading.sheets import FORMULA_LIKE

SHEET_ROWS = 1_048_575  # below the header
WIDEST = 100  # characters in a column
LOOKS = {
    "whole": {"num_format": "#,##0"},
    "decimals": {"num_format": "0.00"},
    "small": {"num_format": "0.0###"},
    "wrapped": {"text_wrap": True, "valign": "top"},
}


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8, marked as such for Excel unless it is plain ASCII. Text that looks like a formula gets an apostrophe."""
    guarded = frame.apply(_guarded) if len(frame) else frame
    text = guarded.to_csv(index=False, lineterminator="\n", float_format=lambda number: cell_text(float(number)))
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def csv_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    return {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}


def zip_bytes(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def pairs(values: Mapping[str, Any], notes: tuple[str, ...] = (), warnings: tuple[str, ...] = ()) -> pd.DataFrame:
    rows = [(name, value) for name, value in values.items() if value is not None]
    rows += [("warning", text) for text in warnings] + [("note", text) for text in notes]
    return pd.DataFrame(rows, columns=["name", "value"], dtype=object)


def workbook_bytes(
    sheets: Mapping[str, pd.DataFrame],
    *,
    text_columns: Collection[str] = (),
    hints: Mapping[str, Mapping[str, str]] | None = None,
    opening: str | None = None,
) -> bytes:
    """A workbook with a sheet for each table. Nothing in it is a formula or a link.

    Columns of text, and those in `text_columns`, are formatted as text to the foot of the sheet, so that Excel keeps
    the zeros of a typed 007. `hints` maps a sheet and a column to the note on its header.

    A workbook with an `opening` sheet is for reading. It opens there, wraps long texts, and shows numbers rounded;
    the cells keep every digit.
    """
    from xlsxwriter import Workbook

    for name, frame in sheets.items():
        if len(frame) > SHEET_ROWS:
            raise InputError(f"The table {name} has {len(frame):,} rows; a sheet holds {SHEET_ROWS:,}. Save it as CSV.")
    buffer = io.BytesIO()
    with Workbook(buffer, {"constant_memory": True}) as book:
        heading = book.add_format({"bold": True, "bg_color": "#E8EEF4", "bottom": 1})
        text = book.add_format({"num_format": "@"})
        looks = {name: book.add_format(look) for name, look in LOOKS.items()} if opening else {}
        for name, frame in sheets.items():
            sheet = book.add_worksheet(name[:31])
            if name == opening:
                sheet.activate()
            sheet.freeze_panes(1, 0)
            for position, (column, cells) in enumerate(frame.items()):
                is_text = column in text_columns or isinstance(cells.dtype, pd.StringDtype)
                sheet.set_column(position, position, _width(str(column), cells), text if is_text else None)
                sheet.write_string(0, position, str(column), heading)
                if hint := (hints or {}).get(name, {}).get(str(column)):
                    sheet.write_comment(0, position, hint, {"x_scale": 2})
            _write_rows(sheet, frame, looks)
    return buffer.getvalue()


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and a float may need 17."""

    def __format__(self, _: str) -> str:
        return cell_text(self)


def _look(column: object, cell: object) -> str:
    if isinstance(cell, str):
        return "wrapped" if len(cell) > WIDEST else ""
    if not isinstance(cell, float) or column in ("lat", "lon") or 0 < abs(cell) < 0.001:
        return ""
    return "whole" if abs(cell) >= 1000 or cell.is_integer() else "decimals" if abs(cell) >= 10 else "small"


def _write_rows(sheet: Any, frame: pd.DataFrame, looks: Mapping[str, Any]) -> None:
    columns = list(frame)
    for row, cells in enumerate(frame.itertuples(index=False, name=None), start=1):
        for position, cell in enumerate(cells):
            look = looks.get(_look(columns[position], cell)) if looks else None
            if isinstance(cell, bool):
                sheet.write_boolean(row, position, cell)
            elif isinstance(cell, (float, Real)) and math.isfinite(cell):
                sheet.write_number(row, position, _Exact(cell), look)
            elif isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):
                # XlsxWriter would take this for its own markup; in pieces it is escaped.
                sheet.write_rich_string(row, position, cell[0], cell[1], cell[2:])
            elif pd.isna(cell) is not True:
                sheet.write_string(row, position, str(cell), look)


def _width(header: str, cells: pd.Series) -> int:
    return min(WIDEST, max(10, len(header), *(len(str(cell)) for cell in cells.head(100))) + 2)


def _guarded(cells: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    text = cells.astype(TEXT)
    risky = text.str.match(FORMULA_LIKE, na=False) & ~text.str.fullmatch(r"-[0-9.]+(e[+-]?[0-9]+)?", na=False)
    return cells.astype(object).mask(risky, "'" + text) if risky.any() else cells


def write_whole(path: Path, data: bytes) -> None:
    """Create or replace a file. If that fails, what was there stays."""
    with _workspace(path) as scratch:
        (scratch / "new").write_bytes(data)
        (scratch / "new").replace(path)


def write_folder(path: Path, files: Mapping[str, bytes]) -> None:
    """Create a folder of files, or replace those files in it. If one cannot be replaced, none is."""
    with _workspace(path.resolve()) as scratch:
        for name, data in files.items():
            (scratch / name).write_bytes(data)
        if path.exists():
            _replace_all(path, scratch, list(files))
        else:
            scratch.rename(path)


def _replace_all(folder: Path, scratch: Path, names: list[str]) -> None:
    """Move files from `scratch` into the folder. If one is locked, put the earlier ones back as they were."""
    copies = {name: shutil.copy2(folder / name, scratch / f"{name}.old") for name in names if (folder / name).exists()}
    moved = []
    try:
        for name in names:
            (scratch / name).replace(folder / name)
            moved.append(name)
    except BaseException:
        for name in moved:
            if name in copies:
                Path(copies[name]).replace(folder / name)
            else:
                (folder / name).unlink()
        raise


@contextmanager
def _workspace(path: Path) -> Iterator[Path]:
    """A scratch folder on the same disk as `path`, so that moving out of it is one step."""
    scratch = (path if path.is_dir() else path.parent) / f".workbench-{secrets.token_hex(6)}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
    except OSError as error:
        remedy = "Close it if it is open in another program, or choose another place."
        named = [Path(file) for file in (error.filename, error.filename2) if file and Path(file).parent == path]
        culprit = next((file for file in named if file != scratch), path)
        raise InputError(f"Cannot write '{culprit}': {error.strerror}. {remedy}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
