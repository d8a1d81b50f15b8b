"""Location-routing: each route's timetable, how full each vehicle is, and how much of the fleet is used."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.display import clock_text, with_unit
from workbench.core.distances import units
from workbench.core.plan import Place, Record
from workbench.core.result import Result
from workbench.plots.charts import Block, Trace, axis, bars, chart, columns, dots, line, rows_axis, xy
from workbench.plots.maps.places import atlas
from workbench.plots.maps.scene import site_colours
from workbench.plots.panels import Panel
from workbench.plots.style import BLUE, GREEN, MUTED, ORANGE, SILENT, SKY, names_by_id, number

MOST_ROUTES = 40  # in a timetable
LONGEST_CLOCK = 72  # a plan that ends later counts in some other unit, as benchmarks do
ACTIVITIES = {"Driving": SKY, "Waiting": ORANGE, "Service": BLUE, "Loading": GREEN}
LOAD_TIP = "Route %{x}: %{y:.0%} full"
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
    names, visits, trips = names_by_id(case, "customers"), defaultdict(list), defaultdict(list)
    for visit in result.plan.records["stops"]:
        visits[visit["route"]].append({**visit, "name": names[visit["id"]]})
    for trip in result.plan.records.get("trips", ()):
        trips[trip["route"]].append(trip)
    first, last = min(route["start"] for route in routes), max(route["start"] + route["time"] for route in routes)
    hour: Hour = clock_text if last <= LONGEST_CLOCK else number
    spells = defaultdict(list)
    for row, route in enumerate(routes):
        for activity, *spell in _spells(route, trips[route["route"]], visits[route["route"]]):
            spells[activity].append((row, *spell))
    traces = [_bars(name, spells[name], hour) for name in ACTIVITIES if spells[name] or name != "Loading"]
    traces += _windows(result, [visits[route["route"]] for route in routes], (first, last), hour)
    depots = names_by_id(case, "depots")
    rows = [f"{route['route']} {depots[route['depot']]} {route.get('vehicle', '')}".strip() for route in routes]
    margin = 0.02 * (last - first) or 0.5
    hours: dict[str, Any] = {"range": [first - margin, last + margin], "side": "bottom"}
    if last <= LONGEST_CLOCK:
        step = next(step for step in (0.25, 0.5, 1, 2, 6) if last - first <= 14 * step)
        ticks = step * np.arange(math.floor(first / step), math.ceil(last / step) + 1)
        hours |= {"tickvals": ticks.tolist(), "ticktext": [clock_text(tick) for tick in ticks]}
    height = 120 + 44 * max(3, len(routes))
    return chart("Timetable", traces, hours, rows_axis(rows), barmode="overlay", hovermode="closest", height=height)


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


def _bars(activity: str, spells: list[Any], hour: Hour) -> Trace:
    """A spell has a row, a beginning, an end and words. An outline keeps a service or loading of no length in sight."""
    rows, begins, ends = np.reshape([spell[:3] for spell in spells], (-1, 3)).T
    tint, tips = ACTIVITIES[activity], [f"{text}\n{hour(begin)} to {hour(end)}" for _, begin, end, text in spells]
    marker = {"color": tint, "line": {"color": tint, "width": {"Service": 1, "Loading": 3}.get(activity, 0)}}
    return bars(activity, ends - begins, tint, rows - 0.22, base=begins.tolist(), width=0.36, marker=marker, tips=tips)


def _windows(result: Result, routes: list[list[Record]], span: tuple[float, float], hour: Hour) -> list[Trace]:
    """A line for each window, and a dot on it. An open end runs to the edge of the chart."""
    ends = (result.case.numbers("customers", column).tolist() for column in ("earliest", "latest"))
    windows = dict(zip(result.case.ids("customers"), zip(*ends, strict=True), strict=True))
    x, y, served, tips = [], [], [], []
    for row, visits in enumerate(routes):
        limited = (visit for visit in visits if not np.isnan(windows[visit["id"]]).all())
        for turn, visit in enumerate(limited):
            (opens, closes), height = windows[visit["id"]], row + 0.05 + 0.085 * (turn % LANES)
            x += [*np.where(np.isnan([opens, closes]), span, [opens, closes]).tolist(), None]
            y += [height, height, None]
            words = [f"{word} {hour(end)}" for word, end in (("from", opens), ("until", closes)) if not math.isnan(end)]
            tips.append(f"{visit['name']}\nWindow {' '.join(words)}\nServed at {hour(visit['service_start'])}")
            served.append((visit["service_start"], height))
    return [
        line("Window", x, y, MUTED, 1, opacity=0.7, legendgroup="windows", **SILENT),
        dots("", *xy(served), {"color": BLUE, "size": 5}, tips=tips, legendgroup="windows"),
    ]


def vehicle_loads(result: Result) -> go.Figure:
    places, routes, traces = atlas(result.case), result.plan["routes"], []
    colours = site_colours(places, result.case.problem.network(result.plan))
    for depot, own in routes.groupby("depot", sort=False):
        place, more = Place("depots", str(depot)), {"text": own.get("vehicle"), "hovertemplate": LOAD_TIP}
        traces.append(columns(places.entries[place].name, own["utilisation"], colours[place], own["route"], **more))
    title = "Load of each vehicle" + ", on its fullest trip" * ("trips" in routes)
    up = axis("Share of vehicle capacity", tickformat=".0%", range=[0, 1.02])
    across = axis("Route", dtick=1 + len(routes) // 20)
    return chart(title, traces, across, up, showlegend=True, legend={"title": {"text": "Depot"}})


def fleet_use(result: Result) -> pd.DataFrame:
    """A row for each kind of vehicle."""
    routes, kinds = result.plan["routes"], result.case.ids("vehicles")
    summed = [name for name in routes if name in ("load", "distance", "time", "cost")]
    sums = routes.assign(routes=1).groupby("vehicle")[["routes", *summed]].sum()
    table = sums.reindex(pd.Index(kinds, name="vehicle"), fill_value=0).reset_index()
    table.insert(2, "count", result.case.numbers("vehicles", "count"))
    return table.dropna(axis="columns", how="all").rename(columns=lambda name: with_unit(name, units(result.case)))


PANELS = (Panel("Vehicles", vehicles),)
