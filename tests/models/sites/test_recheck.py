"""The re-check reads the tables, so a slip in the solvers' arrays cannot pass it."""

import pytest

import workbench as wb
from workbench.core.errors import PlanError

SIZES = {"customers": 8, "warehouses": 4, "capacity_ratio": 1.5}
ARRAYS = {
    "network-design": lambda problem: {
        "capacity": [problem.sites.capacity],
        "demand": [problem.goods.demand, problem.demand],
        "fixed_cost": [problem.sites.fixed_cost],
    },
    "inventory-location": lambda problem: {name: [array] for name, array in vars(problem.given).items()},
}


def spoiled(model, name, factor):
    case = wb.generate(model, **SIZES)
    for array in ARRAYS[model](case.problem)[name]:
        array *= factor
    return case


@pytest.mark.parametrize(("name", "factor"), [("capacity", 10), ("demand", 0.1)])
@pytest.mark.parametrize("model", ARRAYS)
def test_a_plan_that_fits_only_the_spoiled_arrays_is_refused(model, name, factor):
    with pytest.raises(PlanError):
        wb.solve(spoiled(model, name, factor), evaluations=300)


def test_a_rule_that_the_solver_has_lost_is_still_checked():
    case = wb.generate("network-design", customers=8, warehouses=4, capacity_ratio=8).edit(min_sites=4)
    case.problem.rules.fewest = 0
    with pytest.raises(PlanError):
        wb.solve(case, evaluations=300)


@pytest.mark.parametrize("model", ARRAYS)
def test_a_plan_is_costed_by_the_tables(model):
    *_, last = wb.run(spoiled(model, "fixed_cost", 0.5), evaluations=300)
    result = last.result()
    assert last.best < result.objective == wb.generate(model, **SIZES).problem.evaluate(result.plan).objective
