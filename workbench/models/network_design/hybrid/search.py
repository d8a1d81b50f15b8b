"""Hybrid harmony search for network design: the memory proposes levels, and an inner search refines them.

The method is this project's own, on harmony search (Geem, Kim and Loganathan 2001).

1. Unless the case is small, take the first levels from a dive in the tree of `branching`.
2. Refine the levels by the inner search that suits the case, and offer the best that it meets to the memory.
3. Improvise a level for each site, or take those of a later dive. Until the memory is full, more are drawn at random.
4. Repair the harmony (`construction`), and repeat from step 2.

The tree gets a share of the work all along, and proves a bound. The search ends if that meets the best plan.

A transshipment case is refined by `annealing`, and any other by a `descent` on Benders cuts. Both are slow with many
lanes, so most of the work is then done on an `aggregation`. The descent of the largest cases has a shortlist of lanes,
and a transshipment case with very many sites is annealed by `regions`.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import count

import numpy as np

from workbench.algorithms.hs import Improviser
from workbench.algorithms.memory import HarmonyMemory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Ints
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.network_design.construction import constructions
from workbench.models.network_design.hybrid.aggregation import Aggregated, suits_aggregate
from workbench.models.network_design.hybrid.annealing import Annealing
from workbench.models.network_design.hybrid.branching import Node, Tree
from workbench.models.network_design.hybrid.descent import Descent, Shortlisted
from workbench.models.network_design.hybrid.regions import Regional
from workbench.models.network_design.linear.exact import FEW_LANES, solve_program
from workbench.models.network_design.network import Allocation, Design, Solution, levels_of
from workbench.models.network_design.problem import NetworkDesign

EMPTY_PLACE = 0.25  # the chance that recall from an empty place in the memory becomes a random level
MOST_EMPTY = 6  # sites that this befalls, on average
PATIENCE = 4  # the memory restarts after this many times `hms` rejections in a row
SMALL = 5000  # lanes of a case that needs neither a dive to start from nor an aggregate
EAGER, LAZY = 0.7, 0.12  # the tree's work for each unit of the inner search's
WIDE_GAP, EAGER_WORK = 0.01, 3000  # it is eager while the gap is wider, for at most so much work for each lane
MANY_SITES = 500  # in both tiers of a large transshipment case that is searched by regions
EXACT_TURN, EXACT_SECONDS = (0.2, 0.8), 2.0  # the part of a time limit that HiGHS may have, and the least such limit


class Harmonies:
    """The harmony memory, whose vectors are a level for each site."""

    def __init__(self, search: Search[NetworkDesign], hmcr: float, par: float, hms: int, bandwidth: float) -> None:
        self.search, self.sites, self.hmcr, self.par = search, search.problem.sites, hmcr, par
        self.memory = HarmonyMemory[None](hms, len(search.genes))
        self.improviser, self.failures = Improviser(search.genes, search.rng, bandwidth), 0

    def improvise(self) -> Ints:
        levels, memory = self.sites.lowest.copy(), self.memory
        recall = self.hmcr * (1 - min(EMPTY_PLACE, MOST_EMPTY / len(levels)) * (1 - len(memory) / memory.size))
        levels[self.sites.real] = self.improviser.improvise(memory.vectors, recall, self.par)
        return levels

    def remember(self, levels: Ints, score: float) -> None:
        """Offer levels to the memory. After many rejections in a row, it keeps only its best."""
        memory, vector = self.memory, levels[self.sites.real]
        entered = memory.find(vector) is None and memory.consider(vector, score, None)
        self.search.count("harmony", entered)
        self.failures = 0 if entered else self.failures + 1
        if self.failures > PATIENCE * memory.size:
            memory.keep_best()
            self.failures = 0


InnerSearch = Annealing | Descent | Aggregated | Regional


def hybrid(search: Search[NetworkDesign], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    harmonies = Harmonies(search, hmcr, par, hms, bandwidth)
    for _ in Hybrid(search, harmonies).run():
        yield search.progress(harmonies.memory.vectors, harmonies.memory.scores)


def _is_regional(problem: NetworkDesign) -> bool:
    """Annealing copes with many lanes if the sites are few, or if it has only to solve the flows."""
    sites = problem.sites
    return problem.is_large and problem.is_transshipment and len(sites.places) > MANY_SITES and not sites.decided


def _evaluation_work(problem: NetworkDesign) -> int:
    """About what one evaluation takes, in the tree's unit of work."""
    if problem.is_transshipment:
        return 2500 if _is_regional(problem) else max(2500, len(problem.rules.sites) ** 3 // 6400)
    return min(100_000 + 6 * problem.lane_count, 700_000)


class Hybrid:
    """One run. Its generators yield often."""

    def __init__(self, search: Search[NetworkDesign], harmonies: Harmonies) -> None:
        self.search, self.problem, self.harmonies, self.tree = search, search.problem, harmonies, Tree(search)
        self.dive: Node | None = None  # the latest, until an inner search takes it
        self.least = np.inf  # the lowest bound of a dive so far
        self.credit = -500_000.0  # of work for the tree, so that the shortest runs spend none on it

    def run(self) -> Iterator[None]:
        search, problem = self.search, self.problem
        inners = yield from self._start()
        if problem.sites.decided:
            while search.bound < search.score and self.tree.can_grow and self.tree.nodes[0].step:
                yield from self.tree.grow()
            self.harmonies.memory.consider(problem.sites.lowest[problem.sites.real], search.score, None)
            search.spend(not search.evaluations)
            yield
            return
        timed = search.budget.evaluations is None and (search.budget.time_limit or 0) >= EXACT_SECONDS
        awaits_exact = timed and not problem.is_transshipment and problem.lane_count <= FEW_LANES
        counted = search.evaluations
        for _ in self._refine(inners):
            yield from self._bound(search.evaluations - counted)
            counted = search.evaluations
            if awaits_exact and search.fraction > EXACT_TURN[0]:
                awaits_exact = False
                yield from self._exact_turn()
            yield
            if search.proved:
                return

    def _start(self) -> Work[list[InnerSearch]]:
        search, problem, tree = self.search, self.problem, self.tree
        if problem.is_large and problem.is_transshipment:
            yield from self._greedy_plans()
        if problem.needs_shortlist or not problem.sites.decided:
            yield from tree.plant()
        levels, guess, small = None, None, not problem.is_large and problem.lane_count <= SMALL
        if not small and (received := search.receive()) is not None:
            tree.cover.repair(levels := levels_of(received).copy())
            yield from self._keep_given(received)
        elif not small and not problem.sites.decided:
            while tree.can_grow and levels is None:
                if end := (yield from tree.grow()):
                    levels, guess, self.least = end.lowest, end.prices, np.inf if tree.was_hurried else end.bound
        for inner in (inners := self._inner_searches()):
            yield
            yield from inner.start(None if levels is None else levels.copy(), guess)
        if tree.was_hurried and not problem.is_large:  # a careful dive gains more than a search from a rushed one
            self.credit += 5 * tree.work
        return inners

    def _greedy_plans(self) -> Iterator[None]:
        """A plan at once, so that the clock may end the run."""
        for allocation in constructions(self.problem.net, self.tree.cover):
            if not self.tree.cover.excess(allocation.levels):
                self.search.offer(self.problem.net.cost(*allocation), allocation)
                self.search.spend(not self.search.inbox and not self.search.evaluations)
            yield

    def _keep_given(self, received: Solution) -> Iterator[None]:
        """A search might not find the sources of a given plan again, nor a shortlist its flows."""
        if isinstance(received, Allocation) and _is_regional(self.problem):
            self.search.offer(self.problem.net.cost(*received), received)
        if isinstance(received, Design) and received.sources is not None:
            found = yield from self.problem.costed(received)
            if found and not self.tree.cover.excess(received.levels):
                self.search.offer(*found)

    def _inner_searches(self) -> list[InnerSearch]:
        search, problem, tree = self.search, self.problem, self.tree
        if _is_regional(problem) and isinstance(plan := search.best, Allocation):
            return [Regional(search, tree.cover, plan)]
        fine: list[Annealing | Descent]
        if problem.is_transshipment:
            fine = [Annealing(search, problem.net, tree.cover)]
        elif problem.is_large:
            fine = [Shortlisted(search, tree)]
        else:
            narrow = problem.arcs.served_whole() if problem.single_source else None
            fine = [Descent(search, arcs) for arcs in (narrow, problem.arcs) if arcs]
        aggregated = problem.lane_count > SMALL and suits_aggregate(problem)
        return [Aggregated(search, each, tree) if aggregated else each for each in fine]

    def _refine(self, inners: list[InnerSearch]) -> Iterator[None]:
        """The inner searches take turns. Each first goes on from its own start."""
        for iteration in count():
            inner, received = inners[iteration % len(inners)], self.search.receive()
            if self.dive and (received is None or received is self.dive.lowest):
                dive, self.dive = self.dive, None
                yield from inner.go_to(dive.lowest.copy(), dive.prices)
            elif received is not None:
                yield from self._keep_given(received)
                yield from inner.go_to(levels_of(received).copy())
            elif iteration >= len(inners):
                yield from inner.go_to(self.harmonies.improvise(), refit=True)
            yield from inner.improve(iteration)
            self.harmonies.remember(*inner.best)

    def _bound(self, evaluations: int) -> Iterator[None]:
        """Give the tree its share for these evaluations. A dive that promises the best plan interrupts."""
        search, tree = self.search, self.tree
        wide = search.score - search.bound > WIDE_GAP * abs(search.bound)
        eager = wide and tree.work < EAGER_WORK * self.problem.lane_count
        self.credit += (EAGER if eager else LAZY) * evaluations * _evaluation_work(self.problem)
        while self.credit > 0 and tree.can_grow:
            before = tree.work
            if (end := (yield from tree.grow())) and end.bound < search.score + WIDE_GAP * abs(search.score):
                self.dive = end
                if end.bound < min(self.least, search.score) and not search.inbox:
                    self.least = end.bound
                    search.inbox.append(end.lowest)
                    self.credit = min(self.credit, tree.work - before)
            self.credit -= tree.work - before

    def _exact_turn(self) -> Iterator[None]:
        """HiGHS closes a small case far sooner than a descent can, but only a run by the clock can wait for it."""
        with closing(solve_program(self.search)) as steps:
            for _ in steps:
                yield
                if self.search.fraction > EXACT_TURN[1]:
                    return


def _effort(problem: NetworkDesign) -> int:
    """Some seconds' work, or less on a small case. At the limits of size it is about twenty."""
    if problem.is_transshipment:
        return min(1000 * problem.least_effort, 80_000, 800_000_000 // _evaluation_work(problem))
    return 1200 if problem.is_large else min(20 * problem.least_effort, 500)


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, default=0.97, help="The chance that a site's level is recalled from memory, not drawn afresh."),
        replace(PAR, default=0.03, help="The chance that a recalled level is moved up or down."),
        replace(HMS, default=10, help="How many different choices of sites and levels are kept."),
        replace(
            BANDWIDTH,
            default=0.1,
            help="The longest pitch adjustment, as a share of a site's levels; it always moves by at least one level.",
        ),
    ),
    title="Hybrid harmony search",
    summary="The memory proposes sites and levels; open, close, swap and level moves, screened by bounds, refine them.",
    budget=Budget(3),
    effort=_effort,
    parallel=True,
    lean=True,
)
