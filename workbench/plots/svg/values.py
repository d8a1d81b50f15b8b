"""Plotly's texts, numbers and colours in Matplotlib's terms."""

import html
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap
from plotly.colors import get_colorscale

Part = Mapping[str, Any]

POINT = 0.72  # Matplotlib's points to a pixel, at 100 pixels to the inch
DASHES = {"dot": ":", "dash": "--", "dashdot": "-."}


def at(part: Any, path: str, default: Any = None) -> Any:
    """The value at a path such as "marker.line.width"."""
    for key in path.split("."):
        part = part.get(key) if isinstance(part, Mapping) else None
    return default if part is None else part


def words(text: object) -> str:
    """Tags go, and then entities, in which users' text is held, become characters again."""
    return html.unescape(re.sub(r"<[^>]*>", "", str(text).replace("<br>", "\n")))


def several(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def each(value: Any, count: int) -> list[Any]:
    """A value for each point, whether one was given for all or one for each."""
    return list(value) if several(value) else [value] * count


def coordinates(trace: Part, key: str) -> np.ndarray:
    """Numbers with NaN for a gap, or the names of categories. If they are left out, they count from 0."""
    if trace.get(key) is None:
        return np.arange(len(at(trace, "y" if key == "x" else "x", ())), dtype=float)
    if any(isinstance(value, str) for value in trace[key]):
        return np.array([words(value) for value in trace[key]])
    return np.array(trace[key], float)


def tint(colour: str) -> Any:
    if not colour.startswith("rgb"):
        return colour
    red, green, blue, *alpha = map(float, re.findall(r"[\d.]+", colour))
    return red / 255, green / 255, blue / 255, *alpha


def stroke(line: Part, usual: str) -> dict[str, Any]:
    dash = DASHES.get(line.get("dash", ""), "-")
    return {"color": tint(line.get("color", usual)), "linewidth": POINT * line.get("width", 2), "linestyle": dash}


def shades(trace: Part) -> Colormap:
    scale = trace.get("colorscale", "Viridis")
    stops = get_colorscale(scale) if isinstance(scale, str) else scale
    colours = LinearSegmentedColormap.from_list("", [(place, tint(colour)) for place, colour in stops])
    return colours.reversed() if trace.get("reversescale") else colours
