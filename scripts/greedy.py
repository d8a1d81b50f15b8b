"""Simple greedy plans, as a yardstick for cases too large to have a best known value. They know no planning rules.

- Location-routing, inventory-location and network design open the sites with the cheapest capacity, until those hold
  5% more than the demand. Each customer goes to the nearest with room. A vehicle drives to the nearest that still fits.
- Cost-time gives each customer the cheapest factory, and each factory its cheapest supplier.
- Greenfield adds the customer's place that saves most, one site at a time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

import workbench as wb
from workbench.core.arrays import Floats, Ints
from workbench.models.cost_time.state import NONE
from workbench.models.location_routing.arrays import Route, tour_of
from workbench.models.network_design.construction import Cover, constructions


def _nearest_with_room(fixed: Floats, capacity: Floats, demand: Floats, lanes: Callable[[int, Ints], Any]) -> Ints:
    room = np.minimum(capacity, 2 * demand.sum())
    order = np.argsort(fixed / room, kind="stable")
    sites = order[: np.searchsorted(np.cumsum(room[order]), 1.05 * demand.sum()) + 1]
    own = np.empty(len(demand), int)
    for customer in np.argsort(-demand, kind="stable"):
        fits = sites[room[sites] >= demand[customer]]
        own[customer] = fits[lanes(customer, fits).argmin()]
        room[own[customer]] -= demand[customer]
    return own


def _routes(problem: Any) -> Ints:
    data, n, routes = problem.lean_data, len(problem.customers), []
    own = _nearest_with_room(data.fixed, data.capacity, data.demand, lambda at, depots: data.travel[at, n + depots])
    for depot in np.unique(own):
        while (waiting := np.flatnonzero(own == depot)).size:
            stops, here, free = [], n + depot, data.vehicle_capacity
            while (waiting := waiting[(data.demand[waiting] <= free) & (own[waiting] >= 0)]).size:
                here = waiting[data.travel[here, waiting].argmin()]
                stops.append(int(here))
                own[here], free = -1, free - data.demand[here]
            routes.append(Route(int(depot), stops))
    return tour_of(routes, data)


def _warehouses(problem: Any) -> Ints:
    costs = problem.costs
    return _nearest_with_room(costs.fixed, costs.capacity, costs.demand, lambda at, sites: costs.lane[at, sites])


def _factories(problem: Any) -> Ints:
    factories, suppliers = problem.chain.outbound.argmin(axis=0), problem.chain.inbound.argmin(axis=0)
    return np.r_[factories, np.where(np.isin(np.arange(len(suppliers)), factories), suppliers, NONE)]


def _new_sites(problem: Any) -> Floats:
    points, demand = problem.coordinates, problem.quantity
    candidates = points[:: 1 + len(points) // 2000]
    distances = np.linalg.norm(candidates[:, None] - points, axis=2)
    nearest, chosen = np.full(len(points), np.inf), []
    for _ in range(problem.count):
        chosen.append((np.minimum(distances, nearest) @ demand).argmin())
        nearest = np.minimum(nearest, distances[chosen[-1]])
    return candidates[chosen]


SOLUTIONS: dict[str, Callable[[Any], Any]] = {
    "location-routing": _routes,
    "inventory-location": _warehouses,
    "network-design": lambda problem: next(constructions(problem.net, Cover.of(problem))),
    "cost-time": _factories,
    "greenfield": _new_sites,
}


def greedy_objective(case: wb.Case) -> float | None:
    """None for a model that has no greedy plan."""
    problem, solution = case.problem, SOLUTIONS.get(case.spec.id)
    return problem.evaluate(problem.plan(solution(problem))).objective if solution else None
