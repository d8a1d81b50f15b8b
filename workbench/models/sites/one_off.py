"""The cost of change: what it takes, once, to open a new site or to close one of today's.

Solvers never see it. A new site's share is added to its fixed cost. Every plan is charged for closing all of today's
sites, and keeping one earns that charge back, so its fixed cost falls and may turn negative.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats
from workbench.core.case import Case
from workbench.core.distances import units

ONE_OFF = ("opening_cost", "closing_cost")
PER_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}
WORKING_YEAR = 200 / 365  # so many days or more are the working days of a whole year


def existing_sites(case: Case) -> dict[str, set[str]]:
    """The ids of today's sites, for each table that says which they are. Empty if there are none.

    A `current_site` is one of them. It speaks for the whole of the last tier, but not for the plants behind that.
    """
    marked = {name: frame for name, frame in case.frames.items() if frame.filter(["existing"]).notna().any(axis=None)}
    found = {name: set(frame["id"][frame["existing"] == "yes"]) for name, frame in marked.items()}
    if "current_site" in case.frames.get("customers", ()):
        left = set(case.frames["customers"]["current_site"].dropna())
        homes = [name for name in case.spec.table("customers").column("current_site").refers if name in case.frames]
        for name in (name for name in homes if name == homes[0] or name in found):
            if serving := left.intersection(case.ids(name)):
                found[name], left = found.get(name, set()) | serving, left - serving
    return found if any(found.values()) else {}


def has_one_off(case: Case) -> bool:
    return any(name in frame and frame[name].notna().any() for frame in case.frames.values() for name in ONE_OFF)


def span(case: Case) -> float:
    """The years that a plan's cost covers: 1, unless the case states another period."""
    count, _, period = units(case).get("period", "year").removesuffix("s").rpartition(" ")
    years = float(count or 1) / PER_YEAR[period]
    return 1.0 if period == "day" and WORKING_YEAR <= years < 1 else years


def annuity(case: Case) -> float:
    """The share of a one-off cost that falls on the period of a plan's cost."""
    years, rate = case.settings["years"], case.settings["discount_rate"]
    return float(span(case) * (rate / -np.expm1(-years * np.log1p(rate)) if rate else 1 / years))


class FixedCosts(NamedTuple):
    """What solvers are given for the rows of a table of sites."""

    cost: Floats
    forced: Flags  # by its status, or because closing the site could only add to the cost
    offset: float  # what every plan pays beside


def fixed_costs(case: Case, table: str, capped: bool = False) -> FixedCosts:
    """`capped` says that the number of these sites has an upper limit. Only then, or with a least load, can a site
    that is dearer to close than to keep be worth closing.
    """
    cost, forced = case.numbers(table, "fixed_cost"), case.forced(table, "open")
    if not has_one_off(case):
        return FixedCosts(cost, forced, 0.0)
    frame = case.frames[table]
    rows = frame[["id"]].assign(forced=forced, closed=case.forced(table, "closed"))
    rows[list(ONE_OFF)] = annuity(case) * np.column_stack([case.numbers(table, name) for name in ONE_OFF])
    site, stands = rows.groupby("id").transform("max"), frame["id"].isin(existing_sites(case).get(table, ())).to_numpy()
    closing, closed = site["closing_cost"].to_numpy() * stands, site["closed"].to_numpy(bool)
    may_idle = ~(frame.filter(["min_load"]) > 0).any(axis=1).to_numpy(bool)
    stays = frame["id"][(cost < closing) & may_idle & ~closed & (not capped)]
    forced = site["forced"].to_numpy(bool) | frame["id"].isin(stays).to_numpy()
    change = np.where(stands, -closing * (~forced & ~closed), rows["opening_cost"])
    return FixedCosts(cost + change, forced, float(closing[~forced & ~frame["id"].duplicated().to_numpy()].sum()))


def returns(case: Case, saving: float, investment: float) -> dict[str, float]:
    """The net present value of a change and, if it saves anything, the years until that has paid for it."""
    payback = {"payback_years": span(case) * investment / saving} if saving > 0 else {}
    return {**payback, "npv": saving / annuity(case) - investment}
