"""The search inside `hybrid`: annealing over levels, where three ever dearer tests can reject a move.

The cost that a move must beat is drawn first. The move then faces the bound from the present prices, the record of
harmonies already tried, and last a re-solve that stops as soon as its own bound is too high.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels import inline_kernel, inner_kernel, kernel
from workbench.core.random import Stream, below, new_stream, uniform
from workbench.models.network_design.hybrid.changes import Offers, bound_changes, change_levels, new_offers
from workbench.models.network_design.hybrid.flow import ZERO, Flow, copy_flow, copy_items, new_flow, tidy
from workbench.models.network_design.hybrid.moves import (
    LONGEST,
    Menu,
    added_capacity,
    draw_changes,
    new_menu,
    rank_options,
)
from workbench.models.network_design.hybrid.shortest_paths import Paths, new_paths, settle
from workbench.models.network_design.scaling import Net
from workbench.models.network_design.sites import Sites

OPERATORS = ("open", "close", "level", "swap", "chain")
OPEN, CLOSE, LEVEL, SWAP, CHAIN = range(5)
# A shape of move: the fewest and the most plants that it changes, the same for warehouses, and its share of the work.
SHAPES = np.array(
    [
        (1, 1, 0, 0, 1),
        (2, 2, 0, 0, 3),
        (3, 3, 0, 0, 1),
        (4, LONGEST, 0, 0, 1),
        (0, 0, 1, 1, 2),
        (0, 0, 2, 2, 6),
        (0, 0, 3, 3, 2),
        (0, 0, 4, LONGEST, 2),
        (1, 2, 1, 2, 1),
    ]
)
DRAWS = 30  # moves that one step may draw in search of one worth a solve
LOCAL = 0.5  # the share of moves that keep to one neighbourhood
STEP_WORK = 2000
RECORD_SIZE = 2**18
NO_LIMIT = 2**62


class Walk(NamedTuple):
    stream: Stream
    shapes: Ints
    spent: Floats  # by shape: work done, over its share
    move: Ints  # options of the menu
    levels: Ints  # the harmony being tried
    codes: Ints  # by site and level; a harmony's key is their exclusive or
    keys: Ints  # the record of harmonies tried: a newer one takes the place of an older
    floors: Floats  # the least that each of them can cost
    best: Ints  # the best levels since the last jump
    best_cost: Floats
    tally: Ints  # by operator: tries and successes


class State(NamedTuple):
    """Between steps, `trial` equals `flow`."""

    flow: Flow
    trial: Flow
    paths: Paths
    offers: Offers
    menu: Menu
    walk: Walk


def new_state(net: Net, sites: Sites, rng: np.random.Generator) -> State:
    """Every site at its largest level. The first jump must be to those levels."""
    flow = new_flow(net, sites.largest)
    free = [(sites.lowest < sites.highest)[tier].sum() for tier in sites.tiers]
    shapes = SHAPES[(SHAPES[:, 0] <= free[0]) & (SHAPES[:, 2] <= free[1])]
    walk = Walk(
        new_stream(rng),
        shapes,
        spent=np.zeros(len(shapes)),
        move=np.zeros(LONGEST, np.int64),
        levels=sites.largest,
        codes=rng.integers(2**62, size=net.capacity.shape),
        keys=np.full(RECORD_SIZE, -1),
        floors=np.zeros(RECORD_SIZE),
        best=sites.largest,
        best_cost=np.full(1, np.inf),
        tally=np.zeros((len(OPERATORS), 2), np.int64),
    )
    return State(flow, new_flow(net, flow.levels), new_paths(flow), new_offers(net), new_menu(net, sites.allowed), walk)


@kernel
def anneal(net: Net, state: State, steps: int, work: int, heat: float, cooling: float) -> int:
    """Take up to `steps` steps, or until the work is done, and return how many. `heat` falls by `cooling` with each.

    At infinite heat a step goes to `walk.levels` if they are feasible, whatever they cost. Such a jump may take
    several calls, and counts in the last.
    """
    flow, trial, paths, offers, menu, walk = state
    most_work = paths.work[0] + work
    for step in range(steps):
        before, shape, size, key, cutoff = paths.work[0], ZERO, ZERO, ZERO, np.inf
        if heat < np.inf:
            for other in range(len(walk.spent)):
                shape = other if walk.spent[other] < walk.spent[shape] else shape
            cutoff = flow.cost[0] * (1 - 1e-12) - max(0.0, heat - step * cooling) * np.log(1 - uniform(walk.stream))
            size, key = _promising_move(net, flow, menu, walk, shape, cutoff)
            paths.work[0] += STEP_WORK + 2 * size * (len(net.demand) + len(flow.price))
        if size > 0 or heat == np.inf:
            cost, settled = np.inf, False
            if change_levels(net, trial, offers, walk.levels):
                cost, settled = settle(net, trial, paths, cutoff, NO_LIMIT if size > 0 else most_work)
            if not settled and cost < cutoff:
                return step
            if size > 0:
                _record(walk, flow.levels, menu.sites[walk.move[0]], size, key, cost, cost < min(cutoff, flow.cost[0]))
            if cost < cutoff:
                tidy(net, trial)
                copy_flow(trial, flow)
                paths.work[0] += bound_changes(net, flow, offers, menu.bounds)
                rank_options(net, menu, flow.levels)
                _keep_if_best(walk, flow.levels, flow.cost[0])
            else:
                copy_flow(flow, trial)
        if heat < np.inf:
            walk.spent[shape] += (paths.work[0] - before) / walk.shapes[shape, 4]
        if paths.work[0] >= most_work:
            return step + 1
    return steps


@inner_kernel
def _promising_move(net: Net, flow: Flow, menu: Menu, walk: Walk, shape: int, cutoff: float) -> tuple[int, int]:
    """Draw until a move passes the bound and the record, and set `walk.levels`. Return its size, or 0, and its key."""
    here, limits = 0, walk.shapes[shape]
    for site in range(len(flow.levels)):
        walk.levels[site] = flow.levels[site]
        here ^= walk.codes[site, flow.levels[site]]
    for _ in range(DRAWS):
        size, possible, local = ZERO, True, uniform(walk.stream) < LOCAL
        for tier in range(2):
            if possible and limits[2 * tier] > 0:
                start = size
                size += limits[2 * tier] + below(walk.stream, limits[2 * tier + 1] - limits[2 * tier] + 1)
                possible = draw_changes(net, menu, flow.levels, walk.stream, tier, walk.move[:size], start, local)
        if possible and flow.cost[0] + least_rise(net, menu, flow.levels, walk.move[:size]) < cutoff:
            key = here
            for option in walk.move[:size]:
                site = menu.sites[option]
                key ^= walk.codes[site, flow.levels[site]] ^ walk.codes[site, menu.levels[option]]
            if walk.keys[key % RECORD_SIZE] != key or walk.floors[key % RECORD_SIZE] < cutoff:
                for option in walk.move[:size]:
                    walk.levels[menu.sites[option]] = menu.levels[option]
                return size, key
    return 0, 0


@inline_kernel
def least_rise(net: Net, menu: Menu, levels: Ints, move: Ints) -> float:
    """A lower bound on what a move adds to the cost."""
    rise, plant_opens, warehouse_grows = 0.0, False, False
    for option in move:
        site = menu.sites[option]
        rise += menu.bounds[site, menu.levels[option]]
        plant_opens |= site < net.plants and levels[site] == 0
        warehouse_grows |= site >= net.plants and added_capacity(net, menu, levels, option) > 0
    return -np.inf if plant_opens and warehouse_grows else rise


@inner_kernel
def _record(walk: Walk, levels: Ints, site: int, size: int, key: int, floor: float, improves: bool) -> None:
    """Note how a move from `levels` fared. `site` is the first that it changed."""
    walk.keys[key % RECORD_SIZE], walk.floors[key % RECORD_SIZE] = key, floor
    single = OPEN if levels[site] == 0 else CLOSE if walk.levels[site] == 0 else LEVEL
    operator = single if size == 1 else SWAP if size == 2 else CHAIN
    walk.tally[operator, 0] += 1
    walk.tally[operator, 1] += improves


@inner_kernel
def _keep_if_best(walk: Walk, levels: Ints, cost: float) -> None:
    if cost < walk.best_cost[0]:
        walk.best_cost[0] = cost
        copy_items(levels, walk.best, len(levels))
