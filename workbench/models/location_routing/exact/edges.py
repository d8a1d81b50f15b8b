"""A two-index program of location-routing, after Belenguer et al. (2011), with a variable for each customer's depot.

Of a fleet's rules it knows reach, unmet demand, and the pairs of windows that rule out a leg. Two kinds of constraint
are added only when a solution breaks them. In whole numbers, a solution that breaks neither is a plan.

- Rounded capacity cuts (Laporte, Nobert and Desrochers 1985): a set of customers whose demand fills r vehicles has at
  least r fewer edges inside it than members. Sets are grown greedily from each customer (Augerat et al. 1998).
- Same-depot cuts: two neighbours on a route have the same depot.
"""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from workbench.algorithms.exact.branch_and_cut import BranchAndCut, Cut
from workbench.algorithms.exact.milp import Program
from workbench.core.arrays import Flags, Floats, Ints
from workbench.models.location_routing.arrays import Data, Route, Tour, routes_of, tour_of, unmet_costs

LEAST_BREACH = 0.02
MOST_CUTS = 60  # of one kind, at one time
PULLS = (0.0, 1.0)  # the weight of a customer's demand beside that of its edges, when a set grows


def fewest_vehicles(data: Data) -> int:
    return max(int(np.isinf(unmet_costs(data)).any()), int(np.ceil(data.needed / data.vehicle_capacity - 1e-9)))


def fewest_depots(data: Data) -> int:
    held = np.cumsum(np.sort(data.capacity[data.may_open])[::-1])
    return max(data.fewest, int(np.searchsorted(held, data.needed * (1 - 1e-9))) + min(1, fewest_vehicles(data)))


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


