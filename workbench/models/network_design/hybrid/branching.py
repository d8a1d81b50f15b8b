"""Branch and bound on the `relaxation`. It gives the search its lower bound, and levels to start from.

1. Take the node with the lowest bound, which is the bound of the case. If that is still rising, raise it further.
2. Once its plants are no longer in much doubt, and now and then after that, dive from it: settle the likeliest sites,
   raise the bound again, and repeat until the settled sites hold the demand.
3. Otherwise split the levels of the site whose choice is most in doubt, weighed by its fixed cost.
"""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.network_design.arrays import at
from workbench.models.network_design.construction import Cover
from workbench.models.network_design.hybrid.pricing import Pricing
from workbench.models.network_design.hybrid.relaxation import Relaxation
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.problem import NetworkDesign

MOST_WHOLE = 30_000  # lanes with which the relaxation needs no shortlist
LEG, MOST_LEGS = 40, 15  # steps of the volume algorithm between two surveys, and those of one node
# The volume algorithm's step: at the root, after a large and a small change, and where a bound has stopped rising.
FIRST_STEP, LONG_STEP, SHORT_STEP, LAST_STEP = 0.02, 0.01, 0.003, 0.0006
STALE, NEARLY = 0.002, 0.01  # shares by which a shortlist flatters the bound: it is renewed, but may be thinned
WEIGHTY = 0.005  # a stake in a plant, as a share of the bound
UNRENTED = 0.3  # the doubt that stands for a plant which always opens
LIKELY, CERTAIN, UNLIKELY = 0.4, 0.9, 0.05  # how often a site opens
SETTLED = 0.25  # the share of the likely sites that one step of a dive settles
NOISE = 0.3  # in the order of the sites, which makes later dives differ
FIRST_DIVE, HASTE = 2e7, 5e7  # the work after which the first dive is due, and is rushed if there is no plan
LATE = 0.6  # the share of the budget after which it is rushed in any case
SPARE = 0.3  # room in each site under single sourcing, as a share of a usual customer
REMEMBERED = 20_000_000  # numbers in the nodes


@dataclass(order=True, frozen=True)
class Node:
    """The plans whose levels lie from `lowest` to `highest`, and how far the relaxation has got with them."""

    bound: float
    lowest: Ints = field(compare=False)
    highest: Ints = field(compare=False)
    prices: Floats = field(compare=False)
    step: float = field(compare=False)
    shares: Floats = field(default_factory=lambda: np.zeros(0), compare=False)
    terms: Floats = field(default_factory=lambda: np.zeros(0), compare=False)
    legs: int = field(default=0, compare=False)
    dived: bool = field(default=False, compare=False)  # from it, or from a node above it with the same plants

    def within(self, lowest: Ints, highest: Ints, step: float = LONG_STEP) -> "Node":
        return replace(self, lowest=lowest, highest=highest, step=step, legs=0)


