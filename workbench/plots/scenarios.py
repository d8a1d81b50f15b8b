"""The figures of the studies of scenarios: what-if, risk and roadmap."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from workbench.core.case import Case
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.result import objective_name
from workbench.plots.charts import Axis, Trace, axis, bars, boxes, chart, columns, dots, line, one_of, rows_axis
from workbench.plots.style import BLUE, MUTED, ORANGE, RED, colour, escaped, label, number
from workbench.studies.planning.summary import yardsticks
from workbench.studies.scenarios.conclusion import measure_name
from workbench.studies.scenarios.design import BASE
from workbench.studies.scenarios.edits import value_text
from workbench.studies.scenarios.risk import Risk
from workbench.studies.scenarios.roadmap import Roadmap
from workbench.studies.scenarios.what_if import SERVICE, WhatIf, count_axis
from workbench.studies.words import input_words

MOST_BARS = 30
ZERO: Axis = {"zeroline": True, "zerolinecolor": MUTED}


def what_if_figures(study: WhatIf, scenario: str | None = None, algorithm: str | None = None) -> dict[str, go.Figure]:
    algorithm = one_of(algorithm, study.entrants, "algorithm")
    tables = {name: t[t["algorithm"] == algorithm] for name, t in study.tables.items() if "algorithm" in t}
    change, drawn = f"Change in {measure_name(study.spec)}", {}
    base = tables["scenarios"]["objective"].iloc[0] if len(tables["scenarios"]) else 0
    if len(tables.get("tornado", ())):
        drawn["tornado"] = _tornado(study.in_words(tables["tornado"]).head(MOST_BARS), change)
    if len(losses := tables.get("losses", pd.DataFrame())):
        if "planned_exit" in losses:
            exits = losses["planned_exit"] - base
            notes = [f"{number(unmet)} unserved" * (unmet > 0) for unmet in losses["unmet"]]
            sides = {"Outage": (losses["change"], notes), "Planned exit": (exits, [])}
            drawn["losses"] = _pairs("Losing each open site", losses["name"], sides, change)
        else:
            drawn["losses"] = _changes(study, "Losing each open site", losses, "name", change)
    if "regret" in (rows := tables["scenarios"]) and len(rows := rows.dropna(subset="redesigned")):
        rows = rows.sort_values("regret", ascending=False, na_position="first")
        notes = [
            "no plan" if pd.isna(regret) else f"regret {number(regret)}" * (regret > 0) for regret in rows["regret"]
        ]
        sides = {"Sites kept": (rows["change"], notes), "Redesigned": (rows["redesigned"] - base, [])}
        drawn["regret"] = _pairs("Keeping the sites, or redesigning", study.in_words(rows)["scenario"], sides, change)
    if study.axes:
        drawn |= _grid(study, algorithm)
    if len(tables.get("sites", ())):
        drawn.pop("grid", None)
        count = str(count_axis(study.axes, study.spec))
        others = [name for name in study.axes if name != count]
        drawn = {"sites": sites_chart(study.case, tables["sites"], count, others), **drawn}
    named = [item["name"] for item in study.all_scenarios if item["part"] == "named"]
    if len(rows := tables["scenarios"][tables["scenarios"]["scenario"].isin(named)]):
        drawn["scenarios"] = _changes(study, "Scenarios against the base", study.in_words(rows), "scenario", change)
    if study.spec.objectives:
        drawn["trade_off"] = _trade_off(study, tables["scenarios"])
    if scenario is not None:
        drawn["components"] = components(study, scenario, algorithm)
    return drawn


def components(study: WhatIf, scenario: str, algorithm: str) -> go.Figure:
    """How each part of the cost or profit changes in a scenario."""
    one_of(scenario, [name for name in study.edits if name != BASE], "scenario")
    table = study.components
    rows = table[(table["scenario"] == scenario) & (table["algorithm"] == algorithm)]
    parts = {"name": [*map(label, rows["component"]), "In all"], "change": [*rows["change"], rows["change"].sum()]}
    return _changes(study, "Change by component", pd.DataFrame(parts), "name", "Scenario less base")


def _changes(study: WhatIf, title: str, rows: pd.DataFrame, names: str, measure: str) -> go.Figure:
    title += f" (the first {MOST_BARS} of {len(rows)})" if len(rows) > MOST_BARS else ""
    rows = rows.head(MOST_BARS)
    changes = rows["change"].astype(float).round(9)
    shares = rows.get("change_percent", changes * float("nan"))
    texts = [
        "no plan" if pd.isna(change) else number(change + 0.0) if pd.isna(share) else f"{share:+.2f}%"
        for change, share in zip(changes, shares, strict=True)
    ]
    tints = [RED if study.spec.sign * change > 0 else BLUE for change in changes]
    trace = bars("", changes.fillna(0), tints, text=texts, textposition="outside", cliponaxis=False, hoverinfo="x+text")
    low, high = min(0, *trace["x"]), max(0, *trace["x"])
    room = (high - low) * max(map(len, texts)) / 18 or 1  # for the labels
    across = axis(measure, **ZERO, range=[low - room * (low < 0), high + room])
    return chart(title, [trace], across, rows_axis(rows[names]), height=max(360, 90 + 22 * len(rows)))


def _tornado(rows: pd.DataFrame, measure: str) -> go.Figure:
    ends = {"Input lowered": "low", "Input raised": "high"}
    missing = {side: (rows[side].notna() & rows[f"{side}_change"].isna()).tolist() for side in ends.values()}
    sides = {name: (rows[f"{side}_change"], ["no plan" * gap for gap in missing[side]]) for name, side in ends.items()}
    figure = _pairs("Tornado", rows["input"], sides, measure)
    for trace, side in zip(figure.data, ends.values(), strict=True):
        trace.update(hovertext=list(map(escaped, rows[side].fillna(""))), hoverinfo="text+x")
    return figure


def _pairs(title: str, names: pd.Series, sides: dict[str, tuple[pd.Series, list[str]]], measure: str) -> go.Figure:
    """Two bars for each name. Each side has its changes, and the notes to write beside its bars."""
    traces, names = [], names.head(MOST_BARS)
    for position, (name, (changes, notes)) in enumerate(sides.items()):
        lengths, tint = changes.astype(float).fillna(0).head(MOST_BARS), colour(position)
        places = ["auto" if length else "outside" for length in lengths]  # a bar of no length has no inside
        words: Trace = {"text": notes[:MOST_BARS], "textposition": places, "constraintext": "none", "textangle": 0}
        words |= {"outsidetextfont": {"color": tint}, "cliponaxis": False}
        traces.append(bars(name, lengths, tint, hoverinfo="x+name", **words))
    height = max(360, 120 + 34 * len(names))
    return chart(title, traces, axis(measure, **ZERO), rows_axis(names), barmode="group", bargap=0.25, height=height)


def _grid(study: WhatIf, algorithm: str) -> dict[str, go.Figure]:
    """The last axis runs across, and each combination of the others is a line or a row."""
    grid, (*others, last) = study.tables["grid"], study.axes
    if algorithm not in grid:
        return {}
    traces = [
        _line(name if at else f"{', '.join(map(study.input_title, others))} = {name}", rows[last], rows[algorithm], at)
        for at, (name, rows) in enumerate(_combinations(grid, others))
    ]
    title = f"The grid, by {algorithm}" if len(study.entrants) > 1 else "The grid"
    across = axis(study.input_title(last), type="category")
    drawn = {"grid": chart(title, traces, across, label(measure_name(study.spec)))}
    gaps = [name for name in study.entrants if f"{name}_gap_percent" in grid]
    for target in study.axes[:2] if gaps else ():
        means = grid.groupby(target, sort=False)[[f"{name}_gap_percent" for name in gaps]].mean()
        traces = [_line(name, means.index, means.iloc[:, at], at) for at, name in enumerate(gaps)]
        across = axis(study.input_title(target), type="category")
        drawn[f"gaps_by_{target}"] = chart("Mean gap to the best algorithm", traces, across, "Gap (%)")
    return drawn


def _combinations(rows: pd.DataFrame, axes: list[str]) -> list[tuple[Any, pd.DataFrame]]:
    """The rows of each combination of these axes' values, with those values in words."""
    words = rows[axes].map(value_text).agg(", ".join, axis=1) if axes else pd.Series("", rows.index)
    return list(rows.groupby(words, sort=False))[:MOST_BARS]


