"""Lagrangian relaxation of the rule that each customer has one warehouse, and the search for its multipliers."""

import math

import numpy as np

from workbench.core.errors import NoPlanError
from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import Costs, ceiling
from workbench.models.inventory_location.paper.subproblems import new_relaxed, relax

FIRST_PACE = 0.1
LAST_PACE = 1e-3
PATIENCE = 8  # steps without gain before the pace slows
BLEND = 0.12  # the weight of the newest subgradient
NODES = 1000  # of the covering knapsack; now and then a hundred times as many, to firm up the bound


class Relaxation:
    """Subgradient steps from the best multipliers so far, along a running mean of the subgradients.

    `base` plus the `floors` of some sites is a lower bound on every plan that opens just those.
    `popularity` is how often each site has been chosen of late.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._costs: Costs = search.problem.costs
        costs = self._costs
        self._relaxed = new_relaxed(costs)
        self._ceiling = ceiling(costs)
        at_capacity = (costs.fixed + costs.cycle * np.sqrt(costs.capacity)) / costs.capacity
        self.rewards = self._trial = (costs.lane + np.outer(costs.demand, at_capacity)).min(axis=1)
        self._weights = 0.2 + costs.demand / (costs.demand.mean() or 1.0)
        self._direction = np.zeros(len(costs.demand))
        self._value, self._stalls = -math.inf, 0
        self.pace = FIRST_PACE
        self.steps = 0
        self.chosen = self._relaxed.chosen
        self.base, self.floors = 0.0, np.zeros(len(costs.fixed))
        self.popularity = np.zeros(len(costs.fixed))

    @property
    def converged(self) -> bool:
        return self.pace < LAST_PACE or is_proved(self._search)

    def step(self) -> None:
        """One iteration, which is one evaluation. Its bound goes to the search."""
        search, relaxed = self._search, self._relaxed
        value, bound = relax(self._costs, relaxed, self._trial, NODES * (100 if self.steps % 50 == 49 else 1))
        if bound > self._ceiling * 1.001:
            raise NoPlanError("The demands cannot be fitted into the warehouses that their lanes reach.", proved=True)
        search.spend(1)
        search.prove(bound)
        self.steps += 1
        blend = max(BLEND, 1 / self.steps)
        self._direction += blend * (relaxed.unserved - self._direction)
        self.popularity += max(BLEND / 4, 1 / self.steps) * (self.chosen - self.popularity)
        scaled = self._weights * self._direction
        if value > self._value:
            self._value, self._stalls, self.rewards = value, 0, self._trial
            self.base, self.floors = self._costs.sunk + float(self.rewards.sum()), relaxed.floor.copy()
            if scaled @ relaxed.unserved >= 0:
                self.pace = min(2.0, 1.2 * self.pace)
        else:
            self._stalls += 1
            if self._stalls % PATIENCE == 0:
                self.pace *= 0.6
        upper = min(search.score, 2 * self._ceiling)
        hope = min(max(upper - self._value, 0.0), 0.05 * max(self._value, 0.05 * upper))
        self._trial = self.rewards + self.pace * hope / max(scaled @ self._direction, 0.01) * scaled


def is_proved(search: Search) -> bool:
    """Whether the bound has met the best plan."""
    return search.bound >= search.score * (1 - 1e-7)
