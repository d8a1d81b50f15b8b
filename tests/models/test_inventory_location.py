"""Inventory-location: the formulas by hand, the searches and bounds against enumeration, and the simulation."""

import json
import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench as wb
from tests.models.facts import places, states
from workbench.core.errors import PlanError
from workbench.core.plan import Plan
from workbench.models.inventory_location.lagrangian import new_relaxed, relax
from workbench.models.inventory_location.simulation import simulate
from workbench.plots.panels import panels

MODEL = "inventory-location"
Z_975 = 1.959963984540054
SEEDS = st.integers(0, 10_000)


def small(warehouses=None, customers=None, **more):
    """Two warehouses and two customers on a line, simple enough to cost by hand."""
    sites = {"id": ["A", "B"], "x": [0, 10], "y": 0, "capacity": 100, "fixed_cost": [50, 70], "holding_cost": 2}
    sites |= {"order_cost": 25, "lead_time": 4, "inbound_cost": 0.5} | (warehouses or {})
    demands = {"id": ["A", "c"], "x": [1, 7], "y": 0, "demand": [16, 9], "variance": [9, 16]} | (customers or {})
    tables = {"warehouses": pd.DataFrame(sites), "customers": pd.DataFrame(demands), **more}
    return wb.load(tables, model=MODEL, horizon=10, service_level=0.975)


def awkward(seed):
    """Six customers and three sites, with zeros, fractions, forbidden lanes, forced sites and any scale of cost."""
    rng = np.random.default_rng(seed)
    scale = 10.0 ** rng.integers(-6, 7)

    def some(high, count):
        return rng.uniform(0, high, count) * (rng.random(count) > 0.15)

    customers = pd.DataFrame({"id": list("uvwxyz"), "demand": some(9, 6), "variance": some(30, 6)})
    sites = pd.DataFrame({"id": list("abc"), "capacity": rng.uniform(0.3, 1, 3) * customers["demand"].sum()})
    sites = sites.assign(fixed_cost=some(40, 3) * scale, holding_cost=some(2, 3) * scale, lead_time=some(4, 3))
    sites = sites.assign(order_cost=some(9, 3) * scale, status=rng.choice(["", "open", "closed"], 3, p=[0.8, 0.1, 0.1]))
    lanes = pd.DataFrame(product("abc", "uvwxyz"), columns=["warehouse", "customer"]).assign(
        unit_cost=some(4, 18) * scale
    )
    return wb.load({"warehouses": sites, "customers": customers, "outbound": lanes[rng.random(18) > 0.1]}, model=MODEL)


def cost_of(case, sites):
    return case.problem.evaluate(case.problem.plan(sites)).objective


def optimum(case):
    """By enumeration with the re-check; infinite if there is no plan."""
    formulas = case.problem.given
    warehouses, customers = np.arange(len(formulas.warehouses)), np.arange(len(formulas.customers))
    plans = np.array(list(product(warehouses, repeat=len(customers))))
    room = (formulas.demand @ (plans[:, :, None] == warehouses) <= formulas.capacity).all(axis=1)
    allowed = (np.isfinite(formulas.unit_cost[plans, customers]) & ~formulas.closed[plans]).all(axis=1)
    return min((cost_of(case, sites) for sites in plans[room & allowed]), default=math.inf)


def test_costs_and_policy_match_a_hand_calculation():
    problem = small().problem
    plan = problem.plan(np.array([0, 0]))
    expected = {"fixed": 50, "inbound": 125, "outbound": 790, "cycle_stock": 500, "safety_stock": 200 * Z_975}
    assert problem.evaluate(plan).breakdown == pytest.approx(expected)
    (row,) = plan.records["warehouses"]
    policy = row["order_quantity"], row["safety_stock"], row["reorder_point"]
    assert policy == pytest.approx((25, 10 * Z_975, 100 + 10 * Z_975))


def test_free_holding_and_unlimited_capacity_leave_blanks_that_json_can_hold():
    result = wb.solve(small({"holding_cost": 0, "capacity": None}), evaluations=200)
    row = json.loads(json.dumps(result.to_dict(), allow_nan=False))["plan"]["warehouses"][0]
    assert (row["order_quantity"], row["capacity"]) == (None, None)


