"""The test functions, and a user's own function from `wb.problem` to the store."""

import math
import threading

import numpy as np
import pytest

import workbench as wb
from workbench.reading.samples import best_known
from workbench.studies.history import reopen
from workbench.studies.store import entries as store

QUICK = {"replicates": 3, "evaluations": 60, "workers": 1}
Z = np.array([0.3, -0.4, 0.1, 0.2, -0.1, 0.5, -0.2, 0.4, 0.6, -0.3])
TEXTBOOK = {
    "sphere": sum(Z**2),
    "rosenbrock": sum(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in zip(Z[:-1] + 1, Z[1:] + 1, strict=True)),
    "rastrigin": 100 + sum(Z**2 - 10 * np.cos(2 * np.pi * Z)),
    "ackley": 20 + np.e - 20 * np.exp(-0.2 * np.mean(Z**2) ** 0.5) - np.exp(np.mean(np.cos(2 * np.pi * Z))),
}


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] + 2) ** 2


def boxed(f, **more):
    return wb.problem(f, [-5, -5], [5, 5], **more)


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_sample_is_the_textbook_function_moved_off_the_centre(name):
    case = wb.load(name)
    genes = case.tables["genes"]
    shift = genes["shift"].to_numpy()
    assert case.problem.measure(shift)[0][0] == best_known(case) == 0
    assert case.problem.measure(shift + Z)[0][0] == pytest.approx(TEXTBOOK[name])
    assert (abs(shift) > 0.15 * genes["upper"]).all() and len(set(shift)) == len(shift)


@pytest.mark.parametrize("name", ["himmelblau", "sphere", "rastrigin"])
def test_the_default_algorithm_reaches_the_optimum(name):
    assert wb.solve(wb.load(name)).objective < 1e-9


def test_a_maximised_function_with_whole_numbers_and_a_forbidden_region():
    def profit(x):
        value = -math.inf if x.sum() > 6 else 3 * x[0] + 2 * x[1]
        x[:] = 99  # the search must not see this
        return value

    case = wb.problem(profit, 0, [4.7, 9], integer=[True, False], maximise=True, names=["vans", "hours"])
    result = wb.solve(case, evaluations=2000)
    assert result.plan["genes"].to_dict("list") == {"name": ["vans", "hours"], "value": [4, pytest.approx(2)]}
    assert result.objective == pytest.approx(16)
    for algorithm in case.spec.algorithms:
        assert 10 < wb.solve(case, algorithm, evaluations=300).objective <= 16, algorithm.id
    assert wb.solve(case, evaluations=5, start=result.plan).objective == result.objective


@pytest.mark.parametrize(
    ("f", "said"),
    [
        (lambda x: 1 / 0, "ZeroDivisionError"),
        (lambda x: math.nan, "NaN"),
        (lambda x: -math.inf, "-inf"),
        (lambda x: None, "None"),
        (lambda x: x, "array"),
    ],
)
def test_a_failing_function_is_named_with_its_vector(f, said):
    with pytest.raises(wb.WorkbenchError, match=said) as caught:
        wb.solve(boxed(f), "de")
    assert len(caught.value.vector) == 2 and str(caught.value.vector) in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((3, [0], [1]), "int"),
        ((bowl, 0, 1), "lower"),
        ((bowl, [0], [1, 2]), "lower"),
        ((bowl, [0, 0, 0], [1, 2]), "lower"),
        ((bowl, [0, 3], [1, 2]), "x2"),
        ((bowl, [0, 0], [1, math.inf]), "x2"),
        ((bowl, [0, 0], [1, 1], [1]), "integer"),
        ((bowl, [0.2], [0.8], True), "integer"),
    ],
)
def test_wrong_arguments_are_explained(arguments, said):
    with pytest.raises(wb.InputError, match=said):
        wb.problem(*arguments)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_study_keeps_its_finished_runs_when_the_function_fails(workers):
    cases = [boxed(lambda x: x @ x), boxed(lambda x: math.nan)]
    with pytest.raises(wb.WorkbenchError, match=r"NaN.*entry 1"):
        wb.compare(cases, "hs", replicates=12, evaluations=60, workers=workers)
    kept = reopen(1)
    assert len(kept.runs) > 9 and not kept.finished
    first = kept.runs.iloc[0]
    assert first["objective"] == wb.solve(cases[0], "hs", evaluations=60, seed=first["seed"]).objective


def test_stored_runs_are_served_only_for_an_unchanged_function(tmp_path):
    weights, file = np.array([1.0, 1.0]), tmp_path / "offset"
    file.write_text("0")
    case = boxed(lambda x: weights @ x**2 + float(file.read_text()))

    def reused():
        return wb.compare(case, "hs", **QUICK).reused

    assert [reused(), reused()] == [0, 3]
    weights[0] = 2
    assert [reused(), reused()] == [0, 3]
    file.write_text("1")
    assert [reused(), reused()] == [0, 3]
    case = boxed(lambda x: weights @ x**2 + float(file.read_text()) + (x[0] > 4.9))  # no stored plan shows this
    assert reused() == 0


def test_what_is_saved_or_stored_opens_without_the_function_and_cannot_be_solved(tmp_path):
    calls = []
    case = boxed(lambda x: calls.append(1) or -bowl(x), maximise=True, name="sphere")
    result, study = wb.solve(case, "hs", evaluations=60), wb.sweep(case, "hs", {"hms": [2, 9]}, **QUICK)
    files = [wb.save(result, tmp_path / f"result.{kind}") for kind in ("json", "html", "xlsx", "csv")]
    id, made = store.save_result(result), len(calls)
    for opened in (wb.load_result(files[0]), reopen(id)):
        assert (opened.plan, opened.objective, opened.case.spec.maximise) == (result.plan, result.objective, True)
        assert "changed from the sample" not in wb.save(opened, tmp_path / "again.html").read_text(encoding="utf-8")
        with pytest.raises(wb.InputError, match=r"wb\.problem"):
            wb.solve(opened.case)
    assert reopen(study.id).conclusion == study.conclusion
    assert len(calls) == made


def test_a_function_that_cannot_travel_and_a_study_that_cannot_apply_say_so():
    lock = threading.Lock()
    with pytest.raises(wb.InputError, match="workers=1"):
        wb.compare(boxed(lambda x: lock.locked()), "hs", workers=2)
    with pytest.raises(wb.InputError):
        wb.what_if(boxed(bowl))
    with pytest.raises(wb.InputError):
        wb.taguchi([boxed(bowl), boxed(bowl, maximise=True)], "hs", workers=1)


def test_the_widget_solves_a_function():
    explorer = wb.explore(boxed(bowl), "pso", evaluations=1500)
    assert explorer.wait().objective < 1e-3
    explorer.close()
