"""Simulated annealing over the sites' levels (Kirkpatrick, Gelatt and Vecchi 1983), with early rejection.

One harmony in three is first refitted: a knapsack picks similar levels that cover the demand cheaply, which finds
tight fits of capacity that no small move reaches. A step, which is one evaluation, then goes as follows.

1. Draw the cutoff: the cost that a move must beat at the present temperature.
2. Draw a move (`moves`). Reject it if its Lagrangian bound reaches the cutoff.
3. Reject it if the cache shows that its levels cost too much.
4. Solve the flows again (`flow`), and stop as soon as the solve's own bound reaches the cutoff.
5. Accept the move if the solve finishes. Cool, and repeat from step 1.

Each site too many or too few adds more than any plan costs, so the walk mends their number first and then keeps to it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import ZERO, inline_kernel, inner_kernel, lean_kernel
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.core.run.search import Search
from workbench.models.network_design.arrays import at
from workbench.models.network_design.construction import Cover, cheapest_cover
from workbench.models.network_design.encoding import cost_ceiling
from workbench.models.network_design.hybrid.flow import (
    Flow,
    Paths,
    copy_flow,
    copy_items,
    new_flow,
    new_paths,
    rebalance,
    refresh,
)
from workbench.models.network_design.hybrid.moves import (
    LONGEST,
    Knapsack,
    Options,
    added_capacity,
    bound_changes,
    change_levels,
    draw_changes,
    new_knapsack,
    new_options,
    rank_options,
)
from workbench.models.network_design.network import Allocation
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.transshipment import Net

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
CACHE_SIZE = 2**18
NO_LIMIT = 2**62


@bundle
class Walk(NamedTuple):
    """What the annealing keeps from step to step, apart from the flows."""

    stream: Stream
    shapes: Ints
    spent: Floats  # by shape: the work done, divided by its share
    move: Ints  # indices into `Options`
    levels: Ints  # the harmony being tried
    codes: Ints  # by site and level; a harmony's key is their exclusive or (Zobrist hashing)
    keys: Ints  # the cache of harmonies tried: a newer one takes the place of an older
    lower_bounds: Floats  # the least that each of them can cost
    best: Ints  # the best levels since the last jump
    best_cost: Floats
    tally: Ints  # by operator: tries and successes
    counts: Ints  # the fewest and the most open sites in the second tier
    penalty: float  # for each one beyond those; 0 if the number is free


class State(NamedTuple):
    """Between steps, `trial` equals `flow`."""

    flow: Flow
    trial: Flow
    paths: Paths
    knapsack: Knapsack
    options: Options
    walk: Walk


def new_state(net: Net, cover: Cover, levels: Ints, rng: np.random.Generator) -> State:
    """The `levels` must be able to meet the demand, and the first jump must be to them."""
    sites = cover.sites
    flow, unmet = new_flow(net, levels), len(sites.places) - sites.real.stop
    free = [(sites.lowest < sites.highest)[tier].sum() for tier in sites.tiers]
    shapes = SHAPES[(SHAPES[:, 0] <= free[0]) & (SHAPES[:, 2] <= free[1])]
    walk = Walk(
        new_stream(rng),
        shapes,
        spent=np.zeros(len(shapes)),
        move=np.zeros(LONGEST, np.int64),
        levels=levels.copy(),
        codes=rng.integers(2**62, size=net.capacity.shape),
        keys=np.full(CACHE_SIZE, -1),
        lower_bounds=np.zeros(CACHE_SIZE),
        best=levels.copy(),
        best_cost=np.full(1, np.inf),
        tally=np.zeros((len(OPERATORS), 2), np.int64),
        counts=np.array([cover.fewest, cover.most]) + unmet,
        penalty=2 * cost_ceiling(net) if cover.excess(sites.lowest) or cover.excess(sites.highest) else 0.0,
    )
    trial = new_flow(net, flow.levels)
    return State(flow, trial, new_paths(flow), new_knapsack(net), new_options(net, sites), walk)


@lean_kernel
def anneal(net: Net, state: State, steps: int, work: int, temperature: float, cooling: float) -> int:
    """Take up to `steps` steps within the given `work`, and return how many. Each step cools by `cooling`.

    At infinite temperature a step jumps to `walk.levels` if they are feasible, whatever they cost. A jump may take
    several calls; all but the last return 0.
    """
    flow, trial, paths, knapsack, options, walk = state
    most_work = paths.work[0] + work
    for step in range(steps):
        before, shape, size, key, cutoff = paths.work[0], ZERO, ZERO, ZERO, np.inf
        if temperature < np.inf:
            for other in range(len(walk.spent)):
                shape = other if walk.spent[other] < walk.spent[shape] else shape
            allowed_rise = -max(0.0, temperature - step * cooling) * np.log(1 - uniform(walk.stream))
            cutoff = flow.cost[0] * (1 - 1e-12) + allowed_rise
            size, key, cutoff = _promising_move(net, flow, options, walk, shape, cutoff)
            paths.work[0] += STEP_WORK + 2 * size * (len(net.demand) + len(flow.price))
        if size > 0 or temperature == np.inf:
            cost, solved = np.inf, False
            if change_levels(net, trial, knapsack, walk.levels):
                cost, solved = rebalance(net, trial, paths, cutoff, NO_LIMIT if size > 0 else most_work)
            if not solved and cost < cutoff:
                return step
            if size > 0:
                improves = cost < min(cutoff, flow.cost[0])
                _record(walk, flow.levels, options.sites[walk.move[0]], size, key, cost, improves)
            if cost < cutoff:
                refresh(net, trial)
                copy_flow(trial, flow)
                paths.work[0] += bound_changes(net, flow, knapsack, options)
                rank_options(net, options, flow.levels, flow.through[-1])
                _keep_if_best(walk, flow.levels, flow.cost[0] + _penalty(walk, flow.ends[1] - flow.ends[0]))
            else:
                copy_flow(flow, trial)
        if temperature < np.inf:
            walk.spent[shape] += (paths.work[0] - before) / walk.shapes[shape, 4]
        if paths.work[0] >= most_work:
            return step + 1
    return steps


@inner_kernel
def _promising_move(
    net: Net, flow: Flow, options: Options, walk: Walk, shape: int, usual_cutoff: float
) -> tuple[int, int, float]:
    """Draw until a move passes the bound and the cache, and set `walk.levels`. Return its size or 0, key and cutoff."""
    here, limits, opened = 0, walk.shapes[shape], flow.ends[1] - flow.ends[0]
    for site in range(len(flow.levels)):
        walk.levels[site] = flow.levels[site]
        here ^= walk.codes[site, flow.levels[site]]
    for _ in range(DRAWS):
        size, possible, local = ZERO, True, uniform(walk.stream) < LOCAL
        for tier in range(2):
            if possible and limits[2 * tier] > 0:
                start = size
                size += limits[2 * tier] + below(walk.stream, limits[2 * tier + 1] - limits[2 * tier] + 1)
                possible = draw_changes(net, options, flow.levels, walk.stream, tier, walk.move[:size], start, local)
        if not possible:
            continue
        cutoff = usual_cutoff
        if walk.penalty > 0:
            after = opened + _sites_added(net, options, flow.levels, walk.move[:size])
            cutoff += _penalty(walk, opened) - _penalty(walk, after)
        if cutoff > 0 and flow.cost[0] + least_rise(net, options, flow.levels, walk.move[:size]) < cutoff:
            key = here
            for option in walk.move[:size]:
                site = options.sites[option]
                key ^= walk.codes[site, flow.levels[site]] ^ walk.codes[site, options.levels[option]]
            if walk.keys[key % CACHE_SIZE] != key or walk.lower_bounds[key % CACHE_SIZE] < cutoff:
                for option in walk.move[:size]:
                    walk.levels[options.sites[option]] = options.levels[option]
                return size, key, cutoff
    return 0, 0, usual_cutoff


@inline_kernel
def _sites_added(net: Net, options: Options, levels: Ints, move: Ints) -> int:
    added = 0
    for option in move:
        if options.sites[option] >= net.plants:
            added += min(options.levels[option], 1) - min(levels[options.sites[option]], 1)
    return added


@inline_kernel
def _penalty(walk: Walk, opened: int) -> float:
    return walk.penalty * max(0, walk.counts[0] - opened, opened - walk.counts[1])


@inline_kernel
def least_rise(net: Net, options: Options, levels: Ints, move: Ints) -> float:
    """A lower bound on what a move adds to the cost."""
    rise, plant_opens, warehouse_grows = 0.0, False, False
    for option in move:
        site = options.sites[option]
        rise += options.bounds[site, options.levels[option]]
        plant_opens |= site < net.plants and levels[site] == 0
        warehouse_grows |= site >= net.plants and added_capacity(net, options, levels, option) > 0
    return -np.inf if plant_opens and warehouse_grows else rise


@inner_kernel
def _record(walk: Walk, levels: Ints, site: int, size: int, key: int, bound: float, improves: bool) -> None:
    """Note how a move from `levels` fared. `site` is the first that it changed."""
    walk.keys[key % CACHE_SIZE], walk.lower_bounds[key % CACHE_SIZE] = key, bound
    single = OPEN if levels[site] == 0 else CLOSE if walk.levels[site] == 0 else LEVEL
    operator = single if size == 1 else SWAP if size == 2 else CHAIN
    walk.tally[operator, 0] += 1
    walk.tally[operator, 1] += improves


@inner_kernel
def _keep_if_best(walk: Walk, levels: Ints, cost: float) -> None:
    if cost < walk.best_cost[0]:
        walk.best_cost[0] = cost
        copy_items(levels, walk.best, len(levels))


SLICE = 2_000_000  # work between two reports: some milliseconds
STEPS = 3  # annealing steps for each pair of site and level, in the first harmony
GROWTH = 0.1  # each harmony gets this share more steps, until the harmonies number a third of the sites
HOTTEST = 0.1  # the highest temperature that is drawn, as a share of an open site's mean fixed cost
COOLEST = 0.1  # the lowest, as a share of the highest
REFITTED = 1 / 3  # the share of harmonies that are refitted
CHANGE_PENALTY = 0.3  # the most that a refit charges for opening or closing a site, as a share of a fixed cost
TRANSPORT_SHARE = 0.05  # where the number of sites is set, so much of their other costs counts as fixed


class Annealing:
    """Drives the kernels in slices, and keeps the search informed. Its generators yield after each slice.

    Unless the `net` is the `whole` case, it offers no plans. It starts from `levels` that can meet the demand.
    """

    def __init__(
        self, search: Search[NetworkDesign], net: Net, cover: Cover, whole: bool = True, levels: Ints | None = None
    ) -> None:
        self.search, self.net, self.cover, self.sites, self._whole = search, net, cover, cover.sites, whole
        self.state = new_state(net, cover, self.sites.largest if levels is None else levels, search.rng)
        self.walk, self.moving = self.state.walk, self.state.options.moving

    @property
    def choices(self) -> int:
        """The pairs of a moving site and a level."""
        return int(self.moving[self.state.options.sites].sum())

    def allocation(self) -> Allocation:
        """The present levels and flows."""
        flow = self.state.flow
        warehouses, plants = np.nonzero(flow.supply)
        senders = np.repeat(np.arange(len(flow.served)), flow.served)
        slots = np.arange(len(senders)) - np.searchsorted(senders, senders)
        deliveries = np.array([senders, flow.customers[senders, slots], flow.amounts[senders, slots]])
        return Allocation(
            flow.levels.copy(), np.array([plants, warehouses, flow.supply[warehouses, plants]]), deliveries
        )

    def rents(self) -> Floats:
        """By site of the second tier: what one more unit of capacity would save at present, in the user's units."""
        price, plants, sites = self.state.flow.price, self.net.plants, len(self.moving)
        return (price[plants:sites] - price[sites:-1]).clip(0.0) / self.net.quantity_step

    @property
    def best(self) -> tuple[Ints, float]:
        """The best levels since the last jump, and their score."""
        return self.walk.best, self.walk.best_cost[0]

    def start(self, levels: Ints | None = None, guess: Floats | None = None) -> Iterator[None]:
        """Open every site at its largest level, and then no more of them than may open. Then go to `levels`."""
        yield from self._jump(self.sites.largest)
        if self.cover.excess(self.sites.largest):
            self.cover.repair(fewer := self.sites.largest)
            yield from self._jump(fewer)
        if levels is not None:
            self._offer()
            yield from self._jump(levels)
        self._count_jump()
        if self.sites.decided and self._whole:
            self.search.prove(self.best[1])
        yield

    def go_to(self, levels: Ints, guess: Floats | None = None, refit: bool = False) -> Iterator[None]:
        """Move to these levels, repaired. With `refit`, perhaps to cheaper ones like them. It needs no `guess`."""
        if refit and self.search.rng.random() < REFITTED:
            levels = self._refit(levels)
        self.cover.repair(levels)
        yield from self._jump(levels)
        self._count_jump()
        yield

    def improve(self, iteration: int, reserve: int = 0) -> Iterator[None]:
        """Anneal from a temperature that is drawn at random, and the longer the later the iteration."""
        steps = int(STEPS * self.choices * (1 + GROWTH * min(iteration, len(self.sites.places) / 3)))
        temperature = HOTTEST * COOLEST ** self.search.rng.random() * (1 - self.search.fraction / 2)
        return self.anneal(steps, temperature * self._fixed_cost(), reserve)

    def anneal(self, steps: int, temperature: float, reserve: int = 0) -> Iterator[None]:
        """The temperature falls to zero by four fifths of the steps. `reserve` evaluations are left in the budget."""
        cooling, done, search = temperature / (0.8 * steps), 0, self.search
        counted = search.problem.is_transshipment  # or else a slice is about as much work as one linear program
        while done < steps and not search.inbox and (allowed := search.allowance(steps - done + reserve) - reserve) > 0:
            allowed = allowed if counted else steps - done
            taken = anneal(self.net, self.state, allowed, SLICE, temperature - done * cooling, cooling)
            done += taken
            search.spend(taken if counted else 1)
            self._offer()
            yield

    def _jump(self, levels: Ints) -> Iterator[None]:
        """If the levels cannot meet the demand, raise some of them to the present plan's."""
        present, levels = self.state.flow.levels.copy(), levels.copy()
        self.walk.best_cost[0] = np.inf
        while self.walk.best_cost[0] == np.inf:
            self.walk.levels[:] = levels
            while not anneal(self.net, self.state, 1, SLICE, np.inf, 0.0):
                yield
            smaller = np.flatnonzero(at(self.net.capacity, levels) < at(self.net.capacity, present))
            raised = self.search.rng.permutation(smaller)[: len(smaller) // 3 + 1]
            levels[raised] = present[raised]

    def _count_jump(self) -> None:
        self.search.spend(self._whole)
        self._offer()

    def _refit(self, levels: Ints) -> Ints:
        """Levels like these that cover the demand now served at the least cost, as the present prices estimate it."""
        rng, bounds = self.search.rng, self.state.options.bounds
        penalty = CHANGE_PENALTY * 0.1 ** rng.random() * self._fixed_cost()
        differs = (np.arange(bounds.shape[1]) > 0) != (levels[:, None] > 0)
        costs = bounds + penalty * rng.uniform(0.5, 1.5, (len(levels), 1)) * differs
        costs = np.where(self.sites.allowed, costs, np.inf)
        total = self.net.total + int(self.state.options.reserve[0])
        covers = [cheapest_cover(self.net.capacity[tier], costs[tier], total) for tier in self.sites.tiers]
        return np.concatenate(covers)

    def _fixed_cost(self) -> float:
        """The mean fixed cost of the open sites."""
        levels = self.state.flow.levels[self.sites.real]
        fixed = abs(at(self.net.fixed_cost[self.sites.real], levels)).sum()
        if self.search.problem.rules.counted:
            fixed = max(fixed, TRANSPORT_SHARE * self.state.flow.cost[0])
        return fixed / max(1, np.count_nonzero(levels))

    def _offer(self) -> None:
        levels, cost = self.best
        if self._whole and cost < self.search.score and not self.cover.excess(levels):
            self.search.offer(cost, self.allocation() if (levels == self.state.flow.levels).all() else levels.copy())
        for operator, (tries, successes) in zip(OPERATORS, self.walk.tally.tolist(), strict=True):
            if tries:
                self.search.count(operator, successes, tries)
        self.walk.tally[:] = 0
