"""Share the customers of a large case among depots, with the radial estimate (see `surrogate`) as the cost.

Groups of customers give each depot's capacity a rent, by a transportation problem. The rents tell which few depots
each customer needs to choose from. Shifts and swaps then make the shares whole customers.
"""

from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.algorithms.min_cost_flow import MinCostFlow
from workbench.core.arrays import Flags, Floats, Ints
from workbench.models.location_routing.arrays import Data, Fleet, Legs
from workbench.models.location_routing.infeasibility import servable

ROWS = 50  # of a matrix, between two reports
GROUPS, GROUPS_PER_DEPOT = 400, 1.2  # the least number of groups, in all and for each candidate

UNITS, COST_STEPS = 10**7, 10**10  # the total demand and the highest cost, as the solver's whole numbers
CHOICES = 6  # depots among which a customer chooses
ELBOW_ROOM = 0.15  # the capacity that each depot keeps free if it can, as a share of the mean demand
PARTNERS = 40  # the most customers of one depot that are looked at for an exchange
PATIENCE = 15  # exchanges for each depot


class Market(NamedTuple):
    """Customers, or groups of them. Costs are per unit, and every demand is above zero."""

    costs: NDArray[Any]  # by depot and customer, in single precision where they are many
    demand: Floats
    unmet: Floats
    prohibitive: Flags  # those that must be served, or whose price is above any cost; their `unmet` is that ceiling


def customer_market(data: Data, fleet: Fleet, share: float = 0.0) -> Generator[None, None, tuple[Market, Flags]]:
    """The market, and by depot and customer whether the one can serve the other. If not, the cost is prohibitive.

    Besides its load, each customer takes this `share` of a route.
    """
    n, m = len(data.demand), len(data.fixed)
    demand = np.maximum(data.demand, 1e-3 * data.demand.mean() or 1.0)
    costs, able = np.empty((m, n), np.float32), np.empty((m, n), bool)
    for first in range(0, m, ROWS):
        rows, places = slice(first, first + ROWS), slice(n + first, n + first + ROWS)
        out = data.travel[places, :n]
        out = out + (out if isinstance(data.travel, Legs) else data.travel[:n, places].T)
        costs[rows] = out * (1 / min(data.vehicle_capacity, demand.sum()) + share / demand) + data.handling[rows, None]
        these = np.arange(m) // ROWS == first // ROWS
        able[rows] = servable(data._replace(may_open=data.may_open & these), fleet)[rows]
        yield
    dearest = 2 * (float(costs.max()) + (data.fixed.max() + data.vehicle_cost) / demand.mean()) or 1.0
    unmet = fleet.place["unmet"][:n] / demand - data.vehicle_cost / data.vehicle_capacity
    # A lane that cannot be driven is the last resort of a customer that must be served, and no resort for another.
    np.copyto(costs, np.where(np.isinf(unmet), dearest, 3 * dearest), where=~able, casting="same_kind")
    return Market(costs, demand, np.clip(unmet, 0.0, 2 * dearest), unmet >= 2 * dearest), able


def grouped(market: Market, travel: Floats, rng: np.random.Generator) -> Generator[None, None, Market]:
    """Each customer joins the nearest of some that are drawn at random. Those that must be served keep apart."""
    m, n = market.costs.shape
    centres = rng.permutation(n)[: max(GROUPS, int(GROUPS_PER_DEPOT * m))]
    nearest, rows = np.empty(n, np.int64), 10 * ROWS
    for first in range(0, n, rows):
        customers = np.arange(first, min(n, first + rows))
        nearest[customers] = travel[np.ix_(customers, centres)].argmin(axis=1)
        yield
    group = np.unique(2 * nearest + market.prohibitive, return_inverse=True)[1]
    demand = np.bincount(group, market.demand).astype(float)
    share = market.demand / demand[group]
    costs = np.array([np.bincount(group, row * share) for row in market.costs])
    unmet = np.bincount(group, market.unmet * share).astype(float)
    return Market(costs, demand, unmet, np.bincount(group, market.prohibitive) > 0)


class Flows(NamedTuple):
    near: Ints  # by customer: the depots of its lanes, as positions among those that are open
    costs: Floats  # by customer and lane, and then for its unmet demand
    units: Floats  # the same
    rents: Floats  # what a unit of each open depot's capacity is worth


