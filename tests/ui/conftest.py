import pytest


@pytest.fixture(autouse=True)
def no_component_scan(monkeypatch):
    """Each `AppTest` would search all installed packages for components. That is slow, and the app declares its own."""
    manager = "streamlit.components.v2.component_manager.BidiComponentManager"
    monkeypatch.setattr(f"{manager}.discover_and_register_components", lambda *_, **__: None)
