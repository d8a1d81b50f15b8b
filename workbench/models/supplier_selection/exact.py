"""Spatial branch and bound (after Falk and Soland 1969) over boxes of price, cycle, quantities and batches.

1. Run `hybrid` briefly, for a first plan.
2. Take the open box with the highest bound, and solve its relaxation.
3. Close the box if its bound cannot beat the best plan.
4. Otherwise turn its relaxed solutions into plans, split it in two, and repeat from step 2.

The relaxation of a box is Lagrangian and linear:

1. Replace the distributor's holding cost H·max(0, stock) by λ·stock. For any dual price λ from 0 to H, that is no more.
2. Each supplier's cost is then concave in its quantity. Replace it by its secant, which lies below it.
3. Replace the retailers' lots by a line in the price that lies above them, and 1/T by a tangent that lies below it.
4. Solve what remains exactly, taking the suppliers in order of their slopes.
5. Bisect on λ for the least bound.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inner_kernel, lean_kernel
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.supplier_selection.hybrid import HYBRID
from workbench.models.supplier_selection.market import (
    MOST_BATCHES,
    PRICE,
    Market,
    best_batches,
    cycle_costs,
    no_supply,
    price_for,
    replenish,
    sales_at,
    stock_factor,
)
from workbench.models.supplier_selection.problem import SupplierSelection

PRICE_AT, CYCLE_AT, GOODS_AT = range(3)  # a box's columns; the batches follow the goods
POINT, ERROR, LOT = range(3)  # a relaxed solution's rows: each column's value, the profit it overstates, and its lot

HEAD_START = 5000  # evaluations of hybrid
TOLERANCE = 1e-7
FEW_SUPPLIERS = 10
MOST_BOXES = 1_000_000  # about 500 MB


@bundle
class Relaxation(NamedTuple):
    low: Floats
    high: Floats
    solutions: Floats  # the relaxed solutions just below and just above the best dual price, and the latest
    factors: Floats
    slopes: Floats
    order: Ints


class Line(NamedTuple):
    """The retailers' lots are at most `level` + `slope` · price."""

    level: float
    slope: float


def new_relaxation(market: Market) -> Relaxation:
    count = len(market.unit)
    width = GOODS_AT + 2 * count
    scratch = np.zeros(count), np.zeros(count), np.argsort(market.unit)
    return Relaxation(np.zeros(width), np.zeros(width), np.zeros((3, 3, width)), *scratch)


@inner_kernel
def _tighten(market: Market, box: Relaxation) -> bool:
    """Narrow the box to what its other ranges imply, and say whether anything is left."""
    low, high = box.low, box.high
    least, fewest_lots = sales_at(market, high[PRICE_AT])
    most, most_lots = sales_at(market, low[PRICE_AT])
    sure, possible, cheapest = 0.0, 0.0, math.inf
    for supplier in range(len(market.unit)):
        column = GOODS_AT + supplier
        high[column] = min(high[column], most)
        if low[column] > high[column]:
            return False
        sure += market.delivery[supplier] * (low[column] > 0)
        if high[column] > 0:
            possible, cheapest = possible + market.delivery[supplier], min(cheapest, market.delivery[supplier])
    sure = max(sure, cheapest)
    low[CYCLE_AT] = max(low[CYCLE_AT], fewest_lots / most, math.sqrt(2 * sure / (market.storage * most)))
    high[CYCLE_AT] = min(high[CYCLE_AT], max(most_lots / least, math.sqrt(2 * possible / (market.storage * least))))
    return market.vmi or low[CYCLE_AT] <= high[CYCLE_AT] * (1 + 1e-12)


@inner_kernel
def _lots_line(market: Market, low: float, high: float) -> Line:
    """Bound each retailer's lot by a tangent that stays above 0 over the whole range of prices, and sum them."""
    level = slope = 0.0
    for retailer in range(len(market.max_price)):
        max_price = market.max_price[retailer]
        if max_price > low:
            room = max(max_price - (low + high) / 2, high - max_price)
            rate = market.lot[retailer] / (2 * math.sqrt(room))
            level += rate * (room + max_price)
            slope -= rate
    return Line(level, slope)


