"""The one loop that the app, notebooks, the command line and studies all drive.

It checks the request, takes in the plan to start from, runs the algorithm, and judges whether the budget was enough.
"""

from collections import deque
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from workbench.core.algorithm import SEED, WORKERS, Algorithm, Budget
from workbench.core.case import Case
from workbench.core.errors import InputError, NoPlanError
from workbench.core.kernels.clock import search_time
from workbench.core.parameter import resolve
from workbench.core.plan import Plan, Record
from workbench.core.protocols import HasToday, count_places, least_effort
from workbench.core.result import Request, Result
from workbench.core.run.pacing import run_paced
from workbench.core.run.progress import Progress
from workbench.core.run.search import Search
from workbench.core.run.stepping import Run, run_workers, set_up
from workbench.core.tables import folded
from workbench.core.validation.cells import cell_text

Start = Result | Mapping[str, Any]
REMEDY = "Give an earlier result's plan, or a dict of DataFrames with the same tables and columns."

SMALL = 200  # places; a short run on a case with no more than these is taken to be meant
NEAR_BOUND = 0.01
LAST_PART, STILL_GAINING = 0.25, 0.01  # a share of the evaluations, and of the objective
TOO_SHORT = "The budget was too short for this case: {}. A longer run is likely to find a better plan."
SET_UP = TOO_SHORT.format("most of the time went to setting up and finding a first plan")
UNFINISHED = TOO_SHORT.format("the search did not get through all of it")
IMPROVING = TOO_SHORT.format("the plan was still improving fast at the end")


def run(
    case: Case,
    algorithm: str | Algorithm = "hybrid",
    *,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int = 1,
    start: Start | None = None,
    every: float = 0.1,
    **parameters: Any,
) -> Run:
    """Solve step by step, yielding `Progress`. The last one is `done`.

    The clock stands still while you hold a `Progress`, so to pause, just wait. To stop, leave the loop and call
    `progress.result()`.

    Args:
        case: What to solve, from `wb.load` or `wb.generate`.
        algorithm: An id, such as "hybrid", "hs" or "exact", or your own from `wb.algorithm`.
        seed: The same seed, evaluations and workers give the same plan.
        time_limit: Seconds of set-up and search.
        evaluations: Candidate plans to cost. The run ends at the first limit; with neither, at the algorithm's own.
            That of `hybrid` grows with the case, goes on while the search gains, and ends on a proof.
        workers: Processor cores for `hybrid`.
        start: A plan or a dict of DataFrames, perhaps of a slightly different case, for `hybrid` or `exact`.
            Other algorithms refuse it.
        every: Seconds between reports, or 0 to see every step.
        **parameters: The algorithm's parameters, such as `hmcr=0.9`.

    >>> for progress in wb.run(wb.load("classroom-routes"), "hs", every=0):
    ...     if progress.evaluations == 100:
    ...         break
    >>> progress.result().stopped
    True
    """
    if not isinstance(case, Case):
        raise InputError(f"Expected a case, not {type(case).__name__}. Make one with workbench.load.")
    chosen, given = case.spec.algorithm(algorithm), Budget(time_limit, evaluations)
    request = Request(
        case,
        chosen.id,
        resolve(chosen.parameters, parameters, chosen.id),
        int(SEED.check(seed)),
        given if chosen.effort else chosen.budget_for(given),
        int(WORKERS.check(workers)),
    )
    if isinstance(every, bool) or not isinstance(every, Real) or not every >= 0:
        raise InputError(f"every must be a number of seconds, 0 or more, not {every!r}.")
    if start is not None and not chosen.takes_start:
        able = " or ".join(item.id for item in case.spec.algorithms if item.takes_start)
        raise InputError(f"{chosen.id} makes its own first plans, so it cannot use start. Leave it out, or use {able}.")
    began = search_time()
    check_feasible(case)
    return _drive(chosen, request, start, every, search_time() - began)


def solve(
    case: Case,
    algorithm: str | Algorithm = "hybrid",
    *,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int = 1,
    start: Start | None = None,
    **parameters: Any,
) -> Result:
    """Solve a case, and return the best plan as a `Result`.

    Args:
        case: What to solve, from `wb.load` or `wb.generate`.
        algorithm: "hybrid" is the tuned search, "exact" proves how good a plan is, and "hs", "ga" and others are
            the textbook's and the papers'; a wrong id lists the model's choices. Or your own, from `wb.algorithm`.
        seed: The same seed, evaluations and workers give the same plan.
        time_limit: Seconds of set-up and search.
        evaluations: Candidate plans to cost. The run ends at the first limit; with neither, at the algorithm's own.
            That of `hybrid` grows with the case, goes on while the search gains, and ends on a proof.
        workers: Processor cores for `hybrid`.
        start: A plan or a dict of DataFrames, perhaps of a slightly different case, for `hybrid` or `exact`.
            Other algorithms refuse it.
        **parameters: The algorithm's parameters, such as `hmcr`, `par`, `hms` and `bandwidth` for "hs".

    Raises:
        InputError: An argument is wrong.
        NoPlanError: The case is impossible, or the search found no plan.

    >>> case = wb.load("classroom-routes")
    >>> result = wb.solve(case, "hs", seed=1, evaluations=2_000, hmcr=0.9)
    >>> routes = result.plan["routes"]
    """
    budget: dict[str, Any] = {"time_limit": time_limit, "evaluations": evaluations}
    steps = run(case, algorithm, seed=seed, workers=workers, start=start, **budget, **parameters)
    return deque(steps, maxlen=1)[0].result()


