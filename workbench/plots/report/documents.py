"""A result or a study as one HTML file, which opens without internet."""

import pandas as pd

from workbench.core.display import warnings_html
from workbench.core.result import Result, labelled, objective_name, saving_sentence
from workbench.io.best_known import as_sample, sample_of
from workbench.io.exports.code import chosen_row
from workbench.io.exports.tables import facts, pairs
from workbench.plots.bars import plan_bars
from workbench.plots.curves import convergence, hypervolume
from workbench.plots.fronts import front
from workbench.plots.maps.network import network_map
from workbench.plots.maps.places import map_title
from workbench.plots.panels import Panel, panels
from workbench.plots.report import page
from workbench.plots.style import label, number
from workbench.plots.tables import named_tables
from workbench.schema.findings import WorkbenchError, amount
from workbench.studies.study import Study


def result_report(result: Result) -> bytes:
    spec = result.case.spec
    about = f"{spec.title}, solved with {result.algorithm}{', and stopped early' * result.stopped}."
    if sample_of(result.case) and as_sample(result.case) != (result.case.name, {}):
        about += " The case has been changed from the sample of this name."
    lead = page.paragraphs([about], "muted") + page.headline(headline(result))
    if saving := saving_sentence(result):
        lead += page.paragraphs([saving], "conclusion")
    lead += warnings_html(result.warnings) + page.paragraphs(result.notes)
    curves = [convergence(result), *([hypervolume(result)] if spec.objectives else [])]
    plan = named_tables(result)
    sections = {
        map_title(result.case): page.map_box(network_map(result)),
        "Pareto front": page.chart(front(result, chosen=chosen_row(result)), 440) if result.front else "",
        "Breakdown": page.blocks(plan_bars(result)),
        **{panel.title: _panel(panel, result) for panel in panels(result.model)},
        "Plan": "".join(page.table(table, f"{label(name)} ({len(table):,})") for name, table in plan.items()),
        "Search": page.blocks(curves),
        "How it was made": _making(result),
    }
    return page.document(result.case.name, lead, sections)


def study_report(study: Study) -> bytes:
    from workbench.plots.studies.figures import figures  # a result's report has no need of the studies

    names = ", ".join(case.name for case in study.cases)
    lead = page.paragraphs([f"{study.spec.title}. {study.account}"], "muted")
    lead += (
        page.paragraphs([study.conclusion], "conclusion") + warnings_html(study.warnings) + page.paragraphs(study.notes)
    )
    sections = {"Figures": page.blocks(list(figures(study).values()))}
    sections |= {label(name): page.table(table) for name, table in study.tables.items()}
    return page.document(f"{study.title} on {names}", lead, sections)


def headline(result: Result) -> dict[str, str]:
    """The figures that a reader wants first, in words."""
    figures = {objective_name(result.case): number(result.objective)}
    if result.status == "optimal":
        figures["Status"] = "Proved optimal"
    elif result.gap is not None and result.gap < float("inf"):
        figures["Gap to bound"] = f"{result.gap:.2%}"
    else:
        figures["Status"] = "Feasible"
    return figures | {label(name): number(value) for name, value in labelled(result)[1].items()}


def _panel(panel: Panel, result: Result) -> str:
    try:
        return page.blocks(panel.draw(result))
    except WorkbenchError as error:
        return page.paragraphs([str(error)])


def _making(result: Result) -> str:
    sections, case = facts(result), result.case
    sizes = {f"rows of {name}": len(frame) for name, frame in case.frames.items()}
    run = {**sections["run"], "seconds": round(result.seconds, 2), "seed": str(result.seed), "bound": result.bound}
    parts = {"Run": run, "Parameters": result.parameters, "Case": {**case.settings, **sizes}}
    tables = (page.table(exactly(pairs(values)), title) for title, values in parts.items() if values)
    credits = [f"The model: {case.spec.summary} After {case.spec.paper.rstrip('.')}."]
    if sample := sample_of(case):
        credits.append(f"The sample: {sample.about.replace('`', '')}")
    return page.side_by_side(tables) + page.paragraphs([*case.notes, *credits], "muted")


def exactly(values: pd.DataFrame) -> pd.DataFrame:
    """The column `value` as text, without rounding: it holds what the user asked for."""
    return values.assign(value=[amount(x) if isinstance(x, float) else page.cell_words(x) for x in values["value"]])
