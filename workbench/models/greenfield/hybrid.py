"""Hybrid harmony search (after Geem et al. 2001) over layouts of the new sites.

1. Fill the harmony memory with random layouts, each improved as in step 3. In a large case they are partly greedy.
2. Take a good harmony, and improvise one region of it from another harmony. The other sites stay, so this costs little
   however large the case is.
3. Alternate location and allocation (Cooper 1964) until no site wants to move. Each unsettled site moves towards the
   best place for its customers, by steps of Weiszfeld's (1937) method. Then each customer gets its nearest site, and a
   site that gains or loses one is unsettled again.
4. Put the layout in the memory if it beats the worst harmony and is unlike the others.
5. Repeat from step 2. When the best has long stood still, keep it aside and start again from step 1.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from workbench.algorithms.hs import ORIGINS
from workbench.algorithms.memory import HarmonyMemory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.core.limits import check_memory
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.greenfield.layout import (
    STANDING,
    Demand,
    Layout,
    bearing,
    chord_squared,
    completed,
    draw_customer,
    layout_of,
    put,
    reassign,
    shift,
)
from workbench.models.greenfield.problem import Greenfield

ROUGH, FINE = 1e-6, 1e-13  # tolerances of alternation: for every layout, and for one that is the best so far
ALIKE = 1e-5  # harmonies whose costs differ by a smaller share count as one
MOST_ROUNDS = 300  # of one alternation
DISTANCES_PER_SLICE = 3_000_000  # between two chances to stop
PATIENCE = 100  # improvisations without a gain before a restart, for each new site
FILLING = 0.2  # the greatest share of the budget that goes to filling the memory
LARGE, TRIES = 200_000, 20  # with more customers times sites, each site starts at the best of so many customers
MOST_TRIED = 30_000_000  # distances in one such start, during which the run cannot stop
LARGEST_REGION = 6  # sites
MEMORY, PITCH, CHANCE = 1, 2, 4  # bits, in the order of hs.ORIGINS
STEPS = 4  # of a site in one round
STRIDE = 1.8  # a step of up to twice Weiszfeld's still descends (Ostresh 1978)


def hybrid(search: Search[Greenfield], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    check_memory(hms, 3 * len(search.problem.demand.weight))  # each harmony also holds an assignment
    run = HybridSearch(search, hms, (float(hmcr), float(par), bandwidth * search.problem.extent))
    shown = run.memory
    for _ in run.steps():
        if len(run.memory):  # after a restart, the old memory shows until the new one has a layout
            shown = run.memory
        yield search.progress(shown.vectors, shown.scores)


class HybridSearch:
    def __init__(self, search: Search[Greenfield], size: int, rates: tuple[float, float, float]) -> None:
        self.search, self.problem, self.demand, self.rates = search, search.problem, search.problem.demand, rates
        self.stream = new_stream(search.rng)
        self.memory = HarmonyMemory[Layout](size, 2 * self.problem.count, ranked=True)
        pairs = len(self.demand.weight) * self.problem.count
        self.tries = max(1, min(TRIES, MOST_TRIED // pairs)) if pairs > LARGE else 1
        self.slice = max(1, DISTANCES_PER_SLICE // (len(self.demand.weight) * max(1, self.problem.count)))

    def steps(self) -> Iterator[None]:
        while True:
            yield from self.fill()
            if self.search.score == 0 or not self.problem.count:
                self.search.prove(self.search.score)
                return
            stalled = 0
            while stalled < PATIENCE * self.problem.count:
                best = self.memory.scores[0]
                yield from self.adopt()
                yield from self.improvise()
                stalled = 0 if self.memory.scores[0] < best * (1 - ALIKE) else stalled + 1
            self.memory = HarmonyMemory[Layout](self.memory.size, 2 * self.problem.count, ranked=True)

    def fill(self) -> Iterator[None]:
        until = self.search.fraction + FILLING
        yield from self.adopt()
        for _ in range(self.memory.size - len(self.memory)):
            yield from self.consider(self.layout(np.empty((0, 3))))
            if self.search.fraction > until:
                return

    def adopt(self) -> Iterator[None]:
        if (given := self.search.receive()) is not None:
            yield from self.consider(self.layout(self.problem.space.points(given)))

    def layout(self, given: Floats) -> Layout:
        return layout_of(self.demand, completed(self.demand, given, self.problem.count, self.stream, self.tries))

    def improvise(self) -> Iterator[None]:
        """The base is the better of two harmonies at first, and nearly always the best towards the end."""
        harmonies, (one, other) = self.memory.solutions, self.search.rng.random(2).tolist()
        layout = harmonies[int(len(harmonies) * one ** (2 + 6 * self.search.fraction))].copy()
        origins = improvise(self.demand, layout, harmonies[int(len(harmonies) * other)].sites, *self.rates, self.stream)
        entered = yield from self.consider(layout)
        for bit, origin in enumerate(ORIGINS):
            if origins >> bit & 1:
                self.search.count(origin, entered)

    def consider(self, layout: Layout) -> Generator[None, None, bool]:
        """Improve a layout, and return whether it enters the memory."""
        record, memory = self.search.score, self.memory
        score = yield from self.improve(layout, ROUGH)
        if score < record * (1 - 1e-9):
            layout.unsettled[:] = True
            score = yield from self.improve(layout, FINE)
        if len(memory) == memory.size and score >= memory.scores[-1]:
            return False
        alike = np.flatnonzero(np.abs(memory.scores - score) <= ALIKE * score)
        if len(alike):
            if score >= memory.scores[alike[0]]:
                return False
            memory.remove(int(alike[0]))
        return memory.consider(self.problem.genes_of(layout.sites), score, layout) and not len(alike)

    def improve(self, layout: Layout, tolerance: float) -> Generator[None, None, float]:
        search, left = self.search, MOST_ROUNDS
        while True:
            rounds, mean = alternate(self.demand, layout, search.allowance(min(self.slice, left)), tolerance)
            search.spend(rounds)
            score, left = mean * self.problem.cost_per_distance, left - rounds
            if score < search.score:
                search.offer(score, layout.sites.copy(), self.problem.sites_at)
            yield
            if not left or not layout.unsettled.any():
                return score


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, default=0.8, help="The chance that a site is recalled from memory, not drawn at random."),
        replace(PAR, help="The chance that a recalled site is moved a little."),
        replace(HMS, default=10, help="Harmony memory size: how many layouts of the sites are kept."),
        replace(BANDWIDTH, default=0.1, help="The longest such move, as a share of the width of the map."),
    ),
    title="Hybrid harmony search",
    summary="The memory chooses where the sites start, and Weiszfeld's method takes each to the best place nearby.",
    budget=Budget(3),
    effort=lambda problem: min(3_000 * problem.count, 60_000),
    parallel=True,
)


@kernel
def improvise(
    demand: Demand, layout: Layout, donor: Floats, hmcr: float, par: float, reach: float, stream: Stream
) -> int:
    """Replace the sites around a random one. Return the origins that were used, as bits.

    With probability `hmcr` a site is recalled from those that `donor` has there, and then with probability `par` it
    moves by up to `reach`. Otherwise it goes to a customer anywhere, most likely one that is costly to serve.
    """
    sites = layout.sites
    centre, size = below(stream, len(sites)), 1 + below(stream, min(len(sites), LARGEST_REGION))
    region, recalled = _nearest(sites, sites, centre, size), _nearest(donor, sites, centre, size)
    moved, origins = np.zeros(len(sites), np.bool_), 0
    for position, site in enumerate(region):
        source, row, origin = donor, recalled[position], MEMORY
        if uniform(stream) >= hmcr:
            source, row, origin = demand.points, draw_customer(demand.weight, layout.square, stream), CHANCE
        elif uniform(stream) < par:
            origin = PITCH
        moved[site] = origin == PITCH or chord_squared(sites, site, source, row) > 0
        put(sites, site, source, row)
        if origin == PITCH:
            _adjust(sites, site, reach * uniform(stream), demand.globe, stream)
        layout.unsettled[site] |= moved[site]
        origins |= origin
    reassign(demand, layout, moved)
    return origins


@kernel
def _nearest(among: Floats, sites: Floats, centre: int, count: int) -> Ints:
    squares, rows = np.empty(len(among)), np.empty(count, np.int64)
    for row in range(len(among)):
        squares[row] = chord_squared(among, row, sites, centre)
    for position in range(count):
        rows[position] = squares.argmin()
        squares[rows[position]] = np.inf
    return rows


@inner_kernel
def _adjust(sites: Floats, site: int, distance: float, globe: bool, stream: Stream) -> None:
    """Move a site so far in a random direction."""
    turn, up = 2 * math.pi * uniform(stream), 2 * uniform(stream) - 1 if globe else 0.0
    x, y, z = math.sqrt(1 - up * up) * math.cos(turn), math.sqrt(1 - up * up) * math.sin(turn), up
    if globe:
        along = x * sites[site, 0] + y * sites[site, 1] + z * sites[site, 2]
        x, y, z = x - along * sites[site, 0], y - along * sites[site, 1], z - along * sites[site, 2]
    scale = distance / max(1e-15, math.sqrt(x * x + y * y + z * z))
    shift(sites, site, scale * x, scale * y, scale * z, globe)


@kernel
def alternate(demand: Demand, layout: Layout, most_rounds: int, tolerance: float) -> tuple[int, float]:
    """Return the rounds made and the mean distance. A site settles when a step gains under `tolerance` of its cost."""
    rounds, cost = 0, 0.0
    while rounds == 0 or (rounds < most_rounds and layout.unsettled.any()):
        moved = layout.unsettled.copy()
        starts, members = _members(layout)
        vacancy = True
        for site in range(len(moved)):
            own = members[starts[site] : starts[site + 1]]
            if len(own):
                layout.unsettled[site] = not _locate(demand, layout.sites, site, own, tolerance)
            elif moved[site] and vacancy:  # one in a round, or all idle sites would go to the same customer
                vacancy = layout.unsettled[site] = False
                _employ(demand, layout, site)
        rounds, cost = rounds + 1, reassign(demand, layout, moved)
    return rounds, cost


@kernel
def _members(layout: Layout) -> tuple[Ints, Ints]:
    """The customers of the unsettled sites, site by site, and where each site's begin."""
    starts = np.zeros(len(layout.sites) + 2, np.int64)
    for site in layout.nearest:
        if site != STANDING and layout.unsettled[site]:
            starts[site + 2] += 1
    for site in range(2, len(starts)):
        starts[site] += starts[site - 1]
    members = np.empty(starts[-1], np.int64)
    for customer, site in enumerate(layout.nearest):
        if site != STANDING and layout.unsettled[site]:
            members[starts[site + 1]] = customer
            starts[site + 1] += 1
    return starts, members


