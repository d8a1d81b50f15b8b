"""The steps of `hybrid`, on one archive. The search for the ideal point uses them too."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from workbench.algorithms.pareto import REJECTED, Archive, keep
from workbench.core.arrays import Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.models.cost_time.hybrid.local_search import (
    POSITION,
    VISITED,
    Weights,
    complete,
    descend,
    explore,
    new_walk,
    obey_count,
    spread_suppliers,
)
from workbench.models.cost_time.hybrid.moves import PARTNERS
from workbench.models.cost_time.state import NONE, Data, new_state, recount, repair_of

MOST_FACTORIES, MOST_CUSTOMERS = 6, 3  # that one harmony changes
MOVES_PER_SLICE = 200_000
DESCENT_ROUNDS = 8
DESCENT_STEPS, FEWEST_ROUNDS = 20_000, 2  # a large case gets fewer rounds
EXPLORING_STEPS = 300  # after each harmony
SMALL_ROUND = 40  # a case with fewer customers and factories explores longer in proportion, to complete its front
CHEAPEST, QUICKEST = 1 - 1e-7, 1e-7  # shares of cost in a weighted sum; the rest breaks ties
SLOPE_SPREAD = 0.7
NEARBY = 0.1  # the standard deviation of a step to a nearby row, as a share of the archive


class Rates(NamedTuple):
    hmcr: float
    par: float
    bandwidth: float


class Work(NamedTuple):
    """A slice of search: its evaluations and, if an operator finished in it, that operator's successes and tries."""

    evaluations: int
    operator: str = ""
    successes: int = 0
    tries: int = 1


def _weights(scale: Sequence[float], share: float) -> Weights:
    cost, time = scale
    return float(share) / (cost or 1.0), float(1 - share) / (time or 1.0)


