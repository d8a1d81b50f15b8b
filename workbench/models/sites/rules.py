"""The rules on sites as arrays for solvers."""

from functools import cached_property

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats, Ints, padded
from workbench.core.case import Case
from workbench.core.distances import Distances
from workbench.core.plan import Record, rows_of
from workbench.models.sites.figures import own_or_usual, with_carbon
from workbench.models.sites.one_off import fixed_costs

UNMET_COLUMNS = ("customer", "quantity")


class SiteRules:
    """The rules of one case. Sites are in the order of their first rows, and matrices are by site and customer.

    Attributes:
        table: The table of the sites that serve customers.
        forced, closed: The sites that must open, and those that must not.
        fixed: The fixed costs of the table's rows, with the cost of change.
        fewest, most: The limits on the number of open sites. Without rules, they are those that the statuses set.
        counted: Whether those limits rule out any set of sites.
        max_distance: Each customer's limit, or infinity.
        unmet_cost: Each customer's cost per unit left unserved, or infinity if it must be served.
        required: Each customer's `required_site`, or a blank.
        limited: Whether any customer has a `max_distance` or a `required_site`, which put sites out of its reach.
        optional: Whether any has an `unmet_cost`.
        distances: From the sites to the customers.
    """

    def __init__(self, case: Case, table: str) -> None:
        self.case, self.table = case, table
        ids = case.frames[table]["id"]
        unique = ids.drop_duplicates()
        self.sites: list[str] = unique.tolist()
        self.customers = case.ids("customers")
        self.closed: Flags = np.array(unique.isin(ids[case.forced(table, "closed")]))
        greatest = int((~self.closed).sum())
        self.most = min(greatest, *self._counts("max_sites", greatest))
        self.fixed = fixed_costs(with_carbon(case), table, capped=self.most < greatest)
        self.forced: Flags = np.array(unique.isin(ids[self.fixed.forced]))
        least = int(self.forced.sum())
        self.fewest = max(least, *self._counts("min_sites", least))
        self.counted = (self.fewest, self.most) != (least, greatest)
        self.max_distance = own_or_usual(case, "customers", "max_distance", np.inf)
        self.unmet_cost = own_or_usual(case, "customers", "unmet_cost", np.inf)
        self._ranged, self.optional = (bool(np.isfinite(own).any()) for own in (self.max_distance, self.unmet_cost))
        self.required = case.frames["customers"].get("required_site", pd.Series([None] * len(self.customers)))
        self._tied = np.flatnonzero(self.required.notna())
        self.limited = self._ranged or bool(len(self._tied))
        self.distances = Distances(case, table, "customers")

    def _counts(self, name: str, otherwise: int) -> list[int]:
        given = (self.case.settings[key] for key in ("sites", name))
        return [otherwise if count is None else int(count) for count in given]

    @property
    def remedy(self) -> str:
        """A sentence to add when a solver, and no simple check, has shown that there is no plan. It may be empty."""
        ways = [f"allow more than {self.most} sites"] * bool(self.most < (~self.closed).sum())
        ways += self.widenings
        return f" {', or '.join(ways).capitalize()}." if ways else ""

    @property
    def widenings(self) -> list[str]:
        """The ways to put more sites in reach."""
        return ["raise max_distance"] * self._ranged + ["clear a required_site"] * bool(len(self._tied))

    @property
    def within(self) -> str:
        """Words for being in reach, to follow others. Empty if every site is."""
        return " within max_distance" * self._ranged + " under required_site" * bool(len(self._tied))

    @cached_property
    def reach(self) -> Flags:
        """Which site may serve which customer: it is near enough, and no other is required."""
        return self.reach_of(self.distances)

    def reach_of(self, distances: Distances) -> Flags:
        """The same for another tier that serves customers, such as plants with direct lanes."""
        reach = distances.within(padded(self.max_distance)) if self._ranged else np.ones(distances.shape, bool)
        wanted = distances.sources.get_indexer(pd.Index(self.required.iloc[self._tied]))
        reach[:, self._tied] &= np.arange(len(reach))[:, None] == wanted
        return reach

    def within_reach(self, costs: Floats) -> Floats:
        """Costs by site and customer, made infinite in place where the customer is out of reach."""
        if self.limited:
            np.putmask(costs, ~self.reach, np.inf)
        return costs

    def with_idle(self, used: Flags, fixed_cost: Floats) -> Flags:
        """The open sites: those in use or forced open, and the cheapest others that make up `fewest` or that pay."""
        is_open = used | self.forced
        spare, count = np.flatnonzero(~is_open & ~self.closed), int(is_open.sum())
        if (missing := max(self.fewest - count, min(self.most - count, int((fixed_cost[spare] < 0).sum())))) > 0:
            is_open[spare[np.argsort(fixed_cost[spare], kind="stable")[:missing]]] = True
        return is_open

    def unmet_rows(self, customers: Ints, quantity: Floats) -> list[Record]:
        """The plan's table `unmet`."""
        return rows_of(customer=[self.customers[at] for at in customers], quantity=quantity)


def distance_figures(distance: Floats, quantity: Floats) -> dict[str, float]:
    """The mean and the longest distance of the flows to customers. There are none unless every distance is known."""
    if not len(distance) or not np.isfinite(distance).all():
        return {}
    mean = np.average(distance, weights=quantity if quantity.any() else None)
    return {"mean_distance": float(mean), "longest_distance": float(distance.max())}


def with_distances(rows: list[Record], distance: Floats) -> list[Record]:
    """Give each row of a plan's table its distance, if any is known."""
    if np.isfinite(distance).any():
        for row, value in zip(rows, distance.tolist(), strict=True):
            row["distance"] = value if value < np.inf else None
    return rows
