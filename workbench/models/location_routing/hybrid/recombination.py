"""Vary one district of a plan. A district is a few neighbouring routes.

1. Improvise the district. By `par`, adjust its pitch: move it to other depots, within `bandwidth`. Otherwise recall
   it from another plan by `hmcr`, as in the route exchange crossover of Nagata and Kobayashi (2010), or else route it
   afresh.
2. Anneal the district while the rest of the plan stays fixed.

Routes copied from another plan are called a graft.
"""

import math
from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Flags, Ints
from workbench.models.location_routing.data import Tour
from workbench.models.location_routing.hybrid.annealing import Schedule
from workbench.models.location_routing.hybrid.districts import links, mark_changed, mark_district, mark_kept
from workbench.models.location_routing.hybrid.memory import Harmony
from workbench.models.location_routing.hybrid.router import Routed, Router
from workbench.models.location_routing.hybrid.surrogate import Surrogate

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


class Recombiner:
    """Each variation leaves its outcome in the router's `found`."""

    def __init__(self, router: Router, surrogate: Surrogate) -> None:
        self.router, self.surrogate = router, surrogate
        self.search, self.data, self.rng = router.search, router.data, router.search.rng
        self.capacity = router.area.fleet.kind["capacity"].copy()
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
        self.search.count(name, self.router.found.cost < harmony.cost * (1 - 1e-9))

    def _reroute(self, harmony: Harmony) -> Iterator[None]:
        centres = self.rng.integers(len(self.data.demand), size=1 + (self.rng.random() < TWO_CENTRES)).tolist()
        district = self._district(harmony.tour, centres, self.rng.uniform(*REROUTED) / len(centres))
        schedule = REROUTE._replace(first_temperature=REROUTE.first_temperature * 2 ** self.rng.uniform(-0.5, 0.5))
        return self.router.rework(harmony.tour, harmony.depots, district, REROUTE_SWEEPS, schedule)

    def _recall(self, harmony: Harmony, other: Harmony, centres: list[int]) -> Iterator[None]:
        data, n = self.data, len(self.data.demand)
        size = min(RECALLED[0] * (RECALLED[1] / RECALLED[0]) ** self.rng.random(), n * self.rng.uniform(0.2, 0.6))
        donor = other.tour
        if (other.depots & ~harmony.depots & ~self.router.cheap).any():
            donor = self.router.adapt(donor, harmony.depots)
        depots = harmony.depots | (other.depots & self.router.cheap)
        grafts = [self._graft(harmony.tour, donor[self._district(donor, [at], size)], depots) for at in centres]
        own = links(data, harmony.tour)
        best = int(np.argmin([graft.cost - self._novelty(graft.tour, own) for graft in grafts]))
        tour = grafts[best].tour
        district, new = self._district(tour, [centres[best]], size + BORDER), links(data, tour)
        mark_changed(data, tour, self.capacity, (new != own) & (new != links(data, donor)), district)
        return self.router.rework(tour, depots, district, RECALL_SWEEPS, RECALL)

    def _novelty(self, tour: Tour, parent_links: Ints) -> float:
        """A reward for change. The cheapest graft often changes so little that it anneals back into its parent."""
        changed = int(np.count_nonzero(links(self.data, tour) != parent_links))
        return NOVELTY * self.router.leg * min(changed, MOST_NOVEL)

    def _graft(self, tour: Tour, graft: Tour, depots: Flags) -> Routed:
        kept = np.empty(len(tour), bool)
        mark_kept(self.data, tour, graft, kept)
        return self.router.mend(np.append(graft, tour[kept]), depots)

    def _relocate(self, harmony: Harmony, depots: Flags) -> Iterator[None]:
        data, n = self.data, len(self.data.demand)
        tour = self.router.adapt(harmony.tour, depots)
        centres = data.travel[n + np.flatnonzero(depots != harmony.depots), :n].argmin(axis=1).tolist()
        district = self._district(tour, centres, REROUTED[0] + n / max(1, depots.sum()) / 2)
        mark_changed(data, tour, self.capacity, links(data, tour) != links(data, harmony.tour), district)
        return self.router.rework(tour, depots, district, RELOCATE_SWEEPS, REROUTE)

    def _district(self, tour: Tour, centres: list[int], size: float) -> Flags:
        marks = np.zeros(len(tour), bool)
        for centre in centres:
            mark_district(self.data, tour, centre, float(size), marks)
        return marks
