"""The inner search of a huge case that is not plain: sketch the sites on a plain case, and work the sketch out.

1. Search a plain case that is like this one. It has none of the further rules (`sketch`).
2. Solve the true flows for its best levels, on a shortlist of lanes (`linear.shortlist`), and choose the sources.
3. Give each site the cheapest level that holds its load.
4. Do steps 2 and 3 early, for a first plan, and again when the sketch has had its share of the budget.
5. Go on by `descent`, on the shortlist of the best levels.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain

import numpy as np

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Ints
from workbench.core.errors import NoPlanError
from workbench.core.run.search import Search
from workbench.core.run.stepping import run_steps, set_up
from workbench.models.network_design.data.network import levels_of
from workbench.models.network_design.hybrid.descent import Descent
from workbench.models.network_design.hybrid.sketch import fitted, plain_case
from workbench.models.network_design.infeasibility.rules import linear_infeasibilities
from workbench.models.network_design.linear.shortlist import breadths, shortlisted
from workbench.models.network_design.problem import NetworkDesign

FIRST = 0.4  # the share of the budget after which the sketch is first worked out
FIRST_EFFORT = 10  # or else after so many evaluations for each choice of a level
SHARE = 0.85  # of the budget, by which it should have been worked out for the last time


class Sketcher:
    """`algorithm` searches the plain case. Its generators yield between solves, and within long ones."""

    def __init__(self, search: Search[NetworkDesign], algorithm: Algorithm) -> None:
        self.search, self.algorithm, self.sites = search, algorithm, search.problem.sites
        self.descent: Descent | None = None
        self.worked_out: set[bytes] = set()

    @property
    def best(self) -> tuple[Ints, float]:
        assert self.descent is not None
        return self.descent.best

    def start(self) -> Iterator[None]:
        while (given := self.search.receive()) is not None:
            yield from self._work_out(levels_of(given).copy())
        if self.sites.decided:
            yield from self._work_out(self.sites.largest)
        else:
            yield from self._sketch()

    def go_to(self, levels: Ints, refit: bool = False) -> Iterator[None]:
        """A harmony to `refit` is near the present levels, so their shortlist serves for it."""
        return self.descent.go_to(levels) if refit and self.descent else self._work_out(levels)

    def improve(self, iteration: int) -> Iterator[None]:
        assert self.descent is not None
        return self.descent.improve(iteration)

    def _sketch(self) -> Iterator[None]:
        """Its evaluations are counted once there is a plan, as the budget does not end a run before any are."""
        search, budget = self.search, self.search.budget
        case = plain_case(search.problem)
        yield
        share = Budget(budget.time_limit, budget.evaluations and max(1, int(SHARE * budget.evaluations)))
        sketch: Search[NetworkDesign] = Search(replace(search.request, case=case, budget=share), every=0.05)
        sketch.rng, counted, end, first = search.rng, 0, SHARE, FIRST_EFFORT * search.problem.least_effort
        with closing(run_steps(self.algorithm, sketch)) as steps:
            for _ in chain(set_up(self.algorithm, sketch), steps):
                due = sketch.fraction >= FIRST or sketch.evaluations >= first
                if sketch.best is not None and due and not self.worked_out:
                    before = search.fraction
                    yield from self._work_out(self._levels(sketch))
                    end = SHARE - (search.fraction - before)
                if self.worked_out:
                    search.spend(search.allowance(sketch.evaluations - counted))
                    counted = sketch.evaluations
                    if search.fraction >= end:
                        break
                yield
        yield from self._work_out(self._levels(sketch))

    def _levels(self, sketch: Search[NetworkDesign]) -> Ints:
        levels = self.sites.largest
        if sketch.best is not None:
            levels[self.sites.real] = levels_of(sketch.best)[sketch.problem.sites.real]
        return levels

    def _work_out(self, levels: Ints) -> Iterator[None]:
        """While there is no plan, try wider shortlists. If even the widest rules one out, say why."""
        search, problem = self.search, self.search.problem
        if levels.tobytes() in self.worked_out:
            return
        self.worked_out.add(levels.tobytes())
        for breadth in breadths(problem):
            arcs = yield from shortlisted(problem, levels, breadth)
            yield
            yield from self._begin(Descent(search, arcs), levels)
            if search.score < np.inf or not (reasons := (yield from linear_infeasibilities(arcs))):
                return
        raise NoPlanError(f"Only the cheapest lanes into each place were tried. {' '.join(reasons[:10])}", proved=False)

    def _begin(self, descent: Descent, levels: Ints) -> Iterator[None]:
        yield from descent.start(levels.copy())
        if descent.centre.cost < np.inf:
            yield from descent.try_levels(fitted(descent.arcs, descent.centre))
        if self.descent is None or descent.best[1] < self.descent.best[1]:
            self.descent = descent
