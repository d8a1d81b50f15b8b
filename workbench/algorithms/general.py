"""The algorithms that work on any model's genes."""

from dataclasses import replace

from workbench.algorithms.dynamic_hs import DYNAMIC_HS
from workbench.algorithms.genetic import EA, GA, NSGA2
from workbench.algorithms.hs import GHS, HS, IHS, MOHS
from workbench.algorithms.local_search import RANDOM, SA, TABU
from workbench.algorithms.orders import with_moves
from workbench.algorithms.swarms import DE, PSO
from workbench.core.algorithm import Algorithm

GENERAL = (HS, IHS, GHS, DYNAMIC_HS, GA, EA, SA, TABU, DE, PSO, RANDOM)
PARETO = (NSGA2, MOHS.with_defaults(par=0.05))  # for a network with two objectives, which has many genes
# These take the places of their namesakes where the genes are a permutation.
ON_ORDERS = (
    with_moves(HS, hmcr=0.99, par=0.9, hms=10),
    with_moves(IHS, hmcr=0.99, par=0.5, bandwidth_end=0.3),
    with_moves(DYNAMIC_HS),
    with_moves(SA, temperature=0.2, cooling=0.05),
    with_moves(TABU, neighbours=500),
    with_moves(MOHS, hmcr=0.99, par=0.9),
    replace(GA, parameters=tuple(item for item in GA.parameters if item.name != "crossover_type")),
)


def with_general(default: Algorithm, *own: Algorithm) -> tuple[Algorithm, ...]:
    """A model's algorithms: its default, the general ones, and the rest of its own.

    One of its own that has a general one's id, such as a paper's version of `hs`, takes that one's place.
    """
    return tuple({algorithm.id: algorithm for algorithm in (default, *GENERAL, *own)}.values())
