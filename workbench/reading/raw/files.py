"""Make sheets of a case's files: one of each text file, and one of each worksheet."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import PurePosixPath

import chardet
from chardet import EncodingEra

from workbench.core.errors import InputError, listed
from workbench.reading.raw.csv_files import csv_sheet
from workbench.reading.raw.sheets import ROADS, Sheet
from workbench.reading.raw.workbooks import workbook_sheets
from workbench.reading.sources import is_workbook_or_zip, unpacked

ERAS = EncodingEra.MODERN_WEB | EncodingEra.LEGACY_MAC  # those in which spreadsheets save text


def file_sheets(files: Mapping[str, bytes], encoding: object, notes: list[str]) -> list[Sheet]:
    """`encoding` is the caller's setting of that name, or None. A text file whose name starts with _ is not read."""
    files = unpacked(files)
    books = {file: data for file, data in files.items() if is_workbook_or_zip(file, data)}
    hidden = {file for file in files if _stem(file).startswith("_") and _stem(file) != ROADS}
    texts = {file: data for file, data in files.items() if file not in books and file not in hidden}
    named = str(encoding or _written_encoding(texts)).strip()
    sheets = [csv_sheet(_stem(file), text_of(file, data, named, notes)) for file, data in texts.items()]
    several = sum(_stem(file).lower() != "use" for file in files) > 1  # answers must not rename what they are about
    for file, data in books.items():
        inside = [sheet for sheet in workbook_sheets(file, data) if len(sheet.grid)]
        alone = several and len(inside) == 1  # one of several files, so the file names the table
        sheets += [replace(inside[0], name=_stem(file))] if alone else inside
    return sheets


def encoding_of(data: bytes) -> str | None:
    """The likeliest encoding, or None if the bytes are not text."""
    return chardet.detect(data, encoding_era=ERAS, max_bytes=len(data) + 1, prefer_superset=True)["encoding"]


def text_of(file: str, data: bytes, named: str, notes: list[str]) -> str:
    """`named` is the setting `encoding`, which is for the files that are not Unicode."""
    found = encoding_of(data) or ""
    is_unicode = found.lower().startswith("utf")
    encoding = found if is_unicode else named or found
    if not encoding:
        raise InputError(f"'{file}' is not text. Save it as CSV or as a workbook, or take it out of the case.")
    try:
        text = data.decode(encoding)
    except LookupError:
        remedy = "Name one such as utf-8, windows-1252, windows-1250, shift-jis or gbk."
        raise InputError(f"There is no encoding '{encoding}'. {remedy}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        remedy = "Type that line again, or save the file as CSV UTF-8, or give the setting encoding."
        raise InputError(f"Line {line} of '{file}' is not {encoding} text. {remedy}") from None
    if not (is_unicode or named or text.isascii()):
        cells = (cell[0].strip()[:30] for cell in re.finditer(r'[^,;|"\t\r\n]+', text) if not cell[0].isascii())
        notes.append(
            f"{file}: the text is not UTF-8, and is read as {encoding}, which gives {listed(list(islice(cells, 3)))}. "
            "If that is wrong, give the setting encoding."
        )
    return text


def _written_encoding(files: Mapping[str, bytes]) -> str:
    """The setting `encoding` in the settings file: beside its name, or below it if the names are a row of headings."""
    for file, data in files.items():
        if "setting" in _stem(file).lower() and b"encoding" in data.lower().replace(b"\0", b""):
            grid = csv_sheet(file, text_of(file, data, "latin-1", [])).grid.fillna("").map(str.strip)
            rows = [row for row in grid.to_numpy().tolist() if any(row)]
            if len(rows) == 2 and not any("-" in cell or cell.lower() == "value" for cell in rows[0]):
                rows += zip(*rows, strict=True)
            for row in reversed(rows):
                if "encoding" in (names := [cell.lower() for cell in row[:-1]]):
                    return row[names.index("encoding") + 1]
    return ""


def _stem(file: str) -> str:
    return PurePosixPath(file.replace("\\", "/")).stem.strip()
