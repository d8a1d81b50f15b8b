"""Hybrid harmony search for network design: the memory proposes levels, and annealing refines them.

The method is this project's own. It joins harmony search (Geem, Kim and Loganathan 2001) with simulated annealing
(Kirkpatrick, Gelatt and Vecchi 1983). The first harmony has every site at its largest level.

1. Improvise a level for each site.
2. Refit one harmony in three: a knapsack picks similar levels that cover the demand cheaply (`covering`).
3. Anneal the harmony (`annealing`).
4. Offer the best levels met to the memory. After many rejections in a row, keep only the memory's best.
5. Repeat from step 1.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from workbench.algorithms.hs import Improviser
from workbench.algorithms.memory import HarmonyMemory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Ints
from workbench.core.budget import Budget
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.network_design.covering import cheapest_cover, cover_demand
from workbench.models.network_design.hybrid.annealing import OPERATORS, anneal, new_state
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.sites import at

SLICE = 2_000_000  # work between two reports: some milliseconds
STEPS = 3  # annealing steps for each pair of site and level, in the first harmony
GROWTH = 0.1  # each harmony gets this share more steps, until the harmonies number a third of the sites
HOTTEST = 0.1  # the highest temperature that is drawn, as a share of an open site's mean fixed cost
COOLEST = 0.1  # the lowest, as a share of the highest
REFITTED = 1 / 3  # the share of harmonies that are refitted
CHANGE_PENALTY = 0.3  # the most that a refit charges for opening or closing a site, as a share of a fixed cost
EMPTY_PLACE = 0.25  # the chance that recall from an empty place in the memory becomes a random level
PATIENCE = 4  # the memory restarts after this many times `hms` rejections in a row


class Annealer:
    """Drives the kernels in slices, and keeps the search informed. Its generators yield after each slice."""

    def __init__(self, search: Search[NetworkDesign]) -> None:
        self.search, self.net, self.sites = search, search.problem.net, search.problem.sites
        self.state = new_state(self.net, self.sites, search.rng)
        self.walk = self.state.walk

    def go_to(self, levels: Ints) -> Iterator[None]:
        """Move to these levels. If they cannot meet the demand, raise some of them to the present plan's."""
        cover_demand(self.net, self.sites, levels)
        present = self.state.flow.levels.copy()
        self.walk.best_cost[0] = np.inf
        while self.walk.best_cost[0] == np.inf:
            self.walk.levels[:] = levels
            while not anneal(self.net, self.state, 1, SLICE, np.inf, 0.0):
                yield
            smaller = np.flatnonzero(at(self.net.capacity, levels) < at(self.net.capacity, present))
            raised = self.search.rng.permutation(smaller)[: len(smaller) // 3 + 1]
            levels[raised] = present[raised]
        self.search.spend(1)
        self._offer()
        yield

    def anneal(self, steps: int, temperature: float) -> Iterator[None]:
        """`temperature` is a share of an open site's mean fixed cost. It falls to zero by four fifths of the steps."""
        temperature *= self._fixed_cost()
        cooling, done = temperature / (0.8 * steps), 0
        while done < steps and not self.search.inbox:
            allowed = self.search.allowance(steps - done)
            taken = anneal(self.net, self.state, allowed, SLICE, temperature - done * cooling, cooling)
            done += taken
            self.search.spend(taken)
            self._offer()
            yield

    def refit(self, levels: Ints) -> Ints:
        """Levels like these that cover the demand at the least cost, as the present prices estimate it."""
        rng, bounds = self.search.rng, self.state.options.bounds
        penalty = CHANGE_PENALTY * 0.1 ** rng.random() * self._fixed_cost()
        differs = (np.arange(bounds.shape[1]) > 0) != (levels[:, None] > 0)
        costs = bounds + penalty * rng.uniform(0.5, 1.5, (len(levels), 1)) * differs
        costs = np.where(self.sites.allowed, costs, np.inf)
        covers = [cheapest_cover(self.net.capacity[tier], costs[tier], self.net.total) for tier in self.sites.tiers]
        return np.concatenate(covers)

    def _fixed_cost(self) -> float:
        """The mean fixed cost of the open sites."""
        levels = self.state.flow.levels[self.sites.real]
        return at(self.net.fixed_cost[self.sites.real], levels).sum() / max(1, np.count_nonzero(levels))

    def _offer(self) -> None:
        if self.walk.best_cost[0] < self.search.score:
            self.search.offer(self.walk.best_cost[0], self.walk.best.copy())
        for operator, (tries, successes) in zip(OPERATORS, self.walk.tally.tolist(), strict=True):
            if tries:
                self.search.count(operator, successes, tries)
        self.walk.tally[:] = 0


def hybrid(search: Search[NetworkDesign], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    memory = HarmonyMemory[None](hms, len(search.genes))
    for _ in _search(search, memory, hmcr, par, bandwidth):
        yield search.progress(memory.vectors, memory.scores)


def _search(
    search: Search[NetworkDesign], memory: HarmonyMemory[None], hmcr: float, par: float, bandwidth: float
) -> Iterator[None]:
    annealer = Annealer(search)
    sites, options = annealer.sites, len(annealer.state.options.sites)
    improviser = Improviser(search.genes, search.rng, bandwidth)
    yield from annealer.go_to(sites.largest)
    if not len(annealer.walk.shapes):  # the case leaves no choice
        memory.consider(annealer.walk.best[sites.real], search.score, None)
        search.prove(search.score)
        yield
        return
    failures = 0
    for iteration in count():
        if (received := search.receive()) is not None:
            yield from annealer.go_to(received.copy())
        elif iteration:
            levels = sites.lowest.copy()
            recall = hmcr * (1 - EMPTY_PLACE * (1 - len(memory) / memory.size))
            levels[sites.real] = improviser.improvise(memory.vectors, recall, par)
            yield from annealer.go_to(annealer.refit(levels) if search.rng.random() < REFITTED else levels)
        temperature = HOTTEST * COOLEST ** search.rng.random() * (1 - search.fraction / 2)
        yield from annealer.anneal(
            int(STEPS * options * (1 + GROWTH * min(iteration, len(sites.places) / 3))), temperature
        )
        best = annealer.walk.best[sites.real]
        entered = memory.find(best) is None and memory.consider(best, annealer.walk.best_cost[0], None)
        search.count("harmony", entered)
        failures = 0 if entered else failures + 1
        if failures > PATIENCE * memory.size:
            memory.keep_best()
            failures = 0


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
    parallel=True,
)
