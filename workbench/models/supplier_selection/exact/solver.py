"""Spatial branch and bound (after Falk and Soland 1969) over boxes of price, cycle, quantities and batches.

1. Run `hybrid` briefly, for a first plan.
2. Take the open box with the highest bound, and solve its relaxation (relaxation.py).
3. Close the box if its bound cannot beat the best plan.
4. Otherwise turn its relaxed solutions into plans, split it in two, and repeat from step 2.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.supplier_selection.exact.relaxation import (
    CYCLE_AT,
    ERROR,
    GOODS_AT,
    LOT,
    POINT,
    PRICE_AT,
    Relaxation,
    new_relaxation,
    upper_bound,
)
from workbench.models.supplier_selection.hybrid.search import HYBRID
from workbench.models.supplier_selection.market import Market
from workbench.models.supplier_selection.problem import SupplierSelection
from workbench.models.supplier_selection.replenishment import MOST_BATCHES, PRICE, complete, no_supply

HEAD_START = 5000  # evaluations of hybrid
TOLERANCE = 1e-7
MOST_BOXES = 1_000_000  # about 500 MB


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
        search.offer(-complete(market, supply, True), supply)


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


EXACT = exact(branch_and_bound, "Branch and bound. It proves small cases optimal, and gives larger ones a bound.")
