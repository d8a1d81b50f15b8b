"""Measure how an algorithm copes with size, beside a greedy plan (greedy.py). Each run has a process of its own.

    python scripts/growth.py [CASE ...] [--model ID ...] [--seconds 10 100] [--seed 1] [--set NAME=VALUE ...]
                             [--algorithm ID ...] [--output FOLDER]

A CASE is a path, or a size to generate for each model: 5000x50 has 5,000 customers, and 50 sites in each tier.

The greedy plans know no further rules, so with --set there is no comparison. `--algorithm all` runs each of a model's.

Times run from the call of `run` on a loaded case. A stop takes effect at the next report, so it never waits longer than
the longest time between two reports. The peak is that of the whole process. With --output, each case and result is
saved. It runs on Linux and macOS.
"""

import argparse
import json
import multiprocessing
import re
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from greedy import greedy_objective

import workbench as wb

SIZES = {  # the names of each generator's customers, and of its sites
    "location-routing": ("customers", "depots"),
    "network-design": ("customers", "warehouses", "plants"),
    "inventory-location": ("customers", "warehouses"),
    "cost-time": ("customers", "factories", "suppliers"),
    "supplier-selection": ("retailers", "suppliers"),
    "greenfield": ("customers", "new_sites"),
}
SIZE = re.compile(r"(\d+)x(\d+)")
COLUMNS = "Model|Case|Algorithm|Objective|Below greedy|First plan|Run|Longest wait|Per evaluation|Peak"


def generated(model: str, customers: int, sites: int) -> wb.Case:
    demand, *tiers = SIZES[model]
    return wb.generate(model, **{demand: customers}, **dict.fromkeys(tiers, sites))


def measure(model: str, name: str, algorithm: str, seconds: float, given: argparse.Namespace) -> list[str]:
    rules: dict[str, Any] = dict(pair.split("=", 1) for pair in given.set)
    case = generated(model, int(size[1]), int(size[2])) if (size := SIZE.fullmatch(name)) else wb.load(name)
    case, title = case.edit(**rules) if rules else case, [case.spec.id, Path(name).name, algorithm]
    for sizes in ((50, 5), (1900, 110)):  # compile or load the kernels
        with suppress(wb.NoPlanError, wb.InputError):
            wb.solve(generated(case.spec.id, *sizes).edit(**rules), algorithm, time_limit=1)
    times, first, result = [time.perf_counter()], np.inf, None
    try:
        for progress in wb.run(case, algorithm, time_limit=seconds, seed=given.seed):
            times.append(time.perf_counter())
            first = first if progress.best is None else min(first, times[-1] - times[0])
    except wb.InputError as refusal:
        return [*title, str(refusal)]
    with suppress(wb.NoPlanError):
        result = progress.result()
    run = time.perf_counter() - times[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    if result and given.output:
        given.output.mkdir(parents=True, exist_ok=True)
        wb.save(case, given.output / case.name)
        (given.output / f"{case.name}-{algorithm}-{seconds:g}s.json").write_text(json.dumps(result.to_dict()))
    greedy = greedy_objective(case) if result and not rules else None
    gain = f"{1 - result.objective / greedy:.1%}" if result and greedy else ""
    delays = [f"{delay:.2f} s" for delay in (first, run, np.diff(times).max())]
    each = f"{1e6 * progress.seconds / max(1, progress.evaluations):,.1f} µs"
    return [*title, f"{result.objective:,.8g}" if result else "no plan", gain, *delays, each, f"{peak / 1e6:,.0f} MB"]


def algorithms(model: str, name: str, chosen: list[str]) -> list[str]:
    if chosen != ["all"]:
        return chosen
    return [algorithm.id for algorithm in (generated(model, 5, 2) if model else wb.load(name)).spec.algorithms]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=["500x50", "5000x50", "10000x1000"])
    parser.add_argument("--model", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--seconds", type=float, nargs="+", default=[10.0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUE", help="settings for every case")
    parser.add_argument("--algorithm", nargs="+", default=["hybrid"])
    parser.add_argument("--output", type=Path)
    given = parser.parse_args()
    runs = [(model, name) for model, name in product(given.model, given.cases) if SIZE.fullmatch(name)]
    runs += [("", name) for name in given.cases if not SIZE.fullmatch(name)]
    print(f"|{COLUMNS}|\n" + "|---" * len(COLUMNS.split("|")) + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for (model, name), seconds in product(runs, given.seconds):
            for algorithm in algorithms(model, name, given.algorithm):
                row = pool.submit(measure, model, name, algorithm, seconds, given).result()
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
