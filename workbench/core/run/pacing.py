"""The budget of a run that was given none. It counts evaluations, so a slow computer gets as good a plan, later.

1. Search for the algorithm's `effort`, which grows with the case.
2. If the case is small, hand the plan to the exact solver for a few seconds.
3. While the last half of the work has gained enough to be worth it, search for as long again, from the best plan.

A proof ends the run at any step.
"""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import chain

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.run.progress import Progress
from workbench.core.run.search import Search
from workbench.core.run.stepping import Run, run_workers, set_up

PROOF_SECONDS = 10.0
WORTHWHILE = 0.001  # the share of the objective that a round must be able to gain, for each `effort` that it costs
MOST_WITHOUT_PLAN = 4  # efforts


def run_paced(algorithm: Algorithm, whole: Search) -> Run:
    assert algorithm.effort
    rounds, effort = _Rounds(whole), max(1, algorithm.effort(whole.problem))
    first = yield from rounds.run(algorithm, Budget(evaluations=effort))
    halfway = [None, *(point.best for point in first.points if point.evaluations <= effort / 2)][-1]
    for exact in whole.request.case.spec.algorithms:
        if exact.finishes and exact.finishes(whole.problem) and not whole.proved:
            yield from rounds.run(exact, Budget(PROOF_SECONDS))
    efforts = 1
    while _is_worth(efforts, halfway, latest := whole.snapshot()):
        yield from rounds.run(algorithm, Budget(evaluations=efforts * effort))
        efforts, halfway = 2 * efforts, latest.best
    yield whole.snapshot(done=True)


def _is_worth(efforts: int, halfway: float | None, latest: Progress) -> bool:
    """Whether to search on. The next round is unlikely to gain more than the last, and cannot pass the bound."""
    if latest.best is None:
        return efforts < MOST_WITHOUT_PLAN
    gap = latest.request.case.spec.gap
    gained = math.inf if halfway is None else gap(halfway, latest.best)
    room = math.inf if latest.bound is None else -gap(latest.bound, latest.best)
    return min(gained, room) > WORTHWHILE * efforts


class _Rounds:
    """Searches that follow one another, and show as one."""

    def __init__(self, whole: Search) -> None:
        self.whole = whole
        self.parts: list[Search] = []  # the latest first

    def run(self, algorithm: Algorithm, budget: Budget) -> Generator[Progress, None, Progress]:
        """The first round is the run that its evaluations alone would give. Each shows as half of what is left."""
        whole, began, left = self.whole, self.whole.seconds, 0.5 ** len(self.parts)
        seed = int(whole.rng.integers(2**53)) if self.parts else whole.request.seed
        parameters = {item.name: whole.request.parameters[item.name] for item in algorithm.parameters}
        part: Search = Search(replace(whole.request, seed=seed, parameters=parameters, budget=budget), whole.every)
        part.inbox = list(whole.inbox) if whole.best is None else [whole.best]
        self.parts.insert(0, part)
        with closing(run_workers(algorithm, part)) as steps:
            for progress in chain(set_up(algorithm, part), steps):
                whole.set_clock(began + progress.seconds)
                whole.gather(self.parts)
                whole.advance(1 - left + left * progress.fraction / 2)
                yield whole.snapshot()
                if whole.proved:
                    break
        whole.set_clock(began + progress.seconds)
        return progress
