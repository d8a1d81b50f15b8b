"""Vary one district of a plan. A district is a few neighbouring routes.

1. Improvise the district. By `par`, adjust its pitch: move it to other depots, within `bandwidth`. Otherwise recall
   it from another plan by `hmcr`, as in the route exchange crossover of Nagata and Kobayashi (2010), or else route it
   afresh. In a slow case that district is wider, and is only warmed.
2. Anneal the district while the rest of the plan stays fixed.

Routes copied from another plan are called a graft. A district is marked by a flag for each position of the tour.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.models.location_routing.arrays import Data, Tour, nearest_stops, route_capacity, route_numbers
from workbench.models.location_routing.hybrid.annealing import Schedule
from workbench.models.location_routing.hybrid.surrogate import Surrogate
from workbench.models.location_routing.hybrid.vrp import Routed, VrpSolver

RECALLED = 10, 50  # the fewest and the most customers in a district that is recalled
GRAFTS = 5  # grafts tried in each recall; one is annealed
NOVELTY = 0.3  # in legs: what each changed link is worth in that choice
MOST_NOVEL = 30  # changed links that count
BORDER = 20  # customers round a graft that are annealed with it
RECALL_SWEEPS, RECALL = 50, Schedule(0.5, 0.03, 0.1)  # a sweep is a step for each customer
REROUTED = 35, 85  # the fewest and the most customers in a district that is routed afresh
REROUTE_SWEEPS, REROUTE = 100, Schedule(1.1, 0.05, 0.19)
WIDE, WIDE_SWEEPS, REWARM = (100, 200), 60, Schedule(0.42, 0.035, 0.1)  # in place of those, in a slow case
TWO_CENTRES = 0.3  # the share of districts that lie in two places, which lets full depots, or scarce vehicles, trade
RELOCATING = 0.5  # the share of districts that are offered other depots when PAR is 1
DISTRICT_GENES = 7  # a district counts as so many genes: HMCR 0.95 recalls it 70 times in 100


class Harmony(NamedTuple):
    cost: float
    depots: Flags
    tour: Tour
    routing: float  # the cost without that of depots and of unmet demand


def district_round(data: Data, tour: Tour, centre: int, size: float) -> Flags:
    """The routes that pass nearest to a customer, until they hold `size` customers."""
    starts, route = route_numbers(tour, data)
    order = nearest_stops(data, tour, starts, centre).argsort(kind="stable")
    held = (np.bincount(route) - 1)[order].cumsum()
    return _among(order[: held.searchsorted(size) + 1], route)


def disturbed(data: Data, tour: Tour, capacity: Floats, changed: Flags) -> Flags:
    """The routes that are overfull, or that visit a changed customer. `capacity` is by kind of vehicle."""
    (starts, route), n = route_numbers(tour, data), len(data.demand)
    loads = np.bincount(route, data.demand.take(tour, mode="clip") * (tour < n))
    visits = np.bincount(route, changed.take(tour, mode="clip") & (tour < n))
    return ((visits > 0) | (loads > capacity[(tour[starts] - n) // len(data.fixed)]))[route]


def kept(data: Data, tour: Tour, graft: Tour) -> Flags:
    """What stays of a tour. It loses the graft's customers and, for each grafted route, its most similar one."""
    route, n = route_numbers(tour, data)[1], len(data.demand)
    stays = (tour >= n) | (np.bincount(graft[graft < n], minlength=n).take(tour, mode="clip") == 0)
    own = (np.bincount(route, stays) - 1) / (np.bincount(route) - 1)
    return stays & ~_among(own.argsort(kind="stable")[: len(route_numbers(graft, data)[0])], route)


def links(data: Data, tour: Tour) -> Ints:
    """For each customer, a number that stands for the places before and after it, in either order; 0 if unserved."""
    (starts, route), pairs = route_numbers(tour, data), np.zeros(len(data.demand), np.int64)
    at = (tour < len(pairs)).nonzero()[0]
    inner = np.concatenate((route, [-1]))[at + 1] == route[at]
    before, after = tour[at - 1], tour[np.where(inner, at + 1, starts[route[at]])]
    pairs[tour[at]] = np.minimum(before, after) + (np.maximum(before, after) << 32)
    return pairs


def _among(routes: Ints, route: Ints) -> Flags:
    """By position: whether its route is one of these."""
    return np.bincount(routes, minlength=len(route))[route] > 0


