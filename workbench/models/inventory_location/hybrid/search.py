"""Hybrid harmony search (after Geem et al. 2001) over the sets of open warehouses.

1. Run the Lagrangian relaxation. The sets that it opens fill the harmony memory.
2. Improvise a set (improvisation.py). Skip it if its Lagrangian bound is too high.
3. Estimate its cost and, if that is promising, anneal its assignment (allocation.py). Very uneven demands are first
   assigned by rounding flows (rounding.py).
4. Put it in the memory if it beats the worst harmony.
5. Repeat from step 2. Between rounds, intensify: anneal one region of a harmony that could still become the best.
   The share of the effort that goes to this step grows as the budget is spent.

Where capacity is so tight that annealing finds no plan, the rounds alternate with an exact filling (`pack`).
A case with many warehouses is searched in this way one region at a time (regional.py).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from workbench.algorithms.memory import HarmonyMemory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.algorithms.regions import is_large
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Flags, Ints
from workbench.core.kernels.random import new_stream
from workbench.core.limits import check_memory
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import Costs, used_sites
from workbench.models.inventory_location.hybrid.allocation import FIRST_SWEEPS, Allocator, Harmony
from workbench.models.inventory_location.hybrid.improvisation import MOVES, Guide, improvise, neighbours
from workbench.models.inventory_location.hybrid.regional import RegionalSearch
from workbench.models.inventory_location.hybrid.rounding import is_uneven
from workbench.models.inventory_location.lagrangian import Relaxation
from workbench.models.inventory_location.problem import InventoryLocation
from workbench.models.sites.packing import MOST_SITES, packings

FULL = 0.02  # spare capacity per site, in mean demands
PACKING_STEPS, GROWTH = 300, 3  # of the first attempt to pack, and from each attempt to the next
SLICE = 50  # steps between two yields
MOST_CUSTOMERS = 2000


def is_full(costs: Costs) -> bool:
    spare = costs.capacity[costs.usable].sum() - costs.demand.sum()
    return bool(costs.usable.sum() > 1 and spare < FULL * costs.demand.mean() * costs.usable.sum())


def pack(search: Search[InventoryLocation], allocator: Allocator) -> Iterator[None]:
    """Fill the sites exactly, each with its cheapest customers first. Each attempt is longer, and in another order.

    A step is one evaluation. It ends when an attempt has seen every packing, or a plan is known and there is room.
    """
    costs = search.problem.costs
    is_open = allocator.counted(costs.usable, -costs.capacity)
    sites = np.flatnonzero(is_open)
    if len(sites) > MOST_SITES or len(costs.demand) > MOST_CUSTOMERS:
        return
    lanes = costs.lane[:, sites]
    known = np.isfinite(lanes)
    extra = np.where(known, lanes, 0.0) - lanes.min(axis=1, keepdims=True)
    best = Harmony(is_open, np.zeros(len(lanes), np.int64), np.zeros(len(is_open)), 0.0, 0.0)
    for attempt in count():
        noise = search.rng.lognormal(0, 0.2 * attempt, lanes.shape)
        steps = packings(costs.demand, costs.capacity[sites], np.where(known, -extra * noise, -np.inf))
        for _ in range(PACKING_STEPS * GROWTH**attempt // SLICE):
            found = list(islice(steps, allowed := search.allowance(SLICE)))
            search.spend(len(found))
            before = search.score
            for chosen in (chosen for chosen in found if chosen is not None):
                allocator.consider(best, sites[chosen])
            if search.score < before:
                search.inbox.append(best.sites)
            yield
            if len(found) < allowed or (search.best is not None and not is_full(costs)):
                return


RELAXING = 0.25  # the relaxation's greatest share of the budget
FIRST_STEPS, FIRST_RELAXING = 150, 0.6  # its first steps gain the most, so they may take a greater share
RELAXING_STEPS = 500
PACKING_SLICES = 10  # between two rounds
MANY = 300  # customers, from which annealing gains little on a rounding
ROUNDING_LOSS = 0.003  # by which a rounded plan usually costs more than its estimate
ROUNDING_STEPS, ROUNDING_SHARE = 60, 0.1  # with roundings: the first steps, and the share of intensification that stays
HASH_SLOTS = 1 << 17
INTENSIFYING_SWEEPS = 120  # sweeps of one intensification, on average
INTENSIFYING = 0.2  # its share of the evaluations at the start
REGION_MEMORY, REGION_SWEEPS = 2, 12  # the search of a region keeps few harmonies, and anneals each briefly


def hybrid(search: Search[InventoryLocation], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    costs, rates = search.problem.costs, (float(hmcr), float(par), float(bandwidth))
    check_memory(hms, len(costs.demand))  # each harmony also holds an assignment
    if is_large(int(costs.usable.sum()), len(costs.demand)):
        size = min(hms, REGION_MEMORY)
        for _ in RegionalSearch(search, lambda part: HybridSearch(part, size, rates, REGION_SWEEPS).run()).run():
            if search.best is None:
                yield search.progress()
            else:
                yield search.progress([used_sites(costs, search.best)], [search.score])
        return
    hybrid_search = HybridSearch(search, hms, rates)
    for _ in hybrid_search.run():
        yield search.progress(hybrid_search.memory.vectors, hybrid_search.memory.scores)


class HybridSearch:
    """The harmony memory and the steps that change it. Each step yields often, so that a run can pause or stop."""

    def __init__(
        self,
        search: Search[InventoryLocation],
        size: int,
        rates: tuple[float, float, float],
        sweeps: int = FIRST_SWEEPS,
    ) -> None:
        self.search, self.costs, self.rates, self.sweeps = search, search.problem.costs, rates, sweeps
        self.allocator, self.uneven = Allocator(search), is_uneven(self.costs)
        self.rounding = self.uneven and len(self.costs.demand) >= MANY
        self.stream = new_stream(search.rng)
        count = len(self.costs.fixed)
        self.memory = HarmonyMemory[Harmony](size, count, bool, ranked=True)
        keys, seen = search.rng.integers(1, 2**62, count), np.zeros(HASH_SLOTS, np.int64)
        self.guide = Guide(neighbours(self.costs), np.zeros(count), np.zeros(count), keys, seen)
        self.base = 0.0
        self.failures = 0

    def run(self) -> Iterator[None]:
        search = self.search
        yield from self.adopt()
        if search.best is None:
            yield from self.evaluate(self.allocator.counted(self.costs.usable, self.costs.fixed))
        yield from self.relax()
        owed = 0.0  # evaluations owed to intensification
        packing = pack(search, self.allocator) if search.best is None or is_full(self.costs) else iter(())
        while True:
            yield from islice(packing, PACKING_SLICES)
            yield from self.adopt()
            share, before = INTENSIFYING + (0.95 - INTENSIFYING) * search.fraction**2, search.evaluations
            share *= ROUNDING_SHARE if self.rounding else 1.0
            if owed > 0:
                yield from self.intensify()
                owed -= (1 - share) * (search.evaluations - before)
            else:
                yield from self.improvise_one()
                owed += share * (search.evaluations - before)

    def adopt(self) -> Iterator[None]:
        """Take in the plan to start from, or another worker's best."""
        sites: Ints | None = self.search.receive()
        if sites is None or (sites < 0).all():
            return
        given = Harmony(used_sites(self.costs, sites), sites, np.zeros(len(self.costs.fixed)), 0.0, 0.0)
        if (sites >= 0).all():
            self.allocator.consider(given, sites)
        if self.costs.capacity[given.is_open].sum() < self.costs.demand.sum():
            given.is_open = self.costs.usable
        harmony = yield from self.allocator.estimate(self.allocator.counted(given.is_open, self.costs.fixed), given)
        assert harmony is not None
        if given.feasible:
            self.allocator.consider(harmony, sites)
        yield from self.assign(harmony)
        self.remember(harmony)
        yield

    def relax(self) -> Iterator[None]:
        """Learn from the relaxation which sites are promising. The sets that it chooses are the first harmonies."""
        search, relaxation = self.search, Relaxation(self.search)
        chosen: dict[bytes, Flags] = {}
        first_steps = ROUNDING_STEPS if self.rounding else FIRST_STEPS
        for step in range(RELAXING_STEPS):
            relaxation.step()
            yield
            is_open = self.allocator.counted(relaxation.chosen.copy(), relaxation.site_bounds)
            if step % 40 == 10:
                yield from self.evaluate(is_open)
            chosen.pop(is_open.tobytes(), None)
            chosen[is_open.tobytes()] = is_open
            if relaxation.converged or search.fraction > (FIRST_RELAXING if step < first_steps else RELAXING):
                break
        self.base = relaxation.base
        open_rate = np.clip(relaxation.open_rate, 0.02, 0.98)
        self.guide = self.guide._replace(site_bounds=relaxation.site_bounds, open_rate=open_rate)
        end = search.fraction + RELAXING / 2
        for is_open in list(reversed(chosen.values()))[: 2 * self.memory.size]:
            yield from self.evaluate(is_open)
            if search.fraction > end:
                break

    @property
    def cutoff(self) -> float:
        """A set whose estimate is above this is not worth a search."""
        if self.rounding:
            return self.search.score * (1 - ROUNDING_LOSS)
        if len(self.memory) < self.memory.size or self.search.score == math.inf:
            return math.inf
        return self.search.score + 0.5 * max(0.0, self.memory.scores[-1] - self.search.score)

    def evaluate(self, is_open: Flags, parent: Harmony | None = None, move: str | None = None) -> Iterator[None]:
        """Estimate a set's cost, anneal it if it is promising, and offer it to the memory."""
        harmony = yield from self.allocator.estimate(is_open, parent, self.cutoff)
        yield
        if harmony and not (harmony.feasible and harmony.score <= harmony.estimate * (1 + 1e-9)):
            yield from self.assign(harmony)
        kept = harmony is not None and self.remember(harmony)
        if move:
            self.search.count(move, kept)

    def assign(self, harmony: Harmony) -> Iterator[None]:
        """Find a first good assignment for a set that has been priced."""
        if self.uneven:
            yield from self.allocator.round(harmony)
        if not self.rounding or self.search.best is None:
            yield from self.allocator.improve(harmony, self.sweeps)

    def improvise_one(self) -> Iterator[None]:
        is_open = np.empty(len(self.costs.fixed), bool)
        repair, sets, cutoff = self.allocator.repair, self.memory.vectors, self.cutoff - self.base
        row, move = improvise(self.costs, self.guide, repair, sets, self.rates, cutoff, self.stream, is_open)
        if row >= 0:
            self.failures = 0
            yield from self.evaluate(is_open, self.memory.solutions[row], MOVES[move])
            return
        self.search.spend(self.search.allowance(10))
        self.failures += 1
        if self.failures % 10 == 0:  # no new set can be found, so allow those already tried again
            self.guide.seen[:] = 0
        yield

    def intensify(self) -> Iterator[None]:
        """Anneal one region of a harmony whose estimate is below the best cost so far."""
        rng, harmonies = self.search.rng, self.memory.solutions
        promising = [item for item in harmonies if item.estimate < self.search.score] or harmonies[:1]
        harmony = promising[int(len(promising) * rng.random() ** 3)]
        scale, region = 2 ** rng.uniform(-0.7, 1.3), None
        if harmony.feasible:
            near = self.guide.neighbours[rng.integers(len(harmony.is_open))]
            near = near[harmony.is_open[near]]
            region = np.zeros(len(harmony.is_open), bool)
            region[near[: round(4 * max(1, len(near) / 3) ** rng.random())]] = True
            region[-1] |= self.search.problem.rules.optional  # unmet demand is near to everyone
        else:
            scale *= 2 ** rng.uniform(0, min(harmony.intensifications, 10))
        before = harmony.score
        yield from self.allocator.improve(harmony, round(INTENSIFYING_SWEEPS * 2 ** rng.uniform(-1, 1)), scale, region)
        harmony.intensifications += 1
        if not harmony.feasible:  # the demands may never fit these sites, so let it sink in the memory
            harmony.score = max(before, harmony.score) + 0.2 * min(abs(before - harmony.estimate), harmony.estimate)
        # Stored results know this step as "polish".
        self.search.count("polish", harmony.feasible and harmony.score < before)
        self.memory.remove(harmonies.index(harmony))
        self.remember(harmony)

    def remember(self, harmony: Harmony) -> bool:
        """Offer a harmony to the memory. For one set of sites, a feasible assignment always beats an infeasible one."""
        if harmony.feasible:
            harmony.is_open = used_sites(self.costs, harmony.sites)
        row = self.memory.find(harmony.is_open)
        if row is not None and self.memory.solutions[row].feasible != harmony.feasible:
            if not harmony.feasible:
                return False
            self.memory.remove(row)
        return self.memory.consider(harmony.is_open, harmony.score, harmony)


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, help="The chance that a warehouse is open or closed as in memory, not drawn at random."),
        replace(PAR, default=0.6, help="The chance to open, close or swap a warehouse, up to three times in a row."),
        replace(HMS, default=16, help="Harmony memory size: how many sets of open warehouses are kept."),
        replace(BANDWIDTH, default=0.3, help="How far a swap reaches, as a share of all warehouses, nearest first."),
    ),
    title="Hybrid harmony search",
    summary="The memory chooses the warehouses, a relaxation guides it, and ejection chains assign the customers.",
    budget=Budget(3),
    effort=lambda problem: min(200 * len(problem.given.customers), 20_000),
    parallel=True,
)
