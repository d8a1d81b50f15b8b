"""Lower bounds that take no solver."""

import numpy as np

from workbench.models.location_routing.data import Data


def fewest_vehicles(data: Data) -> int:
    return max(1, int(np.ceil(data.demand.sum() / data.vehicle_capacity - 1e-9)))


def fewest_depots(data: Data) -> int:
    held = np.cumsum(np.sort(data.capacity[data.may_open])[::-1])
    return max(1, int(data.must_open.sum()), int(np.searchsorted(held, data.demand.sum() * (1 - 1e-9))) + 1)


def plain_bound(data: Data) -> float:
    """The least that depots, handling, vehicles and travel can each cost."""
    optional = np.sort(data.fixed[data.may_open & ~data.must_open])
    depots = data.fixed[data.must_open].sum() + optional[: fewest_depots(data) - data.must_open.sum()].sum()
    handling = data.handling[data.may_open].min() * data.demand.sum()
    return float(depots + handling + data.vehicle_cost * fewest_vehicles(data) + _least_travel(data))


def _least_travel(data: Data) -> float:
    """The greater of two bounds: every customer is entered once, and a route is as long as its farthest round trip."""
    n = len(data.demand)
    homes = n + np.flatnonzero(data.may_open)
    out, back = data.travel[homes, :n].min(axis=0), data.travel[:n, homes].min(axis=1)
    entering = out.copy()
    for customer in range(n):
        others = np.arange(n) != customer
        np.minimum(entering, data.travel[customer, :n], out=entering, where=others)
    trips = _shortest(data.travel[:n, :n], out) + _shortest(data.travel[:n, :n].T, back)
    return max(entering.sum() + back.min() * fewest_vehicles(data), trips @ data.demand / data.vehicle_capacity)


def _shortest(travel: np.ndarray, direct: np.ndarray) -> np.ndarray:
    """Dijkstra's distances from the depots: in a given table, a detour may be shorter than the direct way."""
    distance, unvisited = direct.copy(), np.ones(len(direct), bool)
    for _ in range(len(direct)):
        nearest = np.where(unvisited, distance, np.inf).argmin()
        unvisited[nearest] = False
        np.minimum(distance, distance[nearest] + travel[nearest], out=distance)
    return distance
