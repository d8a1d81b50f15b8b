"""First plans of a large plain case, built greedily in a fraction of the time that the cheapest flows take.

1. Choose levels: every site's largest, or the cheapest capacity that holds a little more than the demand.
2. Serve each customer in turn from the cheapest warehouses with room, and then each warehouse from the plants likewise.
   If customers are left short, give a few sites in their reach their largest levels, and serve them from those.
"""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import kernel
from workbench.models.network_design.covering import Cover
from workbench.models.network_design.data.network import Allocation
from workbench.models.network_design.data.sites import at
from workbench.models.network_design.scaling import Net
from workbench.models.sites.infeasibility import small_cover

SLACK = 1.05


def constructions(net: Net, cover: Cover) -> Iterator[Allocation]:
    """Those that meet the demand. Where lanes are missing there may be none."""
    largest = cover.sites.largest
    cover.repair(largest)
    for levels in (cover.cheapest(SLACK * net.total), largest):
        deliveries = _deliveries(net, cover, levels)
        loads = totals(deliveries[0], deliveries[2], len(net.inbound))
        supply = serve(net.inbound, loads, at(net.capacity, levels)[: net.plants])
        if supply[2].sum() == net.total:
            yield Allocation(levels, supply, deliveries)


def _deliveries(net: Net, cover: Cover, levels: Ints) -> Ints:
    """It raises `levels` for the customers that are left short, as long as that helps and is allowed."""
    sites = cover.sites
    kept, largest, serving = np.zeros((3, 0), np.int64), sites.largest[sites.serving], levels[sites.serving]
    while True:
        needs = net.demand - totals(kept[1], kept[2], len(net.demand))
        room = at(net.capacity, levels)[net.plants :] - totals(kept[0], kept[2], len(net.inbound))
        flows = np.hstack([kept, serve(net.outbound, needs, room)])
        kept = flows[:, flows[0] < len(serving)]  # without the demand that goes unmet
        short = totals(kept[1], kept[2], len(net.demand)) < net.demand
        costs = net.outbound[short]
        unmet = costs[:, -1:] if costs.shape[1] > len(serving) else np.inf
        lanes = ((costs[:, : len(serving)] < unmet) & (serving != largest)).T
        grown = small_cover(lanes, np.zeros(len(lanes), bool), len(lanes)).sites
        if not grown.any() or np.count_nonzero(serving + grown) > cover.most:
            return flows
        serving[grown] = largest[grown]


def totals(keys: Ints, amounts: Ints, size: int) -> Ints:
    """Like `np.bincount`, but in whole numbers."""
    sums = np.zeros(size, np.int64)
    np.add.at(sums, keys, amounts)
    return sums


@kernel
def serve(costs: Floats, needs: Ints, room: Ints) -> Ints:
    """Flows, as in an `Allocation`. `costs` are by receiver and sender."""
    flows, count = np.zeros((3, len(needs) + len(room)), np.int64), 0
    for receiver, need in enumerate(needs):
        while need > 0:
            best, least = -1, np.inf
            for sender in range(len(room)):
                if costs[receiver, sender] < least and room[sender] > 0:
                    best, least = sender, costs[receiver, sender]
            if best < 0:
                break
            amount = min(need, room[best])
            flows[0, count], flows[1, count], flows[2, count] = best, receiver, amount
            need, room[best], count = need - amount, room[best] - amount, count + 1
    return flows[:, :count]
