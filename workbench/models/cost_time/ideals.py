"""Find the ideal point: the least cost and the least time of a case, each minimised alone.

1. Construct a cheap plan and a quick one.
2. If the case is small, prove both optima by branch and bound.
3. Otherwise improve both by harmony search.

The seed and the effort are fixed, so that all runs on a case measure from the same point.
"""

from collections.abc import Generator, Iterator

import numpy as np

from workbench.algorithms.pareto import Archive
from workbench.core.arrays import Floats
from workbench.models.cost_time.enumeration import branch, finished, log_assignments, new_tree
from workbench.models.cost_time.hybrid.pareto_search import CHEAPEST, QUICKEST, ParetoSearch, Rates, Work
from workbench.models.cost_time.state import Data, new_state, recount

SEED = 0
SLICES = 80
HARMONIES_PER_SITE = 40
RATES = Rates(hmcr=0.5, par=0.5, bandwidth=0.5)
POINTS = 30
ENUMERATED_EXPONENT = 7  # up to 10 to this power of assignments
ENUMERATED_SITES = 30_000_000  # nodes times sites, as a node's work grows with their number


def find_ends(data: Data) -> Generator[None, None, Floats]:
    """The two ends of the front: the cost and time of the cheapest plan, and those of the quickest.

    It yields after each slice of work.
    """
    state = new_state(data)
    archive = Archive(POINTS, width=len(state.solution), goal=np.array([[1.0, 1.0], [0.5, 0.5]]))
    pareto = ParetoSearch(data, archive, np.random.default_rng(SEED), lambda wanted: wanted)
    steps = yield from _counted(_construct(pareto))
    if not _enumerate(data, archive):
        for _ in range(HARMONIES_PER_SITE * sum(data.supply.shape)):
            if steps >= SLICES * pareto.slice:
                break
            steps += yield from _counted(_improvise_at_both_ends(pareto))
    ends = []
    for row in (0, len(archive.points) - 1):
        state.solution[:] = archive.solutions(row)
        ends.append(recount(data, state))
    return np.array(ends)


def _counted(slices: Iterator[Work]) -> Generator[None, None, int]:
    steps = 0
    for work in slices:
        steps += work.evaluations
        yield
    return steps


def _construct(pareto: ParetoSearch) -> Iterator[Work]:
    yield from pareto.adopt(pareto.everything_open(), "first plan")
    yield from pareto.construct(CHEAPEST)
    yield from pareto.construct(QUICKEST)


def _enumerate(data: Data, archive: Archive) -> bool:
    """Whether the case is small enough for both ends to be proved."""
    if log_assignments(data) > ENUMERATED_EXPONENT:
        return False
    tree = new_tree(data)
    branch(data, tree, archive.store, True, ENUMERATED_SITES // sum(data.supply.shape))
    return finished(tree)


def _improvise_at_both_ends(pareto: ParetoSearch) -> Iterator[Work]:
    memory = pareto.memory(POINTS)[1]
    yield from pareto.improvise(pareto.near(0), CHEAPEST, memory, RATES)
    yield from pareto.improvise(len(pareto.archive.points) - 1, QUICKEST, memory, RATES)
