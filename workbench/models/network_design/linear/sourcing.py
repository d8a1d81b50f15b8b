"""From the cheapest split flows to a design, in which each customer may have to have one source.

1. If no customer is split, the flows stand.
2. Work out each pair's regret: by the reduced costs, the least that it adds to serve the customer from that site.
3. Drop the pairs whose regret would take the cost past the cutoff. Of a great many, keep the least regretted.
4. Choose among the rest by branch and bound in HiGHS, and solve the flows of that choice again.
"""

from typing import NamedTuple

import highspy
import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.models.network_design.data.network import NOT_SHIPPED, Design
from workbench.models.network_design.linear.formulation import Formulation
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.prices import price_nodes
from workbench.models.network_design.linear.router import Router, Routing, columns, finished

ALTERNATIVES = 150  # pairs beyond each customer's best, at an effort of 1
NODES = 30  # of branch and bound, at an effort of 1
OPTIONS = {"mip_rel_gap": 1e-6, "mip_abs_gap": 0.0, "mip_allow_restart": False, "mip_detect_symmetry": False}


class Costed(NamedTuple):
    cost: float
    design: Design


def routed(arcs: Arcs, levels: Ints, sources: Ints | None) -> Costed | None:
    """The cheapest flows for these levels and sources, if there are any."""
    barred = None
    if sources is not None:
        customer = arcs.customers()
        barred = (customer >= 0) & (arcs.graph.arcs["site"] != sources[customer])
    return _costed(arcs, finished(Router(arcs, barred=barred).solve(levels)), sources)


def designed(arcs: Arcs, split: Routing, cutoff: float, effort: int = 1, seconds: float = np.inf) -> Costed | None:
    """The best design that is found for these levels. The search for sources skips those that cost above `cutoff`."""
    if not arcs.problem.single_source or split.cost == np.inf:
        return _costed(arcs, split, None)
    site, customer = arcs.graph.arcs["site"], arcs.customers()
    used, sources = split.arcs[customer[split.arcs] >= 0], np.full(len(arcs.problem.customers), -1)
    sources[customer[used]] = site[used]
    if (sources[customer[used]] == site[used]).all():
        return _costed(arcs, split, sources)
    pairs = _promising_pairs(arcs, split, (site[used], customer[used]), cutoff - split.score, ALTERNATIVES * effort)
    if pairs is None:
        return None
    formulation = Formulation(arcs, split.levels, (split.levels[site] > 0) & ((customer < 0) | pairs[site, customer]))
    highs = formulation.program.highs()
    cost = np.array(highs.getLp().col_cost_)
    cost[formulation.chosen] = 0.0
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost / arcs.usual_cost)
    limit = (cutoff - arcs.graph.fixed_cost[formulation.site, formulation.level].sum()) / arcs.usual_cost
    limits = {"objective_bound": limit, "mip_max_nodes": NODES * effort, "time_limit": max(seconds, 0.05)}
    for name, value in (OPTIONS | limits).items():
        highs.setOptionValue(name, value)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None
    return routed(arcs, split.levels, formulation.sources(np.array(highs.getSolution().col_value)))


def _costed(arcs: Arcs, routing: Routing, sources: Ints | None) -> Costed | None:
    if routing.cost == np.inf:
        return None
    return Costed(routing.cost, Design(routing.levels, sources, arcs.flows(routing.arcs, routing.volumes)))


def _promising_pairs(arcs: Arcs, split: Routing, used: tuple[Ints, Ints], room: float, most: int) -> Flags | None:
    """By site and customer. None if the least regrets alone add more than `room`."""
    regret = _regrets(arcs, split)
    least = regret.min(axis=0)
    if (room := room - least.sum()) <= 0:
        return None
    regret -= least
    alternatives = np.sort(regret[regret > 0])
    pairs = regret <= min(room, alternatives[:most].max(initial=0))
    pairs[used] |= regret[used] <= room
    return pairs


def _regrets(arcs: Arcs, split: Routing) -> Floats:
    graph, prices, demands = arcs.graph, split.duals.copy(), len(arcs.graph.demand)
    price_nodes(graph, split.levels, prices, 0.0)
    delivering = (graph.arcs["head"] < demands) & (split.levels[graph.arcs["site"]] > 0)
    deliveries = graph.arcs[delivering]
    rows, values = columns(deliveries, len(prices) - 2)
    reduced = np.full((len(split.levels), demands), np.inf)
    cost = np.maximum(deliveries["cost"] - (prices[rows] * values).sum(axis=1), 0.0)
    np.minimum.at(reduced, (deliveries["site"], deliveries["head"]), cost)
    if (arcs.shipments["lanes"] == NOT_SHIPPED).any():
        reduced = np.minimum(reduced, reduced[-1])
    regret = np.zeros((len(arcs.problem.customers), len(split.levels)))
    np.add.at(regret, arcs.needs[0], (reduced * graph.demand).T)
    reachable = np.zeros(regret.shape, bool)
    reachable[arcs.needs[0][deliveries["head"]], deliveries["site"]] = True
    reachable[~reachable.any(axis=1), 0] = True  # a customer without demand
    return np.where(reachable, regret, np.inf).T
