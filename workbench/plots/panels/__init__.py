"""What each model shows beyond the common curve, map and tables: a module per model, with its `PANELS`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import TypeAlias

import pandas as pd
import plotly.graph_objects as go

from workbench.core.protocols import own_problem
from workbench.core.result import Result

Block: TypeAlias = go.Figure | pd.DataFrame | str


@dataclass(frozen=True)
class Panel:
    """A tab of the app and a section of the report. `draw` gives its figures, tables and plain texts.

    A panel that is not `live` takes further solves or a simulation, so it is drawn once, when the run has ended.
    """

    title: str
    draw: Callable[[Result], Sequence[Block]]
    live: bool = True


def panels(model: str) -> tuple[Panel, ...]:
    own = import_module(f"{__name__}.{model.replace('-', '_')}").PANELS
    return tuple(replace(panel, draw=partial(_draw, panel)) for panel in own)


def _draw(panel: Panel, result: Result) -> Sequence[Block]:
    """A variant's plan is drawn as one of its model."""
    if not result.case.spec.remake:
        return panel.draw(result)
    if not panel.live:
        return ["This is worked out by the model's own rules, so it is left out for a variant."]
    return panel.draw(replace(result, request=replace(result.request, case=own_problem(result.case).case)))
