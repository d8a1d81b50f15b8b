"""What a vehicle carries on each trip, in every measure of load, and which customers take it.

A ring is a vehicle's whole route. Each stop has a label, and the vehicle reloads between two stops whose labels differ.
So stops can leave a ring, or change rings, with no thought for its trips. Weighing a ring labels each trip anew, by its
first stop.

A case with none of these rules has no cargo, and numba then compiles none of this.
"""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, unsigned
from workbench.models.location_routing.arrays import Fleet
from workbench.models.location_routing.hybrid.routes import Routes


@bundle
class Cargo(NamedTuple):
    """Each measure is scaled to the size of the plain demand, so that one penalty suits all."""

    node: Any  # those of the routes
    trip: Ints  # by customer: its label
    kept: Ints  # the same, before this step
    load: Floats  # by label and measure
    demand: Floats  # by customer and measure
    capacity: Floats  # by kind and measure
    allowed: Flags  # by kind and customer
    max_trips: Ints  # by kind
    reloads: bool  # whether any kind may


def new_cargo(routes: Routes, fleet: Fleet) -> Cargo | None:
    max_trips, means = fleet.kind["max_trips"].astype(np.int64), fleet.loads.mean(axis=0)
    reloads = bool(max_trips.max() > 1)
    if not reloads and len(means) == 1 and fleet.allowed.all():
        return None
    first = 0 if reloads else 1  # the ledger itself limits the plain demand of a whole route
    scale = np.divide(means[0] or 1.0, means, out=np.ones(len(means)), where=means > 0)
    demand, capacity = (np.ascontiguousarray((part * scale)[:, first:]) for part in (fleet.loads, fleet.holds))
    trip, kept = np.zeros((2, len(demand)), np.int64)
    return Cargo(routes.node, trip, kept, np.zeros_like(demand), demand, capacity, fleet.allowed, max_trips, reloads)


@inline_kernel
def trip_of(cargo: Cargo | None, customer: int) -> int:
    return -1 if cargo is None else cargo.trip[customer]


@inline_kernel
def set_trip(cargo: Cargo | None, customer: int, trip: int) -> None:
    if cargo is not None:
        cargo.trip[customer] = trip


@inline_kernel
def takes(cargo: Cargo | None, customer: int, kind: int) -> bool:
    return True if cargo is None else cargo.allowed[kind, customer]


@inline_kernel
def may_reload(cargo: Cargo | None) -> bool:
    return False if cargo is None else cargo.reloads


@inline_kernel
def reloads_between(cargo: Cargo | None, one: int, other: int) -> bool:
    """Of two nodes that follow each other in a ring."""
    if cargo is None:
        return False
    return max(one, other) < len(cargo.trip) and cargo.trip[unsigned(one)] != cargo.trip[unsigned(other)]


@inner_kernel
def weigh(cargo: Cargo | None, head: int, kind: int) -> tuple[float, int, int]:
    """A ring's overload in this kind of vehicle, its trips, and its stops that refuse it or are a trip too late."""
    if cargo is None:
        return 0.0, 1, 0
    overload, trips, barred, stop = 0.0, 0, 0, cargo.node[head].after
    while stop != head:
        first, label, trips = stop, cargo.trip[stop], trips + 1
        for measure in range(cargo.load.shape[1]):
            cargo.load[first, measure] = 0.0
        while stop != head and cargo.trip[unsigned(stop)] == label:
            at = unsigned(stop)
            for measure in range(cargo.load.shape[1]):
                cargo.load[unsigned(first), measure] += cargo.demand[at, measure]
            barred += trips > cargo.max_trips[kind] or not cargo.allowed[kind, at]
            cargo.trip[at], stop = first, cargo.node[at].after
        for measure in range(cargo.load.shape[1]):
            overload += max(0.0, cargo.load[first, measure] - cargo.capacity[kind, measure])
    return overload, trips, barred


@inline_kernel
def added_overload(cargo: Cargo | None, customer: int, trip: int, kind: int) -> float:
    """What a customer adds to the overload of a trip. With its own number as the label, the trip is a new one."""
    added = 0.0
    if cargo is not None:
        for measure in range(cargo.load.shape[1]):
            demand, load = cargo.demand[customer, measure], 0.0 if trip == customer else cargo.load[trip, measure]
            added += min(demand, max(0.0, load + demand - cargo.capacity[kind, measure]))
    return added


@inline_kernel
def misfit(cargo: Cargo | None, head: int, newcomer: int, kind: int) -> float:
    """The overload of a ring whose first trip gains a newcomer (either may be -1). Infinite for a barred kind."""
    if cargo is None:
        return 0.0
    overload, trip = 0.0, newcomer
    if newcomer >= 0 and not cargo.allowed[kind, newcomer]:
        return np.inf
    if head >= 0:
        overload, _, barred = weigh(cargo, head, kind)
        if barred:
            return np.inf
        trip = cargo.node[head].after
    return overload + added_overload(cargo, newcomer, trip, kind) if newcomer >= 0 else overload


@inline_kernel
def relabel(cargo: Cargo | None, head: int, old: int, new: int) -> None:
    if cargo is not None:
        stop = cargo.node[head].after
        while stop != head:
            cargo.trip[stop], stop = new if cargo.trip[stop] == old else cargo.trip[stop], cargo.node[stop].after


@inline_kernel
def settle_trips(cargo: Cargo | None, head: int, keep: bool | np.bool_) -> None:
    """At the end of a step, keep a ring's labels, or take them back."""
    if cargo is not None:
        source, target = (cargo.trip, cargo.kept) if keep else (cargo.kept, cargo.trip)
        stop = cargo.node[head].after
        while stop != head:
            target[stop], stop = source[stop], cargo.node[stop].after
