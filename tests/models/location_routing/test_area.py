"""The hybrid numbers a case's places in its own way, which must change no plan's meaning."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.core.run.work import finished
from workbench.models.location_routing.arrays import RELOAD
from workbench.models.location_routing.hybrid.area import area_of
from workbench.models.location_routing.hybrid.ruin import new_work, prefer_same_hours
from workbench.models.location_routing.hybrid.vrp import MANY


def test_a_tour_names_the_same_places_and_vehicles_inside_an_area():
    problem = wb.generate("location-routing", customers=8, depots=3).problem
    data, fleet = problem.data, problem.fleet
    area = finished(area_of(data, fleet, problem.distance, np.array([5, 1, 7]), np.array([0, 2])))
    tour = np.array([8 + 2, 7, 5, 8 + 2 + 3 * RELOAD, 1])
    inside = area.inward(tour)
    assert inside.tolist() == [3 + 1, 2, 0, 3 + 1 + 2 * RELOAD, 1]
    assert area.outward(inside).tolist() == tour.tolist()
    assert area.data.travel[inside[:2], inside[1:3]] == pytest.approx(data.travel[tour[:2], tour[1:3]])


def test_a_start_survives_the_numbering_of_many_customers_by_place():
    case = wb.generate("location-routing", customers=MANY, depots=6)
    start = wb.solve(case, evaluations=60_000)
    assert wb.solve(case, evaluations=100, start=start).objective <= start.objective + 1e-6


@pytest.mark.parametrize(("earliest", "latest", "nearest"), [(14, 16, 2), (None, None, 1), (7, 16, 1)])
def test_a_neighbour_ranks_later_only_if_its_window_lies_at_other_hours(earliest, latest, nearest):
    windows = {"earliest": [8, earliest, 8], "latest": [10, latest, 10]}
    customers = pd.DataFrame({"id": ["A", "B", "C"], "x": [0, 1, 2], "y": 0, "demand": 1, **windows})
    depots = pd.DataFrame({"id": ["D"], "x": [0], "y": [1], "fixed_cost": [0]})
    tables = {"customers": customers, "depots": depots}
    problem = wb.load(tables, model="location-routing", vehicle_capacity=9, speed=1).problem
    work = new_work(problem.data, np.random.default_rng(0))
    prefer_same_hours(work, problem.fleet, hour=1.0)
    assert work.near[0, :2].tolist() == [0, nearest]
