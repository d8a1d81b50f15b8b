"""Improvise the sites of one region of a layout. The rest stay, so a step costs little however large the case is."""

import math

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.models.greenfield.layout import Demand, Layout, draw_customer, reassign
from workbench.models.greenfield.space import chord_squared, shift

LARGEST_REGION = 6  # sites
MEMORY, PITCH, CHANCE = 1, 2, 4  # bits, in the order of hs.ORIGINS


@kernel
def improvise(
    demand: Demand, layout: Layout, donor: Floats, hmcr: float, par: float, reach: float, stream: Stream
) -> int:
    """Replace the sites around a random one. Return the origins that were used, as bits.

    With probability `hmcr` a site is recalled from those that `donor` has there, and then with probability `par` it
    moves by up to `reach`. Otherwise it goes to a customer anywhere, most likely one that is costly to serve.
    """
    sites = layout.sites
    centre, size = below(stream, len(sites)), 1 + below(stream, min(len(sites), LARGEST_REGION))
    region, recalled = _nearest(sites, sites, centre, size), _nearest(donor, sites, centre, size)
    moved, origins = np.zeros(len(sites), np.bool_), 0
    for position, site in enumerate(region):
        source, row, origin = donor, recalled[position], MEMORY
        if uniform(stream) >= hmcr:
            source, row, origin = demand.points, draw_customer(demand.weight, layout.square, stream), CHANCE
        elif uniform(stream) < par:
            origin = PITCH
        moved[site] = origin == PITCH or chord_squared(sites, site, source, row) > 0
        for axis in range(3):
            sites[site, axis] = source[row, axis]
        if origin == PITCH:
            _adjust(sites, site, reach * uniform(stream), demand.globe, stream)
        layout.unsettled[site] |= moved[site]
        origins |= origin
    reassign(demand, layout, moved)
    return origins


@kernel
def _nearest(among: Floats, sites: Floats, centre: int, count: int) -> Ints:
    squares, rows = np.empty(len(among)), np.empty(count, np.int64)
    for row in range(len(among)):
        squares[row] = chord_squared(among, row, sites, centre)
    for position in range(count):
        rows[position] = squares.argmin()
        squares[rows[position]] = np.inf
    return rows


@inner_kernel
def _adjust(sites: Floats, site: int, distance: float, globe: bool, stream: Stream) -> None:
    """Move a site so far in a random direction."""
    turn, up = 2 * math.pi * uniform(stream), 2 * uniform(stream) - 1 if globe else 0.0
    x, y, z = math.sqrt(1 - up * up) * math.cos(turn), math.sqrt(1 - up * up) * math.sin(turn), up
    if globe:
        along = x * sites[site, 0] + y * sites[site, 1] + z * sites[site, 2]
        x, y, z = x - along * sites[site, 0], y - along * sites[site, 1], z - along * sites[site, 2]
    scale = distance / max(1e-15, math.sqrt(x * x + y * y + z * z))
    shift(sites, site, scale * x, scale * y, scale * z, globe)
