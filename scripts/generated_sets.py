"""Write a set of generated cases for `workbench bench`, with the best that long runs find as their best known values.

    python scripts/generated_sets.py {routes,windows,networks,single-source} FOLDER [--seconds 60] [--runs 2]

`routes` are location-routing cases with cheap depots whose capacity never binds. `windows` have clustered towns, very
uneven demand, time windows, vans and trucks, and dear depots. `networks` are network-design cases on such towns, with
plants, products or single sourcing. `single-source` are facility location cases; HiGHS gets a run on each too, from the
best plan so far.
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
# Kind, customers, warehouses, capacity for each unit of demand, and fixed cost for each unit of capacity
NETWORKS = (
    ("plain", 1500, 120, 2.0, 15.0),
    ("plain", 2500, 80, 4.0, 5.0),
    ("products", 400, 50, 2.0, 8.0),
    ("products", 800, 40, 3.0, 4.0),
    ("single-source", 800, 80, 3.0, 12.0),
    ("single-source", 1200, 50, 1.5, 6.0),
)


def towns(rng: np.random.Generator, places: int, width: float) -> pd.DataFrame:
    """Places around twelve towns of very different sizes."""
    town = rng.choice(12, places, p=rng.dirichlet(np.ones(12)))
    centres, scatter = rng.uniform(0, width, (12, 2)), rng.normal(size=(places, 2))
    points = centres[town] + scatter * rng.uniform(3, 20, (12, 1))[town] * (width / 280)
    return pd.DataFrame(points.round(2), columns=["x", "y"]).assign(id=[f"P{row}" for row in range(places)])


def routes() -> Iterator[tuple[str, Case]]:
    for seed, (customers, depots, clusters) in enumerate(product((100, 150, 200), (10, 20), (0, 4))):
        sizes = {"customers": customers, "depots": depots, "clusters": clusters, "stops": 10}
        case = wb.generate("location-routing", seed=seed, capacity_ratio=2.0 * depots, fixed_cost=100.0, **sizes)
        yield f"{customers}x{depots}-{'clustered' if clusters else 'uniform'}", case


def windows() -> Iterator[tuple[str, Case]]:
    for seed, (customers, depots) in enumerate(((500, 25), (800, 30), (1000, 40))):
        rng = np.random.default_rng(seed)
        rows = towns(rng, customers + depots, 280)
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


def networks() -> Iterator[tuple[str, Case]]:
    for seed, (kind, customers, sites, ratio, rent) in enumerate(NETWORKS):
        rng = np.random.default_rng(seed)
        rows, demand = towns(rng, customers + sites + 5, 1000), rng.lognormal(3.3, 1.4, customers).clip(1, 1200).round()
        capacity = (ratio * demand.sum() / sites * rng.uniform(0.5, 1.5, sites)).round()
        fixed_cost = (rent * capacity * rng.uniform(0.65, 1.4, sites)).round()
        tables = {
            "customers": rows[:customers].assign(demand=demand),
            "warehouses": rows[customers:-5].assign(capacity=capacity, fixed_cost=fixed_cost),
        }
        settings: dict[str, object] = {"single_source": True}
        if kind != "single-source":
            tables["plants"] = rows[-5:].assign(capacity=demand.sum() // 2, fixed_cost=1.5 * demand.sum())
            settings = {"inbound_rate": 0.03}
        if kind == "products":
            products = pd.DataFrame({"product": ["G0", "G1", "G2", "G3"]})
            orders = pd.DataFrame({"customer": rows["id"][:customers]}).merge(products, how="cross")
            made = pd.DataFrame({"plant": rows["id"][-5:]}).merge(products, how="cross")
            quantity = (demand[:, None] * rng.dirichlet(np.ones(4), customers)).round(1).ravel()
            tables["customers"], tables["demand"] = rows[:customers], orders.assign(quantity=quantity)
            tables["production"] = made.assign(unit_cost=rng.integers(1, 7, len(made)))[made.index % 3 > 0]
        yield f"{kind}-{customers}x{sites}", wb.load(tables, model="network-design", outbound_rate=0.1, **settings)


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
    if case.model != "inventory-location":
        return {"best_known": round(best.objective, 4)}
    cost, bound = highs(best, seconds)
    cost, bound = min(cost, best.objective), max(bound, best.bound or 0.0)
    return {"best_known": round(cost, 2), "proven_optimal": bound >= cost * (1 - 1e-7), "bound": round(bound, 2)}


def main() -> None:
    sets = {"routes": routes, "windows": windows, "networks": networks, "single-source": single_source}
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
