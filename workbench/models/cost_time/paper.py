"""The genetic algorithm of Nobil, Kazemi and Alinejad (2012): the generic `ga` with the paper's operators.

1. Start from a population of random chromosomes, scored by the LP-metric.
2. Crossover: cut all three parts of two parents at the same factory.
3. Mutation: flip one factory's open bit.
4. Repair the children, merge them with the parents, keep the best, and repeat from step 2.

On this model `nsga2` uses the same crossover.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from workbench.algorithms.genetic import GA, NSGA2, Operators
from workbench.core.arrays import Flags, Floats
from workbench.core.run.search import Search
from workbench.models.cost_time.problem import CostTime


def cut_at_factory(search: Search[CostTime], first: Floats, second: Floats) -> tuple[int, Flags]:
    """The factories before the cut come from the first parent, with their suppliers and their customers."""
    factories = len(search.problem.data.supply)
    cut = int(search.rng.integers(1, max(2, factories)))
    before = np.arange(factories) < cut
    return cut, np.concatenate([before, before, first[2 * factories :] < cut])


def flip_factory(search: Search[CostTime], vector: Floats) -> int:
    """Close a factory, whose customers the repair then moves, or open one and give it a customer."""
    customers, factories = search.problem.data.delivery.shape
    factory = int(search.rng.integers(factories))
    vector[factories + factory] = 1 - vector[factories + factory]
    if vector[factories + factory]:
        vector[2 * factories + search.rng.integers(customers)] = factory
    return factories + factory


PAPER_GA = replace(
    GA.with_defaults(population=200, crossover=0.92, mutation=0.1),
    function=partial(GA.function, operators=Operators(cut_at_factory, flip_factory)),
    summary="The paper's: crossover at a factory, mutation of a factory's open bit, and survival of the best.",
)
FACTORY_NSGA2 = replace(
    NSGA2.with_defaults(population=200, crossover=0.5, mutation=0.5),
    function=partial(NSGA2.function, operators=Operators(cut=cut_at_factory)),
)
