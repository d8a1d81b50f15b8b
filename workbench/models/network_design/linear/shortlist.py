"""The graph of a case with too many lanes: it has the few cheapest into each place, and those that are asked for."""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.run.work import Work
from workbench.models.network_design.arrays import Lanes
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.network import NetworkData

BREADTH, LEAST_BREADTH = 12, 4  # lanes from open sites into each place
MOST_ARCS = 1_000_000  # many products and periods lessen the breadth, to stay near this
OTHERS = 4  # so many times fewer lanes come from closed sites, and from the plants that make each product
BLOCK = 500  # places that are ranked at a time


def lane_costs(problem: NetworkData, lanes: Lanes) -> Floats:
    """The least cost of a unit of size, by source and target. Infinite where there is no lane in reach.

    A transshipment case lends its own matrix of deliveries.
    """
    if problem.is_transshipment and lanes.targets == "customers":
        return problem.outbound[: len(problem.rules.sites)]
    costs = lanes.costs(problem.goods.size)
    if lanes.targets == "customers" and problem.rules.limited:
        np.putmask(costs, ~problem.rules.reach_of(lanes.distances), np.inf)
    return costs


def shortlisted(
    problem: NetworkData,
    levels: Ints,
    pairs: tuple[Ints, Ints] | None = None,
    prices: Floats | None = None,
    breadth: int = BREADTH,
) -> Work[Arcs]:
    """The graph for levels like these, with at most `breadth` lanes from open sites into each customer.

    It also has the lanes of the `pairs` of a site and a customer. A unit has the `prices` at the sites.
    """
    affordable = MOST_ARCS // max(1, int(np.count_nonzero(problem.goods.demand)) * len(problem.deliveries))
    most, shortlist = int(np.clip(affordable, LEAST_BREADTH, BREADTH)), []
    for lanes in problem.lanes:
        costs, own, delivers = lane_costs(problem, lanes), problem.sites.of(lanes.sources), lanes.targets == "customers"
        yield
        count = min(most, breadth) if delivers else most
        listed = nearest(problem, lanes, costs, levels, count, np.zeros(len(levels)) if prices is None else prices)
        if delivers and pairs is not None:
            served = (own.start <= pairs[0]) & (pairs[0] < own.stop)
            listed[pairs[0][served] - own.start, pairs[1][served]] = True
        shortlist.append(lanes.between(*np.divmod(np.flatnonzero(listed & (costs < np.inf)), costs.shape[1])))
        yield
    return Arcs(problem, shortlist)


def nearest(problem: NetworkData, lanes: Lanes, costs: Floats, levels: Ints, breadth: int, prices: Floats) -> Flags:
    """The cheapest lanes into each place, where a unit has these `prices` at the sites."""
    listed, own = np.zeros(costs.shape, bool), problem.sites.of(lanes.sources)
    for sources, count in _groups(problem, lanes, levels, breadth):
        listed.flat[cheapest(costs, sources, count, prices[own])] = True
    return listed


def _groups(problem: NetworkData, lanes: Lanes, levels: Ints, breadth: int) -> Iterator[tuple[Flags, int]]:
    """Sets of sources, each with the number of lanes that it gets into each place."""
    own, few = problem.sites.of(lanes.sources), breadth // OTHERS
    opened = levels[own] > 0
    closed = ~opened & (problem.sites.highest[own] > 0)
    yield from ((opened, breadth), (closed, few))
    if lanes.sources == "plants":
        for makers in np.unique(np.isfinite(problem.goods.production_cost).T, axis=0):
            yield from ((makers & opened, max(1, few)), (makers & closed, 1))


def cheapest(costs: Floats, sources: Flags, count: int, prices: Floats | None = None) -> Ints:
    """As positions in the flattened matrix."""
    rows, width, found = np.flatnonzero(sources), costs.shape[1], [np.zeros(0, np.int64)]
    for first in range(0, width if len(rows) and count else 0, BLOCK):
        block = costs[rows, first : first + BLOCK].T.copy()
        block += 0.0 if prices is None else prices[rows]
        ranked = np.argpartition(block, min(count, len(rows)) - 1, axis=1)[:, :count]
        found.append((rows[ranked] * width + first + np.arange(len(block))[:, None]).ravel())
    return np.concatenate(found)
