"""The location-routing model: its rules, its kernels' running costs, and its exact solver."""

from itertools import pairwise, permutations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.core.errors import PlanError
from workbench.core.plan import Plan
from workbench.core.run.work import finished
from workbench.models.location_routing.exact.solver import combinatorial_bound


def square(**settings):
    """Three customers and a depot on the corners of a 3 × 4 rectangle, and a second depot far away."""
    depots = {"id": ["near", "far"], "x": [0, 100], "y": [0, 0], "capacity": [20, 20], "fixed_cost": [50, 5]}
    customers = {"id": ["a", "b", "c"], "x": [3, 3, 0], "y": [0, 4, 4], "demand": [4, 5, 6]}
    tables = {"depots": pd.DataFrame(depots).assign(unit_cost=2), "customers": pd.DataFrame(customers)}
    return wb.load(tables, **{"vehicle_capacity": 15, "vehicle_cost": 7, "distance_cost": 3, **settings})


def awkward(seed, customers, depots, ratio=2.0):
    """Asymmetric distances that break the triangle inequality, zero and fractional demands, and forced depots."""
    rng = np.random.default_rng(seed)
    demand = rng.uniform(0.1, 3, customers).round(2) * (rng.random(customers) < 0.75)
    sites = pd.DataFrame({"id": [f"D{i}" for i in range(depots)], "fixed_cost": rng.uniform(0, 40, depots)})
    sites["capacity"] = 3 + ratio * demand.sum() / max(1, depots - 1)
    sites["unit_cost"] = rng.uniform(0, 2, depots)
    sites["status"] = [*rng.choice(["", "", "open"], depots - 1), "closed" if depots > 2 and seed % 2 else ""]
    stops = pd.DataFrame({"id": [f"C{i}" for i in range(customers)], "demand": demand})
    legs = pd.DataFrame(permutations([*sites["id"], *stops["id"]], 2), columns=["from", "to"])
    tables = {"depots": sites, "customers": stops, "distances": legs.assign(distance=rng.uniform(0, 30, len(legs)))}
    return wb.load(tables, vehicle_capacity=rng.uniform(3, 9), vehicle_cost=rng.choice([0, 6.5]), distance_cost=1.3)


def plan(*routes):
    return Plan({"routes": [{"depot": depot, "stops": list(stops)} for depot, stops in routes]})


def enumerated_optimum(case):
    costs, names = [], case.ids("customers")
    for order in permutations(names):
        for starts in product([None, *case.ids("depots")], repeat=len(names)):
            cuts = [position for position, depot in enumerate(starts) if depot]
            if starts[0] and [order[cut] for cut in cuts] == sorted(order[cut] for cut in cuts):
                routes = [(starts[a], order[a:b]) for a, b in pairwise([*cuts, len(names)])]
                try:
                    costs.append(case.problem.evaluate(plan(*routes)).objective)
                except PlanError:
                    continue
    return min(costs)


def test_the_evaluation_adds_up_as_by_hand():
    worth = square().problem.evaluate(plan(("near", "abc")))
    assert worth.breakdown == {"depots": 50, "handling": 2 * 15, "vehicles": 7, "travel": 3 * 14}
    assert worth.objective == 129


@pytest.mark.parametrize(
    ("routes", "settings"),
    [([("near", "ab")], {}), ([("near", "abc"), ("far", "a")], {}), ([("near", "abc")], {"vehicle_capacity": 14})],
)
def test_the_evaluation_refuses_a_broken_plan(routes, settings):
    with pytest.raises(PlanError):
        square(**settings).problem.evaluate(plan(*routes))


def test_ceil100_rounds_each_leg_up_and_leaves_whole_ones():
    case = square(rounding="ceil100")
    assert case.problem.distance[0, 1] == 400
    assert case.problem.distance[1, 4] == np.ceil(100 * np.hypot(97, 4))


