"""The three-part chromosome of Nobil, Kazemi and Alinejad (2012), its repair, and their genetic algorithm.

1. Start from a population of random chromosomes, scored by the LP-metric.
2. Crossover: cut all three parts of two parents at the same factory.
3. Mutation: flip one factory's open bit.
4. Repair the children, merge them with the parents, keep the best, and repeat from step 2.

That is the general `ga` with the paper's operators. All general algorithms use these genes, and `nsga2` the crossover.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from workbench.algorithms.genetic import GA, NSGA2, Operators
from workbench.algorithms.pareto import deviation
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.distances import Distances
from workbench.core.kernels.compiling import inner_kernel, kernel, lean_kernel
from workbench.core.run.encoding import Encoding
from workbench.core.run.search import Search
from workbench.models.cost_time.state import NONE, Data, State, new_state, recount, repair_of
from workbench.models.sites.counting import Repair, close_surplus, opened
from workbench.models.sites.fronts import deliver, service


class Chromosome(Encoding[Ints]):
    """The supplier of each factory, whether each factory is open, and the factory of each customer.

    The paper's 0-1 matrices have one 1 per factory and per customer; a gene here is the position of that 1.
    """

    def __init__(
        self, data: Data, goal: Floats, factories: Sequence[str], customers: Sequence[str], distances: Distances
    ) -> None:
        self._distances = distances
        self.data, self.goal, self.state = data, goal, new_state(data)
        self.repair = repair_of(data)
        self.cost = self.time = np.nan
        self.names = [
            *(f"supplier of {factory}" for factory in factories),
            *(f"open {factory}" for factory in factories),
            *(f"factory of {customer}" for customer in customers),
        ]
        self.tables = ["suppliers"] * len(factories) + [""] * len(factories) + ["factories"] * len(customers)
        highest = [data.supply.shape[1] - 1.0, 1.0, len(factories) - 1.0]
        self.upper = np.repeat(highest, [len(factories), len(factories), len(customers)])
        self.lower, self.integer = np.zeros(len(self.upper)), np.ones(len(self.upper), bool)

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        if len(self.data.limits.free):
            _obey_count(self.data, self.repair, vector)
        score, self.cost, self.time = _evaluate(self.data, self.state, self.goal, vector)
        return score, True

    def figures(self) -> dict[str, float]:
        """Only a variant reads more than the two objectives."""
        figures = {"cost": self.cost, "time": self.time}
        if self.thorough and self.data.demand.any():
            far, factory_of = self._distances.matrix, self.state.solution[: len(self.data.demand)]
            figures |= service(*deliver(factory_of, self.data.demand, far, far)[:3], None)
        return figures

    def decode(self, vector: Floats) -> Ints:
        state = new_state(self.data)  # a screen's thread may decode while the run goes on
        _decode(self.data, state, vector)
        return state.solution


@lean_kernel
def _evaluate(data: Data, state: State, goal: Floats, vector: Floats) -> tuple[float, float, float]:
    _repair(data, vector)
    cost, time = _decode(data, state, vector)
    return deviation(goal, cost, time), cost, time


@kernel
def _obey_count(data: Data, repair: Repair, vector: Floats) -> None:
    """If too many factories are open, close those with the least output."""
    _repair(data, vector)
    factories = len(data.supply)
    bits, is_open = vector[factories : 2 * factories], repair.fallback.copy()  # which has the forced ones
    if opened(data.limits, bits, 0.0) <= data.limits.most:
        return
    for factory in data.limits.free:
        is_open[factory], repair.keys[factory] = bits[factory] > 0, 0.0
    for customer, factory in enumerate(vector[2 * factories :]):
        repair.keys[int(factory)] += data.demand[customer]
    close_surplus(repair, is_open)
    for factory in range(factories):
        bits[factory] = is_open[factory]


@lean_kernel
def _decode(data: Data, state: State, vector: Floats) -> tuple[float, float]:
    customers, factories = data.delivery.shape
    for customer in range(customers):
        state.solution[customer] = int(vector[2 * factories + customer])
    for factory in range(factories):
        state.solution[customers + factory] = int(vector[factory])
    return recount(data, state)


@inner_kernel
def _repair(data: Data, vector: Floats) -> None:
    """Replace each closed or forbidden choice by the next allowed one in table order.

    If none of a customer's allowed factories is open, one is opened.
    """
    factories, suppliers = data.supply.shape
    is_open, factory_of = vector[factories : 2 * factories], vector[2 * factories :]
    for factory in range(factories):
        if data.supply[factory, data.ranked[factory, 0]] == np.inf:
            is_open[factory] = 0.0
            continue
        while data.supply[factory, int(vector[factory])] == np.inf:
            vector[factory] = (vector[factory] + 1) % suppliers
    for customer in range(len(factory_of)):
        chosen, gene = NONE, int(factory_of[customer])
        for turn in range(gene, gene + factories):
            factory = turn if turn < factories else turn - factories
            if data.delivery[customer, factory] < np.inf and (is_open[factory] or chosen == NONE):
                chosen = factory
                if is_open[factory]:
                    break
        factory_of[customer], is_open[chosen] = chosen, 1.0


def cut_at_factory(search: Search, first: Floats, second: Floats) -> tuple[int, Flags]:
    """The factories before the cut come from the first parent, with their suppliers and their customers."""
    factories = len(search.problem.data.supply)
    cut = int(search.rng.integers(1, max(2, factories)))
    before = np.arange(factories) < cut
    return cut, np.concatenate([before, before, first[2 * factories :] < cut])


def flip_factory(search: Search, vector: Floats) -> int:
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
