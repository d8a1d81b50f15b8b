"""The network-design problem. A solution is a level for each site; the flows follow from it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.errors import PlanError
from workbench.core.plan import Evaluation, Network, Place, Plan
from workbench.core.run.work import Work, finished
from workbench.models.network_design.data.lanes import count_flows
from workbench.models.network_design.data.network import Allocation, Design, Flows, NetworkData, Solution, levels_of
from workbench.models.network_design.data.sites import at
from workbench.models.network_design.encoding import LevelGenes, LinearGenes, ShortlistGenes, TransshipmentGenes
from workbench.models.network_design.evaluation import Recheck
from workbench.models.network_design.infeasibility.capacity import plain_infeasibilities, tier_infeasibilities
from workbench.models.network_design.infeasibility.rules import conflicts, linear_infeasibilities
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.shortlist import shortlisted
from workbench.models.network_design.linear.sourcing import routed
from workbench.models.network_design.plans import plain_flows, read_network, write_plan
from workbench.models.network_design.transshipment import Transshipment

MOST_DIAGNOSED = 10_000  # lanes of a case whose rules are tried together before a run
HUGE = 400_000  # lanes, each counted once for each product and period


class NetworkDesign(NetworkData):
    _arcs: Arcs | None = None

    @property
    def arcs(self) -> Arcs:
        return finished(self._graph())

    def _graph(self) -> Work[Arcs]:
        if self._arcs is None:
            self._arcs = (yield from shortlisted(self, self.sites.largest)) if self.huge else Arcs(self)
        return self._arcs

    @cached_property
    def huge(self) -> bool:
        """Whether the flows take a linear program, and that can have only a shortlist of the lanes."""
        return not self.plain and count_flows(self.case) > HUGE

    @property
    def lane_count(self) -> int:
        """Each lane counts once for each product and period."""
        if self.plain:
            return int(np.isfinite(self.inbound).sum() + np.isfinite(self.outbound).sum())
        return count_flows(self.case) if self.huge else len(self.arcs.cost)

    @property
    def today_effort(self) -> int:
        return 5_000 if self.plain else int(np.clip(1_000_000 // (self.lane_count + 1), 40, 300))

    @property
    def least_effort(self) -> int:
        """One evaluation for each choice of a site's level."""
        return int((self.sites.highest - self.sites.lowest).sum())

    @cached_property
    def _infeasibilities(self) -> list[str]:
        if (reasons := tier_infeasibilities(self)) or self.huge:
            return reasons
        reasons = plain_infeasibilities(self) if self.plain else finished(linear_infeasibilities(self.arcs))
        tangled = self.rules.counted or self.single_source or self.sites.min_load.any()
        if not reasons and tangled and self.lane_count <= MOST_DIAGNOSED:
            reasons = conflicts(self.arcs)
        return reasons

    def infeasibilities(self) -> list[str]:
        return self._infeasibilities

    def prepare(self, lean: bool = False) -> Iterator[object]:
        if not self.huge:
            yield self.net if self.plain else self.arcs
        elif not lean:
            yield from self._graph()
            yield None

    def encoding(self) -> LevelGenes:
        if not self.plain:
            return LinearGenes(self, lambda: self.arcs)
        return ShortlistGenes(self) if self.lane_count > HUGE else TransshipmentGenes(self)

    def plain_flows(self, solution: Ints | Allocation) -> Flows:
        """The flows of a plain case. Levels alone get the cheapest."""
        if not isinstance(solution, Allocation):
            transshipment = Transshipment(self.net, solution > 0)
            transshipment.solve(at(self.net.capacity, solution))
            solution = Allocation(solution, *transshipment.columns())
        return plain_flows(self, solution)

    def plan(self, solution: Solution) -> Plan:
        levels = levels_of(solution)
        if not isinstance(solution, Design):
            return write_plan(self, levels, self.plain_flows(solution))
        if solution.flows is None:
            arcs = finished(shortlisted(self, levels, sources=solution.sources)) if self.huge else self.arcs
            if found := finished(routed(arcs, levels, solution.sources)):
                solution = found.design
        if solution.flows is None:
            raise PlanError("The plan is infeasible: its sites cannot meet the demand.")
        return write_plan(self, levels, solution.flows)

    def solution(self, plan: Plan) -> Solution:
        levels = np.zeros(len(self.positions), np.int64)
        for table in ("plants", "warehouses"):
            for row in plan.records.get(table, ()):
                if (site := self.positions.get(Place(table, row["id"]))) is not None:
                    levels[site] = row.get("level", 1)
        levels = np.clip(levels, self.sites.lowest, self.sites.highest)
        return levels if self.plain else Design(levels, self._sources(plan) if self.single_source else None)

    def _sources(self, plan: Plan) -> Ints:
        sources = {
            row.get("customer"): self.positions.get(Place(lanes.sources, row.get(lanes.ends[0])), -1)
            for lanes in self.deliveries
            for row in plan.records.get(lanes.name, ())
        }
        return np.array([sources.get(customer.id, -1) for customer in self.customers], np.int64)

    def evaluate(self, plan: Plan) -> Evaluation:
        return self._recheck.evaluate(plan)

    @cached_property
    def _recheck(self) -> Recheck:
        return Recheck(self.case)

    def network(self, plan: Plan) -> Network:
        return read_network(self, plan)
