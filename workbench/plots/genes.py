"""Pictures of the genes themselves: the landscape of two, and the profile of many."""

from functools import lru_cache
from typing import Any

import numpy as np
import plotly.graph_objects as go

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.protocols import needs_code
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.plots.charts import Trace, axis, chart, dots, line, named_axis, series, xy
from workbench.plots.style import BLUE, ORANGE, SILENT, SKY, STAR, number, translucent

GRID = 81
MOST_LINES = 40
MOST_NAMES = 30
MEMBER = {"size": 9, "color": ORANGE, "line": {"color": "#20252C", "width": 1}}

Subject = Result | Progress | Case


def gene_picture(subject: Subject) -> go.Figure:
    """What stands in for the map of a case without places. It never calls a user's function, which may be slow."""
    case = case_of(subject)
    return landscape(subject) if not needs_code(case) and len(case.problem.encoding().names) == 2 else profile(subject)


def landscape(subject: Result | Progress | Case) -> go.Figure:
    """The contours of a function of two genes, darker where it is better. The first call costs 6,561 vectors.

    Args:
        subject: A `Case`; a `Result`, whose best vector is marked; or a `Progress`, whose memory or population is too.

    >>> *_, progress = wb.run(wb.load("himmelblau"), "de", evaluations=200)
    >>> figure = wb.plots.landscape(progress)
    """
    case, (memory, best) = case_of(subject), _vectors(subject)
    if (genes := len(case.problem.encoding().names)) != 2:
        raise InputError(f"A landscape needs two genes, and '{case.name}' has {genes}.")
    marks = [
        dots("Memory or population", *xy(memory), MEMBER),
        dots("Best so far", *xy(best), STAR),
    ]
    return over_contours(case, marks)


def over_contours(case: Case, traces: list[Trace], **layout: Any) -> go.Figure:
    sheet, names = _contours(case), case.problem.encoding().names
    across, up = (
        axis(name, range=[sheet[key][0], sheet[key][-1]], showgrid=False, constrain="domain")
        for key, name in zip("xy", names, strict=True)
    )
    if 0.3 < np.ptp(sheet["x"]) / (np.ptp(sheet["y"]) or np.inf) < 3:
        up["scaleanchor"] = "x"
    return chart("", [sheet, *(trace for trace in traces if trace["x"])], across, up, showlegend=True, **layout)


@lru_cache(maxsize=8)
def _contours(case: Case) -> Trace:
    """Each band between two contours covers the same area, so that detail shows near the optimum too."""
    genes = case.problem.encoding()
    x, y = np.linspace(genes.lower, genes.upper, GRID).T
    grid = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    scores = [genes.evaluate(point)[0] for point in np.where(genes.integer, grid.round(), grid)]
    ranks = np.searchsorted(np.sort(scores), scores).reshape(GRID, GRID).tolist()
    look = {
        "contours": {"start": len(grid) / 100, "end": len(grid), "size": len(grid) / 14, "coloring": "heatmap"},
        "colorscale": [[0, translucent(BLUE, 0.75)], [1, translucent(SKY, 0.03)]],
        "line": {"width": 0.6, "color": translucent(BLUE, 0.6)},
    }
    return series("contour", "", x, y, z=ranks, showscale=False, **SILENT, **look)


def profile(subject: Subject) -> go.Figure:
    """A line for each vector, through its genes' places in their ranges. The lines gather as a search converges."""
    genes, (memory, best) = case_of(subject).problem.encoding(), _vectors(subject)
    places, width = list(range(len(genes.names))), np.where(genes.upper > genes.lower, genes.upper - genes.lower, 1)
    traces = []
    if len(shares := ((memory[:MOST_LINES] - genes.lower) / width).round(4).tolist()):
        x, y = [*places, None] * len(shares), [share for row in shares for share in (*row, None)]
        traces.append(line("Memory or population", x, y, translucent(ORANGE, 0.45), 1, **SILENT))
    for vector in best:
        tips = [f"{name} = {number(value)}" for name, value in zip(genes.names, vector, strict=True)]
        traces.append(line("Best so far", places, (vector - genes.lower) / width, BLUE, 2.5, marker={}, tips=tips))
    across = named_axis(genes.names) if len(places) <= MOST_NAMES else axis("Gene")
    up = {"tickvals": [0, 0.5, 1], "ticktext": ["Lower bound", "Middle", "Upper bound"], "range": [-0.03, 1.03]}
    return chart("", traces, across | {"range": [-0.5, len(places) - 0.5]}, up, showlegend=True)


def case_of(subject: Subject) -> Case:
    return subject if isinstance(subject, Case) else subject.request.case


def _vectors(subject: Subject) -> tuple[Floats, Floats]:
    """The memory and the best vector, each with no rows if there is none."""
    case = case_of(subject)
    none = np.empty((0, len(case.problem.encoding().names)))
    plan = None if isinstance(subject, Case) else subject.plan
    memory = subject.memory if isinstance(subject, Progress) and subject.memory is not None else none
    return memory, np.array([case.problem.solution(plan)]) if plan and not case.spec.has_places else none