@given(
    st.integers(0, 10**6),
    st.integers(1, 30),
    st.integers(1, 5),
    st.sampled_from(["hybrid", "hs", "standard-hs", "dynamic-hs"]),
)
def test_running_costs_equal_the_plain_evaluation(seed, customers, depots, algorithm):
    case = awkward(seed, customers, depots)
    steps = [step for step in wb.run(case, algorithm, seed=seed, evaluations=1500, every=0) if step.best is not None]
    assert steps
    for step in {step.best: step for step in steps}.values():
        assert step.best == pytest.approx(case.problem.evaluate(step.plan).objective, rel=1e-9)
    assert finished(combinatorial_bound(case.problem.data)) <= steps[-1].best + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_exact_and_hybrid_agree_with_enumeration(seed):
    case = awkward(seed, customers=4, depots=2 + seed % 2, ratio=0.7)
    optimum, result = enumerated_optimum(case), wb.solve(case, "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert wb.solve(case, evaluations=20_000).objective == pytest.approx(optimum)


def test_hybrid_reaches_the_optimum_that_exact_proves_on_a_case_too_large_to_enumerate():
    case = wb.generate("location-routing", customers=7, depots=2, stops=4)
    proved = wb.solve(case, "exact")
    assert proved.status == "optimal"
    assert wb.solve(case, evaluations=10_000).objective == pytest.approx(proved.objective)


def test_exact_proves_a_packing_impossible_that_the_check_before_a_run_lets_pass(monkeypatch):
    case = square()
    tight = case.edit({"depots": case.tables["depots"].assign(capacity=[8, 7.5])})
    with pytest.raises(wb.NoPlanError) as checked:
        wb.solve(tight)
    monkeypatch.setattr("workbench.models.location_routing.infeasibility.packing_conflict", lambda *_: ())
    tight = tight.edit()
    with pytest.raises(wb.NoPlanError) as unlucky:
        wb.solve(tight, evaluations=2000)
    with pytest.raises(wb.NoPlanError) as impossible:
        wb.solve(tight, "exact")
    assert (checked.value.proved, unlucky.value.proved, impossible.value.proved) == (True, False, True)


def test_a_case_too_large_for_the_milp_still_gets_a_plan_and_a_bound():
    result = wb.solve(wb.generate("location-routing", customers=300), "exact", time_limit=1)
    assert result.status == "feasible"
    assert 0 < result.bound < result.objective


def test_impossible_cases_are_explained_in_numbers():
    with pytest.raises(wb.NoPlanError, match=r"'c'\D*6\D*5"):
        wb.solve(square(vehicle_capacity=5))
    case = square()
    with pytest.raises(wb.NoPlanError, match=r"15\D*14\D*1\b"):
        wb.solve(case.edit({"depots": case.tables["depots"].assign(capacity=7)}))


def test_a_distance_holds_both_ways_unless_given_and_a_missing_pair_is_named():
    case = awkward(1, customers=2, depots=1)
    legs = pd.DataFrame([("D0", "C0", 1), ("C0", "D0", 2), ("D0", "C1", 3), ("C0", "C1", 4)])
    legs.columns = ["from", "to", "distance"]
    assert case.edit({"distances": legs}).problem.distance.tolist() == [[0, 4, 2], [4, 0, 3], [1, 3, 0]]
    with pytest.raises(wb.CaseError, match=r"'C0'.*'C1'"):
        case.edit({"distances": legs[:3]})


def test_a_start_plan_is_mended_when_the_case_has_changed():
    case = wb.generate("location-routing", seed=3)
    base = wb.solve(case, evaluations=5000)
    depots, used = case.tables["depots"], base.plan["depots"]["id"][0]
    changed = case.edit({"depots": depots.assign(status=np.where(depots["id"] == used, "closed", ""))})
    result = wb.solve(changed.edit(vehicle_capacity=60), evaluations=5000, start=base.plan)
    assert used not in set(result.plan["routes"]["depot"])
    assert result.plan["routes"]["load"].max() <= 60


@pytest.mark.parametrize("file", ["prodhon/coord20-5-1.dat", "barreto/coordOr117.dat", "schneider/100-10-2c.json"])
def test_the_referee_reads_public_files_as_the_product_does(reference, referee, file):
    path = reference("benchmarks", file)
    referee(path, wb.solve(wb.load(path), evaluations=5000))


def test_exact_proves_the_published_optimum_of_perl_12x2(reference, referee):
    path = reference("benchmarks/barreto/Perl83Cli12x2")
    result = wb.solve(wb.load(path, vehicle_capacity=140), "exact")
    assert (result.status, round(result.objective, 2)) == ("optimal", 203.98)
    referee(path, result, "vehicle_capacity=140")
