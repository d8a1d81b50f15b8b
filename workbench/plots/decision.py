"""A plan as a decision: its cost and its sites' load, and the figures, charts and tables that set it against today."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from workbench.core.case import Case
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.plan import Network, Place, unmet_totals
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.models.sites.freight import invoiced
from workbench.models.sites.one_off import existing_sites
from workbench.models.usage import unused
from workbench.plots.charts import Block, Trace, axis, bars, chart, rows_axis, series, waterfall
from workbench.plots.maps.places import atlas
from workbench.plots.maps.scene import site_colours
from workbench.plots.style import BLUE, FAINT, GREEN, RED, exactly, label, number
from workbench.studies.planning import summary
from workbench.studies.planning.summary import network, running_cost, share_within, today_of, usual_reach
from workbench.studies.words import figure, joined, money

INVOICES = "Invoiced against modelled cost"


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
    title = "Profit breakdown" if run.request.case.spec.maximise else "Cost breakdown"
    title += f": {number(total)} {units(run.request.case).get('currency', '')}".rstrip() + " in all"
    return _valued_bars(title, list(map(label, parts)), texts, (values, [RED if x < 0 else BLUE for x in values]))


def utilisation(run: Result | Progress) -> go.Figure:
    """A bar chart of each open site's load against its capacity, in the site's colour on the map.

    Args:
        run: A `Result`, or the `Progress` of a run under way.

    >>> result = wb.solve(wb.load("classroom-routes"), "hs", evaluations=200)
    >>> figure = wb.plots.utilisation(result)
    """
    case = run.request.case
    held = Network({}, ()) if run.plan is None else case.problem.network(run.plan)
    places, mixed = atlas(case, held), len({place.table for place in held.sites}) > 1
    colours, names, texts, capacities = site_colours(places, held), [], [], []
    for place, (load, capacity) in held.sites.items():
        name = places.entries[place].name if place in places.entries else place.id
        names.append(name + f" ({label(place.table)})" * mixed)
        texts.append(f"{load / capacity:.0%} of {number(capacity)}" if 0 < capacity < math.inf else number(load))
        capacities.append(capacity if capacity < math.inf else None)
    loads = [usage.load for usage in held.sites.values()], [colours[place] for place in held.sites]
    title = f"Load and capacity of open sites, in {units(case).get('demand_unit', 'units')}"
    return _valued_bars(title, names, texts, (capacities, FAINT), loads)


def _valued_bars(title: str, names: list[str], texts: list[str], *layers: tuple[list[Any], Any]) -> go.Figure:
    """Names on the left and values on the right. Each layer has its bars' lengths and colours."""
    tips = [f"{name}: {text}" for name, text in zip(names, texts, strict=True)]
    left = rows_axis(names) | {"range": [max(len(names), 4) - 0.5, -0.5]}
    right = left | {"ticktext": texts, "overlaying": "y", "side": "right", "matches": "y"}
    anchor = series("scatter", "", [None], [None], yaxis="y2")  # an axis shows only if a trace uses it
    traces, height = [*(bars("", *layer, tips=tips) for layer in layers), anchor], max(250, 80 + 22 * len(names))
    return _title_left(chart(title, traces, "", left, yaxis2=right, barmode="overlay", bargap=0.35, height=height))


def _title_left(drawn: go.Figure) -> go.Figure:
    """Beside long names, a title above the bars would run off a narrow chart."""
    drawn.layout.title.xref = "container"
    return drawn


def key_figures(result: Result) -> dict[str, str]:
    """The cost and the saving for the case's period, and what it takes to get there."""
    case, figures, period = result.case, result.figures, summary.period(result.case)
    each = f" per {period}" * bool(period)
    found = {"Yearly cost" if period == "year" else f"Cost{each}": money(case, running_cost(result))}
    if "saving" in figures:
        found[f"{'Saving' if figures['saving'] >= 0 else 'Extra cost'}{each}"] = money(case, abs(figures["saving"]))
    if "investment" in figures:
        found["Investment"] = money(case, figures["investment"])
    if figures.get("investment") and "npv" in figures:
        found["Payback"] = summary.duration(figures["payback_years"]) if "payback_years" in figures else "never"
        found["Net present value"] = money(case, figures["npv"])
    return found


def sections(result: Result, reach: float | None = None) -> dict[str, list[Block]]:
    """Those that have anything to say. Service counts the demand that is served from within `reach`."""
    today = today_of(result)
    found: dict[str, list[Block]] = {
        "Cost": [*filter(None, [summary.saving_split(result)]), _waterfall(today, result) or breakdown(result)],
        "Service": list(_service(today, result, reach)),
        "Sites": list(_sites(today, result)),
        INVOICES: invoice_check(result.case),
    }
    return {title: blocks for title, blocks in found.items() if blocks}


