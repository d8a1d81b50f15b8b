"""The cheapest flows for given levels, by HiGHS's dual simplex with column generation.

1. Guess the prices from those of an earlier solve, and add each node's few cheapest arcs to the program.
2. Solve from the last basis. A row that cannot be met is made up at a penalty, so there is always a solution.
3. Add the arcs whose reduced cost is negative, and repeat from step 2 until there are none.
"""

from typing import NamedTuple

import highspy
import numpy as np

from workbench.algorithms.exact.milp import Highs
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.errors import WorkbenchError
from workbench.core.run.work import Work
from workbench.models.network_design.data.sites import at
from workbench.models.network_design.linear.graph import NO_ROW, Arcs, Graph
from workbench.models.network_design.linear.prices import cheapest_arcs, price_nodes

SEEDS, PRICED = 3, 2  # arcs for each node, in steps 1 and 3
CROWDED = 6  # idle arcs are dropped once the program has so many for each node
PIVOTS = 500  # between two yields, at first
TOLERANCE = 1e-9
OPTIONS: dict[str, float | str] = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": TOLERANCE,
}


class Routing(NamedTuple):
    levels: Ints
    score: float  # the objective of the linear program: fixed costs, penalties, and huge costs made smaller
    cost: float  # the true cost, or infinity if a row lacks something
    arcs: Ints  # those in use
    volumes: Floats
    lacking: Floats  # by row
    duals: Floats  # by row; 0 in the rows of closed sites


def columns(arcs: np.ndarray, coverage_row: int) -> tuple[Ints, Floats]:
    """The rows of each arc, some of which are `NO_ROW`, and its coefficients there."""
    coverage = np.where(arcs["near"] > 0, coverage_row, NO_ROW)
    rows = np.column_stack([*(arcs[field] for field in ("head", "tail", "load", "lane", "making")), coverage])
    values = np.ones(rows.shape)
    values[:, 1], values[:, -1] = -1.0, arcs["near"]
    return rows, values


