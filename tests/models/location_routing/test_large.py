"""Location-routing above the size at which the hybrid works region by region."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.core.run.work import finished
from workbench.models.location_routing.arrays import LARGE, Legs
from workbench.models.location_routing.hybrid.large.allocation import Market
from workbench.models.location_routing.hybrid.large.siting import Relaxation, descend

N = LARGE + 100


def large(**sizes):
    return wb.generate("location-routing", **{"customers": N, "depots": 60, **sizes})


def with_columns(case, table, **columns):
    return case.edit({table: case.tables[table].assign(**columns)})


def with_windows(case):
    earliest = np.random.default_rng(1).uniform(40, 300, N).round()
    return with_columns(case, "customers", earliest=earliest, latest=earliest + 60, service_time=5)


def with_vehicles(case, **columns):
    return case.edit({"vehicles": pd.DataFrame(columns)}, vehicle_capacity=None, vehicle_cost=0)


def on_the_globe(case):
    tables = {name: case.tables[name] for name in ("depots", "customers")}
    return case.edit(
        {name: t.assign(lat=t.y / 20, lon=t.x / 20).drop(columns=["x", "y"]) for name, t in tables.items()}
    )


RULES = {
    "none": large,
    "little spare capacity": lambda: large(capacity_ratio=1.004),
    "few large depots": lambda: large(depots=2, capacity_ratio=100, stops=40),
    "free depots": lambda: large(fixed_cost=0),
    "statuses": lambda: with_columns(large(), "depots", status=["open", "closed", ""] * 20, unit_cost=0.1),
    "exact number": lambda: large().edit(sites=30),
    "at most": lambda: large(fixed_cost=5).edit(max_sites=19),
    "reach": lambda: large(capacity_ratio=20, fixed_cost=900).edit(max_distance=24, max_sites=14),
    "unmet demand": lambda: with_columns(large(), "customers", unmet_cost=[0.4, None] * (N // 2)),
    "nobody pays": lambda: large().edit(unmet_cost=0.001),
    "no demand": lambda: with_columns(large(), "customers", demand=[0, 20] * (N // 2)),
    "windows": lambda: with_windows(large()),
    "few vehicles": lambda: with_vehicles(large(), id=["van", "lorry"], capacity=[60, 150], count=[90, 80]),
    "own vehicles": lambda: with_vehicles(
        large(depots=9), id=list("abcd"), depot=["D2", "D4", "D6", "D8"], capacity=100, count=45
    ),
    "globe": lambda: on_the_globe(large()).edit(distance_cost=0.3),
}


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_a_large_plan_obeys_the_rules_and_its_cost_is_true(rule):
    case = RULES[rule]()
    *_, last = wb.run(case, evaluations=100_000)
    assert last.best == pytest.approx(case.problem.evaluate(last.plan).objective, rel=1e-9)
    assert case.problem._full is None


@pytest.mark.slow
def test_a_large_run_repeats_gains_from_more_steps_and_keeps_its_start():
    case = large()
    short, again, long = (wb.solve(case, evaluations=count) for count in (10_000, 10_000, 150_000))
    assert long.objective < short.objective == again.objective
    assert wb.solve(case, evaluations=100, start=long).objective <= long.objective * (1 + 1e-9)
    edited = with_columns(case, "depots", status=["closed"] * 5 + [""] * 55).edit(vehicle_capacity=95)
    assert wb.solve(edited, evaluations=10_000, start=long).plan["routes"]["load"].max() <= 95


@pytest.mark.slow
def test_hmcr_and_par_steer_the_regions_of_a_large_case():
    def tried(**rates):
        *_, last = wb.run(large(capacity_ratio=30, fixed_cost=60), evaluations=40_000, **rates)
        return {name for name in last.operators if name.startswith("region")}

    assert tried(hmcr=1.0, par=0.0) == {"region recalled"}
    assert tried(hmcr=0.0, par=0.0) == {"region routed afresh"}
    assert "region with other depots" in tried(hmcr=0.95, par=1.0)


@pytest.mark.parametrize("rounding", ["none", "ceil100", "nearest"])
def test_legs_read_like_the_matrix_that_they_stand_for(rounding):
    problem = large().edit(rounding=rounding, distance_cost=2).problem
    legs, matrix = problem.lean_data.travel, problem.data.travel
    assert isinstance(legs, Legs)
    for key in (7, np.s_[3, :9], np.s_[:9, N], np.s_[[1, 2], [N, 4]], np.s_[N : N + 2, :5], np.ix_([1, 5], [2, 3, N])):
        assert np.array_equal(legs[key], matrix[key])
    assert np.array_equal(matrix, 2 * problem.fleet.distance)
    assert legs.max() >= matrix.max()


@pytest.mark.slow
def test_the_relaxation_bounds_the_cost_and_its_dive_finds_the_cheap_depots():
    """Two of three depots are needed. The best two cost 10 + 12, and 1 for each of 8 units."""
    data = wb.generate("location-routing", depots=3).problem.data
    data = data._replace(capacity=np.full(3, 4.0), fixed=np.array([10.0, 30.0, 12.0]))
    relaxation = Relaxation(Market(np.ones((3, 4)), np.full(4, 2.0), np.full(4, 99.0), np.ones(4, bool)), data)
    list(relaxation.ascend(100))
    assert 29 < relaxation.bound <= 30 + 1e-6
    list(relaxation.dive(10, 8.0))
    assert relaxation.opened.tolist() == [True, False, True]


def test_the_descent_opens_a_depot_that_pays_only_because_the_nearest_is_full():
    """The first depot holds half of the demand. The rest goes far for 9 a unit, or from a third depot for 2 and 20."""
    data = wb.generate("location-routing", depots=3).problem.data
    data = data._replace(capacity=np.array([4.0, 8.0, 4.0]), fixed=np.array([1.0, 1.0, 20.0]), needed=8.0)
    market = Market(np.outer([1.0, 9.0, 2.0], np.ones(4)), np.full(4, 2.0), np.full(4, 99.0), np.ones(4, bool))
    start = np.array([True, True, False])
    assert finished(descend(market, data, start, 9)).tolist() == [True, False, True]
    assert finished(descend(market, data, start, 0)).tolist() == start.tolist()
