"""The trade-off between two objectives, as the front of a run shows it."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import plotly.graph_objects as go

from workbench.core.arrays import Floats
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.errors import InputError
from workbench.core.protocols import HasCompromise
from workbench.core.result import Result
from workbench.plots.curves import EARLIER_COLOURS, Run
from workbench.plots.style import COLOURS, MUTED, assemble, dots, escaped, label, number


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
    own, case = points(run), run.request.case
    problem = case.problem
    names = [escaped(label(with_unit(name, units(case)))) for name in case.spec.objectives]
    hover = f"{names[0]} %{{x:,.8~r}}<br>{names[1]} %{{y:,.8~r}}"
    marks = partial(dots, hovertemplate=hover)

    def steps(colour: str) -> dict[str, Any]:
        return {"mode": "lines+markers", "line": {"color": colour, "width": 1, "shape": "hv"}}

    traces = []
    for position, (title, other) in enumerate((earlier or {}).items()):
        colour = EARLIER_COLOURS[position % len(EARLIER_COLOURS)]
        faint = {"opacity": 0.45, "legendrank": 2000, **steps(colour)}
        traces.append(marks(escaped(title), points(other), {"color": colour, "size": 4}, **faint))
    name = f"Pareto front: {len(own):,} plan{'' if len(own) == 1 else 's'}"
    marker = {"color": COLOURS[0], "size": 8 if len(own) < 60 else 5}
    traces.append(marks(name, own, marker, customdata=list(range(len(own))), **steps(COLOURS[0])))
    if isinstance(problem, HasCompromise):
        traces.append(marks("Ideal", problem.ideal, {"color": COLOURS[2], "size": 13, "symbol": "star"}))
    if isinstance(problem, HasCompromise) and len(own):
        row = problem.compromise(own, weight)
        way = {"mode": "lines", "line": {"color": MUTED, "width": 1, "dash": "dot"}, "showlegend": False}
        traces.append(marks("", [problem.ideal, own[row]], {}, hoverinfo="skip", hovertemplate=None, **way))
        diamond = {"color": COLOURS[1], "size": 13, "symbol": "diamond"}
        traces.append(marks("Compromise", own[row], diamond, customdata=[row]))
    if versus := case.settings.get("versus"):
        if len(own) > 2:
            diamond = {"color": COLOURS[1], "size": 13, "symbol": "diamond"}
            traces.append(marks("Knee", own[knee(own)], diamond, customdata=[knee(own)]))
        if isinstance(run, Result) and f"today_{versus}" in run.figures:
            today = run.figures["today"], run.figures[f"today_{versus}"]
            traces.append(marks("Today", today, {"color": COLOURS[2], "size": 12, "symbol": "square"}))
    if chosen is not None:
        if not 0 <= chosen < len(own):
            raise InputError(f"The front has no row {chosen}: it has {len(own):,} rows, counted from 0.")
        ring = {"color": COLOURS[5], "size": 18, "symbol": "circle-open", "line": {"width": 2.5}}
        traces.append(marks("Chosen", own[chosen], ring, customdata=[chosen]))
    axes = {axis: {"title": {"text": name}} for axis, name in zip(("xaxis", "yaxis"), names, strict=True)}
    return assemble(traces, {**axes, "hovermode": "closest", "showlegend": True})
