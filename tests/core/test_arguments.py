"""Ordinary arguments work, and wrong ones get an `InputError`, never a raw exception."""

import pytest

import workbench as wb
from workbench.core.run.solving import starting_solution
from workbench.models import MODELS


@pytest.mark.parametrize("model", MODELS)
def test_a_dict_of_dataframes_is_as_good_a_start_as_the_plan(model, solved):
    result = solved(model)
    problem = result.case.problem
    plans = [problem.plan(starting_solution(result.case, start)) for start in (result.plan, dict(result.plan), result)]
    assert plans[0] == plans[1] == plans[2]


def test_a_start_may_come_from_a_spreadsheet():
    places = {"x": [0, 1], "y": [0, 1]}
    tables = {"depots": {"id": [1, 2], **places}, "customers": {"id": [7, 8], "demand": 1, **places}}
    case = wb.load(tables, vehicle_capacity=5)
    (route,) = case.problem.plan(starting_solution(case, {"routes": {"depot": [2], "stops": ["8, 7"]}})).records[
        "routes"
    ]
    assert (route["depot"], route["stops"]) == ("2", ["8", "7"])


@pytest.mark.parametrize("start", ["plan.json", {"routes": {"stops": ["C1"]}}, {"routes": "none"}, [1]])
def test_a_start_that_is_no_plan_is_refused(start):
    with pytest.raises(wb.InputError, match="start"):
        wb.solve(wb.load("classroom-routes"), start=start, evaluations=10)


@pytest.mark.parametrize(
    "call",
    [
        lambda result: result.case.edit(result.case.tables["customers"]),
        lambda result: wb.generate(None),
        lambda result: wb.save(result, None),
        lambda result: wb.load_result(result),
        lambda result: wb.run(result.case, every=None),
        lambda result: wb.compare(result.case, "hs", scheduler=8786),
        lambda result: wb.what_if(result.case, vary="vehicle_cost=1,2"),
        lambda result: wb.plots.breakdown(result.plan),
        lambda result: wb.plots.convergence(result, earlier=[result]),
        lambda result: wb.plots.map(result, before=result.case),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused_clearly(call, solved):
    with pytest.raises(wb.InputError):
        call(solved("location-routing"))


def test_an_edit_reads_text_however_the_case_was_made(tmp_path):
    generated = wb.generate("location-routing", customers=3, depots=1)
    stored = wb.load_result(wb.save(wb.solve(generated, "random", evaluations=5), tmp_path / "plan.json")).case
    for case in (generated, stored, generated.edit(vehicle_cost=1)):
        assert case.edit(service_time="00:30").settings["service_time"] == 0.5
    assert wb.problem(sum, [0], [1]).edit(optimum="1.234,5").settings["optimum"] == 1234.5
