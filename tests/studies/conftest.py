import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.core.case import Model, Problem
from workbench.core.plan import Evaluation, Network, Plan
from workbench.core.run.encoding import Encoding
from workbench.core.tables import ID, Table
from workbench.reading.finishing import editable_case


class Dial(Encoding):
    """One gene, which is the objective itself. Past a million there is no plan."""

    lower, upper, integer, names = np.array([-1e9]), np.array([1e9]), np.array([False]), ("value",)

    def __init__(self, sign):
        self.sign = sign

    def evaluate(self, vector):
        return self.sign * vector[0], abs(vector[0]) < 1e6

    def decode(self, vector):
        return float(vector[0])


class DialProblem(Problem):
    def infeasibilities(self):
        return ()

    def encoding(self):
        return Dial(self.case.spec.sign)

    def plan(self, solution):
        return Plan({"value": solution})

    def solution(self, plan):
        return plan["value"]

    def evaluate(self, plan):
        return Evaluation(plan["value"], {"value": plan["value"]})

    def network(self, plan):
        return Network({}, ())


@pytest.fixture
def dial():
    """A case whose objective is whatever the algorithm says, so that a study's true answer is known."""

    def case(maximise=False, name="dial"):
        table = Table("things", "", (ID,))
        texts = {"title": "", "summary": "", "paper": ""}
        parts = {"check": lambda _: (), "problem": DialProblem, "algorithms": (), "generate": dict, "sizes": ()}
        model = Model(id="dial", tables=(table,), settings=(), maximise=maximise, **texts, **parts)
        return editable_case(model, {"things": pd.DataFrame({"id": ["A"]})}, {}, name)

    return case


@pytest.fixture
def scoring():
    """An algorithm that reaches `formula(a, b, n)` plus normal noise, which differs from setting to setting."""

    def make(formula, noise=0.0):
        @wb.algorithm(
            wb.Parameter("a", default=0.0, low=-10.0, high=10.0, help=""),
            wb.Parameter("b", default=0.0, low=-10.0, high=10.0, help=""),
            wb.Parameter("n", default=1, low=0, high=100, help=""),
        )
        def scorer(search, a, b, n):
            rng = np.random.default_rng([search.request.seed, abs(hash((a, b, n)))])
            search.genes.evaluate(np.array([formula(a, b, n) + noise * rng.normal()]))
            yield search.progress()

        return scorer

    return make


@pytest.fixture(scope="session")
def routes():
    return wb.load("classroom-routes")


@pytest.fixture(autouse=True)
def unproved_today(monkeypatch):
    """Proving today's cost starts a solver's process for each scenario. On these tiny cases the search finds it."""
    monkeypatch.setattr("workbench.models.sites.problem.PROOF_CUSTOMERS", 0)
