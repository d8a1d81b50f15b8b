"""Choosing a plan from a front, by a weight or by a click. Neither starts a new run."""

from typing import Any

import streamlit as st

from workbench.core.case import Case
from workbench.ui.app.components.controls import case_key
from workbench.ui.app.components.widgets import remembered
from workbench.ui.live.controls import weight_slider


def weight_of(case: Case) -> float | None:
    weight = weight_slider(case)
    return remembered().get(case_key(case, weight), weight.default) if weight else None


def remember_click(case: Case, click: dict[str, Any]) -> None:
    """Keep the point's objectives, as its row shifts while the front grows. Moving the weight undoes the click."""
    if click.get("customdata") is not None:
        st.session_state["clicked"] = (case, weight_of(case)), (click["x"], click["y"])


def clicked(case: Case) -> tuple[float, float] | None:
    owner, point = st.session_state.get("clicked", (None, None))
    if owner != (case, weight_of(case)):
        forget_click()
        return None
    return point


def forget_click() -> None:
    st.session_state.pop("clicked", None)
