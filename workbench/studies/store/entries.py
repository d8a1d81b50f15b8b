"""The store of runs and studies. Each entry keeps its own copy of its cases. Several processes may share it."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from workbench.core.case import Case
from workbench.core.display import cell_text
from workbench.core.errors import InputError
from workbench.core.plan import Record
from workbench.core.result import Result
from workbench.reading.stored import case_from_dict, case_to_dict
from workbench.studies.store.database import connect, pack, store_path, transaction, unpack

SINGLE_RUN = "run"
RECORD_KEYS = {"run", "status", "objective", "seed", "algorithm", "parameters"}

Journal = Callable[[int, Record, bytes | None], Record]  # keeps a run: its number, its record and its packed result


class Entry(NamedTuple):
    """What was asked: a single run, or a study of `total` runs."""

    kind: str
    title: str
    cases: Sequence[Case]
    design: Mapping[str, Any]
    total: int


def begin(entry: Entry, key: str, fresh: bool) -> int:
    """The id of the latest study with this key; of a new one if there is none, or if `fresh`."""
    with connect() as db, transaction(db):
        return (None if fresh else latest(key)) or _add_entry(db, entry, key, None)


@contextmanager
def journal(id: int, key: str) -> Iterator[Journal]:
    """Open a study for adding runs. A different `key` is refused, since old and new runs would not compare."""
    with connect() as db:
        if _require(db, id, "key") != (key,):
            raise InputError(
                f"Study {id} cannot be resumed from here: either the solver has changed since it began, or it uses a "
                "function or an algorithm of your own. Repeat the command or the call that started it."
            )
        with _at_work(id):
            yield partial(_add_run, db, id)


def conclude(id: int, summary: str, total: int) -> None:
    with connect() as db:
        db.execute("UPDATE entries SET summary = ?, total = ? WHERE id = ?", (summary, total, id))


def latest(key: str) -> int | None:
    """The id of the latest study with this key, unless it is damaged."""
    results = "SELECT result FROM runs WHERE entry = ? AND result IS NOT NULL"
    with connect() as db:
        id = db.execute("SELECT max(id) FROM entries WHERE key = ?", (key,)).fetchone()[0] or 0
        with suppress(InputError), undamaged(id):
            load_entry(id)
            for (blob,) in db.execute(results, (id,)).fetchall():
                zlib.decompress(blob)
            return id if all(record.keys() >= RECORD_KEYS for record in load_records(id)) else None
    return None


def is_running(id: int) -> bool:
    """Whether any thread or process has the entry's journal open."""
    if not _lock_path(id).exists():
        return False
    try:
        with closing(sqlite3.connect(_lock_path(id), timeout=0, isolation_level=None)) as lock:
            lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        return True
    return False


@contextmanager
def _at_work(id: int) -> Iterator[None]:
    """Hold a reader's lock on an empty database. Every system has such locks, and they end with their process."""
    path = _lock_path(id)
    path.touch(0o600)
    try:
        with closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)) as lock:
            lock.executescript("BEGIN; SELECT * FROM sqlite_master")
            yield
    finally:
        if not is_running(id):
            path.unlink(missing_ok=True)


def _lock_path(id: int) -> Path:
    return Path(f"{store_path()}-running-{id}")


@contextmanager
def undamaged(id: int) -> Iterator[None]:
    """Turn whatever reading a damaged entry raises into one message."""
    try:
        yield
    except InputError:
        raise
    except (zlib.error, LookupError, AttributeError, TypeError, ValueError) as error:
        remedy = "Delete it from the history; the other entries are not affected by that."
        raise InputError(f"Entry {id} of the store is damaged, and cannot be opened. {remedy}") from error


def save_result(result: Result) -> int:
    """Keep a single run, and return the id of its entry."""
    entry = Entry(SINGLE_RUN, f"{result.algorithm}, seed {result.seed}", [result.case], {}, 1)
    state = f"{result.status}, stopped early" if result.stopped else result.status
    state += ", with warnings" * bool(result.warnings)
    summary = f"{result.case.spec.objective} {cell_text(result.objective)} ({state})"
    with connect() as db, transaction(db):
        id = _add_entry(db, entry, None, summary)
        _add_run(db, id, 1, {}, pack(result.to_dict()))
    return id


