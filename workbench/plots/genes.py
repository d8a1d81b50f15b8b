"""Pictures of the genes themselves: the landscape of two, and the profile of many."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import plotly.graph_objects as go

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.protocols import needs_code
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.plots.style import COLOURS, assemble, dots, escaped, named_axis, number, translucent

GRID = 81
MOST_LINES = 40
MOST_NAMES = 30
STAR = {"symbol": "star", "size": 15, "color": COLOURS[5], "line": {"color": "white", "width": 1}}
MEMBER = {"size": 9, "color": COLOURS[1], "line": {"color": "#20252C", "width": 1}}

Subject = Result | Progress | Case


class Terrain(NamedTuple):
    """The scores of a two-gene case on a grid, with a row for each value of `y`."""

    x: Floats
    y: Floats
    scores: Floats


_terrains: WeakKeyDictionary[Case, Terrain] = WeakKeyDictionary()


def gene_picture(subject: Subject) -> go.Figure:
    """What stands in for the map of a case without places. It never calls a user's function, which may be slow."""
    case = _case(subject)
    return landscape(subject) if not needs_code(case) and len(case.problem.encoding().names) == 2 else profile(subject)


def landscape(subject: Result | Progress | Case) -> go.Figure:
    """The contours of a function of two genes, darker where it is better. The first call costs 6,561 vectors.

    Args:
        subject: A `Case`; a `Result`, whose best vector is marked; or a `Progress`, whose memory or population is too.

    >>> *_, progress = wb.run(wb.load("himmelblau"), "de", evaluations=200)
    >>> figure = wb.plots.landscape(progress)
    """
    case, (memory, best) = _case(subject), _vectors(subject)
    return over_contours(case, [dots("Memory or population", memory, MEMBER), dots("Best so far", best, STAR)])


def over_contours(case: Case, traces: list[dict[str, Any]]) -> go.Figure:
    """Each band between two contours covers the same area, so that detail shows near the optimum too."""
    genes, (x, y, scores) = case.problem.encoding(), terrain(case)
    ranks = np.searchsorted(np.sort(scores, axis=None), scores)
    shades = [[0, translucent(COLOURS[0], 0.75)], [1, translucent(COLOURS[4], 0.03)]]
    levels = {"start": scores.size / 100, "end": scores.size, "size": scores.size / 14, "coloring": "heatmap"}
    sheet = {"type": "contour", "x": x.tolist(), "y": y.tolist(), "z": ranks.tolist(), "contours": levels}
    sheet |= {"colorscale": shades, "showscale": False, "hoverinfo": "skip"}
    sheet["line"] = {"width": 0.6, "color": translucent(COLOURS[0], 0.6)}
    axes = {
        key: {
            "title": {"text": escaped(name)},
            "range": [values[0], values[-1]],
            "showgrid": False,
            "constrain": "domain",
        }
        for key, name, values in zip(("xaxis", "yaxis"), genes.names, (x, y), strict=True)
    }
    if 0.3 * np.ptp(y) < np.ptp(x) < 3 * np.ptp(y):
        axes["yaxis"]["scaleanchor"] = "x"
    return assemble([sheet, *(trace for trace in traces if trace["x"])], {**axes, "showlegend": True})


def terrain(case: Case) -> Terrain:
    if case not in _terrains:
        genes = case.problem.encoding()
        if len(genes.names) != 2:
            raise InputError(f"A landscape needs two genes, and '{case.name}' has {len(genes.names)}.")
        x, y = np.linspace(genes.lower, genes.upper, GRID).T
        points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        scores = [genes.evaluate(point)[0] for point in np.where(genes.integer, points.round(), points)]
        _terrains[case] = Terrain(x, y, np.reshape(scores, (GRID, GRID)))
    return _terrains[case]


def profile(subject: Subject) -> go.Figure:
    """A line for each vector, through its genes' places in their ranges. The lines gather as a search converges."""
    genes, (memory, best) = _case(subject).problem.encoding(), _vectors(subject)
    places, width = list(range(len(genes.names))), np.where(genes.upper > genes.lower, genes.upper - genes.lower, 1)
    traces = []
    if len(shares := ((memory[:MOST_LINES] - genes.lower) / width).round(4).tolist()):
        lines = {"x": [*places, None] * len(shares), "y": [share for row in shares for share in (*row, None)]}
        look = {"mode": "lines", "line": {"color": translucent(COLOURS[1], 0.45), "width": 1}, "hoverinfo": "skip"}
        traces.append({"type": "scatter", "name": "Memory or population", **lines, **look})
    for vector in best:
        tips = [f"{escaped(name)} = {number(value)}" for name, value in zip(genes.names, vector, strict=True)]
        line = {"x": places, "y": ((vector - genes.lower) / width).tolist(), "hovertext": tips, "hoverinfo": "text"}
        traces.append(
            {
                "type": "scatter",
                "name": "Best so far",
                "mode": "lines+markers",
                **line,
                "line": {"color": COLOURS[0], "width": 2.5},
            }
        )
    across = named_axis(genes.names) if len(places) <= MOST_NAMES else {"title": {"text": "Gene"}}
    up = {"tickvals": [0, 0.5, 1], "ticktext": ["Lower bound", "Middle", "Upper bound"], "range": [-0.03, 1.03]}
    layout = {"xaxis": {**across, "range": [-0.5, len(places) - 0.5]}, "yaxis": up, "showlegend": True}
    return assemble(traces, layout)


def _case(subject: Subject) -> Case:
    return subject if isinstance(subject, Case) else subject.request.case


def _vectors(subject: Subject) -> tuple[Floats, Floats]:
    """The memory and the best vector, each with no rows if there is none."""
    case = _case(subject)
    none = np.empty((0, len(case.problem.encoding().names)))
    plan = None if isinstance(subject, Case) else subject.plan
    memory = subject.memory if isinstance(subject, Progress) and subject.memory is not None else none
    return memory, np.array([case.problem.solution(plan)]) if plan and not case.spec.has_places else none
