"""The plain evaluation: the model's rules and its objective, as docs/models/location-routing.md states them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from workbench.core.arrays import fits
from workbench.core.errors import require
from workbench.core.plan import Evaluation, Plan

if TYPE_CHECKING:
    from workbench.models.location_routing.problem import Routing


def evaluate(problem: Routing, plan: Plan) -> Evaluation:
    case, routes = problem.case, plan.records["routes"]
    visited = [stop for route in routes for stop in route["stops"]]
    require(sorted(visited) == sorted(problem.customers), "not every customer is visited exactly once")

    depot = np.array([problem.depots[route["depot"]] for route in routes])
    stops = [[problem.customers[stop] for stop in route["stops"]] for route in routes]
    demand = case.numbers("customers", "demand")
    carried = np.array([demand[route].sum() for route in stops])
    handled = np.bincount(depot, carried, minlength=len(problem.depots))
    is_open = case.forced("depots", "open")
    is_open[depot] = True
    require(fits(carried, case.settings["vehicle_capacity"]).all(), "a vehicle is over its capacity")
    require(fits(handled, case.numbers("depots", "capacity")).all(), "a depot is over its capacity")
    require(not (is_open & case.forced("depots", "closed")).any(), "a closed depot is in use")

    distance = sum(map(problem.length, depot, stops))
    parts = {
        "depots": case.numbers("depots", "fixed_cost")[is_open].sum(),
        "handling": case.numbers("depots", "unit_cost") @ handled,
        "vehicles": case.settings["vehicle_cost"] * len(routes),
        "travel": case.settings["distance_cost"] * distance,
    }
    figures = {"open_depots": is_open.sum(), "route_count": len(routes), "distance": distance}
    return Evaluation(sum(parts.values()), parts, figures)
