"""The exact Pareto front of a small case, by branch and bound.

1. Refuse a case that has too many assignments.
2. Run `hybrid` briefly to fill the archive, which lets the enumeration prune early.
3. Enumerate the plans (enumeration.py).
4. Claim optimality only if the enumeration finished and the archive had room for every point.
"""

from collections.abc import Iterator

from workbench.algorithms.exact.base import exact, head_start
from workbench.core.errors import InputError
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.cost_time.enumeration import Tree, branch, finished, log_assignments, lower_bounds, new_tree
from workbench.models.cost_time.hybrid.pareto_search import Work
from workbench.models.cost_time.hybrid.search import HYBRID, Reporter
from workbench.models.cost_time.problem import CostTime

MOST_EXPONENT = 15  # up to 10 to this power of assignments
MOST_POINTS = 10_000
HEAD_START = 50_000
SITES_PER_SLICE = 2_000_000  # a node's work grows with the number of sites


def enumerate_front(search: Search[CostTime]) -> Steps:
    """A bound that meets the objective marks the run optimal, so none is reported until the front is complete."""
    problem = search.problem
    if (size := log_assignments(problem.data)) > MOST_EXPONENT:
        raise InputError(
            f"The case is too large for exact: its customers can be assigned in about 10^{size:.0f} ways, and exact "
            f"takes on at most 10^{MOST_EXPONENT}. Use hybrid, or a case of about 8 customers and 8 factories."
        )
    search.front = archive = problem.archive(MOST_POINTS)
    tree = new_tree(problem.data)
    yield from head_start(search, HYBRID, HEAD_START)
    if (bound := problem.deviation(lower_bounds(tree, 0))) < search.score * (1 - 1e-5) - 1e-8:
        search.prove(bound)
    left_out = archive.left_out
    for progress in Reporter(search).follow(_slices(search, tree)):
        if finished(tree) and archive.left_out == left_out:
            search.prove(search.score)
        yield progress


def _slices(search: Search[CostTime], tree: Tree) -> Iterator[Work]:
    data = search.problem.data
    while not finished(tree):
        yield Work(branch(data, tree, search.front.store, False, 1 + SITES_PER_SLICE // sum(data.supply.shape)))


EXACT = exact(enumerate_front, "Enumerates the whole front of a small case, pruning by bounds on cost and time.")
