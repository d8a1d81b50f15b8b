"""The figures of a risk study and of a roadmap."""

import plotly.graph_objects as go

from workbench.core.display import with_unit
from workbench.core.distances import units
from workbench.core.result import objective_name
from workbench.plots.studies.parts import axis, boxes, chart
from workbench.plots.style import MUTED, colour, label, rows_axis
from workbench.studies.scenarios.risk import Risk
from workbench.studies.scenarios.roadmap import Roadmap


def risk_figures(study: Risk) -> dict[str, go.Figure]:
    if study.costs.empty:
        return {}
    samples = {}
    for row in study.designs.to_dict("records"):
        remarks = [row["origin"], *[f"fails {row['failed_share']:.0%}"] * bool(row["failed_share"])]
        samples[f"{row['design']}: {', '.join(remarks)}"] = study.costs[row["design"]].dropna().tolist()
    drawn = {"costs": boxes("Cost by design", samples, objective_name(study.case))}
    if len(rows := study.drivers) > 1:
        bars = {"type": "bar", "orientation": "h", "x": rows["swing"].fillna(0).tolist(), "y": list(rows.index)}
        across = axis("Change in cost from the lowest factor to the highest", zeroline=True, zerolinecolor=MUTED)
        drawn["drivers"] = chart("What drives the cost", [bars], across, rows_axis(rows["input"].map(label)))
    return drawn


def roadmap_figures(study: Roadmap) -> dict[str, go.Figure]:
    if (rows := study.years).empty:
        return {}
    bars = [
        {"type": "bar", "name": label(name), "x": rows["year"].tolist(), "y": rows[name].tolist()}
        | {"marker": {"color": colour(position)}}
        for position, name in enumerate(("running_cost", "investment"))
        if rows[name].any()
    ]
    up = axis(with_unit("Cost", units(study.case), "cost"))
    return {"years": chart("Each year's cost", bars, axis("Year", dtick=1), up, barmode="stack")}