def test_spread_is_given_either_way_but_not_left_out_or_contradicted():
    mixed = small(customers={"variance": [9, None], "std_dev": [None, 4]})
    assert mixed.problem.given.variance.tolist() == [9, 16]
    for column, cells in (("variance", [9, None]), ("std_dev", [3, 16])):
        with pytest.raises(wb.CaseError) as refusal:
            small(customers={column: cells})
        assert places(refusal.value) == {("customers", 3, column)}


@pytest.mark.parametrize(
    ("warehouses", "served", "fault"),
    [({"capacity": 20}, "AA", "capacity"), ({"status": ["closed", ""]}, "AB", "closed"), ({}, "A", "customer")],
)
def test_the_recheck_refuses_broken_plans(warehouses, served, fault):
    rows = [{"customer": customer, "warehouse": site} for customer, site in zip("Ac", served, strict=False)]
    with pytest.raises(PlanError, match=fault):
        small(warehouses).problem.evaluate(Plan({"assignments": rows}))


@pytest.mark.parametrize(
    ("capacity", "lanes", "facts"),
    [
        ([16, 5], None, "25 21 4"),
        (15, None, "A 16 15 1"),
        (100, ["A"], "c lane"),
        (20, ["A", "c"], "A c 25 20 5"),
    ],
)
def test_impossible_cases_are_refused_with_the_cause(capacity, lanes, facts):
    more = {"outbound": pd.DataFrame({"warehouse": "A", "customer": lanes, "unit_cost": 1})} if lanes else {}
    with pytest.raises(wb.NoPlanError) as refusal:
        wb.solve(small({"capacity": capacity}, **more))
    assert refusal.value.proved and states(refusal.value, facts)


def test_exact_proves_that_demands_cannot_be_packed():
    customers = {"id": list("xyz"), "x": 1, "demand": 6, "variance": 1}
    with pytest.raises(wb.NoPlanError) as refusal:
        wb.solve(small({"capacity": 10}, customers), "exact")
    assert refusal.value.proved


@pytest.mark.slow
@settings(max_examples=25)
@given(SEEDS)
def test_searches_and_bounds_agree_with_enumeration(seed):
    case = awkward(seed)
    best = optimum(case)
    if best == math.inf:
        with pytest.raises(wb.NoPlanError):
            wb.solve(case, evaluations=500)
        return
    for algorithm, evaluations in (("hybrid", 1500), ("lagrangian", 100), ("hs", 300)):
        *_, last = wb.run(case, algorithm, evaluations=evaluations)
        assert last.best == pytest.approx(last.result().objective, rel=1e-7)  # the kernels' cost is the true one
        assert (last.bound or 0) <= best * (1 + 1e-9)
        assert algorithm != "hybrid" or last.best == pytest.approx(best, rel=1e-7)


@settings(max_examples=20)
@given(SEEDS)
def test_no_set_of_customers_costs_less_than_a_sites_lower_bound(seed):
    """The bound's validity rests on this, whatever the multipliers."""
    costs = wb.generate(MODEL, seed=seed, customers=9, warehouses=3, capacity_ratio=1.5).problem.costs
    multipliers = np.random.default_rng(seed).uniform(0, 8e4, 9)
    relaxed = new_relaxed(costs)
    relax(costs, relaxed, multipliers, 100)
    sets = np.array(list(product((0, 1), repeat=9)))
    load, variance = (sets @ costs.demand)[:, None], (sets @ costs.variance)[:, None]
    net = np.minimum(costs.lane, 1e30) - multipliers[:, None]
    values = costs.fixed + sets @ net + costs.cycle * np.sqrt(load) + costs.safety * np.sqrt(variance)
    assert (relaxed.lower <= values.min(axis=0, where=load <= costs.capacity, initial=np.inf) + 1e-6).all()


