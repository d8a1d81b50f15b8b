"""The cost-time model: its formulas, its rules, and fronts held to brute force."""

import re
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.core.errors import PlanError
from workbench.core.plan import Plan
from workbench.core.result import Request
from workbench.core.run.search import Search
from workbench.models.cost_time import exact
from workbench.models.cost_time.paper import cut_at_factory, flip_factory
from workbench.models.cost_time.problem import cost_and_time
from workbench.plots.fronts import front, points
from workbench.plots.panels import panels

ALGORITHMS = ("hybrid", "hs", "dynamic-hs", "ga", "ea", "nsga2", "exact")
seeds = st.integers(0, 10**6)


def tiny(**changes):
    """Two of everything, with ids shared between the tables."""
    both = ["A", "B"]
    tables = {
        "suppliers": {"id": both, "unit_cost": [1, 2], "unit_time": [2, 1]},
        "factories": {
            "id": both,
            "fixed_cost": [100, 50],
            "capacity": [6, None],
            "unit_cost": [3, 20],
            "overtime_cost": [5, 9],
            "unit_time": [1, 3],
        },
        "customers": {"id": both, "demand": [4, 6]},
        "inbound": {"supplier": ["A", "B", "B"], "factory": ["A", "A", "B"], "unit_cost": [0.5, 1, 1]},
        "outbound": {"factory": ["A", "A", "B"], "customer": ["A", "B", "B"], "unit_cost": [1, 2, 3]},
    }
    frames = {name: pd.DataFrame({**table, **changes.pop(name, {})}) for name, table in tables.items()}
    return wb.load(frames, model="cost-time", **changes)


def plan_of(assignments, sourcing):
    return Plan(
        {
            "assignments": [{"customer": customer, "factory": factory} for customer, factory in assignments],
            "sourcing": [{"factory": factory, "supplier": supplier} for factory, supplier in sourcing],
        }
    )


def awkward(seed, customers, factories, suppliers):
    """A feasible case with zeros, fractions, extreme scales, unlimited capacity, statuses and forbidden lanes."""
    rng = np.random.default_rng(seed)
    case = wb.generate("cost-time", seed=seed, customers=customers, factories=factories, suppliers=suppliers)
    tables, scale = case.tables, rng.choice([1, 1, 1e-4, 1e5])
    for table, column, factor, odd in (
        ("customers", "demand", scale, 0),
        ("factories", "capacity", scale, np.nan),
        ("factories", "fixed_cost", scale, 0),
        ("factories", "unit_time", 1, 0),
        ("suppliers", "unit_time", 1, 0),
    ):
        tables[table][column] = (tables[table][column] * factor).mask(rng.random(len(tables[table])) < 0.15, odd)
    tables["factories"]["status"] = [None, *rng.choice([None, None, None, "open", "closed"], factories - 1)]
    tables["suppliers"]["status"] = [None, *rng.choice([None, None, None, "closed"], suppliers - 1)]
    for name in ("inbound", "outbound"):
        lanes = tables[name]
        tables[name] = lanes[(lanes["factory"] == "F1") | (rng.random(len(lanes)) < 0.75)]
    return case.edit(tables, cost_weight=rng.choice([0, 0.3, 0.5, 1]))


def checked_point(problem, solution):
    parts, time = cost_and_time(problem.chain, *np.split(np.array(solution), [len(problem.customers)]))
    return sum(parts.values()), time


def brute_force(problem):
    factories, suppliers, found = range(len(problem.factories)), range(len(problem.suppliers)), []
    for served in product(factories, repeat=len(problem.customers)):
        for sources in product(*(suppliers if factory in served else [-1] for factory in factories)):
            try:
                found.append(checked_point(problem, served + sources))
            except PlanError:
                continue
    best = []
    for cost, time in sorted(found, key=lambda point: (float(f"{point[0]:.12g}"), point[1])):
        if not best or time < best[-1][1] * (1 - 1e-12):
            best.append((cost, time))
    return np.array(best)


def finish(case, algorithm, **options):
    *_, last = wb.run(case, algorithm, **options)
    return last


@pytest.fixture(scope="module")
def classroom():
    return wb.load("classroom-factories")


@pytest.fixture(scope="module")
def proved(classroom):
    return wb.solve(classroom, "exact")


