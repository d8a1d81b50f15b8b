"""The entries of the store, as people read them. Entries that look alike are named by what sets them apart."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.core.errors import InputError, amount
from workbench.studies.store.database import store_path
from workbench.studies.store.entries import load_asked

MOST_NAMED = 200  # of the newest entries, as each has to be read
MOST_TRAITS = 4
LONGEST_TRAIT = 60  # characters


def listing(entries: pd.DataFrame) -> pd.DataFrame:
    """A short row for each entry, with its time on this computer's clock."""
    apart = _differences(entries.head(MOST_NAMED))
    rows = [
        {
            "id": entry.id,
            "when": _local(entry.created),
            "what": ", ".join([str(entry.title), *apart.get(entry.id, ())]),
            "case": entry.case,
            "outcome": entry.summary if entry.finished else f"Unfinished: {entry.runs:,} of {entry.total:,} runs",
        }
        for entry in entries.itertuples()
    ]
    return pd.DataFrame(rows, columns=["id", "when", "what", "case", "outcome"])


def _local(created: str) -> str:
    try:
        return f"{datetime.fromisoformat(created).astimezone():%Y-%m-%d %H:%M}"
    except (TypeError, ValueError):  # a damaged entry is still listed, so that it can be deleted
        return "?"


def _differences(entries: pd.DataFrame) -> dict[Any, list[str]]:
    """By id, the traits that an entry does not share with most others of its title and case."""
    alike = defaultdict(list)
    for entry in entries.itertuples():
        alike[re.sub(r", seed \d+$", "", str(entry.title)), entry.case].append(entry)
    apart = {}
    for group in (group for group in alike.values() if len(group) > 1):
        traits = {entry.id: _traits(store_path(), entry.id, entry.created) for entry in group}
        counts = Counter(trait for own in traits.values() for trait in own)
        for id, own in traits.items():
            apart[id] = [trait for trait in own if counts[trait] <= len(group) / 2][:MOST_TRAITS]
    return apart


@lru_cache(maxsize=4 * MOST_NAMED)
def _traits(store: Path, id: int, created: str) -> list[str]:
    """What was asked, such as "hmcr 0.7". The other arguments tell an entry from one of its id in another store."""
    try:
        asked, case = load_asked(id)
    except InputError:
        return []
    totals = {
        f"total {column} of {name}": sum(numbers)
        for name, table in case["tables"].items()
        for column, cells in table.items()
        if column not in ("lat", "lon", "x", "y") and (numbers := [x for x in cells if isinstance(x, int | float)])
    }
    forced = {
        f"{name} forced {status}": [
            key for key, cell in zip(table["id"], table["status"], strict=True) if cell == status
        ]
        for name, table in case["tables"].items()
        for status in ("open", "closed")
        if {"id", "status"} <= table.keys()
    }
    values = {**case["settings"], **forced, **asked, **totals}
    traits = (f"{name.replace('_', ' ')} {words}" for name, value in values.items() if (words := _words(value)))
    return [trait if len(trait) <= LONGEST_TRAIT else trait[: LONGEST_TRAIT - 1] + "…" for trait in traits]


def _words(value: object) -> str:
    if isinstance(value, Mapping):
        named = (f"{name.replace('_', ' ')} {words}" for name, part in value.items() if (words := _words(part)))
        return str(value.get("name") or " ".join(named))
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, Sequence):
        return " / ".join(filter(None, map(_words, value)))
    return amount(value) if isinstance(value, int | float) else ""
