"""A case as the searches see it: the law of demand, and the best cycles and batches for given quantities.

Searches count good units, so each supplier's costs and capacity are adjusted for its failure rate.

The cycles are economic order quantities under a shared constraint.
The distributor's stock is its suppliers' lots minus its retailers' lots, and never below 0. The dual price λ (a
Lagrange multiplier, `dual` in the code) is what one more unit of lot costs the distributor. While there is stock, λ is
the holding cost H. Otherwise it is the lower value at which the two sums of lots are equal.

In the symbols of docs/models/supplier-selection.md, with D = Σ DR and L = Σ qR, the best cycles are:

    traditional   T = max(L/D, √(2·ΣA / (H·D)))
    vmi           T = √(2·(A + AS/z) / (DS·(HS·(z − 1) + λ·(1 − F))))

Under VMI, the batches z and λ depend on each other:

1. Choose each supplier's best batches at a trial λ.
2. Find the cycles by the square-root formula, and the λ that they lead to by Newton's method.
3. If the batches are still the best at that λ, they are optimal. Otherwise bisect on λ and go back to step 1.
4. If bisection finds no such batches, improve them by local search, one or two suppliers at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import ZERO, inner_kernel, lean_kernel

MOST_BATCHES = 1_000_000.0  # if deliveries or a supplier's storage are free, more batches are always better
PRICE, PROFIT, DUAL = range(3)
TRIES = 40  # changes to single suppliers' batches, for one set of quantities


@bundle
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


@bundle
class Supply(NamedTuple):
    """A solution. `batches` is unused under the traditional policy, where each supplier chooses its own."""

    goods: Floats  # good units a year from each supplier
    cycles: Floats
    batches: Floats
    terms: Floats  # at PRICE, PROFIT and DUAL

    def copy(self) -> "Supply":
        return Supply(*(part.copy() for part in self))


def no_supply(market: Market) -> Supply:
    """Buy nothing, at a price at which nobody asks for anything."""
    count = len(market.unit)
    return Supply(np.zeros(count), np.ones(count), np.ones(count), np.array([market.highest, 0.0, market.storage]))


@inner_kernel
def common_cycle(market: Market, deliveries: float, demand: float, lots: float) -> tuple[float, float]:
    """The traditional policy's best cycle, and the distributor's stock cost at it."""
    cycle = max(lots / demand, math.sqrt(2 * deliveries / (market.storage * demand)))
    return cycle, deliveries / cycle + market.storage * max(0.0, demand * cycle - lots) / 2


@inner_kernel
def best_batches(market: Market, supplier: int, dual: float) -> float:
    """The z that minimises `stock_factor`: the least for which z(z + 1) reaches a ratio of costs."""
    saving = market.ordering[supplier] * (dual - market.holding[supplier])
    if saving <= 0:
        return 1.0
    ratio = saving / (market.delivery[supplier] * market.holding[supplier])
    return min(MOST_BATCHES, max(1.0, np.ceil(math.sqrt(0.25 + ratio) - 0.5)))


@inner_kernel
def cycle_costs(market: Market, supplier: int, batches: float, dual: float) -> tuple[float, float]:
    """Under VMI, the cost of one cycle and the yearly cost of a unit of lot."""
    per_cycle = market.delivery[supplier] + market.ordering[supplier] / batches
    return per_cycle, market.holding[supplier] * (batches - 1) + dual


@inner_kernel
def stock_factor(market: Market, supplier: int, batches: float, dual: float) -> float:
    """At its best cycle, a supplier's stock costs are this times √goods, with its lot charged at the dual price."""
    per_cycle, per_unit = cycle_costs(market, supplier, batches, dual)
    return math.sqrt(2 * per_cycle * per_unit)


@inner_kernel
def _set_cycles(market: Market, supply: Supply, dual: float) -> tuple[float, float, float]:
    """Set each supplier's best cycle at this dual price.

    Return the sum of the lots, twice the rate at which that sum falls as the dual price rises, and the stock costs
    other than the distributor's holding.
    """
    total = fall = cost = 0.0
    for supplier in range(len(supply.goods)):
        goods = supply.goods[supplier]
        if goods > 0:
            per_cycle, per_unit = cycle_costs(market, supplier, supply.batches[supplier], dual)
            lot = math.sqrt(2 * per_cycle * goods / per_unit)
            supply.cycles[supplier] = lot / goods
            total += lot
            fall += lot / per_unit
            cost += lot * (per_unit - dual / 2)
    return total, fall, cost


