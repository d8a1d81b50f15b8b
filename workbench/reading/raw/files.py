"""Make sheets of a case's files: one of each text file, and one of each worksheet."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePosixPath

from workbench.core.errors import InputError
from workbench.reading.raw.csv_files import csv_sheet
from workbench.reading.raw.decoding import decode, is_utf8, known_encoding, likely_code_page, unicode_encoding
from workbench.reading.raw.sheets import Sheet
from workbench.reading.raw.workbooks import workbook_sheets
from workbench.reading.recognition.synonyms import names_a_table
from workbench.reading.report import Report
from workbench.reading.settings import read_settings
from workbench.reading.sources import is_workbook_or_zip, unpacked
from workbench.schema.names import plain


def file_sheets(files: Mapping[str, bytes], encoding: object, report: Report) -> list[Sheet]:
    """`encoding` is the caller's setting of that name, or None."""
    files = unpacked(files)
    books = {file: data for file, data in files.items() if is_workbook_or_zip(file, data)}
    sheets = _text_sheets({file: files[file] for file in files if file not in books}, encoding, report)
    for file, data in books.items():
        inside = [sheet for sheet in workbook_sheets(file, data) if len(sheet.grid)]
        alone = len(files) > 1 and len(inside) == 1  # one of several files, so the file names the table
        sheets += [replace(inside[0], name=_stem(file))] if alone else inside
    return sheets


def _text_sheets(files: Mapping[str, bytes], encoding: object, report: Report) -> list[Sheet]:
    encodings = {file: unicode_encoding(data) for file, data in files.items()}
    legacy = [file for file in files if encodings[file] is None]
    named = encoding or _written_encoding(files, encodings)
    if named:  # a named encoding applies only to files that are not valid Unicode
        encodings |= {file: None for file in files if encodings[file] == "utf-8" and not is_utf8(files[file])}
    page = known_encoding(named) if named else ""
    if legacy and not page:
        page, examples = likely_code_page(files[file] for file in legacy)
        report.notes.append(
            f"{', '.join(legacy)}: the text is not UTF-8, and is read as {page}, which gives {examples}. "
            "If that is wrong, give the setting encoding."
        )
    sheets = []
    for file, data in files.items():
        try:
            sheets.append(csv_sheet(_stem(file), decode(data, encodings[file] or page, file)))
        except InputError as error:
            if names_a_table(_stem(file)):
                raise
            remarks = report.warnings if re.search(rb"[,;\t|]\W*[0-9]", data) else report.notes
            remarks.append(f"'{file}' cannot be read as a table, and is not used. {error}")
    return sheets


def _written_encoding(files: Mapping[str, bytes], encodings: Mapping[str, str | None]) -> object:
    """The setting `encoding` in the settings file. It is ASCII, so it can be read before the encoding is known."""
    for file, data in files.items():
        if plain(_stem(file)) == "setting" and b"encoding" in data.lower().replace(b"\0", b""):
            entries = read_settings(csv_sheet(file, decode(data, encodings[file] or "latin-1", file)), Report())
            return next((entry.value for entry in entries if plain(entry.name) == "encoding"), None)
    return None


def _stem(file: str) -> str:
    return PurePosixPath(file.replace("\\", "/")).stem.strip()
