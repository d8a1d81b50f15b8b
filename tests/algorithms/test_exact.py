"""What the exact solvers share: their claims are checked, and the end of their process loses nothing."""

import os

import highspy
import pytest

import workbench as wb
from workbench.algorithms.exact.external import follow
from workbench.algorithms.exact.milp import Claims


def after_one_plan(step):
    @wb.algorithm()
    def solver(search):
        while search.best is None:
            search.genes.evaluate(search.genes.random())
        search.prove(1.0)
        step(search)
        yield search.progress()

    return wb.solve(wb.load("classroom-routes"), solver)


def test_a_bound_that_a_real_plan_beats_proves_nothing():
    result = after_one_plan(lambda search: Claims(search).add(1.04 * search.score))
    assert (result.status, result.bound) == ("feasible", 1.0) and len(result.warnings) == 1


class Death:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (9,)


def test_a_solver_that_dies_leaves_the_best_plan_and_bound_with_a_warning():
    result = after_one_plan(lambda search: list(follow(search, print, Death())))
    assert (result.status, result.bound) == ("feasible", 1.0) and len(result.warnings) == 1


def test_a_solver_that_dies_before_any_plan_is_an_error():
    @wb.algorithm()
    def solver(search):
        list(follow(search, print, Death()))
        yield search.progress()

    with pytest.raises(wb.WorkbenchError):
        wb.solve(wb.load("classroom-routes"), solver)


def own_model(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.minimize(highs.addVariable(lb=1))
    return highs.getModelStatus()


def test_a_users_own_highs_model_works_before_and_after_ours_with_any_threads():
    """HiGHS refuses to run with another number of threads than its scheduler was made for."""
    case = wb.generate("network-design", customers=6, warehouses=3, products=2).edit(single_source="yes")
    highspy.Highs.resetGlobalScheduler(True)
    for threads in (4, 2):
        assert own_model(threads) == highspy.HighsModelStatus.kOptimal
        assert wb.solve(case, evaluations=20).objective > 0
