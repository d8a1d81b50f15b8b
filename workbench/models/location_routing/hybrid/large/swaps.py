"""Improve a set of depots by local search. A set costs its fixed costs and its transportation problem.

1. Draw many moves, each of which closes up to two depots and opens up to two.
2. Take the move that the relaxation's prices favour most, with some noise, among those that leave enough capacity.
3. Solve its transportation problem, and keep the move if it pays. Repeat from step 1.
"""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.models.location_routing.data import Data
from workbench.models.location_routing.hybrid.large.siting import Market
from workbench.models.location_routing.hybrid.large.transport import Transport

DRAWS = 300
NOISE = 0.3  # at most, as a share of the mean reduced cost
SINGLE = 0.7  # the share of moves that close one depot at most, and open one at most
LANES = 24  # for each group
NEARBY = 0.5  # the share of the depots opened that lie near the one closed


class Swaps:
    """`values` are the depots' reduced costs at the `prices`. The best set so far is `depots`."""

    def __init__(
        self, market: Market, data: Data, depots: Flags, prices: Floats, values: Floats, needed: float
    ) -> None:
        self.data, self.depots, self.needed = data, depots.copy(), needed
        spare = np.flatnonzero(data.may_open & ~depots)
        spare = spare[np.argsort(values[spare], kind="stable")[: 40 + depots.sum() // 3]]
        self.listed = listed = np.append(np.flatnonzero(depots), spare)
        self.capacity = np.minimum(data.capacity[listed], market.demand.sum())
        costs = market.costs[listed]
        rents = np.maximum(0.0, np.quantile(prices - costs, 1 - 0.5 / depots.sum(), axis=1))
        self.transport = Transport(market, listed, rents, LANES + 3 * len(listed) // int(depots.sum()))
        idle = max(0.0, float(np.quantile(prices - market.costs[depots].min(axis=0), 0.02)))
        self.values, self.idle = values[listed], idle  # capacity that stands idle loses this price
        home = costs.argmin(axis=1)
        self.nearby = np.argsort(costs[:, home].T, axis=1, kind="stable")[:, :9]
        self.cost = self._cost(depots[listed])

    def _cost(self, is_open: Flags) -> float:
        return self.transport.solve(self.capacity * is_open) + float(self.data.fixed[self.listed] @ is_open)

    def search(self, rng: np.random.Generator) -> Iterator[None]:
        """One move for each step, without end."""
        data, tried = self.data, set[bytes]()
        worth = np.append(self.values + self.idle * self.capacity, 0.0)  # the last entry stands for no depot
        capacity, scale = np.append(self.capacity, 0.0), float(np.abs(self.values).mean())
        while True:
            is_open = self.depots[self.listed]
            out, new = self._draw(is_open, rng)
            count = is_open.sum() + (new >= 0).sum(axis=1) - (out >= 0).sum(axis=1)
            held = self.capacity @ is_open + capacity[new].sum(axis=1) - capacity[out].sum(axis=1)
            allowed = (held >= min(self.needed, self.capacity @ is_open)) & (count >= max(1, data.fewest))
            allowed &= (count <= data.most) & ((out >= 0) | (new >= 0)).any(axis=1)
            guess = worth[new].sum(axis=1) - worth[out].sum(axis=1)
            guess += NOISE * rng.random() * scale * rng.normal(size=DRAWS)
            for move in np.flatnonzero(allowed)[np.argsort(guess[allowed], kind="stable")]:
                other = np.append(is_open, False)
                other[out[move]], other[new[move]] = False, True
                if (key := other[:-1].tobytes()) not in tried:
                    tried.add(key)
                    if (cost := self._cost(other[:-1])) < self.cost:
                        self.cost, self.depots[self.listed] = cost, other[:-1]
                    break
            yield

    def _draw(self, is_open: Flags, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """For each move, two positions in `listed` to close and two to open. One of -1 stands for none."""
        sides = []
        for able, sign in ((is_open & ~self.data.must_open[self.listed], -1), (~is_open, 1)):
            ranked = np.flatnonzero(able)
            ranked = np.append(ranked[np.argsort(sign * self.values[ranked], kind="stable")], -1)
            sides.append(ranked[((len(ranked) - 1) * rng.random((DRAWS, 2)) ** 2).astype(int)])
        out, new = sides
        near = self.nearby[out, rng.integers(self.nearby.shape[1], size=out.shape)]
        new = np.where(~is_open[near] & (rng.random(out.shape) < NEARBY), near, new)
        single = rng.random() < SINGLE
        for side in (out, new):
            side[(side[:, 0] == side[:, 1]) | single, 1] = -1
            side[rng.random(DRAWS) < 0.1, 0] = -1
        return out, new
