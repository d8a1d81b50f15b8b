"""Why a case can have no plan, in names and numbers. Only what is proved is said."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints, fits, padded
from workbench.core.case import Case
from workbench.core.display import clock_text
from workbench.core.errors import amount
from workbench.core.run.work import Work, finished
from workbench.models.location_routing.arrays import Data, Fleet, Legs, route_capacity, stationed
from workbench.models.location_routing.tables import counts_hours, measures, vehicle_column
from workbench.models.sites.infeasibility import site_infeasibilities
from workbench.models.sites.packing import packing_conflict
from workbench.models.sites.rules import SiteRules

MOST_SUSPECTS = 12  # customers whose shortest paths are worked out
MOST_NAMED = 6
MOST_GROUPS = 100  # sets of allowed vehicles whose room is checked


def infeasibilities(case: Case, rules: SiteRules, data: Data, fleet: Fleet) -> Iterator[str]:
    needy, capacity = np.isinf(rules.unmet_cost), case.numbers("depots", "capacity")
    available = stationed(fleet) & data.may_open[:, None]  # by depot and kind
    if not needy.any():
        return
    if not data.may_open.any():
        yield "Every depot is closed."
        return
    if not available.any():
        yield "No depot that may open has a vehicle. Raise a count in the table vehicles."
        return
    vehicle, held = vehicle_column(case, "capacity")[available.any(axis=0)], capacity[data.may_open]
    for customer in np.flatnonzero(needy & (data.demand > padded(min(vehicle.max(), held.max())))):
        need = f"Customer '{rules.customers[customer]}' needs {amount(data.demand[customer])}"
        if data.demand[customer] > padded(vehicle.max()):
            carrier = "a vehicle" if len(fleet.kind) == 1 else "the largest vehicle"
            remedy = "One vehicle brings the whole order, so split it into several rows, each with its own id."
            yield f"{need}, but {carrier} carries only {amount(vehicle.max())}. {remedy}"
        else:
            yield f"{need}, but the largest depot that may open holds only {amount(held.max())}."
    if data.needed > padded(held.sum()):
        yield (
            f"Total demand is {amount(data.needed)}, but the depots that may open hold only {amount(held.sum())}: "
            f"{amount(data.needed - held.sum())} too little."
        )
    names = [name for name, needs in zip(rules.customers, needy, strict=True) if needs]
    yield from packing_conflict(names, data.demand[needy], held, "depots")
    yield from site_infeasibilities(rules, data.demand, capacity)
    if data.fleet is not None:
        needy &= (data.demand <= padded(vehicle.max())) & fleet.reach[data.may_open].any(axis=0)
        trips = Trips(data, fleet, counts_hours(case), measures(case))
        suspects = trips.unreached(np.flatnonzero(needy))[:MOST_SUSPECTS].tolist()
        stranded = [f"Customer '{rules.customers[at]}' {why}" for at in suspects if (why := trips.obstacle(at))]
        yield from stranded or islice(_small_fleet(case, data, fleet, available.any(axis=0), needy), 1)


def shortest_paths(legs: Floats, direct: Floats) -> Work[Floats]:
    """Dijkstra's distances, given the first legs: in a user's table, a detour may be shorter than the direct way."""
    distance, unvisited = direct.copy(), np.ones(len(direct), bool)
    for _ in range(len(direct)):
        yield
        nearest = np.where(unvisited, distance, np.inf).argmin()
        unvisited[nearest] = False
        np.minimum(distance, distance[nearest] + legs[nearest], out=distance)
    return distance


def servable(data: Data, fleet: Fleet) -> Flags:
    """By depot and customer: whether a vehicle can drive straight there and back."""
    if data.fleet is None:
        return fleet.reach
    trips, served = Trips(data, fleet), np.zeros(fleet.reach.shape, bool)
    for pair, depot in enumerate(trips.depots):
        served[depot] |= trips.direct(pair, slice(trips.n))
    return served


class Trips:
    """Routes to a single customer, from each pair of a depot and a kind of vehicle that it can have."""

    def __init__(self, data: Data, fleet: Fleet, clock: bool = False, measures: Sequence[str] = ()) -> None:
        self.fleet, self.n, self.measures = fleet, len(data.demand), measures
        self.depots, self.kinds = np.nonzero(stationed(fleet) & data.may_open[:, None])
        self.kind, self.home = fleet.kind[self.kinds], fleet.place[self.n + self.depots]
        self.hour = clock_text if clock else _rounded

    def direct(self, pair: int, customers: Ints | slice) -> Flags:
        """Whether the pair's vehicle can drive straight to each of these customers and back."""
        fleet, place = self.fleet, self.n + self.depots[pair]
        there = fleet.distance[place, customers]
        home = there if isinstance(fleet.distance, Legs) else fleet.distance[customers, place]
        out, back = there, home
        if fleet.drive is not fleet.distance:
            out, back = fleet.drive[place, customers], fleet.drive[customers, place]
        able = fleet.reach[self.depots[pair], customers] & fleet.allowed[self.kinds[pair], customers]
        for value, limit in self._tests(pair, customers, fleet.pace * out, fleet.pace * back, there + home):
            able = able & fits(value, limit)
        return able

    def unreached(self, customers: Ints) -> Ints:
        """Those of the customers that no vehicle can serve directly."""
        for pair in range(len(self.depots)):
            if len(customers):
                customers = customers[~self.direct(pair, customers)]
        return customers

    def obstacle(self, customer: int) -> str | None:
        """The first rule that no route to the customer can meet, even by the shortest paths."""
        fleet, places = self.fleet, self.n + self.depots
        out, back, there, home = (
            finished(shortest_paths(legs, legs[customer]))[places]
            for matrix in (fleet.drive, fleet.distance)
            for legs in (matrix.T, matrix)
        )
        tests = self._tests(slice(None), customer, fleet.pace * out, fleet.pace * back, there + home)
        able = fleet.reach[self.depots, customer].copy()
        if not able.any():
            return "is in reach of no depot that has a vehicle. Change its max_distance or required_site, or add one."
        if not (able := able & fleet.allowed[self.kinds, customer]).any():
            return "takes no vehicle that can come to it. Add one to its allowed_vehicles, or raise a count."
        for rule, test in enumerate(tests):
            values, limits = (array[able] for array in np.broadcast_arrays(*test, able)[:2])
            if not fits(values, limits).any():
                best = np.argmin(values - limits)
                return self._explained(rule, values[best], limits[best])
            able[able] = fits(values, limits)
        return None

    def _tests(
        self, pair: int | slice, customer: int | slice | Ints, out: Floats, back: Floats, distance: Floats
    ) -> list[tuple[Floats, Floats]]:
        """For each rule of `_explained`, a value and its limit."""
        kind, home, visit = self.kind[pair], self.home[pair], self.fleet.place[customer]
        arrival = home["earliest"] + home["service"] + out
        return [
            *zip(self.fleet.loads[customer].T, self.fleet.holds[self.kinds[pair]].T, strict=True),
            (arrival, visit["latest"]),
            (np.maximum(arrival, visit["earliest"]) + visit["service"] + back, home["latest"]),
            (home["service"] + out + visit["service"] + back, kind["max_route_time"]),
            (distance, kind["max_route_distance"]),
        ]

    def _explained(self, rule: int, value: float, limit: float) -> str:
        rule -= len(self.measures)  # the rules on load come first
        least, most = (self.hour(number) if rule in (0, 1) else _rounded(number) for number in (value, limit))
        if rule < 0:
            need = f"has a demand{self.measures[rule]} of {least}"
            return f"{need}, but the vehicles that may serve it carry only {most}. Split it into several rows."
        return (
            f"cannot be reached before {least}, and its latest is {most}. Widen its window, or open a depot sooner.",
            f"keeps a vehicle out until {least}, and the depot closes at {most}. Move its window, or close later.",
            f"takes {least} hours there and back with its service, but max_route_time is {most}. Lengthen the shift.",
            f"is {least} there and back, but max_route_distance is {most}. Raise that.",
        )[rule]


