"""Supplier selection: the formulas, the searches against brute force, and the two policies against each other."""

import csv
import itertools
import json

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench as wb
from workbench.core.errors import PlanError
from workbench.core.plan import Place, Plan
from workbench.models.supplier_selection.comparison import both_policies, profit_by_price
from workbench.models.supplier_selection.exact import GOODS_AT, PRICE_AT, Node, _load, new_relaxation, upper_bound
from workbench.models.supplier_selection.market import PRICE, no_supply, replenish
from workbench.models.supplier_selection.model import MODEL
from workbench.plots.panels import panels
from workbench.reading.finishing import editable_case

POLICIES = ("traditional", "vmi")
SEEDS = st.integers(0, 10**6)
SUPPLIER = {"id": "S", "price": 6, "unit_cost": 4, "capacity": 200, "failure_rate": 0.2}
SUPPLIER |= {"holding_cost": 2, "order_cost": 30, "delivery_cost": 10}
RETAILER = {"id": "R", "max_price": 20, "sensitivity": 10, "holding_cost": 4, "order_cost": 2}
ORDER = {"supplier": "S", "quantity": 125, "cycle": 0.5, "batches": 2}


def tiny(suppliers=({},), retailers=({},), **values):
    tables = {
        "suppliers": pd.DataFrame([SUPPLIER | row for row in suppliers]),
        "retailers": pd.DataFrame([RETAILER | row for row in retailers]),
    }
    return editable_case(MODEL, tables, {"holding_cost": 3, **values}, "tiny")


def varied(seed, policy="vmi", suppliers=5):
    """Cases with and without stock at the distributor, with several batches, and with retailers that drop out."""
    rng = np.random.default_rng(seed)
    sizes = {"suppliers": suppliers, "retailers": rng.choice([1, 4, 40]), "capacity_ratio": rng.choice([0.7, 3])}
    case = wb.generate(MODEL.id, seed=seed, **sizes)
    tables = case.tables
    tables["suppliers"]["order_cost"] *= rng.choice([1, 20])
    tables["retailers"]["max_price"] -= rng.choice([0, 150]) * rng.random(sizes["retailers"])
    return case.edit(tables, policy=policy, holding_cost=rng.choice([30, 100]))


def chosen(result):
    return set(result.plan["orders"]["supplier"])


@pytest.mark.parametrize(
    ("policy", "objective", "distributor", "suppliers"), [("traditional", 170, 170, 157.5), ("vmi", 327.5, 250, 77.5)]
)
def test_profits_match_a_hand_calculation(policy, objective, distributor, suppliers):
    # Revenue 1000, purchases 750, production 500, ordering 30, holding 62.5, deliveries 20, storage 3 × (50 − 10) / 2.
    worth = tiny(policy=policy).problem.evaluate(Plan({"price": 10, "orders": [ORDER]}))
    assert worth.objective == pytest.approx(objective)
    assert worth.figures == pytest.approx(
        {"distributor_profit": distributor, "suppliers_profit": suppliers, "joint_profit": 327.5}
        | {"retailers_stock_cost": 40, "demand": 100}
    )


@pytest.mark.parametrize(
    ("orders", "fault"),
    [
        ([{"quantity": 100}], "differ from the demand"),
        ([{"quantity": 250}], "over capacity"),
        ([{"quantity": -1}], "negative"),
        ([{"cycle": 0}], "cycle"),
        ([{"batches": 1.5}], "whole number"),
        ([{"supplier": "X"}], "unknown"),
        ([{"supplier": "shut"}], "closed"),
        ([{}, {}], "two orders"),
        ([{"quantity": 100}, {"supplier": "T", "quantity": 25, "cycle": 1}], "cycles differ"),
    ],
)
def test_the_evaluation_refuses_a_broken_plan(orders, fault):
    case = tiny([{}, {"id": "T"}, {"id": "shut", "status": "closed"}], policy="traditional")
    with pytest.raises(PlanError, match=fault):
        case.problem.evaluate(Plan({"price": 10, "orders": [ORDER | order for order in orders]}))