def sites_chart(case: Case, rows: pd.DataFrame, count: str, others: list[str]) -> go.Figure:
    """Cost, mean distance and the share within reach, one above the other, against the number of sites.

    That number is in the column `count`. There is a line for each combination of the columns `others`.
    """
    cost, known, rows = yardsticks(case.spec)[0], units(case), rows.sort_values(count, kind="stable")
    titles = {cost: with_unit(measure_name(case.spec), known, "cost")}
    titles |= {name: with_unit(name, known) for name in SERVICE if name in rows}
    traces, layout, varied = [], {}, ", ".join(input_words(case, target) for target in others)
    for tier, (measure, title) in enumerate(titles.items()):
        suffix, top = str(tier + 1) * bool(tier), 1 - tier / len(titles)
        shares = {"tickformat": ".0%"} if measure == "share_within" else {}
        layout[f"yaxis{suffix}"] = axis(label(title), domain=[top - 0.88 / len(titles), top], **shares)
        for at, (words, own) in enumerate(_combinations(rows, others)):
            name = f"{label(varied)} = {words}" if others else label(title)
            placed = {"yaxis": f"y{suffix}", "legendgroup": str(at), "showlegend": bool(others) and not tier}
            traces.append(_line(name, own[count], own[measure], at) | placed)
    values = rows[count].drop_duplicates().map(value_text).map(escaped).tolist()
    planned = set(rows.dropna(subset=cost)[count].map(value_text).map(escaped))
    ticks = [value if value in planned else f"{value}<br>no<br>plan" for value in values]
    across = axis(label(count), type="category", categoryarray=values, tickvals=values, ticktext=ticks)
    across |= {"tickangle": 0} if len(values) <= 12 else {}
    across |= {"anchor": f"y{suffix}", "range": [-0.3, len(values) - 0.7]}
    if not others and "today" in rows and len(today := rows["today"].dropna()):
        level: Trace = {"text": ["Today", ""], "textposition": "top right", "cliponaxis": False, "hoverinfo": "y"}
        traces.append(line("", [values[0], values[-1]], [today.min()] * 2, MUTED, dash="dash", **level))
    height = max(360, 80 + 170 * len(titles))
    return chart("Against the number of sites", traces, across, layout.pop("yaxis"), height=height, **layout)


