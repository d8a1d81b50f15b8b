"""A case in whole grains of goods, so that flows add up exactly whatever the user's numbers are."""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.models.network_design.sites import Sites

QUANTITY_BITS = 50
COST_BITS = 48


class Net(NamedTuple):
    """Quantities count grains. Lane costs are per grain, include the sender's unit cost and are whole `tick`s."""

    plants: int
    grain: float
    tick: float
    total: int
    demand: Ints
    capacity: Ints  # by site and level; never more than `total`
    fixed_cost: Floats  # by site and level
    lowest: Ints
    highest: Ints
    inbound: Floats  # by warehouse and plant; infinite where forbidden
    outbound: Floats  # by customer and warehouse
    reach: Floats  # `outbound` by warehouse and customer, for loops that run the other way


def in_grains(sites: Sites, demand: Floats, inbound: Floats, outbound: Floats) -> Net:
    """Demand is rounded down and capacity up, so that 0.1 + 0.2 fits into 0.3. Whole numbers stay as they are."""
    grain = _step(demand.sum(), QUANTITY_BITS)
    needed = np.maximum(np.floor(demand / grain), demand > 0).astype(np.int64)
    total = int(needed.sum())
    capacity = np.ceil(np.minimum(sites.capacity, total * grain) / grain).astype(np.int64)
    lanes = zip((inbound, outbound), sites.tiers, strict=True)
    costs = [(cost + sites.unit_cost[tier, None]) * grain for cost, tier in lanes]
    tick = _step(max(cost.max(initial=0, where=np.isfinite(cost)) for cost in costs), COST_BITS)
    first, second = (np.rint(cost / tick) * tick for cost in costs)
    limits = sites.fixed_cost, sites.lowest, sites.highest
    return Net(sites.plants, grain, tick, total, needed, capacity, *limits, first.T.copy(), second.T.copy(), second)


def _step(largest: float, bits: int) -> float:
    """The power of two in which `largest` counts just under 2**bits."""
    return math.ldexp(1.0, math.frexp(largest)[1] - bits)
