"""Write a set of generated cases for `workbench bench`, with the best that long runs find as their best known values.

    python scripts/generated_sets.py {routes,windows,single-source} FOLDER [--seconds 60] [--runs 2]

`routes` are location-routing cases with cheap depots whose capacity never binds. `windows` have clustered towns, very
uneven demand, time windows, vans and trucks, and dear depots. `single-source` are facility location cases; HiGHS gets a
run on each too, from the best plan so far.
"""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

import workbench as wb
from workbench.algorithms.exact.milp import Program
from workbench.core.case import Case
from workbench.core.result import Result
from workbench.models.inventory_location.problem import InventoryLocation

FIRST_SEED = 101  # of the long runs, so that they share none with a benchmark's
SINGLE_SOURCE = ((200, 30, 1.7), (200, 60, 3.0), (300, 60, 2.0), (400, 80, 5.0), (400, 80, 1.7))


def routes() -> Iterator[tuple[str, Case]]:
    for seed, (customers, depots, clusters) in enumerate(product((100, 150, 200), (10, 20), (0, 4))):
        sizes = {"customers": customers, "depots": depots, "clusters": clusters, "stops": 10}
        case = wb.generate("location-routing", seed=seed, capacity_ratio=2.0 * depots, fixed_cost=100.0, **sizes)
        yield f"{customers}x{depots}-{'clustered' if clusters else 'uniform'}", case


def windows() -> Iterator[tuple[str, Case]]:
    for seed, (customers, depots) in enumerate(((500, 25), (800, 30), (1000, 40))):
        rng, places = np.random.default_rng(seed), customers + depots
        town = rng.choice(12, places, p=rng.dirichlet(np.ones(12)))
        points = rng.uniform(0, 280, (12, 2))[town] + rng.normal(size=(places, 2)) * rng.uniform(3, 20, (12, 1))[town]
        rows = pd.DataFrame(points.round(2), columns=["x", "y"]).assign(id=[f"P{row}" for row in range(places)])
        demand, opens = rng.lognormal(3.3, 1.3, customers).clip(1, 400).round(), rng.integers(7, 14, customers)
        sites = {"capacity": demand.sum() // 5, "fixed_cost": rng.integers(1000, 2300, depots)}
        kinds = {"id": ["van", "truck"], "capacity": [400, 1200], "count": [None, customers // 40]}
        tables = {
            "customers": rows[:customers].assign(
                demand=demand, earliest=opens, latest=opens + rng.integers(2, 5, customers)
            ),
            "depots": rows[customers:].assign(**sites, earliest=5, latest=20),
            "vehicles": pd.DataFrame(kinds).assign(fixed_cost=[50, 120], distance_cost=[0.4, 0.7]),
        }
        yield f"{customers}x{depots}", wb.load(tables, speed=50, max_route_time=9, time_cost=20, service_time=0.2)


def single_source() -> Iterator[tuple[str, Case]]:
    """Each case twice: with travel as the larger cost, and with the sites, which makes it a problem of packing."""
    for seed, (customers, sites, ratio) in enumerate(SINGLE_SOURCE):
        sizes = {"customers": customers, "warehouses": sites, "capacity_ratio": ratio}
        case = wb.generate("inventory-location", seed=seed, holding_cost=0.0, **sizes)
        yield f"{customers}x{sites}-{ratio}-travel", case
        yield f"{customers}x{sites}-{ratio}-sites", case.edit(outbound_rate=0.002)


def highs(result: Result, seconds: float) -> tuple[float, float]:
    """The best cost and the bound of the strong formulation, with the row that open capacity must cover demand."""
    problem = cast(InventoryLocation, result.case.problem)
    costs = problem.costs
    (customers, sites), program = costs.lane.shape, Program()
    usable = np.isfinite(costs.lane)
    serves = program.variables(np.where(usable, costs.lane, 0.0), upper=usable, integer=True)
    opens = program.variables(costs.fixed, integer=True)
    program.add(program.constraints(customers, 1, 1)[:, None], serves)
    loads, links = program.constraints(sites, upper=0), program.constraints(serves.size, upper=0).reshape(serves.shape)
    program.add(loads, serves, costs.demand[:, None])
    program.add(loads, opens, -costs.capacity.round())
    program.add(links, serves)
    program.add(links, opens, -1.0)
    program.add(program.constraints(1, lower=costs.demand.sum()), opens, costs.capacity.round())
    served = np.eye(sites)[problem.solution(result.plan)]
    solver = program.highs()
    solver.setSolution(program.width, np.arange(program.width), np.append(served, served.max(axis=0)))
    solver.setOptionValue("time_limit", seconds)
    solver.setOptionValue("mip_rel_gap", 1e-7)
    solver.run()
    return solver.getInfo().objective_function_value, solver.getInfo().mip_dual_bound


def best_known(case: Case, seconds: float, runs: int) -> dict[str, object]:
    results = [wb.solve(case, seed=FIRST_SEED + run, time_limit=seconds) for run in range(runs)]
    best = min(results, key=lambda result: result.objective)
    if case.model == "location-routing":
        return {"best_known": round(best.objective, 4)}
    cost, bound = highs(best, seconds)
    cost, bound = min(cost, best.objective), max(bound, best.bound or 0.0)
    return {"best_known": round(cost, 2), "proven_optimal": bound >= cost * (1 - 1e-7), "bound": round(bound, 2)}


def main() -> None:
    sets = {"routes": routes, "windows": windows, "single-source": single_source}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("set", choices=sets)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=60.0, help="of each long run")
    parser.add_argument("--runs", type=int, default=2, help="long runs of hybrid on each case")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for name, case in sets[given.set]():
        wb.save(case, given.folder / name)
        rows.append({"file": name, **best_known(case, given.seconds, given.runs)})
        pd.DataFrame(rows).to_csv(given.folder / "best_known.csv", index=False)
        print(*rows[-1].values(), flush=True)


if __name__ == "__main__":
    main()
