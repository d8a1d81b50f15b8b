"""The figures of the tuners and of sweeps."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.arrays import Floats
from workbench.core.errors import InputError
from workbench.plots.charts import (
    Trace,
    axis,
    band,
    bars,
    boxes,
    chart,
    dots,
    line,
    named_axis,
    one_of,
    rows_axis,
    series,
)
from workbench.plots.style import BLUE, MUTED, ORANGE, RED, SILENT, STAR, escaped, label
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
        shares = [bars(measure, study.anova["share_percent"], BLUE)]
        shares.append(bars("Run time", study.time_anova["share_percent"], ORANGE))
        sources = rows_axis(map(label, study.anova["source"]))
        drawn["shares"] = chart("Each factor's share of the variation", shares, "Share (%)", sources)
    return drawn | _confirmation(study)


def _main_effects(effects: pd.DataFrame, column: str, title: str, measure: str, best: dict[str, float]) -> go.Figure:
    """The factors side by side on one scale, each with its chosen level marked."""
    traces: list[Trace] = []
    ticks: dict[int, str] = {}
    names, start = [], 0
    for name, rows in effects.groupby("factor", sort=False):
        places = range(start, start + len(rows))
        ticks |= {place: value_text(level) for place, level in zip(places, rows["level"], strict=True)}
        chosen = [level == best[name] for level in rows["level"]]
        marker = {"size": [12 if is_best else 7 for is_best in chosen], "opacity": 1}
        marker["color"] = [ORANGE if is_best else BLUE for is_best in chosen]
        tips = [f"{label(name)} = {ticks[place]}" for place in places]
        traces.append(line("", places, rows[column], BLUE, marker=marker, tips=tips, hoverinfo="text+y"))
        above = {"x": np.mean(places), "y": 1, "yref": "paper", "yanchor": "bottom", "showarrow": False}
        names.append({"text": escaped(label(name)), **above})
        start += len(rows) + 1
    across = axis("Level (a large dot marks the chosen one)", **named_axis(ticks.values()), tickfont={"size": 11})
    return chart(title, traces, across | {"tickvals": list(ticks)}, measure, annotations=names, margin={"t": 64})


def race_figures(study: Race) -> dict[str, go.Figure]:
    drawn = {"history": _history(study), "settings": _settings(study)}
    if len(shares := study.importance):
        traces, names = [bars("", shares["share_percent"], BLUE)], rows_axis(map(label, shares["factor"]))
        drawn["importance"] = chart("Importance of each parameter", traces, "Share (%)", names)
    return drawn | _confirmation(study)


def _history(study: Race) -> go.Figure:
    table = study.history.set_index("trial")
    ranks, finalist = table["screening_rank"], table["runs"] > study.design["screening"][0][1]
    traces = [line("", ranks.index, ranks.cummin(), ORANGE, shape="hv", **SILENT)]
    for name, trials, marker in (
        ("Dropped", table.index[~finalist], {"color": MUTED, "size": 6}),
        ("Finalists", table.index[finalist], {"color": BLUE, "size": 9}),
        ("Best", study.ranking["trial"][:1], STAR),
    ):
        tips = map(settings_text, study.settings.loc[trials].to_dict("records"))
        traces.append(dots(name, trials, ranks[trials], marker, tips=tips))
    across = "Setting, in the order tried (the first is nearest the defaults)"
    return chart("History", traces, across, axis("Mean rank in the screening (1 is best)", rangemode="tozero"))


def _settings(study: Race) -> go.Figure:
    """The factors side by side, each on the scale that it was searched on, with a line for each good setting."""
    spans, places, traces = study.ranges, list(range(len(study.ranges))), []
    for place, trial in reversed(list(enumerate(study.ranking["trial"]))):
        (setting,) = study.settings.loc[[trial]].to_dict("records")
        heights = [_height(span, setting[name]) for name, span in spans.items()]
        texts = [value_text(value) for value in setting.values()]
        draw = partial(line, "", places, heights, marker={}, tips=texts, cliponaxis=False)
        traces.append(draw(MUTED, 1, opacity=0.6) if place else draw(RED, 3, text=texts, textposition="top right"))
    ends = {name: " to ".join(value_text(span.values[end]) for end in (0, -1)) for name, span in spans.items()}
    names = ["<br>".join(map(escaped, (label(name), own))) for name, own in ends.items()]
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
    xs, ys = _span(study, x), _span(study, y)
    sheet = {"z": study.predict(**{x: xs[None, :], y: ys[:, None]}).tolist(), **_scale(study.response.maximise)}
    tried, best = study.settings[[x, y]].drop_duplicates(), ("Best point", [study.best[x]], [study.best[y]])
    flat = [
        series("contour", "", xs, ys, **sheet, ncontours=14, line={"width": 0.5}, hoverinfo="x+y+z"),
        dots("Trials", tried[x], tried[y], {"color": "white", "size": 6, "line": {"color": "black", "width": 1}}),
        dots(*best, STAR),
    ]
    solid = [
        series("surface", "", xs, ys, **sheet, showscale=False),
        series("scatter3d", *best, z=[float(study.predict())], mode="markers", marker={"size": 5, "color": RED}),
    ]
    held = ", ".join(f"{label(name)} {value:g}" for name, value in study.best.items() if name not in (x, y))
    title = f"Fitted {study.response.words}" + (f", at {held}" if held else "")
    names = {"xaxis": label(x), "yaxis": label(y), "zaxis": study.response.title}
    scene: dict[str, Any] = {key: axis(name, nticks=5, tickfont={"size": 10}) for key, name in names.items()}
    scene |= {"aspectmode": "manual", "aspectratio": {"x": 1, "y": 1, "z": 0.7}}
    scene["camera"] = {"eye": {"x": 1.3, "y": -1.3, "z": 0.6}, "center": {"x": 0, "y": 0, "z": -0.15}}
    return {
        "contour": chart(title, flat, *(axis(label(name), range=study.factors[name]) for name in (x, y))),
        "surface": chart("The surface", solid, scene=scene, showlegend=False),
    }


def _curve(study: ResponseSurface, x: str) -> go.Figure:
    xs = _span(study, x)
    traces = [
        line("Fit", xs, study.predict(**{x: xs}), BLUE),
        dots("Runs", study.settings[x][study.observed["trial"]], study.observed["value"], {"color": ORANGE}),
        dots("Best point", [study.best[x]], [float(study.predict())], STAR),
    ]
    return chart("The fit", traces, label(x), study.response.title)


def _trials(study: ResponseSurface) -> go.Figure:
    trials, traces = (
        study.trials,
        [dots("Runs", study.observed["trial"], study.observed["value"], {"color": BLUE})],
    )
    if study.quadratic:
        dash = {"symbol": "line-ew", "size": 16, "line": {"color": ORANGE, "width": 3}}
        traces.append(dots("Fit", trials["trial"], trials["fitted"], dash))
    return chart("Runs against the fit", traces, axis("Trial", range=[0.5, len(trials) + 0.5]), study.response.title)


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
        traces += band(x, rows["lower_quartile"], rows["upper_quartile"], BLUE, "linear", **SILENT)
        traces.append(dots("Runs", x[study.observed["trial"]], study.observed["value"], {"color": MUTED, "size": 4}))
    traces.append(line("Median, with quartiles", x, rows[column], BLUE, 2.5, marker={}))
    kind = "category" if isinstance(levels[0], str) else "log" if max(levels) > 30 * min(levels) > 0 else "linear"
    return chart(f"{measure}: the median", traces, axis(label(name), type=kind), f"{measure} ({_better(maximise)})")


def _heat_map(study: Sweep, column: str, measure: str, maximise: bool) -> go.Figure:
    x, y = study.factors
    cells = study.settings.join(study.summary.set_index("trial")[column].rename(" value"))
    table = cells.pivot(index=y, columns=x, values=" value")
    numbers = {"texttemplate": "%{z:,.5~r}"} if table.shape[1] <= 7 else {}
    heat = {"type": "heatmap", "z": table.to_numpy().tolist(), "xgap": 2, "ygap": 2, "hoverinfo": "z", **numbers}
    across = axis(label(x), **named_axis(map(value_text, table.columns)))
    up = axis(label(y), **named_axis(map(value_text, table.index)))
    return chart(f"{measure}: the median ({_better(maximise)})", [heat | _scale(maximise)], across, up)


def _scale(maximise: bool) -> Trace:
    """Colours in which the better end is the bright one."""
    return {"colorscale": "Viridis", "reversescale": not maximise, "colorbar": {"thickness": 12, "outlinewidth": 0}}


def _better(maximise: bool) -> str:
    return "higher is better" if maximise else "lower is better"
