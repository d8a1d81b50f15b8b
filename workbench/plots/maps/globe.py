"""A scene in folium, for a case with latitude and longitude. It needs no internet.

Its backdrop is the countries' outlines, made with Natural Earth (public domain) by scripts/make_outlines.py.
"""

import json
from base64 import b64encode
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import folium
import numpy as np
from branca.element import MacroElement
from folium.template import Template

from workbench.core.arrays import Floats
from workbench.plots.maps.scene import Scene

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


class Box(NamedTuple):
    """In degrees. East passes 180 where a case lies across the date line."""

    west: float
    south: float
    east: float
    north: float

    def surroundings(self) -> "Box":
        reach = max(8.0, 2 * (self.east - self.west), 2 * (self.north - self.south))
        west, east = max(self.west - reach, -270), min(self.east + reach, 450)
        return Box(west, max(self.south - reach, -90), east, min(self.north + reach, 90))


def outlines() -> list[Floats]:
    """Each country's or island's ring of lon and lat."""
    with np.load(OUTLINES) as stored:
        return np.split(np.cumsum(stored["steps"], axis=1).T / STEPS_PER_DEGREE, np.cumsum(stored["sizes"])[:-1])


@cache
def _rings() -> list[tuple[Floats, Floats, Floats]]:
    """Each outline, with its lowest and highest corner."""
    return [(ring, ring.min(axis=0), ring.max(axis=0)) for ring in outlines()]


def land(box: Box) -> dict[str, Any]:
    """The land within a box, as a GeoJSON geometry."""
    polygons = []
    for turn in (-360, 0, 360):
        low, high = (box.west - turn, box.south), (box.east - turn, box.north)
        for ring, least, most in _rings():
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
        self.drawing = scene and json.dumps(json.dumps(drawing(scene))).translate(_UNSAFE_IN_SCRIPT)


def globe_map(scene: Scene, tiles: bool = False) -> folium.Map:
    """A map that holds its own scripts, so that it shows in a notebook or from a file."""
    chart = _bare_map(extent(scene), _data_uri)
    chart.add_child(_Network(extent(scene), scene, tiles))
    return chart


def empty_page(box: Box, address: Callable[[str], str] | None = None) -> str:
    """The HTML of a map that waits for `network.draw(drawing(scene))`. `address` says where its scripts are served."""
    chart = _bare_map(box, address or _data_uri)
    return chart.add_child(_Network(box, None, False)).get_root().render()


def drawing(scene: Scene) -> dict[str, Any]:
    """A scene as `network.draw` takes it."""
    return {part: getattr(scene, part) for part in ("marks", "strokes", "keys", "faint", "credit")}


def extent(scene: Scene) -> Box:
    """It is the same for all plans of a case, so that a live map keeps its view."""
    fixed = scene.marks[: len(scene.marks) - scene.added]
    east, north = [mark.x for mark in fixed], [mark.y for mark in fixed]
    return Box(min(east), min(north), max(east), max(north))


def _bare_map(box: Box, address: Callable[[str], str]) -> folium.Map:
    chart = folium.Map(tiles=None, control_scale=True, zoom_snap=0.1, zoom_delta=0.5, maxZoom=17)
    chart.default_js = [(name, address(name)) for name in ASSETS if name.endswith(".js")]
    chart.default_css = [(name, address(name)) for name in ASSETS if name.endswith(".css")]
    chart.glyphicons_css = ""
    outlines = land(box.surroundings())
    if outlines["coordinates"]:
        folium.GeoJson(outlines, control=False, class_name="land", interactive=False).add_to(chart)
    return chart


@cache
def _data_uri(name: str) -> str:
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return f"data:{kind};base64,{b64encode(ASSETS[name].read_bytes()).decode()}"
