"""CO2 and the other figures that a front trades against cost: their settings, and the cases that are derived for them.

A derived case has one objective, in which a figure has a price or a limit, so a model's solvers take it as it is. It
keeps the rows of the case in their order, so a solution of one is a solution of all.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.distances import Distances, has_distances
from workbench.core.errors import Finding, missing_setting
from workbench.core.tables import Column, Setting, Table

MEANS, PEAKS = ("mean_distance", "mean_time"), ("longest_distance", "longest_route_time")

SITE_CO2 = Column("co2", "CO2 of having the site open, in kg.", required=False, default=0.0, unit="carbon/horizon")
LANE_CO2 = Column("co2", "CO2 per unit shipped, in kg. Blank: by the setting.", required=False, unit="carbon/quantity")
DISTANCE_CO2 = Setting("distance_co2", "CO2 per unit of distance driven, in kg.", unit="carbon/length")
SPEED = Setting("speed", "Distance per hour, for the figure mean_time.", unit="length/hour", above=True)


def with_co2(lanes: Table) -> Table:
    return replace(lanes, columns=(*lanes.columns, LANE_CO2))


def lane_co2(name: str) -> Setting:
    about = f"CO2 per unit shipped and unit of distance on {name} lanes, in kg."
    return Setting(f"{name}_co2", about, unit="carbon/quantity/length")


def front_settings(time: str) -> tuple[Setting, ...]:
    """`time` is the model's figure of time."""
    figures = ("co2", "mean_distance", "longest_distance", time)
    return (
        Setting("carbon_price", "Cost per kg of CO2.", unit="money/carbon"),
        Setting("versus", "A figure to trade against cost, on a Pareto front.", kind="choice", choices=figures),
    )


class LaneKind(NamedTuple):
    """A kind of lane that a case has. Without a `rate`, its table gives the costs."""

    table: Table
    sources: str
    targets: str
    rate: float | None
    co2: float

    def spans(self, case: Case) -> Floats:
        """The distance of each row of its table."""
        rows, homes = case.frames[self.table.name], (self.sources, self.targets)
        ends = zip(homes, self.table.key, strict=True)
        return Distances(case, *homes).of(
            *(pd.Index(case.frames[home]["id"].unique()).get_indexer(rows[end]) for home, end in ends)
        )


def lane_kinds(case: Case) -> Iterator[LaneKind]:
    """Where plants are the only sites, the settings of outbound lanes stand in for those of direct ones."""
    for table in (table for table in case.spec.tables if table.holds_pairs and "co2" in table.names):
        sources, targets = (column.refers[0] for column in table.columns[:2])
        names = (table.name, "outbound") if "warehouses" not in case.frames else (table.name,)
        rate, co2 = (
            next((value for name in names if (value := case.settings.get(f"{name}_{part}")) is not None), None)
            for part in ("rate", "co2")
        )
        if {sources, targets} <= case.frames.keys() and (table.name in case.frames or rate is not None):
            yield LaneKind(table, sources, targets, None if table.name in case.frames else rate, co2 or 0.0)


def gives_co2(case: Case) -> bool:
    cells = (frame[name] for frame in case.frames.values() for name in frame if name.endswith("co2"))
    rates = (value for name, value in case.settings.items() if name.endswith("_co2"))
    return any(rate is not None for rate in rates) or any(column.notna().any() for column in cells)


def gives_times(case: Case) -> bool:
    return "time" in case.frames.get("distances", ()) and bool(case.frames["distances"]["time"].notna().any())


def in_hours(case: Case) -> Case | None:
    """The case with driving times for its distances. None if they are not known."""
    given, speed = case.frames.get("distances"), case.settings["speed"]
    if given is not None and (gives_times(case) or speed):
        hours = given["time"] if gives_times(case) else given["distance"] / speed
        return replace(case, frames={**case.frames, "distances": given.assign(distance=hours)})
    return replace(case, settings={**case.settings, "circuity": case.settings["circuity"] / speed}) if speed else None


def check_figures(case: Case) -> Iterator[Finding]:
    """The settings that ask for a figure which the case cannot give."""
    versus = case.settings["versus"]
    if versus == "co2" and not gives_co2(case):
        rate = DISTANCE_CO2.name if DISTANCE_CO2.name in case.settings else "outbound_co2"
        remedy = f"Give the setting {rate}, or a column co2."
        yield Finding("The case gives no CO2.", remedy, "settings", None, "versus", versus)
    measured = in_hours(case) if versus == "mean_time" else case
    if measured is None:
        yield missing_setting("speed", "It is the distance driven in an hour. Or add a column time to distances.")
    for kind in lane_kinds(case) if measured else ():
        name, about = kind.table.name, f"every lane from the {kind.sources} to the {kind.targets}"
        if versus not in (None, "co2") and kind.targets == "customers" and _lacks(case, kind, measured or case):
            what = "time" if versus == "mean_time" and gives_times(case) else "distance"
            remedy = f"Give every place coordinates, or each such pair a {what} in the table distances."
            yield Finding(f"It needs the {what} of {about}.", remedy, "settings", None, "versus", versus)
        if kind.co2 and kind.rate is None:
            own = case.numbers(name, "co2")
            if np.isinf(kind.spans(case)[np.isnan(own)]).any():
                remedy = f"Give the distances, or fill in the column co2 of {name}."
                yield Finding(f"It needs the distance of {about}.", remedy, "settings", None, f"{name}_co2")


