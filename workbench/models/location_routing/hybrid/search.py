"""Hybrid harmony search for location-routing: the memory chooses the depots, and annealing routes them.

The method is this project's own. It joins harmony search (Geem, Kim and Loganathan 2001) with ruin and recreate
(Christiaens and Vanden Berghe 2020).

1. Build a first plan from all depots. If they cost nothing, go to step 5.
2. Screen sets of depots by a surrogate model, which estimates their cost without routing them (`surrogate`). A fleet
   with many customers takes the set that a large case would (`large.siting`), routes it by savings
   (`fleet.start`), and anneals it. Unless the budget is long, it goes on with step 5.
3. Explore: route the most promising sets briefly (`vrp`), and fit the surrogate to the results.
4. Race the best sets: route them again, since one brief routing is a noisy measure.
5. Evolve a population of plans for the best sets, until the budget is spent (`population`).
"""

from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Flags
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.core.run.work import finished
from workbench.models.location_routing.arrays import LARGE, Tour, stationed, unmet_costs
from workbench.models.location_routing.hybrid.annealing import Schedule
from workbench.models.location_routing.hybrid.area import Area, area_of, pieces
from workbench.models.location_routing.hybrid.districts import Harmony
from workbench.models.location_routing.hybrid.large.allocation import allocate, customer_market, grouped
from workbench.models.location_routing.hybrid.large.search import WITH_FLEET, LargeSearch
from workbench.models.location_routing.hybrid.large.siting import choose_depots, nominal_seconds
from workbench.models.location_routing.hybrid.population import GENTLE, INITIALISING, DepotMemory, Population
from workbench.models.location_routing.hybrid.surrogate import Rates, Surrogate
from workbench.models.location_routing.hybrid.vrp import MANY, NO_ROUTES, vrp_solver
from workbench.models.location_routing.problem import Routing
from workbench.models.sites.infeasibility import small_cover

SCREENING = 0.05  # of the budget, at most
EXPLORING, RACING = 0.2, 0.28  # each phase ends by this fraction of the budget
PATIENCE = 15  # exploring ends after this many sets in a row that trail the best by more than its margin
RACE_ROUNDS = 6  # the race ends once the best set has been routed this often
OPTIMISM = 2.5  # margins by which a set may trail and still be raced
FIRST_STEPS = 20
TOGETHER = 16  # customers that keep their order when they are numbered by place
BRIEF_SWEEPS, BRIEF = 40, Schedule(1.4, 0.05, 0.0)  # a sweep is a step for each customer
FRESH_SWEEPS = 15  # if there is time for fewer, a set starts from the routes of the most similar one
START_SWEEPS = 150, 400  # the fewest and the most in which a slow case is annealed as a whole
WHOLE_END = 0.98  # the fraction of the budget by which that annealing ends
SPARE_ROUTES = 0.3  # if a larger share of the first routes is not needed for the load, depots are chosen again
FEWEST_SWEEPS = 3  # if there is time for fewer, a slow case screens no other sets


