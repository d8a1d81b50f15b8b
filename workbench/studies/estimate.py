"""How long a study will take, and the budget that makes it take a given time."""

import math
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

from workbench.core.algorithm import Budget
from workbench.core.case import Case
from workbench.core.errors import InputError, NoPlanError
from workbench.core.run.solving import run
from workbench.studies.execution.resuming import stored_budget
from workbench.studies.study import Study

PROBE_SECONDS = 0.25
START_SECONDS = 3.0  # to start the workers and to analyse the runs
RUN_SECONDS = 0.03  # to check and store a run
ROUND_NUMBERS = (1, 1.5, 2, 3, 5, 7, 10)
SIZES = ("population", "hms")
GENERATIONS = 10

S = TypeVar("S", bound=Study)
Parameters = tuple[tuple[str, Any], ...]  # pairs, because a dict cannot be the key of a cache


def duration(study: Study, workers: int) -> float:
    """Seconds for the whole study, if each algorithm has an equal share of its runs."""
    each = [_run_seconds(study.case, name, values, study.budget) for name, values in _entrants(study)]
    return START_SECONDS + (sum(each) / len(each) + RUN_SECONDS) * math.ceil(study.total / workers)


def fitted(study: S, workers: int, seconds: float, by_evaluations: bool) -> S:
    """The study with a round-numbered budget at which it takes about `seconds`.

    If the store has the study with a budget that was fitted earlier, it gets that budget, so that it resumes.
    """
    kind = Budget(evaluations=1) if by_evaluations else Budget(time_limit=1)
    marked = replace(study, design={**study.design, "fitted": True}).with_budget(kind)
    return marked.with_budget(stored_budget(marked) or _fitting_budget(study, workers, seconds, by_evaluations))


def _fitting_budget(study: Study, workers: int, seconds: float, by_evaluations: bool) -> Budget:
    each = max(0.05, (seconds - START_SECONDS) / math.ceil(study.total / workers) - RUN_SECONDS)
    if not by_evaluations:
        return Budget(time_limit=_round(min(each, 5.0)))
    costs = [_evaluation_seconds(study.case, name, values) for name, values in _entrants(study)]
    return Budget(evaluations=max(int(_round(each * len(costs) / sum(costs))), _least_evaluations(study)))


def _least_evaluations(study: Study) -> int:
    """Enough for the largest population or memory to turn over. With fewer, parameters have no effect to study."""
    trials = [zip(study.design["factors"], trial, strict=True) for trial in study.design.get("trials", ())]
    settings = [*trials, *(values for _, values in _entrants(study))]
    return GENERATIONS * max([10, *(value for pairs in settings for name, value in pairs if name in SIZES)])


def _entrants(study: Study) -> list[tuple[str, Parameters]]:
    if "entrants" in study.design:
        return [(entrant["algorithm"], tuple(entrant["parameters"].items())) for entrant in study.design["entrants"]]
    return [(study.design["algorithm"], tuple(study.design["defaults"].items()))]


def _run_seconds(case: Case, algorithm: str, parameters: Parameters, given: Budget) -> float:
    budget = case.spec.algorithm(algorithm).budget_for(given)
    if budget.evaluations:
        counted = budget.evaluations * _evaluation_seconds(case, algorithm, parameters)
        return min(counted, budget.time_limit or math.inf)
    if budget.time_limit:
        return budget.time_limit
    seconds, _, fraction = _probe(case, algorithm, parameters, None)
    return seconds / max(fraction, 0.01)


def _evaluation_seconds(case: Case, algorithm: str, parameters: Parameters) -> float:
    if case.spec.algorithm(algorithm).clock_only:
        return 1e-9
    seconds, evaluations, _ = _probe(case, algorithm, parameters, PROBE_SECONDS)
    return max(seconds / max(evaluations, 1), 1e-9)


@lru_cache(maxsize=32)
def _probe(case: Case, algorithm: str, parameters: Parameters, time_limit: float | None) -> tuple[float, int, float]:
    """The seconds, evaluations and fraction done at the end of a short trial. The case's set-up is done beforehand."""
    try:
        for _ in case.problem.prepare(case.spec.algorithm(algorithm).lean):
            pass
        with closing(run(case, algorithm, time_limit=time_limit, **dict(parameters))) as steps:
            progress = next(step for step in steps if step.done or step.seconds >= PROBE_SECONDS)
    except (NoPlanError, InputError):  # the study's own runs will say why
        return PROBE_SECONDS, 1000, 1.0
    return progress.seconds, progress.evaluations, progress.fraction


def _round(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return round(min((number * power for number in ROUND_NUMBERS), key=lambda near: abs(math.log(near / value))), 6)
