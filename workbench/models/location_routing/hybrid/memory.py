"""The hybrid's harmony memory: the best sets of depots, each with the best routes found for it."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from workbench.algorithms.memory import HarmonyMemory
from workbench.core.arrays import Flags
from workbench.models.location_routing.data import Tour
from workbench.models.location_routing.hybrid.router import Routed
from workbench.models.location_routing.problem import Routing

MARGIN = 0.07  # the optimism margin, as a share of a plan's routing cost


class Harmony(NamedTuple):
    cost: float
    depots: Flags
    tour: Tour


class DepotMemory(HarmonyMemory[Harmony]):
    def __init__(self, problem: Routing, size: int) -> None:
        super().__init__(size, len(problem.depots), bool, ranked=True)
        self.problem = problem

    def admit(self, found: Routed) -> Harmony | None:
        """Remember a plan if it is good enough. Return it either way, or None if it is not feasible."""
        if found.cost == np.inf:
            return None
        harmony = Harmony(found.cost, self.problem.open_depots(found.tour), found.tour)
        self.consider(harmony.depots, harmony.cost, harmony)
        return harmony

    def margin(self, harmony: Harmony) -> float:
        """The optimism margin: how much better routes from the same depots might save."""
        return MARGIN * float(harmony.cost - self.problem.lean_data.fixed[harmony.depots].sum())

    def select(self, turns: Counter[bytes], optimism: float = 1.0) -> Harmony:
        """The set to route next: the cheapest after its margin is taken off. Each turn shrinks a set's margin."""
        harmony = min(
            self.solutions, key=lambda one: one.cost - optimism * self.margin(one) / (1 + turns[one.depots.tobytes()])
        )
        turns[harmony.depots.tobytes()] += 1
        return harmony
