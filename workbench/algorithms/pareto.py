"""A bounded Pareto archive (after Knowles and Corne 2003): the solutions that are non-dominated in two objectives.

Lower is better in both, and members stand in rising order of the first, x. When a solution is offered:

1. Reject it if a member is as good in both.
2. Otherwise remove the members that it dominates, and insert it.
3. If the archive is over its limit, drop the member that adds least hypervolume. The two ends are never dropped, and
   nor is the compromise, the member nearest to the archive's goal.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import moocore
import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inner_kernel, lean_kernel
from workbench.core.run.encoding import Encoding, FrontView

X, Y = 0, 1
SIZE, COMPROMISE, LEFT_OUT = range(3)
REJECTED = -1
ALIKE = 1e-12  # values that differ by less than this share differ by rounding alone
TIE_BREAK = 1e-12
MOST_DOMINATORS = 24  # a local search ignores a point that this many members dominate
MARGIN = 0.1  # of a box, as a share of the span of its points
PILOT_POINTS, PILOT_TRIES = 20, 2000
FIRST_POINTS = 50  # around which an archive that was given no box draws one


class Box(NamedTuple):
    """The rectangle within which hypervolume is measured. Its far corner is the reference point."""

    least: tuple[float, float]
    reference: tuple[float, float]

    @classmethod
    def around(cls, points: Floats) -> "Box":
        """The box from the least of each objective to the greatest, plus a margin."""
        least, most = points.min(axis=0), points.max(axis=0)
        span = np.where(most > least, most - least, np.where(most != 0, abs(most), 1.0))
        (x, y), (far_x, far_y) = least.tolist(), (most + MARGIN * span).tolist()
        return cls((x, y), (far_x, far_y))

    def hypervolume(self, points: Floats) -> float:
        """The area that the points dominate, as a share of the box."""
        scaled = (points - self.least) / np.subtract(self.reference, self.least)
        return float(moocore.hypervolume(scaled, ref=[1.0, 1.0])) if len(points) else 0.0


def pilot_points(encoding: Encoding, objectives: Sequence[str], tries: int = PILOT_TRIES) -> Iterator[list[float]]:
    """The objectives of random feasible plans. They are always the same, so that all runs of a case share a box."""
    rng = np.random.default_rng(0)
    for _ in range(tries):
        vector = rng.uniform(encoding.lower, encoding.upper)
        if encoding.evaluate(np.where(encoding.integer, vector.round(), vector))[1]:
            figures = encoding.figures()
            yield [figures[name] for name in objectives]


def pilot_box(encoding: Encoding, objectives: Sequence[str]) -> Box | None:
    """The box around a few such plans. None if none is found."""
    points = list(islice(pilot_points(encoding, objectives), PILOT_POINTS))
    return Box.around(np.array(points)) if points else None


@bundle
class Store(NamedTuple):
    """The archive's arrays. Rows are sorted by x. Each points to a slot, so that solutions need not be moved."""

    points: Floats  # by row, with room for one more than the limit
    slots: Ints  # by row; those after the last row are free
    solutions: Ints  # by slot
    explored: Flags  # by slot: a local search has seen its neighbours
    counts: Ints  # the SIZE, the row of the COMPROMISE, and the points LEFT_OUT for want of room
    goal: Floats  # an ideal point, and the weights of deviations from it
    least_area: Floats  # the hypervolume that the point last dropped had added


