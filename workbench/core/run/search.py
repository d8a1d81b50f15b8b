"""The state of one run as its algorithm sees it, and the genes through which it reaches the model."""

from __future__ import annotations

import math
import sys
from collections import OrderedDict
from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.algorithm import BudgetSpent
from workbench.core.arrays import Flags, Floats
from workbench.core.case import Problem
from workbench.core.errors import InputError
from workbench.core.kernels.clock import search_time
from workbench.core.kernels.compiling import kernel
from workbench.core.protocols import HasFront, own_problem
from workbench.core.result import GROWTH, Point, Request, extend_trace
from workbench.core.run.encoding import BROKEN, Encoding, broken
from workbench.core.run.progress import Progress

REMEMBERED = 4096  # vectors whose objectives need no second evaluation
PROVED = 1e-7  # the share of the score by which a bound may fall short of it
P = TypeVar("P", bound=Problem)


class Search(Generic[P]):
    """Given to an algorithm. Users' algorithms need `genes`, `rng`, `fraction`, `count`, `record` and `progress`.

    Inside a search lower is always better: a score is the objective, negated where the model maximises, and
    less the problem's `offset`.
    A model's own algorithm may pass the genes by, and use `problem`, `allowance`, `spend`, `offer` and `receive`;
    it names its own kind of problem, as in `Search[NetworkDesign]`.
    """

    def __init__(self, request: Request, every: float = 0.1, island: int = 0) -> None:
        self.request = request
        self.problem = cast(P, own_problem(request.case))
        self.budget = request.budget
        self.rng = np.random.default_rng([request.seed, island])
        self.every = every  # seconds between reports
        self.stepping = every == 0  # someone watches every step, so describe each
        self.evaluations = 0
        self.score = math.inf
        self.bound = -math.inf
        self.inbox: list[Any] = []
        self.operators: dict[str, tuple[int, int]] = {}
        self.warnings: tuple[str, ...] = ()
        self._most_evaluations = self.budget.evaluations or math.inf
        self._most_seconds = self.budget.time_limit or math.inf
        self._best: Callable[[], Any] | None = None
        self._trace: list[Point] = []
        self._recorded: dict[str, Any] = {}
        self._record_due = 0.0
        self._due = -math.inf
        self._latest: Progress | None = None
        self._shown: tuple[Any, Any, object] = (None, None, None)
        self._own_fraction = 0.0
        self._origin = search_time()

    @cached_property
    def front(self) -> Any:
        """The archive of a case with two objectives, or else None. Making it may take the case's set-up."""
        problem = self.request.case.problem
        return problem.front() if self.request.case.spec.objectives and isinstance(problem, HasFront) else None

    @cached_property
    def genes(self) -> Genes:
        case = self.request.case
        return Genes(self, case.problem.measured() if case.spec.objectives else case.problem.encoding())

    @property
    def seconds(self) -> float:
        return search_time() - self._origin

    def set_clock(self, seconds: float) -> None:
        """Go on from this reading, after a pause or in another thread."""
        self._origin = search_time() - seconds

    @property
    def fraction(self) -> float:
        """The share of the budget that is spent, from 0 to 1. Schedules follow this."""
        if not self.budget:
            return self._own_fraction
        spent = self.evaluations / self._most_evaluations if self.budget.evaluations else 0.0
        if self.budget.evaluations and self.seconds < self._most_seconds / 2:
            return min(1.0, spent)  # a time limit given as a mere safeguard leaves the run repeatable
        return min(1.0, max(spent, self.seconds / self._most_seconds))

    def advance(self, fraction: float) -> None:
        """Say how near the algorithm's own stop is. It counts only when there is no budget."""
        self._own_fraction = min(1.0, fraction)

    @property
    def done(self) -> bool:
        """Whether the budget is spent. The clock never ends a run before its first evaluation."""
        if self.evaluations >= self._most_evaluations:
            return True
        return search_time() - self._origin >= self._most_seconds and self.evaluations > 0

    def allowance(self, wanted: int) -> int:
        """As many of `wanted` evaluations as the budget has left."""
        return int(max(0, min(wanted, self._most_evaluations - self.evaluations)))

    def spend(self, evaluations: int) -> None:
        self.evaluations += int(evaluations)

    def offer(self, score: float, solution: Any, decode: Callable[[Any], Any] | None = None) -> None:
        """Keep a feasible solution unless a better one is known. The caller must not change it afterwards."""
        if score <= self.score:
            self._best = (lambda: decode(solution)) if decode else (lambda: solution)
        if score < self.score:
            self.score = float(score)
            self._record(self._trace[-1] if self._trace else None)

    @property
    def best(self) -> Any:
        """The best solution so far, or None."""
        return self._best() if self._best else None

    def prove(self, bound: float) -> None:
        """Record that no feasible plan scores below `bound`."""
        self.bound = max(self.bound, float(bound))

    @property
    def proved(self) -> bool:
        """Whether the bound has met the best plan."""
        return self.score < math.inf and self.bound >= self.score - PROVED * abs(self.score)

    def warn(self, *warnings: str) -> None:
        """Put a warning beside the run's result."""
        self.warnings = tuple(dict.fromkeys((*self.warnings, *warnings)))

    def receive(self) -> Any:
        """A solution from outside, or None: first the plan to start from, later the best of the other workers."""
        return self.inbox.pop() if self.inbox else None

    def count(self, operator: str, successes: int, tries: int = 1) -> None:
        """Add to an operator's record of success."""
        tried, succeeded = self.operators.get(operator, (0, 0))
        self.operators[operator] = tried + int(tries), succeeded + int(successes)

    def record(self, **values: float) -> None:
        """Give columns of the trace these values, until the next call. It is cheap to call on every step."""
        self._recorded.update(values)
        if self.evaluations >= self._record_due:
            self._record_due = self.evaluations * GROWTH
            self._record(self._trace[-1] if self._trace else None)

    def progress(
        self, memory: ArrayLike | None = None, scores: ArrayLike | None = None, step: object = None
    ) -> Progress:
        """What to yield, with the memory's vectors and scores if there are any. It is cheap to call on every step."""
        self._shown = memory, scores, step
        if self._latest is None or self.seconds >= self._due:
            self._latest = self.snapshot()
            # Reports start dense, so that a screen has a curve to show at once.
            self._due = self._latest.seconds + min(self.every, self._latest.seconds / 2)
        return self._latest

    def gather(self, searches: Sequence[Search]) -> None:
        """Stand for several searches that work side by side."""
        leader = min(searches, key=lambda search: search.score)
        self.evaluations = sum(search.evaluations for search in searches)
        self._shown, self._recorded, self.operators = leader._shown, leader._recorded, {}
        if leader.best is not None:
            self.offer(leader.score, leader.best)
        self.bound = max(search.bound for search in searches)  # an exact solver may take its bound back
        for search in searches:
            self.warn(*search.warnings)
            for operator, (tries, successes) in search.operators.items():
                self.count(operator, successes, tries)
            if self.front is not None:
                self.front.absorb(search.front.view())

    def snapshot(self, done: bool = False) -> Progress:
        memory, scores, step = self._shown
        values = None if scores is None else self._objective(np.array(scores, float))
        if values is not None:
            values[abs(values) >= BROKEN] *= np.inf
        finite = np.empty(0) if values is None else values[np.isfinite(values)]
        front = self.front.view() if self.evaluations and self.front is not None else None
        mean = float(finite.mean()) if len(finite) else None
        point = self._record(Point(0, 0, None, mean, None, front.hypervolume if front else None))
        return Progress(
            *point[:-1],
            fraction=1.0 if done else self.fraction,
            done=done,
            memory=None if memory is None else np.array(memory, float),
            values=values,
            operators=dict(self.operators),
            step=step,
            request=self.request,
            points=tuple(self._trace),
            archive=front,
            solution=self._best,
            warnings=self.warnings,
        )

    def _objective(self, score: Any) -> Any:
        return self.request.case.spec.sign * score + self.request.case.problem.offset

    def _record(self, latest: Point | None) -> Point:
        """Extend the trace, with the mean and the hypervolume as `latest` has them."""
        scores = self.score, min(self.bound, self.score)
        best, bound = (self._objective(score) if math.isfinite(score) else None for score in scores)
        mean, hypervolume = (latest.mean, latest.hypervolume) if latest else (None, None)
        recorded = {name: _cell(name, value) for name, value in self._recorded.items()} or None
        point = Point(self.evaluations, self.seconds, best, mean, bound, hypervolume, recorded)
        extend_trace(self._trace, point)
        return point


