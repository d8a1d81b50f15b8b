"""Harmony search over the sets of open warehouses, guided by a relaxation, with ejection chains inside."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Flags, Ints
from workbench.core.budget import Budget
from workbench.core.random import new_stream
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import Costs, used_sites
from workbench.models.inventory_location.hybrid.allocation import Allocator, Harmony
from workbench.models.inventory_location.hybrid.improvisation import MOVES, Guide, improvise, neighbours
from workbench.models.inventory_location.paper.relaxation import Relaxation
from workbench.schema.limits import check_memory

RELAXING = 0.25  # of the budget, at most; but the first steps teach so much that they may take more
FIRST_STEPS, FIRST_RELAXING = 150, 0.6
RELAXING_STEPS = 500
FINGERPRINTS = 1 << 17
POLISH = 120  # sweeps, on average
POLISHING = 0.2  # its share of the evaluations at the start

Work = Iterator[None]


def hybrid(search: Search, hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    check_memory(hms, len(search.problem.costs.demand))
    ensemble = Ensemble(search, hms, (float(hmcr), float(par), float(bandwidth)))
    for _ in ensemble.play():
        yield search.progress(ensemble.sets, ensemble.scores)


class Ensemble:
    """The harmony memory, best first, and the steps that change it. Each step pauses often."""

    def __init__(self, search: Search, size: int, rates: tuple[float, float, float]) -> None:
        self.search, self.size, self.rates = search, size, rates
        self.costs: Costs = search.problem.costs
        self.allocator = Allocator(search)
        self.stream = new_stream(search.rng)
        self.memory: list[Harmony] = []
        count = len(self.costs.fixed)
        self.flags, self.sets, self.scores = np.empty((0, count), bool), np.empty((0, count)), np.empty(0)
        keys, seen = search.rng.integers(1, 2**62, count), np.zeros(FINGERPRINTS, np.int64)
        self.guide = Guide(neighbours(self.costs), np.zeros(count), np.zeros(count), keys, seen)
        self.base = 0.0
        self.failures = 0

    def play(self) -> Work:
        search = self.search
        yield from self.adopt()
        if search.best is None:
            yield from self.audition(self.costs.usable)
        yield from self.relax()
        owed = 0.0  # evaluations that polishing is due; its share grows as the budget is spent
        while True:
            yield from self.adopt()
            share, before = POLISHING + (0.95 - POLISHING) * search.fraction**2, search.evaluations
            if owed > 0:
                yield from self.polish()
                owed -= (1 - share) * (search.evaluations - before)
            else:
                yield from self.compose()
                owed += share * (search.evaluations - before)

    def adopt(self) -> Work:
        """Take in the plan to start from, or another worker's best."""
        sites: Ints | None = self.search.receive()
        if sites is None or (sites < 0).all():
            return
        given = Harmony(used_sites(self.costs, sites), sites, np.zeros(len(self.costs.fixed)), 0.0, 0.0)
        if (sites >= 0).all():
            self.allocator.consider(given, sites)
        if self.costs.capacity[given.is_open].sum() < self.costs.demand.sum():
            given.is_open = self.costs.usable
        harmony = self.allocator.settle(given.is_open, given)
        assert harmony is not None
        if given.feasible:
            self.allocator.consider(harmony, sites)
        yield from self.allocator.improve(harmony)
        self.admit(harmony)
        yield

    def relax(self) -> Work:
        """Learn from the relaxation which sites are promising. The sets that it chooses are the first harmonies."""
        search, relaxation = self.search, Relaxation(self.search)
        chosen: dict[bytes, Flags] = {}
        for step in range(RELAXING_STEPS):
            relaxation.step()
            yield
            is_open = relaxation.chosen.copy()
            if step % 40 == 10:
                yield from self.audition(is_open)
            chosen.pop(is_open.tobytes(), None)
            chosen[is_open.tobytes()] = is_open
            if relaxation.converged or search.fraction > (FIRST_RELAXING if step < FIRST_STEPS else RELAXING):
                break
        self.base = relaxation.base
        self.guide = self.guide._replace(floors=relaxation.floors, chance=np.clip(relaxation.popularity, 0.02, 0.98))
        end = search.fraction + RELAXING / 2
        for is_open in list(reversed(chosen.values()))[: 2 * self.size]:
            yield from self.audition(is_open)
            if search.fraction > end:
                break

    @property
    def cutoff(self) -> float:
        """A set whose estimate is above this is not worth a search."""
        if len(self.memory) < self.size or self.search.score == math.inf:
            return math.inf
        return self.search.score + 0.5 * max(0.0, self.memory[-1].score - self.search.score)

    def audition(self, is_open: Flags, parent: Harmony | None = None, move: str | None = None) -> Work:
        """Estimate a set, search it if it has promise, and let it into the memory if it is good enough."""
        harmony = self.allocator.settle(is_open, parent, self.cutoff)
        yield
        if harmony and not (harmony.feasible and harmony.score <= harmony.estimate * (1 + 1e-9)):
            yield from self.allocator.improve(harmony)
        admitted = harmony is not None and self.admit(harmony)
        if move:
            self.search.count(move, admitted)

    def compose(self) -> Work:
        is_open = np.empty(len(self.costs.fixed), bool)
        cutoff = self.cutoff - self.base
        row, move = improvise(self.costs, self.guide, self.flags, self.rates, cutoff, self.stream, is_open)
        if row >= 0:
            self.failures = 0
            yield from self.audition(is_open, self.memory[row], MOVES[move])
            return
        self.search.spend(self.search.allowance(10))
        self.failures += 1
        if self.failures % 10 == 0:  # nothing new is in reach, so sets that were unlucky get another hearing
            self.guide.seen[:] = 0
        yield

    def polish(self) -> Work:
        """Anneal a district of a harmony that may yet be the best."""
        rng = self.search.rng
        hopeful = [item for item in self.memory if item.estimate < self.search.score] or self.memory[:1]
        harmony = hopeful[int(len(hopeful) * rng.random() ** 3)]
        heat, region = 2 ** rng.uniform(-0.7, 1.3), None
        if harmony.feasible:
            near = self.guide.neighbours[rng.integers(len(harmony.is_open))]
            near = near[harmony.is_open[near]]
            region = np.zeros(len(harmony.is_open), bool)
            region[near[: round(4 * max(1, len(near) / 3) ** rng.random())]] = True
        else:
            heat *= 2 ** rng.uniform(0, min(harmony.polishes, 10))
        before = harmony.score
        yield from self.allocator.improve(harmony, round(POLISH * 2 ** rng.uniform(-1, 1)), heat, region)
        harmony.polishes += 1
        if not harmony.feasible:  # its demands may not fit at all
            harmony.score = max(before, harmony.score) + 0.2 * min(abs(before - harmony.estimate), harmony.estimate)
        self.search.count("polish", harmony.feasible and harmony.score < before)
        self.memory.remove(harmony)
        self.admit(harmony)

    def admit(self, harmony: Harmony) -> bool:
        """A set is in the memory once, with its best assignment."""
        if harmony.feasible:
            harmony.is_open = used_sites(self.costs, harmony.sites)
        key = harmony.is_open.tobytes()
        twin = next((item for item in self.memory if item.is_open.tobytes() == key), None)
        if twin:
            if (not twin.feasible, twin.score) <= (not harmony.feasible, harmony.score):
                return False
            self.memory.remove(twin)
        self.memory = sorted([*self.memory, harmony], key=lambda item: item.score)[: self.size]
        self.flags = np.array([item.is_open for item in self.memory])
        self.sets, self.scores = self.flags.astype(float), np.array([item.score for item in self.memory])
        return harmony in self.memory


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
    parallel=True,
)
