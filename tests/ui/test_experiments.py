"""A run's labels, choices and link belong to that run and that page."""

from dataclasses import replace

import pytest

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.export.code import recipe
from workbench.models import MODELS, get_model
from workbench.ui.app.pages.learn.player import STEP
from workbench.ui.live.experiments import Experiment, Runs
from workbench.ui.live.views import Frame, Redraws, remark

PATIENCE = 120


def textbook(sample="classroom-routes", **changes):
    case = wb.load(sample)
    return replace(Experiment(case, case.spec.algorithm("hs"), {"hmcr": 0.9}, {}, 1, Budget(None, 50)), **changes)


def after(first, *others):
    """The runs, once each of these experiments has come to its end in turn."""
    runs = Runs(first, lambda: True)
    for experiment in others:
        assert runs.current.job.wait(PATIENCE)
        runs.start(experiment)
    assert runs.current.job.wait(PATIENCE)
    return runs


def asked(app):
    """The page's experiment. Its run is ended, as only the settings matter here."""
    attempt = app.session_state["runs"].current
    attempt.drop()
    assert attempt.job.wait(PATIENCE)
    return attempt.experiment


def test_a_run_that_is_cut_off_is_labelled_with_the_evaluations_that_it_made():
    endless = textbook(budget=Budget(None, 10**9))
    runs = Runs(endless, lambda: True)
    assert runs.current.job.wait(PATIENCE, until=lambda progress: progress.best is not None)
    runs.start(replace(endless, budget=Budget(None, 50)))
    [(label, seeds)] = runs.earlier().items()
    assert f"{seeds[0].evaluations:,}" in label and "1,000,000,000" not in label
    assert runs.current.job.wait(PATIENCE)


def test_earlier_runs_keep_their_labels_and_their_marks_when_the_algorithm_changes():
    first = textbook()
    runs = after(first, replace(first, parameters={"hmcr": 0.5}))
    marks = [[trace.meta for trace in Frame(runs, Redraws()).curve().data]]
    runs.start(replace(first, algorithm=first.case.spec.algorithm("ga"), parameters={}))
    assert runs.current.job.wait(PATIENCE)
    assert [label.rpartition(", ")[2] for label in runs.earlier()] == ["HMCR 0.9", "HMCR 0.5"]
    marks += [[trace.meta for trace in Frame(runs, Redraws()).curve().data]]
    assert marks[0][0] == marks[1][0] != marks[1][1]


@pytest.mark.parametrize(("edits", "by_luck"), [({"service_level": 0.951}, True), ({"holding_cost": 300.0}, False)])
def test_a_difference_is_set_against_that_of_seeds(edits, by_luck):
    first = textbook("chile-inventory", budget=Budget(None, 300))
    attempt = after(first, replace(first, edits=edits)).current
    assert attempt._trial.wait(PATIENCE)
    case, luck = attempt.job.outcome.case, attempt.luck
    ends = [wb.solve(case, "hs", seed=seed, evaluations=300, hmcr=0.9).objective for seed in range(1, luck.seeds + 1)]
    assert luck.spread == pytest.approx(max(ends) - min(ends)) and (luck.difference <= luck.spread) == by_luck
    assert remark(attempt.seeds, None, luck) != remark(attempt.seeds, None)


def test_a_clicked_point_belongs_to_its_run_and_stands_in_the_link(visit):
    app = visit("solve", case="classroom-factories", algorithm="hs", evaluations="500")
    runs = app.session_state["runs"]
    assert runs.current.job.wait(PATIENCE)
    cheapest = runs.current.job.outcome.front[0].figures
    runs.choose({"x": cheapest["cost"], "y": cheapest["time"], "customdata": 0})
    again = visit("solve", **app.run().query_params).session_state["runs"]
    assert again.current.job.wait(PATIENCE)
    assert again.result().figures["cost"] == cheapest["cost"] != again.current.job.outcome.figures["cost"]
    app.select_slider(key="seed").set_value(2).run()
    assert runs.point is None and "point" not in app.query_params


def test_an_export_has_the_weight_on_show_and_its_code_gives_its_plan(tmp_path):
    runs = after(textbook("classroom-factories", budget=Budget(None, 500)))
    runs.weigh(0.94)
    result = wb.load_result(wb.save(runs.result(), tmp_path / "plan.json"))
    assert result.case.settings["cost_weight"] == 0.94 and result.plan != runs.current.job.outcome.plan
    assert result.objective == pytest.approx(result.case.problem.evaluate(result.plan).objective)
    exec(recipe(result).python, names := {})
    assert names["plan"] == result.plan


@pytest.mark.parametrize("link", [{}, {"case": "malaysia-routes"}, {"algorithm": "standard-hs"}])
def test_what_a_link_leaves_out_is_the_openings(visit, link):
    opening = get_model(MODELS[0]).guide.opening
    experiment = asked(visit("solve", hmcr="0.5", seed="4", **link))
    assert (experiment.case.name, experiment.algorithm.id, experiment.seed) == (opening.sample, opening.algorithm, 4)
    assert experiment.parameters.items() >= {**opening.parameters, "hmcr": 0.5}.items()
    assert experiment.budget == Budget(None, opening.evaluations)


def test_a_link_may_give_both_limits(visit):
    app = visit("solve", case="classroom-routes", algorithm="hs", time_limit="7", evaluations="30")
    assert asked(app).budget == asked(visit("solve", **app.query_params)).budget == Budget(7, 30)


def test_learn_changes_nothing_on_solve(visit):
    app = visit("solve", case="classroom-routes", algorithm="ga", seed="3", evaluations="30")
    before = asked(app)
    visit("learn", app, case="classroom-inventory", seed="9")
    app.selectbox(key="learn-steps-case").set_value("classroom-routes").run()
    next(button for button in app.button if button.label == "Random search").click().run()
    assert app.query_params["hmcr"] == "0"
    app.button_group(key="learn-lesson").set_value("landscape").run()
    assert asked(visit("solve", app)) == before


def test_a_link_opens_its_step_and_a_new_lesson_its_first(visit):
    app = visit("learn", case="classroom-routes", step="900")
    assert app.slider(key=STEP).value == 900 and app.query_params["step"] == "900"
    app.button_group(key="learn-lesson").set_value("landscape").run()
    assert app.main.slider[0].value == 1 and "step" not in app.query_params
