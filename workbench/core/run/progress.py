"""A run at one moment."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.errors import NoPlanError
from workbench.core.plan import Evaluation, Plan
from workbench.core.protocols import HasCompromise, HasToday, own_problem
from workbench.core.result import FrontPoint, Point, Request, Result, as_frame
from workbench.core.run.encoding import FrontView

NEEDS_FORBIDDEN = "No plan can do without the lanes that have a huge cost, so this one uses some of them."


@dataclass(frozen=True, eq=False)
class Progress:
    """A run at one moment, as `wb.run` yields it. All values are in the objective's own terms.

    Attributes:
        best: The best objective so far, or None until there is a plan.
        mean: The mean objective of the memory or population, if there is one.
        bound: A value that no plan can beat, if one is proved.
        hypervolume: Of the Pareto front, in a model with two objectives.
        plan: The best plan so far, or None.
        trace: The convergence curve so far, as a DataFrame.
        evaluations: Candidate plans costed so far.
        seconds: Time spent setting up and searching.
        fraction: The share of the budget that is spent, from 0 to 1.
        done: Whether the run has ended.
        memory: The memory or population, a vector of genes in each row.
        values: The objective of each row of `memory`.
        operators: Each operator's tries and successes.
        step: The last improvisation or generation, when the run has `every=0`.

    >>> for progress in wb.run(wb.load("classroom-routes"), "hs", evaluations=500):
    ...     pass
    >>> progress.done, progress.result().evaluations
    (True, 500)
    """

    evaluations: int
    seconds: float
    best: float | None
    mean: float | None
    bound: float | None
    hypervolume: float | None
    fraction: float
    done: bool
    memory: Floats | None = field(repr=False)
    values: Floats | None = field(repr=False)
    operators: Mapping[str, tuple[int, int]] = field(repr=False)
    step: object = field(repr=False)
    request: Request = field(repr=False)
    points: tuple[Point, ...] = field(repr=False)
    archive: FrontView | None = field(repr=False)
    solution: Callable[[], Any] | None = field(repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    @property
    def trace(self) -> pd.DataFrame:
        return as_frame(self.points)

    @cached_property
    def plan(self) -> Plan | None:
        """The best plan so far."""
        return self.request.case.problem.plan(self.solution()) if self.solution else None

    def result(self) -> Result:
        """The best so far, re-checked by the model. Raise `NoPlanError` if there is no plan."""
        result = self.preview()
        if not isinstance(problem := self.request.case.problem, HasToday):
            return result
        worth = Evaluation(result.objective, result.breakdown, result.figures, result.notes)
        worth = problem.compared(result.plan, worth)
        return replace(result, figures=worth.figures, notes=worth.notes)

    def preview(self) -> Result:
        """The same without the comparison with today's network, for which a screen would have to wait."""
        if self.plan is None:
            effort = f"{self.evaluations:,} evaluations in {self.seconds:.1f} s"
            algorithms, problem = self.request.case.spec.algorithms, own_problem(self.request.case)
            suited = {item.id for item in algorithms if item.finishes is None or item.finishes(problem)}
            offered = suited - {self.request.algorithm}
            others = [name for name in ("hybrid", "exact") if name in offered and self.request.algorithm != "exact"]
            advice = f", or try {' or '.join(others)}" * bool(others)
            raise NoPlanError(f"{effort} gave none. Allow more{advice}.", proved=False)
        case = self.request.case
        worth = case.problem.evaluate(self.plan)
        objective, bound = float(worth.objective), self.bound
        if bound is not None and case.spec.sign * (bound - objective) > 1e-5 * abs(objective) + 1e-7:
            bound = None  # the search's own numbers were off, for the plan beats it
        forced = [NEEDS_FORBIDDEN] if case.passable and case.problem.case is case else []
        proved = bound is not None and math.isclose(objective, bound, rel_tol=1e-6, abs_tol=1e-9)
        return Result(
            request=self.request,
            status="optimal" if proved else "feasible",
            objective=objective,
            bound=objective if proved else bound,
            seconds=self.seconds,
            evaluations=self.evaluations,
            breakdown={name: float(value) for name, value in worth.breakdown.items()},
            figures={name: float(value) for name, value in worth.figures.items()},
            plan=self.plan,
            front=self._front(worth),
            points=self.points,
            operators=self.operators,
            stopped=not self.done,
            notes=worth.notes,
            warnings=tuple(dict.fromkeys((*case.warnings, *self.warnings, *worth.warnings, *forced))),
        )

    def _front(self, worth: Evaluation) -> tuple[FrontPoint, ...]:
        """Unless the run's own plan is a compromise, it is the first point, even if the archive has not met it."""
        case = self.request.case
        if self.archive is None or self.plan is None:
            return ()
        points = list(map(self._front_point, self.archive.solutions))
        if isinstance(case.problem, HasCompromise):
            return tuple(points)
        front = [FrontPoint({name: float(worth.figures[name]) for name in case.spec.objectives}, self.plan)]
        for point in sorted(points, key=lambda point: tuple(point.figures.values())):
            (x, y), (last_x, last_y) = point.figures.values(), front[-1].figures.values()
            if x > last_x and y < last_y:
                front.append(point)
        return tuple(front)

    def _front_point(self, solution: Any) -> FrontPoint:
        case = self.request.case
        plan = case.problem.plan(solution)
        figures = case.problem.evaluate(plan).figures
        return FrontPoint({name: float(figures[name]) for name in case.spec.objectives}, plan)


Steps = Iterator[Progress]
