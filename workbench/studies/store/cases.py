"""What users bring to the app: their own cases, and notes from which a page is rebuilt after a restart.

A case's id is random, so a link to it tells nothing about it. Keeping a case never replaces another.
"""

import json
import secrets
import sqlite3
import zlib
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.reading.stored import case_from_dict, case_to_dict
from workbench.studies.store.database import connect, pack, store_path, transaction, unpack
from workbench.studies.store.entries import case_digest

OWN = "own/"  # how the id of a user's case starts
MOST_OPEN = 128  # cases held in memory, of all visitors


class OwnCase(NamedTuple):
    """A row of the list of a user's cases."""

    id: str
    name: str
    model: str | None  # None for an upload that has given no case yet
    origin: str  # the id of the case or the sample that its line of edits began with; else its own
    created: str  # in UTC


def own_cases(unread: bool = False) -> dict[str, OwnCase]:
    """By id, the oldest first. `unread` adds the uploads that have given no case yet.

    A store that cannot be used has none, so that the samples still open.
    """
    query = "SELECT id, name, model, origin, created FROM own_cases WHERE ? OR model IS NOT NULL ORDER BY rowid"
    with suppress(InputError), connect() as db:
        return {row[0]: OwnCase(*row) for row in db.execute(query, (unread,))}
    return {}


def keep_case(case: Case, origin: str = "") -> str:
    """Return the id of the same case if it is kept already. Otherwise keep it, under a free name."""
    for other in own_cases().values():
        if other.name.startswith(case.name) and _digest(other.id) == case_digest(replace(case, name=other.name)):
            return other.id
    replace_case(id := reserve(case.name, origin), case)
    return id


def reserve(name: str, origin: str = "") -> str:
    """The id of a new place for a case. A name that is taken gets a number."""
    id, created = OWN + secrets.token_hex(6), datetime.now(UTC).isoformat(timespec="seconds")
    with connect() as db, transaction(db):
        taken = {other for (other,) in db.execute("SELECT name FROM own_cases")}
        names = (f"{name}-{number}" if number > 1 else name for number in count(1))
        row = (id, next(free for free in names if free not in taken), origin or id, created)
        db.execute("INSERT INTO own_cases (id, name, origin, created) VALUES (?, ?, ?, ?)", row)
    return id


def replace_case(id: str, case: Case) -> None:
    """Put a case in this place, whose name it takes."""
    with connect() as db:
        name = _column(db, id, "name")
        case = case if case.name == name else replace(case, name=name)
        row = (case.model, digest := case_digest(case), pack(case_to_dict(case)), id)
        db.execute("UPDATE own_cases SET model = ?, digest = ?, data = ? WHERE id = ?", row)
    _held(store_path(), id, digest)[:] = [case]


def open_case(id: str) -> Case:
    """The same object for as long as the case is unchanged, so that tabs share the work of preparing it."""
    if not (held := _held(store_path(), id, _digest(id))):
        with connect() as db:
            data = _column(db, id, "data")
        try:
            held.append(case_from_dict(unpack(data)))
        except (zlib.error, json.JSONDecodeError, TypeError) as error:
            raise InputError("The stored case is damaged. Delete it on the Data page, and upload it again.") from error
    return held[0]


def delete_case(id: str) -> None:
    """Remove a case and its notes. Runs and studies keep their own copies of it."""
    with connect() as db, transaction(db):
        db.execute("DELETE FROM own_cases WHERE id = ?", (id,))
        db.execute("DELETE FROM notes WHERE subject = ?", (id,))


def write_note(subject: str | int, topic: str, value: object, most: int = -1) -> None:
    """Keep a value of JSON's types about a case, an entry or a tab. Only the `most` latest of the topic stay."""
    stale = "SELECT rowid FROM notes WHERE topic = :topic ORDER BY rowid DESC LIMIT -1 OFFSET :most"
    with connect() as db, transaction(db):
        db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?, ?)", (str(subject), topic, pack(value)))
        db.execute(f"DELETE FROM notes WHERE :most >= 0 AND rowid IN ({stale})", {"topic": topic, "most": most})


def read_note(subject: str | int, topic: str) -> Any:
    """None if there is no such note, or if it cannot be read."""
    with suppress(InputError, zlib.error), connect() as db:
        row = db.execute("SELECT data FROM notes WHERE subject = ? AND topic = ?", (str(subject), topic)).fetchone()
        return row and unpack(row[0])
    return None


@lru_cache(maxsize=MOST_OPEN)
def _held(store: Path, id: str, digest: str) -> list[Case]:
    """The place in memory of one version of one visitor's case."""
    return []


def _digest(id: str) -> str:
    with connect() as db:
        return _column(db, id, "digest")


def _column(db: sqlite3.Connection, id: str, column: str) -> Any:
    if not (row := db.execute(f"SELECT {column} FROM own_cases WHERE id = ?", (id,)).fetchone()):
        raise InputError("There is no such case among yours. It was deleted, or was uploaded in another browser.")
    return row[0]
