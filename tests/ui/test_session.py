"""The app does without Streamlit's private names."""

from streamlit.runtime import scriptrunner

from workbench.ui.app.session import connection, is_history_navigation


def test_a_streamlit_without_its_private_names_gets_the_fallbacks(monkeypatch):
    monkeypatch.delattr(scriptrunner, "get_script_run_ctx")
    assert connection()() and not is_history_navigation()
