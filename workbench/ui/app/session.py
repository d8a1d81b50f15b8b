"""All that the app takes from Streamlit's private names. Each use has a fallback, as a later version may drop them."""

from collections.abc import Callable
from typing import Any

_GONE = (ImportError, AttributeError, TypeError, RuntimeError)


def is_history_navigation() -> bool:
    """Whether the browser's Back or Forward caused this run. Without the answer, a link is read only on opening."""
    try:
        return bool(_context().is_history_navigation)
    except _GONE:
        return False


def connection() -> Callable[[], bool]:
    """Whether this session still has its browser. Without the answer, a run goes on to the end of its budget."""
    try:
        from streamlit import runtime

        is_active, session = runtime.get_instance().is_active_session, _context().session_id
    except _GONE:
        return lambda: True
    return lambda: is_active(session)


def _context() -> Any:
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    return get_script_run_ctx()
