"""Hybrid harmony search for network design: the memory proposes levels, and an inner search refines them.

The method is this project's own, on harmony search (Geem, Kim and Loganathan 2001).

1. Improvise a level for each site. Until the memory is full, more levels are drawn at random.
2. Repair the harmony (`construction`).
3. Refine it by the inner search that suits the case.
4. Offer the best levels met to the memory, and repeat from step 1.

A transshipment case is refined by `annealing`. With many customers for each warehouse that works on groups of them
(`aggregation`), and with many sites on one region at a time (`regional`). Any other case is refined by a `descent` on
Benders cuts. If it has too many lanes for that, its sites are first chosen on an `approximation`.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from workbench.algorithms.hs import Improviser
from workbench.algorithms.memory import HarmonyMemory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.algorithms.regions import is_large
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Ints
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.network_design.construction import Cover
from workbench.models.network_design.hybrid.aggregation import AggregatedAnnealing, aggregated
from workbench.models.network_design.hybrid.annealing import Annealing
from workbench.models.network_design.hybrid.approximation import Approximation
from workbench.models.network_design.hybrid.descent import Descent
from workbench.models.network_design.hybrid.regional import RegionalSearch
from workbench.models.network_design.network import levels_of
from workbench.models.network_design.problem import NetworkDesign

EMPTY_PLACE = 0.25  # the chance that recall from an empty place in the memory becomes a random level
PATIENCE = 4  # the memory restarts after this many times `hms` rejections in a row


class Harmonies:
    """The harmony memory, whose vectors are a level for each site."""

    def __init__(self, search: Search[NetworkDesign], hmcr: float, par: float, hms: int, bandwidth: float) -> None:
        self.search, self.sites, self.hmcr, self.par = search, search.problem.sites, hmcr, par
        self.memory = HarmonyMemory[None](hms, len(search.genes))
        self.improviser, self.failures = Improviser(search.genes, search.rng, bandwidth), 0

    def improvise(self) -> Ints:
        levels, memory = self.sites.lowest.copy(), self.memory
        recall = self.hmcr * (1 - EMPTY_PLACE * (1 - len(memory) / memory.size))
        levels[self.sites.real] = self.improviser.improvise(memory.vectors, recall, self.par)
        return levels

    def remember(self, levels: Ints, score: float) -> None:
        """Offer levels to the memory. After many rejections in a row, it keeps only its best."""
        memory, vector = self.memory, levels[self.sites.real]
        entered = memory.find(vector) is None and memory.consider(vector, score, None)
        self.search.count("harmony", entered)
        self.failures = 0 if entered else self.failures + 1
        if self.failures > PATIENCE * memory.size:
            memory.keep_best()
            self.failures = 0

    def follow(self, levels: Ints, score: float) -> Ints:
        """Remember these levels, and improvise the next."""
        self.remember(levels, score)
        return self.improvise()


InnerSearch = Annealing | AggregatedAnnealing | Descent | Approximation


def hybrid(search: Search[NetworkDesign], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    inners = _inner_searches(search)
    harmonies = Harmonies(search, hmcr, par, hms, bandwidth)
    for _ in _search(search, harmonies, inners):
        yield search.progress(harmonies.memory.vectors, harmonies.memory.scores)


def _search(search: Search[NetworkDesign], harmonies: Harmonies, inners: list[InnerSearch]) -> Iterator[None]:
    problem = search.problem
    if inners:
        yield from (step for inner in inners for step in inner.start())
        steps = _refine(search, harmonies, inners)
    else:
        yield from (regional := RegionalSearch(search, harmonies.follow)).start()
        steps = regional.run()
    if problem.sites.decided:
        harmonies.memory.consider(problem.sites.lowest[problem.sites.real], search.score, None)
        yield
    else:
        yield from steps


def _inner_searches(search: Search[NetworkDesign]) -> list[InnerSearch]:
    """There are none for a case that is searched by regions."""
    problem = search.problem
    if problem.is_transshipment:
        if is_large(*problem.net.delivery.shape):
            return []
        groups = aggregated(problem.net)
        return [AggregatedAnnealing(search, groups) if groups else Annealing(search, problem.net, Cover.of(problem))]
    if problem.needs_shortlist:
        return [Approximation(search, HYBRID)]
    narrow = problem.arcs.served_whole() if problem.single_source else None
    return [Descent(search, arcs) for arcs in (narrow, problem.arcs) if arcs]


def _refine(search: Search[NetworkDesign], harmonies: Harmonies, inners: list[InnerSearch]) -> Iterator[None]:
    """The inner searches take turns. Each first goes on from its own start."""
    for iteration in count():
        inner = inners[iteration % len(inners)]
        if (received := search.receive()) is not None:
            yield from inner.go_to(levels_of(received).copy())
        elif iteration >= len(inners):
            yield from inner.go_to(harmonies.improvise(), refit=True)
        yield from inner.improve(iteration)
        harmonies.remember(*inner.best)


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, default=0.97, help="The chance that a site's level is recalled from memory, not drawn afresh."),
        replace(PAR, default=0.03, help="The chance that a recalled level is moved up or down."),
        replace(HMS, default=10, help="How many different choices of sites and levels are kept."),
        replace(
            BANDWIDTH,
            default=0.1,
            help="The longest pitch adjustment, as a share of a site's levels; it always moves by at least one level.",
        ),
    ),
    title="Hybrid harmony search",
    summary="The memory proposes sites and levels; open, close, swap and level moves, screened by bounds, refine them.",
    budget=Budget(3),
    effort=lambda problem: min(2_000 * problem.least_effort, 100_000) // (1 if problem.is_transshipment else 100),
    parallel=True,
    lean=True,
)
