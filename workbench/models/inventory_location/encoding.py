"""The genes of Cabrera et al.: the warehouse of each customer, counted from 1. The paper gives no repair; ours is:

1. Move each customer on a forbidden lane to its cheapest lane.
2. If too many warehouses are in use, close the least loaded, and move their customers to the cheapest of the rest.
3. Move customers from overloaded warehouses to the cheapest that have room.
4. Swap the customers of warehouses that are still overloaded for smaller ones.
5. Penalise any overload that is left, so that the vector scores worse than every feasible one.

If demand may go unmet, the highest value of a gene stands for that.
"""

from collections.abc import Sequence

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.run.encoding import Encoding
from workbench.models.inventory_location.costs import Costs, ceiling, repair_of, stock_cost
from workbench.models.sites.counting import Repair, close_surplus, idle_cost, opened

# Each array passed to a kernel costs time, so these are rows of one array by customer and one by site.
DEMAND, VARIANCE = range(2)
CAPACITY, FIXED, CYCLE, SAFETY, LOAD, SPREAD, MEMBERS = range(7)


class Assignments(Encoding[Ints]):
    def __init__(self, costs: Costs, customers: Sequence[str]) -> None:
        count, sites = costs.lane.shape
        self.lower, self.upper = np.ones(count), np.full(count, float(sites))
        self.integer = np.ones(count, bool)
        self.names = [f"warehouse of {name}" for name in customers]
        self.tables = ["warehouses"] * count
        self._lane, self._sunk = costs.lane, costs.sunk
        self._customers = np.array([costs.demand, costs.variance])
        self._sites = np.array([costs.capacity, costs.fixed, costs.cycle, costs.safety, *np.zeros((3, sites))])
        self._ceiling, self._mean_demand = ceiling(costs), float(costs.demand.mean()) or 1.0
        self._repair, self._forced = repair_of(costs), costs.forced & costs.usable

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        if len(self._repair.limits.free):
            arrays = self._lane, self._customers, self._sites
            cost, overload, surplus = _counted_cost(vector, *arrays, self._repair, self._forced.copy())
            overload += surplus * self._mean_demand
        else:
            cost, overload = _repaired_cost(vector, self._lane, self._customers, self._sites)
        if overload > 0:
            return self._sunk + cost + self._ceiling * (1 + overload / self._mean_demand), False
        return self._sunk + cost, True

    def decode(self, vector: Floats) -> Ints:
        return vector.astype(np.int64) - 1


@kernel
def _counted_cost(
    vector: Floats, lane: Floats, customers: Floats, sites: Floats, repair: Repair, is_open: Flags
) -> tuple[float, float, int]:
    """The cost with a limited number of sites, the overload, and the sites too many. `is_open` starts as the forced."""
    count = repair.limits
    _use_allowed_lanes(vector, lane, sites)
    _cost_and_overload(vector, lane, customers, sites)
    for site in range(len(is_open)):
        is_open[site] |= sites[MEMBERS, site] > 0
        repair.keys[site] = sites[LOAD, site]
    if opened(count, is_open, False) > count.most:
        close_surplus(repair, is_open)
    further = count.most - opened(count, is_open, False)
    for site in count.free:  # to end an overload, only as many more sites may open as the limit leaves
        if not is_open[site]:
            sites[CAPACITY, site], further = repair.capacity[site] if further > 0 else -np.inf, further - 1
    for customer in range(len(vector)):
        if not is_open[int(vector[customer]) - 1]:
            least = np.inf
            for site in range(len(is_open)):
                if is_open[site] and lane[customer, site] < least:
                    vector[customer], least = site + 1, lane[customer, site]
    cost, overload = _repaired_cost(vector, lane, customers, sites)
    for site in count.free:
        sites[CAPACITY, site] = repair.capacity[site]
    surplus = max(0, opened(count, sites[MEMBERS], 0.0) - count.most)
    return cost + idle_cost(count, sites[FIXED], sites[MEMBERS], 0.0), overload, surplus


@inner_kernel
def _use_allowed_lanes(vector: Floats, lane: Floats, sites: Floats) -> None:
    for customer in range(len(vector)):
        if lane[customer, int(vector[customer]) - 1] == np.inf:
            vector[customer] = _cheapest(lane, sites, customer, -np.inf) + 1


@kernel
def _repaired_cost(vector: Floats, lane: Floats, customers: Floats, sites: Floats) -> tuple[float, float]:
    """The cost after repair, and the overload that is left."""
    _use_allowed_lanes(vector, lane, sites)
    cost, overload = _cost_and_overload(vector, lane, customers, sites)
    if overload > 0:
        _move_out(vector, lane, customers, sites)
        _swap_out(vector, lane, customers, sites)
        return _cost_and_overload(vector, lane, customers, sites)
    return cost, overload


@inner_kernel
def _cost_and_overload(vector: Floats, lane: Floats, customers: Floats, sites: Floats) -> tuple[float, float]:
    for site in range(sites.shape[1]):
        sites[LOAD, site] = sites[SPREAD, site] = sites[MEMBERS, site] = 0.0
    cost = overload = 0.0
    for customer in range(len(vector)):
        site = int(vector[customer]) - 1
        cost += lane[customer, site]
        sites[LOAD, site] += customers[DEMAND, customer]
        sites[SPREAD, site] += customers[VARIANCE, customer]
        sites[MEMBERS, site] += 1
    for site in range(sites.shape[1]):
        if sites[MEMBERS, site] > 0:
            cost += sites[FIXED, site]
            cost += stock_cost(sites[CYCLE, site], sites[SAFETY, site], sites[LOAD, site], sites[SPREAD, site])
            overload += max(0.0, sites[LOAD, site] - sites[CAPACITY, site])
    return cost, overload


@inner_kernel
def _cheapest(lane: Floats, sites: Floats, customer: int, room: float) -> int:
    """The cheapest site with this much room, or -1. With a `room` of minus infinity, only the lane counts."""
    best, least = -1, np.inf
    for site in range(sites.shape[1]):
        cost = lane[customer, site] + (sites[FIXED, site] if sites[MEMBERS, site] == 0 and room >= 0 else 0.0)
        if cost < least and sites[LOAD, site] + room <= sites[CAPACITY, site]:
            best, least = site, cost
    return best


@inner_kernel
def _move_out(vector: Floats, lane: Floats, customers: Floats, sites: Floats) -> None:
    """Customers of an overloaded site go to the cheapest that has room."""
    for customer in range(len(vector)):
        site, demand = int(vector[customer]) - 1, customers[DEMAND, customer]
        if sites[LOAD, site] > sites[CAPACITY, site] and demand > 0:
            target = _cheapest(lane, sites, customer, demand)
            if target >= 0:
                vector[customer] = target + 1
                sites[LOAD, site] -= demand
                sites[LOAD, target] += demand
                sites[MEMBERS, target] += 1


@inner_kernel
def _swap_out(vector: Floats, lane: Floats, customers: Floats, sites: Floats) -> None:
    """Customers of a site that is still overloaded change places with smaller customers elsewhere."""
    for customer in range(len(vector)):
        site = int(vector[customer]) - 1
        if sites[LOAD, site] <= sites[CAPACITY, site]:
            continue
        for other in range(len(vector)):
            target, relief = int(vector[other]) - 1, customers[DEMAND, customer] - customers[DEMAND, other]
            fits = relief > 0 and sites[LOAD, target] + relief <= sites[CAPACITY, target]
            if fits and lane[customer, target] + lane[other, site] < np.inf:
                vector[customer], vector[other] = target + 1, site + 1
                sites[LOAD, site] -= relief
                sites[LOAD, target] += relief
                break
