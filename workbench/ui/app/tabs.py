"""What a browser tab keeps through a reload, after which Streamlit starts a new session.

The server holds the values in memory. The ids that lead to them are in the browser's storage, and in no link.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from workbench.ui.app.components.charts import component
from workbench.ui.app.session import connection

Value = TypeVar("Value")

OWN_CASES = "own_cases"  # a new tab starts with those of its browser's other tabs
RELOAD_SECONDS = 60.0  # how long a study goes on without its tab
MOST_CLOSED = 40  # tabs whose values are held


@dataclass(eq=False)
class Tab:
    browser: str
    is_open: Callable[[], bool]
    load: str = ""  # the id of its latest loading
    values: dict[str, Any] = field(default_factory=dict)
    used: float = 0.0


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
        tab = _claim(identity["browser"], identity["loads"], identity["reloaded"])
        st.session_state.update({**tab.values, "tab": tab})
    _tab().used = time.monotonic()


def _claim(browser: str, loads: list[str], reloaded: bool) -> Tab:
    """A duplicated tab has the ids of one that is still open, and must not take its values away."""
    with _lock:
        own = sorted((tab for tab in _tabs if tab.browser == browser), key=lambda tab: tab.used)
        tab = next((tab for tab in own if tab.load in loads), None)
        if tab is None or (tab.is_open() and not reloaded and tab.load != loads[0]):
            cases = {name: case for other in own for name, case in {**other.values.get(OWN_CASES, {})}.items()}
            _tabs.append(tab := Tab(browser, connection(), values={OWN_CASES: cases}))
        tab.is_open, tab.load = connection(), loads[0]
        closed = [other for other in _tabs if not other.is_open()]
        closed.sort(key=lambda other: (bool(other.values.get(OWN_CASES)), other.used))  # uploads go last
        for other in closed[:-MOST_CLOSED]:
            _tabs.remove(other)
        return tab


def _tab() -> Tab:
    if "tab" not in st.session_state:  # there is no browser, as in a test
        st.session_state["tab"] = Tab("", connection())
    return st.session_state["tab"]
