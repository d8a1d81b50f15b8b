"""One solve on several cores: a search per thread, which meet now and then to share their best solution."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

from workbench.core.algorithm import Algorithm
from workbench.core.budget import Budget, BudgetSpent
from workbench.core.result import Request
from workbench.core.run.search import Search
from workbench.core.run.stepping import Run

MEETINGS = (0.3, 0.5, 0.65, 0.8, 0.9)  # fractions of the budget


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


def run_islands(algorithm: Algorithm, request: Request, received: list[Any], every: float, seconds: float) -> Run:
    """The workers divide the evaluations. They meet at fixed counts, so the same seed gives the same plan.

    The clock starts at `seconds`.
    """
    total = request.budget.evaluations
    workers = min(request.workers, total or request.workers)
    islands = []
    for number in range(workers):
        share = total and (total + number) // workers
        search: Search = Search(replace(request, budget=Budget(request.budget.time_limit, share)), every, number)
        search.inbox = list(received)
        islands.append(Island(algorithm, search))
    whole: Search = Search(request, every)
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
