"""Where the true flows are slow to solve, anneal the levels on a sketch of the case, and solve only for the best.

1. Merge the customers into groups, by splitting the group whose lane costs vary most, again and again. A group's lanes
   cost the mean of its customers', and a missing lane is merely dear.
2. Where flows take a linear program, keep the plants as they are, and add to each lane what the customer's goods cost
   at its warehouse by the program's prices. That leaves one product, and none of the further rules.
3. Anneal each harmony on this transshipment case. If it ends near the best, solve its true flows.
4. Now and then, go on from the best levels with the search that knows the true flows.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from workbench.core.arrays import Floats, Ints, padded
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.network_design.arrays import Sites, at
from workbench.models.network_design.construction import Cover
from workbench.models.network_design.hybrid.annealing import Annealing
from workbench.models.network_design.hybrid.descent import Descent
from workbench.models.network_design.hybrid.pricing import sending_prices
from workbench.models.network_design.linear.flows import price_nodes
from workbench.models.network_design.linear.shortlist import lane_costs
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.transshipment import Net, scale_to_integers

FEWEST_GROUPS, MOST_GROUPS, GROUPS_PER_SITE = 250, 1500, 5
MOST_SITES = 1000  # with more, annealing is too slow
MANY_SITES, REGION = 150, 30  # with more sites, a harmony changes only those of a region
MOST_FAILURES = 3  # of step 4 in a large case
MOST_COMPARED = 200  # sites by whose lanes customers are told apart
MOST_BLUR = 0.15  # the share by which merging may raise the cost of serving everyone by the cheapest lane
NEAR, NEAR_IN_WHOLE = 5e-4, 2.5e-3  # shares of the least cost on the sketch; the second is for single sourcing
TURN = 8  # one harmony in so many is followed by step 4
DEAR = 10.0  # a missing lane, as a multiple of the dearest way to deliver a unit


def _group_count(sites: int) -> int:
    return min(max(FEWEST_GROUPS, GROUPS_PER_SITE * sites), MOST_GROUPS)


def grouping(costs: Floats, demand: Floats) -> Work[csr_array]:
    """By customer and group, its share of the group's demand. Customers that are few or unlike stay on their own."""
    yield
    customers, count = np.flatnonzero(demand), _group_count(len(costs))
    own, weights = costs.T[customers], demand[customers]
    np.minimum(own, 2 * costs.max(initial=0, where=costs < np.inf), out=own)

    def shares(groups: Ints) -> csr_array:
        entries = weights / np.bincount(groups, weights)[groups]
        return csr_array((entries, (customers, groups)), shape=(len(demand), groups.max(initial=0) + 1))

    yield
    if len(customers) > 1.5 * count:
        groups = np.zeros(len(customers), np.int64)
        sample = own[:, :: 1 + len(costs) // MOST_COMPARED]
        parts = yield from _groups(sample - sample.mean(axis=1, keepdims=True), weights, count)
        for number, members in enumerate(parts):
            groups[members] = number
        means = (merged := shares(groups))[customers].T @ own
        if np.bincount(groups, weights) @ means.min(axis=1) <= (1 + MOST_BLUR) * (weights @ own.min(axis=1)):
            return merged
    return shares(np.arange(len(customers)))


def _groups(costs: Floats, weights: Floats, count: int) -> Work[list[Ints]]:
    """Each split is at the mean of the column that varies most."""

    def entry(group: Ints) -> tuple[float, int, Ints, np.ndarray]:
        own, weight = costs[group], weights[group]
        own -= weight @ own / weight.sum()
        spread = weight @ own**2
        above = own[:, spread.argmax()] > 0
        return -spread.sum() if 0 < above.sum() < len(group) else 0.0, int(group[0]), group, above

    yield
    heap = [entry(np.arange(len(costs)))]
    while len(heap) < count and heap[0][0] < 0:
        *_, group, above = heapq.heappop(heap)
        for part in (group[above], group[~above]):
            yield
            heapq.heappush(heap, entry(part))
    return [group for *_, group, _ in heap]


def suits_sketch(problem: NetworkDesign) -> bool:
    """Whether a sketch would be quicker than the case, and like it."""
    sites = len(problem.rules.sites)
    quicker = not problem.is_transshipment or len(problem.customers) > 1.5 * _group_count(sites)
    alike = len(problem.deliveries) == 1 and problem.demand.any()
    return bool(quicker and alike and sites <= MOST_SITES and not problem.sites.decided)


class Sketched:
    """Stands in for the `fine` search, which solves the true flows. Its generators yield after each slice."""

    def __init__(self, search: Search[NetworkDesign], fine: Annealing | Descent) -> None:
        self.search, self.fine = search, fine
        self.leader, self.score = search.problem.sites.largest, np.inf  # the best levels by their true flows
        self.favourite, self.least = self.leader, np.inf  # and on the present sketch
        self.regional = len(search.problem.rules.sites) > MANY_SITES
        self.solved: set[bytes] = set()
        self.shares: csr_array
        self.coarse: Annealing

    @property
    def best(self) -> tuple[Ints, float]:
        """The best levels since the last jump, and a guide to their score."""
        levels, cost = self.coarse.best
        return levels, self.score + cost - self.least

    def start(self, levels: Ints | None, guess: Floats | None) -> Iterator[None]:
        yield from self.fine.start(levels, guess)
        yield from self._judge()
        problem = self.search.problem
        self.shares = yield from grouping(lane_costs(problem, problem.deliveries[0]), problem.demand)
        yield from self._draw()
        if self.regional:
            self.coarse.focus(REGION)
        yield from self.coarse.go_to(self.fine.best[0].copy())

    def go_to(self, levels: Ints, guess: Floats | None = None, refit: bool = False) -> Iterator[None]:
        """A harmony to `refit` gets the plants of the best levels, if the sketch cannot change them."""
        if not refit or not self._suits(self.leader):
            yield from self.fine.go_to(self.leader.copy() if refit else levels, guess)
            yield from self._judge() if self.regional else ()
            if not self._suits(self.fine.best[0]):
                yield from self._draw()
        if self.regional:
            base = self.favourite if refit else levels
            levels, refit = np.where(self.coarse.focus(REGION) & refit, levels, base), False
        yield from self.coarse.go_to(levels.clip(self.coarse.sites.lowest, self.coarse.sites.highest), refit=refit)

    def improve(self, iteration: int) -> Iterator[None]:
        """By regions, the gains are small and many, so several are gathered before each solve."""
        yield from self.coarse.improve(0 if self.regional else iteration, reserve=1)
        (levels, cost), fine = self.coarse.best, self.fine
        if cost < self.least:
            self.favourite, self.least = levels.copy(), cost
        if self.regional:
            (iteration, between), levels, cost = divmod(iteration + 1, TURN), self.favourite, self.least
            if between:
                return
        near = NEAR_IN_WHOLE if self.search.problem.single_source else NEAR
        if (
            cost <= self.least + near * abs(self.least)
            and levels.tobytes() not in self.solved
            and not self.search.inbox
        ):
            self.solved.add(levels.tobytes())
            yield from fine.go_to(levels.copy())
            yield from self._judge()
        if iteration % TURN == TURN - 1 and not self.search.inbox:
            yield from fine.go_to(self.leader.copy())
            if isinstance(fine, Annealing):
                yield from fine.anneal(fine.choices // 2 + 1, 0.0)
            else:
                yield from fine.improve(0, MOST_FAILURES if self.search.problem.is_large else np.inf)
            yield from self._judge()

    def _judge(self) -> Iterator[None]:
        if isinstance(self.fine, Descent):
            yield from self.fine.source(self.fine.centre)
        if self.fine.best[1] < self.score:
            self.leader, self.score = self.fine.best[0].copy(), self.fine.best[1]

    def _suits(self, levels: Ints) -> bool:
        return bool(((self.coarse.sites.lowest <= levels) & (levels <= self.coarse.sites.highest)).all())

    def _draw(self) -> Iterator[None]:
        problem, fine = self.search.problem, self.fine
        if isinstance(fine, Descent) and not problem.is_transshipment:
            sites, inbound, outbound = _priced(fine)
        else:
            sites, inbound, outbound = problem.sites, problem.inbound, problem.outbound
        yield
        net = on_groups(sites, problem.demand, inbound, outbound, self.shares)
        yield
        cover = Cover(sites, net.capacity, (net.total, net.total), problem.rules.fewest, problem.rules.most)
        self.coarse, self.least = Annealing(self.search, net, cover, sketch=True), np.inf
        self.favourite = fine.best[0].copy()
        yield
        yield from self.coarse.start()


def on_groups(sites: Sites, demand: Floats, inbound: Floats, outbound: Floats, shares: csr_array) -> Net:
    dear = sum(costs.max(initial=0, where=costs < np.inf) for costs in (inbound, outbound))
    dear = DEAR * (dear + abs(sites.fixed_cost).max(axis=1).sum() / demand.sum())
    means = np.ascontiguousarray(np.minimum(outbound, dear) @ shares)
    return scale_to_integers(sites, demand @ (shares > 0), np.minimum(inbound, dear), means)


def _priced(descent: Descent) -> tuple[Sites, Floats, Floats]:
    """Step 2: the sites and the two tiers' lanes, with costs for a unit of the peak demand."""
    arcs, problem, levels, prices = (
        descent.arcs,
        descent.arcs.problem,
        descent.centre.levels,
        descent.centre.duals.copy(),
    )
    sites, goods, demand = problem.sites, problem.goods, problem.demand
    price_nodes(arcs.graph, levels, prices, 0.0)
    starts = sending_prices(arcs, prices)[sites.serving].clip(0.0, arcs.graph.penalty)
    costs = lane_costs(problem, problem.deliveries[0])
    costs *= (goods.volume @ goods.weight).clip(1e-300)
    costs += starts.reshape(len(starts), -1) @ arcs.volume.reshape(len(demand), -1).T
    if problem.single_source:
        too_large = demand > padded(at(sites.capacity, sites.largest))[sites.serving, None]
        costs[too_large & np.isinf(problem.rules.unmet_cost)] = np.inf
    if problem.rules.optional:
        costs = np.vstack([costs, problem.rules.unmet_cost * (goods.demand.sum(axis=1) @ goods.weight).clip(1e-300)])
    kept, capacity = np.arange(len(levels)) < sites.plants, sites.capacity.copy()
    capacity[kept, 1:] = np.inf
    lowest, highest = np.where(kept, levels, (sites.lowest, sites.highest))
    sites = replace(sites, capacity=capacity, unit_cost=0 * sites.unit_cost, lowest=lowest, highest=highest)
    costs /= np.where(demand > 0, demand, 1.0)
    return sites, np.zeros((sites.plants, len(costs))), costs
