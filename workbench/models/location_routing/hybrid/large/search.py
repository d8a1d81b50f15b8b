"""Hybrid harmony search for a large case, by partial optimisation (POPMUSIC; Taillard and Voss 2002).

1. Build a plan (`siting`, `allocation`). A long budget builds a hasty one first, to have something to show.
2. Cut out the region round the customer that has waited longest, or round one that is still missing (`regions`).
3. Improvise the region. By `par`, harmony search looks for other depots there (`surrogate`). By `hmcr` its routes
   are recalled, and otherwise they are built afresh.
4. Anneal it, and keep it if the plan gains. Repeat from step 2.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.algorithms.regions import RegionSearch, Visits
from workbench.core.arrays import Flags, Ints
from workbench.core.run.search import Search
from workbench.models.location_routing.arrays import Tour, used_depots
from workbench.models.location_routing.hybrid.annealing import Schedule
from workbench.models.location_routing.hybrid.districts import RELOCATING
from workbench.models.location_routing.hybrid.large.allocation import customer_market, grouped
from workbench.models.location_routing.hybrid.large.regions import LargePlan, Region, adopt, construct
from workbench.models.location_routing.hybrid.large.siting import choose_depots, nominal_seconds
from workbench.models.location_routing.hybrid.population import DepotMemory
from workbench.models.location_routing.hybrid.surrogate import Rates, Surrogate
from workbench.models.location_routing.hybrid.vrp import NO_ROUTES, Routed, VrpSolver
from workbench.models.location_routing.problem import Routing

HASTY = 3.0  # the seconds of choosing depots that call for a hasty plan first
BY_DEPOT = 0.5  # the share of regions that are made of whole depots
NEIGHBOURS = 3  # open depots, and closed ones, that a region gets besides its own
FIRST_SWEEPS, MENDING_SWEEPS, MOST_SWEEPS = 12, 30, 400  # a sweep is a step for each customer of the region
VISITS = 4.0  # to each customer, at least


class Manner(NamedTuple):
    siting: float  # the share of the budget for choosing depots
    region: int  # customers
    schedule: Schedule  # of a visit of 100 sweeps


# A fleet's steps are slow, and the prices of its vehicles and hours dwarf a leg between neighbours.
BASIC, WITH_FLEET = Manner(0.2, 150, Schedule(0.7, 0.035, 0.1)), Manner(0.06, 320, Schedule(2.1, 0.15, 0.0))


class Visit(NamedTuple):
    region: Region
    centre: int
    tour: Tour  # the region's routes as they are, in its own numbers
    cost: float  # of those
    relocating: bool


class LargeSearch(RegionSearch[Visit, Tour]):
    def __init__(self, search: Search[Routing], hms: int, rates: Rates) -> None:
        self.search, self.data, self.rng = search, search.problem.lean_data, search.rng
        self.rates, self.memory, self.plan = rates, DepotMemory(search.problem, self.data, hms), LargePlan(search)
        self.visits, self.failures = Visits(np.ones(self.plan.n, bool), self.rng), np.zeros(self.plan.n)
        self.manner = BASIC if self.data.fleet is None else WITH_FLEET
        self.able: Flags = np.empty((0, 0), bool)  # by depot and customer
        self.began = 0.0  # the fraction of the budget at which the steps began

    def run(self) -> Iterator[None]:
        search = self.search
        if (start := search.receive()) is not None:
            yield from self.adopt(start)
        market, self.able = yield from customer_market(self.data, fleet := search.problem.lean_fleet)
        groups = yield from grouped(market, self.data.travel, self.rng)
        seconds = self.manner.siting * nominal_seconds(search.budget)
        for effort in (0.0, seconds) if seconds > HASTY else (seconds,):
            depots = yield from choose_depots(self.data, fleet, market, groups, self.able, effort)
            yield from construct(plan := LargePlan(search), market, groups, depots)
            self.consider(plan)
        self.began = search.fraction
        yield from super().run()

    def adopt(self, solution: Tour) -> Iterator[None]:
        yield from adopt(plan := LargePlan(self.search), solution)
        self.consider(plan)

    def consider(self, plan: LargePlan) -> None:
        self.plan = min(self.plan, plan, key=lambda one: one.rank)
        self.show()

    def show(self) -> None:
        if not len(self.plan.missing):
            self.search.offer(self.plan.cost, self.plan.tour)
            self.memory.admit(Routed(self.plan.cost, self.plan.tour))

    def cut(self) -> Visit:
        plan, rng = self.plan, self.rng
        centre = int(rng.choice(plan.missing) if len(plan.missing) else self.visits.queue()[0])
        settled = not len(plan.missing) and self.visits.counts[centre] > 0  # depots are judged by fair routes only
        relocating = settled and rng.random() < RELOCATING * self.rates.par
        size = self.manner.region * min(4.0, 1 + self.failures[centre] / 4)
        inside, unserved = plan.around(centre, size, relocating or rng.random() < BY_DEPOT)
        part, rest = plan.tour[inside], plan.tour[~inside]
        region = plan.cut(np.append(part[part < plan.n], unserved), self._depots(centre, part, relocating), rest)
        tour = region.vrp.area.inward(part)
        return Visit(region, centre, tour, region.vrp.cost_of(tour), relocating)

    def improve(self, visit: Visit) -> Iterator[Tour | None]:
        region, centre, tour, _, relocating = visit
        vrp, customers, rng, mending = region.vrp, region.vrp.area.customers, self.rng, len(self.plan.missing) > 0
        depots = used_depots(tour, vrp.data) | vrp.data.must_open
        sweeps, self.operator = MENDING_SWEEPS if mending else self._sweeps(centre), "region recalled"
        if mending:
            if self.failures[centre] or not depots.any():
                spare = np.flatnonzero(~depots & vrp.servable[:, np.searchsorted(customers, centre)])
                depots[rng.permutation(spare)[: min(1, vrp.data.most - depots.sum())]] = True
            self.failures[np.intersect1d(customers, self.plan.unserved)] += 1
            self.operator, tour = "region mended", vrp.mend(tour, depots).tour if depots.any() else tour
        elif relocating and (rival := self._rival(vrp, depots)) is not None:
            self.operator, depots, tour = "region with other depots", rival, vrp.adapt(tour, rival)
        elif rng.random() >= self.rates.hmcr and depots.any():
            self.operator, tour = "region routed afresh", vrp.adapt(NO_ROUTES, depots)
        if not mending:
            self.visits.record(centre, np.append(customers, centre))
        yield from vrp.improve(tour, depots, int(sweeps * len(customers)) + 1, self.manner.schedule.tempered(sweeps))
        yield vrp.found.tour if vrp.found.cost < np.inf else vrp.tour

    def join(self, visit: Visit, part: Tour) -> bool:
        if gains := self.plan.replace(visit.region, part, visit.cost):
            self.failures[visit.region.vrp.area.customers] *= len(self.plan.missing) > 0
            self.show()
        return gains

    def _rival(self, vrp: VrpSolver, depots: Flags) -> Flags | None:
        return Surrogate(self.search, vrp.data, vrp.costs, self.memory.size, self.rates).rival(depots)

    def _depots(self, centre: int, part: Tour, relocating: bool) -> Ints:
        """A region's own depots and those nearby. For a missing customer, only those count that could serve it."""
        plan, data = self.plan, self.data
        own, is_open = used_depots(part, data), used_depots(plan.tour, data) | data.must_open
        useful = data.may_open & ~own
        if len(plan.missing):
            useful &= self.able[:, centre] & (data.capacity - plan.loads(plan.tour) >= data.demand[centre])
        near = np.argsort(data.travel[centre, plan.n :], kind="stable")
        near, closed = near[useful[near]], NEIGHBOURS + 3 * own.sum() * relocating
        found = np.r_[np.flatnonzero(own), near[is_open[near]][:NEIGHBOURS], near[~is_open[near]][:closed]]
        return found if len(found) else np.flatnonzero(is_open if is_open.any() else data.may_open)[:1]

    def _sweeps(self, centre: int) -> float:
        """A first visit is brief. The later ones share what is left of the budget."""
        search = self.search
        spent = search.fraction - self.began
        sweeps = search.evaluations / spent * (1 - self.began) / self.plan.n if spent > 0 else 0.0
        if not search.evaluations:
            return 2.0
        return min(sweeps / VISITS, FIRST_SWEEPS if self.visits.counts[centre] == 0 else MOST_SWEEPS)
