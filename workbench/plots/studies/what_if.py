"""The figures of a what-if study."""

import pandas as pd
import plotly.graph_objects as go

from workbench.core.case import Case
from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.plots.studies.parts import Trace, axis, chart, one_of
from workbench.plots.style import COLOURS, MUTED, colour, escaped, label, number, rows_axis
from workbench.studies.planning.measures import yardsticks
from workbench.studies.scenarios.conclusion import measure_name
from workbench.studies.scenarios.design import BASE
from workbench.studies.scenarios.edits import value_text
from workbench.studies.scenarios.what_if import SERVICE, WhatIf, count_axis

MOST_BARS = 30
BAR = {"type": "bar", "orientation": "h"}


def figures(study: WhatIf, scenario: str | None = None, algorithm: str | None = None) -> dict[str, go.Figure]:
    algorithm = one_of(algorithm, study.algorithms, "algorithm")
    tables = {name: t[t["algorithm"] == algorithm] for name, t in study.tables.items() if "algorithm" in t}
    change, drawn = f"Change in {measure_name(study.spec)}", {}
    base = tables["scenarios"]["objective"].iloc[0] if len(tables["scenarios"]) else 0
    if len(tables.get("tornado", ())):
        drawn["tornado"] = _tornado(tables["tornado"].head(MOST_BARS), change)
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
        drawn["scenarios"] = _changes(study, "Scenarios against the base", rows, "scenario", change)
    if study.spec.objectives:
        drawn["trade_off"] = _trade_off(study, tables["scenarios"])
    if scenario is not None:
        drawn["components"] = components(study, scenario, algorithm)
    return drawn


def components(study: WhatIf, scenario: str, algorithm: str) -> go.Figure:
    """How each part of the cost or profit changes in a scenario."""
    one_of(scenario, [item["name"] for item in study.all_scenarios], "scenario")
    table = study.components
    rows = table[(table["scenario"] == scenario) & (table["algorithm"] == algorithm)]
    rows = pd.DataFrame(
        {"name": [*map(label, rows["component"]), "In all"], "change": [*rows["change"], rows["change"].sum()]}
    )
    return _changes(study, "Change by component", rows, "name", "Scenario less base")


def _changes(study: WhatIf, title: str, rows: pd.DataFrame, names: str, measure: str) -> go.Figure:
    title += f" (the first {MOST_BARS} of {len(rows)})" if len(rows) > MOST_BARS else ""
    rows = rows.head(MOST_BARS)
    changes = rows["change"].astype(float).round(9)
    shares = rows.get("change_percent", changes * float("nan"))
    texts = [
        "no plan" if pd.isna(change) else number(change + 0.0) if pd.isna(share) else f"{share:+.2f}%"
        for change, share in zip(changes, shares, strict=True)
    ]
    tints = [COLOURS[5] if study.spec.sign * change > 0 else COLOURS[0] for change in changes]
    bars = {**BAR, "x": changes.fillna(0).tolist(), "y": list(range(len(rows))), "marker": {"color": tints}}
    bars |= {"text": texts, "textposition": "outside", "cliponaxis": False, "hoverinfo": "x+text"}
    low, high = min(0, *bars["x"]), max(0, *bars["x"])
    room = (high - low) * max(map(len, texts)) / 18 or 1  # for the labels
    across = axis(measure, zeroline=True, zerolinecolor=MUTED, range=[low - room * (low < 0), high + room])
    return chart(title, [bars], across, rows_axis(rows[names]), height=max(360, 90 + 22 * len(rows)))


def _tornado(rows: pd.DataFrame, measure: str) -> go.Figure:
    ends = {"Input lowered": "low", "Input raised": "high"}
    missing = {side: (rows[side].notna() & rows[f"{side}_change"].isna()).tolist() for side in ends.values()}
    sides = {name: (rows[f"{side}_change"], ["no plan" * gap for gap in missing[side]]) for name, side in ends.items()}
    figure = _pairs("Tornado", rows["input"].map(label), sides, measure)
    for trace, side in zip(figure.data, ends.values(), strict=True):
        trace.update(hovertext=list(map(escaped, rows[side].fillna(""))), hoverinfo="text+x")
    return figure


def _pairs(title: str, names: pd.Series, sides: dict[str, tuple[pd.Series, list[str]]], measure: str) -> go.Figure:
    """Two bars for each name. Each side has its changes, and the notes to write beside its bars."""
    traces, names = [], names.head(MOST_BARS)
    for position, (name, (changes, notes)) in enumerate(sides.items()):
        points = {"x": changes.astype(float).fillna(0).tolist()[:MOST_BARS], "y": list(range(len(names)))}
        places = ["auto" if change else "outside" for change in points["x"]]  # a bar of no length has no inside
        words: Trace = {"text": notes[:MOST_BARS], "textposition": places, "constraintext": "none", "cliponaxis": False}
        words |= {"outsidetextfont": {"color": colour(position)}, "textangle": 0, "hoverinfo": "x+name"}
        traces.append({**BAR, **points, **words, "name": name, "marker": {"color": colour(position)}})
    across, size = axis(measure, zeroline=True, zerolinecolor=MUTED), max(360, 120 + 34 * len(names))
    return chart(title, traces, across, rows_axis(names), barmode="group", bargap=0.25, height=size)


