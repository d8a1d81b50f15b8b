"""Prove the best plan with one new site, or with few customers. Beyond those there is no bound, and a warning says so.

One site is placed by branch and bound on triangles (Drezner and Suzuki 2004). That needs no convexity, so it holds on
the globe and beside standing sites.

1. Cover the customers' square, or the whole globe, with triangles.
2. Cost each triangle's centre, and bound the cost anywhere in the triangle from below.
3. Drop the triangles that cannot beat the best centre, cut the others in four, and repeat from step 2.

With few customers, that bounds the cost of serving each subset of them from one new site. Dynamic programming then
finds the cheapest split of all customers into as many subsets as there are new sites.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.greenfield.hybrid import HYBRID
from workbench.models.greenfield.layout import Demand, assign_all, bearing, chord_squared, layout_of, length
from workbench.models.greenfield.problem import Greenfield

MOST_CUSTOMERS = 12
GAP = 2e-7
NO_BOUND = (
    f"exact has no bound for this case: it proves one new site, or several for up to {MOST_CUSTOMERS} customers. "
    "The plan is that of a short hybrid run, and is not proved to be the best."
)
DISTANCES_PER_SLICE = 1_000_000  # between two chances to stop
MOST_TRIANGLES = 200_000
SMALLEST = 45  # times that a triangle is cut
_SQUARE = np.array([[(-1, -1, 0), (1, 1, 0), corner] for corner in ((1, -1, 0), (-1, 1, 0))], float)
_OCTANTS = np.array([np.diag(signs) for signs in product((-1.0, 1.0), repeat=3)])


def is_provable(problem: Greenfield) -> bool:
    return problem.count <= 1 or len(problem.demand.weight) <= MOST_CUSTOMERS


def solve_exactly(search: Search[Greenfield]) -> Steps:
    problem, provable = search.problem, is_provable(search.problem)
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
    solve_exactly,
    f"Branch and bound. It proves one new site, or several for up to {MOST_CUSTOMERS} customers.",
    is_provable,
)


class Estimate(NamedTuple):
    """The best place so far, its mean distance, and a mean distance that no place beats."""

    site: Floats
    cost: float
    bound: float


def estimates(demand: Demand, tolerance: float) -> Iterator[Estimate]:
    """Ever closer estimates, until cost and bound are within `tolerance`."""
    triangles, best = _OCTANTS if demand.globe else _SQUARE, Estimate(demand.points[0], math.inf, 0.0)
    dropped, batch = math.inf, max(1, DISTANCES_PER_SLICE // len(demand.weight))
    for _ in range(SMALLEST):
        bounds = np.empty(len(triangles))
        for start in range(0, len(triangles), batch):
            site, cost = _assess(demand, triangles[start : start + batch], bounds[start : start + batch])
            if cost < best.cost:
                best = Estimate(site, cost, best.bound)
            if start:
                yield best
        best = best._replace(bound=max(best.bound, min(dropped, bounds.min())))
        yield best
        kept = bounds < best.cost - tolerance
        if not 0 < np.count_nonzero(kept) <= MOST_TRIANGLES:
            return
        dropped = bounds.min(initial=dropped, where=~kept)
        triangles = _quartered(triangles[kept], demand.globe)


@kernel
def _assess(demand: Demand, triangles: Floats, bounds: Floats) -> tuple[Floats, float]:
    """Fill in each triangle's bound. Return the best centre and its cost."""
    centre, best, least = np.empty((1, 3)), np.empty(3), np.inf
    for row in range(len(triangles)):
        corners = triangles[row]
        for axis in range(3):
            centre[0, axis] = (corners[0, axis] + corners[1, axis] + corners[2, axis]) / 3
        _project(centre, 0, demand.globe)
        radius = 0.0
        for corner in range(3):
            radius = max(radius, length(chord_squared(centre, 0, corners, corner), demand.globe))
        cost, bounds[row] = _cost_and_bound(demand, centre, radius)
        if cost < least:
            best, least = centre[0].copy(), cost
    return best, least


@inner_kernel
def _cost_and_bound(demand: Demand, centre: Floats, radius: float) -> tuple[float, float]:
    """The cost at the centre, and the better of two bounds on the cost within `radius` of it.

    In the crude bound each customer comes `radius` nearer. The other puts a tangent under each customer's distance, so
    that opposite pulls cancel. Past a quarter of the globe a distance curves down, by at most its cotangent.
    """
    cost = crude = level = x = y = z = 0.0
    for customer in range(len(demand.weight)):
        weight, standing = demand.weight[customer], demand.standing[customer]
        limit = length(standing, demand.globe) if standing < math.inf else math.inf
        distance, east, north, up = bearing(centre, 0, demand.points, customer, demand.globe)
        nearest, farthest = min(limit, max(0.0, distance - radius)), distance + radius
        cost, crude = cost + weight * min(limit, distance), crude + weight * nearest
        if distance < radius or farthest > limit or (demand.globe and farthest + radius > math.pi):
            level += weight * nearest
        else:
            curve = radius * radius / (2 * math.tan(farthest)) if demand.globe and farthest > math.pi / 2 else 0.0
            level += weight * (distance + curve)
            x, y, z = x + weight * east, y + weight * north, z + weight * up
    return cost, max(crude, level - radius * math.sqrt(x * x + y * y + z * z))


@inner_kernel
def _project(points: Floats, row: int, globe: bool) -> None:
    size = math.sqrt(points[row, 0] ** 2 + points[row, 1] ** 2 + points[row, 2] ** 2) if globe else 1.0
    for axis in range(3):
        points[row, axis] /= size


@kernel
def _quartered(triangles: Floats, globe: bool) -> Floats:
    """The three corner triangles and the middle one of each."""
    parts = np.empty((4 * len(triangles), 3, 3))
    for row in range(len(triangles)):
        for part in range(4):
            for corner in range(3):
                other = part if part < 3 else (corner + 1) % 3
                for axis in range(3):
                    parts[4 * row + part, corner, axis] = (
                        triangles[row, corner, axis] + triangles[row, other, axis]
                    ) / 2
                _project(parts[4 * row + part], corner, globe)
    return parts