def check_feasible(case: Case) -> None:
    """Raise `NoPlanError` if the case is plainly impossible."""
    if reasons := list(case.problem.infeasibilities()):
        more = f" There are {len(reasons) - 10} more such reasons." if len(reasons) > 10 else ""
        raise NoPlanError(" ".join(reasons[:10]) + more, proved=True)


def _drive(algorithm: Algorithm, request: Request, start: Start | None, every: float, seconds: float) -> Run:
    search: Search = Search(request, every)
    search.set_clock(seconds)
    yield from set_up(algorithm, search)
    search.inbox = [] if start is None else [starting_solution(request.case, start)]
    steps = run_paced(algorithm, search) if algorithm.effort and not request.budget else run_workers(algorithm, search)
    is_default = algorithm in request.case.spec.algorithms[:1]
    with closing(steps):
        for progress in steps:
            if progress.done and not algorithm.clock_only and (warning := _shortage(progress)):
                progress = replace(progress, warnings=(*progress.warnings, warning))
            yield _or_known_plan(progress) if progress.done and is_default else progress


def _or_known_plan(last: Progress) -> Progress:
    """The end of a run, with the plan that was known without it if that is better."""
    case = last.request.case
    if not isinstance(case.problem, HasToday) or (plan := case.problem.known_plan()) is None:
        return last
    objective = float(case.problem.evaluate(plan).objective)
    if last.best is not None and case.spec.gap(objective, last.best) > -1e-9:
        return last
    solution, point = case.problem.solution(plan), last.points[-1]._replace(best=objective)
    return replace(last, best=objective, solution=lambda: solution, points=(*last.points, point))


def starting_solution(case: Case, start: Start) -> Any:
    """As much of a plan as applies to the case, from any of the forms in which users hold one."""
    plan = start.plan if isinstance(start, Result) else start
    if not isinstance(plan, Mapping):
        raise InputError(f"start must be a plan, not {type(start).__name__}. {REMEDY}")
    try:
        if not isinstance(plan, Plan):
            ids = {"id", "from", "to", "stop", *(folded(table.name) for table in case.spec.tables)}
            plan = Plan(
                {name: float(part) if isinstance(part, Real) else _records(part, ids) for name, part in plan.items()}
            )
        return case.problem.solution(plan)
    except KeyError as error:
        raise InputError(f"start lacks {error}, which a plan of {case.model} has. {REMEDY}") from None
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"start is no plan of {case.model} ({error}). {REMEDY}") from None


def _records(table: Any, ids: set[str]) -> list[Record]:
    """Ids become text, as a spreadsheet may have made numbers of them, and stops in one text become a list."""

    def cell(column: str, value: Any) -> Any:
        if column == "stops":
            return [
                cell_text(stop).strip() for stop in (value.split(",") if isinstance(value, str) else pd.Series(value))
            ]
        if pd.isna(value) is True:
            return None
        return cell_text(value) if folded(column) in ids else value

    return [
        {column: cell(column, value) for column, value in row.items()} for row in pd.DataFrame(table).to_dict("records")
    ]


def _shortage(last: Progress) -> str | None:
    """A warning for the end of a run, if its budget was too short for its case."""
    case, budget = last.request.case, last.request.budget
    timed_out = budget.time_limit is not None and last.seconds >= budget.time_limit
    if last.best is None or not (timed_out or last.evaluations == budget.evaluations) or count_places(case) <= SMALL:
        return None
    if last.bound is not None and case.spec.gap(last.best, last.bound) <= NEAR_BOUND:
        return None
    curve = [(point, point.best) for point in last.points if point.best is not None]
    if timed_out and curve[0][0].seconds > last.seconds / 2:
        return SET_UP
    if last.evaluations < least_effort(case):
        return UNFINISHED
    earlier = [best for point, best in curve if point.evaluations <= (1 - LAST_PART) * last.evaluations]
    return IMPROVING if not earlier or case.spec.gap(earlier[-1], last.best) > STILL_GAINING else None
