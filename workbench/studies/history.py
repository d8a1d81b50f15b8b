"""The history: reopen what the store holds, list it for reading, and set two entries side by side."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any, cast

import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import coordinates, place_tables
from workbench.core.errors import InputError, amount
from workbench.core.result import Result, facts
from workbench.reading.stored import case_from_dict
from workbench.studies.compare import Comparison
from workbench.studies.scenarios.risk import Risk
from workbench.studies.scenarios.roadmap import Roadmap
from workbench.studies.scenarios.what_if import WhatIf
from workbench.studies.store import entries as store
from workbench.studies.store.database import store_path
from workbench.studies.study import Study, compact
from workbench.studies.tuning.race import Race
from workbench.studies.tuning.rsm import ResponseSurface
from workbench.studies.tuning.sweep import Sweep
from workbench.studies.tuning.taguchi import Taguchi

KINDS: dict[str, type[Study]] = {
    kind.kind: kind for kind in (Comparison, Taguchi, ResponseSurface, Sweep, Race, WhatIf, Risk, Roadmap)
}
MOST_NAMED = 200  # of the newest entries, as each has to be read
MOST_TRAITS = 4
LONGEST_TRAIT = 60  # characters
OUTCOMES = ("outcome", "breakdown", "figures")


def reopen(id: int) -> Result | Study:
    """A stored run or study, finished or not, with its cases as they then were."""
    kind, design, data = store.load_entry(id)
    if kind not in (*KINDS, store.SINGLE_RUN):
        raise InputError(f"Entry {id} is a '{kind}' study, which this version cannot read. Upgrade it.")
    with store.undamaged(id):
        cases = tuple(map(case_from_dict, data))
        if kind == store.SINGLE_RUN:
            return store.load_result(id, case=cases[0])
        study = KINDS[kind](cases, design, records=list(map(compact, store.load_records(id))), id=int(id))
        repr(study)  # this works out its conclusion, so that damage to its design or records shows here
        return study


def listing(entries: pd.DataFrame) -> pd.DataFrame:
    """A short row for each entry, with its local time. Entries that look alike are named by what sets them apart."""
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
def _traits(path: Path, id: int, created: str) -> list[str]:
    """What was asked, such as "hmcr 0.7". The other arguments tell an entry from one of its id in another store."""
    try:
        with store.undamaged(id):
            kind, asked, (case, *_) = store.load_entry(id)
            if kind == store.SINGLE_RUN:
                asked = (run := store.load_run(id))["parameters"] | run["budget"]
    except InputError:
        return []
    forced, totals = defaultdict[str, list[str]](list), {}
    for name, table in case["tables"].items():
        for site, status in zip(table.get("id", ()), table.get("status", ()), strict=False):
            forced[f"{name} forced {status}"] += [site] * (status in ("open", "closed"))
        for column, cells in table.items():
            if column not in ("lat", "lon", "x", "y") and (numbers := [x for x in cells if isinstance(x, int | float)]):
                totals[f"total {column} of {name}"] = sum(numbers)
    traits = _named({**case["settings"], **forced, **asked, **totals})
    return [trait if len(trait) <= LONGEST_TRAIT else trait[: LONGEST_TRAIT - 1] + "…" for trait in traits]


def _named(values: Mapping[str, object]) -> Iterator[str]:
    return (f"{name.replace('_', ' ')} {words}" for name, value in values.items() if (words := _words(value)))


def _words(value: object) -> str:
    if isinstance(value, Mapping):
        return str(value.get("name") or " ".join(_named(value)))
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, Sequence):
        return " / ".join(filter(None, map(_words, value)))
    return amount(value) if isinstance(value, int | float) else ""


def contrast(first: Result | Study, second: Result | Study) -> pd.DataFrame:
    """The outcomes of both, and whatever else differs. `change` is the second number less the first."""
    one, other = _facts(first), _facts(second)
    rows = []
    for section in {**one, **other}:
        ours, theirs = one.get(section, {}), other.get(section, {})
        for name in {**ours, **theirs}:
            a, b = pair = cast(tuple[Any, Any], (ours.get(name), theirs.get(name)))
            if a != b or (section in OUTCOMES and a is not None):
                alike = first.case.model == second.case.model or section not in OUTCOMES
                numbers = all(isinstance(value, Real) and not isinstance(value, bool) for value in pair)
                rows.append((section, name, a, b, b - a if numbers and alike and name != "seed" else None))
    if first.case.model == second.case.model:
        rows += [("tables", *row, None) for row in _table_differences(first.case, second.case)]
    return pd.DataFrame(rows, columns=["section", "name", "first", "second", "change"], dtype=object)


def share_places(first: Case, second: Case) -> bool:
    """Whether two cases are versions of one network, so that their plans can be compared place by place."""
    if first.model != second.model or not first.spec.has_places or coordinates(first) != coordinates(second):
        return False
    table, columns = place_tables(first)[-1], ["id", *(coordinates(first) or ())]
    return not first.frames[table][columns].merge(second.frames[table][columns]).empty


def _facts(item: Result | Study) -> Mapping[str, Mapping[str, Any]]:
    if isinstance(item, Result):
        return facts(item)
    cases = ", ".join(case.name for case in item.cases)
    design = {name: part if isinstance(part, Real) else _words(part) for name, part in item.design.items()}
    return {
        "outcome": {"conclusion": item.conclusion},
        "run": {"study": item.title, "model": item.case.model, "case": cases, "runs": len(item.records)},
        "design": design,
        "settings": item.case.settings,
    }


def _table_differences(first: Case, second: Case) -> Iterator[tuple[str, str | None, str | None]]:
    for name in {**first.frames, **second.frames}:
        a, b = (case.frames.get(name, pd.DataFrame()).reset_index(drop=True) for case in (first, second))
        if len(a) != len(b):
            yield name, f"{len(a):,} rows", f"{len(b):,} rows"
            continue
        for column in a.columns.union(b.columns, sort=False):
            if column not in a or column not in b:
                yield f"{name}.{column}", *("given" if column in frame else None for frame in (a, b))  # type: ignore[misc]
            elif count := int((a[column].ne(b[column]) & (a[column].notna() | b[column].notna())).sum()):
                yield f"{name}.{column}", None, f"{count:,} of {len(b):,} cells differ"
