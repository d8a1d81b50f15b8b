"""The local search inside `hybrid`.

For fixed lots, costs are linear in the quantities. So in some best plan all chosen suppliers run at capacity but one,
the marginal supplier, and a candidate is a set of suppliers, its marginal one and a price.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels import inner_kernel, kernel
from workbench.core.random import Stream, below, new_stream, uniform
from workbench.models.supplier_selection.market import Market, price_for, sales_at
from workbench.models.supplier_selection.replenishment import (
    PRICE,
    PROFIT,
    RENT,
    Supply,
    best_batches,
    common_cycle,
    no_supply,
    replenish,
    stock_factor,
)

MOVES = ("shift price", "refit price", "change marginal supplier", "add or drop supplier", "exchange suppliers")
SHIFT, REFIT, MARGINAL, FLIP, EXCHANGE = range(5)
GOLDEN = (math.sqrt(5) - 1) / 2
GRID = 5


class Climber(NamedTuple):
    ranking: Ints  # the suppliers that can deliver, cheapest at full capacity first
    current: Supply
    trial: Supply
    full_costs: Floats  # of each supplier at capacity and at the current rent
    stream: Stream
    tally: Ints  # successes and tries of each move


class Candidate(NamedTuple):
    """The suppliers at capacity, summed, and the marginal one."""

    volume: float
    cost: float
    deliveries: float
    marginal: int
    factor: float
    rent: float


def new_climber(market: Market, rng: np.random.Generator) -> Climber:
    usable = np.flatnonzero(market.capacity > 0)
    per_cycle = market.delivery + market.vmi * market.ordering
    rates = market.unit[usable] + np.sqrt(2 * market.storage * per_cycle[usable] / market.capacity[usable])
    ranking, tally = usable[np.argsort(rates, kind="stable")], np.zeros((len(MOVES), 2), np.int64)
    return Climber(ranking, no_supply(market), no_supply(market), np.zeros(len(per_cycle)), new_stream(rng), tally)


@inner_kernel
def _fill(market: Market, ranking: Ints, wanted: Floats, price: float, supply: Supply) -> float:
    """Meet the demand at a price: from the suppliers wanted in full, then those wanted in part, then the rest."""
    demand = sales_at(market, price)[0]
    left, supply.terms[PRICE] = demand, price
    for turn in range(3):
        for supplier in ranking:
            capacity = market.capacity[supplier]
            if turn == (0 if wanted[supplier] >= capacity else 1 if wanted[supplier] > 0 else 2):
                supply.goods[supplier] = min(left, capacity) if left > 1e-10 * demand else 0.0
                left -= supply.goods[supplier]
    return replenish(market, supply, keep_batches=False)


@inner_kernel
def _accept(market: Market, climber: Climber) -> None:
    current, trial = climber.current, climber.trial
    for term in range(len(trial.terms)):
        current.terms[term] = trial.terms[term]
    rent = current.terms[RENT]
    for supplier in climber.ranking:
        current.goods[supplier] = trial.goods[supplier]
        current.cycles[supplier] = trial.cycles[supplier]
        current.batches[supplier] = trial.batches[supplier]
        capacity = market.capacity[supplier]
        climber.full_costs[supplier] = (
            market.unit[supplier] * capacity + _factor(market, supplier, rent) * capacity**0.5
        )


@inner_kernel
def _factor(market: Market, supplier: int, rent: float) -> float:
    return stock_factor(market, supplier, best_batches(market, supplier, rent), rent) if market.vmi else 0.0


@inner_kernel
def _outlook(market: Market, candidate: Candidate, price: float) -> float:
    """The candidate's profit at a price. Under VMI it is taken at the current rent, which can only overstate it."""
    demand, lots = sales_at(market, price)
    rest = demand - candidate.volume
    if rest <= 0:
        return -math.inf
    profit = price * demand - candidate.cost - market.unit[candidate.marginal] * rest
    if market.vmi:
        return profit - candidate.factor * math.sqrt(rest) + candidate.rent * lots / 2
    return profit - common_cycle(market, candidate.deliveries, demand, lots)[1]


@inner_kernel
def _best_price(market: Market, candidate: Candidate, low: float, high: float, offset: float) -> tuple[float, float]:
    """A price and its outlook. Profit has a kink wherever a retailer enters, so a grid comes before golden sections."""
    price, best = low, _outlook(market, candidate, low)
    if high <= low:
        return price, best
    step = (high - low) / GRID
    for point in range(GRID):
        probe = low + (point + offset) * step
        value = _outlook(market, candidate, probe)
        if value > best:
            price, best = probe, value
    low, high = max(low, price - step), min(high, price + step)
    for _ in range(14):
        probe = price + (1 - GOLDEN) * (high - price if high - price > price - low else low - price)
        value = _outlook(market, candidate, probe)
        if value > best:
            price, probe, best = probe, price, value
        low, high = (low, probe) if probe > price else (probe, high)
    return price, best


