"""A case as arrays, with each warehouse's reorder policy and costs under an assignment."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.case import Case
from workbench.core.distances import lane_costs
from workbench.models.sites.rules import SiteRules


class Policies(NamedTuple):
    """An entry per warehouse, open or not."""

    customers: Ints
    is_open: Flags
    demand: Floats
    variance: Floats
    order_quantity: Floats  # NaN where holding is free
    safety_stock: Floats
    reorder_point: Floats


class Formulas:
    """A case's numbers as arrays, and the formulas on them.

    `sites` is always the warehouse of each customer. The position after the last warehouse stands for unmet demand.
    """

    def __init__(self, case: Case, rules: SiteRules) -> None:
        self.rules = rules
        self.warehouses, self.customers = case.ids("warehouses"), case.ids("customers")
        self.capacity = case.numbers("warehouses", "capacity")
        self.fixed_cost = case.numbers("warehouses", "fixed_cost")
        self.holding_cost = case.numbers("warehouses", "holding_cost")
        self.order_cost = case.numbers("warehouses", "order_cost")
        self.lead_time = case.numbers("warehouses", "lead_time")
        self.inbound_cost = case.numbers("warehouses", "inbound_cost")
        self.forced, self.closed = rules.forced, rules.closed
        self.demand = case.numbers("customers", "demand")
        variance = case.numbers("customers", "variance")
        self.variance = np.where(np.isnan(variance), case.numbers("customers", "std_dev") ** 2, variance)
        self.unit_cost = lane_costs(case, "outbound")
        self.horizon: float = case.settings["horizon"]
        self.z = NormalDist().inv_cdf(case.settings["service_level"])

    def _sums(self, sites: Ints, values: Floats) -> Floats:
        return np.bincount(sites, values, len(self.warehouses))[: len(self.warehouses)].astype(float)

    def served(self, sites: Ints) -> tuple[Ints, Ints]:
        """The customers that have a warehouse, and those left unmet."""
        return np.flatnonzero(sites < len(self.warehouses)), np.flatnonzero(sites == len(self.warehouses))

    def policies(self, sites: Ints) -> Policies:
        customers = self._sums(sites, np.ones(len(sites))).astype(np.int64)
        demand, variance = self._sums(sites, self.demand), self._sums(sites, self.variance)
        quantity = np.sqrt(2 * self.order_cost * demand / np.where(self.holding_cost > 0, self.holding_cost, np.nan))
        safety = self.z * np.sqrt(self.lead_time * variance)
        is_open = self.rules.with_idle(customers > 0, self.fixed_cost)
        return Policies(customers, is_open, demand, variance, quantity, safety, demand * self.lead_time + safety)

    def lanes(self, sites: Ints) -> Floats:
        """The unit cost of each customer's lane, or 0 if it has none."""
        served, lanes = self.served(sites)[0], np.zeros(len(sites))
        lanes[served] = self.unit_cost[sites[served], served]
        return lanes

    def costs(self, sites: Ints) -> dict[str, Floats]:
        """Each kind of cost over the horizon, by warehouse."""
        stock = self.policies(sites)
        return {
            "fixed": self.fixed_cost * stock.is_open,
            "inbound": self.horizon * self.inbound_cost * stock.demand,
            "outbound": self.horizon * self._sums(sites, self.lanes(sites) * self.demand),
            "cycle_stock": self.horizon * np.sqrt(2 * self.holding_cost * self.order_cost * stock.demand),
            "safety_stock": self.horizon * self.holding_cost * stock.safety_stock,
        }
