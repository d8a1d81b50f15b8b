"""Write files whole or not at all."""

import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from workbench.core.errors import InputError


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
