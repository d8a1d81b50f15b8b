"""Inventory-location and network design above the sizes at which the hybrid works on regions or on groups."""

import numpy as np
import pytest

import workbench as wb
from workbench.algorithms.regions import Visits, is_large, next_sites

CUSTOMERS, SITES = 1900, 110
MODELS = {
    "inventory-location": lambda: wb.generate("inventory-location", customers=CUSTOMERS, warehouses=SITES),
    "network-design": lambda: wb.generate("network-design", customers=CUSTOMERS, warehouses=SITES, plants=20, levels=1),
    "without plants": lambda: wb.generate("network-design", customers=CUSTOMERS, warehouses=SITES, plants=0, levels=1),
    "groups": lambda: wb.generate("network-design", customers=CUSTOMERS, warehouses=20, plants=5, levels=1),
}


def with_columns(case, table, **columns):
    return case.edit({table: case.tables[table].assign(**columns)})


def warehouses(case):
    return len(case.tables["warehouses"])


RULES = {
    "none": lambda case: case,
    "statuses": lambda case: with_columns(
        case, "warehouses", status=np.resize(["open", "closed", *[""] * 8], warehouses(case))
    ),
    "exact number": lambda case: case.edit(sites=int(0.9 * warehouses(case))),
    "at most": lambda case: case.edit(max_sites=warehouses(case) // 8, unmet_cost=500),
    "reach": lambda case: case.edit(max_distance=20, unmet_cost=500),
    "nobody pays": lambda case: case.edit(unmet_cost=1e-6),
    "no demand": lambda case: with_columns(case, "customers", demand=[0, 20] * (CUSTOMERS // 2)),
}


def test_regions_cover_every_usable_site_in_a_round_and_keep_together():
    places = np.arange(40.0)
    usable, is_open = places != 7, places % 2 == 0
    visits, seen = Visits(usable, np.random.default_rng(1)), set()
    while not visits.rounds:
        region = next_sites(visits, abs(places[:, None] - places), is_open, 3)
        assert is_open[region].sum() == 3
        assert np.ptp(region) <= 7
        seen |= set(region.tolist())
    assert seen == set(range(40)) - {7}


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("model", MODELS)
def test_a_large_plan_obeys_the_rules_and_its_cost_is_true(model, rule):
    assert is_large(SITES, CUSTOMERS)
    case = RULES[rule](MODELS[model]())
    *_, last = wb.run(case, evaluations=1500)
    assert last.best == pytest.approx(case.problem.evaluate(last.plan).objective, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_a_large_run_repeats_gains_from_more_steps_and_keeps_its_start(model):
    case = MODELS[model]()
    short, again, long = (wb.solve(case, evaluations=count) for count in (20, 20, 4000))
    assert long.objective < short.objective == again.objective
    assert wb.solve(case, evaluations=20, start=long).objective <= long.objective * (1 + 1e-9)
    closed = with_columns(case, "warehouses", status=["closed"] * 3 + [""] * (warehouses(case) - 3))
    opened = wb.solve(closed, evaluations=300, start=long).plan["warehouses"]["id"]
    assert not set(opened) & set(case.tables["warehouses"]["id"][:3])
