"""The SQLite file behind the store: where it is, whose it is, its schema, and how it is opened.

On a shared server each visitor has a file of their own, so no query can show one visitor's work to another.
"""

import hashlib
import json
import sqlite3
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import Context, ContextVar
from pathlib import Path
from typing import Any, TypeVar

from workbench.core.errors import InputError

Value = TypeVar("Value")

PATIENCE = 30.0  # seconds to wait for another process that is writing
FILE, VISITORS = "store.sqlite", "browsers"

# The statements that lead from each version to the next. An entry is a study or a single run. A BLOB is JSON
# compressed with zlib.
MIGRATIONS = (
    (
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
    ),
    (
        """CREATE TABLE own_cases (
            id TEXT PRIMARY KEY, name TEXT NOT NULL UNIQUE, model TEXT, origin TEXT NOT NULL, created TEXT NOT NULL,
            digest TEXT, data BLOB)""",
        """CREATE TABLE notes (
            subject TEXT NOT NULL, topic TEXT NOT NULL, data BLOB NOT NULL, PRIMARY KEY (subject, topic))""",
    ),
)
VERSION = len(MIGRATIONS)

_visitor: list[Callable[[], str | None]] = []  # on a shared server, the way to ask whose turn it is
_carried: ContextVar[Path] = ContextVar("store")
_creating = threading.Lock()


def store_path() -> Path:
    """The user's store, or on a shared server the present visitor's. An unknown visitor has none."""
    from workbench.reading.files import home  # it needs pandas, which the server's start must not wait for

    if path := _carried.get(None):
        return path
    if not is_shared():
        return home() / FILE
    if not (secret := _visitor[0]()):
        raise InputError("This server keeps each browser's work apart, and cannot tell which yours is. Reload.")
    return home() / VISITORS / hashlib.sha256(secret.encode()).hexdigest()[:32] / FILE


@contextmanager
def kept_apart(visitor: Callable[[], str | None]) -> Iterator[None]:
    """Within the block, each visitor has a store of their own. `visitor` gives the present one's secret."""
    _visitor.append(visitor)
    try:
        yield
    finally:
        _visitor.clear()


def is_shared() -> bool:
    return bool(_visitor)


def in_this_store(function: Callable[..., Value]) -> Callable[..., Value]:
    """The function, bound to the present visitor's store, for a thread that cannot tell who the visitor is."""
    context = Context()
    context.run(_carried.set, store_path())
    return lambda *arguments, **keywords: context.copy().run(function, *arguments, **keywords)


@contextmanager
def connect() -> Iterator[sqlite3.Connection]:
    """The store, made if it is not there. Each statement commits at once, unless it is within `transaction`."""
    path = store_path()
    try:
        _make_private(path)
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


def _make_private(path: Path) -> None:
    """Only its owner may read the store. SQLite gives new side files the permissions of the main one.

    A folder that holds other things too is the user's to share, and is left as it is.
    """
    folder = path.parent
    for part in reversed(path.parents[: 3 if folder.parent.name == VISITORS else 1]):
        part.mkdir(0o700, parents=True, exist_ok=True)
    with _creating, suppress(FileExistsError):  # closing a file drops the locks that other threads have on it
        path.touch(0o600, exist_ok=False)
    own = [path.with_name(FILE + side) for side in ("", "-wal", "-shm", "-journal")]
    if folder.stat().st_mode & 0o077 and all(item.name.startswith((FILE, VISITORS)) for item in folder.iterdir()):
        own.append(folder)
    for item in own:
        with suppress(OSError):  # it is absent, or its file system has no permissions
            if (mode := item.stat().st_mode) & 0o077:
                item.chmod(mode & 0o700)


def _set_up(db: sqlite3.Connection, path: Path) -> None:
    if (found := _version(db)) == 0:
        _choose_journal(db)
    if not 0 <= found <= VERSION:
        remedy = "Upgrade the workbench, or set WORKBENCH_HOME to another folder."
        raise InputError(f"The store {path} has version {found}; this workbench reads up to {VERSION}. {remedy}")
    if found < VERSION:
        with transaction(db):
            for statements in MIGRATIONS[_version(db) :]:  # another process may have come first
                for statement in statements:
                    db.execute(statement)
            db.execute(f"PRAGMA user_version = {VERSION}")
    db.execute("PRAGMA foreign_keys = ON")
    db.execute("PRAGMA synchronous = NORMAL")


def _choose_journal(db: sqlite3.Connection) -> None:
    db.execute("PRAGMA auto_vacuum = FULL")
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            db.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:  # this one statement does not wait for a lock by itself
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _version(db: sqlite3.Connection) -> int:
    return db.execute("PRAGMA user_version").fetchone()[0]


def _unusable(path: Path, error: Exception) -> InputError:
    remedy = "Move it aside if it is damaged, or set WORKBENCH_HOME to a folder that you can write to."
    return InputError(f"The store {path} cannot be used: {error}. {remedy}")
