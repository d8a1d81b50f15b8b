"""Hybrid harmony search for network design: the memory proposes levels, and an inner search refines them.

The method is this project's own. It joins harmony search (Geem, Kim and Loganathan 2001) with simulated annealing
(Kirkpatrick, Gelatt and Vecchi 1983) in a plain case (`annealer`), and with a descent on Benders cuts in any other
(`descent`). A large plain case is annealed on groups of customers (`merging`), or region by region (`regional`). A huge
one that is not plain is first sketched as a plain one (`sketching`).

1. Improvise a level for each site.
2. Repair the harmony (`covering`). In a plain case, refit one in three: a knapsack picks similar levels that cover the
   demand cheaply.
3. Refine it by the inner search.
4. Offer the best levels met to the memory. After many rejections in a row, keep only the memory's best.
5. Repeat from step 1.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from workbench.algorithms.hs import Improviser
from workbench.algorithms.memory import HarmonyMemory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm
from workbench.core.budget import Budget
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.network_design.covering import Cover
from workbench.models.network_design.data.network import Allocation, levels_of
from workbench.models.network_design.hybrid.annealer import Annealer
from workbench.models.network_design.hybrid.descent import Descent
from workbench.models.network_design.hybrid.merging import MergedAnnealer, merged
from workbench.models.network_design.hybrid.regional import RegionalAnnealer
from workbench.models.network_design.hybrid.sketching import Sketcher
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.sites.regions import is_large

EMPTY_PLACE = 0.25  # the chance that recall from an empty place in the memory becomes a random level
PATIENCE = 4  # the memory restarts after this many times `hms` rejections in a row


def hybrid(search: Search[NetworkDesign], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    memory = HarmonyMemory[None](hms, len(search.genes))
    for _ in _search(search, memory, hmcr, par, bandwidth):
        yield search.progress(memory.vectors, memory.scores)


def _inner_searches(
    search: Search[NetworkDesign],
) -> list[Annealer | MergedAnnealer | RegionalAnnealer | Descent | Sketcher]:
    """They take turns."""
    problem = search.problem
    if problem.plain:
        if is_large(*problem.net.delivery.shape):
            return [RegionalAnnealer(search)]
        if groups := merged(problem.net):
            return [MergedAnnealer(search, groups)]
        return [Annealer(search, problem.net, Cover.of(problem))]
    if problem.huge:
        return [Sketcher(search, HYBRID)]
    narrow = problem.arcs.served_whole() if problem.single_source else None
    return [Descent(search, arcs) for arcs in (narrow, problem.arcs) if arcs]


def _search(
    search: Search[NetworkDesign], memory: HarmonyMemory[None], hmcr: float, par: float, bandwidth: float
) -> Iterator[None]:
    sites = search.problem.sites
    inners = _inner_searches(search)
    improviser = Improviser(search.genes, search.rng, bandwidth)
    for inner in inners:
        yield from inner.start()
    if (sites.lowest == sites.highest).all():  # the case leaves no choice of levels
        memory.consider(sites.lowest[sites.real], search.score, None)
        yield
        return
    failures = 0
    for iteration in count():
        inner = inners[iteration % len(inners)]
        received = search.receive()
        if isinstance(received, Allocation) and isinstance(inner, RegionalAnnealer):
            inner.keep(received)
        elif received is not None:
            yield from inner.go_to(levels_of(received).copy())
        elif iteration >= len(inners):
            levels = sites.lowest.copy()
            recall = hmcr * (1 - EMPTY_PLACE * (1 - len(memory) / memory.size))
            levels[sites.real] = improviser.improvise(memory.vectors, recall, par)
            yield from inner.go_to(levels, refit=True)
        yield from inner.improve(iteration)
        best, score = inner.best
        entered = memory.find(best[sites.real]) is None and memory.consider(best[sites.real], score, None)
        search.count("harmony", entered)
        failures = 0 if entered else failures + 1
        if failures > PATIENCE * memory.size:
            memory.keep_best()
            failures = 0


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
    parallel=True,
    lean=True,
)
