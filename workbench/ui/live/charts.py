"""Charts that the app's solve page and the Jupyter widget lay out alike."""

from collections.abc import Mapping

import plotly.graph_objects as go

from workbench.core.run.progress import Progress
from workbench.plots.curves import TOP_LEGEND
from workbench.plots.fronts import front
from workbench.plots.style import assemble


def empty_chart(text: str = "") -> go.Figure:
    """It holds a chart's place until there is something to draw, and makes the browser load plotly meanwhile."""
    middle = {"text": text, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
    hidden = {"xaxis": {"visible": False}, "yaxis": {"visible": False}}
    return assemble([], {**hidden, "annotations": [middle] if text else []})


def front_chart(run: Progress, weight: float | None, earlier: Mapping[str, Progress], ringed: int | None) -> go.Figure:
    """The front, with a margin that lines it up with the curve below."""
    return front(run, weight, earlier, ringed).update_layout(legend=TOP_LEGEND, margin={"l": 76, "t": 24})


def below_front(curve: go.Figure, earlier: Mapping[str, Progress]) -> go.Figure:
    """With earlier runs the curve needs no legend, as the front's legend names them."""
    return curve.update_layout(margin={"t": 4}, showlegend=not earlier)
