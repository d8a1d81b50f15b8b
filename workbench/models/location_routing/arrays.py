"""A case's tables as arrays for the solvers, and the form of a solution.

Places are numbered with the n customers first, so depot d is place n + d. A solution is a tour: a list in which a
head begins each route, and the customers after it are that route's stops. With m depots, the head of a route from
depot d in a vehicle of kind k is n + d + m·k. A head of the kind RELOAD begins no route, but a further trip of the same
one. A customer that the tour leaves out is not served.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints, padded
from workbench.core.case import Case
from workbench.core.distances import Geometry, axes
from workbench.core.huge_costs import least_huge, shrunk
from workbench.core.kernels.bundles import bundle
from workbench.core.run.work import Work, filled
from workbench.models.location_routing import tables
from workbench.models.sites.counting import Count, count_of
from workbench.models.sites.rules import SiteRules

LARGE = 1000  # a case with more customers is large
RELOAD = 2**20  # more than there can be kinds

Tour = Ints

PLACE = np.dtype(
    [
        ("service", np.float64),  # at a depot, the loading before each trip
        ("earliest", np.float64),
        ("latest", np.float64),  # padded
        ("unmet", np.float64),  # the cost of leaving a customer out; infinite if it must be served
    ]
)
KIND = np.dtype(
    [
        ("capacity", np.float64),  # padded, as are the other three limits
        ("max_route_time", np.float64),
        ("max_route_distance", np.float64),
        ("max_stops", np.float64),
        ("max_trips", np.float64),  # at most the number of customers
        ("fixed_cost", np.float64),
        ("distance_cost", np.float64),
        ("time_cost", np.float64),
        ("count", np.int64),  # at most the number of customers
        ("depot", np.int64),  # or -1 for any
    ]
)

LIMITS = ("capacity", "max_route_time", "max_route_distance", "max_stops")


@bundle
class Fleet(NamedTuple):
    """The rules on a single route: its vehicle, its timetable, and whom it may or must serve."""

    distance: Floats  # from place to place
    drive: Floats  # times `pace`, the hours from place to place; it is `distance` itself unless times are given
    pace: float
    timed: bool  # whether time limits a route or costs anything
    place: Any
    kind: Any
    reach: Flags  # by depot and customer
    allowed: Flags  # by kind and customer
    loads: Floats  # by customer and measure of load, the plain demand first
    holds: Floats  # by kind and measure, padded


@bundle
class Data(NamedTuple):
    """With a `fleet`, `travel` and the vehicle are those of a typical route, and serve estimates only."""

    travel: Floats  # cost from place to place
    demand: Floats
    capacity: Floats  # of each depot, padded
    fixed: Floats
    handling: Floats
    must_open: Flags
    may_open: Flags
    vehicle_capacity: float  # padded
    vehicle_cost: float
    needed: float  # the demand that must be served
    fewest: int  # open depots
    most: int
    free: Count  # the same limits, on the depots that are free to open or close
    fleet: Fleet | None  # None in a basic case; numba then compiles none of the code for fleets


class Route(NamedTuple):
    depot: int
    stops: list[int]
    kind: int = 0
    trips: tuple[int, ...] = ()  # the number of stops in each, if the vehicle reloads

    @property
    def by_trip(self) -> list[list[int]]:
        ends = accumulate(self.trips or [len(self.stops)], initial=0)
        return [self.stops[start:end] for start, end in pairwise(ends)]


def route_of(depot: int, trips: Iterable[list[int]], kind: int) -> Route:
    """Without the trips that have no stops."""
    trips = [trip for trip in trips if trip]
    sizes = tuple(map(len, trips)) if len(trips) > 1 else ()
    return Route(depot, [stop for trip in trips for stop in trip], kind, sizes)


def route_numbers(tour: Tour, data: Data) -> tuple[Ints, Ints]:
    """The positions at which routes start, and the number of each position's route."""
    begins = (tour >= len(data.demand)) & (tour < len(data.demand) + len(data.fixed) * RELOAD)
    return begins.nonzero()[0], begins.cumsum() - 1


