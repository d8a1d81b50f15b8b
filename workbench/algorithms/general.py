"""The algorithms that work on any model's genes."""

from workbench.algorithms.dynamic_hs import DYNAMIC_HS
from workbench.algorithms.genetic.ea import EA
from workbench.algorithms.genetic.ga import GA
from workbench.algorithms.ghs import GHS
from workbench.algorithms.hs import HS
from workbench.algorithms.ihs import IHS
from workbench.algorithms.rivals.de import DE
from workbench.algorithms.rivals.pso import PSO
from workbench.algorithms.rivals.random_search import RANDOM
from workbench.algorithms.rivals.sa import SA
from workbench.algorithms.rivals.tabu import TABU
from workbench.core.algorithm import Algorithm

GENERAL = (HS, IHS, GHS, DYNAMIC_HS, GA, EA, SA, TABU, DE, PSO, RANDOM)


def with_general(default: Algorithm, *own: Algorithm) -> tuple[Algorithm, ...]:
    """A model's algorithms: its default, the general ones, and the rest of its own.

    One of its own that has a general one's id, such as a paper's version of `hs`, takes that one's place.
    """
    return tuple({algorithm.id: algorithm for algorithm in (default, *GENERAL, *own)}.values())
