"""The harmony memory: the best plan of each of the best sets of depots."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags
from workbench.models.location_routing.data import Data, Tour, depots_of
from workbench.models.location_routing.hybrid.router import Routed

DOUBT = 0.07  # the share of its routing cost that a set may yet save


class Harmony(NamedTuple):
    cost: float
    depots: Flags
    tour: Tour


def cost_of(harmony: Harmony) -> float:
    return harmony.cost


class Memory:
    def __init__(self, data: Data, size: int) -> None:
        self.data, self.size = data, size
        self.harmonies: list[Harmony] = []  # best first

    def admit(self, found: Routed) -> Harmony | None:
        """Remember a plan if it is good enough. Return it either way, or None if it is not feasible."""
        if found.cost == np.inf:
            return None
        harmony, distinct = Harmony(found.cost, depots_of(found.tour, self.data), found.tour), dict[bytes, Harmony]()
        for other in sorted([*self.harmonies, harmony], key=cost_of):
            distinct.setdefault(other.depots.tobytes(), other)
        self.harmonies = list(distinct.values())[: self.size]
        return harmony

    def doubt(self, harmony: Harmony) -> float:
        """How much better routes might save."""
        return DOUBT * float(harmony.cost - self.data.fixed[harmony.depots].sum())

    def take_turn(self, turns: Counter[bytes], optimism: float = 1.0) -> Harmony:
        """The set to route next: the best, when each is granted a doubt that shrinks with the turns that it has had."""
        harmony = min(
            self.harmonies, key=lambda one: one.cost - optimism * self.doubt(one) / (1 + turns[one.depots.tobytes()])
        )
        turns[harmony.depots.tobytes()] += 1
        return harmony
