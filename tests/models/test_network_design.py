"""The network-design model against independent solves, and its refusals."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import workbench as wb
from tests.models.facts import states
from workbench.core.errors import CaseError, InputError, NoPlanError, PlanError
from workbench.core.plan import Plan
from workbench.models.network_design.arrays import at
from workbench.models.network_design.construction import Cover, cheapest_cover
from workbench.models.network_design.hybrid.annealing import anneal, new_state
from workbench.models.network_design.linear import exact
from workbench.models.network_design.transshipment import Transshipment
from workbench.plots.panels import panels
from workbench.reading.making import generate

MODEL = "network-design"


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def small(**changes):
    """The optimum opens A at level 2, A at level 1 and B; it costs 150 + 20 + 30, 20 to make and 20 + 28 to move."""
    tables = {
        "plants": table("id capacity fixed_cost unit_cost", ("A", 10, 100, 1), ("A", 25, 150, 1)),
        "warehouses": table("id capacity fixed_cost", ("A", 8, 20), ("B", 15, 30), ("A", 20, 90)),
        "customers": table("id name demand", ("x", "Ely", 12), ("y", None, 8)),
        "inbound": table("plant warehouse unit_cost", ("A", "A", 1), ("A", "B", 1)),
        "outbound": table("warehouse customer unit_cost", ("A", "x", 1), ("B", "x", 3), ("A", "y", 4), ("B", "y", 1)),
    }
    return wb.load({name: frame for name, frame in (tables | changes).items() if frame is not None}, model=MODEL)


def rough(seed, warehouses=4, plants=2, levels=2, customers=9):
    """A feasible case with fractions, ties, forbidden lanes, idle customers, unlimited and forced sites."""
    rng = np.random.default_rng(seed)
    while True:
        sizes = {"customers": customers, "warehouses": warehouses, "plants": plants, "levels": levels}
        tables = generate(MODEL, seed=int(rng.integers(10**6)), **sizes).tables
        tables["customers"]["demand"] *= rng.choice([0, 1 / 3, 0.7, 1.1], customers)
        for name, start, end in (("inbound", "plant", "warehouse"), ("outbound", "warehouse", "customer")):
            if (sites := tables.get(f"{start}s")) is not None:
                ids = sites["id"].unique()
                sites["unit_cost"] = sites["id"].map(dict(zip(ids, rng.integers(0, 3, len(ids)) / 3, strict=True)))
                sites["status"] = sites["id"].map({key: rng.choice(["open", "closed", *[None] * 8]) for key in ids})
                sites["capacity"] = (sites["capacity"] * 0.61).mask(rng.random(len(sites)) < 0.1)
                lanes = table(f"{start} {end}", *product(ids, tables[f"{end}s"]["id"].unique()))
                costs = rng.integers(0, 4, len(lanes)) * 20 if seed % 2 else rng.random(len(lanes)) * 60
                tables[name] = lanes.assign(unit_cost=costs).sample(frac=0.75, random_state=rng)
        case = wb.load(tables, model=MODEL)
        if not case.problem.infeasibilities():
            return case


def lp_cost(problem, levels):
    """The paper's linear program for given levels, in SciPy."""
    sites, (plants, warehouses), customers = problem.sites, problem.inbound.shape, len(problem.demand)
    unit = np.split(sites.unit_cost[:, None], [plants])
    costs = np.r_[(problem.inbound + unit[0]).ravel(), (problem.outbound + unit[1]).ravel()]
    made, received = np.kron(np.eye(plants), np.ones(warehouses)), np.tile(np.eye(warehouses), plants)
    sent, delivered = np.kron(np.eye(warehouses), np.ones(customers)), np.tile(np.eye(customers), warehouses)
    zeros = np.zeros
    rows = np.block([[made, zeros((plants, sent.shape[1]))], [zeros(received.shape), sent], [-received, sent]])
    answer = linprog(
        np.nan_to_num(costs, posinf=0),
        rows,
        np.r_[np.minimum(at(sites.capacity, levels), 1e6), zeros(warehouses)],
        np.c_[zeros((customers, made.shape[1])), delivered],
        problem.demand,
        [(0, None if np.isfinite(cost) else 0) for cost in costs],
    )
    return answer.fun + at(sites.fixed_cost, levels).sum() if answer.success else np.inf


