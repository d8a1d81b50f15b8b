"""The mixed-integer program of `formulation`, solved by HiGHS.

1. Take a first plan from `hybrid`, and a lower bound from one flow solve.
2. Start HiGHS from the first plan, and follow its plans and bounds.
"""

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.algorithms.exact.milp import solve_milp
from workbench.core.arrays import Floats
from workbench.core.errors import InputError, amount
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.core.run.work import finished
from workbench.models.network_design.arrays import at
from workbench.models.network_design.hybrid.search import HYBRID
from workbench.models.network_design.linear.flows import FlowProgram
from workbench.models.network_design.linear.formulation import Formulation
from workbench.models.network_design.linear.sourcing import design_of
from workbench.models.network_design.network import Design, Solution, levels_of
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.transshipment import Transshipment

FEW_LANES, MOST_LANES = 2_500, 300_000
HEAD_START, LINEAR_HEAD_START = 200, 4  # evaluations for each site and level, in a transshipment case and in any other


def relaxed_cost(problem: NetworkDesign) -> float:
    """A lower bound from one flow solve, in which a site pays its fixed cost per unit of flow, at its best rate."""
    sites = problem.sites
    capacity = problem.net.capacity if problem.is_transshipment else problem.arcs.graph.capacity
    unavoidable = np.where(sites.allowed, sites.fixed_cost, np.inf).min(axis=1)
    usable = sites.allowed & (capacity > 0)
    rates = np.divide(
        sites.fixed_cost - unavoidable[:, None], capacity, out=np.full(usable.shape, np.inf), where=usable
    )
    best = np.where(usable.any(axis=1), rates.min(axis=1), 0.0)
    if problem.is_transshipment:
        transshipment = Transshipment(problem.net, sites.highest > 0, best)
        return transshipment.solve(at(capacity, sites.largest)).cost + unavoidable.sum()
    graph, arcs = problem.arcs.graph, problem.arcs.graph.arcs.copy()
    arcs["cost"] += np.minimum(best / graph.periods, graph.penalty)[arcs["site"]]
    arcs["whole"] = 0.0
    relaxed = graph._replace(arcs=arcs, fixed_cost=0 * graph.fixed_cost, min_load=0 * graph.min_load)
    return finished(FlowProgram(problem.arcs, relaxed).solve(sites.largest)).score + unavoidable.sum()


def start_values(problem: NetworkDesign, formulation: Formulation, solution: Solution) -> Floats:
    if not isinstance(solution, Design):
        solution = Design(levels_of(solution), None, problem.transshipment_flows(solution))
    assert solution.flows is not None
    return formulation.values(solution.levels, solution.sources, problem.arcs.volumes(solution.flows))


def solve_exactly(search: Search[NetworkDesign]) -> Steps:
    problem = search.problem
    if (lanes := problem.lane_count) > MOST_LANES:
        raise InputError(f"exact takes up to {amount(MOST_LANES)} lanes, and the case has {amount(lanes)}. Use hybrid.")
    effort = HEAD_START if problem.is_transshipment else LINEAR_HEAD_START
    yield from head_start(search, HYBRID, effort * int(problem.sites.allowed.sum()))
    search.prove(relaxed_cost(problem))
    yield search.progress()
    if search.bound >= search.score or search.done:
        return
    formulation, genes = Formulation(problem.arcs), problem.encoding()

    def accept(values: Floats) -> None:
        """HiGHS works to tolerances, so its levels are costed anew."""
        levels = formulation.levels(values)
        if problem.is_transshipment:
            vector = levels[problem.sites.real].astype(float)
            score, feasible = genes.evaluate(vector)
            if feasible:
                search.offer(score, genes.decode(vector))
        elif found := finished(design_of(problem.arcs, levels, formulation.sources(values))):
            search.offer(*found)

    start = None if search.best is None else start_values(problem, formulation, search.best)
    yield from solve_milp(search, formulation.program, start, accept)


EXACT = exact(
    solve_exactly,
    "A tight mixed-integer program in HiGHS, which proves the optimum or bounds it.",
    lambda problem: problem.lane_count <= FEW_LANES,
)
