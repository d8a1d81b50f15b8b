"""Work out the best cycles and batches for given quantities.

The distributor holds only what its suppliers' lots exceed its retailers' lots by. So a unit of lot carries a `rent`:
the holding cost H while there is stock, and otherwise the lower value at which the two sums are equal. At that rent
the square-root formulas hold again.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.kernels import inner_kernel, kernel
from workbench.models.supplier_selection.market import Market, sales_at

MOST_BATCHES = 1_000_000.0  # if deliveries or a supplier's storage are free, more batches are always better
PRICE, PROFIT, RENT = range(3)
TRIES = 40  # changes to single suppliers' batches, for one set of quantities


class Supply(NamedTuple):
    """A solution. Under the traditional policy `batches` is not used: they are each supplier's own affair."""

    goods: Floats  # good units a year from each supplier
    cycles: Floats
    batches: Floats
    terms: Floats  # at PRICE, PROFIT and RENT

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
def best_batches(market: Market, supplier: int, rent: float) -> float:
    """The z that minimises `stock_factor`: the least for which z(z + 1) reaches a ratio of costs."""
    saving = market.ordering[supplier] * (rent - market.holding[supplier])
    if saving <= 0:
        return 1.0
    ratio = saving / (market.delivery[supplier] * market.holding[supplier])
    return min(MOST_BATCHES, max(1.0, np.ceil(math.sqrt(0.25 + ratio) - 0.5)))


@inner_kernel
def cycle_costs(market: Market, supplier: int, batches: float, rent: float) -> tuple[float, float]:
    """Under VMI, the cost of one cycle and the yearly cost of a unit of lot."""
    per_cycle = market.delivery[supplier] + market.ordering[supplier] / batches
    return per_cycle, market.holding[supplier] * (batches - 1) + rent


@inner_kernel
def stock_factor(market: Market, supplier: int, batches: float, rent: float) -> float:
    """At its best cycle, a supplier's ordering, deliveries, holding and rent cost this times √goods."""
    per_cycle, per_unit = cycle_costs(market, supplier, batches, rent)
    return math.sqrt(2 * per_cycle * per_unit)


@inner_kernel
def _set_cycles(market: Market, supply: Supply, rent: float) -> tuple[float, float, float]:
    """Return the sum of the lots, twice the rate at which it falls with the rent, and their costs without rent."""
    total = fall = cost = 0.0
    for supplier in range(len(supply.goods)):
        goods = supply.goods[supplier]
        if goods > 0:
            per_cycle, per_unit = cycle_costs(market, supplier, supply.batches[supplier], rent)
            lot = math.sqrt(2 * per_cycle * goods / per_unit)
            supply.cycles[supplier] = lot / goods
            total += lot
            fall += lot / per_unit
            cost += lot * (per_unit - rent / 2)
    return total, fall, cost


@inner_kernel
def _balance(market: Market, supply: Supply, lots: float) -> float:
    """Set the best cycles for the batches as they are, and return all stock costs.

    Newton's method finds the rent. It works on 1 / total², which is concave, and linear if all batches are 1.
    """
    rent, least = market.storage, 1e-30 * market.storage
    total, fall, cost = _set_cycles(market, supply, rent)
    if total < lots:
        for _ in range(30):
            rent = max(least, rent + ((total / lots) ** 2 - 1) * total / fall)
            total, fall, cost = _set_cycles(market, supply, rent)
            if abs(total - lots) <= 1e-12 * lots or (rent == least and total < lots):
                break
    supply.terms[RENT] = rent
    return cost + market.storage * max(0.0, total - lots) / 2


@inner_kernel
def _set_batches(market: Market, supply: Supply, rent: float) -> bool:
    """Give each supplier its best batches at this rent, and say whether any changed."""
    changed = False
    for supplier in range(len(supply.goods)):
        if supply.goods[supplier] > 0:
            batches = best_batches(market, supplier, rent)
            changed |= batches != supply.batches[supplier]
            supply.batches[supplier] = batches
    return changed


@inner_kernel
def _wish(market: Market, supply: Supply, supplier: int) -> float:
    """The way in which a supplier's batches would move at the present rent. No other change can save anything."""
    if supply.goods[supplier] <= 0:
        return 0.0
    return np.sign(best_batches(market, supplier, supply.terms[RENT]) - supply.batches[supplier])


@inner_kernel
def _with_partner(market: Market, supply: Supply, lots: float, first: int, cost: float) -> float:
    """After a change at `first` that did not pay, seek a second one with which it does. Return the lower cost."""
    rent, tries = supply.terms[RENT], 0
    for second in range(len(supply.goods)):
        step = _wish(market, supply, second)
        if step != 0 and second != first and tries < 4:
            tries += 1
            supply.batches[second] += step
            changed = _balance(market, supply, lots)
            if changed < cost:
                return changed
            supply.batches[second] -= step
            supply.terms[RENT] = rent
    return cost


@inner_kernel
def _adjust_batches(market: Market, supply: Supply, lots: float) -> float:
    """Change the batches of one or two suppliers at a time, in growing strides while that pays."""
    cost, count = _balance(market, supply, lots), len(supply.goods)
    supplier, stride, tries, passed = 0, 1.0, 0, 0
    while tries < TRIES and passed < count:
        step, before, rent = _wish(market, supply, supplier), supply.batches[supplier], supply.terms[RENT]
        if step != 0:
            tries += 1
            supply.batches[supplier] = min(MOST_BATCHES, max(1.0, before + step * stride))
            changed = _balance(market, supply, lots)
            if changed >= cost and stride == 1:
                changed = _with_partner(market, supply, lots, supplier, cost)
            if changed < cost:
                cost, stride, passed = changed, 2 * stride, 0
                continue
            supply.batches[supplier], supply.terms[RENT] = before, rent
        if stride == 1:
            supplier, passed = (supplier + 1) % count, passed + 1
        stride = 1.0
    return _balance(market, supply, lots)


@inner_kernel
def _choose_batches(market: Market, supply: Supply, lots: float) -> float:
    """Batches that are best at the very rent that they lead to are optimal. Bisect for them; they need not exist."""
    low, high, rent = 0.0, market.storage, market.storage
    for _ in range(12):
        _set_batches(market, supply, rent)
        cost = _balance(market, supply, lots)
        found = supply.terms[RENT]
        if not _set_batches(market, supply, found):
            return cost
        low, high = (rent, high) if found > rent else (low, rent)
        rent = found if low < found < high else (low + high) / 2
    _set_batches(market, supply, low)
    return _adjust_batches(market, supply, lots)


@inner_kernel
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


@kernel
def complete(market: Market, supply: Supply, keep_batches: bool) -> float:
    """`replenish`, for Python."""
    return replenish(market, supply, keep_batches)
