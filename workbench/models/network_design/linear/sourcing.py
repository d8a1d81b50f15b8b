"""From the cheapest split flows to a design, in which each customer may have to have one source.

1. If no customer is split, the flows stand.
2. Work out each pair's regret: by the reduced costs, the least that it adds to serve the customer from that site.
3. Anneal the sources on those costs, and solve the flows of the best.
4. Drop the pairs whose regret would take the cost past the best known. Choose among the rest by branch and bound in
   HiGHS, if they are few. With more effort, do so among the least regretted in any case.

The annealing is for the generalised assignment problem, with adaptive penalties (Yagiura and Ibaraki 2004):

1. Move a customer to another of its cheapest sites, or swap the sites of two customers.
2. Accept the move by its cost, plus a penalty on each load that is out of range, and on coverage that is lacking.
3. Now and then, raise the penalty of each broken limit, or lower them all if none is broken.
"""

from typing import NamedTuple

import highspy
import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inline_kernel, kernel
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.core.run.work import Work
from workbench.models.network_design.arrays import at
from workbench.models.network_design.linear.flows import FlowProgram, FlowResult, columns, price_nodes
from workbench.models.network_design.linear.formulation import Formulation
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.network import Design

ROUNDS, PARTS = 400, 8  # of changes to the penalties, and the kernel's calls for them
OVERTIME = 4  # so many times as long may an annealing take, if there is no plan yet
RAISED, LOWERED = 1.15, 0.9
EASED, ALL_EASED = 0.005, 0.125  # the penalty of a site that fits, and of all together: else some site would never fit
COOLED = 0.02  # the last temperature, as a share of the first
SLACK = 1e-9


@bundle
class Assignment(NamedTuple):
    """Customers come in the order of how little it costs to move them."""

    cost: Floats  # by customer and site; infinite where there is no lane
    near: Floats  # likewise: what the pair adds to the coverage
    choices: Ints  # by customer: its cheapest sites
    takers: Ints  # site after site, the customers that have it among their choices
    starts: Ints  # by site: where its takers begin
    volume: Floats  # by customer and period
    least: Floats  # by site
    most: Floats
    coverage: float
    shortage: float  # the cost of a unit of overload, where demand may go unmet; or infinity


