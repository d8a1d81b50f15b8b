"""Measure how long shipments take to load and price. It runs on Linux and macOS.

    python scripts/shipments_scale.py [--shipments 100000 1000000] [--customers 2000] [--sites 100]

Each case is a folder of CSV files, loaded in a process of its own that has imported the reader. Quantities have two
decimals, so hardly any two of a customer are alike. The tariff is that of the sample poland-shipments.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import workbench as wb


def write(folder: Path, shipments: int, customers: int, sites: int) -> None:
    random = np.random.default_rng(1)
    for table, count in (("customers", customers), ("warehouses", sites)):
        ids = [f"{table[0]}{number}" for number in range(count)]
        places = pd.DataFrame({"id": ids, "x": random.uniform(0, 600, count), "y": random.uniform(0, 600, count)})
        places.round(1).to_csv(folder / f"{table}.csv", index=False)
    lines = {
        "customer": np.char.add("c", random.integers(customers, size=shipments).astype(str)),
        "quantity": random.lognormal(5.5, 1.2, shipments).clip(1, 20_000).round(2),
        "date": np.datetime64("2024-01-01") + random.integers(366, size=shipments),
        "from": np.char.add("w", random.integers(min(sites, 10), size=shipments).astype(str)),
        "cost": random.uniform(20, 400, shipments).round(2),
    }
    pd.DataFrame(lines).to_csv(folder / "shipments.csv", index=False)
    wb.load("poland-shipments").tables["tariffs"].query("leg == 'outbound'").to_csv(folder / "tariffs.csv", index=False)


def loading(folder: Path) -> str:
    wb.load("poland-shipments")
    started, used = time.perf_counter(), time.process_time()
    lanes = len(wb.load(folder).frames["outbound"])
    seconds, used = time.perf_counter() - started, time.process_time() - used
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return f"{lanes:,} lanes in {seconds:.2f} s ({used:.2f} s of processor time); peak {peak / 1e6:,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shipments", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--customers", type=int, default=2000)
    parser.add_argument("--sites", type=int, default=100)
    given = parser.parse_args()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for count in given.shipments:
            with tempfile.TemporaryDirectory() as folder:
                pool.submit(write, Path(folder), count, given.customers, given.sites).result()
                print(f"{count:,} shipments: {pool.submit(loading, Path(folder)).result()}", flush=True)


if __name__ == "__main__":
    main()