def _cell(name: str, value: Any) -> float | None:
    """A recorded value as the trace holds it."""
    if name in Point._fields:
        raise InputError(f"The trace has its own '{name}'. Record yours under another name.")
    if not isinstance(value, Real | np.bool_):
        raise InputError(f"record takes one number for each name, but {name} is {value!r:.80}.")
    return float(value) if math.isfinite(value) else None


class Genes:
    """All that a general algorithm knows of a model.

    A plan is a vector of floats between `lower` and `upper`, with whole numbers where `integer` is true.
    If `permutation` is true, it holds each whole number from 0 up once.
    """

    def __init__(self, search: Search, encoding: Encoding) -> None:
        self._search = search
        self._encoding = encoding
        self._objectives = search.request.case.spec.objectives
        self._points: OrderedDict[int, tuple[float, ...]] = OrderedDict()
        self.lower: Floats = encoding.lower
        self.upper: Floats = encoding.upper
        self.integer: Flags = encoding.integer
        self.names, self.permutation = tuple(encoding.names), encoding.permutation
        self._best_point: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.lower)

    def random(self) -> Floats:
        """A vector drawn evenly within the bounds."""
        if self.permutation:
            return self._search.rng.permutation(len(self)).astype(float)
        vector = self.lower + self._search.rng.random(len(self)) * (self.upper - self.lower + self.integer)
        return np.where(self.integer, np.floor(vector), vector)

    def evaluate(self, vector: Floats) -> float:
        """Clip, round and repair `vector` in place, and return its score: lower is better, in every model.

        It counts as one evaluation. The run keeps the best feasible vector, and ends here once its budget is spent.
        A vector that breaks a user's constraints scores 1e100 times (1 + its violation), so any feasible one beats it.
        """
        search = self._search
        if search.done:
            raise BudgetSpent
        if not isinstance(vector, np.ndarray) or vector.dtype != np.float64 or vector.shape != self.lower.shape:
            raise InputError(f"evaluate takes a NumPy vector of {len(self)} floats, such as genes.random() gives.")
        if not _conform(vector, self.lower, self.upper, self.integer):
            raise InputError("evaluate was given a vector that holds NaN.")
        score, feasible = self._encoding.evaluate(vector)
        search.evaluations += 1
        point = self._remember(vector, score, feasible) if self._objectives else ()
        if feasible and point:
            search.front.offer(point, lambda: self._encoding.decode(vector.copy()))
        if feasible and (score, point) <= (search.score, self._best_point):
            self._best_point = point
            search.offer(score, vector.copy(), self._encoding.decode)
        return score

    def objectives(self, vector: Floats) -> tuple[float, ...]:
        """The two objectives of an evaluated vector, in a case that has a front. It counts as no evaluation.

        Those of an infeasible vector are both 1e100 or more, so that plain dominance follows Deb's rules.
        """
        if not self._objectives:
            raise InputError("This case has one objective. Use genes.evaluate.")
        if (point := self._points.get(hash(vector.tobytes()))) is None:
            point = self._remember(vector, *self._encoding.evaluate(vector.copy()))
        return point

    def _remember(self, vector: Floats, score: float, feasible: bool) -> tuple[float, ...]:
        """The objectives of the vector that the encoding evaluated last."""
        if feasible:
            figures, (first, second) = self._encoding.figures(), self._objectives
            point = float(figures[first]), float(figures[second])
        else:
            worst = min(score if score >= BROKEN else broken(max(score, 0.0)), sys.float_info.max)
            point = worst, worst
        self._points[hash(vector.tobytes())] = point
        if len(self._points) > REMEMBERED:
            self._points.popitem(last=False)
        return point


@kernel
def _conform(vector: Floats, lower: Floats, upper: Floats, integer: Flags) -> bool:
    for gene in range(len(vector)):
        if np.isnan(vector[gene]):
            return False
        value = min(max(vector[gene], lower[gene]), upper[gene])
        vector[gene] = np.rint(value) if integer[gene] else value
    return True
