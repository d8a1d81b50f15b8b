"""Prices over 15 orders of magnitude, in lanes, fixed costs and unmet demand, against an enumeration of all plans."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import workbench as wb

SEEDS = [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 40))]
PLANTS, SITES, CUSTOMERS = ["p", "q"], ["a", "b", "c"], ["x", "y", "z"]


def prices(rng, count, usual):
    """All ordinary, or a few on one far higher scale, or each of any size."""
    exponents = [0, rng.integers(3, 14) * (rng.random(count) < 0.5), rng.uniform(-2, 13, count)][rng.integers(3)]
    return rng.uniform(0.1, 1, count) * usual * 10.0**exponents


def lanes(rng, **ends):
    frame = pd.DataFrame(product(*ends.values()), columns=list(ends))
    return frame.assign(unit_cost=prices(rng, len(frame), 10))


def customers(rng, ids, demand):
    unmet = prices(rng, len(ids), 40) if rng.random() < 0.5 else np.full(len(ids), 10.0 ** rng.integers(1, 16))
    return pd.DataFrame({"id": ids, "demand": demand, "unmet_cost": np.where(rng.random(len(ids)) < 0.7, unmet, None)})


def unit_costs(case, table, starts, ends):
    """As the case has them, where a huge cost may mean no lane."""
    frame = case.problem.case.frames[table]
    matrix = frame.pivot_table("unit_cost", frame.columns[0], frame.columns[1]).reindex(index=starts, columns=ends)
    return matrix.fillna(np.inf).to_numpy()


def network_case(seed):
    """A case and its optimum. All quantities are whole, so each unit of demand takes one path or none."""
    rng, demand, tables = np.random.default_rng(seed), np.array([1, 2, 2]), {}
    for name, ids in (("plants", PLANTS), ("warehouses", SITES)):
        tables[name] = pd.DataFrame({"id": np.repeat(ids, 2), "capacity": rng.integers(1, 5, 2 * len(ids))})
        tables[name]["fixed_cost"] = prices(rng, 2 * len(ids), 30)
    tables["warehouses"]["min_load"] = tables["warehouses"]["capacity"] // 2 * (rng.random() < 0.25)
    tables |= {"inbound": lanes(rng, plant=PLANTS, warehouse=SITES), "customers": customers(rng, CUSTOMERS, demand)}
    tables["outbound"], single = lanes(rng, warehouse=SITES, customer=CUSTOMERS), rng.random() < 0.3
    case = wb.load(tables, model="network-design", single_source="yes" if single else "no")

    owner, paths = np.repeat(range(3), demand), np.array(list(product(range(7), repeat=5)))
    plant, site = np.divmod(paths, 3)
    site[paths == 6] = -1
    inbound, outbound = unit_costs(case, "inbound", PLANTS, SITES), unit_costs(case, "outbound", SITES, CUSTOMERS)
    unmet = tables["customers"]["unmet_cost"].astype(float).fillna(np.inf).to_numpy()
    cost = np.where(site < 0, unmet[owner], inbound[plant % 2, site] + outbound[site, owner]).sum(axis=1)
    for name, chosen in (("plants", plant), ("warehouses", site)):
        for number, (_, rows) in enumerate(tables[name].groupby("id")):
            load = (chosen == number).sum(axis=1, keepdims=True)
            holds = (load <= rows["capacity"].to_numpy()) & (load >= np.array(rows.get("min_load", 0)))
            cost += np.where(load > 0, np.where(holds, rows["fixed_cost"], np.inf), 0).min(axis=1)
    for first in (1, 3) if single else ():
        cost[(site[:, first] != site[:, first + 1]) & (site[:, first : first + 2] >= 0).all(axis=1)] = np.inf
    return case, cost.min()


def inventory_case(seed):
    rng, ids = np.random.default_rng(seed), list("uvwxyz")
    demand = rng.uniform(1, 9, 6)
    sites = pd.DataFrame({"id": SITES, "capacity": rng.uniform(0.2, 0.8, 3) * demand.sum()})
    sites = sites.assign(fixed_cost=prices(rng, 3, 60), holding_cost=1, order_cost=2, lead_time=0)
    tables = {"warehouses": sites, "customers": customers(rng, ids, demand).assign(variance=0)}
    case = wb.load(tables | {"outbound": lanes(rng, warehouse=SITES, customer=ids)}, model="inventory-location")

    unmet = tables["customers"]["unmet_cost"].astype(float).fillna(np.inf)
    unit = np.vstack([unit_costs(case, "outbound", SITES, ids), unmet])
    plans = np.array(list(product(range(4), repeat=6)))
    load = demand @ (plans[:, :, None] == np.arange(3))
    cost = unit[plans, np.arange(6)] @ demand + (2 * load**0.5).sum(axis=1)
    cost += (load > 0) @ sites["fixed_cost"].to_numpy()
    return case, cost.min(initial=np.inf, where=(load <= sites["capacity"].to_numpy()).all(axis=1))


def check(case, best, algorithm, **options):
    if best == np.inf:
        with pytest.raises(wb.NoPlanError):
            wb.solve(case, algorithm, **options)
        return
    result = wb.solve(case, algorithm, **options)
    assert result.objective == pytest.approx(best, rel=1e-6 if algorithm == "exact" else 1e-8), algorithm
    assert result.bound is None or result.bound <= best * (1 + 1e-6), algorithm


@pytest.mark.parametrize("seed", SEEDS)
def test_network_design_reaches_the_optimum(seed):
    case, best = network_case(seed)
    check(case, best, "hybrid", evaluations=3000 if case.problem.is_transshipment else 400)
    check(case, best, "hs", evaluations=2000, hmcr=0.5)


@pytest.mark.parametrize("seed", SEEDS)
def test_inventory_location_reaches_the_optimum(seed):
    check(*inventory_case(seed), "hybrid", evaluations=5000)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("make", [network_case, inventory_case])
def test_exact_reaches_the_optimum_and_gives_no_false_bound(make, seed):
    check(*make(seed), "exact")
