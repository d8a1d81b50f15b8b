"""Plans for a case with next to no spare capacity, where moving a few customers almost never keeps a plan feasible."""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import Costs
from workbench.models.inventory_location.hybrid.allocation import Allocator, Harmony
from workbench.models.inventory_location.problem import InventoryLocation
from workbench.models.sites.packing import MOST_SITES, packings

FULL = 0.02  # spare capacity per site, in mean demands
FIRST_STEPS, GROWTH = 300, 3  # of the first attempt, and from each attempt to the next
SLICE = 50  # steps between two yields
MOST_CUSTOMERS = 2000


def is_full(costs: Costs) -> bool:
    spare = costs.capacity[costs.usable].sum() - costs.demand.sum()
    return bool(costs.usable.sum() > 1 and spare < FULL * costs.demand.mean() * costs.usable.sum())


def pack(search: Search[InventoryLocation], allocator: Allocator) -> Iterator[None]:
    """Fill the sites exactly, each with its cheapest customers first. Each attempt is longer, and in another order.

    A step is one evaluation. It ends when an attempt has seen every packing, or a plan is known and there is room.
    """
    costs = search.problem.costs
    is_open = allocator.counted(costs.usable, -costs.capacity)
    sites = np.flatnonzero(is_open)
    if len(sites) > MOST_SITES or len(costs.demand) > MOST_CUSTOMERS:
        return
    lanes = costs.lane[:, sites]
    known = np.isfinite(lanes)
    extra = np.where(known, lanes, 0.0) - lanes.min(axis=1, keepdims=True)
    best = Harmony(is_open, np.zeros(len(lanes), np.int64), np.zeros(len(is_open)), 0.0, 0.0)
    for attempt in count():
        noise = search.rng.lognormal(0, 0.2 * attempt, lanes.shape)
        steps = packings(costs.demand, costs.capacity[sites], np.where(known, -extra * noise, -np.inf))
        for _ in range(FIRST_STEPS * GROWTH**attempt // SLICE):
            found = list(islice(steps, allowed := search.allowance(SLICE)))
            search.spend(len(found))
            before = search.score
            for chosen in (chosen for chosen in found if chosen is not None):
                allocator.consider(best, sites[chosen])
            if search.score < before:
                search.inbox.append(best.sites)
            yield
            if len(found) < allowed or (search.best is not None and not is_full(costs)):
                return
