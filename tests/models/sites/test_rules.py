"""The rules on sites as a planner meets them: mistakes, impossible cases, today's network, units and what-if."""

import json
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from tests.models.facts import places, states
from workbench.core.errors import PlanError
from workbench.export.geojson import result_geojson
from workbench.export.tables import result_tables
from workbench.models.sites.problem import find_today
from workbench.plots.maps.scene import scene_of
from workbench.plots.studies import figures
from workbench.studies.scenarios.edits import edited

EFFORT = {"evaluations": 1_000}


def line(warehouses=None, customers=None, distances=None, **settings):
    """Sites at 0, 10, 20 and 30, each with a customer of 300 one step away. Stock is free, and rent is 1,000."""
    sites = {"id": list("ABCD"), "x": [0, 10, 20, 30], "y": 0, "fixed_cost": 1000}
    sites |= {"holding_cost": 0, "order_cost": 0, "lead_time": 0} | (warehouses or {})
    demands = {"id": list("abcd"), "x": [0, 10, 20, 30], "y": 1, "demand": 300, "variance": 0} | (customers or {})
    tables = {"warehouses": pd.DataFrame(sites), "customers": pd.DataFrame(demands)}
    tables |= {"distances": pd.DataFrame(distances, columns=["from", "to", "distance"])} if distances else {}
    return wb.load(tables, model="inventory-location", **settings)


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"sites": 2.5}, "sites"),
        ({"min_sites": 3, "max_sites": 2}, "min_sites"),
        ({"sites": 5}, "sites"),
        ({"sites": 1, "warehouses": {"status": ["open", "open", "", ""]}}, "sites"),
        ({"warehouses": {"fixed_cost": [1, 2, None, 4]}}, "fixed_cost"),
    ],
)
def test_rules_that_contradict_each_other_are_mistakes_with_a_remedy(changes, place):
    with pytest.raises(wb.CaseError) as refusal:
        line(**changes)
    assert [(finding.column, bool(finding.remedy)) for finding in refusal.value.findings] == [(place, True)]


@pytest.mark.parametrize(
    ("changes", "facts"),
    [
        ({"sites": 3, "warehouses": {"capacity": 300}}, "3 900 1,200 4"),
        (
            {"max_distance": 2, "customers": {"y": [1, 1, 1, 7]}},
            "d D max_distance 7",
        ),
        ({"max_distance": 11, "max_sites": 1}, "2 warehouses 1 max_distance"),
    ],
)
def test_an_impossible_case_names_the_rule_to_relax_and_by_how_much(changes, facts):
    with pytest.raises(wb.NoPlanError) as refusal:
        wb.solve(line(**changes))
    assert refusal.value.proved and states(refusal.value, facts)


def test_the_recheck_refuses_a_plan_that_breaks_a_rule():
    plan = line(unmet_cost=1).problem.plan(np.array([0, 0, 2, 4]))
    for settings, fault in (({"max_sites": 1}, "1"), ({"max_distance": 5}, "'b'.*max_distance")):
        with pytest.raises(PlanError, match=fault):
            line(unmet_cost=1, **settings).problem.evaluate(plan)
    with pytest.raises(PlanError, match="'d'"):
        line(customers={"unmet_cost": [1, 1, 1, None]}).problem.evaluate(plan)


def test_columns_and_tables_that_mean_something_else_are_refused():
    with pytest.raises(wb.CaseError) as refusal:
        line({"existing": ["yes", "planned", "no", "no"]}, None, [("A", "the port", 3)])
    assert places(refusal.value) == {("warehouses", 3, "existing"), ("distances", 2, "to")}


def test_an_absent_fixed_cost_is_0_with_a_note():
    tables = line().tables
    case = wb.load(tables | {"warehouses": tables["warehouses"].drop(columns="fixed_cost")}, model="inventory-location")
    assert any("fixed_cost is 0" in note for note in case.notes)
    assert wb.solve(case, **EFFORT).objective == pytest.approx(1200)


def test_own_distances_hold_both_ways_and_a_pair_left_out_has_no_lane():
    case = line(customers={"id": list("Abcd")}, distances=[("b", "A", 4), ("A", "c", 6), ("D", "d", 2)])
    result = wb.solve(case, **EFFORT)
    assert result.plan["assignments"]["distance"].tolist() == [0, 4, 6, 2]
    assert (result.figures["mean_distance"], result.figures["longest_distance"]) == (3, 6)


def test_today_is_free_of_the_rules_on_number_and_reach_and_of_status():
    case = line({"existing": [True, False, False, False], "status": ["closed", "", "", ""]}, sites=3, max_distance=11)
    result = wb.solve(case, **EFFORT)
    today = 1000 + 300 * np.hypot([0, 10, 20, 30], 1).sum()
    assert (result.figures["today"], result.figures["saving"]) == pytest.approx((today, today - result.objective))


def test_today_of_a_small_case_is_the_best_plan_where_a_short_search_misses_it(reference):
    assert wb.solve(wb.load(reference("faults/today-not-best")), evaluations=50).figures["today"] == pytest.approx(159)


def test_today_of_a_small_case_does_not_depend_on_the_effort_of_the_search():
    case = wb.generate("inventory-location", seed=2, customers=10, warehouses=4, capacity_ratio=1.3)
    sites = case.tables["warehouses"]
    best = wb.solve(case.edit({"warehouses": sites.assign(status="open")}), evaluations=5_000).objective
    today = find_today(case.edit({"warehouses": sites.assign(existing="yes")}), evaluations=1)
    assert today.worth.objective == pytest.approx(best)


