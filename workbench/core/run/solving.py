"""The one loop that the app, notebooks, the command line and studies all drive."""

from collections import deque
from contextlib import closing
from dataclasses import replace
from numbers import Real
from typing import Any

from workbench.core.algorithm import Algorithm
from workbench.core.budget import SEED, WORKERS, Budget
from workbench.core.case import Case
from workbench.core.errors import InputError, NoPlanError
from workbench.core.kernels.clock import search_time
from workbench.core.parameter import resolve
from workbench.core.protocols import HasToday
from workbench.core.result import Request, Result
from workbench.core.run.islands import run_islands
from workbench.core.run.progress import Progress
from workbench.core.run.search import Search
from workbench.core.run.starting import Start, starting_solution
from workbench.core.run.stepping import Run, run_steps, set_up
from workbench.core.run.sufficiency import with_budget_warning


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
        workers: Processor cores for `hybrid`.
        start: A plan or a dict of DataFrames, perhaps of a slightly different case, for `hybrid` or `exact`.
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
    chosen = case.spec.algorithm(algorithm)
    request = Request(
        case,
        chosen.id,
        resolve(chosen.parameters, parameters, chosen.id),
        int(SEED.check(seed)),
        chosen.budget_for(Budget(time_limit, evaluations)),
        int(WORKERS.check(workers)),
    )
    if isinstance(every, bool) or not isinstance(every, Real) or not every >= 0:
        raise InputError(f"every must be a number of seconds, 0 or more, not {every!r}.")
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
        workers: Processor cores for `hybrid`.
        start: A plan or a dict of DataFrames, perhaps of a slightly different case, for `hybrid` or `exact`.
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
    received = [] if start is None else [starting_solution(request.case, start)]
    if request.workers > 1 and algorithm.parallel:
        steps = run_islands(algorithm, request, received, every, search.seconds)
    else:
        search.inbox = received
        steps = run_steps(algorithm, search)
    is_default = algorithm in request.case.spec.algorithms[:1]
    with closing(steps):
        for progress in steps:
            if progress.done and not algorithm.clock_only:
                progress = with_budget_warning(progress)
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
