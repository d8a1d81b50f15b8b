"""From a case's tables to the arrays of `data`."""

import numpy as np

from workbench.core.arrays import Floats, Ints, padded
from workbench.core.case import Case
from workbench.core.huge_costs import least_huge
from workbench.core.run.work import Work, filled
from workbench.models.location_routing import tables
from workbench.models.location_routing.data import KIND, PLACE, Data, Fleet
from workbench.models.location_routing.legs import Legs, distance_matrix
from workbench.models.sites.counting import count_of
from workbench.models.sites.rules import SiteRules

LIMITS = ("capacity", "max_route_time", "max_route_distance", "max_stops")


def fleet_of(case: Case, rules: SiteRules) -> Fleet:
    demand, distance = case.numbers("customers", "demand"), distance_matrix(case)
    n, place = len(demand), np.zeros(len(distance), PLACE)
    place["service"][:n] = np.nan_to_num(case.numbers("customers", "service_time"), nan=case.settings["service_time"])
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
    if "depot" in case.frames.get("vehicles", ()):
        depots = {name: index for index, name in enumerate(rules.sites)}
        kind["depot"] = [depots.get(name, -1) for name in case.frames["vehicles"]["depot"]]

    given_times = tables.has_times(case)
    drive, pace = (tables.given_matrix(case, "time"), 1.0) if given_times else (distance, 1 / tables.speed(case))
    return Fleet(distance, drive, pace, tables.is_timed(case), place, kind, np.ascontiguousarray(rules.reach))


def without_huge_legs(case: Case, fleet: Fleet) -> Fleet:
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
    costs = (
        legs * (fleet.distance[real].max() * kind["distance_cost"].max() + kind["fixed_cost"].max()),
        hours * kind["time_cost"].max(),
        case.numbers("depots", "fixed_cost").sum(),
        case.numbers("depots", "unit_cost").max() * case.numbers("customers", "demand").sum(),
        place["unmet"].sum(where=place["unmet"] < np.inf),
    )
    limits = np.concatenate(
        [kind["max_route_distance"], kind["max_route_time"] / fleet.pace, place["latest"] / fleet.pace]
    )
    longest = 2 * max(sum(costs) / kind["distance_cost"].min(), limits.max(initial=1.0, where=limits < np.inf))
    distance = np.minimum(fleet.distance, longest)
    return fleet._replace(distance=distance, drive=distance if fleet.drive is fleet.distance else fleet.drive)


def data_of(case: Case, rules: SiteRules, fleet: Fleet) -> Data:
    demand, kind = case.numbers("customers", "demand"), fleet.kind
    weights = kind["count"] if kind["count"].any() else None

    def typical(name: str) -> float:
        return float(kind[name][0] if len(kind) == 1 else np.average(kind[name], weights=weights))

    plain = _is_plain(fleet, rules)
    capacity = padded(_usable(case.numbers("depots", "capacity"), demand))
    return Data(
        travel=travel_costs(fleet, typical("distance_cost"), typical("time_cost")),
        demand=demand,
        capacity=capacity,
        fixed=case.numbers("depots", "fixed_cost"),
        handling=case.numbers("depots", "unit_cost"),
        must_open=rules.forced,
        may_open=~rules.closed,
        vehicle_capacity=typical("capacity"),
        vehicle_cost=typical("fixed_cost"),
        needed=float(demand[np.isinf(rules.unmet_cost)].sum()),
        fewest=rules.fewest,
        most=rules.most,
        free=count_of(rules, case.numbers("depots", "fixed_cost")),
        fleet=None if plain else fleet,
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


def fleet_capacity(fleet: Fleet) -> Floats:
    """The most that the vehicles can carry from each depot."""
    return stationed(fleet) @ (fleet.kind["count"] * fleet.kind["capacity"])


def stationed(fleet: Fleet) -> np.ndarray:
    """By depot and kind: whether the depot can have such a vehicle."""
    home = fleet.kind["depot"]
    return ((home < 0) | (home == np.arange(len(fleet.reach))[:, None])) & (fleet.kind["count"] > 0)


def _is_plain(fleet: Fleet, rules: SiteRules) -> bool:
    """Whether this is the paper's model: one kind of vehicle, everywhere and at will, that only its load limits."""
    kind, customers = fleet.kind[0], len(rules.customers)
    at_will = len(fleet.kind) == 1 and kind["count"] == customers and stationed(fleet).all()
    limited = fleet.timed or kind["max_route_distance"] < np.inf or kind["max_stops"] < customers
    return bool(at_will and not (limited or rules.limited or rules.optional))


def _usable(capacity: Floats, demand: Floats) -> Floats:
    """If all demands are multiples of 20, say, a capacity of 550 is as good as one of 540."""
    if not demand.any() or (demand % 1).any() or demand.max() > 2**53:
        return capacity
    unit = np.gcd.reduce(demand.astype(np.int64))
    return unit * np.floor(padded(capacity) / unit)
