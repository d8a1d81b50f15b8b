"""Hybrid harmony search (after Geem et al. 2001) over the price and the choice of suppliers.

1. Improvise a price and a set of suppliers. The first `hms` harmonies are random.
2. Meet the demand at that price from those suppliers, and from others if they fall short.
3. Improve the plan by hill climbing. Cycles and batches are calculated, not searched for.
4. Put it in the memory if it beats the worst harmony, and repeat. Each set of suppliers is kept only once.

For fixed lots, costs are linear in the quantities. So there is an optimal plan in which at most one chosen supplier
runs below capacity: the marginal supplier. A candidate is a set of suppliers, its marginal one and a price. To climb:

1. Draw a move: change the price or the marginal supplier, or add, drop or exchange suppliers.
2. Find the candidate's best price by golden-section search on an optimistic estimate of its profit.
3. If the estimate beats the current profit, work out the cycles and batches (market.py).
4. Keep the candidate if its true profit is higher.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.algorithms.memory import HarmonyMemory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import ZERO, inner_kernel, lean_kernel
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.supplier_selection.market import (
    DUAL,
    PRICE,
    PROFIT,
    Market,
    Supply,
    best_batches,
    common_cycle,
    no_supply,
    price_for,
    replenish,
    sales_at,
    stock_factor,
)
from workbench.models.supplier_selection.problem import SupplierSelection

MOVES = ("shift price", "refit price", "change marginal supplier", "add or drop supplier", "exchange suppliers")
SHIFT, REFIT, MARGINAL, FLIP, EXCHANGE = range(5)
GOLDEN = (math.sqrt(5) - 1) / 2
GRID = 5


@bundle
class Climber(NamedTuple):
    ranking: Ints  # the suppliers that can deliver, cheapest at full capacity first
    current: Supply
    trial: Supply
    full_costs: Floats  # of each supplier at capacity and at the current dual price
    stream: Stream
    counts: Ints  # successes and tries of each move


class Candidate(NamedTuple):
    """The totals of the suppliers that run at capacity, and the marginal supplier with its `stock_factor`."""

    volume: float
    cost: float
    deliveries: float
    marginal: int
    factor: float
    dual: float


def new_climber(market: Market, rng: np.random.Generator) -> Climber:
    usable = np.flatnonzero(market.capacity > 0)
    per_cycle = market.delivery + market.vmi * market.ordering
    rates = market.unit[usable] + np.sqrt(2 * market.storage * per_cycle[usable] / market.capacity[usable])
    ranking, counts = usable[np.argsort(rates, kind="stable")], np.zeros((len(MOVES), 2), np.int64)
    return Climber(ranking, no_supply(market), no_supply(market), np.zeros(len(per_cycle)), new_stream(rng), counts)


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
    dual = current.terms[DUAL]
    for supplier in climber.ranking:
        current.goods[supplier] = trial.goods[supplier]
        current.cycles[supplier] = trial.cycles[supplier]
        current.batches[supplier] = trial.batches[supplier]
        capacity = market.capacity[supplier]
        stock_cost = _factor(market, supplier, dual) * capacity**0.5
        climber.full_costs[supplier] = market.unit[supplier] * capacity + stock_cost


@inner_kernel
def _factor(market: Market, supplier: int, dual: float) -> float:
    return stock_factor(market, supplier, best_batches(market, supplier, dual), dual) if market.vmi else 0.0


@inner_kernel
def _estimate(market: Market, candidate: Candidate, price: float) -> float:
    """The candidate's profit at a price. Under VMI it uses the current dual price, so it may be too high."""
    demand, lots = sales_at(market, price)
    rest = demand - candidate.volume
    if rest <= 0:
        return -math.inf
    profit = price * demand - candidate.cost - market.unit[candidate.marginal] * rest
    if market.vmi:
        return profit - candidate.factor * math.sqrt(rest) + candidate.dual * lots / 2
    return profit - common_cycle(market, candidate.deliveries, demand, lots)[1]


