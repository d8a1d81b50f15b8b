"""A plan as a decision: its report, the report of a plan and its studies, and the cases that check it."""

from html import unescape

import pandas as pd
import pytest

import workbench as wb
from workbench.plots import decision
from workbench.studies.planning.advice import runner_up
from workbench.studies.planning.summary import open_sites

ROUTES = {"deliveries": 10, "vehicle_capacity": 20, "distance_cost": 2}
STOCK = {"horizon": 50, "variation": 0.5, "holding_cost": 0, "order_cost": 0, "lead_time": 1}


@pytest.fixture(scope="module")
def result():
    """Far serves the customer today for 900, Near could for 500, and New would for 100. Each has a rent of 100."""
    sites = {"id": ["New", "Near", "Far"], "x": [1, 5, 9], "y": 0, "fixed_cost": 100, "existing": ["no", "yes", "yes"]}
    sites |= {"opening_cost": 800, "closing_cost": 50}
    customers = {"id": ["C"], "x": 0, "y": 0, "demand": 100, "current_site": "Far"}
    tables = {"warehouses": pd.DataFrame(sites), "customers": pd.DataFrame(customers)}
    return wb.solve(wb.load(tables, model="network-design", outbound_rate=1, years=5, currency="EUR"), evaluations=200)


def test_the_decision_goes_from_today_to_the_plan(result):
    assert list(decision.key_figures(result).values()) == ["200 EUR", "900 EUR", "900 EUR", "1.0 years", "3,600 EUR"]
    (split, waterfall), (service,), (sites,) = decision.sections(result).values()
    assert "400 EUR" in split and "500 EUR" in split
    assert list(waterfall.data[0].x) == [1100, -100, -800, 0]
    assert service.iloc[0, 1:].tolist() == ["9", "1"]
    assert dict(sites[["site", "decision"]].to_numpy()) == {"New": "open", "Near": "close", "Far": "close"}


def test_the_runner_up_pays_its_own_one_off_costs(result):
    other = runner_up(result)
    assert list(open_sites(other)) == ["Near"] and other.objective == pytest.approx(600 + 50 / 5)


def test_one_report_holds_a_plan_and_its_studies_under_a_title(result, here):
    study = wb.what_if(result.case, scenarios={"Boom": ["demand +5%"]}, evaluations=50, workers=1)
    page = unescape(wb.save([result, study], "board.html", title="<b>Our network").read_text(encoding="utf-8"))
    marks = ["<h1><b>Our network", "Payback", "<h3>Today", study.conclusion, "<h2>Assumptions", "<h2>Search"]
    assert sorted(marks, key=page.index) == marks
    for value, path, title in [
        ([result], "a.xlsx", ""),
        (result, "a.json", "T"),
        ([], "a.html", ""),
        ([3], "a.html", ""),
    ]:
        with pytest.raises(wb.InputError):
            wb.save(value, path, title=title)


@pytest.mark.parametrize(
    ("model", "needs", "cost"), [("location-routing", ROUTES, 14), ("inventory-location", STOCK, 200)]
)
def test_a_network_leads_to_routes_and_stock_and_asks_for_what_they_need(result, model, needs, cost):
    with pytest.raises(wb.CaseError) as caught:
        wb.next_case(result, model)
    assert {finding.column for finding in caught.value.findings} == set(needs)
    assert wb.solve(wb.next_case(result, model, **needs), "hs", evaluations=50).objective == pytest.approx(cost)


@pytest.mark.parametrize("lanes", [False, True])
def test_without_stock_costs_the_next_case_costs_what_the_warehouses_did(lanes):
    case = wb.generate("network-design", customers=12, warehouses=4, plants=2)
    tables = {"warehouses": case.tables["warehouses"].drop(columns="capacity")}
    if lanes:
        pairs = pd.MultiIndex.from_product([sorted(set(case.ids("warehouses"))), case.ids("customers")])
        tables["outbound"] = pairs.to_frame(False, ["warehouse", "customer"]).assign(unit_cost=range(len(pairs)))
    result = wb.solve(case.edit(tables, sites=1), evaluations=200)
    stock = wb.solve(wb.next_case(result, "inventory-location", **STOCK), "hs", evaluations=50)
    plants = result.breakdown["plant_fixed"] + result.breakdown["production"]
    assert stock.objective == pytest.approx(result.objective - plants)


def test_a_customer_that_the_plan_splits_still_fits_in_the_next_case(result):
    sites = result.case.tables["warehouses"].assign(capacity=60)
    split = wb.solve(result.case.edit({"warehouses": sites}), evaluations=200)
    assert wb.next_case(split, **ROUTES).tables["depots"]["capacity"].tolist() == pytest.approx([10, 6])


def test_the_command_asks_before_it_solves_and_then_saves_both(result, cli, here):
    command = ["solve", wb.save(result.case, "ours.xlsx"), "--evaluations", 50, "--next-case", "routes.xlsx"]
    refused = cli(*command)
    assert refused.exit_code == 2 and all(f"--next {name}=" in refused.stderr for name in ROUTES)
    needs = [word for name, value in ROUTES.items() for word in ("--next", f"{name}={value}")]
    assert cli(*command, *needs, "--output", "plan.html", "--title", "For the board").exit_code == 0
    assert wb.load("routes.xlsx").ids("depots") == ["New"]
    assert "<h1>For the board" in (here / "plan.html").read_text(encoding="utf-8")