class Recombiner:
    """Each variation leaves its outcome in the solver's `found`."""

    def __init__(self, vrp: VrpSolver, surrogate: Surrogate) -> None:
        self.vrp, self.surrogate = vrp, surrogate
        self.search, self.data, self.rng = vrp.search, vrp.data, vrp.search.rng
        self.capacity = route_capacity(vrp.area.fleet)
        usual = REROUTED, REROUTE_SWEEPS, REROUTE
        self.sizes, self.sweeps, self.schedule = (WIDE, WIDE_SWEEPS, REWARM) if vrp.slow else usual
        hmcr, par, _ = surrogate.rates
        self.recalling, self.relocating = hmcr**DISTRICT_GENES, par * RELOCATING

    def vary(self, harmony: Harmony, other: Harmony) -> Iterator[None]:
        differing = np.flatnonzero(links(self.data, harmony.tour) != links(self.data, other.tour))
        draw = self.rng.random()
        if draw < self.relocating and (depots := self.surrogate.neighbour(harmony.depots, self.vrp.slow)) is not None:
            name, steps = "district with other depots", self._relocate(harmony, depots)
        elif draw >= self.recalling or len(differing) == 0:
            name, steps = "district routed afresh", self._reroute(harmony)
        else:
            name, steps = "district recalled", self._recall(harmony, other, self.rng.choice(differing, GRAFTS).tolist())
        yield from steps
        self.search.count(name, self.vrp.found.cost < harmony.cost - 1e-9 * harmony.routing)

    def _reroute(self, harmony: Harmony) -> Iterator[None]:
        data = self.data
        scarce = self.vrp.area.data.fleet is not None or (data.capacity[harmony.depots] < data.demand.sum()).any()
        centres = self.rng.integers(len(data.demand), size=1 + (scarce and self.rng.random() < TWO_CENTRES)).tolist()
        district = self._district(harmony.tour, centres, self.rng.uniform(*self.sizes) / len(centres))
        first = self.schedule.first_temperature * 2 ** self.rng.uniform(-0.5, 0.5)
        schedule = self.schedule._replace(first_temperature=first)
        return self.vrp.rework(harmony.tour, harmony.depots, district, self.sweeps, schedule)

    def _recall(self, harmony: Harmony, other: Harmony, centres: list[int]) -> Iterator[None]:
        data, n = self.data, len(self.data.demand)
        size = min(RECALLED[0] * (RECALLED[1] / RECALLED[0]) ** self.rng.random(), n * self.rng.uniform(0.2, 0.6))
        donor = other.tour
        if (other.depots & ~harmony.depots & ~self.vrp.cheap).any():
            donor = self.vrp.adapt(donor, harmony.depots)
        depots = harmony.depots | (other.depots & self.vrp.cheap)
        grafts = [self._graft(harmony.tour, donor[self._district(donor, [at], size)], depots) for at in centres]
        own = links(data, harmony.tour)
        best = int(np.argmin([graft.cost - self._novelty(graft.tour, own) for graft in grafts]))
        tour = grafts[best].tour
        district, new = self._district(tour, [centres[best]], size + BORDER), links(data, tour)
        district |= disturbed(data, tour, self.capacity, (new != own) & (new != links(data, donor)))
        return self.vrp.rework(tour, depots, district, RECALL_SWEEPS, RECALL)

    def _novelty(self, tour: Tour, parent_links: Ints) -> float:
        """A reward for change. The cheapest graft often changes so little that it anneals back into its parent."""
        changed = int(np.count_nonzero(links(self.data, tour) != parent_links))
        return NOVELTY * self.vrp.leg * min(changed, MOST_NOVEL)

    def _graft(self, tour: Tour, graft: Tour, depots: Flags) -> Routed:
        return self.vrp.mend(np.append(graft, tour[kept(self.data, tour, graft)]), depots)

    def _relocate(self, harmony: Harmony, depots: Flags) -> Iterator[None]:
        data, n = self.data, len(self.data.demand)
        tour = self.vrp.adapt(harmony.tour, depots)
        centres = data.travel[n + np.flatnonzero(depots != harmony.depots), :n].argmin(axis=1).tolist()
        district = self._district(tour, centres, REROUTED[0] + n / max(1, depots.sum()) / 2)
        district |= disturbed(data, tour, self.capacity, links(data, tour) != links(data, harmony.tour))
        return self.vrp.rework(tour, depots, district, self.sweeps, self.schedule)

    def _district(self, tour: Tour, centres: list[int], size: float) -> Flags:
        marks = np.zeros(len(tour), bool)
        for centre in centres:
            marks |= district_round(self.data, tour, centre, size)
        return marks
