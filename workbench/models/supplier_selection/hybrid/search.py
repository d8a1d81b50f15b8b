"""Hybrid harmony search (after Geem et al. 2001) over the price and the choice of suppliers.

1. Improvise a price and a set of suppliers. The first `hms` harmonies are random.
2. Meet the demand at that price from those suppliers, and from others if they fall short.
3. Improve the plan by hill climbing (moves.py). Cycles and batches are calculated, not searched for.
4. Put it in the memory if it beats the worst harmony, and repeat. Each set of suppliers is kept only once.
"""

from dataclasses import replace

import numpy as np

from workbench.algorithms.memory import HarmonyMemory
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats, Ints
from workbench.core.budget import Budget
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.supplier_selection.hybrid.moves import MOVES, Climber, begin, climb, new_climber
from workbench.models.supplier_selection.market import Market
from workbench.models.supplier_selection.problem import SupplierSelection
from workbench.models.supplier_selection.replenishment import PRICE, PROFIT, Supply, no_supply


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
    parallel=True,
)
