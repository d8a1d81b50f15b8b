"""The exact Pareto front of a small case, by branch and bound for two objectives (Sourd and Spanjaard 2008).

1. Refuse a case that has too many assignments. Otherwise run `hybrid` briefly, to fill the archive.
2. Branch depth first on each customer's factory, largest demand first, and then on each factory's supplier.
3. At each node, work out a lower bound on cost and one on time. Prune the node if a member of the archive is at least
   as good as both. Offer each complete plan to the archive.
4. Claim optimality only if the enumeration finished and the archive had room for every point.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.algorithms.pareto import SIZE, Store, covered, keep
from workbench.core.arrays import Floats, Ints
from workbench.core.errors import InputError
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import ZERO, inner_kernel, lean_kernel
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.cost_time.hybrid import HYBRID, offering
from workbench.models.cost_time.state import COST, NONE, TIME, Data, added_overtime, added_time
from workbench.models.sites.counting import idle_cost, opened

MOST_EXPONENT = 15  # up to 10 to this power of assignments
MOST_POINTS = 10_000
HEAD_START = 50_000
SITES_PER_SLICE = 2_000_000  # a node's work grows with the number of sites
UNTRIED = -1


@bundle
class Tree(NamedTuple):
    """The path to the present node. Row k of each total holds its value before the choice at level k."""

    order: Ints  # of the customers
    least_supply: Floats  # each factory's cheapest supply, which is charged until its supplier is chosen
    cost_to_come: Floats  # by level: a lower bound on the cost of the customers still to assign
    demand_to_come: Floats
    factory_time: Floats  # infinite for sites that cannot be used
    supplier_time: Floats
    depth: Ints  # -1 once all is enumerated
    choices: Ints
    solution: Ints
    totals: Floats  # cost and time
    served: Ints
    output: Floats
    material: Floats


def log_assignments(data: Data) -> float:
    """The common logarithm of the number of ways to assign the customers."""
    return float(np.log10(np.isfinite(data.delivery).sum(axis=1)).sum())


def new_tree(data: Data) -> Tree:
    factories, suppliers = data.supply.shape
    levels = len(data.demand) + factories
    order = np.argsort(-data.demand, kind="stable")
    usable = np.isfinite(data.delivery).any(axis=0)
    least_supply = np.where(usable, data.supply.min(axis=1), 0.0)
    least_cost = (data.delivery + np.outer(data.demand, least_supply)).min(axis=1)

    def to_come(values: Floats) -> Floats:
        return np.concatenate([np.cumsum(values[order][::-1])[::-1], np.zeros(factories + 1)])

    totals = np.zeros((levels + 1, 2))
    totals[0, COST] = data.sunk_cost
    return Tree(
        order=order,
        least_supply=least_supply,
        cost_to_come=to_come(least_cost),
        demand_to_come=to_come(data.demand),
        factory_time=np.where(usable, data.factory_time, np.inf),
        supplier_time=np.where(np.isfinite(data.supply[usable]).any(axis=0), data.supplier_time, np.inf),
        depth=np.zeros(1, np.int64),
        choices=np.full(levels + 1, UNTRIED, np.int64),
        solution=np.full(levels, NONE, np.int64),
        totals=totals,
        served=np.zeros((levels + 1, factories), np.int64),
        output=np.zeros((levels + 1, factories)),
        material=np.zeros((levels + 1, suppliers)),
    )


def finished(tree: Tree) -> bool:
    return bool(tree.depth[0] < 0)


@lean_kernel
def branch(data: Data, tree: Tree, store: Store, ends_only: bool, nodes: int) -> int:
    """Go on for so many nodes, and return how many were visited. With `ends_only`, seek the least of each objective."""
    customers, factories = data.delivery.shape
    for visited in range(nodes):
        level = tree.depth[0]
        if level < 0:
            return visited
        tree.choices[level] += 1
        if tree.choices[level] >= (factories if level < customers else _supplier_choices(tree, level)):
            tree.depth[0] -= 1
            continue
        if not (_assign(data, tree, level) if level < customers else _source(data, tree, level)):
            continue
        cost, time = _lower_bounds(tree, level + 1)
        size = store.counts[SIZE]
        if ends_only and cost >= store.points[0, COST] and time >= store.points[size - 1, TIME]:
            continue
        if covered(store.points, size, cost, time):
            continue
        if level + 1 == len(tree.solution):
            keep(store, cost, time, tree.solution)
        else:
            tree.depth[0], tree.choices[level + 1] = level + 1, UNTRIED
    return nodes


@lean_kernel
def root_bounds(tree: Tree) -> tuple[float, float]:
    return _lower_bounds(tree, ZERO)


@inner_kernel
def _lower_bounds(tree: Tree, level: int) -> tuple[float, float]:
    """Lower bounds on the cost and the time of every plan below the path's node at this level."""
    customers = len(tree.order)
    cost, time = tree.totals[level, COST] + tree.cost_to_come[level], tree.totals[level, TIME]
    unsourced = tree.demand_to_come[0]
    if level < customers:
        time += _least_added_time(tree.factory_time, tree.output[level], tree.demand_to_come[level])
    else:
        unsourced = 0.0
        for factory in range(level - customers, len(tree.factory_time)):
            unsourced += tree.output[customers, factory]
    return cost, time + _least_added_time(tree.supplier_time, tree.material[level], unsourced)


