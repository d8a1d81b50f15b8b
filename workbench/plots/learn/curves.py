"""The course of a replay, with a line at the step on show."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from workbench.algorithms.hs import ORIGINS
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.plots.curves import LEGEND_BELOW, Level, Run, best_curves
from workbench.plots.learn.replay import Replay
from workbench.plots.style import COLOURS, MUTED, assemble, label
from workbench.reading.best_known import best_record

WINDOW = 100  # evaluations over which a rate of success is taken
OPERATORS = dict(zip((*ORIGINS, "crossover", "mutation"), (*COLOURS[:3], COLOURS[0], COLOURS[2]), strict=True))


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
