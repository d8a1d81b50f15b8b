"""Bar charts of a plan: the parts of its cost or profit, and the load of its sites."""

import math
from typing import Any

import plotly.graph_objects as go

from workbench.core.distances import units
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.plots.maps.network import network_of
from workbench.plots.maps.places import atlas
from workbench.plots.maps.scene import site_colours
from workbench.plots.style import COLOURS, FAINT, assemble, escaped, label, number, rows_axis


def breakdown(run: Result | Progress) -> go.Figure:
    """A bar chart of the parts that add up to the plan's cost or profit.

    Args:
        run: A `Result`, or the `Progress` of a run under way.

    >>> result = wb.solve(wb.load("classroom-routes"), "hs", evaluations=200)
    >>> figure = wb.plots.breakdown(result)
    """
    if isinstance(run, Result):
        parts = run.breakdown
    else:
        parts = {} if run.plan is None else run.request.case.problem.evaluate(run.plan).breakdown
    parts = {name: value for name, value in parts.items() if value} or parts
    values = [float(value) + 0.0 for value in parts.values()]
    total = sum(values)
    shares = total > 0 and min(values) >= 0
    texts = [f"{number(value)} ({value / total:.0%})" if shares else number(value) for value in values]
    bars = {"x": values, "marker": {"color": [COLOURS[5] if value < 0 else COLOURS[0] for value in values]}}
    title = "Profit breakdown" if run.request.case.spec.maximise else "Cost breakdown"
    currency = escaped(f" {units(run.request.case).get('currency', '')}".rstrip())
    return _bars(f"{title}: {number(total)}{currency} in all", [label(name) for name in parts], texts, [bars])


def utilisation(run: Result | Progress) -> go.Figure:
    """A bar chart of each open site's load against its capacity, in the site's colour on the map.

    Args:
        run: A `Result`, or the `Progress` of a run under way.

    >>> result = wb.solve(wb.load("classroom-routes"), "hs", evaluations=200)
    >>> figure = wb.plots.utilisation(result)
    """
    network = network_of(run)
    places = atlas(run.request.case, network)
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
    room = {"x": capacities, "marker": {"color": FAINT}}
    loads = {"x": [usage.load for usage in sites.values()], "marker": {"color": [colours[place] for place in sites]}}
    unit = escaped(units(run.request.case).get("demand_unit", "units"))
    return _bars(f"Load and capacity of open sites, in {unit}", names, texts, [room, loads])


def plan_bars(result: Result) -> list[go.Figure]:
    """The breakdown, and the load of the sites if any is open."""
    return [chart for chart in (breakdown(result), utilisation(result)) if len(chart.data[0].y)]


def _bars(title: str, names: list[str], texts: list[str], traces: list[dict[str, Any]]) -> go.Figure:
    """Names on the left and values on the right. Rows go by position, as two of them may share a name."""
    rows = list(range(len(names)))
    tips = [f"{escaped(name)}: {text}" for name, text in zip(names, texts, strict=True)]
    common = {"type": "bar", "orientation": "h", "y": rows, "hoverinfo": "text", "hovertext": tips}
    side = {**rows_axis(names), "range": [max(len(rows), 4) - 0.5, -0.5]}
    layout = {
        "title": {"text": title, "xref": "container"},
        "yaxis": side,
        "yaxis2": {**side, "ticktext": texts, "overlaying": "y", "side": "right", "matches": "y"},
        "barmode": "overlay",
        "bargap": 0.35,
        "showlegend": False,
        "height": max(250, 80 + 22 * len(names)),
        "margin": {"l": 8, "r": 8, "t": 40, "b": 8},
    }
    anchor = {"type": "scatter", "x": [None], "y": [None], "yaxis": "y2"}  # an axis shows only if a trace uses it
    return assemble([*({**common, **trace} for trace in traces), anchor], layout)
