"""Simulated annealing for the generalised assignment problem, with adaptive penalties (Yagiura and Ibaraki 2004).

1. Move a customer to another of its cheapest sites, or swap the sites of two customers.
2. Accept the move by its cost, plus a penalty on each load that is out of range, and on coverage that is lacking.
3. Now and then, raise the penalty of each broken limit, or lower them all if none is broken.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.compiling import inline_kernel, kernel
from workbench.core.kernels.random import Stream, below, uniform
from workbench.core.run.work import Work

ROUNDS, PARTS = 400, 8  # of step 3, and the kernel's calls for them
OVERTIME = 4  # so many times as long may an annealing take, if there is no plan yet
RAISED, LOWERED = 1.15, 0.9
EASED, ALL_EASED = 0.005, 0.125  # the penalty of a site that fits, and of all together: else some site would never fit
COOLED = 0.02  # the last temperature, as a share of the first
SLACK = 1e-9


class Assignment(NamedTuple):
    """Customers come in the order of how little it costs to move them."""

    cost: Floats  # by customer and site; infinite where there is no lane
    near: Floats  # likewise: what the pair adds to the coverage
    choices: Ints  # by customer: its cheapest sites
    takers: Ints  # site after site, the customers that have it among their choices
    starts: Ints  # by site: where its takers begin
    volume: Floats  # by customer and period
    least: Floats  # by site
    most: Floats
    coverage: float
    shortage: float  # the cost of a unit of overload, where demand may go unmet; or infinity


def assign(task: Assignment, sites: Ints, steps: int, temperature: float, stream: Stream, insist: bool) -> Work[Ints]:
    """The best sites that are met on the way from these, or else the last. With `insist`, go on cold if none fit."""
    weights = np.full(len(task.most) + 1, 5 * temperature / task.volume.mean())
    best, least, cold = sites.copy(), np.inf, COOLED * temperature
    for part in range(PARTS * (OVERTIME if insist else 1)):
        heat = max(cold, temperature * COOLED ** (part / PARTS))
        least = _anneal(task, sites, weights, best, least, steps // ROUNDS + 1, heat, stream)
        yield
        if part >= PARTS - 1 and least < np.inf:
            return best
    return sites


@kernel
def _anneal(
    task: Assignment,
    sites: Ints,
    weights: Floats,
    best: Ints,
    least_cost: float,
    steps: int,
    temperature: float,
    stream: Stream,
) -> float:
    """One part of the rounds, each of so many steps. Return the cost of `best`."""
    loads, cost, near = np.zeros((len(task.most), task.volume.shape[1])), 0.0, 0.0
    for customer, site in enumerate(sites):
        cost, near = cost + task.cost[customer, site], near + task.near[customer, site]
        for period in range(loads.shape[1]):
            loads[site, period] += task.volume[customer, period]
    broken, easing = 0, 1 - min(EASED, ALL_EASED / len(loads))
    for site in range(len(loads)):
        charge, excess = _excess(task, loads, site, -1, -1)
        cost, broken = cost + charge, broken + (excess > 0)
    for _ in range(ROUNDS // PARTS):
        feasible = False
        for _ in range(steps):
            if broken == 0 and near >= task.coverage - SLACK:
                feasible = True
                if cost < least_cost - SLACK:
                    least_cost = cost
                    for customer in range(len(sites)):
                        best[customer] = sites[customer]
            first, second, there = _draw(task, sites, stream)
            here = sites[first]
            rise, gained = (
                task.cost[first, there] - task.cost[first, here],
                task.near[first, there] - task.near[first, here],
            )
            if second >= 0:
                rise += task.cost[second, here] - task.cost[second, there]
                gained += task.near[second, here] - task.near[second, there]
            if here == there or rise == np.inf:
                continue
            fine, change = weights[-1] * (max(task.coverage - near - gained, 0) - max(task.coverage - near, 0)), 0
            for site, leaves, comes in ((here, first, second), (there, second, first)):
                before, after = _excess(task, loads, site, -1, -1), _excess(task, loads, site, leaves, comes)
                rise, fine = rise + after[0] - before[0], fine + weights[site] * (after[1] - before[1])
                change += int(after[1] > 0) - int(before[1] > 0)
            if rise + fine < 10 * temperature and rise + fine < -temperature * np.log(1 - uniform(stream)):
                cost, near, broken = cost + rise, near + gained, broken + change
                _move(task, loads, sites, first, there)
                if second >= 0:
                    _move(task, loads, sites, second, here)
        for site in range(len(weights)):
            lacking = near < task.coverage - SLACK if site == len(loads) else _excess(task, loads, site, -1, -1)[1] > 0
            weights[site] *= LOWERED if feasible else RAISED if lacking else easing
        temperature *= COOLED ** (1 / ROUNDS)
    return least_cost


@inline_kernel
def _draw(task: Assignment, sites: Ints, stream: Stream) -> tuple[int, int, int]:
    """A customer, another to swap with or -1, and the first one's next site."""
    first = int(len(sites) * uniform(stream) ** 2)
    start, count = task.starts[sites[first]], task.starts[sites[first] + 1] - task.starts[sites[first]]
    if count == 0 or uniform(stream) < 0.35:
        return first, -1, task.choices[first, below(stream, task.choices.shape[1])]
    second = task.takers[start + int(count * uniform(stream) ** 2)]
    return first, second, sites[second]


@inline_kernel
def _excess(task: Assignment, loads: Floats, site: int, leaves: int, comes: int) -> tuple[float, float]:
    """With one customer gone and one come, either of which may be -1: the cost of unmet demand, and the violation."""
    over = under = 0.0
    for period in range(loads.shape[1]):
        load = loads[site, period] - (task.volume[leaves, period] if leaves >= 0 else 0.0)
        load += task.volume[comes, period] if comes >= 0 else 0.0
        over += max(load - task.most[site] - SLACK, 0.0)
        under += max(task.least[site] - load - SLACK, 0.0)
    return (task.shortage * over, under) if task.shortage < np.inf else (0.0, over + under)


@inline_kernel
def _move(task: Assignment, loads: Floats, sites: Ints, customer: int, site: int) -> None:
    for period in range(loads.shape[1]):
        loads[sites[customer], period] -= task.volume[customer, period]
        loads[site, period] += task.volume[customer, period]
    sites[customer] = site
