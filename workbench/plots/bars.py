"""A plan's money by part, and its sites by load."""

import math
from typing import Any

import plotly.graph_objects as go

from workbench.core.progress import Progress
from workbench.core.result import Result
from workbench.plots.maps import network_of
from workbench.plots.places import atlas
from workbench.plots.scene import site_colours
from workbench.plots.style import COLOURS, FAINT, assemble, label, number, plain


def breakdown(run: Result | Progress) -> go.Figure:
    """The parts that add up to the plan's cost or profit."""
    if isinstance(run, Result):
        parts = run.breakdown
    else:
        parts = {} if run.plan is None else run.request.case.problem.evaluate(run.plan).breakdown
    values = [float(value) + 0.0 for value in parts.values()]
    total = sum(values)
    shares = total > 0 and min(values) >= 0
    bars = {
        "x": values,
        "text": [f"{number(value)} ({value / total:.0%})" if shares else number(value) for value in values],
        "marker": {"color": [COLOURS[5] if value < 0 else COLOURS[0] for value in values]},
    }
    title = "Profit breakdown" if run.request.case.spec.maximise else "Cost breakdown"
    return _bars(f"{title}: {number(total)} in all", [label(name) for name in parts], [bars], {})


def utilisation(run: Result | Progress) -> go.Figure:
    """Each open site's load against its capacity, in the site's colour on the map."""
    network, places = network_of(run), atlas(run.request.case)
    sites = network.sites if network else {}
    colours = site_colours(places, network) if network else {}
    mixed = len({place.table for place in sites}) > 1
    names = [
        (places.entries[place].name if place in places.entries else place.id) + f" ({label(place.table)})" * mixed
        for place in sites
    ]
    capacities = [usage.capacity if math.isfinite(usage.capacity) else None for usage in sites.values()]
    texts = [
        f"{usage.load / capacity:.0%} of {number(capacity)}" if capacity else number(usage.load)
        for usage, capacity in zip(sites.values(), capacities, strict=True)
    ]
    room = {"x": capacities, "marker": {"color": FAINT}, "hoverinfo": "skip"}
    loads = {"x": [usage.load for usage in sites.values()], "text": texts}
    bars = [room, {**loads, "marker": {"color": [colours[place] for place in sites]}}]
    return _bars("Load and capacity of open sites", names, bars, {"title": {"text": "Units"}})


def _bars(title: str, names: list[str], traces: list[dict[str, Any]], axis: dict[str, Any]) -> go.Figure:
    """Rows go by position, as two of them may share a name."""
    rows = list(range(len(names)))
    common = {"type": "bar", "orientation": "h", "y": rows, "hoverinfo": "text", "cliponaxis": False}
    common["hovertext"] = [f"{plain(name)}: {text}" for name, text in zip(names, traces[-1]["text"], strict=True)]
    ticks = {"tickvals": rows, "ticktext": [plain(name if len(name) <= 32 else name[:31] + "…") for name in names]}
    layout = {
        "title": {"text": title},
        "xaxis": axis,
        "yaxis": {**ticks, "autorange": "reversed", "showgrid": False, "ticklabelstandoff": 6},
        "barmode": "overlay",
        "bargap": 0.3,
        "showlegend": False,
        "height": max(280, 100 + 22 * len(names)),
        "margin": {"l": 8, "r": 24, "t": 40, "b": 8},
    }
    return assemble([{**common, **trace} for trace in traces], layout)
