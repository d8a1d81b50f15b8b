"""What a tab keeps through a reload and Back, and what no other browser gets."""

from dataclasses import replace

import pytest
from streamlit.testing.v1 import AppTest

import workbench as wb
from workbench.studies.store.cases import delete_case, keep_case
from workbench.ui.app import address, tabs
from workbench.ui.app.server import SCRIPT

LINK = {"case": "classroom-routes", "algorithm": "hs", "evaluations": "10"}


@pytest.fixture
def load(monkeypatch):
    """Loads the app as a browser would, which gives its own id and those of the tab's loadings, the latest first."""
    monkeypatch.setattr(tabs, "_tabs", [])
    monkeypatch.setattr("streamlit.runtime.context.ContextProxy.url", "http://127.0.0.1/")

    def loaded(browser, *loads, reloaded=False, link=LINK):
        identity = {"browser": browser, "loads": list(loads), "reloaded": reloaded}
        monkeypatch.setattr(tabs, "component", lambda name: lambda **_: {"identity": identity})
        app = AppTest.from_file(str(SCRIPT), default_timeout=120)
        app.query_params.update(link)
        assert not app.run().exception
        return app

    return loaded


@pytest.fixture
def app(load):
    app = load("first", "a")
    mine = keep_case(replace(wb.load("classroom-routes"), name="mine"))
    return app.run().selectbox(key="case-location-routing").set_value(mine).run()


def case_of(app):
    return app.session_state["runs"].current.experiment.case.name


def test_a_reload_keeps_the_case_and_its_run(load, app):
    again = load("first", "b", "a", reloaded=True, link=app.query_params)
    assert case_of(again) == "mine"
    assert again.session_state["runs"].current is app.session_state["runs"].current


def test_a_link_to_an_upload_opens_it_in_another_tab_until_it_is_deleted(load, app):
    second = load("first", "b", link=app.query_params)
    assert case_of(second) == "mine" and second.session_state["runs"] is not app.session_state["runs"]
    delete_case(app.query_params["case"])
    other = load("first", "c", link={**LINK, "case": app.query_params["case"]})
    assert len(other.toast) == 1 and case_of(other) == case_of(second.run()) == "malaysia-routes"


def test_a_link_in_a_used_tab_takes_the_usual_defaults(load):
    load("first", "a", link={**LINK, "seed": "7"})
    app = load("first", "b", "a", reloaded=True, link={"algorithm": "hs", "evaluations": "10"})
    assert (case_of(app), app.session_state["runs"].current.experiment.seed) == ("malaysia-routes", 1)


def test_back_from_another_model_returns_to_an_own_case_with_its_sliders(app, monkeypatch):
    before = dict(app.slider(key="hmcr-hs-location-routing").set_value(0.5).run().query_params)
    app.selectbox(key="model").set_value("supplier-selection").run()
    monkeypatch.setattr(address, "is_history_navigation", lambda: True)
    app.query_params = before
    assert case_of(app.run()) == "mine" and not app.toast
    assert app.slider(key="hmcr-hs-location-routing").value == 0.5


def test_a_move_counts_even_if_its_callback_was_dropped(app, monkeypatch):
    """Streamlit drops callbacks when a second request cuts a run short."""
    monkeypatch.setattr("streamlit.runtime.state.session_state.SessionState._call_callbacks", lambda *_, **__: None)
    app.slider(key="hmcr-hs-location-routing").set_value(0.4).run()
    assert app.session_state["runs"].current.experiment.parameters["hmcr"] == 0.4
