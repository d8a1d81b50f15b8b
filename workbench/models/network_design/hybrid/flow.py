"""A pseudoflow with a price (a node potential) at every node, which `hybrid` edits in place.

The nodes are the root, the plants and the warehouses. A warehouse is a split node: goods arrive at its entry, and
pass to the warehouse itself on an arc that carries its capacity. A plant's capacity is on its arc from the root.
Customers are not nodes. Each is always served in full by the warehouses that are cheapest at the present prices.

Every edit keeps the flows optimal for the prices, but may leave imbalances. Successive shortest paths (Ahuja,
Magnanti and Orlin 1993) clear them:

1. Take the node with the largest deficit.
2. Find the nearest surplus by Dijkstra's search on reduced costs, and update the prices.
3. Send as much as the path can carry. Repeat from step 1.

Each round raises a lower bound on the final cost, so a change that cannot pay is dropped long before it is solved.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import ZERO, inline_kernel, inner_kernel
from workbench.models.network_design.transshipment import Net


@bundle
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
    nearest = (net.outbound + np.where(levels[plants:] > 0, landed, np.inf)).argmin(axis=1)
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


@bundle
class Paths(NamedTuple):
    """Dijkstra's search, run upstream from a node with a deficit. The first three arrays are by node."""

    distance: Floats
    towards: Ints  # the next node on the way to the deficit
    slot: Ints  # the delivery that changes hands on that step, if it joins two warehouses
    queue: Ints  # nodes whose distance is final, nearest first
    work: Ints  # one number: arcs looked at, which stands in for time


def new_paths(flow: Flow) -> Paths:
    towards, slot, queue = np.zeros((3, len(flow.price)), np.int64)
    return Paths(np.zeros(len(flow.price)), towards, slot, queue, np.zeros(1, np.int64))


@inner_kernel
def rebalance(net: Net, flow: Flow, paths: Paths, cutoff: float, most_work: int) -> tuple[float, bool]:
    """Return the optimal cost and True; or a lower bound and False, once that reaches `cutoff` or the work is done.

    The bound is infinite if the demand cannot be met.
    """
    while True:
        bound, largest = flow.cost[0], flow.active[0]
        for position in range(flow.ends[3]):
            node = flow.active[position]
            bound += flow.price[node] * flow.imbalance[node]
            if flow.imbalance[node] > flow.imbalance[largest]:
                largest = node
        if flow.imbalance[largest] == 0:
            return bound, True
        if bound >= cutoff or paths.work[0] >= most_work:
            return bound, False
        surplus = _nearest_surplus(net, flow, paths, largest)
        if surplus < 0:
            return np.inf, False
        _send(net, flow, paths, surplus, largest, _room(net, flow, paths, surplus, largest))


@inner_kernel
def _nearest_surplus(net: Net, flow: Flow, paths: Paths, start: int) -> int:
    """Find the surplus that is cheapest to bring to `start`, or -1, and raise prices until that way costs nothing.

    Nodes at one distance are taken breadth first, which keeps ties from causing many tiny rounds.
    """
    for position in range(flow.ends[3]):
        paths.distance[flow.active[position]] = np.inf
    paths.distance[start], paths.queue[0] = 0.0, start
    radius, scanned, checked, queued = 0.0, ZERO, 0, ZERO + 1
    while radius < np.inf:
        while checked < queued:
            node = paths.queue[checked]
            if flow.imbalance[node] < 0:
                for position in range(scanned):
                    flow.price[paths.queue[position]] += radius - paths.distance[paths.queue[position]]
                return node
            checked += 1
        paths.work[0] += flow.ends[1] + 10
        if scanned < queued:
            queued = _scan(net, flow, paths, paths.queue[scanned], queued)
            scanned += 1
        else:
            radius, queued = _widen(flow, paths, radius, queued)
    return -1


@inline_kernel
def _widen(flow: Flow, paths: Paths, radius: float, queued: int) -> tuple[float, int]:
    """Queue the nearest nodes beyond `radius`, and return their distance."""
    nearest, count = np.inf, queued
    for position in range(flow.ends[3]):
        node = flow.active[position]
        distance = paths.distance[node] if paths.distance[node] > radius else np.inf
        if distance <= nearest and distance < np.inf:
            count = queued if distance < nearest else count
            nearest, paths.queue[count] = distance, node
            count += 1
    return nearest, count


