"""Write the tables of the hard samples, and as each one's best known value the best of some long runs of `hybrid`.

python scripts/hard_samples.py FOLDER [--effort 30] [--runs 1]

A shipped value is better than this script's where some other run has beaten it.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import workbench as wb
from workbench.core.case import Case
from workbench.reading.finishing import editable_case

FIRST_SEED = 101  # of the long runs, so that they share none with a benchmark's
SECOND = {  # the evaluations that take about a second
    "hard-routes": 250_000,
    "hard-network": 12_000,
    "hard-inventory": 7_000,
    "hard-factories": 200_000,
    "hard-suppliers": 50_000,
}


def factories() -> Case:
    """The generator's case, with places on a square in place of its long tables of lanes."""
    case = wb.generate("cost-time", customers=120, factories=30, suppliers=15, capacity_scale=5.0)
    rng, tables = np.random.default_rng(1), {}
    for name in ("suppliers", "factories", "customers"):
        x, y = rng.uniform(0, 100, (2, len(case.tables[name]))).round(1)
        tables[name] = case.tables[name].assign(x=x, y=y)
    return editable_case(case.spec, tables, {"inbound_rate": 0.1, "outbound_rate": 0.2}, case.name)


def suppliers() -> Case:
    """At full capacity all suppliers cost about the same a unit, deliveries included: a hard kind of knapsack."""
    case = wb.generate("supplier-selection", retailers=100, suppliers=500, capacity_ratio=3.0)
    rng, table = np.random.default_rng(1), case.tables["suppliers"]
    capacity, delivery = rng.integers(100, 2501, len(table)), rng.integers(200, 20_000, len(table))
    stock = np.sqrt(2 * delivery * case.settings["holding_cost"] / capacity)
    cost = (440 - stock + rng.uniform(0, 1, len(table))).round(1)
    columns = {"capacity": capacity, "delivery_cost": delivery, "unit_cost": cost, "price": (cost + 60).round(1)}
    return case.edit({"suppliers": table.assign(failure_rate=0.05, **columns)})


def cases() -> Iterator[tuple[str, Case]]:
    yield "hard-routes", wb.generate("location-routing", customers=200, depots=25, stops=8, fixed_cost=200.0)
    yield "hard-network", wb.generate("network-design", customers=250, warehouses=80, plants=40, levels=4)
    yield "hard-inventory", wb.generate("inventory-location", customers=150, warehouses=50, capacity_ratio=1.7)
    yield "hard-factories", factories()
    yield "hard-suppliers", suppliers()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--effort", type=int, default=30, help="of each long run, in about seconds")
    parser.add_argument("--runs", type=int, default=1, help="long runs on each case")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    for name, case in cases():
        wb.save(case, given.folder / name)
        evaluations = given.effort * SECOND[name]
        runs = [wb.solve(case, seed=FIRST_SEED + run, evaluations=evaluations) for run in range(given.runs)]
        best = min(runs, key=lambda result: case.spec.sign * result.objective)
        row = {"settings": "", "best_known": f"{best.objective:.11g}", "proven_optimal": best.status == "optimal"}
        pd.DataFrame([row]).to_csv(given.folder / name / "best_known.csv", index=False)
        print(name, best.objective, f"after {best.evaluations:,} evaluations", flush=True)


if __name__ == "__main__":
    main()