@pytest.mark.parametrize(
    ("change", "column"),
    [
        ({"suppliers": [{"failure_rate": 1}]}, "failure_rate"),
        ({"suppliers": [{"status": "open"}]}, "status"),
        ({"retailers": [{"holding_cost": 0}]}, "holding_cost"),
        ({"holding_cost": 0}, "holding_cost"),
        ({"policy": "both"}, "policy"),
    ],
)
def test_values_that_the_formulas_cannot_take_are_named(change, column):
    with pytest.raises(wb.CaseError, match=column):
        tiny(**change)


@pytest.mark.slow
@given(SEEDS)
def test_joint_profit_under_vmi_is_never_below_the_traditional(seed):
    traditional, vmi = (wb.solve(varied(seed, policy), evaluations=1000) for policy in POLICIES)
    assert vmi.figures["joint_profit"] >= traditional.figures["joint_profit"] - 1e-6
    assert traditional.objective == pytest.approx(traditional.figures["distributor_profit"])
    assert vmi.objective == pytest.approx(vmi.figures["joint_profit"])


@settings(max_examples=12)
@given(SEEDS, st.sampled_from(POLICIES), st.sampled_from(["hybrid", "hs"]))
def test_kernels_agree_with_the_plain_evaluation(seed, policy, algorithm):
    *_, last = wb.run(varied(seed, policy), algorithm, evaluations=200)
    assert last.best == pytest.approx(last.result().objective, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("policy", POLICIES)
def test_no_other_cycle_or_batches_would_do_better(seed, policy):
    result = wb.solve(varied(seed, policy), evaluations=500)
    orders = result.plan.records["orders"]
    for row, factor, step in itertools.product(range(len(orders)), (0.98, 1, 1.02), (-1, 0, 1)):
        changed = [dict(order) for order in orders]
        changed[row]["batches"] = max(1, orders[row]["batches"] + step)
        for order in changed[row : row + 1] if policy == "vmi" else changed:
            order["cycle"] *= factor
        worth = result.case.problem.evaluate(Plan({**result.plan.records, "orders": changed}))
        assert worth.objective <= result.objective + 1e-6
        if factor == 1:  # under the traditional policy too, as each supplier then looks after itself
            assert worth.figures["joint_profit"] <= result.figures["joint_profit"] + 1e-6


@pytest.mark.parametrize("policy", POLICIES)
def test_with_many_retailers_cycles_lengthen_until_the_distributor_holds_nothing(policy):
    case = wb.generate(MODEL.id, retailers=100, suppliers=5).edit(policy=policy)
    plan = wb.solve(case, evaluations=1000).plan
    assert plan["orders"].eval("good_units * cycle").sum() == pytest.approx(plan["sales"]["order_quantity"].sum())


@settings(max_examples=12)
@given(SEEDS, st.sampled_from(POLICIES))
def test_the_bound_of_a_box_holds_for_a_plan_inside_it(seed, policy):
    """If a bound were too low, `exact` could close the box that holds the optimum."""
    rng, market = np.random.default_rng(seed), varied(seed, policy).problem.market
    box, supply = new_relaxation(market), no_supply(market)
    for _ in range(20):
        price = supply.terms[PRICE] = rng.uniform(market.lowest, market.highest)
        order = rng.permutation(len(market.unit))
        before = np.cumsum(market.capacity[order]) - market.capacity[order]
        supply.goods[order] = np.clip(market.sales(price)[0] - before, 0, market.capacity[order])
        profit, width = replenish(market, supply, False), 10 ** rng.uniform(-4, 0)
        node = Node(
            None, PRICE_AT, price - width * (price - market.lowest), price + width * (market.highest - price) / 2
        )
        for column, goods in enumerate(supply.goods, GOODS_AT):
            node = Node(node, column, goods * (1 - width), goods * (1 + width))
        _load(market, box, node)
        assert upper_bound(market, box, -np.inf) >= profit - 1e-9 * abs(profit)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("policy", POLICIES)
def test_exact_finds_the_optimum_without_a_good_start_and_hybrid_matches_it(seed, policy, monkeypatch):
    case = varied(seed, policy, suppliers=8)
    monkeypatch.setattr("workbench.models.supplier_selection.exact.HEAD_START", 1)
    proved = wb.solve(case, "exact")
    assert proved.status == "optimal"
    assert wb.solve(case, evaluations=10_000).objective == pytest.approx(proved.objective, rel=1e-6)


@pytest.mark.parametrize("policy", POLICIES)
def test_exact_and_hybrid_agree_with_a_grid_over_price_cycle_and_batches(policy):
    """The grid is costed from the formulas and the numbers of `tiny`, with none of the model's code."""
    price, cycle, batches = np.ix_(np.linspace(8, 19, 551), np.geomspace(0.05, 2, 400), np.arange(1, 6))
    demand = 10 * (20 - price)
    quantity = demand / 0.8
    stock_cost = 10 / cycle + 3 * np.maximum(0, demand * cycle - np.sqrt(demand)) / 2
    own_cost = 4 * quantity + 30 / (batches * cycle) + 2 * (batches - 1) * quantity * cycle / 2
    best = (price * demand - stock_cost - (own_cost if policy == "vmi" else 6 * quantity)).max()
    for algorithm in ("exact", "hybrid"):
        assert best - 1e-6 <= wb.solve(tiny(policy=policy), algorithm, evaluations=1000).objective <= best * 1.0001


def test_exact_stopped_early_has_a_true_bound_and_claims_no_proof():
    case = wb.generate(MODEL.id, retailers=30, suppliers=40)
    early = next(step for step in wb.run(case, "exact", every=0) if step.best).result()
    assert early.status == "feasible"
    assert early.bound >= wb.solve(case, evaluations=5000).objective


def test_reference_cases_are_reached_proved_and_refereed(reference, referee):
    with (reference("cases", "best_known.csv")).open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith(MODEL.id)]
    assert rows
    for row in rows:
        path, policy = reference("cases", row["file"]), row["settings"].partition("=")[2] or "vmi"
        case = wb.load(path, policy=policy)
        found, proved = wb.solve(case, evaluations=5000), wb.solve(case, "exact")
        assert [found.objective, proved.bound] == pytest.approx([float(row["best_known"])] * 2, rel=1e-6)
        referee(path, found, f"policy={policy}")


