"""Branch and bound over boxes of price, cycle, quantities and batches, the most promising box first."""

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
from workbench.models.supplier_selection.replenishment import MOST_BATCHES, PRICE, complete, no_supply

HEAD_START = 5000  # evaluations of hybrid
TOLERANCE = 1e-7
MOST_BOXES = 1_000_000  # about 500 MB


class Cut(NamedTuple):
    """A box, as its parent with one range narrowed."""

    parent: "Cut | None"
    column: int
    low: float
    high: float


def branch_and_bound(search: Search) -> Steps:
    market: Market = search.problem.market
    search.prove(-_most_profit(market, market.lowest))
    yield from head_start(search, HYBRID, evaluations=HEAD_START)
    if market.idle:
        return
    box, numbers = new_relaxation(market), count()
    top = _dearest_price(market, -search.score)
    settled = _most_profit(market, top)  # the best bound of all that is no longer searched
    boxes = [(search.bound, next(numbers), Cut(None, PRICE_AT, market.lowest, top))]
    while 0 < len(boxes) < MOST_BOXES:
        inherited, _, cut = heapq.heappop(boxes)
        bound = -inherited
        if bound > _enough(search):
            _load(market, box, cut)
            bound = min(bound, upper_bound(market, box, _enough(search)))
            search.spend(1)
        if bound > _enough(search):
            _offer_guesses(search, market, box)
        halves = _split(market, box, cut, bound + search.score) if bound > _enough(search) else ()
        for half in halves:
            heapq.heappush(boxes, (-bound, next(numbers), half))
        if not halves:
            settled = max(settled, bound)
        search.prove(min(-settled, search.score, boxes[0][0] if boxes else math.inf))
        yield search.progress()


def _enough(search: Search) -> float:
    """A box whose bound is no higher than this cannot hold a plan that is noticeably better."""
    return -search.score * (1 + TOLERANCE)


def _most_profit(market: Market, price: float) -> float:
    """A rough bound for all prices from this one up. The least cost of a unit only rises as sales fall."""
    demand, lots = market.sales(price)
    if market.idle or demand == 0:
        return 0.0
    usable = market.capacity > 0
    lot = np.maximum(lots, np.sqrt(2 * market.delivery[usable] * demand / market.storage))
    unit = market.unit[usable] + market.delivery[usable] / lot + market.storage * (lot - lots) / (2 * demand)
    return demand * max(0.0, market.highest - float(unit.min()))


def _dearest_price(market: Market, profit: float) -> float:
    """A price above which too little is sold to beat this profit. Boxes end there, which keeps their cycles finite."""
    prices = market.highest - (market.highest - market.lowest) * 0.5 ** np.arange(1, 40)
    prices = np.append(market.lowest, prices[prices < market.highest])
    return float(next((price for price in prices if _most_profit(market, price) <= profit), prices[-1]))


def _load(market: Market, box: Relaxation, cut: Cut | None) -> None:
    batches_at = GOODS_AT + len(market.unit)
    box.low[:batches_at], box.low[batches_at:] = 0.0, 1.0
    box.high[:GOODS_AT], box.high[GOODS_AT:batches_at], box.high[batches_at:] = math.inf, market.capacity, MOST_BATCHES
    while cut is not None:
        cut, column, low, high = cut
        box.low[column], box.high[column] = max(box.low[column], low), min(box.high[column], high)


def _offer_guesses(search: Search, market: Market, box: Relaxation) -> None:
    """A relaxed solution meets the demand within the capacities, so with its best cycles it is a plan."""
    for point in box.guesses[:2, POINT]:
        supply = no_supply(market)
        supply.terms[PRICE] = point[PRICE_AT]
        supply.goods[:], supply.batches[:] = point[GOODS_AT:].reshape(2, -1)
        search.offer(-complete(market, supply, True), supply)


def _split(market: Market, box: Relaxation, cut: Cut, gap: float) -> tuple[Cut, ...]:
    """Split where the relaxation errs most. If that explains little of the gap, part the two relaxed solutions."""
    guesses, batches_at = box.guesses[:2], GOODS_AT + len(market.unit)
    side, column = map(int, np.unravel_index(guesses[:, ERROR].argmax(), guesses[:, ERROR].shape))
    value = guesses[side, POINT, column]
    if guesses[side, ERROR].sum() < 0.3 * gap and (parting := _parting(box, batches_at)) is not None:
        column, value = parting, guesses[:, POINT, parting].mean()
    elif guesses[side, ERROR, column] <= 0:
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
    return Cut(cut, column, low, end), Cut(cut, column, start, high)


def _parting(box: Relaxation, batches_at: int) -> int | None:
    """The column whose difference between the two relaxed solutions moves the most lots, if any does."""
    left, right = box.guesses[:2]
    differs = np.abs(left[POINT] - right[POINT]) > 1e-6 * (box.high - box.low)
    differs[batches_at:] = left[POINT, batches_at:] != right[POINT, batches_at:]
    moved = np.abs(left[LOT] - right[LOT])
    moved[batches_at:] = moved[GOODS_AT:batches_at]
    moved *= differs
    return int(moved.argmax()) if moved.any() else None


EXACT = exact(branch_and_bound, "Branch and bound. It proves small cases optimal, and gives larger ones a bound.")
