"""Measure greenfield at the largest size, and the speed of placing towns by name. It runs on Linux and macOS.

    python scripts/greenfield_scale.py [--customers 10000] [--sites 50] [--towns 1000]
    python scripts/greenfield_scale.py --first-second --customers 5000 --sites 150

The first plan is timed from the call of `run` on a loaded case until the plan is re-checked. The peak is that of the
whole process. The towns are drawn from those of 15,000 people or more, and are given with their countries. One
that is ambiguous even so gives way to another.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import workbench as wb
from workbench.models.towns import towns


def solving(customers: int, sites: int, globe: bool) -> str:
    wb.solve(wb.generate("greenfield"), evaluations=300)  # compile or load the kernels
    case = wb.generate("greenfield", customers=customers, new_sites=sites, warehouses=0)
    if globe:
        table = case.tables["customers"]
        case = case.edit({"customers": table.assign(lat=36 + table.pop("y") / 5, lon=table.pop("x") / 4)})
    started, first = time.perf_counter(), None
    for progress in wb.run(case, time_limit=3):
        if first is None and progress.best is not None:
            first = progress.result().objective, time.perf_counter() - started
    assert first is not None
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    gain = 1 - progress.result().objective / first[0]
    return f"First plan {first[1]:.2f} s; {gain:.1%} cheaper after 3 s; peak {peak / 1e6:,.0f} MB"


def first_second(customers: int, sites: int) -> str:
    """On towns of very different sizes, with very uneven demand: the gaps after 1 s to the cost after 20 s."""
    rng, count = np.random.default_rng(customers + sites), 1 + customers // 40
    centres, sizes = rng.uniform(0, 100, (count, 2)), 1 + rng.pareto(1.0, count)
    town = rng.choice(count, customers, p=sizes / sizes.sum())
    x, y = (centres[town] + rng.normal(0, 1, (customers, 2)) * rng.uniform(0.3, 3, count)[town, None]).T
    table = pd.DataFrame({"id": range(customers), "x": x, "y": y, "demand": np.ceil(rng.lognormal(2, 2, customers))})
    case = wb.load({"customers": table}, model="greenfield", new_sites=sites)
    best = wb.solve(case, time_limit=20, seed=9).objective
    gaps = (wb.solve(case, time_limit=1, seed=seed).objective / best - 1 for seed in (1, 2, 3))
    return f"{customers:,} customers, {sites} sites: " + ", ".join(f"{gap:.2%}" for gap in gaps)


def drawn_towns(count: int) -> pd.DataFrame:
    listed = towns()
    drawn = np.random.default_rng(1).permutation(np.flatnonzero(listed.major))
    countries = [listed.regions[region][:2] for region in listed.region[drawn]]
    rows = pd.DataFrame({"id": drawn, "town": [listed.names[row] for row in drawn], "country": countries, "demand": 1})
    while True:
        try:
            wb.load({"customers": rows.head(count)})
        except wb.CaseError as error:
            rows = rows.drop(index=[rows.index[finding.row - 2] for finding in error.findings if finding.row])
        else:
            return rows.head(count)


def placing(customers: pd.DataFrame) -> str:
    wb.load(wb.generate("greenfield").tables)  # import the reader
    started = time.perf_counter()
    case = wb.load({"customers": customers})
    return f"{case.tables['customers']['lat'].count():,} placed in {time.perf_counter() - started:.2f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--customers", type=int, default=10_000)
    parser.add_argument("--sites", type=int, default=50)
    parser.add_argument("--towns", type=int, default=1000)
    parser.add_argument("--first-second", action="store_true", help=first_second.__doc__)
    given = parser.parse_args()
    if given.first_second:
        print(first_second(given.customers, given.sites))
        return
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, globe in (("Plane", False), ("Globe", True)):
            print(f"{name}: {pool.submit(solving, given.customers, given.sites, globe).result()}", flush=True)
        print(f"Towns: {pool.submit(placing, pool.submit(drawn_towns, given.towns).result()).result()}")


if __name__ == "__main__":
    main()
