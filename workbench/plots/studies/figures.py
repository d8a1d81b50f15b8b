"""The figures of a study, finished or not."""

from collections.abc import Callable
from typing import Any

import plotly.graph_objects as go

from workbench.plots.studies import compare as studies_compare
from workbench.plots.studies import tuning as studies_tuning
from workbench.plots.studies import what_if as studies_what_if
from workbench.schema.findings import InputError, suggest
from workbench.studies.study import Study

DRAWERS: dict[str, tuple[Callable[..., dict[str, go.Figure]], tuple[str, ...]]] = {
    "compare": (studies_compare.figures, ("case",)),
    "taguchi": (studies_tuning.taguchi_figures, ()),
    "rsm": (studies_tuning.rsm_figures, ("x", "y")),
    "sweep": (studies_tuning.sweep_figures, ()),
    "what-if": (studies_what_if.figures, ("scenario", "algorithm")),
}


def figures(study: Study, **options: Any) -> dict[str, go.Figure]:
    """A study's figures by name; none until a run has given a plan.

    A comparison takes the name of a `case`, a response surface the factors `x` and `y`, and a what-if study a
    `scenario` and an `algorithm`.
    """
    if not isinstance(study, Study):
        raise InputError(f"Expected a study, not {type(study).__name__}. Make one with workbench.compare, for example.")
    draw, known = DRAWERS[study.kind]
    for name in options:
        if name not in known:
            raise InputError(f"The figures of this study have no option '{name}'. {suggest(name, known)}")
    return draw(study, **options) if study.has_plans else {}