def _lacks(case: Case, kind: LaneKind, measured: Case) -> bool:
    """Whether a lane of the case has no distance in `measured`."""
    if kind.rate is None:
        return not has_distances(case, kind.sources, kind.targets) or bool(np.isinf(kind.spans(measured)).any())
    if measured is case or not gives_times(case):
        return False
    far, hours = (Distances(each, kind.sources, kind.targets).matrix for each in (case, measured))
    return bool(np.isinf(hours[far < np.inf]).any())


def with_carbon(case: Case) -> Case:
    """The case as solvers see it, with the charge for CO2 as part of its other costs."""
    price = case.settings.get("carbon_price")
    return priced(with_values(case, carbon_price=None), "co2", price) if price else case


def with_values(case: Case, table: str = "", **values: object) -> Case:
    """An unchecked copy with other settings, or with other columns in a table."""
    if table:
        return replace(case, frames={**case.frames, table: case.frames[table].assign(**values)})
    return replace(case, settings={**case.settings, **values})


def own_or_usual(case: Case, table: str, name: str, blank: float) -> Floats:
    """By row: its own value, or else the setting, or else `blank`. An absent table counts as one row."""
    rows, usual = case.frames.get(table, pd.DataFrame(index=[0])), case.settings.get(name)
    own = rows[name].to_numpy(float) if name in rows else np.full(len(rows), np.nan)
    return np.where(np.isnan(own), blank if usual is None else usual, own)


def _with_own(case: Case, table: str, name: str, values: Floats) -> Case:
    if table in case.frames:
        return with_values(case, table, **{name: values})
    return with_values(case, "", **{name: float(values[0])})


def limited(case: Case, figure: str, limit: float) -> Case:
    """With a limit on the longest distance, or on the longest route's time."""
    table, name = ("customers", "max_distance") if figure == "longest_distance" else ("vehicles", "max_route_time")
    return _with_own(case, table, name, np.minimum(own_or_usual(case, table, name, np.inf), limit))


def dearer_driving(case: Case, extra: Floats | float) -> Case:
    """With more to pay for each unit of distance that a vehicle drives."""
    return _with_own(case, "vehicles", "distance_cost", own_or_usual(case, "vehicles", "distance_cost", 1.0) + extra)


def priced(case: Case, figure: str, price: float, money: float = 1.0) -> Case:
    """With a price on each kg of CO2, or on each unit delivered times its distance or its hours.

    The costs of lanes and of open sites are first multiplied by `money`. At 0, they are then the figure alone.
    """
    result = case
    for kind in lane_kinds(case):
        if figure == "co2" or kind.targets == "customers":
            result = _priced_lanes(result, kind, figure, price, money)
    if figure != "co2":
        return result
    for name in (table.name for table in case.spec.tables if table.holds_sites and table.name in case.frames):
        fixed_cost = money * case.numbers(name, "fixed_cost") + price * case.numbers(name, "co2")
        result = with_values(result, name, fixed_cost=fixed_cost)
    if "distance_co2" in case.settings:
        return dearer_driving(result, price * own_or_usual(case, "vehicles", "distance_co2", 0.0))
    return result


def _priced_lanes(case: Case, kind: LaneKind, figure: str, price: float, money: float) -> Case:
    name, measured = kind.table.name, (figure == "mean_time" and in_hours(case)) or case
    if kind.rate is not None and not (figure == "mean_time" and gives_times(case)):
        per_distance = kind.co2 if figure == "co2" else 1 / case.settings["speed"] if figure == "mean_time" else 1.0
        return with_values(case, "", **{f"{name}_rate": money * kind.rate + price * per_distance})
    if kind.rate is not None:
        frames = {name: _listed(case, kind, kind.rate)}
        case, measured = (replace(each, frames={**each.frames, **frames}) for each in (case, measured))
    rows = case.frames[name]
    if figure == "co2":
        own = case.numbers(name, "co2")
        amount = np.where(np.isnan(own), kind.co2 and kind.co2 * kind.spans(case), own)
    else:
        amount = kind.spans(measured)
        if "product" in rows and "products" in case.frames:  # a product's own row counts its quantity, not its size
            sizes = dict(zip(case.ids("products"), case.numbers("products", "size"), strict=True))
            amount *= rows["product"].map(sizes).astype(float).fillna(1.0).to_numpy()
    return with_values(case, name, unit_cost=money * rows["unit_cost"] + price * amount)


def _listed(case: Case, kind: LaneKind, rate: float) -> pd.DataFrame:
    """The lanes that a rate prices, as a table."""
    far = Distances(case, kind.sources, kind.targets).matrix
    ends = zip(kind.table.key, (kind.sources, kind.targets), np.nonzero(far < np.inf), strict=True)
    pairs = {end: case.frames[home]["id"].unique()[at] for end, home, at in ends}
    return pd.DataFrame({**pairs, "unit_cost": rate * far[far < np.inf]})
