"""Improvise a set of open sites from the harmony memory (Geem et al. 2001).

1. Memory consideration: copy one region from a random harmony, and the other sites from a good one.
   With probability 1 − `hmcr`, a site is drawn at random instead.
2. Pitch adjustment: with probability `par`, open, close or swap a site, up to three times.
3. Repair: open sites until they hold the demand, and open or close some until their number is allowed.
4. Draw again if the set has been seen before, or if its Lagrangian bound is too high.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inner_kernel, lean_kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.models.inventory_location.costs import Costs
from workbench.models.sites.counting import Repair, close_surplus, opened

MOVES = ("recall", "open", "close", "swap")
RECALL, OPEN, CLOSE, SWAP = range(4)
DRAWS = 60


@bundle
class Guide(NamedTuple):
    """What is known of the sites."""

    neighbours: Ints  # for each site, all sites from itself to the farthest
    open_rate: Floats  # the probability that a site drawn at random is open
    site_bounds: Floats  # their sum over a set, plus a constant, is a lower bound on its cost
    keys: Ints  # random numbers; their XOR over a set is its hash (Zobrist hashing)
    seen: Ints  # the hashes of the sets already tried


def neighbours(costs: Costs) -> Ints:
    """Rank the sites by nearness to each site, without coordinates: by their lane costs to its closest customers."""
    unit = costs.lane / np.where(costs.demand > 0, costs.demand, 1.0)[:, None]
    unit[costs.demand == 0] = np.inf
    unit = np.minimum(unit, 2 * unit.max(where=np.isfinite(unit), initial=0.0))
    count = min(4, len(unit))
    distance = unit[np.argpartition(unit, count - 1, axis=0)[:count]].sum(axis=0)
    np.fill_diagonal(distance, -1.0)
    return np.argsort(distance, axis=1, kind="stable")


@lean_kernel
def improvise(
    costs: Costs,
    guide: Guide,
    repair: Repair | None,
    memory: Flags,
    rates: tuple[float, float, float],
    cutoff: float,
    stream: Stream,
    is_open: Flags,
) -> tuple[int, int]:
    """Fill `is_open` with an unseen set whose site bounds sum to less than `cutoff`. The memory is sorted, best first.

    Return the row that it came from, or -1 if all draws failed, and the last move made on it.
    `repair` is None if the number of sites is not limited, which spares such a case the compiling of `obey_count`.
    """
    hmcr, par, bandwidth = rates
    demand = 0.0
    for amount in costs.demand:
        demand += amount
    for _ in range(DRAWS):
        row = min(below(stream, len(memory)), below(stream, len(memory)))
        _recall(guide, memory, row, hmcr, stream, is_open)
        move = RECALL
        for _ in range(3):
            if uniform(stream) >= par:
                break
            move = _adjust(guide, bandwidth, stream, is_open)
        _repair(costs, guide, demand, stream, is_open)
        if repair is not None:
            obey_count(repair, guide.site_bounds, stream, is_open)
        bound, hashed = 0.0, 0
        for site in range(len(is_open)):
            if is_open[site]:
                bound, hashed = bound + guide.site_bounds[site], hashed ^ guide.keys[site]
        if bound < cutoff and guide.seen[hashed % len(guide.seen)] != hashed:
            guide.seen[hashed % len(guide.seen)] = hashed
            return row, move
    return -1, RECALL


@inner_kernel
def _recall(guide: Guide, memory: Flags, row: int, hmcr: float, stream: Stream, is_open: Flags) -> None:
    """Recall one region from a random row and the rest from `row`, since neighbouring sites depend on each other."""
    other, region = below(stream, len(memory)), below(stream, len(is_open) // 2 + 1)
    for rank, site in enumerate(guide.neighbours[below(stream, len(is_open))]):
        if uniform(stream) < hmcr:
            is_open[site] = memory[other if rank < region else row, site]
        else:
            is_open[site] = uniform(stream) < guide.open_rate[site]


@inner_kernel
def _adjust(guide: Guide, bandwidth: float, stream: Stream, is_open: Flags) -> int:
    """Open a site, close one, or swap one for a neighbour within the bandwidth."""
    count, kind = len(is_open), uniform(stream)
    site = below(stream, count)
    for _ in range(4 * count):
        if is_open[site] == (kind >= 0.2):
            break
        site = below(stream, count)
    is_open[site] = not is_open[site]
    if is_open[site]:
        return OPEN
    if kind >= 0.4:
        for rank in range(1 + below(stream, int(np.ceil(bandwidth * count))), count):
            if not is_open[guide.neighbours[site, rank]]:
                is_open[guide.neighbours[site, rank]] = True
                return SWAP
    return CLOSE


@inner_kernel
def _repair(costs: Costs, guide: Guide, demand: float, stream: Stream, is_open: Flags) -> None:
    """Obey forced sites, open more until the demand is held, and perhaps close one that is not needed."""
    spare = -demand
    for site in range(len(is_open)):
        is_open[site] = (is_open[site] or costs.forced[site]) and costs.usable[site]
        spare += costs.capacity[site] * is_open[site]
    while spare < 0:
        best, least = -1, np.inf
        for site in range(len(is_open)):
            if costs.usable[site] and not is_open[site]:
                cost = guide.site_bounds[site] / min(costs.capacity[site], -spare) * (1 + uniform(stream))
                if cost < least:
                    best, least = site, cost
        if best < 0:
            return
        is_open[best], spare = True, spare + costs.capacity[best]
    if uniform(stream) < 0.5:
        best, most = -1, 0.0
        for site in range(len(is_open)):
            if is_open[site] and not costs.forced[site] and costs.capacity[site] < spare:
                gain = guide.site_bounds[site] * (1 + uniform(stream))
                if gain > most:
                    best, most = site, gain
        if best >= 0:
            is_open[best] = False


@lean_kernel
def obey_count(repair: Repair, site_bounds: Floats, stream: Stream, is_open: Flags) -> None:
    """Open sites up to the fewest, or close them down to the most. Sites with low bounds are likelier to be open."""
    count, spread = repair.limits, 0.0
    for site in count.free:
        spread += abs(site_bounds[site]) / len(count.free)
    spread = (spread or 1.0) * 4 * uniform(stream) ** 2
    for site in count.free:
        repair.keys[site] = spread * uniform(stream) - site_bounds[site]
    for _ in range(count.fewest - opened(count, is_open, False)):
        best = -1
        for site in count.free:
            if not is_open[site] and (best < 0 or repair.keys[site] > repair.keys[best]):
                best = site
        is_open[best] = True
    close_surplus(repair, is_open)
