"""In a slow case: how hot the annealing is at each customer, and how far its penalties fall."""

import numpy as np
import pandas as pd

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.core.run.search import Request, Search
from workbench.models.location_routing.hybrid.annealing import Schedule
from workbench.models.location_routing.hybrid.search import _whole
from workbench.models.location_routing.hybrid.vrp import MANY, SLICE, SLOW_FLOOR, vrp_solver

VILLAGES = 4


def solver(case):
    search = Search(Request(case, "hybrid", {}, 1, Budget(evaluations=10**6), 1))
    return vrp_solver(search, _whole(case.problem), whole=True)


def roomy():
    return wb.generate("location-routing", customers=MANY, depots=2, capacity_ratio=20).edit(max_stops=8)


def test_steps_start_hotter_in_the_country_and_no_colder_in_town():
    x = [*np.linspace(0, 4, MANY), *range(100, 100 * (VILLAGES + 1), 100)]
    customers = pd.DataFrame({"id": [f"C{row}" for row in range(len(x))], "x": x, "y": 0, "demand": 1})
    depots = pd.DataFrame({"id": ["D"], "x": [0], "y": [1], "fixed_cost": [0]})
    tables = {"customers": customers, "depots": depots}
    vrp = solver(wb.load(tables, model="location-routing", vehicle_capacity=9, max_stops=8))
    sparseness = vrp.sparseness[vrp.area.customers.argsort()]
    assert (sparseness[:MANY] == 1).all()
    assert sparseness[MANY] > 2 and (np.diff(sparseness[MANY:]) > 0).all()


def test_hotter_steps_accept_dearer_routes():
    ends = []
    for heat in (1.0, 1e4):
        vrp = solver(roomy())
        vrp.sparseness[:], depots = heat, vrp.data.may_open
        list(vrp.improve(vrp.construct(depots), depots, SLICE, Schedule(0.01, 0.01, 0.0)))
        ends.append(vrp.last_cost)
    assert ends[1] > 1.05 * ends[0]


def test_the_penalty_on_depots_stays_up_although_none_is_full():
    vrp = solver(roomy())
    depots = vrp.data.may_open
    list(vrp.improve(vrp.construct(depots), depots, 3 * SLICE, Schedule(1.0, 0.1, 0.0)))
    assert vrp.penalty.depot == SLOW_FLOOR * vrp.usual.depot