@inner_kernel
def _best_price(market: Market, candidate: Candidate, low: float, high: float, offset: float) -> tuple[float, float]:
    """The best price and its estimate. Profit has a kink at each retailer's max_price, so a grid is tried first."""
    price, best = low, _estimate(market, candidate, low)
    if high <= low:
        return price, best
    step = (high - low) / GRID
    for point in range(GRID):
        probe = low + (point + offset) * step
        value = _estimate(market, candidate, probe)
        if value > best:
            price, best = probe, value
    low, high = max(low, price - step), min(high, price + step)
    for _ in range(14):
        probe = price + (1 - GOLDEN) * (high - price if high - price > price - low else low - price)
        value = _estimate(market, candidate, probe)
        if value > best:
            price, probe, best = probe, price, value
        low, high = (low, probe) if probe > price else (probe, high)
    return price, best


@inner_kernel
def _near_edge(climber: Climber, edge: int) -> int:
    """A random supplier, most likely one near rank `edge`, where the chosen suppliers end."""
    count = len(climber.ranking)
    distance = int(2 * (count / 2 + 1) ** uniform(climber.stream)) - 2
    rank = edge + distance if uniform(climber.stream) < 0.5 else edge - 1 - distance
    return climber.ranking[rank if 0 <= rank < count else below(climber.stream, count)]


@inner_kernel
def _propose(market: Market, climber: Climber, move: int) -> int:
    """Put the chosen suppliers into the trial at capacity, change the choice, and return the marginal supplier."""
    goods, stream = climber.trial.goods, climber.stream
    edge, marginal = ZERO, -1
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
def _price_step(market: Market, stream: Stream) -> float:
    """A random step in price, log-uniform from a hundred-thousandth of the price range to all of it."""
    return (market.highest - market.lowest) * 1e-5 ** uniform(stream)


@inner_kernel
def _try_suppliers(market: Market, climber: Climber, move: int) -> float:
    """The profit of a changed choice at its best price. Cycles are worked out only if the estimate is good."""
    current, trial, stream = climber.current, climber.trial, climber.stream
    marginal, dual = _propose(market, climber, move), current.terms[DUAL]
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
        reach = _price_step(market, stream)
        low, high = max(low, current.terms[PRICE] - reach), min(high, current.terms[PRICE] + reach)
    if low > high:
        return -math.inf
    candidate = Candidate(volume, cost, deliveries, marginal, _factor(market, marginal, dual), dual)
    price, estimate = _best_price(market, candidate, low, high, uniform(stream))
    if estimate <= current.terms[PROFIT]:
        return -math.inf
    trial.terms[PRICE] = price
    trial.goods[marginal] = min(market.capacity[marginal], sales_at(market, price)[0] - volume)
    return replenish(market, trial, keep_batches=False)


@lean_kernel
def begin(market: Market, climber: Climber, price: float, wanted: Floats) -> None:
    """Start from a price, and from as much of the wanted goods as meets its demand."""
    _fill(market, climber.ranking, wanted, price, climber.trial)
    _accept(market, climber)


@lean_kernel
def climb(market: Market, climber: Climber, steps: int) -> None:
    """Try this many moves on the current supply, and keep those that gain."""
    current, stream = climber.current, climber.stream
    for _ in range(steps):
        move = min(EXCHANGE, below(stream, 7))
        if move == SHIFT:
            price = current.terms[PRICE] + math.copysign(_price_step(market, stream), uniform(stream) - 0.5)
            price = min(max(price, market.lowest), market.highest)
            profit = _fill(market, climber.ranking, current.goods, price, climber.trial)
        else:
            profit = _try_suppliers(market, climber, move)
        climber.counts[move, 1] += 1
        if profit - 1e-13 * abs(profit) > current.terms[PROFIT]:
            climber.counts[move, 0] += 1
            _accept(market, climber)


