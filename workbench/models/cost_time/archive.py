"""A bounded Pareto archive (after Knowles and Corne 2003): the non-dominated solutions, in rising order of cost.

When a solution is offered:

1. Reject it if a member is as cheap and as quick.
2. Otherwise remove the members that it dominates, and insert it.
3. If the archive is over its limit, drop the member that adds least hypervolume. The cheapest, the quickest and the
   compromise are never dropped.
"""

import math
from typing import NamedTuple

import moocore
import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.front import FrontView
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.models.cost_time.evaluation import deviation_weights
from workbench.models.cost_time.state import NONE, copy_into

COST, TIME = 0, 1
SIZE, COMPROMISE, LEFT_OUT = range(3)
ALIKE = 1e-12  # values that differ by less than this share differ by rounding alone
TIE_BREAK = 1e-12
MOST_DOMINATORS = 24  # the search ignores a plan that this many members dominate


class Box(NamedTuple):
    """The rectangle within which hypervolume is measured. Its far corner is the reference point."""

    least: tuple[float, float]
    reference: tuple[float, float]

    def hypervolume(self, points: Floats) -> float:
        """The share of the box that the points dominate."""
        scaled = (points - self.least) / np.subtract(self.reference, self.least)
        return float(moocore.hypervolume(scaled, ref=[1.0, 1.0])) if len(points) else 0.0


class Store(NamedTuple):
    """The archive's arrays. Rows are sorted by cost. Each points to a slot, so that solutions need not be moved."""

    points: Floats  # by row, with room for one more than the limit
    slots: Ints  # by row; those after the last row are free
    solutions: Ints  # by slot
    explored: Flags  # by slot: the local search has seen its neighbours
    counts: Ints  # the SIZE, the row of the COMPROMISE, and the points LEFT_OUT for want of room
    goal: Floats  # the ideal point, and the weights of deviations from it
    least_area: Floats  # the hypervolume that the point last dropped had added


class Archive:
    """The archive as Python sees it. Kernels work on its `store`."""

    def __init__(self, width: int, limit: int, ideal: tuple[float, float], weight: float, box: Box) -> None:
        self.box = box
        self.store = Store(
            points=np.zeros((limit + 1, 2)),
            slots=np.arange(limit + 1, dtype=np.int64),
            solutions=np.zeros((limit + 1, width), np.int64),
            explored=np.zeros(limit + 1, bool),
            counts=np.zeros(3, np.int64),
            goal=np.array([ideal, deviation_weights(ideal, weight)]),
            least_area=np.zeros(1),
        )

    @property
    def points(self) -> Floats:
        return self.store.points[: self.store.counts[SIZE]]

    @property
    def compromise(self) -> int:
        """The row that is nearest to the ideal."""
        return int(self.store.counts[COMPROMISE])

    @property
    def left_out(self) -> int:
        return int(self.store.counts[LEFT_OUT])

    def solutions(self, rows: int | Ints) -> Ints:
        """Copies of the solutions in these rows."""
        return self.store.solutions.take(self.store.slots[rows], axis=0)

    def view(self) -> FrontView:
        points = self.points.copy()
        return FrontView(points, list(self.solutions(np.arange(len(points)))), self.box.hypervolume(points))

    def absorb(self, other: FrontView) -> None:
        for (cost, time), solution in zip(other.points.tolist(), other.solutions, strict=True):
            keep(self.store, cost, time, solution)


@kernel
def keep(store: Store, cost: float, time: float, solution: Ints) -> int:
    """Copy a solution into the archive and return its slot, or NONE if it has no place there."""
    points, size = store.points, store.counts[SIZE]
    if covered(points, size, cost, time):
        return NONE
    # It dominates the rows from `first` up to, but not including, `last`.
    first = last = _first_costlier(points, size, cost)
    while first > 0 and points[first - 1, COST] >= cost * (1 - ALIKE):
        first -= 1
    while last < size and points[last, TIME] >= time * (1 - ALIKE):
        last += 1
    if first == last and size == len(points) - 1 and _adds_little(store, first, cost, time):
        store.counts[LEFT_OUT] += 1
        return NONE
    if first == last:
        _make_room(store, first)
    for row in range(last - 1, first, -1):
        _remove(store, row)
    slot = store.slots[first]
    points[first, COST], points[first, TIME], store.explored[slot] = cost, time, False
    copy_into(store.solutions[slot], solution)
    _find_compromise(store)
    if store.counts[SIZE] == len(points):
        _drop_least(store)
    return slot


