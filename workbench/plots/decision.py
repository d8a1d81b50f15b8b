"""A plan as a decision: the figures, charts and tables that set it against today, on Plan and in reports."""

import math
from collections.abc import Iterator

import pandas as pd
import plotly.graph_objects as go

from workbench.core.case import Case
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.plan import Place, unmet_totals
from workbench.core.result import Result
from workbench.models.sites.freight import invoiced
from workbench.models.sites.one_off import existing_sites
from workbench.models.usage import unused
from workbench.plots.bars import breakdown
from workbench.plots.panels import Block
from workbench.plots.style import COLOURS, MUTED, assemble, escaped, label, rows_axis
from workbench.plots.tables import exactly
from workbench.studies.planning import wording
from workbench.studies.planning.measures import network, running_cost, share_within, today_of, usual_reach
from workbench.studies.words import figure, money

INVOICES = "Invoiced against modelled cost"


def key_figures(result: Result) -> dict[str, str]:
    """The cost and the saving for the case's period, and what it takes to get there."""
    case, figures, period = result.case, result.figures, wording.period(result.case)
    each = f" per {period}" * bool(period)
    found = {"Yearly cost" if period == "year" else f"Cost{each}": money(case, running_cost(result))}
    if "saving" in figures:
        found[f"{'Saving' if figures['saving'] >= 0 else 'Extra cost'}{each}"] = money(case, abs(figures["saving"]))
    if "investment" in figures:
        found["Investment"] = money(case, figures["investment"])
    if figures.get("investment") and "npv" in figures:
        found["Payback"] = wording.duration(figures["payback_years"]) if "payback_years" in figures else "never"
        found["Net present value"] = money(case, figures["npv"])
    return found


def sections(result: Result, reach: float | None = None) -> dict[str, list[Block]]:
    """Those that have anything to say. Service counts the demand that is served from within `reach`."""
    today = today_of(result)
    found: dict[str, list[Block]] = {
        "Cost": [*filter(None, [wording.saving_split(result)]), _waterfall(today, result) or breakdown(result)],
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
    sizes = ", ".join(f"{frame['id'].nunique():,} {name}" for name, frame in case.frames.items() if "id" in frame)
    return [f"The case has {sizes}.", *filter(None, [wording.terms_sentence(result)]), *case.notes, table]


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
    texts = [
        figure(before),
        *(f"{'+' if step > 0 else '−'}{figure(abs(step))}" for step in steps.values()),
        figure(after),
    ]
    names, spread = ["Today", *steps, "Plan"], levels.max() - levels.min()
    kinds = {"decreasing": COLOURS[2], "increasing": COLOURS[5], "totals": COLOURS[0]}
    trace = {
        "type": "waterfall",
        "orientation": "h",
        "measure": ["absolute", *["relative"] * len(steps), "total"],
        "x": [before, *steps.values(), 0],
        "y": list(range(len(names))),
        "text": texts,
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "text",
        "connector": {"line": {"color": MUTED, "width": 1}},
        **{kind: {"marker": {"color": tint}} for kind, tint in kinds.items()},
    }
    start = max(0.0, levels.min() - spread / 2)
    unit = label(with_unit("cost", units(result.case))) + ". The axis does not start at 0" * bool(start)
    across = {"range": [start, levels.max() + 0.4 * spread], "title": {"text": escaped(unit)}}
    layout = {"title": {"text": "From today to the plan", "xref": "container"}, "height": 120 + 32 * len(names)}
    return assemble(
        [trace], {**layout, "xaxis": across, "yaxis": rows_axis(names), "margin": {"l": 8, "r": 24, "t": 40, "b": 8}}
    )


def _service(today: Result | None, result: Result, reach: float | None) -> Iterator[pd.DataFrame]:
    known = units(result.case)
    columns: dict[str, dict[str, str]] = {}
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
        columns[title] = rows
    if len(table := pd.DataFrame(columns)):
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
