"""A two-index program of location-routing, after Belenguer et al. (2011), with a variable for each customer's depot.

The constraints on a vehicle's load, and those that bring it home to its own depot, are added as needed (`cuts`).
Of a fleet's rules it knows reach, unmet demand, and the pairs of windows that rule out a leg.
"""

from itertools import pairwise

import numpy as np

from workbench.algorithms.exact.branch_and_cut import BranchAndCut
from workbench.algorithms.exact.milp import Program
from workbench.core.arrays import Flags, Floats, Ints
from workbench.models.location_routing.data import Data, Route, Tour, routes_of, tour_of
from workbench.models.location_routing.exact.bounds import fewest_depots, fewest_vehicles, unmet_costs
from workbench.models.location_routing.exact.cuts import Separator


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
        values, routes = np.zeros(self.program.width), routes_of(tour, self.data)
        values[self.open], values[self.fleet] = is_open, len(routes)
        values[self.skip] = ~np.isin(np.arange(self.n), tour)
        for depot, stops, _ in routes:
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
