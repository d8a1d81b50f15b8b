"""The algorithms that work on any model's genes."""

from workbench.algorithms.dynamic_hs import DYNAMIC_HS
from workbench.algorithms.genetic import EA, GA
from workbench.algorithms.hs import GHS, HS, IHS
from workbench.algorithms.local_search import RANDOM, SA, TABU
from workbench.algorithms.swarms import DE, PSO
from workbench.core.algorithm import Algorithm

GENERAL = (HS, IHS, GHS, DYNAMIC_HS, GA, EA, SA, TABU, DE, PSO, RANDOM)


def with_general(default: Algorithm, *own: Algorithm) -> tuple[Algorithm, ...]:
    """A model's algorithms: its default, the general ones, and the rest of its own.

    One of its own that has a general one's id, such as a paper's version of `hs`, takes that one's place.
    """
    return tuple({algorithm.id: algorithm for algorithm in (default, *GENERAL, *own)}.values())
