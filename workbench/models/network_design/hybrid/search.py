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

from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.algorithms.regions import is_large
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.network_design.covering import Cover
from workbench.models.network_design.data.network import levels_of
from workbench.models.network_design.hybrid.annealer import Annealer
from workbench.models.network_design.hybrid.descent import Descent
from workbench.models.network_design.hybrid.harmonies import Harmonies
from workbench.models.network_design.hybrid.merging import MergedAnnealer, merged
from workbench.models.network_design.hybrid.regional import RegionalAnnealer
from workbench.models.network_design.hybrid.sketching import Sketcher
from workbench.models.network_design.problem import NetworkDesign

InnerSearch = Annealer | MergedAnnealer | Descent | Sketcher


def hybrid(search: Search[NetworkDesign], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    harmonies = Harmonies(search, hmcr, par, hms, bandwidth)
    for _ in _search(search, harmonies):
        yield search.progress(harmonies.memory.vectors, harmonies.memory.scores)


def _search(search: Search[NetworkDesign], harmonies: Harmonies) -> Iterator[None]:
    problem = search.problem
    if problem.plain and is_large(*problem.net.delivery.shape):
        regional = RegionalAnnealer(search, harmonies)
        start, steps = regional.start(), regional.run()
    else:
        inners = _inner_searches(search)
        start, steps = (step for inner in inners for step in inner.start()), _refine(search, harmonies, inners)
    yield from start
    if problem.sites.decided:
        harmonies.memory.consider(problem.sites.lowest[problem.sites.real], search.score, None)
        yield
    else:
        yield from steps


def _inner_searches(search: Search[NetworkDesign]) -> list[InnerSearch]:
    problem = search.problem
    if problem.plain:
        groups = merged(problem.net)
        return [MergedAnnealer(search, groups) if groups else Annealer(search, problem.net, Cover.of(problem))]
    if problem.huge:
        return [Sketcher(search, HYBRID)]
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
    parallel=True,
    lean=True,
)
