"""A run's course over its evaluations or seconds."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from workbench.core.errors import InputError, suggest
from workbench.core.result import COLUMNS, Point, Result, recorded_names
from workbench.core.run.progress import Progress
from workbench.plots.style import COLOURS, assemble, dots, escaped, label, level_line, number, translucent
from workbench.studies.study import Study

Run = Result | Progress
Seeds = Sequence[Run]  # runs that differ only in their seeds
Trace = dict[str, Any]
AXES = ("evaluations", "seconds")
OPENING = 0.05  # the share of a run that a close-up leaves out
BAND_POINTS = 150
LEGEND_BELOW = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom", "traceorder": "normal"}
UNMEASURED = {"automargin": False, "ticklabeloverflow": "allow"}  # measuring labels would slow each live redraw
EARLIER_COLOURS = (COLOURS[3], COLOURS[5], COLOURS[6], COLOURS[9], COLOURS[8])


class Level(NamedTuple):
    """A value to mark with a dotted line."""

    name: str
    value: float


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
    level = None if best_known is None else Level("Best known", best_known)
    return best_curves([run], x, level, _each_alone(earlier), close_up)


def best_curves(seeds: Seeds, x: str, level: Level | None, earlier: Mapping[str, Seeds], close_up: bool) -> go.Figure:
    """As `convergence`. Several seeds are drawn as their median, in a band from the best to the worst."""
    spec, points = seeds[0].request.case.spec, seeds[0].points if len(seeds) == 1 else ()
    traces = _best_lines(seeds, "best", "Best", x, earlier)
    mean = _line(points, x, "mean", "Memory mean", {"color": COLOURS[1], "width": 1.5})
    bound = _line(points, x, "bound", "Bound", {"color": COLOURS[2], "width": 1.5, "dash": "dash", "shape": "hv"})
    in_view = [value for line in traces for value in line["y"]]
    if close_up and in_view:
        means = [value for value in mean["y"][-1:] if min(in_view) <= value <= max(in_view)]
        in_view = [value for trace in traces[:-1] for value in _after_opening(trace)] + means
    in_view += bound["y"][-1:] + ([level.value] if level else [])
    traces += [{**_with_value(trace), "legendrank": 2} for trace in (mean, bound) if trace["y"]]
    layout = _layout(x, spec.objective, level, log=not close_up)
    if in_view:
        layout["yaxis"]["autorangeoptions"] = _range_options(min(in_view), max(in_view), spec.maximise)
    return assemble(traces, layout)


def _each_alone(earlier: Mapping[str, Run] | None) -> dict[str, Seeds]:
    return {title: [run] for title, run in (earlier or {}).items()}


def _after_opening(trace: Trace) -> list[float]:
    """The values after the first `OPENING` of the run, and the last one before."""
    passed = bisect_right(trace["x"], trace["x"][-1] * OPENING) if trace["x"] else 0
    return trace["y"][max(0, passed - 1) :]


def _range_options(low: float, high: float, rising: bool) -> dict[str, Any]:
    """Keep the axis near `low` to `high`. A penalised mean or a weak first bound would otherwise flatten the curve."""
    room = max(high - low, abs(high) * 0.002) or 1.0
    below, above = (room / 2, room / 12) if rising else (room / 12, room / 2)
    return {"clipmin": low - below, "clipmax": high + above, "include": [low - room / 25, high + room / 25]}


def hypervolume(run: Run, *, x: str = "evaluations", earlier: Mapping[str, Run] | None = None) -> go.Figure:
    """A chart of the front's hypervolume over the course of a run, in a case with two objectives.

    Args:
        run: A `Result`, or the `Progress` of a run under way.
        x: The horizontal axis, "evaluations" or "seconds".
        earlier: Other runs by their labels, to draw as faint lines.

    >>> result = wb.solve(wb.load("classroom-factories"), "hs", evaluations=200)
    >>> figure = wb.plots.hypervolume(result, x="seconds")
    """
    if not run.request.case.spec.objectives:
        raise InputError(f"{run.request.case.model} has one objective, so it has no front and no hypervolume.")
    return hypervolume_curves([run], x, None, _each_alone(earlier))


def hypervolume_curves(seeds: Seeds, x: str, level: Level | None, earlier: Mapping[str, Seeds]) -> go.Figure:
    traces = _best_lines(seeds, "hypervolume", "Hypervolume", x, earlier)
    return assemble(traces, _layout(x, "Hypervolume", level))


def trace(subject: Result | Progress | Study, name: str, *, x: str = "evaluations") -> go.Figure:
    """A chart of one column of the trace, such as a rate that the algorithm gave to `search.record`.

    Args:
        subject: A `Result`, a `Progress` or a study. Runs that differ only in their seeds are drawn as their median,
            in a band from the least to the greatest. Runs that lack the column are left out.
        name: The column, such as "par", "temperature" or "mean".
        x: The horizontal axis, "evaluations" or "seconds".

    >>> result = wb.solve(wb.load("sphere"), "ihs", evaluations=500)
    >>> figure = wb.plots.trace(result, "par")
    """
    groups = _seeds_by_label(subject) if isinstance(subject, Study) else {subject.request.algorithm: [subject]}
    known = dict.fromkeys(
        [*COLUMNS, *(key for runs in groups.values() for run in runs for key in recorded_names(run.points))]
    )
    if name not in known:
        raise InputError(f"The trace has no column '{name}'. {suggest(name, known)}")
    traces: list[Trace] = []
    for title, runs in groups.items():
        if seeds := [run for run in runs if any(point.value(name) is not None for point in run.points)]:
            style = {"color": COLOURS[sum("showlegend" not in line for line in traces) % len(COLOURS)], "width": 2}
            traces += _band_and_median([_line(run.points, x, name, escaped(title), style) for run in seeds], seeds)
    return assemble(traces, _layout(x, escaped(label(name)), None, log=False))


def _seeds_by_label(study: Study) -> dict[str, list[Run]]:
    """A study's runs by what sets them apart: their case or scenario, and their entrant or parameters."""
    runs, groups = [run for run in study.records if run["objective"] is not None], defaultdict(list)
    for run in runs:
        own = run["parameters"].items()
        varied = [f"{key} {value}" for key, value in own if any(r["parameters"].get(key) != value for r in runs)]
        places = [run[key] for key in ("case", "scenario") if any(r.get(key) != run.get(key) for r in runs)]
        words = [*places, *([run["entrant"]] if "entrant" in run else [run["algorithm"], *varied])]
        groups[", ".join(map(str, words))].append(study.result(run["run"]))
    return dict(groups)  # type: ignore[arg-type]


