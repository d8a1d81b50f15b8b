"""The paper's genes: a level for each site, 0 for closed."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.run.encoding import Encoding
from workbench.core.run.work import finished
from workbench.models.network_design.arrays import at
from workbench.models.network_design.construction import Cover, serve, totals
from workbench.models.network_design.linear.flows import FlowProgram
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.shortlist import BREADTH, cheapest
from workbench.models.network_design.linear.sourcing import Sourcing
from workbench.models.network_design.network import Allocation, Design, NetworkData, Solution
from workbench.models.network_design.transshipment import Net, Transshipment

REMEMBERED_GENES = 5_000_000
REMEMBERED_DESIGNS = 2000


class LevelGenes(Encoding[Solution]):
    """Each new harmony takes one exact solve of the flows; one seen before takes none."""

    def __init__(self, problem: NetworkData) -> None:
        self._problem, self._cover = problem, Cover.of(problem)
        sites, real = self._sites, self._real = problem.sites, problem.sites.real
        self.lower, self.upper = sites.lowest[real].astype(float), sites.highest[real].astype(float)
        self.integer = np.ones(len(self.lower), bool)
        self.names = [f"{place.table.removesuffix('s')} {place.id}" for place in sites.places[real]]
        self._seen: dict[tuple[bool, bytes], tuple[float, bool]] = {}

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        levels = self._levels(vector)
        if (self.thorough, levels.tobytes()) not in self._seen:
            self._cover.repair(levels)
            vector[:] = levels[self._real]
        key = self.thorough, levels.tobytes()
        if key not in self._seen:
            if len(self._seen) * (len(levels) + 20) > REMEMBERED_GENES:
                self._seen.clear()
            self._seen[key] = self._score(levels)
        return self._seen[key]

    @abstractmethod
    def _score(self, levels: Ints) -> tuple[float, bool]:
        """Levels that cannot meet the demand score worse than any plan, and the worse the more they lack."""

    def _levels(self, vector: Floats) -> Ints:
        levels = self._sites.lowest.copy()
        levels[self._real] = vector
        return levels


def cost_ceiling(net: Net) -> float:
    """No feasible plan costs more."""
    dearest = sum(lanes.max(initial=0, where=np.isfinite(lanes)) for lanes in (net.inbound, net.outbound))
    return float(net.fixed_cost.max(axis=1).sum() + dearest * net.total) or 1.0


class TransshipmentGenes(LevelGenes):
    """For a transshipment case."""

    @cached_property
    def _transshipment(self) -> Transshipment:
        return Transshipment(self._problem.net, self._sites.highest > 0)

    @cached_property
    def _ceiling(self) -> float:
        return cost_ceiling(self._problem.net)

    def _score(self, levels: Ints) -> tuple[float, bool]:
        net = self._problem.net
        cost, unmet = self._graph_for(levels).solve(at(net.capacity, levels))
        if unmet.any():
            return self._ceiling * (1 + unmet.sum() / net.total), False
        return cost + float(at(net.fixed_cost, levels).sum()), True

    def _graph_for(self, levels: Ints) -> Transshipment:
        return self._transshipment

    def allocation(self, vector: Floats) -> Allocation:
        graph = self._graph_for(levels := self._levels(vector))
        graph.solve(at(self._problem.net.capacity, levels))
        return Allocation(levels, *graph.columns())

    def decode(self, vector: Floats) -> Solution:
        return self._levels(vector)


class ShortlistGenes(TransshipmentGenes):
    """For a transshipment case with so many lanes that one solve on all of them would take seconds.

    Each place gets its few cheapest lanes from open sites, and those of a greedy plan, which make up for full sites.
    """

    def _graph_for(self, levels: Ints) -> Transshipment:
        net = self._problem.net
        room = at(net.capacity, levels)
        deliveries = serve(net.outbound, net.demand, room[net.plants :].copy())
        supply = serve(net.inbound, totals(deliveries[0], deliveries[2], len(net.inbound)), room[: net.plants].copy())
        lanes = []
        for costs, tier, greedy in zip(
            (net.inbound.T, net.delivery), self._sites.tiers, (supply, deliveries), strict=True
        ):
            listed = np.union1d(cheapest(costs, room[tier] > 0, BREADTH), greedy[0] * costs.shape[1] + greedy[1])
            lanes.append(np.unravel_index(listed[np.isfinite(costs.flat[listed])], costs.shape))
        return Transshipment(net, levels > 0, lanes=tuple(lanes))

    def decode(self, vector: Floats) -> Solution:
        return self.allocation(vector)


class LinearGenes(LevelGenes):
    """For any other case.

    Under single sourcing, only levels that could beat the best plan get their sources chosen. The others are ranked
    by the least that they can cost.
    """

    def __init__(self, problem: NetworkData, arcs: Callable[[], Arcs]) -> None:
        """`arcs` is first called by an evaluation, as a search that wants only the bounds needs no graph."""
        super().__init__(problem)
        self._make_arcs, self._best = arcs, np.inf
        self._duals: Floats | None = None
        self._designs: dict[bytes, Design] = {}  # of the levels that have been the best

    @cached_property
    def _arcs(self) -> Arcs:
        return self._make_arcs()

    @cached_property
    def _program(self) -> FlowProgram:
        return FlowProgram(self._arcs)

    def _score(self, levels: Ints) -> tuple[float, bool]:
        graph, split = self._arcs.graph, finished(self._program.solve(levels, self._duals))
        total = graph.demand.sum() or 1.0
        ceiling = graph.fixed_cost.max(axis=1).sum() + graph.penalty * total
        if split.cost == np.inf:
            return ceiling * (1 + split.lacking.sum() / total), False
        self._duals = split.duals
        if self.thorough:
            self._best = np.inf
            if len(self._designs) > REMEMBERED_DESIGNS:
                self._designs.clear()
                self._seen.clear()
        if split.cost > self._best:
            return split.cost, not self._problem.single_source
        sourcing = Sourcing(self._arcs, split)
        finished(sourcing.search(self._best, np.random.default_rng(0)))
        if (found := sourcing.found) is None:
            return min(self._best * (1 + 1e-3), ceiling), False
        self._best, self._designs[levels.tobytes()] = min(self._best, found.cost), found.design
        return found.cost, True

    def decode(self, vector: Floats) -> Design:
        levels = self._levels(vector)
        return self._designs.get(levels.tobytes()) or Design(levels)
