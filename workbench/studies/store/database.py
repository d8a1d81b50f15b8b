"""The SQLite file behind the store: where it is, its schema, and how it is opened."""

import json
import os
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from workbench.core.errors import InputError

VERSION = 1
PATIENCE = 30.0  # seconds to wait for another process that is writing

# An entry is a study or a single run. A BLOB is JSON compressed with zlib.
SCHEMA = (
    """CREATE TABLE entries (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, key TEXT, created TEXT NOT NULL,
        title TEXT NOT NULL, model TEXT NOT NULL, case_names TEXT NOT NULL, design TEXT NOT NULL,
        total INTEGER NOT NULL, summary TEXT)""",
    "CREATE INDEX entries_by_key ON entries (key)",
    "CREATE TABLE cases (digest TEXT PRIMARY KEY, data BLOB NOT NULL)",
    """CREATE TABLE entry_cases (
        entry INTEGER NOT NULL REFERENCES entries ON DELETE CASCADE, position INTEGER NOT NULL,
        digest TEXT NOT NULL REFERENCES cases, PRIMARY KEY (entry, position))""",
    """CREATE TABLE runs (
        entry INTEGER NOT NULL REFERENCES entries ON DELETE CASCADE, run INTEGER NOT NULL,
        record TEXT NOT NULL, result BLOB, PRIMARY KEY (entry, run))""",
)


def store_path() -> Path:
    home = os.environ.get("WORKBENCH_HOME") or user_data_path("harmony-workbench", appauthor=False)
    return Path(home).expanduser() / "store.sqlite"


@contextmanager
def connect() -> Iterator[sqlite3.Connection]:
    """The store, made if it is not there. Each statement commits at once, unless it is within `transaction`."""
    path = store_path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(path, error) from None
    try:
        with closing(sqlite3.connect(path, timeout=PATIENCE, isolation_level=None, check_same_thread=False)) as db:
            db.text_factory = lambda data: data.decode(errors="replace")  # one damaged text must not hide the rest
            _set_up(db, path)
            yield db
    except sqlite3.Error as error:
        raise _unusable(path, error) from None


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    """All or nothing, with other writers held off from the start."""
    db.execute("BEGIN IMMEDIATE")
    with db:
        yield


def pack(data: object) -> bytes:
    return zlib.compress(json.dumps(data, separators=(",", ":")).encode(), 3)


def unpack(blob: bytes) -> Any:
    return json.loads(zlib.decompress(blob))


def _set_up(db: sqlite3.Connection, path: Path) -> None:
    if _version(db) == 0:
        _create(db)
    if (found := _version(db)) != VERSION:
        remedy = "Upgrade the workbench, or set WORKBENCH_HOME to another folder."
        raise InputError(f"The store {path} has version {found}; this workbench reads version {VERSION}. {remedy}")
    db.execute("PRAGMA foreign_keys = ON")
    db.execute("PRAGMA synchronous = NORMAL")


def _create(db: sqlite3.Connection) -> None:
    db.execute("PRAGMA auto_vacuum = FULL")
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            db.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:  # this one statement does not wait for a lock by itself
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
    with transaction(db):
        if _version(db) == 0:  # another process may have come first
            for statement in SCHEMA:
                db.execute(statement)
            db.execute(f"PRAGMA user_version = {VERSION}")


def _version(db: sqlite3.Connection) -> int:
    return db.execute("PRAGMA user_version").fetchone()[0]


def _unusable(path: Path, error: Exception) -> InputError:
    remedy = "Move it aside if it is damaged, or set WORKBENCH_HOME to a folder that you can write to."
    return InputError(f"The store {path} cannot be used: {error}. {remedy}")
