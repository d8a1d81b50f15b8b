"""Cases with one objective, in which a figure has a price or a limit. A model's solvers take them as they are.

They keep the rows of the case in their order, so a solution of one is a solution of all.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.distances import Distances
from workbench.models.sites.fronts.tables import LaneKind, gives_times, in_hours, lane_kinds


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
    own = case.numbers(table, name) if table in case.frames else np.full(1, np.nan)
    return np.where(np.isnan(own), blank if case.settings[name] is None else case.settings[name], own)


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
