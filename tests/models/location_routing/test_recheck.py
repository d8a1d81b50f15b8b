"""The re-check reads the tables, so a slip in the solvers' arrays cannot pass it."""

import numpy as np
import pytest

import workbench as wb
from workbench.core.errors import PlanError
from workbench.core.plan import Plan


def road(**settings):
    """One route to both customers is 120 long, and takes 2.5 hours."""
    customers = {"id": ["a", "b"], "x": [30, 60], "y": 0, "demand": 4, "service_time": 0.25}
    tables = {"depots": {"id": ["D"], "x": 0, "y": 0}, "customers": customers}
    return wb.load(tables, **{"vehicle_capacity": 10, "speed": 60, "time_cost": 10, **settings})


def spoil(problem):
    fleet = problem.lean_fleet
    fleet.distance[:] /= 2
    fleet.place["service"], fleet.place["unmet"], fleet.kind["time_cost"] = 0, 0, 0
    for limit in ("capacity", "max_route_time", "max_route_distance", "max_stops"):
        fleet.kind[limit] = np.inf
    problem.lean_data.demand[:], problem.rules.max_distance[:] = 0, np.inf


BOTH = Plan({"routes": [{"depot": "D", "stops": ["a", "b"]}]})


def test_spoilt_arrays_change_no_cost():
    problem = road().problem
    spoil(problem)
    assert problem.evaluate(BOTH).objective == pytest.approx(120 + 10 * 2.5)


@pytest.mark.parametrize(
    "limit",
    [
        {"vehicle_capacity": 7},
        {"max_route_time": 2.4},
        {"max_route_distance": 119},
        {"max_stops": 1},
        {"max_distance": 59},
    ],
)
def test_spoilt_arrays_hide_no_broken_rule(limit):
    problem = road(**limit).problem
    spoil(problem)
    with pytest.raises(PlanError):
        problem.evaluate(BOTH)


def test_a_run_on_spoilt_arrays_returns_no_wrong_plan():
    case = road(vehicle_capacity=7)
    case.problem.lean_fleet.kind["capacity"] = 10
    with pytest.raises(PlanError):
        wb.solve(case, evaluations=200)