def _small_fleet(case: Case, data: Data, fleet: Fleet, usable: Flags, needy: Flags) -> Iterator[str]:
    """What all the vehicles together lack: room, stops, hours, or enough of them at one time."""
    kind, customers = fleet.kind[usable], np.flatnonzero(needy)
    count, demand, remedy = kind["count"], data.demand[customers], "Raise a count in the table vehicles"
    if not len(customers) or count.min() >= len(customers):
        return
    for smaller in (-np.inf, *np.unique(kind["capacity"])[:-1]):
        larger, total = kind["capacity"] > smaller, demand[demand > smaller].sum()
        if total > (room := count[larger] @ route_capacity(fleet)[usable][larger]):
            orders = f"the orders above {_rounded(smaller)} come to" if smaller > 0 else "total demand is"
            carry = f"the vehicles {'that can take them ' * bool(smaller > 0)}carry {_rounded(room)}"
            yield f"The fleet is too small: {orders} {amount(total)}, but {carry}. {remedy}, or max_trips."
    allowed, rooms = fleet.allowed[np.ix_(usable, customers)], count * kind["max_trips"]
    for group in np.unique(np.column_stack([allowed, np.ones(len(kind), bool)]), axis=1).T[:MOST_GROUPS]:
        own = customers[~allowed[~group].any(axis=0)]
        totals, held = fleet.loads[own].sum(axis=0), rooms[group] @ fleet.holds[usable][group]
        for measure in np.flatnonzero(totals > held) if group.any() else ():
            kinds = " or ".join(np.array(case.ids("vehicles"))[usable][group])
            need = (
                f"the customers that take {kinds} have a demand{measures(case)[measure]} of {amount(totals[measure])}"
            )
            yield f"The fleet is too small: {need}, but those carry {_rounded(held[measure])}. {remedy}, or max_trips."
    if len(customers) > (stops := count @ np.floor(kind["max_stops"])):
        short = f"it can make {amount(stops)} stops, for {len(customers):,} customers"
        yield f"The fleet is too small: {short}. {remedy}, or max_stops."
    if fleet.timed:
        visit, depots = fleet.place[customers], fleet.place[len(data.demand) :][data.may_open]
        approach = np.zeros(len(customers))  # still a bound, where the shortest legs would take long to find
        if not isinstance(fleet.drive, Legs):
            approach = (
                fleet.pace
                * fleet.drive.min(axis=0, initial=np.inf, where=~np.eye(len(fleet.drive), dtype=bool))[customers]
            )
        shift = np.minimum(kind["max_route_time"], (depots["latest"] - depots["earliest"]).max())
        if not fits(work := (visit["service"] + approach).sum(), count @ shift):
            short = f"the visits take at least {_rounded(work)} hours, and all shifts hold {_rounded(count @ shift)}"
            yield f"The fleet is too small: {short}. {remedy}, or lengthen the shifts."
        if len(clash := _at_one_time(visit, approach)) > count.sum():
            names = ", ".join(f"'{name}'" for name in np.array(case.ids("customers"))[customers[clash[:MOST_NAMED]]])
            who = f"{len(clash):,} customers ({names}{', …' * (len(clash) > MOST_NAMED)})"
            short = f"the windows of {who} need a vehicle each at the same time, and there are {count.sum():,}"
            yield f"The fleet is too small: {short}. {remedy}, or widen windows."


def _at_one_time(visit: np.ndarray, approach: Floats) -> np.ndarray:
    """The most customers that each keep a vehicle busy at one moment, wherever in its window each is served."""
    begin, end = visit["latest"] - approach, visit["earliest"] + visit["service"]
    moments = padded(begin[begin < end]) + 1e-6
    if not len(moments):
        return moments
    begun, ended = np.sort(begin[begin < end]), np.sort(end[begin < end])
    moments.sort()
    at = moments[np.argmax(np.searchsorted(begun, moments) - np.searchsorted(ended, moments, side="right"))]
    return np.flatnonzero((begin < at) & (at < end))


def _rounded(value: float) -> str:
    return amount(float(f"{value:.6g}"))
