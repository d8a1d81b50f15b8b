"""What the two harmony searches of Misni and Lee share: harmonies that are whole sequences."""

from dataclasses import replace
from functools import partial

import numpy as np

from workbench.algorithms.parameters import BANDWIDTH
from workbench.core.arrays import Flags, Ints
from workbench.core.budget import BudgetSpent
from workbench.core.random import new_stream
from workbench.core.run.search import Search
from workbench.models.location_routing.paper.moves import Rules, neighbours_within
from workbench.models.location_routing.problem import Routing
from workbench.models.location_routing.sequences import allocate, new_scratch, split, tour_from

REACH = replace(
    BANDWIDTH,
    default=0.3,
    help="How far a move reaches: the share of customers, nearest first, that one can swap with or move beside.",
)


class SequenceImproviser:
    """Draws and scores sequences, and offers the best as plans. At first vehicles are real and any depot may open."""

    def __init__(self, search: Search[Routing], bandwidth: float) -> None:
        self.search, self.data = search, search.problem.data
        self.length = len(self.data.travel)
        self.scratch, self.stream = new_scratch(self.data), new_stream(search.rng)
        self.rules = Rules(neighbours_within(self.data, bandwidth), False, True, search.problem.overload_price)
        self.best = np.inf

    def random(self, depots: Flags | None = None) -> Ints:
        """Customers in random order, each at the nearest of these depots, or else of a random set."""
        data, rng = self.data, self.search.rng
        if depots is None:
            depots = data.must_open | (data.may_open & (rng.random(len(data.fixed)) < rng.random()))
        sequence = np.empty(self.length, np.int64)
        allocate(data, self.scratch, depots.copy(), rng.permutation(len(data.demand)), sequence)
        return sequence

    def spend(self) -> None:
        """Count one evaluation, or end the run if none is left."""
        if self.search.done:
            raise BudgetSpent
        self.search.spend(1)

    def evaluate(self, sequence: Ints) -> float:
        self.spend()
        cost, overload = split(self.data, self.scratch, sequence, self.rules.relaxed)
        return self.keep(sequence, cost + self.rules.price * overload)

    def keep(self, sequence: Ints, score: float) -> float:
        """Offer a harmony that is the best so far as a plan, with real vehicles even where the rules have none."""
        if score < self.best:
            self.best = score
            cost, overload = split(self.data, self.scratch, sequence, False)
            if overload == 0:
                self.search.offer(cost, sequence.copy(), partial(tour_from, self.data))
        return score