@inline_kernel
def _scan(net: Net, flow: Flow, paths: Paths, node: int, queued: int) -> int:
    """Scan every arc that could bring `node` one more unit."""
    sites, root, here = len(flow.levels), len(flow.price) - 1, flow.price[node]
    if node < sites and flow.through[node] < net.capacity[node, flow.levels[node]]:
        source = source_of(net, flow, node)
        queued = _reach(paths, source, node, flow.price[source] - here, queued)
    if node < net.plants:  # it takes a unit back from a warehouse's entry
        for position in range(flow.ends[1], flow.ends[2]):
            entry = flow.active[position]
            if flow.supply[entry - sites, node] > 0:
                queued = _reach(paths, entry, node, flow.price[entry] - net.inbound[entry - sites, node] - here, queued)
    elif node < sites:  # another warehouse takes a unit of its deliveries
        warehouse = node - net.plants
        if flow.stale[warehouse]:
            refresh_handover(net, flow, warehouse)
            paths.work[0] += flow.served[warehouse] * (len(flow.served) // 6 + 3)
        for position in range(flow.ends[0], flow.ends[1]):
            other = flow.active[position]
            extra = flow.price[other] + flow.handover[warehouse, other - net.plants] - here
            queued = _reach(paths, other, node, extra, queued)
    elif node < root:  # a plant sends a unit more, or the warehouse takes one less
        for position in range(flow.ends[0]):
            plant = flow.active[position]
            queued = _reach(paths, plant, node, flow.price[plant] + net.inbound[node - sites, plant] - here, queued)
        site = node - len(flow.served)
        if flow.through[site] > 0:
            queued = _reach(paths, site, node, flow.price[site] - here, queued)
    else:  # a plant makes a unit less
        for position in range(flow.ends[0]):
            plant = flow.active[position]
            if flow.through[plant] > 0:
                queued = _reach(paths, plant, node, flow.price[plant] - here, queued)
    return queued


@inline_kernel
def _reach(paths: Paths, node: int, towards: int, reduced_cost: float, queued: int) -> int:
    radius = paths.distance[towards]
    distance = radius + max(reduced_cost, 0.0)
    if distance < paths.distance[node]:
        paths.distance[node], paths.towards[node] = distance, towards
        if distance == radius:
            paths.queue[queued] = node
            return queued + 1
    return queued


@inner_kernel
def _room(net: Net, flow: Flow, paths: Paths, node: int, end: int) -> int:
    """The most that the path from `node` to `end` can carry."""
    sites, room = len(flow.levels), min(-flow.imbalance[node], flow.imbalance[end])
    while node != end:
        onward = paths.towards[node]
        if onward < sites and node == source_of(net, flow, onward):
            room = min(room, net.capacity[onward, flow.levels[onward]] - flow.through[onward])
        elif node < sites and onward == source_of(net, flow, node):
            room = min(room, flow.through[node])
        elif onward < net.plants:
            room = min(room, flow.supply[node - sites, onward])
        elif onward < sites:
            paths.slot[node] = _cheapest_handover(net, flow, onward - net.plants, node - net.plants)
            room = min(room, flow.amounts[onward - net.plants, paths.slot[node]])
        node = onward
    return room


@inline_kernel
def _cheapest_handover(net: Net, flow: Flow, giver: int, taker: int) -> int:
    for slot in range(flow.served[giver]):
        customer = flow.customers[giver, slot]
        if net.delivery[taker, customer] - net.delivery[giver, customer] <= flow.handover[giver, taker]:
            return slot
    return 0


@inner_kernel
def _send(net: Net, flow: Flow, paths: Paths, node: int, end: int, amount: int) -> None:
    sites = len(flow.levels)
    while node != end:
        onward = paths.towards[node]
        if onward < sites and node == source_of(net, flow, onward):
            add_through(net, flow, onward, amount)
        elif node < sites and onward == source_of(net, flow, node):
            add_through(net, flow, node, -amount)
        elif onward < net.plants:
            add_supply(net, flow, node - sites, onward, -amount)
        elif onward < sites:
            hand_over(net, flow, onward - net.plants, paths.slot[node], node - net.plants, amount)
        else:
            add_supply(net, flow, onward - sites, node, amount)
        node = onward
