"""What ruin and recreate (Christiaens and Vanden Berghe 2020) shares between its two engines.

That is the lists that a step works with, the choice of strings of nearby customers to remove, the order in which
they go back, and the changes to whole routes that some steps begin with.
"""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, unsigned
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.core.run.work import finished
from workbench.models.location_routing.arrays import Data, Fleet, nearest
from workbench.models.location_routing.hybrid.routes import Routes, insert, new_route, next_stop, remove

NEIGHBOURS = 64

# Several lists share one array of records: `routes` says why.
ENTRY = np.dtype(
    [
        ("removed", np.int64),  # the customers to put back, in order
        ("key", np.float64),
        ("listed", np.int64),  # the heads of the routes in which insertions are tried
        ("customer", np.int64),  # a stop in the string that is to leave that route
        ("offset", np.int64),  # its position in the string
        ("span", np.int64),  # the string's length
        ("gap", np.int64),  # the position of a run in the string that stays
        ("spared", np.int64),  # that run's length
        ("mark", np.int64),  # by head: equal to the tally's if it is listed
        ("reach", np.float64),  # by customer: the least cost of a route to it alone
        ("heat", np.float64),  # by customer: the factor on the temperature of a fleet's step that begins there
        ("member", np.int64),  # the customers of the routes being annealed
    ]
)
TALLY = np.dtype([(name, np.int64) for name in ("members", "rivals", "removed", "listed", "mark")])

OPERATORS = (
    "string removal",
    "removal in two places",
    "new route",
    "route to another depot",
    "tail exchange",
    "route cut in two",
    "route given up",  # this and the next need a fleet
    "other vehicle",
)
STRINGS, TWO_PLACES, NEW_ROUTE, OTHER_DEPOT, TAILS, CUT, GIVE_UP, OTHER_VEHICLE = range(8)
LONGEST_STRING = 10.0
TAIL_NEIGHBOURS = 12
BLINK = 0.01  # the chance to overlook the best position
FEW_ROUTES = 160  # up to so many, a customer may be tried in all of them


@bundle
class Work(NamedTuple):
    near: Ints  # by customer: itself, and then the nearest others
    inward: Floats  # the travel matrix transposed, so that costs into a customer lie in one row
    entry: Any
    tally: Any  # one record
    stream: Stream


def new_work(data: Data, rng: np.random.Generator) -> Work:
    n, travel = len(data.demand), data.travel
    inward = travel if np.array_equal(travel[:n], travel[:, :n].T) else np.ascontiguousarray(travel.T)
    trips = (travel[:n, n:] + inward[:n, n:] + np.outer(data.demand, data.handling))[:, data.may_open]
    entry = np.zeros(2 * n + 1, ENTRY)
    entry["reach"][:n] = trips.min(axis=1) + data.vehicle_cost
    return Work(finished(nearest(travel, n, slice(NEIGHBOURS))), inward, entry, np.zeros(1, TALLY), new_stream(rng))


@inline_kernel
def clear_lists(work: Work) -> None:
    tally = work.tally[0]
    tally.removed, tally.listed, tally.mark = 0, 0, tally.mark + 1


@inline_kernel
def list_route(work: Work, head: int) -> bool:
    """Return whether the route is new to the list."""
    tally = work.tally[0]
    if work.entry[head].mark == tally.mark:
        return False
    work.entry[head].mark, work.entry[tally.listed].listed = tally.mark, head
    tally.listed += 1
    return True


@inline_kernel
def list_customer(work: Work, customer: int) -> None:
    work.entry[work.tally[0].removed].removed = customer
    work.tally[0].removed += 1


def prefer_same_hours(work: Work, fleet: Fleet, hour: float) -> None:
    """Rank each customer's neighbours again. One is farther by this distance for each hour between their windows."""
    own, place = np.arange(len(work.near))[:, None], fleet.place
    opens, closes = place["earliest"], np.nan_to_num(place["latest"])
    first, last = opens[work.near] - opens[own], closes[work.near] - closes[own]
    apart = np.minimum(abs(first), abs(last)) * (np.sign(first) == np.sign(last))  # 0 if one holds the other
    if apart.any():
        keys = (fleet.distance[own, work.near] + fleet.distance[work.near, own]) / 2 + hour * apart
        work.near[:, 1:] = np.take_along_axis(work.near[:, 1:], keys[:, 1:].argsort(kind="stable"), axis=1)


def set_members(work: Work, customers: Ints, rivals: int) -> None:
    """Name the customers at which steps may begin."""
    work.entry["member"][: len(customers)], work.tally["members"] = customers, len(customers)
    work.tally["rivals"] = rivals


@inline_kernel
def any_member(routes: Routes, work: Work) -> int:
    """Of a random one and its rivals, that with the longest leg: there is more to gain between towns than in them."""
    tally, longest, best = work.tally[0], -np.inf, 0
    for _ in range(1 + tally.rivals):
        member = work.entry[below(work.stream, tally.members)].member
        if routes.node[member].leg > longest:
            longest, best = routes.node[member].leg, member
    return best


@inline_kernel
def any_neighbour(work: Work, customer: int) -> int:
    return work.near[customer, below(work.stream, min(len(work.near), TAIL_NEIGHBOURS))]


@inline_kernel
def share_removed(operator: int) -> float:
    """Operators that change much by themselves remove fewer customers."""
    return 1.0 if operator in (STRINGS, NEW_ROUTE, OTHER_DEPOT) else 0.6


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
def move_to_best_depot(routes: Routes, head: int, turn: bool | np.bool_) -> None:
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
def _cheapest_depot(routes: Routes, head: int, turn: bool | np.bool_) -> tuple[int, int]:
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
def exchange_tails(routes: Routes, customer: int, other: int, backwards: bool | np.bool_) -> None:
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


@inline_kernel
def sort_removed(routes: Routes, work: Work) -> None:
    """At random, by falling demand, farthest first or nearest first, in the ratio 4 : 4 : 2 : 1."""
    rule, entry = 11 * uniform(work.stream), work.entry
    for position in range(work.tally[0].removed):
        customer = entry[position].removed
        if rule < 4:
            key = uniform(work.stream)
        elif rule < 8:
            key = -routes.node[customer].load
        else:
            key = -entry[customer].reach if rule < 10 else entry[customer].reach
        while position > 0 and entry[position - 1].key > key:
            entry[position].key, entry[position].removed = entry[position - 1].key, entry[position - 1].removed
            position -= 1
        entry[position].key, entry[position].removed = key, customer
