"""Choose levels so that each tier can hold the total demand."""

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.models.network_design.scaling import Net
from workbench.models.network_design.sites import Sites, at

STEPS_PER_SITE = 64
MOST_STEPS = 8192


def cover_demand(net: Net, sites: Sites, levels: Ints) -> None:
    """Raise levels in place until each tier can hold the total demand, cheapest useful capacity first."""
    for tier in sites.tiers:
        capacity, fixed_cost, chosen = net.capacity[tier], net.fixed_cost[tier], levels[tier]
        while (short := net.total - at(capacity, chosen).sum()) > 0:
            useful = np.minimum(capacity - at(capacity, chosen)[:, None], short)
            extra = fixed_cost - at(fixed_cost, chosen)[:, None]
            price = np.where(sites.allowed[tier] & (useful > 0), extra / np.maximum(useful, 1), np.inf)
            site, level = np.unravel_index(price.argmin(), price.shape)
            if np.isinf(price[site, level]):
                break
            chosen[site] = level


def cheapest_cover(capacity: Ints, costs: Floats, total: int) -> Ints:
    """A level for each site, at the least cost that holds `total`: a multiple-choice knapsack.

    Capacities count in steps and are rounded down. Where that leaves too little, the most that can be had will do.
    """
    finest = total // min(MOST_STEPS, STEPS_PER_SITE * len(capacity)) + 1
    step = max(int(np.gcd.reduce(capacity.ravel())), finest)
    whole = -(-total // step)
    sizes = np.where(capacity < total, capacity // step, whole) * np.isfinite(costs)
    needed = min(whole, sizes.max(axis=1).sum())
    least = np.r_[0.0, np.full(needed, np.inf)]  # by steps to be held
    choices = np.zeros((len(capacity), needed + 1), np.int16)
    for site, choice in enumerate(choices):
        before, least = np.concatenate([np.full(sizes[site].max(), least[0]), least]), np.full(needed + 1, np.inf)
        for level in np.flatnonzero(np.isfinite(costs[site])):
            cost = before[len(before) - sizes[site, level] - needed - 1 :][: needed + 1] + costs[site, level]
            np.putmask(choice, cost < least, level)
            np.minimum(least, cost, out=least)
    levels = np.zeros(len(capacity), np.int64)
    for site in reversed(range(len(capacity))):
        levels[site] = choices[site, needed]
        needed = max(0, needed - sizes[site, levels[site]])
    return levels
