"""Kernels on sequences, which the textbook algorithms work with.

A sequence lists every depot once, in order, each followed by its customers. It says nothing of vehicles:
`split` divides each depot's customers into routes as cheaply as their order allows (Prins 2004).
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels import inner_kernel, kernel
from workbench.models.location_routing.data import Data, Tour


class Scratch(NamedTuple):
    least: Floats  # by position: the least cost of its depot's customers up to there
    begins: Ints  # by position: where the route that ends there begins
    load: Floats  # by depot
    depot: Ints  # by customer
    slot: Ints  # by depot


def new_scratch(data: Data) -> Scratch:
    customers, depots = len(data.demand), len(data.fixed)
    places = customers + depots
    begins, depot, slot = np.zeros((3, places), np.int64)
    return Scratch(np.zeros(places), begins, np.zeros(depots), depot, slot)


@kernel
def allocate(data: Data, scratch: Scratch, is_open: Flags, order: Ints, sequence: Ints) -> None:
    """Give each customer in turn to the nearest open depot with room, opening one more where none has any."""
    n, m = len(data.demand), len(data.fixed)
    for depot in range(m):
        scratch.load[depot], scratch.slot[depot] = 0.0, 0
    for customer in order:
        depot = _nearest_with_room(data, scratch, is_open, customer)
        is_open[depot] = True
        scratch.depot[customer] = depot
        scratch.load[depot] += data.demand[customer]
        scratch.slot[depot] += 1
    position = 0
    for depot in range(m):
        sequence[position] = n + depot
        scratch.slot[depot], position = position + 1, position + 1 + scratch.slot[depot]
    for customer in order:
        sequence[scratch.slot[scratch.depot[customer]]] = customer
        scratch.slot[scratch.depot[customer]] += 1


@inner_kernel
def _nearest_with_room(data: Data, scratch: Scratch, is_open: Flags, customer: int) -> int:
    n, best, best_rank, best_cost = len(data.demand), -1, 3, np.inf
    for depot in range(len(data.fixed)):
        excess = scratch.load[depot] + data.demand[customer] - data.capacity[depot]
        rank = 2 if excess > 0 else 0 if is_open[depot] else 1
        cost = excess if excess > 0 else data.travel[customer, n + depot] + data.travel[n + depot, customer]
        if data.may_open[depot] and (rank < best_rank or (rank == best_rank and cost < best_cost)):
            best, best_rank, best_cost = depot, rank, cost
    return best


@kernel
def split(data: Data, scratch: Scratch, sequence: Ints, relaxed: bool) -> tuple[float, float]:
    """The cost of a sequence, and its depots' total overload. If `relaxed`, each depot has one unlimited vehicle."""
    n, cost, overload, head = len(data.demand), 0.0, 0.0, 0
    for depot in range(len(data.fixed)):
        end, load = head + 1, 0.0
        while end < len(sequence) and sequence[end] < n:
            load += data.demand[sequence[end]]
            end += 1
        if end > head + 1 or data.must_open[depot]:
            cost += data.fixed[depot] + data.handling[depot] * load
            cost += _split_depot(data, scratch, sequence, head, end, relaxed)
        scratch.load[depot], scratch.slot[depot] = load, head
        overload += max(0.0, load - data.capacity[depot])
        head = end
    return cost, overload


@inner_kernel
def _split_depot(data: Data, scratch: Scratch, sequence: Ints, head: int, end: int, relaxed: bool) -> float:
    home, least = sequence[head], scratch.least
    least[head] = 0.0
    for position in range(head + 1, end):
        least[position] = np.inf
    for first in range(head + 1, min(end, head + 2) if relaxed else end):
        cost, load, here = least[first - 1] + data.vehicle_cost, 0.0, home
        for last in range(first, end):
            load += data.demand[sequence[last]]
            if load > data.vehicle_capacity and not relaxed:
                break
            cost += data.travel[here, sequence[last]]
            here = sequence[last]
            if cost + data.travel[here, home] < least[last]:
                least[last], scratch.begins[last] = cost + data.travel[here, home], first
    return least[end - 1]


def tour_from(data: Data, sequence: Ints) -> Tour:
    """The routes that `split` makes of a sequence."""
    scratch, n = new_scratch(data), len(data.demand)
    split(data, scratch, sequence, False)
    homes = np.maximum.accumulate(sequence * (sequence >= n))
    tour: list[int] = []
    last = len(sequence) - 1
    while last > 0:
        if sequence[last] < n:
            first = scratch.begins[last]
            tour += [homes[last], *sequence[first : last + 1]]
            last = first
        last -= 1
    return np.array(tour, np.int64)