def _best_lines(seeds: Seeds, field: str, name: str, x: str, earlier: Mapping[str, Seeds]) -> list[Trace]:
    bands, lines = [], []
    for position, (title, others) in enumerate(earlier.items()):
        style = {"color": EARLIER_COLOURS[position % len(EARLIER_COLOURS)], "width": 1.5, "shape": "hv"}
        *band, line = _band_and_median([_line(run.points, x, field, escaped(title), style) for run in others], others)
        bands += band
        lines.append({**_with_value(line), "opacity": 0.55})
    name = name if len(seeds) == 1 else f"Median of {len(seeds)} seeds"
    style = {"color": COLOURS[0], "width": 2.5, "shape": "hv"}
    *band, line = _band_and_median([_line(run.points, x, field, name, style) for run in seeds], seeds)
    lines.append({**_with_value(line), "legendrank": 1})
    return [*bands, *band, *lines, _last_points(lines)]


def _band_and_median(lines: Sequence[Trace], seeds: Seeds) -> list[Trace]:
    """A band's two edges, then the median, for as far as all the seeds have a plan and have come."""
    first = lines[0]
    if len(lines) == 1:
        return [first]
    if not all(line["x"] for line in lines):
        return [{**first, "x": [], "y": []}]
    going = [line["x"][-1] for line, run in zip(lines, seeds, strict=True) if not getattr(run, "done", True)]
    grid = np.unique(np.concatenate([line["x"] for line in lines]))
    grid = grid[(max(line["x"][0] for line in lines) <= grid) & (grid <= min(going, default=np.inf))]
    grid = grid[np.linspace(0, len(grid) - 1, min(len(grid), BAND_POINTS)).round().astype(int)]
    values = [np.array(line["y"])[np.searchsorted(line["x"], grid, "right") - 1] for line in lines]
    low, median, high = (summary(values, axis=0).tolist() for summary in (np.min, np.median, np.max))
    middle = {**first, "x": grid.tolist(), "y": median}
    edge = {**middle, "name": "", "line": {"width": 0, "shape": "hv"}, "showlegend": False}
    fill = {"fill": "tonexty", "fillcolor": translucent(first["line"]["color"], 0.16)}
    return [{**edge, "y": low}, {**edge, "y": high, **fill}, middle]


def _line(points: Sequence[Point], x: str, y: str, name: str, style: dict[str, Any]) -> Trace:
    if x not in AXES:
        raise InputError(f"A curve has no axis '{x}'. {suggest(x, AXES)}")
    known = [point for point in points if point.value(y) is not None]
    least = 1 if x == "evaluations" else 1e-4  # the axis may be logarithmic
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": [max(least, getattr(point, x)) for point in known],
        "y": [point.value(y) for point in known],
        "line": style,
        "hovertemplate": f"%{{y:,.8~r}} after %{{x:,{'d' if x == 'evaluations' else '.3~f'}}} {x}",
    }


def _with_value(trace: Trace) -> Trace:
    return {**trace, "name": f"{trace['name']}: {number(trace['y'][-1])}"} if trace["y"] else trace


def _last_points(lines: Sequence[Trace]) -> Trace:
    """A dot ends each line, so that even a run with a single point shows."""
    drawn = [line for line in lines if line["y"]]
    marker = {"size": 7, "color": [line["line"]["color"] for line in drawn]}
    ends = [(line["x"][-1], line["y"][-1]) for line in drawn]
    return dots("", ends, marker, cliponaxis=True, showlegend=False, hoverinfo="skip")


def _layout(x: str, title: str, level: Level | None, log: bool = True) -> dict[str, Any]:
    ticks = {"tickformat": "~s" if x == "evaluations" else "~g", "nticks": 4 if log else 7}
    legend = {"name": f"{level.name}: {number(level.value)}", "showlegend": True, "legendrank": 3} if level else {}
    return {
        "shapes": [{**level_line(level.value, 1.5), **legend}] if level else [],
        "xaxis": {
            "type": "log" if log else "linear",
            "title": {"text": label(x) + " (log scale)" * log},
            **UNMEASURED,
            "automargin": "bottom",  # or the legend would cover it
            **ticks,
        },
        "yaxis": {"title": {"text": title}, **UNMEASURED},
        "legend": {**LEGEND_BELOW, "font": {"size": 12}},
        "showlegend": True,
        "margin": {"l": 76, "r": 16, "t": 24, "b": 44},
    }
