"""Drive SCIP. Import this only in a solver's own process: it takes a while to load."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT
from pyscipopt import SCIP_PARAMSETTING as SCIP_PARAMSETTING

from workbench.core.arrays import Floats


def optimize(model: Any, start: Iterable[tuple[Any, float]] | None, tell: Callable[[float, Any], None]) -> bool:
    """Solve from the values `start`. Return False if there is no solution.

    `tell(bound, solution or None)` hears of each better solution, and now and then of the bound.
    """
    model.hideOutput()
    model.setParams({"limits/gap": 1e-7, "numerics/feastol": 1e-7})
    if start is not None:
        solution = model.createSol()
        for variable, value in start:
            solution[variable] = value
        model.addSol(solution)
    last_report = 0.0

    def on_event(_: Any, event: Any) -> None:
        nonlocal last_report
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            tell(-np.inf, model.getBestSol())
        elif time.monotonic() - last_report > 0.1 and not model.isInfinity(abs(model.getDualbound())):
            tell(model.getDualbound(), None)
            last_report = time.monotonic()

    events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.LPSOLVED, SCIP_EVENTTYPE.NODESOLVED]
    model.attachEventHandlerCallback(on_event, events)
    model.optimizeNogil()
    if model.getStatus() in ("optimal", "gaplimit"):
        tell(model.getDualbound(), model.getBestSol())
    return bool(model.getStatus() != "infeasible")


def load(columns: Sequence[Any], rows: Sequence[Any]) -> tuple[Any, list[Any]]:
    """A model with the columns and rows of a `Program`, and its variables."""
    model = pyscipopt.Model()
    variables = [
        model.addVar(vtype="I" if whole else "C", lb=float(low), ub=float(high), obj=float(price))
        for price, low, high, whole in zip(*columns, strict=True)
    ]
    least, most, starts, members, values = rows
    terms = list(zip(members.tolist(), values.tolist(), strict=True))
    for low, high, first, last in zip(least, most, starts, [*starts[1:], len(terms)], strict=True):
        total = pyscipopt.quicksum(value * variables[member] for member, value in terms[first:last])
        limits = (float(limit) if np.isfinite(limit) else None for limit in (low, high))
        model.addCons(pyscipopt.ExprCons(total, *limits))
    return model, variables


class LazyCuts(pyscipopt.Conshdlr):
    """Stands in SCIP for the constraints that are not written."""

    def __init__(self, separate: Callable[[Floats], list[Any]], variables: list[Any]) -> None:
        self.separate, self.variables = separate, variables

    def values(self, solution: Any = None) -> Floats:
        """Those of a solution, or of the current relaxation."""
        value = self.model.getSolVal
        return np.array([value(solution, variable) for variable in self.variables])

    def _add(self, otherwise: int, forced: bool) -> dict[str, int]:
        model, result = self.model, otherwise
        for cut in self.separate(self.values()):
            row = model.createEmptyRowUnspec(lhs=None, rhs=cut.most, local=False, removable=True)
            model.cacheRowExtensions(row)
            for index, coefficient in zip(cut.variables.tolist(), cut.coefficients.tolist(), strict=True):
                model.addVarToRow(row, self.variables[index], coefficient)
            model.flushRowExtensions(row)
            hopeless = model.addCut(row, forcecut=forced)
            model.addPoolCut(row)
            model.releaseRow(row)
            if hopeless:
                return {"result": SCIP_RESULT.CUTOFF}
            result = SCIP_RESULT.SEPARATED
        return {"result": result}

    def conssepalp(self, *_: Any) -> dict[str, int]:
        return self._add(SCIP_RESULT.DIDNOTFIND, forced=False)

    def consenfolp(self, *_: Any) -> dict[str, int]:
        return self._add(SCIP_RESULT.FEASIBLE, forced=True)

    def consenfops(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.SOLVELP if self.separate(self.values()) else SCIP_RESULT.FEASIBLE}

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.INFEASIBLE if self.separate(self.values(solution)) else SCIP_RESULT.FEASIBLE}

    def conslock(self, constraint: Any, kind: int, up: int, down: int) -> None:
        for variable in self.variables:
            self.model.addVarLocksType(variable, kind, up + down, up + down)