@inner_kernel
def _employ(demand: Demand, layout: Layout, site: int) -> None:
    """Put a site without customers on the customer that costs most."""
    most = 0.0
    for customer in range(len(demand.weight)):
        if demand.weight[customer] * layout.distance[customer] > most:
            most = demand.weight[customer] * layout.distance[customer]
            put(layout.sites, site, demand.points, customer)


@inner_kernel
def _locate(demand: Demand, sites: Floats, site: int, own: Ints, tolerance: float) -> bool:
    """Take a few steps. Return whether the site has settled."""
    for _ in range(STEPS):  # noqa: SIM110 (numba compiles no generator expression)
        if _step(demand, sites, site, own) <= tolerance:
            return True
    return False


@inner_kernel
def _step(demand: Demand, sites: Floats, site: int, own: Ints) -> float:
    """Move the site, and return the share of its cost that the step is sure to gain, roughly.

    Weiszfeld's step puts a parabola over each customer's cost, which fails where the site is on a customer. So the
    nearest customer keeps its true cost: the site goes towards the others' target, but stops short by that customer's
    pull. If that pull is the stronger, the site lands on the customer exactly.
    """
    anchor, least = own[0], math.inf
    for customer in own:
        square = chord_squared(sites, site, demand.points, customer)
        if square < least:
            anchor, least = customer, square
    x = y = z = stiffness = cost = 0.0
    for customer in own:
        if customer != anchor:
            distance, east, north, up = bearing(sites, site, demand.points, customer, demand.globe)
            weight = demand.weight[customer]
            x, y, z = x + weight * east, y + weight * north, z + weight * up
            stiffness, cost = stiffness + weight / max(distance, 1e-15), cost + weight * distance
    if cost == 0:
        put(sites, site, demand.points, anchor)
        return 0.0
    stiffness /= STRIDE
    distance, east, north, up = bearing(sites, site, demand.points, anchor, demand.globe)
    east, north, up = distance * east, distance * north, distance * up
    x, y, z = x / stiffness - east, y / stiffness - north, z / stiffness - up
    share = 1 - demand.weight[anchor] / (stiffness * math.sqrt(x * x + y * y + z * z))
    if share <= 0:
        put(sites, site, demand.points, anchor)
        return stiffness * distance * distance / cost
    x, y, z = east + share * x, north + share * y, up + share * z
    shift(sites, site, x, y, z, demand.globe)
    return stiffness * (x * x + y * y + z * z) / cost
