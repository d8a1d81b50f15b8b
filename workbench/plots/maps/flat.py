"""A scene in plotly: a plane for a case with x and y, and a column for each tier if it has no coordinates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import plotly.graph_objects as go

from workbench.plots.maps.scene import DROPPED, LINES, Key, Mark, Scene
from workbench.plots.style import CLEAR, MUTED, assemble, escaped, label, named_axis

Trace = dict[str, Any]
MOST_LINE_TIPS = 400
CROWD = 200
DASHES = dict(zip(LINES, ("solid", "dash", "dot", "dashdot"), strict=True))


def flat_map(scene: Scene) -> go.Figure:
    traces = [*_lines(scene), _line_tips(scene), *_places(scene), *map(_key, scene.keys)]
    traces[:0] = [_faint(scene)] if scene.faint else []
    legend = {"y": 0, "yanchor": "top", "itemclick": False, "itemdoubleclick": False, "font": {"size": 12}}
    layout: dict[str, Any] = {"legend": legend, "hovermode": "closest", "dragmode": "pan"}
    if scene.kind == "tiers":
        columns = named_axis(map(label, scene.tables))
        layout["xaxis"] = {**columns, "side": "top", "range": [-0.3, len(scene.tables) - 0.7]}
        layout["yaxis"] = {"visible": False, "range": [-0.02, 1.04]}
    else:
        layout["xaxis"] = {"ticklabelposition": "inside", "tickfont": {"size": 10, "color": MUTED}}
        layout["yaxis"] = {**layout["xaxis"], "scaleanchor": "x"}
        layout["margin"] = {"l": 4, "r": 4, "t": 4, "b": 30}
    return assemble(traces, layout)


def _lines(scene: Scene) -> Iterator[Trace]:
    """A trace for each style rather than each line, as plotly slows with the number of traces."""
    groups: dict[tuple[str, float, str], list[Sequence[int]]] = defaultdict(list)
    for stroke in scene.strokes:
        groups[stroke.colour, stroke.width, stroke.line].append(stroke.path)
    for (colour, width, line), paths in groups.items():
        joined = _stars(paths) if line == "line" and len(scene.strokes) > CROWD else paths
        points = [point for path in joined for point in (*(scene.marks[stop] for stop in path), None)]
        yield {
            "type": "scatter",
            "mode": "lines",
            "x": [point and point.x for point in points],
            "y": [point and point.y for point in points],
            "line": {"color": colour, "width": width, "dash": DASHES[line], "simplify": False},
            "opacity": 0.75,
            "hoverinfo": "skip",
            "showlegend": False,
        }


def _stars(paths: list[Sequence[int]]) -> list[Sequence[int]]:
    """The lanes from one place as one path, there and back, since each path costs a browser an element."""
    stars: dict[int, list[int]] = defaultdict(list)
    for path in paths:
        if len(path) == 2:
            stars[path[0]] += path
    return [*stars.values(), *(path for path in paths if len(path) != 2)]


def _faint(scene: Scene) -> Trace:
    x, y = zip(*scene.faint, strict=True)
    marker = {"symbol": "circle-open", "size": 11, "color": MUTED, "opacity": 0.5}
    return {
        "type": "scatter",
        "mode": "markers",
        "x": x,
        "y": y,
        "marker": marker,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _line_tips(scene: Scene) -> Trace:
    """Lines have no tooltips in plotly, so each gets an invisible point halfway along its first leg."""
    strokes = sorted(scene.strokes, key=lambda stroke: -stroke.width)[:MOST_LINE_TIPS]
    legs = [(scene.marks[stroke.path[0]], scene.marks[stroke.path[1]]) for stroke in strokes]
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [(start.x + end.x) / 2 for start, end in legs],
        "y": [(start.y + end.y) / 2 for start, end in legs],
        "hovertext": [_tip(stroke.text) for stroke in strokes],
        "hoverinfo": "text",
        "marker": {"color": [stroke.colour for stroke in strokes], "opacity": 0, "maxdisplayed": 1},
        "showlegend": False,
    }


def _places(scene: Scene) -> Iterator[Trace]:
    customers = [mark for mark in scene.marks if mark.shape == "circle"]
    sites = [mark for mark in scene.marks if mark.shape != "circle"]
    for name, marks in (("customers", customers), ("sites", sites)):
        named = any(mark.name for mark in marks)
        yield {
            "type": "scatter",
            "name": name,
            "mode": "markers+text" if named else "markers",
            "x": [mark.x for mark in marks],
            "y": [mark.y for mark in marks],
            "text": [escaped(mark.name) for mark in marks] if named else [],
            "textposition": "top center",
            "cliponaxis": marks is customers and not named,
            "textfont": {"size": 12, "weight": 600},
            "hovertext": [_tip(mark.text) for mark in marks],
            "hoverinfo": "text",
            **({"customdata": [[mark.table, mark.id, mark.filled] for mark in marks]} if marks is sites else {}),
            "marker": {
                "symbol": _shared([mark.shape + "-open" * (not mark.filled) for mark in marks]),
                "color": _shared([mark.colour for mark in marks]),
                "size": [mark.size for mark in marks],
                "opacity": 1,
                "line": {"width": _shared([_outline(mark) for mark in marks]), "color": "#20252C"},
            },
            "showlegend": False,
        }


def _shared(values: list[Any]) -> Any:
    """One value for a crowd of points that are alike, which plotly draws sooner."""
    return values[0] if len(values) > CROWD and len(set(values)) == 1 else values


def _outline(mark: Mark) -> float:
    return 2 if mark.colour == DROPPED and not mark.filled else 0 if mark.shape == "circle" else 1.2


def _key(key: Key) -> Trace:
    trace: Trace = {"type": "scatter", "x": [None], "y": [None], "name": escaped(key.text)}
    if key.shape in LINES:
        return {
            **trace,
            "mode": "lines",
            "line": {"color": key.colour, "dash": DASHES[key.shape]},
        }
    marker = {"symbol": key.shape, "size": 9, "color": key.colour if key.filled else CLEAR}
    return {**trace, "mode": "markers", "marker": {**marker, "line": {"color": key.colour, "width": 1.2}}}


def _tip(text: str) -> str:
    return escaped(text).replace("\n", "<br>")
