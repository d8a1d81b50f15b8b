"""A short run of `hs` or `ga`, kept step by step so that it can be replayed, and its curves at the step on show."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from workbench.algorithms.genetic import Generation
from workbench.algorithms.hs import ORIGINS, Improvisation
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.run.encoding import Encoding
from workbench.core.run.progress import Progress
from workbench.core.run.solving import run
from workbench.plots.curves import LEGEND_BELOW, Level, Run, best_curves
from workbench.plots.style import COLOURS, MUTED, assemble, label, number
from workbench.reading.samples import best_record

WINDOW = 100  # evaluations over which a rate of success is taken
OPERATORS = dict(zip((*ORIGINS, "crossover", "mutation"), (*COLOURS[:3], COLOURS[0], COLOURS[2]), strict=True))


class Moment(NamedTuple):
    """A step, and the memory or population that it leaves."""

    step: Improvisation | Generation
    evaluations: int
    memory: Floats
    scores: Floats
    diversity: float
    operators: Mapping[str, tuple[int, int]]
    record: bool  # whether the step found the best score yet


@dataclass(frozen=True, eq=False)
class Replay:
    case: Case
    genes: Encoding
    moments: tuple[Moment, ...]
    end: Progress

    @cached_property
    def ids(self) -> dict[str, list[str]]:
        """Those of each table that genes choose from."""
        return {table: self.case.ids(table) for table in set(self.genes.tables) if table}

    def objective_text(self, score: float) -> str:
        """A score, of which lower is always better, as the cost or profit that it stands for."""
        return number(self.case.spec.sign * score + 0.0)

    def holding(self, vector: Floats) -> Progress | None:
        """The run with this vector as its plan, for a map; None if the vector is infeasible."""
        encoding, vector = (
            self.case.problem.encoding(),
            vector.copy(),
        )  # tabs share a replay, but must not share scratch arrays
        _, feasible = encoding.evaluate(vector)
        return replace(self.end, solution=lambda: encoding.decode(vector)) if feasible else None


def record(case: Case, algorithm: str, seed: int, evaluations: int, parameters: Mapping[str, float]) -> Replay:
    genes, best = case.problem.encoding(), np.inf
    moments: list[Moment] = []
    for progress in run(case, algorithm, seed=seed, evaluations=evaluations, every=0, **parameters):  # type: ignore[arg-type]
        step, memory = progress.step, progress.memory
        if memory is None or progress.values is None or progress.done:
            continue
        scores = case.spec.sign * progress.values
        if isinstance(step, Improvisation | Generation):
            if moments and np.array_equal(memory, moments[-1].memory):
                memory, spread = moments[-1].memory, moments[-1].diversity
            else:
                spread = diversity(memory, genes)
            better = bool(scores.min() < best)
            moments.append(Moment(step, progress.evaluations, memory, scores, spread, progress.operators, better))
        best = min(best, scores.min())
    return Replay(case, genes, tuple(moments), progress)


def diversity(memory: Floats, genes: Encoding) -> float:
    """How far two members differ in a gene, as a share of its range: the mean over all pairs and all free genes."""
    free = genes.upper > genes.lower
    if len(memory) < 2 or not free.any():
        return 0.0
    scaled = memory[:, free] / (genes.upper - genes.lower)[free]
    return float(np.abs(scaled[:, None] - scaled).mean() * len(memory) / (len(memory) - 1))


def best_curve(end: Run, evaluations: int, others: Mapping[str, Run], sample: Case) -> go.Figure:
    """With a line at the sample's optimum, or else at its best known value, if it has either."""
    record = best_record(sample)
    level = Level("Optimum" if record.optimal else "Best known", record.objective) if record else None
    chart = best_curves([end], "evaluations", level, {title: [run] for title, run in others.items()}, close_up=False)
    return chart.add_shape(_now(evaluations)).update_layout(xaxis={"dtick": 1})


def diversity_curve(replay: Replay, position: int) -> go.Figure:
    line = _line(replay, "Diversity", np.array([moment.diversity for moment in replay.moments]), COLOURS[0])
    return assemble([line], _layout(replay, position, "Difference between members"))


def success_curves(replay: Replay, position: int) -> go.Figure:
    lines = [_line(replay, label(name), rate, OPERATORS[name]) for name, rate in success_rates(replay).items()]
    layout = _layout(replay, position, "Tries that succeed")
    return assemble(lines, {**layout, "showlegend": True, "legend": LEGEND_BELOW})


def success_rates(replay: Replay) -> dict[str, Floats]:
    """At each step, an operator's successes over its tries in the last `WINDOW` evaluations; NaN if it had none."""
    evaluations = np.array([moment.evaluations for moment in replay.moments])
    opening = np.searchsorted(evaluations, evaluations - WINDOW, side="right")
    rates = {}
    for name in (name for name in OPERATORS if name in replay.end.operators):
        counts = np.array([(0, 0), *(moment.operators.get(name, (0, 0)) for moment in replay.moments)])
        tries, successes = (counts[1:] - counts[opening]).T
        rates[name] = successes / np.where(tries > 0, tries, np.nan)
    return rates


def _line(replay: Replay, name: str, shares: Floats, colour: str) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": [moment.evaluations for moment in replay.moments],
        "y": shares.round(4).tolist(),
        "line": {"color": colour, "width": 2},
        "hovertemplate": "%{y:.1%} after %{x:,d} evaluations",
    }


def _layout(replay: Replay, position: int, title: str) -> dict[str, Any]:
    return {
        "xaxis": {"type": "log", "dtick": 1, "tickformat": "~s", "title": {"text": "Evaluations (log scale)"}},
        "yaxis": {
            "title": {"text": title},
            "tickformat": ".0%",
            "rangemode": "tozero",
            "autorangeoptions": {"include": 0.1},
        },
        "shapes": [_now(replay.moments[position].evaluations)],
        "margin": {"l": 56, "r": 12, "t": 24, "b": 44},
    }


def _now(at: int) -> dict[str, Any]:
    line = {"color": MUTED, "width": 1.5}
    return {"type": "line", "yref": "paper", "x0": at, "x1": at, "y0": 0, "y1": 1, "line": line}
