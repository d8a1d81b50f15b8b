"""The variations of one district of a location-routing plan."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.models.location_routing.arrays import Route, routes_of, tour_of
from workbench.models.location_routing.hybrid.districts import district_round, disturbed, kept, links

ROUTES = [(0, [0, 1]), (0, [2, 3]), (1, [4, 5])]


@pytest.fixture(scope="module")
def line():
    """Six customers in a row, with a depot at each end. A vehicle carries three."""
    depots = pd.DataFrame({"id": ["west", "east"], "x": [-1, 6], "y": 0, "fixed_cost": 1})
    customers = pd.DataFrame({"id": list("abcdef"), "x": range(6), "y": 0, "demand": 1})
    return wb.load({"depots": depots, "customers": customers}, vehicle_capacity=3).problem.data


def as_tour(routes, data):
    return tour_of([Route(*route) for route in routes], data)


def marked(mark, data, routes, *arguments):
    tour = as_tour(routes, data)
    return [route[:2] for route in routes_of(tour[mark(data, tour, *arguments)], data)]


@pytest.mark.parametrize(("size", "expected"), [(1.0, ROUTES[2:]), (3.0, ROUTES[1:]), (99.0, ROUTES)])
def test_a_district_is_the_nearest_whole_routes(line, size, expected):
    assert marked(district_round, line, ROUTES, 5, size) == expected


def test_a_graft_displaces_its_customers_and_the_route_most_like_it(line):
    assert marked(kept, line, ROUTES, as_tour([(1, [5, 4, 3])], line)) == [(0, [0, 1]), (0, [2])]


def test_overfull_routes_and_those_of_given_customers_are_marked_as_changed(line):
    routes = [(0, [0]), (0, [1, 2, 3, 4]), (1, [5])]
    assert marked(disturbed, line, routes, np.array([3.0]), np.arange(6) == 5) == routes[1:]


def test_links_ignore_direction_and_order_but_not_depots(line):
    same, moved = [(1, [5, 4]), (0, [3, 2]), (0, [0, 1])], [(0, [0, 1]), (1, [2, 3]), (1, [4, 5])]
    first, second, third = (links(line, as_tour(routes, line)) for routes in (ROUTES, same, moved))
    assert (first == second).all()
    assert np.flatnonzero(first != third).tolist() == [2, 3]


@pytest.mark.parametrize(("ratio", "fixed_cost"), [(1.3, 150.0), (4.0, 8.0), (3.0, 60.0)])
def test_districts_keep_the_whole_plan_feasible_and_its_cost_true(ratio, fixed_cost):
    """The budget is enough for a population of two. Watching every step must not change the result."""
    case = wb.generate("location-routing", customers=90, depots=12, capacity_ratio=ratio, fixed_cost=fixed_cost)
    depots = case.tables["depots"].assign(unit_cost=np.linspace(0, 0.2, 12), status=["open", "closed", *[""] * 10])
    case = case.edit({"depots": depots})
    steps = list(wb.run(case, evaluations=320_000, every=0))
    for step in {step.best: step for step in steps if step.best is not None}.values():
        assert step.best == pytest.approx(case.problem.evaluate(step.plan).objective, rel=1e-9)
    tries, successes = steps[-1].operators["district recalled"]
    assert 0 < successes <= tries
    assert wb.solve(case, evaluations=320_000).objective == pytest.approx(steps[-1].best, rel=1e-9)
