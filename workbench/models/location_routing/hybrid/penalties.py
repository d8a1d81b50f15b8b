"""What the annealing charges for breaking a limit."""

from typing import Any, NamedTuple

from workbench.core.kernels.compiling import inline_kernel


class Penalty(NamedTuple):
    """Prices of a unit of overload, and of an hour of lateness."""

    depot: float
    vehicle: float
    time: float


@inline_kernel
def depot_charge(depot: Any, demand: float, penalty: float) -> float:
    """What a depot charges for more demand: handling, and the penalty on the part that overloads it."""
    return depot.handling * demand + penalty * depot.weight * excess(depot.load, demand, depot.capacity)


@inline_kernel
def excess(load: float, demand: float, capacity: float) -> float:
    """The part of more demand that does not fit."""
    return min(demand, max(0.0, load + demand - capacity))
