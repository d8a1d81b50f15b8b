"""Run hybrid and PyVRP side by side, on one core and for the same time, on folders of routing benchmarks.

    python scripts/compare_pyvrp.py FOLDER [--sets NAME ...] [--only PATTERN ...] [--seconds 10] [--seeds 1 2 3]
                                    [--output FOLDER]

Each set is a subfolder with a best_known.csv; without --sets, FOLDER is the one set. A folder without that file is
one case, whose gaps are to the better of the two plans. With --output, each result is saved as it comes, plan included,
and a second run takes up where the first stopped. Both solvers' plans are costed by the workbench's re-check.
It needs the extra `bench`.

PyVRP cannot choose depots. Where they cost anything, it gets those that hybrid chose. It knows no depot capacities,
handling costs or rules on sites, so a case is left out if those could matter.
"""

import argparse
import json
import math
from itertools import groupby
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import pyvrp
from pyvrp.constants import MAX_VALUE

import workbench as wb
from workbench.core.arrays import Floats, Ints
from workbench.core.errors import PlanError
from workbench.core.plan import Plan
from workbench.models.location_routing.arrays import route_of, stationed, tour_of
from workbench.models.location_routing.problem import Routing
from workbench.studies.benchmark import instances

SOLVERS = ("hybrid", "PyVRP")
SCALE = 10_000  # PyVRP needs whole numbers, so distances and times that are not whole are multiplied by this
Record = dict[str, Any]


def scale_of(*arrays: Floats) -> int:
    finite = np.concatenate([array[np.isfinite(array)].ravel() for array in arrays])
    return 1 if np.allclose(finite, finite.round(), rtol=1e-9, atol=1e-9) else SCALE


def problem_data(problem: Routing, depots: Ints) -> tuple[pyvrp.ProblemData, list[int]]:
    """The case for PyVRP, and the kind of each of its vehicle types. Times round so that its plans stay feasible."""
    fleet, n = problem.fleet, len(problem.customers)
    places = np.append(n + depots, np.arange(n))
    distance, hours = (
        fleet.distance[np.ix_(places, places)],
        fleet.timed * fleet.pace * fleet.drive[np.ix_(places, places)],
    )
    scale = scale_of(distance, hours, fleet.place["service"], fleet.place["earliest"])
    money = scale_of(fleet.kind["distance_cost"], fleet.kind["time_cost"])
    load = max(scale, scale_of(fleet.loads))  # or else its penalty on load could not rise to match the costs

    def up(value: Any, unit: int = scale) -> Any:
        return np.ceil(value * unit - 1e-6).astype(np.int64)

    def limits(**values: float) -> Record:
        return {name: math.floor(value * scale) for name, value in values.items() if value < math.inf}

    def window(place: Any) -> Record:
        return {"tw_early": up(place["earliest"]), **limits(tw_late=place["latest"])}

    # A vehicle is kept from a customer by a profile in which the way there is very long, as in PyVRP's own reader.
    access, profile = np.unique(fleet.allowed, axis=0, return_inverse=True)
    usable = [
        np.outer(row, row) | np.eye(len(places), dtype=bool)
        for row in np.pad(access, ((0, 0), (len(depots), 0)), constant_values=True)
    ]
    at_depot = stationed(fleet)[depots]
    pairs = np.argwhere(at_depot).tolist()
    vehicles = [
        pyvrp.VehicleType(
            int(kind["count"]),
            (np.minimum(fleet.holds[index], fleet.loads.sum(axis=0)) * load + 1e-6).astype(np.int64).tolist(),
            row,
            row,
            round(kind["fixed_cost"] * scale * money),
            unit_distance_cost=round(kind["distance_cost"] * money),
            unit_duration_cost=round(kind["time_cost"] * money),
            profile=int(profile[index]),
            reload_depots=[row] if kind["max_trips"] > 1 else [],
            max_reloads=int(kind["max_trips"]) - 1,
            **window(fleet.place[places[row]]),
            **limits(shift_duration=kind["max_route_time"], max_distance=kind["max_route_distance"]),
        )
        for row, index, kind in ((row, index, fleet.kind[index]) for row, index in pairs)
    ]
    clients = [
        pyvrp.Client(
            len(depots) + row,
            up(fleet.loads[row], load).tolist(),
            service_duration=up(place["service"]),
            **window(place),
        )
        for row, place in enumerate(fleet.place[:n])
    ]
    model = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in places],
        clients=clients,
        depots=[
            pyvrp.Depot(row, service_duration=up(place["service"]), **window(place))
            for row, place in enumerate(fleet.place[n + depots])
        ],
        vehicle_types=vehicles,
        distance_matrices=[
            cast(Any, np.where(way, np.rint(distance * scale).astype(np.int64), MAX_VALUE)) for way in usable
        ],
        duration_matrices=[up(hours)] * len(usable),
    )
    return model, [index for _, index in pairs]


