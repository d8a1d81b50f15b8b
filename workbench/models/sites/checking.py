"""The re-check of the rules on sites, and of CO2 and the second figure.

It reads the case's tables by id, and none of the arrays or prices that solvers use.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.arrays import Floats, fits
from workbench.core.case import Case
from workbench.core.distances import Distances
from workbench.core.errors import require
from workbench.core.plan import Evaluation
from workbench.models.sites.figures import gives_co2, in_hours
from workbench.models.sites.one_off import annuity, existing_sites, has_one_off

Row = dict[str, Any]


def table_rows(case: Case, table: str, frame: pd.DataFrame | None = None) -> list[Row]:
    """The rows of a table, or of a part of it. A blank or absent cell has its column's default, or None."""
    frame = case.frames.get(table, pd.DataFrame()) if frame is None else frame
    blank = {column.name: column.default for column in case.spec.table(table).columns}
    return [
        blank | {name: cell for name, cell in row.items() if cell is not None and cell == cell}
        for row in frame.to_dict("records")
    ]


class RuleCheck:
    """The rules of one case, whose customers are served from the sites in `table`. A breach raises `PlanError`.

    Attributes:
        sites: The rows of each of those sites, by id. A site with levels has several.
        customers: The row of each customer, by id.
    """

    def __init__(self, case: Case, table: str) -> None:
        self.case, self.table = case, table
        self.sites = self.site_rows(table)
        self.customers = {row["id"]: row for row in table_rows(case, "customers")}
        self._distances: dict[tuple[str, str], Distances] = {}

    def site_rows(self, table: str) -> dict[str, list[Row]]:
        rows: dict[str, list[Row]] = {}
        for row in table_rows(self.case, table):
            rows.setdefault(row["id"], []).append(row)
        return rows

    def require_open(self, opened: Collection[str]) -> None:
        """The open sites obey their statuses, and the limits on their number."""
        require_statuses(self.sites, opened, self.table)
        settings, opens = self.case.settings, f"it opens {len(opened)} of the {self.table}"
        for least in (settings["sites"], settings["min_sites"]):
            require(least is None or len(opened) >= least, f"{opens}, and at least {least or 0:.0f} must open")
        for most in (settings["sites"], settings["max_sites"]):
            require(most is None or len(opened) <= most, f"{opens}, and at most {most or 0:.0f} may open")

    def distances(self, starts: Sequence[str], ends: Sequence[str], tables: tuple[str, str] | None = None) -> Floats:
        """Between pairs of known ids, by default of sites and customers. One that is not known is infinite."""
        tables = tables or (self.table, "customers")
        if tables not in self._distances:
            self._distances[tables] = Distances(self.case, *tables)
        ids = (pd.Index(self.case.frames[table]["id"].unique()) for table in tables)
        first, second = (known.get_indexer(pd.Index(keys)) for known, keys in zip(ids, (starts, ends), strict=True))
        return self._distances[tables].of(first, second)

    def require_reach(self, sites: Sequence[str], customers: Sequence[str], distances: Floats) -> None:
        """Each has an entry for each delivery."""
        for site, customer, distance in zip(sites, customers, distances.tolist(), strict=True):
            allowed = self.customers[customer].get("required_site") in (None, site)
            require(allowed, f"customer '{customer}' is not served by its required_site")
            near = fits(distance, self._own(customer, "max_distance"))
            require(near, f"customer '{customer}' is served from beyond max_distance")

    def unmet_cost(self, customer: str) -> float:
        """The cost of leaving a unit unserved, for a customer that need not be served."""
        require((price := self._own(customer, "unmet_cost")) < math.inf, f"customer '{customer}' must be served")
        return price

    @cached_property
    def optional(self) -> bool:
        """Whether any customer has an `unmet_cost`."""
        return any(self._own(customer, "unmet_cost") < math.inf for customer in self.customers)

    def with_change(self, worth: Evaluation, opened: Mapping[str, Mapping[str, Row]]) -> Evaluation:
        """Add the one-off costs, if the case has any. `opened` has the row of each open site, by table and id."""
        if self._closing_costs is None:
            return worth
        closing, kept = self._closing_costs, {(table, site) for table, rows in opened.items() for site in rows}
        costs = [opened[table][site]["opening_cost"] for table, site in kept - closing.keys()]
        investment = math.fsum(costs + [closing[site] for site in closing.keys() - kept])
        share = annuity(self.case) * investment
        figures = {**worth.figures, "running_cost": worth.objective, "investment": investment}
        figures |= {"cost": worth.objective + share} if "cost" in figures else {}
        return Evaluation(worth.objective + share, {**worth.breakdown, "one_off": share}, figures)

    @cached_property
    def _closing_costs(self) -> dict[tuple[str, str], float] | None:
        """Of today's sites, by table and id. None in a case without one-off costs."""
        if not has_one_off(self.case):
            return None
        return {
            (table, site): max(row["closing_cost"] for row in rows)
            for table, ids in existing_sites(self.case).items()
            for site, rows in self.site_rows(table).items()
            if site in ids
        }

    def _own(self, customer: str, name: str) -> float:
        given = (self.customers[customer].get(name), self.case.settings.get(name), math.inf)
        return next(value for value in given if value is not None)


