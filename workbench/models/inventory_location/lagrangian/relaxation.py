"""Lagrangian relaxation with subgradient optimisation (Fisher 1981).

The relaxed rule is that each customer has exactly one warehouse. Each customer gets a Lagrange multiplier instead.

1. Solve the relaxed problem at the trial multipliers (subproblems.py). Its value is a lower bound.
2. Blend its subgradient into a running mean, as the volume algorithm does (Barahona and Anbil 2000).
3. If the value is the best so far, keep these multipliers. After several steps without gain, shrink the step size.
4. Step from the best multipliers along the mean subgradient to get the next trial, and repeat.
"""

import math

import numpy as np

from workbench.core.errors import NoPlanError
from workbench.core.run.search import Search
from workbench.models.inventory_location.costs import ceiling
from workbench.models.inventory_location.lagrangian.subproblems import new_relaxed, relax
from workbench.models.inventory_location.problem import InventoryLocation

FIRST_STEP_SIZE = 0.1
LAST_STEP_SIZE = 1e-3
PATIENCE = 8  # steps without gain before the step size shrinks
BLEND = 0.12  # the weight of the newest subgradient
NODES = 1000  # the node limit of the covering knapsack; every 50th step gets 100 times as many, for a tighter bound


class Relaxation:
    """The state of the subgradient method.

    Attributes:
        multipliers: The best so far, one for each customer.
        base, site_bounds: A plan costs at least `base` plus the `site_bounds` of the sites that it opens.
        charge: The multiplier on the number of sites, which is part of each free site's bound.
        chosen: The sites that the latest relaxed solution opens.
        open_rate: How often each site was chosen in recent steps.
    """

    def __init__(self, search: Search[InventoryLocation]) -> None:
        self._search = search
        self._costs = costs = search.problem.costs
        self._relaxed = new_relaxed(costs)
        self._ceiling = ceiling(costs)
        at_capacity = (costs.fixed + costs.cycle * np.sqrt(costs.capacity)) / costs.capacity
        self.multipliers = self._trial = (costs.lane + np.outer(costs.demand, at_capacity)).min(axis=1)
        self._weights = 0.2 + costs.demand / (costs.demand.mean() or 1.0)
        self._direction = np.zeros(len(costs.demand))
        self._value, self._stalls = -math.inf, 0
        self.step_size = FIRST_STEP_SIZE
        self.steps = 0
        self.chosen = self._relaxed.chosen
        self.base, self.site_bounds = 0.0, np.zeros(len(costs.fixed))
        self.charge = 0.0
        self.open_rate = np.zeros(len(costs.fixed))

    @property
    def converged(self) -> bool:
        return self.step_size < LAST_STEP_SIZE or is_proved(self._search)

    def step(self) -> None:
        """One iteration, which is one evaluation. Its bound goes to the search."""
        search, relaxed = self._search, self._relaxed
        value, bound = relax(self._costs, relaxed, self._trial, NODES * (100 if self.steps % 50 == 49 else 1))
        if bound > self._ceiling * 1.001:
            reason = "The demands cannot be fitted into the warehouses that their lanes reach."
            raise NoPlanError(reason + search.problem.rules.remedy, proved=True)
        search.spend(1)
        search.prove(bound)
        self.steps += 1
        blend = max(BLEND, 1 / self.steps)
        self._direction += blend * (relaxed.subgradient - self._direction)
        self.open_rate += max(BLEND / 4, 1 / self.steps) * (self.chosen - self.open_rate)
        scaled = self._weights * self._direction
        if value > self._value:
            self._value, self._stalls, self.multipliers = value, 0, self._trial
            self.charge, refund = relaxed.charge.tolist()
            self.base = self._costs.sunk + float(self.multipliers.sum()) - refund
            self.site_bounds = relaxed.lower.copy()
            if scaled @ relaxed.subgradient >= 0:
                self.step_size = min(2.0, 1.2 * self.step_size)
        else:
            self._stalls += 1
            if self._stalls % PATIENCE == 0:
                self.step_size *= 0.6
        upper = min(search.score, 2 * self._ceiling)
        gap = min(max(upper - self._value, 0.0), 0.05 * max(self._value, 0.05 * upper))
        self._trial = self.multipliers + self.step_size * gap / max(float(scaled @ self._direction), 0.01) * scaled


def is_proved(search: Search[InventoryLocation]) -> bool:
    """Whether the bound has met the best plan."""
    return search.bound >= search.score * (1 - 1e-7)
