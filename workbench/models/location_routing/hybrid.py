"""The tuned search: a harmony memory of depot sets with their routes.

It scouts many sets by an estimate, routes the promising ones briefly, and then races those in memory: each round
gives the better half twice the time.
"""

import sys
from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm, Steps
from workbench.core.arrays import Flags
from workbench.core.budget import Budget
from workbench.core.search import Search
from workbench.models.location_routing.annealing import Schedule
from workbench.models.location_routing.data import Data, Tour, depots_of
from workbench.models.location_routing.router import NO_ROUTES, Router
from workbench.models.location_routing.scout import Scout
from workbench.models.location_routing.variations import Arranger, Harmony

SURVEY = 0.05  # of the budget, at most
EXPLORING = 0.2  # the fraction of the budget at which it ends
FIRST_STEPS = 20
BRIEF_SWEEPS = 40  # a sweep is a step for each customer
SWEEPS_PER_MEMBER = 1000  # that a rehearsal must have for each plan in its band
LONGEST_REHEARSAL = 30_000  # sweeps; several do better than a longer one
FOUNDING = 0.2  # a share of the rehearsal
SOLO_SWEEPS = 600  # founding takes at least these, as one long annealing is best when time is short
PATIENCE = 15  # sets in a row that may prove hopeless before it ends sooner
DOUBT = 0.07  # the share of its routing cost that a set may yet save
CROWDING = 0.08  # of that doubt
JOINING = 0.6  # the share of a rehearsal after which the best plan joins the band; sooner, it would be copied
BRIEF, FULL, COLD = Schedule(1.0, 0.05, 0.0), Schedule(1.5, 0.08, 0.4), Schedule(0.04, 0.04, 0.0)

cost_of = attrgetter("cost")


