"""The mixed-integer program of `formulation`, solved by HiGHS.

1. Take a first plan and a first bound from `hybrid`.
2. Start HiGHS from the first plan, and follow its plans and bounds.
"""

from workbench.algorithms.exact.base import exact, head_start
from workbench.algorithms.exact.milp import solve_milp
from workbench.core.arrays import Floats
from workbench.core.errors import InputError, amount
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.core.run.stepping import Run
from workbench.core.run.work import finished
from workbench.models.network_design.linear.formulation import Formulation
from workbench.models.network_design.linear.sourcing import design_of
from workbench.models.network_design.network import Design, Solution, levels_of
from workbench.models.network_design.problem import NetworkDesign

FEW_LANES, MOST_LANES = 2_500, 300_000
HEAD_START, LINEAR_HEAD_START = 200, 4  # evaluations for each site and level, in a transshipment case and in any other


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
    yield from head_start(
        search, search.request.case.spec.algorithm("hybrid"), effort * int(problem.sites.allowed.sum())
    )
    yield search.progress()
    if search.bound < search.score and not search.done:
        yield from solve_program(search)


def solve_program(search: Search[NetworkDesign]) -> Run:
    """Step 2."""
    problem = search.problem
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
