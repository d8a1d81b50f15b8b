"""The figures of a study, finished or not."""

from collections.abc import Callable
from typing import Any

import plotly.graph_objects as go

from workbench.core.errors import InputError, suggest
from workbench.plots.studies import compare, scenarios, tuning
from workbench.studies.study import Study

DRAWERS: dict[str, tuple[Callable[..., dict[str, go.Figure]], tuple[str, ...]]] = {
    "compare": (compare.comparison_figures, ("case",)),
    "taguchi": (tuning.taguchi_figures, ()),
    "rsm": (tuning.rsm_figures, ("x", "y")),
    "tune": (tuning.race_figures, ()),
    "sweep": (tuning.sweep_figures, ()),
    "risk": (scenarios.risk_figures, ()),
    "roadmap": (scenarios.roadmap_figures, ()),
    "what-if": (scenarios.what_if_figures, ("scenario", "algorithm")),
}


def figures(study: Study, **options: Any) -> dict[str, go.Figure]:
    """A study's plotly figures, as a dict by name. It is empty until a run has given a plan.

    Args:
        study: What `wb.compare`, `wb.tune`, `wb.what_if`, `wb.risk` or another study returned.
        **options: What to show. A comparison takes the name of a `case`, a response surface the factors `x` and
            `y`, and a what-if study a `scenario` and an `algorithm`.

    >>> study = wb.compare(wb.load("classroom-routes"), ["hs", "ga"], replicates=2, evaluations=100, workers=1)
    >>> figure = wb.plots.study(study)["convergence"]
    """
    if not isinstance(study, Study):
        raise InputError(f"Expected a study, not {type(study).__name__}. Make one with workbench.compare, for example.")
    draw, known = DRAWERS[study.kind]
    for name in options:
        if name not in known:
            raise InputError(f"The figures of this study have no option '{name}'. {suggest(name, known)}")
    drawn = draw(study, **options) if study.has_plans else {}
    for figure in () if study.finished else drawn.values():
        figure.layout.title.text += f" ({len(study.records):,} of {study.total:,} runs)"
    return drawn
