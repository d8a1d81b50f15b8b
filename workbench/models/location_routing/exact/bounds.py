"""Lower bounds that take no solver, and the relaxation of a fleet."""

import numpy as np

from workbench.core.run.work import Work
from workbench.models.location_routing.arrays import Data, travel_costs, unmet_costs
from workbench.models.location_routing.infeasibility import shortest_paths


def relaxation(data: Data) -> Data:
    """The case with one kind of vehicle that has the best of every kind, and that never waits.

    No plan costs more here than in the case itself. Of the `fleet`, only reach and unmet demand still apply.
    """
    if (fleet := data.fleet) is None:
        return data
    kind = fleet.kind[fleet.kind["count"] > 0] if fleet.kind["count"].any() else fleet.kind
    travel = travel_costs(fleet, kind["distance_cost"].min(), hourly := kind["time_cost"].min())
    return data._replace(
        travel=travel + hourly * fleet.place["service"] if hourly else travel,
        vehicle_capacity=float(kind["capacity"].max()),
        vehicle_cost=float(kind["fixed_cost"].min()),
    )


def fewest_vehicles(data: Data) -> int:
    return max(int(np.isinf(unmet_costs(data)).any()), int(np.ceil(data.needed / data.vehicle_capacity - 1e-9)))


def fewest_depots(data: Data) -> int:
    held = np.cumsum(np.sort(data.capacity[data.may_open])[::-1])
    return max(data.fewest, int(np.searchsorted(held, data.needed * (1 - 1e-9))) + min(1, fewest_vehicles(data)))


def combinatorial_bound(data: Data) -> Work[float]:
    """The least that depots, handling, vehicles and travel can each cost."""
    data = relaxation(data)
    if not data.may_open.any():
        return float(unmet_costs(data).sum())
    optional = np.sort(data.fixed[data.may_open & ~data.must_open])
    depots = data.fixed[data.must_open].sum() + optional[: fewest_depots(data) - data.must_open.sum()].sum()
    handling = data.handling[data.may_open].min() * data.needed
    travel = yield from _least_travel(data)
    return float(depots + handling + data.vehicle_cost * fewest_vehicles(data) + travel)


def _least_travel(data: Data) -> Work[float]:
    """The greater of two bounds: every customer is entered once, and a route is as long as its farthest round trip.

    A customer that may be left out counts with its price at most.
    """
    n, unmet = len(data.demand), unmet_costs(data)
    homes = n + np.flatnonzero(data.may_open)
    out, back = data.travel[homes, :n].min(axis=0), data.travel[:n, homes].min(axis=1)
    entering = np.minimum(out, unmet)
    for customer in range(n):
        others = np.arange(n) != customer
        np.minimum(entering, data.travel[customer, :n], out=entering, where=others)
        yield
    trips = yield from shortest_paths(data.travel[:n, :n], out)
    trips += yield from shortest_paths(data.travel[:n, :n].T, back)
    shares = np.minimum(trips * data.demand / data.vehicle_capacity, unmet)
    return max(entering.sum() + back.min() * fewest_vehicles(data), shares.sum())
