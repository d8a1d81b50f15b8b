"""Charts that the app's solve page and the Jupyter widget lay out alike."""

from collections.abc import Mapping, Sequence

import plotly.graph_objects as go

from workbench.core.run.progress import Progress
from workbench.plots.curves import TOP_LEGEND, best_curves, hypervolume_curves
from workbench.plots.fronts import front
from workbench.plots.style import assemble
from workbench.ui.live.reference import Reference

Earlier = Mapping[str, Sequence[Progress]]


def empty_chart(text: str = "") -> go.Figure:
    """It holds a chart's place until there is something to draw, and makes the browser load plotly meanwhile."""
    middle = {"text": text, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
    hidden = {"xaxis": {"visible": False}, "yaxis": {"visible": False}}
    return assemble([], {**hidden, "annotations": [middle] if text else []})


def curve_chart(
    seeds: Sequence[Progress], reference: Reference | None, earlier: Earlier, x: str, close_up: bool
) -> go.Figure:
    return best_curves(seeds, x, reference.best if reference else None, earlier, close_up)


def hypervolume_chart(seeds: Sequence[Progress], reference: Reference | None, earlier: Earlier, x: str) -> go.Figure:
    return hypervolume_curves(seeds, x, reference.hypervolume if reference else None, earlier)


def front_chart(
    run: Progress, reference: Reference | None, earlier: Earlier, weight: float | None, ringed: int | None
) -> go.Figure:
    """The first seeds' fronts and the reference's, with a margin that lines them up with the curve below."""
    others = {title: seeds[0] for title, seeds in earlier.items()}
    if reference and reference.run:
        others[reference.name] = reference.run
    return front(run, weight, others, ringed).update_layout(legend=TOP_LEGEND, margin={"l": 76, "t": 24})


def below_front(curve: go.Figure, earlier: Earlier) -> go.Figure:
    """With earlier runs the curve needs no legend, as the front's legend names them."""
    return curve.update_layout(margin={"t": 4}, showlegend=not earlier)
