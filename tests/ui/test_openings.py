"""The first screen, the seeds, the reference line and the remark on a run."""

from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.models import MODELS, get_model
from workbench.reading.samples import best_record
from workbench.ui.app.server import SCRIPT
from workbench.ui.live.controls import first_algorithm, first_budget, first_parameters
from workbench.ui.live.experiments import Experiment, Runs
from workbench.ui.live.views import ONE_DRAW, Frame, Redraws, remark

PATIENCE = 120


def asked(app):
    """The page's experiment. Its run is ended, as only the settings matter here."""
    assert not app.run().exception
    attempt = app.session_state["runs"].current
    attempt.job.cancel()
    assert attempt.job.wait(PATIENCE)
    return attempt.experiment


def page(**address):
    app = AppTest.from_file(str(SCRIPT), default_timeout=PATIENCE)
    app.query_params.update(address)
    return app


def textbook(case, evaluations=300, **more):
    return Experiment(case, case.spec.algorithm("hs"), {}, {}, 3, Budget(None, evaluations), **more)


def ended(case, algorithm, **options):
    return deque(wb.run(case, algorithm, **options), maxlen=1)[0]


@pytest.mark.parametrize("model", MODELS)
def test_each_model_opens_on_a_harmony_search_but_only_on_its_own_sample(model):
    opening = get_model(model).guide.opening
    case = wb.load(opening.sample)
    algorithm = first_algorithm(case)
    values = {
        item.name: item.default for item in algorithm.with_defaults(**first_parameters(case, algorithm)).parameters
    }
    assert algorithm.id != "hybrid" and values.keys() >= {"hmcr", "par", "hms", "bandwidth"}
    assert first_budget(case, algorithm).evaluations == opening.evaluations
    assert best_record(case) is not None
    other = replace(case, name="mine")
    assert (first_algorithm(other).id, first_budget(other, algorithm)) == ("hybrid", Budget())


@pytest.mark.slow
def test_the_bare_address_and_the_widget_give_the_opening_and_one_click_gives_hybrid():
    app = page()
    first, opening = asked(app), get_model(MODELS[0]).guide.opening
    assert (first.case.name, first.algorithm.id) == (opening.sample, opening.algorithm)
    assert first.budget == Budget(None, opening.evaluations) and first.parameters.items() >= opening.parameters.items()
    explorer = wb.explore()
    assert replace(explorer._runs.current.experiment, case=first.case) == first
    explorer._switch.click()
    explorer.close()
    next(button for button in app.button if button.label == "Switch to hybrid").click()
    for tuned in (asked(app), explorer._runs.current.experiment):
        assert (tuned.algorithm.id, tuned.budget.evaluations) == ("hybrid", None)

    app.selectbox(key="model").set_value("network-design")
    assert asked(app).budget.evaluations == get_model("network-design").guide.opening.evaluations


def test_a_link_holds_the_switch_for_seeds():
    app = page(case="classroom-routes", algorithm="hs", evaluations="10", seeds="5")
    assert asked(app).seeds == 5
    app.toggle(key="seeds").set_value(False)
    assert asked(app).seeds == 1 and "seeds" not in app.query_params


def test_seeds_run_as_they_would_alone_and_are_drawn_as_their_median_and_range():
    case = wb.load("classroom-routes")
    runs = Runs(textbook(case, seeds=5), lambda: True)
    attempt = runs.current
    assert attempt.job.wait(PATIENCE)
    alone = [wb.solve(case, "hs", seed=seed, evaluations=300).objective for seed in range(3, 8)]
    assert len(set(alone)) > 2 and attempt.job.outcome.objective == alone[0]
    chart = Frame(runs, Redraws()).curve()
    assert [trace.y[-1] for trace in chart.data[:3]] == pytest.approx([min(alone), max(alone), np.median(alone)])
    assert chart.layout.shapes[0].name == "Optimum: 554.57"


def test_a_case_with_no_record_is_measured_against_hybrid_once_for_each_edit():
    first = textbook(wb.generate("inventory-location"))
    runs, found = Runs(first, lambda: True), []
    for experiment in (replace(first, seed=9), replace(first, edits={"service_level": 0.6}), first):
        assert runs.current.job.wait(PATIENCE) and runs.current.reference.job.wait(PATIENCE)
        found.append(runs.current.reference)
        runs.start(experiment)
    runs.current.job.cancel()
    assert found[0] is found[1] and found[0].run.request.algorithm == "hybrid"
    assert found[2].case.settings["service_level"] == 0.6 and found[2].best.value == found[2].run.best


def test_the_remark_tells_a_proof_a_known_optimum_and_a_stall_from_a_run_that_still_gains():
    case = wb.load("classroom-routes")
    record = best_record(case)
    best = ended(case, "hybrid", evaluations=5_000)
    stalled = ended(case, "hs", evaluations=500, hms=1, hmcr=1, par=0)
    gaining = ended(case, "hs", evaluations=300)
    runs = [(replace(best, bound=best.best), None), (best, record), (stalled, record), (gaining, record)]
    remarks = [remark([run], known) for run, known in runs]
    assert len(set(remarks)) == 4 and remarks[3] == ONE_DRAW
