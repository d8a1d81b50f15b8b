"""The harmony search of Misni and Lee: their Algorithm 1 on sequences, run in three phases.

The memory starts as random harmonies, each of which gets route allocation. Then come:

1. Location-allocation: choose depots and assign customers, with one unlimited vehicle per depot.
2. Multi-depot routing: improve the routes of real vehicles among the open depots.
3. Routing-allocation: move whole routes between depots, which may open a closed one.

In each phase, a harmony from the better half of the memory gets route allocation and then local search. One from
the worse half gets route allocation only.
"""

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.algorithms.dynamic_hs import DYNAMIC_HS, SCHEDULE, Schedule, improve_in_batches
from workbench.algorithms.memory import best_rows
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.limits import check_memory
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Progress, Steps
from workbench.core.run.search import Search
from workbench.core.run.stepping import reported
from workbench.models.location_routing.paper.improviser import REACH, SequenceImproviser, neighbours_within
from workbench.models.location_routing.paper.moves import MOVES, allocate_routes, local_search
from workbench.models.location_routing.problem import Routing

LONGEST_SEARCH = 20  # times `moves`
FEWEST_SEARCHES = 100  # that a budget of evaluations has room for, so that one search cannot use up a phase
MOST_VISITS = 1_000_000  # tries times places in one local search, so that a large case still reports often


class Phase(NamedTuple):
    relaxed: bool  # one unlimited vehicle per depot
    new_sets: bool  # random harmonies choose their own depots
    reopens: bool  # customers and routes may move to closed depots
    span: tuple[float, float]  # its part of a budget


LOCATION_ALLOCATION = Phase(relaxed=True, new_sets=True, reopens=False, span=(0.0, 0.3))
ROUTING = Phase(relaxed=False, new_sets=False, reopens=False, span=(0.3, 0.65))
ROUTING_ALLOCATION = Phase(relaxed=False, new_sets=True, reopens=True, span=(0.65, 1.0))


def three_phases(search: Search[Routing], bandwidth: float, moves: int, **values: float) -> Steps:
    schedule = Schedule(**values)  # type: ignore[arg-type]
    neighbours = yield from reported(search, neighbours_within(search.problem.data, bandwidth))
    improviser = PhasedImproviser(search, neighbours, moves)
    check_memory(schedule.hms + schedule.batch, improviser.length)
    memory = np.empty((schedule.hms, improviser.length), np.int64)
    for row in range(schedule.hms):
        memory[row] = improviser.allocated(improviser.random())
        yield search.progress()
    for phase in (LOCATION_ALLOCATION, ROUTING, ROUTING_ALLOCATION):
        memory, scores = yield from improviser.begin(phase, memory)
        steps = improve_in_batches(search, schedule, memory, scores, improviser.improvise, phase.span, phase.relaxed)
        memory, _ = yield from steps


class PhasedImproviser(SequenceImproviser):
    """Makes the harmonies of a phase."""

    def __init__(self, search: Search[Routing], neighbours: Ints, moves: int) -> None:
        super().__init__(search, neighbours)
        self.moves, self.longest = moves, min(LONGEST_SEARCH * moves, max(moves, MOST_VISITS // self.length))
        if search.budget.evaluations:
            self.longest = min(self.longest, 1 + search.budget.evaluations // FEWEST_SEARCHES)
        self.phase = LOCATION_ALLOCATION
        self.depots: Flags | None = None  # those of a random harmony, if it may not choose

    def begin(self, phase: Phase, memory: Ints) -> Generator[Progress, None, tuple[Ints, Floats]]:
        """Score the memory by the phase's own rules, and sort it."""
        self.phase, self.best, self.depots = phase, np.inf, None if phase.new_sets else self.in_use(memory[0])
        self.rules = self.rules._replace(relaxed=phase.relaxed, reopens=phase.reopens)
        scores = np.empty(len(memory))
        for row, sequence in enumerate(memory):
            scores[row] = self.evaluate(sequence)
            yield self.search.progress()
        order = best_rows(scores, len(scores))
        return memory[order], scores[order]

    def improvise(self, memory: Ints, hmcr: float, par: float) -> tuple[Ints, float]:
        rng = self.search.rng
        if rng.random() >= hmcr:
            harmony = self.random(self.depots)
            return harmony, self.evaluate(harmony)
        row = rng.integers(len(memory))
        score = self.evaluate(memory[row])
        if rng.random() >= par:
            return memory[row], score
        harmony = self.allocated(memory[row])
        allocated_score = self.evaluate(harmony)
        self.search.count("route allocation", allocated_score < score)
        return harmony, self.improve(harmony, allocated_score) if row < len(memory) / 2 else allocated_score

    def allocated(self, sequence: Ints) -> Ints:
        """A copy after route allocation among its own depots, and one more at random if the phase allows."""
        harmony, allowed = sequence.copy(), self.in_use(sequence)
        if self.phase.reopens:
            allowed[self.search.rng.choice(np.flatnonzero(self.data.may_open))] = True
        allocate_routes(self.data, self.scratch, harmony, allowed, self.rules.relaxed)
        return harmony

    def improve(self, harmony: Ints, score: float) -> float:
        """Local search, in place. Each try is an evaluation."""
        most = self.search.allowance(self.longest)
        score, counts = local_search(self.data, self.scratch, harmony, score, self.rules, self.stream, self.moves, most)
        for kind, (gains, tries) in zip(MOVES, counts.tolist(), strict=True):
            self.search.spend(tries)
            self.search.count(kind, gains, tries)
        return self.keep(harmony, score)

    def in_use(self, sequence: Ints) -> Flags:
        heads = np.flatnonzero(sequence >= len(self.data.demand))
        return self.data.must_open | (np.diff(heads, append=self.length) > 1)


LOCAL_MOVES = Parameter(
    "moves",
    default=200,
    low=4,
    high=2000,
    log=True,
    help="A local search ends after this many moves in a row without gain.",
)
PAPER = replace(
    DYNAMIC_HS,
    function=three_phases,
    parameters=(*SCHEDULE, REACH, LOCAL_MOVES),
    summary="The algorithm of Misni and Lee: falling rates, batches, a split memory, four moves and three phases.",
).with_defaults(hms=40, batch=12)