class HybridSearch:
    """The memory, and the phases that fill and improve it."""

    def __init__(self, search: Search[Routing], area: Area, hms: int, rates: Rates) -> None:
        self.search, self.area, self.data, self.customers = search, area, area.data, len(area.customers)
        self.vrp = vrp_solver(search, area, whole=True)
        self.surrogate = Surrogate(search, self.vrp.data, self.vrp.costs, hms, rates)
        self.memory = DepotMemory(search.problem, area.data, hms)

    def run(self) -> Iterator[None]:
        yield from self.receive()
        given = self.memory.solutions[:1]
        yield from self.construct(FIRST_STEPS)
        undecided = self.data.may_open & ~self.data.must_open
        free = bool(self.vrp.cheap[undecided].all() and not self.data.fixed[undecided].any())  # no set beats all
        started = self.vrp.slow and (yield from self.start_by_savings(free, given))
        if not started or self.brief_steps >= BRIEF_SWEEPS * self.customers:
            yield from self.evaluate(self.data.may_open, NO_ROUTES) if free else self.compare_sets()
        while not self.search.done:
            yield from self.receive()
            yield from self.evolve() if self.memory else self.construct(self.vrp.steps(0.1))

    def start_by_savings(self, free: bool, given: list[Harmony]) -> Generator[None, None, bool]:
        """Return whether that gives a plan. A better plan that was `given` for the same depots spares the annealing."""
        vrp, depots = self.vrp, (yield from self.site_and_route(0.0))
        routes = np.count_nonzero(vrp.tour >= self.customers)
        spare = routes - self.data.demand.sum() / self.data.vehicle_capacity
        if not free and spare > SPARE_ROUTES * routes:  # time ends the routes, so depots are worth more than it seemed
            depots = yield from self.site_and_route(float(spare / self.customers))
        if vrp.found.cost == np.inf:
            return False
        if not free and self.brief_steps > FEWEST_SWEEPS * self.customers:
            yield from self.surrogate.optimise(SCREENING / 2)
        if not any(plan.cost < vrp.found.cost and (plan.depots == depots).all() for plan in given):
            steps = int(np.clip(vrp.steps(INITIALISING) / self.customers, *START_SWEEPS) * self.customers)
            yield from self.improve(vrp.tour, depots, steps, WITH_FLEET.schedule, WHOLE_END)
        return True

    def site_and_route(self, share: float) -> Generator[None, None, Flags]:
        """Each customer counts as this `share` of a route, besides its load."""
        search, vrp = self.search, self.vrp
        market, able = yield from customer_market(self.data, self.area.fleet, share)
        groups = yield from grouped(market, self.data.travel, search.rng)
        seconds = WITH_FLEET.siting * nominal_seconds(search.budget)
        depots = yield from choose_depots(self.data, self.area.fleet, market, groups, able, seconds)
        depots = self.surrogate.completed(depots)
        depot_of = yield from allocate(market, groups, depots, vrp.data.capacity, self.data.demand)
        yield from self.improve(vrp.start(depots, depot_of), depots, 2 * self.customers, GENTLE.tempered(2))
        return depots

    def compare_sets(self) -> Iterator[None]:
        yield from self.surrogate.optimise(SCREENING / 10)
        if (depots := self.surrogate.most_promising) is not None:
            yield from self.evaluate(depots, NO_ROUTES)  # so that a fair plan is soon on screen
        yield from self.surrogate.optimise(SCREENING)
        yield from self.explore()
        yield from self.race()

    def construct(self, steps: int) -> Iterator[None]:
        """Build a plan from as many depots as may open, as such a set is the likeliest to be feasible."""
        depots = self.data.may_open
        if self.data.most < depots.sum():
            data, needy = self.data, np.isinf(unmet_costs(self.data))
            cover = small_cover(
                self.vrp.servable[:, needy] & depots[:, None],
                data.must_open,
                data.most,
                np.where(depots, data.capacity, 0.0),
                data.needed,
            )
            depots = self.surrogate.completed(cover.sites)
        return self.improve(self.vrp.construct(depots), depots, steps)

    def receive(self) -> Iterator[None]:
        """Take in a plan to start from, or another worker's best."""
        while (tour := self.search.receive()) is not None:
            problem, tour = self.search.problem, self.area.inward(tour)
            depots = self.surrogate.completed(given := problem.open_depots(tour))
            whole = problem.rules.optional or np.count_nonzero(tour < self.customers) == self.customers
            if whole and not (given & ~depots).any():
                yield from self.improve(tour, depots, 1)
                if self.vrp.found.cost < np.inf:
                    continue
            yield from self.evaluate(depots, tour)

    def explore(self) -> Iterator[None]:
        """Route the sets that the surrogate proposes."""
        vrp, misses = self.vrp, 0
        while misses < PATIENCE and self.search.fraction < EXPLORING:
            known = self.memory.solutions
            if (depots := self.surrogate.propose(self.memory.vectors)) is None:
                return
            nearest = min(known, key=lambda other: np.count_nonzero(other.depots != depots), default=None)
            yield from self.evaluate(depots, nearest.tour if nearest and self.short_of_time else NO_ROUTES)
            if vrp.found.cost == np.inf and vrp.last_cost < self.search.score:
                # It would be the best set yet, if only the customers could be packed into it.
                yield from self.improve(vrp.tour, depots, 4 * self.brief_steps)
            idle = depots & ~self.search.problem.open_depots(vrp.found.tour)
            self.surrogate.learn(vrp.found.cost + self.data.fixed[idle].sum())
            if vrp.found.cost < np.inf:
                best = self.memory.solutions[0]
                misses = misses + 1 if vrp.found.cost > best.cost + self.surrogate.margin(best.routing) else 0

    def race(self) -> Iterator[None]:
        """Route the leading sets again. A brief routing is noisy, most of all where capacity is tight."""
        memory, turns = self.memory, Counter[bytes]()
        while len(memory) > 1 and not self.short_of_time and self.search.fraction < RACING:
            if turns[memory.solutions[0].depots.tobytes()] >= RACE_ROUNDS:
                return
            yield from self.evaluate(memory.select(self.surrogate, turns, OPTIMISM).depots, NO_ROUTES)

    def evolve(self) -> Iterator[None]:
        population = Population(self.vrp, self.surrogate, self.memory)
        yield from population.initialise()
        while population.alive:
            yield from self.receive()
            yield from population.step()

    def evaluate(self, depots: Flags, tour: Tour) -> Iterator[None]:
        """Route a set briefly, starting from those routes of `tour` that it can use."""
        return self.improve(self.vrp.adapt(tour, depots), depots, self.brief_steps)

    def improve(
        self, tour: Tour, depots: Flags, steps: int, schedule: Schedule = BRIEF, end: float = 1.0
    ) -> Iterator[None]:
        yield from self.vrp.improve(tour, depots, steps, schedule, end)
        self.memory.admit(self.vrp.found)

    @property
    def brief_steps(self) -> int:
        return max(50, min(BRIEF_SWEEPS * self.customers, self.vrp.steps(EXPLORING / 12)))

    @property
    def short_of_time(self) -> bool:
        return self.brief_steps < FRESH_SWEEPS * self.customers


