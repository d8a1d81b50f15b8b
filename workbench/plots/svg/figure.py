"""The whole of a figure: its traces, axes, lines, notes and legend."""

import io
import warnings
from typing import Any

import matplotlib as mpl
import plotly.graph_objects as go
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from workbench.core.errors import InputError
from workbench.plots.style import FAINT, MUTED, USUAL_HEIGHT, colour
from workbench.plots.svg.traces import DRAWERS, Sheet
from workbench.plots.svg.values import Part, at, stroke, tint, words

WIDTH = 700  # pixels
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, so that it can be edited
    "svg.hashsalt": "",  # the same figure gives the same file
    "text.parse_math": False,
    "font.size": 9,
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
}


def figure_svg(chart: go.Figure) -> bytes:
    buffer = io.BytesIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the viewer's fonts draw the text, not Matplotlib's
        _drawn(chart).savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def _drawn(chart: go.Figure) -> Figure:
    traces = [trace.to_plotly_json() for trace in chart.data if trace.visible in (None, True)]
    layout = chart.layout.to_plotly_json()
    if unknown := [trace["type"] for trace in traces if trace["type"] not in DRAWERS]:
        raise InputError(f"A trace of the type {unknown[0]} cannot be saved as SVG. Use plotly's own write_image.")
    size = layout.get("width", WIDTH) / 100, layout.get("height", USUAL_HEIGHT + 60) / 100
    figure, solid = (
        Figure(size, layout="constrained"),
        any(trace["type"] in ("surface", "scatter3d") for trace in traces),
    )
    axes = figure.add_subplot(projection="3d" if solid else None)
    sheet = Sheet(axes, layout.get("barmode", "group"), [trace for trace in traces if trace["type"] == "bar"])
    keys = []
    for position, trace in enumerate(traces):
        handle = DRAWERS[trace["type"]](sheet, trace, colour(position))
        if handle is not None and trace.get("name") and trace.get("showlegend", True):
            keys.append((handle, words(trace["name"])))
    if solid:
        axes.set(**{f"{key}label": words(at(layout, f"scene.{key}axis.title.text", "")) for key in "xyz"})
    else:
        keys += _lines_and_notes(axes, layout)
        for key in "xy":
            _axis(axes, key, layout.get(f"{key}axis", {}))
        if "yaxis2" in layout:
            _axis(axes.twinx(), "y", layout["yaxis2"])
    figure.suptitle(words(at(layout, "title.text", "")), x=0.01, ha="left", weight="bold")
    if keys and layout.get("showlegend", len(keys) > 1):
        columns = max(1, int(size[0] * 14 // (8 + max(len(name) for _, name in keys))))
        figure.legend(*zip(*keys, strict=True), loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _lines_and_notes(axes: Any, layout: Part) -> list[tuple[Any, str]]:
    """Return the lines that belong in the legend, with their names."""
    keys = []
    for shape in (shape for shape in layout.get("shapes", ()) if shape.get("type") == "line"):
        look = stroke(shape.get("line", {}), MUTED)
        if shape.get("xref") in ("paper", "x domain"):
            line = axes.axhline(shape["y0"], **look)
        elif shape.get("yref") in ("paper", "y domain"):
            line = axes.axvline(shape["x0"], **look)
        else:
            (line,) = axes.plot([shape["x0"], shape["x1"]], [shape["y0"], shape["y1"]], **look)
        keys += [(line, words(shape.get("name", "")))] * bool(shape.get("showlegend"))
    for note in layout.get("annotations", ()):
        systems = tuple("data" if note.get(f"{key}ref", key) == key else "axes fraction" for key in "xy")
        place = note.get("x", 0.5), note.get("y", 0.5)
        axes.annotate(words(note.get("text", "")), place, xycoords=systems, ha="center", va="bottom")
    return keys


def _axis(axes: Any, key: str, given: Part) -> None:
    axis, log = getattr(axes, f"{key}axis"), given.get("type") == "log"
    axes.set(**{f"{key}label": words(at(given, "title.text", ""))})
    if log:
        axes.set(**{f"{key}scale": "log"})
        axis.set_major_formatter("{x:,.7g}")
        axis.set_minor_formatter("")
    if given.get("tickvals") is not None:
        names = given.get("ticktext")
        axis.set_ticks(given["tickvals"], None if names is None else list(map(words, names)))
        if key == "x" and names is not None and sum(len(name) + 2 for name in map(words, names)) > 110:
            axis.set_tick_params(labelrotation=90)
    elif given.get("tickformat", "").endswith("%"):
        axis.set_major_formatter(PercentFormatter(1))
    axes.set(**{f"{key}lim": _limits(given, getattr(axes, f"get_{key}lim")(), log)})
    if given.get("showgrid", True):
        axis.grid(color=tint(FAINT), alpha=0.2)
    if given.get("side") == "top":
        axis.set(ticks_position="top", label_position="top")
        axes.spines.top.set_visible(True)
        axes.spines.bottom.set_visible(False)
    if given.get("scaleanchor"):
        axes.set_aspect("equal")
    axis.set_visible(given.get("visible", True))


def _limits(given: Part, found: tuple[float, float], log: bool) -> list[float]:
    if given.get("range") is not None:
        pairs = zip(given["range"], found, strict=True)
        return [own if end is None else 10**end if log else end for end, own in pairs]
    low = min(0, found[0]) if given.get("rangemode") == "tozero" and not log else found[0]
    ends = [
        max(low, at(given, "autorangeoptions.clipmin", low)),
        min(found[1], at(given, "autorangeoptions.clipmax", found[1])),
    ]
    return ends[::-1] if given.get("autorange") == "reversed" else ends
