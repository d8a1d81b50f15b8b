"""The annealing's moves: draw changes of one to six sites, make them in a flow, and bound the saving of each.

The draws favour the changes with the best bounds. The bounds are Lagrangian, with the flow's prices as multipliers.
For an open site the bound follows from the shadow price of its capacity. For a closed one it is a continuous knapsack
over the deliveries that the site could win.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import ZERO, inline_kernel, inner_kernel
from workbench.core.kernels.random import Stream, uniform
from workbench.models.network_design.arrays import Sites
from workbench.models.network_design.hybrid.flow import (
    Flow,
    add_supply,
    add_through,
    hand_over,
    list_active,
    shadow_price,
    source_of,
)
from workbench.models.network_design.transshipment import Net

LESS, MORE = range(2)
LONGEST = 6
TOURNAMENT = 4
MOST_COMPARED = 1000  # customers by whose lanes two warehouses are compared
MOST_PRODUCTS = 50_000_000  # in comparing all pairs of a tier
KEEP_SERVING = 0.6  # the share of moves that replace the capacity they remove, though demand could go unmet


@bundle
class Options(NamedTuple):
    """Every allowed pair of site and level is an option. Those of plants come first."""

    sites: Ints  # by option
    levels: Ints  # by option
    starts: Ints  # where the options of each tier begin, and where the last ends
    bounds: Floats  # by site and level, from `bound_changes`
    merit: Floats  # by option: its bound, less the value of the capacity that it adds
    order: Ints  # the options of each tier by merit
    ranked: Ints  # by tier and by LESS or MORE capacity: the options that change something, best first
    counts: Ints  # how many those are
    slack: Ints  # by tier: capacity beyond the total demand
    unmet: bool  # whether the last site stands for unmet demand
    reserve: Ints  # one number: the part of the slack that is there only if more demand goes unmet
    moving: Flags  # by site: whether moves may change it
    apart: Floats  # by pair of sites; comparable only within one row and one tier


def new_options(net: Net, places: Sites) -> Options:
    allowed = places.allowed
    sites, levels = (np.ascontiguousarray(index) for index in np.nonzero(allowed))
    inbound = _finite(net.inbound)
    sample = net.delivery[:, :: 1 + len(net.demand) // MOST_COMPARED]
    apart = np.block([[_dissimilarity(inbound.T), inbound.T], [inbound, _dissimilarity(_finite(sample))]])
    return Options(
        sites,
        levels,
        starts=np.searchsorted(sites, [0, net.plants, len(allowed)]),
        bounds=np.zeros(allowed.shape),
        merit=np.zeros(len(sites)),
        order=np.arange(len(sites)),
        ranked=np.zeros((2, 2, len(sites)), np.int64),
        counts=np.zeros((2, 2), np.int64),
        slack=np.zeros(2, np.int64),
        unmet=places.real.stop < len(allowed),
        reserve=np.zeros(1, np.int64),
        moving=np.ones(len(allowed), bool),
        apart=np.ascontiguousarray(apart),
    )


def _finite(costs: Floats) -> Floats:
    return np.minimum(costs, 2 * costs.max(initial=0, where=np.isfinite(costs)))


def _dissimilarity(costs: Floats) -> Floats:
    """How much each pair of senders differs in lane costs; infinite for a sender and itself."""
    sample = costs[:, :: 1 + len(costs) * costs.size // MOST_PRODUCTS]
    centred = sample - sample.mean(axis=1, keepdims=True)
    products = np.einsum("sc,tc->st", centred, centred)
    result = np.add.outer(products.diagonal(), products.diagonal()) - 2 * products
    np.fill_diagonal(result, np.inf)
    return result


@inline_kernel
def added_capacity(net: Net, options: Options, levels: Ints, option: int) -> int:
    site = options.sites[option]
    return net.capacity[site, options.levels[option]] - net.capacity[site, levels[site]]


@inner_kernel
def rank_options(net: Net, options: Options, levels: Ints, last_load: int) -> None:
    options.reserve[0] = net.capacity[-1, 1] - last_load if options.unmet else 0
    for tier in range(2):
        start, end = options.starts[tier], options.starts[tier + 1]
        multiplier = _capacity_multiplier(net, options, start, end)
        options.slack[tier], options.counts[tier, LESS], options.counts[tier, MORE] = -net.total, 0, 0
        for option in range(start, end):
            bound = options.bounds[options.sites[option], options.levels[option]]
            options.merit[option] = bound - multiplier * added_capacity(net, options, levels, option)
        _sort_by_merit(options, start, end)
        for position in range(start, end):
            option = options.order[position]
            site = options.sites[option]
            if options.levels[option] == levels[site]:
                options.slack[tier] += net.capacity[site, levels[site]]
            elif options.moving[site]:
                way = MORE if added_capacity(net, options, levels, option) > 0 else LESS
                options.ranked[tier, way, options.counts[tier, way]] = option
                options.counts[tier, way] += 1


@inner_kernel
def _capacity_multiplier(net: Net, options: Options, start: int, end: int) -> float:
    """The price per unit at which a tier's sites, each choosing its level alone, would just cover the demand."""
    high = 0.0
    for option in range(start, end):
        high += abs(options.bounds[options.sites[option], options.levels[option]]) / max(1, net.total)
    low, needed = -high, net.total + options.reserve[0]
    for _ in range(14):
        multiplier, offered = (low + high) / 2, 0
        for site in range(options.sites[start], options.sites[end - 1] + 1):
            least, chosen = np.inf, 0
            for level in range(net.lowest[site], net.highest[site] + 1):
                loss = options.bounds[site, level] - multiplier * net.capacity[site, level]
                if loss < least:
                    least, chosen = loss, net.capacity[site, level]
            offered += chosen
        low, high = (multiplier, high) if offered < needed else (low, multiplier)
    return high