@pytest.mark.parametrize("algorithm", [algorithm.id for algorithm in MODEL.algorithms])
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"retailers": [{"max_price": 4}]}, "no price is profitable"),
        ({"suppliers": [{"delivery_cost": 1e6}]}, "does not cover deliveries"),
        ({"suppliers": [{"status": "closed"}]}, "closed"),
        ({"retailers": [{"sensitivity": 0}]}, "no demand"),
    ],
)
def test_where_no_price_pays_every_algorithm_buys_nothing(algorithm, policy, change, words):
    result = wb.solve(tiny(**change, policy=policy), algorithm, evaluations=50)
    assert (result.objective, result.figures["demand"], chosen(result)) == (0, 0, set())
    assert result.notes[0].startswith("Buy nothing") and words in result.notes[0]
    assert algorithm != "exact" or result.status == "optimal"


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    "change",
    [
        {"suppliers": [{"capacity": None}]},
        {"suppliers": [{"capacity": 1e-3, "delivery_cost": 0, "order_cost": 0}]},
        {"suppliers": [{"delivery_cost": 0}], "retailers": [{"order_cost": 0}]},
        {"suppliers": [{"holding_cost": 0}]},
        {"suppliers": [{"capacity": 1e14}], "retailers": [{"sensitivity": 1e12}]},
        {"suppliers": [{"capacity": 0}, {"id": "R"}], "retailers": [{}, {"id": "idle", "max_price": 1}]},
    ],
)
def test_edge_cases_give_a_finite_profitable_plan_and_panels(policy, change):
    result = wb.solve(tiny(**change, policy=policy), evaluations=500)
    assert result.objective > 0
    json.dumps(result.to_dict(), allow_nan=False)
    assert len(panels(MODEL.id)[2].draw(result)) == 4


def test_free_storage_at_a_supplier_is_explained():
    assert "batches" in wb.solve(tiny([{"holding_cost": 0}]), evaluations=50).notes[0]


def test_the_papers_repair_rescales_and_its_penalty_outweighs_profit():
    encoding = tiny([{"capacity": 100}, {"id": "T", "failure_rate": 0.5}], policy="traditional").problem.encoding()
    vector = np.array([14, 1, 1, 25, 20, 0.5])  # price, chosen, quantities, cycle: 30 good units for a demand of 60
    score, feasible = encoding.evaluate(vector)
    assert feasible and score < 0 and vector[3:5] == pytest.approx([50, 40])
    score, feasible = encoding.evaluate(np.array([11, 1, 0, 25, 20, 0.5]))
    assert not feasible and score > 0


