"""Genes: a bit per depot, and a key per customer that gives its place in the order of visits."""

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.run.encoding import Encoding
from workbench.models.location_routing.arrays import Data, Tour
from workbench.models.location_routing.sequences import Scratch, allocate, new_scratch, split, tour_from
from workbench.models.sites.rules import SiteRules


class RoutingGenes(Encoding[Tour]):
    def __init__(self, data: Data, rules: SiteRules, overload_price: float) -> None:
        self.data, self.rules, self.overload_price = data, rules, overload_price
        depots, customers = rules.sites, rules.customers
        self.scratch = new_scratch(data)
        self.lower = np.concatenate([data.must_open, np.zeros(len(customers))])
        self.upper = np.concatenate([data.may_open, np.ones(len(customers))])
        self.integer = np.arange(len(self.lower)) < len(depots)
        self.names = [f"open {name}" for name in depots] + [f"visit {name}" for name in customers]

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        cost, overload = split(self.data, self.scratch, self._sequence(vector, self.scratch), False)
        return cost + self.overload_price * overload, overload == 0

    def decode(self, vector: Floats) -> Tour:
        # The run may be going on in another thread, so its scratch arrays are left alone.
        return tour_from(self.data, self._sequence(vector.copy(), new_scratch(self.data)))

    def _sequence(self, vector: Floats, scratch: Scratch) -> Ints:
        """Repair the depots' bits until they give a sequence in which no further depot has to open."""
        depots = len(self.data.fixed)
        is_open, order = vector[:depots] > 0, vector[depots:].argsort(kind="stable")
        sequence, count = np.empty(len(vector), np.int64), -1
        while count != (count := int(np.count_nonzero(is_open))):
            if count < self.data.fewest:
                is_open, count = self.rules.with_idle(is_open, self.data.fixed), self.data.fewest
            allocate(self.data, scratch, is_open, order, sequence)
        vector[:depots] = is_open
        return sequence
