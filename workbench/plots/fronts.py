"""The trade-off between two objectives, as the front of a run shows it."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go

from workbench.core.arrays import Floats
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.errors import InputError
from workbench.core.protocols import HasCompromise
from workbench.core.result import Result
from workbench.plots.charts import Trace, chart, dots, line, xy
from workbench.plots.curves import EARLIER_COLOURS, Run, run_mark
from workbench.plots.style import BLUE, GREEN, MUTED, ORANGE, RED, SILENT, escaped, label, number
from workbench.studies.words import counted

LANDMARKS: dict[str, Trace] = {
    "Ideal": {"color": GREEN, "size": 13, "symbol": "star"},
    "Compromise": {"color": ORANGE, "size": 13, "symbol": "diamond"},
    "Knee": {"color": ORANGE, "size": 13, "symbol": "diamond"},
    "Today": {"color": GREEN, "size": 12, "symbol": "square"},
    "Chosen": {"color": RED, "size": 18, "symbol": "circle-open", "line": {"width": 2.5}},
}


def points(run: Run) -> Floats:
    """A row of objectives for each plan of the front, in rising order of the first."""
    names = run.request.case.spec.objectives
    if not names:
        raise InputError(f"{run.request.case.model} has one objective, so it has no front.")
    if isinstance(run, Result):
        return np.array([[point.figures[name] for name in names] for point in run.front]).reshape(-1, len(names))
    return run.archive.points if run.archive else np.empty((0, len(names)))


def knee(own: Floats) -> int:
    """The row that bulges most beyond the line between a front's ends (Das 1999), or else the far end."""
    bulge = 1 - ((own - own.min(axis=0)) / np.maximum(np.ptp(own, axis=0), 1e-300)).sum(axis=1)
    return int(bulge.argmax()) if len(own) > 2 and bulge.max() > 1e-9 else len(own) - 1


def trade_sentence(run: Run, row: int | None = None) -> str:
    """What a plan on a front of `versus` gains and costs against the cheapest: by default, the knee."""
    own, name = points(run), label(run.request.case.spec.objectives[1])
    name = name if name.isupper() else name.lower()
    if len(own) < 2:
        return f"No plan was found with a lower {name} than the cheapest has." if len(own) else ""
    (cost, figure), (dearer, lower) = own[0], own[row or knee(own)]
    gain = f"{_share(1 - lower / figure)} {'less' if name.isupper() else 'off the'} {name}"
    return f"{gain} costs {_share(dearer / cost - 1) if cost > 0 else number(dearer - cost)} more."


def _share(share: float) -> str:
    return f"{share:,.0%}" if share >= 0.1 else f"{100 * share:.2g}%" if share >= 1e-5 else "under 0.001%"


def front(
    run: Run, weight: float | None = None, earlier: Mapping[str, Run] | None = None, chosen: int | None = None
) -> go.Figure:
    """A chart of the Pareto front of a case with two objectives, with its landmarks.

    Those are the ideal point and the compromise or, with the setting `versus`, the knee and today's network.

    Args:
        run: A `Result`, or the `Progress` of a run under way.
        weight: The first objective's weight in the compromise, from 0 to 1; by default the case's own.
        earlier: Other runs by their labels, whose fronts are drawn faintly.
        chosen: A row of the front to ring, counted from 0. Each point carries its row as `customdata`.

    >>> result = wb.solve(wb.load("classroom-factories"), "hs", evaluations=200)
    >>> figure = wb.plots.front(result, weight=0.8, chosen=0)
    """
    own, case, problem = points(run), run.request.case, run.request.case.problem
    x, y = (label(with_unit(name, units(case))) for name in case.spec.objectives)
    hover = f"{escaped(x)} %{{x:,.8~r}}<br>{escaped(y)} %{{y:,.8~r}}"

    def steps(name: str, rows: Floats, tint: str, size: int, **more: Any) -> Trace:
        marker = {"color": tint, "size": size}
        return line(name, *xy(rows), tint, 1, "hv", marker=marker, hovertemplate=hover, cliponaxis=False, **more)

    def landmark(name: str, point: Any, row: int | None = None) -> Trace:
        return dots(name, *xy(point), LANDMARKS[name], hovertemplate=hover, customdata=None if row is None else [row])

    traces = [
        steps(title, points(other), tint, 4, opacity=0.45, legendrank=2000, meta=run_mark(other))
        for (title, other), tint in zip((earlier or {}).items(), cycle(EARLIER_COLOURS), strict=False)
    ]
    name = f"Pareto front: {counted(len(own), 'plan')}"
    traces.append(steps(name, own, BLUE, 8 if len(own) < 60 else 5, customdata=list(range(len(own)))))
    if isinstance(problem, HasCompromise):
        traces.append(landmark("Ideal", problem.ideal))
        if len(own):
            row = problem.compromise(own, weight)
            way = line("", *xy([problem.ideal, own[row]]), MUTED, 1, dash="dot", **SILENT)
            traces += [way, landmark("Compromise", own[row], row)]
    if versus := case.settings.get("versus"):
        if len(own) > 2:
            traces.append(landmark("Knee", own[knee(own)], knee(own)))
        if isinstance(run, Result) and f"today_{versus}" in run.figures:
            traces.append(landmark("Today", (run.figures["today"], run.figures[f"today_{versus}"])))
    if chosen is not None:
        if not 0 <= chosen < len(own):
            raise InputError(f"The front has no row {chosen}: it has {len(own):,} rows, counted from 0.")
        traces.append(landmark("Chosen", own[chosen], chosen))
    return chart("", traces, x, y, hovermode="closest", showlegend=True)