@pytest.fixture
def short_head_start(monkeypatch):
    """So that it is the enumeration that finds the front."""
    monkeypatch.setattr(exact, "HEAD_START", 1)


def test_a_plan_is_worth_what_the_formulas_give_by_hand():
    case = tiny(ideal_cost=100, ideal_time=110, cost_weight=0.2)
    worth = case.problem.evaluate(plan_of(["AA", "BA"], ["AA"]))
    parts = {"fixed": 100, "production": 30, "overtime": 20, "raw_material": 10}
    assert worth.breakdown == {**parts, "inbound_transport": 5, "outbound_transport": 16}
    assert worth.figures == {"cost": 181, "time": 55 + 110, "ideal_cost": 100, "ideal_time": 110}
    assert worth.objective == pytest.approx(np.hypot(0.2 * 0.81, 0.8 * 0.5))


def test_a_value_below_its_ideal_is_no_deviation():
    worth = tiny(ideal_cost=1000, ideal_time=110).problem.evaluate(plan_of(["AA", "BA"], ["AA"]))
    assert worth.objective == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("assignments", "sourcing", "changes"),
    [
        (["AA"], ["AA"], {}),
        (["AA", "BA", "BA"], ["AA"], {}),
        (["AA", "BB"], ["AA"], {}),
        (["AA", "BA"], ["AA", "AB"], {}),
        (["AB", "BB"], ["BB"], {}),
        (["AA", "BB"], ["AA", "BA"], {}),
        (["AA", "BB"], ["AA", "BB"], {"factories": {"status": [None, "closed"]}}),
        (["AA", "BA"], ["AA"], {"suppliers": {"status": ["closed", None]}}),
    ],
)
def test_the_recheck_refuses_a_broken_plan(assignments, sourcing, changes):
    with pytest.raises(PlanError):
        tiny(**changes).problem.evaluate(plan_of(assignments, sourcing))


def test_a_factory_forced_open_pays_though_it_is_idle():
    result = wb.solve(tiny(factories={"status": [None, "open"]}, cost_weight=1), evaluations=500)
    assert result.breakdown["fixed"] == 150
    assert result.plan["factories"]["output"].tolist() == [10, 0]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"factories": {"status": ["closed", None]}}, r"customer A \(A\)"),
        ({"suppliers": {"status": ["closed", "closed"]}}, "supplier"),
        ({"customers": {"id": ["A", "B", "C"], "demand": [1, 1, 0]}}, "outbound.*customer C"),
    ],
)
def test_an_impossible_case_names_its_cause(changes, reason):
    with pytest.raises(wb.NoPlanError, match=reason) as caught:
        wb.solve(tiny(**changes))
    assert caught.value.proved


def test_a_case_without_lanes_or_coordinates_reports_each_column_once():
    tables = {name: table for name, table in tiny().tables.items() if "bound" not in name}
    with pytest.raises(wb.CaseError) as caught:
        wb.load(tables, model="cost-time")
    assert len(caught.value.findings) == 6


def test_an_ideal_of_zero_gives_a_finite_objective_and_says_so():
    case = tiny(factories={"unit_time": [0, 3]}, suppliers={"unit_time": [2, 0]}, cost_weight=1)
    result = wb.solve(case, evaluations=500)
    assert (result.figures["ideal_time"], result.objective) == (0, 0)
    assert "ideal_time" in result.notes[0]


@settings(max_examples=16)
@given(seeds, st.integers(1, 4), st.integers(1, 3), st.integers(1, 3))
def test_exact_and_the_ideals_agree_with_brute_force(short_head_start, seed, customers, factories, suppliers):
    case = awkward(seed, customers, factories, suppliers)
    truth, result = brute_force(case.problem), wb.solve(case, "exact")
    assert result.status == "optimal"
    assert points(result) == pytest.approx(truth, rel=1e-9)
    assert case.problem.ideal == pytest.approx(truth.min(axis=0), rel=1e-9)
    assert result.objective == pytest.approx(case.problem.deviation(truth).min())


