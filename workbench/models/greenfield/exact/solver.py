"""Prove the best plan with one new site, or with few customers. Beyond those there is no bound, and a warning says so.

With few customers, one_site.py bounds the cost of serving each subset of them from one new site. Dynamic programming
then finds the cheapest split of all customers into as many subsets as there are new sites.
"""

from collections import deque

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import kernel
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.greenfield.exact.one_site import estimates
from workbench.models.greenfield.hybrid.search import HYBRID
from workbench.models.greenfield.layout import Demand, assign_all, layout_of
from workbench.models.greenfield.problem import Greenfield

MOST_CUSTOMERS = 12
GAP = 2e-7
NO_BOUND = (
    f"exact has no bound for this case: it proves one new site, or several for up to {MOST_CUSTOMERS} customers. "
    "The plan is that of a short hybrid run, and is not proved to be the best."
)


def solve_exactly(search: Search[Greenfield]) -> Steps:
    problem = search.problem
    provable = problem.count <= 1 or len(problem.demand.weight) <= MOST_CUSTOMERS
    yield from head_start(search, HYBRID, 300 if provable else 100_000, share=1 / 3 if provable else 0.9)
    if search.bound >= search.score:
        return
    if not provable:
        search.warn(NO_BOUND)
        return
    tolerance = GAP * search.score / problem.cost_per_distance / problem.count
    yield from (_one_site if problem.count == 1 else _subsets)(search, tolerance)


def _one_site(search: Search[Greenfield], tolerance: float) -> Steps:
    problem = search.problem
    for site, cost, bound in estimates(problem.demand, tolerance):
        search.offer(cost * problem.cost_per_distance, site[None], problem.sites_at)
        search.prove(bound * problem.cost_per_distance)
        yield search.progress()


def _subsets(search: Search[Greenfield], tolerance: float) -> Steps:
    """A subset is a number whose bits are its customers."""
    problem, demand = search.problem, search.problem.demand
    customers = np.arange(len(demand.weight))
    bounds, sites = np.zeros(1 << len(customers)), np.tile(demand.points[0], (1 << len(customers), 1))
    for subset in range(1, len(bounds)):
        own = np.flatnonzero(subset >> customers & 1)
        part = Demand(demand.points[own], demand.weight[own], demand.standing[own], demand.globe)
        sites[subset], _, bounds[subset] = deque(estimates(part, tolerance), maxlen=1)[0]
        yield search.progress()
    split = _cheapest_split(bounds, problem.count)
    layout = layout_of(demand, sites[split])
    search.offer(assign_all(demand, layout) * problem.cost_per_distance, layout.sites, problem.sites_at)
    search.prove(bounds[split].sum() * problem.cost_per_distance)


@kernel
def _cheapest_split(costs: Floats, parts: int) -> Ints:
    """The subsets, some perhaps empty, that hold every customer once at the least cost."""
    least, last = costs.copy(), np.zeros((parts, len(costs)), np.int64)
    for part in range(1, min(parts, MOST_CUSTOMERS)):
        for whole in range(len(costs) - 1, 0, -1):  # downwards, so that smaller sets still have one part fewer
            subset = whole
            while subset:
                if costs[subset] + least[whole ^ subset] < least[whole]:
                    least[whole], last[part, whole] = costs[subset] + least[whole ^ subset], subset
                subset = (subset - 1) & whole
    split, rest = np.empty(parts, np.int64), len(costs) - 1
    for part in range(parts - 1, -1, -1):
        split[part] = last[part, rest] if part else rest
        rest ^= split[part]
    return split


EXACT = exact(
    solve_exactly, f"Branch and bound. It proves one new site, or several for up to {MOST_CUSTOMERS} customers."
)