def nearest_stops(data: Data, tour: Tour, starts: Ints, centre: int) -> Floats:
    """By route: the cost of travel from a customer to its nearest stop."""
    n = len(data.demand)
    return np.minimum.reduceat(np.where(tour < n, data.travel[centre, :n].take(tour, mode="clip"), np.inf), starts)


def routes_of(tour: Tour, data: Data) -> list[Route]:
    n, m, routes = len(data.demand), len(data.fixed), list[tuple[int, list[list[int]], int]]()
    for head, *stops in (part.tolist() for part in np.split(tour, np.flatnonzero(tour >= n))[1:]):
        kind, depot = divmod(head - n, m)
        if kind != RELOAD:
            routes.append((depot, [], kind))
        routes[-1][1].append(stops)
    return [route_of(*route) for route in routes if any(route[1])]


def tour_of(routes: Iterable[Route], data: Data) -> Tour:
    n, m, tour = len(data.demand), len(data.fixed), []
    for route in routes:
        for number, stops in enumerate(route.by_trip):
            tour += [n + route.depot + m * (RELOAD if number else route.kind), *stops]
    return np.array(tour, np.int64)


def left_out(tour: Tour, data: Data) -> Ints:
    n = len(data.demand)
    return np.flatnonzero(np.bincount(tour, minlength=n)[:n] == 0)


def used_depots(tour: Tour, data: Data) -> Flags:
    n, m = len(data.demand), len(data.fixed)
    return np.bincount((tour[tour >= n] - n) % m, minlength=m) > 0


@dataclass(frozen=True)
class Legs:
    """Stands in for a symmetric matrix outside kernels, and works out from coordinates the entries that are read.

    At 11,000 places the matrix would take a gigabyte, and seconds to fill.
    """

    geometry: Geometry
    points: Floats  # Cartesian
    rounding: str
    rate: float = 1.0

    def __len__(self) -> int:
        return self.points.shape[1]

    def __mul__(self, rate: float) -> "Legs":
        return replace(self, rate=self.rate * rate)

    @property
    def T(self) -> "Legs":
        return self

    def __getitem__(self, key: Any) -> Floats:
        """As in NumPy, two lists pick pairs, while slices and `np.ix_` pick a block."""
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        start, end = self.points[:, rows], self.points[:, columns]
        if np.ndim(rows) == np.ndim(columns) == 1 or min(start.ndim, end.ndim) == 1:
            return self._rounded(self.geometry.lengths(start, end))
        return self._rounded(self.geometry.all_lengths(start.reshape(len(start), -1), end.reshape(len(end), -1)))

    def max(self) -> float:
        """No entry is larger."""
        return 2 * float(self[0].max()) + 2 * self.rate

    def _rounded(self, legs: Floats) -> Floats:
        if self.rounding == "ceil100":
            legs *= 100
            legs -= 1e-9  # a whole number must not be rounded up because of floating-point error
            np.abs(np.ceil(legs, out=legs), out=legs)
        elif self.rounding == "nearest":
            legs += 0.5
            np.floor(legs, out=legs)
        return legs if self.rate == 1 else np.multiply(legs, self.rate, out=legs)


def distance_matrix(case: Case) -> Floats:
    """From each place to each other: the customers first, and then the depots. A large case may get `Legs`."""
    if "distances" in case.frames:
        return tables.given_matrix(case, "distance")
    pair = axes(case, *tables.PLACES)
    assert pair is not None  # `check` has seen to it
    geometry = Geometry.of(case, pair)
    points = geometry.cartesian(np.vstack([case.frames[table][list(pair)].to_numpy(float) for table in tables.PLACES]))
    legs = Legs(geometry, points, case.settings["rounding"])
    return cast(Floats, legs) if len(case.frames["customers"]) > LARGE else legs[:, :]


