"""Tiny cases with random mixes of the rules on sites, against an enumeration that shares no code with the solvers."""

from itertools import product
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import workbench as wb

SITES, CUSTOMERS = list("abcd"), list("vwxyz")
SEEDS = [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 30))]


def some(rng, high, count):
    return rng.uniform(0, high, count) * (rng.random(count) > 0.15)


def with_rules(rng, model, table, tables, may_leave):
    """The case, its distances by site and customer, and each customer's limit and price."""
    sites, customers, settings = tables[table], tables["customers"], {}
    for places in tables.values():
        places["x"], places["y"] = rng.uniform(0, 10, (2, len(places)))
    sites["status"] = rng.choice(["", "open", "closed"], len(SITES), p=[0.8, 0.1, 0.1])
    sites["existing"] = ["yes", *rng.choice(["yes", "no"], len(SITES) - 1)]
    low, high = sorted(rng.integers((sites["status"] == "open").sum(), (sites["status"] != "closed").sum() + 1, 2))
    counts = [
        {},
        {"sites": high},
        {"min_sites": high},
        {"max_sites": max(low, 1)},
        {"min_sites": low, "max_sites": high},
    ]
    settings |= counts[rng.integers(5)]
    distance = np.hypot(*(sites[axis].to_numpy()[:, None] - customers[axis].to_numpy() for axis in "xy"))
    if rng.random() < 0.4:
        distance = np.where(rng.random(distance.shape) < 0.85, 1.3 * distance, np.inf)
        rows = [
            (*rng.permutation(pair), far) for pair, far in zip(product(SITES, CUSTOMERS), distance.ravel(), strict=True)
        ]
        tables["distances"] = pd.DataFrame([row for row in rows if row[2] < np.inf], columns=["from", "to", "distance"])
    own = {}
    for name, least, most in [("max_distance", 4, 10), ("unmet_cost", 2, 20)][: 1 + may_leave]:
        settings[name] = rng.uniform(least, most) if rng.random() < 0.4 else None
        customers[name] = np.where(rng.random(len(CUSTOMERS)) < 0.2, rng.uniform(least, most, len(CUSTOMERS)), np.nan)
        own[name] = customers[name].fillna(settings[name] or np.inf).to_numpy()
    return tables, {"model": model, **settings}, distance, own


def fixed_costs(used, sites, settings, today):
    """For each row of sites in use, the least fixed cost of an allowed set that holds them."""
    sets = np.array(list(product([False, True], repeat=len(SITES))))
    number, status = sets.sum(axis=1), sites["status"].to_numpy()
    allowed = sets[:, status == "open"].all(axis=1) & ~sets[:, status == "closed"].any(axis=1)
    allowed &= (settings.get("min_sites", 0) <= number) & (number <= settings.get("max_sites", 9))
    allowed &= number == settings.get("sites", number)
    sets = (sites[["existing"]].to_numpy().T == "yes") if today else sets[allowed]
    return np.where((used[:, None] <= sets).all(axis=2), sets @ sites["fixed_cost"].to_numpy(), np.inf).min(axis=1)


def inventory_case(seed):
    """A case, its optimum, and that of today's sites."""
    rng = np.random.default_rng(seed)
    customers = pd.DataFrame({"id": CUSTOMERS, "demand": some(rng, 9, 5), "variance": some(rng, 30, 5)})
    sites = pd.DataFrame({"id": SITES, "capacity": rng.uniform(0.3, 1.1, 4) * customers["demand"].sum()})
    for column, high in {"fixed_cost": 60, "holding_cost": 2, "order_cost": 9, "lead_time": 4}.items():
        sites[column] = some(rng, high, 4)
    tables = {"warehouses": sites, "customers": customers}
    tables, settings, distance, own = with_rules(rng, "inventory-location", "warehouses", tables, True)
    plans, demand = np.array(list(product(range(5), repeat=5))), customers["demand"].to_numpy()
    serves = plans[:, :, None] == np.arange(4)
    load, variance = demand @ serves, customers["variance"].to_numpy() @ serves
    holding, order, lead = sites[["holding_cost", "order_cost", "lead_time"]].to_numpy().T
    stock = holding * NormalDist().inv_cdf(0.95) * np.sqrt(lead * variance) + np.sqrt(2 * holding * order * load)
    optima = []
    for today in (False, True):
        unit = np.vstack([np.where(today | (distance <= own["max_distance"]), distance, np.inf), own["unmet_cost"]])
        lanes = np.where(unit < np.inf, np.nan_to_num(unit, posinf=0) * demand, np.inf)[plans, np.arange(5)]
        cost = fixed_costs(serves.any(axis=1), sites, settings, today) + 2 * (lanes.sum(axis=1) + stock.sum(axis=1))
        optima.append(cost[(load <= sites["capacity"].to_numpy()).all(axis=1)].min())
    return wb.load(tables, horizon=2, **settings), *optima


