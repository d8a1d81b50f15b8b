"""Write a mixed-integer program with arrays, and follow a solver, by default HiGHS, through it."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING, Any, NamedTuple

import highspy
import numpy as np

from workbench.algorithms.exact.external import Report, follow
from workbench.core.arrays import Floats, Ints
from workbench.core.errors import NoPlanError
from workbench.core.huge_costs import WIDEST_PROVED, affordable

if TYPE_CHECKING:
    from workbench.core.run.progress import Steps
    from workbench.core.run.search import Search


class Highs(highspy.Highs):
    """A silent HiGHS on one core, with these further options.

    HiGHS keeps a scheduler for each thread that calls it, and refuses to run with another number of `threads` than
    that scheduler has. So a run drops the one that the user's own models may have left, and leaves none behind.
    """

    def __init__(self, **options: float | str) -> None:
        super().__init__()
        self.configure(output_flag=False, threads=1, **options)

    def configure(self, **options: float | str) -> None:
        for name, value in options.items():
            self.setOptionValue(name, value)

    def run(self) -> highspy.HighsStatus:
        self.resetGlobalScheduler(True)
        try:
            return super().run()
        finally:
            self.resetGlobalScheduler(True)

    def set_costs(self, costs: Floats) -> None:
        self.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def values(self) -> Floats | None:
        """Those of the best solution that the last run found, if it found any."""
        found = self.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return np.array(self.getSolution().col_value) if found else None


class Program:
    """Minimise a linear cost. Variables and constraints are added in blocks, and known by arrays of their indices."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns: list[list[Any]] = []
        self._rows: list[list[Any]] = []
        self._terms: list[list[Any]] = []

    def variables(self, cost: Any, lower: Any = 0.0, upper: Any = 1.0, integer: bool = False) -> Ints:
        """One variable for each entry of `cost`."""
        self._columns.append(_flat(cost, lower, upper, integer))
        self.width += np.size(cost)
        return np.arange(self.width - np.size(cost), self.width).reshape(np.shape(cost))

    def constraints(self, count: int, lower: Any = -np.inf, upper: Any = np.inf) -> Ints:
        """Empty constraints, for `add` to fill."""
        self._rows.append(_flat(np.empty(count), lower, upper)[1:])
        self.height += count
        return np.arange(self.height - count, self.height)

    def add(self, rows: Any, variables: Any, coefficients: Any = 1.0) -> None:
        """Add terms to constraints. The three broadcast together, and terms in the same place add up."""
        self._terms.append(_flat(rows, variables, coefficients))

    def link(self, variables: Ints, switches: Ints, most: Any = 1.0) -> None:
        """Keep each variable at or below `most` times its switch. `switches` and `most` broadcast to the variables."""
        rows = self.constraints(variables.size, upper=0.0).reshape(variables.shape)
        self.add(rows, variables)
        self.add(rows, switches, -most)

    def columns(self, ceiling: float = np.inf) -> list[Any]:
        """The variables' costs, bounds and kinds, for solutions that cost at most `ceiling`."""
        cost, lower, upper, integer = _joined(self._columns)
        if 0 <= ceiling < np.inf and (cost >= 0).all() and (lower[cost > 0] >= 0).all():
            cost, upper = np.where(lower == 0, affordable(cost, upper, integer, ceiling), (cost, upper))
        return [cost, lower, upper, integer]

    def rows(self) -> tuple[Floats, Floats, Ints, Ints, Floats]:
        """The constraints' two limits, where the terms of each start, and the terms' variables and values."""
        rows, variables, coefficients = _joined(self._terms)
        places, place_of = np.unique(rows.astype(np.int64) * self.width + variables, return_inverse=True)
        starts = np.searchsorted(places // self.width, np.arange(self.height))
        least, most = _joined(self._rows)
        return least, most, starts, places % self.width, np.bincount(place_of, coefficients).astype(float)

    def highs(self, ceiling: float = np.inf, **options: float | str) -> Highs:
        """A solver that holds the program."""
        cost, lower, upper, integer = self.columns(ceiling)
        solver = Highs(**options)
        solver.addVars(self.width, lower.astype(float), upper.astype(float))
        solver.set_costs(cost.astype(float))
        if integer.any():
            solver.changeColsIntegrality(self.width, np.arange(self.width), integer.astype(np.uint8))
        least, most, starts, variables, values = self.rows()
        solver.addRows(self.height, least, most, len(values), starts, variables, values)
        return solver


def _flat(*arrays: Any) -> list[Any]:
    return [array.ravel() for array in np.broadcast_arrays(*arrays)]


def _joined(blocks: list[list[Any]]) -> list[Any]:
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]


