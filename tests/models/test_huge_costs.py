"""People write 99999999 or 1e12 for "no road". That changes no plan and no proof, in any model."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.core.huge_costs import shrunk

HUGE = (99999999.0, 1e12, 1e15, 1e30)
SIZES = {
    "network-design": {"plants": 3, "warehouses": 5, "customers": 12},
    "inventory-location": {"warehouses": 5, "customers": 12},
    "cost-time": {"suppliers": 3, "factories": 3, "customers": 5},
    "location-routing": {"depots": 3, "customers": 8},
    "supplier-selection": {},
}


def pairs(case, table, rng, share):
    """Every pair with a cost, and which are forbidden. Each end keeps two that are not."""
    start, end, value = case.spec.table(table).columns[:3]
    homes = [[name for name in column.refers if name in case.frames] for column in (start, end)]
    homes = homes if table == "distances" else [names[:1] for names in homes]
    sources, targets = (list(dict.fromkeys(key for name in names for key in case.ids(name))) for names in homes)
    frame = pd.MultiIndex.from_product([sources, targets], names=[start.name, end.name]).to_frame(index=False)
    frame = frame[frame[start.name] != frame[end.name]].sample(frac=1, random_state=rng)
    frame[value.name] = rng.uniform(1, 30, len(frame)).round(2)
    spare = (frame.groupby(start.name).cumcount() > 1) & (frame.groupby(end.name).cumcount() > 1)
    return frame, value.name, spare & (rng.random(len(frame)) < share)


def twins(model, seed):
    """A case with huge costs, and the same with those choices ruled out in the plain way."""
    rng, huge = np.random.default_rng(seed), HUGE[seed % len(HUGE)]
    case = wb.generate(model, seed=seed, **SIZES[model])
    if model == "supplier-selection":
        rows = case.tables["suppliers"]
        out = rows.index % 2 == seed % 2
        dear = rows.assign(**{name: rows[name].mask(out, huge) for name in ("unit_cost", "price")})
        return case.edit({"suppliers": dear}), case.edit({"suppliers": rows.assign(status=np.where(out, "closed", ""))})
    dear, plain = {}, {}
    routes = model == "location-routing"
    for table in ["distances"] if routes else [item.name for item in case.spec.tables if item.name.endswith("bound")]:
        frame, value, out = pairs(case, table, rng, 0.4 if routes else 0.9)
        dear[table] = frame.assign(**{value: frame[value].mask(out, huge)})
        plain[table] = frame.assign(**{value: frame[value].mask(out, 1e5)}) if routes else frame[~out]
    return case.edit(dear), case.edit(plain)


def worth(result):
    return result.figures["cost"] if result.front else result.objective


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("model", SIZES)
def test_huge_costs_change_no_plan_and_no_proof(model, seed):
    dear, plain = twins(model, seed)
    best, proved = (wb.solve(case, "exact") for case in (plain, dear))
    assert (proved.status, proved.warnings) == (best.status, ()) == ("optimal", ())
    assert worth(proved) == pytest.approx(worth(best), rel=1e-6)
    found = wb.solve(dear, evaluations=20_000)
    assert worth(found) == pytest.approx(worth(best), rel=1e-6)
    assert len(proved.front) == len(best.front)


def test_a_huge_cost_that_no_plan_can_avoid_is_paid_with_a_warning():
    lanes = {"warehouse": ["A", "A"], "customer": ["p", "q"], "unit_cost": [1, 1e12]}
    tables = {"warehouses": {"id": ["A"], "fixed_cost": [5]}, "customers": {"id": ["p", "q"], "demand": [1, 2]}}
    result = wb.solve(wb.load(tables | {"outbound": lanes}), evaluations=50)
    assert result.objective == 2e12 + 6 and len(result.warnings) == 1


def test_shrinking_cuts_each_leap_and_keeps_the_other_ratios():
    costs = np.array([0, 2, 50, 1e9, 3e9, 3e20, np.inf])
    assert shrunk(costs, 10, 100).tolist() == pytest.approx([0, 2, 50, 5e3, 15e3, 15e5, np.inf])
