"""From the cheapest split flows to a design, in which each customer may have to have one source.

1. If no customer is split, the flows stand.
2. Work out each pair's regret: by the reduced costs, the least that it adds to serve the customer from that site.
3. Anneal the sources on those costs (`assignment`), and solve the flows of the best.
4. Drop the pairs whose regret would take the cost past the best known. Choose among the rest by branch and bound in
   HiGHS, if they are few. With more effort, do so among the least regretted in any case.
"""

from typing import NamedTuple

import highspy
import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.random import new_stream
from workbench.core.run.work import Work
from workbench.models.network_design.data.network import Design
from workbench.models.network_design.data.sites import at
from workbench.models.network_design.linear.assignment import Assignment, assign
from workbench.models.network_design.linear.formulation import Formulation
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.prices import price_nodes
from workbench.models.network_design.linear.router import Router, Routing, columns

STEPS, MOST_STEPS = 1500, 4_000_000  # of annealing: for each customer and unit of effort, and in all
CHOICES = 5  # sites that annealing tries to move a customer to
ALTERNATIVES = 25  # pairs beyond each customer's best that go to HiGHS, for each unit of effort
PARTIAL_EFFORT = 3  # the least effort at which HiGHS gets only some of the pairs
NODES = 20  # of branch and bound, for each unit of effort
OPTIONS = {"mip_rel_gap": 1e-6, "mip_abs_gap": 0.0, "mip_allow_restart": False, "mip_detect_symmetry": False}


class Costed(NamedTuple):
    cost: float
    design: Design


def routed(arcs: Arcs, levels: Ints, sources: Ints | None) -> Work[Costed | None]:
    """The cheapest flows for these levels and sources, if there are any."""
    barred = None if sources is None else (arcs.customers >= 0) & (arcs.graph.arcs["site"] != sources[arcs.customers])
    return _costed(arcs, (yield from Router(arcs, barred=barred).solve(levels)), sources)


def _costed(arcs: Arcs, routing: Routing, sources: Ints | None) -> Costed | None:
    if routing.cost == np.inf:
        return None
    return Costed(routing.cost, Design(routing.levels, sources, arcs.flows(routing.arcs, routing.volumes)))


class Sourcing:
    """The search for the best design with the levels of some split flows.

    Attributes:
        found: The best design so far, or None.
        settled: Whether more effort would be in vain.
    """

    def __init__(self, arcs: Arcs, split: Routing) -> None:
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
        found = yield from routed(self.arcs, self.split.levels, sources)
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
        cost = regret + volume @ rents[sites].T + near * duals[-2]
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