class ParetoSearch:
    """Its methods yield after each slice. `allowance` says how many of the evaluations wanted may be taken."""

    def __init__(self, data: Data, archive: Archive, rng: np.random.Generator, allowance: Callable[[int], int]) -> None:
        self.data, self.archive, self.rng, self.allowance = data, archive, rng, allowance
        self.state, self.walk = new_state(data), new_walk(data, rng)
        self.repair = repair_of(data)
        self.customers, factories = data.delivery.shape
        self.round = self.customers + factories  # steps that visit everything once
        self.slice = max(1, MOVES_PER_SLICE // (factories + min(PARTNERS, self.customers)))

    def everything_open(self) -> Ints:
        """A partial solution with no customer placed."""
        return np.concatenate([np.full(self.customers, NONE), self.data.ranked[:, 0]])

    def adopt(self, solution: Ints, operator: str) -> Iterator[Work]:
        """Repair a solution as cheaply as possible, and offer it to the archive."""
        self.state.solution[:] = solution
        self._complete((1.0, 0.0))
        yield Work(1, operator, self._keep())

    def construct(self, share: float, ideal: Sequence[float] = ()) -> Iterator[Work]:
        """Build a solution greedily and descend from it. `share` is the weight of cost; time has the rest.

        Both count as shares of the `ideal`, or else of the least so far.
        """
        weights = _weights(ideal or self.archive.points.min(axis=0).tolist(), share)
        self.state.solution[:] = NONE
        spread_suppliers(self.data, self.state, weights)
        yield from self._descend(weights, "construction")

    def memory(self, size: int) -> tuple[Ints, Ints]:
        """Rows spread evenly along the archive, and the suppliers of their factories."""
        rows = ((np.arange(size) + 0.5) * len(self.archive.points) / size).astype(np.int64)
        return rows, self.archive.store.solutions[self.archive.store.slots[rows], self.customers :]

    def improvise(self, row: int, share: float, memory: Ints, rates: Rates) -> Iterator[Work]:
        """Improvise on a member of the archive, descend, and offer the archive the outcome."""
        self.state.solution[:] = self.archive.solutions(row)
        place = (row + 0.5) / len(self.archive.points)
        improvise(self.data, self.state.solution, memory, place, rates, self.walk.stream)
        yield from self._descend(_weights(self.archive.points[row].tolist(), share), "harmony")

    def explore(self) -> Iterator[Work]:
        """Run Pareto local search from the last solution, even if that one is dominated."""
        self.walk.cursor[VISITED] = 0
        for steps in self._slices(EXPLORING_STEPS * max(SMALL_ROUND, self.round) // self.round):
            successes = explore(self.data, self.state, self.walk, self.archive.store, steps)
            yield Work(steps, "Pareto local search", successes, steps)

    def near(self, row: int) -> int:
        """The row itself half the time, and otherwise a row nearby, whose plan may open other factories."""
        size = len(self.archive.points)
        if self.rng.random() < 0.5:
            return row
        return min(size - 1, abs(row + round(NEARBY * size * self.rng.standard_normal())))

    def share_along_front(self, row: int) -> float:
        """A weight of cost for which the weighted sum's contours are roughly parallel to the front at this row."""
        points = self.archive.points
        reach = 1 + int(self.rng.random() * len(points) / 10)
        (low_cost, high_time), (high_cost, low_time) = points[max(0, row - reach)], points[: row + reach + 1][-1]
        cost, time = points[row]
        on_cost, on_time = (high_time - low_time) / (time or 1.0), (high_cost - low_cost) / (cost or 1.0)
        on_cost *= np.exp(SLOPE_SPREAD * self.rng.standard_normal())
        return on_cost / (on_cost + on_time) if on_time > 0 else self.rng.random()

    def _complete(self, weights: Weights) -> None:
        if len(self.data.limits.free):
            obey_count(self.data, self.state, self.repair, self.walk.stream)
        complete(self.data, self.state, weights)

    def _descend(self, weights: Weights, operator: str) -> Iterator[Work]:
        """Repair the current solution, descend to a local optimum, and offer that to the archive."""
        self._complete(weights)
        self.walk.cursor[POSITION], self.walk.cursor[VISITED] = int(self.rng.random() * self.customers), 0
        taken = 0
        for steps in self._slices(min(DESCENT_ROUNDS * self.round, max(DESCENT_STEPS, FEWEST_ROUNDS * self.round))):
            taken = descend(self.data, self.state, self.walk, weights, steps)
            if taken < steps or self.allowance(taken + 1) == taken:
                break  # reporting the budget's last evaluations ends the run, so keep their outcome first
            yield Work(taken)
            taken = 0
        yield Work(taken, operator, self._keep())

    def _slices(self, steps: int) -> Iterator[int]:
        while steps > 0 and (allowed := self.allowance(min(steps, self.slice))) > 0:
            yield allowed
            steps -= allowed

    def _keep(self) -> bool:
        cost, time = recount(self.data, self.state)
        return keep(self.archive.store, cost, time, self.state.solution) != REJECTED


@kernel
def improvise(data: Data, solution: Ints, memory: Ints, place: float, rates: Rates, stream: Stream) -> None:
    """Improvise the strategic choices (Geem et al. 2001): which factories are open, and which supplier feeds each.

    1. Pick a few factories of a solution at random.
    2. With probability `hmcr`, copy a factory's supplier, or its closure, from the memory. Otherwise draw it at random.
    3. With probability `par`, adjust a copied choice to a supplier of similar cost, or close or open the factory.
    4. Move a few customers at random.

    `solution` changes in place, and may need repair afterwards. `place` is its position along the front, from 0 to 1.
    Rows of the memory near that place are recalled most often.
    """
    customers, factories = data.delivery.shape
    supplier_of = solution[customers:]
    for _ in range(1 + below(stream, min(MOST_FACTORIES, factories))):
        factory = below(stream, factories)
        if uniform(stream) < rates.hmcr:
            row = int((place + (uniform(stream) - place) * uniform(stream)) * len(memory))
            supplier_of[factory] = memory[min(row, len(memory) - 1), factory]
            if uniform(stream) < rates.par:
                supplier_of[factory] = _adjusted(data.ranked[factory], supplier_of[factory], rates.bandwidth, stream)
        elif supplier_of[factory] != NONE and uniform(stream) < 0.5:
            _close(supplier_of, factory, stream)
        else:
            supplier_of[factory] = below(stream, data.supply.shape[1])
    for _ in range(int(uniform(stream) * (MOST_CUSTOMERS + 1))):
        solution[below(stream, customers)] = below(stream, factories)


@inner_kernel
def _close(supplier_of: Ints, factory: int, stream: Stream) -> None:
    """Close a factory. Draw another at random, and if that one is idle, open it instead."""
    other = below(stream, len(supplier_of))
    if supplier_of[other] == NONE:
        supplier_of[other] = supplier_of[factory]
    supplier_of[factory] = NONE


@inner_kernel
def _adjusted(ranked: Ints, supplier: int, bandwidth: float, stream: Stream) -> int:
    """Take a random step along a circular list: closed, and then the suppliers from cheapest to costliest."""
    rank = 0
    for index in range(len(ranked)):
        if ranked[index] == supplier:
            rank = index + 1
    step = max(1, int(np.rint(uniform(stream) * bandwidth * len(ranked))))
    rank = (rank + (step if uniform(stream) < 0.5 else -step)) % (len(ranked) + 1)
    return ranked[rank - 1] if rank else NONE
