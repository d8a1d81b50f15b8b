"""The two harmony searches of Misni and Lee. A harmony is a whole plan, as a sequence.

`standard-hs` is their baseline:

1. Fill the memory with `hms` random harmonies.
2. With probability `hmcr`, recall a random harmony, and then with probability `par` make one of the paper's four
   moves on it, within `bandwidth`. Otherwise draw a random harmony.
3. If the harmony is better than the worst in the memory, it takes that one's place. Repeat from step 2.

`dynamic-hs` is their Algorithm 1. Its memory starts as random harmonies, each of which gets route allocation: every
route moves to the depot with the shortest stem distance, that to its first customer and from its last. Then come:

1. Location-allocation: choose depots and assign customers, with one unlimited vehicle per depot.
2. Multi-depot routing: improve the routes of real vehicles among the open depots.
3. Routing-allocation: move whole routes between depots, which may open a closed one.

In each phase, with probability PAR, a harmony from the better half of the memory gets route allocation and then local
search. One from the worse half gets route allocation only.

Both share four moves. A move takes a random customer and one of its nearest neighbours, and swaps the two or puts the
customer beside the neighbour. Each of these is one kind of move within a depot and another between depots.
"""

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from workbench.algorithms.dynamic_hs import DYNAMIC_HS, SCHEDULE, Schedule, improve_in_batches
from workbench.algorithms.memory import best_rows
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm, Budget, BudgetSpent
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel, lean_kernel
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.core.limits import check_memory
from workbench.core.parameter import Parameter
from workbench.core.run.progress import Progress, Steps
from workbench.core.run.search import Search
from workbench.core.run.stepping import reported
from workbench.core.run.work import Work
from workbench.models.location_routing.arrays import Data, nearest
from workbench.models.location_routing.encoding import Scratch, allocate, new_scratch, split, tour_from
from workbench.models.location_routing.problem import Routing

MOVES = ("swap within a depot", "insertion", "swap between depots", "relocation")
SWAP_WITHIN, INSERTION, SWAP_BETWEEN, RELOCATION = range(4)
SWAPS = 0.4  # the share of swaps among the moves that take a neighbour
RUN_OF_CUSTOMERS = 0.5  # the share of relocations beside a neighbour that move several customers in a row
TO_A_DEPOT = 0.05  # the share of moves that relocate customers to a random depot, however far
ALL_CUSTOMERS = 0.4  # the share of those that move all of a depot's customers, and so close it

REACH = replace(
    BANDWIDTH,
    default=0.3,
    help="How far a move reaches: the share of customers, nearest first, that one can swap with or move beside.",
)

LONGEST_SEARCH = 20  # times `moves`
FEWEST_SEARCHES = 100  # that a budget of evaluations has room for, so that one search cannot use up a phase
MOST_VISITS = 1_000_000  # tries times places in one local search, so that a large case still reports often


class Rules(NamedTuple):
    """What a move may do, and how its outcome is scored."""

    neighbours: Ints  # by customer: the others that it can reach
    relaxed: bool  # one unlimited vehicle per depot
    reopens: bool  # customers may move to closed depots
    price: float  # of a unit of overload


@kernel
def local_search(
    data: Data, scratch: Scratch, sequence: Ints, score: float, rules: Rules, stream: Stream, patience: int, most: int
) -> tuple[float, Ints]:
    """Keep each move that does not raise the score, until `patience` in a row gain nothing or `most` are tried.

    Return the score, and the gains and the tries of each kind of move.
    """
    trial, failures, counts = sequence.copy(), 0, np.zeros((len(MOVES), 2), np.int64)
    for _ in range(most):
        kind = move(data, trial, rules, stream)
        cost, overload = split(data, scratch, trial, rules.relaxed)
        trial_score = cost + rules.price * overload
        gained = trial_score < score * (1 - 1e-12)
        counts[kind, 0] += gained
        counts[kind, 1] += 1
        if trial_score <= score * (1 + 1e-12):
            score = trial_score
            _copy(trial, sequence)
        else:
            _copy(sequence, trial)
        failures = 0 if gained else failures + 1
        if failures == patience:
            break
    return score, counts