def _grid(study: WhatIf, algorithm: str) -> dict[str, go.Figure]:
    """The last axis runs across, and each combination of the others is a line or a row."""
    grid, (*others, last) = study.tables["grid"], study.axes
    if algorithm not in grid:
        return {}
    lines = grid[others].map(value_text).agg(", ".join, axis=1) if others else pd.Series("", grid.index)
    groups = [(name, rows) for name, rows in grid.groupby(lines, sort=False)][:MOST_BARS]
    across = axis(escaped(label(last)), type="category")
    traces = [
        _line(rows[last], rows[algorithm], i)
        | {"name": escaped(f"{', '.join(map(label, others))} = {name}" if i == 0 else name)}
        for i, (name, rows) in enumerate(groups)
    ]
    title = f"The grid, by {escaped(algorithm)}" if len(study.algorithms) > 1 else "The grid"
    drawn = {"grid": chart(title, traces, across, axis(label(measure_name(study.spec))))}
    gaps = [name for name in study.algorithms if f"{name}_gap_percent" in grid]
    for target in study.axes[:2] if gaps else ():
        means = grid.groupby(target, sort=False)[[f"{name}_gap_percent" for name in gaps]].mean()
        traces = [_line(means.index, means.iloc[:, i], i) | {"name": escaped(name)} for i, name in enumerate(gaps)]
        across = axis(escaped(label(target)), type="category")
        drawn[f"gaps_by_{target}"] = chart("Mean gap to the best algorithm", traces, across, axis("Gap (%)"))
    return drawn


def sites_chart(case: Case, rows: pd.DataFrame, count: str, others: list[str]) -> go.Figure:
    """Cost, mean distance and the share within reach, one above the other, against the number of sites.

    That number is in the column `count`. There is a line for each combination of the columns `others`.
    """
    cost, known, rows = yardsticks(case.spec)[0], units(case), rows.sort_values(count, kind="stable")
    lines = rows[others].map(value_text).agg(", ".join, axis=1) if others else pd.Series("", rows.index)
    titles = {cost: with_unit(measure_name(case.spec), known, "cost")}
    titles |= {name: with_unit(name, known) for name in SERVICE if name in rows}
    traces, layout = [], {}
    for tier, (measure, title) in enumerate(titles.items()):
        suffix, top = str(tier + 1) * bool(tier), 1 - tier / len(titles)
        shares = {"tickformat": ".0%"} if measure == "share_within" else {}
        layout[f"yaxis{suffix}"] = axis(escaped(label(title)), domain=[top - 0.88 / len(titles), top], **shares)
        for i, (name, line) in enumerate(list(rows.groupby(lines, sort=False))[:MOST_BARS]):
            named = {"name": escaped(f"{', '.join(map(label, others))} = {name}" if others else label(title))}
            placed = {"yaxis": f"y{suffix}", "legendgroup": str(i), "showlegend": bool(others) and not tier}
            traces.append(_line(line[count], line[measure], i) | named | placed)
    values = rows[count].drop_duplicates().map(value_text).map(escaped).tolist()
    planned = set(rows.dropna(subset=cost)[count].map(value_text).map(escaped))
    ticks = [value if value in planned else f"{value}<br>no<br>plan" for value in values]
    across = axis(label(count), type="category", categoryarray=values, tickvals=values, ticktext=ticks)
    across |= {"tickangle": 0} if len(values) <= 12 else {}
    across |= {"anchor": f"y{suffix}", "range": [-0.3, len(values) - 0.7]}
    if not others and "saving" in rows and len(today := (rows[cost] + rows["saving"]).dropna()):
        level = {"type": "scatter", "mode": "lines+text", "x": [values[0], values[-1]], "y": [today.min()] * 2}
        words = {"text": ["Today", ""], "textposition": "top right", "cliponaxis": False, "showlegend": False}
        traces.append(level | words | {"line": {"color": MUTED, "dash": "dash"}, "hoverinfo": "y"})
    height = max(360, 80 + 170 * len(titles))
    return chart("Against the number of sites", traces, across, layout.pop("yaxis"), height=height, **layout)


def _line(x: pd.Series | pd.Index, y: pd.Series, position: int) -> Trace:
    points = {"x": [escaped(value_text(value)) for value in x], "y": y.tolist()}
    return {"type": "scatter", "mode": "lines+markers", **points, "line": {"color": colour(position)}}


def _trade_off(study: WhatIf, rows: pd.DataFrame) -> go.Figure:
    x, y = yardsticks(study.spec)[:2]
    traces = [
        {"type": "scatter", "mode": "markers", "name": name, "x": part[x].tolist(), "y": part[y].tolist()}
        | {"hovertext": list(map(escaped, part["scenario"])), "marker": {"size": size}}
        for name, size, part in (
            ("Scenarios", 8, rows[rows["scenario"] != BASE]),
            ("Base", 13, rows[rows["scenario"] == BASE]),
        )
    ]
    return chart(f"{label(x)} against {y}", traces, axis(label(x)), axis(label(y)))
