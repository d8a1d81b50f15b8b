"""The limits on the number of sites, as kernels obey them. Forced sites are always open, so only the others count."""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel
from workbench.models.sites.infeasibility import small_cover
from workbench.models.sites.rules import SiteRules


class Count(NamedTuple):
    free: Ints  # the sites that may be open or closed, by rising fixed cost; empty if their number is not limited
    fewest: int
    most: int


def count_of(rules: SiteRules, fixed_cost: Floats) -> Count:
    free, forced = np.flatnonzero(~rules.forced & ~rules.closed & rules.counted), int(rules.forced.sum())
    return Count(free[np.argsort(fixed_cost[free], kind="stable")], rules.fewest - forced, rules.most - forced)


@inner_kernel
def opened(count: Count, states: Any, closed: Any) -> int:
    """How many of the free sites are open, which is when their entry of `states` is not `closed`."""
    number = 0
    for site in count.free:
        number += states[site] != closed
    return number


@inner_kernel
def idle_cost(count: Count, fixed_cost: Floats, states: Any, closed: Any) -> float:
    """The fixed costs of the cheapest sites that must open as well, to make up the fewest, or that pay to keep."""
    cost, number = 0.0, opened(count, states, closed)
    for site in count.free:
        if number >= (count.most if fixed_cost[site] < 0 else count.fewest):
            break
        if states[site] == closed:
            cost, number = cost + fixed_cost[site], number + 1
    return cost


class Repair(NamedTuple):
    """What `close_surplus` needs. It holds scratch arrays, so each run has its own."""

    limits: Count
    lane: Floats  # by customer and site, infinite where it cannot be used; no rows if every lane can
    capacity: Floats  # finite
    demand: float
    fallback: Flags  # sites that reach everyone and hold the demand, as few as could be found
    keys: Floats  # set by the caller: sites with lower keys close first
    choices: Ints  # how many open sites each customer can use


def new_repair(count: Count, lane: Floats, forced: Flags, capacity: Floats, demand: float) -> Repair:
    if len(count.free):
        allowed = np.isfinite(lane.T)
        fallback = small_cover(allowed, forced, count.most + int(forced.sum()), capacity, demand).sites
    else:
        allowed, fallback = np.ones((len(forced), 1), bool), forced
    lane = lane[:0] if allowed[count.free].all() and allowed[forced].all() else lane
    return Repair(count, lane, capacity, float(demand), fallback, np.zeros(len(forced)), np.zeros(len(lane), np.int64))


@inner_kernel
def close_surplus(repair: Repair, is_open: Flags) -> None:
    """Open a site for each customer that has none, and then close sites until no more than the most are open.

    A site stays if a customer has no other, or if the demand needs its capacity. If too many stay, take the fallback.
    """
    _cover(repair, is_open)
    spare = -repair.demand
    for site in range(len(is_open)):
        spare += repair.capacity[site] * is_open[site]
    surplus = opened(repair.limits, is_open, False) - repair.limits.most
    while surplus > 0:
        first, least = -1, np.inf
        for site in repair.limits.free:
            if is_open[site] and repair.keys[site] < least and repair.capacity[site] <= spare:
                first, least = site, repair.keys[site]
        if first < 0:
            for site in repair.limits.free:
                is_open[site] = repair.fallback[site]
            return
        repair.keys[first] = np.inf
        if _release(repair, first):
            is_open[first], spare, surplus = False, spare - repair.capacity[first], surplus - 1


@inner_kernel
def _cover(repair: Repair, is_open: Flags) -> None:
    lane = repair.lane
    for customer in range(len(lane)):
        cheapest = 0
        for site in range(len(is_open)):
            if is_open[site] and lane[customer, site] < np.inf:
                break
            cheapest = site if lane[customer, site] < lane[customer, cheapest] else cheapest
        else:
            is_open[cheapest] = True
    for customer in range(len(lane)):
        choices = 0
        for site in range(len(is_open)):
            choices += is_open[site] & (lane[customer, site] < np.inf)
        repair.choices[customer] = choices


@inner_kernel
def _release(repair: Repair, site: int) -> bool:
    """Take a site from its customers' choices, unless it is the last of one of them."""
    for customer in range(len(repair.lane)):
        if repair.choices[customer] == 1 and repair.lane[customer, site] < np.inf:
            return False
    for customer in range(len(repair.lane)):
        repair.choices[customer] -= repair.lane[customer, site] < np.inf
    return True
