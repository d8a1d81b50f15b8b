"""The inner search where the linear program is too large to hold all lanes: choose the sites on a simpler case.

1. Search a transshipment case that approximates this one. It has none of the further rules.
2. Solve the true flows for its best levels, on a shortlist of lanes, and choose the sources.
3. Give each site the cheapest level that holds its load.
4. Do steps 2 and 3 early, for a first plan, and again when step 1 has had its share of the budget.
5. Go on by `descent`, on the shortlist of the best levels.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import cast

import numpy as np

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.errors import NoPlanError
from workbench.core.run.search import Search
from workbench.core.run.stepping import run_steps, set_up
from workbench.models.network_design.arrays import at, level_capacities
from workbench.models.network_design.hybrid.descent import Descent
from workbench.models.network_design.infeasibility import linear_infeasibilities
from workbench.models.network_design.linear.flows import FlowResult
from workbench.models.network_design.linear.graph import Arcs, breadths, shortlisted
from workbench.models.network_design.network import NetworkData, levels_of
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.sites.figures import with_carbon
from workbench.models.sites.one_off import ONE_OFF
from workbench.models.sites.problem import without_today

FIRST = 0.4  # the share of the budget after which the true flows are first solved
FIRST_EFFORT = 10  # or else after so many evaluations for each choice of a level
SHARE = 0.85  # of the budget, by which they should have been solved for the last time


class Approximation:
    """`algorithm` searches the transshipment case. Its generators yield between solves, and within long ones."""

    def __init__(self, search: Search[NetworkDesign], algorithm: Algorithm) -> None:
        self.search, self.algorithm, self.sites = search, algorithm, search.problem.sites
        self.descent: Descent | None = None
        self.worked_out: set[bytes] = set()

    @property
    def best(self) -> tuple[Ints, float]:
        assert self.descent is not None
        return self.descent.best

    def start(self) -> Iterator[None]:
        while (given := self.search.receive()) is not None:
            yield from self._work_out(levels_of(given).copy())
        if self.sites.decided:
            yield from self._work_out(self.sites.largest)
        else:
            yield from self._search_simpler()

    def go_to(self, levels: Ints, refit: bool = False) -> Iterator[None]:
        """A harmony to `refit` is near the present levels, so their shortlist serves for it."""
        return self.descent.go_to(levels) if refit and self.descent else self._work_out(levels)

    def improve(self, iteration: int) -> Iterator[None]:
        assert self.descent is not None
        return self.descent.improve(iteration)

    def _search_simpler(self) -> Iterator[None]:
        """Its evaluations are counted once there is a plan, as the budget does not end a run before any are."""
        search, budget = self.search, self.search.budget
        case = approximate_case(search.problem)
        yield
        share = Budget(budget.time_limit, budget.evaluations and max(1, int(SHARE * budget.evaluations)))
        simpler: Search[NetworkDesign] = Search(replace(search.request, case=case, budget=share), every=0.05)
        simpler.rng, counted, end, first = search.rng, 0, SHARE, FIRST_EFFORT * search.problem.least_effort
        with closing(run_steps(self.algorithm, simpler)) as steps:
            for _ in chain(set_up(self.algorithm, simpler), steps):
                due = simpler.fraction >= FIRST or simpler.evaluations >= first
                if simpler.best is not None and due and not self.worked_out:
                    before = search.fraction
                    yield from self._work_out(self._levels(simpler))
                    end = SHARE - (search.fraction - before)
                if self.worked_out:
                    search.spend(search.allowance(simpler.evaluations - counted))
                    counted = simpler.evaluations
                    if search.fraction >= end:
                        break
                yield
        yield from self._work_out(self._levels(simpler))

    def _levels(self, simpler: Search[NetworkDesign]) -> Ints:
        levels = self.sites.largest
        if simpler.best is not None:
            levels[self.sites.real] = levels_of(simpler.best)[simpler.problem.sites.real]
        return levels

    def _work_out(self, levels: Ints) -> Iterator[None]:
        """While there is no plan, try wider shortlists. If even the widest rules one out, say why."""
        search, problem = self.search, self.search.problem
        if levels.tobytes() in self.worked_out:
            return
        self.worked_out.add(levels.tobytes())
        for breadth in breadths(problem):
            arcs = yield from shortlisted(problem, levels, breadth)
            yield
            yield from self._begin(Descent(search, arcs), levels)
            if search.score < np.inf or not (reasons := (yield from linear_infeasibilities(arcs))):
                return
        raise NoPlanError(f"Only the cheapest lanes into each place were tried. {' '.join(reasons[:10])}", proved=False)

    def _begin(self, descent: Descent, levels: Ints) -> Iterator[None]:
        yield from descent.start(levels.copy())
        if descent.centre.cost < np.inf:
            yield from descent.try_levels(fitted(descent.arcs, descent.centre))
        if self.descent is None or descent.best[1] < self.descent.best[1]:
            self.descent = descent


SPARE, MOST_SPARE = 0.3, 0.1  # room left under single sourcing: as a share of a typical customer, and of a capacity
DEAR = 3.0  # what the approximation charges for demand that it does not meet, as a multiple of a dear way to meet it
WORTHWHILE = 0.001  # the least saving, as a share of the cost, for which levels are fitted to the loads
LEFT_OUT = ("demand", "products", "production", "periods", "transfers")


def approximate_case(problem: NetworkData) -> Case:
    """It has the same sites and levels, and the peak period's volume. All of that may go unmet, so it has a plan."""
    case, sites, goods = without_today(with_carbon(problem.case)), problem.sites, problem.goods
    left_out = (*LEFT_OUT, "direct") if "warehouses" in case.frames else LEFT_OUT
    frames = {
        name: frame.drop(columns=["capacity", "min_load"], errors="ignore")
        for name, frame in case.frames.items()
        if name not in left_out
    }
    periods = (goods.volume @ goods.weight).sum() / (problem.demand.sum() or 1.0) or 1.0
    for table in frames.keys() & {"plants", "warehouses"}:
        capacity = level_capacities(case, table)
        capacity -= _spare(problem, capacity) * (table == problem.site_table)
        costs = {name: frames[table][name] / periods for name in ("fixed_cost", *ONE_OFF) if name in frames[table]}
        frames[table] = frames[table].assign(capacity=capacity, **costs)
    rates = sites.fixed_cost / periods / np.maximum(sites.capacity, problem.demand.mean() or 1.0)
    dear = DEAR * (sum(lanes.dearest() for lanes in problem.lanes) + 2 * (sites.unit_cost.max() + rates.max())) or 1.0
    customers = frames["customers"].assign(demand=problem.demand, max_distance=_reach(problem))
    settings = {**case.settings, "single_source": "no", "coverage_share": None}
    settings |= {"direct_rate": None} if "direct" in left_out else {}

    def priced(most: float) -> Case:
        unmet_cost = np.minimum(problem.rules.unmet_cost / goods.size.mean(), most)
        return replace(case, frames=frames | {"customers": customers.assign(unmet_cost=unmet_cost)}, settings=settings)

    network = cast(NetworkData, (simpler := priced(dear)).problem)
    return simpler if network.is_transshipment else priced(network.highest_price)


