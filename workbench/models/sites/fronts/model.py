"""A model whose setting `versus` gives it a second objective, and its exact front.

`exact` is the ε-constraint method (Haimes et al. 1971): it proves the cheapest plan, and then the cheapest whose figure
is lower than the last one's, until there is none.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import isclose
from typing import Any

from workbench.algorithms.general import PARETO
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.case import Model
from workbench.core.errors import NoPlanError, amount
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.sites.fronts.derived import limited
from workbench.models.sites.fronts.problem import FrontProblem
from workbench.models.sites.fronts.search import BELOW, FrontSearch, keep_best, one_objective, run_part
from workbench.models.sites.fronts.tables import PEAKS

SECONDS = 10
STEP = 0.01  # where flows can be split, a front has no end of points: a limit that binds is followed by one this lower
UNPROVED = "{} Allow more time, or use hybrid, which gives the whole front unproved."


@dataclass(frozen=True)
class FrontModel(Model):
    plain: tuple[Algorithm, ...] = ()  # in a case with `versus`, the algorithms that it has without

    def under(self, settings: Mapping[str, Any]) -> Model:
        plain = self.plain or self.algorithms
        if not settings["versus"]:
            return replace(self, objectives=(), algorithms=plain, plain=()) if self.plain else self
        hybrid, exact = plain[0], next(item for item in plain if item.id == "exact")
        own = {
            hybrid.id: replace(hybrid, function=partial(_search, hybrid), budget=Budget(SECONDS), effort=None),
            exact.id: replace(exact, function=partial(_prove, exact)),
        }
        offered = [own.get(item.id, item) for item in plain]
        return replace(self, objectives=("cost", settings["versus"]), algorithms=(*offered, *PARETO), plain=plain)


def _search(hybrid: Algorithm, search: Search[FrontProblem], **_: float) -> Steps:
    return FrontSearch(search, hybrid).run()


def _prove(exact: Algorithm, search: Search[FrontProblem]) -> Steps:
    problem, limit, reached = search.problem, None, None
    plain = one_objective(problem.case)
    while True:
        case, algorithm = plain, exact
        if limit is not None and problem.versus in PEAKS:
            case = limited(plain, problem.versus, limit)
        elif limit is not None:
            case, algorithm = problem.case, replace(exact, function=partial(problem.capped, limit=limit))
        seconds = search.budget.time_limit
        part: Search = Search(
            replace(search.request, case=case, budget=Budget(seconds and max(1e-3, seconds - search.seconds)))
        )
        part.inbox = search.inbox
        if limit is not None and any(case.problem.infeasibilities()):
            break
        try:
            yield from run_part(search, algorithm, part, limit is None)
        except NoPlanError:
            if limit is None:
                raise
            break
        figure = keep_best(search, part)
        if figure is None or part.bound < part.score - 1e-6 * abs(part.score):
            proved = f"The front is proved only down to a {problem.versus} of {amount(reached or 0)}."
            search.warn(UNPROVED.format(proved if reached else "Not even the cheapest plan is proved."))
            return
        if figure <= 0 or (reached is not None and figure >= reached):
            break
        binds = limit is not None and isclose(figure, limit, rel_tol=1e-7)
        reached, limit = figure, figure * (1 - STEP if binds else BELOW)
        if not search.done:
            yield search.progress()
