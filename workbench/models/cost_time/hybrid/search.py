"""Hybrid harmony search (after Geem et al. 2001) over a Pareto archive, with Pareto local search.

1. Construct a few plans, for different weights of cost and time.
2. Pick a member of the archive, favouring the two ends and, more and more, the compromise.
3. Improvise on its factories (pareto_search.py). The harmony memory is a sample spread evenly along the archive.
4. Descend on a weighted sum of cost and time (local_search.py), with weights that follow the slope of the front.
5. Run Pareto local search from the outcome, and repeat from step 2.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.cost_time.hybrid.pareto_search import CHEAPEST, QUICKEST, ParetoSearch, Rates, Work
from workbench.models.cost_time.problem import CostTime

AT_EACH_END = 0.05  # shares of the harmonies
AT_COMPROMISE_FIRST, AT_COMPROMISE_LAST = 0.1, 0.4
REFRESH = 10  # harmonies between two readings of the memory from the archive


class Reporter:
    """Passes on to the search the evaluations spent, and each new compromise in the archive."""

    def __init__(self, search: Search[CostTime]) -> None:
        self.search = search
        self.memory: Floats | None = None
        self.scores: Floats | None = None
        self._offered: list[float] = []

    def follow(self, slices: Iterator[Work]) -> Steps:
        search, archive = self.search, self.search.front
        for work in slices:
            search.spend(work.evaluations)
            if work.operator:
                search.count(work.operator, work.successes, work.tries)
            point = archive.points[archive.compromise].tolist()
            if point != self._offered:
                self._offered = point
                search.offer(search.problem.deviation(point), archive.solutions(archive.compromise))
            yield search.progress(self.memory, self.scores)


def hybrid(search: Search[CostTime], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    pareto = ParetoSearch(search.problem.data, search.front, search.rng, search.allowance)
    reporter, rates = Reporter(search), Rates(float(hmcr), float(par), float(bandwidth))
    start = search.receive()
    yield from reporter.follow(pareto.adopt(pareto.everything_open() if start is None else start, "first plan"))
    for share in (0.5, QUICKEST, CHEAPEST, 0.9):
        yield from reporter.follow(pareto.construct(share, search.problem.box.least))
    for iteration in count():
        if (received := search.receive()) is not None:
            yield from reporter.follow(pareto.adopt(received, "adoption"))
        if iteration % REFRESH == 0:
            rows, memory = pareto.memory(hms)
            reporter.memory = (memory + 1).astype(float)  # 0 is closed
            reporter.scores = search.problem.deviation(search.front.points[rows])
        yield from reporter.follow(pareto.improvise(*_choose_start(search, pareto), memory, rates))
        yield from reporter.follow(pareto.explore())


def _choose_start(search: Search[CostTime], pareto: ParetoSearch) -> tuple[int, float]:
    """The row to improvise on, and the weight of cost in its descent. Later rounds favour the compromise more."""
    size, draw = len(search.front.points), search.rng.random()
    if draw < AT_EACH_END:
        return pareto.near(0), CHEAPEST
    if draw < 2 * AT_EACH_END:
        return pareto.near(size - 1), QUICKEST
    if draw > 1 - AT_COMPROMISE_FIRST - (AT_COMPROMISE_LAST - AT_COMPROMISE_FIRST) * search.fraction:
        return pareto.near(search.front.compromise), _share_towards_ideal(search)
    row = int(search.rng.random() * size)
    return row, pareto.share_along_front(row)


def _share_towards_ideal(search: Search[CostTime]) -> float:
    """The share of cost in the LP-metric's gradient at the compromise."""
    point, (ideal, weights) = search.front.points[search.front.compromise], search.front.store.goal
    slopes = np.maximum(0, point - ideal) * weights**2 * point
    share = slopes[0] / slopes.sum() if slopes.any() else search.problem.weight
    return min(max(share, QUICKEST), CHEAPEST)


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, default=0.7, help="The chance to recall a factory's supplier, or its closure, from memory."),
        replace(
            PAR, help="The chance that a recalled factory moves to a cheaper or costlier supplier, opens or closes."
        ),
        replace(HMS, help="Harmony memory size: how many plans, spread along the front, are there to recall from."),
        replace(BANDWIDTH, default=0.3, help="The longest pitch step, as a share of the suppliers ranked by cost."),
    ),
    title="Hybrid harmony search",
    summary="Harmonies choose factories and suppliers along the front; Pareto local search fills it in.",
    budget=Budget(5),
    parallel=True,
)
