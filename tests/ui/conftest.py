import pytest
from streamlit.testing.v1 import AppTest

from workbench.core.algorithm import Budget
from workbench.studies.planning.advice import Effort


@pytest.fixture(autouse=True)
def no_component_scan(monkeypatch):
    """Each `AppTest` would search all installed packages for components. That is slow, and the app declares its own."""
    manager = "streamlit.components.v2.component_manager.BidiComponentManager"
    monkeypatch.setattr(f"{manager}.discover_and_register_components", lambda *_, **__: None)


@pytest.fixture(autouse=True)
def brief_reference(monkeypatch):
    """The run of hybrid beside each textbook run would otherwise take a second of every test."""
    monkeypatch.setattr("workbench.ui.live.experiments.REFERENCE_SECONDS", 0.02)


@pytest.fixture
def brief_plan(monkeypatch):
    """A time that the page is given is kept. Otherwise the search is short, and none is proved."""
    brief = Budget(None, 200)
    monkeypatch.setattr("workbench.ui.app.pages.plan.Effort", lambda budget, *_: Effort(budget or brief, 0))
    monkeypatch.setattr("workbench.studies.planning.advice.MOST_PARTS", 2)
    monkeypatch.setattr("workbench.studies.planning.advice.COUNTS", 2)


def _script():
    import streamlit as st

    from workbench.ui.app.address import read_address
    from workbench.ui.app.pages import draw
    from workbench.ui.app.widgets import catch_up

    name = st.session_state["test-page"]
    catch_up()
    read_address("" if name == "solve" else name)
    draw(name)


@pytest.fixture
def visit():
    """Opens a page with an address, in a new tab or else in that of `app`."""

    def visit(name, app=None, **address):
        app = app or AppTest.from_function(_script, default_timeout=120)
        app.session_state["test-page"] = name
        app.query_params = address
        assert not app.run().exception
        return app

    return visit