def test_hs_has_the_papers_defaults_and_each_bandwidth_moves_its_own_genes():
    case = tiny()
    defaults = {"hmcr": 0.6, "par": 0.9, "hms": 300, "bandwidth": 0.02, "bandwidth2": 0.2}
    assert wb.solve(case, "hs", evaluations=50).parameters == defaults
    steps = wb.run(case, "hs", evaluations=5, every=0, hms=1, hmcr=1, par=1, bandwidth=1e-9, bandwidth2=0.3)
    step = next(progress.step for progress in steps if progress.step)
    moved = dict(zip(case.problem.encoding().names, abs(step.played - step.worst), strict=True))
    assert max(moved["price"], moved["quantity S"]) < 1e-6 < min(moved["chosen S"], moved["cycle S"])


def test_hybrid_adopts_a_start_and_repairs_one_from_an_edited_case():
    case = wb.generate(MODEL.id, suppliers=30)
    best = wb.solve(case, evaluations=3000)
    assert wb.solve(case, evaluations=1, start=best.plan).objective == pytest.approx(best.objective)
    gone, shut = sorted(chosen(best))[:2]
    table = case.tables["suppliers"].query("id != @gone")
    edited = case.edit({"suppliers": table.assign(status=np.where(table["id"] == shut, "closed", ""))})
    mended = wb.solve(edited, evaluations=1, start=best.plan)
    assert mended.objective > 0 and not {gone, shut} & chosen(mended)


def test_the_network_runs_through_the_distributor():
    network = tiny().problem.network(Plan({"price": 10, "orders": [ORDER]}))
    supplier, hub, retailer = Place("suppliers", "S"), Place("distributor", "Distributor"), Place("retailers", "R")
    assert network.sites == {supplier: (125, 200)}
    assert [(link.path, link.quantity) for link in network.links] == [((supplier, hub), 125), ((hub, retailer), 100)]


def test_vmi_changes_the_suppliers_on_one_sample_and_not_on_the_papers():
    weak = wb.solve(wb.load("classroom-suppliers"), "hs", evaluations=50)
    before, after = map(chosen, both_policies(weak).values())
    assert before - after and after - before
    paper = both_policies(wb.solve(wb.load("sohrabi-suppliers"), evaluations=50))
    assert [len(chosen(run)) for run in paper.values()] == [7, 7]


@pytest.mark.parametrize("policy", POLICIES)
def test_profit_against_price_peaks_at_the_best_plan(policy):
    best = wb.solve(wb.load("classroom-suppliers", policy=policy), "exact")
    curve = profit_by_price(best)
    others = curve[curve["price"] != best.plan["price"]]
    assert 0.99 * best.objective < others["profit"].max() <= best.objective
    assert np.isfinite(curve["profit"]).all() and curve["profit"].iloc[-1] == 0


def test_the_saw_teeth_average_to_the_stock_that_is_charged():
    """The chart of stock over time agrees with the holding costs in the breakdown."""
    result = wb.solve(tiny([{"holding_cost": 0.5}]), evaluations=300)
    _, suppliers, delivered, retail = panels(MODEL.id)[2].draw(result)
    batches = result.plan.records["orders"][0]["batches"]
    assert batches > 1
    assert -0.5 * np.mean(suppliers.data[0].y[:batches]) == pytest.approx(result.breakdown["supplier_holding"])
    stock = np.mean(delivered.data[0].y) - np.mean(retail.data[0].y)
    assert -3 * stock == pytest.approx(result.breakdown["distributor_holding"])


@pytest.mark.parametrize("max_price", [20, 6, 4])  # both policies buy, VMI alone does, neither does
def test_panels_keep_names_as_text_and_say_when_nothing_is_bought(max_price):
    case = tiny([{"name": "<b>x</b>", "capacity": None}], [{"max_price": max_price, "sensitivity": 1e5}])
    items = [item for panel in panels(MODEL.id) for item in panel.draw(wb.solve(case, evaluations=100))]
    assert not any("<b>" in str(item.to_dict()) for item in items if isinstance(item, go.Figure))
    assert ("Buy nothing" in items[0]) == (max_price < 20)
