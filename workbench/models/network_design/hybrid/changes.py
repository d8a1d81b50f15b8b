"""Open, close and resize sites in a flow, and bound from its prices what each such change can save."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels import inline_kernel, inner_kernel
from workbench.models.network_design.hybrid.flow import (
    ZERO,
    Flow,
    add_supply,
    add_through,
    hand_over,
    list_active,
    rent,
    source_of,
)
from workbench.models.network_design.scaling import Net

BANDS = 48


class Offers(NamedTuple):
    """Business that a closed site could win at the present prices: grains, and the saving on each."""

    savings: Floats
    amounts: Ints
    bands: Floats  # from `_sort_into_bands`


def new_offers(net: Net) -> Offers:
    return Offers(np.zeros(net.reach.size), np.zeros(net.reach.size, np.int64), np.zeros((BANDS + 1, 2)))


@inner_kernel
def change_levels(net: Net, flow: Flow, offers: Offers, levels: Ints) -> bool:
    """Give the sites these levels. Return False, with the flow spoilt, if a customer is left without a lane."""
    for site in range(len(levels)):
        if levels[site] == 0 and flow.levels[site] > 0:
            _close(net, flow, site)
    list_active(net, flow)
    _rehouse(net, flow)
    for site in range(len(levels)):
        if levels[site] != flow.levels[site]:
            capacity = net.capacity[site, levels[site]]
            if flow.levels[site] > 0:
                load = min(flow.through[site], capacity)
            elif site < net.plants:
                load = _price_plant(net, flow, site)
            else:
                load = _win_customers(net, flow, offers, site - net.plants, capacity)
            add_through(net, flow, site, (capacity if rent(net, flow, site) > 0 else load) - flow.through[site])
            flow.cost[0] += net.fixed_cost[site, levels[site]] - net.fixed_cost[site, flow.levels[site]]
            flow.levels[site] = levels[site]
            list_active(net, flow)
    return _rehouse(net, flow)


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
def _rehouse(net: Net, flow: Flow) -> bool:
    """Move the customers of closed warehouses to their cheapest open ones. Return whether all have one."""
    housed = True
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
                housed = False
            else:
                hand_over(net, flow, closed, slot, taker, flow.amounts[closed, slot])
    return housed


@inner_kernel
def _price_plant(net: Net, flow: Flow, plant: int) -> int:
    """Price a new plant so that it undercuts no other. It has no load yet."""
    price = flow.price[-1]
    for position in range(flow.ends[1], flow.ends[2]):
        door = flow.active[position]
        price = max(price, flow.price[door] - net.inbound[door - len(flow.levels), plant])
    flow.price[plant] = price
    return 0


@inner_kernel
def _win_customers(net: Net, flow: Flow, offers: Offers, warehouse: int, capacity: int) -> int:
    """Price a new warehouse so that the customers who prefer it about fit. Move them, and return their demand."""
    site, landed = net.plants + warehouse, _landed_price(net, flow, warehouse)
    width = _sort_into_bands(offers, _warehouse_offers(net, flow, offers, warehouse, landed))
    margin = np.rint(_best_offers(offers, width, capacity)[0] / net.tick) * net.tick
    flow.price[source_of(net, flow, site)], flow.price[site] = landed, landed + margin
    for position in range(flow.ends[0], flow.ends[1]):
        other = flow.active[position] - net.plants
        lead = flow.price[net.plants + other] - flow.price[site]
        for slot in range(flow.served[other] - 1, -1, -1):
            customer = flow.customers[other, slot]
            if lead + net.reach[other, customer] > net.reach[warehouse, customer]:
                hand_over(net, flow, other, slot, warehouse, flow.amounts[other, slot])
    return min(flow.need[site], capacity)


@inline_kernel
def _landed_price(net: Net, flow: Flow, warehouse: int) -> float:
    """The price of a grain at a closed warehouse's door. Any will do if no open plant has a lane to it."""
    least = np.inf
    for position in range(flow.ends[0]):
        plant = flow.active[position]
        least = min(least, flow.price[plant] + net.inbound[warehouse, plant])
    return least if least < np.inf else flow.price[-1]


@inner_kernel
def _warehouse_offers(net: Net, flow: Flow, offers: Offers, warehouse: int, landed: float) -> int:
    count = 0
    for position in range(flow.ends[0], flow.ends[1]):
        other = flow.active[position] - net.plants
        lead = flow.price[net.plants + other] - landed
        for slot in range(flow.served[other]):
            customer = flow.customers[other, slot]
            saving = lead + net.reach[other, customer] - net.reach[warehouse, customer]
            offers.savings[count], offers.amounts[count] = saving, flow.amounts[other, slot]
            count += saving > 0
    return count


@inner_kernel
def _plant_offers(net: Net, flow: Flow, offers: Offers, plant: int) -> int:
    count = 0
    for position in range(flow.ends[0], flow.ends[1]):
        site = flow.active[position]
        saving = flow.price[source_of(net, flow, site)] - flow.price[-1] - net.inbound[site - net.plants, plant]
        offers.savings[count], offers.amounts[count] = saving, net.capacity[site, flow.levels[site]]
        count += saving > 0
    return count


@inner_kernel
def _sort_into_bands(offers: Offers, count: int) -> float:
    """Sum the grains and the savings of the offers in even bands of saving. Return the width of a band."""
    top = 0.0
    for index in range(count):
        top = max(top, offers.savings[index])
    for band in range(BANDS + 1):
        offers.bands[band, 0] = offers.bands[band, 1] = 0.0
    scale = BANDS / top
    for index in range(count):
        band = int(offers.savings[index] * scale)
        offers.bands[band, 0] += offers.amounts[index]
        offers.bands[band, 1] += offers.amounts[index] * offers.savings[index]
    return top / BANDS


@inline_kernel
def _best_offers(offers: Offers, width: float, capacity: int) -> tuple[float, float]:
    """A continuous knapsack: about the saving on the last grain that fits, and at least that on all that fit."""
    room, total = float(capacity), 0.0
    for band in range(BANDS, -1, -1):
        amount, saving = offers.bands[band, 0], offers.bands[band, 1]
        if amount > room:
            return saving / amount, total + min(room * (band + 1) * width, saving - (amount - room) * band * width)
        room, total = room - amount, total + saving
    return 0.0, total


@inner_kernel
def bound_changes(net: Net, flow: Flow, offers: Offers, bounds: Floats) -> int:
    """For each site and level, the least that a settled flow's cost can rise by that change. Return the work done.

    The bounds of several changes add up to a bound, unless a plant opens while a warehouse opens or grows.
    """
    work = 0
    for site in range(len(flow.levels)):
        now, count = flow.levels[site], ZERO
        if now == 0 and site < net.plants:
            count = _plant_offers(net, flow, offers, site)
        elif now == 0:
            count = _warehouse_offers(net, flow, offers, site - net.plants, _landed_price(net, flow, site - net.plants))
            work += (len(net.demand) + 2 * count) // 3
        width = _sort_into_bands(offers, count) if now == 0 else 0.0
        for level in range(net.lowest[site], net.highest[site] + 1):
            extra = net.capacity[site, level] - net.capacity[site, now]
            if now > 0:
                saving = rent(net, flow, site) * extra
            else:
                saving = _best_offers(offers, width, extra)[1] if level > 0 else 0.0
            bounds[site, level] = net.fixed_cost[site, level] - net.fixed_cost[site, now] - saving
            work += 30
    return work