def run_pyvrp(problem: Routing, ours: Record, seconds: float, seed: int) -> Record:
    chosen = problem.open_depots(problem.solution(Plan(ours["plan"]))) if ours["plan"] else problem.data.may_open
    depots = np.flatnonzero(chosen | (problem.data.may_open & (problem.data.fixed == 0)))
    model, kinds = problem_data(problem, depots)
    best = pyvrp.solve(model, pyvrp.stop.MaxRuntime(seconds), seed, collect_stats=False).best
    routes = [
        route_of(
            depots[route.start_depot()],
            ([stop.idx for stop in trip] for is_trip, trip in groupby(route, lambda stop: stop.is_client()) if is_trip),
            kinds[route.vehicle_type()],
        )
        for route in best.routes()
    ]
    plan = problem.plan(tour_of(routes, problem.data))
    try:
        return {"objective": float(problem.evaluate(plan).objective), "plan": plan.records}
    except PlanError:
        return {"objective": None, "plan": None}


def run_hybrid(case: wb.Case, seconds: float, seed: int) -> Record:
    try:
        result = wb.solve(case, seed=seed, time_limit=seconds)
    except wb.NoPlanError:
        return {"objective": None, "plan": None}
    return {"objective": result.objective, "evaluations": result.evaluations, "plan": result.plan.records}


def suits_pyvrp(problem: Routing) -> bool:
    data, rules = problem.data, problem.rules
    depots_matter = data.capacity.min() < data.demand.sum() or data.handling.any()
    stops_matter = (problem.fleet.kind["max_stops"] < len(data.demand)).any()
    return not (depots_matter or stops_matter or rules.counted or rules.limited or rules.optional)


def both(case: wb.Case, seconds: float, seed: int, stem: Path | None) -> list[Record]:
    """The two solvers' results, one straight after the other, unless they are saved already."""
    files = [stem.with_name(f"{stem.name}-{seconds:g}s-seed{seed}-{solver}.json") for solver in SOLVERS if stem]
    if files and all(file.exists() for file in files):
        return [json.loads(file.read_text()) for file in files]
    ours = run_hybrid(case, seconds, seed)
    results = [ours, run_pyvrp(cast(Routing, case.problem), ours, seconds, seed)]
    for file, result in zip(files, results, strict=False):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.with_suffix(".part").write_text(json.dumps(result))
        file.with_suffix(".part").replace(file)
    return results


def listed(folder: Path, patterns: list[str]) -> list[tuple[Path, Any, float | None]]:
    if not (folder / "best_known.csv").exists():
        return [(folder, {}, None)]
    return [(item.path, item.settings, item.best_known) for item in instances(folder, patterns)]


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A mean leaves out the runs that found no plan. Those count as lost."""
    lead = runs["PyVRP"].fillna(np.inf) - runs["hybrid"].fillna(np.inf)
    counts = {"won": lead > 1e-4, "tied": ~(lead.abs() > 1e-4), "lost": lead < -1e-4}
    counts |= {f"no plan: {solver}": runs[solver].isna() for solver in SOLVERS}
    sets = runs.assign(**counts).groupby("set", sort=False)
    return sets[list(SOLVERS)].mean().round(3).join(sets[list(counts)].sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", default=["."], help="subfolders to run")
    parser.add_argument("--only", nargs="+", default=[], help="patterns of the files to run")
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--output", type=Path, help="a folder for the results and their plans")
    given, runs = parser.parse_args(), []
    print(f"{'gap, in percent':<36}{'seed':>5}{'hybrid':>9}{'PyVRP':>9}{'our cost':>14}")
    for name in given.sets:
        for path, settings, best_known in listed(given.folder / name, given.only):
            case, label = wb.load(path, **settings), path.relative_to(given.folder)
            if not isinstance(case.problem, Routing) or not suits_pyvrp(case.problem):
                print(f"{label!s:<36} left out: PyVRP cannot model it")
                continue
            for seed in given.seeds:
                results = both(case, given.seconds, seed, given.output and given.output / name / path.name)
                costs = [np.nan if result["objective"] is None else result["objective"] for result in results]
                gaps = [100 * case.spec.gap(cost, best_known or np.nanmin(costs)) for cost in costs]
                runs.append({"set": name, **dict(zip(SOLVERS, gaps, strict=True))})
                print(f"{label!s:<36}{seed:>5}{gaps[0]:>9.3f}{gaps[1]:>9.3f}{costs[0]:>14,.2f}", flush=True)
    if runs:
        print(f"\nMean gaps in percent, and hybrid's runs against PyVRP's:\n{summary(pd.DataFrame(runs)).to_string()}")


if __name__ == "__main__":
    main()
