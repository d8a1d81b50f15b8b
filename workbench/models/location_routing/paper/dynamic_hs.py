"""The harmony search of Misni and Lee: their Algorithm 1 on sequences, run in three phases.

1. Location-allocation: choose depots and assign customers, with one unlimited vehicle per depot.
2. Multi-depot routing: improve the routes of real vehicles among the open depots.
3. Routing-allocation: move whole routes between depots, which may open a closed one.

In each phase, a harmony from the better half of the memory gets route allocation and then local search. One from
the worse half gets route allocation only.
"""

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from workbench.algorithms.dynamic_hs import DYNAMIC_HS, SCHEDULE, Schedule, improve_in_batches
from workbench.algorithms.memory import best_rows
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.budget import BudgetSpent
from workbench.core.parameter import Parameter
from workbench.core.random import new_stream
from workbench.core.run.progress import Progress, Steps
from workbench.core.run.search import Search
from workbench.models.location_routing.paper.moves import MOVES, Rules, allocate_routes, local_search
from workbench.models.location_routing.problem import Routing
from workbench.models.location_routing.sequences import allocate, new_scratch, split, tour_from
from workbench.schema.limits import check_memory


class Phase(NamedTuple):
    relaxed: bool  # one unlimited vehicle per depot
    new_sets: bool  # random harmonies choose their own depots
    reopens: bool  # customers and routes may move to closed depots
    span: tuple[float, float]  # its part of a budget


LOCATION_ALLOCATION = Phase(relaxed=True, new_sets=True, reopens=False, span=(0.0, 0.3))
ROUTING = Phase(relaxed=False, new_sets=False, reopens=False, span=(0.3, 0.65))
ROUTING_ALLOCATION = Phase(relaxed=False, new_sets=True, reopens=True, span=(0.65, 1.0))


def three_phases(search: Search[Routing], moves: int, **values: float) -> Steps:
    schedule = Schedule(**values)  # type: ignore[arg-type]
    improviser = SequenceImproviser(search, moves)
    check_memory(schedule.hms + schedule.batch, improviser.length)
    memory = np.array([improviser.random() for _ in range(schedule.hms)])
    for phase in (LOCATION_ALLOCATION, ROUTING, ROUTING_ALLOCATION):
        memory, scores = yield from improviser.begin(phase, memory)
        steps = improve_in_batches(search, schedule, memory, scores, improviser.improvise, phase.span, phase.relaxed)
        memory, _ = yield from steps


class SequenceImproviser:
    """Makes and scores the harmonies of a phase."""

    def __init__(self, search: Search[Routing], moves: int) -> None:
        self.search, self.moves = search, moves
        self.data, self.price = search.problem.data, search.problem.overload_price
        self.length = len(self.data.travel)
        self.scratch, self.stream = new_scratch(self.data), new_stream(search.rng)
        self.phase = LOCATION_ALLOCATION
        self.depots = self.data.may_open
        self.best = np.inf

    def begin(self, phase: Phase, memory: Ints) -> Generator[Progress, None, tuple[Ints, Floats]]:
        """Score the memory by the phase's own rules, and sort it."""
        self.phase, self.best, self.depots = phase, np.inf, self.in_use(memory[0])
        scores = np.empty(len(memory))
        for row, sequence in enumerate(memory):
            scores[row] = self.keep(sequence, self.score(sequence))
            yield self.search.progress()
        order = best_rows(scores, len(scores))
        return memory[order], scores[order]

    def improvise(self, memory: Ints, hmcr: float, par: float) -> tuple[Ints, float]:
        rng = self.search.rng
        row = rng.integers(len(memory))
        harmony = memory[row].copy()
        if rng.random() >= hmcr:
            harmony = self.random()
            return harmony, self.keep(harmony, self.score(harmony))
        score = self.score(harmony)
        if rng.random() >= par:
            return harmony, score
        moved = harmony.copy()
        allowed = self.in_use(harmony)
        if self.phase.reopens:
            allowed[rng.choice(np.flatnonzero(self.data.may_open))] = True
        allocate_routes(self.data, self.scratch, moved, allowed, self.stream)
        moved_score = self.keep(moved, self.score(moved))
        self.search.count("route allocation", moved_score < score)
        if row >= len(memory) / 2:
            return moved, moved_score
        return self.improve(moved, moved_score)

    def improve(self, harmony: Ints, score: float) -> tuple[Ints, float]:
        tries = np.zeros((self.search.allowance(self.moves), 2), np.int64)
        rules = Rules(self.phase.relaxed, self.phase.reopens, self.price)
        score = local_search(self.data, self.scratch, harmony, score, rules, self.stream, tries)
        self.search.spend(len(tries))
        for index, move in enumerate(MOVES):
            gains = tries[tries[:, 0] == index, 1]
            self.search.count(move, int(gains.sum()), len(gains))
        return harmony, self.keep(harmony, score)

    def random(self) -> Ints:
        """Customers in random order, each at the nearest of some depots."""
        data, rng = self.data, self.search.rng
        is_open = self.depots.copy()
        if self.phase.new_sets:
            is_open = data.must_open | (data.may_open & (rng.random(len(data.fixed)) < rng.random()))
        sequence = np.empty(self.length, np.int64)
        allocate(data, self.scratch, is_open, rng.permutation(len(data.demand)), sequence)
        return sequence

    def in_use(self, sequence: Ints) -> Flags:
        heads = np.flatnonzero(sequence >= len(self.data.demand))
        return self.data.must_open | (np.diff(heads, append=self.length) > 1)

    def score(self, sequence: Ints) -> float:
        if self.search.done:
            raise BudgetSpent
        self.search.spend(1)
        cost, overload = split(self.data, self.scratch, sequence, self.phase.relaxed)
        return cost + self.price * overload

    def keep(self, sequence: Ints, score: float) -> float:
        """Offer the phase's best harmonies as plans, with real vehicles even where the phase has none."""
        if score < self.best:
            self.best = score
            cost, overload = split(self.data, self.scratch, sequence, False)
            if overload == 0:
                self.search.offer(cost, sequence.copy(), partial(tour_from, self.data))
        return score


LOCAL_MOVES = Parameter(
    "moves",
    default=200,
    low=4,
    high=2000,
    log=True,
    help="Moves that each local search tries, drawn from the four kinds.",
)
PAPER = replace(
    DYNAMIC_HS,
    function=three_phases,
    parameters=(*SCHEDULE, LOCAL_MOVES),
    summary="The algorithm of Misni and Lee: falling rates, batches, a split memory, four moves and three phases.",
).with_defaults(hms=15, batch=10)