def flow_cost(problem, transshipment, levels):
    cost, unmet = transshipment.solve(at(problem.net.capacity, levels))
    return np.inf if unmet.any() else cost + at(problem.sites.fixed_cost, levels).sum()


def optimum(problem):
    transshipment = Transshipment(problem.net, problem.sites.highest > 0)
    choices = product(*map(np.flatnonzero, problem.sites.allowed))
    return min(flow_cost(problem, transshipment, np.array(levels)) for levels in choices)


def test_the_plan_and_its_costs_match_a_case_worked_by_hand():
    result = wb.solve(small(), evaluations=300)
    assert result.breakdown == {
        "plant_fixed": 150,
        "production": 20,
        "inbound_transport": 20,
        "warehouse_fixed": 50,
        "handling": 0,
        "outbound_transport": 28,
    }
    assert result.plan["plants"][["id", "level", "utilisation"]].values.tolist() == [["A", 2, 0.8]]
    assert result.plan["outbound"].iloc[:, :3].values.tolist() == [["A", "x", 8], ["B", "x", 4], ["B", "y", 8]]


@pytest.mark.parametrize("seed", range(6))
def test_both_flow_solvers_match_the_linear_program_from_one_harmony_to_the_next(seed):
    problem, rng = rough(seed, warehouses=6, plants=seed % 3 * 2, customers=12).problem, np.random.default_rng(seed)
    sites, feasible = problem.sites, 0
    transshipment, state = (
        Transshipment(problem.net, sites.highest > 0),
        new_state(problem.net, Cover.of(problem), sites.largest, rng),
    )
    for levels in [sites.largest, *rng.integers(sites.lowest, sites.highest + 1, (25, len(sites.places)))]:
        expected = lp_cost(problem, levels)
        assert flow_cost(problem, transshipment, levels) == pytest.approx(expected, rel=1e-9)
        state.walk.levels[:], state.walk.best_cost[0] = levels, np.inf
        while not anneal(problem.net, state, 1, 200, np.inf, 0.0):  # so little work that the solve must resume
            pass
        assert state.walk.best_cost[0] == pytest.approx(expected, rel=1e-9)
        if expected < np.inf:
            feasible += 1
            assert problem.evaluate(problem.plan(levels)).objective == pytest.approx(expected, rel=1e-9)
    assert feasible > 1


@pytest.mark.parametrize("seed", range(4))
def test_no_bound_rejects_a_move_that_would_have_paid(seed):
    problem = rough(seed, warehouses=7, plants=3, levels=3, customers=20).problem
    net, sites = problem.net, problem.sites
    transshipment, state = (
        Transshipment(net, sites.highest > 0),
        new_state(net, Cover.of(problem), problem.sites.largest, np.random.default_rng(seed)),
    )
    anneal(net, state, 1, 10**12, np.inf, 0.0)
    tried = 0
    for _ in range(150):
        anneal(net, state, 1, 10**12, 2000.0, 0.0)
        key = np.bitwise_xor.reduce(at(state.walk.codes, state.walk.levels))
        if state.walk.keys[slot := key % len(state.walk.keys)] == key:
            tried += 1
            assert state.walk.lower_bounds[slot] <= flow_cost(problem, transshipment, state.walk.levels) + 1e-6
    here = flow_cost(problem, transshipment, state.flow.levels)
    assert tried > 20 and state.flow.cost[0] == pytest.approx(here, rel=1e-10)
    for site, level in zip(*np.nonzero(sites.allowed), strict=True):
        levels = state.flow.levels.copy()
        levels[site] = level
        assert here + state.options.bounds[site, level] <= flow_cost(problem, transshipment, levels) + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_searches_agree_with_enumeration(seed):
    case = rough(seed)
    best = optimum(case.problem)
    assert wb.solve(case, evaluations=1500).objective == pytest.approx(best, rel=1e-9)
    assert wb.solve(case, "hs", evaluations=1500).objective == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_program_alone_finds_the_optimum_and_admits_its_start(seed):
    problem = rough(seed, plants=seed % 2 * 2).problem
    formulation = exact.Formulation(problem.arcs)
    solver = formulation.program.highs()
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.run()
    best = solver.getInfo().objective_function_value
    assert best == pytest.approx(optimum(problem), rel=1e-7)
    start = exact.start_values(problem, formulation, formulation.levels(np.array(solver.getSolution().col_value)))
    solver.changeColsBounds(len(start), np.arange(len(start)), start, start)
    solver.run()
    assert solver.getInfo().objective_function_value == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_the_knapsack_finds_the_cheapest_cover(seed):
    rng = np.random.default_rng(seed)
    capacity, costs = rng.integers(1, 30, (5, 3)) * [0, 4, 4], rng.normal(5, 5, (5, 3))
    costs[0, 0] = costs[1, 2] = np.inf
    covers = [levels for levels in map(np.array, product(range(3), repeat=5)) if at(capacity, levels).sum() >= 201]
    best = min(covers, key=lambda levels: at(costs, levels).sum())
    assert cheapest_cover(capacity, costs, 201).tolist() == best.tolist()


