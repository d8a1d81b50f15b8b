"""A budget that is fitted by a timing is large enough to study anything, and does not keep a study from resuming."""

from itertools import count

import pytest

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.studies import estimate
from workbench.studies.arguments import Setup
from workbench.studies.execution.resuming import finish


def test_a_fitted_study_resumes_however_the_next_timing_comes_out(routes, monkeypatch):
    timings = count(1)
    monkeypatch.setattr(estimate, "_evaluation_seconds", lambda *_: 1e-4 / next(timings) ** 2)
    design = wb.compare.design(Setup(1, Budget()), routes, "hs", replicates=2)
    first, meanwhile = (estimate.fitted(design, 1, 1, by_evaluations=True) for _ in range(2))
    assert first.budget != meanwhile.budget
    done = finish(first, workers=1)
    assert estimate.fitted(design, 2, 1, by_evaluations=True).budget == first.budget
    again = finish(meanwhile, workers=1)
    assert (again.id, again.reused, again.budget) == (done.id, 2, first.budget)


def test_a_fitted_budget_holds_ten_generations_of_the_largest_population(monkeypatch):
    monkeypatch.setattr(estimate, "_evaluation_seconds", lambda *_: 1.0)
    design = wb.rsm.design(Setup(1, Budget()), wb.load("classroom-factories"), preset="nobil")
    assert estimate.fitted(design, 2, 30, by_evaluations=True).budget.evaluations >= 3000


def test_the_timing_leaves_out_the_set_up(monkeypatch):
    case, order = wb.load("classroom-factories"), []
    monkeypatch.setattr(type(case.problem), "prepare", lambda *_: order.append("set-up") or ())

    def refuse(*_, **__):
        order.append("timed")
        raise wb.InputError("")

    monkeypatch.setattr(estimate, "run", refuse)
    design = wb.compare.design(Setup(1, Budget(evaluations=1000)), case, "ga", replicates=1)
    assert estimate.duration(design, 1) == pytest.approx(3, abs=1) and order[-2:] == ["set-up", "timed"]
