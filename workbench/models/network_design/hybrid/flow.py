"""A pseudoflow with a price (a node potential) at every node, which `hybrid` edits in place.

The nodes are the root, the plants and the warehouses. A warehouse is a split node: goods arrive at its entry, and
pass to the warehouse itself on an arc that carries its capacity. A plant's capacity is on its arc from the root.
Customers are not nodes. Each is always served in full by the warehouses that are cheapest at the present prices.

Every edit keeps the flows optimal for the prices, but may leave imbalances, which `shortest_paths` clears.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, kernel
from workbench.models.network_design.scaling import Net


class Flow(NamedTuple):
    levels: Ints  # by site
    through: Ints  # by site: units on its own arc
    price: Floats  # by node: sites, then entries, then the root
    imbalance: Ints  # by node: what it sends less what it gets; a deficit if positive, a surplus if negative
    supply: Ints  # by warehouse and plant
    served: Ints  # by warehouse: how many slots of `customers` and `amounts` are in use
    customers: Ints
    amounts: Ints
    handover: Floats  # by pair of warehouses: the least extra cost of a unit if the second takes it from the first
    stale: Flags  # by warehouse: its row of `handover` is out of date
    touched: Flags  # by warehouse: changed since the last `copy_flow`
    active: Ints  # the nodes in use: open plants, open warehouses, their entries, the root
    ends: Ints  # where each of those four groups ends
    cost: Floats  # one number, fixed costs included


def new_flow(net: Net, levels: Ints) -> Flow:
    """Each customer at its cheapest open warehouse, and nothing on the way there yet."""
    plants, (warehouses, customers) = net.plants, net.delivery.shape
    landed = np.where(levels[:plants] > 0, net.inbound, np.inf).min(axis=1)
    landed[np.isinf(landed)] = 0.0
    nearest = _nearest(net.outbound, np.where(levels[plants:] > 0, landed, np.inf))
    price = np.r_[np.zeros(plants), landed, landed, 0.0]
    flow = Flow(
        levels=levels.copy(),
        through=np.zeros(len(levels), np.int64),
        price=price,
        imbalance=np.zeros(len(price), np.int64),
        supply=np.zeros((warehouses, plants), np.int64),
        served=np.zeros(warehouses, np.int64),
        customers=np.zeros((warehouses, customers), np.int64),
        amounts=np.zeros((warehouses, customers), np.int64),
        handover=np.zeros((warehouses, warehouses)),
        stale=np.ones(warehouses, bool),
        touched=np.ones(warehouses, bool),
        active=np.zeros(len(price), np.int64),
        ends=np.zeros(4, np.int64),
        cost=np.zeros(1),
    )
    for warehouse in range(warehouses):
        own = np.flatnonzero((nearest == warehouse) & (net.demand > 0))
        flow.served[warehouse], flow.imbalance[plants + warehouse] = len(own), net.demand[own].sum()
        flow.customers[warehouse, : len(own)], flow.amounts[warehouse, : len(own)] = own, net.demand[own]
    flow.imbalance[-1] = -net.total
    return flow


@kernel
def _nearest(outbound: Floats, landed: Floats) -> Ints:
    nearest = np.zeros(len(outbound), np.int64)
    for customer, costs in enumerate(outbound):
        least = np.inf
        for warehouse in range(len(landed)):
            if costs[warehouse] + landed[warehouse] < least:
                least, nearest[customer] = costs[warehouse] + landed[warehouse], warehouse
    return nearest


@inline_kernel
def source_of(net: Net, flow: Flow, site: int) -> int:
    """The node where a site's own arc starts."""
    return len(flow.price) - 1 if site < net.plants else site + len(flow.served)


@inline_kernel
def shadow_price(net: Net, flow: Flow, site: int) -> float:
    """What one more unit of capacity at an open site would save."""
    return max(0.0, flow.price[site] - flow.price[source_of(net, flow, site)])


@inner_kernel
def list_active(net: Net, flow: Flow) -> None:
    count = plants = 0
    for site in range(len(flow.levels)):
        if flow.levels[site] > 0:
            flow.active[count] = site
            count += 1
            plants += site < net.plants
    for position in range(plants, count):
        flow.active[position + count - plants] = flow.active[position] + len(flow.served)
    last = 2 * count - plants
    flow.active[last] = len(flow.price) - 1
    flow.ends[0], flow.ends[1], flow.ends[2], flow.ends[3] = plants, count, last, last + 1


@inline_kernel
def add_through(net: Net, flow: Flow, site: int, amount: int) -> None:
    flow.through[site] += amount
    flow.imbalance[site] -= amount
    flow.imbalance[source_of(net, flow, site)] += amount


