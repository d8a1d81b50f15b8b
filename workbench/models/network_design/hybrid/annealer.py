"""The inner search of a plain case: annealing over a min-cost flow that is edited in place."""

from collections.abc import Iterator

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.run.search import Search
from workbench.models.network_design.covering import Cover, cheapest_cover
from workbench.models.network_design.data.network import Allocation
from workbench.models.network_design.data.sites import at
from workbench.models.network_design.hybrid.annealing import OPERATORS, anneal, new_state
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.network_design.scaling import Net

SLICE = 2_000_000  # work between two reports: some milliseconds
STEPS = 3  # annealing steps for each pair of site and level, in the first harmony
GROWTH = 0.1  # each harmony gets this share more steps, until the harmonies number a third of the sites
HOTTEST = 0.1  # the highest temperature that is drawn, as a share of an open site's mean fixed cost
COOLEST = 0.1  # the lowest, as a share of the highest
REFITTED = 1 / 3  # the share of harmonies that are refitted
CHANGE_PENALTY = 0.3  # the most that a refit charges for opening or closing a site, as a share of a fixed cost
TRANSPORT_SHARE = 0.05  # where the number of sites is set, so much of their other costs counts as fixed


class Annealer:
    """Drives the kernels in slices, and keeps the search informed. Its generators yield after each slice.

    Args:
        net, cover: The case, or a smaller one that stands for it or for a part of it.
        offers: Whether the search is offered the best levels that are met.
        levels: Where the first jump goes, if not to every site's largest level.
    """

    def __init__(
        self, search: Search[NetworkDesign], net: Net, cover: Cover, offers: bool = True, levels: Ints | None = None
    ) -> None:
        self.search, self.net, self.cover, self.sites, self._offers = search, net, cover, cover.sites, offers
        self.state = new_state(net, cover, self.sites.largest if levels is None else levels, search.rng)
        self.walk, self.choices = self.state.walk, len(self.state.options.sites)

    @property
    def settled(self) -> bool:
        """Whether the flows are solved, and no jump is under way."""
        return bool(self.walk.best_cost[0] < np.inf)

    def allocation(self) -> Allocation:
        """The present levels and flows."""
        flow = self.state.flow
        warehouses, plants = np.nonzero(flow.supply)
        senders = np.repeat(np.arange(len(flow.served)), flow.served)
        slots = np.arange(len(senders)) - np.searchsorted(senders, senders)
        deliveries = np.array([senders, flow.customers[senders, slots], flow.amounts[senders, slots]])
        return Allocation(
            flow.levels.copy(), np.array([plants, warehouses, flow.supply[warehouses, plants]]), deliveries
        )

    def offering(self, steps: Iterator[None]) -> Iterator[None]:
        """Take some of its own steps, and offer the search the plan after each, with its flows."""
        flow = self.state.flow
        for _ in steps:
            if self.settled and flow.cost[0] < self.search.score and not self.cover.excess(flow.levels):
                self.search.offer(flow.cost[0], self.allocation())
            yield

    @property
    def best(self) -> tuple[Ints, float]:
        """The best levels since the last jump, and their score."""
        return self.walk.best, self.walk.best_cost[0]

    def start(self) -> Iterator[None]:
        """Open every site at its largest level, and then no more of them than may open."""
        yield from self._jump(self.sites.largest)
        if self.cover.excess(self.sites.largest):
            self.cover.repair(levels := self.sites.largest)
            yield from self._jump(levels)
        self._count_jump()
        if self.sites.decided:
            self.search.prove(self.best[1])
        yield

    def go_to(self, levels: Ints, refit: bool = False) -> Iterator[None]:
        """Move to these levels, repaired. With `refit`, perhaps to cheaper ones that are like them."""
        if refit and self.search.rng.random() < REFITTED:
            levels = self._refit(levels)
        self.cover.repair(levels)
        yield from self._jump(levels)
        self._count_jump()
        yield

    def improve(self, iteration: int, reserve: int = 0) -> Iterator[None]:
        """Anneal from a temperature that is drawn at random, and the longer the later the iteration."""
        steps = int(STEPS * self.choices * (1 + GROWTH * min(iteration, len(self.sites.places) / 3)))
        temperature = HOTTEST * COOLEST ** self.search.rng.random() * (1 - self.search.fraction / 2)
        return self.anneal(steps, temperature * self._fixed_cost(), reserve)

    def anneal(self, steps: int, temperature: float, reserve: int = 0) -> Iterator[None]:
        """The temperature falls to zero by four fifths of the steps. `reserve` evaluations are left in the budget."""
        cooling, done = temperature / (0.8 * steps), 0
        while not self.search.inbox and (allowed := self.search.allowance(steps - done + reserve) - reserve) > 0:
            taken = anneal(self.net, self.state, allowed, SLICE, temperature - done * cooling, cooling)
            done += taken
            self.search.spend(taken)
            self._offer()
            yield

    def _jump(self, levels: Ints) -> Iterator[None]:
        """If the levels cannot meet the demand, raise some of them to the present plan's."""
        present = self.state.flow.levels.copy()
        self.walk.best_cost[0] = np.inf
        while self.walk.best_cost[0] == np.inf:
            self.walk.levels[:] = levels
            while not anneal(self.net, self.state, 1, SLICE, np.inf, 0.0):
                yield
            smaller = np.flatnonzero(at(self.net.capacity, levels) < at(self.net.capacity, present))
            raised = self.search.rng.permutation(smaller)[: len(smaller) // 3 + 1]
            levels[raised] = present[raised]

    def _count_jump(self) -> None:
        self.search.spend(1)
        self._offer()

    def _refit(self, levels: Ints) -> Ints:
        """Levels like these that cover the demand now served at the least cost, as the present prices estimate it."""
        rng, bounds = self.search.rng, self.state.options.bounds
        penalty = CHANGE_PENALTY * 0.1 ** rng.random() * self._fixed_cost()
        differs = (np.arange(bounds.shape[1]) > 0) != (levels[:, None] > 0)
        costs = bounds + penalty * rng.uniform(0.5, 1.5, (len(levels), 1)) * differs
        costs = np.where(self.sites.allowed, costs, np.inf)
        total = self.net.total + int(self.state.options.reserve[0])
        covers = [cheapest_cover(self.net.capacity[tier], costs[tier], total) for tier in self.sites.tiers]
        return np.concatenate(covers)

    def _fixed_cost(self) -> float:
        """The mean fixed cost of the open sites."""
        levels = self.state.flow.levels[self.sites.real]
        fixed = at(self.net.fixed_cost[self.sites.real], levels).sum()
        if self.search.problem.rules.counted:
            fixed = max(fixed, TRANSPORT_SHARE * self.state.flow.cost[0])
        return fixed / max(1, np.count_nonzero(levels))

    def _offer(self) -> None:
        if self._offers and self.walk.best_cost[0] < self.search.score and not self.cover.excess(self.walk.best):
            self.search.offer(self.walk.best_cost[0], self.walk.best.copy())
        for operator, (tries, successes) in zip(OPERATORS, self.walk.tally.tolist(), strict=True):
            if tries:
                self.search.count(operator, successes, tries)
        self.walk.tally[:] = 0
