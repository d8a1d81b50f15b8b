"""The lanes that the linear program of a huge case gets: the few cheapest into each place."""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.run.work import Work
from workbench.models.network_design.data.lanes import Lanes
from workbench.models.network_design.data.network import NetworkData
from workbench.models.network_design.linear.graph import Arcs

BREADTH, LEAST_BREADTH = 12, 4  # lanes from open sites into each place
MOST_ARCS = 1_000_000  # many products and periods lessen the breadth, to stay near this
OTHERS = 4  # so many times fewer lanes come from closed sites, and from the plants that make each product
BLOCK = 500  # places that are ranked at a time


def breadths(problem: NetworkData) -> Iterator[int]:
    """The usual breadth, and then wider ones as long as they add lanes and are affordable."""
    affordable = MOST_ARCS // max(1, int(np.count_nonzero(problem.goods.demand)) * len(problem.deliveries))
    yield (breadth := int(np.clip(affordable, LEAST_BREADTH, BREADTH)))
    while breadth < len(problem.sites.places) and (breadth := 3 * breadth) <= 2 * affordable:
        yield breadth


def shortlisted(problem: NetworkData, levels: Ints, breadth: int = 0, sources: Ints | None = None) -> Work[Arcs]:
    """The graph for levels like these. It also has the lanes from each customer's site in `sources`."""
    breadth, shortlist = breadth or next(breadths(problem)), []
    for lanes in problem.lanes:
        costs, own = lanes.costs(), problem.sites.of(lanes.sources)
        if lanes.targets == "customers" and problem.rules.limited:
            np.putmask(costs, ~problem.rules.reach_of(lanes.distances), np.inf)
        yield
        pairs = [cheapest(costs, *group) for group in _groups(problem, lanes, levels, breadth)]
        if lanes.targets == "customers" and sources is not None:
            served = np.flatnonzero((own.start <= sources) & (sources < own.stop))
            pairs.append((sources[served] - own.start) * costs.shape[1] + served)
        kept = np.unique(np.concatenate(pairs))
        shortlist.append(lanes.between(*np.divmod(kept[np.isfinite(costs.ravel()[kept])], costs.shape[1])))
        yield
    return Arcs(problem, shortlist)


def _groups(problem: NetworkData, lanes: Lanes, levels: Ints, breadth: int) -> Iterator[tuple[Flags, int]]:
    """Sets of sources, each with the number of lanes that it gets into each place."""
    own, few = problem.sites.of(lanes.sources), breadth // OTHERS
    opened = levels[own] > 0
    closed = ~opened & (problem.sites.highest[own] > 0)
    yield from ((opened, breadth), (closed, few))
    if lanes.sources == "plants":
        for makers in np.unique(np.isfinite(problem.goods.production_cost).T, axis=0):
            yield from ((makers & opened, few), (makers & closed, 1))


def cheapest(costs: Floats, sources: Flags, count: int) -> Ints:
    """As positions in the flattened matrix."""
    rows, width, found = np.flatnonzero(sources), costs.shape[1], [np.zeros(0, np.int64)]
    for first in range(0, width if len(rows) else 0, BLOCK):
        block = costs[rows, first : first + BLOCK].T.copy()
        ranked = np.argpartition(block, min(count, len(rows)) - 1, axis=1)[:, :count]
        found.append((rows[ranked] * width + first + np.arange(len(block))[:, None]).ravel())
    return np.concatenate(found)
