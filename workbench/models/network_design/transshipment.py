"""The flows of a transshipment case: the cheapest for given capacities, as a min-cost flow.

Quantities are scaled to whole numbers, so that flows add up exactly whatever the user's numbers are.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.algorithms.min_cost_flow import LAST_RESORT, MinCostFlow
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.models.network_design.arrays import Sites, at

QUANTITY_BITS = 50
COST_BITS = 48


@bundle
class Net(NamedTuple):
    """The scaled case. Its unit of goods is `quantity_step` of the user's units.

    Lane costs are per scaled unit, include the sender's unit cost, and are multiples of `cost_step`.
    """

    plants: int
    quantity_step: float
    cost_step: float
    total: int
    demand: Ints
    capacity: Ints  # by site and level; never more than `total`
    fixed_cost: Floats  # by site and level
    lowest: Ints
    highest: Ints
    inbound: Floats  # by warehouse and plant; infinite where forbidden
    outbound: Floats  # by customer and warehouse
    delivery: Floats  # `outbound` by warehouse and customer, for loops that run the other way

    def cost(self, levels: Ints, supply: Ints, deliveries: Ints) -> float:
        """Of an `Allocation`."""
        flows = supply[2] @ self.inbound[supply[1], supply[0]] + deliveries[2] @ self.delivery[*deliveries[:2]]
        return float(at(self.fixed_cost, levels).sum() + flows)


def whole_quantities(sites: Sites, demand: Floats) -> tuple[float, int, Ints, Ints]:
    """The step, the total, the demands and the capacities of a `Net`.

    Demand is rounded down and capacity up, so that 0.1 + 0.2 fits into 0.3. Whole numbers stay as they are.
    """
    step = _step(demand.sum(), QUANTITY_BITS)
    needed = np.maximum(np.floor(demand / step), demand > 0).astype(np.int64)
    total = int(needed.sum())
    return step, total, needed, np.ceil(np.minimum(sites.capacity, total * step) / step).astype(np.int64)


def scale_to_integers(sites: Sites, demand: Floats, inbound: Floats, outbound: Floats) -> Net:
    quantity_step, total, needed, capacity = whole_quantities(sites, demand)
    lanes = zip((inbound, outbound), sites.tiers, strict=True)
    first, second = costs = [cost + sites.unit_cost[tier, None] for cost, tier in lanes]
    cost_step = _step(max(cost.max(initial=0, where=np.isfinite(cost)) for cost in costs) * quantity_step, COST_BITS)
    for cost in costs:  # in place, for they may be large
        cost *= quantity_step / cost_step
        np.rint(cost, out=cost)
        cost *= cost_step
    limits, lane_costs = (sites.fixed_cost, sites.lowest, sites.highest), (first.T.copy(), second.T.copy(), second)
    return Net(sites.plants, quantity_step, cost_step, total, needed, capacity, *limits, *lane_costs)


def _step(largest: float, bits: int) -> float:
    """The power of two that divides `largest` into just under 2**bits steps."""
    return math.ldexp(1.0, math.frexp(largest)[1] - bits)


Pairs = tuple[tuple[Ints, ...], ...]  # for inbound and for outbound lanes, their starts and their ends


class Outcome(NamedTuple):
    cost: float
    unmet: Ints  # scaled units, by customer


class Transshipment:
    """A graph on the `usable` sites. Each solve starts from the basis of the last.

    Goods run from a root through a plant and a warehouse to a customer. A warehouse is a split node: the arc from its
    entry to its exit carries its capacity. An expensive arc from the root to each customer stands for unmet demand,
    so there is always a solution.
    """

    def __init__(self, net: Net, usable: Flags, lanes: Pairs | None = None) -> None:
        """`lanes` are the only ones to use, if given."""
        self.net = net
        plants, sites, customers = net.plants, len(usable), len(net.demand)
        first_entry, first_customer = sites, 2 * sites - plants
        root = first_customer + customers
        self._in, self._out = lanes or (
            np.nonzero(np.isfinite(net.inbound.T) & usable[:plants, None] & usable[plants:]),
            np.nonzero(np.isfinite(net.delivery) & usable[plants:, None] & (net.demand > 0)),
        )
        tails = np.r_[np.full(plants, root), np.arange(first_entry, first_customer)]
        starts = np.r_[tails, np.full(customers, root), self._in[0], plants + self._out[0]]
        ends = np.r_[:sites, first_customer:root, first_entry + self._in[1], first_customer + self._out[1]]
        self._costs = np.r_[np.zeros(sites + customers), net.inbound.T[self._in], net.delivery[self._out]]
        self._unmet = slice(sites, sites + customers)
        # An augmenting path has fewer costly arcs than this, so meeting a unit of demand always pays.
        steps = LAST_RESORT / (3 * sites + 2)
        supply = np.r_[np.zeros(first_customer, np.int64), -net.demand, net.total]
        self._graph = MinCostFlow(starts, ends, self._costs, supply, steps, self._unmet)
        self._limits = np.full(len(starts), net.total + 1)
        self._flow = np.zeros(len(starts), np.int64)

    def solve(self, capacity: Ints) -> Outcome:
        """Meet as much demand as these capacities allow, as cheaply as can be."""
        self._limits[: len(capacity)] = capacity
        self._flow = self._graph.solve(self._limits)
        return Outcome(float((self._flow * self._costs).sum()), self._flow[self._unmet])

    def columns(self) -> tuple[Ints, Ints]:
        """The last solve's flows from plant to warehouse, and from warehouse to customer, as in an `Allocation`."""
        amounts = np.split(self._flow[self._unmet.stop :], [len(self._in[0])])
        supply, deliveries = (
            np.array([starts[amount > 0], ends[amount > 0], amount[amount > 0]])
            for (starts, ends), amount in zip((self._in, self._out), amounts, strict=True)
        )
        return supply, deliveries

    def flows(self) -> tuple[Floats, Floats]:
        """The same as matrices, in the user's units."""
        matrices = np.zeros(self.net.inbound.T.shape), np.zeros(self.net.delivery.shape)
        for matrix, (starts, ends, amounts) in zip(matrices, self.columns(), strict=True):
            matrix[starts, ends] = amounts * self.net.quantity_step
        return matrices
