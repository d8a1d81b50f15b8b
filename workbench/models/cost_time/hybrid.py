"""Hybrid harmony search (after Geem et al. 2001) over a Pareto archive, with Pareto local search.

1. Construct a few plans, for different weights of cost and time.
2. Pick a member of the archive, favouring the two ends and, more and more, the compromise.
3. Improvise on its factories. The harmony memory is a sample spread evenly along the archive.
4. Descend on a weighted sum of cost and time (local_search.py), with weights that follow the slope of the front.
5. Run Pareto local search from the outcome, and repeat from step 2.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.algorithms.pareto import Archive
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Ints
from workbench.core.kernels.compiling import inner_kernel, lean_kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.cost_time.local_search import (
    POSITION,
    VISITED,
    Weights,
    complete,
    new_walk,
    obey_count,
    submit,
    take_steps,
)
from workbench.models.cost_time.moves import PARTNERS
from workbench.models.cost_time.state import NONE, Data, new_state, repair_of

AT_EACH_END = 0.05  # shares of the harmonies
AT_COMPROMISE_FIRST, AT_COMPROMISE_LAST = 0.1, 0.4
REFRESH = 10  # harmonies between two readings of the memory from the archive
MOST_FACTORIES, MOST_CUSTOMERS = 6, 3  # that one harmony changes
MOVES_PER_SLICE = 200_000
DESCENT_ROUNDS = 8
DESCENT_STEPS, FEWEST_ROUNDS = 20_000, 2  # a large case gets fewer rounds
EXPLORING_STEPS = 300  # after each harmony
SMALL_ROUND = 40  # a case with fewer customers and factories explores longer in proportion, to complete its front
CHEAPEST, QUICKEST = 1 - 1e-7, 1e-7  # shares of cost in a weighted sum; the rest breaks ties
SLOPE_SPREAD = 0.7
NEARBY = 0.1  # the standard deviation of a step to a nearby row, as a share of the archive


class HarmonyRates(NamedTuple):
    hmcr: float
    par: float
    bandwidth: float


def hybrid(search: Search, hmcr: float, par: float, hms: int, bandwidth: float) -> Steps:
    pareto = ParetoSearch(
        search, search.problem.data, search.front, HarmonyRates(float(hmcr), float(par), float(bandwidth))
    )
    for _ in offering(search, pareto.run(hms)):
        yield search.progress(*pareto.shown)


def offering(search: Search, slices: Iterator[None]) -> Iterator[None]:
    """After each slice of work on the search's archive, offer the search its compromise, if that is a new one."""
    archive, offered = search.front, None
    for _ in slices:
        if (point := archive.points[archive.compromise].tolist()) != offered:
            search.offer(search.problem.deviation(offered := point), archive.solutions(archive.compromise))
        yield


