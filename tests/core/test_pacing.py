"""The budget of a run that is given none."""

from dataclasses import replace
from itertools import count

import pytest

import workbench as wb
from workbench.core.algorithm import Algorithm, Budget

EFFORT = 100


@pytest.fixture(scope="module")
def case():
    """Too large for the exact solver to finish."""
    return wb.generate("greenfield", customers=40)


def scripted(case, score_after, bound=None):
    """An algorithm whose score depends on the evaluations of all its rounds, and the plans that each round received."""
    solution, steps, received = case.problem.solution(wb.solve(case, evaluations=20).plan), count(1), []

    def function(search):
        received.append(search.receive())
        while True:
            search.spend(1)
            if (score := score_after(next(steps))) is not None:
                search.offer(score, solution)
            if bound is not None:
                search.prove(bound)
            yield search.progress()

    return Algorithm("scripted", function, title="", summary="", effort=lambda _: EFFORT, warm=True), received


def last(case, algorithm, **options):
    return [*wb.run(case, algorithm, **options)][-1]


@pytest.mark.parametrize(("gains_until", "rounds", "spent"), [(10, 1, 100), (90, 2, 200), (150, 3, 400), (390, 4, 800)])
def test_it_goes_on_from_the_best_plan_for_as_long_as_it_gains(case, gains_until, rounds, spent):
    algorithm, received = scripted(case, lambda step: 1000 - min(step, gains_until))
    progress = last(case, algorithm)
    assert (progress.evaluations, progress.best) == (spent, 1000 - gains_until)
    assert [plan is not None for plan in received] == [False] + [True] * (rounds - 1)


def test_ever_smaller_gains_do_not_keep_it_going(case):
    assert last(case, scripted(case, lambda step: 1000 + 1000 / step)[0]).evaluations == 400


@pytest.mark.parametrize(("bound", "spent"), [(980, 20), (899.9, 100)])
def test_it_stops_on_a_proof_or_where_the_bound_leaves_nothing_to_gain(case, bound, spent):
    algorithm, _ = scripted(case, lambda step: 1000 - step, bound)
    assert last(case, algorithm, every=0).evaluations == spent


def test_it_searches_on_for_a_first_plan_but_not_for_ever(case):
    assert last(case, scripted(case, lambda step: 5 if step > 300 else None)[0]).best == 5
    with pytest.raises(wb.NoPlanError):
        wb.solve(case, scripted(case, lambda step: None)[0])


def test_a_budget_that_is_given_is_kept(case):
    progress = last(case, scripted(case, lambda step: 1000 - step)[0], evaluations=130)
    assert (progress.evaluations, progress.request.budget) == (130, Budget(None, 130))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_slow_computer_gets_the_same_plan(case, monkeypatch, workers):
    hybrid = replace(case.spec.algorithms[0], effort=lambda _: 400)
    quick = wb.solve(case, hybrid, workers=workers)
    monkeypatch.setattr("workbench.core.kernels.clock.now", count().__next__)
    shown = list(wb.run(case, hybrid, workers=workers))
    assert (shown[-1].plan, shown[-1].evaluations) == (quick.plan, quick.evaluations)
    for name in ("fraction", "seconds", "evaluations"):
        values = [getattr(progress, name) for progress in shown]
        assert values == sorted(values)


@pytest.mark.parametrize("sample", ["classroom-warehouse", "classroom-inventory", "classroom-suppliers"])
def test_a_small_case_ends_with_a_proof(sample):
    result = wb.solve(wb.load(sample))
    assert (result.algorithm, result.status, result.request.budget) == ("hybrid", "optimal", Budget())


def test_a_bound_that_is_taken_back_proves_nothing(case):
    solution = case.problem.solution(wb.solve(case, evaluations=20).plan)

    def doubting(search):
        for score, search.bound in ((10.0, 9.0), (8.0, 1.0)):
            search.offer(score, solution)
            yield search.progress()

    assert last(case, Algorithm("doubting", doubting, title="", summary="", effort=lambda _: 1), every=0).bound == 1
