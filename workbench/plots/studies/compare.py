"""The figures of a comparison, for one of its cases and over them all."""

import numpy as np
import plotly.graph_objects as go

from workbench.plots.studies.parts import Trace, axis, band, boxes, chart, one_of
from workbench.plots.style import MUTED, colour, escaped, label, level_line, rows_axis
from workbench.studies.compare import Comparison
from workbench.studies.measures import FRONT_MEASURES, reached
from workbench.studies.statistics import p_text
from workbench.studies.study import percent


def figures(study: Comparison, case: str | None = None) -> dict[str, go.Figure]:
    return case_figures(study, one_of(case, study.design["names"], "case")) | overall_figures(study)


def case_figures(study: Comparison, case: str) -> dict[str, go.Figure]:
    """The measure of a front comes first. Where the cases are several, each title names its own."""
    if case not in study.groups or np.isnan(reference := study.reference(case)):
        return {}
    drawn = {}
    for measure in (item for item in FRONT_MEASURES if item.name in study.summary):
        title, better = f"{measure.title} of each run's front", "Higher" if measure.maximise else "Lower"
        drawn[measure.name] = boxes(title, _samples(study, case, measure.name), f"{better} is better")
    samples = _samples(study, case, "objective")
    drawn["convergence"] = _convergence(study, case)
    drawn["objective"] = boxes("Result of each run", samples, study.spec.objective)
    drawn["time_to_target"] = _time_to_target(study, case)
    if reference and not study.spec.objectives:
        gaps = {name: [100 * study.spec.gap(x, reference) for x in runs] for name, runs in samples.items()}
        drawn["gap"] = boxes("Gap to the best plan known or found", gaps, "Gap (%)")
    for figure in drawn.values() if len(study.cases) > 1 else ():
        figure.layout.title.text += f" ({escaped(case)})"
    return drawn


def overall_figures(study: Comparison) -> dict[str, go.Figure]:
    drawn = {"time_to_target_on_all": _time_to_target_on_all(study)} if len(study.cases) > 1 else {}
    return drawn | ({"ranks": _critical_difference(study)} if len(study.ranks) else {})


def _samples(study: Comparison, case: str, measure: str) -> dict[str, list[float]]:
    group = study.groups[case]
    return {name: [x for x in study.values(group.get(name, ()), measure) if x is not None] for name in study.entrants}


def _effort_axis(name: str) -> Trace:
    return axis(f"{label(name)} (log scale)", type="log", tickformat="~s" if name == "evaluations" else "~g", nticks=7)


def _convergence(study: Comparison, case: str) -> go.Figure:
    table = study.convergence[study.convergence["case"] == case]
    x, traces = table.columns[2], []
    for position, name in enumerate(study.entrants):
        rows, group = table[table["entrant"] == name], {"legendgroup": str(position)}
        whole = rows.dropna()
        traces += [edge | group for edge in band(whole[x], whole["lower"], whole["upper"], colour(position), "hv")]
        line = {"line": {"color": colour(position), "width": 2.5, "shape": "hv"}, "name": escaped(name), **group}
        ends = {"size": [0] * (len(rows) - 1) + [7], "opacity": 1, "line": {"width": 0}}
        points = {"x": rows[x].tolist(), "y": rows["median"].tolist(), "marker": ends}
        traces.append({"type": "scatter", "mode": "lines+markers", **points, **line})
    title, rule = "Median convergence, with quartiles", level_line(study.reference(case), 1)
    across = _effort_axis(x)
    if study.reference(case) == 0 and (table["lower"] > 0).any():
        return chart(
            title, traces, across, axis(f"{study.spec.objective} (log scale)", type="log", exponentformat="power")
        )
    return chart(title, traces, across, axis(study.spec.objective), shapes=[rule])


def _time_to_target(study: Comparison, case: str) -> go.Figure:
    traces = []
    end = max(record["seconds"] for records in study.groups[case].values() for record in records)
    for name, records in study.groups[case].items():
        times = np.sort(reached(records, study.target(case), study.spec.sign))
        times = times[np.isfinite(times)].tolist()
        shares = [count / len(records) for count in (*range(len(times) + 1), len(times))]
        line = {"color": colour(study.entrants.index(name)), "width": 2.5, "shape": "hv"}
        trace = {"type": "scatter", "mode": "lines", "x": [0, *times, end], "y": shares, "line": line}
        traces.append(trace | {"name": escaped(name)})
    up = axis("Runs that reached it", tickformat=".0%", range=[-0.03, 1.03])
    share = study.design["target"]
    target = f"a gap of {percent(share)}" if study.reference(case) else f"within {share:g} of 0"
    return chart(f"Time to target: {target}", traces, axis("Seconds"), up)


def _time_to_target_on_all(study: Comparison) -> go.Figure:
    table, x, traces = study.time_to_target, study.axis, []
    end = max(record[x] for record in study.records)
    start = max(1e-4, 0.8 * min([end / 10, *table[x]]))
    for position, name in enumerate(study.entrants):
        rows = table[table["entrant"] == name]
        shares = [0.0, *rows["reached_percent"]]
        points = {"x": [start, *rows[x].clip(lower=start), end], "y": [*shares, shares[-1]]}
        line = {"color": colour(position), "width": 2.5, "shape": "hv"}
        traces.append({"type": "scatter", "mode": "lines", "name": escaped(name), **points, "line": line})
    across = _effort_axis(x)
    return chart("Time to target, on all cases", traces, across, axis("Runs that reached it (%)", range=[-3, 103]))


def _critical_difference(study: Comparison) -> go.Figure:
    """Demšar's diagram: each entrant hangs from its mean rank, and a bar joins those that are not shown to differ."""
    names, ranks = study.ranks["entrant"].tolist(), study.ranks["mean_rank"].to_numpy()
    least, p = study.ranks.loc[0, ["critical_difference", "friedman_p"]]
    lasts = np.searchsorted(ranks, ranks + least) - 1
    groups = [(first, last) for first, last in enumerate(lasts) if last > max([first, *lasts[:first]])]
    rows = np.arange(len(names)) + 0.4 * len(groups) + 0.8
    line = {"type": "scatter", "mode": "lines", "showlegend": False, "hoverinfo": "skip"}
    traces = []
    for name, rank, row in zip(names, ranks.tolist(), rows.tolist(), strict=True):
        tint = colour(study.entrants.index(name))
        traces.append({**line, "x": [rank, rank, 0.7], "y": [0, row, row], "line": {"color": tint, "width": 1.5}})
    for level, (first, last) in enumerate(groups, 1):
        ends = {"x": [ranks[first] - 0.03, ranks[last] + 0.03], "y": [0.4 * level] * 2}
        traces.append({**line, **ends, "line": {"color": MUTED, "width": 5}})
    labels = [f"{name} ({rank:.2f})" for name, rank in zip(names, ranks, strict=True)]
    side = rows_axis(labels) | {"tickvals": rows.tolist(), "range": [rows[-1] + 0.5, 0]}
    about = f"Mean rank; a bar joins ranks within {least:.2f}. Friedman {escaped(p_text(p))}"
    across = axis(
        about, side="top", range=[0.7, len(names) + 0.3], tickvals=list(range(1, len(names) + 1)), showline=True
    )
    return chart("Critical difference", traces, across, side, margin={"l": 8, "r": 12, "t": 90, "b": 8})
