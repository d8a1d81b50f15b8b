"""The cheapest flows for given levels, by HiGHS's dual simplex with column generation.

1. Guess the prices from those of an earlier solve, and add each node's few cheapest arcs to the program.
2. Solve from the last basis, or from one that has the guessed prices. A row that cannot be met is made up at a
   penalty, so there is always a solution.
3. Add the arcs whose reduced cost is negative, and repeat from step 2 until there are none.

The same prices bound what any choice of levels can cost. With prices on the nodes, lanes and coverage, each site faces
a continuous knapsack of its own, so the Lagrangian bound is a sum with one term for each site and its level: a Benders
cut (Geoffrion and Graves 1974). It holds whatever the prices are, and is exact at the levels that gave them.
"""

import heapq
from typing import NamedTuple

import highspy
import numpy as np

from workbench.algorithms.exact.milp import Highs
from workbench.core.arrays import Flags, Floats, Ints, dot
from workbench.core.errors import WorkbenchError
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, kernel
from workbench.core.run.work import Work
from workbench.models.network_design.arrays import at
from workbench.models.network_design.linear.graph import NO_ROW, Arcs, Graph

SEEDS, FRESH_SEEDS, PRICED = 3, 5, 2  # arcs for each node: in step 1, there without a basis, and in step 3
CROWDED = 6  # idle arcs are dropped once the program has so many for each node
PIVOTS = 1000  # between two yields, at first
TOLERANCE = 1e-9
OPTIONS: dict[str, float | str] = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": TOLERANCE,
}
STATUSES = np.array([getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper")], object)


class FlowResult(NamedTuple):
    levels: Ints
    score: float  # the objective of the linear program: fixed costs, penalties, and huge costs shrunk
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


class FlowProgram:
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
        self._anchored = np.arange(graph.first_load, height)
        zeros = np.zeros(count := len(self._anchored))
        highs.addCols(count, zeros, zeros, zeros, count, np.arange(count), self._anchored, zeros + 1)
        self._first_arc = len(self._elastic) + count

    def solve(self, levels: Ints, guess: Floats | None = None, afresh: bool = False) -> Work[FlowResult]:
        """`afresh` says that the `guess` at the prices is a better start than the last solve's basis."""
        graph, highs = self.graph, self._highs
        limits = (np.repeat(at(table, levels), graph.periods) for table in (graph.min_load, graph.capacity))
        highs.changeRowsBounds(len(self._loads), self._loads, *limits)  # type: ignore[attr-defined]
        prices = np.zeros(len(graph.upper)) if guess is None else guess.copy()
        price_nodes(graph, levels, prices, 0.0)
        afresh |= not len(self._held)
        entering = cheapest_arcs(graph, levels, prices, self._barred, FRESH_SEEDS if afresh else SEEDS, np.inf)
        self._drop_idle(entering)
        self._add(entering)
        if afresh:
            self._start_at(prices, entering[::FRESH_SEEDS])
        if self._picky:
            self._shut_unfit(levels)
        while True:
            yield from self._run()
            solution = highs.getSolution()
            prices[:-1] = solution.row_dual
            prices *= self._scale
            if not self._add(cheapest_arcs(graph, levels, prices, self._out, PRICED, -1e-7 * self._scale)):
                return self._result(levels, solution, prices)
            yield

    def _start_at(self, prices: Floats, cheapest: Ints) -> None:
        """Set a basis that has these prices. It holds each node's cheapest arc.

        Each other row with a price gets a column of that cost, which is fixed at 0, so the solve will drive it out.
        """
        elastic, priced = len(self._elastic), prices[self._anchored]
        self._highs.changeColsCost(len(priced), elastic + np.arange(len(priced)), priced / self._scale)
        reached, demands = cheapest >= 0, len(self.graph.demand)
        columns = np.r_[~reached[:demands], np.zeros(elastic - demands, bool), priced != 0]
        rows = np.r_[np.zeros(demands, int), ~reached[demands:], np.sign(-priced) + 1]
        basis = highspy.HighsBasis()
        basis.col_status = STATUSES[np.r_[columns, np.isin(self._held, cheapest)].astype(int)].tolist()
        basis.row_status = STATUSES[rows.astype(int)].tolist()
        self._highs.setBasis(basis)

    def _run(self) -> Work[None]:
        highs, pivots, restarted = self._highs, PIVOTS, False
        while True:
            highs.setOptionValue("simplex_iteration_limit", pivots)
            highs.run()
            status = highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return
            if status == highspy.HighsModelStatus.kIterationLimit:
                pivots += PIVOTS // 20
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
        self._highs.changeColsBounds(len(places), self._first_arc + places, 0 * upper, upper)

    def _drop_idle(self, wanted: Ints) -> None:
        if len(self._held) > CROWDED * self.graph.first_load + 100 and len(self._idle) == len(self._held):
            dropped = self._idle & ~np.isin(self._held, wanted)
            self._highs.deleteCols(int(dropped.sum()), self._first_arc + np.flatnonzero(dropped))
            self._out[self._held[dropped]], self._held = False, self._held[~dropped]

    def _result(self, levels: Ints, solution: highspy.HighsSolution, duals: Floats) -> FlowResult:
        graph, values, elastic = self.graph, np.array(solution.col_value), len(self._elastic)
        lacking = np.zeros(len(graph.upper))
        lacking[self._elastic] = np.where(values[:elastic] > TOLERANCE, values[:elastic], 0.0)
        values = values[self._first_arc :]
        if len(self._held) > CROWDED * graph.first_load + 100:
            self._idle = (values == 0) & (np.array(solution.col_dual)[self._first_arc :] != 0)
        used = values > TOLERANCE * np.minimum(1.0, graph.arcs["bound"][self._held])
        used &= levels[graph.arcs["site"][self._held]] > 0
        arcs, volumes, fixed = self._held[used], values[used], at(graph.fixed_cost, levels).sum()
        duals[(graph.owner >= 0) & (levels[graph.owner] == 0)] = 0.0
        limits = duals[self._loads[-1] + 1 : -2]
        limits[:], duals[-2] = np.minimum(limits, 0.0), min(max(duals[-2], 0.0), graph.penalty)
        score = fixed + dot(graph.arcs["cost"][arcs], volumes) + graph.penalty * lacking.sum()
        cost = np.inf if lacking.any() else at(self._true_fixed, levels).sum() + dot(self._true_cost[arcs], volumes)
        return FlowResult(levels.copy(), float(score), float(cost), arcs, volumes, lacking, duals)


@inline_kernel
def _landed(arc: np.void, prices: Floats) -> float:
    """The price of a unit at the arc's head, if it comes by this arc."""
    limits = prices[arc["load"]] + prices[arc["lane"]] + prices[arc["making"]] + arc["near"] * prices[-2]
    return prices[arc["tail"]] + arc["cost"] - limits


@inline_kernel
def _fits(graph: Graph, arc: np.void, level: int) -> bool:
    return arc["whole"] <= graph.capacity[arc["site"], level]


@kernel
def cheapest_arcs(graph: Graph, levels: Ints, prices: Floats, barred: Flags, count: int, below: float) -> Ints:
    """For each node, the `count` arcs between open sites that have the least reduced costs under `below`."""
    best, costs = np.full((graph.first_load, count), -1), np.full((graph.first_load, count), below)
    for site in range(len(levels)):
        if levels[site] == 0:
            continue
        for index in range(graph.starts[site * graph.periods], graph.starts[(site + 1) * graph.periods]):
            head = graph.arcs[index]["head"]
            reduced, place = _landed(graph.arcs[index], prices) - prices[head], count - 1
            owner, usable = graph.owner[head], not barred[index] and _fits(graph, graph.arcs[index], levels[site])
            if reduced < costs[head, place] and usable and (owner < 0 or levels[owner] > 0):
                while place > 0 and reduced < costs[head, place - 1]:
                    best[head, place], costs[head, place] = best[head, place - 1], costs[head, place - 1]
                    place -= 1
                best[head, place], costs[head, place] = index, reduced
    return best.ravel()


@kernel
def price_nodes(graph: Graph, levels: Ints, prices: Floats, margin: float) -> None:
    """Give each node the price of its cheapest path through open sites, at the given prices of the other rows.

    A node of demand gets this share, `margin`, of what its second cheapest arc costs more. That makes a cut stronger
    for closing and shrinking sites, and weaker for opening them.
    """
    demands = len(graph.demand)
    second = np.full(demands, graph.penalty)
    for node in range(graph.first_load):
        prices[node] = graph.penalty * (1 if node < demands else 4)
    for _ in range(len(levels)):
        if not _price_entries(graph, levels, prices):
            break
    for site in range(len(levels)):
        if levels[site] > 0:
            for index in range(graph.starts[site * graph.periods], graph.starts[(site + 1) * graph.periods]):
                head, price = graph.arcs[index]["head"], _landed(graph.arcs[index], prices)
                if head < demands and price < second[head] and _fits(graph, graph.arcs[index], levels[site]):
                    prices[head], second[head] = min(price, prices[head]), max(price, prices[head])
    for node in range(demands):
        prices[node] += margin * (second[node] - prices[node])


@inner_kernel
def _price_entries(graph: Graph, levels: Ints, prices: Floats) -> bool:
    """One round of Bellman and Ford over the arcs into warehouses, which come first. Return whether another is due."""
    changed = transfers = False
    for row in range(len(graph.starts) - 1):
        if levels[row // graph.periods] > 0:
            for index in range(graph.starts[row], graph.starts[row + 1]):
                arc = graph.arcs[index]
                if arc["head"] < len(graph.demand):
                    break
                transfers |= arc["tail"] >= 0
                price = _landed(arc, prices)
                if price < prices[arc["head"]]:
                    prices[arc["head"]], changed = price, True
    return changed and transfers


@inner_kernel
def _lower_entries(graph: Graph, prices: Floats, worth: Floats) -> None:
    """Price no goods at a warehouse above what it could get for them, as that would flatter the closed plants."""
    for _ in range(len(graph.capacity)):
        changed = transfers = False
        for arc in graph.arcs:
            if arc["tail"] >= 0:
                transfers |= arc["head"] >= len(graph.demand)
                price = prices[arc["head"]]
                price = price if arc["head"] < len(graph.demand) else min(price, worth[arc["head"]])
                price -= _landed(arc, prices) - prices[arc["tail"]]
                if price > worth[arc["tail"]]:
                    worth[arc["tail"]], changed = price, True
        if not (changed and transfers):
            break
    for node in range(len(graph.demand), graph.first_load):
        prices[node] = min(prices[node], worth[node])


@kernel
def make_cut(graph: Graph, levels: Ints, duals: Floats, margin: float) -> Floats:
    """By site and level, terms whose sum bounds the cost of any levels. `duals` are 0 in the rows of closed sites."""
    prices, cut = duals.copy(), graph.fixed_cost.copy()
    price_nodes(graph, levels, prices, margin)
    _lower_entries(graph, prices, np.full(graph.first_load, -graph.penalty))
    constant, left = prices[-2] * graph.coverage, graph.upper.copy()
    for node in range(len(graph.demand)):
        constant += prices[node] * graph.demand[node]
    for row in range(len(graph.starts) - 1):
        _fill_site(graph, row, prices, left, cut[row // graph.periods])
    for level in range(cut.shape[1]):
        cut[0, level] += constant
    return cut


@kernel
def _fill_site(graph: Graph, row: int, prices: Floats, left: Floats, terms: Floats) -> None:
    """Add, for each level, the least reduced cost of one site's flows in one period. `left` is by production row."""
    capacity, min_load = graph.capacity[row // graph.periods], graph.min_load[row // graph.periods]
    rent, filled, pressed = 0.0, np.zeros(len(terms)), False
    for level in range(len(terms)):
        pressed |= min_load[level] > 0
    items = [(np.inf, 0)]
    for index in range(graph.starts[row], graph.starts[row + 1]):
        arc = graph.arcs[index]
        reduced = _landed(arc, prices) + prices[arc["load"]] + prices[arc["making"]] - prices[arc["head"]]
        if reduced < (graph.penalty if pressed else 0.0) and arc["whole"] < np.inf:
            items.append((reduced, index))
        rent += prices[arc["lane"]] * left[arc["lane"]]
        left[arc["lane"]] = 0.0  # so that a lane's capacity is paid for once
    heapq.heapify(items)
    has_room = True
    while len(items) > 1 and has_room:
        reduced, index = heapq.heappop(items)
        arc, has_room = graph.arcs[index], False
        amount = arc["bound"] if arc["making"] < 0 else min(arc["bound"], left[arc["making"]])
        if arc["making"] >= 0 and arc["whole"] == 0:
            left[arc["making"]] -= amount
        for level in range(1, len(terms)):
            room = (capacity[level] if reduced < 0 else min_load[level]) - filled[level]
            has_room |= room > 0
            if room > 0 and _fits(graph, arc, level):
                terms[level] += reduced * min(amount, room)
                filled[level] += amount
    for level in range(1, len(terms)):
        terms[level] += rent + graph.penalty * max(min_load[level] - filled[level], 0.0)