def test_a_note_stands_in_for_a_today_that_cannot_serve_the_demand():
    result = wb.solve(line({"existing": ["yes", "no", "no", "no"], "capacity": 600}), **EFFORT)
    assert "saving" not in result.figures and states(result.notes[0], "1,200 600")


def test_a_short_run_of_hybrid_ends_no_worse_than_today_and_another_says_that_it_did():
    case = wb.generate("inventory-location", customers=30, warehouses=12)
    sites = case.tables["warehouses"]
    best = wb.solve(case, evaluations=5_000).plan["warehouses"]["id"]
    case = case.edit({"warehouses": sites.assign(existing=sites["id"].isin(best))})
    *_, last = wb.run(case, evaluations=1)
    assert last.result().figures["saving"] == 0 and "saving" not in last.preview().figures
    crude = wb.solve(case, "hs", evaluations=5)
    assert crude.figures["saving"] < 0 and len(crude.notes) == 1


def test_cost_time_compares_cost_and_time_with_the_compromise_of_today_s_factories():
    case = wb.generate("cost-time", customers=5, factories=3, suppliers=2)
    sites = case.tables["factories"]
    result = wb.solve(case.edit({"factories": sites.assign(existing=["no", "yes", "no"])}), **EFFORT)
    ideals = {name: result.figures[name] for name in ("ideal_cost", "ideal_time")}
    today = wb.solve(case.edit({"factories": sites.assign(status=["closed", "open", "closed"])}, **ideals), **EFFORT)
    found = result.figures["today"], result.figures["today_time"], result.figures["saving"] + result.figures["cost"]
    assert found == pytest.approx([today.figures[name] for name in ("cost", "time", "cost")])


def test_units_unmet_demand_and_today_reach_the_summary_the_exports_and_the_map(cli, tmp_path):
    globe = {"lat": 50.0, "lon": [0.0, 1.0, 2.0, 3.0]}
    rules = {"currency": "EUR", "demand_unit": "t", "max_distance": 80, "unmet_cost": 500, "sites": 1}
    case = line(
        globe | {"existing": ["yes", "no", "no", "no"], "fixed_cost": [1, 1, 2, 2]}, globe, outbound_rate=1, **rules
    )
    result = wb.solve(case, **EFFORT)
    wb.save(case, tmp_path / "case")
    said = cli("solve", tmp_path / "case", "--evaluations", 1000).stdout
    assert all(words in said for words in ("Total cost (EUR)", "Today's network costs", "mean distance (km)", "(t)"))
    rows = result_tables(result)["places"].set_index("id")
    assert (rows["unmet"].dropna().to_dict(), rows["existing"]["A"]) == ({"d": 300}, True)
    lanes = [item["properties"] for item in json.loads(result_geojson(result))["features"][8:]]
    assert [lane["distance"] for lane in lanes] == result.plan["assignments"]["distance"].tolist()
    scene = scene_of(result)
    assert [mark.name for mark in scene.marks if mark.name] == ["A", "B (new)"]
    assert not scene.marks[-1].filled and {"Closes", "Demand unmet"} <= {key.text for key in scene.keys}


def test_varying_the_number_of_sites_gives_cost_and_mean_distance_with_a_chart():
    study = wb.what_if(line({"capacity": 600}), vary={"sites": [4, 1, 2]}, workers=1, **EFFORT)
    table, far = study.tables["sites"].set_index("sites"), np.hypot(10, 1)
    assert table["objective"][[2, 4]].tolist() == pytest.approx([2600 + 600 * far, 5200])
    assert table["mean_distance"][[2, 4]].tolist() == pytest.approx([(1 + far) / 2, 1])
    assert states(table["reason"][1], "600 1,200 2") and states(study.conclusion, "4")
    assert [trace.x for trace in figures(study)["sites"].data] == [("1", "2", "4")] * 2


def test_losing_a_site_has_a_cost_when_demand_may_go_unmet():
    study = wb.what_if(line({"capacity": 300}, unmet_cost=20), lose_sites=True, workers=1, **EFFORT)
    losses = study.tables["losses"]
    assert losses["change"].tolist() == pytest.approx([6000 - 300] * 4) and losses["unmet"].tolist() == [300] * 4
    assert study.changes("close A")[["change", "id"]].to_numpy().tolist() == [["closed", "A"], ["unmet", "a"]]


def test_with_a_table_of_demand_products_are_no_places_and_the_customers_demand_means_its_quantities():
    sites = {name: frame[["id", "x", "y"]] for name, frame in line().tables.items()}
    demand = pd.DataFrame({"customer": list("aab"), "product": list("pqp"), "quantity": [1, 2, 4]})
    case = wb.load(sites | {"demand": demand, "products": pd.DataFrame({"id": list("pq")})}, model="network-design")
    case = edited(case, ["customers.demand*2", "customers[a].demand*10"])
    assert case.tables["demand"]["quantity"].tolist() == [20, 40, 8]
    scene = scene_of(case)
    assert (scene.kind, len(scene.marks), scene.marks[4].text) == ("plane", 8, "a\nDemand 60")


def test_two_threads_find_the_today_of_two_cases_side_by_side(monkeypatch):
    """If one had to wait for the other, two tabs of the app could block each other for good."""
    both = Barrier(2, timeout=30)

    def meeting(*arguments):
        both.wait()
        return find_today(*arguments)

    monkeypatch.setattr("workbench.models.sites.problem.find_today", meeting)
    problems = [wb.load("poland-network").problem for _ in range(2)]
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(lambda problem: problem.today.worth.objective, problems)
    assert first == second
