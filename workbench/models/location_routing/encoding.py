"""The genes, and the sequences that they and the paper's harmonies stand for.

The genes are a bit per depot, and a key per customer that gives its place in the order of visits. A sequence lists
every depot once, in order, each followed by its customers. It says nothing of vehicles: `split` divides each depot's
customers into routes as cheaply as their order allows (Prins 2004). With a fleet, `dispatch` does that.
"""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import ZERO, inner_kernel, lean_kernel
from workbench.core.run.encoding import Encoding
from workbench.models.location_routing.arrays import Data, Fleet, Tour, tour_of
from workbench.models.location_routing.dispatch import dispatch, divide, new_rota, rota_routes
from workbench.models.sites.counting import idle_cost, opened
from workbench.models.sites.rules import SiteRules


@bundle
class Scratch(NamedTuple):
    least: Floats  # by position: the least cost of its depot's customers up to there
    begins: Ints  # by position: where the route that ends there begins
    load: Floats  # by depot
    depot: Ints  # by customer
    slot: Ints  # by depot
    rota: Any  # the routes of a fleet, or None


def new_scratch(data: Data) -> Scratch:
    customers, depots = len(data.demand), len(data.fixed)
    places = customers + depots
    begins, depot, slot = np.zeros((3, places), np.int64)
    rota = None if data.fleet is None else new_rota(data, data.fleet)
    return Scratch(np.zeros(places), begins, np.zeros(depots), depot, slot, rota)


@lean_kernel
def allocate(data: Data, scratch: Scratch, is_open: Flags, order: Ints, sequence: Ints) -> None:
    """Give each customer in turn to the nearest open depot with room, opening one more where none has any.

    If too many are open, those that the first customers choose stay so.
    """
    n, m, number, taken = len(data.demand), len(data.fixed), 0, 0
    for depot in range(m):
        scratch.load[depot], scratch.slot[depot] = 0.0, 0
        number, taken = number + is_open[depot], taken + data.must_open[depot]
    for customer in order:
        if number > data.most and taken == data.most:
            number = _close_idle(data, scratch, is_open)
        depot = _nearest_with_room(data, data.fleet, scratch, is_open, number < data.most, customer)
        if number < data.most and not is_open[depot]:
            is_open[depot], number = True, number + 1
        taken += scratch.slot[depot] == 0 and not data.must_open[depot]
        scratch.depot[customer] = depot
        scratch.load[depot] += data.demand[customer]
        scratch.slot[depot] += 1
    if number > data.most:
        _close_idle(data, scratch, is_open)
    position = 0
    for depot in range(m):
        sequence[position] = n + depot
        scratch.slot[depot], position = position + 1, position + 1 + scratch.slot[depot]
    for customer in order:
        sequence[scratch.slot[scratch.depot[customer]]] = customer
        scratch.slot[scratch.depot[customer]] += 1


@inner_kernel
def _close_idle(data: Data, scratch: Scratch, is_open: Flags) -> int:
    """Return how many stay open."""
    number = 0
    for depot in range(len(is_open)):
        is_open[depot] &= data.must_open[depot] or scratch.slot[depot] > 0
        number += is_open[depot]
    return number


@inner_kernel
def _nearest_with_room(
    data: Data, fleet: Fleet | None, scratch: Scratch, is_open: Flags, one_more: bool, customer: int
) -> int:
    """A customer that need not be served opens no depot, unless none is open."""
    n, best, best_rank, best_cost = len(data.demand), 0, 5, np.inf
    for depot in range(len(data.fixed)):
        excess = scratch.load[depot] + data.demand[customer] - data.capacity[depot]
        rank = 2 if excess > 0 else 0 if is_open[depot] else 1
        if fleet is not None:
            rank = rank if fleet.reach[depot, customer] else 3
            rank = 4 if fleet.place[customer].unmet < np.inf and not is_open[depot] else rank
        cost = excess if excess > 0 else data.travel[customer, n + depot] + data.travel[n + depot, customer]
        allowed = data.may_open[depot] and (one_more or is_open[depot])
        if allowed and (rank < best_rank or (rank == best_rank and cost < best_cost)):
            best, best_rank, best_cost = depot, rank, cost
    return best


