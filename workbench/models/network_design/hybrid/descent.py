"""The inner search where flows take a linear program: a descent on Benders cuts, within a trust region.

1. Search the pool of cuts for the levels, within a few changes of the present ones, that may cost least.
2. Make a cut for them from the present prices. If that shows them to cost too much, keep it and go to step 5.
3. Solve their flows (`linear.flows`), and keep the cuts that the solve gives.
4. If they cost less, move there, and return to one change at a time.
5. Otherwise allow more changes. Stop when no radius has a proposal, or after many failures in a row.

Under single sourcing the descent is on split flows, whose cost is a lower bound. Where it ends on levels that could
beat the best plan, it chooses their sources (`linear.sourcing`), and descends again on true costs. Between descents, it
tries harder on levels whose sources may not be the best.

Each cut bounds the cost of every choice of levels, so the highest of them is never too high. Step 1 anneals a few
changes on that bound. It looks only at the cuts that have mattered so far, and checks a new best against all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, kernel
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.network_design.arrays import at
from workbench.models.network_design.construction import Cover
from workbench.models.network_design.linear.flows import FlowProgram, FlowResult, make_cut
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.sourcing import Sourcing
from workbench.models.network_design.problem import NetworkDesign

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


RADII = (1, 2, 2, 3, 4, 6)
DRAWS = 4  # of one search of the cuts, for each change and each pair of site and level
TEMPERATURE = 0.02  # of that search, as a share of the present cost for each open site
MARGINS = (0.0, 1.0)  # of the cuts that a solve gives
PATIENCE = 0.5  # failed solves in a row, for each site, that end the first descent
GROWTH = 0.1  # each later descent has this share more
SOURCING_INTERVAL = 50  # solves after which a descent stops to choose sources, if it is far ahead of the best plan
SOURCED = 100  # customers whose sources count as one evaluation, for each unit of effort
FULL_EFFORT = 6  # spent on the sources, where the case leaves no choice of levels
SPARES = (0.03, 0.15)  # of capacity, with which first levels that have no plan are tried again
REMEMBERED = 5_000_000  # numbers in the cache of solves


class Descent:
    """Its generators yield between solves, and within long ones."""

    def __init__(self, search: Search[NetworkDesign], arcs: Arcs) -> None:
        self.search, self.sites, self.cover = search, search.problem.sites, Cover.of(search.problem)
        self.options = int(self.sites.allowed.sum())
        self.started = False  # until then, a solve that gives no first plan is free, so that the budget cannot end
        self.centre: FlowResult
        self.use(arcs)

    def use(self, arcs: Arcs, evaluations: int = 1) -> None:
        """Begin anew on this graph, where a solve counts as so many evaluations."""
        self.arcs, self.evaluations, self.program = arcs, evaluations, FlowProgram(arcs)
        self.pool, self.limits = new_pool(self.cover, self.search.rng)
        self.solved: dict[bytes, FlowResult] = {}
        self.sourced: dict[bytes, float] = {}  # the score of each harmony whose sources have been searched for
        self.unsettled: list[Sourcing] = []  # those that might yet beat the best plan
        self.unsourced = self.credit = 0  # solves since sources were last chosen, and descents since a second try

    @property
    def best(self) -> tuple[Ints, float]:
        return self.centre.levels, self._score(self.centre)

    def start(self, levels: Ints | None, guess: Floats | None) -> Iterator[None]:
        """Open these levels, or the cheapest that hold the demand. If that gives no plan, try larger ones."""
        yield from self.go_to(self.cover.cheapest(self.cover.needs[0]) if levels is None else levels, guess)
        if levels is not None:
            yield from self.source(self.centre)
            for spare in SPARES:
                if self.search.score == np.inf:
                    self.cover.with_spare(spare).repair(roomier := levels.copy())
                    yield from self.go_to(roomier)
        if self.search.score == np.inf:
            first = self.centre
            yield from self.go_to(self.sites.largest)
            self._move(min(first, self.centre, key=self._score))
        self.started = True
        if self.sites.decided:
            while self.unsettled and self.unsettled[0].effort < FULL_EFFORT:
                yield from self._choose_sources(self.unsettled[0])
            if self.centre.cost < np.inf and self.arcs.whole_case:
                self.search.prove(self.centre.score)

    def go_to(self, levels: Ints, guess: Floats | None = None, refit: bool = False) -> Iterator[None]:
        """Move to these levels, repaired. `guess` has the relaxation's prices for them."""
        self.cover.repair(levels)
        if afresh := guess is not None:
            guess = self._guess(levels, self.arcs.carried(guess))
        elif self.solved and self.centre.cost < np.inf:
            guess = self._guess(levels, self.centre.duals)
        self._move((yield from self._solve(levels, guess, afresh)))
        yield

    def improve(self, iteration: int, most_failures: float = np.inf) -> Iterator[None]:
        patience = min(PATIENCE * len(self.sites.places) * (1 + GROWTH * min(iteration, 30)), most_failures)
        yield from self._descend(patience, sourcing=False)
        if self.search.problem.single_source and self.centre.cost < self.search.score * (1 + 1e-9):
            yield from self.source(self.centre)
            yield from self._descend(patience, sourcing=True)
        if self.unsettled:
            self.credit += 1
            yield from self._try_harder()
            yield

    def _descend(self, patience: float, sourcing: bool) -> Iterator[None]:
        """With `sourcing`, levels that could beat the best plan are judged by their true cost."""
        search, levels = self.search, self.centre.levels.copy()
        step, idle, failures = 0, 0, 0.0
        while idle < len(RADII) and failures < patience and not search.inbox:
            radius, score = RADII[step % len(RADII)], self._score(self.centre)
            cutoff, step = score - 1e-9 * abs(score), step + 1
            temperature = TEMPERATURE * min(score, search.score) / np.count_nonzero(self.centre.levels)
            if not propose(self.pool, self.limits, radius, DRAWS * radius * self.options, temperature, cutoff, levels):
                idle += 1
                continue
            idle, guess = 0, self._guess(levels, self.centre.duals)
            if levels.tobytes() not in self.solved and self._rules_out(levels, guess, cutoff):
                self._spend(1 + self.evaluations // 30)
                failures += 0.1
            else:
                result = yield from self._solve(levels, guess)
                if sourcing:
                    yield from self.source(result)
                search.count(self._operator(levels), improves := self._score(result) < cutoff)
                failures += 1
                if improves:
                    self._move(result)
                    step, failures = 0, 0.0
            yield
            if self.unsourced > SOURCING_INTERVAL and self._awaits_sources(self.centre, by=0.01):
                yield from self.source(self.centre)

    def _rules_out(self, levels: Ints, guess: Floats, cutoff: float) -> bool:
        cut = make_cut(self.arcs.graph, levels, guess, 0.0)
        if (bound := at(cut, levels).sum()) >= cutoff:
            add_cut(self.pool, cut)
            note_cost(self.pool, levels, bound)
        return bool(bound >= cutoff)

    def _guess(self, levels: Ints, prices: Floats) -> Floats:
        owner = self.arcs.graph.owner
        return np.where((owner >= 0) & (levels[owner] == 0), 0.0, prices)

    def _solve(self, levels: Ints, guess: Floats | None, afresh: bool = False) -> Work[FlowResult]:
        search, graph = self.search, self.arcs.graph
        if (result := self.solved.get(levels.tobytes())) is None:
            if len(self.solved) * 4 * len(graph.upper) > REMEMBERED:
                self.solved.clear()
            result = self.solved[levels.tobytes()] = yield from self.program.solve(levels, guess, afresh)
            self.unsourced += 1
            for margin in MARGINS:
                add_cut(self.pool, make_cut(graph, levels, result.duals, margin))
        note_cost(self.pool, levels, self._score(result))
        if self._awaits_sources(result) and (not search.problem.single_source or search.score == np.inf):
            yield from self._choose_sources(Sourcing(self.arcs, result))
        self._spend(self.evaluations)
        return result

    def _spend(self, evaluations: int) -> None:
        if self.started or self.search.score < np.inf:
            self.search.spend(self.search.allowance(evaluations))

    def _awaits_sources(self, result: FlowResult, by: float = 1e-12) -> bool:
        """Whether the split flows beat the best plan by this share, and have not been made a design yet."""
        return result.cost < (1 - by) * self.search.score and result.levels.tobytes() not in self.sourced

    def source(self, result: FlowResult) -> Iterator[None]:
        if self._awaits_sources(result):
            yield from self._choose_sources(Sourcing(self.arcs, result))
            yield

    def _choose_sources(self, sourcing: Sourcing) -> Iterator[None]:
        """Levels without a design score a little worse than the best plan, so that the descent leaves them."""
        search, split = self.search, sourcing.split
        yield from sourcing.search(search.score, search.rng, (search.budget.time_limit or np.inf) - search.seconds)
        if sourcing.found:
            search.offer(*sourcing.found)
        if search.problem.single_source:
            self._spend(sourcing.effort * len(search.problem.customers) // SOURCED)
            beaten = search.score * (1 + 1e-4) if search.score < np.inf else 2 * split.score + self.arcs.graph.penalty
            score = split.score + (sourcing.found.cost - split.cost) if sourcing.found else beaten
            self.sourced[split.levels.tobytes()], self.unsourced = score, 0
            note_cost(self.pool, split.levels, score)
            waiting = [other for other in self.unsettled if other is not sourcing] + [sourcing]
            self.unsettled = [other for other in waiting if not other.settled and other.split.cost < search.score]

    def _try_harder(self) -> Iterator[None]:
        """Return to the levels that have come nearest to the best plan, for the effort that they have had."""

        def rank(sourcing: Sourcing) -> float:
            best, found = self.search.score, sourcing.found
            behind = min(1.0, (found.cost - best) / (best - sourcing.split.cost)) if found else 1.0
            return sourcing.effort + 4 * behind

        chosen = min(self.unsettled, key=rank)
        if self.credit >= chosen.effort**2:
            self.credit = 0
            yield from self._choose_sources(chosen)

    def _score(self, result: FlowResult) -> float:
        return self.sourced.get(result.levels.tobytes(), result.score)

    def _move(self, result: FlowResult) -> None:
        self.centre = result
        move_centre(self.pool, result.levels)

    def _operator(self, levels: Ints) -> str:
        changed = np.flatnonzero(levels != self.centre.levels)
        if len(changed) > 1:
            return "swap" if len(changed) == 2 else "chain"
        return "close" if levels[changed[0]] == 0 else "level" if self.centre.levels[changed[0]] else "open"
