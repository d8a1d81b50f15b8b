"""Pieces that the figures of several studies are made of."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from workbench.core.errors import InputError, suggest
from workbench.plots.style import assemble, colour, escaped, rows_axis, translucent

Trace = dict[str, Any]


def chart(title: str, traces: Sequence[Trace], x: Trace, y: Trace, **layout: Any) -> go.Figure:
    """A titled figure. The legend, if there is one, has a line of its own below the title."""
    legend = sum(trace.get("showlegend", "name" in trace) for trace in traces) > 1
    margin = {"l": 8, "r": 12, "t": 76 if legend else 44, "b": 8}
    usual = {"title": {"text": title}, "xaxis": x, "yaxis": y, "showlegend": legend, "margin": margin}
    return assemble(traces, usual | layout)


def axis(title: str = "", **more: Any) -> Trace:
    return {"title": {"text": title}, **more}


def band(x: Sequence[float], lower: Sequence[float], upper: Sequence[float], tint: str, shape: str) -> list[Trace]:
    edge: Trace = {"type": "scatter", "mode": "lines", "x": list(x), "line": {"width": 0, "shape": shape}}
    edge |= {"showlegend": False, "hoverinfo": "skip"}
    fill = {"fill": "tonexty", "fillcolor": translucent(tint, 0.2)}
    return [{**edge, "y": list(lower)}, {**edge, "y": list(upper), **fill}]


def boxes(title: str, samples: Mapping[str, Sequence[float]], measure: str) -> go.Figure:
    """A box for each sample, with every run as a dot."""
    common = {"type": "box", "orientation": "h", "boxpoints": "all", "pointpos": 0, "jitter": 0.5, "showlegend": False}
    traces = [
        {**common, "x": list(values), "y0": row, "name": escaped(name), "marker": {"color": colour(row), "size": 5}}
        for row, (name, values) in enumerate(samples.items())
    ]
    return chart(title, traces, axis(measure), rows_axis(samples))


def scale(maximise: bool) -> Trace:
    """Colours in which the better end is the bright one."""
    return {"colorscale": "Viridis", "reversescale": not maximise, "colorbar": {"thickness": 12, "outlinewidth": 0}}


def one_of(given: str | None, known: Collection[str], what: str) -> str:
    """`given`, or else the first."""
    if given is not None and given not in known:
        raise InputError(f"The study has no {what} '{given}'. {suggest(given, known)}")
    return next(iter(known)) if given is None else given
