"""Drive one algorithm, on one core or on several.

On several, each thread is an island with a search of its own. They meet now and then to share their best solution.
"""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain
from typing import Any, cast

from workbench.core.algorithm import Algorithm, Budget, BudgetSpent
from workbench.core.errors import InputError
from workbench.core.run.progress import Progress
from workbench.core.run.search import Search
from workbench.core.run.work import T, Work

MEETINGS = (0.3, 0.5, 0.65, 0.8, 0.9)  # fractions of the budget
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


class Island:
    def __init__(self, algorithm: Algorithm, search: Search) -> None:
        self.search = search
        self.steps: Iterator[Any] = algorithm.function(search, **search.request.parameters)
        self.seconds = self.reached = 0.0
        self.ended = False

    def advance(self, fraction: float, seconds: float, until: float) -> None:
        """Search from the time `seconds` to the time `until`, but not past the step that reaches `fraction`."""
        search = self.search
        search.set_clock(seconds)
        with suppress(BudgetSpent):
            for _ in self.steps:
                self.seconds = search.seconds
                if search.done:
                    break
                if search.fraction >= fraction or search.seconds >= until:
                    self.reached = search.fraction
                    return
        self.seconds, self.ended = search.seconds, True

    def short_of(self, fraction: float) -> bool:
        return not self.ended and self.reached < fraction


def run_workers(algorithm: Algorithm, search: Search) -> Run:
    """The same as `run_steps`, on as many cores as were asked for, if the algorithm can use them."""
    return (_run_islands if search.request.workers > 1 and algorithm.parallel else run_steps)(algorithm, search)


def _run_islands(algorithm: Algorithm, whole: Search) -> Run:
    """The workers divide the evaluations. They meet at fixed counts, so the same seed gives the same plan."""
    request, every, seconds = whole.request, whole.every, whole.seconds
    total = request.budget.evaluations
    workers = min(request.workers, total or request.workers)
    islands = []
    for number in range(workers):
        share = total and (total + number) // workers
        search: Search = Search(replace(request, budget=Budget(request.budget.time_limit, share)), every, number)
        search.inbox = list(whole.inbox)
        islands.append(Island(algorithm, search))
    with ThreadPoolExecutor(workers) as pool:
        for meeting in (*MEETINGS, float("inf")):
            while busy := [island for island in islands if island.short_of(meeting)]:
                until = seconds + min(every, max(0.01, seconds / 2), 0.2)
                for leg in [pool.submit(island.advance, meeting, seconds, until) for island in busy]:
                    leg.result()
                seconds = max(island.seconds for island in islands)
                whole.set_clock(seconds)
                whole.gather([island.search for island in islands])
                yield whole.snapshot()
            _share([island.search for island in islands])
    whole.set_clock(seconds)
    yield whole.snapshot(done=True)


def _share(searches: list[Search]) -> None:
    leader = min(searches, key=lambda search: search.score)
    for search in searches:
        if leader.score < search.score:
            search.inbox.append(leader.best)
