"""The lesson in which an algorithm moves over the contours of a case with two genes."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import streamlit as st

from workbench.algorithms.general import GENERAL
from workbench.core.algorithm import Algorithm
from workbench.core.case import Case
from workbench.models.function.model import in_two_genes
from workbench.plots.learn.landscape import Walk, move_picture, walk
from workbench.plots.learn.replay import best_curve
from workbench.plots.style import number
from workbench.ui.app import state
from workbench.ui.app.components.charts import live_chart
from workbench.ui.app.pages.learn.player import Lesson, jump, play

TITLE = "Landscape"
SAMPLES = ("himmelblau", "sphere", "rosenbrock", "rastrigin", "ackley", "classroom-warehouse")
EVALUATIONS = 600
HEIGHT = "clamp(340px, 100vh - 250px, min(760px, 120vw))"
# Few members, so that each can be followed. With only two genes, each needs a high chance of change.
SMALL = {"hms": 10, "population": 12, "batch": 5, "neighbours": 8}
OWN: dict[str, dict[str, Any]] = {
    "hs": {"hmcr": 0.85, "par": 0.5, "bandwidth": 0.05},
    "ihs": {"hmcr": 0.85, "bandwidth": 0.1, "bandwidth_end": 0.002},
    "ga": {"crossover": 0.7, "mutation": 0.3, "crossover_type": "blend"},
    "ea": {"crossover": 0.7},
    "pso": {"max_velocity": 0.2},
}


def render(case_id: str) -> None:
    sample, general = state.case_by_id(case_id), {item.id for item in GENERAL}
    offered = [_for_lessons(item) for item in sample.spec.algorithms if item.id in general]
    lesson = Lesson(sample, offered, "hs", "learn-landscape-")
    values, seed = lesson.ask(case_id)
    algorithm = lesson.algorithm
    st.sidebar.caption(f"{algorithm.summary} Each run has {EVALUATIONS:,} evaluations.")
    st.container(key="heading").markdown(f"### {algorithm.title}, over the landscape")
    with st.spinner("Running the algorithm. The first time, it is compiled for this computer."):
        course = _walk(sample, algorithm.id, seed, tuple(values.items()))
    play("move", [move.record for move in course.moves], partial(_move, sample, course))


def _for_lessons(algorithm: Algorithm) -> Algorithm:
    names, values = {item.name for item in algorithm.parameters}, SMALL | OWN.get(algorithm.id, {})
    lesson = algorithm.with_defaults(**{name: value for name, value in values.items() if name in names})
    return replace(lesson, parameters=tuple(replace(p, high=100) if p.name in SMALL else p for p in lesson.parameters))


@lru_cache(maxsize=16)
def _walk(sample: Case, algorithm: str, seed: int, values: tuple[tuple[str, Any], ...]) -> Walk:
    return walk(in_two_genes(sample), sample.spec.algorithm(algorithm), seed, EVALUATIONS, dict(values))


def _move(sample: Case, course: Walk, position: int) -> None:
    move = course.moves[position]
    tried = f"{len(move.tried):,} plan{'s' * (len(move.tried) != 1)}"
    what = f"This move costed {tried}." if position else f"The random start: {tried}."
    best = f"Best after {move.evaluations:,} evaluations: **{number(move.score)}**."
    st.container(key="account").markdown(f"{what} {best}" + " **The best plan yet.**" * bool(move.record and position))
    left, right = st.container(key="lesson-charts").columns([5, 3])
    with left, st.container(gap="xxsmall"):
        about = "Darker is better. A move is a change of the memory, the population or the present plan."
        st.markdown("**Landscape**", help=about)
        live_chart(
            move_picture(course, position),
            "landscape",
            height=HEIGHT,
            view=sample.name,
            name=f"{sample.name} landscape",
        )
    with right, st.container(gap="xxsmall"):
        st.markdown("**Convergence**", help="Click the curve to go to that move.")
        click = partial(jump, [move.evaluations for move in course.moves])
        curve = best_curve(course.end, move.evaluations, {}, sample)
        live_chart(
            curve, "convergence", height=HEIGHT, view=str(id(course)), name=f"{sample.name} convergence", on_click=click
        )
