"""Gather the files of a case from a folder, a zip or an upload, within the limits, and make sheets of them."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePosixPath

import chardet
from chardet import EncodingEra
from platformdirs import user_data_path

from workbench.core import limits
from workbench.core.errors import InputError, listed
from workbench.core.tables import folded
from workbench.reading.sheets import ROADS, Sheet, csv_sheet
from workbench.reading.workbooks import ZIP_FAULTS, open_archive, workbook_sheets

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
ERAS = EncodingEra.MODERN_WEB | EncodingEra.LEGACY_MAC  # those in which spreadsheets save text
_BESIDE_A_CASE = ("best_known", "readme", "license", "licence")


def home() -> Path:
    """The folder of the user's store, postcodes and prepared roads."""
    given = os.environ.get("WORKBENCH_HOME") or user_data_path("harmony-workbench", appauthor=False)
    return Path(given).expanduser().absolute()


def sample_folders() -> dict[str, Path]:
    """The folder of each sample, by its name. An installed package holds them, and a checkout has them beside it."""
    package = Path(__file__).parents[1]
    root = package if (package / "sample_data").is_dir() else package.parent
    return {readme.parent.name: readme.parent for readme in sorted(root.glob("sample_data/*/README.md"))}


def suffix(file: str) -> str:
    return PurePosixPath(file).suffix.lower().strip()


def read_files(path: Path) -> dict[str, bytes]:
    """A file, or the table files in a folder."""
    try:
        paths = [path]
        if path.is_dir():
            paths = sorted(item for item in path.iterdir() if _holds_tables(item.name) and item.is_file())
            if any(folded(item.stem) == "setting" and suffix(item.name) in TEXT_SUFFIXES for item in paths):
                paths = [item for item in paths if suffix(item.name) in TEXT_SUFFIXES]  # workbooks there are results
        elif not path.is_file():
            raise InputError(f"'{path}' is neither a file nor a folder.")
        if not paths:
            raise InputError(f"The folder '{path}' holds no CSV file and no workbook. Name the folder that does.")
        _check_sizes([item.stat().st_size for item in paths])
        return {item.name: item.read_bytes() for item in paths}
    except OSError as error:
        raise InputError(f"Cannot read '{error.filename or path}': {error.strerror}.") from None


def _unpacked(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The files, with each zip replaced by the table files in it."""
    _check_sizes([len(data) for data in files.values()])
    found: dict[str, bytes] = {}
    for file, data in files.items():
        found |= _unzipped(file, data) if suffix(file) == ".zip" else {file: data}
        limits.check_bytes(sum(map(len, found.values())), limits.UNPACKED_BYTES, "Unpacked, the case")
    return found


def _unzipped(file: str, data: bytes) -> dict[str, bytes]:
    try:
        archive = open_archive(file, data)
        members = {item.filename.replace("\\", "/"): item for item in archive.infolist() if not item.is_dir()}
        members = {name: item for name, item in members.items() if _holds_tables(name)}
        if not members:
            raise InputError(f"'{file}' holds no CSV file and no workbook.")
        if any(item.flag_bits & 1 for item in members.values()):
            raise InputError(f"'{file}' is locked with a password. Unpack it, and give the folder.")
        _check_count(len(members))
        return {name: archive.read(item) for name, item in members.items()}
    except ZIP_FAULTS as error:
        raise InputError(f"'{file}' is damaged, or is no zip ({error}). Make it again.") from None


def _holds_tables(file: str) -> bool:
    path = PurePosixPath(file)
    system_file = any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
    readable = suffix(file) in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)
    return readable and not system_file and path.stem.lower() not in _BESIDE_A_CASE


def _check_sizes(sizes: list[int]) -> None:
    _check_count(len(sizes))
    limits.check_bytes(sum(sizes), limits.FILE_BYTES, "The size of the case's files")


def _check_count(count: int) -> None:
    limits.at_most(count, limits.FILES, "files", "Keep each case in a folder of its own.")


def is_workbook_or_zip(file: str, data: bytes) -> bool:
    return suffix(file) in (".zip", *WORKBOOK_SUFFIXES) or data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def file_sheets(files: Mapping[str, bytes], encoding: object, notes: list[str]) -> list[Sheet]:
    """`encoding` is the caller's setting of that name, or None. A text file whose name starts with _ is not read."""
    files = _unpacked(files)
    books = {file: data for file, data in files.items() if is_workbook_or_zip(file, data)}
    hidden = {file for file in files if _stem(file).startswith("_") and _stem(file) != ROADS}
    texts = {file: data for file, data in files.items() if file not in books and file not in hidden}
    named = str(encoding or _written_encoding(texts)).strip()
    sheets = [csv_sheet(_stem(file), _decoded(file, data, named, notes)) for file, data in texts.items()]
    several = sum(_stem(file).lower() != "use" for file in files) > 1  # answers must not rename what they are about
    for file, data in books.items():
        inside = [sheet for sheet in workbook_sheets(file, data) if len(sheet.grid)]
        alone = several and len(inside) == 1  # one of several files, so the file names the table
        sheets += [replace(inside[0], name=_stem(file))] if alone else inside
    return sheets


def encoding_of(data: bytes) -> str | None:
    """The likeliest encoding, or None if the bytes are not text."""
    return chardet.detect(data, encoding_era=ERAS, max_bytes=len(data) + 1, prefer_superset=True)["encoding"]


def _decoded(file: str, data: bytes, named: str, notes: list[str]) -> str:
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
            grid = csv_sheet(file, _decoded(file, data, "latin-1", [])).grid.fillna("").map(str.strip)
            rows = [row for row in grid.to_numpy().tolist() if any(row)]
            if len(rows) == 2 and not any("-" in cell or cell.lower() == "value" for cell in rows[0]):
                rows += zip(*rows, strict=True)
            for row in reversed(rows):
                if "encoding" in (names := [cell.lower() for cell in row[:-1]]):
                    return row[names.index("encoding") + 1]
    return ""


def _stem(file: str) -> str:
    return PurePosixPath(file.replace("\\", "/")).stem.strip()
