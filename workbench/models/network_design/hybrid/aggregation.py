"""Where the true flows are slow to solve, anneal the levels on an aggregate of the case, and solve only for the best.

1. Merge the customers into groups, by splitting the group whose lane costs vary most, again and again. A group's lanes
   cost the mean of its customers', and a missing lane is merely dear.
2. Where flows take a linear program, keep the plants as they are, and add to each lane what the customer's goods cost
   at its warehouse by the program's prices. Coverage has a price too. That leaves one product, and no further rule.
3. Anneal each harmony on this transshipment case. With many sites, only a core of them moves: those whose best level
   the relaxation leaves most in doubt.
4. If it ends near the best, solve its true flows. A shortlist for them takes the aggregate's lanes and prices.
5. Where step 2 holds the plants, anneal them in turn, for what the warehouses get in the best flows. If others
   are cheaper, dive with them in the tree of `branching`.
6. Now and then, go on from the best levels with the search that knows the true flows. On a shortlist, that waits until
   the aggregate has misled.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, identity

from workbench.core.arrays import Floats, Ints, dot, padded
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.network_design.arrays import Sites, at
from workbench.models.network_design.construction import Cover
from workbench.models.network_design.hybrid.annealing import Annealing
from workbench.models.network_design.hybrid.branching import Node, Tree
from workbench.models.network_design.hybrid.descent import Descent, Shortlisted
from workbench.models.network_design.hybrid.pricing import sending_prices
from workbench.models.network_design.linear.flows import cheapest_arcs, price_nodes
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.shortlist import lane_costs
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.transshipment import Net, scale_to_integers

FEWEST_GROUPS, MOST_GROUPS, GROUPS_PER_SITE = 250, 1500, 5
FEW_SITES = 100  # with more, a harmony moves only a core of them
CORE = (40, 120)  # the fewest and the most sites in one
CORE_EFFORT = 5  # so many times as fast does the annealing of a core lengthen
FINE_SHARE = 0.4  # on a shortlist, the evaluations of true flows for each of the aggregate
MOST_FAILURES = 3  # of step 6 there
MOST_COMPARED = 200  # sites by whose lanes customers are told apart
MOST_BLUR = 0.15  # the share by which merging may raise the cost of serving everyone by the cheapest lane
NEAR, NEAR_IN_WHOLE = 5e-4, 2.5e-3  # shares of the least cost of the aggregate; the second is for single sourcing
TURN = 8  # one harmony in so many is followed by step 6
DEAR = 10.0  # a missing lane, as a multiple of the dearest way to deliver a unit


def _group_count(sites: int, opened: int = 0) -> int:
    return min(max(FEWEST_GROUPS, GROUPS_PER_SITE * max(min(sites, FEW_SITES), opened)), MOST_GROUPS)


def grouping(costs: Floats, demand: Floats, count: int) -> Work[csr_array]:
    """By customer and group, its share of the group's demand. Customers that are few or unlike stay on their own."""
    yield
    customers = np.flatnonzero(demand)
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
        if dot(weights, means.min(axis=1)[groups]) <= (1 + MOST_BLUR) * dot(weights, own.min(axis=1)):
            return merged
    return shares(np.arange(len(customers)))


def _groups(costs: Floats, weights: Floats, count: int) -> Work[list[Ints]]:
    """Each split is at the mean of the column that varies most."""

    def entry(group: Ints) -> tuple[float, int, Ints, np.ndarray]:
        own, weight = costs[group], weights[group]
        own -= np.einsum("c,cs", weight / weight.sum(), own)
        spread = np.einsum("c,cs,cs->s", weight, own, own)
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


def suits_aggregate(problem: NetworkDesign) -> bool:
    """Whether an aggregate would be quicker than the case, and like it."""
    sites = len(problem.rules.sites)
    quicker = (
        not problem.is_transshipment or sites > 2 * FEW_SITES or len(problem.customers) > 1.5 * _group_count(sites)
    )
    return bool(quicker and len(problem.deliveries) == 1 and problem.demand.any() and not problem.sites.decided)


