"""A study's figures by name, finished or not. Those of the studies of algorithms are drawn here."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.arrays import Floats
from workbench.core.errors import InputError, suggest
from workbench.plots.charts import (
    Trace,
    axis,
    band,
    bars,
    boxes,
    chart,
    dots,
    effort_axis,
    level_line,
    line,
    named_axis,
    one_of,
    rows_axis,
    series,
)
from workbench.plots.scenarios import risk_figures, roadmap_figures, what_if_figures
from workbench.plots.style import BLUE, MUTED, ORANGE, RED, SILENT, STAR, colour, escaped, label
from workbench.studies.compare import Comparison
from workbench.studies.measures import FRONT_MEASURES
from workbench.studies.scenarios.edits import value_text
from workbench.studies.statistics import p_text
from workbench.studies.study import Study
from workbench.studies.tuning.race import Race
from workbench.studies.tuning.rsm import ResponseSurface
from workbench.studies.tuning.sweep import Sweep
from workbench.studies.tuning.taguchi import Taguchi
from workbench.studies.tuning.trials import Range, Tuning
from workbench.studies.words import settings_text

GRID = 41


def figures(study: Study, **options: Any) -> dict[str, go.Figure]:
    """A study's plotly figures, as a dict by name. It is empty until a run has given a plan.

    Args:
        study: What `wb.compare`, `wb.tune`, `wb.what_if`, `wb.risk` or another study returned.
        **options: What to show. A comparison takes the name of a `case`, a response surface the factors `x` and
            `y`, and a what-if study a `scenario` and an `algorithm`.

    >>> study = wb.compare(wb.load("classroom-routes"), ["hs", "ga"], replicates=2, evaluations=100, workers=1)
    >>> figure = wb.plots.study(study)["convergence"]
    """
    draw = DRAWERS[study.kind]
    known = list(inspect.signature(draw).parameters)[1:]
    for name in options:
        if name not in known:
            raise InputError(f"The figures of this study have no option '{name}'. {suggest(name, known)}")
    drawn = draw(study, **options) if study.has_plans else {}
    for figure in () if study.finished else drawn.values():
        figure.layout.title.text += f" ({len(study.records):,} of {study.total:,} runs)"
    return drawn


def comparison_figures(study: Comparison, case: str | None = None) -> dict[str, go.Figure]:
    return case_figures(study, one_of(case, study.named, "case")) | overall_figures(study)


def case_figures(study: Comparison, case: str) -> dict[str, go.Figure]:
    """The measures of a front come first. Where the cases are several, each title names its own."""
    samples, spec, drawn = _samples(study, case, "objective"), study.named[case].spec, {}
    if not any(samples.values()):
        return {}
    for measure in (item for item in FRONT_MEASURES if spec.objectives and item.name in study.summary):
        title, better = f"{measure.title} of each run's front", "Higher" if measure.maximise else "Lower"
        drawn[measure.name] = boxes(title, _samples(study, case, measure.name), f"{better} is better")
    if (study.attainment["case"] == case).any():
        drawn["attainment"] = _attainment(study, case)
    drawn["convergence"] = _convergence(study, case)
    title = "One plan of each run's front" if spec.objectives else "Result of each run"
    drawn["objective"] = boxes(title, samples, spec.objective)
    if np.isfinite(reference := study.reference(case)):
        title = f"Time to target: {study.measures[case].words} within {study.tolerance(case):,.4g} of {reference:,.6g}"
        drawn["time_to_target"] = _time_to_target(study, [case], title)
    if np.isfinite(study.gap(case, reference)) and not spec.objectives:
        gaps = {name: [study.gap(case, x) for x in runs] for name, runs in samples.items()}
        drawn["gap"] = boxes("Gap to the best plan known or found", gaps, "Gap (%)")
    for figure in drawn.values() if len(study.cases) > 1 else ():
        figure.layout.title.text += f" ({escaped(case)})"
    return drawn


def overall_figures(study: Comparison) -> dict[str, go.Figure]:
    drawn = {}
    if len(cases := [case for case in study.groups if np.isfinite(study.reference(case))]) > 1:
        drawn["time_to_target_on_all"] = _time_to_target(study, cases, f"Time to target, on {len(cases)} cases")
    return drawn | ({"ranks": _critical_difference(study)} if len(study.ranks) else {})


def _samples(study: Comparison, case: str, measure: str) -> dict[str, list[float]]:
    group = study.groups.get(case, {})
    return {name: [x for x in study.values(group.get(name, ()), measure) if x is not None] for name in study.entrants}


def _steps(study: Comparison, entrant: str, x: Sequence[float], y: Sequence[float]) -> Trace:
    """An entrant's line, which ends in a dot."""
    position = study.entrants.index(entrant)
    end = {"size": [0] * (len(x) - 1) + [7], "opacity": 1, "line": {"width": 0}}
    return line(entrant, x, y, colour(position), 2.5, "hv", marker=end, legendgroup=str(position), cliponaxis=False)