class Router:
    """One linear program, kept from solve to solve. It never uses the `barred` arcs."""

    def __init__(self, arcs: Arcs, graph: Graph | None = None, barred: Flags | None = None) -> None:
        self._true_cost, self._true_fixed, self._scale = arcs.cost, arcs.problem.sites.fixed_cost, arcs.usual_cost
        self.graph = graph = arcs.graph if graph is None else graph
        self._barred = np.zeros(len(graph.arcs), bool) if barred is None else barred
        self._out = self._barred.copy()  # barred, or in the program already
        self._held = np.zeros(0, np.int64)
        self._idle = np.zeros(0, bool)
        self._picky = graph.arcs["whole"].any()
        self._loads = graph.first_load + np.arange(len(graph.starts) - 1)
        self._highs = highs = Highs(**OPTIONS)
        demands, height = len(graph.demand), len(graph.upper) - 1
        lower, upper = np.zeros(height), graph.upper[:-1].copy()
        lower[:demands] = upper[:demands] = graph.demand
        lower[self._loads[-1] + 1 :] = -np.inf
        lower[-1], upper[-1] = graph.coverage, np.inf
        highs.addRows(height, lower, upper, 0, [], [], [])
        pressed = self._loads[np.repeat(graph.min_load.any(axis=1), graph.periods)]
        self._elastic = np.r_[:demands, pressed, height - 1]
        ones = np.ones(count := len(self._elastic))
        penalties = ones * graph.penalty / self._scale
        highs.addCols(count, penalties, 0 * ones, np.inf * ones, count, np.arange(count), self._elastic, ones)

    def solve(self, levels: Ints, guess: Floats | None = None) -> Work[Routing]:
        graph, highs = self.graph, self._highs
        limits = (np.repeat(at(table, levels), graph.periods) for table in (graph.min_load, graph.capacity))
        highs.changeRowsBounds(len(self._loads), self._loads, *limits)  # type: ignore[attr-defined]
        prices = np.zeros(len(graph.upper)) if guess is None else guess.copy()
        price_nodes(graph, levels, prices, 0.0)
        entering = cheapest_arcs(graph, levels, prices, self._barred, SEEDS, np.inf)
        self._drop_idle(entering)
        self._add(entering)
        if self._picky:
            self._shut_unfit(levels)
        while True:
            yield from self._run()
            solution = highs.getSolution()
            prices[:-1] = solution.row_dual
            prices *= self._scale
            if not self._add(cheapest_arcs(graph, levels, prices, self._out, PRICED, -1e-7 * self._scale)):
                return self._routing(levels, solution, prices)
            yield

    def _run(self) -> Work[None]:
        highs, pivots, restarted = self._highs, PIVOTS, False
        while True:
            highs.setOptionValue("simplex_iteration_limit", pivots)
            highs.run()
            status = highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return
            if status == highspy.HighsModelStatus.kIterationLimit:
                pivots += PIVOTS // 5
            elif restarted:
                raise WorkbenchError(f"HiGHS could not solve the flows: {highs.modelStatusToString(status)}.")
            else:  # numerical trouble, which a fresh start usually clears
                highs.clearSolver()
                restarted = True
            yield

    def _add(self, entering: Ints) -> bool:
        entering = entering[entering >= 0]
        entering = entering[~self._out[entering]]
        if count := len(entering):
            arcs = self.graph.arcs[entering]
            rows, values = columns(arcs, len(self.graph.upper) - 2)
            filled = rows != NO_ROW
            starts = np.cumsum(filled.sum(axis=1)) - filled.sum(axis=1)
            # An upper bound keeps the basis dual feasible. This one never binds, so it leaves the prices alone.
            bounds = np.zeros(count), 2 * arcs["bound"]
            cost = arcs["cost"] / self._scale
            self._highs.addCols(count, cost, *bounds, int(filled.sum()), starts, rows[filled], values[filled])
            self._out[entering], self._held = True, np.concatenate([self._held, entering])
        return count > 0

    def _shut_unfit(self, levels: Ints) -> None:
        """Arcs to customers that their sites are too small for, at these levels, carry nothing."""
        places = np.flatnonzero(self.graph.arcs["whole"][self._held])
        arcs = self.graph.arcs[self._held[places]]
        upper = 2 * arcs["bound"] * (arcs["whole"] <= at(self.graph.capacity, levels)[arcs["site"]])
        self._highs.changeColsBounds(len(places), len(self._elastic) + places, 0 * upper, upper)

    def _drop_idle(self, wanted: Ints) -> None:
        if len(self._held) > CROWDED * self.graph.first_load + 100 and len(self._idle) == len(self._held):
            dropped = self._idle & ~np.isin(self._held, wanted)
            self._highs.deleteCols(int(dropped.sum()), len(self._elastic) + np.flatnonzero(dropped))
            self._out[self._held[dropped]], self._held = False, self._held[~dropped]

    def _routing(self, levels: Ints, solution: highspy.HighsSolution, duals: Floats) -> Routing:
        graph, values, elastic = self.graph, np.array(solution.col_value), len(self._elastic)
        lacking = np.zeros(len(graph.upper))
        lacking[self._elastic] = np.where(values[:elastic] > TOLERANCE, values[:elastic], 0.0)
        if len(self._held) > CROWDED * graph.first_load + 100:
            self._idle = (values[elastic:] == 0) & (np.array(solution.col_dual)[elastic:] != 0)
        used = values[elastic:] > TOLERANCE * np.minimum(1.0, graph.arcs["bound"][self._held])
        used &= levels[graph.arcs["site"][self._held]] > 0
        arcs, volumes, fixed = self._held[used], values[elastic:][used], at(graph.fixed_cost, levels).sum()
        duals[(graph.owner >= 0) & (levels[graph.owner] == 0)] = 0.0
        limits = duals[self._loads[-1] + 1 : -2]
        limits[:], duals[-2] = np.minimum(limits, 0.0), min(max(duals[-2], 0.0), graph.penalty)
        score = fixed + graph.arcs["cost"][arcs] @ volumes + graph.penalty * lacking.sum()
        cost = np.inf if lacking.any() else at(self._true_fixed, levels).sum() + self._true_cost[arcs] @ volumes
        return Routing(levels.copy(), float(score), float(cost), arcs, volumes, lacking, duals)
