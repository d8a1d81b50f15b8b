"""Choose the few moves that are worth trying, and a temperature to suit them."""

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.models.inventory_location.costs import Costs
from workbench.models.inventory_location.hybrid.chains import Arcs
from workbench.models.inventory_location.hybrid.state import LOAD, PRICE, VARIANCE, State

HEAT = 0.5  # the temperature, as a share of what the cheapest moves cost
REACH = 5.0  # of an arc's reduced cost, in temperatures
MOST_ARCS = 8  # of one customer within that reach
WAYS = 7  # into a site and out of it, at least


def choose_arcs(costs: Costs, state: State, sites: Ints, heat: float, least: float) -> tuple[Arcs, float]:
    """Arcs among `sites` for their present customers. More `heat` gives more arcs; `least` stands in for free moves."""
    column = np.full(len(state.books), -1)
    column[sites] = np.arange(len(sites))
    customers = np.flatnonzero(column[state.site] >= 0)
    reduced = _reduced_costs(costs, state.books, customers, sites)
    ranked = np.sort(reduced, axis=1)
    regrets = np.sort(ranked[:, min(1, len(sites) - 1)])[: min(3 * len(sites), 1 + len(customers) * 2 // 3)]
    regrets = regrets[np.isfinite(regrets)]
    temperature = float(HEAT * heat * max(regrets.sum() / max(1, len(regrets)), least))
    near = reduced <= np.minimum(REACH * temperature, ranked[:, min(MOST_ARCS, len(sites)) - 1, None])
    if len(customers):
        near |= _ways_in_and_out(reduced, min(round(WAYS * max(heat, 1.0)), len(customers)))
    near[np.arange(len(customers)), column[state.site[customers]]] = True
    near[near.sum(axis=1) < 2] = False
    rows, columns = np.nonzero(near)
    by_site, visitors = np.nonzero(near.T)
    first = np.searchsorted(customers[rows], np.arange(len(costs.demand) + 1))
    first_visitor = np.searchsorted(sites[by_site], np.arange(len(column) + 1))
    table = np.zeros(costs.lane.shape)
    table[customers[rows], sites[columns]] = reduced[rows, columns]
    return Arcs(customers[rows], sites[columns], first, customers[visitors], first_visitor, sites, table), temperature


def _reduced_costs(costs: Costs, books: Floats, customers: Ints, sites: Ints) -> Floats:
    """A lane's cost, with the price of capacity and the stock that it adds, above that of the customer's best."""
    load = books[sites, LOAD] + (costs.demand.mean() or 1.0)
    variance = books[sites, VARIANCE] + (costs.variance.mean() or 1.0)
    reduced = costs.lane[customers[:, None], sites]
    reduced += costs.demand[customers, None] * (books[sites, PRICE] + costs.cycle[sites] / (2 * np.sqrt(load)))
    reduced += costs.variance[customers, None] * (costs.safety[sites] / (2 * np.sqrt(variance)))
    return reduced - reduced.min(axis=1, keepdims=True)


def _ways_in_and_out(reduced: Floats, count: int) -> Flags:
    """The cheapest few moves into each site and out of it, however dear: a remote site cannot be filled without."""
    rows, best = np.arange(len(reduced)), reduced.argmin(axis=1)
    inward = reduced.copy()
    inward[rows, best] = np.inf
    ways = np.zeros(reduced.shape, bool)
    np.put_along_axis(ways, np.argpartition(inward, count - 1, axis=0)[:count], True, axis=0)
    second = inward.argmin(axis=1)
    order = np.lexsort((inward[rows, second], best))
    leaving = order[rows - np.searchsorted(best[order], best[order]) < count]
    ways[leaving, second[leaving]] = True
    ways[rows, best] = True
    return ways & np.isfinite(reduced)
