"""A result or a study as one HTML file, which opens without internet."""

from workbench.core.display import warnings_html
from workbench.core.errors import WorkbenchError
from workbench.core.result import Result, facts
from workbench.export import page
from workbench.export.code import chosen_row
from workbench.export.opening import headline, scenario_definitions
from workbench.export.tables import pairs
from workbench.plots.bars import plan_bars
from workbench.plots.curves import convergence, hypervolume
from workbench.plots.fronts import front
from workbench.plots.maps.network import network_map
from workbench.plots.maps.places import map_title
from workbench.plots.panels import Panel, panels
from workbench.plots.style import label
from workbench.plots.tables import exactly, named_tables
from workbench.reading.best_known import as_sample, sample_of
from workbench.studies.planning.wording import detail_sentences, recommendation
from workbench.studies.scenarios.design import BASE
from workbench.studies.scenarios.what_if import WhatIf
from workbench.studies.study import Study

MOST_MAPS = 8  # of a what-if study's scenarios


def result_report(result: Result) -> bytes:
    spec = result.case.spec
    about = f"{spec.title}, solved with {result.algorithm}{', and stopped early' * result.stopped}."
    if sample_of(result.case) and as_sample(result.case) != (result.case.name, {}):
        about += " The case has been changed from the sample of this name."
    lead = page.paragraphs([recommendation(result)], "conclusion") + page.paragraphs(detail_sentences(result))
    lead += page.headline(headline(result)) + page.paragraphs([about], "muted")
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
    from workbench.plots.studies import figures  # a result's report has no need of the studies

    names = ", ".join(case.name for case in study.cases)
    lead = page.paragraphs([study.conclusion], "conclusion") + warnings_html(study.warnings)
    lead += page.paragraphs(study.notes) + page.paragraphs([f"{study.spec.title}. {study.account}"], "muted")
    sections = {}
    if isinstance(study, WhatIf):
        sections["What was asked"] = page.table(scenario_definitions(study))
        sections["Maps"] = _scenario_maps(study) if study.has_plans else ""
    sections["Figures"] = page.blocks(list(figures(study).values()))
    sections |= {label(name): page.table(table) for name, table in study.tables.items()}
    return page.document(f"{study.title} on {names}", lead, sections)


def _scenario_maps(study: WhatIf) -> str:
    """The base plan, and against it the scenarios that change most."""
    rows = study.scenarios[study.scenarios["algorithm"] == study.algorithms[0]].dropna(subset="objective")
    names = rows.sort_values("change", key=abs, ascending=False, kind="stable")["scenario"].tolist()
    base = study.solved() if BASE in names else None
    others = [name for name in names if name != BASE]
    titles = scenario_definitions(study).set_index("name_in_tables")["scenario"]
    parts = []
    for name in [BASE] * (base is not None) + others[:MOST_MAPS]:
        result = study.solved(name)
        drawn = network_map(result, before=None if name == BASE else base)
        parts += [page.subheading(titles[name]), page.paragraphs([recommendation(result)]), page.map_box(drawn)]
    cut = [f"These are the {MOST_MAPS} of {len(others):,} scenarios that change most."] * (len(others) > MOST_MAPS)
    return page.paragraphs(cut, "muted") + "".join(parts)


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