@lean_kernel
def split(data: Data, scratch: Scratch, sequence: Ints, relaxed: bool) -> tuple[float, float]:
    """The cost of a sequence, and how far it is from feasible. If `relaxed`, each depot has one unlimited vehicle."""
    cost, excess = _routes(data, data.fleet, scratch, sequence, relaxed)
    for depot in range(len(data.fixed)):
        cost += data.fixed[depot] * scratch.slot[depot]
    surplus = max(0, opened(data.free, scratch.slot, 0) - data.free.most)
    return cost + idle_cost(data.free, data.fixed, scratch.slot, 0), excess + surplus * data.vehicle_capacity


@inner_kernel
def _routes(data: Data, fleet: Fleet | None, scratch: Scratch, sequence: Ints, relaxed: bool) -> tuple[float, float]:
    """The cost of routes and handling, and the demand that does not fit. The open depots get a `slot` of 1."""
    n, cost, excess, head = len(data.demand), 0.0, 0.0, ZERO
    for depot in range(len(data.fixed)):
        end, load = head + 1, 0.0
        while end < len(sequence) and sequence[end] < n:
            load += data.demand[sequence[end]]
            end += 1
        scratch.load[depot], scratch.slot[depot] = load, end > head + 1 or data.must_open[depot]
        if fleet is not None and not relaxed:
            divide(data, fleet, scratch.rota, sequence, head, end, scratch.least, scratch.begins)
        elif end > head + 1:
            cost += data.handling[depot] * load + _split_depot(data, scratch, sequence, head, end, relaxed)
            excess += max(0.0, load - data.capacity[depot])
        head = end
    if fleet is not None and not relaxed:
        cost, excess = dispatch(data, fleet, sequence, scratch.begins, scratch.rota, scratch.load)
        for depot in range(len(data.fixed)):
            scratch.slot[depot] = scratch.rota[depot].open
    return cost, excess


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
    if data.fleet is not None:
        return tour_of(rota_routes(scratch.rota), data)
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


class RoutingGenes(Encoding[Tour]):
    def __init__(self, data: Data, rules: SiteRules, overload_price: float) -> None:
        self.data, self.rules, self.overload_price = data, rules, overload_price
        depots, customers = rules.sites, rules.customers
        self.scratch = new_scratch(data)
        self.lower = np.concatenate([data.must_open, np.zeros(len(customers))])
        self.upper = np.concatenate([data.may_open, np.ones(len(customers))])
        self.integer = np.arange(len(self.lower)) < len(depots)
        self.names = [f"open {name}" for name in depots] + [f"visit {name}" for name in customers]

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        cost, overload = split(self.data, self.scratch, self._sequence(vector, self.scratch), False)
        return cost + self.overload_price * overload, overload == 0

    def decode(self, vector: Floats) -> Tour:
        # The run may be going on in another thread, so its scratch arrays are left alone.
        return tour_from(self.data, self._sequence(vector.copy(), new_scratch(self.data)))

    def _sequence(self, vector: Floats, scratch: Scratch) -> Ints:
        """Repair the depots' bits until they give a sequence in which no further depot has to open."""
        depots = len(self.data.fixed)
        is_open, order = vector[:depots] > 0, vector[depots:].argsort(kind="stable")
        sequence, count = np.empty(len(vector), np.int64), -1
        while count != (count := int(np.count_nonzero(is_open))):
            if count < self.data.fewest:
                is_open, count = self.rules.with_idle(is_open, self.data.fixed), self.data.fewest
            allocate(self.data, scratch, is_open, order, sequence)
        vector[:depots] = is_open
        return sequence
