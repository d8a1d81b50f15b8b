"""The tables and settings of a location-routing case."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats
from workbench.core.case import Case
from workbench.core.distances import PLANE, axes, given_pairs, missing_coordinates, units
from workbench.core.errors import Finding, amount, missing_setting, suggest
from workbench.core.tables import (
    CAPACITY,
    DEMAND,
    DISTANCE_SETTINGS,
    FIXED_COST,
    ID,
    PLACE,
    WINDOW,
    Column,
    Setting,
    Table,
)
from workbench.models.sites.figures import DISTANCE_CO2, check_figures, front_settings
from workbench.models.sites.tables import RULE_SETTINGS, SITE_RULES, UNITS, check_sites, customer_rules, distance_table
from workbench.models.usage import Unused, overridden

PLACES = ("customers", "depots")
MOST_PAIRS_NAMED = 10
TIMES = (
    *("speed", "service_time", "loading_time", "distances.time"),
    *("depots.loading_time", "depots.earliest", "customers.service_time", "customers.earliest"),
)


def _hours(name: str, help: str) -> Column:
    return Column(name, help, required=False, hours=True)


def _of_kind(setting: Setting, name: str) -> Column:
    """The column of `vehicles` that takes this setting where it is blank."""
    help = f"{setting.help} Blank: the setting {setting.name}."
    rules: dict[str, Any] = {rule: getattr(setting, rule) for rule in ("above", "hours", "whole", "unit")}
    return Column(name, help, required=False, measured=name == "capacity", **rules)


VEHICLE_SETTINGS = {  # by the column of `vehicles`
    "capacity": Setting("vehicle_capacity", "Most units that one vehicle carries.", unit="quantity", above=True),
    "fixed_cost": Setting("vehicle_cost", "Cost of each route.", unit="money/day", default=0.0),
    "distance_cost": Setting(
        "distance_cost", "Cost per unit of distance.", unit="money/length", default=1.0, role="delivery_rate"
    ),
    "time_cost": Setting("time_cost", "Cost per hour of a route, waiting included.", unit="money/hour", default=0.0),
    "max_route_time": Setting("max_route_time", "The shift: most hours of a route.", above=True, hours=True),
    "max_route_distance": Setting("max_route_distance", "Longest distance of a route.", unit="length", above=True),
    "max_stops": Setting("max_stops", "Most customers on a route.", above=True, whole=True),
    "max_trips": Setting(
        "max_trips", "Most trips of a route: its vehicle reloads between them.", default=1.0, above=True, whole=True
    ),
}
HANDLING = Column(
    "unit_cost", "Cost per unit handled at the depot.", unit="money/quantity", required=False, default=0.0
)
OPENING_HOURS = (
    _hours("earliest", "Routes leave no sooner, such as 06:00."),
    _hours("latest", "Routes are back no later, such as 20:00."),
    _hours("loading_time", "Hours of loading before each trip. Blank: the setting."),
)
ALLOWED_VEHICLES = Column(
    "allowed_vehicles",
    "The vehicles that may serve it, with | or commas between. Blank: any.",
    kind="text",
    required=False,
)
VISIT = (
    _hours("service_time", "Hours that the visit takes. Blank: the setting."),
    _hours("earliest", "Service starts no sooner, such as 08:30. A vehicle may wait."),
    _hours("latest", "Service starts no later, such as 12:00."),
)
TABLES = (
    Table(
        "depots",
        "Candidate depots.",
        (ID, *PLACE, CAPACITY, FIXED_COST, HANDLING, *SITE_RULES, *OPENING_HOURS),
    ),
    Table(
        "customers",
        "Customers; one vehicle visits each, once.",
        (
            ID,
            *PLACE,
            replace(DEMAND, measured=True),
            *VISIT,
            ALLOWED_VEHICLES,
            *customer_rules("depots"),
        ),
    ),
    distance_table(*PLACES),
    Table(
        "vehicles",
        "Kinds of vehicle. Without this table there is one kind, as the settings describe it.",
        (
            ID,
            *(_of_kind(setting, name) for name, setting in VEHICLE_SETTINGS.items()),
            _of_kind(DISTANCE_CO2, DISTANCE_CO2.name),
            Column("count", "Most routes of this kind, over all depots. Blank: any.", required=False, whole=True),
            Column("depot", "The only depot that has it. Blank: any.", kind="id", required=False, refers=("depots",)),
        ),
        required=False,
    ),
)
SETTINGS = (
    *VEHICLE_SETTINGS.values(),
    Setting("speed", "Distance per hour. Blank: 1 with x and y.", unit="length/hour", above=True),
    Setting("service_time", "Hours that a visit takes.", default=0.0, hours=True),
    Setting("loading_time", "Hours of loading at the depot before each trip.", default=0.0, hours=True),
    Setting(
        "rounding",
        "As in some benchmarks: nearest rounds each leg, and ceil100 makes it 100 times its distance, rounded up.",
        kind="choice",
        default="none",
        choices=("none", "ceil100", "nearest"),
    ),
    *DISTANCE_SETTINGS,
    *RULE_SETTINGS,
    DISTANCE_CO2,
    *front_settings("longest_route_time"),
    *UNITS,
)


def check(case: Case) -> Iterator[Finding]:
    yield from missing_coordinates(case, PLACES, "distances")
    yield from check_sites(case, "depots")
    yield from check_figures(case)
    if case.settings["vehicle_capacity"] is None:
        yield from _missing_capacity(case)
    yield from _unknown_vehicles(case)
    for table in PLACES:
        earliest, latest = (case.numbers(table, column) for column in WINDOW)
        for at in np.flatnonzero(earliest > latest)[:MOST_PAIRS_NAMED]:
            problem = f"Its latest, {amount(latest[at])}, is before its earliest, {amount(earliest[at])}."
            remedy = "Swap them. For a time on the next day, add 24 hours."
            yield Finding(problem, remedy, table, int(case.frames[table].index[at]))
    if "distances" not in case.frames:
        return
    depots = case.frames["depots"]["id"]
    shared = depots[depots.isin(case.ids("customers"))]
    for row, name in shared.items():
        problem = "A customer has this id too, so the table distances cannot tell the two apart."
        yield Finding(problem, "Rename one of them.", "depots", row, "id", name)
    if shared.empty:
        yield from list(_missing_pairs(case, "distance")) or (_missing_pairs(case, "time") if has_times(case) else ())


def _missing_capacity(case: Case) -> Iterator[Finding]:
    if "vehicles" not in case.frames:
        yield missing_setting(
            "vehicle_capacity", "It is the most units that one vehicle carries. Or add the table vehicles."
        )
        return
    for row in case.frames["vehicles"].index[np.isnan(case.numbers("vehicles", "capacity"))]:
        yield Finding("It is blank.", "Fill it in, or give the setting vehicle_capacity.", "vehicles", row, "capacity")


def _unknown_vehicles(case: Case) -> Iterator[Finding]:
    kinds = case.ids("vehicles") if "vehicles" in case.frames else []
    unknown = ((row, name) for row, names in named_vehicles(case).items() for name in names if name not in kinds)
    for row, name in islice(unknown, MOST_PAIRS_NAMED):
        remedy = suggest(name, kinds) if kinds else "Add the table vehicles, with a row for each kind."
        yield Finding("No vehicle has this id.", remedy, "customers", row, "allowed_vehicles", name)


def _missing_pairs(case: Case, column: str) -> Iterator[Finding]:
    ids, given = case.ids("customers") + case.ids("depots"), case.frames["distances"]
    if column == "distance":  # a blank one is a finding of its own
        case = replace(case, frames={**case.frames, "distances": given.fillna({"distance": 0})})
    missing = np.triu(np.isinf(given_matrix(case, column)))
    pairs = ((start, end) for start, row in enumerate(missing) for end in np.flatnonzero(row))
    remedy, where = ("Add a row.", None) if column == "distance" else ("Give every pair a time, or none.", column)
    for start, end in islice(pairs, MOST_PAIRS_NAMED):
        problem = f"No {column} is given between '{ids[start]}' and '{ids[end]}'."
        yield Finding(problem, remedy, "distances", None, where)
    if (more := missing.sum() - MOST_PAIRS_NAMED) > 0:
        problem = f"{more:,} more pairs are missing."
        yield Finding(problem, "Give every pair but depot to depot.", "distances", None, where)


def review(case: Case) -> Iterator[Finding | str]:
    """Ask for a cost per distance and a speed where distances are real, and the plan depends on them."""
    unit = units(case).get("distance_unit")
    own = case.frames.get("vehicles", pd.DataFrame()).filter(["distance_cost"])
    lacks_cost = "distance_cost" in case.assumed and (own.empty or own.isna().any(axis=None))
    if lacks_cost and unit and (case.has_costs("distance_cost") or own.notna().any(axis=None)):
        yield missing_setting(
            "distance_cost", f"It is the cost of driving one {unit}, which is weighed against the other costs."
        )
    lacks_speed = is_timed(case) and case.settings["speed"] is None and not has_times(case)
    if lacks_speed and (unit or axes(case, *PLACES) != PLANE):
        yield missing_setting(
            "speed", f"It is the {unit or 'distance'} driven in an hour. Or add a column time to the table distances."
        )
    defaults = {setting.name: setting.default for setting in SETTINGS}
    for name, reason in _overridden(case):
        if case.settings[name] != defaults[name]:
            yield f"The setting {name} is not used. {reason}"


def _overridden(case: Case) -> Unused:
    """The settings whose place a table takes."""
    for column, setting in VEHICLE_SETTINGS.items():
        yield from overridden(case, setting.name, "vehicles", column)
    if "distances" in case.frames:
        yield "rounding", "The table distances gives the distances. Change distances.distance instead."
    if has_times(case):
        yield "speed", "The table distances gives the times. Change distances.time instead."


def unused(case: Case) -> Unused:
    """Those, and all that concerns time where no time limits a route or costs anything."""
    yield from _overridden(case)
    if not is_timed(case):
        reason = "Time neither limits a route nor costs anything. Give max_route_time or time_cost too."
        yield from dict.fromkeys(TIMES, reason).items()


def _gives(case: Case, table: str, *columns: str) -> bool:
    return table in case.frames and bool(case.frames[table].filter(columns).notna().any(axis=None))


def has_times(case: Case) -> bool:
    """Whether the table distances gives driving times."""
    return _gives(case, "distances", "time")


def is_timed(case: Case) -> bool:
    """Whether time limits a route, costs anything or is traded against cost."""
    if case.settings["versus"] == "longest_route_time":
        return True
    paid = np.nan_to_num(vehicle_column(case, "time_cost")).any()
    shifts = np.isfinite(vehicle_column(case, "max_route_time")).any()
    return bool(paid or shifts) or any(_gives(case, table, "latest") for table in PLACES)


def has_clock(case: Case) -> bool:
    """Whether the case speaks of time at all, so that its plans have a timetable."""
    if "distance_unit" in units(case) and not counts_hours(case) and not is_timed(case):
        return False  # real distances take an unknown time
    told = case.settings["speed"] or has_times(case) or service_times(case).any()
    return bool(told) or is_timed(case) or any(_gives(case, table, "earliest", "service_time") for table in PLACES)


def counts_hours(case: Case) -> bool:
    """Whether its times are real hours. In benchmarks, a unit of time is a unit of distance."""
    return speed(case) != 1 or has_times(case)


def vehicle_column(case: Case, name: str) -> Floats:
    """A number for each kind of vehicle: its own, or else the setting, or else infinity."""
    own = case.numbers("vehicles", name) if "vehicles" in case.frames else np.full(1, np.nan)
    usual = case.settings[VEHICLE_SETTINGS[name].name] if name in VEHICLE_SETTINGS else None
    return np.where(np.isnan(own), np.inf if usual is None else usual, own)


def service_times(case: Case) -> Floats:
    """By place: the hours of a visit to a customer, and of loading at a depot."""
    columns = zip(PLACES, ("service_time", "loading_time"), strict=True)
    return np.concatenate(
        [np.nan_to_num(case.numbers(table, name), nan=case.settings[name]) for table, name in columns]
    )


def measures(case: Case) -> list[str]:
    """What follows `demand` and `capacity` in the columns of each measure of load. For the first, that is nothing."""
    return ["", *(f"_{measure}" for measure in case.spec.measures(case.frames))]


def named_vehicles(case: Case) -> dict[Any, list[str]]:
    """By row of `customers`, where `allowed_vehicles` is filled in. An id may hold a comma, and a name any case."""
    kinds = case.ids("vehicles") if "vehicles" in case.frames else []
    known = {kind.casefold(): kind for kind in kinds} | {kind: kind for kind in kinds}
    cells = case.frames["customers"].get("allowed_vehicles", pd.Series()).dropna()

    def named(cell: str) -> list[str]:
        parts = (part.strip() for part in cell.split("|"))
        names = (name.strip() for part in parts for name in ([part] if part in known else re.split("[,;]", part)))
        found = [known.get(name) or known.get(name.casefold(), name) for name in names if name]
        return kinds if not found or (found[0] not in known and cell.casefold() in ("any", "all")) else found

    lists = {cell: named(cell) for cell in cells.unique()}
    return {row: lists[cell] for row, cell in cells.items()}


def allowed_vehicles(case: Case) -> Flags:
    """By kind and customer."""
    kinds = {kind: row for row, kind in enumerate(case.ids("vehicles"))} if "vehicles" in case.frames else {}
    allowed = np.ones((max(1, len(kinds)), len(case.frames["customers"])), bool)
    for customer, names in named_vehicles(case).items() if kinds else ():
        allowed[:, customer] = False
        allowed[[kinds[name] for name in names], customer] = True
    return allowed


def speed(case: Case) -> float:
    return case.settings["speed"] or 1.0


def given_matrix(case: Case, column: str) -> Floats:
    ids, count = case.ids("customers") + case.ids("depots"), len(case.frames["customers"])
    matrix = given_pairs(case, ids, ids, column=column)
    matrix[count:, count:] = 0
    np.fill_diagonal(matrix, 0)
    return matrix
