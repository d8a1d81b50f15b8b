"""What dual prices say: which arcs are worth having, and how little any choice of levels can cost.

The bound is Lagrangian. With prices on the nodes, lanes and coverage, each site faces a continuous knapsack of its
own, so the bound is a sum with one term for each site and its level: a Benders cut (Geoffrion and Graves 1974).
It holds whatever the prices are, and it is exact at the levels whose linear program gave them.
"""

import heapq

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, kernel
from workbench.models.network_design.linear.graph import Graph


@inline_kernel
def _landed(arc: np.void, prices: Floats) -> float:
    """The price of a unit at the arc's head, if it comes by this arc."""
    limits = prices[arc["load"]] + prices[arc["lane"]] + prices[arc["making"]] + arc["near"] * prices[-2]
    return prices[arc["tail"]] + arc["cost"] - limits


@inline_kernel
def _fits(graph: Graph, arc: np.void, level: int) -> bool:
    return arc["whole"] <= graph.capacity[arc["site"], level]


@kernel
def cheapest_arcs(graph: Graph, levels: Ints, prices: Floats, barred: Flags, count: int, below: float) -> Ints:
    """For each node, the `count` arcs between open sites that have the least reduced costs under `below`."""
    best, costs = np.full((graph.first_load, count), -1), np.full((graph.first_load, count), below)
    for site in range(len(levels)):
        if levels[site] == 0:
            continue
        for index in range(graph.starts[site * graph.periods], graph.starts[(site + 1) * graph.periods]):
            head = graph.arcs[index]["head"]
            reduced, place = _landed(graph.arcs[index], prices) - prices[head], count - 1
            owner, usable = graph.owner[head], not barred[index] and _fits(graph, graph.arcs[index], levels[site])
            if reduced < costs[head, place] and usable and (owner < 0 or levels[owner] > 0):
                while place > 0 and reduced < costs[head, place - 1]:
                    best[head, place], costs[head, place] = best[head, place - 1], costs[head, place - 1]
                    place -= 1
                best[head, place], costs[head, place] = index, reduced
    return best.ravel()


@kernel
def price_nodes(graph: Graph, levels: Ints, prices: Floats, margin: float) -> None:
    """Give each node the price of its cheapest path through open sites, at the given prices of the other rows.

    A node of demand gets this share, `margin`, of what its second cheapest arc costs more. That makes a cut stronger
    for closing and shrinking sites, and weaker for opening them.
    """
    demands = len(graph.demand)
    second = np.full(demands, graph.penalty)
    for node in range(graph.first_load):
        prices[node] = graph.penalty * (1 if node < demands else 4)
    for _ in range(len(levels)):
        if not _price_entries(graph, levels, prices):
            break
    for site in range(len(levels)):
        if levels[site] > 0:
            for index in range(graph.starts[site * graph.periods], graph.starts[(site + 1) * graph.periods]):
                head, price = graph.arcs[index]["head"], _landed(graph.arcs[index], prices)
                if head < demands and price < second[head] and _fits(graph, graph.arcs[index], levels[site]):
                    prices[head], second[head] = min(price, prices[head]), max(price, prices[head])
    for node in range(demands):
        prices[node] += margin * (second[node] - prices[node])


@inner_kernel
def _price_entries(graph: Graph, levels: Ints, prices: Floats) -> bool:
    """One round of Bellman and Ford over the arcs into warehouses, which come first. Return whether another is due."""
    changed = transfers = False
    for row in range(len(graph.starts) - 1):
        if levels[row // graph.periods] > 0:
            for index in range(graph.starts[row], graph.starts[row + 1]):
                arc = graph.arcs[index]
                if arc["head"] < len(graph.demand):
                    break
                transfers |= arc["tail"] >= 0
                price = _landed(arc, prices)
                if price < prices[arc["head"]]:
                    prices[arc["head"]], changed = price, True
    return changed and transfers


@inner_kernel
def _lower_entries(graph: Graph, prices: Floats, worth: Floats) -> None:
    """Price no goods at a warehouse above what it could get for them, as that would flatter the closed plants."""
    for _ in range(len(graph.capacity)):
        changed = transfers = False
        for arc in graph.arcs:
            if arc["tail"] >= 0:
                transfers |= arc["head"] >= len(graph.demand)
                price = prices[arc["head"]]
                price = price if arc["head"] < len(graph.demand) else min(price, worth[arc["head"]])
                price -= _landed(arc, prices) - prices[arc["tail"]]
                if price > worth[arc["tail"]]:
                    worth[arc["tail"]], changed = price, True
        if not (changed and transfers):
            break
    for node in range(len(graph.demand), graph.first_load):
        prices[node] = min(prices[node], worth[node])


@kernel
def make_cut(graph: Graph, levels: Ints, duals: Floats, margin: float) -> Floats:
    """By site and level, terms whose sum bounds the cost of any levels. `duals` are 0 in the rows of closed sites."""
    prices, cut = duals.copy(), graph.fixed_cost.copy()
    price_nodes(graph, levels, prices, margin)
    _lower_entries(graph, prices, np.full(graph.first_load, -graph.penalty))
    constant, left = prices[-2] * graph.coverage, graph.upper.copy()
    for node in range(len(graph.demand)):
        constant += prices[node] * graph.demand[node]
    for row in range(len(graph.starts) - 1):
        _fill_site(graph, row, prices, left, cut[row // graph.periods])
    for level in range(cut.shape[1]):
        cut[0, level] += constant
    return cut


@kernel
def _fill_site(graph: Graph, row: int, prices: Floats, left: Floats, terms: Floats) -> None:
    """Add, for each level, the least reduced cost of one site's flows in one period. `left` is by production row."""
    capacity, min_load = graph.capacity[row // graph.periods], graph.min_load[row // graph.periods]
    rent, filled, pressed = 0.0, np.zeros(len(terms)), False
    for level in range(len(terms)):
        pressed |= min_load[level] > 0
    items = [(np.inf, 0)]
    for index in range(graph.starts[row], graph.starts[row + 1]):
        arc = graph.arcs[index]
        reduced = _landed(arc, prices) + prices[arc["load"]] + prices[arc["making"]] - prices[arc["head"]]
        if reduced < (graph.penalty if pressed else 0.0) and arc["whole"] < np.inf:
            items.append((reduced, index))
        rent += prices[arc["lane"]] * left[arc["lane"]]
        left[arc["lane"]] = 0.0  # so that a lane's capacity is paid for once
    heapq.heapify(items)
    has_room = True
    while len(items) > 1 and has_room:
        reduced, index = heapq.heappop(items)
        arc, has_room = graph.arcs[index], False
        amount = arc["bound"] if arc["making"] < 0 else min(arc["bound"], left[arc["making"]])
        if arc["making"] >= 0 and arc["whole"] == 0:
            left[arc["making"]] -= amount
        for level in range(1, len(terms)):
            room = (capacity[level] if reduced < 0 else min_load[level]) - filled[level]
            has_room |= room > 0
            if room > 0 and _fits(graph, arc, level):
                terms[level] += reduced * min(amount, room)
                filled[level] += amount
    for level in range(1, len(terms)):
        terms[level] += rent + graph.penalty * max(min_load[level] - filled[level], 0.0)
