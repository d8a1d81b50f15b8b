"""The figures of a comparison, for one of its cases and over them all."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from workbench.plots.charts import Trace, axis, band, boxes, chart, effort_axis, level_line, line, one_of, rows_axis
from workbench.plots.style import MUTED, SILENT, colour, escaped, label
from workbench.studies.compare import Comparison
from workbench.studies.measures import FRONT_MEASURES
from workbench.studies.statistics import p_text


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
        table, up, shapes = (
            table.assign(**errors),
            axis("Error (log scale)", type="log", exponentformat="power"),
            [],
        )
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
