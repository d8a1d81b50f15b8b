"""The one loop that the app, notebooks, the command line and studies all drive."""

from collections import deque
from typing import Any

from workbench.core.algorithm import Algorithm
from workbench.core.budget import SEED, WORKERS, Budget
from workbench.core.case import Case
from workbench.core.errors import InputError, NoPlanError
from workbench.core.islands import run_islands
from workbench.core.parameter import resolve
from workbench.core.plan import Plan
from workbench.core.result import Request, Result
from workbench.core.search import Search
from workbench.core.stepping import Run, run_steps


def run(
    case: Case,
    algorithm: str | Algorithm = "hybrid",
    *,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int = 1,
    start: Plan | None = None,
    every: float = 0.1,
    **parameters: Any,
) -> Run:
    """Solve step by step: yield `Progress` about `every` so many seconds, or after each step if that is 0.

    The last `Progress` is `done`. The clock stands still while the caller holds one, so to pause, just wait;
    to stop, leave the loop and call `progress.result()`. `hybrid` and `exact` begin from the plan `start`, if given.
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
    check_feasible(case)
    return _drive(chosen, request, start, every)


def solve(
    case: Case,
    algorithm: str | Algorithm = "hybrid",
    *,
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int = 1,
    start: Plan | None = None,
    **parameters: Any,
) -> Result:
    """Run to the end and return the best plan. Other keywords are the algorithm's parameters."""
    budget: dict[str, Any] = {"time_limit": time_limit, "evaluations": evaluations}
    steps = run(case, algorithm, seed=seed, workers=workers, start=start, **budget, **parameters)
    return deque(steps, maxlen=1)[0].result()


def check_feasible(case: Case) -> None:
    """Raise `NoPlanError` if the case is plainly impossible."""
    if reasons := list(case.problem.obstacles()):
        more = f" There are {len(reasons) - 10} more such reasons." if len(reasons) > 10 else ""
        raise NoPlanError(" ".join(reasons[:10]) + more, proved=True)


def _drive(algorithm: Algorithm, request: Request, start: Plan | None, every: float) -> Run:
    problem = request.case.problem
    problem.prepare()
    received = [] if start is None else [problem.solution(start)]
    if request.workers > 1 and algorithm.parallel:
        yield from run_islands(algorithm, request, received, every)
    else:
        search = Search(request, every)
        search.inbox = received
        yield from run_steps(algorithm, search)