def hybrid(search: Search[SupplierSelection], hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    """A harmony is a price, and then the share of each supplier's capacity that is used."""
    market = search.problem.market
    search.offer(0.0, no_supply(market))
    if market.idle:
        search.spend(1)
        search.prove(0.0)
        return
    memory = HarmonyMemory[None](hms, 1 + len(market.unit), key=lambda vector: vector[..., 1:] > 0)
    climber = new_climber(market, search.rng)
    improvised = 0
    while not search.done:
        if (given := search.receive()) is not None and given.goods.any():
            price, wanted = given.terms[PRICE], given.goods
        else:
            recall = hmcr if improvised >= hms else 0.0
            price, wanted = _improvise(search.rng, market, climber.ranking, memory.vectors, recall, par, bandwidth)
        begin(market, climber, min(max(price, market.lowest), market.highest), wanted)
        search.spend(1)
        _offer(search, climber.current)
        yield from _improve(search, climber, memory)
        goods, terms = climber.current.goods, climber.current.terms
        shares = goods / np.where(goods > 0, market.capacity, 1.0)
        memory.consider(np.append(terms[PRICE], shares), -terms[PROFIT], None)
        improvised += 1
        yield search.progress(memory.vectors, memory.scores)


def _improvise(
    rng: np.random.Generator, market: Market, ranking: Ints, memory: Floats, hmcr: float, par: float, bandwidth: float
) -> tuple[float, Floats]:
    """A price, and the goods wanted from each supplier."""
    count, span = len(ranking), market.highest - market.lowest
    recalled = rng.random(1 + count) < (hmcr if len(memory) else 0.0)
    rows = rng.integers(max(1, len(memory)), size=1 + count)
    steps = np.where(rng.random(1 + count) < par, rng.uniform(-bandwidth, bandwidth, 1 + count), 0.0)
    price = memory[rows[0], 0] + steps[0] * span if recalled[0] else market.lowest + rng.random() * span
    # A random choice takes the cheapest suppliers that could meet the demand, with noise on their ranks.
    edge = np.searchsorted(np.cumsum(market.capacity[ranking]), market.sales(price)[0])
    shares = (np.arange(count) + 3 * rng.standard_t(2, count) <= edge).astype(float)
    # A supplier's pitch is adjusted by recalling the share of a neighbour in the ranking.
    shifts = (np.sign(steps[1:]) * np.ceil(np.abs(steps[1:]) * count)).astype(int)
    sources = ranking[np.clip(np.arange(count) + shifts, 0, count - 1)]
    shares[recalled[1:]] = memory[rows[1:][recalled[1:]], 1 + sources[recalled[1:]]]
    wanted = np.zeros(len(market.unit))
    wanted[ranking] = shares * market.capacity[ranking]
    return price, wanted


def _improve(search: Search[SupplierSelection], climber: Climber, memory: HarmonyMemory[None]) -> Steps:
    """Climb from the current supply, in slices."""
    market = search.problem.market
    left = min(1000, 40 + 6 * len(climber.ranking))
    at_once = max(1, 100_000 // (len(market.unit) + len(market.max_price)))
    while left > 0 and not search.done:
        steps = search.allowance(min(left, at_once))
        climb(market, climber, steps)
        search.spend(steps)
        left -= steps
        for move, (successes, tries) in zip(MOVES, climber.counts, strict=True):
            search.count(move, successes, tries)
        climber.counts.fill(0)
        _offer(search, climber.current)
        yield search.progress(memory.vectors, memory.scores)


def _offer(search: Search[SupplierSelection], supply: Supply) -> None:
    if -supply.terms[PROFIT] < search.score:
        search.offer(-supply.terms[PROFIT], supply.copy())


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, default=0.85, help="The chance to recall the price, or the use of a supplier, from memory."),
        replace(PAR, help="The chance that a recalled price moves, or that a supplier copies one of similar cost."),
        replace(HMS, default=10, help="How many different sets of suppliers are kept."),
        replace(
            BANDWIDTH, help="The longest adjustment, as a fraction of the price range or of the list of suppliers."
        ),
    ),
    title="Hybrid harmony search",
    summary="The memory proposes a price and suppliers, local search refines them, and cycles are worked out.",
    budget=Budget(2),
    effort=lambda problem: min(10_000 * len(problem.suppliers), 200_000),
    parallel=True,
)
