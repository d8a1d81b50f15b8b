"""A case as the searches see it, and the law of demand.

Searches count good units, so each supplier's costs and capacity are adjusted for its failure rate.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.kernels.compiling import inner_kernel


class Market(NamedTuple):
    unit: Floats  # each supplier's cost per unit: its own cost under VMI, and otherwise its price
    capacity: Floats  # 0 if closed, and never more than could be sold
    delivery: Floats
    ordering: Floats
    holding: Floats
    max_price: Floats  # of each retailer that buys at all, highest first
    slope: Floats  # its sensitivity
    lot: Floats  # its order quantity is this times √(max_price − price)
    storage: float  # the distributor's holding cost
    vmi: bool
    lowest: float  # below this price, sales lose money or cannot be supplied
    highest: float  # from this price up, nothing is sold

    @property
    def idle(self) -> bool:
        """Whether it is clear that nothing can be sold at a profit."""
        return self.lowest >= self.highest

    def sales(self, price: float) -> tuple[float, float]:
        """The demand at a price, and the sum of the retailers' order quantities."""
        room = np.maximum(0.0, self.max_price - price)
        return float(self.slope @ room), float(self.lot @ np.sqrt(room))


def market_of(case: Case) -> Market:
    vmi = case.settings["policy"] == "vmi"
    good = 1 - case.numbers("suppliers", "failure_rate")
    unit = case.numbers("suppliers", "unit_cost" if vmi else "price") / good
    capacity = np.where(case.forced("suppliers", "closed"), 0.0, case.numbers("suppliers", "capacity") * good)
    max_price, slope = case.numbers("retailers", "max_price"), case.numbers("retailers", "sensitivity")
    lot = np.sqrt(2 * case.numbers("retailers", "order_cost") * slope / case.numbers("retailers", "holding_cost"))
    buyers = np.argsort(-max_price, kind="stable")
    buyers = buyers[slope[buyers] > 0]
    highest = float(max_price[buyers[0]] if len(buyers) else max_price.max())
    max_price, slope, lot = max_price[buyers], slope[buyers], lot[buyers]
    lowest = float(unit[capacity > 0].min(initial=highest)) if len(buyers) else highest
    most = float(slope @ np.maximum(0.0, max_price - lowest))
    capacity = np.minimum(capacity, most)
    if most > 0:
        sold_out = (np.cumsum(max_price * slope) - capacity.sum()) / np.cumsum(slope)
        lowest = max(lowest, float(sold_out.max()))
    # Free deliveries would make the best cycle 0, so they get a negligible cost instead.
    delivery = np.maximum(case.numbers("suppliers", "delivery_cost"), 1e-18 * highest * min(most, capacity.sum()))
    ordering, holding = case.numbers("suppliers", "order_cost"), case.numbers("suppliers", "holding_cost") / good
    storage = float(case.settings["holding_cost"])
    return Market(unit, capacity, delivery, ordering, holding, max_price, slope, lot, storage, vmi, lowest, highest)


@inner_kernel
def sales_at(market: Market, price: float) -> tuple[float, float]:
    """`Market.sales`, for kernels."""
    demand = lots = 0.0
    for retailer in range(len(market.max_price)):
        room = market.max_price[retailer] - price
        if room <= 0:
            break
        demand += market.slope[retailer] * room
        lots += market.lot[retailer] * math.sqrt(room)
    return demand, lots


@inner_kernel
def price_for(market: Market, demand: float) -> float:
    """The price at which the retailers buy this much."""
    price, slope = market.max_price[0], 0.0
    for retailer in range(len(market.max_price)):
        step = slope * (price - market.max_price[retailer])
        if step > demand:
            break
        price, demand, slope = market.max_price[retailer], demand - step, slope + market.slope[retailer]
    return price - demand / slope
