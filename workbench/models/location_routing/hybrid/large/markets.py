"""The radial estimate of a large case (`depot_sets` explains it), for customers and for groups of them."""

from collections.abc import Generator

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.models.location_routing.hybrid.large.siting import Market
from workbench.models.location_routing.infeasibility import servable
from workbench.models.location_routing.legs import Legs
from workbench.models.location_routing.problem import Routing

ROWS = 50  # of a matrix, between two reports
GROUPS, GROUPS_PER_DEPOT = 400, 1.2  # the least number of groups, in all and for each candidate


def customer_market(problem: Routing) -> Generator[None, None, tuple[Market, Flags]]:
    """The market, and by depot and customer whether the one can serve the other. If not, the cost is prohibitive."""
    data, fleet, n, m = problem.lean_data, problem.lean_fleet, len(problem.customers), len(problem.depots)
    demand = np.maximum(data.demand, 1e-3 * data.demand.mean() or 1.0)
    costs, able = np.empty((m, n), np.float32), np.empty((m, n), bool)
    for first in range(0, m, ROWS):
        rows, places = slice(first, first + ROWS), slice(n + first, n + first + ROWS)
        out = data.travel[places, :n]
        out = out + (out if isinstance(data.travel, Legs) else data.travel[:n, places].T)
        costs[rows] = out / min(data.vehicle_capacity, demand.sum()) + data.handling[rows, None]
        these = np.arange(m) // ROWS == first // ROWS
        able[rows] = servable(data._replace(may_open=data.may_open & these), fleet)[rows]
        yield
    dearest = 2 * (float(costs.max()) + (data.fixed.max() + data.vehicle_cost) / demand.mean()) or 1.0
    costs[~able] = dearest
    unmet = fleet.place["unmet"][:n] / demand - data.vehicle_cost / data.vehicle_capacity
    return Market(costs, demand, np.clip(unmet, 0.0, 2 * dearest)), able


def grouped(market: Market, travel: Floats, rng: np.random.Generator) -> Generator[None, None, Market]:
    """Each customer joins the nearest of some that are drawn at random. Those that must be served keep apart."""
    m, n = market.costs.shape
    centres = rng.permutation(n)[: max(GROUPS, int(GROUPS_PER_DEPOT * m))]
    nearest, rows = np.empty(n, np.int64), 10 * ROWS
    for first in range(0, n, rows):
        customers = np.arange(first, min(n, first + rows))
        nearest[customers] = travel[np.ix_(customers, centres)].argmin(axis=1)
        yield
    group = np.unique(2 * nearest + (market.unmet == market.unmet.max()), return_inverse=True)[1]
    demand = np.bincount(group, market.demand).astype(float)
    share = market.demand / demand[group]
    costs = np.array([np.bincount(group, row * share) for row in market.costs])
    return Market(costs, demand, np.bincount(group, market.unmet * share).astype(float))