def require_statuses(sites: dict[str, list[Row]], opened: Collection[str], table: str) -> None:
    """Each open site is one of `sites` and is listed once, and every status is obeyed."""
    listed: set[str] = set()
    for site in opened:
        require(site in sites, f"{site} is not among the {table}")
        require(site not in listed, f"{site} is listed twice")
        listed.add(site)
    for site, rows in sites.items():
        wrong, rule = ("closed", "must stay closed") if site in listed else ("open", "must be open")
        require(all(row.get("status") != wrong for row in rows), f"{site} {rule}")


class LaneRows:
    """Finds the few rows that a plan uses in a table of lanes, which may have millions."""

    def __init__(self, case: Case, table: str) -> None:
        self._case, self._table = case, table
        (start, self._starts), (end, self._ends) = (
            pd.factorize(case.frames[table][column]) for column in case.spec.table(table).key
        )
        self._pairs = start * len(self._ends) + end

    def between(self, starts: Sequence[str], ends: Sequence[str]) -> list[Row]:
        start, end = self._starts.get_indexer(pd.Index(starts)), self._ends.get_indexer(pd.Index(ends))
        wanted = (start * len(self._ends) + end)[(start >= 0) & (end >= 0)]
        return table_rows(self._case, self._table, self._case.frames[self._table][np.isin(self._pairs, wanted)])


class FigureCheck:
    """The figures of one case, whose customers are served from the sites in `table`."""

    def __init__(self, case: Case, table: str) -> None:
        self.settings, self.gives_co2 = case.settings, gives_co2(case)
        timed = None if "distance_co2" in case.settings else in_hours(case)  # a route has no direct time
        self._hours = RuleCheck(timed, table) if timed else None

    def mean_time(self, deliveries: Sequence[tuple[str, str, str]], quantity: Floats) -> dict[str, float]:
        """Each delivery is the table of its site, that site and its customer. Empty unless every time is known."""
        if self._hours is None or not quantity.any():
            return {}
        tables, sites, customers = np.array(deliveries, object).T
        hours = np.zeros(len(deliveries))
        for table in set(tables):
            own = tables == table
            hours[own] = self._hours.distances(sites[own], customers[own], (table, "customers"))
        return {"mean_time": float(np.average(hours, weights=quantity))} if np.isfinite(hours).all() else {}

    def worth(self, breakdown: Mapping[str, float], figures: Mapping[str, float], co2: float) -> Evaluation:
        """A plan's worth, with its CO2 and the charge for that. With a front it has both objectives as figures."""
        breakdown, figures = dict(breakdown), dict(figures)
        if self.gives_co2:
            figures["co2"] = co2
            breakdown |= {"carbon": price * co2} if (price := self.settings["carbon_price"]) else {}
        cost = sum(breakdown.values())
        if versus := self.settings["versus"]:
            figures = {"cost": cost, versus: 0.0} | figures  # 0 if nobody is served
        return Evaluation(cost, breakdown, figures)
