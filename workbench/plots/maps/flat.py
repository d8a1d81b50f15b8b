"""A scene in plotly: a plane for a case with x and y, and a column for each tier if it has no coordinates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import plotly.graph_objects as go

from workbench.plots.charts import Trace, chart, dots, line, named_axis, xy
from workbench.plots.maps.scene import DROPPED, LINES, Key, Mark, Scene
from workbench.plots.style import CLEAR, MUTED, SILENT, label

MOST_LINE_TIPS = 400
CROWD = 200
NAME_FONT = {"size": 12, "weight": 600}
DASHES = dict(zip(LINES, ("solid", "dash", "dot", "dashdot"), strict=True))


def flat_map(scene: Scene) -> go.Figure:
    ring = {"symbol": "circle-open", "size": 11, "color": MUTED, "opacity": 0.5}
    traces = [dots("", *xy(scene.faint), ring, cliponaxis=True, **SILENT)] if scene.faint else []
    traces += [*_lines(scene), _line_tips(scene), *_places(scene), *map(_key, scene.keys)]
    legend = {"y": 0, "yanchor": "top", "itemclick": False, "itemdoubleclick": False, "font": {"size": 12}}
    layout = {"legend": legend, "showlegend": True, "hovermode": "closest", "dragmode": "pan"}
    if scene.kind == "tiers":
        across = named_axis(map(label, scene.tables)) | {"side": "top", "range": [-0.3, len(scene.tables) - 0.7]}
        return chart("", traces, across, {"visible": False, "range": [-0.02, 1.04]}, **layout)
    across = {"ticklabelposition": "inside", "tickfont": {"size": 10, "color": MUTED}}
    return chart("", traces, across, across | {"scaleanchor": "x"}, margin={"l": 4, "r": 4, "t": 4, "b": 30}, **layout)


def _lines(scene: Scene) -> Iterator[Trace]:
    """A trace for each style rather than each line, as plotly slows with the number of traces."""
    groups: dict[tuple[str, float, str], list[Sequence[int]]] = defaultdict(list)
    for stroke in scene.strokes:
        groups[stroke.colour, stroke.width, stroke.line].append(stroke.path)
    for (tint, width, style), paths in groups.items():
        joined = _stars(paths) if style == "line" and len(scene.strokes) > CROWD else paths
        stops = [mark for path in joined for mark in (*(scene.marks[stop] for stop in path), None)]
        x, y = [mark and mark.x for mark in stops], [mark and mark.y for mark in stops]
        trace = line("", x, y, tint, width, dash=DASHES[style], opacity=0.75, **SILENT)
        trace["line"]["simplify"] = False
        yield trace


def _stars(paths: list[Sequence[int]]) -> list[Sequence[int]]:
    """The lanes from one place as one path, there and back, since each path costs a browser an element."""
    stars: dict[int, list[int]] = defaultdict(list)
    for path in paths:
        if len(path) == 2:
            stars[path[0]] += path
    return [*stars.values(), *(path for path in paths if len(path) != 2)]


def _line_tips(scene: Scene) -> Trace:
    """Lines have no tooltips in plotly, so each gets an invisible point halfway along its first leg."""
    strokes = sorted(scene.strokes, key=lambda stroke: -stroke.width)[:MOST_LINE_TIPS]
    legs = [(scene.marks[stroke.path[0]], scene.marks[stroke.path[1]]) for stroke in strokes]
    middles = [((start.x + end.x) / 2, (start.y + end.y) / 2) for start, end in legs]
    unseen = {"color": [stroke.colour for stroke in strokes], "opacity": 0, "maxdisplayed": 1}
    return dots("", *xy(middles), unseen, tips=[stroke.text for stroke in strokes])


def _places(scene: Scene) -> Iterator[Trace]:
    """The customers, and then the sites. A click on a site gives its table, its id and whether it is open."""
    for name, are_sites in (("customers", False), ("sites", True)):
        marks = [mark for mark in scene.marks if (mark.shape != "circle") == are_sites]
        marker = {
            "symbol": _shared([mark.shape + "-open" * (not mark.filled) for mark in marks]),
            "color": _shared([mark.colour for mark in marks]),
            "size": [mark.size for mark in marks],
            "opacity": 1,
            "line": {"width": _shared([_outline(mark) for mark in marks]), "color": "#20252C"},
        }
        more: Trace = {"tips": [mark.text for mark in marks], "showlegend": False, "cliponaxis": not are_sites}
        if any(names := [mark.name for mark in marks]):
            more |= {"text": names, "textposition": "top center", "textfont": NAME_FONT, "cliponaxis": False}
        if are_sites:
            more["customdata"] = [[mark.table, mark.id, mark.filled] for mark in marks]
        yield dots(name, [mark.x for mark in marks], [mark.y for mark in marks], marker, **more)


def _shared(values: list[Any]) -> Any:
    """One value for a crowd of points that are alike, which plotly draws sooner."""
    return values[0] if len(values) > CROWD and len(set(values)) == 1 else values


def _outline(mark: Mark) -> float:
    return 2 if mark.colour == DROPPED and not mark.filled else 0 if mark.shape == "circle" else 1.2


def _key(key: Key) -> Trace:
    if key.shape in LINES:
        return line(key.text, [None], [None], key.colour, dash=DASHES[key.shape])
    marker = {"symbol": key.shape, "size": 9, "color": key.colour if key.filled else CLEAR}
    return dots(key.text, [None], [None], marker | {"line": {"color": key.colour, "width": 1.2}})