class Archive:
    """The archive as Python sees it. Kernels work on its `store`.

    Args:
        limit: The most members.
        box: Where hypervolume is measured. Without one, it is measured around the first points that are offered,
            so it shows the progress of one run, may pass 1, and does not compare with another run's.
        width: The length of a solution, if solutions are vectors of whole numbers that kernels `keep`.
            Otherwise they may be any objects.
        goal: A row for an ideal point, and a row for the weights of deviations from it. Without one, the compromise
            is the first member.
    """

    def __init__(self, limit: int = 100, box: Box | None = None, *, width: int = 0, goal: Floats | None = None) -> None:
        self.box = box
        self.store = Store(
            points=np.zeros((limit + 1, 2)),
            slots=np.arange(limit + 1, dtype=np.int64),
            solutions=np.zeros((limit + 1, width), np.int64),
            explored=np.zeros(limit + 1, bool),
            counts=np.zeros(3, np.int64),
            goal=np.zeros((2, 2)) if goal is None else goal,
            least_area=np.zeros(1),
        )
        self._held: Any = self.store.solutions if width else np.empty(limit + 1, object)
        self._first: list[Sequence[float]] = []

    @property
    def points(self) -> Floats:
        return self.store.points[: self.store.counts[SIZE]]

    @property
    def compromise(self) -> int:
        """The row that is nearest to the goal."""
        return int(self.store.counts[COMPROMISE])

    @property
    def left_out(self) -> int:
        return int(self.store.counts[LEFT_OUT])

    def solutions(self, rows: int | Ints) -> Any:
        """The solutions in these rows. Vectors of whole numbers are copied."""
        return self._held.take(self.store.slots[rows], axis=0)

    def offer(self, point: Sequence[float], solution: Callable[[], Any]) -> None:
        """Keep a solution unless another dominates it. `solution` is called only if it is kept."""
        store, (x, y) = self.store, point
        # Most points are covered, and asking that first spares them the slower call with the whole store.
        if not covered(store.points, store.counts.item(SIZE), x, y) and (slot := _admit(store, x, y)) != REJECTED:
            self._held[slot] = solution()
        if self.box is None:
            self._first.append(point)
            if len(self._first) == FIRST_POINTS:
                self.box = Box.around(np.array(self._first))

    def view(self) -> FrontView:
        points = self.points.copy()
        hypervolume = self.box.hypervolume(points) if self.box else None
        return FrontView(points, list(self.solutions(np.arange(len(points)))), hypervolume)

    def absorb(self, other: FrontView) -> None:
        for row, point in enumerate(other.points.tolist()):
            self.offer(point, partial(other.solutions.__getitem__, row))


@lean_kernel
def _admit(store: Store, x: float, y: float) -> int:
    """`_insert`, for Python."""
    return _insert(store, x, y)


@inner_kernel
def keep(store: Store, x: float, y: float, solution: Ints) -> int:
    """Copy a solution into the archive and return its slot, or REJECTED if it has no place there."""
    slot = _insert(store, x, y)
    if slot != REJECTED:
        for position in range(len(solution)):
            store.solutions[slot, position] = solution[position]
    return slot


@inner_kernel
def _insert(store: Store, x: float, y: float) -> int:
    """Insert a point and return the slot for its solution, or REJECTED if it has no place."""
    points, size = store.points, store.counts[SIZE]
    if covered(points, size, x, y):
        return REJECTED
    # It dominates the rows from `first` up to, but not including, `last`.
    first = last = _first_beyond(points, size, x)
    while first > 0 and points[first - 1, X] >= x - ALIKE * abs(x):
        first -= 1
    while last < size and points[last, Y] >= y - ALIKE * abs(y):
        last += 1
    if first == last and size == len(points) - 1 and _adds_little(store, first, x, y):
        store.counts[LEFT_OUT] += 1
        return REJECTED
    if first == last:
        _make_room(store, first)
    for row in range(last - 1, first, -1):
        _remove(store, row)
    slot = store.slots[first]
    points[first, X], points[first, Y], store.explored[slot] = x, y, False
    _find_compromise(store)
    if store.counts[SIZE] == len(points):
        _drop_least(store)
    return slot


@lean_kernel
def covered(points: Floats, size: int, x: float, y: float) -> bool:
    """Whether one of the first `size` points is as good in both objectives."""
    row = _first_beyond(points, size, x)
    return row > 0 and points[row - 1, Y] <= y + ALIKE * abs(y)