@inner_kernel
def _batches(market: Market, box: Relaxation, supplier: int, dual: float) -> float:
    column = GOODS_AT + len(market.unit) + supplier
    return min(max(best_batches(market, supplier, dual), box.low[column]), box.high[column])


@inner_kernel
def _concave(market: Market, factor: float, goods: float) -> float:
    """The part of a supplier's cost that is not linear: a square root under VMI, and otherwise a fixed charge."""
    return factor * math.sqrt(goods) if market.vmi else factor * (goods > 0)


@inner_kernel
def _secants(market: Market, box: Relaxation, dual: float, cycle: float, frequency: float) -> tuple[float, float]:
    """Set and sort the secants' slopes. Return the volume and the cost with every quantity at its lower limit."""
    volume = cost = 0.0
    for supplier in range(len(market.unit)):
        low, high = box.low[GOODS_AT + supplier], box.high[GOODS_AT + supplier]
        if market.vmi:
            factor = stock_factor(market, supplier, _batches(market, box, supplier, dual), dual)
        else:
            factor = market.delivery[supplier] * frequency
        unit = market.unit[supplier] + dual * cycle / 2
        rise = _concave(market, factor, high) - _concave(market, factor, low)
        box.factors[supplier], box.slopes[supplier] = factor, unit + (rise / (high - low) if high > low else 0.0)
        volume += low
        cost += unit * low + _concave(market, factor, low)
    for place in range(1, len(box.order)):  # by insertion, as the order changes little between calls
        supplier = box.order[place]
        while place > 0 and box.slopes[box.order[place - 1]] > box.slopes[supplier]:
            box.order[place] = box.order[place - 1]
            place -= 1
        box.order[place] = supplier
    return volume, cost


@inner_kernel
def _best_demand(
    market: Market, box: Relaxation, line: Line, dual: float, volume: float, cost: float
) -> tuple[float, float]:
    """The most relaxed profit, and its demand. Between two kinks of supply or demand the profit is a parabola."""
    least, most = sales_at(market, box.high[PRICE_AT])[0], sales_at(market, box.low[PRICE_AT])[0]
    best, best_demand = -math.inf, 0.0
    retailer, sold, slope = 0, 0.0, market.slope[0]  # `sold` is the demand at this retailer's ceiling
    for supplier in box.order:
        width, rate = box.high[GOODS_AT + supplier] - box.low[GOODS_AT + supplier], box.slopes[supplier]
        while True:
            max_price, last = market.max_price[retailer], retailer + 1 == len(market.max_price)
            kink = math.inf if last else sold + slope * (max_price - market.max_price[retailer + 1])
            start, end = max(volume, sold, least), min(volume + width, kink, most)
            if start <= end * (1 + 1e-12):
                demand = min(max((sold + slope * (max_price - rate) - dual * line.slope / 2) / 2, start), end)
                price = max_price - (demand - sold) / slope
                value = price * demand + dual * (line.level + line.slope * price) / 2 - cost - rate * (demand - volume)
                if value > best:
                    best, best_demand = value, demand
            if kink >= volume + width:
                break
            retailer, sold, slope = retailer + 1, kink, slope + market.slope[retailer + 1]
        volume, cost = volume + width, cost + rate * width
    return best, best_demand


@inner_kernel
def _relax(
    market: Market, box: Relaxation, line: Line, dual: float, cycle: float, frequency: float, solution: Floats
) -> tuple[float, float]:
    """Write the relaxed solution to `solution`. Return its profit, and the suppliers' lots minus the retailers'."""
    volume, cost = _secants(market, box, dual, cycle, frequency)
    value, demand = _best_demand(market, box, line, dual, volume, cost)
    price, left, deliveries, total = price_for(market, demand), max(0.0, demand - volume), 0.0, demand * cycle
    for supplier in box.order:
        column, factor = GOODS_AT + supplier, box.factors[supplier]
        low, high = box.low[column], box.high[column]
        extra = min(left, high - low) if left > 1e-12 * demand else 0.0
        goods, left = low + extra, left - extra
        share = extra / (high - low) if extra > 0 else 0.0
        secant = (1 - share) * _concave(market, factor, low) + share * _concave(market, factor, high)
        solution[POINT, column], solution[ERROR, column] = goods, _concave(market, factor, goods) - secant
        deliveries += market.delivery[supplier] * (goods > 0)
        if market.vmi:
            batches = solution[POINT, column + len(box.order)] = _batches(market, box, supplier, dual)
            solution[LOT, column] = secant / cycle_costs(market, supplier, batches, dual)[1]
            total += solution[LOT, column]
    lots = line.level + line.slope * price
    solution[POINT, PRICE_AT], solution[LOT, PRICE_AT] = price, lots - demand * cycle
    solution[ERROR, PRICE_AT] = dual * (lots - sales_at(market, price)[1]) / 2
    solution[ERROR, CYCLE_AT] = 0.0 if market.vmi else deliveries * (1 / cycle - frequency)
    return value, total - lots


