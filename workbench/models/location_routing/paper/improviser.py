"""What the two harmony searches of Misni and Lee share: harmonies that are whole sequences."""

from dataclasses import replace
from functools import partial

import numpy as np

from workbench.algorithms.parameters import BANDWIDTH
from workbench.core.arrays import Flags, Ints
from workbench.core.budget import BudgetSpent
from workbench.core.kernels.random import new_stream
from workbench.core.run.search import Search
from workbench.core.run.work import Work
from workbench.models.location_routing.data import Data
from workbench.models.location_routing.neighbours import nearest
from workbench.models.location_routing.paper.moves import Rules
from workbench.models.location_routing.problem import Routing
from workbench.models.location_routing.sequences import allocate, new_scratch, split, tour_from

REACH = replace(
    BANDWIDTH,
    default=0.3,
    help="How far a move reaches: the share of customers, nearest first, that one can swap with or move beside.",
)


def neighbours_within(data: Data, bandwidth: float) -> Work[Ints]:
    """For each customer, this share of the others, nearest first. It is at least one, or itself if it is alone."""
    n = len(data.demand)
    return nearest(data.travel, n, slice(min(1, n - 1), 1 + max(1, round(bandwidth * (n - 1)))))


class SequenceImproviser:
    """Draws and scores sequences, and offers the best as plans. At first vehicles are real and any depot may open."""

    def __init__(self, search: Search[Routing], neighbours: Ints) -> None:
        self.search, self.data = search, search.problem.data
        self.length = len(self.data.travel)
        self.scratch, self.stream = new_scratch(self.data), new_stream(search.rng)
        self.rules = Rules(neighbours, False, True, search.problem.overload_price)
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
