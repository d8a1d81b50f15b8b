"""The cheapest flows for given capacities, by LEMON's network simplex."""

from typing import NamedTuple

import numpy as np

from workbench.algorithms.min_cost_flow import LAST_RESORT, MinCostFlow
from workbench.core.arrays import Flags, Floats, Ints
from workbench.models.network_design.scaling import Net

Pairs = tuple[tuple[Ints, ...], ...]  # for inbound and for outbound lanes, their starts and their ends


class Transshipment:
    """A graph on the `usable` sites. Each solve starts from the basis of the last.

    Goods run from a root through a plant and a warehouse to a customer. A warehouse is a split node: the arc from its
    entry to its exit carries its capacity. An expensive arc from the root to each customer stands for unmet demand,
    so there is always a solution.
    """

    def __init__(self, net: Net, usable: Flags, surcharge: Floats | None = None, lanes: Pairs | None = None) -> None:
        """`surcharge` is a further cost per unit that passes each site. `lanes` are the only ones to use, if given."""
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
        passing = np.zeros(sites) if surcharge is None else surcharge
        self._costs = np.r_[passing, np.zeros(customers), net.inbound.T[self._in], net.delivery[self._out]]
        self._unmet = slice(sites, sites + customers)
        # An augmenting path has fewer costly arcs than this, so meeting a unit of demand always pays.
        steps = LAST_RESORT / (3 * sites + 2)
        supply = np.r_[np.zeros(first_customer, np.int64), -net.demand, net.total]
        self._graph = MinCostFlow(starts, ends, self._costs, supply, steps, self._unmet)
        self._limits = np.full(len(starts), net.total + 1)
        self._flow = np.zeros(len(starts), np.int64)

    def solve(self, capacity: Ints) -> "Outcome":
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


class Outcome(NamedTuple):
    cost: float
    unmet: Ints  # scaled units, by customer
