"""A harmony memory over the sites' levels. Each new harmony is annealed before it competes for a place."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from workbench.algorithms.hs import Musician
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats, Ints
from workbench.core.budget import Budget
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.network_design.covering import cheapest_cover, cover_demand
from workbench.models.network_design.hybrid.annealing import OPERATORS, anneal, new_state
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.sites import at
from workbench.schema.limits import check_memory

SLICE = 2_000_000  # work between two reports: some milliseconds
STEPS = 3  # of annealing for each option, in the first harmony
GROWTH = 0.1  # of those steps with each harmony, until there has been one for every third site
COOLEST = 0.1  # the least heat that is drawn, as a share of `bandwidth`
REFITTED = 1 / 3  # the share of harmonies that are refitted
LOYALTY = 0.3  # the most that a refit pays to leave a site open or closed, as a share of a site's fixed cost
EMPTY_PLACE = 0.25  # the chance that recall from an empty place in the memory becomes a random level
PATIENCE = 4  # harmonies in a row, for each place in the memory, that may fail before it is cleared


class Memory:
    """The best harmonies so far, no two alike."""

    def __init__(self, size: int, genes: int) -> None:
        check_memory(size, genes)
        self.size = size
        self.harmonies: Floats = np.empty((0, genes))
        self.scores: Floats = np.empty(0)
        self._failures = 0

    @property
    def full(self) -> bool:
        return len(self.scores) == self.size

    def consider(self, harmony: Ints, score: float) -> bool:
        """Return whether the harmony enters. A memory that has long taken none keeps only its best."""
        known = (self.harmonies == harmony).all(axis=1).any()
        enters = not known and (not self.full or score < self.scores.max())
        self._failures = 0 if enters else self._failures + 1
        if enters and self.full:
            worst = self.scores.argmax()
            self.harmonies[worst], self.scores[worst] = harmony, score
        elif enters:
            self.harmonies, self.scores = np.vstack([self.harmonies, harmony]), np.append(self.scores, score)
        elif self._failures > PATIENCE * self.size:
            best = [self.scores.argmin()]
            self.harmonies, self.scores, self._failures = self.harmonies[best], self.scores[best], 0
        return bool(enters)


class Walker:
    """Drives the kernels in slices, and keeps the search informed. Its generators yield after each slice."""

    def __init__(self, search: Search) -> None:
        problem: NetworkDesign = search.problem
        self.search, self.net, self.sites = search, problem.net, problem.sites
        self.state = new_state(self.net, self.sites, search.rng)
        self.walk = self.state.walk

    def go_to(self, levels: Ints) -> Iterator[None]:
        """Move to these levels. Where they cannot meet the demand, raise some to those of the present plan."""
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

    def anneal(self, steps: int, heat: float) -> Iterator[None]:
        """`heat` is a share of an open site's mean fixed cost. It falls evenly, to nothing for the last fifth."""
        heat *= self._fixed_cost()
        cooling, done = heat / (0.8 * steps), 0
        while done < steps and not self.search.inbox:
            allowed = self.search.allowance(steps - done)
            taken = anneal(self.net, self.state, allowed, SLICE, heat - done * cooling, cooling)
            done += taken
            self.search.spend(taken)
            self._offer()
            yield

    def refit(self, levels: Ints) -> Ints:
        """Levels like these that cover the demand at the least cost, as the present prices estimate it."""
        rng, bounds = self.search.rng, self.state.menu.bounds
        loyalty = LOYALTY * 0.1 ** rng.random() * self._fixed_cost()
        differs = (np.arange(bounds.shape[1]) > 0) != (levels[:, None] > 0)
        costs = bounds + loyalty * rng.uniform(0.5, 1.5, (len(levels), 1)) * differs
        costs = np.where(self.sites.allowed, costs, np.inf)
        covers = [cheapest_cover(self.net.capacity[tier], costs[tier], self.net.total) for tier in self.sites.tiers]
        return np.concatenate(covers)

    def _fixed_cost(self) -> float:
        """The mean of the sites that are open now."""
        levels = self.state.flow.levels[self.sites.real]
        return at(self.net.fixed_cost[self.sites.real], levels).sum() / max(1, np.count_nonzero(levels))

    def _offer(self) -> None:
        if self.walk.best_cost[0] < self.search.score:
            self.search.offer(self.walk.best_cost[0], self.walk.best.copy())
        for operator, (tries, successes) in zip(OPERATORS, self.walk.tally.tolist(), strict=True):
            if tries:
                self.search.count(operator, successes, tries)
        self.walk.tally[:] = 0


def hybrid(search: Search, hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    memory = Memory(hms, len(search.genes))
    for _ in _play(search, memory, hmcr, par, bandwidth):
        yield search.progress(memory.harmonies, memory.scores)


def _play(search: Search, memory: Memory, hmcr: float, par: float, bandwidth: float) -> Iterator[None]:
    walker = Walker(search)
    sites, options = walker.sites, len(walker.state.menu.sites)
    musician = Musician(search.genes, search.rng, bandwidth)
    yield from walker.go_to(sites.largest)
    if not len(walker.walk.shapes):  # the case leaves no choice
        memory.consider(walker.walk.best[sites.real], search.score)
        search.prove(search.score)
        yield
        return
    for played in count():
        if (received := search.receive()) is not None:
            yield from walker.go_to(received.copy())
        elif played:
            levels = sites.lowest.copy()
            recall = hmcr * (1 - EMPTY_PLACE * (1 - len(memory.scores) / memory.size))
            levels[sites.real] = musician.play(memory.harmonies, recall, par)
            yield from walker.go_to(walker.refit(levels) if search.rng.random() < REFITTED else levels)
        heat = bandwidth * COOLEST ** search.rng.random() * (1 - search.fraction / 2)
        yield from walker.anneal(int(STEPS * options * (1 + GROWTH * min(played, len(sites.places) / 3))), heat)
        search.count("harmony", memory.consider(walker.walk.best[sites.real], walker.walk.best_cost[0]))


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
            help="How far a harmony may stray: its longest step in level, as a share of the site's levels, and the "
            "heat of its annealing, as a share of a site's fixed cost.",
        ),
    ),
    title="Hybrid harmony search",
    summary="The memory proposes sites and levels; open, close, swap and level moves, screened by bounds, refine them.",
    budget=Budget(3),
    parallel=True,
)
