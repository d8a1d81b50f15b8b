"""Customer aggregation: where each warehouse has many customers, anneal on groups of similar ones.

1. Merge the customers into groups, by splitting the group whose lane costs vary most, again and again. A group's lanes
   cost the mean of its customers', so flows to groups are flows to customers at the same cost.
2. Anneal each harmony on the groups. A step then costs the same however many customers there are.
3. If it ends near the best, solve its flows to the customers themselves.
4. If that gives the best plan, try some more moves there.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.run.search import Search
from workbench.models.network_design.construction import Cover
from workbench.models.network_design.hybrid.annealing import Annealing
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.transshipment import Net

FEWEST_GROUPS, GROUPS_PER_SITE = 400, 8
MOST_BLUR = 0.15  # the share by which merging may raise the cost of serving everyone by the cheapest lane
NEAR = 5e-4  # a share of the least cost on the groups
POLISHING = 0.5  # steps on the customers themselves, for each pair of site and level


def aggregated(net: Net) -> Net | None:
    """The case with groups for customers, or None if they are few, lack lanes, or are too unlike each other."""
    count, customers = max(FEWEST_GROUPS, GROUPS_PER_SITE * len(net.delivery)), np.flatnonzero(net.demand)
    if len(customers) <= 2 * count or not np.isfinite(net.outbound).all():
        return None
    costs, demand = net.outbound[customers], net.demand[customers]
    groups = _groups(costs - costs.mean(axis=1, keepdims=True), demand / net.total, count)
    means = np.array([np.average(costs[group], axis=0, weights=demand[group]) for group in groups])
    outbound = np.rint(means / net.cost_step) * net.cost_step
    needs = np.array([demand[group].sum() for group in groups])
    if needs @ outbound.min(axis=1) > (1 + MOST_BLUR) * (demand @ costs.min(axis=1)):
        return None
    return net._replace(demand=needs, outbound=outbound, delivery=outbound.T.copy())


def _groups(costs: Floats, weights: Floats, count: int) -> list[Ints]:
    """Each split is at the mean of the column that varies most."""

    def entry(group: Ints) -> tuple[float, int, Ints, np.ndarray]:
        own, weight = costs[group], weights[group]
        own -= weight @ own / weight.sum()
        spread = weight @ own**2
        above = own[:, spread.argmax()] > 0
        return -spread.sum() if 0 < above.sum() < len(group) else 0.0, int(group[0]), group, above

    heap = [entry(np.arange(len(costs)))]
    while len(heap) < count and heap[0][0] < 0:
        *_, group, above = heapq.heappop(heap)
        heapq.heappush(heap, entry(group[above]))
        heapq.heappush(heap, entry(group[~above]))
    return [group for *_, group, _ in heap]


class AggregatedAnnealing:
    """Its generators yield after each slice. Its `best` has the cost on the groups, which is never too low."""

    def __init__(self, search: Search[NetworkDesign], groups: Net) -> None:
        self.search, cover = search, Cover.of(search.problem)
        self.coarse, self.fine = (Annealing(search, net, cover, offers=False) for net in (groups, search.problem.net))
        self.least = np.inf
        self.solved: set[bytes] = set()

    @property
    def best(self) -> tuple[Ints, float]:
        return self.coarse.best

    def start(self) -> Iterator[None]:
        yield from self.fine.offering(self.fine.start())
        yield from self.coarse.start()

    def go_to(self, levels: Ints, refit: bool = False) -> Iterator[None]:
        if not refit:
            yield from self.fine.offering(self.fine.go_to(levels.copy()))
        yield from self.coarse.go_to(levels, refit)

    def improve(self, iteration: int) -> Iterator[None]:
        yield from self.coarse.improve(iteration, reserve=1)
        (levels, cost), record = self.best, self.search.score
        self.least = min(self.least, cost)
        if cost <= self.least * (1 + NEAR) and levels.tobytes() not in self.solved:
            self.solved.add(levels.tobytes())
            yield from self.fine.offering(self.fine.go_to(levels.copy()))
            if self.search.score < record and iteration >= len(levels) // 10:
                yield from self.fine.offering(self.fine.anneal(int(POLISHING * self.fine.choices), 0.0))
