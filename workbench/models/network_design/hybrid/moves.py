"""Draw moves of one to six sites, favouring the changes that the prices favour."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import inline_kernel, inner_kernel
from workbench.core.kernels.random import Stream, uniform
from workbench.models.network_design.data.sites import Sites
from workbench.models.network_design.scaling import Net

LESS, MORE = range(2)
LONGEST = 6
TOURNAMENT = 4
MOST_COMPARED = 1000  # customers by whose lanes two warehouses are compared
KEEP_SERVING = 0.6  # the share of moves that replace the capacity they remove, though demand could go unmet


class Options(NamedTuple):
    """Every allowed pair of site and level is an option. Those of plants come first."""

    sites: Ints  # by option
    levels: Ints  # by option
    starts: Ints  # where the options of each tier begin, and where the last ends
    bounds: Floats  # by site and level, from `bound_changes`
    merit: Floats  # by option: its bound, less the value of the capacity that it adds
    order: Ints  # the options of each tier by merit
    ranked: Ints  # by tier and by LESS or MORE capacity: the options that change something, best first
    counts: Ints  # how many those are
    slack: Ints  # by tier: capacity beyond the total demand
    unmet: bool  # whether the last site stands for unmet demand
    reserve: Ints  # one number: the part of the slack that is there only if more demand goes unmet
    apart: Floats  # by pair of sites; comparable only within one row and one tier


def new_options(net: Net, places: Sites) -> Options:
    allowed = places.allowed
    sites, levels = (np.ascontiguousarray(index) for index in np.nonzero(allowed))
    inbound = _finite(net.inbound)
    sample = net.delivery[:, :: 1 + len(net.demand) // MOST_COMPARED]
    apart = np.block([[_dissimilarity(inbound.T), inbound.T], [inbound, _dissimilarity(_finite(sample))]])
    return Options(
        sites,
        levels,
        starts=np.searchsorted(sites, [0, net.plants, len(allowed)]),
        bounds=np.zeros(allowed.shape),
        merit=np.zeros(len(sites)),
        order=np.arange(len(sites)),
        ranked=np.zeros((2, 2, len(sites)), np.int64),
        counts=np.zeros((2, 2), np.int64),
        slack=np.zeros(2, np.int64),
        unmet=places.real.stop < len(allowed),
        reserve=np.zeros(1, np.int64),
        apart=np.ascontiguousarray(apart),
    )


def _finite(costs: Floats) -> Floats:
    return np.minimum(costs, 2 * costs.max(initial=0, where=np.isfinite(costs)))


def _dissimilarity(costs: Floats) -> Floats:
    """How much each pair of senders differs in lane costs; infinite for a sender and itself."""
    products = (centred := costs - costs.mean(axis=1, keepdims=True)) @ centred.T
    result = np.add.outer(products.diagonal(), products.diagonal()) - 2 * products
    np.fill_diagonal(result, np.inf)
    return result


@inline_kernel
def added_capacity(net: Net, options: Options, levels: Ints, option: int) -> int:
    site = options.sites[option]
    return net.capacity[site, options.levels[option]] - net.capacity[site, levels[site]]


@inner_kernel
def rank_options(net: Net, options: Options, levels: Ints, last_load: int) -> None:
    options.reserve[0] = net.capacity[-1, 1] - last_load if options.unmet else 0
    for tier in range(2):
        start, end = options.starts[tier], options.starts[tier + 1]
        multiplier = _capacity_multiplier(net, options, start, end)
        options.slack[tier], options.counts[tier, LESS], options.counts[tier, MORE] = -net.total, 0, 0
        for option in range(start, end):
            bound = options.bounds[options.sites[option], options.levels[option]]
            options.merit[option] = bound - multiplier * added_capacity(net, options, levels, option)
        _sort_by_merit(options, start, end)
        for position in range(start, end):
            option = options.order[position]
            site = options.sites[option]
            if options.levels[option] == levels[site]:
                options.slack[tier] += net.capacity[site, levels[site]]
            else:
                way = MORE if added_capacity(net, options, levels, option) > 0 else LESS
                options.ranked[tier, way, options.counts[tier, way]] = option
                options.counts[tier, way] += 1


@inner_kernel
def _capacity_multiplier(net: Net, options: Options, start: int, end: int) -> float:
    """The price per unit at which a tier's sites, each choosing its level alone, would just cover the demand."""
    high = 0.0
    for option in range(start, end):
        high += abs(options.bounds[options.sites[option], options.levels[option]]) / max(1, net.total)
    low, needed = -high, net.total + options.reserve[0]
    for _ in range(14):
        multiplier, offered = (low + high) / 2, 0
        for site in range(options.sites[start], options.sites[end - 1] + 1):
            least, chosen = np.inf, 0
            for level in range(net.lowest[site], net.highest[site] + 1):
                loss = options.bounds[site, level] - multiplier * net.capacity[site, level]
                if loss < least:
                    least, chosen = loss, net.capacity[site, level]
            offered += chosen
        low, high = (multiplier, high) if offered < needed else (low, multiplier)
    return high


@inner_kernel
def _sort_by_merit(options: Options, start: int, end: int) -> None:
    """By insertion, since the order changes little from one plan to the next."""
    for position in range(start + 1, end):
        option, place = options.order[position], position
        while place > start and options.merit[options.order[place - 1]] > options.merit[option]:
            options.order[place] = options.order[place - 1]
            place -= 1
        options.order[place] = option


@inline_kernel
def draw_changes(
    net: Net, options: Options, levels: Ints, stream: Stream, tier: int, move: Ints, start: int, local: bool
) -> bool:
    """Fill `move` from `start` on with options of one tier that first remove capacity and then replace it.

    A `local` move prefers sites near its first. Return whether the sites all differ and the tier keeps enough.
    """
    added, size = 0, len(move) - start
    focus, slack = int(uniform(stream) * (size + 1)), options.slack[tier]
    if options.reserve[0] > 0 and uniform(stream) < KEEP_SERVING:
        slack -= options.reserve[0]
    for position in range(start, len(move)):
        if position == start:
            way = MORE if size == 1 and uniform(stream) < 0.5 else LESS
        else:
            way = MORE if added < -slack or (added < 0 and uniform(stream) < 0.75) else LESS
        ranked = options.ranked[tier, way, : options.counts[tier, way]]
        if len(ranked) == 0:
            return False
        option = ranked[_early_rank(stream, len(ranked), focus)]
        for _ in range(TOURNAMENT if local and position > 0 else 0):
            rival, apart = ranked[_early_rank(stream, len(ranked), focus)], options.apart[options.sites[move[0]]]
            option = rival if apart[options.sites[rival]] < apart[options.sites[option]] else option
        for earlier in move[start:position]:
            if options.sites[earlier] == options.sites[option]:
                return False
        move[position] = option
        added += added_capacity(net, options, levels, option)
    return added >= -slack


@inline_kernel
def _early_rank(stream: Stream, count: int, focus: int) -> int:
    """A number below `count`; the higher the focus, the lower it tends to be."""
    share = uniform(stream)
    for _ in range(focus):
        share *= min(1.0, uniform(stream) / 0.6)
    return int(share * count)
