"""Hybrid harmony search (after Geem et al. 2001) over layouts of the new sites.

1. Fill the harmony memory with random layouts, each improved by alternation (alternation.py).
2. Take a good harmony, and improvise one region of it from another harmony (improvisation.py).
3. Improve the layout by alternation. Put it in the memory if it beats the worst harmony and is unlike the others.
4. Repeat from step 2. When the best has long stood still, keep it aside and start again from step 1.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from workbench.algorithms.hs import ORIGINS
from workbench.algorithms.memory import HarmonyMemory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats
from workbench.core.budget import Budget
from workbench.core.kernels.random import new_stream
from workbench.core.limits import check_memory
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.greenfield.hybrid.alternation import alternate
from workbench.models.greenfield.hybrid.improvisation import improvise
from workbench.models.greenfield.layout import Layout, completed, layout_of
from workbench.models.greenfield.problem import Greenfield

ROUGH, FINE = 1e-6, 1e-13  # tolerances of alternation: for every layout, and for one that is the best so far
ALIKE = 1e-5  # harmonies whose costs differ by a smaller share count as one
MOST_ROUNDS = 300  # of one alternation
DISTANCES_PER_SLICE = 3_000_000  # between two chances to stop
PATIENCE = 100  # improvisations without a gain before a restart, for each new site
FILLING = 0.2  # the greatest share of the budget that goes to filling the memory


def hybrid(search: Search[Greenfield], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    check_memory(hms, 3 * len(search.problem.demand.weight))  # each harmony also holds an assignment
    run = HybridSearch(search, hms, (float(hmcr), float(par), bandwidth * search.problem.extent))
    for _ in run.steps():
        yield search.progress(run.memory.vectors, run.memory.scores)


class HybridSearch:
    def __init__(self, search: Search[Greenfield], size: int, rates: tuple[float, float, float]) -> None:
        self.search, self.problem, self.demand, self.rates = search, search.problem, search.problem.demand, rates
        self.stream = new_stream(search.rng)
        self.memory = HarmonyMemory[Layout](size, 2 * self.problem.count, ranked=True)
        self.slice = max(1, DISTANCES_PER_SLICE // (len(self.demand.weight) * max(1, self.problem.count)))

    def steps(self) -> Iterator[None]:
        while True:
            yield from self.fill()
            if self.search.score == 0 or not self.problem.count:
                self.search.prove(self.search.score)
                return
            stalled = 0
            while stalled < PATIENCE * self.problem.count:
                best = self.memory.scores[0]
                yield from self.adopt()
                yield from self.improvise()
                stalled = 0 if self.memory.scores[0] < best * (1 - ALIKE) else stalled + 1
            self.memory = HarmonyMemory[Layout](self.memory.size, 2 * self.problem.count, ranked=True)

    def fill(self) -> Iterator[None]:
        until = self.search.fraction + FILLING
        yield from self.adopt()
        for _ in range(self.memory.size - len(self.memory)):
            yield from self.consider(self.layout(np.empty((0, 3))))
            if self.search.fraction > until:
                return

    def adopt(self) -> Iterator[None]:
        if (given := self.search.receive()) is not None:
            yield from self.consider(self.layout(self.problem.space.points(given)))

    def layout(self, given: Floats) -> Layout:
        return layout_of(self.demand, completed(self.demand, given, self.problem.count, self.stream))

    def improvise(self) -> Iterator[None]:
        """The base is the better of two harmonies at first, and nearly always the best towards the end."""
        harmonies, (one, other) = self.memory.solutions, self.search.rng.random(2).tolist()
        layout = harmonies[int(len(harmonies) * one ** (2 + 6 * self.search.fraction))].copy()
        origins = improvise(self.demand, layout, harmonies[int(len(harmonies) * other)].sites, *self.rates, self.stream)
        entered = yield from self.consider(layout)
        for bit, origin in enumerate(ORIGINS):
            if origins >> bit & 1:
                self.search.count(origin, entered)

    def consider(self, layout: Layout) -> Generator[None, None, bool]:
        """Improve a layout, and return whether it enters the memory."""
        record, memory = self.search.score, self.memory
        score = yield from self.improve(layout, ROUGH)
        if score < record * (1 - 1e-9):
            layout.unsettled[:] = True
            score = yield from self.improve(layout, FINE)
        if len(memory) == memory.size and score >= memory.scores[-1]:
            return False
        alike = np.flatnonzero(np.abs(memory.scores - score) <= ALIKE * score)
        if len(alike):
            if score >= memory.scores[alike[0]]:
                return False
            memory.remove(int(alike[0]))
        return memory.consider(self.problem.genes_of(layout.sites), score, layout) and not len(alike)

    def improve(self, layout: Layout, tolerance: float) -> Generator[None, None, float]:
        search, left = self.search, MOST_ROUNDS
        while True:
            rounds, mean = alternate(self.demand, layout, search.allowance(min(self.slice, left)), tolerance)
            search.spend(rounds)
            score, left = mean * self.problem.cost_per_distance, left - rounds
            if score < search.score:
                search.offer(score, layout.sites.copy(), self.problem.sites_at)
            yield
            if not left or not layout.unsettled.any():
                return score


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, default=0.8, help="The chance that a site is recalled from memory, not drawn at random."),
        replace(PAR, help="The chance that a recalled site is moved a little."),
        replace(HMS, default=10, help="Harmony memory size: how many layouts of the sites are kept."),
        replace(BANDWIDTH, default=0.1, help="The longest such move, as a share of the width of the map."),
    ),
    title="Hybrid harmony search",
    summary="The memory chooses where the sites start, and Weiszfeld's method takes each to the best place nearby.",
    budget=Budget(3),
    parallel=True,
)
