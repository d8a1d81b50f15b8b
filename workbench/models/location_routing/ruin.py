"""Remove strings of nearby customers (Christiaens and Vanden Berghe 2020), and move routes between depots."""

import numpy as np

from workbench.core.chance import below, uniform
from workbench.core.kernels import inline_kernel, inner_kernel
from workbench.models.location_routing.routes import Routes, insert, new_route, next_stop, remove
from workbench.models.location_routing.surroundings import Work, list_customer, list_route

LONGEST_STRING = 10.0


@inner_kernel
def remove_strings(routes: Routes, work: Work, seed: int, mean_removed: float) -> None:
    """Take one string from each of a few routes that pass near the seed."""
    longest = min(LONGEST_STRING, routes.whole[0].customers / max(1, routes.whole[0].count))
    strings = int(1 + uniform(work.stream) * (4 * mean_removed / (1 + longest) - 1))
    for rank in range(work.near.shape[1]):
        customer = work.near[seed, rank]
        head = routes.node[customer].head
        if head >= 0 and list_route(work, head):
            length = 1 + int(uniform(work.stream) * min(routes.node[head].size, longest))
            _remove_string(routes, work, customer, length)
            strings -= 1
            if strings <= 0:
                break


@inline_kernel
def _remove_string(routes: Routes, work: Work, customer: int, length: int) -> None:
    """Half the time a run of stops in the string's middle is spared."""
    head, spared, gap = routes.node[routes.node[customer].head], 0, length
    if 1 < length < head.size and uniform(work.stream) < 0.5:
        spared, gap = 1 + below(work.stream, head.size - length), 1 + below(work.stream, length - 1)
    for _ in range(below(work.stream, length + spared)):
        behind = routes.node[customer].before
        customer = behind if behind != head.head else head.before
    for position in range(length + spared):
        following = next_stop(routes, customer)
        if not gap <= position < gap + spared:
            remove(routes, customer)
            list_customer(work, customer)
        customer = following


@inner_kernel
def reroot(routes: Routes, head: int) -> None:
    """Drive a route's ring of stops from the depot that is cheapest at the present tolls, if any is allowed."""
    place, customer = _best_root(routes, head)
    if place >= 0:
        behind = new_route(routes, place)
        for _ in range(routes.node[head].size):
            following = next_stop(routes, customer)
            remove(routes, customer)
            insert(routes, customer, behind)
            behind, customer = customer, following


@inline_kernel
def _best_root(routes: Routes, head: int) -> tuple[int, int]:
    """The depot's place, and the stop to begin with."""
    route, travel, least, choice = routes.node[head], routes.travel, np.inf, (-1, -1)
    for index, depot in enumerate(routes.depot):
        if depot.price < np.inf and depot.toll < np.inf:
            place, toll = routes.whole[0].customers + index, (depot.toll + depot.handling) * route.load
            last, first = route.before, route.after
            while first != head:
                cost = toll + travel[last, place] + travel[place, first] - travel[last, first]
                if cost < least:
                    least, choice = cost, (place, first)
                last, first = first, routes.node[first].after
    return choice
