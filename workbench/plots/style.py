"""The house style. Figures have no background of their own, so they suit light and dark pages alike."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

# Okabe and Ito's colours, then four of Paul Tol's: safe for colour-blind readers, and visible on white and on black.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#AA4499", "#44AA99", "#7766CC"]
MUTED = "#7A828E"
FAINT = "rgba(128, 134, 144, 0.2)"
CLEAR = "rgba(0, 0, 0, 0)"
FONT = '"Source Sans", "Source Sans Pro", system-ui, sans-serif'
USUAL_HEIGHT = 360  # pixels
LONGEST_NAME = 36  # characters on an axis

_TITLE = {"standoff": 8, "font": {"size": 13}}
_AXIS = {"gridcolor": FAINT, "linecolor": FAINT, "zeroline": False, "automargin": True, "title": _TITLE}
TEMPLATE = {
    "layout": {
        "colorway": COLOURS,
        "font": {"family": FONT, "size": 13, "color": MUTED},
        "title": {
            "x": 0,
            "xref": "paper",
            "y": 1,
            "yanchor": "top",
            "pad": {"t": 10},
            "font": {"size": 14, "weight": 600},
        },
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "bgcolor": CLEAR},
        "hoverlabel": {"namelength": -1, "align": "left"},
        "modebar": {"bgcolor": CLEAR, "color": MUTED, "activecolor": COLOURS[0]},
    }
}
_ENTITIES = {ord(mark): f"&#{ord(mark)};" for mark in "&<>${"}


def figure(title: str = "") -> go.Figure:
    """An empty figure. Pass users' text through `escaped` first."""
    return assemble([], {"title": {"text": title}, "margin": {"l": 8, "r": 12, "t": 64 if title else 28, "b": 8}})


def assemble(traces: Sequence[Mapping[str, Any]], layout: Mapping[str, Any]) -> go.Figure:
    """A figure from plotly's plain nested form. It skips plotly's checks, which take most of a live redraw's time."""
    base = {"template": TEMPLATE, "margin": {"l": 8, "r": 12, "t": 28, "b": 8}}
    chart = go.Figure(data=list(traces), layout={**base, **layout}, _validate=False)
    for part in (chart, chart.layout, *chart.data):
        part._validate = True  # later changes, such as `update_layout(title="Costs")`, need the checks to be understood
    return chart


def escaped(text: object) -> str:
    """Users' text for a plotly label, where it would otherwise be read as tags, formulas or a hover template."""
    return str(text).translate(_ENTITIES)


def label(name: str) -> str:
    """An identifier such as `fixed_cost` or `warehouses.fixed_cost` as a heading."""
    words = re.sub(r"^([a-z_]+)\.(?=[a-z_]+$)", r"\1: ", name).replace("_", " ")
    words = re.sub(r" percent$", " (%)", re.sub(r"\b(co2|hmcr|hms|par)\b", lambda found: found[0].upper(), words))
    return words[:1].upper() + words[1:]


def number(value: float | None) -> str:
    """A number for reading: grouped in thousands, with as many decimals as its size calls for."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "unlimited"
    if abs(value) >= 1e15 or abs(value) < 10:
        return f"{value:.4g}"
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.2f}".removesuffix(".00")


def colour(position: int) -> str:
    return COLOURS[position % len(COLOURS)]


def translucent(tint: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(tint[1:])
    return f"rgba({red}, {green}, {blue}, {opacity})"


def dots(name: str, rows: Any, marker: dict[str, Any], **more: Any) -> dict[str, Any]:
    """A trace with a marker at each row of an x and a y."""
    x, y = np.reshape(rows, (-1, 2)).T.tolist()
    trace = {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker, "cliponaxis": False}
    return trace | more


def level_line(level: float, width: float) -> dict[str, Any]:
    """A dotted line across a chart, for its `shapes`."""
    line = {"color": MUTED, "width": width, "dash": "dot"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level, "line": line}


def named_axis(names: Iterable[str]) -> dict[str, Any]:
    """Names at the positions 0, 1, 2 and so on. Two may then be alike, and none is read as a number or a date.

    Labels may overflow, or else plotly measures every one, which is slow when there are many.
    """
    ticks = [escaped(name) for name in names]
    return {"tickvals": list(range(len(ticks))), "ticktext": ticks, "ticklabeloverflow": "allow", "showgrid": False}


def rows_axis(names: Iterable[str]) -> dict[str, Any]:
    """A `named_axis` that runs from the top down, with long names cut short."""
    short = [name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…" for name in names]
    return {**named_axis(short), "range": [len(short) - 0.5, -0.5], "ticklabelstandoff": 6}


def site_figure(title: str, unit: str, names: list[str]) -> go.Figure:
    """An empty figure for stacked bars, one for each site."""
    sites = named_axis(names)
    return figure(title).update_layout(barmode="stack", xaxis=sites, yaxis_title=unit, legend_traceorder="normal")
