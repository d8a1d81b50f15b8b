"""Location-routing: each route's timetable, how full each vehicle is, and how much of the fleet is used."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.display import clock_text
from workbench.core.plan import Place, Record
from workbench.core.result import Result
from workbench.plots.maps.places import atlas
from workbench.plots.maps.scene import site_colours
from workbench.plots.panels import Block, Panel
from workbench.plots.style import COLOURS, MUTED, assemble, escaped, figure, number, rows_axis

MOST_ROUTES = 40  # in a timetable
LONGEST_CLOCK = 72  # a plan that ends later counts in some other unit, as benchmarks do
ACTIVITIES = {"Driving": COLOURS[4], "Waiting": COLOURS[1], "Service": COLOURS[0], "Loading": COLOURS[2]}
LANES = 5  # the windows of a route's stops take turns at so many heights
Hour = Callable[[float], str]


def vehicles(result: Result) -> list[Block]:
    routes = result.plan.records["routes"]
    if not routes:
        return ["The plan has no routes: it serves no customer."]
    blocks: list[Block] = []
    if "stops" in result.plan:
        about = "Under each route, a line spans a customer's window, and its dot is the start of service."
        shown = f" These are the first {MOST_ROUTES} of {len(routes):,} routes." * (len(routes) > MOST_ROUTES)
        blocks += [timetable(result), about + shown]
    return [*blocks, vehicle_loads(result), *([fleet_use(result)] if "vehicle" in routes[0] else [])]


def timetable(result: Result) -> go.Figure:
    """A row for each route, with its driving, waiting and service against the customers' windows."""
    case, routes = result.case, result.plan.records["routes"][:MOST_ROUTES]
    names = dict(zip(case.ids("customers"), case.names("customers", case.ids("customers")), strict=True))
    visits = defaultdict(list)
    for visit in result.plan.records["stops"]:
        visits[visit["route"]].append({**visit, "name": escaped(names[visit["id"]])})
    trips = defaultdict(list)
    for trip in result.plan.records.get("trips", ()):
        trips[trip["route"]].append(trip)
    first, last = min(route["start"] for route in routes), max(route["start"] + route["time"] for route in routes)
    hour: Hour = clock_text if last <= LONGEST_CLOCK else number
    spells = pd.DataFrame(
        [
            (row, *spell)
            for row, route in enumerate(routes)
            for spell in _spells(route, trips[route["route"]], visits[route["route"]])
        ],
        columns=["row", "activity", "begin", "end", "text"],
    )
    shown = [activity for activity in ACTIVITIES if any(trips.values()) or activity != "Loading"]
    traces = [_bars(spells[spells["activity"] == activity], activity, hour) for activity in shown]
    traces += _windows(result, [visits[route["route"]] for route in routes], (first, last), hour)
    depots = case.names("depots", (route["depot"] for route in routes))
    rows = [
        f"{route['route']} {depot} {route.get('vehicle', '')}".strip()
        for route, depot in zip(routes, depots, strict=True)
    ]
    margin = 0.02 * (last - first) or 0.5
    hours: dict[str, Any] = {"range": [first - margin, last + margin], "side": "bottom"}
    if last <= LONGEST_CLOCK:
        step = next(step for step in (0.25, 0.5, 1, 2, 6) if last - first <= 14 * step)
        ticks = step * np.arange(math.floor(first / step), math.ceil(last / step) + 1)
        hours |= {"tickvals": ticks.tolist(), "ticktext": [clock_text(tick) for tick in ticks]}
    layout = {"title": {"text": "Timetable"}, "barmode": "overlay", "xaxis": hours, "yaxis": rows_axis(rows)}
    size = {"height": 120 + 44 * max(3, len(routes)), "margin": {"l": 8, "r": 12, "t": 64, "b": 8}}
    return assemble(traces, {**layout, **size, "hovermode": "closest"})


def _spells(route: Record, trips: list[Record], visits: list[Record]) -> Iterator[tuple[str, float, float, str]]:
    ahead = iter(visits)
    for trip in trips or [{**route, "departure": route["start"], "end": route["start"] + route["time"]}]:
        clock = trip["departure"]
        if trips:
            yield "Loading", trip["start"], clock, f"Loading for trip {trip['trip']}"
        for visit in islice(ahead, len(trip["stops"])):
            yield "Driving", clock, visit["arrival"], f"Driving to {visit['name']}"
            if visit["wait"] > 0:
                yield "Waiting", visit["arrival"], visit["service_start"], f"Waiting at {visit['name']}"
            yield "Service", visit["service_start"], (clock := visit["departure"]), f"Service at {visit['name']}"
        yield "Driving", clock, trip["end"], "Driving back to the depot"


