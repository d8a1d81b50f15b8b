"""What the problems of all models with sites share: their rules, and the comparison with today's network.

Today's network is the best plan with just the existing sites open, and without the rules on their number and reach.
Where customers have a `current_site`, it is that plan with those assignments. The model's default algorithm finds it
with a fixed seed and effort, so that all runs on a case share it. In a small case, `exact` then proves that plan or
betters it.
"""

import hashlib
import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench.core.arrays import fits
from workbench.core.case import Case, Problem
from workbench.core.errors import CaseError, InputError, NoPlanError, PlanError, amount
from workbench.core.plan import Evaluation, Plan
from workbench.core.result import Result
from workbench.core.run.encoding import Solution
from workbench.core.run.search import Search
from workbench.core.run.solving import solve
from workbench.models.sites.figures import own_or_usual, with_values
from workbench.models.sites.one_off import ONE_OFF, existing_sites, returns
from workbench.models.sites.rules import SiteRules

SEED = 0
LIFTED = ("sites", "min_sites", "max_sites", "max_distance", "coverage_distance", "coverage_share", "years", "versus")
PROOF_CUSTOMERS, PROOF_SECONDS = 10, 10.0  # the most that `exact` is given


class Today(NamedTuple):
    """A plan and its worth, or else a note on why there is none. A note beside a plan says what it breaks."""

    plan: Plan | None = None
    worth: Evaluation | None = None
    note: str = ""


@dataclass(frozen=True)
class _Question:
    """Equal for cases that differ only in the lifted rules, so that they share one answer."""

    digest: str
    evaluations: int
    case: Case = field(compare=False)


def without_today(case: Case) -> Case:
    """The same case, whose plans are not compared with today's network. That spares each run the solving of it."""
    return replace(case, compared=False)


def find_today(case: Case, evaluations: int, **settings: object) -> Today:
    """Solve today's sites, with each customer served at best. `settings` replace those of the case."""
    try:
        today = _today_case(case, settings)
    except CaseError as error:
        return Today(note=f"Today's sites make no valid case, so there is no saving to show. {error.findings[0]}")
    return _solved(today, evaluations)


def has_current(case: Case) -> bool:
    """Whether the case says who serves any customer today."""
    return bool(case.frames["customers"].filter(["current_site"]).notna().any(axis=None))


def find_current(case: Case, table: str, evaluations: int) -> Today:
    """Solve today's network with each customer at its `current_site`, even if that overloads a site of `table`."""
    today, current = _today_case(case, {}), case.frames["customers"]["current_site"]
    customers, unmet = today.frames["customers"], own_or_usual(today, "customers", "unmet_cost", np.nan)
    required = current.fillna(customers["required_site"]) if "required_site" in customers else current
    today = with_values(today, "customers", required_site=required, unmet_cost=np.where(current.isna(), unmet, np.nan))
    today = with_values(today, unmet_cost=None)
    found = _solved(today, evaluations)
    return _overloaded(today, table, evaluations) if found.plan is None else found


def _overloaded(today: Case, table: str, evaluations: int) -> Today:
    """With no limit on each site's largest level, and a note on the loads that exceed it."""
    limits = np.nan_to_num(today.numbers(table, "capacity"), posinf=today.settings.get("capacity") or np.inf)
    sites = today.frames[table].assign(capacity=limits).drop(columns="min_load", errors="ignore")
    largest = sites.groupby("id")["capacity"].max()
    lifted = sites.assign(capacity=np.where(limits == sites["id"].map(largest), np.inf, limits))
    today = with_values(replace(today, frames={**today.frames, table: lifted}), capacity=None)
    if (found := _solved(today, evaluations)).plan is None:
        return found
    over = [
        f"{today.names(table, [site])[0]} by {amount(load - largest[site])} ({amount(load)} of {amount(largest[site])})"
        for (home, site), (load, _) in today.problem.network(found.plan).sites.items()
        if home == table and not fits(load, largest[site])
    ]
    note = f"Today's assignments break the capacity of {', '.join(over)}. They are costed all the same."
    return found._replace(note=note if over else "")


def _today_case(case: Case, settings: dict[str, object]) -> Case:
    """The status of a site gives way to `existing`. Of an existing site's levels, those marked no are left out.

    Nothing changes, so no one-off cost is due, and a `required_site` holds only if it stands today.
    """
    existing = existing_sites(case)
    customers = case.frames["customers"].drop(columns=["max_distance", "current_site"], errors="ignore")
    if "required_site" in customers:
        absent = {site for name, ids in existing.items() for site in set(case.ids(name)) - ids}
        customers["required_site"] = customers["required_site"].mask(customers["required_site"].isin(absent))
    sites = [table.name for table in case.spec.tables if table.holds_sites and table.name in case.frames]
    tables = {name: case.frames[name].drop(columns=["existing", *ONE_OFF], errors="ignore") for name in sites}
    for name, ids in existing.items():
        stands, marks = tables[name]["id"].isin(ids), case.frames[name].get("existing", "")
        stays = "open" if "open" in case.spec.table(name).column("status").choices else ""
        tables[name] = tables[name].assign(status=np.where(stands, stays, "closed"))[~(stands & (marks == "no"))]
    lifted = {name: None for name in LIFTED if name in case.settings}
    return case.edit({**tables, "customers": customers}, **lifted, **settings)


