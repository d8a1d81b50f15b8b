"""What a browser tab keeps through a reload, after which Streamlit starts a new session, and through a restart.

The server holds the values in memory, and those of the controls in the store too. The ids that lead to them are in the
browser's storage, and in no link. Each use of Streamlit's private names has a fallback, as a later version may drop it.
"""

import json
import math
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from workbench.core.errors import InputError
from workbench.studies.store.cases import read_note, write_note
from workbench.ui.app.display import component
from workbench.ui.app.server import BROWSER

Value = TypeVar("Value")

RELOAD_SECONDS = 60.0  # how long a study goes on without its tab
MOST_CLOSED = 40  # tabs whose values are held in memory, and tabs whose controls are stored
CONTROLS = "remembered"  # the kept value that is stored
_GONE = (ImportError, AttributeError, TypeError, RuntimeError)


@dataclass(eq=False)
class Tab:
    browser: str
    is_open: Callable[[], bool]
    load: str = ""  # the id of its latest loading
    values: dict[str, Any] = field(default_factory=dict)
    used: float = 0.0
    saved: object = None  # what the store has of it


_tabs: list[Tab] = []
_lock = threading.Lock()


def kept(key: str, default: Value) -> Value:
    """`st.session_state.setdefault`, for a value that outlives a reload. Change it in place, or with `keep`."""
    _tab().values[key] = value = st.session_state.setdefault(key, default)
    return value


def keep(key: str, value: object) -> None:
    st.session_state[key] = _tab().values[key] = value


def heartbeat(grace: float = 0.0) -> Callable[[], bool]:
    """For `Background`: whether this tab is open, or was within `grace` seconds."""
    tab, seen = _tab(), -math.inf

    def beats() -> bool:
        nonlocal seen
        if tab.is_open():
            seen = time.monotonic()
            return True
        return time.monotonic() - seen < grace

    return beats


def recognise_tab() -> None:
    """Take up the tab's values. A session's first run ends here, and the browser's answer starts the next."""
    if "tab" not in st.session_state and st.context.url:
        answer = component("tab")(key="tab-identity", on_identity_change=lambda: None)
        if not (identity := answer.get("identity")):
            st.stop()
        st.session_state[BROWSER] = identity["browser"]
        tab = _claim(identity["browser"], identity["loads"], identity["reloaded"])
        st.session_state.update({**tab.values, "tab": tab})
    _tab().used = time.monotonic()


def save_tab() -> None:
    """Store the controls' values, if they have changed."""
    tab = _tab()
    if tab.load and (now := (tab.load, plain_values(tab.values.get(CONTROLS, {})))) != tab.saved:
        with suppress(InputError):  # the pages that need the store say what is wrong with it
            write_note(tab.load, CONTROLS, now[1], MOST_CLOSED)
            tab.saved = now


def plain_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of those values that JSON gives back as they are."""
    copies = {key: json.loads(json.dumps(value, default=repr, skipkeys=True)) for key, value in list(values.items())}
    return {key: copy for key, copy in copies.items() if copy == values.get(key)}


def is_history_navigation() -> bool:
    """Whether the browser's Back or Forward caused this run. Without the answer, a link is read only on opening."""
    try:
        return bool(_context().is_history_navigation)
    except _GONE:
        return False


def _claim(browser: str, loads: list[str], reloaded: bool) -> Tab:
    """A duplicated tab has the ids of one that is still open, and must not take its values away."""
    with _lock:
        tab = next((tab for tab in _tabs if tab.browser == browser and tab.load in loads), None)
        if tab is None or (tab.is_open() and not reloaded and tab.load != loads[0]):
            stored: dict[str, Any] = next(filter(None, (read_note(load, CONTROLS) for load in loads)), {})
            _tabs.append(tab := Tab(browser, _connection(), values={CONTROLS: stored}))
        tab.is_open, tab.load = _connection(), loads[0]
        closed = sorted((other for other in _tabs if not other.is_open()), key=lambda other: other.used)
        for other in closed[:-MOST_CLOSED]:
            _tabs.remove(other)
        return tab


def _tab() -> Tab:
    if "tab" not in st.session_state:  # there is no browser, as in a test
        st.session_state["tab"] = Tab("", _connection())
    return st.session_state["tab"]


def _connection() -> Callable[[], bool]:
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
