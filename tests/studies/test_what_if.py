"""Scenarios are the edits that they name, and their effects are not search noise."""

import json
import re

import pandas as pd
import pytest

import workbench as wb
from workbench.models import MODELS
from workbench.plots.studies import figures
from workbench.studies.scenarios.edits import Edit, edited, parse
from workbench.studies.scenarios.what_if import grid_pages

QUICK = {"evaluations": 500, "workers": 1}


@pytest.fixture(scope="module")
def line():
    """Two depots and three customers on a line. The best plan serves them all from West, at 10 + 6."""
    depots = pd.DataFrame({"id": ["West", "East"], "x": [0, 10], "y": 0, "capacity": 30, "fixed_cost": [10, 50]})
    customers = pd.DataFrame({"id": ["a", "b", "c"], "x": [1, 2, 3], "y": 0, "demand": 5})
    return wb.load({"depots": depots, "customers": customers}, vehicle_capacity=30)


def test_each_form_of_edit_changes_a_copy_and_not_the_case(line):
    case = edited(
        line, ["vehicle_cost=3", "vehicle_cost*2", "customers.demand*2", "customers[b].demand = 1", "close West"]
    )
    assert case.settings["vehicle_cost"] == 6 and case.frames["customers"]["demand"].tolist() == [10, 1, 10]
    assert case.forced("depots", "closed").tolist() == [True, False]
    assert line.frames["customers"]["demand"].tolist() == [5, 5, 5]
    assert edited(line, ["depots[East].capacity="]).numbers("depots", "capacity").tolist() == [30, float("inf")]


def test_edits_reach_levels_and_lanes_and_ask_about_shared_ids():
    case = wb.load(
        {
            "plants": pd.DataFrame({"id": ["X"], "x": 0, "y": 0, "capacity": 9, "fixed_cost": 1}),
            "warehouses": pd.DataFrame({"id": ["X", "X"], "x": 1, "y": 0, "capacity": [4, 8], "fixed_cost": [1, 2]}),
            "customers": pd.DataFrame({"id": ["a", "b"], "x": 2, "y": 0, "demand": 1}),
            "outbound": pd.DataFrame({"warehouse": "X", "customer": ["a", "b"], "unit_cost": 1}),
        }
    )
    new = edited(case, ["warehouses[X,2].capacity=7", "outbound[X, b].unit_cost*3", "open warehouses[X]"])
    assert new.frames["warehouses"]["capacity"].tolist() == [4, 7] and new.forced("warehouses", "open").all()
    assert new.frames["outbound"]["unit_cost"].tolist() == [1, 3]
    with pytest.raises(wb.InputError, match=r"Write plants\[X\] or warehouses\[X\]"):
        edited(case, ["close X"])


def test_a_scenario_reports_what_opened_closed_and_moved_and_what_each_part_costs(line):
    study = wb.what_if(line, scenarios={"Flood": "close West", "Both": ["open East"]}, lose_sites=True, **QUICK)
    rows = study.scenarios.set_index("scenario")
    assert rows["objective"].to_dict() == {"base": 16, "Flood": 68, "Both": 66, "close West": 10}
    assert rows.loc["Flood", ["change", "opened", "closed", "moved"]].tolist() == [52, "East", "West", 3]
    assert study.changes("Flood")["change"].tolist() == ["opened", "closed", "moved", "moved", "moved"]
    assert sorted(study.components.query("scenario == 'Flood' and change != 0")["change"]) == [12, 40]
    assert study.tables["losses"][["id", "planned_exit", "unmet"]].to_numpy().tolist() == [["West", 68, 15]]
    assert study.solved("Flood").case.forced("depots", "closed").tolist() == [True, False]


def test_a_grid_is_a_full_cross_and_an_impossible_cell_is_a_row(line):
    study = wb.what_if(line, vary={"vehicle_cost": [0, 4]}, scale={"customers.demand": [1, 7]}, **QUICK)
    assert study.runs["status"].tolist() == ["feasible", "infeasible"] * 2
    assert study.tables["grid"]["hybrid"].dropna().tolist() == [16, 20]
    assert ["35" in reason for reason in study.scenarios["reason"].dropna()] == [True, True]


