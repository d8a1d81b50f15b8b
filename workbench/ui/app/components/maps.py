"""Maps that are redrawn in place."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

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
from workbench.ui.app.components.charts import component, css_height, live_chart
from workbench.ui.app.server import map_address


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
