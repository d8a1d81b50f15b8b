"""Write files whole or not at all."""

import io
import secrets
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from workbench.schema.findings import InputError


def write_whole(path: Path, data: bytes) -> None:
    """Create or replace a file. If that fails, what was there stays."""
    with _workspace(path) as scratch:
        (scratch / "new").write_bytes(data)
        (scratch / "new").replace(path)


def write_folder(path: Path, files: Mapping[str, bytes]) -> None:
    """Create a folder of files, or replace those files in it. None is moved in until all are written."""
    with _workspace(path.resolve()) as scratch:
        for name, data in files.items():
            (scratch / name).write_bytes(data)
        if path.exists():
            for name in files:
                (scratch / name).replace(path / name)
        else:
            scratch.rename(path)


def zip_bytes(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


@contextmanager
def _workspace(path: Path) -> Iterator[Path]:
    """A scratch folder on the same disk as `path`, so that moving out of it is one step."""
    scratch = (path if path.is_dir() else path.parent) / f".workbench-{secrets.token_hex(6)}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
    except OSError as error:
        remedy = "Close it if it is open in another program, or choose another place."
        raise InputError(f"Cannot write '{path}': {error.strerror}. {remedy}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
