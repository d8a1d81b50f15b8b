"""What the app and the Jupyter widget show of a run, and when they draw it again."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from math import isclose
from typing import Any, NamedTuple, TypeVar

import plotly.graph_objects as go

from workbench.core.result import Point
from workbench.core.run.progress import Progress
from workbench.plots.curves import LEGEND_BELOW, best_curves, hypervolume_curves
from workbench.plots.fronts import front, trade_sentence
from workbench.plots.style import assemble, escaped, number
from workbench.reading.samples import Record
from workbench.ui.live.controls import MANY_SEEDS, SEEDS_LABEL
from workbench.ui.live.experiments import Luck, Reference

SHARED = ("theme", "turns", "library", "crowd")
Drawing = TypeVar("Drawing")
REST = 3  # times as long as the drawing took
Earlier = Mapping[str, Sequence[Progress]]
IDLE_SHARE = 2 / 3  # of its evaluations so far, that a run must have gone without a gain
IDLE_SECONDS = 1.0  # and for this long, unless it has ended
ONE_DRAW = f"Move a slider and compare the curves. To tell a change from luck, switch on {SEEDS_LABEL}."


@cache
def script(name: str) -> str:
    """A component's script, after those that all share."""
    assets = files("workbench.ui") / "assets"
    return "".join((assets / f"{part}.js").read_text(encoding="utf-8") for part in (*SHARED, name))


class _Kept(NamedTuple):
    subject: object
    moment: object
    drawing: Any
    fresh_until: float


class Redraws:
    def __init__(self) -> None:
        self._kept: dict[str, _Kept] = {}

    def get(self, name: str, subject: object, moment: object, draw: Callable[[], Drawing]) -> Drawing:
        """The kept drawing, or a fresh one. A new `subject` is drawn at once, and a new `moment` only after a rest."""
        kept, started = self._kept.get(name), time.monotonic()
        if kept and kept.subject == subject and (kept.moment == moment or started < kept.fresh_until):
            return kept.drawing
        drawing = draw()
        ended = time.monotonic()
        self._kept[name] = _Kept(subject, moment, drawing, ended + REST * (ended - started))
        return drawing


def empty_chart(text: str = "") -> go.Figure:
    """It holds a chart's place until there is something to draw, and makes the browser load plotly meanwhile."""
    middle = {"text": text, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
    hidden = {"xaxis": {"visible": False}, "yaxis": {"visible": False}}
    return assemble([], {**hidden, "annotations": [middle] if text else []})


def curve_chart(
    seeds: Sequence[Progress], reference: Reference | None, earlier: Earlier, x: str, close_up: bool
) -> go.Figure:
    return _marked(best_curves(seeds, x, reference.best if reference else None, earlier, close_up), earlier)


def hypervolume_chart(seeds: Sequence[Progress], reference: Reference | None, earlier: Earlier, x: str) -> go.Figure:
    return _marked(hypervolume_curves(seeds, x, reference.hypervolume if reference else None, earlier), earlier)


def front_chart(
    run: Progress, reference: Reference | None, earlier: Earlier, weight: float | None, ringed: int | None
) -> go.Figure:
    """The first seeds' fronts and the reference's, with a margin that lines them up with the curve below."""
    others = {title: seeds[0] for title, seeds in earlier.items()}
    if reference and reference.run:
        others[reference.name] = reference.run
    chart = front(run, weight, others, ringed).update_layout(legend=LEGEND_BELOW, margin={"l": 76, "t": 24, "b": 44})
    return _marked(chart, earlier)


def _marked(chart: go.Figure, earlier: Earlier) -> go.Figure:
    """Give each earlier run's trace a mark that outlasts its label. A browser keeps by it which traces are hidden."""
    marks = {escaped(title): f"run {seeds[0].seconds!r}" for title, seeds in earlier.items()}
    for trace in chart.data:
        if mark := marks.get(trace.name) or marks.get(trace.name.rpartition(": ")[0]):
            trace.meta = mark
    return chart


def below_front(curve: go.Figure, earlier: Earlier) -> go.Figure:
    """With earlier runs the curve needs no legend, as the front's legend names them."""
    return curve.update_layout(margin={"t": 4}, showlegend=not earlier)


def remark(seeds: Sequence[Progress], record: Record | None, luck: Luck | None = None, row: int | None = None) -> str:
    """`seeds` are the runs on the chart. The first is the one whose plan is on show, in that `row` of its front."""
    if not seeds:
        return ""
    if len(seeds) == 1 and seeds[0].request.case.settings.get("versus"):
        words = trade_sentence(seeds[0], row)
        return f"{'This plan' if row else 'At the knee'}: {words}" if words[:1].isdigit() else words
    if len(seeds) > 1:
        shown = f"The figures and the plan are those of seed {seeds[0].request.seed}."
        band = "The band spans the seeds. Two bands that do not overlap differ by more than luck."
        return f"{_verdict(seeds, record) or band} {shown}"
    if luck and (words := _luck_words(luck)):
        return words
    return _verdict(seeds, record) or (ONE_DRAW if seeds[0].request.parameters else "")


def _luck_words(luck: Luck) -> str:
    """Empty until it is known whether seeds alone can make the difference."""
    opening = f"This run differs from the last by {number(luck.difference)}"
    spread = f"{luck.seeds} of its seeds end {number(luck.spread)} apart"
    if luck.seeds > 1 and luck.difference <= luck.spread:
        return f"{opening}, which may be luck: {spread}."
    return f"{opening}, which is more than seeds alone did: {spread}." if luck.seeds == MANY_SEEDS else ""


def _verdict(seeds: Sequence[Progress], record: Record | None) -> str:
    if any(run.best is None for run in seeds):
        return ""
    if all(_reaches(run, run.bound) for run in seeds):
        return "The run has proved its plan optimal: no setting can do better."
    gains = [_last_gain(run) for run in seeds]
    last = max(gains, key=lambda point: point.evaluations)
    when = f"evaluation {last.evaluations:,}, at {last.seconds:,.2f} s"
    # A record is of the compromise alone, and the rest of a front may still improve.
    if record and record.optimal and all(run.archive is None and _reaches(run, record.objective) for run in seeds):
        return f"The optimum was reached by {when}. No setting can do better, only sooner."
    if all(_idle(run, gain) for run, gain in zip(seeds, gains, strict=True)):
        return f"No gain since {when}. The search has stalled, or has the best plan."
    return ""


def _reaches(run: Progress, value: float | None) -> bool:
    return run.best is not None and value is not None and isclose(run.best, value, rel_tol=1e-6, abs_tol=1e-9)


def _last_gain(run: Progress) -> Point:
    """The first point of the trace that is as good as the last, in its best plan and in its front."""
    last = run.points[-1]
    return next(
        point
        for point in run.points
        if point.best is not None
        and isclose(point.best, last.best or 0.0)
        and isclose(point.hypervolume or 0.0, last.hypervolume or 0.0)
    )


def _idle(run: Progress, gain: Point) -> bool:
    if not run.done and run.seconds - gain.seconds < IDLE_SECONDS:
        return False
    return run.evaluations - gain.evaluations > IDLE_SHARE * run.evaluations