@inner_kernel
def _sort_by_merit(options: Options, start: int, end: int) -> None:
    """By insertion, since the order changes little from one plan to the next."""
    for position in range(start + 1, end):
        option, place = options.order[position], position
        while place > start and options.merit[options.order[place - 1]] > options.merit[option]:
            options.order[place] = options.order[place - 1]
            place -= 1
        options.order[place] = option


@inline_kernel
def draw_changes(
    net: Net, options: Options, levels: Ints, stream: Stream, tier: int, move: Ints, start: int, local: bool
) -> bool:
    """Fill `move` from `start` on with options of one tier that first remove capacity and then replace it.

    A `local` move prefers sites near its first. Return whether the sites all differ and the tier keeps enough.
    """
    added, size = 0, len(move) - start
    focus, slack = int(uniform(stream) * (size + 1)), options.slack[tier]
    if options.reserve[0] > 0 and uniform(stream) < KEEP_SERVING:
        slack -= options.reserve[0]
    for position in range(start, len(move)):
        if position == start:
            way = MORE if size == 1 and uniform(stream) < 0.5 else LESS
        else:
            way = MORE if added < -slack or (added < 0 and uniform(stream) < 0.75) else LESS
        ranked = options.ranked[tier, way, : options.counts[tier, way]]
        if len(ranked) == 0:
            return False
        option = ranked[_early_rank(stream, len(ranked), focus)]
        for _ in range(TOURNAMENT if local and position > 0 else 0):
            rival, apart = ranked[_early_rank(stream, len(ranked), focus)], options.apart[options.sites[move[0]]]
            option = rival if apart[options.sites[rival]] < apart[options.sites[option]] else option
        for earlier in move[start:position]:
            if options.sites[earlier] == options.sites[option]:
                return False
        move[position] = option
        added += added_capacity(net, options, levels, option)
    return added >= -slack


@inline_kernel
def _early_rank(stream: Stream, count: int, focus: int) -> int:
    """A number below `count`; the higher the focus, the lower it tends to be."""
    share = uniform(stream)
    for _ in range(focus):
        share *= min(1.0, uniform(stream) / 0.6)
    return int(share * count)


BUCKETS = 48


@bundle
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
def bound_changes(net: Net, flow: Flow, knapsack: Knapsack, options: Options) -> int:
    """For each moving site and level, write a lower bound on the cost that the change adds. Return the work done.

    The bounds of several changes add up to a bound, unless a plant opens while a warehouse opens or grows.
    """
    work, bounds = 0, options.bounds
    for site in range(len(flow.levels)):
        if not options.moving[site]:
            continue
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
