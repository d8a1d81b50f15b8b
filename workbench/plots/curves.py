"""A run's course over its evaluations or seconds."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.core.trace import Point
from workbench.plots.style import COLOURS, assemble, label, level_line, number, plain
from workbench.schema.findings import InputError, suggest

Run = Result | Progress
AXES = ("evaluations", "seconds")
OPENING = 0.05  # the share of a run that a close-up leaves out
CORNER_LEGEND = {"orientation": "v", "x": 1, "xanchor": "right", "font": {"size": 12}}
TOP_LEGEND = {**CORNER_LEGEND, "y": 1, "yanchor": "top"}
EARLIER_COLOURS = (COLOURS[3], COLOURS[5], COLOURS[6], COLOURS[9], COLOURS[8])


def convergence(
    run: Run,
    *,
    x: str = "evaluations",
    best_known: float | None = None,
    earlier: Mapping[str, Run] | None = None,
    close_up: bool = False,
) -> go.Figure:
    """A chart of the best plan, the memory's mean and any bound, over the course of a run.

    Args:
        run: A `Result`, or the `Progress` of a run under way.
        x: The horizontal axis, "evaluations" or "seconds".
        best_known: An objective value to mark with a dotted line.
        earlier: Other runs by their labels, to draw as faint lines.
        close_up: Let the poor first plans run off the chart, so that the differences between good ones show.

    >>> result = wb.solve(wb.load("classroom-routes"), "hs", evaluations=200)
    >>> other = wb.solve(result.case, "ga", evaluations=200)
    >>> figure = wb.plots.convergence(result, earlier={"Genetic algorithm": other})
    """
    spec = run.request.case.spec
    traces = _best_lines(run, "best", "Best", x, earlier or {})
    mean = _line(run.points, x, "mean", "Memory mean", {"color": COLOURS[1], "width": 1.5})
    bound = _line(run.points, x, "bound", "Bound", {"color": COLOURS[2], "width": 1.5, "dash": "dash", "shape": "hv"})
    in_view = [value for trace in traces for value in trace["y"]]
    if close_up and in_view:
        means = [value for value in mean["y"][-1:] if min(in_view) <= value <= max(in_view)]
        in_view = [value for trace in traces[:-1] for value in _after_opening(trace)] + means
    in_view += bound["y"][-1:]
    traces += [{**_with_value(trace), "legendrank": 2} for trace in (mean, bound) if trace["y"]]
    layout = _layout(x, spec.objective, rising=spec.maximise, log=not close_up)
    if best_known is not None:
        in_view.append(best_known)
        legend = {"name": f"Best known: {number(best_known)}", "showlegend": True, "legendrank": 3}
        layout["shapes"] = [{**level_line(best_known, 1.5), **legend}]
    if in_view:
        layout["yaxis"]["autorangeoptions"] = _range_options(min(in_view), max(in_view), spec.maximise)
    return assemble(traces, layout)


def _after_opening(trace: dict[str, Any]) -> list[float]:
    """The values after the first `OPENING` of the run, and the last one before."""
    passed = bisect_right(trace["x"], trace["x"][-1] * OPENING) if trace["x"] else 0
    return trace["y"][max(0, passed - 1) :]


def _range_options(low: float, high: float, rising: bool) -> dict[str, Any]:
    """Keep the axis near `low` to `high`. A penalised mean or a weak first bound would otherwise flatten the curve."""
    room = max(high - low, abs(high) * 0.002) or 1.0
    below, above = (room / 2, room / 12) if rising else (room / 12, room / 2)
    return {"clipmin": low - below, "clipmax": high + above, "include": [low - room / 25, high + room / 25]}


def hypervolume(run: Run, *, x: str = "evaluations", earlier: Mapping[str, Run] | None = None) -> go.Figure:
    """A chart of the front's hypervolume over the course of a run, in a model with several objectives.

    Args:
        run: A `Result`, or the `Progress` of a run under way.
        x: The horizontal axis, "evaluations" or "seconds".
        earlier: Other runs by their labels, to draw as faint lines.

    >>> result = wb.solve(wb.load("classroom-factories"), "hs", evaluations=200)
    >>> figure = wb.plots.hypervolume(result, x="seconds")
    """
    if not run.request.case.spec.objectives:
        raise InputError(f"{run.request.case.model} has one objective, so it has no front and no hypervolume.")
    traces = _best_lines(run, "hypervolume", "Hypervolume", x, earlier or {})
    return assemble(traces, _layout(x, "Hypervolume", rising=True))


def _best_lines(run: Run, field: str, name: str, x: str, earlier: Mapping[str, Run]) -> list[dict[str, Any]]:
    if x not in AXES:
        raise InputError(f"A curve has no axis '{x}'. {suggest(x, AXES)}")
    traces = []
    for position, (title, other) in enumerate(earlier.items()):
        style = {"color": EARLIER_COLOURS[position % len(EARLIER_COLOURS)], "width": 1.5, "shape": "hv"}
        traces.append({**_with_value(_line(other.points, x, field, plain(title), style)), "opacity": 0.55})
    latest = _line(run.points, x, field, name, {"color": COLOURS[0], "width": 2.5, "shape": "hv"})
    traces.append({**_with_value(latest), "legendrank": 1})
    return [*traces, _last_points(traces)]


def _line(points: Sequence[Point], x: str, y: str, name: str, style: dict[str, Any]) -> dict[str, Any]:
    known = [point for point in points if getattr(point, y) is not None]
    least = 1 if x == "evaluations" else 1e-4  # the axis may be logarithmic
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": [max(least, getattr(point, x)) for point in known],
        "y": [getattr(point, y) for point in known],
        "line": style,
        "hovertemplate": f"%{{y:,.8~r}} after %{{x:,{'d' if x == 'evaluations' else '.3~f'}}} {x}",
    }


def _with_value(trace: dict[str, Any]) -> dict[str, Any]:
    return {**trace, "name": f"{trace['name']}: {number(trace['y'][-1])}"} if trace["y"] else trace


def _last_points(lines: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """A dot ends each line, so that even a run with a single point shows."""
    drawn = [line for line in lines if line["y"]]
    ends = {axis: [line[axis][-1] for line in drawn] for axis in "xy"}
    marker = {"size": 7, "color": [line["line"]["color"] for line in drawn]}
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "",
        **ends,
        "marker": marker,
        "showlegend": False,
        "hoverinfo": "skip",
    }


def _layout(x: str, title: str, rising: bool, log: bool = True) -> dict[str, Any]:
    """The legend takes the corner that the curve leaves empty."""
    ticks = {"tickformat": "~s" if x == "evaluations" else "~g", "nticks": 4 if log else 7}
    return {
        "xaxis": {
            "type": "log" if log else "linear",
            "title": {"text": label(x) + " (log scale)" * log},
            "automargin": False,
            **ticks,
        },
        "yaxis": {"title": {"text": title}, "automargin": False},
        "legend": {**CORNER_LEGEND, "y": 0.01, "yanchor": "bottom"} if rising else {**TOP_LEGEND},
        "showlegend": True,
        "margin": {"l": 76, "r": 12, "t": 24, "b": 44, "autoexpand": False},
    }
