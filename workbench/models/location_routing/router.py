"""Find routes for a set of depots: the Python side of the annealing kernels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.core.search import Search
from workbench.models.location_routing.annealing import OPERATORS, anneal, settle
from workbench.models.location_routing.data import Data, Tour, routes_of
from workbench.models.location_routing.routes import new_routes
from workbench.models.location_routing.surroundings import new_work
import os

K = lambda k, d: float(os.environ.get(k, d))

SLICE = 2000  # steps between two reports
CHEAP = K("CHEAP", 3)  # a depot that costs less than this many legs is opened and closed by the annealing itself


class Routed(NamedTuple):
    cost: float
    tour: Tour


class Router:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.data: Data = search.problem.data
        data, n = self.data, len(self.data.demand)
        self.routes, self.work = new_routes(data), new_work(data, search.rng)
        legs = data.travel[np.arange(n)[:, None], self.work.near[:, 1:6]]
        # The unit of temperature: a typical leg between neighbours.
        self.leg = float(legs.mean()) if legs.any() else float(self.work.reach.mean()) / 10 or 1.0
        self.cheap = data.may_open & (data.fixed < CHEAP * self.leg)
        self.forced_cost = float(data.fixed[data.must_open].sum())
        self.usual_penalty = self.leg / (float(data.demand.mean()) or 1.0)
        self.found = Routed(np.inf, np.empty(0, np.int64))

    def adapt(self, tour: Tour, depots: Flags, tolls: Floats, strict: bool = False) -> Tour:
        """A whole tour from these depots that keeps what it can of another. Unless `strict` it may overload them."""
        self.routes.price[:] = np.where(depots, 0.0, np.inf)
        penalty = self.search.problem.overload_price if strict else 3 * self.usual_penalty
        return settle(self.data, self.routes, self.work, tour, tolls, penalty)

    def improve(self, tour: Tour, depots: Flags, steps: int, heat: tuple[float, float], end: float) -> Iterator[None]:
        """Anneal for these steps, or until the fraction `end` of the budget. The best feasible tour is left in `found`.

        `heat` holds the first and last temperature, in legs.
        """
        search, data = self.search, self.data
        self.routes.price[:] = np.where(data.must_open, 0.0, np.where(depots | self.cheap, data.fixed, np.inf))
        self.found = Routed(np.inf, tour)
        start, taken, share, penalty = search.fraction, 0, 0.0, self.usual_penalty
        while share < 1 and not search.done:
            count = search.allowance(min(SLICE if len(tour) < 1000 else SLICE // 4, max(1, steps - taken)))
            first, last = (
                self.leg * heat[0] * (heat[1] / heat[0]) ** x for x in (share, min(1, share + count / steps))
            )
            counts = np.zeros((len(OPERATORS), 2), np.int64)
            record = self.found.cost - self.forced_cost
            tour, penalty, best, cost = anneal(
                data, self.routes, self.work, tour, count, (first, last), penalty, record, counts
            )
            penalty = min(max(penalty, self.usual_penalty * K("PMIN", 0.05)), 10 * search.problem.overload_price)
            search.spend(count)
            for operator, (tries, successes) in zip(OPERATORS, counts, strict=True):
                search.count(operator, successes, tries)
            if len(best):
                self.found = Routed(cost + self.forced_cost, best)
                search.offer(*self.found)
            taken += count
            share = max(taken / steps, (search.fraction - start) / max(end - start, 1e-9))
            yield

    def fits(self, tour: Tour) -> bool:
        """Whether every vehicle of a tour keeps its capacity."""
        routes = routes_of(tour, len(self.data.demand))
        return all(self.data.demand[stops].sum() <= self.data.vehicle_capacity for _, stops in routes)
