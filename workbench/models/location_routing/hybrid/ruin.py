"""Remove strings of nearby customers (Christiaens and Vanden Berghe 2020), and move routes between depots."""

from typing import Any

import numpy as np

from workbench.core.kernels.compiling import inline_kernel, inner_kernel, unsigned
from workbench.core.kernels.random import below, uniform
from workbench.models.location_routing.hybrid.routes import Routes, insert, new_route, next_stop, remove
from workbench.models.location_routing.hybrid.workspace import Work, list_customer, list_route

LONGEST_STRING = 10.0


@inline_kernel
def choose_strings(routes: Routes, work: Work, seed: int, mean_removed: float) -> None:
    """List a few routes that pass near the seed, each with a string. Half the time a run in its middle is spared."""
    longest = min(LONGEST_STRING, work.tally[0].members / max(1, routes.totals[0].count))
    strings = int(1 + uniform(work.stream) * (4 * mean_removed / (1 + longest) - 1))
    for rank in range(work.near.shape[1]):
        customer = work.near[unsigned(seed), rank]
        head = routes.node[unsigned(customer)].head
        if head >= 0 and list_route(work, head):
            size, string = routes.node[unsigned(head)].size, work.entry[unsigned(work.tally[0].listed - 1)]
            length = 1 + int(uniform(work.stream) * min(size, longest))
            splits = (length > 1) & (length < size) & (uniform(work.stream) < 0.5)
            string.spared, string.gap = (
                (1 + below(work.stream, size - length)) * splits,
                1 + below(work.stream, length - 1),
            )
            string.customer, string.span = customer, length + string.spared
            string.offset = below(work.stream, string.span)
            strings -= 1
            if strings <= 0:
                break


@inline_kernel
def remove_string(routes: Routes, work: Work, string: Any) -> None:
    head, customer = routes.node[string.listed], string.customer
    for _ in range(string.offset):
        behind = routes.node[customer].before
        customer = behind if behind != head.head else head.before
    for position in range(string.span):
        following = next_stop(routes, customer)
        if not string.gap <= position < string.gap + string.spared:
            remove(routes, customer)
            list_customer(work, customer)
        customer = following


@inner_kernel
def move_to_best_depot(routes: Routes, head: int, turn: bool) -> None:
    """Drive a route's ring of stops from the depot that is cheapest at the present multipliers, if any is allowed.

    With `turn`, the ring may begin with any of its stops.
    """
    place, customer = _cheapest_depot(routes, head, turn)
    if place >= 0:
        behind = new_route(routes, place)
        for _ in range(routes.node[head].size):
            following = next_stop(routes, customer)
            _move(routes, customer, behind)
            behind, customer = customer, following


@inline_kernel
def _cheapest_depot(routes: Routes, head: int, turn: bool) -> tuple[int, int]:
    """The depot's place, and the stop to begin with."""
    route, travel, least, choice = routes.node[head], routes.travel, np.inf, (-1, -1)
    for index, depot in enumerate(routes.depot):
        if depot.price < np.inf and depot.multiplier < np.inf:
            place, charge = routes.totals[0].customers + index, (depot.multiplier + depot.handling) * route.load
            last, first = route.before, route.after
            while first != head:
                cost = charge + travel[last, place] + travel[place, first] - travel[last, first]
                if cost < least:
                    least, choice = cost, (place, first)
                last, first = first, routes.node[first].after if turn else head
    return choice


@inner_kernel
def exchange_tails(routes: Routes, customer: int, other: int, backwards: bool) -> None:
    """2-opt*: link `customer` to `other` and follow its route either way. The two remaining parts form a route."""
    head, other_head = routes.node[customer].head, routes.node[other].head
    behind = other_head if backwards else routes.node[other].before
    while other != other_head:
        following = routes.node[other].before if backwards else routes.node[other].after
        _move(routes, other, customer)
        customer, other = other, following
    while routes.node[customer].after != head:
        stop = routes.node[customer].after
        _move(routes, stop, behind)
        behind = behind if backwards else stop


@inner_kernel
def cut_route(routes: Routes, customer: int) -> int:
    """Make a route of its own from a customer and the stops after it, and return its head."""
    head = routes.node[customer].head
    new = new_route(routes, routes.node[head].place)
    while customer != head:
        following = routes.node[customer].after
        _move(routes, customer, routes.node[new].before)
        customer = following
    return new


@inner_kernel
def _move(routes: Routes, customer: int, behind: int) -> None:
    remove(routes, customer)
    insert(routes, customer, behind)
