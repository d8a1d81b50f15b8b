"""The planners' rules in network design: against brute force, in the reader, and in impossible cases."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from tests.models import network_brute_force as brute
from tests.models.facts import places, states
from workbench.core.errors import PlanError
from workbench.core.plan import Plan
from workbench.core.run.work import finished
from workbench.models.network_design.arrays import at
from workbench.models.network_design.linear.flows import FlowProgram, make_cut
from workbench.models.network_design.linear.formulation import Formulation
from workbench.plots.panels import panels
from workbench.studies.scenarios.edits import edited
from workbench.ui.live.controls import edited_case

MODEL = "network-design"


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def load(tables, **settings):
    return wb.load({name: frame for name, frame in tables.items() if frame is not None}, model=MODEL, **settings)


def random_case(seed):
    tables, settings = brute.random_case(seed)
    return load(brute.frames(tables), **settings)


def objective(case, algorithm):
    """A plan that needs a lane marked as no road is as good as none."""
    try:
        result = wb.solve(case, algorithm, evaluations={"hybrid": 150, "hs": 600}.get(algorithm))
    except wb.NoPlanError as error:
        assert error.proved
        return math.inf
    if result.objective > 1e9:
        return math.inf
    assert algorithm != "exact" or result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 50))])
def test_hybrid_exact_and_hs_match_brute_force_under_random_rules(seed):
    case, best = random_case(seed), brute.optimum(*brute.random_case(seed))
    for algorithm in ("hybrid", "hs", *["exact"] * (seed > 3)):
        assert objective(case, algorithm) == pytest.approx(best, rel=1e-6), algorithm
    if best < math.inf:  # exact starts from hybrid's plan, which would hide a program that rules out the optimum
        solver = Formulation(case.problem.arcs).program.highs(ceiling=2 * best)
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.run()
        assert solver.getInfo().objective_function_value == pytest.approx(best, rel=1e-6)


def test_the_random_cases_hold_every_rule():
    cases = [brute.random_case(seed) for seed in range(50)]
    seen = {name for tables, settings in cases for name in (*tables, *settings)}
    seen |= {(name, column) for tables, _ in cases for name, frame in brute.frames(tables).items() for column in frame}
    lanes = {(name, column) for name in ("transfers", "outbound") for column in ("mode", "capacity", "product")}
    others = (
        "sites min_sites max_sites max_distance unmet_cost single_source coverage_share direct_rate production periods"
    )
    assert seen >= {*lanes, *others.split(), ("plants", "min_load"), ("warehouses", "min_load")}


@pytest.mark.parametrize("seed", range(12))
def test_a_cut_is_exact_where_it_was_made_and_never_too_high_elsewhere(seed):
    problem, rng = random_case(seed).problem, np.random.default_rng(seed)
    sites, program = problem.sites, FlowProgram(problem.arcs)
    choices = rng.integers(sites.lowest, sites.highest + 1, (10, len(sites.places)))
    solved = [finished(program.solve(levels)) for levels in (sites.largest, *choices)]
    for result, margin in zip(solved, np.resize([0.0, 1.0], len(solved)), strict=True):
        cut = make_cut(program.graph, result.levels, result.duals, margin)
        if result.cost < math.inf:
            assert at(cut, result.levels).sum() == pytest.approx(result.score, rel=1e-6)
        assert all(at(cut, other.levels).sum() <= other.cost * (1 + 1e-6) for other in solved)


def rich(settings=(), **changes):
    """Goods go from P to the hub H, on by rail and road to W, and to x; y is served past them."""
    tables = {
        "plants": table("id x y capacity fixed_cost", ("P", 0, 0, 100, 10)),
        "warehouses": table("id x y capacity fixed_cost min_load", ("H", 3, 0, 50, 5, 2), ("W", 6, 0, 50, 7, None)),
        "customers": table("id x y", ("x", 6, 4), ("y", 0, 8)),
        "demand": table(
            "customer product period quantity", ("x", "a", "low", 2), ("x", "a", "high", 5), ("y", "b", "high", 3)
        ),
        "products": table("id size", ("a", 2), ("b", 1)),
        "periods": table("id weight", ("low", 3), ("high", 1)),
        "production": table("plant product unit_cost capacity", ("P", "a", 1, 6), ("P", "b", 2, None)),
        "inbound": table("plant warehouse unit_cost", ("P", "H", 1)),
        "transfers": table("from to mode unit_cost capacity", ("H", "W", "rail", 1, 6), ("H", "W", "road", 3, None)),
        "outbound": table("warehouse customer product unit_cost", ("W", "x", None, 9), ("W", "x", "a", 1)),
        "direct": table("plant customer unit_cost", ("P", "y", 4)),
    }
    return load(tables | changes, **dict(settings))


def test_the_plan_and_its_costs_match_a_case_worked_by_hand():
    result = wb.solve(rich({"coverage_distance": 5}), evaluations=20)
    assert result.breakdown == {
        "plant_fixed": 10,
        "production": 17,
        "inbound_transport": 22,
        "direct_transport": 12,
        "warehouse_fixed": 12,
        "handling": 0,
        "transfer_transport": 30,
        "outbound_transport": 11,
    }
    transfers = result.plan["transfers"].set_index(["period", "mode"])
    assert transfers["quantity"].to_dict() == {("low", "rail"): 2, ("high", "rail"): 3, ("high", "road"): 2}
    assert (transfers["cost"].sum(), result.plan["warehouses"]["load"].tolist()) == (30, [10, 10])
    assert result.figures == pytest.approx({"mean_distance": 68 / 14, "longest_distance": 8, "share_within": 22 / 25})


@pytest.mark.parametrize(
    ("settings", "changes", "facts"),
    [
        (
            {},
            {"transfers": table("from to mode unit_cost capacity", ("H", "W", "rail", 1, 5))},
            "H W capacity",
        ),
        ({}, {"transfers": table("from to mode unit_cost", ("H", "W", "rail", 1))}, "H W lane"),
        ({}, {"production": table("plant product capacity", ("P", "a", 4), ("P", "b", 9))}, "P product"),
        ({}, {"production": table("plant product", ("P", "a"))}, "P product"),
        ({}, {"warehouses": table("id x y min_load", ("H", 3, 0, 5), ("W", 6, 0, 0))}, "H min_load"),
        ({"max_distance": 7}, {}, "y max_distance"),
        ({"max_sites": 1}, {}, "warehouses 1"),
        ({"coverage_distance": 5, "coverage_share": 0.9}, {}, "coverage_share"),
    ],
)
def test_the_recheck_finds_each_broken_rule(settings, changes, facts):
    plan = wb.solve(rich(), evaluations=5).plan
    with pytest.raises(PlanError) as refusal:
        rich(settings, **changes).problem.evaluate(plan)
    assert states(refusal.value, facts)


def pair(*demands, sites=(("A", 0, 10), ("B", 10, 10)), extra=(), **settings):
    """Warehouses and customers on a line. Each demand is a place and a quantity."""
    warehouses = table("id x capacity", *sites).assign(y=0, fixed_cost=1, **dict(extra))
    customers = table("x demand", *demands).assign(y=0, id=list("uvw"[: len(demands)]))
    return load({"warehouses": warehouses, "customers": customers}, outbound_rate=1, **settings)


def test_the_recheck_finds_a_second_source_and_goods_left_behind():
    split = wb.solve(pair((1, 12)), evaluations=20).plan
    with pytest.raises(PlanError, match=r"\bu\b"):
        pair((1, 12), single_source="yes").problem.evaluate(split)
    records = wb.solve(rich(), evaluations=5).plan.records
    records["inbound"][0]["quantity"] += 0.5
    with pytest.raises(PlanError, match=r"\bH\b"):
        rich().problem.evaluate(Plan(records))


@pytest.mark.parametrize(
    ("case", "facts"),
    [
        (lambda: pair((1, 8), (9, 8), max_sites=1), "1 10 16 2"),
        (lambda: pair((1, 12), single_source="yes"), "u 12 2"),
        (lambda: pair((1, 6), (2, 7), (9, 7), single_source="yes"), "single_source unmet_cost u"),
        (lambda: pair((1, 6), (5, 4), coverage_distance=2, coverage_share=0.7), "coverage_share 0.6"),
        (
            lambda: pair(
                (1, 3), (9, 2), coverage_distance=2, coverage_share=0.9, sites=(("A", 0, 9), ("B", 9, 9))
            ).edit(max_sites=1),
            "2 warehouses coverage_share 0.6",
        ),
        (lambda: pair((1, 7), extra={"min_load": [9, 0], "status": ["open", None]}), "min_load A 2"),
        (lambda: pair((1, 7), extra={"min_load": 5}, min_sites=2), "1 warehouses min_load"),
        (lambda: rich(production=table("plant product", ("P", "a"))), "y b high 3 production"),
        (
            lambda: rich(transfers=table("from to unit_cost capacity", ("H", "W", 1, 6))),
            "x high 10 4 H W",
        ),
    ],
)
def test_an_impossible_case_names_the_rule_to_relax_and_by_how_much(case, facts):
    with pytest.raises(wb.NoPlanError) as refusal:
        wb.solve(case())
    assert refusal.value.proved and states(refusal.value, facts)


@pytest.mark.parametrize(
    ("settings", "changes", "place"),
    [
        ({"coverage_share": 0.5}, {}, ("settings", "coverage_share")),
        (
            {},
            {"warehouses": table("id x y capacity min_load", ("H", 3, 0, 5, 6), ("W", 6, 0, 9, 0))},
            ("warehouses", "min_load"),
        ),
        ({}, {"production": table("plant product", ("P", "a"), ("P", "c"))}, ("production", "product")),
        (
            {},
            {"demand": table("customer period quantity", ("x", "low", 1), ("y", None, 1))},
            ("demand", "period"),
        ),
        ({}, {"transfers": table("from to unit_cost", ("H", "H", 1))}, ("transfers", "to")),
        ({}, {"direct": table("plant customer unit_cost", ("P", "y", 4), ("P", "y", 5))}, ("direct", "plant")),
    ],
)
def test_rules_that_cannot_hold_are_mistakes_with_a_remedy(settings, changes, place):
    with pytest.raises(wb.CaseError) as refusal:
        rich(settings, **changes)
    assert place in {(table, column) for table, _, column in places(refusal.value)}


def test_the_number_of_sites_reach_and_unmet_demand_keep_the_fast_path():
    case = pair((1, 8), (5, 3), (9, 4), sites=(("A", 0, 9), ("B", 10, 9)), max_sites=1, max_distance=4, unmet_cost=6)
    result = wb.solve(case, evaluations=100)
    assert case.problem.is_transshipment and result.objective == 1 + 8 + 6 * 7
    assert result.plan["unmet"].values.tolist() == [["v", 3], ["w", 4]]


@pytest.mark.parametrize("algorithm", ["hybrid", "hs", pytest.param("exact", marks=pytest.mark.slow)])
def test_a_huge_unmet_cost_changes_no_plan(algorithm):
    result = wb.solve(pair((4.9, 8), (5.2, 8), unmet_cost=1e17), algorithm, evaluations=100)
    assert result.objective == pytest.approx(2 + 8 * 4.9 + 8 * 4.8, rel=1e-9)


@pytest.mark.parametrize(("goods", "money"), [(1e-6, 1e-5), (1e8, 1e6)])
def test_units_do_not_change_a_plan_from_the_linear_program(goods, money):
    factors = dict.fromkeys(("quantity", "capacity", "min_load"), goods) | {
        "unit_cost": money,
        "fixed_cost": goods * money,
    }
    scaled = {
        name: frame.assign(**{column: frame[column] * factors[column] for column in frame if column in factors})
        for name, frame in rich().tables.items()
    }
    result = wb.solve(rich({"single_source": "yes"}, **scaled), evaluations=10)
    assert result.objective == pytest.approx(114 * goods * money, rel=1e-9, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"unmet_cost": 400}])
def test_single_sourcing_makes_room_for_a_customer_that_split_flows_would_share(settings):
    """Madrid needs more than the level that is best for split flows. The value is the best known."""
    case = wb.load("spain-products", single_source="yes", **settings)
    assert min(step.best or math.inf for step in wb.run(case, evaluations=80) if not step.done) < 1.006 * 16_233_112


def test_outbound_rows_from_plants_and_a_customer_row_for_each_product_are_understood():
    plants, customers = table("id capacity", ("P", 9)), table("id demand", ("x", 2), ("y", 3))
    for start in ("plant", "from"):
        alone = load(
            {
                "plants": plants,
                "customers": customers,
                "outbound": table(f"{start} customer unit_cost", ("P", "x", 1), ("P", "y", 2)),
            }
        )
        assert list(wb.solve(alone, evaluations=5).plan) == ["plants", "direct"]
    mixed = rich(direct=None, outbound=table("from to unit_cost", ("W", "x", 1), ("P", "y", 4)))
    assert mixed.tables["direct"].values.tolist() == [["P", "y", 4]] and len(mixed.tables["outbound"]) == 1
    rows = ("x", 6, 4, "a", "low", 2), ("x", None, None, "a", "high", 5), ("y", 0, 8, "b", "high", 3)
    long = rich(demand=None, customers=table("id x y Product Period demand", *rows))
    assert all(long.tables[name].equals(rich().tables[name]) for name in ("demand", "customers"))


def test_a_sheet_of_the_same_name_that_means_something_else_is_refused():
    tables = pair((1, 2)).tables | {"products": table("id price", ("a", 1)), "transfers": table("note", ("none yet",))}
    with pytest.raises(wb.CaseError) as refusal:
        load(tables, outbound_rate=1)
    assert {finding.table for finding in refusal.value.findings} == {"products", "transfers"}


@pytest.mark.parametrize("suffix", ["xlsx", "zip"])
def test_a_case_with_every_table_saves_and_loads(tmp_path, suffix):
    case = rich({"single_source": "yes"})
    again = wb.load(wb.save(case, tmp_path / f"case.{suffix}"))
    assert again.settings == case.settings and not again.warnings
    assert all(again.tables[name].equals(frame) for name, frame in case.tables.items())


def test_edits_and_the_slider_on_demand_scale_the_table_of_demand():
    for changed in (edited(rich(), ["customers.demand*0.5"]), edited_case(rich(), {"demand": 0.5})):
        assert changed.tables["demand"]["quantity"].tolist() == [1, 2.5, 1.5]


def test_panels_and_exports_show_every_kind_of_flow(tmp_path):
    result = wb.solve(rich({"unmet_cost": 50}, direct=None), evaluations=20)
    (_, sankey, _, goods), _ = (panel.draw(result) for panel in panels(MODEL))
    names, link = sankey.data[0].node.label, sankey.data[0].link
    bands = {(names[a], names[b]): value for a, b, value in zip(link.source, link.target, link.value, strict=True)}
    assert bands == {("P", "H"): 11, ("H", "W"): 11, ("W", "x"): 11, ("Unmet", "y"): 3}
    assert goods["unmet"].tolist() == [0, 0, 3]
    for suffix in ("xlsx", "json"):
        wb.save(result, tmp_path / f"plan.{suffix}")
    assert json.loads((tmp_path / "plan.json").read_text())["plan"]["transfers"][0]["mode"] == "rail"
    assert {"transfers", "unmet"} <= set(pd.ExcelFile(tmp_path / "plan.xlsx", engine="calamine").sheet_names)


@pytest.mark.slow
def test_hybrid_reaches_the_proven_optima_of_the_reference_cases(reference, referee):
    rows = pd.read_csv(reference("planning/best_known.csv")).fillna("")
    for path, settings, best, _ in rows[rows["file"].str.contains("network") & rows["proven_optimal"]].values:
        case = wb.load(reference("planning", path), **dict(item.split("=") for item in settings.split()))
        result = wb.solve(case, evaluations=20_000 if case.problem.is_transshipment else 400)
        assert result.objective == pytest.approx(best, rel=2e-4), (path, settings)
        referee(reference("planning", path), result, *settings.split())
