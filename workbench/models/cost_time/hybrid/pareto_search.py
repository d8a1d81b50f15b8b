"""The steps of `hybrid`, on one archive. The search for the ideal point uses them too."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from workbench.algorithms.pareto import REJECTED, Archive, keep
from workbench.core.arrays import Ints
from workbench.models.cost_time.hybrid.improvisation import Rates, improvise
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

MOVES_PER_SLICE = 200_000
DESCENT_ROUNDS = 8
DESCENT_STEPS, FEWEST_ROUNDS = 20_000, 2  # a large case gets fewer rounds
EXPLORING_STEPS = 300  # after each harmony
SMALL_ROUND = 40  # a case with fewer customers and factories explores longer in proportion, to complete its front
CHEAPEST, QUICKEST = 1 - 1e-7, 1e-7  # shares of cost in a weighted sum; the rest breaks ties
SLOPE_SPREAD = 0.7
NEARBY = 0.1  # the standard deviation of a step to a nearby row, as a share of the archive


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
