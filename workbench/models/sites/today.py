"""Today's network: the best plan with just the existing sites open, and without the rules on their number and reach.

The model's default algorithm finds it with a fixed seed and effort, so that all runs on a case share it. In a small
case, `exact` then proves that plan or betters it.
"""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.errors import CaseError, InputError, NoPlanError
from workbench.core.plan import Evaluation, Plan
from workbench.core.result import Result
from workbench.core.run.solving import solve

SEED = 0
LIFTED = ("sites", "min_sites", "max_sites", "max_distance", "coverage_distance", "coverage_share")
PROOF_CUSTOMERS, PROOF_SECONDS = 10, 10.0  # the most that `exact` is given


class Today(NamedTuple):
    """A plan and its worth, or else a note on why there is none."""

    plan: Plan | None = None
    worth: Evaluation | None = None
    note: str = ""


@dataclass(frozen=True)
class _Question:
    """Equal for cases that differ only in the lifted rules, so that they share one answer."""

    digest: str
    evaluations: int
    case: Case = field(compare=False)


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
    return _answer(_Question(_digest(today), evaluations, today))


def _today_case(case: Case, settings: dict[str, object]) -> Case:
    """The status of a site gives way to `existing`. Of an existing site's levels, those marked no are left out."""
    tables = {"customers": case.frames["customers"].drop(columns="max_distance", errors="ignore")}
    for name, ids in existing_sites(case).items():
        frame = case.frames[name]
        frame = frame[~(frame["id"].isin(ids) & (frame["existing"] == "no"))]
        stays = "open" if "open" in case.spec.table(name).column("status").choices else ""
        tables[name] = frame.drop(columns="existing").assign(status=np.where(frame["id"].isin(ids), stays, "closed"))
    return case.edit(tables, **{name: None for name in LIFTED if name in case.settings}, **settings)


@lru_cache(maxsize=8)
def _answer(question: _Question) -> Today:
    try:
        result = _best(replace(question.case), question.evaluations)  # a copy, so that the cache keeps no arrays
    except NoPlanError as error:
        why = "Today's sites cannot serve the demand" if error.proved else "No plan was found for today's sites"
        detail = f" {error.reason.partition('. ')[0].removesuffix('.')}." if error.proved else ""
        return Today(note=f"{why}, so there is no saving to show.{detail}")
    return Today(result.plan, Evaluation(result.objective, result.breakdown, result.figures))


def _best(case: Case, evaluations: int) -> Result:
    """A run of `exact` counts only if it ends in a proof, as one that the clock stops would not repeat."""
    found = failure = None
    try:
        found = solve(case, case.spec.algorithms[0], seed=SEED, evaluations=evaluations)
    except NoPlanError as error:
        failure = error
    settled = failure.proved if failure else found and found.status == "optimal"
    if not settled and len(case.frames["customers"]) <= PROOF_CUSTOMERS:
        with suppress(InputError):  # it may refuse the case as too large
            if (proved := solve(case, "exact", seed=SEED, time_limit=PROOF_SECONDS)).status == "optimal":
                found = min(found or proved, proved, key=lambda result: result.objective)
    if found is None:
        assert failure is not None
        raise failure
    return found


def _digest(case: Case) -> str:
    digest = hashlib.sha256(repr((case.model, dict(case.settings))).encode())
    for name, frame in case.frames.items():
        digest.update(repr((name, list(frame))).encode())
        digest.update(pd.util.hash_pandas_object(frame).to_numpy().tobytes())
    return digest.hexdigest()
