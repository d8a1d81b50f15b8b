"""The plain evaluation: the model's rules and its objective, as docs/models/location-routing.md states them."""

import numpy as np

from workbench.core.arrays import Floats, fits
from workbench.core.case import Case
from workbench.core.errors import require
from workbench.core.plan import Evaluation, Plan


def route_length(distance: Floats, home: int, stops: list[int]) -> float:
    return float(distance[[home, *stops], [*stops, home]].sum())


def evaluate(case: Case, distances: Floats, plan: Plan) -> Evaluation:
    routes = plan.records["routes"]
    customers, depots = ({key: row for row, key in enumerate(case.ids(table))} for table in ("customers", "depots"))
    visited = [stop for route in routes for stop in route["stops"]]
    require(sorted(visited) == sorted(customers), "not every customer is visited exactly once")

    depot = np.array([depots[route["depot"]] for route in routes])
    stops = [[customers[stop] for stop in route["stops"]] for route in routes]
    demand = case.numbers("customers", "demand")
    carried = np.array([demand[route].sum() for route in stops])
    handled = np.bincount(depot, carried, minlength=len(depots))
    is_open = case.forced("depots", "open")
    is_open[depot] = True
    require(fits(carried, case.settings["vehicle_capacity"]).all(), "a vehicle is over its capacity")
    require(fits(handled, case.numbers("depots", "capacity")).all(), "a depot is over its capacity")
    require(not (is_open & case.forced("depots", "closed")).any(), "a closed depot is in use")

    distance = sum(route_length(distances, *route) for route in zip(len(customers) + depot, stops, strict=True))
    parts = {
        "depots": case.numbers("depots", "fixed_cost")[is_open].sum(),
        "handling": case.numbers("depots", "unit_cost") @ handled,
        "vehicles": case.settings["vehicle_cost"] * len(routes),
        "travel": case.settings["distance_cost"] * distance,
    }
    figures = {"open_depots": is_open.sum(), "route_count": len(routes), "distance": distance}
    return Evaluation(sum(parts.values()), parts, figures)
