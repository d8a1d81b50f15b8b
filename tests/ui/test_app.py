"""The app's workings, without a browser."""

import itertools
import socket
import threading
from dataclasses import replace

import pytest
from streamlit.testing.v1 import AppTest

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.models import MODELS, get_model
from workbench.plots.maps.scene import scene_of
from workbench.plots.panels.network_design import flows
from workbench.reading.samples import Record, samples
from workbench.studies.store import entries as store
from workbench.studies.store.cases import keep_case
from workbench.ui.app import controls, warmup
from workbench.ui.app.pages import VIEWS
from workbench.ui.app.server import SCRIPT
from workbench.ui.live import background
from workbench.ui.live.background import Background
from workbench.ui.live.controls import case_controls, case_sliders, edited_case, is_ladder, ladder, lowest
from workbench.ui.live.experiments import Experiment, Runs

PATIENCE = 120


def opened(**address):
    app = AppTest.from_file(str(SCRIPT), default_timeout=PATIENCE)
    app.query_params.update(address)
    toasts = [toast.value for toast in app.run().toast]
    assert app.session_state["runs"].current.job.wait(PATIENCE)
    assert not app.run().exception
    return app, toasts


def test_a_paused_job_takes_no_step_and_a_stopped_one_keeps_its_last():
    ready, closed = threading.Event(), threading.Event()

    def steps():
        try:
            ready.wait()
            yield from itertools.count()
        finally:
            closed.set()

    job = Background(steps(), finish=lambda step: f"step {step}")
    job.pause()
    ready.set()
    assert job.wait(PATIENCE, until=lambda step: step == 0)
    assert not job.wait(0.05, until=lambda step: step > 0)
    job.resume()
    assert job.wait(PATIENCE, until=lambda step: step > 0)
    job.stop()
    assert job.wait(PATIENCE)
    assert (job.state, job.outcome, closed.is_set()) == ("stopped", f"step {job.latest}", True)


@pytest.mark.parametrize("paused", [False, True])
def test_a_job_ends_when_nobody_watches(monkeypatch, paused):
    monkeypatch.setattr(background, "PATIENCE", 0.05)
    job = Background(itertools.count(), heartbeat=lambda: False)
    if paused:
        job.pause()
    assert job.wait(PATIENCE)
    assert job.state == "stopped"


def test_a_job_that_fails_says_why():
    job = Background(1 / number for number in (1, 0))
    assert job.wait(PATIENCE)
    assert (job.state, job.latest) == ("failed", 1)
    assert "ZeroDivisionError" in str(job.error)


@pytest.mark.parametrize("model", MODELS)
def test_every_slider_position_is_allowed_and_every_case_slider_changes_the_case(model):
    case = wb.generate(model)
    declared = [item for algorithm in get_model(model).algorithms for item in algorithm.parameters if not item.choices]
    for parameter in (*declared, *case_sliders(case)):
        positions = ladder(parameter) if is_ladder(parameter) else [lowest(parameter), parameter.high]
        assert [parameter.check(position) for position in positions] == positions
    assert edited_case(case, {item.name: item.default for item in case_sliders(case)}) is case
    for slider in case_sliders(case):
        moved = edited_case(case, {slider.name: slider.high if slider.high != slider.default else slider.low})
        assert moved.settings != case.settings or any(not moved.frames[x].equals(case.frames[x]) for x in case.frames)


def test_earlier_runs_are_named_by_what_differs_and_go_with_their_case():
    case = wb.load("classroom-routes")
    first = Experiment(case, case.spec.algorithm("hs"), {"hmcr": 0.9}, {}, 1, Budget(None, 50))
    runs = Runs(first, lambda: True)
    for experiment in (replace(first, seed=2), replace(first, seed=2, parameters={"hmcr": 0.5})):
        assert runs.current.job.wait(PATIENCE)
        runs.start(experiment)
    assert list(runs.earlier()) == ["HMCR 0.9, seed 1", "HMCR 0.9"]
    assert runs.current.job.wait(PATIENCE)
    runs.start(replace(first, case=wb.load("classroom-routes")))
    assert runs.earlier() == {}
    assert runs.current.job.wait(PATIENCE)
    assert len(store.entries()) == 4


def test_a_link_runs_what_the_library_would_and_its_mistakes_are_named():
    app, toasts = opened(
        case="classroom-routes", algorithm="hs", hmcr="0.837", par="7", hsm="5", seed="977", evaluations="321"
    )
    expected = wb.solve(wb.load("classroom-routes"), "hs", hmcr=0.837, seed=977, evaluations=321)
    assert app.session_state["runs"].current.job.outcome.plan == expected.plan
    assert app.slider(key="hmcr-hs-location-routing").value == 0.837
    assert [("par" in toast.split(), "hms" in toast) for toast in toasts] == [(True, False), (False, True)]


def test_an_address_that_lags_behind_does_not_undo_a_slider():
    app, _ = opened(case="classroom-routes", algorithm="hs", evaluations="10")
    for value in (0.5, 0.4):
        app.query_params["hmcr"] = "0.95"
        app.slider(key="hmcr-hs-location-routing").set_value(value).run()
    runs = app.session_state["runs"]
    assert runs.current.job.wait(PATIENCE)
    assert runs.current.job.outcome.parameters["hmcr"] == 0.4


