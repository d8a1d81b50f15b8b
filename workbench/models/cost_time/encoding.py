"""The paper's three-part chromosome, and its crossover and mutation."""

from collections.abc import Sequence

import numpy as np

from workbench.algorithms.genetic.breeding import Operators
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.encoding import Encoding
from workbench.core.kernels import inner_kernel, kernel
from workbench.core.run.search import Search
from workbench.models.cost_time.archive import Archive, Store, deviation, keep
from workbench.models.cost_time.state import NONE, Data, State, new_state, tally


class Chromosome(Encoding[Ints]):
    """The supplier of each factory, whether each factory is open, and the factory of each customer.

    The paper's 0-1 matrices have one 1 per factory and per customer; a gene here is the position of that 1.
    """

    def __init__(self, data: Data, archive: Archive, factories: Sequence[str], customers: Sequence[str]) -> None:
        self.data, self.store, self.state = data, archive.store, new_state(data)
        self.names = [
            *(f"supplier of {factory}" for factory in factories),
            *(f"{factory} open" for factory in factories),
            *(f"factory of {customer}" for customer in customers),
        ]
        highest = [data.supply.shape[1] - 1.0, 1.0, len(factories) - 1.0]
        self.upper = np.repeat(highest, [len(factories), len(factories), len(customers)])
        self.lower, self.integer = np.zeros(len(self.upper)), np.ones(len(self.upper), bool)

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        return _evaluate(self.data, self.state, self.store, vector), True

    def objectives(self, vector: Floats) -> tuple[float, ...]:
        return _read(self.data, self.state, vector)

    def decode(self, vector: Floats) -> Ints:
        state = new_state(self.data)  # a screen's thread may decode while the run goes on
        _read(self.data, state, vector)
        return state.solution


@kernel
def _evaluate(data: Data, state: State, store: Store, vector: Floats) -> float:
    _repair(data, vector)
    cost, time = _read(data, state, vector)
    keep(store, cost, time, state.solution)
    return deviation(store.goal, cost, time)


@kernel
def _read(data: Data, state: State, vector: Floats) -> tuple[float, float]:
    customers, factories = data.delivery.shape
    for customer in range(customers):
        state.solution[customer] = int(vector[2 * factories + customer])
    for factory in range(factories):
        state.solution[customers + factory] = int(vector[factory])
    return tally(data, state)


@inner_kernel
def _repair(data: Data, vector: Floats) -> None:
    """A choice that is not allowed passes to the next in turn that is. A customer with none open opens one."""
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


PAPER_OPERATORS = Operators(cut_at_factory, flip_factory)