@inner_kernel
def _least_added_time(unit_time: Floats, loads: Floats, extra: float) -> float:
    """A lower bound on the time that `extra` units add: split them freely, so that marginal times are equal."""
    if extra <= 0:
        return 0.0
    margin = np.inf
    for _ in range(len(loads)):
        quantity, speed = extra, 0.0
        for site in range(len(loads)):
            if unit_time[site] == 0:
                return 0.0
            if unit_time[site] * (loads[site] + 0.5) < margin:
                quantity, speed = quantity + loads[site] + 0.5, speed + 1 / unit_time[site]
        if quantity / speed >= margin:
            break
        margin = quantity / speed
    time = margin * extra  # the Lagrangian bound, which holds for any margin
    for site in range(len(loads)):
        time -= max(0.0, margin - unit_time[site] * (loads[site] + 0.5)) ** 2 / (2 * unit_time[site])
    return time


@inner_kernel
def _supplier_choices(tree: Tree, level: int) -> int:
    customers = len(tree.order)
    return len(tree.supplier_time) if tree.served[customers, level - customers] else 1


@inner_kernel
def _assign(data: Data, tree: Tree, level: int) -> bool:
    """Give the level's customer the factory of its choice, if that is allowed."""
    customer, factory = tree.order[level], tree.choices[level]
    demand, load = data.demand[customer], tree.output[level, factory]
    if data.delivery[customer, factory] == np.inf:
        return False
    cost = data.delivery[customer, factory] + tree.least_supply[factory] * demand
    cost += data.overtime_cost[factory] * added_overtime(data.capacity[factory], load, demand)
    cost += 0.0 if tree.served[level, factory] else data.fixed_cost[factory]
    for site in range(len(data.capacity)):
        tree.served[level + 1, site] = tree.served[level, site] + (site == factory)
        tree.output[level + 1, site] = tree.output[level, site] + (site == factory) * demand
    if opened(data.limits, tree.served[level + 1], ZERO) > data.limits.most:
        return False
    if level + 1 == len(tree.order):
        cost += idle_cost(data.limits, data.fixed_cost, tree.served[level + 1], ZERO)
    tree.totals[level + 1, COST] = tree.totals[level, COST] + cost
    tree.totals[level + 1, TIME] = tree.totals[level, TIME] + added_time(data.factory_time[factory], load, demand)
    tree.solution[customer] = factory
    return True


@inner_kernel
def _source(data: Data, tree: Tree, level: int) -> bool:
    """Give the level's factory the supplier of its choice, if that is allowed, or none if it is idle."""
    customers = len(tree.order)
    factory = level - customers
    supplier, output = data.ranked[factory, tree.choices[level]], tree.output[customers, factory]
    cost = time = 0.0
    if tree.served[customers, factory] == 0:
        supplier = NONE
    elif data.supply[factory, supplier] == np.inf:
        return False
    else:
        cost = (data.supply[factory, supplier] - tree.least_supply[factory]) * output
        time = added_time(data.supplier_time[supplier], tree.material[level, supplier], output)
    for site in range(len(data.supplier_time)):
        tree.material[level + 1, site] = tree.material[level, site] + (site == supplier) * output
    tree.totals[level + 1, COST] = tree.totals[level, COST] + cost
    tree.totals[level + 1, TIME] = tree.totals[level, TIME] + time
    tree.solution[level] = supplier
    return True


def enumerate_front(search: Search) -> Steps:
    """A bound that meets the objective marks the run optimal, so none is reported until the front is complete."""
    problem = search.problem
    if (size := log_assignments(problem.data)) > MOST_EXPONENT:
        raise InputError(
            f"The case is too large for exact: its customers can be assigned in about 10^{size:.0f} ways, and exact "
            f"takes on at most 10^{MOST_EXPONENT}. Use hybrid, or a case of about 8 customers and 8 factories."
        )
    search.front = archive = problem.archive(MOST_POINTS)
    tree = new_tree(problem.data)
    yield from head_start(search, HYBRID, HEAD_START)
    if (bound := problem.deviation(root_bounds(tree))) < search.score * (1 - 1e-5) - 1e-8:
        search.prove(bound)
    left_out = archive.left_out
    for _ in offering(search, _slices(search, tree)):
        if finished(tree) and archive.left_out == left_out:
            search.prove(search.score)
        yield search.progress()


def _slices(search: Search, tree: Tree) -> Iterator[None]:
    data = search.problem.data
    while not finished(tree):
        search.spend(branch(data, tree, search.front.store, False, 1 + SITES_PER_SLICE // sum(data.supply.shape)))
        yield


EXACT = exact(enumerate_front, "Enumerates the whole front of a small case, pruning by bounds on cost and time.")