class ParetoSearch:
    """The steps, each of which yields after a slice of work. The search for the ideal point uses them too."""

    def __init__(self, search: Search, data: Data, archive: Archive, rates: HarmonyRates) -> None:
        self.search, self.rng, self.data, self.archive, self.rates = search, search.rng, data, archive, rates
        self.state, self.walk, self.repair = new_state(data), new_walk(data, search.rng), repair_of(data)
        self.customers, factories = data.delivery.shape
        self.round = self.customers + factories  # steps that visit everything once
        self.slice = max(1, MOVES_PER_SLICE // (factories + min(PARTNERS, self.customers)))
        self.shown: tuple[np.ndarray, ...] = ()  # the memory and its scores

    def run(self, hms: int) -> Iterator[None]:
        search = self.search
        yield from self.adopt(search.receive(), "first plan")
        for share in (0.5, QUICKEST, CHEAPEST, 0.9):
            yield from self.construct(share, search.problem.box.least)
        for iteration in count():
            if (received := search.receive()) is not None:
                yield from self.adopt(received, "adoption")
            if iteration % REFRESH == 0:
                rows, memory = self.memory(hms)
                self.shown = memory + 1.0, search.problem.deviation(self.archive.points[rows])  # 0 is closed
            yield from self.improvise(*self._choose_start(), memory)
            yield from self.explore()

    def adopt(self, solution: Ints | None, operator: str) -> Iterator[None]:
        """Repair a solution as cheaply as possible, and offer it to the archive. With none, every factory may open."""
        unplaced = np.full(self.customers, NONE)
        self.state.solution[:] = np.append(unplaced, self.data.ranked[:, 0]) if solution is None else solution
        self._complete((1.0, 0.0))
        self.search.spend(1)
        self._keep(operator)
        yield

    def construct(self, share: float, ideal: Sequence[float]) -> Iterator[None]:
        """Give each factory in turn the supplier that adds least, as if all were to make the same, and descend.

        `share` is the weight of cost; time has the rest. Both count as shares of the `ideal`.
        """
        data, weights = self.data, _weights(ideal, share)
        output, material = data.demand.sum() / len(data.supply), np.zeros(len(data.supplier_time))
        self.state.solution[:] = NONE
        for factory, supply in enumerate(data.supply):
            time = data.supplier_time * output * (material + (output + 1) / 2)
            supplier = (weights[0] * supply * output + weights[1] * time).argmin() if output else supply.argmin()
            self.state.solution[self.customers + factory] = supplier
            material[supplier] += output
        return self._descend(weights, "construction")

    def memory(self, size: int) -> tuple[Ints, Ints]:
        """Rows spread evenly along the archive, and the suppliers of their factories."""
        rows = ((np.arange(size) + 0.5) * len(self.archive.points) / size).astype(np.int64)
        return rows, self.archive.store.solutions[self.archive.store.slots[rows], self.customers :]

    def improvise(self, row: int, share: float, memory: Ints) -> Iterator[None]:
        """Improvise on a member of the archive, descend, and offer the archive the outcome."""
        self.state.solution[:] = self.archive.solutions(row)
        place = (row + 0.5) / len(self.archive.points)
        improvise(self.data.ranked, self.state.solution, memory, place, self.rates, self.walk.stream)
        return self._descend(_weights(self.archive.points[row].tolist(), share), "harmony")

    def explore(self) -> Iterator[None]:
        """Run Pareto local search from the last solution, even if that one is dominated."""
        self.walk.cursor[VISITED] = 0
        for steps in self._slices(EXPLORING_STEPS * max(SMALL_ROUND, self.round) // self.round):
            successes = take_steps(self.data, self.state, self.walk, self.archive.store, (0.0, 0.0), steps, True)
            self.search.spend(steps)
            self.search.count("Pareto local search", successes, steps)
            yield

    def near(self, row: int) -> int:
        """The row itself half the time, and otherwise a row nearby, whose plan may open other factories."""
        size = len(self.archive.points)
        if self.rng.random() < 0.5:
            return row
        return min(size - 1, abs(row + round(NEARBY * size * self.rng.standard_normal())))

    def _choose_start(self) -> tuple[int, float]:
        """The row to improvise on, and the weight of cost in its descent. Later rounds favour the compromise more."""
        size, draw = len(self.archive.points), self.rng.random()
        if draw < AT_EACH_END:
            return self.near(0), CHEAPEST
        if draw < 2 * AT_EACH_END:
            return self.near(size - 1), QUICKEST
        if draw > 1 - AT_COMPROMISE_FIRST - (AT_COMPROMISE_LAST - AT_COMPROMISE_FIRST) * self.search.fraction:
            return self.near(self.archive.compromise), self._share_towards_ideal()
        row = int(self.rng.random() * size)
        return row, self._share_along_front(row)

    def _share_towards_ideal(self) -> float:
        """The share of cost in the LP-metric's gradient at the compromise."""
        point, (ideal, weights) = self.archive.points[self.archive.compromise], self.archive.store.goal
        slopes = np.maximum(0, point - ideal) * weights**2 * point
        share = slopes[0] / slopes.sum() if slopes.any() else self.search.problem.weight
        return min(max(share, QUICKEST), CHEAPEST)

    def _share_along_front(self, row: int) -> float:
        """A weight of cost for which the weighted sum's contours are roughly parallel to the front at this row."""
        points = self.archive.points
        reach = 1 + int(self.rng.random() * len(points) / 10)
        (low_cost, high_time), (high_cost, low_time) = points[max(0, row - reach)], points[: row + reach + 1][-1]
        cost, time = points[row]
        on_cost, on_time = (high_time - low_time) / (time or 1.0), (high_cost - low_cost) / (cost or 1.0)
        on_cost *= np.exp(SLOPE_SPREAD * self.rng.standard_normal())
        return on_cost / (on_cost + on_time) if on_time > 0 else self.rng.random()

    def _complete(self, weights: Weights) -> None:
        if len(self.data.limits.free):
            obey_count(self.data, self.state, self.repair, self.walk.stream)
        complete(self.data, self.state, weights)

    def _descend(self, weights: Weights, operator: str) -> Iterator[None]:
        """Repair the current solution, descend to a local optimum, and offer that to the archive."""
        self._complete(weights)
        self.walk.cursor[POSITION], self.walk.cursor[VISITED] = int(self.rng.random() * self.customers), 0
        for steps in self._slices(min(DESCENT_ROUNDS * self.round, max(DESCENT_STEPS, FEWEST_ROUNDS * self.round))):
            taken = take_steps(self.data, self.state, self.walk, self.archive.store, weights, steps, False)
            self.search.spend(taken)
            if taken < steps or not self.search.allowance(1):
                break  # a report with the budget spent ends the run, so keep the outcome first
            yield
        self._keep(operator)
        yield

    def _slices(self, steps: int) -> Iterator[int]:
        while steps > 0 and (allowed := self.search.allowance(min(steps, self.slice))) > 0:
            yield allowed
            steps -= allowed

    def _keep(self, operator: str) -> None:
        self.search.count(operator, submit(self.data, self.state, self.archive.store)[2])


def _weights(scale: Sequence[float], share: float) -> Weights:
    cost, time = scale
    return float(share) / (cost or 1.0), float(1 - share) / (time or 1.0)


@lean_kernel
def improvise(ranked: Ints, solution: Ints, memory: Ints, place: float, rates: HarmonyRates, stream: Stream) -> None:
    """Improvise the strategic choices (Geem et al. 2001): which factories are open, and which supplier feeds each.

    1. Pick a few factories of a solution at random.
    2. With probability `hmcr`, copy a factory's supplier, or its closure, from the memory. Otherwise draw it at random.
    3. With probability `par`, adjust a copied choice to a supplier of similar cost, or close or open the factory.
    4. Move a few customers at random.

    `solution` changes in place, and may need repair afterwards. `place` is its position along the front, from 0 to 1.
    Rows of the memory near that place are recalled most often.
    """
    factories, suppliers = ranked.shape
    customers = len(solution) - factories
    supplier_of = solution[customers:]
    for _ in range(1 + below(stream, min(MOST_FACTORIES, factories))):
        factory = below(stream, factories)
        if uniform(stream) < rates.hmcr:
            row = int((place + (uniform(stream) - place) * uniform(stream)) * len(memory))
            supplier_of[factory] = memory[min(row, len(memory) - 1), factory]
            if uniform(stream) < rates.par:
                supplier_of[factory] = _adjusted(ranked[factory], supplier_of[factory], rates.bandwidth, stream)
        elif supplier_of[factory] != NONE and uniform(stream) < 0.5:
            _close(supplier_of, factory, stream)
        else:
            supplier_of[factory] = below(stream, suppliers)
    for _ in range(int(uniform(stream) * (MOST_CUSTOMERS + 1))):
        solution[below(stream, customers)] = below(stream, factories)


@inner_kernel
def _close(supplier_of: Ints, factory: int, stream: Stream) -> None:
    """Close a factory. Draw another at random, and if that one is idle, open it instead."""
    other = below(stream, len(supplier_of))
    if supplier_of[other] == NONE:
        supplier_of[other] = supplier_of[factory]
    supplier_of[factory] = NONE


@inner_kernel
def _adjusted(ranked: Ints, supplier: int, bandwidth: float, stream: Stream) -> int:
    """Take a random step along a circular list: closed, and then the suppliers from cheapest to costliest."""
    rank = 0
    for index in range(len(ranked)):
        if ranked[index] == supplier:
            rank = index + 1
    step = max(1, int(np.rint(uniform(stream) * bandwidth * len(ranked))))
    rank = (rank + (step if uniform(stream) < 0.5 else -step)) % (len(ranked) + 1)
    return ranked[rank - 1] if rank else NONE


HYBRID = Algorithm(
    "hybrid",
    hybrid,
    (
        replace(HMCR, default=0.7, help="The chance to recall a factory's supplier, or its closure, from memory."),
        replace(
            PAR, help="The chance that a recalled factory moves to a cheaper or costlier supplier, opens or closes."
        ),
        replace(HMS, help="Harmony memory size: how many plans, spread along the front, are there to recall from."),
        replace(BANDWIDTH, default=0.3, help="The longest pitch step, as a share of the suppliers ranked by cost."),
    ),
    title="Hybrid harmony search",
    summary="Harmonies choose factories and suppliers along the front; Pareto local search fills it in.",
    budget=Budget(5),
    parallel=True,
)
