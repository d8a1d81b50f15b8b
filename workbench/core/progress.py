"""A run at one moment."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.errors import NoPlanError
from workbench.core.front import FrontView
from workbench.core.plan import Plan
from workbench.core.result import FrontPoint, Request, Result
from workbench.core.trace import Point, as_frame


@dataclass(frozen=True, eq=False)
class Progress:
    """`best`, `mean`, `bound` and `values` are in the objective's own terms; `best` is None until there is a plan."""

    evaluations: int
    seconds: float
    best: float | None
    mean: float | None
    bound: float | None
    hypervolume: float | None
    fraction: float
    done: bool
    memory: Floats | None = field(repr=False)  # a vector per row
    values: Floats | None = field(repr=False)  # of the memory's rows
    operators: Mapping[str, tuple[int, int]] = field(repr=False)  # tries and successes
    step: object = field(repr=False)  # the algorithm's account of its last step, when every step is watched
    request: Request = field(repr=False)
    points: tuple[Point, ...] = field(repr=False)
    archive: FrontView | None = field(repr=False)
    solution: Callable[[], Any] | None = field(repr=False)

    @property
    def trace(self) -> pd.DataFrame:
        return as_frame(self.points)

    @cached_property
    def plan(self) -> Plan | None:
        """The best plan so far."""
        return self.request.case.problem.plan(self.solution()) if self.solution else None

    def result(self) -> Result:
        """The best so far, re-checked by the model's plain evaluation. Raise `NoPlanError` if there is no plan."""
        if self.plan is None:
            effort = f"{self.evaluations:,} evaluations in {self.seconds:.1f} s"
            raise NoPlanError(f"{effort} gave none. Allow more, or try hybrid or exact.", proved=False)
        case = self.request.case
        worth = case.problem.evaluate(self.plan)
        objective, bound = float(worth.objective), self.bound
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
            front=tuple(map(self._front_point, self.archive.solutions)) if self.archive else (),
            points=self.points,
            operators=self.operators,
            stopped=not self.done,
            notes=worth.notes,
        )

    def _front_point(self, solution: Any) -> FrontPoint:
        case = self.request.case
        plan = case.problem.plan(solution)
        figures = case.problem.evaluate(plan).figures
        return FrontPoint({name: float(figures[name]) for name in case.spec.objectives}, plan)
