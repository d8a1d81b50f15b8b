"""A Sankey diagram of the flows, and each open site's level and utilisation."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.plan import Place
from workbench.core.result import Result
from workbench.models.network_design.problem import NetworkDesign
from workbench.plots.panels import Block, Panel
from workbench.plots.style import COLOURS, FAINT, MUTED, assemble, colour, number, plain, rows_axis, translucent

MOST_CUSTOMERS = 24
ROW_HEIGHT = 24
TIER_COLOURS = {"plants": COLOURS[1], "warehouses": COLOURS[0]}


def flows(result: Result) -> list[Block]:
    problem = _problem(result)
    links = problem.network(result.plan).links
    if not links:
        return ["There is no demand, so nothing flows."]
    largest = np.argsort(-problem.demand, kind="stable")[: min(MOST_CUSTOMERS, np.count_nonzero(problem.demand))]
    shown = {problem.customers[customer] for customer in largest}
    bands: Counter[tuple[Place, Place]] = Counter()
    others: Counter[Place] = Counter()
    for (source, target), quantity in links:
        if target.table == "customers" and target not in shown:
            target = Place("others", source.id)
            others[target] += 1
        bands[source, target] += quantity  # type: ignore[assignment]
    labels = {place: f"{count:,} other{'s' * (count > 1)}" for place, count in others.items()}
    text = "The width of a band is the quantity shipped."
    if others:
        text += f" The {MOST_CUSTOMERS} largest customers are named; each warehouse's others share one band."
    return [text, _sankey(problem, bands, labels)]


def _sankey(problem: NetworkDesign, bands: Counter[tuple[Place, Place]], labels: dict[Place, str]) -> go.Figure:
    """A band takes the colour of its warehouse, so that goods can be followed from end to end."""
    nodes = {place: index for index, place in enumerate(dict.fromkeys(place for band in bands for place in band))}
    warehouses = [place for place in nodes if place.table == "warehouses"]
    colours = {place: colour(index) for index, place in enumerate(warehouses)}
    rows = max(Counter(place.table in ("customers", "others") or place.table for place in nodes).values())
    trace = {
        "type": "sankey",
        "valueformat": ",.6~r",
        "textfont": {"shadow": "none", "size": 12},
        "node": {
            "label": [labels.get(place) or plain(problem.names.get(place, place.id)) for place in nodes],
            "color": [colours.get(place, MUTED) for place in nodes],
            "line": {"width": 0},
            "thickness": 14,
            "pad": 11,
        },
        "link": {
            "source": [nodes[source] for source, _ in bands],
            "target": [nodes[target] for _, target in bands],
            "value": list(bands.values()),
            "color": [translucent(colours.get(source) or colours[target], 0.35) for source, target in bands],
        },
    }
    return assemble([trace], {"title": {"text": "Flows"}, **_frame(max(rows, 12))})


def levels(result: Result) -> list[Block]:
    problem = _problem(result)
    rows = [(Place(table, row["id"]), row) for table in TIER_COLOURS for row in result.plan.records.get(table, ())]
    if not rows:
        return ["No site is open."]
    table = pd.DataFrame(
        {
            "site": problem.names.get(place, place.id),
            "kind": place.table.removesuffix("s"),
            "level": f"{row['level']} of {problem.sites.highest[problem.positions[place]]}",
            **{column: row[column] for column in ("capacity", "load", "utilisation", "fixed_cost")},
        }
        for place, row in rows
    ).astype({"capacity": float, "utilisation": float})
    text = "The pale bar is the capacity of the chosen level. Ticks mark the site's other levels."
    return [text, _level_bars(problem, [place for place, _ in rows], table), table]


def _level_bars(problem: NetworkDesign, places: list[Place], table: pd.DataFrame) -> go.Figure:
    sites, capacities = problem.sites, table["capacity"].fillna(np.inf).map(number)
    used = table["utilisation"].map(" · {:.0%} used".format).where(table["utilisation"].notna(), "")
    bar = {"type": "bar", "orientation": "h", "hoverinfo": "text"}
    hover = table["load"].map(number) + " of " + capacities
    room = {"x": table["capacity"], "y": table.index, "marker": {"color": FAINT}, "hovertext": hover}
    traces: list[dict[str, Any]] = [{**bar, **room, "name": "Capacity"}]
    for tier, tint in TIER_COLOURS.items():
        own = table["kind"] == tier.removesuffix("s")
        load = {"x": table["load"][own], "y": table.index[own], "marker": {"color": tint}, "hovertext": hover[own]}
        if own.any():
            traces.append({**bar, **load, "name": f"Load of {tier}"})
    ticks = [
        (capacity, row, f"Level {level}: {number(capacity)}")
        for row, site in enumerate(map(problem.positions.__getitem__, places))
        for level, capacity in enumerate(sites.capacity[site, 1 : sites.highest[site] + 1].tolist(), start=1)
        if capacity < np.inf and capacity != table["capacity"][row]
    ]
    if ticks:
        marker = {"symbol": "line-ns-open", "size": 14, "color": MUTED, "line": {"width": 2}}
        points = dict(zip(("x", "y", "hovertext"), zip(*ticks, strict=True), strict=True))
        traces.append({**points, "mode": "markers", "marker": marker, "hoverinfo": "text", "name": "Other levels"})
    names = table["site"].map(plain) + " · level " + table["level"] + used
    axis = {**rows_axis(table["site"]), "ticktext": names}
    layout = {"barmode": "overlay", "yaxis": axis, "xaxis": {"title": {"text": "Units"}, "rangemode": "tozero"}}
    return assemble(traces, {"title": {"text": "Levels and utilisation"}, **layout, **_frame(len(table) + 2)})


def _problem(result: Result) -> NetworkDesign:
    assert isinstance(result.case.problem, NetworkDesign)
    return result.case.problem


def _frame(rows: int) -> dict[str, Any]:
    return {"height": 90 + ROW_HEIGHT * rows, "margin": {"l": 8, "r": 12, "t": 64, "b": 12}}


PANELS = (Panel("Flows", flows), Panel("Levels", levels))
