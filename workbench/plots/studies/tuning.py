"""The figures of the tuners and of sweeps."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.arrays import Floats
from workbench.core.errors import InputError
from workbench.plots.genes import STAR
from workbench.plots.studies.parts import Trace, axis, band, boxes, chart, one_of, scale
from workbench.plots.style import COLOURS, MUTED, escaped, label, named_axis, rows_axis
from workbench.studies.scenarios.edits import value_text
from workbench.studies.tuning.race import Race
from workbench.studies.tuning.rsm import ResponseSurface
from workbench.studies.tuning.sweep import Sweep
from workbench.studies.tuning.taguchi import Taguchi
from workbench.studies.tuning.trials import Range, Tuning
from workbench.studies.words import settings_text

GRID = 41


def taguchi_figures(study: Taguchi) -> dict[str, go.Figure]:
    measure, words, best = study.response.title, study.response.words, study.best
    drawn = {"mean": _main_effects(study.effects, "mean", f"Main effects: mean {words}", measure, best)}
    if study.has_sn:
        drawn["sn"] = _main_effects(study.effects, "sn", f"Main effects: S/N of {words}", "S/N (dB)", best)
    drawn["time_mean"] = _main_effects(study.time_effects, "mean", "Main effects: mean run time", "Seconds", best)
    drawn["time_sn"] = _main_effects(study.time_effects, "sn", "Main effects: S/N of run time", "S/N (dB)", best)
    if "anova" in study.tables:
        drawn["shares"] = _shares(study)
    return drawn | _confirmation(study)


def _main_effects(effects: pd.DataFrame, column: str, title: str, measure: str, best: dict[str, float]) -> go.Figure:
    """The factors side by side on one scale, each with its chosen level marked."""
    traces: list[Trace] = []
    ticks: dict[int, str] = {}
    names, start = [], 0
    for name, rows in effects.groupby("factor", sort=False):
        places, values = list(range(start, start + len(rows))), rows[column].tolist()
        ticks |= {place: value_text(level) for place, level in zip(places, rows["level"], strict=True)}
        chosen = [level == best[name] for level in rows["level"]]
        marker = {"size": [12 if is_best else 7 for is_best in chosen], "opacity": 1}
        marker["color"] = [COLOURS[1] if is_best else COLOURS[0] for is_best in chosen]
        hover = {"text": [f"{escaped(label(name))} = {ticks[place]}" for place in places], "hoverinfo": "text+y"}
        line = {"type": "scatter", "mode": "lines+markers", "line": {"color": COLOURS[0]}, "marker": marker}
        traces.append({**line, "x": places, "y": values, **hover})
        names.append({"text": escaped(label(name)), "x": np.mean(places), "y": 1, "yref": "paper", "yanchor": "bottom"})
        start += len(rows) + 1
    across = axis("Level (a large dot marks the chosen one)", **named_axis(ticks.values())) | {"tickvals": list(ticks)}
    layout = {
        "annotations": [name | {"showarrow": False} for name in names],
        "margin": {"l": 8, "r": 12, "t": 64, "b": 8},
    }
    return chart(title, traces, across | {"tickfont": {"size": 11}}, axis(measure), **layout)


def _shares(study: Taguchi) -> go.Figure:
    bars = [
        {"type": "bar", "orientation": "h", "name": name, "x": table["share_percent"].tolist(), "y": list(table.index)}
        for name, table in ((study.response.title, study.anova), ("Run time", study.time_anova))
    ]
    sources = rows_axis(map(label, study.anova["source"]))
    return chart("Each factor's share of the variation", bars, axis("Share (%)"), sources)


def race_figures(study: Race) -> dict[str, go.Figure]:
    drawn = {"history": _history(study), "settings": _settings(study)}
    if len(shares := study.importance):
        bars = {"type": "bar", "orientation": "h", "x": shares["share_percent"].tolist(), "y": list(shares.index)}
        names = rows_axis(map(label, shares["factor"]))
        drawn["importance"] = chart("Importance of each parameter", [bars], axis("Share (%)"), names)
    return drawn | _confirmation(study)


def _history(study: Race) -> go.Figure:
    table = study.history.set_index("trial")
    ranks, dots = table["screening_rank"], {"type": "scatter", "mode": "markers", "hoverinfo": "text"}
    groups = {
        "Dropped": (table.index[table["runs"] <= study.design["screening"][0][1]], {"color": MUTED, "size": 6}),
        "Finalists": (table.index[table["runs"] > study.design["screening"][0][1]], {"color": COLOURS[0], "size": 9}),
        "Best": (study.ranking["trial"][:1], STAR),
    }
    traces: list[Trace] = [
        {**dots, "name": name, "x": list(trials), "y": ranks[trials].tolist(), "marker": marker}
        | {"hovertext": [escaped(settings_text(row)) for row in study.settings.loc[trials].to_dict("records")]}
        for name, (trials, marker) in groups.items()
    ]
    record = {"x": list(ranks.index), "y": ranks.cummin().tolist(), "line": {"color": COLOURS[1], "shape": "hv"}}
    traces.insert(0, {"type": "scatter", "mode": "lines", **record, "showlegend": False, "hoverinfo": "skip"})
    across = axis("Setting, in the order tried (the first is nearest the defaults)")
    return chart("History", traces, across, axis("Mean rank in the screening (1 is best)", rangemode="tozero"))


def _settings(study: Race) -> go.Figure:
    """The factors side by side, each on the scale that it was searched on, with a line for each good setting."""
    spans, places, traces = study.ranges, list(range(len(study.ranges))), []
    for place, trial in reversed(list(enumerate(study.ranking["trial"]))):
        (setting,) = study.settings.loc[[trial]].to_dict("records")
        look: Trace = {"mode": "lines+markers", "line": {"color": MUTED, "width": 1}, "opacity": 0.6}
        if place == 0:
            look = {
                "mode": "lines+markers+text",
                "line": {"color": COLOURS[5], "width": 3},
                "textposition": "top right",
            }
        heights = [_height(span, setting[name]) for name, span in spans.items()]
        texts = {"text": [escaped(value_text(value)) for value in setting.values()], "hoverinfo": "text"}
        traces.append({"type": "scatter", "x": places, "y": heights, **texts, **look, "cliponaxis": False})
    names = [
        f"{escaped(label(name))}<br>{escaped(' to '.join(value_text(span.values[end]) for end in (0, -1)))}"
        for name, span in spans.items()
    ]
    across = {"tickvals": places, "ticktext": names, "range": [-0.4, len(places) - 0.5], "tickfont": {"size": 11}}
    up = {"tickvals": [0, 1], "ticktext": ["Low", "High"], "range": [-0.05, 1.1]}
    return chart("The best settings, with the winner's values", traces, across, up)


def _height(span: Range, value: Any) -> float:
    return span.values.index(value) / (len(span.values) - 1) if span.scale == "names" else span.position(value)


def _confirmation(study: Tuning) -> dict[str, go.Figure]:
    """Runs of several cases are put on one scale by their ranks within each."""
    runs = study.confirmation_runs.dropna(subset="objective")
    if runs.empty:
        return {}
    values, measure = runs[study.measure.name], study.measure.title
    if "case" in runs and runs["case"].nunique() > 1:
        values, measure = (study.measure.sign * values).groupby(runs["case"]).rank(), "Rank on its case (1 is best)"
    samples = {side: values[runs["trial"] == side].tolist() for side in ("tuned", "default")}
    return {"confirmation": boxes("Confirmation on fresh seeds", samples, measure)}


def rsm_figures(study: ResponseSurface, x: str | None = None, y: str | None = None) -> dict[str, go.Figure]:
    x = one_of(x, study.factors, "factor")
    if y == x:
        raise InputError("Choose two different factors for x and y.")
    others = [name for name in study.factors if name != x]
    if study.quadratic is None:
        drawn = {}
    elif others:
        drawn = _surfaces(study, x, one_of(y, others, "factor"))
    else:
        drawn = {"curve": _curve(study, x)}
    return drawn | {"trials": _trials(study)} | _confirmation(study)


def _span(study: ResponseSurface, factor: str) -> Floats:
    low, high = study.factors[factor]
    return np.linspace(low, high, GRID)


def _surfaces(study: ResponseSurface, x: str, y: str) -> dict[str, go.Figure]:
    xs, ys = (_span(study, name) for name in (x, y))
    heights = study.predict(**{x: xs[None, :], y: ys[:, None]})
    sheet = {"x": xs.tolist(), "y": ys.tolist(), "z": heights.tolist(), **scale(study.response.maximise)}
    tried = study.settings[[x, y]].drop_duplicates()
    dots = {"type": "scatter", "mode": "markers", "cliponaxis": False}
    ring = {"color": "white", "size": 6, "line": {"color": "black", "width": 1}}
    best = {"x": [study.best[x]], "y": [study.best[y]], "name": "Best point"}
    flat = [
        {"type": "contour", **sheet, "ncontours": 14, "line": {"width": 0.5}, "hoverinfo": "x+y+z"},
        {**dots, "x": tried[x].tolist(), "y": tried[y].tolist(), "marker": ring, "name": "Trials"},
        {**dots, **best, "marker": STAR},
    ]
    held = ", ".join(f"{escaped(label(name))} {value:g}" for name, value in study.best.items() if name not in (x, y))
    title = f"Fitted {study.response.words}" + (f", at {held}" if held else "")
    peak = {"type": "scatter3d", "mode": "markers", **best, "z": [float(study.predict())]}
    solid = [{"type": "surface", **sheet, "showscale": False}, peak | {"marker": {"size": 5, "color": COLOURS[5]}}]
    names = {"xaxis": escaped(label(x)), "yaxis": escaped(label(y)), "zaxis": study.response.title}
    scene: dict[str, Any] = {key: axis(name, nticks=5, tickfont={"size": 10}) for key, name in names.items()}
    scene |= {"aspectmode": "manual", "aspectratio": {"x": 1, "y": 1, "z": 0.7}}
    scene["camera"] = {"eye": {"x": 1.3, "y": -1.3, "z": 0.6}, "center": {"x": 0, "y": 0, "z": -0.15}}
    return {
        "contour": chart(title, flat, *(axis(escaped(label(name)), range=study.factors[name]) for name in (x, y))),
        "surface": chart("The surface", solid, {}, {}, scene=scene),
    }


def _curve(study: ResponseSurface, x: str) -> go.Figure:
    xs = _span(study, x)
    tried = study.settings[x][study.observed["trial"]].tolist()
    traces = [
        {"mode": "lines", "x": xs.tolist(), "y": study.predict(**{x: xs}).tolist(), "name": "Fit"},
        {"mode": "markers", "x": tried, "y": study.observed["value"].tolist(), "name": "Runs"},
        {"mode": "markers", "x": [study.best[x]], "y": [float(study.predict())], "name": "Best point", "marker": STAR},
    ]
    return chart(
        "The fit", [{"type": "scatter", **t} for t in traces], axis(escaped(label(x))), axis(study.response.title)
    )


def _trials(study: ResponseSurface) -> go.Figure:
    runs, trials = study.observed, study.trials
    dots = {"type": "scatter", "mode": "markers"}
    traces = [{**dots, "x": runs["trial"].tolist(), "y": runs["value"].tolist(), "name": "Runs"}]
    if study.quadratic:
        dash = {"symbol": "line-ew", "size": 16, "line": {"color": COLOURS[1], "width": 3}}
        traces += [
            {**dots, "x": trials["trial"].tolist(), "y": trials["fitted"].tolist(), "name": "Fit", "marker": dash}
        ]
    return chart(
        "Runs against the fit", traces, axis("Trial", range=[0.5, len(trials) + 0.5]), axis(study.response.title)
    )


def sweep_figures(study: Sweep) -> dict[str, go.Figure]:
    draw = _sweep_curve if len(study.factors) == 1 else _heat_map
    return {
        "objective": draw(study, "median", study.response.title, study.response.maximise),
        "seconds": draw(study, "seconds", "Run time in seconds", False),
    }


def _sweep_curve(study: Sweep, column: str, measure: str, maximise: bool) -> go.Figure:
    (name, levels), rows = next(iter(study.factors.items())), study.summary.set_index("trial")
    x = study.settings[name][rows.index].sort_values()
    rows, traces = rows.loc[x.index], []
    if column == "median":
        runs = {"x": x[study.observed["trial"]].tolist(), "y": study.observed["value"].tolist(), "name": "Runs"}
        traces += band(x.tolist(), rows["lower_quartile"], rows["upper_quartile"], COLOURS[0], "linear")
        traces += [{"type": "scatter", "mode": "markers", **runs, "marker": {"color": MUTED, "size": 4}}]
    line = {"line": {"color": COLOURS[0], "width": 2.5}, "name": "Median, with quartiles"}
    traces += [{"type": "scatter", "mode": "lines+markers", "x": x.tolist(), "y": rows[column].tolist(), **line}]
    kind = "category" if isinstance(levels[0], str) else "log" if max(levels) > 30 * min(levels) > 0 else "linear"
    title = f"{measure}: the median"
    return chart(title, traces, axis(escaped(label(name)), type=kind), axis(f"{measure} ({_better(maximise)})"))


def _heat_map(study: Sweep, column: str, measure: str, maximise: bool) -> go.Figure:
    x, y = study.factors
    cells = study.settings.join(study.summary.set_index("trial")[column].rename(" value"))
    table = cells.pivot(index=y, columns=x, values=" value")
    numbers = {"texttemplate": "%{z:,.5~r}"} if table.shape[1] <= 7 else {}
    heat = {"type": "heatmap", "z": table.to_numpy().tolist(), "xgap": 2, "ygap": 2, "hoverinfo": "z", **numbers}
    across, up = (
        axis(escaped(label(name)), **named_axis(map(value_text, levels)))
        for name, levels in ((x, table.columns), (y, table.index))
    )
    return chart(f"{measure}: the median ({_better(maximise)})", [heat | scale(maximise)], across, up)


def _better(maximise: bool) -> str:
    return "higher is better" if maximise else "lower is better"
