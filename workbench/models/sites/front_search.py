"""The front of cost against a figure, in a model with the setting `versus`.

`hybrid` makes many short runs of the model's own search on derived cases:

1. Find the cheapest plan, and then the plan with the least figure.
2. Take the widest gap between two neighbours on the front. A gap counts for less each time that it is tried.
3. Search it, starting from one of the two:
   - A longest distance or time gets a limit inside the gap (the ε-constraint method of Haimes et al. 1971).
   - CO2 or a mean gets the price at which both neighbours cost the same (Aneja and Nair 1979).
4. No price finds a plan in a hollow of the front. So on later tries a site is forced open or closed too, and a walk on
   the genes keeps every plan that it meets and that none dominates (Paquete, Chiarandini and Stützle 2004).
5. Repeat from step 2. Twice on the way, both ends get a longer run.

`exact` is the ε-constraint method: it proves the cheapest plan, and then the cheapest whose figure is lower than the
last one's, until there is none.
"""

from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from math import isclose
from typing import Any

import numpy as np

from workbench.algorithms.general import PARETO
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats
from workbench.core.case import Case, Model
from workbench.core.errors import NoPlanError, amount
from workbench.core.plan import Plan
from workbench.core.run.progress import Progress, Steps
from workbench.core.run.search import Search
from workbench.core.run.stepping import run_steps
from workbench.models.sites.figures import MEANS, PEAKS, limited, with_carbon, with_values
from workbench.models.sites.fronts import SERVED, FrontProblem

SHARE_PER_CUSTOMER, SHARES = 1 / 30_000, (0.004, 0.15)  # of the budget, for a usual run
FEWEST_RUNS = 8  # among which a budget of evaluations is divided
MOST_GRANTED = 2  # times that budget: runs that end early would otherwise go on being started for a long while
ENDS, CHEAP_END = (0.3, 0.8), 0.1  # when the ends are searched again, and the share that the cheapest gets
STEEP = 100.0  # at the far end, the figure's charge is so many times the cost
BELOW = 1 - 1e-5  # a limit just below a figure, and beyond the solvers' tolerances
BISECTIONS = 4
WALK, WALK_GENES, STRIDE = 1500, 60_000, 25  # the most steps, the most steps times genes, and the steps from one start
DIGITS = 9  # plans that differ only beyond these are alike
SECONDS = 10
STEP = 0.01  # where flows can be split, a front has no end of points: a limit that binds is followed by one this lower
UNPROVED = "{} Allow more time, or use hybrid, which gives the whole front unproved."


def one_objective(case: Case) -> Case:
    case = with_values(with_carbon(case), versus=None)
    return replace(case, spec=case.spec.under(case.settings))


def run_part(search: Search, algorithm: Algorithm, part: Search, is_plain: bool) -> Steps:
    """Run an algorithm on the budget of `part`, and count its effort as the whole search's.

    If the part `is_plain`, with no price and no limit, its bounds hold for the whole, and its plans go on show at once.
    """
    before = search.evaluations
    for _ in part.problem.prepare(algorithm.lean):
        yield search.progress()
    with closing(run_steps(algorithm, part)) as steps:
        for progress in steps:
            search.evaluations = before + part.evaluations
            if is_plain:
                search.prove(part.bound)
                if not progress.done and part.score < search.score:
                    # A little dearer than it is, so that the front's own end wins a tie.
                    search.offer(part.score + 10 ** (1 - DIGITS) * abs(part.score + part.problem.offset), part.best)
            if not progress.done and not search.done:
                yield search.progress()


def keep(search: Search[FrontProblem], point: tuple[float, float], solution: Any) -> None:
    """Offer a plan to the front, whose cheapest is the run's own. `solution` is called if the plan is kept."""
    front = search.front
    front.offer([float(f"{value:.{DIGITS}g}") for value in point], solution)
    search.offer(front.points[0, 0] - search.problem.offset, front.solutions(0))


def keep_best(search: Search[FrontProblem], part: Search) -> float | None:
    """Cost a part's best plan in the case itself, and offer it. Return its figure."""
    if part.best is None:
        return None
    problem = search.problem
    solution = problem.adopt(part.problem, part.best)
    figures = problem.evaluate(problem.plan(solution)).figures
    keep(search, (figures["cost"], figures[problem.versus]), lambda: solution)
    return figures[problem.versus]


