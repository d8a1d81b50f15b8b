"""A short run on a case of two genes, kept move by move, and each move drawn over the case's contours."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.result import Request
from workbench.core.run.encoding import Encoding
from workbench.core.run.progress import Progress
from workbench.core.run.search import Genes, Search
from workbench.core.run.solving import run
from workbench.core.run.stepping import run_steps
from workbench.plots.curves import LEGEND_BELOW
from workbench.plots.genes import MEMBER, STAR, over_contours
from workbench.plots.maps.places import atlas
from workbench.plots.style import COLOURS, MUTED, dots, escaped, label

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
    ring = {"symbol": "circle-open", "size": 18, "color": COLOURS[2], "line": {"width": 2.5}}
    cross = {"symbol": "x-thin", "size": 7, "line": {"color": COLOURS[3], "width": 1.5}}
    traces = [*_places(course.case), dots("Optimum", optima(course.case), ring)]
    if len(move.memory) == 1:
        trail = dots("Path", np.array([step.memory for step in (*earlier, move)]), {"size": 4, "color": COLOURS[1]})
        traces.append(trail | {"mode": "lines+markers", "line": {"color": COLOURS[1], "width": 1}})
    elif earlier:
        gone = [vector for vector in earlier[-1].memory.tolist() if vector not in move.memory.tolist()]
        traces.append(dots("Just left", np.array(gone), {"symbol": "circle-open", "size": 9, "color": COLOURS[1]}))
    kept = move.memory.tolist()
    traces.append(dots("Tried and dropped", np.array([row for row in move.tried.tolist() if row not in kept]), cross))
    traces += [dots("Present plan" if len(kept) == 1 else "Members", move.memory, MEMBER)]
    figure = over_contours(course.case, [*traces, dots("Best so far", move.best, STAR | {"size": 12})])
    return figure.update_layout(legend=LEGEND_BELOW, margin={"t": 24, "r": 12})


def _places(case: Case) -> list[dict[str, Any]]:
    places, traces = atlas(case), []
    for table in places.tables:
        entries = [entry for place, entry in places.entries.items() if place.table == table]
        look = {"size": 6} if table == places.tables[-1] else {"symbol": "square", "size": 12}
        marks = dots(label(table), np.array([entry.position for entry in entries]), look | {"color": MUTED})
        names = {"text": [escaped(entry.name) for entry in entries], "textposition": "top center"}
        traces.append(marks | names | {"mode": "markers+text"})
    return traces