class Aggregated:
    """Stands in for the `fine` search, which solves the true flows. Its generators yield after each slice."""

    def __init__(self, search: Search[NetworkDesign], fine: Annealing | Descent, tree: Tree) -> None:
        self.search, self.fine, self.tree = search, fine, tree
        self.leader, self.score = search.problem.sites.largest, np.inf  # the best levels by their true flows
        self.favourite, self.least = self.leader, np.inf  # and on the present aggregate
        self.has_core, self.terms = len(search.problem.rules.sites) > FEW_SITES, tree.terms
        self.solved: set[bytes] = set()
        self.tried: set[bytes] = set()  # the plants that step 5 has met
        self.misled = False  # whether the last favourite cost more than the leader
        self.credit = 0.0  # of evaluations, for the fine search on a shortlist
        self.duals: Floats | None = None  # the leader's
        self.untried: Arcs | None = None  # the leader's graph, until step 5 has had it
        self.prices: Floats  # those that the aggregate was drawn with
        self.shares: csr_array
        self.coarse: Annealing

    @property
    def best(self) -> tuple[Ints, float]:
        """The best levels since the last jump, and a guide to their score."""
        levels, cost = self.coarse.best
        return levels, self.score + cost - self.least

    def start(self, levels: Ints | None, guess: Floats | None) -> Iterator[None]:
        problem, fine, tree = self.search.problem, self.fine, self.tree
        if isinstance(fine, Descent) and levels is not None and guess is not None:
            hasty = problem.is_large or tree.was_hurried  # then the first plan cannot wait for a second dive
            if not hasty and (end := (yield from self._other_plants(tree.relaxation.arcs, levels, guess))):
                levels, guess, self.terms = end.lowest, end.prices, tree.terms
        yield from fine.start(levels, guess)
        yield from self._judge()
        levels = fine.best[0].copy()
        count = _group_count(len(problem.rules.sites), int(np.count_nonzero(levels[problem.sites.serving])))
        self.shares = yield from grouping(lane_costs(problem, problem.deliveries[0]), problem.demand, count)
        yield from self._draw(levels)
        self._choose_core(levels)
        yield from self.coarse.go_to(levels)

    def go_to(self, levels: Ints, guess: Floats | None = None, refit: bool = False) -> Iterator[None]:
        """A harmony to `refit` gets the plants of the best levels, if the aggregate cannot change them."""
        if refit and (arcs := self.untried) and self.duals is not None:
            self.untried = None
            if end := (yield from self._other_plants(arcs, self.leader, self.duals)):
                levels, guess, refit = end.lowest, end.prices, False
        if not refit:
            yield from self._adopt(levels, guess)
            self.terms = self.tree.terms
        elif not self._suits(self.leader):
            yield from self._adopt(self.leader.copy(), self.duals if isinstance(self.fine, Shortlisted) else None)
        self._choose_core(base := self.favourite if refit else levels)
        levels = np.where(self.coarse.moving, levels, base).clip(self.coarse.sites.lowest, self.coarse.sites.highest)
        yield from self.coarse.go_to(levels, refit=refit and not self.has_core)

    def improve(self, iteration: int) -> Iterator[None]:
        search, fine, before = self.search, self.fine, self.search.evaluations
        yield from self.coarse.improve(CORE_EFFORT * iteration if self.has_core else iteration, reserve=1)
        levels, cost = self.coarse.best
        if cost < self.least:
            self.favourite, self.least = levels.copy(), cost
        if search.inbox:
            return
        if isinstance(fine, Shortlisted):
            self.credit, before = self.credit + FINE_SHARE * (search.evaluations - before), search.evaluations
            yield from self._check_favourite(fine)
            search.spend(search.allowance(search.evaluations == before))
            self.credit -= search.evaluations - before
            return
        near = cost <= self.least + (NEAR_IN_WHOLE if search.problem.single_source else NEAR) * abs(self.least)
        if near and levels.tobytes() not in self.solved:
            self.solved.add(levels.tobytes())
            yield from fine.go_to(levels.copy())
            yield from self._judge()
        if iteration % TURN == TURN - 1 and not search.inbox:
            yield from fine.go_to(self.leader.copy())
            yield from fine.anneal(fine.choices // 2 + 1, 0.0) if isinstance(fine, Annealing) else fine.improve(0)
            yield from self._judge()

    def _check_favourite(self, fine: Shortlisted) -> Iterator[None]:
        """Steps 4 and 6 on a shortlist, where a solve is so dear that it waits for its share of the work."""
        levels, urgent = self.favourite.copy(), not self._suits(self.leader) or self.search.fraction > 0.9
        if levels.tobytes() not in self.solved and (self.credit > 0 or urgent):
            self.solved.add(levels.tobytes())
            yield from self.coarse.go_to(levels)
            yield from fine.follow(levels, self._guess(fine.arcs), self._pairs())
            self.misled = fine.best[1] > self.score + NEAR * abs(self.score) and self._suits(self.leader)
        elif self.search.score == np.inf or (self.misled and self.credit > 0):
            yield from fine.go_to(self.leader.copy(), self.duals)
            yield from fine.improve(0, MOST_FAILURES if self.search.score < np.inf else np.inf)
        yield from self._judge()

    def _guess(self, arcs: Arcs) -> Floats:
        """The aggregate's prices, with what its present flows would pay for capacity in the busiest period."""
        guess, graph, sites = arcs.carried(self.prices).copy(), arcs.graph, arcs.problem.sites
        loads = guess[graph.first_load :][: len(graph.starts) - 1].reshape(-1, graph.periods)[sites.plants :]
        loads[:] = 0.0
        loads[:, arcs.volume.sum(axis=(0, 1)).argmax()] = -arcs.unit * self.coarse.rents()
        return guess

    def _pairs(self) -> tuple[Ints, Ints]:
        """Each site with the customers of the groups that it serves at present."""
        sites, groups, _ = self.coarse.allocation().deliveries
        members = csr_array(self.shares.T)[groups]
        return self.coarse.net.plants + sites.repeat(np.diff(members.indptr)), members.indices.astype(np.int64)

    def _adopt(self, levels: Ints, guess: Floats | None) -> Iterator[None]:
        """Make the aggregate suit these levels. On a shortlist, a `guess` at their prices saves solving their flows."""
        if isinstance(self.fine, Shortlisted) and guess is not None and not self.misled:
            if not self._suits(levels):
                yield from self._draw(levels, *(yield from self.tree.graph_for(levels, guess)))
            return
        yield from self.fine.go_to(levels, guess)
        yield from self._judge() if self.has_core else ()
        if not self._suits(levels := self.fine.best[0]):
            yield from self._draw(levels)

    def _other_plants(self, arcs: Arcs, levels: Ints, prices: Floats) -> Work[Node | None]:
        """Step 5: the end of a dive with cheaper plants than these, unless those have been tried."""
        sites, kinds = self.search.problem.sites, [lanes.name for lanes in self.search.problem.lanes]
        plants = sites.tiers[0]
        if kinds != ["inbound", "outbound"] or (sites.lowest == sites.highest)[plants].all():
            return None
        self.tried.add(levels[plants].tobytes())
        chosen = yield from _cheapest_plants(self.search, arcs, levels, prices)
        if chosen.tobytes() in self.tried:
            return None
        self.tried.add(chosen.tobytes())
        return (yield from self.tree.dive_with(chosen))

    def _choose_core(self, levels: Ints) -> None:
        """The plants, and the sites where another level would add least to the relaxation's bound."""
        if self.has_core:
            sites, rng = self.coarse.sites, self.search.rng
            others = sites.allowed & (np.arange(sites.capacity.shape[1]) != levels[:, None])
            regrets = self.terms.min(axis=1, initial=np.inf, where=others) - at(self.terms, levels)
            order = rng.permutation(np.arange(sites.plants, len(levels)))
            order = order[np.argsort(regrets[order] * rng.uniform(0.5, 1.5, len(order)), kind="stable")]
            self.coarse.moving[order] = np.arange(len(order)) < rng.integers(*CORE)

    def _judge(self) -> Iterator[None]:
        if isinstance(self.fine, Descent):
            yield from self.fine.source(self.fine.centre)
        if self.fine.best[1] < self.score:
            self.leader, self.score = self.fine.best[0].copy(), self.fine.best[1]
            if isinstance(self.fine, Descent):
                self.duals, self.untried = self.fine.centre.duals, self.fine.arcs

    def _suits(self, levels: Ints) -> bool:
        return bool(((self.coarse.sites.lowest <= levels) & (levels <= self.coarse.sites.highest)).all())

    def _draw(self, levels: Ints, arcs: Arcs | None = None, prices: Floats | None = None) -> Iterator[None]:
        """Steps 1 and 2, by default with the prices of the fine search."""
        problem, fine = self.search.problem, self.fine
        if isinstance(fine, Descent):
            self.prices = (fine.centre.duals if prices is None else prices).copy()
            sites, inbound, outbound = _priced(arcs or fine.arcs, levels, self.prices)
        else:
            sites, inbound, outbound = problem.sites, problem.inbound, problem.outbound
        yield
        net = on_groups(sites, problem.demand, inbound, outbound, self.shares)
        yield
        cover = Cover(sites, net.capacity, (net.total, net.total), problem.rules.fewest, problem.rules.most)
        self.coarse, self.favourite, self.least = Annealing(self.search, net, cover, whole=False), levels.copy(), np.inf
        yield
        yield from self.coarse.start()


def on_groups(sites: Sites, demand: Floats, inbound: Floats, outbound: Floats, shares: csr_array) -> Net:
    dear = sum(costs.max(initial=0, where=costs < np.inf) for costs in (inbound, outbound))
    dear = DEAR * (dear + abs(sites.fixed_cost).max(axis=1).sum() / demand.sum())
    means = np.ascontiguousarray(np.minimum(outbound, dear) @ shares)
    return scale_to_integers(sites, demand @ (shares > 0), np.minimum(inbound, dear), means)


def _cheapest_plants(search: Search[NetworkDesign], arcs: Arcs, levels: Ints, prices: Floats) -> Work[Ints]:
    """The first tier's levels. Its customers are the products at each warehouse, as these prices would route them."""
    problem, graph, prices = search.problem, arcs.graph, arcs.carried(prices).copy()
    goods, made, chosen = problem.goods, problem.sites.of("plants"), levels[: problem.sites.plants].copy()
    price_nodes(graph, levels, prices, 0.0)
    ways = cheapest_arcs(graph, levels, prices, np.zeros(len(graph.arcs), bool), 1, np.inf)[: len(graph.demand)]
    arrivals = np.zeros(len(prices))
    np.add.at(arrivals, graph.arcs["tail"][ways[ways >= 0]], graph.demand[ways >= 0])
    volume = arcs.unit * (1 - 1e-9) * arrivals[arcs.entries[problem.sites.serving]]
    peak = volume[:, :, volume.sum(axis=(0, 1)).argmax()]
    warehouse, product = np.nonzero(peak)
    if not len(product):
        return chosen
    costs = lane_costs(problem, problem.lanes[0])[:, warehouse] + (goods.production_cost / goods.size)[:, product]
    costs += problem.sites.unit_cost[made, None]
    costs *= ((volume @ goods.weight)[warehouse, product] / (demand := peak[warehouse, product])).clip(1e-300)
    sites = problem.sites.beneath(np.array([np.inf]), np.arange(made.start, made.stop))
    sites, alone = replace(sites, unit_cost=0 * sites.unit_cost), csr_array(identity(len(demand)))
    net = on_groups(sites, demand, np.zeros((1, len(costs))), costs, alone)
    annealing = Annealing(search, net, Cover(sites, net.capacity, (net.total, net.total), 0, len(costs)), whole=False)
    yield from annealing.start(np.r_[1, levels[made]])
    yield from annealing.improve(0, reserve=1)
    chosen[made] = annealing.best[0][1:]
    return chosen


def _priced(arcs: Arcs, levels: Ints, prices: Floats) -> tuple[Sites, Floats, Floats]:
    """Step 2: the sites and the two tiers' lanes, with costs for a unit of the peak demand. It completes `prices`."""
    problem = arcs.problem
    sites, goods, demand = problem.sites, problem.goods, problem.demand
    price_nodes(arcs.graph, levels, prices, 0.0)
    starts = sending_prices(arcs, prices)[sites.serving].clip(0.0, arcs.graph.penalty)
    costs = lane_costs(problem, problem.deliveries[0])
    if arcs.graph.coverage:  # a delivery from afar pays for the coverage that it forgoes
        near = problem.deliveries[0].distances.within(padded(problem.case.settings["coverage_distance"]))
        np.add(costs, prices[-2] / arcs.unit, out=costs, where=~near)
    costs *= (goods.volume @ goods.weight).clip(1e-300)
    costs += np.einsum("spt,ptc->sc", starts, arcs.volume.transpose(1, 2, 0).copy())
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
