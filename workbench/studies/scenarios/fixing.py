"""A design is a set of open sites with their levels. Here one is held fixed in a case, while flows and routes adapt."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from workbench.core.case import Case
from workbench.core.errors import NoPlanError, PlanError
from workbench.core.plan import Evaluation, Place, Plan
from workbench.core.result import Result
from workbench.core.run.stepping import Run
from workbench.core.run.work import Work
from workbench.core.tables import SITE_COUNTS
from workbench.models.sites.problem import SiteProblem, without_today
from workbench.studies.scenarios.edits import forced_sites, site_tables

LAST_RESORT = 1e12  # the price of unmet demand while a search makes the best of an outage
LEVELS_HELD = "The sites were held at these levels, so others may be cheaper."

Design = Mapping[Place, int | None]  # the level is None in a model without levels


class Offer(NamedTuple):
    """A design to cost, and a plan with it to start from."""

    design: Design
    start: Plan | None = None


def has_designs(case: Case) -> bool:
    """Whether the model chooses among candidate sites, and can leave demand unmet."""
    return "unmet_cost" in case.settings and bool(case.spec.settings_for("site_count"))


def site_problem(case: Case) -> SiteProblem:
    assert isinstance(case.problem, SiteProblem)
    return case.problem


def as_records(design: Design) -> list[dict[str, Any]]:
    """A design as JSON holds it."""
    return [site._asdict() | ({"level": level} if level else {}) for site, level in design.items()]


def from_records(rows: Iterable[Mapping[str, Any]]) -> Design:
    return {Place(row["table"], row["id"]): row.get("level") for row in rows}


def design_of(case: Case, plan: Plan) -> Design:
    return {Place(table, row["id"]): row.get("level") for table in site_tables(case) for row in plan.records[table]}


def fixed(case: Case, design: Design, lost: Place | None = None, unmet_cost: float | None = None) -> Case:
    """The case with just the design's sites open, each with its one level. A status that the case gives wins.

    A `lost` site stays open, so that its fixed cost is due, but can send nothing. With `unmet_cost`, any demand may
    go unmet, and the rules that could still leave no plan are lifted.
    """
    frames = dict(case.frames)
    for table in site_tables(case):
        frame, levels = frames[table], {site.id: level for site, level in design.items() if site.table == table}
        ids, level = frame["id"], frame.groupby("id").cumcount() + 1
        forced, closed = (ids.isin(ids[case.forced(table, status)]) for status in ("open", "closed"))
        frame = frame.assign(status=np.where((ids.isin(levels) | forced) & ~closed, "open", "closed"))
        if "existing" in frame:
            frame["existing"] = frame["existing"].mask(ids.isin(ids[frame["existing"] == "yes"]), "yes")
        if lost and lost.table == table:
            frame["capacity"] = np.where(ids == lost.id, 0.0, frame.get("capacity", np.nan))
            frame.loc[ids == lost.id, frame.filter(["min_load"]).columns] = 0.0
        frames[table] = frame[ids.map(levels).astype(float).fillna(level) == level]
    settings = {**case.settings, **dict.fromkeys(case.spec.settings_for(*SITE_COUNTS))}
    if unmet_cost is not None:
        frames = {name: frame.drop(columns="min_load", errors="ignore") for name, frame in frames.items()}
        settings |= {"coverage_share": None} if "coverage_share" in settings else {}
        settings |= {"unmet_cost": unmet_cost} if settings["unmet_cost"] is None else {}
    return without_today(replace(case, frames=frames, settings=settings))


def held(case: Case, record: Mapping[str, Any], unmet_cost: float = 0.0) -> Case:
    """The case of a run, whose record may name a design as `kept`, a site as `lost`, and say that it falls `short`."""
    if "kept" not in record:
        return case
    check_count(case, design := from_records(record["kept"]))
    lost = Place(*record["lost"]) if "lost" in record else None
    return fixed(case, design, lost, unmet_cost if record.get("short") else None)


def shown(load: Callable[[Case], Result], case: Case, record: Mapping[str, Any]) -> Result:
    """A stored run as people see it. A held case calls each site's one level 1, so the other levels are put back."""
    design = from_records(record.get("kept", ()))
    if not any((level or 0) > 1 for level in design.values()):
        return load(held(case, record))

    def levelled(plan: Plan) -> Plan:
        records = deepcopy(dict(plan.records))
        for table in site_tables(case):
            for row in records[table]:
                row["level"] = design.get(Place(table, row["id"]), row["level"])
        return Plan(records, plan.columns)

    result = load(held(case, {**record, "kept": as_records(dict.fromkeys(design))}))
    front = tuple(point._replace(plan=levelled(point.plan)) for point in result.front)
    return replace(result, plan=levelled(result.plan), front=front, notes=(*result.notes, LEVELS_HELD))


def check_count(case: Case, design: Design) -> None:
    """Raise `NoPlanError` if the design breaks a rule on the number of sites."""
    count = sum(site.table == site_problem(case).site_table for site in design)
    exactly, fewest, most = (case.settings[name] for name in ("sites", "min_sites", "max_sites"))
    if exactly not in (None, count) or count < (fewest or 0) or (most is not None and count > most):
        raise NoPlanError(f"The design has {count} of the sites, which the rules on their number forbid.", proved=True)


def recosted(result: Result, case: Case) -> Result:
    """The result's plan at the prices of another case."""
    worth = case.problem.evaluate(result.plan)
    return replace(
        result,
        request=replace(result.request, case=case),
        status="feasible",
        bound=None,
        objective=float(worth.objective),
        breakdown={name: float(value) for name, value in worth.breakdown.items()},
        figures={name: float(value) for name, value in worth.figures.items()},
        points=(result.points[-1]._replace(best=float(worth.objective), mean=None, bound=None),),
    )


def cost_offers(case: Case, offers: Sequence[Offer], run: Callable[..., Run]) -> Work[dict[str, Any]]:
    """The record of a row of designs: a list for each figure, with None where a design has no plan."""
    forced = forced_sites(case)
    row: dict[str, Any] = {name: [None] * len(offers) for name in ("costs", "running_costs", "utilisations")}
    for at, offer in enumerate(offers):
        yield
        if all((site in offer.design) == (status == "open") for site, status in forced.items()):
            with suppress(NoPlanError, PlanError):
                check_count(case, offer.design)
                plan, worth = yield from _best_plan(case, offer, run)
                shares = [load / capacity for load, capacity in case.problem.network(plan).sites.values() if capacity]
                row["costs"][at] = float(worth.objective)
                row["running_costs"][at] = float(worth.figures.get("running_cost", worth.objective))
                row["utilisations"][at] = max(shares, default=0) or None
    if costs := [cost for cost in row["costs"] if cost is not None]:
        return row | {"status": "feasible", "objective": min(costs)}
    return row | {"status": "not found", "objective": None, "reason": "None of the designs has a plan."}


def _best_plan(case: Case, offer: Offer, run: Callable[..., Run]) -> Work[tuple[Plan, Evaluation]]:
    """Where the flows follow from the sites, all designs share the case's arrays, and nothing is searched."""
    problem = site_problem(case)
    if problem.sites_settle_plan:
        rows = as_records(offer.design)
        sites = Plan({table: [row for row in rows if row["table"] == table] for table in site_tables(case)})
        plan = problem.plan(problem.solution(sites))
        return plan, problem.evaluate(plan)
    with closing(run(fixed(case, offer.design), start=offer.start)) as steps:
        for progress in steps:
            yield
            if progress.done:
                result = progress.preview()
    return result.plan, Evaluation(result.objective, result.breakdown, result.figures)