TOLERANCE = 1e-5
DISPROVED = (
    "The solver gave a bound that a known plan beats, so its proof is set aside and the plan may not be the best. "
    "Costs of very different sizes cause this: leave a forbidden lane out, rather than giving it a huge cost."
)


class Claims:
    """The bounds that one run of a solver reports. One false bound discredits them all."""

    def __init__(self, search: Search) -> None:
        self._search, self._before = search, search.bound
        self._highest = -float("inf")

    def add(self, bound: float) -> None:
        """Call this after the solver's plans have been costed and offered."""
        search, self._highest = self._search, max(self._highest, bound)
        if self._highest > search.score + TOLERANCE * abs(search.score) + 1e-9:
            search.bound = self._before
            search.warn(DISPROVED)
        else:
            search.prove(bound)


class Update(NamedTuple):
    bound: float
    values: Any = None  # of a better solution
    infeasible: bool = False


def solve_milp(
    search: Search,
    program: Program,
    start: Floats | None,
    accept: Callable[[Floats], None],
    solver: Callable[[Report, Program, Floats | None, float], None] | None = None,
) -> Steps:
    """Follow the solver from the values `start`. Its bounds go to the search, and each better solution to `accept`.

    The solver is HiGHS, unless a `BranchAndCut` is given.
    If it finds a plan beside which some costs are huge, it starts again without those.
    """
    imports = ["pyscipopt"] if solver else []
    while True:
        ceiling, claims = search.score, Claims(search)
        dearest = np.abs(program.columns(ceiling)[0]).max(initial=0.0)
        with closing(follow(search, solver or _solve, program, start, ceiling, imports=imports)) as updates:
            for update in updates:
                if update is not None:
                    if update.infeasible and search.best is None:
                        raise NoPlanError(
                            "The solver has shown that the demands cannot be fitted into the capacities.", proved=True
                        )
                    if update.values is not None:
                        accept(start := update.values)
                    if dearest > WIDEST_PROVED * abs(search.score) and 0 <= search.score < ceiling / 2:
                        break
                    claims.add(update.bound if dearest <= WIDEST_PROVED * abs(update.bound) else -np.inf)
                yield search.progress()
            else:
                return


def _solve(report: Report, program: Program, start: Floats | None, ceiling: float) -> None:
    solver = program.highs(ceiling, mip_rel_gap=1e-7, mip_abs_gap=0.0)
    costs = np.array(solver.getLp().col_cost_)
    unit = cost_unit(costs, ceiling)
    solver.set_costs(costs / unit)
    if start is not None:
        solver.setSolution(program.width, np.arange(program.width), start)
    last_report = 0.0

    def on_pause(event: Any) -> None:
        nonlocal last_report
        if time.monotonic() - last_report > 0.1:
            report(Update(unit * event.data_out.mip_dual_bound))
            last_report = time.monotonic()

    solver.cbMipInterrupt.subscribe(on_pause)
    solver.cbMipImprovingSolution.subscribe(
        lambda event: report(Update(-np.inf, np.array(event.data_out.mip_solution)))
    )
    solver.run()
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        report(Update(unit * solver.getInfo().objective_function_value, solver.values()))
    elif status == highspy.HighsModelStatus.kInfeasible:
        report(Update(-np.inf, infeasible=True))


def cost_unit(costs: Floats, ceiling: float) -> float:
    """A solver's tolerances are absolute, so tiny or huge costs need another unit."""
    usual = np.abs(costs[(costs != 0) & (costs <= abs(ceiling))])
    typical = float(np.median(usual)) if len(usual) else 1.0
    return 1.0 if 0.1 <= typical <= 1e6 else 2.0 ** round(np.log2(typical / 100))