def test_an_impossible_base_does_not_hide_the_scenario_that_mends_it(line):
    study = wb.what_if(line.edit(vehicle_capacity=1), vary={"vehicle_capacity": [2, 30]}, lose_sites=True, **QUICK)
    assert (
        study.runs["objective"].tolist()[1] == 16
        and study.scenarios["reason"][0] in study.conclusion
        and figures(study)
    )
    with pytest.raises(wb.NoPlanError, match="proved"):
        wb.what_if(line.edit(vehicle_capacity=1), vary={"vehicle_capacity": [2]}, **QUICK)


def test_the_tornado_puts_the_widest_swing_first(line):
    tornado = wb.what_if(line, tornado=["distance_cost", "depots.fixed_cost"], swing=0.5, **QUICK).tables["tornado"]
    expected = [["depots.fixed_cost", -5, 5], ["distance_cost", -3, 3]]
    assert tornado[["input", "low_change", "high_change"]].to_numpy().tolist() == expected


def test_a_swing_past_a_columns_limit_is_a_row():
    case = edited(wb.load("classroom-suppliers"), ["suppliers.capacity*100"])
    case = case.edit({"suppliers": case.tables["suppliers"].assign(failure_rate=0.9)})
    runs = wb.what_if(case, "hs", tornado=["suppliers.failure_rate"], evaluations=100, workers=1).runs
    assert runs["status"].tolist() == ["feasible", "refused"] and "failure_rate" in runs["reason"][1]


def test_an_edit_that_changes_nothing_shows_no_effect_however_short_the_search():
    case = wb.load("malaysia-routes")
    study = wb.what_if(case, scale={"customers.demand": [1], "depots.capacity": [1, 2]}, evaluations=300, workers=1)
    assert study.scenarios[["change", "moved"]].iloc[1].tolist() == [0, 0]
    first, again = (run["objective"] for run in study.to_dict()["base_runs"])
    assert again < first  # with the same seed, so only the start differs


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_a_tornado_and_site_losses(model):
    study = wb.what_if(wb.generate(model), tornado=True, lose_sites=True, evaluations=200, workers=1)
    assert (
        len(study.records) == study.total and len(study.tables["losses"]) and "refused" not in set(study.runs["status"])
    )
    assert {"tornado", "losses", "components"} <= set(figures(study, scenario=study.runs["scenario"][0]))
    assert json.dumps(study.to_dict(), allow_nan=False)


def test_scenarios_with_ideals_of_their_own_are_compared_by_cost_and_time():
    study = wb.what_if(wb.load("classroom-factories"), scale={"customers.demand": [0.5]}, evaluations=200, workers=1)
    base, half = study.solved().figures, study.solved("customers.demand*0.5").figures
    row = study.scenarios.iloc[1]
    assert (row["change"], row["time_change"]) == (half["cost"] - base["cost"], half["time"] - base["time"])


def test_policies_are_compared_by_joint_profit():
    study = wb.what_if(wb.generate("supplier-selection"), vary={"policy": ["traditional"]}, **QUICK)
    joint = [study.solved(name).figures["joint_profit"] for name in ("base", "policy=traditional")]
    assert study.scenarios["change"][1] == pytest.approx(joint[1] - joint[0])