@settings(max_examples=8)
@given(seeds, st.sampled_from([(1, 1, 1), (5, 4, 3), (12, 6, 2), (70, 3, 2), (9, 12, 9)]))
def test_the_kernels_running_totals_match_the_recheck(seed, sizes):
    case = awkward(seed, *sizes)
    for algorithm, evaluations in (("hybrid", 4000), ("ga", 300)):
        last = finish(case, algorithm, seed=seed, evaluations=evaluations)
        checked = np.array([checked_point(case.problem, solution) for solution in last.archive.solutions])
        assert last.archive.points == pytest.approx(checked, rel=1e-9, abs=1e-12 * checked.max())
        assert last.best == pytest.approx(case.problem.evaluate(last.plan).objective)
        assert last.evaluations == evaluations


def widely_priced(seed):
    """A tiny case whose prices span 15 orders of magnitude, and the cost and time of every plan, from its tables."""
    rng = np.random.default_rng(seed)
    case = wb.generate("cost-time", seed=seed, customers=4, factories=3, suppliers=2)
    tables = case.tables
    for table in tables.values():
        for column in table.filter(like="_cost"):
            odd = rng.random(len(table)) < rng.choice([0, 0.3, 1])
            table[column] = table[column].mask(odd, 10 ** rng.uniform(-3, 12, len(table)))
    sites, sources, demand = tables["factories"], tables["suppliers"], tables["customers"]["demand"].to_numpy()
    inbound = tables["inbound"]["unit_cost"].to_numpy().reshape(2, 3) + sources[["unit_cost"]].to_numpy()
    outbound = tables["outbound"]["unit_cost"].to_numpy().reshape(3, 4)
    fixed, capacity, unit, premium, pace = (
        sites[["fixed_cost", "capacity", "unit_cost", "overtime_cost", "unit_time"]].to_numpy().T
    )
    found = []
    for served, fed in product(product(range(3), repeat=4), product(range(2), repeat=3)):
        load = np.bincount(served, demand, 3)
        material = np.bincount(fed, load, 2)
        cost = fixed @ (load > 0) + (unit + inbound[fed, range(3)]) @ load + outbound[served, range(4)] @ demand
        time = pace @ (load * (load + 1)) + sources["unit_time"].to_numpy() @ (material * (material + 1))
        found.append((cost + premium @ np.maximum(0, load - capacity), time / 2))
    return case.edit(tables), np.array(found)


