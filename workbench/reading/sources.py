"""Gather the files of a case from a folder, a zip or an upload, within the limits."""

import io
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from platformdirs import user_data_path

from workbench.core import limits
from workbench.core.errors import InputError
from workbench.core.tables import folded

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError)
_BESIDE_A_CASE = ("best_known", "readme", "license", "licence")


def home() -> Path:
    """The folder of the user's store, postcodes and prepared roads."""
    given = os.environ.get("WORKBENCH_HOME") or user_data_path("harmony-workbench", appauthor=False)
    return Path(given).expanduser().absolute()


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


def unpacked(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The files, with each zip replaced by the table files in it."""
    _check_sizes([len(data) for data in files.values()])
    found: dict[str, bytes] = {}
    for file, data in files.items():
        found |= _unzipped(file, data) if suffix(file) == ".zip" else {file: data}
        limits.check_bytes(sum(map(len, found.values())), limits.UNPACKED_BYTES, "Unpacked, the case")
    return found


def open_archive(file: str, data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_bytes(sum(item.file_size for item in archive.infolist()), limits.UNPACKED_BYTES, f"Unpacked, '{file}'")
    return archive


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
