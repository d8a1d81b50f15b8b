"""A plain case that stands for a huge one with further rules, and the levels that suit a plan's true loads."""

from dataclasses import replace
from typing import cast

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.models.network_design.data.network import NetworkData
from workbench.models.network_design.data.sites import at, level_capacities
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.router import Routing

SPARE, MOST_SPARE = 0.3, 0.1  # room left under single sourcing: as a share of a typical customer, and of a capacity
DEAR = 3.0  # what the sketch charges for demand that it does not meet, as a multiple of a dear way to meet it
WORTHWHILE = 0.001  # the least saving, as a share of the cost, for which levels are fitted to the loads
LEFT_OUT = ("demand", "products", "production", "periods", "transfers")


def plain_case(problem: NetworkData) -> Case:
    """It has the same sites and levels, and the peak period's volume. All of that may go unmet, so it has a plan."""
    case, sites, goods = problem.case, problem.sites, problem.goods
    left_out = (*LEFT_OUT, "direct") if "warehouses" in case.frames else LEFT_OUT
    frames = {
        name: frame.drop(columns=["capacity", "min_load", "existing"], errors="ignore")
        for name, frame in case.frames.items()
        if name not in left_out
    }
    periods = (goods.volume @ goods.weight).sum() / (problem.demand.sum() or 1.0) or 1.0
    for table in frames.keys() & {"plants", "warehouses"}:
        capacity = level_capacities(case, table)
        capacity -= _spare(problem, capacity) * (table == problem.site_table)
        frames[table] = frames[table].assign(capacity=capacity, fixed_cost=case.numbers(table, "fixed_cost") / periods)
    rates = sites.fixed_cost / periods / np.maximum(sites.capacity, problem.demand.mean() or 1.0)
    dear = DEAR * (sum(lanes.dearest() for lanes in problem.lanes) + 2 * (sites.unit_cost.max() + rates.max())) or 1.0
    customers = frames["customers"].assign(demand=problem.demand, max_distance=_reach(problem))
    settings = {**case.settings, "single_source": "no", "coverage_share": None}
    settings |= {"direct_rate": None} if "direct" in left_out else {}

    def priced(most: float) -> Case:
        unmet_cost = np.minimum(problem.rules.unmet_cost / goods.size.mean(), most)
        return replace(case, frames=frames | {"customers": customers.assign(unmet_cost=unmet_cost)}, settings=settings)

    plain = cast(NetworkData, (sketch := priced(dear)).problem)
    return sketch if plain.plain else priced(plain.most_unmet_cost())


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


def fitted(arcs: Arcs, routing: Routing) -> Ints:
    """For each site, the cheapest level that suits its loads. The same levels, unless that saves enough."""
    problem, graph = arcs.problem, arcs.graph
    loads = np.bincount(graph.arcs["load"][routing.arcs] - graph.first_load, routing.volumes, len(graph.starts) - 1)
    loads = loads.reshape(-1, 1, graph.periods)
    room = graph.capacity - _spare(problem, graph.capacity * arcs.unit) / arcs.unit
    suits = problem.sites.allowed & (room >= loads.max(axis=2)) & (graph.min_load <= loads.min(axis=2))
    costs = np.where(suits, graph.fixed_cost, np.inf)
    savings = np.maximum(at(graph.fixed_cost, routing.levels) - costs.min(axis=1), 0.0)
    return np.where((savings > 0) & (savings.sum() > WORTHWHILE * routing.cost), costs.argmin(axis=1), routing.levels)