@pytest.mark.parametrize("seed", range(13))
def test_prices_over_15_orders_of_magnitude_leave_the_front_true(seed):
    """A huge price must neither blur the small ones, nor be taken for no lane where the cheapest plan needs it."""
    case, every_plan = widely_priced(seed)
    assert case.problem.ideal[0] == pytest.approx(every_plan[:, 0].min(), rel=1e-9)
    truth = brute_force(case.problem)
    for algorithm in ("hybrid", "exact"):
        last = finish(case, algorithm, evaluations=20_000)
        checked = np.array([checked_point(case.problem, solution) for solution in last.archive.solutions])
        assert last.archive.points == pytest.approx(checked, rel=1e-10), algorithm
        assert (checked[:, None] <= truth * (1 + 1e-9)).all(axis=2).any(axis=0).all(), algorithm
        assert last.preview().objective == pytest.approx(case.problem.deviation(truth).min(), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_returns_a_front_that_holds_its_compromise(classroom, proved, algorithm):
    result = proved if algorithm == "exact" else wb.solve(classroom, algorithm, evaluations=600)
    cost, time = points(result).T
    assert (np.diff(cost) > 0).all() and (np.diff(time) < 0).all()
    assert result.front[classroom.problem.compromise(points(result))].plan == result.plan
    assert 0 < result.points[-1].hypervolume <= proved.points[-1].hypervolume + 1e-12


def test_hybrid_finds_the_whole_front_of_the_small_sample(classroom, proved):
    assert proved.status == "optimal"
    assert points(wb.solve(classroom, evaluations=50_000)) == pytest.approx(points(proved))


def test_exact_matches_an_independent_enumeration(reference, referee, short_head_start):
    path = reference("cases", "cost-time-3x3x3-s1")
    result = wb.solve(wb.load(path), "exact")
    assert points(result) == pytest.approx(pd.read_csv(reference("cases", "fronts", f"{path.name}.csv")).to_numpy())
    referee(path, result)


def test_exact_claims_nothing_that_it_has_not_proved(classroom, monkeypatch):
    """A run that the clock stops, or whose archive overflows, is not optimal, even with an objective of 0."""
    beaten_ideals = wb.generate("cost-time", customers=14, suppliers=2).edit(ideal_cost=1e12, ideal_time=1e12)
    cut_short = wb.solve(beaten_ideals, "exact", time_limit=0.05)
    assert (cut_short.objective, cut_short.status) == (0, "feasible")
    monkeypatch.setattr(exact, "MOST_POINTS", 10)
    assert wb.solve(classroom, "exact").status == "feasible"


def test_exact_refuses_a_large_case():
    with pytest.raises(wb.InputError, match="hybrid"):
        wb.solve(wb.generate("cost-time", customers=60, factories=2, suppliers=1), "exact")


def test_threads_weights_and_given_ideals_share_one_box(classroom):
    """Hypervolumes of runs on one case can be compared only if all are measured in the same box."""
    problem = classroom.edit(cost_weight=0.9, ideal_cost=5).problem
    with ThreadPoolExecutor(3) as pool:
        boxes = list(pool.map(lambda _: problem.box, range(3)))
    assert boxes == [classroom.problem.box] * 3
    assert problem.ideal == (5, classroom.problem.ideal[1])


def test_where_plans_tie_at_no_deviation_the_best_is_returned(classroom, proved):
    result = wb.solve(classroom.edit(cost_weight=1, ideal_cost=1e9), evaluations=5000)
    assert result.figures["cost"] == pytest.approx(points(proved)[0, 0])


def test_hybrid_starts_from_a_plan_and_repairs_one_that_no_longer_fits(classroom, proved):
    assert wb.solve(classroom, evaluations=1, start=proved.plan).plan == proved.plan
    factories, busy = classroom.tables["factories"], proved.plan["factories"]["id"][0]
    edited = classroom.edit({"factories": factories.assign(status=np.where(factories["id"] == busy, "closed", None))})
    assert busy not in set(wb.solve(edited, evaluations=1, start=proved.plan).plan["factories"]["id"])


def test_the_papers_operators_work_factory_by_factory(classroom):
    search = Search(Request(classroom, "ga", {}, 1, Budget(), 1))
    first = np.array([0, 0, 0, 0, 1, 1, 1, 1, 0, 1, 2, 3, 0, 3], float)
    for _ in range(20):
        cut, from_first = cut_at_factory(search, first, first)
        assert 1 <= cut <= 3
        assert from_first.tolist() == [factory < cut for factory in (0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 3)]
        mutant = first.copy()
        gene = flip_factory(search, mutant)
        search.genes.evaluate(mutant)
        assert mutant[gene] == 0 and gene - 4 not in mutant[8:]


def test_the_weight_moves_the_compromise_along_the_front(classroom, proved):
    rows = [classroom.problem.compromise(points(proved), weight) for weight in np.linspace(1, 0, 11)]
    assert rows == sorted(rows) and (rows[0], rows[-1]) == (0, len(proved.front) - 1)
    with pytest.raises(wb.InputError, match="weight"):
        front(proved, weight=2)


def test_a_drawn_point_leads_to_its_plan_during_a_run_and_after(classroom, proved):
    for run in (proved, finish(classroom, "hybrid", evaluations=2000)):
        traces = {trace.name: trace for trace in front(run, 0.9, {"<b>": proved}, chosen=3).data}
        assert traces["&#60;b&#62;"].customdata is None
        for name in ("Compromise", "Chosen"):
            row = traces[name].customdata[0]
            shown = (run if run is proved else run.result()).front[row]
            figures = classroom.problem.evaluate(shown.plan).figures
            assert (figures["cost"], figures["time"]) == pytest.approx((traces[name].x[0], traces[name].y[0]))
        with pytest.raises(wb.InputError, match="1000"):
            front(run, chosen=1000)


def test_the_panels_add_up_to_the_plan():
    result = wb.solve(tiny(cost_weight=1), evaluations=500)
    (summary, load, time), (_, table) = (panel.draw(result) for panel in panels("cost-time"))
    assert re.findall(r"\d+", summary) == ["4", "10", "20"]
    assert [sum(bar.y) for bar in load.data[:2]] == [6, 4]
    assert sum(sum(bar.y) for bar in time.data) == result.figures["time"]
    assert table["cost"].iloc[0] == result.figures["cost"]
