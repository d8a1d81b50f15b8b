"""Charts and maps that follow the page's theme, and are redrawn in place."""

import json
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import plotly.graph_objects as go
import streamlit as st

from workbench.core.case import Case
from workbench.core.plan import Place
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.plots.genes import gene_picture
from workbench.plots.maps.flat import flat_map
from workbench.plots.maps.globe import drawing, extent
from workbench.plots.maps.network import scene_of, without_places
from workbench.plots.maps.scene import Scene, with_ids
from workbench.plots.style import USUAL_HEIGHT
from workbench.ui.app.server import asset_address, map_address
from workbench.ui.live.views import script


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
    name: str = "",
    on_click: Callable[[dict[str, Any]], None] | None = None,
) -> None:
    """Show a figure, or its JSON. The reader's zoom lasts until `view` changes. `height` is in pixels, or is CSS.

    `on_click` is given the `trace`, `point`, `x`, `y` and `customdata` of a clicked point, before the page reruns.
    `name` is that of a saved copy. By default it is the figure's title, or else the key.
    """
    if height is None:
        height = (isinstance(figure, go.Figure) and figure.layout.height) or USUAL_HEIGHT
    data = {
        "figure": figure if isinstance(figure, str) else figure.to_json(),
        "height": css_height(height),
        "view": f"{key}/{view}",
        "name": name,
        "clickable": on_click is not None,
        "library": asset_address("plotly.js"),
    }
    widget = key.replace("__", "_-")  # Streamlit keeps double underscores for itself

    def clicked() -> None:
        if on_click and (point := st.session_state[widget].get("click")):
            on_click(point)

    component("chart")(data=data, key=widget, on_click_change=clicked)


class Picture(NamedTuple):
    """A map that is ready to send."""

    globe: bool
    view: str  # the same for all plans of a case
    content: str


def show_map(
    subject: Result | Progress | Case, key: str, *, before: Result | None = None, height: int | str = 460
) -> None:
    """A plan or a bare case; with `before`, what has changed since that plan."""
    show_picture(picture(subject, before), key, height)


def picture(
    subject: Result | Progress | Case, before: Result | None = None, run: Progress | None = None, ids: bool = False
) -> Picture:
    """With `ids`, every place is labelled by its id."""
    if without_places(subject):
        return Picture(False, "genes", gene_picture(run or subject).to_json())
    scene = scene_of(subject, before, run)
    return scene_picture(with_ids(scene) if ids else scene)


def scene_picture(scene: Scene) -> Picture:
    if scene.kind == "globe":
        return Picture(True, map_address(extent(scene)), json.dumps(drawing(scene), separators=(",", ":")))
    return Picture(False, str(extent(scene)), flat_map(scene).to_json())


def show_picture(
    shown: Picture,
    key: str,
    height: int | str,
    tiles: bool = False,
    on_site: Callable[[Place, bool], None] | None = None,
) -> None:
    """`on_site` is given a clicked site, and whether it was drawn as open, before the page reruns."""

    def clicked(click: dict[str, Any] | None) -> None:
        """A click counts once, even if reruns that overlap deliver it again."""
        if on_site and click and click.get("customdata") and click != st.session_state.get(f"{key}-clicked"):
            st.session_state[f"{key}-clicked"] = click
            table, id, is_open = click["customdata"]
            on_site(Place(table, id), is_open)

    if shown.globe:
        name = f"{key}-globe"
        data = {"page": shown.view, "drawing": shown.content, "height": css_height(height), "tiles": tiles}
        data["clickable"] = on_site is not None
        component("map")(data=data, key=name, on_site_change=lambda: clicked(st.session_state[name].get("site")))
    else:
        live_chart(shown.content, f"{key}-flat", height=height, view=shown.view, on_click=clicked if on_site else None)