def transport(market: Market, depots: Ints, capacity: Floats, rents: Floats, choices: int) -> Flows:
    """The cheapest flows, if each customer has lanes from the `choices` depots that are cheapest at these rents."""
    k, n, choices, unit = len(depots), len(market.demand), min(choices, len(depots)), market.demand.sum() / UNITS
    costs = market.costs[depots].T
    near = np.sort(np.argpartition(costs + rents, choices - 1)[:, :choices], axis=1)
    costs = np.c_[np.take_along_axis(costs, near, axis=1), market.unmet]
    # Customers send their demand to a root, through a depot or straight.
    starts = np.r_[np.repeat(np.arange(n), choices + 1), n + np.arange(k)]
    ends = np.r_[n + np.c_[near, np.full(n, k)].ravel(), np.full(k, n + k)]
    supply = np.maximum(1, market.demand / unit).astype(np.int64)
    supply = np.r_[supply, np.zeros(k, np.int64), -supply.sum()]
    graph = MinCostFlow(starts, ends, np.r_[costs.ravel(), np.zeros(k)], supply, COST_STEPS)
    limits = np.r_[np.full(costs.size, 2 * UNITS), np.clip(np.ceil(capacity / unit), 0, 2 * UNITS).astype(np.int64)]
    units = unit * graph.solve(limits)[: costs.size].reshape(costs.shape)
    return Flows(near, costs, units, np.abs(graph.potentials[n:-1] - graph.potentials[-1]))


def allocate(
    market: Market, groups: Market, depots: Flags, capacity: Floats, demand: Floats
) -> Generator[None, None, Ints]:
    """Each customer's depot, or -1. The groups' rents tell which few depots each customer needs to choose from."""
    chosen = np.flatnonzero(depots)
    capacity = np.minimum(capacity[chosen], market.demand.sum())
    spare = capacity.sum() - demand[market.prohibitive].sum()
    room = capacity - np.clip(0.8 * spare / len(chosen), 0.0, ELBOW_ROOM * demand.mean())
    rents = np.zeros(len(chosen))
    for level, choices in ((groups, 8 * CHOICES), (groups, 3 * CHOICES), (market, CHOICES)):
        near, costs, units, rents = transport(level, chosen, room, rents, choices)
        yield
    priced, lanes, rows = costs[:, :-1] + rents[near], units.argmax(axis=1), np.arange(len(demand))
    left_out = lanes == priced.shape[1]
    own = near[rows, np.where(left_out, priced.argmin(axis=1), lanes)]
    own[left_out & ~market.prohibitive] = -1
    yield from _balance(own, near, priced * market.demand[:, None], demand, capacity)
    return np.where(own >= 0, chosen[own], -1)


def _balance(own: Ints, near: Ints, costs: Floats, demand: Floats, capacity: Floats) -> Iterator[None]:
    """Relieve overloaded depots by shifts and swaps of customers. Overload weighs more wherever it has been."""
    load = np.bincount(own[own >= 0], demand[own >= 0], len(capacity))
    paid = np.where(near == own[:, None], costs, 0.0).sum(axis=1)
    weight = np.full(len(capacity), float(np.median(np.ptp(costs, axis=1))) / (demand.mean() or 1.0) or 1.0)
    users = np.argsort(near.ravel(), kind="stable")  # the lanes, by depot
    starts = np.searchsorted(near.ravel()[users], np.arange(len(capacity) + 1))

    def best(lanes: Ints) -> tuple[Ints, Floats]:
        losses = costs.ravel()[lanes] - paid[lanes // near.shape[1]]
        order = np.argsort(losses, kind="stable")[:PARTNERS]
        return lanes[order], losses[order]

    for _ in range(PATIENCE * len(capacity) + 50):
        over = load - capacity
        if over[depot := int(over.argmax())] <= 0:
            return
        lanes = users[starts[depot] : starts[depot + 1]]
        owners = own[lanes // near.shape[1]]
        outward = (lanes[owners == depot, None] // near.shape[1] * near.shape[1] + np.arange(near.shape[1])).ravel()
        outward, loss = best(outward[near.ravel()[outward] != depot])
        inward, back = best(lanes[(owners != depot) & (owners >= 0)])
        if not len(outward):
            return
        leaver, target, comer = outward // near.shape[1], near.ravel()[outward][:, None], inward // near.shape[1]
        moved = demand[leaver, None] - np.append(demand[comer], 0.0)  # the last column is a shift
        change = loss[:, None] + np.append(back, 0.0) - weight[depot] * np.minimum(moved, over[depot])
        change += weight[target] * np.clip(over[target] + moved, 0.0, np.abs(moved))
        change[:, :-1][own[comer] != target] = np.inf
        row, column = divmod(int(np.where(moved > 0, change, np.inf).argmin()), len(comer) + 1)
        weight[depot] *= 1.3
        if moved[row, column] > 0 and change[row, column] < 0:
            for lane in (outward[row], *inward[column : column + 1]):
                customer, to = lane // near.shape[1], near.ravel()[lane]
                load[own[customer]] -= demand[customer]
                load[to] += demand[customer]
                own[customer], paid[customer] = to, costs.ravel()[lane]
        yield
