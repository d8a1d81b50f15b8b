"""The lesson on how NSGA-II chooses its survivors: merge, sort into fronts, measure crowding, and cut."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import moocore
import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from workbench.algorithms.genetic import Generation, crowding_distances
from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.run.solving import run
from workbench.plots.charts import Trace, axis, chart, dots, line, xy
from workbench.plots.style import LEGEND_BELOW, MUTED, colour, label, translucent
from workbench.ui.app import state
from workbench.ui.app.display import live_chart
from workbench.ui.app.pages.learn.player import Lesson, for_lessons, play

TITLE = "Fronts"
SAMPLES = ("zdt1", "zdt3")
HEIGHT = "clamp(340px, 100vh - 270px, 700px)"


GENERATIONS = 20


class Stage(NamedTuple):
    """A generation's parents and children, with as much as is known of them at one step."""

    generation: int
    account: str
    points: Floats
    fronts: Ints  # from 1; 0 for a plan that is not sorted yet
    crowding: Floats  # NaN where it is not measured
    survivors: Ints  # empty until the last step


def render(case_id: str) -> None:
    case = state.case_by_id(case_id)
    defaults = {"population": 7, "crossover": 0.7, "mutation": 0.2}
    nsga2 = for_lessons(case.spec.algorithm("nsga2"), defaults, ["population"], 20)
    values, seed = Lesson(case, [nsga2], nsga2.id, "learn-sorting-").ask(case_id)
    st.sidebar.caption(f"{nsga2.summary} Each run has {GENERATIONS} generations.")
    st.container(key="heading").markdown("### Sorting and crowding, step by step")
    if not (steps := list(stages(case, seed, values))):
        st.info("With neither crossover nor mutation there are no children, and so no generations. Raise one of them.")
        return
    records = [bool(len(stage.survivors) and (stage.fronts[len(stage.survivors) :] == 1).any()) for stage in steps]
    play("step", records, partial(_stage, case, steps))


def _stage(case: Case, steps: Sequence[Stage], position: int) -> None:
    stage = steps[position]
    st.container(key="account").markdown(f"Generation {stage.generation}. {stage.account}")
    left, right = st.columns([3, 2])
    with left:
        drawn = stage_picture(case, stage)
        live_chart(drawn, "sorting", height=HEIGHT, view=str(id(stage)), name=f"{case.name} fronts")
    table = pd.DataFrame(stage.points, columns=case.spec.objectives).map("{:.3f}".format)
    table.insert(0, "Plan", (table.index + 1).astype(str))
    table["Front"] = [str(front or "") for front in stage.fronts]
    table["Crowding"] = [f"{room:.2f}".replace("nan", "").replace("inf", "∞") for room in stage.crowding]
    order = np.lexsort((-np.nan_to_num(stage.crowding), np.where(stage.fronts, stage.fronts, np.inf)))
    right.table(table.iloc[order], border="horizontal", hide_index=True)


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
            words = "**Crowding.** The box between a plan's neighbours is its room. "
            words += f"Front {rank} keeps the {left} with the most, and its ends have endless room."
            yield (stage := stage._replace(account=words, crowding=crowding))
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
        names: Trace = {"text": rows + 1, "textposition": "bottom left", "cliponaxis": False}
        name, marker = f"Front {front}" if front else "Not sorted", {"color": tint, "size": 10}
        traces.append(line(name, *xy(points[rows]), tint, 1 if front else 0, "hv", marker=marker, **names))
    edge = {"layer": "below", "fillcolor": translucent(tint, 0.12), "line": {"width": 0}}
    if np.isfinite(stage.crowding).any():
        for (x0, y0), (x1, y1) in zip(points[rows].tolist(), points[rows[2:]].tolist(), strict=False):
            shapes.append(edge | {"type": "rect", "x0": x0, "x1": x1, "y0": y0, "y1": y1})
    elif newest and np.isnan(stage.crowding).all() and not len(stage.survivors):
        stairs = "".join(f"H{x}V{y}" for x, y in points[rows].tolist())
        shapes.append(edge | {"type": "path", "path": f"M{points[rows[0], 0]},{far[1]}{stairs}H{far[0]}V{far[1]}Z"})
    ring = {"symbol": "circle-open", "size": 20, "color": MUTED, "line": {"width": 2}}
    traces.append(dots("Survives", *xy(points[stage.survivors]), ring))
    near = 2 * points.min(axis=0) - (far - np.ptp(points, axis=0))
    ends = zip(case.spec.objectives, near.tolist(), far.tolist(), strict=True)
    across, up = (axis(f"{label(name)} (lower is better)", range=span) for name, *span in ends)
    return chart("", traces, across, up, shapes=shapes, showlegend=True, legend=LEGEND_BELOW, margin={"t": 8, "b": 80})
