"""Drive one algorithm on one core."""

from collections.abc import Generator
from contextlib import closing, suppress
from itertools import chain
from typing import cast

from workbench.core.algorithm import Algorithm
from workbench.core.budget import BudgetSpent
from workbench.core.errors import InputError
from workbench.core.run.progress import Progress
from workbench.core.run.search import Search
from workbench.core.run.work import T, Work

Run = Generator[Progress, None, None]
QUIET = 0.1  # seconds of set-up between two reports


def set_up(algorithm: Algorithm, search: Search) -> Run:
    """Prepare the case on the search's clock. If that takes a while, report now and then, so that the run can stop."""
    due = QUIET
    for _ in chain([None], search.problem.prepare(algorithm.lean)):
        if (seconds := search.seconds) >= due:
            yield search.snapshot()
            search.set_clock(seconds)
            due = seconds + QUIET


def reported(search: Search, work: Work[T]) -> Generator[Progress, None, T]:
    """Do an algorithm's own long work, and report between its steps."""
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value
        yield search.progress()


def run_steps(algorithm: Algorithm, search: Search) -> Run:
    """Each new `Progress` of an algorithm until its budget is spent, and then the last."""
    shown: object = object()
    with closing(cast(Run, algorithm.function(search, **search.request.parameters))) as steps, suppress(BudgetSpent):
        for progress in steps:
            if progress is not shown:
                if not isinstance(progress, Progress):
                    raise InputError(f"{algorithm.id} yielded {progress!r}. Write `yield search.progress()`.")
                shown, seconds = progress, search.seconds
                yield progress
                search.set_clock(seconds)
            if search.done:
                break
    yield search.snapshot(done=True)
