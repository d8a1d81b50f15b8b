import pytest


@pytest.fixture(autouse=True)
def no_component_scan(monkeypatch):
    """Each `AppTest` would search all installed packages for components. That is slow, and the app declares its own."""
    manager = "streamlit.components.v2.component_manager.BidiComponentManager"
    monkeypatch.setattr(f"{manager}.discover_and_register_components", lambda *_, **__: None)


@pytest.fixture(autouse=True)
def brief_reference(monkeypatch):
    """The run of hybrid beside each textbook run would otherwise take a second of every test."""
    monkeypatch.setattr("workbench.ui.live.experiments.REFERENCE_SECONDS", 0.02)
