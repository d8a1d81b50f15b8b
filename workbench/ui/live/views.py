"""What the app and the Jupyter widget show of a run, and when they draw it again."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from importlib.resources import files
from math import isclose
from typing import Any, TypeVar

import plotly.graph_objects as go

from workbench.core.kernels.clock import compiling
from workbench.core.protocols import memory_sites
from workbench.core.result import Point, Result
from workbench.core.run.progress import Progress
from workbench.plots.charts import chart
from workbench.plots.curves import best_curves, hypervolume_curves
from workbench.plots.fronts import front, trade_sentence
from workbench.plots.maps import Picture, picture
from workbench.plots.style import LEGEND_BELOW, number
from workbench.reading.samples import Record
from workbench.ui.live.controls import MANY_SEEDS, SEEDS_LABEL
from workbench.ui.live.experiments import Luck, Runs

SHARED = ("theme", "turns", "library", "crowd")
Drawing = TypeVar("Drawing")
REST = 3  # times as long as the drawing took
IDLE_SHARE = 2 / 3  # of its evaluations so far, that a run must have gone without a gain
IDLE_SECONDS = 1.0  # and for this long, unless it has ended
COMPILING = "Compiling the solver for this computer.<br>This happens once: seconds for most, half a minute for hybrid."
ONE_DRAW = f"Move a slider and compare the curves. To tell a change from luck, switch on {SEEDS_LABEL}."


@cache
def script(name: str) -> str:
    """A component's script, after those that all share."""
    assets = files("workbench.ui") / "assets"
    return "".join((assets / f"{part}.js").read_text(encoding="utf-8") for part in (*SHARED, name))


class Redraws:
    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, object, float, Any]] = {}

    def get(self, name: str, subject: object, moment: object, draw: Callable[[], Drawing]) -> Drawing:
        """The kept drawing, or a fresh one. A new `subject` is drawn at once, and a new `moment` only after a rest."""
        started = time.monotonic()
        if name in self._kept:
            old_subject, old_moment, fresh_until, drawing = self._kept[name]
            if old_subject == subject and (old_moment == moment or started < fresh_until):
                return drawing
        drawing, ended = draw(), time.monotonic()
        self._kept[name] = subject, moment, ended + REST * (ended - started), drawing
        return drawing


class Frame:
    """A moment of the present run. The run goes on in its thread, so all that is read from it is read here, once."""

    def __init__(self, runs: Runs, redraws: Redraws) -> None:
        self.runs, self.attempt, self._redraws = runs, runs.current, redraws
        self.case = self.attempt.experiment.case
        self.state = self.attempt.job.state
        self.ended = self.state in ("finished", "stopped", "failed")
        self.outcome: Result | None = self.attempt.job.outcome if self.ended else None
        self.seeds, self.earlier = self.attempt.seeds, runs.earlier()
        self.progress = self.seeds[0] if self.seeds else None
        self.row = runs.row(self.progress)
        # Until this run has a point, the earlier runs hold the chart and its zoom.
        self._charted = self.seeds or [replace(own[0], points=(), archive=None) for _, own in runs.past[-1:]]

    def drawn(self, name: str, draw: Callable[[], Drawing], also: object = None) -> Drawing:
        """Draw again only when the plan on show, or `also`, has changed."""
        solution, archive = (self.progress.solution, self.progress.archive) if self.progress else (None, None)
        subject = (self.attempt, self.state, solution is None, self.runs.weight, self.runs.point)
        point = None if archive is None or self.row is None else tuple(archive.points[self.row])
        return self._redraws.get(name, subject, (solution, point) if name == "result" else (self.result, also), draw)

    @cached_property
    def result(self) -> Result | None:
        """The plan on show, re-checked. Its front is left out until the run ends, as checking that takes long."""
        shown = partial(self.runs.shown, self.progress, self.outcome)
        return None if self.state == "failed" else self.drawn("result", shown)

    def remark(self) -> str:
        return "" if self.state == "failed" else remark(self.seeds, self.attempt.record, self.attempt.luck, self.row)

    def map(self) -> Picture:
        memory = self.progress.memory if self.progress else None
        if memory is not None and self.case.spec.has_places:
            memory = memory_sites(self.case, memory)
        shown = None if memory is None else memory.tobytes()
        return self.drawn("map", lambda: picture(self.result or self.case, run=self.progress), shown)

    def curve(self, kind: str = "convergence", x: str = "evaluations", close_up: bool = True) -> go.Figure:
        """The "convergence" or the "hypervolume". Below a front it has no legend, if the front's names earlier runs."""
        if not self._charted:
            return self._waiting()
        reference = self.attempt.reference
        if kind == "hypervolume":
            drawn = hypervolume_curves(self._charted, x, reference.hypervolume if reference else None, self.earlier)
        else:
            drawn = best_curves(self._charted, x, reference.best if reference else None, self.earlier, close_up)
        return drawn.update_layout(margin_t=4, showlegend=not self.earlier) if self.case.spec.objectives else drawn

    def front(self) -> go.Figure:
        """The first seeds' fronts and the reference's, with a margin that lines them up with the curve below."""
        if not self._charted:
            return self._waiting()
        others = {title: seeds[0] for title, seeds in self.earlier.items()}
        if (reference := self.attempt.reference) and reference.run:
            others[reference.name] = reference.run
        drawn = front(self._charted[0], self.runs.weight, others, self.row if self.runs.point else None)
        return drawn.update_layout(legend=LEGEND_BELOW, margin={"l": 76, "t": 24, "b": 44})

    def _waiting(self) -> go.Figure:
        """It holds a chart's place until there is something to draw, and makes the browser load plotly meanwhile."""
        words = "There is no curve to show." if self.ended else COMPILING if compiling() else "Preparing the run…"
        middle = {"text": words, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
        return chart("", [], {"visible": False}, {"visible": False}, annotations=[middle])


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
    planned = (point for point in run.points if point.best is not None and isclose(point.best, last.best or 0.0))
    return next(point for point in planned if isclose(point.hypervolume or 0.0, last.hypervolume or 0.0))


def _idle(run: Progress, gain: Point) -> bool:
    if not run.done and run.seconds - gain.seconds < IDLE_SECONDS:
        return False
    return run.evaluations - gain.evaluations > IDLE_SHARE * run.evaluations
