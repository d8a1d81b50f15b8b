"""What ruin and recreate look up about a case, and their scratch arrays."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.chance import Stream, new_stream
from workbench.models.location_routing.data import Data

NEIGHBOURS = 64


class Work(NamedTuple):
    near: Ints  # by customer: itself, and then the nearest others
    inward: Floats  # the travel matrix transposed, so that costs into a customer lie in one row
    reach: Floats  # by customer: the least cost of a route to it alone
    removed: Ints
    keys: Floats
    tolls: Floats  # by depot
    listed: Ints  # heads of the routes in which insertions are tried
    mark: Ints  # by head: equal to `tally[MARK]` if listed
    tally: Ints
    stream: Stream


REMOVED, LISTED, MARK = range(3)


def new_work(data: Data, rng: np.random.Generator) -> Work:
    n, travel = len(data.demand), data.travel
    symmetric = all(np.array_equal(travel[row : row + 256], travel[:, row : row + 256].T) for row in range(0, n, 256))
    inward = travel if symmetric else np.ascontiguousarray(travel.T)
    trips = (travel[:n, n:] + inward[:n, n:] + np.outer(data.demand, data.handling))[:, data.may_open]
    return Work(
        near=np.array([_nearest(travel[customer, :n] + inward[customer, :n], customer) for customer in range(n)]),
        inward=inward,
        reach=trips.min(axis=1) + data.vehicle_cost,
        removed=np.zeros(n, np.int64),
        keys=np.zeros(n),
        tolls=np.zeros(len(data.fixed)),
        listed=np.zeros(n + 1, np.int64),
        mark=np.zeros(2 * n + 1, np.int64),
        tally=np.zeros(3, np.int64),
        stream=new_stream(rng),
    )


def _nearest(costs: Floats, customer: int) -> Ints:
    costs[customer] = -1
    nearest = np.argpartition(costs, min(NEIGHBOURS, len(costs)) - 1)[:NEIGHBOURS]
    return nearest[np.lexsort((nearest, costs[nearest]))]
