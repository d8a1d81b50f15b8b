"""Integer scaling: quantities become whole numbers, so that flows add up exactly whatever the user's numbers are."""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.models.network_design.data.sites import Sites

QUANTITY_BITS = 50
COST_BITS = 48


class Net(NamedTuple):
    """The scaled case. Its unit of goods is `quantity_step` of the user's units.

    Lane costs are per scaled unit, include the sender's unit cost, and are multiples of `cost_step`.
    """

    plants: int
    quantity_step: float
    cost_step: float
    total: int
    demand: Ints
    capacity: Ints  # by site and level; never more than `total`
    fixed_cost: Floats  # by site and level
    lowest: Ints
    highest: Ints
    inbound: Floats  # by warehouse and plant; infinite where forbidden
    outbound: Floats  # by customer and warehouse
    delivery: Floats  # `outbound` by warehouse and customer, for loops that run the other way


def whole_quantities(sites: Sites, demand: Floats) -> tuple[float, int, Ints, Ints]:
    """The step, the total, the demands and the capacities of a `Net`.

    Demand is rounded down and capacity up, so that 0.1 + 0.2 fits into 0.3. Whole numbers stay as they are.
    """
    step = _step(demand.sum(), QUANTITY_BITS)
    needed = np.maximum(np.floor(demand / step), demand > 0).astype(np.int64)
    total = int(needed.sum())
    return step, total, needed, np.ceil(np.minimum(sites.capacity, total * step) / step).astype(np.int64)


def scale_to_integers(sites: Sites, demand: Floats, inbound: Floats, outbound: Floats) -> Net:
    quantity_step, total, needed, capacity = whole_quantities(sites, demand)
    lanes = zip((inbound, outbound), sites.tiers, strict=True)
    first, second = costs = [cost + sites.unit_cost[tier, None] for cost, tier in lanes]
    cost_step = _step(max(cost.max(initial=0, where=np.isfinite(cost)) for cost in costs) * quantity_step, COST_BITS)
    for cost in costs:  # in place, for they may be large
        cost *= quantity_step / cost_step
        np.rint(cost, out=cost)
        cost *= cost_step
    limits, lane_costs = (sites.fixed_cost, sites.lowest, sites.highest), (first.T.copy(), second.T.copy(), second)
    return Net(sites.plants, quantity_step, cost_step, total, needed, capacity, *limits, *lane_costs)


def _step(largest: float, bits: int) -> float:
    """The power of two that divides `largest` into just under 2**bits steps."""
    return math.ldexp(1.0, math.frexp(largest)[1] - bits)