def test_an_impossible_case_gives_its_reason_and_the_page_recovers():
    app, _ = opened(case="classroom-routes", algorithm="hs", evaluations="10")
    impossible = wb.load("classroom-routes", vehicle_capacity=1)
    for chosen, errors in ((keep_case(impossible), 1), ("classroom-routes", 0)):
        app.run().selectbox(key="case-location-routing").set_value(chosen).run()
        assert app.session_state["runs"].current.job.wait(PATIENCE)
        assert not app.run().exception
        assert len(app.error) == errors


def test_a_beaten_record_is_no_negative_gap(monkeypatch):
    monkeypatch.setattr("workbench.ui.live.experiments.best_record", lambda case: Record(1e9, False))
    app, _ = opened(case="classroom-routes", algorithm="hs", evaluations="10")
    assert {item.label: item.value for item in app.metric}["Beats best known by"] == "100.00%"


def test_tuned_values_bring_their_own_case_and_budget_and_leave_nothing_of_solves(visit, monkeypatch):
    app = visit("solve", case="classroom-suppliers", policy="traditional", algorithm="ga", seeds="5", evaluations="10")
    case = app.session_state["runs"].current.experiment.case
    with monkeypatch.context() as patch:
        patch.setattr("streamlit.session_state", handed := {})
        patch.setattr("streamlit.switch_page", lambda page: None)
        controls.use_experiment(case, "hs", {"hmcr": 0.5}, Budget(None, 77))
    app.session_state["link"] = handed["link"]
    experiment = app.run().session_state["runs"].current.experiment
    assert (experiment.algorithm.id, experiment.parameters["hmcr"], experiment.seeds) == ("hs", 0.5, 1)
    assert (experiment.edits["policy"], experiment.budget) == (case.settings["policy"], Budget(None, 77))


def test_a_site_has_one_colour_on_the_map_and_in_flows():
    result = wb.solve(wb.load("poland-network"), "hs", evaluations=300)
    nodes = flows(result)[1].data[0].node
    marks = [mark for mark in scene_of(result).marks if mark.table == "warehouses" and mark.filled]
    on_map = {(*result.case.names(mark.table, [mark.id]), mark.colour) for mark in marks}
    assert len(on_map) > 2 and on_map <= set(zip(nodes.label, nodes.color, strict=True))


def test_a_link_opens_no_file(tmp_path):
    """A path given as `case` is ignored, and the page opens on its usual sample."""
    app, _ = opened(case=str(tmp_path), algorithm="hs", evaluations="10")
    assert app.session_state["runs"].current.experiment.case.name == "malaysia-routes"


@pytest.mark.parametrize("model", MODELS)
def test_every_tab_of_every_model_draws(model):
    """A tab is drawn only when it is open, so each is opened in turn."""
    sample = next(sample for sample in samples() if sample.model == model and "hard" not in sample.name)
    app, _ = opened(case=sample.name, algorithm="hs", evaluations="300")
    assert app.session_state["runs"].current.job.state == "finished"
    for title in [tab.label for tab in app.tabs]:
        app.session_state[f"details-{model}"] = title
        assert not app.run().exception
        assert not app.error
        assert next(tab for tab in app.tabs if tab.label == title).children


@pytest.mark.parametrize("model", MODELS)
def test_the_app_and_the_widget_offer_the_same_controls_and_run_the_same_experiment(model):
    sample = next(sample for sample in samples() if sample.model == model and "hard" not in sample.name)
    app, _ = opened(case=sample.name, algorithm="hs", evaluations="100")
    in_app = app.session_state["runs"].current.experiment
    explorer = wb.explore(in_app.case, "hs", evaluations=100, **in_app.parameters)  # the link has the opening's
    explorer.close()
    kinds = ("toggle", "slider", "select_slider", "selectbox", "button_group")
    labels = {item.label for kind in kinds for item in app.sidebar.get(kind)}
    # The widget is given its case, and its list of budgets holds the amounts too.
    assert {item.description for item in explorer.children[0].children} == labels - {"Model", "Case", "Evaluations"}
    assert labels >= {item.label for item in case_controls(in_app.case)}
    assert explorer._runs.current.experiment == in_app


def test_a_port_in_use_is_refused_plainly(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("app", "--headless", "--port", taken.getsockname()[1])
    assert outcome.exit_code == 2
    assert "cannot listen" in outcome.stderr


@pytest.mark.slow
def test_warming_ends_when_the_app_is_gone_and_can_be_skipped(monkeypatch):
    monkeypatch.delenv(warmup.SKIP, raising=False)
    with warmup.warming() as process:
        process.stdin.close()  # as when the app is killed
        assert process.wait(PATIENCE) == 0
    monkeypatch.setenv(warmup.SKIP, "1")
    with warmup.warming() as process:
        assert process is None


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in VIEWS if name != "learn"])
def test_every_page_takes_a_test_function(name):
    def script(name):
        from workbench.ui.app.address import read_address
        from workbench.ui.app.pages import draw

        read_address(name)
        draw(name)

    store.save_result(wb.solve(wb.load("himmelblau"), evaluations=50))
    app = AppTest.from_function(script, args=(name,), default_timeout=PATIENCE)
    app.query_params.update(case="himmelblau", algorithm="de", evaluations="100")
    refusals = [error.message for error in app.run().exception]
    assert ["is a function" in message for message in refusals] == [True] * (name in ("what_if", "roadmap"))