@inner_kernel
def covered(points: Floats, size: int, cost: float, time: float) -> bool:
    """Whether one of the first `size` points is as cheap and as quick."""
    row = _first_costlier(points, size, cost)
    return row > 0 and points[row - 1, TIME] <= time * (1 + ALIKE)


@inner_kernel
def dominators(points: Floats, size: int, cost: float, time: float) -> int:
    """How many members dominate this point, up to `MOST_DOMINATORS`.

    A point that is itself a member also gives `MOST_DOMINATORS`, so that the search does not walk to it.
    """
    row, count = _first_costlier(points, size, cost), 0
    if row >= MOST_DOMINATORS and points[row - MOST_DOMINATORS, TIME] <= time:
        return MOST_DOMINATORS
    while count < row and points[row - 1 - count, TIME] <= time * (1 + ALIKE):
        count += 1
    if count == 1 and points[row - 1, COST] >= cost * (1 - ALIKE) and points[row - 1, TIME] >= time * (1 - ALIKE):
        return MOST_DOMINATORS
    return count


@inner_kernel
def deviation(goal: Floats, cost: float, time: float) -> float:
    """The LP-metric."""
    costlier, slower = max(0.0, cost - goal[0, COST]) * goal[1, COST], max(0.0, time - goal[0, TIME]) * goal[1, TIME]
    return math.sqrt(costlier * costlier + slower * slower)


@inner_kernel
def _rank(goal: Floats, cost: float, time: float) -> float:
    """The LP-metric, with ties broken in favour of what lies further below the ideal."""
    return deviation(goal, cost, time) + TIE_BREAK * (cost * goal[1, COST] + time * goal[1, TIME] - 1)


@inner_kernel
def _first_costlier(points: Floats, size: int, cost: float) -> int:
    """The first row that costs more."""
    low, high = 0, size
    while low < high:
        middle = (low + high) >> 1
        if points[middle, COST] <= cost * (1 + ALIKE):
            low = middle + 1
        else:
            high = middle
    return low


@inner_kernel
def _adds_little(store: Store, row: int, cost: float, time: float) -> bool:
    """Whether a point inserted before this row would add no more hypervolume than the one last dropped."""
    points, best = store.points, store.counts[COMPROMISE]
    if row == 0 or row == store.counts[SIZE]:
        return False
    if _rank(store.goal, cost, time) < _rank(store.goal, points[best, COST], points[best, TIME]):
        return False
    return (points[row, COST] - cost) * (points[row - 1, TIME] - time) <= store.least_area[0]


@inner_kernel
def _make_room(store: Store, row: int) -> None:
    points, slots = store.points, store.slots
    free = slots[store.counts[SIZE]]
    for to in range(store.counts[SIZE], row, -1):
        points[to, COST], points[to, TIME], slots[to] = points[to - 1, COST], points[to - 1, TIME], slots[to - 1]
    slots[row] = free
    store.counts[SIZE] += 1


@inner_kernel
def _remove(store: Store, row: int) -> None:
    points, slots = store.points, store.slots
    free = slots[row]
    store.counts[SIZE] -= 1
    for to in range(row, store.counts[SIZE]):
        points[to, COST], points[to, TIME], slots[to] = points[to + 1, COST], points[to + 1, TIME], slots[to + 1]
    slots[store.counts[SIZE]] = free


@inner_kernel
def _find_compromise(store: Store) -> None:
    least = np.inf
    for row in range(store.counts[SIZE]):
        rank = _rank(store.goal, store.points[row, COST], store.points[row, TIME])
        if rank < least:
            least, store.counts[COMPROMISE] = rank, row


@inner_kernel
def _drop_least(store: Store) -> None:
    points, least, dropped = store.points, np.inf, store.counts[SIZE] - 1
    for row in range(1, store.counts[SIZE] - 1):
        area = (points[row + 1, COST] - points[row, COST]) * (points[row - 1, TIME] - points[row, TIME])
        if area < least and row != store.counts[COMPROMISE]:
            least, dropped = area, row
    _remove(store, dropped)
    store.least_area[0] = least
    store.counts[LEFT_OUT] += 1
    if dropped < store.counts[COMPROMISE]:
        store.counts[COMPROMISE] -= 1
