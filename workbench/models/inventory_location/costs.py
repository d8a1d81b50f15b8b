"""A case as arrays: its `Formulas`, and its `Costs` for kernels, which are one per lane and two roots per warehouse.

If demand may go unmet, a last site stands for that: it is always open, holds no stock, and its lanes cost `unmet_cost`.
"""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints, padded
from workbench.core.case import Case
from workbench.core.distances import lane_costs
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inner_kernel
from workbench.models.sites.counting import Count, Repair, count_of, new_repair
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
        is_open = self.rules.with_idle(customers > 0, self.rules.fixed.cost)
        return Policies(customers, is_open, demand, variance, quantity, safety, demand * self.lead_time + safety)

    def lanes(self, sites: Ints) -> Floats:
        """The unit cost of each customer's lane, or 0 if it has none."""
        served, lanes = self.served(sites)[0], np.zeros(len(sites))
        lanes[served] = self.unit_cost[sites[served], served]
        return lanes

    def site_costs(self, sites: Ints, stock: Policies) -> Floats:
        """All that each warehouse costs over the horizon."""
        transport = self.inbound_cost * stock.demand + self._sums(sites, self.lanes(sites) * self.demand)
        cycle = np.sqrt(2 * self.holding_cost * self.order_cost * stock.demand)
        running = transport + cycle + self.holding_cost * stock.safety_stock
        return self.fixed_cost * stock.is_open + self.horizon * running


@bundle
class Costs(NamedTuple):
    lane: Floats  # by customer and site, for the whole demand and horizon; infinite where it cannot be used
    demand: Floats
    variance: Floats
    capacity: Floats  # with a tolerance for rounding, and never above the total demand
    fixed: Floats  # 0 at a forced site, whose cost is in `sunk`
    cycle: Floats  # a site's cycle stock costs this times √demand
    safety: Floats  # its safety stock costs this times √variance
    forced: Flags
    usable: Flags
    sunk: float  # the fixed costs of the forced sites, and what else every plan pays
    limits: Count


def costs_of(given: Formulas) -> Costs:
    rules = given.rules
    capacity = padded(np.minimum(given.capacity, given.demand.sum()))
    allowed = np.isfinite(given.unit_cost.T) & rules.reach.T & ~given.closed & (given.demand[:, None] <= capacity)
    lane = np.add(given.unit_cost.T, given.inbound_cost, out=np.full(allowed.shape, np.inf), where=allowed)
    for factor in (given.horizon, given.demand[:, None]):  # in place, for the matrix may be large
        np.multiply(lane, factor, out=lane, where=allowed)
    fixed = rules.fixed.cost
    count = count_of(rules, fixed)
    usable = allowed.any(axis=0)
    usable[count.free] |= (count.fewest > 0) | (fixed[count.free] < 0)  # it may be open though it can serve nobody
    costs = Costs(
        lane=lane,
        demand=given.demand,
        variance=given.variance,
        capacity=np.minimum(capacity, padded(np.einsum("c,cs->s", given.demand, allowed))),
        fixed=np.where(given.forced, 0.0, fixed),
        cycle=given.horizon * np.sqrt(2 * given.holding_cost * given.order_cost),
        safety=given.horizon * given.holding_cost * given.z * np.sqrt(given.lead_time),
        forced=given.forced,
        usable=usable,
        sunk=float(fixed[given.forced].sum()) + rules.fixed.offset,
        limits=count,
    )
    return _with_unmet(costs, given.horizon * rules.unmet_cost) if rules.optional else costs


def _with_unmet(costs: Costs, price: Floats) -> Costs:
    optional = np.isfinite(price)
    lane = np.multiply(price, costs.demand, out=np.full(len(price), np.inf), where=optional)
    last = {"capacity": padded(costs.demand @ optional), "fixed": 0.0, "cycle": 0.0, "safety": 0.0}
    last |= {"forced": True, "usable": True}
    longer: dict[str, Any] = {name: np.append(getattr(costs, name), value) for name, value in last.items()}
    return costs._replace(lane=np.column_stack([costs.lane, lane]), **longer)


def part_of(costs: Costs, sites: Ints, region: Ints, customers: Ints) -> Costs:
    """The case of some customers and the sites of a region, while the others stay as the assignment has them."""
    limits, demand = costs.limits, costs.demand[customers]
    inside = np.isin(limits.free, region)
    outside = int(np.isin(limits.free[~inside], sites).sum())
    free = np.searchsorted(region, limits.free[inside])
    own: dict[str, Any] = {
        name: getattr(costs, name)[region] for name in ("fixed", "cycle", "safety", "forced", "usable")
    }
    return Costs(
        lane=costs.lane[customers[:, None], region],
        demand=demand,
        variance=costs.variance[customers],
        capacity=np.minimum(costs.capacity[region], padded(demand.sum())),
        sunk=0.0,
        limits=Count(free, min(len(free), limits.fewest - outside), limits.most - outside),
        **own,
    )


def repair_of(costs: Costs) -> Repair:
    return new_repair(
        costs.limits, costs.lane, costs.forced & costs.usable, costs.capacity * costs.usable, costs.demand.sum()
    )


def ceiling(costs: Costs) -> float:
    """A positive number that no plan's cost exceeds."""
    lanes = costs.lane.max(axis=1, where=np.isfinite(costs.lane), initial=0.0).sum()
    stock = costs.cycle * np.sqrt(costs.capacity) + costs.safety * np.sqrt(costs.variance.sum())
    return float(costs.sunk + lanes + (abs(costs.fixed) + stock)[costs.usable].sum()) or 1.0


def used_sites(costs: Costs, sites: Ints) -> Flags:
    """The sites that are open in an assignment, which may be partial. Idle ones make up the fewest, or pay."""
    used = costs.forced & costs.usable
    used[sites[sites >= 0]] = True
    idle = costs.limits.free[~used[costs.limits.free]]
    busy = len(costs.limits.free) - len(idle)
    paying = min(costs.limits.most - busy, int((costs.fixed[idle] < 0).sum()))
    used[idle[: max(0, costs.limits.fewest - busy, paying)]] = True
    return used


@inner_kernel
def stock_cost(cycle: float, safety: float, load: float, variance: float) -> float:
    return cycle * np.sqrt(max(load, 0.0)) + safety * np.sqrt(max(variance, 0.0))
