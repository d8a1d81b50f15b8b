"""The rules on sites as arrays for solvers."""

from functools import cached_property

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints, padded
from workbench.core.case import Case
from workbench.core.distances import Distances
from workbench.core.plan import Record

UNMET_COLUMNS = ("customer", "quantity")


class SiteRules:
    """The rules of one case. Sites are in the order of their first rows, and matrices are by site and customer.

    Attributes:
        table: The table of the sites that serve customers.
        forced, closed: The sites with the status open, and closed.
        fewest, most: The limits on the number of open sites. Without rules, they are those that the statuses set.
        counted: Whether those limits rule out any set of sites.
        max_distance: Each customer's limit, or infinity.
        unmet_cost: Each customer's cost per unit left unserved, or infinity if it must be served.
        limited, optional: Whether any customer has a `max_distance`, and an `unmet_cost`.
        distances: From the sites to the customers.
    """

    def __init__(self, case: Case, table: str) -> None:
        self.case, self.table = case, table
        ids = case.frames[table]["id"]
        unique = ids.drop_duplicates()
        self.sites: list[str] = unique.tolist()
        self.customers = case.ids("customers")
        self.forced: Flags = np.array(unique.isin(ids[case.forced(table, "open")]))
        self.closed: Flags = np.array(unique.isin(ids[case.forced(table, "closed")]))
        least, greatest = int(self.forced.sum()), int((~self.closed).sum())
        self.fewest = max(least, *self._counts("min_sites", least))
        self.most = min(greatest, *self._counts("max_sites", greatest))
        self.counted = (self.fewest, self.most) != (least, greatest)
        self.max_distance, self.unmet_cost = self._own("max_distance"), self._own("unmet_cost")
        self.limited, self.optional = (bool(np.isfinite(own).any()) for own in (self.max_distance, self.unmet_cost))
        self.distances = Distances(case, table, "customers")

    def _counts(self, name: str, otherwise: int) -> list[int]:
        given = (self.case.settings[key] for key in ("sites", name))
        return [otherwise if count is None else int(count) for count in given]

    def _own(self, name: str) -> Floats:
        """Each customer's own value, or else the setting, or else infinity."""
        frame, usual = self.case.frames["customers"], self.case.settings.get(name)
        own = frame[name].to_numpy(float) if name in frame else np.full(len(frame), np.nan)
        return np.where(np.isnan(own), np.inf if usual is None else usual, own)

    @property
    def remedy(self) -> str:
        """A sentence to add when a solver, and no simple check, has shown that there is no plan. It may be empty."""
        ways = [f"allow more than {self.most} sites"] * bool(self.most < (~self.closed).sum())
        ways += ["raise max_distance"] * self.limited
        return f" {', or '.join(ways).capitalize()}." if ways else ""

    @cached_property
    def reach(self) -> Flags:
        """Which site is near enough to serve which customer."""
        return self.reach_of(self.distances)

    def reach_of(self, distances: Distances) -> Flags:
        """The same for another tier that serves customers, such as plants with direct lanes."""
        return distances.within(padded(self.max_distance)) if self.limited else np.ones(distances.shape, bool)

    def within_reach(self, costs: Floats) -> Floats:
        """Costs by site and customer, made infinite in place where the customer is out of reach."""
        if self.limited:
            np.putmask(costs, ~self.reach, np.inf)
        return costs

    def with_idle(self, used: Flags, fixed_cost: Floats) -> Flags:
        """The open sites: those in use, those forced open, and the cheapest others that make up `fewest`."""
        is_open = used | self.forced
        if (missing := self.fewest - int(is_open.sum())) > 0:
            spare = np.flatnonzero(~is_open & ~self.closed)
            is_open[spare[np.argsort(fixed_cost[spare], kind="stable")[:missing]]] = True
        return is_open

    def unmet_rows(self, customers: Ints, quantity: Floats) -> list[Record]:
        """The plan's table `unmet`."""
        pairs = zip(customers.tolist(), quantity.tolist(), strict=True)
        return [{"customer": self.customers[customer], "quantity": units} for customer, units in pairs]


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
