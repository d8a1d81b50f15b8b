"""The builders that all charts are made with.

A builder takes plain text and any kind of array. It escapes the text, so that users' names stay text. Further keywords
are plotly's own. A trace without a name is left out of the legend. Figures have no background of their own, so they
suit light and dark pages alike.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.errors import InputError, suggest
from workbench.plots.style import BLUE, CLEAR, COLOURS, FAINT, MUTED, colour, escaped, label, translucent

FONT = '"Source Sans", "Source Sans Pro", system-ui, sans-serif'
USUAL_HEIGHT = 360  # pixels
LONGEST_NAME = 36  # characters on an axis

_HEADING = {"size": 14, "weight": 600}
_TITLE = {"standoff": 8, "font": {"size": 13}}
_AXIS = {"gridcolor": FAINT, "linecolor": FAINT, "zeroline": False, "automargin": True, "title": _TITLE}
TEMPLATE = {
    "layout": {
        "colorway": COLOURS,
        "font": {"family": FONT, "size": 13, "color": MUTED},
        "title": {"x": 0, "xref": "paper", "y": 1, "yanchor": "top", "pad": {"t": 10}, "font": _HEADING},
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "bgcolor": CLEAR},
        "hoverlabel": {"namelength": -1, "align": "left"},
        "modebar": {"bgcolor": CLEAR, "color": MUTED, "activecolor": COLOURS[0]},
    }
}


Trace: TypeAlias = dict[str, Any]
Axis: TypeAlias = dict[str, Any]


class Text(NamedTuple):
    """Plain words in a style: heading, muted, warning, question or conclusion."""

    words: str
    style: str


# What pages and reports are made of. A dict holds key figures, in words, by their names.
Block: TypeAlias = go.Figure | pd.DataFrame | dict[str, str] | Text | str


def chart(title: str, traces: Sequence[Trace], x: Axis | str = "", y: Axis | str = "", **layout: Any) -> go.Figure:
    """A figure. An axis may be just its title. Several named traces get a legend, on a line of its own.

    It skips plotly's checks, which take most of a live redraw's time.
    """
    legend = layout.setdefault("showlegend", sum(trace.get("showlegend", True) for trace in traces) > 1)
    top = (76 if legend else 44) if title else 28
    layout["margin"] = {"l": 8, "r": 12, "t": top, "b": 8, **layout.get("margin", {})}
    layout |= {key: axis(own) if isinstance(own, str) else own for key, own in (("xaxis", x), ("yaxis", y)) if own}
    layout |= {"title": {"text": escaped(title)}} if title else {}
    figure = go.Figure(data=list(traces), layout={"template": TEMPLATE, **layout}, _validate=False)
    for part in (figure, figure.layout, *figure.data):
        part._validate = True  # later changes, such as `update_layout(title="Costs")`, need the checks to be understood
    return figure


def series(kind: str, name: str, x: Any, y: Any, tips: Any = None, text: Any = None, **more: Any) -> Trace:
    """A trace of any kind. `text` is written beside its points, and `tips` are their tooltips."""
    trace: Trace = {"type": kind, "name": escaped(name), **({} if name else {"showlegend": False})}
    trace |= {key: own.tolist() if hasattr(own, "tolist") else list(own) for key, own in (("x", x), ("y", y))}
    if tips is not None:
        trace |= {"hovertext": [escaped(tip).replace("\n", "<br>") for tip in tips], "hoverinfo": "text"}
    if text is not None:
        trace |= {"text": list(map(escaped, text))}
    return trace | more


def dots(name: str, x: Any, y: Any, marker: Trace, **more: Any) -> Trace:
    """A marker at each point, drawn whole even at the chart's edge."""
    mode = "markers" + "+text" * ("text" in more)
    return series("scatter", name, x, y, **{"mode": mode, "marker": marker, "cliponaxis": False, **more})


def line(
    name: str, x: Any, y: Any, tint: str, width: float = 2, shape: str = "linear", dash: str = "solid", **more: Any
) -> Trace:
    """The shape "hv" makes steps. With a `marker`, the points show too."""
    mode = "lines" + "+markers" * ("marker" in more) + "+text" * ("text" in more)
    look = {"color": tint, "width": width, "shape": shape, "dash": dash}
    return series("scatter", name, x, y, mode=mode, line=look, **more)