def cost_time_case(seed):
    """A case, and the cost and time of all its plans."""
    rng = np.random.default_rng(seed)
    customers = pd.DataFrame({"id": CUSTOMERS, "demand": 1 + some(rng, 9, 5)})
    sites = pd.DataFrame({"id": SITES, "capacity": rng.uniform(3, 20, 4), "unit_time": rng.uniform(0.2, 2, 4)})
    sites = sites.assign(fixed_cost=some(rng, 90, 4), unit_cost=some(rng, 3, 4), overtime_cost=some(rng, 4, 4))
    tables = {"factories": sites, "customers": customers}
    tables, settings, distance, own = with_rules(rng, "cost-time", "factories", tables, False)
    tables["suppliers"] = pd.DataFrame({"id": ["s", "t"], "unit_cost": [1, 3], "unit_time": [1.0, 0.5]})
    tables["inbound"] = pd.DataFrame(product("st", SITES, [0]), columns=["supplier", "factory", "unit_cost"])
    plans, demand = np.array(list(product(range(4), repeat=5))), customers["demand"].to_numpy()
    serves = plans[:, :, None] == np.arange(4)
    load = demand @ serves
    capacity, unit, overtime, pace = sites[["capacity", "unit_cost", "overtime_cost", "unit_time"]].to_numpy().T
    cost = np.where(distance <= own["max_distance"], distance, np.inf)[plans, np.arange(5)] @ demand
    cost += fixed_costs(serves.any(axis=1), sites, settings, False) + load @ unit
    cost += np.maximum(0, load - capacity) @ overtime
    second = load @ np.array(list(product([0, 1], repeat=4))).T
    first = demand.sum() - second
    time = (load * (load + 1) / 2 @ pace)[:, None] + first * (first + 1) / 2 + second * (second + 1) / 4
    points = np.column_stack([(cost[:, None] + first + 3 * second).ravel(), time.ravel()])
    return wb.load(tables, **settings), points[points[:, 0] < np.inf]


def assert_impossible(case):
    with pytest.raises(wb.NoPlanError) as refusal:
        wb.solve(case, "exact")
    assert refusal.value.proved


@pytest.mark.parametrize("seed", SEEDS)
def test_inventory_location_reaches_the_optimum_and_today(seed):
    case, optimum, today = inventory_case(seed)
    if optimum == np.inf:
        assert_impossible(case)
        return
    result = wb.solve(case, evaluations=8_000)
    assert result.objective == pytest.approx(optimum)
    assert result.figures.get("today", np.inf) == pytest.approx(today)
    assert wb.solve(case, "hs", evaluations=3_000, hmcr=0.6).objective == pytest.approx(optimum)
    for algorithm in ("ea", "ga", "sequential", "lagrangian"):
        for last in wb.run(case, algorithm, evaluations=600):
            assert last.bound is None or last.bound <= optimum * (1 + 1e-7)
        assert last.best == pytest.approx(last.result().objective) and last.best >= optimum * (1 - 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_conic_program_proves_the_optimum_without_a_head_start(seed, monkeypatch):
    monkeypatch.setattr("workbench.models.inventory_location.exact.HEAD_START", 1)
    case, optimum, _ = inventory_case(seed)
    if optimum < np.inf:
        result = wb.solve(case, "exact")
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("seed", SEEDS)
def test_cost_time_reaches_the_ideal_and_the_compromise(seed):
    case, points = cost_time_case(seed)
    if not len(points):
        assert_impossible(case)
        return
    optimum = np.hypot(*(points / points.min(axis=0) - 1).T).min() / 2
    for algorithm, options in {"hybrid": {}, "exact": {}, "hs": {"hmcr": 0.4}}.items():
        *_, last = wb.run(case, algorithm, evaluations=12_000, **options)
        assert (last.best, last.preview().objective) == pytest.approx((optimum, optimum), abs=1e-9), algorithm
    assert case.problem.ideal == pytest.approx(points.min(axis=0))
    for algorithm in ("ga", "nsga2"):
        for point in wb.solve(case, algorithm, evaluations=400).front:
            assert np.isclose(points, list(point.figures.values())).all(axis=1).any()