def _solved(case: Case, evaluations: int) -> Today:
    digest = hashlib.sha256(repr((case.model, dict(case.settings))).encode())
    for name, frame in case.frames.items():
        digest.update(repr((name, list(frame))).encode())
        digest.update(pd.util.hash_pandas_object(frame).to_numpy().tobytes())
    return _answer(_Question(digest.hexdigest(), evaluations, case))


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


class _unlocked_property(cached_property[Today]):
    """In Python 3.11, all objects share one lock for a cached property.

    Finding today is a run, which asks for its own case's today, so two threads would each wait for the other's lock.
    """

    def __init__(self, function: Callable[[Any], Today]) -> None:
        super().__init__(function)
        self.lock = nullcontext()


class SiteProblem(Problem[Solution]):
    @property
    @abstractmethod
    def site_table(self) -> str:
        """The table of the sites that serve customers."""

    @property
    @abstractmethod
    def today_effort(self) -> int:
        """The evaluations that the default algorithm gets for today's network, whose sites are all decided."""

    @property
    def sites_settle_plan(self) -> bool:
        """Whether `solution` and `plan` make the best plan of any tables of open sites, without a search."""
        return False

    @cached_property
    def rules(self) -> SiteRules:
        return SiteRules(self.case, self.site_table)

    @_unlocked_property
    def today_optimised(self) -> Today:
        """Today's sites, with each customer served at best."""
        if not (self.case.compared and existing_sites(self.case)):
            return Today()
        return find_today(self.case, self.today_effort, **self.today_settings())

    @_unlocked_property
    def today(self) -> Today:
        """The same with each customer at its `current_site`, if the case gives those."""
        if self.case.compared and has_current(self.case):
            return find_current(self.case, self.site_table, self.today_effort)
        return self.today_optimised

    def today_settings(self) -> dict[str, object]:
        """Settings that today's network needs, to be measured as this case is."""
        return {}

    def offer(self, search: Search, solution: Solution) -> None:
        """Offer an exact solver's plan, unless it has used its tolerance to break a rule."""
        with suppress(PlanError):
            search.offer(self.evaluate(self.plan(solution)).objective - self.offset, solution)

    def known_plan(self) -> Plan | None:
        plan = self.today_optimised.plan
        try:
            return plan if plan is not None and self.evaluate(plan) else None
        except PlanError:  # it breaks a rule that today is free of
            return None

    def compared(self, plan: Plan, worth: Evaluation) -> Evaluation:
        """Add `today` and `saving`. With several objectives they are of the first, and each other has a `today_`."""
        today, best = self.today.worth, self.today_optimised.worth
        worth = replace(worth, notes=(*worth.notes, self.today.note)) if self.today.note else worth
        if today is None:
            return worth
        running = replace(worth, objective=worth.figures.get("running_cost", worth.objective))
        if best and running.objective < best.objective and self._keeps_sites(plan):
            best = running  # the run has found a better plan for today's sites
        today = today if has_current(self.case) else best or today
        first, *others = self.case.spec.objectives or ("",)
        before, after = (each.figures.get(first, each.objective) for each in (today, worth))
        after = worth.figures.get("running_cost", after)
        saving = 0.0 if math.isclose(before, after, rel_tol=1e-9) else before - after
        figures = {"today": before, "saving": saving}
        figures |= {f"today_{name}": today.figures[name] for name in others if name in today.figures}
        if best and has_current(self.case):
            figures["today_optimised"] = best.objective if self.today.note else min(best.objective, before)
        if "investment" in worth.figures:
            figures |= returns(self.case, saving, worth.figures["investment"])
        notes = (self._why_dearer(worth, today),) if saving < 0 else ()
        return replace(worth, figures={**worth.figures, **figures}, notes=(*worth.notes, *notes))

    def _keeps_sites(self, plan: Plan) -> bool:
        """Whether the plan opens today's sites, but for some that cost nothing.

        Where a site has levels to choose from, that cannot be told.
        """
        opened = self.network(plan).sites
        for table, ids in existing_sites(self.case).items():
            frame = self.case.frames[table]
            used = {place.id for place in opened if place.table == table}
            if used - ids or self.case.numbers(table, "fixed_cost")[frame["id"].isin(ids - used)].any():
                return False
            if (frame["id"].isin(ids) & (frame.get("existing", "") == "no")).any():
                return False
        return True

    def _why_dearer(self, worth: Evaluation, today: Evaluation) -> str:
        if worth.objective <= today.objective:
            return "The plan costs more than today's network, but is nearer to the ideal."
        known = self.known_plan()
        if known is None or self.evaluate(known).objective >= worth.objective:
            return "The plan costs more than today's network, which breaks a rule that the plan must obey."
        return "Today's network obeys every rule, and costs less than this plan."
