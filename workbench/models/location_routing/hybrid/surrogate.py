"""A surrogate model (Jin 2011), which chooses the sets of depots that are worth routing.

1. Sample sets by harmony search, and give each its radial estimate (`depot_sets`).
2. Predict a set's cost as its fixed cost, plus its radial estimate, plus a correction.
3. Propose the set with the best prediction that has not been routed.
4. Fit the correction to the routed costs by ridge regression. Repeat from step 1.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.models.location_routing.hybrid.depot_sets import estimate, improvise
from workbench.models.location_routing.hybrid.router import Router

SAMPLES = 60  # sets improvised for each one that is routed
SHORTLIST = 300
CUTOFF = 0.5  # an estimate stops early once the set trails the best by this share of the best's radial estimate
WEIGHT_NOISE = (-0.7, 0.2)  # the range of the random error added to the weight of the radial estimate
NEIGHBOURS = 20  # sets improvised in search of a neighbour
RIVAL_ROUNDS = 2
NEAR_MISS = 0.08  # how much worse a neighbour's prediction may be, as a share of the radial estimate
RETRY_PENALTY = 0.01  # added to that share for each time that the neighbour has been tried
FEWEST_OBSERVATIONS = 8
MOST_FAILURES = 4  # once this many sets prove too tight, those with no more capacity are proposed last


class Surrogate:
    """A set is a row of features: a bit for each depot, then its radial estimate. `rates` are HMCR, PAR, bandwidth."""

    def __init__(self, router: Router, hms: int, rates: tuple[float, float, float]) -> None:
        self.search, self.data, self.costs = router.search, router.data, router.costs
        self.hms, self.rates = hms, rates
        self.prior = np.append(self.data.fixed, 1.0)  # the weights without a correction
        self.weights = self.prior
        self.seen: dict[bytes, float] = {}  # radial estimates
        self.tried: Counter[bytes] = Counter()  # how often each set was chosen as a neighbour
        self.waiting = np.empty((0, len(self.prior)))  # not yet routed, the most promising first
        self.cutoff = np.inf
        self.proposed = np.empty(0)
        self.observed: list[Floats] = []
        self.errors: list[float] = []
        self.too_tight: list[float] = []  # total capacities at which no feasible routes were found

    def optimise(self, share: float) -> Iterator[None]:
        """Run harmony search on the predictions alone, with random restarts, for at most this share of the budget."""
        search, depots = self.search, len(self.data.fixed)
        end, fruitless = search.fraction + share, 0
        while fruitless < 3 and search.fraction < end:
            best = self.waiting[: self.hms]
            memory = search.rng.random((self.hms, depots)) < search.rng.random((self.hms, 1))
            rows, stalls = np.empty((0, depots + 1)), 0
            while stalls < 2 + depots // 3 and search.fraction < end:
                before, rows = rows, self._best(np.vstack([rows, self._sample(memory)]), self.hms)
                memory = rows[:, :-1] > 0 if len(rows) else memory
                stalls = stalls + 1 if np.array_equal(before[:3], rows[:3]) else 0
                yield
            fruitless = fruitless + 1 if np.array_equal(best, self.waiting[: self.hms]) else 0

    @property
    def most_promising(self) -> Flags | None:
        return self.waiting[0, :-1] > 0 if len(self.waiting) else None

    def propose(self, memory: Flags) -> Flags | None:
        """The most promising set that has not been routed, after improvising more from the memory."""
        self._sample(memory if len(memory) else np.array([self.data.may_open]))
        if len(self.waiting) == 0:
            return None
        # How much the radial estimate matters depends on the length of routes, so each choice weighs it anew.
        noise = self.search.rng.uniform(*WEIGHT_NOISE) * self.waiting[:, -1]
        if len(self.too_tight) >= MOST_FAILURES:
            noise[self._capacity(self.waiting) <= sorted(self.too_tight)[-MOST_FAILURES]] = np.inf
        row = np.argmin(self.waiting @ self.weights + noise)
        self.proposed, self.waiting = self.waiting[row], np.delete(self.waiting, row, axis=0)
        return self.proposed[:-1] > 0

    def neighbour(self, depots: Flags) -> Flags | None:
        """A promising set a move or two away, or None. One that was tried before needs a better prediction."""
        own, best, least = self._row(depots), None, NEAR_MISS
        for _ in range(NEIGHBOURS):
            other = improvise(self.data, self.costs, depots[None], 1.0, 1 / max(1, depots.sum()), self.rates[2])
            if (other != depots).any():
                loss = (self._row(other) - own) @ self.weights / (own[-1] or 1.0)
                loss += RETRY_PENALTY * self.tried[other.tobytes()]
                best, least = (other, loss) if loss < least else (best, least)
        if best is not None:
            self.tried[best.tobytes()] += 1
        return best

    def rival(self, depots: Flags) -> Flags | None:
        """The best other set that a short harmony search from this one finds, or None if that is not promising."""
        rows = (own := self._row(depots))[None]
        for _ in range(RIVAL_ROUNDS):
            rows = self._best(np.vstack([rows, self._sample(rows[:, :-1] > 0)]), self.hms)
        promising = len(self.waiting) and (self.waiting[0] - own) @ self.weights < NEAR_MISS * own[-1]
        return self.most_promising if promising else None

    def learn(self, cost: float) -> None:
        """Record the routed cost of the proposed set, and fit the correction again."""
        capacity = float(self._capacity(self.proposed))
        if cost == np.inf:
            self.too_tight.append(capacity)
        else:
            self.too_tight = [other for other in self.too_tight if other < capacity]
            self.observed.append(self.proposed)
            self.errors.append(cost - self.proposed @ self.prior)
        if len(self.observed) >= FEWEST_OBSERVATIONS:
            known, errors = np.array(self.observed), np.array(self.errors)
            scale = np.append(np.ones(len(self.data.fixed)), 1 / (known[:, -1].std() or 1.0))
            known = (known - known.mean(axis=0)) * scale
            ridge = known.T @ known + 2 * np.eye(len(scale))
            self.weights = self.prior + scale * np.linalg.solve(ridge, known.T @ (errors - errors.mean()))

    def completed(self, depots: Flags) -> Flags:
        """The set, repaired so that it obeys the depots' statuses and number, and has enough capacity."""
        return improvise(self.data, self.costs, depots[None].copy(), 1.0, 0.0, 1.0)

    def _sample(self, memory: Flags) -> Floats:
        """Improvise sets, and return the rows of the new ones."""
        fresh = []
        for _ in range(self.search.allowance(SAMPLES)):
            depots = improvise(self.data, self.costs, memory, *self.rates)
            if depots.tobytes() not in self.seen:
                fresh.append(self._row(depots))
        self.search.spend(max(len(fresh), self.search.allowance(1)))
        rows = np.reshape(fresh, (-1, len(self.prior)))
        self.waiting = self._best(np.vstack([self.waiting, rows]), SHORTLIST)
        return rows

    def _row(self, depots: Flags) -> Floats:
        key = depots.tobytes()
        if key not in self.seen:
            fixed = float(self.data.fixed @ depots)
            self.seen[key] = estimate(self.data, self.costs, depots, self.cutoff - fixed, np.zeros(len(depots)))
            self.cutoff = min(self.cutoff, fixed + (1 + CUTOFF) * self.seen[key])
        return np.append(depots, self.seen[key])

    def _capacity(self, rows: Floats) -> Floats:
        return rows[..., :-1] @ np.minimum(self.data.capacity, self.data.demand.sum())

    def _best(self, rows: Floats, count: int) -> Floats:
        return rows[np.argsort(rows @ self.weights, kind="stable")[:count]]
