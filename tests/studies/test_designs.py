"""Outages, regret, risk and roadmaps agree with a brute force that shares no code with them."""

import json
import math
import re
from contextlib import closing
from functools import cache
from itertools import combinations, product
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.plots.maps.scene import DROPPED, scene_of
from workbench.studies.arguments import Setup
from workbench.studies.execution.resuming import carry_out
from workbench.studies.history import reopen
from workbench.studies.scenarios.what_if import against_redesign

QUICK = {"evaluations": 200, "workers": 1}
MODELS = ("network-design", "inventory-location", "location-routing")
SITES = {  # x, capacity, fixed cost, opening cost, closing cost
    "A": (0, 21, 20, 0, 15),
    "B": (10, 16, 40, 25, 0),
    "C": (4, 40, 65, 10, 0),
}
CUSTOMERS = {"p": (1, 6), "q": (5, 6), "r": (11, 7)}  # x and demand; no vehicle takes two of them
DESIGNS = [design for size in (1, 2, 3) for design in combinations(SITES, size)]
STOCK = {"holding_cost": 1, "order_cost": 2, "lead_time": 1}


@cache
def tiny(model, one_off=False):
    columns = ["x", "capacity", "fixed_cost", "opening_cost", "closing_cost"]
    sites = pd.DataFrame(SITES.values(), columns=columns).assign(id=list(SITES), y=0, existing=["yes", "no", "no"])
    customers = pd.DataFrame(CUSTOMERS.values(), columns=["x", "demand"]).assign(id=list(CUSTOMERS), y=0)
    sites, settings = (sites, {"years": 4, "discount_rate": 0.1}) if one_off else (sites.drop(columns=columns[3:]), {})
    if model == "location-routing":
        return wb.load({"depots": sites, "customers": customers}, vehicle_capacity=10.5, **settings)
    if model == "inventory-location":
        sites, customers = sites.assign(**STOCK), customers.assign(variance=4)
    return wb.load({"warehouses": sites, "customers": customers}, **settings)


def running_cost(model, design, factor=1.0, lost=None):
    """Infinite if the design cannot serve the demand."""
    demand = factor * np.array([quantity for _, quantity in CUSTOMERS.values()])
    apart = np.array([[abs(SITES[site][0] - x) for x, _ in CUSTOMERS.values()] for site in design])
    capacity, rent = [SITES[site][1] * (site != lost) for site in design], sum(SITES[site][2] for site in design)
    if model == "network-design":
        sent, received = np.kron(np.eye(len(design)), np.ones(3)), np.tile(np.eye(3), len(design))
        flows = linprog(apart.ravel(), sent, capacity, received, demand)
        return rent + flows.fun if flows.success else math.inf
    costs = [math.inf]
    for served in product(range(len(design)), repeat=3):
        loads, legs = np.bincount(served, demand, len(design)), apart[served, range(3)]
        stock = np.sqrt(4 * loads) + NormalDist().inv_cdf(0.95) * np.sqrt(4 * np.bincount(served, None, len(design)))
        if (loads <= capacity).all():
            costs.append(2 * legs.sum() if model == "location-routing" else legs @ demand + stock.sum())
    return rent + min(costs)


def ids(sites):
    return tuple(sorted(site["id"] for site in sites))


