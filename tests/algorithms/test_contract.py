"""What every pair of model and algorithm promises."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import workbench as wb
from workbench.core.result import Result
from workbench.export.cases import save_case
from workbench.models import MODELS, WITH_FUNCTIONS, get_model

EVALUATIONS = 3000

generated = cache(wb.generate)  # a case never changes, so tests share it and the work of preparing it


def students_algorithm():
    """The simulated annealing of the last notebook, from its own cell."""
    notebook = Path(__file__).parents[2] / "notebooks" / "9-your-own-algorithm.ipynb"
    cells = ("".join(cell["source"]) for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"])
    names = {"np": np, "wb": wb}
    exec(next(cell for cell in cells if cell.startswith("@wb.algorithm")), names)
    return names["simulated_annealing"]


def pairs(models=MODELS, left_out=()):
    chosen = [
        pytest.param(model, algorithm, id=f"{model}-{algorithm.id}")
        for model in models
        for algorithm in (*get_model(model).algorithms, students_algorithm())
        if algorithm.id not in left_out or model not in MODELS
    ]
    return pytest.mark.parametrize(("model", "algorithm"), chosen)


# These reach a model only through its genes, as the student's algorithm does. What that shows need not be repeated.
RIVALS = ("ihs", "ghs", "sa", "tabu", "de", "pso", "random")
every_pair = pairs(left_out=RIVALS)


def budget(algorithm):
    effort = EVALUATIONS if algorithm.id == "hybrid" else 500 if algorithm.id in RIVALS else 1200
    return {"time_limit": 1} if algorithm.clock_only else {"evaluations": effort}


def course(case, algorithm, evaluations, **options):
    """All that tells one search from another, the clock aside."""
    *_, last = wb.run(case, algorithm, evaluations=evaluations, **options)
    memory = None if last.memory is None else last.memory.tolist()
    return last.plan, last.evaluations, last.mean, dict(last.operators), memory


@pairs(WITH_FUNCTIONS)
def test_the_plan_is_feasible_worth_what_the_search_said_and_within_budget(model, algorithm):
    case = generated(model, seed=1)
    steps = list(wb.run(case, algorithm, **budget(algorithm)))
    result, sign = steps[-1].result(), case.spec.sign
    assert result.objective == pytest.approx(steps[-1].best, rel=1e-6, abs=1e-9)
    assert algorithm.clock_only or 0 < result.evaluations <= EVALUATIONS
    assert [step.done for step in steps] == [False] * (len(steps) - 1) + [True]
    assert (sign * result.trace["best"].dropna()).is_monotonic_decreasing
    assert result.bound is None or sign * result.bound <= sign * result.objective + 1e-9
    assert bool(result.front) == bool(case.spec.objectives)
    saved = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert Result.from_dict(saved, case).to_dict() == saved


@every_pair
def test_the_referee_accepts_the_plan(model, algorithm, referee, tmp_path):
    """A separate program finds the plan feasible, and gives it the same objective."""
    case = generated(model, seed=2)
    save_case(case, tmp_path / "case")
    referee(tmp_path / "case", wb.solve(case, algorithm, **budget(algorithm)))


@cache
def with_statuses(model):
    """A site that a good plan uses is marked closed, and others are marked open."""
    case = generated(model, seed=3)
    used = case.problem.network(wb.solve(case, evaluations=EVALUATIONS).plan).sites
    tables, opened, closed = case.tables, [], []
    for table in (table for table in case.spec.tables if table.holds_sites):
        places = [(table.name, site) for site in dict.fromkeys(case.ids(table.name))]
        status = {next(place for place in places if place in used): "closed"}
        if "open" in next(column for column in table.columns if column.name == "status").choices:
            status[next(place for place in places[::-1] if place not in status)] = "open"
            status.update({place: "open" for place in places if place not in used and len(status) < 3})
        tables[table.name]["status"] = [status.get((table.name, site)) for site in case.ids(table.name)]
        opened += [place for place in status if status[place] == "open"]
        closed += [place for place in status if status[place] == "closed"]
    return case.edit(tables), opened, closed


@every_pair
def test_forced_sites_are_obeyed(model, algorithm):
    forced, opened, closed = with_statuses(model)
    sites = forced.problem.network(wb.solve(forced, algorithm, **budget(algorithm)).plan).sites
    assert all(place in sites for place in opened)
    assert closed
    assert not any(place in sites for place in closed)


@pytest.mark.slow
@pairs(WITH_FUNCTIONS, RIVALS)
def test_a_seed_repeats_and_each_parameter_changes_the_search(model, algorithm):
    case = generated(model, seed=4)
    if algorithm.clock_only:
        assert not algorithm.parameters
        return
    usual = {length: course(case, algorithm, length) for length in (400, EVALUATIONS)}  # the short run mostly tells
    assert course(case, algorithm, EVALUATIONS) == usual[EVALUATIONS]
    for parameter in algorithm.parameters:
        if parameter.choices:
            others = (course(case, algorithm, 400, **{parameter.name: name}) for name in parameter.choices[1:])
            assert all(other != usual[400] for other in others), parameter
            continue
        ends = (max(parameter.low, 2), parameter.default * 3) if parameter.integer else (0.02, 0.98)
        values = np.clip(ends, parameter.low, parameter.high).tolist()
        trials = ((length, {parameter.name: value}) for length in usual for value in values)
        assert any(course(case, algorithm, length, **change) != usual[length] for length, change in trials), parameter


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("model", MODELS)
def test_hybrid_reaches_the_optimum_that_exact_proves(model, seed):
    """Neither may beat the other: a plan better than the proof would show a wrong bound."""
    customers, *sites = (size.name for size in get_model(model).sizes if size.name in generated(model).tables)
    case = generated(model, seed=seed, **{customers: 8}, **dict.fromkeys(sites, 4))
    proved, found = wb.solve(case, "exact"), wb.solve(case, evaluations=20_000, seed=7)
    assert proved.status == "optimal"
    assert found.objective == pytest.approx(proved.objective, rel=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_two_workers_share_the_budget_and_repeat(model):
    case = generated(model, seed=5)
    first, second = (wb.solve(case, evaluations=6_001, workers=2) for _ in range(2))
    assert first.plan == second.plan
    assert first.evaluations == second.evaluations <= 6_001


@cache
def good_result(model):
    return wb.solve(generated(model, seed=6), evaluations=30_000)


@pairs(WITH_FUNCTIONS)
def test_a_start_is_used_or_refused_and_never_ignored(model, algorithm):
    """A run that is too short to find a good plan by itself ends no worse than its start."""
    good = good_result(model)
    assert algorithm.takes_start == (algorithm.id in ("hybrid", "exact"))
    if not algorithm.takes_start:
        with pytest.raises(wb.InputError, match="start"):
            wb.run(good.case, algorithm, start=good.plan)
        return
    short = {"time_limit": 1} if algorithm.clock_only else {"evaluations": 300}
    again = wb.solve(good.case, algorithm, seed=9, start=good.plan, **short)
    assert good.case.spec.gap(again.objective, good.objective) <= 1e-9
