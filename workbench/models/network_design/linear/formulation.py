"""The mixed-integer program of Rahimi et al., with the planners' further rules, and tightened.

Two kinds of constraint are implied by the others, but strengthen the bound: each tier can hold the demand, and only an
open site may use its lanes. Deliveries count in shares of their demand, which keeps the matrix well scaled.
"""

import numpy as np

from workbench.algorithms.exact.milp import Program
from workbench.core.arrays import Flags, Floats, Ints
from workbench.models.network_design.arrays import at
from workbench.models.network_design.linear.flows import columns
from workbench.models.network_design.linear.graph import NO_ROW, Arcs

MOST_LINKS = 30_000


class Formulation:
    """The program, and in `rules` the rows of each rule that a planner could relax.

    Args:
        arcs: The case's graph.
        levels: If given, the sites are decided, and huge costs are shrunk as in the graph.
        usable: The arcs to include; all by default.
        split: Let customers have several sources, whatever the case says.
    """

    def __init__(
        self, arcs: Arcs, levels: Ints | None = None, usable: Flags | None = None, split: bool = False
    ) -> None:
        self.arcs, self.problem, self.graph, self.program = arcs, arcs.problem, arcs.graph, Program()
        self.rules: dict[str, Ints] = {}
        self.used = np.arange(len(arcs.cost)) if usable is None else np.flatnonzero(usable)
        self.single_source = self.problem.single_source and not split
        self._choose_levels(levels)
        self._add_flows(arcs.cost if levels is None else self.graph.arcs["cost"])
        if self.single_source:
            self._choose_sources()
        if levels is None:
            self._link_lanes_to_sites()

    def _choose_levels(self, levels: Ints | None) -> None:
        """An open site has one level, the right number is open, and each tier can hold the demand."""
        program, problem, sites = self.program, self.problem, self.problem.sites
        allowed = sites.allowed if levels is None else levels[:, None] == np.arange(sites.capacity.shape[1])
        self.site, level = np.nonzero(allowed[:, 1:])
        self.level = level + 1
        self.chosen = program.variables(sites.fixed_cost[self.site, self.level], integer=True)
        self.open = program.variables(np.zeros(len(allowed)), ~allowed[:, 0], allowed[:, 1:].any(axis=1), integer=True)
        one_level = program.constraints(len(allowed), 0.0, 0.0)
        program.add(one_level[self.site], self.chosen)
        program.add(one_level, self.open, -1.0)
        if problem.rules.counted:
            self.rules["count"] = program.constraints(1, problem.rules.fewest, problem.rules.most)
            program.add(self.rules["count"], self.open[sites.serving])
        total = problem.demand.sum() / self.arcs.unit
        cover = program.constraints(2, lower=total * (1 - 1e-12) * np.array([1, len(problem.deliveries) == 1]))
        size = np.minimum(sites.capacity[self.site, self.level] / self.arcs.unit, total)
        program.add(cover[(self.site >= sites.plants).astype(int)], self.chosen, size)

    def _add_flows(self, cost: Floats) -> None:
        """The rows of the graph. A site's limits come with its level."""
        program, graph, arcs = self.program, self.graph, self.graph.arcs[self.used]
        demands, height, loads = len(graph.demand), len(graph.upper), len(graph.starts) - 1
        self.delivers = arcs["head"] < demands
        row_unit = np.r_[graph.demand, np.ones(height - demands)]
        self.unit = row_unit[arcs["head"]]
        self.flow = program.variables(cost[self.used] * self.unit, upper=arcs["bound"] / self.unit)
        lower, upper = np.zeros((2, height - 1))
        lower[:demands] = upper[:demands] = 1.0
        lower[graph.first_load :] = -np.inf
        lower[-1], upper[-1] = graph.coverage, np.inf
        own = program.constraints(height - 1, lower, upper)
        rows, values = columns(arcs, height - 2)
        arc, place = np.nonzero(rows != NO_ROW)
        row = rows[arc, place]
        program.add(own[row], self.flow[arc], values[arc, place] * self.unit[arc] / row_unit[row])
        within = own[graph.first_load :][:loads].reshape(-1, graph.periods)
        program.add(within[self.site], self.chosen[:, None], -graph.capacity[self.site, self.level, None])
        limits = np.arange(graph.first_load + loads, height - 2)
        program.add(own[limits], self.open[graph.owner[limits]], -graph.upper[limits])
        self.rules["demand"] = own[:demands]
        if graph.coverage:
            self.rules["coverage"] = own[-1:]
        if graph.min_load.any():
            self.rules["min_load"] = least = program.constraints(loads, lower=0.0)
            program.add(least[arcs["load"] - graph.first_load], self.flow, self.unit)
            least = least.reshape(within.shape)
            program.add(least[self.site], self.chosen[:, None], -graph.min_load[self.site, self.level, None])

    def _choose_sources(self) -> None:
        """A customer has one open site, large enough for it, which delivers all of each demand or as much as is met."""
        program, arcs, customers = self.program, self.graph.arcs[self.used], len(self.problem.customers)
        customer = self.arcs.customers[self.used]
        served = np.flatnonzero(customer >= 0)
        site, head = arcs["site"][served].astype(np.int64), arcs["head"][served]
        pairs, pair = np.unique(site * customers + customer[served], return_inverse=True)
        self.pairs = np.divmod(pairs, customers)
        self.source = program.variables(np.zeros(len(pairs)), integer=True)
        program.add(program.constraints(customers, upper=1.0)[self.pairs[1]], self.source)
        program.link(self.source, self.open[self.pairs[0]])
        whole = np.zeros(len(pairs))
        whole[pair] = arcs["whole"][served]
        large = np.flatnonzero(whole)
        row, level = np.nonzero(
            (self.pairs[0][large, None] == self.site)
            & (whole[large, None] <= self.graph.capacity[self.site, self.level])
        )
        fitting = program.constraints(len(large), upper=0.0)
        program.add(fitting, self.source[large])
        program.add(fitting[row], self.chosen[level], -1.0)
        _, first, group = np.unique(site * len(self.graph.demand) + head, return_index=True, return_inverse=True)
        optional = np.isfinite(self.problem.rules.unmet_cost[customer[served[first]]])
        shares = program.constraints(len(first), np.where(optional, -np.inf, 0.0), 0.0)
        program.add(shares[group], self.flow[served])
        program.add(shares, self.source[pair[first]], -1.0)

    def _link_lanes_to_sites(self) -> None:
        """A large case states this only for each node's cheapest arcs."""
        arcs, sites = self.graph.arcs[self.used], self.problem.sites
        order = np.lexsort((arcs["cost"], arcs["head"]))
        rank = np.empty(len(order), np.int64)
        rank[order] = np.arange(len(order)) - np.searchsorted(arcs["head"][order], arcs["head"][order])
        nodes = np.where(self.delivers, len(self.graph.demand), self.graph.first_load - len(self.graph.demand))
        linked = (rank < np.maximum(3, MOST_LINKS // np.maximum(nodes, 1))) & (sites.lowest[arcs["site"]] == 0)
        tighter = arcs["bound"] < at(self.graph.capacity, sites.largest)[arcs["site"]]
        linked &= np.where(self.delivers, not self.single_source, tighter)
        self.program.link(self.flow[linked], self.open[arcs["site"][linked]], (arcs["bound"] / self.unit)[linked])

    def values(self, levels: Ints, sources: Ints | None, volumes: Floats) -> Floats:
        """The variables of a plan. `volumes` is by arc."""
        values = np.zeros(self.program.width)
        values[self.chosen], values[self.open] = levels[self.site] == self.level, levels > 0
        values[self.flow] = volumes[self.used] / self.unit
        if sources is not None:
            values[self.source] = sources[self.pairs[1]] == self.pairs[0]
        return values

    def levels(self, values: Floats) -> Ints:
        levels, chosen = np.zeros(len(self.open), np.int64), values[self.chosen] > 0.5
        levels[self.site[chosen]] = self.level[chosen]
        return levels

    def sources(self, values: Floats) -> Ints | None:
        """Each customer's site, or -1 if it has none. None unless the program is of single sourcing."""
        if not self.single_source:
            return None
        sources, chosen = np.full(len(self.problem.customers), -1), values[self.source] > 0.5
        sources[self.pairs[1][chosen]] = self.pairs[0][chosen]
        return sources
