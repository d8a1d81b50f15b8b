"""The answer to a planner's question."""

import re
from collections import deque
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.core.plan import Place
from workbench.models import MODELS, get_model
from workbench.studies.planning import summary
from workbench.studies.planning.advice import Effort, advise, count_table, forcing_sentence, humps, sets_table
from workbench.studies.planning.question import Question, control_edits, controls, count_setting
from workbench.studies.scenarios.edits import forcing

WITH_SITES = [model for model in MODELS if count_setting(get_model(model))]
TOWNS = {"Ayr": 0, "Bath": 3, "Crewe": 7, "Derby": 12, "Ely": 20}
RENT = 5


@pytest.fixture(scope="module")
def road():
    """Five towns on a road, each with a demand of 1 and a candidate plant. Ayr and Bath are open today."""
    places = pd.DataFrame({"name": list(TOWNS), "x": list(TOWNS.values()), "y": 0})
    plants = places.assign(id=[f"P{i}" for i in range(5)], fixed_cost=RENT, existing=["yes"] * 2 + ["no"] * 3)
    customers = places.assign(id=[f"C{i}" for i in range(5)], demand=[1, 1.3, 1.7, 2.1, 1.1])
    return wb.load({"plants": plants, "customers": customers}, model="network-design", outbound_rate=1, currency="EUR")


def by_hand(case, sites):
    demand = dict(zip(TOWNS.values(), case.numbers("customers", "demand"), strict=True))
    return RENT * len(sites) + sum(units * min(abs(x - TOWNS[site]) for site in sites) for x, units in demand.items())


def figures_in(sentence):
    return [float(number) for number in re.findall(r"\d+(?:\.\d+)?", sentence)]


def answered(question, proof_seconds=0, evaluations=400):
    return deque(advise(question, Effort(Budget(None, evaluations), proof_seconds)), maxlen=1)[0]


def test_the_sets_and_the_counts_are_the_cheapest_of_all(road):
    every = sorted((by_hand(road, sites), sites) for size in range(1, 6) for sites in combinations(TOWNS, size))
    advice = answered(Question(road))
    assert [plan.objective for plan in (advice.best, *advice.others)] == pytest.approx([c for c, _ in every[:5]])
    least = {size: min(cost for cost, sites in every if len(sites) == size) for size in range(1, 6)}
    assert count_table(advice).set_index("sites")["objective"].to_dict() == pytest.approx(least)
    assert sets_table(advice)["extra_cost (EUR)"].tolist() == pytest.approx([c - every[0][0] for c, _ in every[:5]])


def test_without_a_budget_the_plan_is_that_of_solve_and_the_further_searches_are_limited(road):
    advice = deque(advise(Question(road), Effort(Budget(), 0)), maxlen=1)[0]
    assert advice.best.objective == wb.solve(road).objective and not advice.best.request.budget
    assert len(advice.others) == 4 and all(plan.request.budget.time_limit for plan in advice.others)


def test_only_a_number_of_sites_that_stands_out_gets_a_second_look():
    assert humps({1: None, 2: 90, 3: 60, 4: 50, 5: 55}) == []
    assert humps({5: 45, 2: 90, 3: 50, 4: 60, 6: None, 7: 52, 8: None}) == [6, 4]


def test_the_sentence_gives_the_sites_the_cost_the_saving_and_the_proof(road):
    advice = answered(Question(road, control_edits(road, {"sites": 3})), proof_seconds=120)
    cost, today = by_hand(road, ["Bath", "Derby", "Ely"]), by_hand(road, ["Ayr", "Bath"])
    sentence = summary.recommendation(advice.best)
    assert advice.best.status == "optimal" and list(summary.open_sites(advice.best).values()) == [
        "Bath",
        "Derby",
        "Ely",
    ]
    assert figures_in(sentence) == pytest.approx([3, cost, today - cost, 100 * (1 - cost / today), today], abs=0.05)
    assert re.findall("|".join(TOWNS), summary.detail_sentences(advice.best)[0]) == ["Derby", "Ely", "Ayr"]
    assert {len(summary.open_sites(plan)) for plan in advice.others} == {3}


def test_a_forced_site_is_obeyed_by_every_plan_and_has_its_price(road):
    question = Question(road, statuses=(forcing(Place("plants", "P4"), "closed"),))
    advice = answered(question)
    assert not any("P4" in summary.open_sites(plan) for plan in (advice.best, *advice.others))
    assert max(advice.by_count) == 4 and advice.best.bound <= advice.best.objective
    assert figures_in(forcing_sentence(question, advice))[0] == pytest.approx(1.1 * 8 - RENT)


def test_unmet_demand_is_not_within_any_distance(road):
    result = wb.solve(road.edit(sites=1, max_distance=5, unmet_cost=100), evaluations=200)
    assert list(summary.open_sites(result).values()) == ["Crewe"]
    assert [summary.share_within(result, reach) for reach in (4, 99)] == pytest.approx([3 / 7.2, 5.1 / 7.2])
    assert 2.1 in figures_in(summary.cost_sentence(result))


@pytest.mark.parametrize("model", WITH_SITES)
def test_every_model_with_sites_gets_a_whole_answer(model, monkeypatch):
    monkeypatch.setattr("workbench.studies.planning.advice.MOST_PARTS", 2)
    monkeypatch.setattr("workbench.studies.planning.advice.COUNTS", 2)
    case = wb.generate(model, customers=8)
    advice = answered(Question(case), evaluations=100)
    distance, quantity = summary.deliveries(advice.best)
    known = advice.best.figures.get("mean_distance", np.inf)
    assert np.average(distance, weights=quantity) == pytest.approx(known)
    assert len(advice.by_count) > 1 and len(sets_table(advice)) == 1 + len(advice.others)
    assert all(plan.objective >= advice.best.objective * (1 - 1e-6) for plan in advice.others)


@pytest.mark.parametrize(
    "name", ["england-fleet", "spain-products", "chile-inventory", "france-greenfield", "iran-factories"]
)
def test_each_control_changes_the_case_and_none_does_at_rest(name):
    case = wb.load(name)
    assert Question(case, control_edits(case, {})).asked is case
    for control in controls(case):
        asked = Question(case, control_edits(case, {control.name: (control.default or 2) + 1})).asked
        same = all(frame.equals(asked.frames[table]) for table, frame in case.frames.items())
        assert not same or asked.settings != case.settings, control.name