@inline_kernel
def add_supply(net: Net, flow: Flow, warehouse: int, plant: int, amount: int) -> None:
    flow.supply[warehouse, plant] += amount
    flow.imbalance[plant] += amount
    flow.imbalance[len(flow.levels) + warehouse] -= amount
    flow.cost[0] += amount * net.inbound[warehouse, plant]
    flow.touched[warehouse] = True


@inner_kernel
def hand_over(net: Net, flow: Flow, giver: int, slot: int, taker: int, amount: int) -> None:
    """Move part or all of a delivery to another warehouse. The giver's last delivery fills a slot that empties."""
    customer = flow.customers[giver, slot]
    flow.amounts[giver, slot] -= amount
    if flow.amounts[giver, slot] == 0:
        last = flow.served[giver] - 1
        flow.customers[giver, slot], flow.amounts[giver, slot] = flow.customers[giver, last], flow.amounts[giver, last]
        flow.served[giver], flow.stale[giver] = last, True
    place = 0
    while place < flow.served[taker] and flow.customers[taker, place] != customer:
        place += 1
    if place == flow.served[taker]:
        flow.customers[taker, place], flow.amounts[taker, place] = customer, 0
        flow.served[taker] = place + 1
        _lower_handover(flow.handover[taker], net.outbound[customer], taker)
    flow.amounts[taker, place] += amount
    flow.imbalance[net.plants + giver] -= amount
    flow.imbalance[net.plants + taker] += amount
    flow.cost[0] += amount * (net.outbound[customer, taker] - net.outbound[customer, giver])
    flow.touched[giver] = flow.touched[taker] = True


@inner_kernel
def refresh_handover(net: Net, flow: Flow, warehouse: int) -> None:
    row = flow.handover[warehouse]
    for other in range(len(row)):
        row[other] = np.inf
    for slot in range(flow.served[warehouse]):
        _lower_handover(row, net.outbound[flow.customers[warehouse, slot]], warehouse)
    flow.stale[warehouse] = False


@inline_kernel
def _lower_handover(row: Floats, costs: Floats, warehouse: int) -> None:
    own = costs[warehouse]
    for other in range(len(row)):
        extra = costs[other] - own
        row[other] = extra if extra < row[other] else row[other]


@inner_kernel
def refresh(net: Net, flow: Flow) -> None:
    """Add the cost up afresh, measure prices from the root, and bring `handover` up to date."""
    cost = 0.0
    for site in range(len(flow.levels)):
        cost += net.fixed_cost[site, flow.levels[site]]
    for position in range(flow.ends[0], flow.ends[1]):
        warehouse = flow.active[position] - net.plants
        for slot in range(flow.served[warehouse]):
            cost += flow.amounts[warehouse, slot] * net.delivery[warehouse, flow.customers[warehouse, slot]]
        for plant in range(net.plants):
            if flow.supply[warehouse, plant] > 0:
                cost += flow.supply[warehouse, plant] * net.inbound[warehouse, plant]
        if flow.stale[warehouse]:
            refresh_handover(net, flow, warehouse)
            flow.touched[warehouse] = True
    flow.cost[0] = cost
    for position in range(flow.ends[3]):  # the root comes last
        flow.price[flow.active[position]] -= flow.price[-1]


@inner_kernel
def copy_flow(source: Flow, target: Flow) -> None:
    """Make two flows equal again, at a cost that follows how much either has changed."""
    for warehouse in range(len(source.served)):
        if source.touched[warehouse] or target.touched[warehouse]:
            count = target.served[warehouse] = source.served[warehouse]
            copy_items(source.customers[warehouse], target.customers[warehouse], count)
            copy_items(source.amounts[warehouse], target.amounts[warehouse], count)
            copy_items(source.supply[warehouse], target.supply[warehouse], source.supply.shape[1])
            copy_items(source.handover[warehouse], target.handover[warehouse], len(source.served))
            target.stale[warehouse] = source.stale[warehouse]
            source.touched[warehouse] = target.touched[warehouse] = False
    copy_items(source.levels, target.levels, len(source.levels))
    copy_items(source.through, target.through, len(source.through))
    copy_items(source.price, target.price, len(source.price))
    copy_items(source.imbalance, target.imbalance, len(source.imbalance))
    copy_items(source.active, target.active, source.ends[3])
    copy_items(source.ends, target.ends, len(source.ends))
    target.cost[0] = source.cost[0]


@inline_kernel
def copy_items(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for index in range(count):
        target[index] = source[index]
