"""The exact solver of location-routing.

1. Take a combinatorial lower bound, and a first plan from `hybrid`.
2. With a fleet, list all routes if they are few, and choose among them (`partitioning`).
3. Otherwise branch and cut on edges, if the case is small enough (`edges`). With a fleet, that is a relaxation.
4. Start the solver from the first plan, and follow its plans and bounds.
"""

from collections.abc import Generator
from contextlib import suppress

import numpy as np

from workbench.algorithms.exact.base import exact, head_start
from workbench.algorithms.exact.milp import solve_milp
from workbench.core.arrays import Floats
from workbench.core.errors import NoPlanError, PlanError
from workbench.core.run.progress import Progress, Steps
from workbench.core.run.search import Search
from workbench.core.run.stepping import reported
from workbench.core.run.work import Work
from workbench.models.location_routing.arrays import Data, travel_costs, unmet_costs
from workbench.models.location_routing.exact.edges import Edges, fewest_depots, fewest_vehicles
from workbench.models.location_routing.exact.partitioning import Partitioning, all_routes
from workbench.models.location_routing.hybrid.search import HYBRID
from workbench.models.location_routing.infeasibility import shortest_paths
from workbench.models.location_routing.problem import Routing

FEW = 20
MOST_PLACES = 260  # beyond this the first relaxation alone takes minutes


def relaxation(data: Data) -> Data:
    """The case with one kind of vehicle that has the best of every kind, and that never waits. A trip is a route.

    No plan costs more here than in the case itself. Of the `fleet`, only reach and unmet demand still apply.
    """
    if (fleet := data.fleet) is None:
        return data
    kind = fleet.kind[fleet.kind["count"] > 0] if fleet.kind["count"].any() else fleet.kind
    travel = travel_costs(fleet, kind["distance_cost"].min(), hourly := kind["time_cost"].min())
    return data._replace(
        travel=travel + hourly * fleet.place["service"] if hourly else travel,
        vehicle_capacity=float(kind["capacity"].max()),
        vehicle_cost=float((kind["fixed_cost"] / kind["max_trips"]).min()),
    )


def combinatorial_bound(data: Data) -> Work[float]:
    """The least that depots, handling, vehicles and travel can each cost."""
    data = relaxation(data)
    if not data.may_open.any():
        return float(unmet_costs(data).sum())
    optional = np.sort(data.fixed[data.may_open & ~data.must_open])
    wanted = max(fewest_depots(data) - data.must_open.sum(), (optional < 0).sum())
    depots = data.fixed[data.must_open].sum() + optional[:wanted].sum()
    handling = data.handling[data.may_open].min() * data.needed
    travel = yield from _least_travel(data)
    return float(depots + handling + data.vehicle_cost * fewest_vehicles(data) + travel)


def _least_travel(data: Data) -> Work[float]:
    """The greater of two bounds: every customer is entered once, and a route is as long as its farthest round trip.

    A customer that may be left out counts with its price at most.
    """
    n, unmet = len(data.demand), unmet_costs(data)
    homes = n + np.flatnonzero(data.may_open)
    out, back = data.travel[homes, :n].min(axis=0), data.travel[:n, homes].min(axis=1)
    entering = np.minimum(out, unmet)
    for customer in range(n):
        others = np.arange(n) != customer
        np.minimum(entering, data.travel[customer, :n], out=entering, where=others)
        yield
    trips = yield from shortest_paths(data.travel[:n, :n], out)
    trips += yield from shortest_paths(data.travel[:n, :n].T, back)
    shares = np.minimum(trips * data.demand / data.vehicle_capacity, unmet)
    return max(entering.sum() + back.min() * fewest_vehicles(data), shares.sum())


def solve_exactly(search: Search[Routing]) -> Steps:
    problem, data = search.problem, search.problem.data
    search.prove((yield from reported(search, combinatorial_bound(data))))
    if len(data.travel) > MOST_PLACES:
        yield from head_start(search, HYBRID, 10**12, share=1.0)
        return
    yield from head_start(search, HYBRID, 2000 * len(data.demand))
    if search.score <= search.bound:
        return
    formulation = yield from _formulate(search)

    def accept(values: Floats) -> None:
        tour = formulation.tour(values)
        with suppress(PlanError):  # a relaxation's plan may break a rule, and a solver may use its tolerance to do so
            search.offer(problem.evaluate(problem.plan(tour)).objective - problem.offset, tour)

    start = None if search.best is None else formulation.values(search.best, problem.open_depots(search.best))
    try:
        yield from solve_milp(search, formulation.program, start, accept, formulation.solver)
    except NoPlanError as error:
        if data.fleet is None or not error.proved:
            raise
        reason = "The solver has shown that no routes of this fleet serve every customer within the rules."
        raise NoPlanError(
            f"{reason} Add vehicles, loosen a limit, or set unmet_cost.{problem.rules.remedy}", proved=True
        ) from None


def _formulate(search: Search[Routing]) -> Generator[Progress, None, Edges | Partitioning]:
    data = search.problem.data
    if data.fleet is not None:
        candidates = yield from all_routes(data, data.fleet, search.progress)
        if candidates is not None:
            return Partitioning(data, data.fleet, candidates)
        search.inbox = [] if search.best is None else [search.best]
        yield from head_start(search, HYBRID, 10_000 * len(data.demand))  # the relaxation will hardly give a plan
    return Edges(relaxation(data))


EXACT = exact(
    solve_exactly,
    f"Branch and cut. It proves cases of {FEW} customers, and bounds larger ones.",
    lambda problem: len(problem.customers) <= FEW,
)
