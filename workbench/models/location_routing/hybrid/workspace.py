"""Lookup tables and scratch arrays for ruin and recreate."""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import inline_kernel
from workbench.core.kernels.random import Stream, below, new_stream
from workbench.core.run.work import finished
from workbench.models.location_routing.data import Data, Tour
from workbench.models.location_routing.neighbours import nearest

NEIGHBOURS = 64

# Several lists share one array of records: routes.py says why.
ENTRY = np.dtype(
    [
        ("removed", np.int64),  # the customers to put back, in order
        ("key", np.float64),
        ("listed", np.int64),  # the heads of the routes in which insertions are tried
        ("customer", np.int64),  # a stop in the string that is to leave that route
        ("offset", np.int64),  # its position in the string
        ("span", np.int64),  # the string's length
        ("gap", np.int64),  # the position of a run in the string that stays
        ("spared", np.int64),  # that run's length
        ("mark", np.int64),  # by head: equal to the tally's if it is listed
        ("reach", np.float64),  # by customer: the least cost of a route to it alone
        ("member", np.int64),  # the customers of the routes being annealed
    ]
)
TALLY = np.dtype([("members", np.int64), ("removed", np.int64), ("listed", np.int64), ("mark", np.int64)])


class Work(NamedTuple):
    near: Ints  # by customer: itself, and then the nearest others
    inward: Floats  # the travel matrix transposed, so that costs into a customer lie in one row
    entry: Any
    tally: Any  # one record
    stream: Stream


def new_work(data: Data, rng: np.random.Generator) -> Work:
    n, travel = len(data.demand), data.travel
    inward = travel if np.array_equal(travel[:n], travel[:, :n].T) else np.ascontiguousarray(travel.T)
    trips = (travel[:n, n:] + inward[:n, n:] + np.outer(data.demand, data.handling))[:, data.may_open]
    entry = np.zeros(2 * n + 1, ENTRY)
    entry["reach"][:n] = trips.min(axis=1) + data.vehicle_cost
    return Work(finished(nearest(travel, n, slice(NEIGHBOURS))), inward, entry, np.zeros(1, TALLY), new_stream(rng))


@inline_kernel
def clear_lists(work: Work) -> None:
    tally = work.tally[0]
    tally.removed, tally.listed, tally.mark = 0, 0, tally.mark + 1


@inline_kernel
def list_route(work: Work, head: int) -> bool:
    """Return whether the route is new to the list."""
    tally = work.tally[0]
    if work.entry[head].mark == tally.mark:
        return False
    work.entry[head].mark, work.entry[tally.listed].listed = tally.mark, head
    tally.listed += 1
    return True


@inline_kernel
def list_customer(work: Work, customer: int) -> None:
    work.entry[work.tally[0].removed].removed = customer
    work.tally[0].removed += 1


@inline_kernel
def list_members(work: Work, tour: Tour) -> None:
    tally = work.tally[0]
    tally.members = 0
    for place in tour:
        if place < len(work.near):
            work.entry[tally.members].member = place
            tally.members += 1


@inline_kernel
def any_member(work: Work) -> int:
    return work.entry[below(work.stream, work.tally[0].members)].member