def _attainment(study: Comparison, case: str) -> go.Figure:
    fronts = study.attainment[study.attainment["case"] == case].groupby("entrant", sort=False)
    traces = [_steps(study, str(name), rows["x"], rows["y"]) for name, rows in fronts]
    across, up = map(label, study.named[case].spec.objectives)
    return chart("Median attainment front: what half of the runs reach", traces, across, up)


def _convergence(study: Comparison, case: str) -> go.Figure:
    """Where the optimum is a function's or is 0, it shows the error."""
    table, measure, x = study.convergence[study.convergence["case"] == case], study.measures[case], study.axis
    reference, levels, traces = study.reference(case), ["lower", "median", "upper"], []
    errors = measure.sign * (table[levels] - reference)
    up, shapes = axis(measure.title), [level_line(reference, 1)] if np.isfinite(reference) else []
    if (study.is_function(case) or reference == 0) and (errors["median"] > 0).any():
        table, shapes = table.assign(**errors), []
        up = axis("Error (log scale)", type="log", exponentformat="power")
    for position, name in enumerate(study.entrants):
        whole = (rows := table[table["entrant"] == name]).dropna()
        group = {"legendgroup": str(position), **SILENT}
        traces += band(whole[x], whole["lower"], whole["upper"], colour(position), "hv", **group)
        traces.append(_steps(study, name, rows[x], rows["median"]))
    return chart("Median convergence, with quartiles", traces, effort_axis(x, nticks=7), up, shapes=shapes)


def _time_to_target(study: Comparison, cases: Sequence[str], title: str) -> go.Figure:
    x, traces = study.axis, []
    times = {name: np.sort(np.concatenate([study.times(case, name, x) for case in cases])) for name in study.entrants}
    end = max(record[x] for record in study.records if record["case"] in cases)
    start = max(1e-4, 0.8 * np.concatenate([[end / 10], *times.values()]).min())
    for name, own in times.items():
        hits = own[np.isfinite(own)].clip(start)
        shares = [100 * count / max(1, len(own)) for count in (*range(len(hits) + 1), len(hits))]
        traces.append(_steps(study, name, [start, *hits, end], shares))
    return chart(title, traces, effort_axis(x, nticks=7), axis("Runs that reached it (%)", range=[-3, 103]))


def _critical_difference(study: Comparison) -> go.Figure:
    """Demšar's diagram: each entrant hangs from its mean rank, and a bar joins those that are not shown to differ."""
    names, ranks = study.ranks["entrant"].tolist(), study.ranks["mean_rank"].to_numpy()
    least, p = study.ranks.loc[0, ["critical_difference", "friedman_p"]]
    lasts = np.searchsorted(ranks, ranks + least) - 1
    groups = [(first, last) for first, last in enumerate(lasts) if last > max([first, *lasts[:first]])]
    rows = np.arange(len(names)) + 0.4 * len(groups) + 0.8
    traces = [
        line("", [rank, rank, 0.7], [0, row, row], colour(study.entrants.index(name)), 1.5, **SILENT)
        for name, rank, row in zip(names, ranks.tolist(), rows.tolist(), strict=True)
    ]
    for level, (first, last) in enumerate(groups, 1):
        traces.append(line("", [ranks[first] - 0.03, ranks[last] + 0.03], [0.4 * level] * 2, MUTED, 5, **SILENT))
    labels = [f"{name} ({rank:.2f})" for name, rank in zip(names, ranks, strict=True)]
    side = rows_axis(labels) | {"tickvals": rows.tolist(), "range": [rows[-1] + 0.5, 0]}
    about = f"Mean rank; a bar joins ranks within {least:.2f}. Friedman {p_text(p)}"
    across = axis(about, side="top", range=[0.7, len(names) + 0.3], tickvals=[*range(1, len(names) + 1)], showline=True)
    return chart("Critical difference", traces, across, side, margin={"t": 90})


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
    trials, traces = study.trials, [dots("Runs", study.observed["trial"], study.observed["value"], {"color": BLUE})]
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


DRAWERS: dict[str, Callable[..., dict[str, go.Figure]]] = {  # each takes a study of its kind, and then its options
    "compare": comparison_figures,
    "taguchi": taguchi_figures,
    "rsm": rsm_figures,
    "tune": race_figures,
    "sweep": sweep_figures,
    "risk": risk_figures,
    "roadmap": roadmap_figures,
    "what-if": what_if_figures,
}
