"""Remove strings of nearby customers (Christiaens and Vanden Berghe 2020), and move routes between depots."""

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.chance import below, uniform
from workbench.core.kernels import inner_kernel
from workbench.models.location_routing.data import Data
from workbench.models.location_routing.routes import Routes, insert, new_route, remove
from workbench.models.location_routing.surroundings import LISTED, MARK, REMOVED, Work

LONGEST_STRING = 10.0


@inner_kernel
def remove_strings(data: Data, routes: Routes, work: Work, seed: int, mean_removed: float) -> None:
    """Take one string from each of a few routes that pass near the seed."""
    longest = min(LONGEST_STRING, len(data.demand) / max(1, routes.count[0]))
    strings = int(1 + uniform(work.stream) * (4 * mean_removed / (1 + longest) - 1))
    for customer in work.near[seed]:
        head = routes.head[customer]
        if head >= 0 and work.mark[head] != work.tally[MARK]:
            enlist(work, head)
            length = 1 + int(uniform(work.stream) * min(routes.size[head], longest))
            _remove_string(data, routes, work, customer, length)
            strings -= 1
            if strings <= 0:
                break


@inner_kernel
def _remove_string(data: Data, routes: Routes, work: Work, node: int, length: int) -> None:
    """Half the time a run of stops in the string's middle is spared."""
    head, spared, gap = routes.head[node], 0, length
    if 1 < length < routes.size[head] and uniform(work.stream) < 0.5:
        spared, gap = 1 + below(work.stream, routes.size[head] - length), 1 + below(work.stream, length - 1)
    for _ in range(below(work.stream, length + spared)):
        node = routes.before[node] if routes.before[node] != head else routes.before[head]
    for position in range(length + spared):
        following = routes.after[node] if routes.after[node] != head else routes.after[head]
        if not gap <= position < gap + spared:
            remove(data, routes, node)
            work.removed[work.tally[REMOVED]] = node
            work.tally[REMOVED] += 1
        node = following


@inner_kernel
def enlist(work: Work, head: int) -> None:
    if work.mark[head] != work.tally[MARK]:
        work.mark[head] = work.tally[MARK]
        work.listed[work.tally[LISTED]] = head
        work.tally[LISTED] += 1


@inner_kernel
def best_root(data: Data, routes: Routes, head: int, tolls: Floats) -> tuple[int, int]:
    """The allowed depot that serves a route most cheaply, given tolls per unit, and the stop to begin with."""
    n, least, choice = len(data.demand), np.inf, (-1, -1)
    for depot in range(len(data.fixed)):
        if routes.price[depot] < np.inf and tolls[depot] < np.inf:
            toll = (tolls[depot] + data.handling[depot]) * routes.load[head]
            last, first = routes.before[head], routes.after[head]
            while first != head:
                cost = toll + data.travel[last, n + depot] + data.travel[n + depot, first] - data.travel[last, first]
                if cost < least:
                    least, choice = cost, (depot, first)
                last, first = first, routes.after[first]
    return choice


@inner_kernel
def reroot(data: Data, routes: Routes, head: int, depot: int, node: int) -> None:
    """Drive the same ring of stops from another depot, beginning at `node`."""
    behind = new_route(routes, len(data.demand) + depot)
    for _ in range(routes.size[head]):
        following = routes.after[node] if routes.after[node] != head else routes.after[head]
        remove(data, routes, node)
        insert(data, routes, node, behind)
        behind, node = node, following
