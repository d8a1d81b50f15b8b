"""Alternate location and allocation (Cooper 1964) until no site wants to move.

1. Move each unsettled site towards the best place for its customers, by steps of Weiszfeld's (1937) method.
2. Give each customer its nearest site. A site that gains or loses a customer is unsettled again.
"""

import math

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.models.greenfield.layout import STANDING, Demand, Layout, reassign
from workbench.models.greenfield.space import bearing, chord_squared, shift

STEPS = 4  # of a site in one round
STRIDE = 1.8  # a step of up to twice Weiszfeld's still descends (Ostresh 1978)


@kernel
def alternate(demand: Demand, layout: Layout, most_rounds: int, tolerance: float) -> tuple[int, float]:
    """Return the rounds made and the mean distance. A site settles when a step gains under `tolerance` of its cost."""
    rounds, cost = 0, 0.0
    while rounds == 0 or (rounds < most_rounds and layout.unsettled.any()):
        moved = layout.unsettled.copy()
        starts, members = _members(layout)
        vacancy = True
        for site in range(len(moved)):
            own = members[starts[site] : starts[site + 1]]
            if len(own):
                layout.unsettled[site] = not _locate(demand, layout.sites, site, own, tolerance)
            elif moved[site] and vacancy:  # one in a round, or all idle sites would go to the same customer
                vacancy = layout.unsettled[site] = False
                _employ(demand, layout, site)
        rounds, cost = rounds + 1, reassign(demand, layout, moved)
    return rounds, cost


@kernel
def _members(layout: Layout) -> tuple[Ints, Ints]:
    """The customers of the unsettled sites, site by site, and where each site's begin."""
    starts = np.zeros(len(layout.sites) + 2, np.int64)
    for site in layout.nearest:
        if site != STANDING and layout.unsettled[site]:
            starts[site + 2] += 1
    for site in range(2, len(starts)):
        starts[site] += starts[site - 1]
    members = np.empty(starts[-1], np.int64)
    for customer, site in enumerate(layout.nearest):
        if site != STANDING and layout.unsettled[site]:
            members[starts[site + 1]] = customer
            starts[site + 1] += 1
    return starts, members


@inner_kernel
def _employ(demand: Demand, layout: Layout, site: int) -> None:
    """Put a site without customers on the customer that costs most."""
    most = 0.0
    for customer in range(len(demand.weight)):
        if demand.weight[customer] * layout.distance[customer] > most:
            most = demand.weight[customer] * layout.distance[customer]
            _put(layout.sites, site, demand.points, customer)


@inner_kernel
def _put(sites: Floats, site: int, points: Floats, customer: int) -> None:
    for axis in range(3):
        sites[site, axis] = points[customer, axis]


@inner_kernel
def _locate(demand: Demand, sites: Floats, site: int, own: Ints, tolerance: float) -> bool:
    """Take a few steps. Return whether the site has settled."""
    for _ in range(STEPS):  # noqa: SIM110 (numba compiles no generator expression)
        if _step(demand, sites, site, own) <= tolerance:
            return True
    return False


@inner_kernel
def _step(demand: Demand, sites: Floats, site: int, own: Ints) -> float:
    """Move the site, and return the share of its cost that the step is sure to gain, roughly.

    Weiszfeld's step puts a parabola over each customer's cost, which fails where the site is on a customer. So the
    nearest customer keeps its true cost: the site goes towards the others' target, but stops short by that customer's
    pull. If that pull is the stronger, the site lands on the customer exactly.
    """
    anchor, least = own[0], math.inf
    for customer in own:
        square = chord_squared(sites, site, demand.points, customer)
        if square < least:
            anchor, least = customer, square
    x = y = z = stiffness = cost = 0.0
    for customer in own:
        if customer != anchor:
            distance, east, north, up = bearing(sites, site, demand.points, customer, demand.globe)
            weight = demand.weight[customer]
            x, y, z = x + weight * east, y + weight * north, z + weight * up
            stiffness, cost = stiffness + weight / max(distance, 1e-15), cost + weight * distance
    if cost == 0:
        _put(sites, site, demand.points, anchor)
        return 0.0
    stiffness /= STRIDE
    distance, east, north, up = bearing(sites, site, demand.points, anchor, demand.globe)
    east, north, up = distance * east, distance * north, distance * up
    x, y, z = x / stiffness - east, y / stiffness - north, z / stiffness - up
    share = 1 - demand.weight[anchor] / (stiffness * math.sqrt(x * x + y * y + z * z))
    if share <= 0:
        _put(sites, site, demand.points, anchor)
        return stiffness * distance * distance / cost
    x, y, z = east + share * x, north + share * y, up + share * z
    shift(sites, site, x, y, z, demand.globe)
    return stiffness * (x * x + y * y + z * z) / cost