@inner_kernel
def _near_edge(climber: Climber, edge: int) -> int:
    """A supplier, most likely one ranked near the edge between the chosen and the rest."""
    count = len(climber.ranking)
    distance = int(2 * (count / 2 + 1) ** uniform(climber.stream)) - 2
    rank = edge + distance if uniform(climber.stream) < 0.5 else edge - 1 - distance
    return climber.ranking[rank if 0 <= rank < count else below(climber.stream, count)]


@inner_kernel
def _propose(market: Market, climber: Climber, move: int) -> int:
    """Put the chosen suppliers into the trial at capacity, change the choice, and return the marginal supplier."""
    goods, stream = climber.trial.goods, climber.stream
    edge, marginal = 0, -1
    for supplier in climber.ranking:
        held = climber.current.goods[supplier]
        goods[supplier] = market.capacity[supplier] if held > 0 else 0.0
        edge += held > 0
        if 0 < held < (1 - 1e-9) * goods[supplier]:
            marginal = supplier
    for _ in range(1 if move == FLIP else 2 + int(3 * uniform(stream) ** 2) if move == EXCHANGE else 0):
        supplier = _near_edge(climber, edge)
        goods[supplier] = 0.0 if goods[supplier] > 0 else market.capacity[supplier]
    if move == MARGINAL or marginal < 0 or goods[marginal] == 0 or (move != REFIT and uniform(stream) < 0.3):
        for _ in range(1 if uniform(stream) < 0.3 else 8):
            marginal = _near_edge(climber, edge)
            if goods[marginal] > 0:
                break
    return marginal


@inner_kernel
def _reach(market: Market, stream: Stream) -> float:
    """A difference of price, on any scale from the whole range down to a hundred-thousandth of it."""
    return (market.highest - market.lowest) * 1e-5 ** uniform(stream)


@inner_kernel
def _try_suppliers(market: Market, climber: Climber, move: int) -> float:
    """The profit of a changed choice at its best price. Cycles are worked out only if the outlook is good."""
    current, trial, stream = climber.current, climber.trial, climber.stream
    marginal, rent = _propose(market, climber, move), current.terms[RENT]
    trial.goods[marginal] = 0.0
    volume, cost, deliveries = 0.0, 0.0, market.delivery[marginal]
    for supplier in climber.ranking:
        if trial.goods[supplier] > 0:
            volume += trial.goods[supplier]
            cost += climber.full_costs[supplier]
            deliveries += market.delivery[supplier]
    low = max(market.lowest, price_for(market, volume + market.capacity[marginal]))
    high = min(market.highest, price_for(market, volume))
    if move == REFIT:
        reach = _reach(market, stream)
        low, high = max(low, current.terms[PRICE] - reach), min(high, current.terms[PRICE] + reach)
    if low > high:
        return -math.inf
    candidate = Candidate(volume, cost, deliveries, marginal, _factor(market, marginal, rent), rent)
    price, outlook = _best_price(market, candidate, low, high, uniform(stream))
    if outlook <= current.terms[PROFIT]:
        return -math.inf
    trial.terms[PRICE] = price
    trial.goods[marginal] = min(market.capacity[marginal], sales_at(market, price)[0] - volume)
    return replenish(market, trial, keep_batches=False)


@kernel
def begin(market: Market, climber: Climber, price: float, wanted: Floats) -> None:
    """Start from a price, and from as much of the wanted goods as meets its demand."""
    _fill(market, climber.ranking, wanted, price, climber.trial)
    _accept(market, climber)


@kernel
def climb(market: Market, climber: Climber, steps: int) -> None:
    """Try this many moves on the current supply, and keep those that gain."""
    current, stream = climber.current, climber.stream
    for _ in range(steps):
        move = min(EXCHANGE, below(stream, 7))
        if move == SHIFT:
            price = current.terms[PRICE] + math.copysign(_reach(market, stream), uniform(stream) - 0.5)
            price = min(max(price, market.lowest), market.highest)
            profit = _fill(market, climber.ranking, current.goods, price, climber.trial)
        else:
            profit = _try_suppliers(market, climber, move)
        climber.tally[move, 1] += 1
        if profit - 1e-13 * abs(profit) > current.terms[PROFIT]:
            climber.tally[move, 0] += 1
            _accept(market, climber)