def test_an_outage_opens_nothing_and_still_pays_its_rent(reference):
    study = wb.what_if(wb.load(reference("decisions", "site-loss")), lose_sites=True, **QUICK)
    losses = study.tables["losses"][["id", "objective", "planned_exit"]]
    assert losses.to_numpy().tolist() == [["A", 5100, 2210], ["B", 3600, 2600]]
    assert reopen(study.id).solved("close A").objective == 5100
    marks = scene_of(study.solved("close A"), before=study.solved()).marks
    assert [mark.id for mark in marks if mark.colour == DROPPED and mark.table != "customers"] == ["A"]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_an_outage_that_leaves_demand_unserved_says_how_much_and_whose(model):
    case = tiny(model)
    table = next(iter(case.tables))
    study = wb.what_if(case.edit({table: case.tables[table].assign(status=["open", "open", "closed"])}), **QUICK)
    worst, other = study.tables["losses"].to_dict("records")
    unmet = study.solved("close A").plan["unmet"]
    assert (worst["id"], worst["status"], worst["unmet"]) == ("A", "short", 3 if model == "network-design" else 6)
    assert worst["unserved"] == ", ".join(unmet["customer"]) and pd.isna(worst["change"])
    assert worst["objective"] == study.solved("close A").objective < 200
    assert other["objective"] == pytest.approx(running_cost(model, "AB", lost="B")) and other["unmet"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_regret_is_the_kept_design_against_the_best_of_all(model):
    factors = [0.9, 1.08, 1.4]
    study = wb.what_if(tiny(model), scale={"demand": factors}, keep_sites=True, **QUICK)
    base = min(DESIGNS, key=lambda design: running_cost(model, design))
    kept = np.array([running_cost(model, base, factor) for factor in (1, *factors)])
    best = np.array([min(running_cost(model, design, factor) for design in DESIGNS) for factor in (1, *factors)])
    rows = study.scenarios[["objective", "redesigned", "regret"]].fillna(math.inf)
    assert rows.to_numpy() == pytest.approx(np.column_stack([kept, best, kept - best]), abs=1e-6)
    assert len(study.records) == study.total and "regret" in wb.plots.study(study)


def test_a_kept_site_keeps_its_level_and_a_scenarios_own_forcing_wins():
    sites = pd.DataFrame({"id": ["A", "A", "B"], "x": 0, "y": 0, "capacity": [5, 10, 20], "fixed_cost": [1, 2, 9]})
    case = wb.load({"warehouses": sites, "customers": pd.DataFrame({"id": ["c"], "x": 0, "y": 0, "demand": 8})})
    scenarios = ["demand -50%", "open B", "close A", "sites=2"]
    rows = wb.what_if(case, scenarios=scenarios, keep_sites=True, **QUICK).scenarios
    assert rows["objective"].fillna(0).tolist() == [2, 2, 11, 0, 0] and rows["redesigned"].tolist() == [2, 1, 9, 9, 10]


def test_the_result_of_a_kept_design_shows_each_sites_true_level():
    sites = pd.DataFrame({"id": ["A", "A", "B"], "x": 0, "y": 0, "capacity": [5, 10, 20], "fixed_cost": [1, 2, 9]})
    case = wb.load({"warehouses": sites, "customers": pd.DataFrame({"id": ["c"], "x": 0, "y": 0, "demand": 8})})
    kept = reopen(wb.what_if(case, scenarios="demand -50%", keep_sites=True, lose_sites=True, **QUICK).id)
    for result in (kept.solved("demand -50%"), kept.solved("close A"), wb.roadmap(case, 0.1, 2, **QUICK).solved(2)):
        assert result.plan["warehouses"][["id", "level"]].to_numpy().tolist() == [["A", 2]]
        assert result.case.problem.evaluate(result.plan).objective == pytest.approx(result.objective)


def test_a_conclusion_gives_todays_own_cost_where_the_objective_has_one_off_costs():
    study = wb.what_if(tiny("network-design", one_off=True), scale={"demand": [1.1]}, **QUICK)
    today = running_cost("network-design", "A")
    assert study.solved().figures["investment"] and f"{today:g}" in re.findall(r"\d+(?:\.\d+)?", study.conclusion)


@pytest.mark.parametrize(
    ("costs", "redesign", "regret"),
    [([100, 90], 95, 10), ([100, 99.5], 100, 0), ([90, 91], 95, 0), ([100, 120], 130, 0)],
    ids=["another scenario's design", "within the noise", "the kept design does as well", "never negative"],
)
def test_noise_is_no_regret(costs, redesign, regret):
    kept, other = ({"objective": cost, "figures": {}, "opens": name} for cost, name in ((100, "A"), (redesign, "B")))
    assert against_redesign(kept, other, {"costs": costs}, 0.01) == {"redesigned": 100 - regret, "regret": regret}


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_the_table_of_designs_by_draws_is_that_of_brute_force(model):
    study = wb.risk(tiny(model), {"customers.demand": (0.9, 1.4)}, draws=10, **QUICK)
    data = json.loads(json.dumps(study.to_dict(), allow_nan=False))
    factors, designs = [row["customers.demand"] for row in data["draws"]], [ids(r["sites"]) for r in data["designs"]]
    assert sorted(int((factor - 0.9) / 0.05) for factor in factors) == list(range(10)) and ("A",) in designs
    costs = pd.DataFrame([[running_cost(model, design, factor) for design in designs] for factor in factors])
    found = [run["objective"] or math.inf for run in data["runs"]]
    assert found == pytest.approx([costs.iloc[run["draw"] - 1, run["design"] - 1] for run in data["runs"]])
    served, table = costs.replace(math.inf, np.nan), study.tables["designs"]
    regrets = served.sub(served.min(axis=1), axis=0)
    expected = [served.mean(), served.quantile(0.9), regrets.max(), (regrets < 1e-9).mean(), served.isna().mean()]
    shown = table[["mean", "p90", "worst_regret", "best_share", "failed_share"]].to_numpy()
    assert shown == pytest.approx(np.column_stack(expected), abs=1e-6, nan_ok=True)
    assert table["failed_share"].max() > 0 and study.safest == served.dropna(axis=1).quantile(0.9).idxmin() + 1


@pytest.mark.slow
def test_a_stopped_risk_study_resumes_to_the_same_tables(monkeypatch):
    monkeypatch.setattr("workbench.studies.execution.resuming.PULSE", 0)
    case, uncertain = tiny("network-design"), {"demand": (0.9, 1.4), "fixed_cost": (0.99, 1.01)}
    with closing(carry_out(wb.risk.design(Setup(1, Budget()), case, uncertain, 8), workers=1)) as steps:
        stopped = next(step for step in steps if wb.plots.study(step) and len(step.costs) >= 2)
    resumed, whole = wb.risk(case, uncertain, 8, workers=1), wb.risk(case, uncertain, 8, workers=1, fresh=True)
    assert resumed.reused == len(stopped.records) < whole.total and whole.drivers["input"][0] == "demand"
    assert all(table.equals(resumed.tables[name]) for name, table in whole.tables.items())
    assert reopen(resumed.id).conclusion == whole.conclusion


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_the_roadmap_is_the_best_path_through_all_designs(model):
    costs = {(design, year): running_cost(model, design, 1.1**year) for design in DESIGNS for year in range(4)}

    def worth(path):
        total = 0.0
        for year, (old, new) in enumerate(zip(["A", *path], path, strict=False)):
            once = sum(SITES[site][3 if site in new else 4] for site in set(old) ^ set(new))
            total += (once + costs[new, year] / 1.1) / 1.1**year
        return total

    study = wb.roadmap(tiny(model, one_off=True), 0.1, 4, **QUICK)
    years, best = study.to_dict()["years"], min(map(worth, product(DESIGNS, repeat=4)))
    assert worth([ids(year["sites"]) for year in years]) == pytest.approx(best)
    told = sum((year["investment"] + year["running_cost"] / 1.1) / 1.1 ** (year["year"] - 1) for year in years)
    assert told == pytest.approx(best) and any(year["opens"] for year in years)
    assert study.solved(4).figures["running_cost"] == pytest.approx(years[3]["running_cost"])


def test_a_roadmap_ends_where_no_design_can_serve_the_demand():
    study = wb.roadmap(tiny("network-design"), 2.0, 3, **QUICK)
    assert study.years["year"].tolist() == [1, 2] and study.finished and "171" in study.conclusion


@pytest.mark.parametrize(
    "uncertain", [{}, {"demand": 1.2}, {"demand": (1, 1)}, {"demand": (-1, 1)}, {"demnad": (1, 2)}, ["demand"]]
)
def test_a_mistaken_range_is_refused_before_any_run(uncertain):
    with pytest.raises(wb.InputError):
        wb.risk(tiny("network-design"), uncertain)


def test_titles_charts_and_tables_for_people_call_inputs_by_their_words():
    case, inputs = tiny("network-design"), {"customers.demand": (0.9, 1.1), "warehouses.fixed_cost": (0.9, 1.1)}
    risk = wb.risk(case, inputs, draws=3, designs=1, **QUICK)
    grid = wb.what_if(case, scale=dict.fromkeys(inputs, 1.1), scenarios="customers.demand*0.9", **QUICK)
    for study in (risk, grid):
        charts = [figure.to_json() for figure in wb.plots.study(study).values()]
        shown = " ".join([study.title, *charts, *(table.to_csv() for table in study.digest().values())])
        assert "fixed cost" in study.title and not re.search(r"customers\W+demand|fixed_cost", shown, re.IGNORECASE)
    assert set(risk.tables["drivers"]["input"]) == set(inputs)


def test_a_model_without_designs_is_refused():
    with pytest.raises(wb.InputError, match="network-design"):
        wb.what_if(wb.load("classroom-suppliers"), keep_sites=True)


@pytest.mark.slow
def test_the_commands_give_json_and_reports(cli, tmp_path):
    common = ["classroom-inventory", "--evaluations", 200, "--workers", 1, "--json", "--output", tmp_path / "out.html"]
    risk = json.loads(cli("risk", *common, "--uncertain", "customers.demand=0.8:1.3", "--draws", 3).stdout)
    assert len(risk["runs"]) == 3 * len(risk["designs"]) and {"table", "id"} <= set(risk["designs"][0]["sites"][0])
    assert len(json.loads(cli("roadmap", *common, "--growth", 0.05, "--years", 2).stdout)["years"]) == 2
