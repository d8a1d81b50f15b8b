"""What the exact solvers share: their claims are checked, and the end of their process loses nothing."""

import os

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
    assert (result.status, result.bound) == ("feasible", 1.0) and "proof is set aside" in result.warnings[0]


class Death:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (9,)


def test_a_solver_that_dies_leaves_the_best_plan_and_bound_with_a_warning():
    result = after_one_plan(lambda search: list(follow(search, print, Death())))
    assert (result.status, result.bound) == ("feasible", 1.0) and "process ended early" in result.warnings[0]


def test_a_solver_that_dies_before_any_plan_is_an_error():
    @wb.algorithm()
    def solver(search):
        list(follow(search, print, Death()))
        yield search.progress()

    with pytest.raises(wb.WorkbenchError, match="ended early"):
        wb.solve(wb.load("classroom-routes"), solver)
