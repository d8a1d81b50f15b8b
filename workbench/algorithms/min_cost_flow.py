"""The cheapest flow through a graph, by LEMON's network simplex, which counts in whole numbers."""

import numpy as np
import pylmcf

from workbench.core.arrays import Floats, Ints

LAST_RESORT = 2**58  # the cost of a unit on such an arc, which leaves the solver room within int64


class MinCostFlow:
    """One graph, whose capacities may change. Each solve starts from the basis of the last.

    Args:
        starts, ends: The nodes of each arc, in any order.
        costs: Each arc's finite cost for a unit.
        supply: By node; negative where goods are wanted. It adds up to 0.
        steps: Costs are rounded to so many steps of the highest.
        last_resort: The arcs that cost `LAST_RESORT` steps instead. The flow avoids them as far as it can if no
            path of other arcs takes that many.
    """

    def __init__(
        self, starts: Ints, ends: Ints, costs: Floats, supply: Ints, steps: float, last_resort: slice = slice(0)
    ) -> None:
        self._scale = steps / (costs.max() or 1.0)
        whole = np.rint(costs * self._scale).astype(np.int64)
        whole[last_resort] = LAST_RESORT
        self._order = np.lexsort((ends, starts))  # as the solver wants them
        self._place = np.argsort(self._order)
        self._graph = pylmcf.Graph(len(supply), starts[self._order], ends[self._order])
        self._graph.set_edge_costs(whole[self._order])
        self._graph.set_node_supply(supply)

    def solve(self, capacity: Ints) -> Ints:
        """The flow on each arc, given the capacity of each. They must allow one."""
        self._graph.set_edge_capacities(capacity[self._order])
        self._graph.solve()
        return self._graph.result()[self._place]

    @property
    def potentials(self) -> Floats:
        """By node, from the last solve and in the units of `costs`. Only their differences mean anything."""
        return self._graph.potentials() / self._scale
