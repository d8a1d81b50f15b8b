"""The cheapest and the quickest plan of a case, sought with a fixed seed and effort so that all runs share them."""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Floats
from workbench.models.cost_time.archive import Archive, Box
from workbench.models.cost_time.exact.enumeration import branch, finished, magnitude, new_tree
from workbench.models.cost_time.hybrid.improvisation import Rates
from workbench.models.cost_time.hybrid.pareto_search import CHEAPEST, QUICKEST, ParetoSearch, Work
from workbench.models.cost_time.state import Data, new_state, tally

SEED = 0
SLICES = 80
HARMONIES_PER_SITE = 40
RATES = Rates(hmcr=0.5, par=0.5, bandwidth=0.5)
POINTS = 30
ENUMERATED_MAGNITUDE = 7
ENUMERATED_SITES = 30_000_000  # nodes times sites, as a node's work grows with their number
MARGIN = 0.1


def find_ends(data: Data) -> Floats:
    """The cost and time of the cheapest plan, and of the quickest. On a small case, enumeration settles both."""
    state = new_state(data)
    archive = Archive(len(state.solution), POINTS, (1.0, 1.0), 0.5, Box((0.0, 0.0), (1.0, 1.0)))
    pareto = ParetoSearch(data, archive, np.random.default_rng(SEED), lambda wanted: wanted)
    steps = sum(work.evaluations for work in _construct(pareto))
    if not _enumerate(data, archive):
        for _ in range(HARMONIES_PER_SITE * sum(data.supply.shape)):
            steps += sum(work.evaluations for work in _play_at_both_ends(pareto))
            if steps >= SLICES * pareto.slice:
                break
    ends = []
    for row in (0, len(archive.points) - 1):
        state.solution[:] = archive.solutions(row)
        ends.append(tally(data, state))
    return np.array(ends)


def _construct(pareto: ParetoSearch) -> Iterator[Work]:
    yield from pareto.adopt(pareto.everything_open(), "first plan")
    yield from pareto.construct(CHEAPEST)
    yield from pareto.construct(QUICKEST)


def _enumerate(data: Data, archive: Archive) -> bool:
    """Whether the case is small enough for both ends to be proved."""
    if magnitude(data) > ENUMERATED_MAGNITUDE:
        return False
    tree = new_tree(data)
    branch(data, tree, archive.store, True, ENUMERATED_SITES // sum(data.supply.shape))
    return finished(tree)


def _play_at_both_ends(pareto: ParetoSearch) -> Iterator[Work]:
    memory = pareto.memory(POINTS)[1]
    yield from pareto.play(pareto.near(0), CHEAPEST, memory, RATES)
    yield from pareto.play(len(pareto.archive.points) - 1, QUICKEST, memory, RATES)


def box_round(ends: Floats) -> Box:
    """From the least cost and time to a tenth of the front's span beyond its ends."""
    least, most = ends.min(axis=0), ends.max(axis=0)
    span = np.where(most > least, most - least, np.where(most > 0, most, 1.0))
    (cost, time), (far_cost, far_time) = least.tolist(), (most + MARGIN * span).tolist()
    return Box((cost, time), (far_cost, far_time))
