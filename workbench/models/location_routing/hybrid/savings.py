"""First routes by savings (Clarke and Wright 1964), within the windows and the limits of the vehicles.

1. Give each customer a route of its own, from the depot that it is given.
2. Rank the pairs of neighbours by what driving from one to the other saves, less the wait that their windows force.
3. Join a route that ends with the one to a route that begins with the other, if some free vehicle drives both for less.

Each route is one trip. The customers that stay alone are left out, for insertion to place them.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Ints
from workbench.models.location_routing.arrays import Data, Fleet, Route, Tour, stationed, tour_of

WAITING = 0.3  # the least that an hour of waiting weighs, as a share of an hour of driving


class Path(NamedTuple):
    """Stops in a row. Reaching the first at hour h, no later than `last_start`, they end at max(h + busy, ready)."""

    stops: list[int]
    loads: list[float]  # by measure
    distance: float
    busy: float
    ready: float
    last_start: float


class Savings:
    def __init__(self, data: Data, fleet: Fleet, depot_of: Ints) -> None:
        self.data, self.fleet, self.depot_of, self.n = data, fleet, depot_of, len(data.demand)
        self.kinds = [dict(zip(fleet.kind.dtype.names, kind, strict=True)) for kind in fleet.kind.tolist()]
        self.choices = [np.flatnonzero(row).tolist() for row in stationed(fleet)]
        self.places, self.holds, self.free = fleet.place.tolist(), fleet.holds.tolist(), fleet.kind["count"].tolist()
        self.refusals = not fleet.allowed.all()

    def tour(self, near: Ints) -> Tour:
        firsts: dict[int, tuple[Path, float, int]] = {}  # the routes by their first stop, with their cost and kind
        for customer, loads in enumerate(self.fleet.loads.tolist()):
            service, earliest, latest, _ = self.places[customer]
            path = Path([customer], loads, 0.0, service, earliest + service, latest)
            firsts[customer] = path, *self._cheapest(path, ())
        lasts = {customer: customer for customer in firsts}  # the first stop, by the last
        for last, first in self._pairs(near):
            if last in lasts and first in firsts and lasts[last] != first:
                (one, cost, kind), (other, other_cost, other_kind) = firsts[lasts[last]], firsts[first]
                # A lone customer takes no vehicle yet, as there may be fewer of those than customers.
                taken = [own for own, part in ((kind, one), (other_kind, other)) if len(part.stops) > 1]
                least, best = self._cheapest(path := self._joined(one, other), taken)
                if least < cost + other_cost:
                    for own in taken:
                        self.free[own] += 1
                    self.free[best] -= 1
                    del firsts[first], lasts[last]
                    firsts[path.stops[0]], lasts[path.stops[-1]] = (path, least, best), path.stops[0]
        routes = (Route(self.depot_of.item(first), path.stops, kind) for first, (path, _, kind) in firsts.items())
        return tour_of((route for route in routes if len(route.stops) > 1), self.data)

    def _pairs(self, near: Ints) -> Iterator[tuple[int, int]]:
        fleet, travel = self.fleet, self.data.travel
        last, first = np.arange(self.n).repeat(near.shape[1] - 1), near[:, 1:].ravel()
        home, one, other = self.n + self.depot_of[last], fleet.place[last], fleet.place[first]
        between, hours = travel[last, first], fleet.pace * fleet.drive[last, first]
        wait = np.maximum(other["earliest"] - one["latest"] - one["service"] - hours, 0.0)
        hourly = max(fleet.kind["time_cost"].min(), WAITING * between.sum() / (hours.sum() or 1.0))
        saving = travel[last, home] + travel[home, first] - between - hourly * wait
        able = (self.depot_of[last] == self.depot_of[first]) & (
            one["earliest"] + one["service"] + hours <= other["latest"]
        )
        order = np.flatnonzero(able)[np.argsort(-saving[able], kind="stable")]
        return zip(last[order].tolist(), first[order].tolist(), strict=True)

    def _joined(self, one: Path, other: Path) -> Path:
        leg = one.stops[-1], other.stops[0]
        hours = self.fleet.pace * self.fleet.drive.item(leg)
        return Path(
            one.stops + other.stops,
            [a + b for a, b in zip(one.loads, other.loads, strict=True)],
            one.distance + self.fleet.distance.item(leg) + other.distance,
            one.busy + hours + other.busy,
            max(one.ready + hours + other.busy, other.ready),
            min(one.last_start, other.last_start - one.busy - hours)
            if one.ready + hours <= other.last_start
            else -np.inf,
        )

    def _cheapest(self, path: Path, taken: Collection[int]) -> tuple[float, int]:
        """The cost and the kind, among the free vehicles and those `taken`. The cost is infinite if none will do."""
        depot, least, best = self.depot_of.item(path.stops[0]), np.inf, -1
        loading, opens, closes, _ = self.places[home := self.n + depot]
        start, end = (
            Path([home], path.loads, 0.0, loading, opens + loading, closes),
            Path([home], path.loads, 0.0, 0.0, opens, closes),
        )
        whole = self._joined(self._joined(start, path), end)
        hours = max(whole.busy, whole.ready - whole.last_start)
        for index in self.choices[depot] if hours < np.inf else ():
            kind = self.kinds[index]
            cost = kind["fixed_cost"] + kind["distance_cost"] * whole.distance + kind["time_cost"] * hours
            if (
                cost < least
                and (self.free[index] > 0 or index in taken)
                and all(load <= most for load, most in zip(path.loads, self.holds[index], strict=True))
                and hours <= kind["max_route_time"]
                and whole.distance <= kind["max_route_distance"]
                and len(path.stops) <= kind["max_stops"]
                and not (self.refusals and not self.fleet.allowed[index, path.stops].all())
            ):
                least, best = cost, index
        return least, best
