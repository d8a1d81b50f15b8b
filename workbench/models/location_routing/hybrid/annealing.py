"""Ruin and recreate under simulated annealing (Christiaens and Vanden Berghe 2020), with adaptive penalties.

1. Remove some customers, and insert them again. A basic case has an engine of its own for this step (`basic`), which
   is several times as fast as that for every rule (`fleet`). Only the one in use is compiled.
2. Accept the outcome by the annealing rule. Overloads and lateness pay a penalty.
3. Cool. Now and then raise a penalty if too few steps were feasible, and lower it otherwise. Repeat from step 1.
"""

from typing import Any, NamedTuple

from workbench.core.arrays import Ints
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, lean_kernel
from workbench.models.location_routing.arrays import Tour
from workbench.models.location_routing.hybrid.basic import Draft, basic_step, repair
from workbench.models.location_routing.hybrid.fleet.ledger import Ledger, total_cost
from workbench.models.location_routing.hybrid.fleet.start import NO_PAIRS, load
from workbench.models.location_routing.hybrid.fleet.step import fleet_step, write_with_kinds
from workbench.models.location_routing.hybrid.routes import Penalty, Routes, overload, read_tour, write_tour
from workbench.models.location_routing.hybrid.ruin import Work

PENALTY_PERIOD = 50  # steps; among many customers, one for every ten of those
HEAVIEST = 30.0  # the most weight that a depot's overload can have
STRICT = 0.8  # the share of a schedule by which its slack is gone


class Schedule(NamedTuple):
    """The course of an annealing.

    The root of the temperature falls evenly. Cooling by a constant factor would spend a third of the steps on routes
    that have frozen.
    """

    first_temperature: float
    last_temperature: float
    slack: float  # overload that the penalties tolerate at first, as a share of the fleet or of a vehicle's load

    def tempered(self, sweeps: float) -> "Schedule":
        """A schedule of 100 sweeps, made to suit so many. The heat that they can make good grows with their root."""
        first = self.first_temperature * (sweeps / 100) ** 0.5
        return self._replace(first_temperature=max(first, self.last_temperature))


class Start(NamedTuple):
    """The routes to anneal."""

    tour: Tour
    eagerness: float = 0.0  # with any, routes move as their depots' multipliers say, and missing customers are inserted
    pairs: Any = NO_PAIRS  # to be joined by savings


class Slice(NamedTuple):
    """A stretch of an annealing."""

    steps: int
    start: float  # as a share of the schedule
    stop: float
    record: float  # the cost that a feasible tour must beat to be kept
    growth: Penalty  # the factors by which the penalties rise and fall
    wanted: Penalty  # each adapts so that this share of the steps is feasible


@lean_kernel
def anneal(
    routes: Routes,
    work: Work,
    draft: Draft | None,
    ledger: Ledger | None,
    start: Start,
    schedule: Schedule,
    part: Slice,
    penalty: Penalty,
    tours: Ints,
    counts: Ints,
) -> tuple[int, int, Penalty, float]:
    """Read and anneal routes, with a draft or a ledger. The last tour goes to `tours[0]`, the best to `tours[1]`.

    Return their lengths (-1 for no record), the adapted penalty and the record. `counts` gathers each operator's
    tries and successes.
    """
    if ledger is not None:
        load(routes, work, ledger, start.tour, start.pairs, penalty, start.eagerness)
    if draft is not None:
        read_tour(routes, start.tour)
        if start.eagerness > 0:
            repair(routes, work, draft, penalty)
    totals, record, pace = routes.totals[0], part.record, (part.stop - part.start) / max(1, part.steps)
    period = max(PENALTY_PERIOD, work.tally[0].members // 10)
    hot, cold = schedule.first_temperature**0.5, schedule.last_temperature**0.5
    length, written, depots_fit, vehicles_fit, on_time = -1, -totals.customers, 0, 0, 0
    for step in range(part.steps + 1):
        overloaded, cost, overfull, late, missing = overload(routes), totals.cost, totals.overfull, 0, 0
        if ledger is not None:
            sums = ledger.sums[0]
            cost, overfull, late, missing = total_cost(ledger), sums.overfull, sums.late, sums.missing
        # Writing a long tour takes as long as many steps, so a run of records is written only now and then.
        due = step == part.steps or step - written > work.tally[0].members // 200
        if due and cost < record and overloaded == 0 and overfull + late + missing == 0:
            length, record, written = _write(routes, ledger, tours[1]), cost, step
        if step == part.steps:
            break
        share = part.start + step * pace
        temperature, slack = (hot + share * (cold - hot)) ** 2, schedule.slack * max(0.0, 1 - share / STRICT)
        depots_fit += overloaded <= slack * totals.vehicle_capacity
        vehicles_fit += overfull <= slack * totals.count
        on_time += late <= slack * totals.count
        if draft is not None:
            basic_step(routes, work, draft, penalty, overloaded, temperature, counts)
        if ledger is not None:
            fleet_step(routes, work, ledger, penalty, overloaded, temperature, counts)
        if step % period == period - 1:
            penalty = Penalty(
                penalty.depot * _factor(part.growth.depot, depots_fit / period, part.wanted.depot),
                penalty.vehicle * _factor(part.growth.vehicle, vehicles_fit / period, part.wanted.vehicle),
                penalty.time * _factor(part.growth.time, on_time / period, part.wanted.time),
            )
            depots_fit = vehicles_fit = on_time = 0
            _reweigh(routes)
    return _write(routes, ledger, tours[0]), length, penalty, record


@inner_kernel
def _write(routes: Routes, ledger: Ledger | None, tour: Tour) -> int:
    if ledger is not None:
        return write_with_kinds(routes, ledger, tour)
    return write_tour(routes, tour)


@inline_kernel
def _factor(growth: float, feasible: float, wanted: float) -> float:
    return growth if feasible < wanted else 1 / growth


@inline_kernel
def _reweigh(routes: Routes) -> None:
    """Raise the weight of the depots that stay overloaded, so that the common penalty can stay low."""
    for depot in routes.depot:
        overloaded = depot.load > depot.capacity
        depot.weight = min(HEAVIEST, depot.weight * 1.15) if overloaded else max(1.0, depot.weight / 1.04)
