"""Assign customers of very uneven demand by rounding a transportation problem, in stages from the largest down.

Annealing moves customers one for one, so it cannot make room for one that is as large as a hundred others. Flows can.

1. Solve the transportation problem, in which each square root is replaced by its tangent at the present load.
2. Take the largest customer that it splits. Fix all down to a third of that size at the sites that give them most.
3. Solve again, so that the smaller customers make up for it, and repeat until all are fixed.
"""

import numpy as np

from workbench.algorithms.min_cost_flow import MinCostFlow
from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import lean_kernel
from workbench.core.run.work import Work
from workbench.models.inventory_location.costs import Costs

UNEVEN = 0.8  # the standard deviation of the demands, as a share of their mean
CHOICES = 7  # sites for each customer
STAGE = 3.0
STEPS = 2**28  # into which the total demand, and the highest cost, are divided


def is_uneven(costs: Costs) -> bool:
    return bool(costs.demand.std() > UNEVEN * costs.demand.mean())


def rounded(costs: Costs, customers: Ints, sites: Ints, reduced: Floats, prices: Floats) -> Work[Ints]:
    """The position in `sites` for each of the `customers`, which have a demand. It may overload a site.

    `reduced` is by customer and site, and includes the capacity `prices`.
    """
    order = np.argsort(-costs.demand[customers], kind="stable")
    demand, room, count = costs.demand[customers[order]], costs.capacity[sites], len(customers)
    per_unit = reduced[order] / demand[:, None]
    choices = np.argsort(per_unit, axis=1)[:, :CHOICES]
    unit = np.take_along_axis(per_unit, choices, axis=1) + prices.max() - prices[choices]
    usable = unit < np.inf
    unit[~usable] = 0.0
    scale = STEPS / demand.sum()
    amounts, ends = np.ceil(scale * demand).astype(np.int64), count + np.arange(len(sites))
    flow = MinCostFlow(  # each site has an arc to the sink for its capacity, and a dear one for an overload
        np.concatenate([np.repeat(np.arange(count), choices.shape[1]), ends, ends]),
        np.concatenate([count + choices.ravel(), np.full(2 * len(sites), count + len(sites))]),
        np.concatenate([unit.ravel(), np.repeat([0.0, 3 * unit.max() or 1.0], len(sites))]),
        np.concatenate([amounts, np.zeros_like(ends), [-amounts.sum()]]),
        STEPS,
    )
    to_sink = np.append(np.minimum(scale * room, amounts.sum()), np.full(len(sites), amounts.sum())).astype(np.int64)
    limits, chosen, fixed = usable * amounts[:, None], np.empty(count, np.int64), 0
    while fixed < count:
        flows = flow.solve(np.append(limits, to_sink))[: limits.size].reshape(limits.shape)
        fixed = _fix(demand, per_unit, choices, flows, limits, room, chosen, fixed)
        yield
    return chosen[np.argsort(order)]


@lean_kernel
def _fix(
    demand: Floats, per_unit: Floats, choices: Ints, flows: Ints, limits: Ints, room: Floats, chosen: Ints, first: int
) -> int:
    """Fix one stage's customers from the `first` on, and return the next. One that fits no choice goes where it can."""
    smallest = 0.0
    for customer in range(first, len(demand)):
        if demand[customer] < smallest:
            return customer
        best, most, whole = 0, -1, limits[customer, 0]
        for rank, site in enumerate(choices[customer]):
            if limits[customer, rank] and demand[customer] <= room[site] and flows[customer, rank] > most:
                best, most = rank, flows[customer, rank]
            limits[customer, rank] = 0
        limits[customer, best], chosen[customer], least = whole, choices[customer, best], np.inf
        for site in range(len(room) if most < 0 else 0):
            if demand[customer] <= room[site] and per_unit[customer, site] < least:
                chosen[customer], least = site, per_unit[customer, site]
        room[chosen[customer]] -= demand[customer]
        if most < whole and not smallest:
            smallest = demand[customer] / STAGE
    return len(demand)