def band(x: Any, lower: Any, upper: Any, tint: str, shape: str, **more: Any) -> list[Trace]:
    """A pale area between two lines."""
    fill: Trace = {"fill": "tonexty", "fillcolor": translucent(tint, 0.18)}
    return [line("", x, lower, tint, 0, shape, **more), line("", x, upper, tint, 0, shape, **fill, **more)]


def bars(name: str, lengths: Any, tint: Any, at: Any = None, **more: Any) -> Trace:
    """Bars that lie in the rows of a `rows_axis`, or else `at` these heights. `tint` is one colour, or one for each."""
    rows = range(len(lengths)) if at is None else at
    return series("bar", name, lengths, rows, **{"orientation": "h", "marker": {"color": tint}, **more})


def columns(name: str, heights: Any, tint: Any, at: Any = None, **more: Any) -> Trace:
    """Bars that stand on a `named_axis`, or else `at` these places."""
    return series("bar", name, range(len(heights)) if at is None else at, heights, marker={"color": tint}, **more)


def waterfall(x: Any, y: Any, measure: list[str], text: Any, rising: str, falling: str, **more: Any) -> Trace:
    """Steps in the colours `rising` and `falling`, and totals. `measure` says which each bar is."""
    tints = {"increasing": rising, "decreasing": falling, "totals": BLUE}
    more |= {kind: {"marker": {"color": tint}} for kind, tint in tints.items()}
    connector = {"line": {"color": MUTED, "width": 1}}
    return series("waterfall", "", x, y, text=text, measure=measure, connector=connector, cliponaxis=False, **more)


def boxes(title: str, samples: Mapping[str, Sequence[float]], measure: str) -> go.Figure:
    """A chart with a box for each sample, and every value as a dot."""
    common = {"type": "box", "orientation": "h", "boxpoints": "all", "pointpos": 0, "jitter": 0.5, "showlegend": False}
    traces = [
        {**common, "x": list(values), "y0": row, "name": escaped(name), "marker": {"color": colour(row), "size": 5}}
        for row, (name, values) in enumerate(samples.items())
    ]
    return chart(title, traces, measure, rows_axis(samples))


def xy(points: Any) -> tuple[list[float], list[float]]:
    """The x and the y of one point, or of rows of them."""
    x, y = np.reshape(points, (-1, 2)).T.tolist()
    return x, y


def named_tips(names: Iterable[str], form: str) -> Trace:
    """Keywords for a trace whose tooltips give each point's name, and its height in this format."""
    return {"customdata": list(map(escaped, names)), "hovertemplate": f"%{{customdata}}: %{{y:{form}}}"}


def level_line(level: float, width: float) -> Trace:
    """A dotted line across a chart, for its `shapes`."""
    look = {"color": MUTED, "width": width, "dash": "dot"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level, "line": look}


def axis(title: str, **more: Any) -> Axis:
    return {"title": {"text": escaped(title)}, **more}


def effort_axis(name: str, log: bool = True, **more: Any) -> Axis:
    """Evaluations or seconds."""
    scale = {"type": "log" if log else "linear", "tickformat": "~s" if name == "evaluations" else "~g"}
    return axis(label(name) + " (log scale)" * log, **scale, **more)


def named_axis(names: Iterable[str]) -> Axis:
    """Names at the positions 0, 1, 2 and so on. Two may then be alike, and none is read as a number or a date.

    Labels may overflow, or else plotly measures every one, which is slow when there are many.
    """
    ticks = [escaped(name) for name in names]
    return {"tickvals": list(range(len(ticks))), "ticktext": ticks, "ticklabeloverflow": "allow", "showgrid": False}


def rows_axis(names: Iterable[str]) -> Axis:
    """A `named_axis` that runs from the top down, with long names cut short."""
    short = [name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…" for name in names]
    return {**named_axis(short), "range": [len(short) - 0.5, -0.5], "ticklabelstandoff": 6}


def one_of(given: str | None, known: Collection[str], what: str) -> str:
    """What a study's figures are to show: `given`, or else the first."""
    if given is not None and given not in known:
        raise InputError(f"The study has no {what} '{given}'. {suggest(given, known)}")
    return next(iter(known)) if given is None else given
