"""A band of whole plans that learn from each other, a district at a time, while the worst drop out."""

from collections import Counter
from collections.abc import Iterator
from math import ceil, isclose

import numpy as np

from workbench.models.location_routing.hybrid.annealing import Schedule
from workbench.models.location_routing.hybrid.memory import Harmony, Memory, cost_of
from workbench.models.location_routing.hybrid.recombination import Arranger
from workbench.models.location_routing.hybrid.router import NO_ROUTES, Router
from workbench.models.location_routing.hybrid.surrogate import Scout

LONGEST_LIFE = 30_000  # sweeps, each a step for every customer; a longer budget goes to several bands
SWEEPS_PER_MEMBER = 1000
FOUNDING = 0.2  # a share of the band's life
FOUNDING_SWEEPS = 600  # at least, as one long annealing is best when time is short
CROWDING = 0.08  # the handicap of a plan that has a better one with the same depots, as a share of its doubt
JOINING = 0.6  # the share of its life after which the band takes in the best plan known; sooner, all would copy it
FULL, SOLO, COLD = Schedule(2.5, 0.08, 0.2), Schedule(0.8, 0.06, 0.0), Schedule(0.04, 0.04, 0.0)


class Band:
    """It lives for the rest of the budget, or for an even part of that. The longer, the more members it has."""

    def __init__(self, router: Router, scout: Scout, memory: Memory) -> None:
        self.router, self.scout, self.memory, self.search = router, scout, memory, router.search
        self.arranger = Arranger(router, scout)
        self.customers, start = len(router.data.demand), self.search.fraction
        sweeps = router.steps(1 - start) / self.customers
        bands = max(1, round(sweeps / LONGEST_LIFE))
        sweeps, life = sweeps / bands, (1 - start) / bands
        self.size = min(memory.size, max(1, int(sweeps / SWEEPS_PER_MEMBER)))
        self.founded, self.end = start + life * min(max(FOUNDING, FOUNDING_SWEEPS / sweeps), 0.9), start + life
        self.members: list[Harmony] = []

    @property
    def alive(self) -> bool:
        return self.search.fraction < self.end and not self.search.done

    def found(self) -> Iterator[None]:
        """Anneal the hopeful sets: from nothing, so that the members differ, unless there is time for just one."""
        search, router, turns = self.search, self.router, Counter[bytes]()
        for left in range(self.size + self.size // 2, 0, -1):
            _, depots, tour = self.memory.take_turn(turns)
            share = (self.founded - search.fraction) / left
            steps = router.steps(share)
            if self.size > 1:
                tour = router.adapt(NO_ROUTES, depots, self.scout.tolls(depots))
                schedule = FULL._replace(slack=FULL.slack * search.rng.random())
            else:
                schedule = SOLO if steps > 10 * self.customers else COLD
            yield from router.improve(tour, depots, steps, schedule, search.fraction + share)
            if founder := self.memory.admit(router.found):
                self.members.append(founder)

    def play(self) -> Iterator[None]:
        """Vary one member. A better plan takes its place; a worse one joins only if it has other depots."""
        age = float(np.interp(self.search.fraction, (self.founded, self.end), (0, 1)))
        best = self.memory.harmonies[0]
        if not self.members or (age > JOINING and best.cost < min(map(cost_of, self.members))):
            self.members.append(best)
        self._thin(ceil(self.size ** (1 - age)), CROWDING * (1 - age))
        row, other = self.search.rng.permutation(len(self.members))[[0, -1]]
        parent = self.members[row]
        yield from self.arranger.vary(parent, self.members[other])
        child = self.memory.admit(self.router.found)
        if child is None or any(isclose(child.cost, member.cost) for member in self.members):
            return
        if child.cost < parent.cost:
            self.members[row] = child
        elif (child.depots != parent.depots).any():
            self.members.append(child)

    def _thin(self, places: int, crowding: float) -> None:
        """Keep the best. Sets with tight capacities improve late, so one set must not take all the places early."""
        if len(self.members) <= places:
            return
        members, rivals, handicapped = sorted(self.members, key=cost_of), Counter[bytes](), []
        for member in members:
            key = member.depots.tobytes()
            handicapped.append(member.cost + crowding * self.memory.doubt(member) * rivals[key] ** 0.5)
            rivals[key] += 1
        self.members = [members[row] for row in np.argsort(handicapped, kind="stable")[:places]]