@inner_kernel
def _at_dual(market: Market, box: Relaxation, line: Line, dual: float, solution: Floats) -> tuple[float, float]:
    """Solve the relaxation at this dual price. With 1/T made linear, the best cycle is at one end of its range."""
    if market.vmi:
        return _relax(market, box, line, dual, 0.0, 0.0, solution)
    short, long = box.low[CYCLE_AT], box.high[CYCLE_AT]
    square = ((short + long) / 2) ** 2
    at_short = _relax(market, box, line, dual, short, long / square, solution)
    at_long = _relax(market, box, line, dual, long, short / square, solution)
    return at_long if at_long[0] >= at_short[0] else _relax(market, box, line, dual, short, long / square, solution)


@lean_kernel
def upper_bound(market: Market, box: Relaxation, cutoff: float) -> float:
    """No plan in the box earns more than this. The work stops as soon as the bound is down to `cutoff`."""
    if not _tighten(market, box):
        return -math.inf
    line = _lots_line(market, box.low[PRICE_AT], box.high[PRICE_AT])
    bound, root, below, above = math.inf, 1.0, 0.0, 1.0  # the dual price is H times `root` squared
    for turn in range(28):
        value, excess = _at_dual(market, box, line, market.storage * root**2, box.solutions[2])
        bound = min(bound, value)
        below, above = (root, above) if excess > 0 else (below, root)
        for side in range(2):
            if turn == 0 or side == (excess <= 0):
                _copy(box.solutions[2], box.solutions[side])
        if bound <= cutoff or below == above:
            break
        root = (below + above) / 2
    return bound


@inner_kernel
def _copy(source: Floats, target: Floats) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


class Node(NamedTuple):
    """A box, as its parent with one range narrowed."""

    parent: "Node | None"
    column: int
    low: float
    high: float


def branch_and_bound(search: Search[SupplierSelection]) -> Steps:
    market = search.problem.market
    search.prove(-_most_profit(market, market.lowest))
    yield from head_start(search, HYBRID, evaluations=HEAD_START)
    if market.idle:
        return
    box, numbers = new_relaxation(market), count()
    top = _highest_useful_price(market, -search.score)
    closed = _most_profit(market, top)  # the highest bound of the closed boxes, and of prices above `top`
    boxes = [(search.bound, next(numbers), Node(None, PRICE_AT, market.lowest, top))]
    while 0 < len(boxes) < MOST_BOXES:
        inherited, _, node = heapq.heappop(boxes)
        bound = -inherited
        if bound > _cutoff(search):
            _load(market, box, node)
            bound = min(bound, upper_bound(market, box, _cutoff(search)))
            search.spend(1)
        if bound > _cutoff(search):
            _offer_relaxed(search, market, box)
        halves = _split(market, box, node, bound + search.score) if bound > _cutoff(search) else ()
        for half in halves:
            heapq.heappush(boxes, (-bound, next(numbers), half))
        if not halves:
            closed = max(closed, bound)
        search.prove(min(-closed, search.score, boxes[0][0] if boxes else math.inf))
        yield search.progress()


def _cutoff(search: Search[SupplierSelection]) -> float:
    """A box whose bound is no higher than this cannot hold a plan that is noticeably better."""
    return -search.score * (1 + TOLERANCE)