@inner_kernel
def _balance(market: Market, supply: Supply, lots: float) -> float:
    """Set the best cycles for the batches as they are, and return all stock costs.

    Newton's method finds the dual price. It works on 1 / total², which is concave, and linear if all batches are 1.
    """
    dual, least = market.storage, 1e-30 * market.storage
    total, fall, cost = _set_cycles(market, supply, dual)
    if total < lots:
        for _ in range(30):
            dual = max(least, dual + ((total / lots) ** 2 - 1) * total / fall)
            total, fall, cost = _set_cycles(market, supply, dual)
            if abs(total - lots) <= 1e-12 * lots or (dual == least and total < lots):
                break
    supply.terms[DUAL] = dual
    return cost + market.storage * max(0.0, total - lots) / 2


@inner_kernel
def _set_batches(market: Market, supply: Supply, dual: float) -> bool:
    """Give each supplier its best batches at this dual price, and say whether any changed."""
    changed = False
    for supplier in range(len(supply.goods)):
        if supply.goods[supplier] > 0:
            batches = best_batches(market, supplier, dual)
            changed |= batches != supply.batches[supplier]
            supply.batches[supplier] = batches
    return changed


@inner_kernel
def _direction(market: Market, supply: Supply, supplier: int) -> float:
    """+1, -1 or 0: the direction of a supplier's best batches at the present dual price. Only that way can save."""
    if supply.goods[supplier] <= 0:
        return 0.0
    return np.sign(best_batches(market, supplier, supply.terms[DUAL]) - supply.batches[supplier])


@inner_kernel
def _with_partner(market: Market, supply: Supply, lots: float, first: int, cost: float) -> float:
    """A change to `first` alone saved nothing, so try it together with a second one. Return the lower cost."""
    dual, tries = supply.terms[DUAL], 0
    for second in range(len(supply.goods)):
        step = _direction(market, supply, second)
        if step != 0 and second != first and tries < 4:
            tries += 1
            supply.batches[second] += step
            changed = _balance(market, supply, lots)
            if changed < cost:
                return changed
            supply.batches[second] -= step
            supply.terms[DUAL] = dual
    return cost


@inner_kernel
def _adjust_batches(market: Market, supply: Supply, lots: float) -> float:
    """Change the batches of one or two suppliers at a time, doubling the step while the cost falls."""
    cost, count = _balance(market, supply, lots), len(supply.goods)
    supplier, stride, tries, passed = ZERO, 1.0, 0, 0
    while tries < TRIES and passed < count:
        step, before, dual = _direction(market, supply, supplier), supply.batches[supplier], supply.terms[DUAL]
        if step != 0:
            tries += 1
            supply.batches[supplier] = min(MOST_BATCHES, max(1.0, before + step * stride))
            changed = _balance(market, supply, lots)
            if changed >= cost and stride == 1:
                changed = _with_partner(market, supply, lots, supplier, cost)
            if changed < cost:
                cost, stride, passed = changed, 2 * stride, 0
                continue
            supply.batches[supplier], supply.terms[DUAL] = before, dual
        if stride == 1:
            supplier, passed = (supplier + 1) % count, passed + 1
        stride = 1.0
    return _balance(market, supply, lots)


@inner_kernel
def _choose_batches(market: Market, supply: Supply, lots: float) -> float:
    """Bisect for batches that are best at the dual price that they lead to. If none is found, use local search."""
    low, high, dual = 0.0, market.storage, market.storage
    for _ in range(12):
        _set_batches(market, supply, dual)
        cost = _balance(market, supply, lots)
        found = supply.terms[DUAL]
        if not _set_batches(market, supply, found):
            return cost
        low, high = (dual, high) if found > dual else (low, dual)
        dual = found if low < found < high else (low + high) / 2
    _set_batches(market, supply, low)
    return _adjust_batches(market, supply, lots)


@lean_kernel
def replenish(market: Market, supply: Supply, keep_batches: bool) -> float:
    """Set the best cycles and batches for the price and goods of `supply`. Record its profit, and return it."""
    demand, lots = sales_at(market, supply.terms[PRICE])
    profit, deliveries = supply.terms[PRICE] * demand, 0.0
    for supplier in range(len(supply.goods)):
        if supply.goods[supplier] > 0:
            profit -= market.unit[supplier] * supply.goods[supplier]
            deliveries += market.delivery[supplier]
    if demand <= 0 or deliveries == 0:
        profit = -math.inf
    elif market.vmi:
        profit -= _balance(market, supply, lots) if keep_batches else _choose_batches(market, supply, lots)
    else:
        cycle, cost = common_cycle(market, deliveries, demand, lots)
        for supplier in range(len(supply.goods)):
            supply.cycles[supplier] = cycle
        profit -= cost
    supply.terms[PROFIT] = profit
    return profit