@lean_kernel
def move(data: Data, sequence: Ints, rules: Rules, stream: Stream) -> int:
    """Make one random move in place, and return its kind."""
    n = len(data.demand)
    customer = below(stream, n)
    first = _find(sequence, customer)
    if uniform(stream) < TO_A_DEPOT and _to_a_depot(data, sequence, first, rules.reopens, stream):
        return RELOCATION
    second = _find(sequence, rules.neighbours[customer, below(stream, rules.neighbours.shape[1])])
    head, end = _section(n, sequence, first)
    within = head < second < end
    if uniform(stream) < SWAPS:
        sequence[first], sequence[second] = sequence[second], sequence[first]
        return SWAP_WITHIN if within else SWAP_BETWEEN
    more = below(stream, end - first) if not within and uniform(stream) < RUN_OF_CUSTOMERS else 0
    _relocate(sequence, first, first + 1 + more, second - below(stream, 2))
    return INSERTION if within else RELOCATION


@inner_kernel
def _to_a_depot(data: Data, sequence: Ints, first: int, reopens: bool, stream: Stream) -> bool:
    """Relocate a run of stops to a random depot. Return False if that depot is their own, or may not take them."""
    n, depot = len(data.demand), below(stream, len(data.fixed))
    head, end = _section(n, sequence, first)
    target = _find(sequence, n + depot)
    is_open = data.must_open[depot] or (target + 1 < len(sequence) and sequence[target + 1] < n)
    if target == head or not (is_open or (reopens and data.may_open[depot])):
        return False
    if uniform(stream) < ALL_CUSTOMERS:
        _relocate(sequence, head + 1, end, target)
    else:
        _relocate(sequence, first, first + 1 + below(stream, end - first), target)
    return True