@inner_kernel
def dominators(points: Floats, size: int, x: float, y: float) -> int:
    """How many members dominate this point, up to `MOST_DOMINATORS`.

    A point that is itself a member also gives `MOST_DOMINATORS`, so that the search does not walk to it.
    """
    row, count = _first_beyond(points, size, x), 0
    if row >= MOST_DOMINATORS and points[row - MOST_DOMINATORS, Y] <= y:
        return MOST_DOMINATORS
    while count < row and points[row - 1 - count, Y] <= y + ALIKE * abs(y):
        count += 1
    if count == 1 and points[row - 1, X] >= x - ALIKE * abs(x) and points[row - 1, Y] >= y - ALIKE * abs(y):
        return MOST_DOMINATORS
    return count


@inner_kernel
def deviation(goal: Floats, x: float, y: float) -> float:
    """The weighted distance from the ideal point: the LP-metric."""
    dx, dy = max(0.0, x - goal[0, X]) * goal[1, X], max(0.0, y - goal[0, Y]) * goal[1, Y]
    return math.sqrt(dx * dx + dy * dy)


@inner_kernel
def _rank(goal: Floats, x: float, y: float) -> float:
    """The LP-metric, with ties broken in favour of what lies further below the ideal."""
    return deviation(goal, x, y) + TIE_BREAK * (x * goal[1, X] + y * goal[1, Y] - 1)


@inner_kernel
def _first_beyond(points: Floats, size: int, x: float) -> int:
    """The first row with a greater x."""
    low, high = 0, size
    while low < high:
        middle = (low + high) >> 1
        if points[middle, X] <= x + ALIKE * abs(x):
            low = middle + 1
        else:
            high = middle
    return low


@inner_kernel
def _adds_little(store: Store, row: int, x: float, y: float) -> bool:
    """Whether a point inserted before this row would add no more hypervolume than the one last dropped."""
    points, best = store.points, store.counts[COMPROMISE]
    if row == 0 or row == store.counts[SIZE]:
        return False
    if _rank(store.goal, x, y) < _rank(store.goal, points[best, X], points[best, Y]):
        return False
    return (points[row, X] - x) * (points[row - 1, Y] - y) <= store.least_area[0]


@inner_kernel
def _make_room(store: Store, row: int) -> None:
    points, slots = store.points, store.slots
    free = slots[store.counts[SIZE]]
    for to in range(store.counts[SIZE], row, -1):
        points[to, X], points[to, Y], slots[to] = points[to - 1, X], points[to - 1, Y], slots[to - 1]
    slots[row] = free
    store.counts[SIZE] += 1


@inner_kernel
def _remove(store: Store, row: int) -> None:
    points, slots = store.points, store.slots
    free = slots[row]
    store.counts[SIZE] -= 1
    for to in range(row, store.counts[SIZE]):
        points[to, X], points[to, Y], slots[to] = points[to + 1, X], points[to + 1, Y], slots[to + 1]
    slots[store.counts[SIZE]] = free


@inner_kernel
def _find_compromise(store: Store) -> None:
    least = np.inf
    for row in range(store.counts[SIZE]):
        rank = _rank(store.goal, store.points[row, X], store.points[row, Y])
        if rank < least:
            least, store.counts[COMPROMISE] = rank, row


@inner_kernel
def _drop_least(store: Store) -> None:
    points, least, dropped = store.points, np.inf, store.counts[SIZE] - 1
    for row in range(1, store.counts[SIZE] - 1):
        area = (points[row + 1, X] - points[row, X]) * (points[row - 1, Y] - points[row, Y])
        if area < least and row != store.counts[COMPROMISE]:
            least, dropped = area, row
    _remove(store, dropped)
    store.least_area[0] = least
    store.counts[LEFT_OUT] += 1
    if dropped < store.counts[COMPROMISE]:
        store.counts[COMPROMISE] -= 1
