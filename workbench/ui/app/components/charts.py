"""Plotly charts that follow the page's theme, and are redrawn in place."""

import time
from collections.abc import Callable
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from workbench.plots.style import USUAL_HEIGHT
from workbench.ui.app.server import asset_address
from workbench.ui.live.scripts import script


def component(name: str) -> Callable[..., Any]:
    """One of the scripts in `assets`. It is declared at each use, as each server has its own list of components."""
    return st.components.v2.component(f"workbench_{name}", js=script(name), isolate_styles=False)


def ticker(key: str, pace: float | None) -> None:
    """Rerun the fragment every `pace` seconds. Unlike `run_every`, it waits for a busy browser and for a drag's end."""
    data = {"pace": pace and 1000 * pace, "frame": time.monotonic()}
    component("ticker")(data=data, key=f"ticker-{key}", on_tick_change=lambda: None)


def css_height(height: int | str) -> str:
    return height if isinstance(height, str) else f"{height}px"


def live_chart(
    figure: go.Figure | str,
    key: str,
    *,
    height: int | str | None = None,
    view: str = "",
    on_click: Callable[[dict[str, Any]], None] | None = None,
) -> None:
    """Show a figure, or its JSON. The reader's zoom lasts until `view` changes. `height` is in pixels, or is CSS.

    `on_click` is given the `trace`, `point`, `x`, `y` and `customdata` of a clicked point, before the page reruns.
    """
    if height is None:
        height = (isinstance(figure, go.Figure) and figure.layout.height) or USUAL_HEIGHT
    data = {
        "figure": figure if isinstance(figure, str) else figure.to_json(),
        "height": css_height(height),
        "view": f"{key}/{view}",
        "clickable": on_click is not None,
        "library": asset_address("plotly.js"),
    }
    name = key.replace("__", "_-")  # Streamlit keeps double underscores for itself

    def clicked() -> None:
        if on_click and (point := st.session_state[name].get("click")):
            on_click(point)

    component("chart")(data=data, key=name, on_click_change=clicked)
