"""Branch and cut in SCIP, for a program with more constraints than can be written down.

1. Solve the linear relaxation of the constraints that are written.
2. Ask the model for others that this solution breaks, add them, and solve again.
3. Branch once that gains little. A solution in whole numbers counts only if it breaks none.

This runs in the solver's own process, and only that process imports SCIP.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from workbench.algorithms.exact.external import Report
from workbench.algorithms.exact.milp import Program, Update, cost_unit
from workbench.core.arrays import Floats, Ints

SETTINGS = {
    # These would draw conclusions from the written constraints alone.
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    # The bound is what is wanted: branch early, always at the lowest node, and spend the time on the model's cuts.
    "nodeselection/bfs/stdpriority": 1_000_000,
    "nodeselection/bfs/maxplungedepth": 0,
    "separating/maxroundsroot": 15,
    "separating/maxstallrounds": 3,
    "separating/aggregation/freq": 0,
    "separating/gomory/freq": -1,
    "branching/relpscost/inititer": 40,
    "branching/relpscost/initcand": 8,
    "propagating/probing/maxprerounds": 0,
}


class Cut(NamedTuple):
    """The variables times their coefficients add up to `most` or less."""

    variables: Ints
    coefficients: Floats
    most: float


class BranchAndCut(NamedTuple):
    """Its `solve` is a `solver` for `solve_milp`."""

    separate: Callable[[Floats], list[Cut]]  # must find a cut for any solution in whole numbers that is not feasible
    priorities: list[Ints]  # the variables to branch on first, the most urgent last

    def solve(self, report: Report, program: Program, start: Floats | None, ceiling: float) -> None:
        from workbench.algorithms.exact import scip

        cost, *limits = program.columns(ceiling)
        unit = cost_unit(cost, ceiling)
        model, variables = scip.load([cost / unit, *limits], program.rows())
        model.setParams(SETTINGS)
        for priority, group in enumerate(self.priorities, start=1):
            for index in group.ravel().tolist():
                model.chgVarBranchPriority(variables[index], priority)
        cuts = scip.LazyCuts(self.separate, variables)
        model.includeConshdlr(cuts, "cuts", "", 1_000_000, -1, -10_000_000, sepafreq=1, needscons=False)
        if start is not None:
            model.setHeuristics(scip.SCIP_PARAMSETTING.OFF)

        def tell(bound: float, found: Any) -> None:
            report(Update(unit * bound, None if found is None else cuts.values(found)))

        if not scip.optimize(model, None if start is None else zip(variables, start.tolist(), strict=True), tell):
            report(Update(-np.inf, infeasible=True))
