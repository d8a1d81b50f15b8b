"""Compare hybrid with a simple greedy plan on large location-routing cases, each run in a process of its own.

    python scripts/large_routing.py [CASE ...] [--seconds 10 100] [--seed 1] [--output FOLDER]

A CASE is a path, or a size to generate, such as 10000x1000. The greedy plan opens the depots with the cheapest
capacity until they hold 5% more than the demand, gives each customer the nearest with room, and drives to the nearest
customer that still fits. It knows one kind of vehicle, and no other rules.

Times run from the call of `run` on a loaded case. A stop never waits longer than the longest time between two reports.
The peak is that of the whole process. With --output, each case and result is saved. It runs on Linux and macOS.
"""

import argparse
import json
import multiprocessing
import re
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import cast

import numpy as np

import workbench as wb
from workbench.models.location_routing.data import Route, tour_of
from workbench.models.location_routing.problem import Routing

COLUMNS = ("Case", "Limit", "Greedy", "hybrid", "Below greedy", "Depots", "First plan", "Run", "Longest wait", "Peak")


def greedy_cost(problem: Routing) -> float:
    data, n = problem.lean_data, len(problem.customers)
    room = np.minimum(data.capacity, 2 * data.demand.sum())
    order = np.argsort(data.fixed / room, kind="stable")
    depots = order[: np.searchsorted(np.cumsum(room[order]), 1.05 * data.demand.sum()) + 1]
    own, routes = np.empty(n, int), []
    for customer in np.argsort(-data.demand, kind="stable"):
        fits = depots[room[depots] >= data.demand[customer]]
        own[customer] = fits[data.travel[customer, n + fits].argmin()]
        room[own[customer]] -= data.demand[customer]
    for depot in depots:
        while (waiting := np.flatnonzero(own == depot)).size:
            stops, here, free = [], n + depot, data.vehicle_capacity
            while (waiting := waiting[(data.demand[waiting] <= free) & (own[waiting] >= 0)]).size:
                here = waiting[data.travel[here, waiting].argmin()]
                stops.append(int(here))
                own[here], free = -1, free - data.demand[here]
            routes.append(Route(int(depot), stops))
    return float(problem.evaluate(problem.plan(tour_of(routes, data))).objective)


def measure(name: str, seconds: float, seed: int, output: Path | None) -> list[str]:
    wb.solve(wb.generate("location-routing", customers=1100, depots=20), evaluations=50_000)  # load the kernels
    size = re.fullmatch(r"(\d+)x(\d+)", name)
    case = wb.generate("location-routing", customers=int(size[1]), depots=int(size[2])) if size else wb.load(name)
    times, first = [time.perf_counter()], np.inf
    for progress in wb.run(case, time_limit=seconds, seed=seed):
        times.append(time.perf_counter())
        first = first if progress.best is None else min(first, times[-1] - times[0])
    result = progress.result()
    run = time.perf_counter() - times[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    if output:
        wb.save(case, output / Path(name).name)
        (output / f"{Path(name).name}-{seconds:g}s.json").write_text(json.dumps(result.to_dict()))
    greedy = greedy_cost(cast(Routing, case.problem))
    costs = [f"{greedy:,.0f}", f"{result.objective:,.0f}", f"{1 - result.objective / greedy:.2%}"]
    delays = [f"{delay:.2f} s" for delay in (first, run, np.diff(times).max())]
    return [
        Path(name).name,
        f"{seconds:g} s",
        *costs,
        str(len(result.plan["depots"])),
        *delays,
        f"{peak / 1e6:,.0f} MB",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=["5000x500", "10000x1000"])
    parser.add_argument("--seconds", type=float, nargs="+", default=[10.0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path)
    given = parser.parse_args()
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in given.cases:
            for seconds in given.seconds:
                row = pool.submit(measure, name, seconds, given.seed, given.output).result()
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
