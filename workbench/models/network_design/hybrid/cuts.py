"""A pool of Benders cuts, and the search in it for levels that may cost little.

Each cut bounds the cost of every choice of levels, so the highest of them is never too high. The search anneals a few
changes to the centre on that bound. It looks only at the cuts that have mattered so far, and checks a new best against
all.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, kernel
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.models.network_design.construction import Cover

MOST_CUTS, MOST_TERMS = 2000, 4_000_000
MOST_ACTIVE = 200
CACHE_SIZE = 2**16
UNCHANGED = -1


@bundle
class Pool(NamedTuple):
    terms: Floats  # by site, level and cut
    here: Floats  # by cut: its value at `centre`
    last_use: Ints  # by cut: the search in which it last mattered
    counts: Ints  # the cuts held, the searches made, and the active cuts
    active: Ints
    centre: Ints
    codes: Ints  # by site and level; a harmony's key is their exclusive or (Zobrist hashing)
    keys: Ints  # the cache of harmonies whose cost is known
    costs: Floats
    stream: Stream


@bundle
class Limits(NamedTuple):
    """The rules that a change is held to before any cut is looked at."""

    lowest: Ints
    highest: Ints
    capacity: Floats
    plants: int
    needs: tuple[float, float]
    fewest: int  # open sites in the second tier
    most: int


def new_pool(cover: Cover, rng: np.random.Generator) -> tuple[Pool, Limits]:
    sites = cover.sites
    size, unmet = min(MOST_CUTS, MOST_TERMS // sites.capacity.size), len(sites.places) - sites.real.stop
    pool = Pool(
        terms=np.zeros((*sites.capacity.shape, size)),
        here=np.zeros(size),
        last_use=np.zeros(size, np.int64),
        counts=np.zeros(3, np.int64),
        active=np.zeros(MOST_ACTIVE, np.int64),
        centre=sites.lowest.copy(),
        codes=rng.integers(2**62, size=sites.capacity.shape),
        keys=np.full(CACHE_SIZE, -1),
        costs=np.zeros(CACHE_SIZE),
        stream=new_stream(rng),
    )
    needs, count = (float(cover.needs[0]), float(cover.needs[1])), (cover.fewest + unmet, cover.most + unmet)
    return pool, Limits(sites.lowest, sites.highest, cover.capacity, sites.plants, needs, *count)


def add_cut(pool: Pool, cut: Floats) -> None:
    """A full pool forgets the cut that has gone unused for longest."""
    place = pool.counts[0] if pool.counts[0] < len(pool.here) else pool.last_use.argmin()
    pool.terms[:, :, place], pool.last_use[place] = cut, pool.counts[1] + 1
    pool.here[place] = cut[np.arange(len(cut)), pool.centre].sum()
    pool.counts[0] = max(pool.counts[0], place + 1)


def move_centre(pool: Pool, levels: Ints) -> None:
    pool.centre[:] = levels
    pool.here[:] = pool.terms[np.arange(len(levels)), levels].sum(axis=0)


def note_cost(pool: Pool, levels: Ints, cost: float) -> None:
    key = np.bitwise_xor.reduce(pool.codes[np.arange(len(levels)), levels])
    pool.keys[key % CACHE_SIZE], pool.costs[key % CACHE_SIZE] = key, cost


@kernel
def propose(pool: Pool, limits: Limits, radius: int, draws: int, temperature: float, cutoff: float, best: Ints) -> bool:
    """Whether levels were found, within `radius` changes of the centre, that may cost less than `cutoff`: `best`."""
    changes, trial = np.full((radius, 2), UNCHANGED), np.full((radius, 2), UNCHANGED)  # each a site and its level
    opened, free = np.zeros(len(best) + 1, np.int64), np.zeros(len(best) + 1, np.int64)  # a count, then the sites
    key, count, held = 0, 0, np.zeros(2)
    for site in range(len(best)):
        level = pool.centre[site]
        key ^= pool.codes[site, level]
        count += site >= limits.plants and level > 0
        held[int(site >= limits.plants)] += limits.capacity[site, level]
        if limits.lowest[site] < limits.highest[site]:
            free[0] += 1
            free[free[0]] = site
            opened[0] += level > 0
            opened[opened[0]] = site if level > 0 else opened[opened[0]]
    pool.counts[1], pool.counts[2] = pool.counts[1] + 1, 0
    value, found = np.inf, False
    for draw in range(draws):
        _redraw(pool, limits, changes, trial, opened, free)
        if not _allowed(pool, limits, trial, count, held):
            continue
        limit = value - temperature * (1 - draw / draws) * np.log(1 - uniform(pool.stream))
        bound = _active_bound(pool, trial, key, limit)
        if bound < cutoff:
            bound = max(bound, _whole_bound(pool, trial))
        if bound < limit:
            value, changes, trial = bound, trial, changes
        if bound < cutoff:
            cutoff, found = bound, True
            _apply(pool.centre, changes if bound < limit else trial, best)
    return found


@inline_kernel
def _redraw(pool: Pool, limits: Limits, changes: Ints, trial: Ints, opened: Ints, free: Ints) -> None:
    """The same changes, but for one to three. Open sites are drawn more often than closed ones."""
    stream, radius = pool.stream, len(changes)
    for slot in range(radius):
        trial[slot, 0], trial[slot, 1] = changes[slot, 0], changes[slot, 1]
    first = below(stream, radius)
    for step in range(min(radius, 1 + int(2.4 * uniform(stream)))):
        slot, kind = (first + step) % radius, uniform(stream)
        site = trial[slot, 0]
        if kind < 0.1:
            trial[slot, 0] = UNCHANGED
            continue
        if site == UNCHANGED or kind > 0.3:
            sites = opened if kind > 0.6 and opened[0] > 0 else free
            site = sites[1 + below(stream, sites[0])]
        level = limits.lowest[site] + below(stream, limits.highest[site] - limits.lowest[site])
        level += level >= pool.centre[site]
        closes = pool.centre[site] > 0 and uniform(stream) < 0.2 and limits.lowest[site] == 0
        for other in range(radius):
            trial[other, 0] = UNCHANGED if trial[other, 0] == site else trial[other, 0]
        trial[slot, 0], trial[slot, 1] = site, 0 if closes else level


@inline_kernel
def _allowed(pool: Pool, limits: Limits, changes: Ints, count: int, held: Floats) -> bool:
    first, second, changed = held[0], held[1], False
    for slot in range(len(changes)):
        site, level = changes[slot, 0], changes[slot, 1]
        if site != UNCHANGED:
            added, changed = limits.capacity[site, level] - limits.capacity[site, pool.centre[site]], True
            if site < limits.plants:
                first += added
            else:
                second += added
                count += min(level, 1) - min(pool.centre[site], 1)
    return changed and first >= limits.needs[0] and second >= limits.needs[1] and limits.fewest <= count <= limits.most


@inline_kernel
def _value(pool: Pool, changes: Ints, cut: int) -> float:
    value = pool.here[cut]
    for slot in range(len(changes)):
        site = changes[slot, 0]
        if site != UNCHANGED:
            value += pool.terms[site, changes[slot, 1], cut] - pool.terms[site, pool.centre[site], cut]
    return value


@inline_kernel
def _active_bound(pool: Pool, changes: Ints, key: int, limit: float) -> float:
    """It stops at the first cut that reaches `limit`, and moves that one forward."""
    for slot in range(len(changes)):
        site = changes[slot, 0]
        if site != UNCHANGED:
            key ^= pool.codes[site, changes[slot, 1]] ^ pool.codes[site, pool.centre[site]]
    bound = pool.costs[key % CACHE_SIZE] if pool.keys[key % CACHE_SIZE] == key else -np.inf
    for place in range(pool.counts[2]):
        bound = max(bound, _value(pool, changes, pool.active[place]))
        if bound >= limit:
            pool.active[place // 2], pool.active[place] = pool.active[place], pool.active[place // 2]
            break
    return bound


@inner_kernel
def _whole_bound(pool: Pool, changes: Ints) -> float:
    """The highest cut of all, which becomes active."""
    bound, highest = -np.inf, 0
    for cut in range(pool.counts[0]):
        value = _value(pool, changes, cut)
        if value > bound:
            bound, highest = value, cut
    pool.last_use[highest] = pool.counts[1]
    for place in range(pool.counts[2]):
        if pool.active[place] == highest:
            return bound
    pool.counts[2] = min(pool.counts[2] + 1, MOST_ACTIVE)
    pool.active[pool.counts[2] - 1] = highest
    return bound


@inner_kernel
def _apply(centre: Ints, changes: Ints, levels: Ints) -> None:
    for site in range(len(centre)):
        levels[site] = centre[site]
    for slot in range(len(changes)):
        if changes[slot, 0] != UNCHANGED:
            levels[changes[slot, 0]] = changes[slot, 1]
