"""Today's network: the best plan with just the existing sites open, and without the rules on their number and reach.

It is found by the model's default algorithm with a fixed seed and effort, so that all runs on a case share it.
"""

import hashlib
import threading
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.errors import CaseError, NoPlanError
from workbench.core.plan import Evaluation, Plan
from workbench.core.run.solving import solve

SEED = 0
LIFTED = ("sites", "min_sites", "max_sites", "max_distance", "coverage_distance", "coverage_share")
MOST_REMEMBERED = 16


class Today(NamedTuple):
    """A plan and its worth, or else a note on why there is none."""

    plan: Plan | None = None
    worth: Evaluation | None = None
    note: str = ""


_remembered: dict[str, Today] = {}  # cases that differ only in the lifted rules have the same today
_lock = threading.Lock()


def existing_sites(case: Case) -> dict[str, set[str]]:
    """The ids of today's sites, for each table that says which they are. Empty if no site is marked yes."""
    marked = {name: frame for name, frame in case.frames.items() if frame.filter(["existing"]).notna().any(axis=None)}
    found = {name: set(frame["id"][frame["existing"] == "yes"]) for name, frame in marked.items()}
    return found if any(found.values()) else {}


def find_today(case: Case, evaluations: int, **settings: object) -> Today:
    """Solve today's network. `settings` replace those of the case."""
    try:
        today = _today_case(case, settings)
    except CaseError as error:
        return Today(note=f"Today's sites make no valid case, so there is no saving to show. {error.findings[0]}")
    key = _digest(today)
    if (found := _remembered.get(key)) is None:
        found = _solved(today, evaluations)
        with _lock:
            _remembered[key] = found
            if len(_remembered) > MOST_REMEMBERED:
                del _remembered[next(iter(_remembered))]
    return found


def _today_case(case: Case, settings: dict[str, object]) -> Case:
    """The status of a site gives way to `existing`. Of an existing site's levels, those marked no are left out."""
    tables = {"customers": case.frames["customers"].drop(columns="max_distance", errors="ignore")}
    for name, ids in existing_sites(case).items():
        frame = case.frames[name]
        frame = frame[~(frame["id"].isin(ids) & (frame["existing"] == "no"))]
        stays = "open" if "open" in case.spec.table(name).column("status").choices else ""
        tables[name] = frame.drop(columns="existing").assign(status=np.where(frame["id"].isin(ids), stays, "closed"))
    return case.edit(tables, **{name: None for name in LIFTED if name in case.settings}, **settings)


def _solved(case: Case, evaluations: int) -> Today:
    try:
        result = solve(case, case.spec.algorithms[0], seed=SEED, evaluations=evaluations)
    except NoPlanError as error:
        why = "Today's sites cannot serve the demand" if error.proved else "No plan was found for today's sites"
        detail = f" {error.reason.partition('. ')[0].removesuffix('.')}." if error.proved else ""
        return Today(note=f"{why}, so there is no saving to show.{detail}")
    return Today(result.plan, Evaluation(result.objective, result.breakdown, result.figures))


def _digest(case: Case) -> str:
    digest = hashlib.sha256(repr((case.model, dict(case.settings))).encode())
    for name, frame in case.frames.items():
        digest.update(repr((name, list(frame))).encode())
        digest.update(pd.util.hash_pandas_object(frame).to_numpy().tobytes())
    return digest.hexdigest()
