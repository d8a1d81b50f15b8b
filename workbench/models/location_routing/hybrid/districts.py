"""Vary one district of a plan. A district is a few neighbouring routes.

1. Improvise the district. By `par`, adjust its pitch: move it to other depots, within `bandwidth`. Otherwise recall
   it from another plan by `hmcr`, as in the route exchange crossover of Nagata and Kobayashi (2010), or else route it
   afresh.
2. Anneal the district while the rest of the plan stays fixed.

Routes copied from another plan are called a graft. A district is marked by a flag for each position of the tour.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.models.location_routing.arrays import RELOAD, Data, Tour, route_capacity
from workbench.models.location_routing.hybrid.annealing import Schedule
from workbench.models.location_routing.hybrid.surrogate import Surrogate
from workbench.models.location_routing.hybrid.vrp import Routed, VrpSolver

RECALLED = 10, 50  # the fewest and the most customers in a district that is recalled
GRAFTS = 5  # grafts tried in each recall; one is annealed
NOVELTY = 0.3  # in legs: what each changed link is worth in that choice
MOST_NOVEL = 30  # changed links that count
BORDER = 20  # customers round a graft that are annealed with it
RECALL_SWEEPS, RECALL = 70, Schedule(0.7, 0.05, 0.1)  # a sweep is a step for each customer
REROUTED = 30, 70  # the fewest and the most customers in a district that is routed afresh
REROUTE_SWEEPS, REROUTE = 190, Schedule(1.3, 0.05, 0.19)
TWO_CENTRES = 0.3  # the share of districts that lie in two places, which lets full depots trade customers
RELOCATE_SWEEPS = 100
RELOCATING = 0.5  # the share of districts that are offered other depots when PAR is 1
DISTRICT_GENES = math.log(0.85, 0.95)  # a district counts as about three genes: HMCR 0.95 recalls it 85 times in 100


class Harmony(NamedTuple):
    cost: float
    depots: Flags
    tour: Tour
    routing: float  # the cost without that of depots and of unmet demand


@kernel
def mark_district(data: Data, tour: Tour, centre: int, size: float, marks: Flags) -> None:
    """Mark the routes that pass nearest to a customer, until they hold `size` customers."""
    starts, apart = np.empty(len(tour) + 1, np.int64), np.empty(len(tour))
    count = _route_starts(data, tour, starts)
    for route in range(count):
        apart[route] = np.inf
        for position in range(starts[route] + 1, starts[route + 1]):
            if tour[position] < len(data.demand):
                apart[route] = min(apart[route], data.travel[centre, tour[position]])
    for _ in range(count):
        route = _take_least(apart, count)
        for position in range(starts[route], starts[route + 1]):
            marks[position] = True
        size -= starts[route + 1] - starts[route] - 1
        if size <= 0:
            break


@kernel
def mark_changed(data: Data, tour: Tour, capacity: Floats, changed: Flags, marks: Flags) -> None:
    """Mark the routes that are overfull, or that visit a changed customer. `capacity` is by kind of vehicle."""
    starts = np.empty(len(tour) + 1, np.int64)
    for route in range(_route_starts(data, tour, starts)):
        load, visits = 0.0, False
        for position in range(starts[route] + 1, starts[route + 1]):
            if tour[position] < len(data.demand):
                load, visits = load + data.demand[tour[position]], visits or changed[tour[position]]
        overfull = load > capacity[(tour[starts[route]] - len(data.demand)) // len(data.fixed)]
        for position in range(starts[route], starts[route + 1]):
            marks[position] |= visits or overfull


@kernel
def mark_kept(data: Data, tour: Tour, graft: Tour, marks: Flags) -> None:
    """Mark what stays of a tour. It loses the graft's customers and, for each grafted route, its most similar one."""
    starts, own, grafted = np.empty(len(tour) + 1, np.int64), np.empty(len(tour)), np.zeros(len(data.travel), np.bool_)
    count = _route_starts(data, tour, starts)
    for place in graft:
        grafted[min(place, len(data.demand))] = place < len(data.demand)
    for route in range(count):
        kept = -1
        for position in range(starts[route], starts[route + 1]):
            marks[position] = not grafted[min(tour[position], len(data.demand))]
            kept += marks[position]
        own[route] = kept / (starts[route + 1] - starts[route] - 1)
    for place in graft:
        if _begins_route(data, place) and count > 0:
            route = _take_least(own, count)
            for position in range(starts[route], starts[route + 1]):
                marks[position] = False


