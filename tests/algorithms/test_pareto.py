"""The Pareto archive, and what a model gets by naming two figures: a front, a hypervolume, a chart and `nsga2`."""

import moocore
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.algorithms.general import with_general
from workbench.algorithms.genetic import NSGA2, crowded_order
from workbench.algorithms.pareto import Archive, Box
from workbench.core.case import Model, Problem
from workbench.core.plan import Evaluation, Plan
from workbench.core.result import Result
from workbench.core.run.encoding import Encoding
from workbench.core.tables import ID, Table
from workbench.core.validation.cases import make_case
from workbench.plots.fronts import points


def figures(x):
    """Schaffer's two parabolas, lowered below 0. The front runs from x = 0 to x = 2."""
    return {"left": x**2 - 9, "right": (x - 2) ** 2 - 9}


class Line(Encoding):
    """Beyond 1.5 it is infeasible."""

    lower, upper, integer, names = np.array([-5.0]), np.array([5.0]), np.array([False]), ("x",)

    def __init__(self, costed):
        self.costed = costed

    def evaluate(self, vector):
        self.costed.append(x := float(vector[0]))
        return figures(x)["left"], x <= 1.5

    def figures(self):
        return figures(self.costed[-1])

    def decode(self, vector):
        return vector


class Parabolas(Problem):
    def __init__(self, case):
        super().__init__(case)
        self.costed = []

    def front(self):
        return Archive(limit=20)

    def encoding(self):
        return Line(self.costed)

    def plan(self, solution):
        return Plan({"x": float(solution[0])})

    def solution(self, plan):
        return np.array([plan["x"]])

    def evaluate(self, plan):
        return Evaluation(figures(plan["x"])["left"], {}, figures(plan["x"]))


@pytest.fixture
def parabolas():
    texts = {"title": "", "summary": "", "paper": "", "objectives": ("left", "right")}
    parts = {"check": lambda _: (), "problem": Parabolas, "generate": dict, "sizes": ()}
    tables = (Table("things", "", (ID,)),)
    model = Model(id="parabolas", tables=tables, settings=(), algorithms=with_general(NSGA2), **texts, **parts)
    return make_case(model, {"things": pd.DataFrame({"id": ["A"]})}, {}, "parabolas")


@pytest.mark.parametrize("algorithm", ["nsga2", "hs", "random"])
def test_any_search_follows_two_named_figures(parabolas, algorithm):
    result = wb.solve(parabolas, algorithm, evaluations=1500)
    along = [point.plan["x"] for point in result.front]
    assert len(along) == 20 and along == sorted(along)
    assert along[0] == result.plan["x"] == pytest.approx(0, abs=0.05) and 1.3 < along[-1] <= 1.5
    assert len(parabolas.problem.costed) == result.evaluations
    assert result.trace["hypervolume"].iloc[-1] > 0
    assert Result.from_dict(result.to_dict(), parabolas).front == result.front
    (drawn,) = wb.plots.front(result).data
    assert np.array_equal([drawn.x, drawn.y], points(result).T)


def test_a_case_with_one_objective_refuses_a_search_for_two():
    with pytest.raises(wb.InputError):
        wb.solve(wb.load("sphere"), NSGA2, evaluations=300)


@given(st.integers(0, 10**6), st.sampled_from([4, 10, 500]))
def test_the_archive_keeps_the_ends_and_the_compromise_however_full(seed, limit):
    rng = np.random.default_rng(seed)
    costs = rng.integers(10, 100, 200)
    offered = np.column_stack([costs, 2000 // costs + rng.integers(0, 6, 200)]).astype(float)
    first, second, both = (
        Archive(limit, Box((0, 0), (200, 300)), width=1, goal=np.array([[10, 20], [0.05, 0.025]])) for _ in range(3)
    )
    for row, (cost, time) in enumerate(offered):
        (first if row % 2 else second).offer((cost, time), np.array([row]).copy)
    both.absorb(first.view())
    both.absorb(second.view())
    view, truth = both.view(), np.unique(moocore.filter_dominated(offered), axis=0)
    assert len(view.points) <= limit
    assert (offered[np.ravel(view.solutions)] == view.points).all()
    assert (view.points[[0, -1]] == truth[[0, -1]]).all()
    assert np.hypot(*(view.points[both.compromise] / (10, 20) - 1)) == np.hypot(*(truth / (10, 20) - 1).T).min()
    assert limit < 500 or np.array_equal(view.points, truth)


def test_nsga2_orders_by_rank_then_by_crowding_distance_with_repeats_last():
    crowd = np.array([[5, 5], [0, 10], [1, 8], [4, 4], [10, 0], [0, 10]], float)
    assert crowded_order(crowd).tolist() == [1, 4, 3, 2, 0, 5]
