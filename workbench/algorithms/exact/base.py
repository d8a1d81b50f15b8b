"""What the exact solvers of all models share."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.core.run.stepping import run_steps


def exact(
    function: Callable[[Search], Steps], summary: str, finishes: Callable[[Any], bool] | None = None
) -> Algorithm:
    traits: dict[str, Any] = {"budget": Budget(60), "finishes": finishes, "clock_only": True, "warm": True}
    return Algorithm("exact", function, title="Exact", summary=summary, **traits)


def head_start(search: Search, heuristic: Algorithm, evaluations: int, share: float = 1 / 3) -> Steps:
    """Give the search a first plan from a heuristic, in at most this share of its time."""
    seconds = search.budget.time_limit * share if search.budget.time_limit else None
    quick: Search = Search(replace(search.request, parameters=heuristic.defaults, budget=Budget(seconds, evaluations)))
    quick.inbox, quick.front = search.inbox, search.front
    before = search.evaluations
    with closing(run_steps(heuristic, quick)) as steps:
        for _ in steps:
            search.evaluations = before + quick.evaluations
            if quick.score < search.score:
                search.offer(quick.score, quick.best)
            search.prove(quick.bound)
            if search.done:
                break
            yield search.progress()