@pytest.mark.slow
@pytest.mark.parametrize("holding_cost", [0, 0.4])
def test_exact_finds_the_optimum_without_a_good_start(monkeypatch, holding_cost):
    """With one evaluation of `hybrid` to start from, the optimum must come from the relaxation and SCIP."""
    monkeypatch.setattr("workbench.models.inventory_location.exact.HEAD_START", 1)
    case = wb.generate(MODEL, customers=8, warehouses=3, capacity_ratio=1.3, holding_cost=holding_cost)
    result = wb.solve(case, "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(case)))


def test_hybrid_reaches_the_proved_optimum_of_the_small_sample():
    case = wb.load("classroom-inventory")
    proved, found = wb.solve(case, "exact"), wb.solve(case, evaluations=3000)
    assert proved.status == "optimal"
    assert found.objective == pytest.approx(proved.objective, rel=1e-7)


def test_repair_ends_an_overload_in_place():
    case = wb.generate(MODEL, capacity_ratio=1.3)
    encoding, vector = case.problem.encoding(), np.ones(30)
    score, feasible = encoding.evaluate(vector)
    assert feasible
    assert score == pytest.approx(cost_of(case, encoding.decode(vector)))


def test_hybrid_packs_sites_that_have_no_room_to_spare():
    case = wb.generate(MODEL, customers=40, warehouses=6, capacity_ratio=1)
    assert wb.solve(case, evaluations=3000).plan["warehouses"]["utilisation"].min() > 0.9


def test_hybrid_keeps_a_start_plan_and_repairs_one_that_no_longer_fits():
    case = wb.generate(MODEL)
    first = wb.solve(case, evaluations=3000)
    assert wb.solve(case, evaluations=1, start=first.plan).objective <= first.objective
    sites, lost = case.tables["warehouses"], first.plan["warehouses"]["id"][0]
    edited = case.edit({"warehouses": sites.assign(status=np.where(sites["id"] == lost, "closed", ""))})
    assert lost not in set(wb.solve(edited, evaluations=500, start=first.plan).plan["warehouses"]["id"])


@pytest.mark.parametrize("algorithm", ["hybrid", "ea", "lagrangian", "sequential", "exact"])
def test_a_customer_without_demand_still_opens_a_site(algorithm):
    case = small({"id": ["A"], "x": 0, "fixed_cost": 50}, {"id": ["c"], "x": 1, "demand": 0, "variance": 0})
    assert wb.solve(case, algorithm, evaluations=300).objective == 50


@pytest.mark.parametrize("sample", ["chile-inventory", "classroom-inventory"])
def test_sequential_ignores_stock_and_falls_behind_as_stock_gets_dearer(sample):
    case = wb.load(sample)
    sites, gaps, plans = case.tables["warehouses"], [], []
    for seed, (level, factor) in enumerate([(0.5, 0.5), (0.975, 1.5)]):
        edited = case.edit(
            {"warehouses": sites.assign(holding_cost=factor * sites["holding_cost"])}, service_level=level
        )
        blind = wb.solve(edited, "sequential", seed=seed)
        gaps.append(blind.objective / wb.solve(edited, evaluations=3000).objective - 1)
        plans.append(blind.plan.records["assignments"])
    assert plans[0] == plans[1]
    assert 0 <= gaps[0] < gaps[1] - 0.03


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_simulation_achieves_the_service_level_and_repeats_with_its_seed(level):
    result = wb.solve(small({"order_cost": 400}).edit(service_level=level), evaluations=200)
    table = simulate(result)
    assert table["achieved"].tolist() == pytest.approx([level] * len(table), abs=0.02)
    assert table.equals(simulate(result))
    assert not table.equals(simulate(result, seed=2))


def test_simulation_shows_undershoot_and_a_wrong_reorder_point():
    """The simulation can fail a plan: lumpy demand lowers the service level, and so does losing the safety stock."""
    result = wb.solve(small({"order_cost": 400}, {"variance": [400, 300]}), evaluations=200)
    table = simulate(result)
    assert (table["achieved_lumpy"] < table["achieved"] - 0.02).all()
    for row in result.plan.records["warehouses"]:
        row["reorder_point"] -= row["safety_stock"]
    assert simulate(result)["achieved"].max() < 0.55


@pytest.mark.parametrize(("warehouses", "customers"), [({"lead_time": 0}, {}), ({}, {"variance": 0})])
def test_no_stock_out_without_lead_time_or_spread(warehouses, customers):
    assert set(simulate(wb.solve(small(warehouses, customers), evaluations=200))["achieved"]) == {1}


@pytest.mark.parametrize("holding_cost", [0, 2])
def test_panels_draw_and_keep_names_as_text(holding_cost):
    result = wb.solve(small({"holding_cost": holding_cost, "name": "<b>x</b>"}), evaluations=200)
    items = [item for panel in panels(MODEL) for item in panel.draw(result)]
    charts = [str(item.to_dict()) for item in items if hasattr(item, "layout")]
    assert len(charts) == (3 if holding_cost else 2)
    assert "&#60;b" in charts[0]
    assert not any("<b>" in chart for chart in charts)


HOLMBERG = "2 4\r\n10 5\r\n10 7\r\n 4. 5. 2. 1.\r\n 8. 10. 20. 9.\r\n 12. 30. 2. 3.\r\n"


@pytest.mark.parametrize(
    ("name", "text"), [("mine.txt", HOLMBERG), ("p7", "2 4\n" + "\n".join(HOLMBERG.split()[2:]) + "\n9 9\0\0")]
)
def test_holmberg_is_known_by_its_lines_or_its_name(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert wb.solve(wb.load(tmp_path / name), evaluations=500).objective == pytest.approx(5 + 7 + 8 + 10 + 2 + 3)


def test_holmberg_leaves_or_library_layout_alone_and_names_a_short_file(tmp_path):
    (tmp_path / "p1").write_text("2 3\n10 5\n10 7\n4\n8 12\n5\n10 30\n2\n20 2\n")
    assert wb.load(tmp_path / "p1").model == "network-design"
    (tmp_path / "p2").write_text(HOLMBERG[:-8])
    with pytest.raises(wb.InputError, match="p2"):
        wb.load(tmp_path / "p2")


@pytest.mark.parametrize(
    ("path", "best"), [("cases/inventory-location-50x10-s1", 1662451.9339), ("benchmarks/holmberg/p47", 6228)]
)
def test_reference_optima_are_reached_and_refereed(reference, referee, path, best):
    result = wb.solve(wb.load(reference(path)), evaluations=10_000)
    referee(reference(path), result)
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert 0.9 * best <= result.bound <= best * (1 + 1e-9)


def uneven(customers, sites, seed=0):
    """Demands from 0 to 1,200 with a median of 27, and sites so dear that those open are all but full."""
    rng = np.random.default_rng(seed)
    demand = rng.lognormal(3.3, 1.4, customers).clip(0, 1200).round(1) * (rng.random(customers) > 0.02)
    capacity = (2 * demand.sum() / sites * rng.uniform(0.5, 1.5, sites)).round() + 1
    x, y = rng.uniform(0, 1000, (2, customers + sites))
    rows = pd.DataFrame({"id": range(customers + sites), "x": x, "y": y})
    stock = {"holding_cost": 2, "order_cost": 200, "lead_time": 3}
    tables = {
        "customers": rows[:customers].assign(demand=demand, std_dev=0.3 * demand),
        "warehouses": rows[customers:].assign(capacity=capacity, fixed_cost=30 * capacity, **stock),
    }
    return wb.load(tables, model=MODEL, outbound_rate=0.1)


@pytest.mark.parametrize("rules", [{}, {"max_distance": 400, "unmet_cost": 1e9}, {"max_sites": 12}])
def test_very_uneven_demands_soon_get_a_plan_near_the_bound(rules):
    result = wb.solve(uneven(400, 24).edit(**rules), evaluations=3000)
    assert result.gap < 0.03


def test_a_run_ends_wherever_in_a_rounding_its_evaluations_do():
    case = uneven(300, 12)
    for evaluations in range(700, 1300, 50):
        assert wb.solve(case, evaluations=evaluations).evaluations == evaluations