class Tree:
    """`plant` starts it, and each call of `grow` takes it a step further."""

    def __init__(self, search: Search[NetworkDesign]) -> None:
        problem = search.problem
        self.search, self.sites, self.cover = search, problem.sites, Cover.of(problem)
        self.pricing = Pricing(problem) if problem.is_large or problem.lane_count > MOST_WHOLE else None
        self.nodes: list[Node] = []
        self.relaxation: Relaxation
        self.terms = np.zeros(self.sites.capacity.shape)  # of the latest dive, once it had settled its plants
        self._floor = np.inf  # the lowest bound of the nodes that have been dropped
        self._dives, self._dive_due, self.was_hurried = 0, FIRST_DIVE, False
        self._crowded = False  # whether the shortlist is the wide one of a linear program
        self._present: Node | None = None  # the one that the relaxation is at

    @property
    def work(self) -> int:
        return self.relaxation.work

    @property
    def can_grow(self) -> bool:
        return bool(self.nodes) and len(self.nodes) * (self.nodes[0].prices.size + 2 * self.terms.size) < REMEMBERED

    @property
    def _hurried(self) -> bool:
        late = self.search.fraction > LATE or (self.work > HASTE and self.search.score == np.inf)
        return late and not self._dives

    def plant(self) -> Work[None]:
        """Prove a first, weak bound."""
        self._use((yield from self.pricing.first_shortlist()) if self.pricing else self.search.problem.arcs, 0)
        self._latest = self.relaxation.first_prices()  # the prices of the latest choice of levels
        root = Node(-np.inf, self.sites.lowest, self.sites.highest, self._latest, FIRST_STEP)
        self._keep((yield from self._raised(root, 0)))

    def grow(self) -> Work[Node | None]:
        """A dive returns its end: a node of one choice of levels, whose bound is a guide to their cost."""
        node, before = self.nodes[0], self.work
        stakes, weighty = self._stakes(node), self._weighty(node).any()
        rising = node.step >= (SHORT_STEP if weighty else LAST_STEP) and node.legs < MOST_LEGS
        overdue = self.work > self._dive_due and not (weighty and self._dives)
        if self._hurried or (not rising and (overdue or not (node.dived or weighty))):
            self.nodes[0], self.was_hurried = replace(node, dived=not (weighty or self._hurried)), self._hurried
            end = yield from self._dive(node)
            self._dives, self._dive_due = self._dives + 1, self.work + 2 * (self.work - before)
            return end
        heapq.heappop(self.nodes)
        if rising:
            self._keep((yield from self._raised(node, LEG, self.search.score)))
        elif stakes.any():
            site, level = np.unravel_index(stakes.argmax(), stakes.shape)
            lowest, highest = node.lowest.copy(), node.highest.copy()
            lowest[site], highest[site] = level + 1, level
            self._keep(node.within(lowest, node.highest), node.within(node.lowest, highest))
        else:
            self._floor = min(self._floor, node.bound)
        return None

    def dive_with(self, plants: Ints) -> Work[Node | None]:
        """The end of a dive in which the first tier has these levels, if they allow a plan."""
        if not self.nodes:
            return None
        lowest, highest = (np.r_[plants, levels[len(plants) :]] for levels in (self.sites.lowest, self.sites.highest))
        node = yield from self._settled(self.nodes[0].within(lowest, highest), 3)
        return (yield from self._dive(node)) if node.bound < np.inf else None

    def graph_for(self, levels: Ints, prices: Floats | None) -> Work[tuple[Arcs, Floats]]:
        """A shortlist for the linear program of these levels, and a guess at its prices, which may start from some."""
        assert self.pricing
        if prices is None:
            node = Node(-np.inf, levels, levels, self._latest, LONG_STEP)
            prices = (yield from self._settled(node, 4)).prices
        self.relaxation.restrict(self.sites.lowest, self.sites.highest, prices)
        guess = self._latest = self.relaxation.with_loads(levels)
        yield from self.pricing.survey(self.relaxation)
        hasty = self.was_hurried and self.search.score == np.inf and not self._crowded
        self._use((yield from self.pricing.for_flows(self.relaxation, levels, hasty)), self.work)
        self._crowded = True
        return self.relaxation.arcs, guess

    def _use(self, arcs: Arcs, work: int) -> None:
        """To make an arc takes as long as to look at it 40 times."""
        width, self._crowded = self.pricing.width if self.pricing else 0, False
        self.relaxation, self._present = Relaxation(arcs, self.cover, width, work + 40 * len(arcs.cost)), None

    def _keep(self, *nodes: Node | None) -> None:
        for node in filter(None, nodes):
            if node.bound < self.search.score:
                heapq.heappush(self.nodes, node)
            else:
                self._floor = min(self._floor, node.bound)
        if (bound := min(self._floor, self.nodes[0].bound if self.nodes else np.inf)) < np.inf:
            self.search.prove(min(bound, self.search.score))

    def _raised(self, node: Node, steps: int, target: float = np.inf, survey: bool = True) -> Work[Node | None]:
        """The node after some more steps, or None if it has no plan. Without a `survey`, its bound is only a guide."""
        relaxation = self.relaxation
        if node is not self._present and not relaxation.restrict(node.lowest, node.highest, node.prices):
            self._present = None
            return None
        step = yield from relaxation.ascend(steps, node.step, LAST_STEP, target)
        shares, bound = relaxation.shares, relaxation.bound
        relaxation.solve(relaxation.prices.copy())
        prices = relaxation.with_loads(1 + shares[:, 1:].argmax(axis=1))
        if self.pricing and survey:
            bound = yield from self.pricing.survey(relaxation)
        found = {"prices": prices, "shares": shares, "terms": relaxation.task.terms.copy()}
        self._present = replace(node, bound=max(bound, node.bound), step=step, legs=node.legs + 1, **found)
        raised, flattery = self._present, (relaxation.bound - bound) / (abs(bound) or 1.0)
        if self.pricing and survey and (flattery > STALE or self._crowded):
            likely = np.where(1 - shares[:, 0] > 2 * UNLIKELY, node.highest, 0)
            self._use((yield from self.pricing.renewed(relaxation, likely, flattery < NEARLY)), self.work)
            prices = prices if bound > node.bound - NEARLY * abs(bound) else node.prices
            raised = replace(raised, prices=prices, step=min(max(step, SHORT_STEP, flattery), FIRST_STEP))
        yield
        return raised

    def _settled(self, node: Node, legs: int) -> Work[Node]:
        for _ in range(legs):
            node = (yield from self._raised(node, LEG)) or replace(node, bound=np.inf, step=0.0)
            if node.step < 2 * LAST_STEP or self._hurried:
                break
        return node

    def _stakes(self, node: Node) -> Floats:
        """By site and level above 0: the doubt whether it is reached, times what it adds to the fixed cost.

        A plant that is all but sure to open has a stake too, since the bound rises far better once it is rented.
        """
        reached, levels = np.cumsum(node.shares[:, :0:-1], axis=1)[:, ::-1], np.arange(1, node.shares.shape[1])
        costs = abs(np.diff(self.sites.fixed_cost)) + self.relaxation.arcs.usual_cost
        free = (levels > node.lowest[:, None]) & (levels <= node.highest[:, None])
        doubts, plants = np.minimum(reached, 1 - reached).clip(1e-6), self.sites.tiers[0]
        doubts[plants, 0] = np.maximum(doubts[plants, 0], UNRENTED * reached[plants, 0])
        return doubts * costs * free

    def _weighty(self, node: Node) -> Flags:
        """By plant: whether so much is at stake that it must be settled before the warehouses."""
        return self._stakes(node)[: self.sites.plants].max(axis=1) > WEIGHTY * abs(node.bound)

    def _dive(self, node: Node) -> Work[Node]:
        self.terms, large = node.terms, True
        while limits := self._rounded(node):
            self.terms, large = node.terms if large else self.terms, bool(self._weighty(node).any())
            part = node.within(*limits, LONG_STEP if large else SHORT_STEP)
            if self._hurried and self._roomy().holds(part.lowest):
                node = part
                break
            if (raised := (yield from self._raised(part, LEG, survey=large))) is None:
                break
            node = raised
        self.cover.repair(levels := node.lowest.copy())
        return (yield from self._settled(node.within(levels, levels), 2))

    def _rounded(self, node: Node) -> tuple[Ints, Ints] | None:
        """The node's limits with some more sites settled, weighty plants first. None if no more need open."""
        lowest, highest, hurried = node.lowest.copy(), node.highest.copy(), self._hurried
        free, opens, usual = lowest < highest, 1 - node.shares[:, 0], self._usual_levels(node)
        sure = at(node.shares, usual) * (1 - NOISE * (self._dives > 1) * self.search.rng.random(len(free)))
        likely = free & (opens > LIKELY / (1.25 if hurried and self.search.score == np.inf else 1))
        if (weighty := self._weighty(node)).any() and not hurried:
            likely &= np.isin(np.arange(len(free)), doubtful := np.flatnonzero(weighty))
            if not likely.any():
                highest[doubtful[opens[doubtful].argmin()]] = 0
                return lowest, highest
        if not likely.any() and (self._roomy().holds(lowest) or not (free := free & (opens > UNLIKELY)).any()):
            return None
        certain = np.count_nonzero(sure[likely] > CERTAIN)
        count = certain + 1 + int((1.0 if hurried else SETTLED) * (likely.sum() - certain))
        chosen = np.flatnonzero(free)[np.lexsort((-sure[free], ~likely[free]))][: min(count, likely.sum() or 1)]
        lowest[chosen] = highest[chosen] = usual[chosen]
        return lowest, highest

    def _usual_levels(self, node: Node) -> Ints:
        """For each site, the likeliest of the levels that hold about as much as it has on average when it is open."""
        capacity, shares = self.cover.capacity[:, 1:], node.shares[:, 1:]
        mean = (shares * capacity).sum(axis=1) / shares.sum(axis=1).clip(1e-9)
        large = (shares > UNLIKELY) & (capacity >= 0.97 * mean[:, None])
        return np.clip(1 + (shares + large).argmax(axis=1), node.lowest, node.highest)

    def _roomy(self) -> Cover:
        """Under single sourcing, the sites cannot all be filled to the brim."""
        problem, capacity = self.search.problem, at(self.sites.capacity, self.sites.largest)[self.sites.serving]
        spare = SPARE * np.median(problem.demand) / (np.median(capacity) or np.inf)
        return self.cover.with_spare(min(float(spare), 0.1)) if problem.single_source else self.cover
