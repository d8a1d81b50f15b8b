"""The bound of network design never passes the optimum, whatever the rules and however few lanes are shortlisted.

A run never reports a bound above its own plan, which would hide a false one. So the tree grows here without a plan.
"""

import math

import numpy as np
import pytest

import workbench as wb
from tests.models import network_brute_force as brute
from tests.models.sites.test_wide_prices import network_case
from tests.models.test_network_design_rules import random_case
from workbench.core.algorithm import Budget
from workbench.core.result import Request
from workbench.core.run.search import Search
from workbench.core.run.work import finished
from workbench.models.network_design.hybrid import branching, pricing
from workbench.models.network_design.linear.formulation import Formulation


def seeds(quick, count):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, count))]


def bounds(case, monkeypatch, steps=40):
    """In terms of the objective: on all lanes, on a shortlist, and on a meagre one that is never renewed."""
    found = []
    for whole, stale in ((math.inf, 0.0), (0, branching.STALE), (0, math.inf)):
        with monkeypatch.context() as patch:
            patch.setattr(branching, "MOST_WHOLE", whole)
            patch.setattr(branching, "STALE", stale)
            patch.setattr(pricing, "BREADTH", 1)
            tree = branching.Tree(search := Search(Request(case, "hybrid", {}, 1, Budget(evaluations=1), 1)))
            finished(tree.plant())
            for _ in range(steps):
                if tree.can_grow:
                    finished(tree.grow())
        found.append(search.bound + case.problem.offset)
    return found


def planned(seed):
    """A case with the planners' rules that the brute force lacks."""
    rng = np.random.default_rng(seed)
    sizes = {"products": 2 * (seed % 2), "periods": 2 * (seed % 3 == 0), "min_load": 0.4 * (seed % 5 == 0)}
    case = wb.generate(
        "network-design", seed=seed, customers=10, warehouses=5, plants=seed % 4, levels=1 + seed % 2, **sizes
    )
    sites, customers = case.tables["warehouses"], case.tables["customers"]

    def by_site(values):
        return sites["id"].map(dict(zip(sites["id"].unique(), values, strict=True)))

    sites = sites.assign(
        existing=by_site(["yes", "yes", "no", "yes", "no"]),
        closing_cost=by_site(rng.choice([0, 9e3, 9e4], 5)),
        opening_cost=by_site(rng.choice([0, 5e3], 5)),
        status=by_site([None, None, rng.choice(["open", None]), None, None]),
        co2=by_site(rng.uniform(0, 900, 5)),
    )
    customers = customers.assign(required_site=[sites["id"].iloc[-1], *[None] * 9])
    rules = [{"max_sites": 4}, {"single_source": "yes"}, {"max_distance": 80}, {"unmet_cost": 90}]
    settings = {name: value for rule in rules if rng.random() < 0.5 for name, value in rule.items()}
    return case.edit(
        {"warehouses": sites, "customers": customers}, years=5, carbon_price=2, outbound_co2=0.1, **settings
    )


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_the_bound_holds_under_random_rules(monkeypatch, seed):
    best = brute.optimum(*brute.random_case(seed))
    if best < math.inf and (case := random_case(seed)).problem.lane_count:
        assert max(bounds(case, monkeypatch)) <= best + 1e-9 * best + 1e-9


@pytest.mark.parametrize("seed", seeds(3, 24))
def test_the_bound_holds_and_is_near_with_closing_costs_carbon_and_required_sites(monkeypatch, seed):
    problem = (case := planned(seed)).problem
    solver = Formulation(problem.arcs).program.highs(mip_rel_gap=0.0)
    solver.run()
    best = math.inf if solver.values() is None else solver.getInfo().objective_function_value + problem.offset
    found = bounds(case, monkeypatch)
    assert max(found) <= best * (1 + 1e-9)
    assert best == math.inf or min(found[:2]) > 0.8 * best


@pytest.mark.parametrize("seed", seeds(4, 24))
def test_the_bound_holds_beside_huge_prices(monkeypatch, seed):
    case, best = network_case(seed)
    assert max(bounds(case, monkeypatch)) <= best * (1 + 1e-9)


def test_a_run_has_a_close_bound_and_repeats():
    case = wb.generate("network-design", customers=400, warehouses=90, plants=0, levels=1)
    first, again = (wb.solve(case, evaluations=2000) for _ in range(2))
    assert 0.98 * first.objective < first.bound <= first.objective
    assert (first.objective, first.bound) == (again.objective, again.bound)


def test_a_run_ends_once_its_bound_meets_its_plan():
    result = wb.solve(
        wb.generate("network-design", customers=20, warehouses=5, plants=0, levels=1, capacity_ratio=9),
        evaluations=10**6,
    )
    assert result.status == "optimal" and result.evaluations < 10**6