def _line(name: str, x: pd.Series | pd.Index, y: pd.Series, position: int) -> Trace:
    return line(name, [escaped(value_text(value)) for value in x], y, colour(position), marker={})


def _trade_off(study: WhatIf, rows: pd.DataFrame) -> go.Figure:
    (x, y), is_base = yardsticks(study.spec)[:2], rows["scenario"] == BASE
    traces = [
        dots(name, own[x], own[y], {"size": size}, tips=own["scenario"].map(study.titles), hoverinfo="all")
        for name, size, own in (("Scenarios", 8, rows[~is_base]), ("Base", 13, rows[is_base]))
    ]
    return chart(f"{label(x)} against {y}", traces, label(x), label(y))


def risk_figures(study: Risk) -> dict[str, go.Figure]:
    if study.costs.empty:
        return {}
    samples = {}
    for row in study.designs.to_dict("records"):
        remarks = [row["origin"], *[f"fails {row['failed_share']:.0%}"] * bool(row["failed_share"])]
        samples[f"{row['design']}: {', '.join(remarks)}"] = study.costs[row["design"]].dropna().tolist()
    drawn = {"costs": boxes("Cost by design", samples, objective_name(study.case))}
    if len(rows := study.in_words(study.drivers)) > 1:
        across = axis("Change in cost, from low to high", **ZERO)
        swings, names = [bars("", rows["swing"].fillna(0), BLUE)], rows_axis(rows["input"])
        drawn["drivers"] = chart("What drives the cost", swings, across, names)
    return drawn


def roadmap_figures(study: Roadmap) -> dict[str, go.Figure]:
    if (rows := study.years).empty:
        return {}
    parts = {"running_cost": BLUE, "investment": ORANGE}
    traces = [columns(label(name), rows[name], tint, rows["year"]) for name, tint in parts.items() if rows[name].any()]
    up = with_unit("Cost", units(study.case), "cost")
    return {"years": chart("Each year's cost", traces, axis("Year", dtick=1), up, barmode="stack")}