def _bars(spells: pd.DataFrame, activity: str, hour: Hour) -> dict[str, Any]:
    texts = zip(spells["text"], spells["begin"], spells["end"], strict=True)
    return {
        "type": "bar",
        "orientation": "h",
        "name": activity,
        "y": (spells["row"] - 0.22).tolist(),
        "base": spells["begin"].tolist(),
        "x": (spells["end"] - spells["begin"]).tolist(),
        "width": 0.36,
        # The outline keeps a service or a loading of no length in sight.
        "marker": {
            "color": ACTIVITIES[activity],
            "line": {"color": ACTIVITIES[activity], "width": {"Service": 1, "Loading": 3}.get(activity, 0)},
        },
        "hovertext": [f"{text}<br>{hour(begin)} to {hour(end)}" for text, begin, end in texts],
        "hoverinfo": "text",
    }


def _windows(result: Result, routes: list[list[Record]], span: tuple[float, float], hour: Hour) -> list[dict[str, Any]]:
    """A line for each window, and a dot on it. An open end runs to the edge of the chart."""
    ends = (result.case.numbers("customers", column).tolist() for column in ("earliest", "latest"))
    windows = dict(zip(result.case.ids("customers"), zip(*ends, strict=True), strict=True))
    lines: dict[str, list[float | None]] = {"x": [], "y": []}
    dots: dict[str, list[Any]] = {"x": [], "y": [], "hovertext": []}
    for row, visits in enumerate(routes):
        limited = (visit for visit in visits if not np.isnan(windows[visit["id"]]).all())
        for turn, visit in enumerate(limited):
            (opens, closes), height = windows[visit["id"]], row + 0.05 + 0.085 * (turn % LANES)
            lines["x"] += [*np.where(np.isnan([opens, closes]), span, [opens, closes]).tolist(), None]
            lines["y"] += [height, height, None]
            words = [f"{word} {hour(end)}" for word, end in (("from", opens), ("until", closes)) if not math.isnan(end)]
            text = f"{visit['name']}<br>Window {' '.join(words)}<br>Served at {hour(visit['service_start'])}"
            for values, value in zip(dots.values(), (visit["service_start"], height, text), strict=True):
                values.append(value)
    common = {"type": "scatter", "name": "Window", "legendgroup": "windows"}
    return [
        {**common, **lines, "mode": "lines", "line": {"color": MUTED, "width": 1}, "opacity": 0.7, "hoverinfo": "skip"},
        {
            **common,
            **dots,
            "mode": "markers",
            "marker": {"color": COLOURS[0], "size": 5},
            "hoverinfo": "text",
            "showlegend": False,
        },
    ]


def vehicle_loads(result: Result) -> go.Figure:
    chart = figure("Load of each vehicle" + ", on its fullest trip" * ("trips" in result.plan["routes"]))
    places = atlas(result.case)
    colours = site_colours(places, result.case.problem.network(result.plan))
    for depot, routes in result.plan["routes"].groupby("depot", sort=False):
        place = Place("depots", str(depot))
        chart.add_bar(
            x=routes["route"],
            y=routes["utilisation"],
            text=routes["vehicle"].map(escaped) if "vehicle" in routes else None,
            name=escaped(places.entries[place].name),
            marker_color=colours[place],
            hovertemplate="Route %{x}: %{y:.0%} full",
        )
    chart.update_layout(xaxis_title="Route", legend_title="Depot", showlegend=True)
    chart.update_yaxes(title="Share of vehicle capacity", tickformat=".0%", range=[0, 1.02])
    return chart


def fleet_use(result: Result) -> pd.DataFrame:
    """A row for each kind of vehicle."""
    routes, kinds = result.plan["routes"], result.case.ids("vehicles")
    sums = (
        routes.assign(routes=1)
        .groupby("vehicle")[routes.columns.intersection(["load", "distance", "time", "cost"]).insert(0, "routes")]
        .sum()
    )
    table = sums.reindex(pd.Index(kinds, name="vehicle"), fill_value=0).reset_index()
    table.insert(2, "count", result.case.numbers("vehicles", "count"))
    return table.dropna(axis="columns", how="all")


PANELS = (Panel("Vehicles", vehicles),)
