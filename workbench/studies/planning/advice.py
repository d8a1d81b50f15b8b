"""Answer a planner's question, a stage at a time, so that a page can show each part as it comes.

1. Solve the case with the model's default algorithm.
2. If sites are forced, solve it without that, to see what the forcing costs.
3. Solve it for other numbers of sites. A cost that stands out above its neighbours' gets a second, longer search.
4. Run the exact solver from the plan, for a bound.
5. Rank the sets of sites by Lawler's (1972) partition. The sets other than the best split into parts: those without its
   first site, those with the first and without the second, and so on, and those with all of them and more. The next
   best set is the best of the parts' bests, and its part is split in turn. Freely placed sites have no such parts, so
   short searches from other seeds stand in.

A better plan found at any stage replaces that of the first.
"""

import math
from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench.core.algorithm import Budget
from workbench.core.case import Case
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.errors import PlanError, WorkbenchError
from workbench.core.plan import Place
from workbench.core.protocols import HasCompromise, least_effort
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.core.run.solving import run
from workbench.models.sites.problem import SiteProblem, without_today
from workbench.studies.planning.question import Question, count_edits, count_setting, has_candidates, site_table
from workbench.studies.planning.summary import cost, network, open_sites, site_difference, yardsticks
from workbench.studies.scenarios.edits import Edit, edited, forcing
from workbench.studies.words import capital, edit_words, joined, money

COUNTS = 10  # numbers of sites to try
SECOND_LOOKS = 3
SETS = 5  # sets of sites to list, the best included
MOST_PARTS = 48
RESTARTS, RESTART_EVALUATIONS = 12, 10
SIDE_SHARE = 0.25  # of the first stage's work, for each solve of the stages 3 and 5
SIDE_ROUNDS = 30  # times the case's least effort, which such a solve makes if it has the time
SIDE_SLACK = 1.5  # further seconds that it may take, for its set-up or on a busy computer
RUNNER_UP_PARTS, RUNNER_UP_SECONDS = 12, 1.0
MOST_PAIRS_TO_BOUND = 100_000  # of site and customer
NOISE = 1e-7


@dataclass(frozen=True)
class Effort:
    """`budget` is that of the first stage. If it is empty, the search paces itself."""

    budget: Budget
    proof_seconds: float
    seed: int = 1


@dataclass(frozen=True)
class Advice:
    """All that is known so far. `stage` says what is being worked out, and is empty at the end."""

    stage: str = "plan"
    best: Result | None = None
    unforced: Result | None = None
    by_count: Mapping[int, Result | None] = field(default_factory=dict)  # None where there is no plan
    others: Sequence[Result] = ()  # plans with other sets of sites, the best first


class Part(NamedTuple):
    """The sets of sites that have all of `opened`, none of `closed`, and at least `fewest` sites."""

    opened: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    fewest: int = 0


def advise(question: Question, effort: Effort, unforced: Result | None = None) -> Iterator[Advice]:
    """Raises `NoPlanError` if the first stage finds no plan. `unforced` spares the second, if it is known."""
    yield from _Adviser(question, effort, unforced).steps()


def usual_seconds(case: Case) -> float:
    """What the many further searches are measured by, where no time is given. A paced run would make them too slow."""
    customers = len(case.frames["customers"])
    return 1.0 if customers <= 100 else 3.0 if customers <= 300 else 10.0


def runner_up(result: Result) -> Result | None:
    """The best plan with another set of sites that a few short searches find. It may beat a poor `result`."""
    case = result.case
    if not isinstance(case.problem, SiteProblem) or isinstance(case.problem, HasCompromise):
        return None
    if math.prod(case.problem.rules.distances.shape) > MOST_PAIRS_TO_BOUND:
        return None
    adviser = _Adviser(Question(case), Effort(Budget(RUNNER_UP_SECONDS), 0.0), None)
    adviser.best = result
    deque(adviser.other_sets(1, RUNNER_UP_PARTS), maxlen=0)
    others = (plan for plan in (adviser.best, *adviser.advice.others) if open_sites(plan) != open_sites(result))
    return next(others, None)


