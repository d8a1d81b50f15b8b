"""Open, close and resize sites in a flow, and bound the saving of each such change.

The bounds are Lagrangian, with the flow's prices as multipliers. For an open site the bound follows from the shadow
price of its capacity. For a closed one it is a continuous knapsack over the deliveries that the site could win.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import ZERO, inline_kernel, inner_kernel
from workbench.models.network_design.hybrid.flow import (
    Flow,
    add_supply,
    add_through,
    hand_over,
    list_active,
    shadow_price,
    source_of,
)
from workbench.models.network_design.scaling import Net

BUCKETS = 48


class Knapsack(NamedTuple):
    """The deliveries that a closed site could win at the present prices: the amount and unit saving of each."""

    savings: Floats
    amounts: Ints
    buckets: Floats  # from `_sort_into_buckets`


def new_knapsack(net: Net) -> Knapsack:
    return Knapsack(np.zeros(net.delivery.size), np.zeros(net.delivery.size, np.int64), np.zeros((BUCKETS + 1, 2)))


@inner_kernel
def change_levels(net: Net, flow: Flow, knapsack: Knapsack, levels: Ints) -> bool:
    """Give the sites these levels. Return False, with the flow spoilt, if a customer is left without a lane."""
    for site in range(len(levels)):
        if levels[site] == 0 and flow.levels[site] > 0:
            _close(net, flow, site)
    list_active(net, flow)
    _reassign(net, flow)
    for site in range(len(levels)):
        if levels[site] != flow.levels[site]:
            capacity = net.capacity[site, levels[site]]
            if flow.levels[site] > 0:
                load = min(flow.through[site], capacity)
            elif site < net.plants:
                load = _price_plant(net, flow, site)
            else:
                load = _win_customers(net, flow, knapsack, site - net.plants, capacity)
            add_through(net, flow, site, (capacity if shadow_price(net, flow, site) > 0 else load) - flow.through[site])
            flow.cost[0] += net.fixed_cost[site, levels[site]] - net.fixed_cost[site, flow.levels[site]]
            flow.levels[site] = levels[site]
            list_active(net, flow)
    return _reassign(net, flow)


@inner_kernel
def _close(net: Net, flow: Flow, site: int) -> None:
    if site < net.plants:
        for warehouse in range(len(flow.served)):
            if flow.supply[warehouse, site] > 0:
                add_supply(net, flow, warehouse, site, -flow.supply[warehouse, site])
    else:
        for plant in range(net.plants):
            if flow.supply[site - net.plants, plant] > 0:
                add_supply(net, flow, site - net.plants, plant, -flow.supply[site - net.plants, plant])
    add_through(net, flow, site, -flow.through[site])
    flow.cost[0] -= net.fixed_cost[site, flow.levels[site]]
    flow.levels[site] = 0


@inner_kernel
def _reassign(net: Net, flow: Flow) -> bool:
    """Move the customers of closed warehouses to their cheapest open ones. Return whether all have one."""
    assigned = True
    for closed in range(len(flow.served)):
        if flow.levels[net.plants + closed] > 0:
            continue
        for slot in range(flow.served[closed] - 1, -1, -1):
            costs, least, taker = net.outbound[flow.customers[closed, slot]], np.inf, closed
            for position in range(flow.ends[0], flow.ends[1]):
                site = flow.active[position]
                if flow.price[site] + costs[site - net.plants] < least:
                    least, taker = flow.price[site] + costs[site - net.plants], site - net.plants
            if taker == closed:
                assigned = False
            else:
                hand_over(net, flow, closed, slot, taker, flow.amounts[closed, slot])
    return assigned


@inner_kernel
def _price_plant(net: Net, flow: Flow, plant: int) -> int:
    """Price a new plant so that it undercuts no other. It has no load yet."""
    price = flow.price[-1]
    for position in range(flow.ends[1], flow.ends[2]):
        entry = flow.active[position]
        price = max(price, flow.price[entry] - net.inbound[entry - len(flow.levels), plant])
    flow.price[plant] = price
    return 0


@inner_kernel
def _win_customers(net: Net, flow: Flow, knapsack: Knapsack, warehouse: int, capacity: int) -> int:
    """Price a new warehouse so that the customers who prefer it about fit. Move them, and return their demand."""
    site, landed = net.plants + warehouse, _landed_price(net, flow, warehouse)
    width = _sort_into_buckets(knapsack, _warehouse_items(net, flow, knapsack, warehouse, landed))
    margin = np.rint(_fill(knapsack, width, capacity)[0] / net.cost_step) * net.cost_step
    flow.price[source_of(net, flow, site)], flow.price[site] = landed, landed + margin
    for position in range(flow.ends[0], flow.ends[1]):
        other = flow.active[position] - net.plants
        lead = flow.price[net.plants + other] - flow.price[site]
        for slot in range(flow.served[other] - 1, -1, -1):
            customer = flow.customers[other, slot]
            if lead + net.delivery[other, customer] > net.delivery[warehouse, customer]:
                hand_over(net, flow, other, slot, warehouse, flow.amounts[other, slot])
    return min(flow.imbalance[site], capacity)


@inline_kernel
def _landed_price(net: Net, flow: Flow, warehouse: int) -> float:
    """The price of a unit at a closed warehouse's entry. Any will do if no open plant has a lane to it."""
    least = np.inf
    for position in range(flow.ends[0]):
        plant = flow.active[position]
        least = min(least, flow.price[plant] + net.inbound[warehouse, plant])
    return least if least < np.inf else flow.price[-1]