def assign(task: Assignment, sites: Ints, steps: int, temperature: float, stream: Stream, insist: bool) -> Work[Ints]:
    """The best sites that are met on the way from these, or else the last. With `insist`, go on cold if none fit."""
    weights = np.full(len(task.most) + 1, 5 * temperature / task.volume.mean())
    best, least, cold = sites.copy(), np.inf, COOLED * temperature
    for part in range(PARTS * (OVERTIME if insist else 1)):
        heat = max(cold, temperature * COOLED ** (part / PARTS))
        least = _anneal(task, sites, weights, best, least, steps // ROUNDS + 1, heat, stream)
        yield
        if part >= PARTS - 1 and least < np.inf:
            return best
    return sites


@kernel
def _anneal(
    task: Assignment,
    sites: Ints,
    weights: Floats,
    best: Ints,
    least_cost: float,
    steps: int,
    temperature: float,
    stream: Stream,
) -> float:
    """One part of the rounds, each of so many steps. Return the cost of `best`."""
    loads, cost, near = np.zeros((len(task.most), task.volume.shape[1])), 0.0, 0.0
    for customer, site in enumerate(sites):
        cost, near = cost + task.cost[customer, site], near + task.near[customer, site]
        for period in range(loads.shape[1]):
            loads[site, period] += task.volume[customer, period]
    broken, easing = 0, 1 - min(EASED, ALL_EASED / len(loads))
    for site in range(len(loads)):
        charge, excess = _excess(task, loads, site, -1, -1)
        cost, broken = cost + charge, broken + (excess > 0)
    for _ in range(ROUNDS // PARTS):
        feasible = False
        for _ in range(steps):
            if broken == 0 and near >= task.coverage - SLACK:
                feasible = True
                if cost < least_cost - SLACK:
                    least_cost = cost
                    for customer in range(len(sites)):
                        best[customer] = sites[customer]
            first, second, there = _draw(task, sites, stream)
            here = sites[first]
            rise, gained = (
                task.cost[first, there] - task.cost[first, here],
                task.near[first, there] - task.near[first, here],
            )
            if second >= 0:
                rise += task.cost[second, here] - task.cost[second, there]
                gained += task.near[second, here] - task.near[second, there]
            if here == there or rise == np.inf:
                continue
            fine, change = weights[-1] * (max(task.coverage - near - gained, 0) - max(task.coverage - near, 0)), 0
            for site, leaves, comes in ((here, first, second), (there, second, first)):
                before, after = _excess(task, loads, site, -1, -1), _excess(task, loads, site, leaves, comes)
                rise, fine = rise + after[0] - before[0], fine + weights[site] * (after[1] - before[1])
                change += int(after[1] > 0) - int(before[1] > 0)
            if rise + fine < 10 * temperature and rise + fine < -temperature * np.log(1 - uniform(stream)):
                cost, near, broken = cost + rise, near + gained, broken + change
                _move(task, loads, sites, first, there)
                if second >= 0:
                    _move(task, loads, sites, second, here)
        for site in range(len(weights)):
            lacking = near < task.coverage - SLACK if site == len(loads) else _excess(task, loads, site, -1, -1)[1] > 0
            weights[site] *= LOWERED if feasible else RAISED if lacking else easing
        temperature *= COOLED ** (1 / ROUNDS)
    return least_cost


@inline_kernel
def _draw(task: Assignment, sites: Ints, stream: Stream) -> tuple[int, int, int]:
    """A customer, another to swap with or -1, and the first one's next site."""
    first = int(len(sites) * uniform(stream) ** 2)
    start, count = task.starts[sites[first]], task.starts[sites[first] + 1] - task.starts[sites[first]]
    if count == 0 or uniform(stream) < 0.35:
        return first, -1, task.choices[first, below(stream, task.choices.shape[1])]
    second = task.takers[start + int(count * uniform(stream) ** 2)]
    return first, second, sites[second]


@inline_kernel
def _excess(task: Assignment, loads: Floats, site: int, leaves: int, comes: int) -> tuple[float, float]:
    """With one customer gone and one come, either of which may be -1: the cost of unmet demand, and the violation."""
    over = under = 0.0
    for period in range(loads.shape[1]):
        load = loads[site, period] - (task.volume[leaves, period] if leaves >= 0 else 0.0)
        load += task.volume[comes, period] if comes >= 0 else 0.0
        over += max(load - task.most[site] - SLACK, 0.0)
        under += max(task.least[site] - load - SLACK, 0.0)
    return (task.shortage * over, under) if task.shortage < np.inf else (0.0, over + under)


@inline_kernel
def _move(task: Assignment, loads: Floats, sites: Ints, customer: int, site: int) -> None:
    for period in range(loads.shape[1]):
        loads[sites[customer], period] -= task.volume[customer, period]
        loads[site, period] += task.volume[customer, period]
    sites[customer] = site


STEPS, MOST_STEPS = 1500, 4_000_000  # of annealing: for each customer and unit of effort, and in all
CHOICES = 5  # sites that annealing tries to move a customer to
ALTERNATIVES = 25  # pairs beyond each customer's best that go to HiGHS, for each unit of effort
PARTIAL_EFFORT = 3  # the least effort at which HiGHS gets only some of the pairs
NODES = 20  # of branch and bound, for each unit of effort
OPTIONS = {"mip_rel_gap": 1e-6, "mip_abs_gap": 0.0, "mip_allow_restart": False, "mip_detect_symmetry": False}


class Costed(NamedTuple):
    cost: float
    design: Design


def design_of(arcs: Arcs, levels: Ints, sources: Ints | None) -> Work[Costed | None]:
    """The cheapest flows for these levels and sources, if there are any."""
    barred = None if sources is None else (arcs.customers >= 0) & (arcs.graph.arcs["site"] != sources[arcs.customers])
    return _costed(arcs, (yield from FlowProgram(arcs, barred=barred).solve(levels)), sources)


def _costed(arcs: Arcs, result: FlowResult, sources: Ints | None) -> Costed | None:
    if result.cost == np.inf:
        return None
    return Costed(result.cost, Design(result.levels, sources, arcs.flows(result.arcs, result.volumes)))


class Sourcing:
    """The search for the best design with the levels of some split flows.

    Attributes:
        found: The best design so far, or None.
        settled: Whether more effort would be in vain.
    """

    def __init__(self, arcs: Arcs, split: FlowResult) -> None:
        self.arcs, self.split, self.effort = arcs, split, 0
        self.found: Costed | None = None
        self.settled = not arcs.problem.single_source
        self._sources = np.full(len(arcs.problem.customers), -1)
        if self.settled:
            self.found = _costed(arcs, split, None)
            return
        used = split.arcs[np.argsort(split.volumes)]
        used = used[arcs.customers[used] >= 0]
        site, customer = arcs.graph.arcs["site"][used], arcs.customers[used]
        self._sources[customer] = site  # the largest flow comes last
        if (self._sources[customer] == site).all():
            self.found, self.settled = _costed(arcs, split, self._sources), True

    def search(self, cutoff: float, rng: np.random.Generator, seconds: float = np.inf) -> Work[None]:
        """Try harder than last time to find a design that costs less than `cutoff`."""
        if self.settled:
            return
        self.effort += 1
        sites, regret = self._regrets()
        yield
        floor = self.split.score + regret.min(axis=1).sum()
        regret -= regret.min(axis=1, keepdims=True)
        if floor < cutoff:
            yield from self._keep((yield from self._annealed(sites, regret, rng, insist=cutoff == np.inf)))
        room = min(cutoff, self.found.cost if self.found else np.inf) * (1 - 1e-9) - floor
        alternatives = np.sort(regret[(regret > 0) & (regret < room)])
        whole = len(alternatives) <= ALTERNATIVES * self.effort
        if room <= 0:
            self.settled = True
        elif self.arcs.shortlist is None and (whole or self.effort >= PARTIAL_EFFORT):
            pairs = np.zeros((len(regret), len(self.split.levels)), bool)
            pairs[:, sites] = regret <= alternatives[: ALTERNATIVES * self.effort].max(initial=0)
            self.settled = (yield from self._branch(pairs, floor + room, seconds)) and whole

    def _keep(self, sources: Ints | None) -> Work[None]:
        found = yield from design_of(self.arcs, self.split.levels, sources)
        if found and (self.found is None or found.cost < self.found.cost):
            self.found = found

    def _regrets(self) -> tuple[Ints, Floats]:
        """The sites that can deliver, and the regrets by customer and such site.

        They are infinite where there is no lane. A customer with none gets 0 at the case's first site.
        """
        arcs, graph, levels = self.arcs, self.arcs.graph, self.split.levels
        prices, demands = self.split.duals.copy(), len(graph.demand)
        price_nodes(graph, levels, prices, 0.0)
        deliveries = graph.arcs[(graph.arcs["head"] < demands) & (levels[graph.arcs["site"]] > 0)]
        deliveries = deliveries[deliveries["whole"] <= at(graph.capacity, levels)[deliveries["site"]]]
        rows, values = columns(deliveries, len(prices) - 2)
        cost = np.maximum(deliveries["cost"] - (prices[rows] * values).sum(axis=1), 0.0)
        keys, mode = np.unique(deliveries["site"].astype(np.int64) * demands + deliveries["head"], return_inverse=True)
        (site, head), reduced, unmet = np.divmod(keys, demands), np.full(len(keys), np.inf), np.full(demands, np.inf)
        np.minimum.at(reduced, mode, cost)
        if arcs.problem.rules.optional:
            unmet[head[site == len(levels) - 1]] = reduced[site == len(levels) - 1]
        # A pair starts from the regret of leaving unmet all that may be, and each of its lanes lessens that.
        forgone, customer = np.where(unmet < np.inf, unmet, 0.0), arcs.needs[0][head]
        base = np.bincount(arcs.needs[0], forgone * graph.demand, len(self._sources))
        stranded = np.bincount(customer, minlength=len(base)) == 0
        sites = np.unique(np.r_[site, : int(stranded.any())])
        regret, pairs = np.full((len(base), len(sites)), np.inf), (customer, np.searchsorted(sites, site))
        regret[stranded, 0], regret[pairs] = 0.0, base[customer]
        np.add.at(regret, pairs, (np.minimum(reduced, unmet[head]) - forgone[head]) * graph.demand[head])
        return sites, regret

    def _annealed(self, sites: Ints, regret: Floats, rng: np.random.Generator, insist: bool) -> Work[Ints]:
        moving = np.sort(regret, axis=1)[:, min(1, len(sites) - 1)]
        order, finite = np.argsort(moving, kind="stable"), moving[(moving > 0) & (moving < np.inf)]
        yield
        task = self._assignment(regret := regret[order], order, sites)
        start = np.where((sites == self._sources[order, None]) & (regret < np.inf), -1.0, regret)
        yield
        temperature = 0.5 * np.quantile(finite, 0.3) if len(finite) else self.arcs.usual_cost
        steps = min(STEPS * self.effort * len(order), MOST_STEPS)
        chosen = yield from assign(task, start.argmin(axis=1), steps, float(temperature), new_stream(rng), insist)
        return sites[chosen][np.argsort(order)]

    def _assignment(self, regret: Floats, customers: Ints, sites: Ints) -> Assignment:
        """The limits that annealing keeps to by itself are taken out of the prices."""
        arcs, graph, problem = self.arcs, self.arcs.graph, self.arcs.problem
        levels, duals = self.split.levels, self.split.duals
        volume, near = problem.goods.volume[customers] / arcs.unit, np.zeros((len(customers), len(levels)), bool)
        covering = (arcs.customers >= 0) & (graph.arcs["near"] > 0)
        near[arcs.customers[covering], graph.arcs["site"][covering]] = True
        near = near[customers][:, sites] * (volume @ problem.goods.weight)[:, None]
        only_delivers = np.ones(len(levels), bool)
        only_delivers[graph.arcs["site"][graph.arcs["head"] >= len(graph.demand)]] = False
        rents = duals[graph.first_load :][: len(graph.starts) - 1].reshape(len(levels), -1) * only_delivers[:, None]
        cost = regret + np.einsum("ct,st->cs", volume, rents[sites]) + near * duals[-2]
        choices = np.argsort(regret, axis=1, kind="stable")[:, :CHOICES].copy()
        takers = np.argsort(choices.ravel(), kind="stable")
        starts = np.searchsorted(choices.ravel()[takers], np.arange(len(sites) + 1))
        least, most = (at(graph.min_load, levels) * only_delivers)[sites], at(graph.capacity, levels)[sites]
        shortage = np.inf
        if np.isfinite(problem.rules.unmet_cost).all():
            unmet = graph.arcs[graph.starts[-1 - graph.periods] :]
            shortage = max(float((unmet["cost"] - duals[unmet["head"]]).mean()), 0.0) - min(float(rents.min()), 0.0)
        lists = choices, takers // choices.shape[1], starts
        tables = map(np.ascontiguousarray, (cost, near, *lists, volume, least, most))
        return Assignment._make((*tables, graph.coverage, shortage))

    def _branch(self, pairs: Flags, cutoff: float, seconds: float) -> Work[bool]:
        """Whether HiGHS came to the end. The best design's own pairs are added to these."""
        arcs, levels, site = self.arcs, self.split.levels, self.arcs.graph.arcs["site"]
        known = self.found.design.sources if self.found else self._sources
        pairs[np.arange(len(pairs)), known] = True
        formulation = Formulation(
            arcs, levels, (levels[site] > 0) & ((arcs.customers < 0) | pairs[arcs.customers, site])
        )
        highs = formulation.program.highs(np.inf, **OPTIONS)
        cost = np.array(highs.getLp().col_cost_)
        cost[formulation.chosen] = 0.0
        highs.set_costs(cost / arcs.usual_cost)
        bound = (cutoff - at(arcs.graph.fixed_cost, levels).sum()) / arcs.usual_cost
        highs.configure(objective_bound=bound, mip_max_nodes=NODES * self.effort, time_limit=max(seconds, 0.01))
        highs.run()
        if (values := highs.values()) is not None:
            yield from self._keep(formulation.sources(values))
        return highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
