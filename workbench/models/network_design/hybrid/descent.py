"""The inner search where flows take a linear program: a descent on Benders cuts, within a trust region.

1. Search the pool of `cuts` for the levels, within a few changes of the present ones, that may cost least.
2. Make a cut for them from the present prices. If that shows them to cost too much, keep it and go to step 5.
3. Solve their flows (`linear.flows`), and keep the cuts that the solve gives.
4. If they cost less, move there, and return to one change at a time.
5. Otherwise allow more changes. Stop when no radius has a proposal, or after many failures in a row.

Under single sourcing the descent is on split flows, whose cost is a lower bound. Where it ends on levels that could
beat the best plan, it chooses their sources (`linear.sourcing`), and descends again on true costs. Between descents, it
tries harder on levels whose sources may not be the best.
"""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.errors import NoPlanError
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.network_design.arrays import at
from workbench.models.network_design.construction import Cover
from workbench.models.network_design.hybrid.branching import Tree
from workbench.models.network_design.hybrid.cuts import add_cut, move_centre, new_pool, note_cost, propose
from workbench.models.network_design.hybrid.pricing import site_prices
from workbench.models.network_design.infeasibility import linear_infeasibilities
from workbench.models.network_design.linear.flows import FlowProgram, FlowResult, make_cut
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.shortlist import shortlisted
from workbench.models.network_design.linear.sourcing import Sourcing
from workbench.models.network_design.problem import NetworkDesign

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
ARCS_PER_EVALUATION = 2500  # of a solve on a shortlist
WIDENINGS = 4  # of a shortlist on which the demand cannot be met
NARROW = 3  # lanes into each customer, where the flows are nearly known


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


class Shortlisted(Descent):
    """For a case with too many lanes. Levels from elsewhere get a shortlist of their own."""

    def __init__(self, search: Search[NetworkDesign], tree: Tree) -> None:
        super().__init__(search, tree.relaxation.arcs)
        self.tree = tree

    def start(self, levels: Ints | None, guess: Floats | None) -> Iterator[None]:
        """If even the largest levels have no plan, say why."""
        yield from super().start(levels, guess)
        if self.search.score == np.inf and (reasons := (yield from linear_infeasibilities(self.arcs))):
            raise NoPlanError(f"Only the best lanes of each place were tried. {' '.join(reasons[:10])}", proved=False)

    def go_to(self, levels: Ints, guess: Floats | None = None, refit: bool = False) -> Iterator[None]:
        """A harmony to `refit` keeps the present shortlist.

        The prices of the flows show which lanes they lack. Those are added if the flows fall short, or set a record.
        """
        self.cover.repair(levels)
        if refit or levels.tobytes() in self.solved:
            yield from super().go_to(levels)
            return
        record = self.search.score
        for _ in range(WIDENINGS):
            arcs, guess = yield from self.tree.graph_for(levels, guess)
            self.use(arcs, 1 + len(arcs.cost) // ARCS_PER_EVALUATION)
            yield from super().go_to(levels, guess)
            if self.centre.cost < np.inf and not self.centre.cost < record < np.inf:
                return
            guess, record = self.centre.duals, -np.inf if self.centre.cost < np.inf else record

    def follow(self, levels: Ints, guess: Floats, pairs: tuple[Ints, Ints]) -> Iterator[None]:
        """Move to levels whose prices are nearly known, and so are the `pairs` of a site and a customer that it serves.

        A narrow shortlist then does, on which a solve is many times quicker. It is of no use for other levels.
        """
        arcs = yield from shortlisted(self.search.problem, levels, pairs, site_prices(self.arcs, guess), NARROW)
        self.use(arcs, 1 + len(arcs.cost) // ARCS_PER_EVALUATION)
        yield from super().go_to(levels, guess)
        self.solved.clear()
        if self.centre.cost == np.inf:
            yield from self.go_to(levels, self.centre.duals)