class Ensemble:
    """The memory, best first and with no set twice, and the ways to improve it."""

    def __init__(self, search: Search, hmcr: float, par: float, hms: int, bandwidth: float) -> None:
        self.search, self.hms = search, hms
        self.data: Data = search.problem.data
        self.customers = len(self.data.demand)
        self.router = Router(search)
        self.scout = Scout(search, hmcr, par, hms, bandwidth)
        self.arranger = Arranger(self.router, self.scout)
        self.memory: list[Harmony] = []

    def play(self) -> Iterator[None]:
        yield from self.listen()
        yield from self.begin(FIRST_STEPS)
        yield from self.scout.survey(SURVEY / 10)
        yield from self.explore(EXPLORING, 1)  # one set, so that a fair plan is soon on screen
        yield from self.scout.survey(SURVEY)
        yield from self.explore(EXPLORING)
        while not self.search.done:
            yield from self.listen()
            yield from self.rehearse() if self.memory else self.begin(self.router.steps(0.1))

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
            yield from self.improve(self.adapted(tour, depots), depots, self.brief_steps())

    def explore(self, end: float, most: int = sys.maxsize) -> Iterator[None]:
        misses = 0
        for _ in range(most):
            remembered = [harmony.depots for harmony in self.memory]
            if misses > PATIENCE or self.search.fraction >= end or (depots := self.scout.propose(remembered)) is None:
                return
            nearest = min(self.memory, key=lambda other: np.count_nonzero(other.depots != depots), default=None)
            tour = self.adapted(nearest.tour if nearest else NO_ROUTES, depots)
            yield from self.improve(tour, depots, self.brief_steps())
            if self.router.found.cost == np.inf and self.router.last_cost < self.search.score:
                # It would be the best set yet, if only the customers could be packed into it.
                yield from self.improve(self.router.tour, depots, 4 * self.brief_steps())
            self.scout.learn(cost := self.router.found.cost)
            if cost < np.inf:
                misses = misses + 1 if cost > self.memory[0].cost + self.doubt(self.memory[0]) else 0

    def rehearse(self) -> Iterator[None]:
        """Found a band of plans, and let them learn from each other while the worst drop out."""
        search, start = self.search, self.search.fraction
        sweeps = self.router.steps(1 - start) / self.customers
        rehearsals = max(1, round(sweeps / LONGEST_REHEARSAL))
        sweeps, length = sweeps / rehearsals, (1 - start) / rehearsals
        size = min(self.hms, max(1, int(sweeps / SWEEPS_PER_MEMBER)))
        share = min(max(FOUNDING, SOLO_SWEEPS / sweeps), 0.9)
        band = yield from self.found(size, start + share * length)
        first = search.fraction
        while search.fraction < start + length and not search.done:
            yield from self.listen()
            progress = (search.fraction - first) / (start + length - first)
            if not band or (progress > JOINING and self.memory[0].cost < min(map(cost_of, band))):
                band.insert(0, self.memory[0])
            if len(band) > (places := int(np.ceil(size ** (1 - min(progress, 1))))):
                band = self.thinned(band, places, CROWDING * (1 - progress))
            row, other = search.rng.permutation(len(band))[[0, -1]]
            yield from self.arranger.vary(band[row], band[other])
            if (harmony := self.outcome()) and harmony.cost < band[row].cost:
                band[row] = harmony

    def found(self, size: int, end: float) -> Generator[None, None, list[Harmony]]:
        """Route the remembered sets afresh, each as often as it may yet be the best. Return the best plans."""
        search, band = self.search, []
        turns: Counter[bytes] = Counter()

        def hope(harmony: Harmony) -> float:
            return harmony.cost - self.doubt(harmony) / (1 + turns[harmony.depots.tobytes()])

        for left in range(size + size // 2, 0, -1):
            harmony, share = min(self.memory, key=hope), (end - search.fraction) / left
            turns[harmony.depots.tobytes()] += 1
            steps = self.router.steps(share)
            schedule = FULL._replace(slack=FULL.slack * search.rng.random()) if steps > 10 * self.customers else COLD
            tour = harmony.tour if size == 1 else self.adapted(NO_ROUTES, harmony.depots)
            yield from self.router.improve(tour, harmony.depots, steps, schedule, search.fraction + share)
            if founder := self.outcome():
                band.append(founder)
        return band

    def thinned(self, band: list[Harmony], places: int, crowding: float) -> list[Harmony]:
        """The best plans, with a handicap for each better one that has the same depots."""
        band, rivals, handicapped = sorted(band, key=cost_of), Counter[bytes](), []
        for harmony in band:
            handicapped.append(harmony.cost + crowding * self.doubt(harmony) * rivals[harmony.depots.tobytes()] ** 0.5)
            rivals[harmony.depots.tobytes()] += 1
        return [band[row] for row in np.argsort(handicapped, kind="stable")[:places]]

    def improve(self, tour: Tour, depots: Flags, steps: int) -> Iterator[None]:
        yield from self.router.improve(tour, depots, steps, BRIEF)
        self.outcome()

    def outcome(self) -> Harmony | None:
        """What the router has just found, if anything. It is remembered too."""
        cost, tour = self.router.found
        if cost == np.inf:
            return None
        harmony, distinct = Harmony(cost, depots_of(tour, self.data), tour), dict[bytes, Harmony]()
        for other in sorted([*self.memory, harmony], key=cost_of):
            distinct.setdefault(other.depots.tobytes(), other)
        self.memory = list(distinct.values())[: self.hms]
        return harmony

    def adapted(self, tour: Tour, depots: Flags) -> Tour:
        return self.router.adapt(tour, depots, self.scout.tolls(depots))

    def doubt(self, harmony: Harmony) -> float:
        return DOUBT * float(harmony.cost - self.data.fixed[harmony.depots].sum())

    def brief_steps(self) -> int:
        return max(50, min(BRIEF_SWEEPS * self.customers, self.router.steps(EXPLORING / 12)))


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
