"""The candidate list of the annealing, as in granular search (Toth and Vigo 2003). An arc is a customer and a site.

1. Work out each arc's reduced cost.
2. Set the temperature from the smallest regrets: what the customers who are easiest to move would lose by moving.
3. Keep the arcs whose reduced cost is within a few temperatures.
4. Add the cheapest few arcs into each site and out of it.
"""

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.models.inventory_location.costs import Costs
from workbench.models.inventory_location.hybrid.chains import Arcs
from workbench.models.inventory_location.hybrid.state import LOAD, PRICE, VARIANCE, State

TEMPERATURE = 0.5  # the temperature, as a share of what the cheapest moves cost
REACH = 5.0  # the highest reduced cost of an arc, in temperatures
MOST_ARCS = 8  # for one customer, within that reach
FEWEST_ARCS = 7  # into each site, and out of it


def choose_arcs(costs: Costs, state: State, sites: Ints, scale: float, least: float) -> tuple[Arcs, float]:
    """The arcs between `sites` and their present customers, and the starting temperature.

    `scale` multiplies the temperature, and so admits more arcs. `least` replaces a smaller mean regret.
    """
    column = np.full(len(state.table), -1)
    column[sites] = np.arange(len(sites))
    customers = np.flatnonzero(column[state.site] >= 0)
    reduced = _reduced_costs(costs, state.table, customers, sites)
    ranked = np.sort(reduced, axis=1)
    regrets = np.sort(ranked[:, min(1, len(sites) - 1)])[: min(3 * len(sites), 1 + len(customers) * 2 // 3)]
    regrets = regrets[np.isfinite(regrets)]
    temperature = float(TEMPERATURE * scale * max(regrets.sum() / max(1, len(regrets)), least))
    near = reduced <= np.minimum(REACH * temperature, ranked[:, min(MOST_ARCS, len(sites)) - 1, None])
    if len(customers):
        near |= _arcs_in_and_out(reduced, min(round(FEWEST_ARCS * max(scale, 1.0)), len(customers)))
    near[np.arange(len(customers)), column[state.site[customers]]] = True
    near[near.sum(axis=1) < 2] = False
    rows, columns = np.nonzero(near)
    by_site, candidates = np.nonzero(near.T)
    first = np.searchsorted(customers[rows], np.arange(len(costs.demand) + 1))
    first_candidate = np.searchsorted(sites[by_site], np.arange(len(column) + 1))
    arc_costs = np.zeros(costs.lane.shape)
    arc_costs[customers[rows], sites[columns]] = reduced[rows, columns]
    arcs = Arcs(customers[rows], sites[columns], first, customers[candidates], first_candidate, sites, arc_costs)
    return arcs, temperature


def _reduced_costs(costs: Costs, table: Floats, customers: Ints, sites: Ints) -> Floats:
    """Each arc's cost above the customer's cheapest arc, counting the lane, the capacity price and added stock."""
    load = table[sites, LOAD] + (costs.demand.mean() or 1.0)
    variance = table[sites, VARIANCE] + (costs.variance.mean() or 1.0)
    reduced = costs.lane[customers[:, None], sites]
    reduced += costs.demand[customers, None] * (table[sites, PRICE] + costs.cycle[sites] / (2 * np.sqrt(load)))
    reduced += costs.variance[customers, None] * (costs.safety[sites] / (2 * np.sqrt(variance)))
    return reduced - reduced.min(axis=1, keepdims=True)


def _arcs_in_and_out(reduced: Floats, count: int) -> Flags:
    """The cheapest few arcs into each site and out of it, at any cost. Without them a remote site cannot fill."""
    rows, best = np.arange(len(reduced)), reduced.argmin(axis=1)
    inward = reduced.copy()
    inward[rows, best] = np.inf
    arcs = np.zeros(reduced.shape, bool)
    np.put_along_axis(arcs, np.argpartition(inward, count - 1, axis=0)[:count], True, axis=0)
    second = inward.argmin(axis=1)
    order = np.lexsort((inward[rows, second], best))
    leaving = order[rows - np.searchsorted(best[order], best[order]) < count]
    arcs[leaving, second[leaving]] = True
    arcs[rows, best] = True
    return arcs & np.isfinite(reduced)