@kernel
def links(data: Data, tour: Tour) -> Ints:
    """For each customer, a number that stands for the places before and after it, in either order; 0 if unserved."""
    starts, pairs = np.empty(len(tour) + 1, np.int64), np.zeros(len(data.demand), np.int64)
    for route in range(_route_starts(data, tour, starts)):
        for position in range(starts[route] + 1, starts[route + 1]):
            following = position + 1 if position + 1 < starts[route + 1] else starts[route]
            before, after = tour[position - 1], tour[following]
            if tour[position] < len(data.demand):
                pairs[tour[position]] = min(before, after) + (max(before, after) << 32)
    return pairs


@inner_kernel
def _route_starts(data: Data, tour: Tour, starts: Ints) -> int:
    """Write where each route starts, and then the tour's length. Return the number of routes."""
    count = 0
    for position, place in enumerate(tour):
        starts[count] = position
        count += _begins_route(data, place)
    starts[count] = len(tour)
    return count


@inner_kernel
def _begins_route(data: Data, place: int) -> bool:
    return 0 <= place - len(data.demand) < len(data.fixed) * RELOAD


@inner_kernel
def _take_least(values: Floats, count: int) -> int:
    least = 0
    for index in range(count):
        least = index if values[index] < values[least] else least
    values[least] = np.inf
    return least


class Recombiner:
    """Each variation leaves its outcome in the solver's `found`."""

    def __init__(self, vrp: VrpSolver, surrogate: Surrogate) -> None:
        self.vrp, self.surrogate = vrp, surrogate
        self.search, self.data, self.rng = vrp.search, vrp.data, vrp.search.rng
        self.capacity = route_capacity(vrp.area.fleet)
        hmcr, par, _ = surrogate.rates
        self.recalling, self.relocating = hmcr**DISTRICT_GENES, par * RELOCATING

    def vary(self, harmony: Harmony, other: Harmony) -> Iterator[None]:
        differing = np.flatnonzero(links(self.data, harmony.tour) != links(self.data, other.tour))
        draw = self.rng.random()
        if draw < self.relocating and (depots := self.surrogate.neighbour(harmony.depots)) is not None:
            name, steps = "district with other depots", self._relocate(harmony, depots)
        elif draw >= self.recalling or len(differing) == 0:
            name, steps = "district routed afresh", self._reroute(harmony)
        else:
            name, steps = "district recalled", self._recall(harmony, other, self.rng.choice(differing, GRAFTS).tolist())
        yield from steps
        self.search.count(name, self.vrp.found.cost < harmony.cost - 1e-9 * harmony.routing)

    def _reroute(self, harmony: Harmony) -> Iterator[None]:
        centres = self.rng.integers(len(self.data.demand), size=1 + (self.rng.random() < TWO_CENTRES)).tolist()
        district = self._district(harmony.tour, centres, self.rng.uniform(*REROUTED) / len(centres))
        schedule = REROUTE._replace(first_temperature=REROUTE.first_temperature * 2 ** self.rng.uniform(-0.5, 0.5))
        return self.vrp.rework(harmony.tour, harmony.depots, district, REROUTE_SWEEPS, schedule)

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
        mark_changed(data, tour, self.capacity, (new != own) & (new != links(data, donor)), district)
        return self.vrp.rework(tour, depots, district, RECALL_SWEEPS, RECALL)

    def _novelty(self, tour: Tour, parent_links: Ints) -> float:
        """A reward for change. The cheapest graft often changes so little that it anneals back into its parent."""
        changed = int(np.count_nonzero(links(self.data, tour) != parent_links))
        return NOVELTY * self.vrp.leg * min(changed, MOST_NOVEL)

    def _graft(self, tour: Tour, graft: Tour, depots: Flags) -> Routed:
        kept = np.empty(len(tour), bool)
        mark_kept(self.data, tour, graft, kept)
        return self.vrp.mend(np.append(graft, tour[kept]), depots)

    def _relocate(self, harmony: Harmony, depots: Flags) -> Iterator[None]:
        data, n = self.data, len(self.data.demand)
        tour = self.vrp.adapt(harmony.tour, depots)
        centres = data.travel[n + np.flatnonzero(depots != harmony.depots), :n].argmin(axis=1).tolist()
        district = self._district(tour, centres, REROUTED[0] + n / max(1, depots.sum()) / 2)
        mark_changed(data, tour, self.capacity, links(data, tour) != links(data, harmony.tour), district)
        return self.vrp.rework(tour, depots, district, RELOCATE_SWEEPS, REROUTE)

    def _district(self, tour: Tour, centres: list[int], size: float) -> Flags:
        marks = np.zeros(len(tour), bool)
        for centre in centres:
            mark_district(self.data, tour, centre, float(size), marks)
        return marks