def invoice_check(case: Case) -> list[Block]:
    """Nothing, unless the shipments have costs and a tariff prices them."""
    if (table := invoiced(case)) is None:
        return []
    billed, modelled = (money(case, table[name].iloc[-1]) for name in ("invoiced", "modelled"))
    return [f"The shipments were invoiced at {billed}. The tariff gives {modelled} for the same ones.", table]


def assumptions(result: Result) -> list[Block]:
    """What the figures rest on: the one-off costs' terms, the settings that count, and what reading had to say."""
    case, idle = result.case, unused(result.case)
    known = units(case)
    rows = [
        (label(name), value, "assumed" if name in case.assumed else "given")
        for name, value in case.settings.items()
        if value is not None and name not in idle and (name not in case.assumed or value not in (0, "none"))
        if name != "distance_unit" or name in known
    ]
    table = exactly(pd.DataFrame(rows, columns=["setting", "value", "source"], dtype=object))
    counts = {name: frame["id"].nunique() for name, frame in case.frames.items() if "id" in frame}
    sizes = joined([f"{count:,} {name.replace('vehicles', 'kinds of vehicle')}" for name, count in counts.items()])
    return [f"The case has {sizes}.", *filter(None, [summary.terms_sentence(result)]), *case.notes, table]


def _waterfall(today: Result | None, result: Result) -> go.Figure | None:
    """From today's cost to the plan's, by each part that changes. There is none unless the parts add up."""
    if today is None or not result.figures["saving"]:
        return None
    before, after = result.figures["today"], running_cost(result)
    parts = [name for name in {**today.breakdown, **result.breakdown} if name != "one_off"]
    changes = {name: result.breakdown.get(name, 0.0) - today.breakdown.get(name, 0.0) for name in parts}
    if not math.isclose(before + sum(changes.values()), after, rel_tol=1e-6):
        return None
    steps = {label(name): change for name, change in changes.items() if abs(change) > 1e-7 * before}
    levels = pd.Series([before, *steps.values()]).cumsum()
    names, spread = ["Today", *steps, "Plan"], levels.max() - levels.min()
    signed = (f"{'+' if step > 0 else '−'}{figure(abs(step))}" for step in steps.values())
    texts, kinds = [figure(before), *signed, figure(after)], ["absolute", *["relative"] * len(steps), "total"]
    look: Trace = {"orientation": "h", "textposition": "outside", "hoverinfo": "text"}
    trace = waterfall([before, *steps.values(), 0], range(len(names)), kinds, texts, RED, GREEN, **look)
    start = max(0.0, levels.min() - spread / 2)
    unit = label(with_unit("cost", units(result.case))) + ". The axis does not start at 0" * bool(start)
    across, height = axis(unit, range=[start, levels.max() + 0.4 * spread]), 120 + 32 * len(names)
    return _title_left(chart("From today to the plan", [trace], across, rows_axis(names), height=height))


def _service(today: Result | None, result: Result, reach: float | None) -> Iterator[pd.DataFrame]:
    known = units(result.case)
    sides: dict[str, dict[str, str]] = {}
    for title, plan in {"today": today, "plan": result}.items():
        if plan is None:
            continue
        names = ("mean_distance", "longest_distance", "mean_time", "longest_route_time", "co2")
        rows = {with_unit(name, known): figure(plan.figures[name]) for name in names if name in plan.figures}
        if "mean_distance" in result.figures:
            within = usual_reach(result) if reach is None else reach
            near = f"demand within {figure(within)} {known.get('distance_unit', '')}".rstrip()
            rows[near] = f"{share_within(plan, within):.1%}"
        if any(unmet_totals(each.plan) for each in (today, result) if each):
            rows[with_unit("unmet_demand", known)] = figure(sum(unmet_totals(plan.plan).values()))
        sides[title] = rows
    if len(table := pd.DataFrame(sides)):
        yield table.rename(index=label).reset_index(names="measure")


def _sites(today: Result | None, result: Result) -> Iterator[pd.DataFrame]:
    """What becomes of each site that is open today or in the plan."""
    case, after, existing = result.case, network(result).sites, existing_sites(result.case)
    before = network(today).sites if today else {}
    standing = [Place(table, key) for table, ids in existing.items() for key in sorted(ids)]
    rows = [
        {
            "site": case.names(place.table, [place.id])[0] if place.table in case.frames else place.id,
            "among": place.table,
            "decision": "close" if place not in after else "keep" if place in standing else "open",
            "today's_load": before[place].load if place in before else None,
            "planned_load": after[place].load if place in after else None,
        }
        for place in dict.fromkeys([*after, *standing])
    ]
    if rows:
        table = pd.DataFrame(rows).sort_values(["among", "decision"], ascending=False, kind="stable")
        table = table.dropna(axis=1, how="all").drop(columns=["among"] * (table["among"].nunique() == 1))
        yield table.rename(columns=lambda name: with_unit(name, units(case)))
