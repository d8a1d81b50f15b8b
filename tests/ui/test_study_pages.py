"""A study is the same one on every page and tab, and its link and the store rebuild its page."""

import pytest
from streamlit.testing.v1 import AppTest

import workbench as wb
from workbench.studies.execution.resuming import carry_out
from workbench.studies.history import reopen
from workbench.studies.store import entries as store
from workbench.studies.store.database import kept_apart
from workbench.ui.app.pages import running

PATIENCE = 120


def any_page(name):
    from workbench.ui.app.address import read_address
    from workbench.ui.app.pages import draw

    read_address(name)
    draw(name)


def tab(name, link=None, **controls):
    app = AppTest.from_function(any_page, args=(name,), default_timeout=PATIENCE)
    app.query_params.update(link or {"case": "classroom-routes"})
    app.session_state["remembered"] = {"study-workers": 1, **{key.replace("_", "-"): x for key, x in controls.items()}}
    assert not app.run().exception
    return app


def labels(app):
    return {button.label for button in app.button if not button.disabled}


def press(app, label):
    assert not next(button for button in app.button if button.label == label).click().run().exception
    return app


def job(id=1):
    return running._attempt(id).job


@pytest.fixture
def under_way():
    """Compare, with a study that is far from its end."""
    app = tab("compare", compare_budget="evaluations", compare_evaluations=20, compare_replicates=900, compare_seed=7)
    press(app, "Run")
    assert job().wait(PATIENCE, until=lambda study: len(study.records) > 0)
    attempt = job()
    yield app
    for each in (attempt, *(other.job for other in running._attempts.values())):
        each.cancel()
        assert each.wait(PATIENCE)


def test_history_offers_stop_and_not_resume_for_a_running_study_and_it_stops(under_way):
    history = tab("history")
    assert "Stop" in labels(history) and "Resume" not in labels(history)
    press(history, "Stop")
    assert job().wait(PATIENCE) and job().state == "stopped"
    assert "Resume" in labels(history.run()) & labels(under_way.run())


def test_the_link_of_a_stopped_study_gives_its_inputs_and_run_resumes_it(under_way):
    press(under_way, "Stop")
    assert job().wait(PATIENCE)
    done = len(job().latest.records)
    running._attempts.clear()
    press(tab("compare", under_way.query_params), "Run")
    assert store.entries()["id"].tolist() == [1] and job().latest.reused == done > 0


@pytest.fixture
def unfinished():
    """Two entries with no runs, and the driver of the second."""
    case = wb.load("classroom-routes")
    done = wb.compare(case, "hs", replicates=2, evaluations=20, workers=1)
    store.delete(done.id)
    drivers = [carry_out(done.with_budget(done.budget), workers=1, fresh=True) for _ in range(2)]
    ids = [next(driver).id for driver in drivers]
    drivers[0].close()
    yield ids
    drivers[1].close()


def test_resume_finishes_the_linked_entry_and_is_not_offered_while_a_command_runs_it(unfinished):
    older, newer = unfinished
    assert not labels(tab("history")) & {"Resume", "Stop"}
    press(tab("history", {"entry": str(older)}), "Resume")
    assert job(older).wait(PATIENCE)
    assert (reopen(older).finished, reopen(newer).finished) == (True, False)


def test_on_a_shared_server_a_link_to_another_browsers_entry_opens_nothing(solved):
    visitor = ["ann"]
    with kept_apart(lambda: visitor[0]):
        store.save_result(solved("cost-time"))
        link = tab("history").query_params
        assert not tab("history", link).toast
        visitor[0] = "bob"
        assert not tab("history", link).subheader
        store.save_result(solved("supplier-selection"))
        assert tab("history", link).toast
        assert "Dask scheduler" not in [box.label for box in tab("compare").text_input]


@pytest.mark.parametrize(("typed", "runs"), [("0.8, 0.9", True), ("0.7,0.8,0.9", True), ("0,1", False)])
def test_a_comma_that_may_be_a_decimal_mark_does_not_part_two_levels(visit, typed, runs):
    app = visit("sweep", case="classroom-routes")
    app.text_input(key="sweep-location-routing-hs-hmcr").set_value(typed).run()
    assert ("Run" in labels(app)) is runs
