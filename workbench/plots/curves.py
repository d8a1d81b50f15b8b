"""A run's course over its evaluations or seconds."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from workbench.core.errors import InputError, suggest
from workbench.core.result import COLUMNS, Result, recorded_names
from workbench.core.run.progress import Progress
from workbench.plots.charts import Axis, Trace, axis, band, chart, dots, effort_axis, level_line, line, xy
from workbench.plots.style import BLUE, COLOURS, GREEN, LEGEND_BELOW, ORANGE, PINK, RED, SILENT, colour, label, number
from workbench.studies.measures import AXES
from workbench.studies.study import Study

Run = Result | Progress
Seeds = Sequence[Run]  # runs that differ only in their seeds
OPENING = 0.05  # the share of a run that a close-up leaves out
BAND_POINTS = 150
UNMEASURED = {"automargin": False, "ticklabeloverflow": "allow"}  # measuring labels would slow each live redraw
EARLIER_COLOURS = (PINK, RED, COLOURS[6], COLOURS[9], COLOURS[8])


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
    return best_curves([run], x, level, {title: [other] for title, other in (earlier or {}).items()}, close_up)


def best_curves(seeds: Seeds, x: str, level: Level | None, earlier: Mapping[str, Seeds], close_up: bool) -> go.Figure:
    """As `convergence`. Several seeds are drawn as their median, in a band from the best to the worst."""
    spec, traces = seeds[0].request.case.spec, _best_lines(seeds, x, "best", earlier)
    in_view = [value for own in traces for value in own["y"]]
    (mean,) = _curve("Memory mean", seeds[:1], x, "mean", ORANGE, 1.5, "linear")
    (bound,) = _curve("Bound", seeds[:1], x, "bound", GREEN, 1.5, dash="dash")
    if len(seeds) > 1:
        mean["y"] = bound["y"] = []
    if close_up and in_view:
        means = [value for value in mean["y"][-1:] if min(in_view) <= value <= max(in_view)]
        in_view = [value for own in traces[:-1] for value in _after_opening(own)] + means
    in_view += bound["y"][-1:] + ([level.value] if level else [])
    traces += [_with_value(own, legendrank=2) for own in (mean, bound) if own["y"]]
    limits = {"autorangeoptions": _range_options(min(in_view), max(in_view), spec.maximise)} if in_view else {}
    return _chart(traces, x, axis(spec.objective, **limits), level, log=not close_up)


def _after_opening(curve: Trace) -> list[float]:
    """The values after the first `OPENING` of the run, and the last one before."""
    passed = bisect_right(curve["x"], curve["x"][-1] * OPENING) if curve["x"] else 0
    return curve["y"][max(0, passed - 1) :]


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
    return hypervolume_curves([run], x, None, {title: [other] for title, other in (earlier or {}).items()})


def hypervolume_curves(seeds: Seeds, x: str, level: Level | None, earlier: Mapping[str, Seeds]) -> go.Figure:
    return _chart(_best_lines(seeds, x, "hypervolume", earlier), x, axis("Hypervolume"), level)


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
    recorded = (key for runs in groups.values() for run in runs for key in recorded_names(run.points))
    if name not in (known := dict.fromkeys([*COLUMNS, *recorded])):
        raise InputError(f"The trace has no column '{name}'. {suggest(name, known)}")
    curves: list[list[Trace]] = []
    for title, runs in groups.items():
        if seeds := [run for run in runs if any(point.value(name) is not None for point in run.points)]:
            curves.append(_curve(title, seeds, x, name, colour(len(curves)), 2, "linear"))
    return _chart([part for curve in curves for part in curve], x, axis(label(name)), None, log=False)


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


def run_mark(run: Run) -> str:
    """For the `meta` of an earlier run's trace. It outlasts the label, so a browser keeps by it which are hidden."""
    return f"run {run.seconds!r}"


def _best_lines(seeds: Seeds, x: str, field: str, earlier: Mapping[str, Seeds]) -> list[Trace]:
    """The bands, the lines, and last a dot at each line's end, so that even a run with a single point shows."""
    bands, lines = [], []
    for (title, others), tint in zip(earlier.items(), cycle(EARLIER_COLOURS), strict=False):
        *edges, middle = _curve(title, others, x, field, tint, 1.5)
        bands += edges
        lines.append(_with_value(middle, opacity=0.55, meta=run_mark(others[0])))
    name = label(field) if len(seeds) == 1 else f"Median of {len(seeds)} seeds"
    *edges, middle = _curve(name, seeds, x, field, BLUE, 2.5)
    lines.append(_with_value(middle, legendrank=1))
    drawn = [own for own in lines if own["y"]]
    ends = xy([(own["x"][-1], own["y"][-1]) for own in drawn])
    marker = {"size": 7, "color": [own["line"]["color"] for own in drawn]}
    return [*bands, *edges, *lines, dots("", *ends, marker, cliponaxis=True, **SILENT)]


def _curve(
    name: str, seeds: Seeds, x: str, field: str, tint: str, width: float, shape: str = "hv", dash: str = "solid"
) -> list[Trace]:
    """A run's line. For several seeds, a band's two edges and the median, as far as all have a value and have come."""
    if x not in AXES:
        raise InputError(f"A curve has no axis '{x}'. {suggest(x, AXES)}")
    least, form = (1, "d") if x == "evaluations" else (1e-4, ".3~f")  # the axis may be logarithmic
    hover = f"%{{y:,.8~r}} after %{{x:,{form}}} {x}"
    draw = partial(line, name, tint=tint, width=width, shape=shape, dash=dash, hovertemplate=hover)
    known = [[point for point in run.points if point.value(field) is not None] for run in seeds]
    xs = [[max(least, getattr(point, x)) for point in points] for points in known]
    ys = [[point.value(field) for point in points] for points in known]
    if not all(known):
        return [draw([], [])]
    if len(seeds) == 1:
        return [draw(xs[0], ys[0])]
    going = [own[-1] for own, run in zip(xs, seeds, strict=True) if not getattr(run, "done", True)]
    grid = np.unique(np.concatenate(xs))
    grid = grid[(max(own[0] for own in xs) <= grid) & (grid <= min(going, default=np.inf))]
    grid = grid[np.linspace(0, len(grid) - 1, min(len(grid), BAND_POINTS)).round().astype(int)]
    values = [np.array(y)[np.searchsorted(own, grid, "right") - 1] for own, y in zip(xs, ys, strict=True)]
    low, median, high = (summary(values, axis=0) for summary in (np.min, np.median, np.max))
    return [*band(grid, low, high, tint, "hv", hovertemplate=hover), draw(grid, median)]


def _with_value(curve: Trace, **more: Any) -> Trace:
    return curve | more | ({"name": f"{curve['name']}: {number(curve['y'][-1])}"} if curve["y"] else {})


def _chart(traces: list[Trace], x: str, up: Axis, level: Level | None, log: bool = True) -> go.Figure:
    shapes = []
    if level:
        name = f"{level.name}: {number(level.value)}"
        shapes.append(level_line(level.value, 1.5) | {"name": name, "showlegend": True, "legendrank": 3})
    across = effort_axis(x, log, nticks=4 if log else 7) | UNMEASURED | {"automargin": "bottom"}  # to clear the legend
    legend, margin = {**LEGEND_BELOW, "font": {"size": 12}}, {"l": 76, "r": 16, "t": 24, "b": 44}
    return chart("", traces, across, up | UNMEASURED, shapes=shapes, legend=legend, showlegend=True, margin=margin)
