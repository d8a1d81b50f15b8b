"""A step is judged on a draft, and only then made on the routes."""

import numpy as np
import pytest

import workbench as wb
from workbench.models.location_routing.hybrid.annealing import Schedule, Slice, Start, anneal
from workbench.models.location_routing.hybrid.basic import new_draft
from workbench.models.location_routing.hybrid.routes import Penalty, new_routes
from workbench.models.location_routing.hybrid.ruin import GIVE_UP, new_work, set_members


def test_the_draft_foretells_each_steps_change_of_cost_with_one_way_roads_and_overloads():
    rng, customers, depots = np.random.default_rng(1), 30, 4
    case = wb.generate("location-routing", customers=customers, depots=depots, capacity_ratio=1.2, fixed_cost=20)
    data = case.problem.data
    data = data._replace(travel=data.travel * rng.uniform(1, 2, data.travel.shape), handling=rng.random(depots) / 10)
    routes, work, penalty = new_routes(data), new_work(data, rng), Penalty(0.7, 0.9, 0.0)
    draft, depot, totals = new_draft(routes), routes.depot, routes.totals
    depot["price"], depot["weight"] = data.fixed, np.arange(1, depots + 1)

    def annealed(tour, steps):
        schedule, part = Schedule(40.0, 40.0, 0.0), Slice(steps, 0.0, 1.0, 0.0, penalty, penalty)
        length, *_ = anneal(routes, work, draft, None, Start(tour), schedule, part, penalty, tours, counts)
        return tours[0, :length].copy()

    def value(tour):
        annealed(tour, 0)
        overload = depot["weight"] @ np.maximum(depot["load"] - depot["capacity"], 0)
        return totals["cost"][0] + penalty.vehicle * totals["excess"][0] + penalty.depot * overload

    tour = np.array([place for customer in range(customers) for place in (customers, customer)])
    tours, counts, changes = np.empty((2, 2 * customers + 1), np.int64), np.zeros((GIVE_UP, 2), np.int64), 0
    set_members(work, np.arange(customers), rivals=1)
    for _ in range(1500):
        before = value(tour)
        tour = annealed(tour, 1)
        assert sorted(tour[tour < customers]) == list(range(customers))
        if abs(change := value(tour) - before) > 1e-6:
            assert draft.state["value"][0] == pytest.approx(change, abs=1e-6)
            changes += 1
    assert changes > 300 and counts[:, 0].all()
