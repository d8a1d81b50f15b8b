"""A result or a study as one HTML file, which opens without internet.

A report is a title, a lead, named sections and an appendix of more. All are lists of blocks, as on the app's pages.
Those become parts, which `assets/report.html` lays out.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from numbers import Real
from typing import Any, NamedTuple

import folium
import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from workbench.core.result import Result, facts
from workbench.export.code import chosen_row
from workbench.export.files import pairs
from workbench.export.tables import headline
from workbench.plots import decision
from workbench.plots.charts import USUAL_HEIGHT, Block, Text
from workbench.plots.curves import convergence, hypervolume
from workbench.plots.fronts import front
from workbench.plots.maps import network_map
from workbench.plots.maps.places import map_title
from workbench.plots.panels import PLAN, panels
from workbench.plots.studies import case_figures, figures, overall_figures
from workbench.plots.style import column_words, exactly, label
from workbench.reading.samples import as_sample, sample_of
from workbench.studies.compare import Comparison
from workbench.studies.planning.advice import runner_up
from workbench.studies.planning.question import count_setting
from workbench.studies.planning.summary import detail_sentences, recommendation, runner_up_sentence, today_of
from workbench.studies.scenarios.design import BASE
from workbench.studies.scenarios.risk import Risk
from workbench.studies.scenarios.roadmap import Roadmap
from workbench.studies.scenarios.what_if import WhatIf
from workbench.studies.study import Study
from workbench.studies.words import asked

MOST_MAPS = 8  # of a what-if study's scenarios
MOST_ROWS = 10_000
SHORT_TEXT = 16  # characters
MAP_HEIGHT, PAIRED_HEIGHT = 560, 440
TEMPLATES = Environment(loader=PackageLoader("workbench.export", "assets"), autoescape=True, undefined=StrictUndefined)


class Part(NamedTuple):
    kind: str  # text, heading, headline, table, chart, map, or a group of parts
    content: Any
    style: str = ""


Blocks = list[Block | Part]


class Report(NamedTuple):
    title: str
    lead: Blocks
    sections: dict[str, Blocks]
    appendix: dict[str, Blocks]


def report(*values: Result | Study, title: str = "", others: Sequence[Result] = ()) -> bytes:
    """The first value leads. Each further one is a section of its report, and adds to the appendix.

    `others` are a plan's next best sets of sites, if they are known already.
    """
    first, *rest = (_of_result(value, others) if isinstance(value, Result) else _of_study(value) for value in values)
    sections, appendix = first.sections, first.appendix
    for position, other in enumerate(rest, start=2):
        name = other.title.removesuffix(f" on {first.title}")
        name += f" ({position})" * (name in sections)
        sections[name], appendix[f"{name}: details"] = other.lead + _headed(other.sections), _headed(other.appendix)
    sections["Assumptions"] = sections.pop("Assumptions", [])  # they come last
    page = TEMPLATES.get_template("report.html").render(
        title=title.strip() or first.title,
        lead=_parts(first.lead),
        sections={name: parts for name, blocks in sections.items() if (parts := _parts(blocks))},
        appendix={name: parts for name, blocks in appendix.items() if (parts := _parts(blocks))},
        plotly=get_plotlyjs(),
    )
    return page.encode(errors="replace")


def _headed(sections: Mapping[str, Blocks]) -> Blocks:
    return [block for name, blocks in sections.items() if blocks for block in (Text(name, "heading"), *blocks)]


def _of_result(result: Result, others: Sequence[Result]) -> Report:
    """A plan of sites is a decision, and its workings go to the appendix."""
    case, decides = result.case, count_setting(result.case.spec) is not None
    lead: Blocks = [*_texts([case.spec.guide.question, *asked(case)], "question")]
    lead += [Text(recommendation(result), "conclusion"), decision.key_figures(result) if decides else headline(result)]
    lead += [*detail_sentences(result), *_texts(result.warnings, "warning"), *result.notes]
    if sample_of(case) and as_sample(case) != (case.name, {}):
        lead.append(Text("The case has been changed from the sample of this name.", "muted"))
    lead += _texts(["The search was stopped early."] * result.stopped, "muted")
    sections: dict[str, Any] = {map_title(case): [_maps(result)]}
    if decides:
        sections |= decision.sections(result)
        sections["Runner-up"] = [runner_up_sentence(result, others[0] if others else runner_up(result))]
        sections["Assumptions"] = decision.assumptions(result)
    sections["Pareto front"] = [_chart(front(result, chosen=chosen_row(result)), 440)] if result.front else []
    in_front = decides and not result.figures.get("saving")  # with no way from today to draw, the Cost section has it
    workings: dict[str, Any] = {"Breakdown": [decision.breakdown(result)] * (not in_front)}
    workings |= {panel.title: list(panel.draw(result)) for panel in (*panels(result.model), PLAN)}
    curves = [convergence(result), *([hypervolume(result)] if case.spec.objectives else [])]
    search = {"Search": [headline(result)] * decides + curves, "How it was made": _making(result, decides)}
    return Report(case.name, lead, *((sections, workings | search) if decides else (sections | workings, search)))


def _maps(result: Result) -> Part:
    if (today := today_of(result)) is None:
        return _map(network_map(result))
    halves = [
        Part("group", [Part("heading", title), _map(network_map(plan), PAIRED_HEIGHT)], "half")
        for title, plan in (("Today", today), ("The plan", result))
    ]
    return Part("group", halves, "row")


def _making(result: Result, decides: bool) -> Blocks:
    """The settings and notes of a decision stand among its assumptions instead."""
    case, sample = result.case, sample_of(result.case)
    sizes = {f"rows of {name}": len(frame) for name, frame in case.frames.items()}
    run = {**facts(result)["run"], "seconds": round(result.seconds, 2), "seed": str(result.seed), "bound": result.bound}
    groups = {"Run": run, "Parameters": result.parameters, "Case": sizes if decides else {**case.settings, **sizes}}
    tables = [_table(exactly(pairs(values)), title) for title, values in groups.items() if values]
    credits = [f"The model: {case.spec.summary} After {case.spec.paper.rstrip('.')}."]
    credits += [f"The sample: {sample.about.replace('`', '')}"] if sample else []
    return [Part("group", tables, "row"), *_texts([*case.notes * (not decides), *credits], "muted")]


def _of_study(study: Study) -> Report:
    models = ", ".join(dict.fromkeys(case.spec.title for case in study.cases))
    lead: Blocks = [*_texts([f"{models}. {study.account}", *study.question], "question")]
    lead += [Text(study.conclusion, "conclusion"), *_texts(study.warnings, "warning"), *study.notes]
    sections: dict[str, Blocks] = {}
    if isinstance(study, WhatIf):
        sections["What was asked"] = [study.definitions]
        sections["Maps"] = list(_scenario_maps(study)) if study.has_plans else []
    if isinstance(study, Risk) and study.has_plans:
        sections["How often each site is in the best design"] = [_map(network_map(study.case, shares=study.shares))]
    if isinstance(study, Roadmap) and study.finished:
        sections["Maps"] = list(_year_maps(study))
    if isinstance(study, Comparison) and len(study.cases) > 1 and study.has_plans:
        sections["All cases"] = [*overall_figures(study).values()]
        sections |= {f"Case {name}": [*case_figures(study, name).values()] for name in study.design["names"]}
    else:
        sections["Figures"] = [*figures(study).values()]
    appendix: dict[str, Blocks] = {}
    for name, table in study.tables.items():
        (appendix if name in study.details else sections)[label(name)] = [study.in_words(table)]
    return Report(f"{study.title} on {', '.join(case.name for case in study.cases)}", lead, sections, appendix)


def _scenario_maps(study: WhatIf) -> Iterator[Block | Part]:
    """The base plan, and against it the scenarios that change most."""
    names = study.changing_most(study.entrants[0])
    base, others = study.solved() if BASE in names else None, [name for name in names if name != BASE]
    if len(others) > MOST_MAPS:
        yield Text(f"These are the {MOST_MAPS} of {len(others):,} scenarios that change most.", "muted")
    for name in [BASE] * (base is not None) + others[:MOST_MAPS]:
        result = study.solved(name)
        yield Text(study.titles[name], "heading")
        if result.case.compared:  # a plan that keeps the base plan's sites recommends nothing
            yield recommendation(result)
        yield _map(network_map(result, before=None if name == BASE else base))


def _year_maps(study: Roadmap) -> Iterator[Block | Part]:
    """The first year, and each later one in which sites change."""
    for year in [year for year in study.years["year"] if year == 1 or study.step_words(year)][:MOST_MAPS]:
        yield study.step_words(year) or "Year 1 keeps today's sites."
        yield _map(network_map(study.solved(year), before=study.solved(year - 1) if year > 1 else None))


def _texts(texts: Iterable[str], style: str) -> list[Text]:
    return [Text(text, style) for text in texts]


def _parts(blocks: Blocks) -> list[Part]:
    """Figures that follow one another go two to a row. A table takes in its heading. Empty text is left out."""
    parts = []
    for are_figures, group in groupby(map(_part, blocks), key=lambda part: part.kind == "figure"):
        shown = [part for part in group if part.content]
        parts += [Part("group", [_chart(part.content) for part in shown], "row")] if are_figures else shown
    for at in reversed(range(1, len(parts))):
        if parts[at].style == "table" and parts[at - 1].kind == "heading":
            heading, table = parts[at - 1 : at + 1]
            parts[at - 1 : at + 1] = [table._replace(content=[heading, *table.content])]
    return parts


def _part(block: Block | Part) -> Part:
    if isinstance(block, Text):
        return Part("heading" if block.style == "heading" else "text", *block)
    if isinstance(block, pd.DataFrame):
        return _table(block)
    if isinstance(block, Part):
        return block
    return Part("text" if isinstance(block, str) else "headline" if isinstance(block, dict) else "figure", block)


def _chart(drawn: go.Figure, height: int | None = None) -> Part:
    return Part("chart", json.loads(drawn.to_json()), f"height:{int(height or drawn.layout.height or USUAL_HEIGHT)}px")


def _map(drawn: folium.Map | go.Figure, height: int = MAP_HEIGHT) -> Part:
    if isinstance(drawn, go.Figure):
        return _chart(drawn, height)
    return Part("map", drawn.get_root().render(), f"height:{height}px")


def _table(frame: pd.DataFrame, title: str = "") -> Part:
    shown = frame.head(MOST_ROWS)
    content = {
        "headings": [label(str(name)) for name in shown],
        "styles": [_column_style(cells) for _, cells in shown.items()],
        "rows": list(zip(*(column_words(str(name), cells) for name, cells in shown.items()), strict=True)),
    }
    parts = [Part("heading", title)] * bool(title) + [Part("table", content) if len(frame) else Part("text", "None.")]
    if len(frame) > MOST_ROWS:
        parts.append(Part("text", f"The first {MOST_ROWS:,} of {len(frame):,} rows. A workbook holds them all."))
    return Part("group", parts, "table")


def _column_style(cells: pd.Series) -> str:
    """Numbers stand to the right. Short texts stay on one line, so that long ones take what room there is."""
    if all(isinstance(cell, Real) and not isinstance(cell, bool) for cell in cells.dropna()):
        return "number"
    return "short" if cells.astype(str).str.len().max() <= SHORT_TEXT else ""
