"""How NSGA-II chooses its survivors, in the steps of a lesson: merge, sort into fronts, measure crowding, and cut."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import moocore
import numpy as np
import plotly.graph_objects as go

from workbench.algorithms.genetic import Generation, crowding_distances
from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.run.solving import run
from workbench.plots.curves import LEGEND_BELOW
from workbench.plots.style import MUTED, assemble, colour, dots, label, translucent

GENERATIONS = 20


class Stage(NamedTuple):
    """A generation's parents and children, with as much as is known of them at one step."""

    generation: int
    account: str
    points: Floats
    fronts: Ints  # from 1; 0 for a plan that is not sorted yet
    crowding: Floats  # NaN where it is not measured
    survivors: Ints  # empty until the last step


def stages(case: Case, seed: int, parameters: Mapping[str, Any]) -> Iterator[Stage]:
    """The steps of a real run. It has none if it makes no children."""
    encoding, number, last = case.problem.encoding(), 0, None
    for progress in run(case, "nsga2", seed=seed, every=0, **parameters):
        if isinstance(step := progress.step, Generation) and step is not last:
            points = []
            for vector in (*step.parents, *(birth.vector for birth in step.births)):
                encoding.evaluate(vector.copy())
                points.append([encoding.figures()[name] for name in case.spec.objectives])
            number, last = number + 1, step
            yield from _steps(number, np.array(points), step.survivors)
        if number == GENERATIONS:
            return


def _steps(number: int, points: Floats, survivors: Ints) -> Iterator[Stage]:
    places, count = len(survivors), len(points)
    distinct = np.unique(points, axis=0, return_index=True)[1]
    ranks = np.full(count, count)  # a copy of another plan comes last
    ranks[distinct] = np.unique(moocore.pareto_rank(points[distinct]), return_inverse=True)[1] + 1
    words = f"**Merge.** {places} parents and {count - places} children compete for {places} places."
    stage = Stage(number, words, points, np.zeros(count, int), np.full(count, np.nan), survivors[:0])
    yield stage
    for rank in np.unique(ranks[distinct]):
        rows, left = np.flatnonzero(ranks == rank), places - (ranks < rank).sum()
        if left <= 0:
            break
        words = f"**Sort.** Front {rank}: the plans that no other{' unsorted plan' * bool(rank > 1)} dominates. "
        words += f"Plans in it: {len(rows)}. Places left: {left}. " + ("It fits." if len(rows) <= left else "Too many.")
        yield (stage := stage._replace(account=words, fronts=np.where(ranks <= rank, ranks, 0)))
        if len(rows) > left:
            crowding = stage.crowding.copy()
            crowding[rows] = crowding_distances(points[rows])
            words = (
                f"**Crowding.** The box between a plan's neighbours is its room. Front {rank} keeps the {left} with "
            )
            yield (
                stage := stage._replace(account=f"{words}the most, and its ends have endless room.", crowding=crowding)
            )
    words = f"**Survive.** The ringed plans are the next parents. Children among them: {(survivors >= places).sum()}."
    yield stage._replace(account=words, survivors=survivors)


def stage_picture(case: Case, stage: Stage) -> go.Figure:
    """Each plan has its number. Until the crowding step, the region that the newest front dominates is tinted."""
    points, newest = stage.points, int(stage.fronts.max())
    far = points.max(axis=0) + 0.08 * np.ptp(points, axis=0)
    traces, shapes = [], []
    for front in range(newest + 1):
        rows = np.flatnonzero(stage.fronts == front)
        rows, tint = rows[np.argsort(points[rows, 0])], colour(front - 1) if front else MUTED
        line = {"mode": "markers+text" + "+lines" * bool(front), "line": {"color": tint, "width": 1, "shape": "hv"}}
        names = {"text": [str(row + 1) for row in rows], "textposition": "bottom left"}
        name = f"Front {front}" if front else "Not sorted"
        traces.append(dots(name, points[rows], {"color": tint, "size": 10}, **line, **names))
    edge = {"layer": "below", "fillcolor": translucent(tint, 0.12), "line": {"width": 0}}
    if np.isfinite(stage.crowding).any():
        for (x0, y0), (x1, y1) in zip(points[rows].tolist(), points[rows[2:]].tolist(), strict=False):
            shapes.append(edge | {"type": "rect", "x0": x0, "x1": x1, "y0": y0, "y1": y1})
    elif newest and np.isnan(stage.crowding).all() and not len(stage.survivors):
        stairs = "".join(f"H{x}V{y}" for x, y in points[rows].tolist())
        shapes.append(edge | {"type": "path", "path": f"M{points[rows[0], 0]},{far[1]}{stairs}H{far[0]}V{far[1]}Z"})
    ring = {"symbol": "circle-open", "size": 20, "color": MUTED, "line": {"width": 2}}
    traces.append(dots("Survives", points[stage.survivors], ring))
    near = 2 * points.min(axis=0) - (far - np.ptp(points, axis=0))
    axes = {
        axis: {"title": {"text": f"{label(name)} (lower is better)"}, "range": ends}
        for axis, name, *ends in zip(("xaxis", "yaxis"), case.spec.objectives, near.tolist(), far.tolist(), strict=True)
    }
    return assemble(traces, {**axes, "shapes": shapes, "showlegend": True, "legend": LEGEND_BELOW, "margin": {"t": 8}})
