"""Give PyVRP the depots that hybrid chose and the same time, on the location-routing cases of a benchmark folder.

    python scripts/compare_pyvrp.py FOLDER [--only PATTERN ...] [--seconds 10] [--seeds 1]

PyVRP knows no depot capacities, so a case is left out if one could bind. It needs the extra `bench`.
"""

import argparse
from pathlib import Path
from typing import Any, cast

import numpy as np
import pyvrp

import workbench as wb
from workbench.core.arrays import Floats
from workbench.core.result import Result
from workbench.models.location_routing.data import depots_of, tour_of
from workbench.models.location_routing.problem import Routing
from workbench.studies.benchmark import instances

STEPS = 100_000  # PyVRP needs whole numbers: the longest leg and a vehicle's capacity are scaled to this


def whole_unit(values: Floats) -> float:
    return 1.0 if (values % 1 == 0).all() else float(values.max()) / STEPS


def run_pyvrp(result: Result, seconds: float) -> float:
    """The cost of PyVRP's routes from the result's depots, by the workbench's own evaluation."""
    problem = cast(Routing, result.case.problem)
    data = problem.data
    n, depots = len(data.demand), np.flatnonzero(depots_of(problem.solution(result.plan), data))
    places = np.append(n + depots, np.arange(n))
    travel = data.travel[np.ix_(places, places)]
    travel[: len(depots), : len(depots)] = 0
    cost, load = whole_unit(travel), whole_unit(np.append(data.demand, result.case.settings["vehicle_capacity"]))
    legs: Any = np.rint(travel / cost).astype(np.int64)
    vehicle, fleet = round(data.vehicle_cost / cost), 2 * len(result.plan["routes"])
    model = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in places],
        clients=[pyvrp.Client(len(depots) + row, [int(np.ceil(data.demand[row] / load))]) for row in range(n)],
        depots=[pyvrp.Depot(row) for row in range(len(depots))],
        vehicle_types=[
            pyvrp.VehicleType(fleet, [int(data.vehicle_capacity / load)], row, row, vehicle)
            for row in range(len(depots))
        ],
        distance_matrices=[legs],
        duration_matrices=[0 * legs],
    )
    best = pyvrp.solve(model, pyvrp.stop.MaxRuntime(seconds), result.seed, collect_stats=False).best
    if not best.is_feasible():
        return np.inf
    routes = [
        (depots[route.start_depot()], [stop.idx for stop in route if stop.is_client()]) for route in best.routes()
    ]
    return problem.evaluate(problem.plan(tour_of(routes, n))).objective


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=[], help="patterns of the files to run")
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--seeds", type=int, default=1, help="how many")
    given = parser.parse_args()
    gaps = []
    print(f"{'gap, in percent':<28}{'seed':>5}{'hybrid':>9}{'PyVRP':>9}")
    for instance in instances(given.folder, given.only):
        case = wb.load(instance.path, **instance.settings)
        if not isinstance(case.problem, Routing):
            parser.error(f"{instance.file} is a {case.model} case, not a location-routing one.")
        data = case.problem.data
        if data.capacity.min() < data.demand.sum() or data.handling.any():
            print(f"{instance.file:<28} left out: a depot's capacity or unit cost may matter")
            continue
        for seed in range(1, given.seeds + 1):
            result = wb.solve(case, seed=seed, time_limit=given.seconds)
            costs = result.objective, run_pyvrp(result, given.seconds)
            gaps.append([100 * case.spec.gap(cost, instance.best_known) for cost in costs])
            print(f"{instance.file:<28}{seed:>5}{gaps[-1][0]:>9.3f}{gaps[-1][1]:>9.3f}", flush=True)
    if gaps:
        print(f"{'mean':<33}" + "".join(f"{mean:>9.3f}" for mean in np.mean(gaps, axis=0)))


if __name__ == "__main__":
    main()
