"""Supplier selection with prices over 15 orders of magnitude."""

import numpy as np
import pytest

import workbench as wb

COSTS = ["price", "unit_cost", "holding_cost", "order_cost", "delivery_cost"]
POLICIES = ("traditional", "vmi")


def generated(seed):
    return wb.generate("supplier-selection", seed=seed, suppliers=5, retailers=3).edit(policy=POLICIES[seed % 2])


@pytest.mark.parametrize("exponent", [-6, -3, 4, 9])
def test_the_size_of_the_currency_changes_no_plan(exponent):
    case, rate = generated(abs(exponent)), 10.0**exponent
    tables = case.tables
    tables["suppliers"][COSTS] *= rate
    tables["retailers"][["max_price", "holding_cost", "order_cost"]] *= rate
    tables["retailers"]["sensitivity"] /= rate
    scaled, best = case.edit(tables, holding_cost=30 * rate), wb.solve(case, "exact").objective
    assert wb.solve(scaled, evaluations=3000).objective == pytest.approx(rate * best, rel=1e-6)
    assert wb.solve(scaled, "exact").bound == pytest.approx(rate * best, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_hybrid_reaches_the_proved_optimum_where_suppliers_differ_vastly_in_one_cost(seed):
    case, column = generated(seed), COSTS[seed % 5]
    suppliers = case.tables["suppliers"].astype({column: float})
    suppliers.loc[suppliers.index[:3], column] = 10 ** np.random.default_rng(seed).uniform(-3, 12, 3)
    case = case.edit({"suppliers": suppliers})
    found, proved = wb.solve(case, evaluations=3000), wb.solve(case, "exact", time_limit=20)
    assert proved.status == "optimal"
    assert (found.objective, found.points[-1].best) == pytest.approx([proved.objective] * 2, rel=1e-6)
