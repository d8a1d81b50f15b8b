"""Successive shortest paths (Ahuja, Magnanti and Orlin 1993), which clear a flow's imbalances.

1. Take the node with the largest deficit.
2. Find the nearest surplus by Dijkstra's search on reduced costs, and update the prices.
3. Send as much as the path can carry. Repeat from step 1.

Each round raises a lower bound on the final cost, so a change that cannot pay is dropped long before it is solved.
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
    refresh_handover,
    source_of,
)
from workbench.models.network_design.scaling import Net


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
