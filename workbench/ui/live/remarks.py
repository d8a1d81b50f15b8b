"""A line of words on a run: that its plan is proved, that it has long stopped gaining, or what to try."""

from collections.abc import Sequence
from math import isclose

from workbench.core.run.progress import Progress
from workbench.core.run.trace import Point
from workbench.reading.best_known import Record
from workbench.ui.live.controls import SEEDS_LABEL

IDLE_SHARE = 2 / 3  # of its evaluations so far, that a run must have gone without a gain
IDLE_SECONDS = 1.0  # and for this long, unless it has ended
ONE_DRAW = f"Move a slider and compare the curves. To tell a change from luck, switch on {SEEDS_LABEL}."


def remark(seeds: Sequence[Progress], record: Record | None) -> str:
    """`seeds` are the runs on the chart. The first is the one whose plan is on show."""
    if not seeds:
        return ""
    if len(seeds) > 1:
        shown = f"The figures and the plan are those of seed {seeds[0].request.seed}."
        band = "The band spans the seeds. Two bands that do not overlap differ by more than luck."
        return f"{_verdict(seeds, record) or band} {shown}"
    return _verdict(seeds, record) or (ONE_DRAW if seeds[0].request.parameters else "")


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
        return f"This sample's proved optimum was reached by {when}. No setting can do better, only sooner."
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
