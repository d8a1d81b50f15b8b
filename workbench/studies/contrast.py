"""Two stored runs or studies, side by side."""

import json
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import pandas as pd

from workbench.core.case import Case
from workbench.core.distances import coordinates, place_tables
from workbench.core.result import Result, facts
from workbench.studies.study import Study

OUTCOMES = ("outcome", "breakdown", "figures")
NOT_AMOUNTS = ("seed",)


def contrast(first: Result | Study, second: Result | Study) -> pd.DataFrame:
    """The outcomes of both, and whatever else differs. `change` is the second number less the first."""
    one, other = _facts(first), _facts(second)
    rows = []
    for section in {**one, **other}:
        ours, theirs = one.get(section, {}), other.get(section, {})
        for name in {**ours, **theirs}:
            a: Any = ours.get(name)
            b: Any = theirs.get(name)
            if a != b or (section in OUTCOMES and a is not None):
                alike = first.case.model == second.case.model or section not in OUTCOMES
                numbers = _is_number(a) and _is_number(b) and alike and name not in NOT_AMOUNTS
                rows.append((section, name, a, b, b - a if numbers else None))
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
    design = {name: part if isinstance(part, str | Real) else json.dumps(part) for name, part in item.design.items()}
    return {
        "outcome": {"conclusion": item.conclusion},
        "run": {"study": item.title, "model": item.case.model, "case": cases, "runs": len(item.records)},
        "design": design,
        "settings": item.case.settings,
    }


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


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
