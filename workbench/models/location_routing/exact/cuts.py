"""Find constraints that a solution of `edges` breaks.

- Rounded capacity cuts (Laporte, Nobert and Desrochers 1985): a set of customers whose demand fills r vehicles has at
  least r fewer edges inside it than members. Sets are grown greedily from each customer (Augerat et al. 1998).
- Same-depot cuts: two neighbours on a route have the same depot.

In whole numbers, a solution that breaks neither kind is a plan.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from workbench.algorithms.exact.branch_and_cut import Cut
from workbench.core.arrays import Flags, Floats, Ints

LEAST_BREACH = 0.02
MOST_CUTS = 60  # of one kind, at one time
PULLS = (0.0, 1.0)  # the weight of a customer's demand beside that of its edges, when a set grows


class Separator(NamedTuple):
    """The variables of `Edges`, and each customer's demand as a share of a vehicle."""

    edge: Ints
    trip: Ints
    serve: Ints
    skip: Ints
    fleet: Ints
    shares: Floats

    def cuts(self, values: Floats) -> list[Cut]:
        n = len(self.shares)
        flow, served = np.where(self.edge >= 0, values[self.edge], 0.0)[:n], values[self.serve]
        orders = np.vstack([_grown(flow[:, :n], pull * self.shares) for pull in PULLS])
        gains = np.tril(flow[orders[:, :, None], orders[:, None, :]]).sum(axis=2)
        inside = gains.cumsum(axis=1)
        kinds = self._capacity(orders, inside), self._same_depot(flow[:, :n], served)
        return [cut for kind in kinds for cut in islice(kind, MOST_CUTS)]

    def _capacity(self, orders: Ints, inside: Floats) -> Iterator[Cut]:
        n, seen = len(self.shares), set[bytes]()
        vehicles = np.maximum(1.0, np.ceil(self.shares[orders].cumsum(axis=1) - 1e-9))
        breach = inside - (np.arange(1, n + 1) - vehicles)
        sizes = breach.argmax(axis=1)
        worst = breach.max(axis=1)
        for row in np.argsort(-worst, kind="stable")[: (worst > LEAST_BREACH).sum()]:
            members = np.isin(np.arange(n), orders[row, : sizes[row] + 1])
            if members.tobytes() not in seen:
                seen.add(members.tobytes())
                yield self._capacity_cut(members, vehicles[row, sizes[row]])

    def _capacity_cut(self, members: Flags, vehicles: float) -> Cut:
        """For a large set, the customers' degrees give the same cut with fewer terms, from the edges outside it."""
        n, others = len(members), ~members
        if members.sum() <= n / 2 + self.trip.shape[1]:
            return _cut(members.sum() - vehicles, (self._within(members), 1))
        return _cut(
            others.sum() - vehicles,
            (self._within(others), 1),
            (self.edge[:n, n:][others], 1),
            (self.trip[others], 2),
            (self.skip[others], 1),
            (self.skip[members], -1),
            (self.fleet, -1),
        )

    def _within(self, members: Flags) -> Ints:
        at = np.flatnonzero(members)
        return self.edge[np.ix_(at, at)][np.triu_indices(len(at), 1)]

    def _same_depot(self, flow: Floats, served: Floats) -> Iterator[Cut]:
        one, other = np.nonzero(flow > LEAST_BREACH)
        ahead = served[one] - served[other]
        breach = flow[one, other] + np.maximum(ahead, 0).sum(axis=1) - 1
        for at in np.argsort(-breach, kind="stable")[: (breach > LEAST_BREACH).sum()]:
            depots = ahead[at] > 1e-9
            edge = self.edge[[one[at]], other[at]]
            yield _cut(1, (edge, 1), (self.serve[one[at], depots], 1), (self.serve[other[at], depots], -1))


def _grown(flow: Floats, bonus: Floats) -> Ints:
    """A row for each customer: itself, and then always the customer that is most tightly joined to those before."""
    n = len(flow)
    orders, joined, rows = np.tile(np.arange(n)[:, None], n), np.zeros((n, n)), np.arange(n)
    for size in range(1, n):
        joined += flow[orders[:, size - 1]]
        joined[rows, orders[:, size - 1]] = -np.inf
        orders[:, size] = np.where(joined > 1e-6, joined + bonus, joined).argmax(axis=1)
    return orders


def _cut(most: float, *terms: tuple[Ints, float]) -> Cut:
    """From tables of variables, which may have gaps, and the coefficient of each table."""
    variables = [table[table >= 0] for table, _ in terms]
    coefficients = np.repeat([float(coefficient) for _, coefficient in terms], [len(part) for part in variables])
    return Cut(np.concatenate(variables), coefficients, float(most))
