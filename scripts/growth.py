"""Measure how hybrid copes with size: each model at each size, in a process of its own.

    python scripts/growth.py [--customers 200 2000 5000] [--sites 50] [--seconds 10] [--model ID ...]

The first plan is timed from the call of `run` on a loaded case. A stop takes effect at the next report, so it never
waits longer than the longest time between two reports. The peak is that of the whole process.
It runs on Linux and macOS.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import workbench as wb

SIZES = {  # the names of each generator's customers, and of its sites
    "location-routing": ("customers", "depots"),
    "network-design": ("customers", "warehouses", "plants"),
    "inventory-location": ("customers", "warehouses"),
    "cost-time": ("customers", "factories", "suppliers"),
    "supplier-selection": ("retailers", "suppliers"),
}
COLUMNS = ("Model", "Customers", "First plan", "Run", "Longest wait", "Gains", "Per evaluation", "Peak")


def measure(model: str, customers: int, sites: int, seconds: float) -> list[str]:
    wb.solve(wb.generate(model), time_limit=0.3)  # compile or load the kernels
    demand, *tiers = SIZES[model]
    case = wb.generate(model, **{demand: customers}, **dict.fromkeys(tiers, sites))
    times, first, states = [time.perf_counter()], np.inf, set()
    for progress in wb.run(case, time_limit=seconds):
        times.append(time.perf_counter())
        if progress.best is not None:
            first = min(first, times[-1] - times[0])
            states.add((progress.best, progress.hypervolume))
    progress.result()
    run = time.perf_counter() - times[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    delays = [f"{delay:.2f} s" for delay in (first, run, np.diff(times).max())]
    each = f"{1e6 * progress.seconds / progress.evaluations:,.1f} µs"
    return [model, f"{customers:,}", *delays, str(len(states) - 1), each, f"{peak / 1e6:,.0f} MB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--customers", type=int, nargs="+", default=[200, 2000, 5000])
    parser.add_argument("--sites", type=int, default=50, help="in each tier")
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--model", nargs="+", choices=SIZES, default=list(SIZES))
    given = parser.parse_args()
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for model in given.model:
            for customers in given.customers:
                row = pool.submit(measure, model, customers, given.sites, given.seconds).result()
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