class Edges:
    """The variables, as arrays of their indices.

    `edge` marks two places that are neighbours on a route with several stops, and `trip` a route with one stop.
    `serve` gives a customer its depot, and `skip` none. `routes` counts the routes of each depot, and `fleet` all.
    Only if the direction of travel matters, `arc` marks that of each edge, and bears its cost.
    """

    def __init__(self, data: Data) -> None:
        self.data, self.program = data, Program()
        self.n, self.m = n, m = len(data.demand), len(data.fixed)
        variables, unmet, usable = self.program.variables, unmet_costs(data), _usable_legs(data)
        cost = np.where(usable, data.travel, 0.0)
        cost[n:, :n] += data.vehicle_cost / 2
        cost[:n, n:] += data.vehicle_cost / 2
        directed = not (np.array_equal(usable, usable.T) and np.array_equal(cost, cost.T))
        reach = np.ones((n, m), bool) if data.fleet is None else data.fleet.reach.T
        reach = reach & (data.demand <= data.vehicle_capacity)[:, None]
        self.open = variables(data.fixed, data.must_open, data.may_open, integer=True)
        self.serve = variables(np.outer(data.demand, data.handling), upper=reach, integer=True)
        self.skip = variables(np.where(unmet < np.inf, unmet, 0.0), upper=unmet < np.inf, integer=True)
        self.trip = variables((cost + cost.T)[:n, n:], upper=(usable & usable.T)[:n, n:], integer=True)
        self.routes = variables(np.zeros(m), upper=n, integer=True)
        self.fleet = variables(np.zeros(1), fewest_vehicles(data), max(n, fewest_vehicles(data)), integer=True)
        self.edge = self._by_places(np.triu(usable | usable.T), cost * (not directed))
        self.edge = np.maximum(self.edge, self.edge.T)
        self.arc = self._by_places(usable, cost) if directed else None
        self._visits()
        self._depots()
        if self.arc is not None:
            self._directions(self.arc)
        shares = np.minimum(data.demand / data.vehicle_capacity, 1.0)
        separator = Separator(self.edge, self.trip, self.serve, self.skip, self.fleet, shares)
        self.solver = BranchAndCut(separator.cuts, [self.routes, self.fleet, self.open]).solve

    def _by_places(self, wanted: Flags, cost: Floats) -> Ints:
        """A table from place to place of new binary variables, with -1 where none is wanted."""
        table = np.full(wanted.shape, -1)
        table[wanted] = self.program.variables(cost[wanted], integer=True)
        return table

    def _add(self, rows: Ints, table: Ints, coefficient: float = 1.0) -> None:
        """`Program.add` for a table with gaps."""
        self.program.add(np.broadcast_to(rows, table.shape)[table >= 0], table[table >= 0], coefficient)

    def _visits(self) -> None:
        program, n = self.program, self.n
        degree = program.constraints(n, 2, 2)[:, None]
        self._add(degree, self.edge[:n])
        program.add(degree, np.column_stack([self.trip, self.skip]), 2)
        program.add(program.constraints(n, 1, 1)[:, None], np.column_stack([self.serve, self.skip]))
        stems = program.constraints(self.serve.size, upper=0).reshape(self.serve.shape)
        self._add(stems, self.edge[:n, n:])
        program.add(stems, self.trip)
        program.add(stems, self.serve, -1)

    def _depots(self) -> None:
        program, data, m = self.program, self.data, self.m
        shares = data.demand[:, None] / data.vehicle_capacity
        program.link(self.serve, self.open)
        program.add(program.constraints(1, fewest_depots(data), data.most), self.open)
        room, carried, degree = (program.constraints(m, least, 0) for least in (-np.inf, -np.inf, 0))
        program.add(room, self.serve, shares)
        program.add(room, self.open, -np.minimum(data.capacity, data.demand.sum()) / data.vehicle_capacity)
        program.add(carried, self.serve, shares)
        program.add(carried, self.routes, -1)
        self._add(degree, self.edge[: self.n, self.n :])
        program.add(degree, self.trip, 2)
        program.add(degree, self.routes, -2)
        program.add(program.constraints(1, 0, 0), np.append(self.routes, self.fleet), np.append(np.ones(m), -1))

    def _directions(self, arc: Ints) -> None:
        program, once = self.program, np.triu(self.edge >= 0)
        either = program.constraints(int(once.sum()), 0, 0)
        program.add(either, self.edge[once], -1)
        self._add(either, arc[once])
        self._add(either, arc.T[once])
        balance = program.constraints(self.n, 0, 0)[:, None]
        self._add(balance, arc[: self.n])
        self._add(balance, arc.T[: self.n], -1)

    def values(self, tour: Tour, is_open: Flags) -> Floats:
        values = np.zeros(self.program.width)
        routes = [Route(route.depot, trip) for route in routes_of(tour, self.data) for trip in route.by_trip]
        values[self.open], values[self.fleet] = is_open, len(routes)
        values[self.skip] = ~np.isin(np.arange(self.n), tour)
        for depot, stops, *_ in routes:
            values[self.serve[stops, depot]] = 1
            values[self.routes[depot]] += 1
            if len(stops) == 1:
                values[self.trip[stops[0], depot]] = 1
                continue
            for leg in pairwise([self.n + depot, *stops, self.n + depot]):
                values[[table[leg] for table in (self.edge, self.arc) if table is not None]] = 1
        return values

    def tour(self, values: Floats) -> Tour:
        table, n = self.edge if self.arc is None else self.arc, self.n
        driven = (table >= 0) & (values[table] > 0.5)
        routes = [Route(depot, [stop]) for stop, depot in np.argwhere(values[self.trip] > 0.5).tolist()]
        for depot in range(self.m):
            while driven[n + depot].any():
                path = [n + depot]
                while len(path) == 1 or path[-1] < n:
                    path.append(int(driven[path[-1]].argmax()))
                    driven[path[-2], path[-1]] = driven[path[-1], path[-2]] = False
                routes.append(Route(depot, path[1:-1]))
        return tour_of(routes, self.data)


def _usable_legs(data: Data) -> Flags:
    """From place to place: whether a vehicle has room for both, and can get from one to the other in time."""
    n, demand = len(data.demand), np.append(data.demand, np.zeros(len(data.fixed)))
    usable = np.add.outer(demand, demand) <= data.vehicle_capacity
    usable[n:, n:] = False
    np.fill_diagonal(usable, False)
    if (fleet := data.fleet) is not None and fleet.timed:
        leaving = fleet.place["earliest"] + fleet.place["service"]
        usable &= leaving[:, None] + fleet.pace * fleet.drive <= fleet.place["latest"]
    return usable
