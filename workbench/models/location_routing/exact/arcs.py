"""A two-index MILP of location-routing, with the load flow of Gavish and Graves (1978).

Of a fleet's rules it knows reach, unmet demand, and the pairs of windows that rule out an arc.
"""

from itertools import pairwise

import numpy as np

from workbench.algorithms.exact.milp import Program
from workbench.core.arrays import Flags, Floats
from workbench.models.location_routing.data import Data, Route, Tour, routes_of, tour_of
from workbench.models.location_routing.exact.bounds import fewest_depots, fewest_vehicles, unmet_costs

MOST_PAIR_RULES = 30_000


class Arcs:
    """`drive` marks the arcs driven, `carry` their loads; `serve` gives a customer its depot, or `skip` none."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self.n, self.m = n, m = len(data.demand), len(data.fixed)
        self.demand = np.append(data.demand, np.zeros(m))
        usable = np.add.outer(self.demand, self.demand) <= data.vehicle_capacity
        usable[:n, n:], usable[n:, :n], usable[n:, n:] = True, True, False
        np.fill_diagonal(usable, False)
        self.tail, self.head = np.nonzero(usable)
        self.arc = np.full(usable.shape, -1)
        self.arc[usable] = np.arange(len(self.tail))
        self.program = program = Program()
        self.open = program.variables(data.fixed, data.must_open, data.may_open, integer=True)
        reach, in_time, unmet = np.ones((n, m), bool), np.ones(len(self.tail), bool), unmet_costs(data)
        if (fleet := data.fleet) is not None:
            leaving = (fleet.place["earliest"] + fleet.place["service"])[self.tail]
            reach, in_time = (
                fleet.reach.T,
                leaving + fleet.pace * fleet.drive[usable] <= fleet.place["latest"][self.head],
            )
        self.serve = program.variables(np.outer(data.demand, data.handling), upper=reach, integer=True)
        self.skip = program.variables(np.where(unmet < np.inf, unmet, 0.0), upper=unmet < np.inf)
        costs = data.travel[usable] + data.vehicle_cost * (self.tail >= n)
        self.drive = program.variables(costs, upper=in_time, integer=True)
        self.flows: list[tuple[np.ndarray, Floats]] = []
        self._visits()
        self._depots()
        self._flow(self.demand / data.vehicle_capacity)
        if data.demand.min() < 1e-4 * data.vehicle_capacity:
            # Load cannot rule out a loop of customers who need nothing, so count the stops as well.
            self._flow(np.append(np.full(n, 1 / n), np.zeros(m)))
        self._same_depot()

    def _visits(self) -> None:
        program, n, places = self.program, self.n, self.n + self.m
        into = self.head < n
        once = program.constraints(n, 1, 1)
        program.add(once[self.head[into]], self.drive[into])
        program.add(once, self.skip)
        balance = program.constraints(places, 0, 0)
        program.add(balance[self.head], self.drive)
        program.add(balance[self.tail], self.drive, -1)
        program.add(program.constraints(1, lower=fewest_vehicles(self.data)), self.drive[self.tail >= n])

    def _depots(self) -> None:
        program, data, n, m = self.program, self.data, self.n, self.m
        program.add(program.constraints(n, 1, 1)[:, None], np.column_stack([self.serve, self.skip]))
        program.link(self.serve, self.open)
        room = program.constraints(m, upper=0)
        program.add(room, self.serve, data.demand[:, None] / data.vehicle_capacity)
        program.add(room, self.open, -np.minimum(data.capacity, data.demand.sum()) / data.vehicle_capacity)
        program.add(program.constraints(1, fewest_depots(data), data.most), self.open)
        for stems in (self.arc[:n, n:], self.arc[n:, :n].T):
            program.link(self.drive[stems], self.serve)
        fleet = program.constraints(m, lower=0)
        program.add(fleet, self.drive[self.arc[n:, :n].T])
        program.add(fleet, self.serve, -data.demand[:, None] / data.vehicle_capacity)

    def _flow(self, share: Floats) -> None:
        """Vehicles leave at most full and drop each customer's share, which also rules out loops without a depot."""
        program, into, out = self.program, self.head < self.n, self.tail < self.n
        carry = program.variables(np.zeros(len(self.tail)), upper=into)
        dropped = program.constraints(self.n, share[: self.n], share[: self.n])
        program.add(dropped, self.skip, share[: self.n])
        program.add(dropped[self.head[into]], carry[into])
        program.add(dropped[self.tail[out]], carry[out], -1)
        program.link(carry[into], self.drive[into], np.maximum(0.0, 1 - share[self.tail[into]]))
        enough = program.constraints(int(into.sum()), lower=0)
        program.add(enough, carry[into])
        program.add(enough, self.drive[into], -share[self.head[into]])
        self.flows.append((carry, share))

    def _same_depot(self) -> None:
        """Neighbours on a route share their depot. A small case has a row per depot; a large one compares indices."""
        program, m = self.program, self.m
        between = np.flatnonzero((self.tail < self.n) & (self.head < self.n))
        tail, head = self.tail[between], self.head[between]
        if len(between) * m <= MOST_PAIR_RULES:
            rows = program.constraints(len(between) * m, upper=1).reshape(-1, m)
            weights, slack = np.ones(m), 1
        else:
            rows = program.constraints(len(between), upper=m - 1)[:, None]
            weights, slack = np.arange(m, dtype=float), m - 1
        program.add(rows, self.serve[tail], weights)
        program.add(rows, self.serve[head], -weights)
        program.add(rows, self.drive[between, None], slack)
        program.add(rows, self.drive[self.arc[head, tail], None], slack)

    def values(self, tour: Tour, is_open: Flags) -> Floats:
        values = np.zeros(self.program.width)
        values[self.open] = is_open
        values[self.skip] = ~np.isin(np.arange(self.n), tour)
        for depot, stops, _ in routes_of(tour, self.data):
            arcs = [self.arc[pair] for pair in pairwise([self.n + depot, *stops, self.n + depot])]
            values[self.drive[arcs]] = values[self.serve[stops, depot]] = 1
            for carry, share in self.flows:
                values[carry[arcs[:-1]]] = np.cumsum(share[stops][::-1])[::-1]
        return values

    def tour(self, values: Floats) -> Tour:
        driven = values[self.drive] > 0.5
        arcs = list(zip(self.tail[driven].tolist(), self.head[driven].tolist(), strict=True))
        following, routes = dict(arcs), []
        for home, stop in arcs:
            if home >= self.n:
                stops = [stop]
                while following[stops[-1]] < self.n:
                    stops.append(following[stops[-1]])
                routes.append(Route(home - self.n, stops))
        return tour_of(routes, self.data)
