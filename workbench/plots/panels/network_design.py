"""A Sankey diagram of the flows, and each open site's level and utilisation."""

from collections import Counter

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.plan import Place
from workbench.core.result import Result
from workbench.models.network_design.arrays import UNMET
from workbench.models.network_design.problem import NetworkDesign
from workbench.plots.charts import Block, axis, bars, chart, dots, rows_axis
from workbench.plots.maps.places import atlas
from workbench.plots.maps.scene import site_colours
from workbench.plots.panels import Panel
from workbench.plots.style import BLUE, FAINT, MUTED, ORANGE, escaped, number, translucent

MOST_CUSTOMERS = 24
ROW_HEIGHT = 24
TIER_COLOURS = {"plants": ORANGE, "warehouses": BLUE}


def flows(result: Result) -> list[Block]:
    problem = _problem(result)
    weight = dict(zip(problem.goods.periods, problem.goods.weight.tolist(), strict=True))
    network = problem.network(result.plan)
    lanes = {link.path: link.quantity for link in network.links}
    for row in result.plan.records.get("unmet", ()):
        path = UNMET, Place("customers", row["customer"])
        lanes[path] = lanes.get(path, 0.0) + row["quantity"] * weight[row.get("period")]
    if not lanes:
        return ["There is no demand, so nothing flows."]
    demand = problem.goods.demand.sum(axis=1) @ problem.goods.weight
    largest = np.argsort(-demand, kind="stable")[: min(MOST_CUSTOMERS, np.count_nonzero(demand))]
    shown = {problem.customers[customer] for customer in largest}
    bands: Counter[tuple[Place, Place]] = Counter()
    others: Counter[Place] = Counter()
    for (source, target), quantity in lanes.items():
        if target.table == "customers" and target not in shown:
            target = Place("others", f"{source.table} {source.id}")
            others[target] += 1
        bands[source, target] += quantity  # type: ignore[assignment]
    labels = {UNMET: "Unmet", **{place: f"{count:,} other{'s' * (count > 1)}" for place, count in others.items()}}
    text = "The width of a band is the quantity shipped."
    if "period" in problem.goods.columns:
        text += " Each period counts by its weight."
    if others:
        text += f" The {MOST_CUSTOMERS} largest customers are named; each site's others share one band."
    colours = site_colours(atlas(result.case), network)
    return [text, _sankey(problem, bands, labels, colours), *_goods(result)]


def _goods(result: Result) -> list[Block]:
    """How each product reaches the customers in each period."""
    case, problem = result.case, _problem(result)
    if not (keys := list(problem.goods.columns)):
        return []
    ways = {"outbound": "from_warehouses", "direct": "from_plants", "unmet": "unmet"}
    table = case.frames["demand"].groupby(keys, sort=False)["quantity"].sum().to_frame("demand")
    for name in (name for name in ways if name in result.plan):
        quantities = result.plan[name].groupby(keys)["quantity"].sum()
        table[ways[name]] = quantities.reindex(table.index, fill_value=0.0).astype(float)
    table = table.reset_index()
    names = {key: case.names(f"{key}s", table[key]) for key in keys if f"{key}s" in case.frames}
    return [f"Quantities by {' and '.join(keys)}.", table.assign(**names)]


def _sankey(
    problem: NetworkDesign, bands: Counter[tuple[Place, Place]], labels: dict[Place, str], colours: dict[Place, str]
) -> go.Figure:
    """A band takes the colour that its warehouse has on the map, so that goods can be followed from end to end."""
    nodes = {place: index for index, place in enumerate(dict.fromkeys(place for band in bands for place in band))}
    serving = {place: tint for place, tint in colours.items() if tint != MUTED}
    rows = max(Counter(place.table in ("customers", "others") or place.table for place in nodes).values())
    trace = {
        "type": "sankey",
        "valueformat": ",.6~r",
        "textfont": {"shadow": "none", "size": 12},
        "node": {
            "label": [labels.get(place) or escaped(problem.names.get(place, place.id)) for place in nodes],
            "color": [colours.get(place, MUTED) for place in nodes],
            "line": {"width": 0},
            "thickness": 14,
            "pad": 11,
        },
        "link": {
            "source": [nodes[source] for source, _ in bands],
            "target": [nodes[target] for _, target in bands],
            "value": list(bands.values()),
            "color": [translucent(serving.get(target) or serving.get(source, MUTED), 0.35) for source, target in bands],
        },
    }
    return chart("Flows", [trace], height=70 + ROW_HEIGHT * max(rows, 12))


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
            **{column: row[column] for column in ("capacity", "load", "utilisation")},
        }
        for place, row in rows
    ).astype({"capacity": float, "utilisation": float})
    text = "The pale bar is the capacity of the chosen level. Ticks mark the site's other levels."
    if "period" in problem.goods.columns:
        text += " A site's load is that of its busiest period."
    return [text, _level_bars(problem, [place for place, _ in rows], table)]


def _level_bars(problem: NetworkDesign, places: list[Place], table: pd.DataFrame) -> go.Figure:
    sites, capacities = problem.sites, table["capacity"].fillna(np.inf).map(number)
    used = table["utilisation"].map(" · {:.0%} used".format).where(table["utilisation"].notna(), "")
    tips = table["load"].map(number) + " of " + capacities
    traces = [bars("Capacity", table["capacity"], FAINT, tips=tips)]
    for tier, tint in TIER_COLOURS.items():
        if (own := table["kind"] == tier.removesuffix("s")).any():
            traces.append(bars(f"Load of {tier}", table["load"][own], tint, table.index[own], tips=tips[own]))
    ticks = [
        (capacity, row, f"Level {level}: {number(capacity)}")
        for row, site in enumerate(map(problem.positions.__getitem__, places))
        for level, capacity in enumerate(sites.capacity[site, 1 : sites.highest[site] + 1].tolist(), start=1)
        if capacity < np.inf and capacity != table["capacity"][row]
    ]
    if ticks:
        marker = {"symbol": "line-ns-open", "size": 14, "color": MUTED, "line": {"width": 2}}
        x, y, words = zip(*ticks, strict=True)
        traces.append(dots("Other levels", x, y, marker, tips=words))
    names = (table["site"].map(escaped) + " · level " + table["level"] + used).tolist()
    across, up = axis("Units", rangemode="tozero"), rows_axis(table["site"]) | {"ticktext": names}
    return chart("Levels and utilisation", traces, across, up, barmode="overlay", height=150 + ROW_HEIGHT * len(table))


def _problem(result: Result) -> NetworkDesign:
    assert isinstance(result.case.problem, NetworkDesign)
    return result.case.problem


PANELS = (Panel("Flows", flows), Panel("Levels", levels))
