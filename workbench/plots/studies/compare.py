"""The figures of a comparison, for one of its cases."""

import numpy as np
import plotly.graph_objects as go

from workbench.plots.studies.parts import axis, band, boxes, chart, one_of
from workbench.plots.style import colour, label, level_line, plain
from workbench.studies.compare import Comparison
from workbench.studies.curves import reached
from workbench.studies.study import percent


def figures(study: Comparison, case: str | None = None) -> dict[str, go.Figure]:
    case = one_of(case, study.design["names"], "case")
    if case not in study.groups or np.isnan(study.reference(case)):
        return {}
    drawn = {
        "convergence": _convergence(study, case),
        "objective": boxes("Result of each run", _samples(study, case, "objective"), study.spec.objective),
        "time_to_target": _time_to_target(study, case),
    }
    if study.spec.objectives:
        samples = _samples(study, case, "hypervolume")
        return drawn | {"hypervolume": boxes("Hypervolume of each run's front", samples, "Higher is better")}
    reference = study.reference(case)
    gaps = {name: [100 * study.spec.gap(x, reference) for x in runs] for name, runs in _samples(study, case).items()}
    return drawn | {"gap": boxes("Gap to the best plan known or found", gaps, "Gap (%)")}


def _samples(study: Comparison, case: str, key: str = "objective") -> dict[str, list[float]]:
    group = study.groups[case]
    return {name: [r[key] for r in group.get(name, ()) if r.get(key) is not None] for name in study.entrants}


def _convergence(study: Comparison, case: str) -> go.Figure:
    table = study.convergence[study.convergence["case"] == case]
    x, traces = table.columns[2], []
    for position, name in enumerate(study.entrants):
        rows, group = table[table["entrant"] == name], {"legendgroup": str(position)}
        whole = rows.dropna()
        traces += [edge | group for edge in band(whole[x], whole["lower"], whole["upper"], colour(position), "hv")]
        line = {"line": {"color": colour(position), "width": 2.5, "shape": "hv"}, "name": plain(name), **group}
        ends = {"size": [0] * (len(rows) - 1) + [7], "opacity": 1, "line": {"width": 0}}
        points = {"x": rows[x].tolist(), "y": rows["median"].tolist(), "marker": ends}
        traces.append({"type": "scatter", "mode": "lines+markers", **points, **line})
    rule = level_line(study.reference(case), 1)
    across = axis(f"{label(x)} (log scale)", type="log", tickformat="~s" if x == "evaluations" else "~g", nticks=7)
    return chart("Median convergence, with quartiles", traces, across, axis(study.spec.objective), shapes=[rule])


def _time_to_target(study: Comparison, case: str) -> go.Figure:
    traces = []
    end = max(record["seconds"] for records in study.groups[case].values() for record in records)
    for name, records in study.groups[case].items():
        times = np.sort(reached(records, study.target(case), study.spec.sign))
        times = times[np.isfinite(times)].tolist()
        shares = [count / len(records) for count in (*range(len(times) + 1), len(times))]
        line = {"color": colour(study.entrants.index(name)), "width": 2.5, "shape": "hv"}
        trace = {"type": "scatter", "mode": "lines", "x": [0, *times, end], "y": shares, "line": line}
        traces.append(trace | {"name": plain(name)})
    up = axis("Runs that reached it", tickformat=".0%", range=[-0.03, 1.03])
    return chart(f"Time to target: a gap of {percent(study.design['target'])}", traces, axis("Seconds"), up)
