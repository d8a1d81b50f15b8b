"""Choose which sets of depots are worth routing."""

from collections.abc import Iterator, Sequence

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.core.chance import new_stream
from workbench.core.search import Search
from workbench.models.location_routing.data import Data
from workbench.models.location_routing.depot_sets import estimate, improvise, new_geography
from workbench.models.location_routing.router import K

SURVEY = K("SURV", 0.04)  # of the budget, at most
AUDITIONS = int(K("AUD", 30))  # sets improvised for each one that is routed
SHORTLIST = 500


class Scout:
    """Predicts a set's cost as its fixed cost, its radial estimate and a correction learnt from the sets routed."""

    def __init__(self, search: Search, hmcr: float, par: float, hms: int, bandwidth: float) -> None:
        self.search, self.hms, self.rates = search, hms, (hmcr, par, bandwidth)
        self.data: Data = search.problem.data
        self.geography = new_geography(self.data, new_stream(search.rng))
        depots = len(self.data.fixed)
        self.radial: dict[bytes, float] = {}
        self.waiting = np.empty((0, depots), bool)
        self.features: list[Floats] = []
        self.errors: list[float] = []

    def survey(self) -> Iterator[None]:
        """A harmony search on the estimate alone, from sets drawn by chance."""
        depots = len(self.data.fixed)
        memory = self.search.rng.random((self.hms, depots)) < self.search.rng.random((self.hms, 1))
        stalls, best = 0, np.inf
        while stalls < depots and (len(self.waiting) == 0 or self.search.fraction < SURVEY):
            self._audition(memory)
            memory = self.waiting[: self.hms]
            total = self._predict(memory).sum()
            stalls, best = 0 if total != best else stalls + 1, total
            yield

    def propose(self, memory: Sequence[Flags]) -> Flags | None:
        """The most promising set that has not been routed, after improvising more from the memory."""
        if len(memory) > 1 or self.features:
            self._audition(np.array(memory or [self.data.may_open]))
        if len(self.waiting) == 0:
            return None
        chosen, self.waiting = self.waiting[0], self.waiting[1:]
        return chosen

    def learn(self, depots: Flags, cost: float) -> None:
        if cost < np.inf:
            self.features.append(self._features(depots[None])[0])
            self.errors.append(cost - self.data.fixed[depots].sum() - self.radial[depots.tobytes()])

    def tolls(self, depots: Flags) -> Floats:
        tolls = np.zeros(len(depots))
        estimate(self.data, self.geography, depots, tolls)
        return tolls

    def completed(self, depots: Flags) -> Flags:
        """The set as it is, if it obeys the case's statuses and has capacity enough."""
        return improvise(self.data, self.geography, depots[None].copy(), 1.0, 0.0, 1.0)

    def _audition(self, memory: Flags) -> None:
        fresh, tolls = [], np.zeros(len(self.data.fixed))
        for _ in range(self.search.allowance(AUDITIONS)):
            depots = improvise(self.data, self.geography, memory, *self.rates)
            if depots.tobytes() not in self.radial:
                self.radial[depots.tobytes()] = estimate(self.data, self.geography, depots, tolls)
                fresh.append(depots)
        self.search.spend(len(fresh))
        sets = np.vstack([self.waiting, *fresh])
        self.waiting = sets[np.argsort(self._predict(sets), kind="stable")[:SHORTLIST]]

    def _features(self, sets: Flags) -> Floats:
        return np.column_stack([sets, [self.radial[row.tobytes()] for row in sets]])

    def _predict(self, sets: Flags) -> Floats:
        features = self._features(sets)
        plain = features @ np.append(self.data.fixed, 1.0)
        if len(self.errors) < 8 or not K("LEARN", 1):
            return plain
        known, errors = np.array(self.features), np.array(self.errors)
        scale = np.append(np.ones(len(self.data.fixed)), 1 / (known[:, -1].std() + 1e-9))
        known = (known - known.mean(axis=0)) * scale
        ridge = known.T @ known + K("RIDGE", 2) * np.eye(len(scale))
        return plain + (features * scale) @ np.linalg.solve(ridge, known.T @ (errors - errors.mean()))