def test_exact_proves_the_optimum_and_refuses_too_many_lanes(monkeypatch):
    result = wb.solve(small(), "exact")
    assert (result.status, result.objective) == ("optimal", 268)
    monkeypatch.setattr(exact, "MOST_LANES", 5)
    with pytest.raises(InputError, match=r"\b6\b"):
        wb.solve(small(), "exact")


def test_hybrid_reaches_the_optimum_that_exact_proves_on_a_case_too_large_to_enumerate():
    case = generate(MODEL, customers=15, warehouses=7, plants=4, levels=3)
    proved = wb.solve(case, "exact")
    assert proved.status == "optimal"
    assert wb.solve(case, evaluations=3000).objective == pytest.approx(proved.objective)


def test_a_harmony_seen_before_is_not_solved_again(monkeypatch):
    case, solves, solve = small(), [], Transshipment.solve
    monkeypatch.setattr(Transshipment, "solve", lambda self, limits: solves.append(1) or solve(self, limits))
    assert wb.solve(case, "hs", evaluations=500).objective == 268
    assert len(solves) <= 3 * 3 * 2


@pytest.mark.parametrize("algorithm", ["hybrid", "hs"])
@pytest.mark.parametrize(("goods", "money"), [(1e-7, 1e-6), (1 / 3, 0.1), (1e9, 1e7)])
def test_units_do_not_change_the_plan(algorithm, goods, money):
    factors = {"demand": goods, "capacity": goods, "unit_cost": money, "fixed_cost": goods * money}
    scaled = {
        name: frame.assign(**{column: frame[column] * factors[column] for column in frame if column in factors})
        for name, frame in small().tables.items()
    }
    result = wb.solve(small(**scaled), algorithm, evaluations=300)
    assert result.objective == pytest.approx(268 * goods * money, rel=1e-9, abs=0)
    assert len(result.plan["outbound"]) == 3


def flat(warehouses, *demands, **settings):
    customers = table("id x y demand", *((f"c{index}", 3, 4, demand) for index, demand in enumerate(demands)))
    sites = table("id capacity fixed_cost status", *warehouses).assign(x=0, y=0)
    return wb.load({"warehouses": sites, "customers": customers}, model=MODEL, **settings)


@pytest.mark.parametrize("algorithm", ["hybrid", "hs", "ga"])
@pytest.mark.parametrize(
    ("warehouses", "demands", "cost", "opened"),
    [
        ([("a", 0.3, 7, None)], (0.1, 0.2), 8.5, ["a"]),
        ([("a", None, 7, None), ("b", 1, 2, "open")], (5,), 34, ["a", "b"]),
        ([("a", 9, 7, None), ("b", 0, 2, "open"), ("c", 9, 1, "closed")], (5, 0), 34, ["a", "b"]),
        ([("a", 9, 7, None)], (0, 0), 0, []),
        ([("a", 9, 7, "closed")], (0,), 0, []),
        ([("a", 9, 7, "open")], (2,), 17, ["a"]),
        ([("a", 9, 1, None), ("a", 3, 5, None), ("b", 9, 4, None)], (2,), 11, ["a"]),
    ],
)
def test_edge_cases_without_plants(algorithm, warehouses, demands, cost, opened):
    """Exact fits, zero demand and unlimited or forced sites get the right plan, which saves and draws."""
    result = wb.solve(flat(warehouses, *demands), algorithm, evaluations=200)
    assert result.objective == pytest.approx(cost)
    assert list(result.plan) == ["warehouses", "outbound"] and result.plan["warehouses"]["id"].tolist() == opened
    json.dumps(result.to_dict(), allow_nan=False)
    assert all(panel.draw(result) for panel in panels(MODEL))


