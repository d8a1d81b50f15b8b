"""`wb.explore`, without a browser."""

import ipywidgets
import pytest

import workbench as wb
from workbench.models import MODELS


def control(widget, description):
    if getattr(widget, "description", None) == description:
        return widget
    found = (control(child, description) for child in getattr(widget, "children", ()))
    return next(filter(None, found), None)


@pytest.mark.parametrize("model", MODELS)
def test_the_widget_gives_the_result_that_solve_gives(model):
    case = wb.generate(model)
    explorer = wb.explore(case, "hs", evaluations=300, hms=11, seed=77)
    assert explorer.wait().plan == wb.solve(case, "hs", evaluations=300, hms=11, seed=77).plan
    control(explorer, "HMCR").value = 0.5
    assert explorer.wait().plan == wb.solve(case, "hs", evaluations=300, hms=11, seed=77, hmcr=0.5).plan
    explorer.close()


def test_sliders_follow_the_algorithm_and_case_controls_change_the_case():
    explorer = wb.explore(wb.generate("inventory-location"), "hs", evaluations=300)
    assert control(explorer, "Population size") is None
    control(explorer, "Algorithm").label = "Genetic algorithm"
    control(explorer, "Population size").value = 20
    control(explorer, "Service level").value = 0.6
    result = explorer.wait()
    assert control(explorer, "HMCR") is None
    assert (result.algorithm, result.parameters["population"], result.case.settings["service_level"]) == ("ga", 20, 0.6)


def test_the_policy_switch_changes_the_case():
    case = wb.load("classroom-suppliers", policy="vmi")
    explorer = wb.explore(case, "hs", evaluations=100)
    control(explorer, "Policy").label = "Traditional"
    assert explorer.wait().plan == wb.solve(case.edit(policy="traditional"), "hs", evaluations=100).plan
    assert explorer.result.case.settings["policy"] == "traditional"


def test_the_weight_picks_from_the_front_with_no_new_run():
    explorer = wb.explore(wb.load("classroom-factories"), evaluations=2000)
    first = explorer.wait()
    control(explorer, "Cost weight").value = 1
    assert explorer.result.plan == first.front[0].plan != first.plan
    assert explorer.result.seconds == first.seconds


def test_stop_keeps_the_best_plan_so_far():
    explorer = wb.explore(wb.load("classroom-routes"), "hs", time_limit=3600)
    control(explorer, "Stop").click()
    assert explorer.wait().stopped
    assert control(explorer, "Stop").disabled


def test_a_mistake_in_the_arguments_is_raised_and_one_in_an_algorithm_is_shown():
    case = wb.load("classroom-routes")
    with pytest.raises(wb.InputError, match="hmcr must be"):
        wb.explore(case, hmcr=2)

    @wb.algorithm()
    def broken(search):
        yield "<b>"

    explorer = wb.explore(case, broken)
    with pytest.raises(wb.InputError, match="yielded"):
        explorer.wait()
    status = next(child for child in explorer.children[1].children if isinstance(child, ipywidgets.HTML))
    assert "&lt;b&gt;" in status.value
    assert explorer.result is None


def test_the_picker_makes_a_front_and_says_why_it_cannot():
    explorer = wb.explore(wb.load("poland-network"), "hs", evaluations=100)
    control(explorer, "Trade cost against").value = "co2"
    control(explorer, "Algorithm").value = "mohs"
    assert list(explorer.wait().front[0].figures) == ["cost", "co2"]
    control(explorer, "Trade cost against").value = "mean_time"
    assert (explorer.wait().front, explorer.result.algorithm) == ((), "hybrid")
    assert "speed" in explorer.children[0].children[-1].value
    explorer.close()