def entries() -> pd.DataFrame:
    """All runs and studies, the newest first. `created` is in UTC; `summary` is blank until a study is finished."""
    query = """SELECT id, kind, created, title, model, case_names, (SELECT count(*) FROM runs WHERE entry = id),
        CAST(total AS INTEGER), summary IS NOT NULL, CAST(coalesce(summary, '') AS TEXT)
        FROM entries ORDER BY id DESC"""
    columns = ["id", "kind", "created", "title", "model", "case", "runs", "total", "finished", "summary"]
    with connect() as db:
        return pd.DataFrame(db.execute(query).fetchall(), columns=columns).astype({"finished": bool})


def load_entry(id: int) -> tuple[str, dict[str, Any], list[dict[str, Any]]]:
    """Its kind, its design and its cases. These are plain data, which is quick to read."""
    cases = "SELECT data FROM entry_cases JOIN cases USING (digest) WHERE entry = ? ORDER BY position"
    with connect() as db, undamaged(id):
        kind, design = _require(db, id, "kind, design")
        return kind, json.loads(design), [unpack(blob) for (blob,) in db.execute(cases, (int(id),)).fetchall()]


def load_records(id: int) -> Iterator[Record]:
    """The record of each finished run of a study."""
    with connect() as db, undamaged(id):
        for (text,) in db.execute("SELECT record FROM runs WHERE entry = ? ORDER BY run", (int(id),)):
            yield json.loads(text)


def load_run(id: int, run: int = 1) -> dict[str, Any]:
    """A result as plain data."""
    with connect() as db, undamaged(id):
        _require(db, id)
        row = db.execute("SELECT result FROM runs WHERE entry = ? AND run = ?", (int(id), int(run))).fetchone()
        if row is None or row[0] is None:
            raise InputError(f"Entry {id} of the store holds no plan for run {run}.")
        return unpack(row[0])


def load_result(id: int, run: int = 1, case: Case | None = None) -> Result:
    """A single run; or one run of a study, given the case that it was solved for."""
    with undamaged(id):
        return Result.from_dict(load_run(id, run), case or case_from_dict(load_entry(id)[2][0]))


def rename(id: int, title: str) -> None:
    if not title.strip():
        raise InputError("An entry needs a name that is not blank.")
    with connect() as db:
        _require(db, id)
        db.execute("UPDATE entries SET title = ? WHERE id = ?", (title.strip(), int(id)))


def delete(id: int) -> None:
    """Remove an entry, its runs, and its cases unless another entry has them too."""
    with connect() as db, transaction(db):
        _require(db, id)
        db.execute("DELETE FROM entries WHERE id = ?", (int(id),))
        db.execute("DELETE FROM notes WHERE subject = ?", (str(id),))
        db.execute("DELETE FROM cases WHERE digest NOT IN (SELECT digest FROM entry_cases)")


def case_digest(case: Case) -> str:
    return _digest(case_to_dict(case))


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _add_entry(db: sqlite3.Connection, entry: Entry, key: str | None, summary: str | None) -> int:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    models = ", ".join(dict.fromkeys(case.model for case in entry.cases))
    names = ", ".join(case.name for case in entry.cases)
    row = (entry.kind, key, created, entry.title, models, names, json.dumps(entry.design), entry.total, summary)
    id = db.execute("INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid
    assert id is not None
    for position, case in enumerate(entry.cases):
        data = case_to_dict(case) | {"sources": case.sources}
        digest = _digest(data)
        mending = "ON CONFLICT (digest) DO UPDATE SET data = excluded.data WHERE data IS NOT excluded.data"
        db.execute(f"INSERT INTO cases VALUES (?, ?) {mending}", (digest, pack(data)))
        db.execute("INSERT INTO entry_cases VALUES (?, ?, ?)", (id, position, digest))
    return id


def _add_run(db: sqlite3.Connection, id: int, run: int, record: Record, result: bytes | None) -> Record:
    """Return the record that is kept, which is another process's if that came first."""
    try:
        if db.execute("INSERT OR IGNORE INTO runs VALUES (?, ?, ?, ?)", (id, run, json.dumps(record), result)).rowcount:
            return record
    except sqlite3.IntegrityError:
        raise InputError(f"Study {id} was deleted from the store while it ran.") from None
    return json.loads(db.execute("SELECT record FROM runs WHERE entry = ? AND run = ?", (id, run)).fetchone()[0])


def _require(db: sqlite3.Connection, id: int, columns: str = "id") -> tuple[Any, ...]:
    """These columns of an entry, which must exist."""
    row = 0 < id < 2**63 and db.execute(f"SELECT {columns} FROM entries WHERE id = ?", (int(id),)).fetchone()
    if not row:
        raise InputError(f"The store has no entry {id}. The history lists those that it has.")
    return row
