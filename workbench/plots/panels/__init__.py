"""What each model shows beyond the common curve, map and tables: a module per model, with its `PANELS`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TypeAlias

import pandas as pd
import plotly.graph_objects as go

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
    return import_module(f"{__name__}.{model.replace('-', '_')}").PANELS
