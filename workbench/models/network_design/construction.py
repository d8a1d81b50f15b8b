"""First plans of a large plain case, built greedily in a fraction of the time that the cheapest flows take.

1. Choose levels: every site's largest, or the cheapest capacity that holds a little more than the demand.
2. Serve each customer in turn from the cheapest warehouses with room, and then each warehouse from the plants likewise.
"""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels import kernel
from workbench.models.network_design.covering import Cover
from workbench.models.network_design.data.network import Allocation
from workbench.models.network_design.data.sites import at
from workbench.models.network_design.scaling import Net

SLACK = 1.05


def constructions(net: Net, cover: Cover) -> Iterator[Allocation]:
    """Those that meet the demand. Where lanes are missing there may be none."""
    largest = cover.sites.largest
    cover.repair(largest)
    for levels in (cover.cheapest(SLACK * net.total), largest):
        capacity = at(net.capacity, levels)
        deliveries = _serve(net.outbound, net.demand, capacity[net.plants :].copy())
        loads = totals(deliveries[0], deliveries[2], len(net.inbound))
        supply = _serve(net.inbound, loads, capacity[: net.plants].copy())
        if supply[2].sum() == net.total:
            yield Allocation(levels, supply, deliveries)


def totals(keys: Ints, amounts: Ints, size: int) -> Ints:
    """Like `np.bincount`, but in whole numbers."""
    sums = np.zeros(size, np.int64)
    np.add.at(sums, keys, amounts)
    return sums


@kernel
def _serve(costs: Floats, needs: Ints, room: Ints) -> Ints:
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