def fleet_of(case: Case, rules: SiteRules) -> Fleet:
    demand, distance = case.numbers("customers", "demand"), distance_matrix(case)
    n, place = len(demand), np.zeros(len(distance), PLACE)
    place["service"] = tables.service_times(case)
    for name, blank in (("earliest", 0.0), ("latest", np.inf)):
        given = np.concatenate([case.numbers(table, name) for table in tables.PLACES])
        place[name] = np.where(np.isnan(given), blank, given if name == "earliest" else padded(given))
    place["unmet"] = np.inf
    np.multiply(rules.unmet_cost, demand, out=place["unmet"][:n], where=rules.unmet_cost < np.inf)

    kind = np.zeros(len(counts := tables.vehicle_column(case, "count")), KIND)
    for name in tables.VEHICLE_SETTINGS:
        given = tables.vehicle_column(case, name)
        kind[name] = padded(given) if name in LIMITS else given
    kind["count"], kind["depot"] = np.minimum(counts, n), -1
    kind["max_trips"] = np.minimum(kind["max_trips"], n)
    if "depot" in case.frames.get("vehicles", ()):
        depots = {name: index for index, name in enumerate(rules.sites)}
        kind["depot"] = [depots.get(name, -1) for name in case.frames["vehicles"]["depot"]]

    given_times = tables.has_times(case)
    drive, pace = (tables.given_matrix(case, "time"), 1.0) if given_times else (distance, 1 / tables.speed(case))
    measures, access = tables.measures(case), (np.ascontiguousarray(rules.reach), tables.allowed_vehicles(case))
    loads = np.column_stack([case.numbers("customers", f"demand{measure}") for measure in measures])
    holds = padded(np.column_stack([tables.vehicle_column(case, f"capacity{measure}") for measure in measures]))
    return Fleet(distance, drive, pace, tables.is_timed(case), place, kind, *access, loads, holds)


def without_huge_legs(case: Case, rules: SiteRules, fleet: Fleet) -> Fleet:
    """A distance such as 1e12 means "no road", and would drown the real ones in a search's sums.

    So it is cut to a length that still costs more than any plan without it, and breaks every limit.
    """
    if isinstance(fleet.distance, Legs):
        return fleet
    huge, kind, place = least_huge(fleet.distance), fleet.kind, fleet.place
    if huge == np.inf or not kind["distance_cost"].min():
        return fleet
    real, legs = fleet.distance < huge, 2 * len(fleet.distance)
    hours = legs * fleet.pace * fleet.drive[real].max() + place["service"].sum() + legs * place["earliest"].max()
    hours += legs * place["service"][len(fleet.loads) :].max()
    costs = (
        legs * (fleet.distance[real].max() * kind["distance_cost"].max() + kind["fixed_cost"].max()),
        hours * kind["time_cost"].max(),
        abs(rules.fixed.cost).sum(),
        case.numbers("depots", "unit_cost").max() * case.numbers("customers", "demand").sum(),
        place["unmet"].sum(where=place["unmet"] < np.inf),
    )
    limits = np.concatenate(
        [kind["max_route_distance"], kind["max_route_time"] / fleet.pace, place["latest"] / fleet.pace]
    )
    longest = 2 * max(sum(costs) / kind["distance_cost"].min(), limits.max(initial=1.0, where=limits < np.inf))
    distance = shrunk(fleet.distance, longest, 1.0)
    return fleet._replace(distance=distance, drive=distance if fleet.drive is fleet.distance else fleet.drive)


def data_of(case: Case, rules: SiteRules, fleet: Fleet) -> Data:
    demand, kind = case.numbers("customers", "demand"), fleet.kind
    weights = kind["count"] if kind["count"].any() else None

    def typical(name: str) -> float:
        return float(kind[name][0] if len(kind) == 1 else np.average(kind[name], weights=weights))

    basic = _is_basic(fleet, rules)
    capacity = padded(_usable(case.numbers("depots", "capacity"), demand))
    return Data(
        travel=travel_costs(fleet, typical("distance_cost"), typical("time_cost")),
        demand=demand,
        capacity=capacity,
        fixed=rules.fixed.cost,
        handling=case.numbers("depots", "unit_cost"),
        must_open=rules.forced,
        may_open=~rules.closed,
        vehicle_capacity=typical("capacity"),
        vehicle_cost=typical("fixed_cost"),
        needed=float(demand[np.isinf(rules.unmet_cost)].sum()),
        fewest=rules.fewest,
        most=rules.most,
        free=count_of(rules, rules.fixed.cost),
        fleet=None if basic else fleet,
    )