def test_a_start_plan_is_adopted_and_one_that_no_longer_fits_is_mended():
    case = generate(MODEL, customers=60, warehouses=15, plants=6)
    good = wb.solve(case, evaluations=5000)
    assert wb.solve(case, evaluations=2, start=good.plan).objective == pytest.approx(good.objective)
    customers = case.tables["customers"]
    grown = case.edit({"customers": customers.assign(demand=customers["demand"] * 1.3)})
    assert wb.solve(grown, evaluations=2, start=good.plan).objective < wb.solve(grown, evaluations=1).objective


@pytest.mark.parametrize(
    ("changes", "facts"),
    [
        ({"customers": table("id demand", ("x", 20), ("y", 7.5))}, "plants 25 2.5"),
        ({"outbound": table("warehouse customer unit_cost", ("A", "y", 1))}, "x Ely outbound"),
        (
            {
                "inbound": table("plant warehouse unit_cost", ("A", "A", 1)),
                "outbound": table("warehouse customer unit_cost", ("A", "x", 1), ("B", "y", 1)),
            },
            "y inbound",
        ),
        (
            {
                "customers": table("id demand", ("x", 12), ("y", 8), ("z", 2)),
                "outbound": table("warehouse customer unit_cost", ("B", "x", 1), ("B", "y", 1), ("A", "z", 1)),
            },
            "x y 20 15 5",
        ),
    ],
)
def test_an_impossible_case_is_refused_with_its_cause(changes, facts):
    with pytest.raises(NoPlanError) as refusal:
        wb.solve(small(**changes), "hs")
    assert refusal.value.proved and states(refusal.value, facts)


def test_the_levels_of_a_site_must_agree():
    rows = ("A", 8, 20, 1, "open"), ("B", 15, 30, 0, None), ("A", 20, 90, 2, "closed")
    with pytest.raises(CaseError) as refusal:
        small(warehouses=table("id capacity fixed_cost unit_cost status", *rows))
    assert {(found.row, found.column) for found in refusal.value.findings} == {(4, "unit_cost"), (4, "status")}


@pytest.mark.parametrize(
    ("name", "row", "change", "facts"),
    [
        ("plants", 0, {"level": 1}, "plant A capacity"),
        ("plants", 0, {"level": 3}, "A level 3"),
        ("warehouses", 1, {"id": "A"}, "A twice"),
        ("warehouses", 1, None, "warehouse B open"),
        ("inbound", 0, {"quantity": 7}, "warehouse A"),
        ("outbound", 2, {"quantity": 7}, "y demand"),
        ("outbound", 2, {"warehouse": "C"}, "C y"),
    ],
)
def test_the_recheck_finds_each_broken_rule(name, row, change, facts):
    problem = small().problem
    records = problem.plan(np.array([2, 1, 1])).records
    records[name][row : row + 1] = [records[name][row] | change] if change else []
    with pytest.raises(PlanError) as refusal:
        problem.evaluate(Plan(records))
    assert states(refusal.value, facts)


def test_panels_carry_all_the_goods_and_keep_names_as_text():
    case = wb.load("poland-network")
    case = case.edit({"warehouses": case.tables["warehouses"].assign(name="<b>x</b>")})
    result = wb.solve(case, evaluations=500)
    (_, sankey), (_, bars) = (panel.draw(result) for panel in panels(MODEL))
    assert sum(sankey.data[0].link.value) == pytest.approx(2 * case.problem.demand.sum())
    assert "<b>" not in "".join([*sankey.data[0].node.label, *bars.layout.yaxis.ticktext])
    loads = [*result.plan["plants"]["load"], *result.plan["warehouses"]["load"]]
    assert [load for trace in bars.data if trace.name.startswith("Load") for load in trace.x] == loads


@pytest.mark.parametrize(
    ("path", "best"),
    [("cases/network-design-50x10x10-s1", 224714.1811), ("benchmarks/orlib_cap/cap111.txt", 826124.713)],
)
def test_hybrid_reaches_published_optima(reference, referee, path, best):
    result = wb.solve(wb.load(reference(path)), evaluations=30_000)
    assert result.objective == pytest.approx(best, rel=1e-8)
    referee(reference(path), result)
