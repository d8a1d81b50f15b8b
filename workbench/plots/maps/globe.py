"""A scene in folium, for a case with latitude and longitude. It needs no internet.

Its backdrop is the countries' outlines, made with Natural Earth (public domain) by scripts/make_outlines.py.
"""

import json
from base64 import b64encode
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import folium
import numpy as np
from branca.element import MacroElement
from folium.template import Template

from workbench.core.arrays import Floats
from workbench.plots.maps.scene import Box, Scene

OUTLINES = Path(__file__).parents[1] / "assets" / "outlines.npz"
STEPS_PER_DEGREE = 100
ASSETS = {
    "leaflet.js": files("xstatic.pkg.leaflet") / "data" / "leaflet.js",
    "leaflet.css": files("xstatic.pkg.leaflet") / "data" / "leaflet.css",
    "jquery.js": files("xstatic.pkg.jquery") / "data" / "jquery.min.js",
    "network.js": files("workbench.plots") / "assets" / "network.js",
    "network.css": files("workbench.plots") / "assets" / "network.css",
}
_UNSAFE_IN_SCRIPT = {ord(mark): f"\\u{ord(mark):04x}" for mark in "<>&{"}


@cache
def outlines() -> list[Floats]:
    """Each country's or island's ring of lon and lat."""
    with np.load(OUTLINES) as stored:
        return np.split(np.cumsum(stored["steps"], axis=1).T / STEPS_PER_DEGREE, np.cumsum(stored["sizes"])[:-1])


def land(box: Box) -> dict[str, Any]:
    """The land within a box, as a GeoJSON geometry."""
    polygons, corners = [], [(ring, ring.min(axis=0), ring.max(axis=0)) for ring in outlines()]
    for turn in (-360, 0, 360):
        low, high = (box.west - turn, box.south), (box.east - turn, box.north)
        for ring, least, most in corners:
            if least[0] < high[0] and most[0] > low[0] and least[1] < high[1] and most[1] > low[1]:
                clipped = _without_straight_runs(np.clip(ring, low, high)) + np.array([turn, 0])
                if len(clipped) >= 3:
                    polygons.append([np.vstack([clipped, clipped[:1]]).round(2).tolist()])
    return {"type": "MultiPolygon", "coordinates": polygons}


def _without_straight_runs(ring: Floats) -> Floats:
    """Clipping presses most of a large country flat against the box; only the ends of such a run matter."""
    between = (ring == np.roll(ring, 1, axis=0)) & (ring == np.roll(ring, -1, axis=0))
    return ring[~between.any(axis=1)]


class _Network(MacroElement):
    """Gives the page a `network`, whose `draw` replaces the plan and leaves zoom and pan as they are."""

    _template = Template(
        """
        {% macro script(this, kwargs) %}
            var network = networkOn({{ this._parent.get_name() }}, {{ this.box|tojson }});
            {% if this.drawing %}network.draw(JSON.parse({{ this.drawing }}));{% endif %}
            {% if this.tiles %}network.showTiles(true);{% endif %}
        {% endmacro %}
        """
    )

    def __init__(self, box: Box, scene: Scene | None, tiles: bool) -> None:
        super().__init__()
        self.box, self.tiles = list(box), tiles
        # folium passes its output through Jinja again, so users' braces are hidden as well as their tags.
        self.drawing = scene and json.dumps(scene.to_json()).translate(_UNSAFE_IN_SCRIPT)


@cache
def _data_uri(name: str) -> str:
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return f"data:{kind};base64,{b64encode(ASSETS[name].read_bytes()).decode()}"


def globe_map(
    box: Box, scene: Scene | None = None, tiles: bool = False, address: Callable[[str], str] = _data_uri
) -> folium.Map:
    """Without a scene, the map waits for `network.draw`.

    `address` says where its scripts are served. By default it holds them, and so shows in a notebook or from a file.
    """
    chart = folium.Map(tiles=None, control_scale=True, zoom_snap=0.1, zoom_delta=0.5, maxZoom=17)
    chart.default_js = [(name, address(name)) for name in ASSETS if name.endswith(".js")]
    chart.default_css = [(name, address(name)) for name in ASSETS if name.endswith(".css")]
    chart.glyphicons_css = ""
    if (backdrop := land(box.surroundings()))["coordinates"]:
        folium.GeoJson(backdrop, control=False, class_name="land", interactive=False).add_to(chart)
    chart.add_child(_Network(box, scene, tiles))
    return chart