def test_cabreras_grid_is_laid_out_as_in_the_paper():
    case = wb.generate("inventory-location")
    study = wb.what_if(case, ["ea", "hs"], preset="cabrera", evaluations=30, workers=1)
    pages = grid_pages(study.tables["grid"], study.axes)
    assert list(pages) == [f"service_level = {level}" for level in (0.5, 0.75, 0.9, 0.975)]
    page = pages["service_level = 0.9"]
    assert page["warehouses.holding_cost"].tolist() == ["0.5", "0.75", "1", "1.25", "1.5", "average"]
    gaps = 100 * (page["ea"] / page[["ea", "hs"]].min(axis=1) - 1)[:5]
    assert page["ea_gap_percent"].tolist() == pytest.approx([*gaps, gaps.mean()], abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"vehicle_cots": [1]}}, "Did you mean 'vehicle_cost'"),
        ({"vary": {"vehicle_cost": [1, "dear"]}}, "vehicle_cost=dear is refused"),
        ({"vary": {"vehicle_cost": [1, 1.0]}}, "all differ"),
        ({"scale": {"customers.demnad": [2]}}, "Did you mean 'demand'"),
        ({"scale": {"customers.demand": [-1]}}, "0 or more"),
        ({"scale": {"customers.id": [2]}}, "not a number"),
        ({"scale": {"depots.unit_cost": [2]}}, "would change nothing"),
        ({"scenarios": "close Wets"}, "Did you mean 'West'"),
        ({"scenarios": "demand doubles"}, "not an edit"),
        ({"scenarios": {"base": "close West"}}, "is taken"),
    ],
)
def test_a_mistaken_edit_is_refused_before_any_run(line, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.what_if(line, **options)


def test_edits_take_percentages_and_the_names_that_the_map_shows():
    case = wb.load("poland-network")
    edits = [
        "demand +20%",
        "outbound rate -10 %",
        "close warsaw",
        "open Gdańsk (new)",
        "warehouses[Lublin].capacity +50%",
    ]
    same = ["customers.demand*1.2", "outbound_rate*0.9", "close W1", "open W6", "warehouses[W8].capacity*1.5"]
    plain, coded = edited(case, edits), edited(case, same)
    assert plain.settings == coded.settings != case.settings
    assert all(frame.equals(coded.frames[name]) for name, frame in plain.frames.items())
    assert edited(wb.load("spain-products"), ["demand -100%"]).frames["demand"]["quantity"].sum() == 0
    for edit, message in (("fixed cost +5%", "plants.fixed_cost or warehouses"), ("demand -120%", "more than 100%")):
        with pytest.raises(wb.InputError, match=message):
            edited(case, [edit])


def test_the_conclusion_names_a_site_that_closes_even_if_the_title_holds_a_longer_name(line):
    case = line.edit({"depots": line.tables["depots"].assign(name=["D1", "D12"])})
    study = wb.what_if(case, scenarios={"Build D12": ["close D1"]}, **QUICK)
    assert re.findall(r"D\d+", study.conclusion) == ["D12", "D12", "D1"]


def test_the_conclusion_leads_with_a_lost_site_by_name_and_gives_the_saving_as_a_share_of_today(line):
    depots = line.tables["depots"].assign(name=["Bristol", "Dover"], existing=["no", "yes"])
    study = wb.what_if(line.edit({"depots": depots}, currency="GBP"), tornado=["demand"], lose_sites=True, **QUICK)
    told = re.findall(r"Bristol|Dover|\d+(?:\.\d+)?", study.conclusion)
    assert told[:8] == ["Bristol", "15", "10", "68", "16", "52", "76.5", "68"]


def test_tables_for_people_have_the_names_that_the_conclusion_has(line):
    case = line.edit({"depots": line.tables["depots"].assign(name=["Bristol", "Dover"])})
    study = wb.what_if(case, scenarios="close West", **QUICK)
    for table in (study.in_words(study.scenarios), study.digest()["scenarios"]):
        assert table.iloc[1][["scenario", "opened", "closed"]].tolist() == ["Losing Bristol", "Dover", "Bristol"]
    assert study.changes("close West", named=True).iloc[2].tolist() == ["moved", "customers", "a", "Bristol", "Dover"]
    assert study.scenarios["opened"][1] == "East"


def test_todays_cost_is_given_for_each_scenario_and_a_note_says_that_it_moves(line):
    case = line.edit({"depots": line.tables["depots"].assign(existing=["no", "yes"])})
    study = wb.what_if(case, vary={"vehicle_cost": [10]}, **QUICK)
    assert study.scenarios["today"].tolist() == [68, 78]
    assert [re.findall(r"\d+", note) for note in study.notes if "oday" in note] == [["68", "78"]]


@pytest.mark.parametrize(
    "text", ["demand +7%", "close West", "depots[East].capacity=", "vehicle_cost=2", "depots[East].status="]
)
def test_an_edit_is_a_value_that_its_stored_text_gives_back(line, text):
    edit = parse(line, text)
    assert isinstance(edit, Edit) and parse(line, str(edit)) == edit
