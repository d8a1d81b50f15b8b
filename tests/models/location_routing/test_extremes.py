"""Very high prices of unmet demand, and cases in which nobody can be served."""

import pytest

import workbench as wb


def without_today(name):
    case = wb.load(name)
    return case.edit({"depots": case.tables["depots"].drop(columns="existing", errors="ignore")})


@pytest.mark.parametrize(("name", "best"), [("high-unmet-no-plan", 1e6), ("high-unmet-misses-optimum", 1_000_052.01)])
def test_a_high_price_is_paid_where_a_limit_leaves_no_choice(reference, name, best):
    assert wb.solve(wb.load(reference("faults", name)), evaluations=3000).objective == pytest.approx(best, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("price", [1e7, 1e9])
def test_a_high_price_serves_as_many_as_short_shifts_allow(price):
    case = without_today("england-fleet").edit(max_route_time=3, unmet_cost=price)
    assert len(wb.solve(case).plan["unmet"]) <= 28


def test_a_high_price_opens_depots_with_room_for_everyone():
    case = wb.generate("location-routing", customers=40, depots=10, capacity_ratio=1.5, fixed_cost=5000)
    priced, plain = (wb.solve(case.edit(unmet_cost=price), evaluations=20_000) for price in (1e12, None))
    assert priced.objective == pytest.approx(plain.objective, rel=0.02)


@pytest.mark.parametrize("algorithm", ["hybrid", "exact", "hs", "standard-hs", "dynamic-hs"])
def test_with_every_depot_closed_all_demand_is_unmet(reference, algorithm):
    budget = {} if algorithm == "exact" else {"evaluations": 1000}
    result = wb.solve(wb.load(reference("faults", "fleet-no-depot-crash")), algorithm, **budget)
    assert (result.objective, len(result.plan["routes"])) == (5, 0)


def test_a_large_case_with_every_depot_closed_has_a_plan_too():
    case = wb.generate("location-routing", customers=1100, depots=2).edit(unmet_cost=2)
    result = wb.solve(case.edit({"depots": case.tables["depots"].assign(status="closed")}), evaluations=100)
    assert (result.status, result.objective) == ("optimal", 2 * case.tables["customers"]["demand"].sum())


@pytest.mark.slow
def test_losing_the_only_depot_is_a_scenario_with_all_demand_unmet(reference):
    study = wb.what_if(wb.load(reference("faults", "fleet-lose-only-depot")), evaluations=200)
    assert study.runs["objective"].max() == 50
