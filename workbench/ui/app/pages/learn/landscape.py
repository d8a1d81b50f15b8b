"""The lesson in which an algorithm moves over the contours of a case with two genes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from workbench.algorithms.general import GENERAL
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.result import Request
from workbench.core.run.encoding import Encoding
from workbench.core.run.progress import Progress
from workbench.core.run.search import Genes, Search
from workbench.core.run.solving import run
from workbench.core.run.stepping import run_steps
from workbench.models.function.model import in_two_genes
from workbench.plots.charts import Trace, dots, line, xy
from workbench.plots.genes import MEMBER, over_contours
from workbench.plots.maps.places import atlas
from workbench.plots.style import GREEN, LEGEND_BELOW, MUTED, ORANGE, PINK, STAR, label, number
from workbench.studies.words import counted
from workbench.ui.app import state
from workbench.ui.app.display import live_chart
from workbench.ui.app.pages.learn.player import Lesson, best_curve, for_lessons, play, step_chart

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


TRAIL = 25  # earlier moves of a single plan that stay on show


class Move(NamedTuple):
    """A change of the memory or population, and the vectors that were costed to make it."""

    memory: Floats
    tried: Floats
    best: Floats
    score: float
    evaluations: int
    record: bool  # whether it found the best score yet


@dataclass(frozen=True, eq=False)
class Walk:
    case: Case
    moves: tuple[Move, ...]
    end: Progress


class Watched(Encoding):
    """Another encoding, with a list of all that it costs."""

    def __init__(self, inner: Encoding) -> None:
        self.lower, self.upper, self.integer, self.names = inner.lower, inner.upper, inner.integer, inner.names
        self._inner = inner
        self.vectors: list[Floats] = []
        self.scores: list[float] = []

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        score, feasible = self._inner.evaluate(vector)
        self.vectors.append(vector.copy())
        self.scores.append(score)
        return score, feasible

    def decode(self, vector: Floats) -> Any:
        return self._inner.decode(vector)


def render(case_id: str) -> None:
    sample, general = state.case_by_id(case_id), {item.id for item in GENERAL}
    known = [item for item in sample.spec.algorithms if item.id in general]
    offered = [for_lessons(item, SMALL | OWN.get(item.id, {}), SMALL, 100) for item in known]
    lesson = Lesson(sample, offered, "hs", "learn-landscape-")
    values, seed = lesson.ask(case_id)
    algorithm = lesson.algorithm
    st.sidebar.caption(f"{algorithm.summary} Each run has {EVALUATIONS:,} evaluations.")
    st.container(key="heading").markdown(f"### {algorithm.title}, over the landscape")
    with st.spinner("Running the algorithm. The first time, it is compiled for this computer."):
        course = _walk(sample, algorithm.id, seed, tuple(values.items()))
    play("move", [move.record for move in course.moves], partial(_move, sample, course))


@lru_cache(maxsize=16)
def _walk(sample: Case, algorithm: str, seed: int, values: tuple[tuple[str, Any], ...]) -> Walk:
    return walk(in_two_genes(sample), sample.spec.algorithm(algorithm), seed, EVALUATIONS, dict(values))


def _move(sample: Case, course: Walk, position: int) -> None:
    move = course.moves[position]
    tried = counted(len(move.tried), "plan")
    what = f"This move costed {tried}." if position else f"The random start: {tried}."
    best = f"Best after {move.evaluations:,} evaluations: **{number(move.score)}**."
    st.container(key="account").markdown(f"{what} {best}" + " **The best plan yet.**" * bool(move.record and position))
    left, right = st.container(key="lesson-charts").columns([5, 3])
    with left, st.container(gap="xxsmall"):
        about = "Darker is better. A move is a change of the memory, the population or the present plan."
        st.markdown("**Landscape**", help=about)
        drawn = move_picture(course, position)
        live_chart(drawn, "landscape", height=HEIGHT, view=sample.name, name=f"{sample.name} landscape")
    with right:
        curve, counts = best_curve(course.end, move.evaluations, {}, sample), [own.evaluations for own in course.moves]
        step_chart("Convergence", "Click the curve to go to that move.", curve, HEIGHT, sample, course, counts)


def walk(case: Case, algorithm: Algorithm, seed: int, evaluations: int, parameters: Mapping[str, Any]) -> Walk:
    """The first move is the random start. Sorting the memory is no move. The last move ends the run."""
    search: Search = Search(Request(case, algorithm.id, parameters, seed, Budget(None, evaluations), 1), every=0)
    watched = Watched(case.problem.encoding())
    search.genes = Genes(search, watched)
    moves: list[Move] = []
    for progress in run_steps(algorithm, search):
        memory, spent = progress.memory, progress.evaluations
        unchanged = memory is not None and moves and sorted(memory.tolist()) == sorted(moves[-1].memory.tolist())
        if memory is None or (unchanged and not (progress.done and spent > moves[-1].evaluations)):
            continue
        if moves and len(memory) > len(moves[-1].memory):
            moves.pop()
        best, earlier = int(np.argmin(watched.scores)), moves[-1].evaluations if moves else 0
        tried = np.array(watched.vectors[earlier:])
        moves.append(Move(memory, tried, watched.vectors[best], watched.scores[best], spent, best >= earlier))
    return Walk(case, tuple(moves), progress)


@lru_cache(maxsize=8)
def optima(case: Case) -> Floats:
    """The different vectors at which runs of differential evolution share the best value that any of them finds."""
    ends = [list(run(case, "de", seed=seed, evaluations=1000, population=16))[-1] for seed in range(1, 13)]
    found = [(end.values.min(), end.memory[end.values.argmin()]) for end in ends]  # type: ignore[union-attr, index]
    best = min(value for value, _ in found)
    return np.unique([vector.round(2) for value, vector in found if np.isclose(value, best, 1e-6, 1e-4)], axis=0)


def move_picture(course: Walk, position: int) -> go.Figure:
    move, earlier = course.moves[position], course.moves[max(0, position - TRAIL) : position]
    ring = {"symbol": "circle-open", "size": 18, "color": GREEN, "line": {"width": 2.5}}
    cross = {"symbol": "x-thin", "size": 7, "line": {"color": PINK, "width": 1.5}}
    traces, kept = [*_places(course.case), dots("Optimum", *xy(optima(course.case)), ring)], move.memory.tolist()
    if len(kept) == 1:
        path = xy([step.memory for step in (*earlier, move)])
        traces.append(line("Path", *path, ORANGE, 1, marker={"size": 4, "color": ORANGE}))
    elif earlier:
        gone = [vector for vector in earlier[-1].memory.tolist() if vector not in kept]
        traces.append(dots("Just left", *xy(gone), {"symbol": "circle-open", "size": 9, "color": ORANGE}))
    traces.append(dots("Tried and dropped", *xy([row for row in move.tried.tolist() if row not in kept]), cross))
    traces.append(dots("Present plan" if len(kept) == 1 else "Members", *xy(kept), MEMBER))
    traces.append(dots("Best so far", *xy(move.best), STAR | {"size": 12}))
    return over_contours(course.case, traces, legend=LEGEND_BELOW, margin={"t": 24})


def _places(case: Case) -> Iterator[Trace]:
    places = atlas(case)
    for table in places.tables:
        entries = [entry for place, entry in places.entries.items() if place.table == table]
        look = {"color": MUTED, **({"size": 6} if table == places.tables[-1] else {"symbol": "square", "size": 12})}
        names, positions = [entry.name for entry in entries], [entry.position for entry in entries]
        yield dots(label(table), *xy(positions), look, text=names, textposition="top center")