class FrontSearch:
    """`algorithm` is the model's search for one objective, and gets the run's parameters."""

    def __init__(self, search: Search[FrontProblem], algorithm: Algorithm) -> None:
        self.search, self.algorithm, self.problem, self.rng = search, algorithm, search.problem, search.rng
        self.versus, self.plain = self.problem.versus, one_objective(self.problem.case)
        self.share = float(np.clip(SHARE_PER_CUSTOMER * len(self.problem.rules.customers), *SHARES))
        self.tried: list[float] = []  # for each search of a gap, a figure inside it
        self.granted = 0.0  # the share of the evaluations that the runs so far were allowed
        self.floor = 0.0  # no plan was found within this limit

    @property
    def points(self) -> Floats:
        return self.search.front.points

    @property
    def gap_share(self) -> float:
        """Runs start short, so that the front's outline is soon on screen."""
        return max(SHARES[0], self.share * (0.3 + 2.5 * self.search.fraction))

    def plan(self, row: int) -> Plan:
        return self.problem.plan(self.search.front.solutions(row % len(self.points)))

    def run(self) -> Steps:
        search, ends = self.search, list(ENDS)
        given = search.receive()
        for attempt in count():
            yield from self.solve(self.plain, given, min(1.0, self.share * 4**attempt))
            if len(self.points):
                break
            if self.granted > MOST_GRANTED:
                return
        yield from self.far_end()
        while self.granted < MOST_GRANTED:
            if (given := search.receive()) is not None:
                yield from self.solve(self.plain, given, self.share)
            if ends and search.fraction > ends[0]:
                ends.pop(0)
                yield from self.solve(self.plain, self.plain.problem.solution(self.plan(0)), CHEAP_END)
                yield from self.far_end()
            yield from self.fill_gap()

    def solve(self, case: Case, start: Any, share: float = 0.0) -> Generator[Progress, None, float | None]:
        """Search a derived case from a plan or a solution, and keep its best plan. Return the figure of that."""
        search, budget, figure = self.search, self.budget(share or self.gap_share), None
        if not any(case.problem.infeasibilities()):
            part: Search = Search(replace(search.request, case=case, budget=budget, seed=int(self.rng.integers(2**53))))
            if start is not None:
                part.inbox = [case.problem.solution(start) if isinstance(start, Plan) else start]
            try:
                yield from run_part(search, self.algorithm, part, case is self.plain)
                figure = keep_best(search, part)
            except NoPlanError:
                if case is self.plain:
                    raise
        yield search.progress()
        return figure

    def budget(self, share: float) -> Budget:
        """Evaluations differ a thousandfold in what they achieve, so the model says how few are of any use."""
        search, (seconds, total) = self.search, (self.search.budget.time_limit, self.search.budget.evaluations)
        wanted = total and max(1, int(share * total), min(self.problem.today_effort // 10, total // FEWEST_RUNS))
        self.granted += wanted / total if total and wanted else 0.0
        seconds = seconds and max(1e-3, min(share * seconds, seconds - search.seconds))
        return Budget(seconds, wanted and max(1, search.allowance(wanted)))

    def far_end(self) -> Steps:
        cost, least = self.points[-1]
        if self.versus not in PEAKS:
            if least > 0:
                price, near = STEEP * (abs(cost) or 1.0) / least, self.plan(-1)
                yield from self.solve(self.problem.tolled(self.plain, price, near, self.rng), near)
            return
        for _ in range(BISECTIONS):  # a limit that is plainly impossible takes no search
            limit = (self.floor + least) / 2
            if any(limited(self.plain, self.versus, limit).problem.infeasibilities()):
                self.floor = limit
            else:
                least = limit
            yield self.search.progress()
        yield from self.solve(limited(self.plain, self.versus, least), self.plan(-1))

    def widest_gap(self) -> tuple[int, int]:
        """The row on its cheaper side, and how often it was tried. The last row stands for all that lies beyond it."""
        costs, figures = self.points.T
        lower = np.append(figures[1:], min(self.floor, figures[-1]))
        dearer = np.diff(costs) / np.maximum(abs(costs[1:]), 1e-12)
        areas = np.append(dearer, np.median(dearer) if len(dearer) else 1.0) * (figures - lower)
        if self.versus not in PEAKS and len(areas) > 1:
            areas[-1] = np.median(areas[:-1]) / 4
        tried = np.array(self.tried)[:, None]
        tries = ((lower <= tried) & (tried < figures)).sum(axis=0)
        row = int(np.argmax(np.sqrt(areas) / (1 + tries) ** 2))
        self.tried.append((figures[row] + lower[row]) / 2)
        return row, int(tries[row])

    def fill_gap(self) -> Steps:
        row, tries = self.widest_gap()
        is_last, middle = row == len(self.points) - 1, self.tried[-1]
        (cost, figure), (dearer, lower) = self.points[[row, row + (not is_last)]]
        plans = self.plan(row), self.plan(row + (not is_last))
        near = plans[self.rng.integers(2)]
        if self.versus in PEAKS:
            limit = figure * BELOW if tries % 2 else self.rng.uniform(middle, figure) if tries else middle
            found = yield from self.solve(limited(self.plain, self.versus, limit), near if tries > 1 else plans[1])
            if found is None and is_last and not tries % 2:
                self.floor = limit
            return
        if is_last:
            price = (abs(cost) or 1.0) / (figure or 1.0) * STEEP ** self.rng.uniform(-0.5, 1)
        else:
            price = (dearer - cost) / (figure - lower) * self.rng.lognormal(0, 0.3 * min(tries, 3))
        case = self.problem.tolled(self.plain, price, near, self.rng)
        yield from self.solve(self.with_site_turned(case, near, plans) if tries % 2 else case, near)
        if tries or self.search.fraction > ENDS[0]:
            yield from self.walk(case, price, middle)

    def with_site_turned(self, case: Case, near: Plan, plans: tuple[Plan, Plan]) -> Case:
        """With a site forced to be as it is not in `near`: one in which the two plans differ, or any open one."""
        opened, one, other = (set(self.problem.network(plan).sites) for plan in (near, *plans))
        places = sorted((self.rng.random() < 0.5 and one ^ other) or one | other)
        if not places:
            return case
        place = places[self.rng.integers(len(places))]
        rules, frame = case.problem.rules, case.frames[place.table]  # type: ignore[attr-defined]
        status = frame["status"].to_numpy(object, copy=True) if "status" in frame else np.full(len(frame), None)
        own, closes = (frame["id"] == place.id).to_numpy(), place in opened
        is_full = (~rules.closed).sum() <= max(1, rules.fewest) if closes else rules.forced.sum() >= rules.most
        if is_full or {"open", "closed"} & set(status[own]):
            return case
        status[own] = "closed" if closes else "open"
        return with_values(case, place.table, status=status)

    def walk(self, case: Case, price: float, middle: float) -> Steps:
        """Change a few genes at a time, from plans near a figure. A step holds if it is not much worse at the price."""
        search, rng, other = self.search, self.rng, case.problem
        if self.problem.vector(search.front.solutions(0)) is None:
            return
        assert isinstance(other, FrontProblem)
        genes, until = other.measured(), search.fraction + self.share
        for step in range(search.allowance(min(WALK, WALK_GENES // len(genes.lower)))):
            if step % STRIDE == 0:
                rows = np.argsort(abs(self.points[:, 1] - middle))[:4]
                vector, mate = (self.problem.vector(search.front.solutions(row)) for row in rng.choice(rows, 2))
                here, slack = np.inf, np.ptp(self.points[rows, 0]) * rng.random()
                yield search.progress()
            assert vector is not None
            trial, changed = vector.copy(), rng.integers(len(vector), size=rng.integers(1, 4))
            if rng.random() < 0.2:
                trial = np.where(rng.random(len(trial)) < 0.5, trial, np.asarray(mate))
            elif rng.random() < 0.3:
                trial[changed] = trial[rng.integers(len(vector), size=len(changed))]
            elif rng.random() < 0.5:
                trial[changed] += rng.choice((-1, 1), len(changed))
            else:
                trial[changed] = np.floor(rng.uniform(genes.lower[changed], genes.upper[changed] + 1))
            score, feasible = genes.evaluate(trial.clip(genes.lower, genes.upper, out=trial))
            search.spend(1)
            if feasible:
                keep(search, self.untolled(genes.figures(), price), partial(self.adopted, other, genes, trial))
                if score < here + slack * rng.exponential():
                    vector, here = trial, score
            if search.fraction >= min(until, 1.0):
                break

    def adopted(self, other: FrontProblem, genes: Any, vector: Floats) -> Any:
        return self.problem.adopt(other, genes.decode(vector))

    def untolled(self, figures: Mapping[str, float], price: float) -> tuple[float, float]:
        """The cost and the figure of a plan whose cost includes this price on the figure."""
        share = figures[SERVED] / self.problem.volume if self.versus in MEANS else 1.0
        return figures["cost"] - price * share * figures[self.versus], figures[self.versus]


@dataclass(frozen=True)
class FrontModel(Model):
    plain: tuple[Algorithm, ...] = ()  # in a case with `versus`, the algorithms that it has without

    def under(self, settings: Mapping[str, Any]) -> Model:
        plain = self.plain or self.algorithms
        if not settings["versus"]:
            return replace(self, objectives=(), algorithms=plain, plain=()) if self.plain else self
        hybrid, exact = plain[0], next(item for item in plain if item.id == "exact")
        own = {
            hybrid.id: replace(hybrid, function=partial(_fill_front, hybrid), budget=Budget(SECONDS), effort=None),
            exact.id: replace(exact, function=partial(_prove, exact)),
        }
        offered = [own.get(item.id, item) for item in plain]
        return replace(self, objectives=("cost", settings["versus"]), algorithms=(*offered, *PARETO), plain=plain)


def _fill_front(hybrid: Algorithm, search: Search[FrontProblem], **_: float) -> Steps:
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
