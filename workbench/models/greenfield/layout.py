"""The customers as kernels see them, and a layout: the new sites, with each customer's nearest."""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.models.greenfield.space import chord_squared, length

STANDING = -1  # in place of a new site's row


class Demand(NamedTuple):
    """Customers at one place are merged, and those without demand are left out."""

    points: Floats
    weight: Floats  # they add up to 1
    standing: Floats  # the squared chord to the nearest standing site; infinite if none stands
    globe: bool


class Layout(NamedTuple):
    sites: Floats
    unsettled: Flags  # by site: it may not be at the best place for its customers
    nearest: Ints  # the rest is by customer
    square: Floats
    distance: Floats

    def copy(self) -> "Layout":
        return Layout._make(array.copy() for array in self)


def layout_of(demand: Demand, sites: Floats) -> Layout:
    count = len(demand.weight)
    layout = Layout(sites.copy(), np.ones(len(sites), bool), np.zeros(count, np.int64), *np.zeros((2, count)))
    assign_all(demand, layout)
    return layout


@inner_kernel
def _serve(demand: Demand, layout: Layout, customer: int, site: int, square: float) -> None:
    before = layout.nearest[customer]
    if site != before and site != STANDING:
        layout.unsettled[site] = True
    if site != before and before != STANDING:
        layout.unsettled[before] = True
    if square != layout.square[customer]:
        layout.square[customer], layout.distance[customer] = square, length(square, demand.globe)
    layout.nearest[customer] = site


@inner_kernel
def _assign(demand: Demand, layout: Layout, customer: int) -> None:
    best, least = STANDING, demand.standing[customer]
    for site in range(len(layout.sites)):
        square = chord_squared(layout.sites, site, demand.points, customer)
        if square < least:
            best, least = site, square
    _serve(demand, layout, customer, best, least)


@kernel
def assign_all(demand: Demand, layout: Layout) -> float:
    """Give each customer its nearest site. Return the mean distance."""
    total = 0.0
    for customer in range(len(demand.weight)):
        _assign(demand, layout, customer)
        total += demand.weight[customer] * layout.distance[customer]
    return total


@kernel
def reassign(demand: Demand, layout: Layout, moved: Flags) -> float:
    """As `assign_all`, after only these sites have moved.

    A customer stays with its site if no rival is within twice its distance of that site (Hamerly 2010).
    """
    sites = layout.sites
    movers: Any = np.flatnonzero(moved)
    safe = np.full(len(sites), np.inf)
    for mover in movers:
        for site in range(len(sites)):
            if site != mover:
                square = chord_squared(sites, site, sites, mover) / 4
                safe[site], safe[mover] = min(safe[site], square), min(safe[mover], square)
    total = 0.0
    for customer in range(len(demand.weight)):
        own, square = layout.nearest[customer], layout.square[customer]
        if own != STANDING and moved[own]:
            square = chord_squared(sites, own, demand.points, customer)
            if square < min(safe[own], demand.standing[customer]):
                _serve(demand, layout, customer, own, square)
            else:
                _assign(demand, layout, customer)
        elif own == STANDING or square > safe[own]:
            for mover in movers:
                square = chord_squared(sites, mover, demand.points, customer)
                if square < layout.square[customer]:
                    _serve(demand, layout, customer, mover, square)
        total += demand.weight[customer] * layout.distance[customer]
    return total


@kernel
def draw_customer(weight: Floats, squares: Floats, stream: Stream) -> int:
    """A customer, drawn in proportion to its demand times its distance from a site."""
    costs = np.cumsum(weight * np.sqrt(np.minimum(squares, 16.0)))
    if costs[-1] == 0:
        return below(stream, len(costs))
    return min(len(costs) - 1, np.searchsorted(costs, uniform(stream) * costs[-1], side="right"))


@kernel
def completed(demand: Demand, given: Floats, count: int, stream: Stream) -> Floats:
    """The given sites and more, up to `count`, each on a drawn customer, as in k-means++ (Arthur and Vassilvitskii)."""
    sites, squares = np.empty((count, 3)), demand.standing.copy()
    for site in range(count):
        source, row = (
            (given, site) if site < len(given) else (demand.points, draw_customer(demand.weight, squares, stream))
        )
        for axis in range(3):
            sites[site, axis] = source[row, axis]
        for customer in range(len(squares)):
            squares[customer] = min(squares[customer], chord_squared(sites, site, demand.points, customer))
    return sites
