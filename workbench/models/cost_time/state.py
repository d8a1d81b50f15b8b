"""A case and a plan as the kernels see them.

A solution is one vector: the factory of each customer, and then the supplier of each factory, -1 if it is idle.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import ZERO, inner_kernel
from workbench.models.sites.counting import Count, Repair, idle_cost, new_repair

NONE = ZERO - 1  # no literal, for which numba would compile a kernel a second time
COST, TIME = 0, 1  # the columns of a front


@bundle
class Data(NamedTuple):
    """Costs are infinite for forbidden lanes, closed sites and factories that no supplier reaches."""

    demand: Floats
    delivery: Floats  # of a customer's whole demand, from each factory
    supply: Floats  # per unit that a factory makes from each supplier's material
    ranked: Ints  # each factory's suppliers, cheapest first
    fixed_cost: Floats  # 0 where it is part of `sunk_cost`
    capacity: Floats
    overtime_cost: Floats
    factory_time: Floats
    supplier_time: Floats
    sunk_cost: float  # of the factories that are forced open
    limits: Count


def repair_of(data: Data) -> Repair:
    forced = data.delivery.min(axis=0) < np.inf
    forced[data.limits.free] = False
    return new_repair(data.limits, data.delivery, forced, np.zeros(len(forced)), 0.0)


@bundle
class State(NamedTuple):
    """A solution with its running totals."""

    solution: Ints
    served: Ints  # customers per factory
    output: Floats
    material: Floats  # per supplier


def new_state(data: Data) -> State:
    factories, suppliers = data.supply.shape
    solution = np.full(len(data.demand) + factories, NONE, np.int64)
    return State(solution, np.zeros(factories, np.int64), np.zeros(factories), np.zeros(suppliers))


@inner_kernel
def added_time(unit_time: float, load: float, extra: float) -> float:
    """How much a site's time grows when `extra` units join its `load`."""
    return unit_time * extra * (load + (extra + 1) / 2)


@inner_kernel
def added_overtime(capacity: float, load: float, extra: float) -> float:
    return max(0.0, load + extra - capacity) - max(0.0, load - capacity)


@inner_kernel
def count_loads(data: Data, state: State) -> None:
    """Work out the running totals afresh, from the customers that have a factory."""
    customers = len(data.demand)
    for factory in range(len(state.output)):
        state.served[factory], state.output[factory] = 0, 0.0
    for supplier in range(len(state.material)):
        state.material[supplier] = 0.0
    for customer in range(customers):
        factory = state.solution[customer]
        if factory != NONE:
            state.served[factory] += 1
            state.output[factory] += data.demand[customer]
            state.material[state.solution[customers + factory]] += data.demand[customer]


@inner_kernel
def recount(data: Data, state: State) -> tuple[float, float]:
    """Close the factories that serve nobody, and return the cost and time of a complete solution."""
    count_loads(data, state)
    customers = len(data.demand)
    cost, time = data.sunk_cost + idle_cost(data.limits, data.fixed_cost, state.served, ZERO), 0.0
    for customer in range(customers):
        cost += data.delivery[customer, state.solution[customer]]
    for factory, output in enumerate(state.output):
        if state.served[factory] == 0:
            state.solution[customers + factory] = NONE
            continue
        cost += data.fixed_cost[factory] + data.supply[factory, state.solution[customers + factory]] * output
        cost += data.overtime_cost[factory] * added_overtime(data.capacity[factory], 0.0, output)
        time += added_time(data.factory_time[factory], 0.0, output)
    for supplier, material in enumerate(state.material):
        time += added_time(data.supplier_time[supplier], 0.0, material)
    return cost, time


@inner_kernel
def copy_into(target: Ints, source: Ints) -> None:
    for position in range(len(source)):
        target[position] = source[position]