def _spare(problem: NetworkData, capacity: Floats) -> Floats:
    """What sites of these capacities leave free under single sourcing, so that whole customers can be packed in."""
    typical = problem.demand @ problem.demand / (problem.demand.sum() or 1.0)
    return np.minimum(SPARE * typical * problem.single_source, MOST_SPARE * capacity)


def _reach(problem: NetworkData) -> Floats:
    """In place of `coverage_share`, that share of the demand must be served from nearby: the part with most choice."""
    rules, settings, reach = problem.rules, problem.case.settings, problem.rules.max_distance.copy()
    if share := settings["coverage_share"]:
        choices = rules.distances.within(settings["coverage_distance"]).sum(axis=0, where=~rules.closed[:, None])
        order = np.argsort(-choices, kind="stable")
        demand = problem.demand[order]
        near = order[np.cumsum(demand) - demand < share * demand.sum()]
        reach[near] = np.minimum(reach[near], settings["coverage_distance"])
    return reach


def fitted(arcs: Arcs, result: FlowResult) -> Ints:
    """For each site, the cheapest level that suits its loads. The same levels, unless that saves enough."""
    problem, graph = arcs.problem, arcs.graph
    loads = np.bincount(graph.arcs["load"][result.arcs] - graph.first_load, result.volumes, len(graph.starts) - 1)
    loads = loads.reshape(-1, 1, graph.periods)
    room = graph.capacity - _spare(problem, graph.capacity * arcs.unit) / arcs.unit
    suits = problem.sites.allowed & (room >= loads.max(axis=2)) & (graph.min_load <= loads.min(axis=2))
    costs = np.where(suits, graph.fixed_cost, np.inf)
    savings = np.maximum(at(graph.fixed_cost, result.levels) - costs.min(axis=1), 0.0)
    return np.where((savings > 0) & (savings.sum() > WORTHWHILE * result.cost), costs.argmin(axis=1), result.levels)
