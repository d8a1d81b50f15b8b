"""The tuned search: a harmony memory of depot sets with their routes.

It scouts many sets by an estimate and routes the promising ones briefly. Then a band of plans for the best sets
improves the routes.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Flags
from workbench.core.budget import Budget
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.location_routing.data import Data, Tour, depots_of
from workbench.models.location_routing.hybrid.annealing import Schedule
from workbench.models.location_routing.hybrid.memory import Memory
from workbench.models.location_routing.hybrid.population import Band
from workbench.models.location_routing.hybrid.router import NO_ROUTES, Router
from workbench.models.location_routing.hybrid.surrogate import Scout

SURVEY = 0.05  # of the budget, at most
EXPLORING, REHEARING = 0.2, 0.28  # the fractions of the budget at which they end, at the latest
PATIENCE = 15  # hopeless sets in a row that end the exploring
HEARINGS = 6  # of the best set, that end the rehearing
OPTIMISM = 2.5  # doubts that a set may trail by after one brief routing
FIRST_STEPS = 20
BRIEF_SWEEPS, BRIEF = 40, Schedule(2.0, 0.08, 0.0)  # a sweep is a step for each customer
FRESH_SWEEPS = 15  # with time for fewer, a set starts from the routes of another


class Ensemble:
    """The memory, and the phases that fill and improve it."""

    def __init__(self, search: Search, hmcr: float, par: float, hms: int, bandwidth: float) -> None:
        self.search = search
        self.data: Data = search.problem.data
        self.customers = len(self.data.demand)
        self.router = Router(search)
        self.scout = Scout(search, hmcr, par, hms, bandwidth)
        self.memory = Memory(self.data, hms)

    def play(self) -> Iterator[None]:
        yield from self.listen()
        yield from self.begin(FIRST_STEPS)
        yield from self.scout.survey(SURVEY / 10)
        if (depots := self.scout.favourite) is not None:
            yield from self.hear(depots, NO_ROUTES)  # so that a fair plan is soon on screen
        yield from self.scout.survey(SURVEY)
        yield from self.explore()
        yield from self.rehear()
        while not self.search.done:
            yield from self.listen()
            yield from self.lead_band() if self.memory.harmonies else self.begin(self.router.steps(0.1))

    def begin(self, steps: int) -> Iterator[None]:
        """A first plan at once, from all depots, as that is the likeliest to be feasible."""
        depots = self.data.may_open
        tour = self.router.adapt(NO_ROUTES, depots, np.zeros(len(depots)), strict=True)
        yield from self.improve(tour, depots, steps)

    def listen(self) -> Iterator[None]:
        """Take in a plan to start from, or another worker's best."""
        while (tour := self.search.receive()) is not None:
            depots = self.scout.completed(depots_of(tour, self.data))
            whole = np.count_nonzero(tour < self.customers) == self.customers
            if whole and not (depots_of(tour, self.data) & ~depots).any():
                yield from self.improve(tour, depots, 1)
                if self.router.found.cost < np.inf:
                    continue
            yield from self.hear(depots, tour)

    def explore(self) -> Iterator[None]:
        """Route the sets that the scout proposes."""
        router, misses = self.router, 0
        while misses < PATIENCE and self.search.fraction < EXPLORING:
            known = self.memory.harmonies
            if (depots := self.scout.propose([harmony.depots for harmony in known])) is None:
                return
            nearest = min(known, key=lambda other: np.count_nonzero(other.depots != depots), default=None)
            yield from self.hear(depots, nearest.tour if nearest and self.hurried else NO_ROUTES)
            if router.found.cost == np.inf and router.last_cost < self.search.score:
                # It would be the best set yet, if only the customers could be packed into it.
                yield from self.improve(router.tour, depots, 4 * self.brief_steps)
            self.scout.learn(router.found.cost)
            if router.found.cost < np.inf:
                best = self.memory.harmonies[0]
                misses = misses + 1 if router.found.cost > best.cost + self.memory.doubt(best) else 0

    def rehear(self) -> Iterator[None]:
        """A brief routing is often unlucky, most of all where capacity is tight, so sets not far behind get more."""
        memory, turns = self.memory, Counter[bytes]()
        while len(memory.harmonies) > 1 and not self.hurried and self.search.fraction < REHEARING:
            if turns[memory.harmonies[0].depots.tobytes()] >= HEARINGS:
                return
            yield from self.hear(memory.take_turn(turns, OPTIMISM).depots, NO_ROUTES)

    def lead_band(self) -> Iterator[None]:
        band = Band(self.router, self.scout, self.memory)
        yield from band.found()
        while band.alive:
            yield from self.listen()
            yield from band.play()

    def hear(self, depots: Flags, tour: Tour) -> Iterator[None]:
        """Route a set briefly, from what it can use of a tour."""
        return self.improve(self.router.adapt(tour, depots, self.scout.tolls(depots)), depots, self.brief_steps)

    def improve(self, tour: Tour, depots: Flags, steps: int) -> Iterator[None]:
        yield from self.router.improve(tour, depots, steps, BRIEF)
        self.memory.admit(self.router.found)

    @property
    def brief_steps(self) -> int:
        return max(50, min(BRIEF_SWEEPS * self.customers, self.router.steps(EXPLORING / 12)))

    @property
    def hurried(self) -> bool:
        return self.brief_steps < FRESH_SWEEPS * self.customers


def hybrid(search: Search, hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    ensemble = Ensemble(search, hmcr, par, hms, bandwidth)
    for _ in ensemble.play():
        memory = ensemble.memory.harmonies
        yield search.progress([harmony.depots for harmony in memory], [harmony.cost for harmony in memory])


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, default=0.95, help="The chance that a depot is open or closed as in a remembered plan."),
        replace(PAR, default=0.2, help="The chance that a remembered depot is swapped, closed or given a neighbour."),
        replace(
            HMS,
            default=16,
            help="How many sets of depots are remembered, and the most plans that learn from each other.",
        ),
        replace(BANDWIDTH, default=0.4, help="How far a swap reaches, as a share of the other depots, nearest first."),
    ),
    title="Hybrid harmony search",
    summary="A harmony memory of depot sets, whose routes are improved by ruin and recreate.",
    budget=Budget(5),
    parallel=True,
)
