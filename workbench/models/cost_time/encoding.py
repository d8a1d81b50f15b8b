"""The three-part chromosome of Nobil et al. (2012), and its repair."""

from collections.abc import Sequence

import numpy as np

from workbench.algorithms.pareto import deviation
from workbench.core.arrays import Floats, Ints
from workbench.core.distances import Distances
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.run.encoding import Encoding
from workbench.models.cost_time.state import NONE, Data, State, new_state, recount, repair_of
from workbench.models.sites.counting import Repair, close_surplus, opened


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
        self._vector = vector
        return score, True

    def figures(self) -> dict[str, float]:
        """Only a variant reads more than the two objectives."""
        figures = {"cost": self.cost, "time": self.time}
        if self.thorough:
            mean, longest = _reach(self._distances.matrix, self.data.demand, self._vector)
            if mean < np.inf:
                figures["mean_distance"], figures["longest_distance"] = mean, longest
        return figures

    def decode(self, vector: Floats) -> Ints:
        state = new_state(self.data)  # a screen's thread may decode while the run goes on
        _decode(self.data, state, vector)
        return state.solution


@kernel
def _evaluate(data: Data, state: State, goal: Floats, vector: Floats) -> tuple[float, float, float]:
    _repair(data, vector)
    cost, time = _decode(data, state, vector)
    return deviation(goal, cost, time), cost, time


@kernel
def _reach(distances: Floats, demand: Floats, vector: Floats) -> tuple[float, float]:
    """The mean and the longest distance to a customer. The mean is not finite if it cannot be told."""
    carried = longest = 0.0
    for customer in range(len(demand)):
        distance = distances[int(vector[2 * len(distances) + customer]), customer]
        carried, longest = carried + demand[customer] * distance, max(longest, distance)
    return carried / demand.sum() if carried else np.inf, longest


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


@kernel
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