def travel_costs(fleet: Fleet, distance_cost: float, time_cost: float) -> Floats:
    """The cost of driving from place to place. It takes no new matrix where the distances will do."""
    if fleet.drive is not fleet.distance and time_cost:
        return distance_cost * fleet.distance + time_cost * fleet.drive
    rate = distance_cost + time_cost * fleet.pace
    return fleet.distance if rate == 1 else fleet.distance * rate


def with_matrices(data: Data, fleet: Fleet, places: Ints) -> Work[tuple[Data, Fleet]]:
    """With true matrices, as kernels need them, between these places. Those that were one stay one."""
    given = {id(matrix): matrix for matrix in (data.travel, fleet.distance, fleet.drive)}

    def between(matrix: Floats) -> Work[Floats]:
        return filled((len(places), len(places)), float, lambda rows: matrix[np.ix_(places[rows], places)])

    made = {}
    for key, matrix in given.items():
        made[key] = yield from between(matrix)
    fleet = fleet._replace(distance=made[id(fleet.distance)], drive=made[id(fleet.drive)])
    return data._replace(travel=made[id(data.travel)], fleet=data.fleet and fleet), fleet


def unmet_costs(data: Data) -> Floats:
    """By customer; infinite for one that must be served."""
    n = len(data.demand)
    return np.full(n, np.inf) if data.fleet is None else data.fleet.place["unmet"][:n]


def route_capacity(fleet: Fleet) -> Floats:
    """By kind: the most that it can carry on all its trips."""
    return fleet.kind["capacity"] * fleet.kind["max_trips"]


def fleet_capacity(fleet: Fleet) -> Floats:
    """The most that the vehicles can carry from each depot."""
    return stationed(fleet) @ (fleet.kind["count"] * route_capacity(fleet))


def stationed(fleet: Fleet) -> np.ndarray:
    """By depot and kind: whether the depot can have such a vehicle."""
    home = fleet.kind["depot"]
    return ((home < 0) | (home == np.arange(len(fleet.reach))[:, None])) & (fleet.kind["count"] > 0)


def _is_basic(fleet: Fleet, rules: SiteRules) -> bool:
    """Whether this is the paper's model: one kind of vehicle, everywhere and at will, that only its load limits."""
    kind, customers = fleet.kind[0], len(rules.customers)
    at_will = len(fleet.kind) == 1 and kind["count"] == customers and stationed(fleet).all()
    limited = fleet.timed or kind["max_route_distance"] < np.inf or kind["max_stops"] < customers
    laden = kind["max_trips"] > 1 or fleet.loads.shape[1] > 1
    return bool(at_will and not (limited or laden or rules.limited or rules.optional))


def _usable(capacity: Floats, demand: Floats) -> Floats:
    """If all demands are multiples of 20, say, a capacity of 550 is as good as one of 540."""
    if not demand.any() or (demand % 1).any() or demand.max() > 2**53:
        return capacity
    unit = np.gcd.reduce(demand.astype(np.int64))
    return unit * np.floor(padded(capacity) / unit)


def nearest(travel: Floats, customers: int, ranks: slice) -> Work[Ints]:
    """By customer: those at these ranks by the cost there and back. It has rank 0 itself.

    Each cost carries its column in its last bits, so one sort will do, and ties fall alike on any machine.
    """
    bits, columns = customers.bit_length(), np.arange(customers)
    last = columns[ranks].max(initial=0)

    def ranked(rows: slice) -> Ints:
        keys = (travel[rows, :customers] + travel[:customers, rows].T).view(np.int64) >> bits << bits | columns
        np.fill_diagonal(keys[:, rows], columns[rows] - (1 << bits))
        return np.sort(np.partition(keys, last, axis=1)[:, : last + 1], axis=1)[:, ranks] & (1 << bits) - 1

    return filled((customers, len(columns[ranks])), np.int64, ranked, customers)
