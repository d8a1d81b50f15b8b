"""The inner search where flows take a linear program: a descent on Benders cuts, within a trust region.

1. Search the pool of cuts for the levels, within a few changes of the present ones, that may cost least (`cuts`).
2. Make a cut for them from the present prices. If that shows them to cost too much, keep it and go to step 5.
3. Solve their flows (`linear.router`), and keep the cuts that the solve gives.
4. If they cost less, move there, and return to one change at a time.
5. Otherwise allow more changes. Stop when no radius has a proposal, or after many failures in a row.

Under single sourcing the descent is on split flows, whose cost is a lower bound. Where it ends on levels that could
beat the best plan, it chooses their sources (`linear.sourcing`), and descends again on true costs. Between descents, it
tries harder on levels whose sources may not be the best.
"""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.network_design.covering import Cover
from workbench.models.network_design.data.sites import at
from workbench.models.network_design.hybrid.cuts import add_cut, move_centre, new_pool, note_cost, propose
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.prices import make_cut
from workbench.models.network_design.linear.router import Router, Routing
from workbench.models.network_design.linear.sourcing import Sourcing
from workbench.models.network_design.problem import NetworkDesign

RADII = (1, 2, 2, 3, 4, 6)
DRAWS = 4  # of one search of the cuts, for each change and each pair of site and level
TEMPERATURE = 0.02  # of that search, as a share of the present cost for each open site
MARGINS = (0.0, 1.0)  # of the cuts that a solve gives
PATIENCE = 0.5  # failed solves in a row, for each site, that end the first descent
GROWTH = 0.1  # each later descent has this share more
SOURCING_INTERVAL = 50  # solves after which a descent stops to choose sources, if it is far ahead of the best plan
FULL_EFFORT = 6  # spent on the sources, where the case leaves no choice of levels
REMEMBERED = 5_000_000  # numbers in the cache of solves


class Descent:
    """Its generators yield between solves, and within long ones."""

    def __init__(self, search: Search[NetworkDesign], arcs: Arcs) -> None:
        self.search, self.sites, self.arcs = search, search.problem.sites, arcs
        self.cover, self.router = Cover.of(search.problem), Router(self.arcs)
        self.pool, self.limits = new_pool(self.cover, search.rng)
        self.options = int(self.sites.allowed.sum())
        self.solved: dict[bytes, Routing] = {}
        self.sourced: dict[bytes, float] = {}  # the score of each harmony whose sources have been searched for
        self.unsettled: list[Sourcing] = []  # those that might yet beat the best plan
        self.unsourced = self.credit = 0  # solves since sources were last chosen, and descents since a second try
        self.centre: Routing

    @property
    def best(self) -> tuple[Ints, float]:
        return self.centre.levels, self._score(self.centre)

    def start(self, levels: Ints | None = None) -> Iterator[None]:
        """Open these levels, or the cheapest that hold the demand. If that gives no plan, try every site's largest."""
        yield from self.go_to(self.cover.cheapest(self.cover.needs[0]) if levels is None else levels)
        if levels is not None:
            yield from self._source(self.centre)
        if self.search.score == np.inf:
            first = self.centre
            yield from self.go_to(self.sites.largest)
            self._move(min(first, self.centre, key=self._score))
        if self.sites.decided:
            while self.unsettled and self.unsettled[0].effort < FULL_EFFORT:
                yield from self._choose_sources(self.unsettled[0])
            if self.centre.cost < np.inf and self.arcs.whole_case:
                self.search.prove(self.centre.score)

    def go_to(self, levels: Ints, refit: bool = False) -> Iterator[None]:
        self.cover.repair(levels)
        self._move((yield from self._solve(levels, None)))
        yield

    def try_levels(self, levels: Ints) -> Iterator[None]:
        """Move to these levels, repaired, if their true cost is lower."""
        before = self.centre
        yield from self.go_to(levels)
        yield from self._source(self.centre)
        self._move(min(before, self.centre, key=self._score))

    def improve(self, iteration: int) -> Iterator[None]:
        patience = PATIENCE * len(self.sites.places) * (1 + GROWTH * min(iteration, 30))
        yield from self._descend(patience, sourcing=False)
        if self.search.problem.single_source and self.centre.cost < self.search.score * (1 + 1e-9):
            yield from self._source(self.centre)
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
            idle, guess = 0, self._guess(levels)
            if levels.tobytes() not in self.solved and self._rules_out(levels, guess, cutoff):
                search.spend(1)
                failures += 0.1
            else:
                routing = yield from self._solve(levels, guess)
                if sourcing:
                    yield from self._source(routing)
                search.count(self._operator(levels), improves := self._score(routing) < cutoff)
                failures += 1
                if improves:
                    self._move(routing)
                    step, failures = 0, 0.0
            yield
            if self.unsourced > SOURCING_INTERVAL and self._awaits_sources(self.centre, by=0.01):
                yield from self._source(self.centre)

    def _rules_out(self, levels: Ints, guess: Floats, cutoff: float) -> bool:
        cut = make_cut(self.arcs.graph, levels, guess, 0.0)
        if (bound := at(cut, levels).sum()) >= cutoff:
            add_cut(self.pool, cut)
            note_cost(self.pool, levels, bound)
        return bool(bound >= cutoff)

    def _guess(self, levels: Ints) -> Floats:
        owner = self.arcs.graph.owner
        return np.where((owner >= 0) & (levels[owner] == 0), 0.0, self.centre.duals)

    def _solve(self, levels: Ints, guess: Floats | None) -> Work[Routing]:
        search, graph = self.search, self.arcs.graph
        if (routing := self.solved.get(levels.tobytes())) is None:
            if len(self.solved) * 4 * len(graph.upper) > REMEMBERED:
                self.solved.clear()
            routing = self.solved[levels.tobytes()] = yield from self.router.solve(levels, guess)
            self.unsourced += 1
            for margin in MARGINS:
                add_cut(self.pool, make_cut(graph, levels, routing.duals, margin))
        note_cost(self.pool, levels, self._score(routing))
        if self._awaits_sources(routing) and (not search.problem.single_source or search.score == np.inf):
            yield from self._choose_sources(Sourcing(self.arcs, routing))
        search.spend(1)
        return routing

    def _awaits_sources(self, routing: Routing, by: float = 1e-12) -> bool:
        """Whether the split flows beat the best plan by this share, and have not been made a design yet."""
        return routing.cost < (1 - by) * self.search.score and routing.levels.tobytes() not in self.sourced

    def _source(self, routing: Routing) -> Iterator[None]:
        if self._awaits_sources(routing):
            yield from self._choose_sources(Sourcing(self.arcs, routing))
            yield

    def _choose_sources(self, sourcing: Sourcing) -> Iterator[None]:
        """Levels without a design score a little worse than the best plan, so that the descent leaves them."""
        search, split = self.search, sourcing.split
        yield from sourcing.search(search.score, search.rng, (search.budget.time_limit or np.inf) - search.seconds)
        if sourcing.found:
            search.offer(*sourcing.found)
        if search.problem.single_source:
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

    def _score(self, routing: Routing) -> float:
        return self.sourced.get(routing.levels.tobytes(), routing.score)

    def _move(self, routing: Routing) -> None:
        self.centre = routing
        move_centre(self.pool, routing.levels)

    def _operator(self, levels: Ints) -> str:
        changed = np.flatnonzero(levels != self.centre.levels)
        if len(changed) > 1:
            return "swap" if len(changed) == 2 else "chain"
        return "close" if levels[changed[0]] == 0 else "level" if self.centre.levels[changed[0]] else "open"