def site_count(result: Result) -> int:
    """The number of sites as the model's setting counts them."""
    return len(open_sites(result) if has_candidates(result.case) else network(result).added)


def humps(costs: Mapping[int, float | None]) -> list[int]:
    """The numbers of sites whose cost is highest above the line between their neighbours', or that lack a plan."""
    planned = {count: value for count, value in sorted(costs.items()) if value is not None}
    excess = {}
    for count, own in costs.items():
        others = {other: value for other, value in planned.items() if other != count}
        if others and min(others) < count < max(others):
            line = float(np.interp(count, list(others), list(others.values())))
            excess[count] = math.inf if own is None else own - line - NOISE * abs(line)
    return sorted((count for count in excess if excess[count] > 0), key=lambda count: -excess[count])[:SECOND_LOOKS]


class _Adviser:
    best: Result
    work = 0  # the evaluations of the first stage; if it paces itself, of its `usual_seconds`

    def __init__(self, question: Question, effort: Effort, unforced: Result | None) -> None:
        self.question, self.effort, self.case = question, effort, question.asked
        self.table, self.advice = site_table(self.case), Advice(unforced=unforced)
        self.sets: dict[frozenset[str], Result] = {}  # the best plan of each

    def steps(self) -> Iterator[Advice]:
        yield from self._plan()
        sets = self.other_sets(SETS - 1, MOST_PARTS)
        stages = {"forcing": self._forcing(), "counts": self._counts(), "bound": self._bound(), "sets": sets}
        for name, stage in stages.items():
            yield self._with(stage=name)
            yield from stage
        yield self._with(stage="")

    def _with(self, **changes: Any) -> Advice:
        self.advice = replace(self.advice, **changes)
        return self.advice

    def _plan(self) -> Iterator[Advice]:
        shown, options = None, vars(self.effort.budget)
        steps = run(self.case, self.case.spec.algorithms[0], seed=self.effort.seed, every=0.25, **options)
        with closing(steps):
            for progress in steps:
                if progress.best not in (None, shown):
                    shown = progress.best
                    self._with(best=_preview(progress))
                if self.effort.budget or progress.seconds <= usual_seconds(self.case):
                    self.work = progress.evaluations
                yield self.advice
        self._keep(progress.result())

    def _budget(self, share: float = SIDE_SHARE) -> Budget:
        """A share of the first stage's evaluations. With one of its seconds alone, set-up could take them all."""
        given = self.effort.budget
        seconds, work = given.time_limit if given else usual_seconds(self.case), given.evaluations
        work = work or max(self.work, round(SIDE_ROUNDS * least_effort(self.case) / SIDE_SHARE), 1)
        return Budget(seconds and seconds * share + SIDE_SLACK, math.ceil(work * share))

    def _forcing(self) -> Iterator[Advice]:
        if self.question.forced:
            unforced = self.advice.unforced
            with suppress(WorkbenchError):  # the other rules may leave no plan
                unforced = unforced or _preview((yield from self._run(self.question.unforced.asked)))
                yield self._with(unforced=unforced)
                yield from self._offer(unforced)

    def _bound(self) -> Iterator[Advice]:
        pairs = len(self.case.frames["customers"]) * len(self.case.frames.get(self.table, ()))
        if self.best.status != "optimal" and self.effort.proof_seconds and pairs <= MOST_PAIRS_TO_BOUND:
            with suppress(WorkbenchError):  # too large a case has no bound, and the answer says so
                proof = yield from self._run(self.case, Budget(self.effort.proof_seconds), "exact")
                found = _preview(proof)
                self._keep(proof.result() if self._beats_best(found.objective) else self.best, found.bound)

    def _counts(self) -> Iterator[Advice]:
        own = site_count(self.best)
        step = max(1, own // 10)
        problem = self.case.problem
        most = int((~problem.rules.closed).sum()) if isinstance(problem, SiteProblem) else math.inf
        near = [count for count in range(own - COUNTS * step, own + COUNTS * step, step) if 1 <= count <= most]
        for count in sorted(near, key=lambda count: abs(count - own))[:COUNTS]:
            if count not in self.advice.by_count:
                yield from self._count(count, self._budget())
        costs = {count: found.objective if found else None for count, found in self.advice.by_count.items()}
        for count in humps(costs):
            yield from self._count(count, self._budget(1.0))

    def _count(self, count: int, budget: Budget) -> Iterator[Advice]:
        found = yield from self._variant(count_edits(self.case, count), budget)
        known = self.advice.by_count.get(count)
        if known is None or (found and found.objective < known.objective):
            yield self._with(by_count={**self.advice.by_count, count: found})
        if found and self.case.settings[str(count_setting(self.case.spec))] is None:
            yield from self._offer(found)

    def other_sets(self, rounds: int, most: int) -> Iterator[Advice]:
        if not has_candidates(self.case):
            for seed in range(1, RESTARTS + 1):
                short = Budget(self._budget().time_limit, RESTART_EVALUATIONS)
                steps = self._run(self.case, short, seed=self.effort.seed + seed, start=None)
                yield from self._offer(_preview((yield from steps)))
            return
        waiting, solved = [(self.best, Part())], 0
        for _ in range(rounds):
            waiting.sort(key=lambda item: item[0].objective)
            for part in self._split(*waiting.pop(0))[: most - solved] if waiting else ():
                solved += 1
                if found := (yield from self._variant(self._edits(part), self._budget())):
                    waiting.append((found, part))
                    yield from self._offer(found)

    def _split(self, best: Result, part: Part) -> list[Part]:
        """The least busy sites come first, as the best other sets are likely to lack one of them."""
        frame, sites = self.case.frames[self.table], network(best).sites
        fixed = {*part.opened, *frame["id"][self.case.forced(self.table, "open")]}
        ids = [place.id for place in sorted(sites, key=lambda place: sites[place].load) if place.table == self.table]
        free = tuple(key for key in ids if key not in fixed)
        parts = [Part(part.opened + free[:at], (*part.closed, key), part.fewest) for at, key in enumerate(free)]
        return [Part(part.opened + free, part.closed, len(ids) + 1), *parts]

    def _edits(self, part: Part) -> list[Edit]:
        statuses = dict.fromkeys(part.opened, "open") | dict.fromkeys(part.closed, "closed")
        edits = [forcing(Place(self.table, key), status) for key, status in statuses.items()]
        return edits + [Edit(name, part.fewest) for name in self.case.spec.settings_for("fewest_sites") if part.fewest]

    def _variant(self, edits: list[Edit], budget: Budget) -> Generator[Advice, None, Result | None]:
        """The case with more edits, measured from its own ideals, and spared the comparison with today."""
        problem = self.case.problem
        alike = problem.today_settings() if isinstance(problem, SiteProblem) else {}
        edits = [*(Edit(name, value) for name, value in alike.items()), *edits]  # type: ignore[arg-type]
        try:
            return _preview((yield from self._run(without_today(edited(self.case, edits)), budget)))
        except WorkbenchError:
            return None

    def _run(
        self, case: Case, budget: Budget | None = None, algorithm: str = "", **options: Any
    ) -> Generator[Advice, None, Progress]:
        """A run from the best plan. The advice is yielded meanwhile, so that the work can be stopped."""
        options = {"seed": self.effort.seed, "start": self.best, **vars(budget or self.effort.budget), **options}
        with closing(run(case, algorithm or case.spec.algorithms[0], **options)) as steps:
            for progress in steps:
                last = progress
                yield self.advice
        return last

    def _offer(self, found: Result) -> Iterator[Advice]:
        """Note a plan of a variant, if the case as it was asked allows it."""
        try:
            objective = self.case.problem.evaluate(found.plan).objective
        except PlanError:
            return
        if self._beats_best(objective):
            self._keep((yield from self._run(self.case, self._budget(), start=found)).result())
        else:
            self._note(replace(found, objective=objective))
        yield self.advice

    def _beats_best(self, objective: float) -> bool:
        return self.case.spec.gap(objective, self.best.objective) < -NOISE

    def _keep(self, best: Result, bound: float | None = None) -> None:
        """Make this the best plan, with the tightest bound that is known."""
        known = (bound, best.bound, self.advice.best.bound if self.advice.best else None)
        bound = max((value for value in known if value is not None), default=None)
        if bound is not None and bound >= best.objective - 1e-6 * abs(best.objective):
            self.best = replace(best, bound=best.objective, status="optimal")
        else:
            self.best = replace(best, bound=bound)
        self._with(best=self.best, by_count={**self.advice.by_count, site_count(best): self.best})
        self._note(self.best)

    def _note(self, found: Result) -> None:
        """A set that only adds idle sites to another is not worth listing."""
        sites = frozenset(open_sites(found))
        if sites not in self.sets or found.objective < self.sets[sites].objective:
            self.sets[sites] = found
        own, idle = frozenset(open_sites(self.best)), self._idle(self.best)
        others = [plan for sites, plan in self.sets.items() if sites != own and self._idle(plan) <= idle]
        self._with(others=sorted(others, key=lambda plan: plan.objective)[: SETS - 1])

    def _idle(self, result: Result) -> int:
        return sum(place.table == self.table and not usage.load for place, usage in network(result).sites.items())


def _preview(progress: Progress) -> Result:
    """The best plan alone. Re-checking a whole front takes long."""
    return replace(progress, archive=None).preview()


def forcing_sentence(question: Question, advice: Advice) -> str:
    """What the forced sites cost, against the plan in which none is forced."""
    if not (question.forced and advice.best and advice.unforced):
        return ""
    case, before = question.case, cost(advice.unforced)
    what = capital(joined([edit_words(case, forcing(*site)) for site in question.forced.items()]))
    if abs(extra := cost(advice.best) - before) <= 1e-7 * abs(before):
        return f"{what} costs nothing more."
    size = money(case, abs(extra), of=before)
    return f"{what} costs {size} {'more' if extra > 0 else 'less'} than leaving the choice free."


def count_table(advice: Advice) -> pd.DataFrame:
    """The cost and the mean distance for each number of sites, as `sites_chart` takes them."""
    assert advice.best
    spec, today, rows = advice.best.case.spec, advice.best.figures.get("today"), []
    for count, found in advice.by_count.items():
        row = {str(count_setting(spec)): count, yardsticks(spec)[0]: cost(found) if found else None}
        if found and "mean_distance" in found.figures:
            row["mean_distance"] = found.figures["mean_distance"]
        rows.append(row | ({"today": today} if today is not None else {}))
    return pd.DataFrame(rows)


def sets_table(advice: Advice) -> pd.DataFrame:
    """The best sets of sites, each with how it differs from the first and what it costs beyond it."""
    assert advice.best
    case, least, rows = advice.best.case, cost(advice.best), []
    for found in (advice.best, *advice.others):
        sites, extra = open_sites(found), cost(found) - least
        row = {"choice": capital(site_difference(advice.best, found) or "the plan above"), "extra_cost": extra}
        row["extra_percent"] = round(100 * extra / least, 2) if least else None
        shown = (*case.spec.objectives[1:], "investment", "mean_distance")
        row |= {name: found.figures[name] for name in shown if name in found.figures}
        rows.append(row | {site_table(case): ", ".join(sites.values())})
    return pd.DataFrame(rows).rename(columns=lambda name: with_unit(name, units(case)))