@inner_kernel
def _warehouse_items(net: Net, flow: Flow, knapsack: Knapsack, warehouse: int, landed: float) -> int:
    count = 0
    for position in range(flow.ends[0], flow.ends[1]):
        other = flow.active[position] - net.plants
        lead = flow.price[net.plants + other] - landed
        for slot in range(flow.served[other]):
            customer = flow.customers[other, slot]
            saving = lead + net.delivery[other, customer] - net.delivery[warehouse, customer]
            knapsack.savings[count], knapsack.amounts[count] = saving, flow.amounts[other, slot]
            count += saving > 0
    return count


@inner_kernel
def _plant_items(net: Net, flow: Flow, knapsack: Knapsack, plant: int) -> int:
    count = 0
    for position in range(flow.ends[0], flow.ends[1]):
        site = flow.active[position]
        saving = flow.price[source_of(net, flow, site)] - flow.price[-1] - net.inbound[site - net.plants, plant]
        knapsack.savings[count], knapsack.amounts[count] = saving, net.capacity[site, flow.levels[site]]
        count += saving > 0
    return count


@inner_kernel
def _sort_into_buckets(knapsack: Knapsack, count: int) -> float:
    """Sum the amounts and savings of the items in equal buckets of unit saving. Return the width of a bucket."""
    top = 0.0
    for index in range(count):
        top = max(top, knapsack.savings[index])
    for bucket in range(BUCKETS + 1):
        knapsack.buckets[bucket, 0] = knapsack.buckets[bucket, 1] = 0.0
    scale = BUCKETS / top
    for index in range(count):
        bucket = int(knapsack.savings[index] * scale)
        knapsack.buckets[bucket, 0] += knapsack.amounts[index]
        knapsack.buckets[bucket, 1] += knapsack.amounts[index] * knapsack.savings[index]
    return top / BUCKETS


@inline_kernel
def _fill(knapsack: Knapsack, width: float, capacity: int) -> tuple[float, float]:
    """Fill the capacity. Return roughly the saving on the last unit, and an upper bound on the total saving."""
    room, total = float(capacity), 0.0
    for bucket in range(BUCKETS, -1, -1):
        amount, saving = knapsack.buckets[bucket, 0], knapsack.buckets[bucket, 1]
        if amount > room:
            return saving / amount, total + min(room * (bucket + 1) * width, saving - (amount - room) * bucket * width)
        room, total = room - amount, total + saving
    return 0.0, total


@inner_kernel
def bound_changes(net: Net, flow: Flow, knapsack: Knapsack, bounds: Floats) -> int:
    """For each site and level, write a lower bound on the cost that the change adds. Return the work done.

    The bounds of several changes add up to a bound, unless a plant opens while a warehouse opens or grows.
    """
    work = 0
    for site in range(len(flow.levels)):
        now, count = flow.levels[site], ZERO
        if now == 0 and site < net.plants:
            count = _plant_items(net, flow, knapsack, site)
        elif now == 0:
            warehouse = site - net.plants
            count = _warehouse_items(net, flow, knapsack, warehouse, _landed_price(net, flow, warehouse))
            work += (len(net.demand) + 2 * count) // 3
        width = _sort_into_buckets(knapsack, count) if now == 0 else 0.0
        for level in range(net.lowest[site], net.highest[site] + 1):
            extra = net.capacity[site, level] - net.capacity[site, now]
            if now > 0:
                saving = shadow_price(net, flow, site) * extra
            else:
                saving = _fill(knapsack, width, extra)[1] if level > 0 else 0.0
            bounds[site, level] = net.fixed_cost[site, level] - net.fixed_cost[site, now] - saving
            work += 30
    return work