def _most_profit(market: Market, price: float) -> float:
    """A rough upper bound on the profit at this price or any higher one, as unit costs only rise when sales fall."""
    demand, lots = market.sales(price)
    if market.idle or demand == 0:
        return 0.0
    usable = market.capacity > 0
    lot = np.maximum(lots, np.sqrt(2 * market.delivery[usable] * demand / market.storage))
    unit = market.unit[usable] + market.delivery[usable] / lot + market.storage * (lot - lots) / (2 * demand)
    return demand * max(0.0, market.highest - float(unit.min()))


def _highest_useful_price(market: Market, profit: float) -> float:
    """A price above which too little is sold to beat this profit. Boxes end there, which keeps their cycles finite."""
    prices = market.highest - (market.highest - market.lowest) * 0.5 ** np.arange(1, 40)
    prices = np.append(market.lowest, prices[prices < market.highest])
    return float(next((price for price in prices if _most_profit(market, price) <= profit), prices[-1]))


def _load(market: Market, box: Relaxation, node: Node | None) -> None:
    batches_at = GOODS_AT + len(market.unit)
    box.low[:batches_at], box.low[batches_at:] = 0.0, 1.0
    box.high[:GOODS_AT], box.high[GOODS_AT:batches_at], box.high[batches_at:] = math.inf, market.capacity, MOST_BATCHES
    while node is not None:
        node, column, low, high = node
        box.low[column], box.high[column] = max(box.low[column], low), min(box.high[column], high)


def _offer_relaxed(search: Search[SupplierSelection], market: Market, box: Relaxation) -> None:
    """A relaxed solution meets the demand within the capacities, so with its best cycles it is a plan."""
    for point in box.solutions[:2, POINT]:
        supply = no_supply(market)
        supply.terms[PRICE] = point[PRICE_AT]
        supply.goods[:], supply.batches[:] = point[GOODS_AT:].reshape(2, -1)
        search.offer(-replenish(market, supply, True), supply)


def _split(market: Market, box: Relaxation, node: Node, gap: float) -> tuple[Node, ...]:
    """Split the box on the column with the largest relaxation error. Return no halves if it cannot be split.

    If the errors explain little of the gap, split between the two relaxed solutions instead.
    """
    solutions, batches_at = box.solutions[:2], GOODS_AT + len(market.unit)
    side, column = map(int, np.unravel_index(solutions[:, ERROR].argmax(), solutions[:, ERROR].shape))
    value = solutions[side, POINT, column]
    if solutions[side, ERROR].sum() < 0.3 * gap and (other := _most_different(box, batches_at)) is not None:
        column, value = other, solutions[:, POINT, other].mean()
    elif solutions[side, ERROR, column] <= 0:
        return ()
    elif column == PRICE_AT:
        value = (box.low[column] + box.high[column]) / 2
    low, high = float(box.low[column]), float(box.high[column])
    if column >= batches_at:
        end, start = math.floor(value), math.floor(value) + 1.0
    elif column >= GOODS_AT and not market.vmi:
        end, start = 0.0, 1e-12 * high  # without the supplier, or with its fixed charge
    elif high - low <= 1e-12 * high:
        return ()
    elif column == CYCLE_AT:
        end = start = math.sqrt(low * high)
    else:
        end = start = min(max(value, low + (high - low) / 10), high - (high - low) / 10)
    return Node(node, column, low, end), Node(node, column, start, high)


def _most_different(box: Relaxation, batches_at: int) -> int | None:
    """The column in which the two relaxed solutions differ most, measured in lots, or None if they agree."""
    left, right = box.solutions[:2]
    differs = np.abs(left[POINT] - right[POINT]) > 1e-6 * (box.high - box.low)
    differs[batches_at:] = left[POINT, batches_at:] != right[POINT, batches_at:]
    moved = np.abs(left[LOT] - right[LOT])
    moved[batches_at:] = moved[GOODS_AT:batches_at]
    moved *= differs
    return int(moved.argmax()) if moved.any() else None


EXACT = exact(
    branch_and_bound,
    "Branch and bound. It proves small cases optimal, and gives larger ones a bound.",
    lambda problem: len(problem.suppliers) <= FEW_SUPPLIERS,
)
