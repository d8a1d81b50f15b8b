"""Choose which sets of depots are worth routing."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.core.random import new_stream
from workbench.core.run.search import Search
from workbench.models.location_routing.data import Data
from workbench.models.location_routing.hybrid.depot_sets import estimate, improvise, new_geography

AUDITIONS = 60  # sets improvised for each one that is routed
SHORTLIST = 300
HOPELESS = 0.5  # a set that trails the best by this share of that one's radial cost needs no close estimate
DOUBT = (-0.7, 0.2)  # how far the weight of the radial estimate may be out
NEIGHBOURS = 20  # sets improvised for each one that replaces a plan's depots
NEAR_MISS = 0.08  # how much worse than those it may look, as a share of their radial estimate
WEARINESS = 0.01  # of that leeway is lost with each try
FEWEST_LESSONS = 8
MOST_FAILURES = 4  # after these, sets with no more capacity go to the back of the queue


class Scout:
    """Predicts a set's cost as its fixed cost, its radial estimate and a correction learnt from the sets routed.

    A set is held as a row of its bits and then its radial estimate.
    """

    def __init__(self, search: Search, hmcr: float, par: float, hms: int, bandwidth: float) -> None:
        self.search, self.hms, self.rates = search, hms, (hmcr, par, bandwidth)
        self.data: Data = search.problem.data
        self.geography = new_geography(self.data, new_stream(search.rng))
        self.plain = np.append(self.data.fixed, 1.0)
        self.weights = self.plain
        self.seen: dict[bytes, float] = {}  # radial estimates
        self.tried: Counter[bytes] = Counter()  # as a neighbour
        self.waiting = np.empty((0, len(self.plain)))  # not yet routed, the most promising first
        self.cutoff = np.inf
        self.proposed = np.empty(0)
        self.lessons: list[Floats] = []
        self.errors: list[float] = []
        self.too_tight: list[float] = []  # total capacities at which no feasible routes were found

    def survey(self, share: float) -> Iterator[None]:
        """Harmony searches on the estimate alone, each from random sets, for at most this share of the budget."""
        search, depots = self.search, len(self.data.fixed)
        end, fruitless = search.fraction + share, 0
        while fruitless < 3 and search.fraction < end:
            best = self.waiting[: self.hms]
            memory = search.rng.random((self.hms, depots)) < search.rng.random((self.hms, 1))
            rows, stalls = np.empty((0, depots + 1)), 0
            while stalls < 2 + depots // 3 and search.fraction < end:
                before, rows = rows, self._best(np.vstack([rows, self._audition(memory)]), self.hms)
                memory = rows[:, :-1] > 0 if len(rows) else memory
                stalls = stalls + 1 if np.array_equal(before[:3], rows[:3]) else 0
                yield
            fruitless = fruitless + 1 if np.array_equal(best, self.waiting[: self.hms]) else 0

    @property
    def favourite(self) -> Flags | None:
        return self.waiting[0, :-1] > 0 if len(self.waiting) else None

    def propose(self, memory: Sequence[Flags]) -> Flags | None:
        """The most promising set that has not been routed, after improvising more from the memory."""
        self._audition(np.array(memory or [self.data.may_open]))
        if len(self.waiting) == 0:
            return None
        # How much the radial estimate matters depends on the length of routes, so each choice weighs it anew.
        doubt = self.search.rng.uniform(*DOUBT) * self.waiting[:, -1]
        if len(self.too_tight) >= MOST_FAILURES:
            doubt[self._held(self.waiting) <= sorted(self.too_tight)[-MOST_FAILURES]] = np.inf
        row = np.argmin(self.waiting @ self.weights + doubt)
        self.proposed, self.waiting = self.waiting[row], np.delete(self.waiting, row, axis=0)
        return self.proposed[:-1] > 0

    def neighbour(self, depots: Flags) -> Flags | None:
        """A set a move or two away that may be better, if one is found. Those tried before must promise more."""
        own, best, least = self._row(depots), None, NEAR_MISS
        for _ in range(NEIGHBOURS):
            other = improvise(self.data, self.geography, depots[None], 1.0, 1 / depots.sum(), self.rates[2])
            if (other != depots).any():
                loss = (self._row(other) - own) @ self.weights / (own[-1] or 1.0)
                loss += WEARINESS * self.tried[other.tobytes()]
                best, least = (other, loss) if loss < least else (best, least)
        if best is not None:
            self.tried[best.tobytes()] += 1
        return best

    def learn(self, cost: float) -> None:
        """Take in what the proposed set came to, and fit the correction anew by ridge regression."""
        held = float(self._held(self.proposed))
        if cost == np.inf:
            self.too_tight.append(held)
        else:
            self.too_tight = [other for other in self.too_tight if other < held]
            self.lessons.append(self.proposed)
            self.errors.append(cost - self.proposed @ self.plain)
        if len(self.lessons) >= FEWEST_LESSONS:
            known, errors = np.array(self.lessons), np.array(self.errors)
            scale = np.append(np.ones(len(self.data.fixed)), 1 / (known[:, -1].std() or 1.0))
            known = (known - known.mean(axis=0)) * scale
            ridge = known.T @ known + 2 * np.eye(len(scale))
            self.weights = self.plain + scale * np.linalg.solve(ridge, known.T @ (errors - errors.mean()))

    def tolls(self, depots: Flags) -> Floats:
        tolls = np.zeros(len(depots))
        estimate(self.data, self.geography, depots, np.inf, tolls)
        return tolls

    def completed(self, depots: Flags) -> Flags:
        """The set as it is, if it obeys the case's statuses and has capacity enough."""
        return improvise(self.data, self.geography, depots[None].copy(), 1.0, 0.0, 1.0)

    def _audition(self, memory: Flags) -> Floats:
        """Improvise sets, and return the rows of the new ones."""
        fresh = []
        for _ in range(self.search.allowance(AUDITIONS)):
            depots = improvise(self.data, self.geography, memory, *self.rates)
            if depots.tobytes() not in self.seen:
                fresh.append(self._row(depots))
        self.search.spend(max(len(fresh), self.search.allowance(1)))
        rows = np.reshape(fresh, (-1, len(self.plain)))
        self.waiting = self._best(np.vstack([self.waiting, rows]), SHORTLIST)
        return rows

    def _row(self, depots: Flags) -> Floats:
        key = depots.tobytes()
        if key not in self.seen:
            fixed = float(self.data.fixed @ depots)
            self.seen[key] = estimate(self.data, self.geography, depots, self.cutoff - fixed, np.zeros(len(depots)))
            self.cutoff = min(self.cutoff, fixed + (1 + HOPELESS) * self.seen[key])
        return np.append(depots, self.seen[key])

    def _held(self, rows: Floats) -> Floats:
        return rows[..., :-1] @ np.minimum(self.data.capacity, self.data.demand.sum())

    def _best(self, rows: Floats, count: int) -> Floats:
        return rows[np.argsort(rows @ self.weights, kind="stable")[:count]]