@inner_kernel
def _relocate(sequence: Ints, first: int, end: int, behind: int) -> None:
    """Put a run of stops, in order, after the position `behind`. Three reversals rotate it there."""
    if first <= behind < end:
        return
    start, middle, stop = (first, end, behind + 1) if behind >= end else (behind + 1, first, end)
    for low, high in ((start, middle), (middle, stop), (start, stop)):
        for offset in range((high - low) // 2):
            sequence[low + offset], sequence[high - 1 - offset] = sequence[high - 1 - offset], sequence[low + offset]


@inner_kernel
def _copy(source: Ints, target: Ints) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inner_kernel
def _section(n: int, sequence: Ints, position: int) -> tuple[int, int]:
    """The position of a stop's depot, and the one after that depot's last stop."""
    head = end = position
    while sequence[head] < n:
        head -= 1
    while end < len(sequence) and sequence[end] < n:
        end += 1
    return head, end


@kernel
def allocate_routes(data: Data, scratch: Scratch, sequence: Ints, allowed: Flags, relaxed: bool) -> None:
    """Divide the customers into routes, and move each to the allowed depot with room whose stem distance is least."""
    n, given = len(data.demand), sequence.copy()
    split(data, scratch, sequence, relaxed)
    last = len(given) - 1
    for source in range(len(data.fixed) - 1, -1, -1):
        while given[last] < n:
            first, load = scratch.begins[last], 0.0
            for position in range(first, last + 1):
                load += data.demand[given[position]]
            target = _shortest_stem(data, scratch, allowed, source, given[first], given[last], load)
            if target != source:
                scratch.load[target] += load
                scratch.load[source] -= load
                here = _find(sequence, given[first])
                _relocate(sequence, here, here + last + 1 - first, _find(sequence, n + target))
            last = first - 1
        last -= 1


@inner_kernel
def _shortest_stem(
    data: Data, scratch: Scratch, allowed: Flags, source: int, first: int, last: int, load: float
) -> int:
    n, best, least = len(data.demand), source, np.inf
    for depot in range(len(data.fixed)):
        stem = data.travel[n + depot, first] + data.travel[last, n + depot]
        if stem < least and (
            depot == source or (allowed[depot] and scratch.load[depot] + load <= data.capacity[depot])
        ):
            best, least = depot, stem
    return best


@inner_kernel
def _find(sequence: Ints, place: int) -> int:
    position = 0
    while sequence[position] != place:
        position += 1
    return position


def neighbours_within(data: Data, bandwidth: float) -> Work[Ints]:
    """For each customer, this share of the others, nearest first. It is at least one, or itself if it is alone."""
    n = len(data.demand)
    return nearest(data.travel, n, slice(min(1, n - 1), 1 + max(1, round(bandwidth * (n - 1)))))


class SequenceImproviser:
    """Draws and scores sequences, and offers the best as plans. At first vehicles are real and any depot may open."""

    def __init__(self, search: Search[Routing], neighbours: Ints) -> None:
        self.search, self.data = search, search.problem.data
        self.length = len(self.data.travel)
        self.scratch, self.stream = new_scratch(self.data), new_stream(search.rng)
        self.rules = Rules(neighbours, False, True, search.problem.overload_price)
        self.best = np.inf

    def random(self, depots: Flags | None = None) -> Ints:
        """Customers in random order, each at the nearest of these depots, or else of a random set."""
        data, rng = self.data, self.search.rng
        if depots is None:
            depots = data.must_open | (data.may_open & (rng.random(len(data.fixed)) < rng.random()))
        sequence = np.empty(self.length, np.int64)
        allocate(data, self.scratch, depots.copy(), rng.permutation(len(data.demand)), sequence)
        return sequence

    def spend(self) -> None:
        """Count one evaluation, or end the run if none is left."""
        if self.search.done:
            raise BudgetSpent
        self.search.spend(1)

    def evaluate(self, sequence: Ints) -> float:
        self.spend()
        cost, overload = split(self.data, self.scratch, sequence, self.rules.relaxed)
        return self.keep(sequence, cost + self.rules.price * overload)

    def keep(self, sequence: Ints, score: float) -> float:
        """Offer a harmony that is the best so far as a plan, with real vehicles even where the rules have none."""
        if score < self.best:
            self.best = score
            cost, overload = split(self.data, self.scratch, sequence, False)
            if overload == 0:
                self.search.offer(cost, sequence.copy(), partial(tour_from, self.data))
        return score


def standard_harmony_search(search: Search[Routing], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    neighbours = yield from reported(search, neighbours_within(search.problem.data, bandwidth))
    improviser, rng = SequenceImproviser(search, neighbours), search.rng
    check_memory(hms, improviser.length)
    memory, scores = np.empty((hms, improviser.length), np.int64), np.empty(hms)
    for row in range(hms):
        memory[row] = improviser.random()
        scores[row] = improviser.evaluate(memory[row])
        yield search.progress(memory[: row + 1], scores[: row + 1])
    while True:
        row, worst = int(rng.random() * hms), scores.argmax()
        if rng.random() >= hmcr:
            harmony, origin = improviser.random(), "chance"
            score = improviser.evaluate(harmony)
        elif rng.random() < par:
            harmony = memory[row].copy()
            origin = MOVES[move(improviser.data, harmony, improviser.rules, improviser.stream)]
            score = improviser.evaluate(harmony)
        else:
            improviser.spend()  # a copy counts as an evaluation, though its score is known
            harmony, origin, score = memory[row], "memory", scores[row]
        search.count(origin, score < scores[worst])
        if score < scores[worst]:
            memory[worst], scores[worst] = harmony, score
        yield search.progress(memory, scores)


STANDARD_HS = Algorithm(
    "standard-hs",
    standard_harmony_search,
    (
        replace(HMCR, default=0.9, help="The chance that a whole plan is recalled from memory, not drawn at random."),
        replace(
            PAR, default=0.5, help="The chance that a recalled plan gets one move, such as a swap of two customers."
        ),
        HMS,
        REACH,
    ),
    title="Standard harmony search",
    summary="The baseline of Misni and Lee: recall a whole plan, and perhaps swap, insert or relocate customers.",
    budget=Budget(evaluations=50_000),
)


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
        if self.phase.reopens and self.data.may_open.any():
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
    direct=True,
    parameters=(*SCHEDULE, REACH, LOCAL_MOVES),
    summary="The algorithm of Misni and Lee: falling rates, batches, a split memory, four moves and three phases.",
).with_defaults(hms=40, batch=12)