def hybrid(search: Search[Routing], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    data = search.problem.lean_data
    if not data.most or not stationed(search.problem.lean_fleet)[data.may_open].any():  # nobody can be served
        cost = unmet_costs(data).sum() + data.fixed[search.problem.open_depots(NO_ROUTES)].sum()
        search.spend(1)
        search.offer(cost, NO_ROUTES)
        search.prove(cost)
        return
    rates, large = Rates(hmcr, par, bandwidth), len(data.demand) > LARGE
    phases = LargeSearch(search, hms, rates) if large else HybridSearch(search, _whole(search.problem), hms, rates)
    for _ in phases.run():
        yield search.progress(phases.memory.vectors, phases.memory.scores)


def _whole(problem: Routing) -> Area:
    """Many customers are numbered so that neighbours lie together in memory, which makes a step a quarter quicker."""
    data, customers = problem.lean_data, np.arange(len(problem.customers))
    if len(customers) >= MANY:
        customers = np.concatenate(list(pieces(data.travel, customers, TOGETHER)))
    return finished(area_of(data, problem.lean_fleet, problem.distance, customers, np.arange(len(problem.depots))))


def usual_effort(problem: Routing) -> int:
    """A step with a fleet takes several times as long as one without."""
    customers = len(problem.customers)
    if problem.lean_data.fleet is None:
        return min(20_000 * customers, 4_000_000 + 400 * customers)
    return min(5000 * customers, 400_000 + 150 * customers)


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, default=0.95, help="How often depots and routes are recalled from memory, not chosen afresh."),
        replace(PAR, default=0.2, help="How often a remembered depot is swapped, closed or given a neighbour."),
        replace(
            HMS,
            default=16,
            help="How many sets of depots are remembered, and the most plans that learn from each other.",
        ),
        replace(BANDWIDTH, default=0.4, help="How far a swap reaches, as a share of the other depots, nearest first."),
    ),
    title="Hybrid harmony search",
    summary="A harmony memory of depot sets, whose routes are improved by ruin and recreate.",
    budget=Budget(5),
    effort=usual_effort,
    parallel=True,
    lean=True,
)
