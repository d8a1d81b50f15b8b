"""The tuned search: a harmony memory of depot sets with their routes.

It scouts many sets by an estimate, routes the promising ones briefly, and then races those in memory: each round
gives the better half twice the time.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm, Steps
from workbench.core.arrays import Flags
from workbench.core.budget import Budget
from workbench.core.search import Search
from workbench.models.location_routing.data import Data, Tour, depots_of
from workbench.models.location_routing.router import Router
from workbench.models.location_routing.scout import Scout

SURVEY = 0.05  # of the budget, at most
EXPLORING, RACING = 0.3, 0.75  # the fractions of the budget at which they end
MARGIN = 0.05  # a set may trail the best by this share of its routing cost, and still race
FIRST_STEPS = 20
BRIEF_STEPS = 40  # per customer
LONGEST_STEPS = 3000  # per customer
BRIEF_HEAT = 1.0, 0.05
FULL_HEAT = 1.5, 0.04


@dataclass(frozen=True)
class Harmony:
    cost: float
    depots: Flags
    tour: Tour


class Ensemble:
    """The memory, best first and with no set twice, and the ways to improve it."""

    def __init__(self, search: Search, hmcr: float, par: float, hms: int, bandwidth: float) -> None:
        self.search, self.hms = search, hms
        self.data: Data = search.problem.data
        self.customers = len(self.data.demand)
        self.router = Router(search)
        self.scout = Scout(search, hmcr, par, hms, bandwidth)
        self.memory: list[Harmony] = []

    def play(self) -> Iterator[None]:
        yield from self.listen()
        yield from self.begin(FIRST_STEPS)
        yield from self.scout.survey(SURVEY / 10)
        yield from self.explore(EXPLORING, 1)  # one set, so that a fair plan is soon on screen
        yield from self.scout.survey(SURVEY)
        yield from self.explore(EXPLORING)
        yield from self.race(RACING)
        while not self.search.done:
            yield from self.listen()
            yield from self.polish(self.memory[0], 1.0) if self.memory else self.begin(self.router.steps(0.1))

    def begin(self, steps: int) -> Iterator[None]:
        """A first plan at once, from all depots, as that is the likeliest to be feasible."""
        depots = self.data.may_open
        tour = self.router.adapt(np.empty(0, np.int64), depots, np.zeros(len(depots)), strict=True)
        yield from self.improve(tour, depots, steps, BRIEF_HEAT)

    def listen(self) -> Iterator[None]:
        """Take in a plan to start from, or another worker's best."""
        while (tour := self.search.receive()) is not None:
            depots = self.scout.completed(depots_of(tour, self.data))
            whole = np.count_nonzero(tour < self.customers) == self.customers
            if whole and not (depots_of(tour, self.data) & ~depots).any():
                yield from self.improve(tour, depots, 1, BRIEF_HEAT)
                if self.router.found.cost < np.inf:
                    continue
            tour = self.router.adapt(tour, depots, self.scout.tolls(depots))
            yield from self.improve(tour, depots, self.brief_steps(), BRIEF_HEAT)

    def explore(self, end: float, most: int = sys.maxsize) -> Iterator[None]:
        for _ in range(most):
            remembered = [harmony.depots for harmony in self.memory]
            if self.search.fraction >= end or (depots := self.scout.propose(remembered)) is None:
                return
            nearest = min(self.memory, key=lambda other: np.count_nonzero(other.depots != depots), default=None)
            inherited = nearest.tour if nearest else np.empty(0, np.int64)
            tour = self.router.adapt(inherited, depots, self.scout.tolls(depots))
            yield from self.improve(tour, depots, self.brief_steps(), BRIEF_HEAT)
            if self.router.found.cost == np.inf and self.router.last_cost < self.search.score:
                # It would be the best set yet, if only the customers could be packed into it.
                yield from self.improve(self.router.tour, depots, 4 * self.brief_steps(), BRIEF_HEAT)
            self.scout.learn(self.router.found.cost)

    def race(self, end: float) -> Iterator[None]:
        runners = len(self.memory)
        while runners > 1:
            yield from self.listen()
            best = self.memory[0]
            limit = best.cost + MARGIN * abs(best.cost - self.data.fixed[best.depots].sum())
            runners = sum(harmony.cost <= limit for harmony in self.memory[:runners])
            start = self.search.fraction
            share = (end - start) / np.ceil(np.log2(max(2, runners))) / runners
            for position, harmony in enumerate(self.memory[:runners]):
                yield from self.polish(harmony, start + share * (position + 1))
            runners = (runners + 1) // 2

    def polish(self, harmony: Harmony, end: float) -> Iterator[None]:
        """Anneal until the fraction `end`. On a small case several annealings do better than one long one."""
        left = self.router.steps(end - self.search.fraction)
        annealings = int(np.ceil(left / (LONGEST_STEPS * self.customers)))
        steps = left // annealings
        heat = FULL_HEAT if steps > 10 * self.customers else (FULL_HEAT[1], FULL_HEAT[1])
        for _ in range(annealings):
            if self.search.fraction >= end:
                return
            yield from self.improve(harmony.tour, harmony.depots, steps, heat, end)
            if self.router.found.cost < harmony.cost:
                harmony = replace(harmony, cost=self.router.found.cost, tour=self.router.found.tour)

    def improve(
        self, tour: Tour, depots: Flags, steps: int, heat: tuple[float, float], end: float = 1.0
    ) -> Iterator[None]:
        yield from self.router.improve(tour, depots, steps, heat, end)
        cost, tour = self.router.found
        if cost < np.inf:
            self.remember(Harmony(cost, depots_of(tour, self.data), tour))

    def remember(self, harmony: Harmony) -> None:
        distinct: dict[bytes, Harmony] = {}
        for other in sorted([*self.memory, harmony], key=lambda other: other.cost):
            distinct.setdefault(other.depots.tobytes(), other)
        self.memory = list(distinct.values())[: self.hms]

    def brief_steps(self) -> int:
        return max(50, min(BRIEF_STEPS * self.customers, self.router.steps(EXPLORING / 12)))


def hybrid(search: Search, hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    ensemble = Ensemble(search, hmcr, par, hms, bandwidth)
    for _ in ensemble.play():
        memory = ensemble.memory
        yield search.progress([harmony.depots for harmony in memory], [harmony.cost for harmony in memory])


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, default=0.95, help="The chance that a depot is open or closed as in a remembered plan."),
        replace(PAR, default=0.2, help="The chance that a remembered depot is swapped, closed or given a neighbour."),
        replace(HMS, default=16, help="How many sets of depots are remembered, and raced against each other."),
        replace(BANDWIDTH, default=0.4, help="How far a swap reaches, as a share of the other depots, nearest first."),
    ),
    title="Hybrid harmony search",
    summary="A harmony memory of depot sets, whose routes are improved by ruin and recreate.",
    budget=Budget(5),
    parallel=True,
)
