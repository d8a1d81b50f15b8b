"""A result or a study as one HTML file, which opens without internet.

A report is a title, a lead, named sections and an appendix of more. All hold lists of parts, which
`assets/report.html` lays out.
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

from workbench.core.errors import WorkbenchError
from workbench.core.result import Result, facts
from workbench.export.code import chosen_row
from workbench.export.opening import headline, question, scenario_definitions
from workbench.export.tables import pairs
from workbench.plots import decision
from workbench.plots.bars import breakdown
from workbench.plots.curves import convergence, hypervolume
from workbench.plots.fronts import front
from workbench.plots.maps.network import network_map
from workbench.plots.maps.places import map_title
from workbench.plots.panels import Block, Panel, panels
from workbench.plots.studies import figures
from workbench.plots.studies.compare import case_figures, overall_figures
from workbench.plots.style import USUAL_HEIGHT, label
from workbench.plots.tables import column_words, exactly, named_tables
from workbench.reading.samples import as_sample, sample_of
from workbench.studies.compare import Comparison
from workbench.studies.planning.advice import runner_up
from workbench.studies.planning.measures import today_of
from workbench.studies.planning.question import count_setting
from workbench.studies.planning.wording import detail_sentences, recommendation, runner_up_sentence
from workbench.studies.scenarios.design import BASE
from workbench.studies.scenarios.risk import Risk
from workbench.studies.scenarios.roadmap import Roadmap
from workbench.studies.scenarios.what_if import WhatIf
from workbench.studies.study import Study

MOST_MAPS = 8  # of a what-if study's scenarios
MOST_ROWS = 10_000
MAP_HEIGHT, PAIRED_HEIGHT = 560, 440
TEMPLATES = Environment(loader=PackageLoader("workbench.export", "assets"), autoescape=True, undefined=StrictUndefined)


class Part(NamedTuple):
    kind: str  # text, heading, headline, table, chart, map, or a group of parts
    content: Any
    style: str = ""


class Report(NamedTuple):
    title: str
    lead: list[Part]
    sections: dict[str, list[Part]]
    appendix: dict[str, list[Part]]

    def html(self) -> bytes:
        """An empty section is left out."""
        sections, appendix = (
            {name: parts for name, parts in own.items() if parts} for own in (self.sections, self.appendix)
        )
        shown = self._replace(sections=sections, appendix=appendix)
        page = TEMPLATES.get_template("report.html").render(shown._asdict(), plotly=get_plotlyjs())
        return page.encode(errors="replace")


def report(*values: Result | Study, title: str = "") -> bytes:
    """The first value leads. Each further one is a section of its report, and adds to the appendix."""
    first, *others = (_of_result(value) if isinstance(value, Result) else _of_study(value) for value in values)
    sections, appendix = dict(first.sections), dict(first.appendix)
    closing = {name: sections.pop(name) for name in ["Assumptions"] if name in sections}
    for number, other in enumerate(others, start=2):
        name = other.title.removesuffix(f" on {first.title}")
        name += f" ({number})" * (name in sections)
        sections[name] = other.lead + _headed(other.sections)
        appendix[f"{name}: details"] = _headed(other.appendix)
    return Report(title.strip() or first.title, first.lead, sections | closing, appendix).html()


def plan_report(result: Result, others: Sequence[Result], title: str) -> bytes:
    """The report of a plan whose next best sets of sites are known already."""
    made = _of_result(result, others)
    return made._replace(title=title.strip() or made.title).html()


def _headed(sections: Mapping[str, list[Part]]) -> list[Part]:
    return [part for name, parts in sections.items() if parts for part in (Part("heading", name), *parts)]


def _of_result(result: Result, others: Sequence[Result] = ()) -> Report:
    """A plan of sites is a decision, and its workings go to the appendix."""
    case, spec = result.case, result.case.spec
    decides = count_setting(spec) is not None
    lead = _texts([spec.guide.question, *question([case])], "question") + _texts([recommendation(result)], "conclusion")
    lead += [Part("headline", decision.key_figures(result) if decides else headline(result))]
    lead += _texts(detail_sentences(result)) + _texts(result.warnings, "warning") + _texts(result.notes)
    if sample_of(case) and as_sample(case) != (case.name, {}):
        lead += _texts(["The case has been changed from the sample of this name."], "muted")
    lead += _texts(["The search was stopped early."] * result.stopped, "muted")
    sections = {map_title(case): _maps(result)}
    if decides:
        sections |= {title: _blocks(blocks) for title, blocks in decision.sections(result).items()}
        sections["Runner-up"] = _texts([runner_up_sentence(result, others[0] if others else runner_up(result))])
    sections["Pareto front"] = [_chart(front(result, chosen=chosen_row(result)), 440)] if result.front else []
    sections["Assumptions"] = _blocks(decision.assumptions(result)) if decides else []
    tables = {f"{label(name)} ({len(table):,})": table for name, table in named_tables(result).items() if len(table)}
    workings = {
        "Breakdown": _blocks([breakdown(result)] if "today" in result.figures or not decides else []),
        **{panel.title: _panel(panel, result) for panel in panels(result.model)},
        "Plan": [_table(table, title) for title, table in tables.items()],
    }
    search = {
        "Search": [Part("headline", headline(result))] * decides
        + _blocks([convergence(result), *([hypervolume(result)] if spec.objectives else [])]),
        "How it was made": _making(result),
    }
    return Report(case.name, lead, *((sections, workings | search) if decides else (sections | workings, search)))


def _maps(result: Result) -> list[Part]:
    if (today := today_of(result)) is None:
        return [_map(network_map(result))]
    halves = [
        Part("group", [Part("heading", title), _map(network_map(plan), PAIRED_HEIGHT)], "half")
        for title, plan in (("Today", today), ("The plan", result))
    ]
    return [Part("group", halves, "row")]


def _panel(panel: Panel, result: Result) -> list[Part]:
    try:
        return _blocks(panel.draw(result))
    except WorkbenchError as error:
        return _texts([str(error)])


def _making(result: Result) -> list[Part]:
    sections, case = facts(result), result.case
    sizes = {f"rows of {name}": len(frame) for name, frame in case.frames.items()}
    run = {**sections["run"], "seconds": round(result.seconds, 2), "seed": str(result.seed), "bound": result.bound}
    parts: dict[str, Mapping[str, Any]] = {"Run": run, "Parameters": result.parameters, "Case": sizes}
    if count_setting(case.spec) is None:  # or else they stand among the assumptions
        parts["Case"] = {**case.settings, **sizes}
    tables = [_table(exactly(pairs(values)), title) for title, values in parts.items() if values]
    credits = [f"The model: {case.spec.summary} After {case.spec.paper.rstrip('.')}."]
    if sample := sample_of(case):
        credits.append(f"The sample: {sample.about.replace('`', '')}")
    return [
        Part("group", tables, "row"),
        *_texts([*case.notes * (count_setting(case.spec) is None), *credits], "muted"),
    ]


def _of_study(study: Study) -> Report:
    models = ", ".join(dict.fromkeys(case.spec.title for case in study.cases))
    lead = _texts([f"{models}. {study.account}", *question(study.cases)], "question")
    lead += _texts([study.conclusion], "conclusion") + _texts(study.warnings, "warning") + _texts(study.notes)
    sections = {}
    if isinstance(study, WhatIf):
        sections["What was asked"] = [_table(scenario_definitions(study).drop(columns="name_in_tables"))]
        sections["Maps"] = list(_scenario_maps(study)) if study.has_plans else []
    if isinstance(study, Risk) and study.has_plans:
        sections["How often each site is in the best design"] = [_map(network_map(study.case, shares=study.shares))]
    if isinstance(study, Roadmap) and study.finished:
        sections["Maps"] = list(_year_maps(study))
    if isinstance(study, Comparison) and len(study.cases) > 1 and study.has_plans:
        sections["All cases"] = _blocks(overall_figures(study).values())
        sections |= {f"Case {name}": _blocks(case_figures(study, name).values()) for name in study.design["names"]}
    else:
        sections["Figures"] = _blocks(figures(study).values())
    appendix: dict[str, list[Part]] = {}
    for name, table in study.tables.items():
        part = _table(study.in_words(table) if isinstance(study, WhatIf) else table)
        (appendix if name in study.details else sections)[label(name)] = [part]
    return Report(f"{study.title} on {', '.join(case.name for case in study.cases)}", lead, sections, appendix)


def _scenario_maps(study: WhatIf) -> Iterator[Part]:
    """The base plan, and against it the scenarios that change most."""
    rows = study.scenarios[study.scenarios["algorithm"] == study.algorithms[0]].dropna(subset="objective")
    names = rows.sort_values("change", key=abs, ascending=False, na_position="first", kind="stable")[
        "scenario"
    ].tolist()
    base = study.solved() if BASE in names else None
    others = [name for name in names if name != BASE]
    titles = scenario_definitions(study).set_index("name_in_tables")["scenario"]
    if len(others) > MOST_MAPS:
        yield Part("text", f"These are the {MOST_MAPS} of {len(others):,} scenarios that change most.", "muted")
    for name in [BASE] * (base is not None) + others[:MOST_MAPS]:
        result = study.solved(name)
        yield Part("heading", titles[name])
        if result.case.compared:  # a plan that keeps the base plan's sites recommends nothing
            yield Part("text", recommendation(result))
        yield _map(network_map(result, before=None if name == BASE else base))


def _year_maps(study: Roadmap) -> Iterator[Part]:
    """The first year, and each later one in which sites change."""
    for year in [year for year in study.years["year"] if year == 1 or study.step_words(year)][:MOST_MAPS]:
        yield Part("text", study.step_words(year) or "Year 1 keeps today's sites.")
        yield _map(network_map(study.solved(year), before=study.solved(year - 1) if year > 1 else None))


def _texts(texts: Sequence[str], style: str = "") -> list[Part]:
    return [Part("text", text, style) for text in texts if text]


def _blocks(items: Iterable[Block]) -> list[Part]:
    """Figures that follow one another go two to a row."""
    parts = []
    for are_figures, group in groupby(items, key=lambda item: isinstance(item, go.Figure)):
        if are_figures:
            parts.append(Part("group", list(map(_chart, group)), "row"))
        else:
            parts += [Part("text", item) if isinstance(item, str) else _table(item) for item in group]
    return parts


def _chart(figure: go.Figure, height: int | None = None) -> Part:
    return Part(
        "chart", json.loads(figure.to_json()), f"height:{int(height or figure.layout.height or USUAL_HEIGHT)}px"
    )


def _map(drawn: folium.Map | go.Figure, height: int = MAP_HEIGHT) -> Part:
    if isinstance(drawn, go.Figure):
        return _chart(drawn, height)
    return Part("map", drawn.get_root().render(), f"height:{height}px")


def _table(frame: pd.DataFrame, title: str = "") -> Part:
    shown = frame.head(MOST_ROWS)
    content = {
        "headings": [label(str(name)) for name in shown],
        "styles": ["number" * _holds_numbers(cells) for _, cells in shown.items()],
        "rows": list(zip(*(column_words(str(name), cells) for name, cells in shown.items()), strict=True)),
    }
    parts = [Part("heading", title)] * bool(title) + [Part("table", content) if len(frame) else Part("text", "None.")]
    if len(frame) > MOST_ROWS:
        parts.append(Part("text", f"The first {MOST_ROWS:,} of {len(frame):,} rows. A workbook holds them all."))
    return Part("group", parts, "table")


def _holds_numbers(cells: pd.Series) -> bool:
    return all(isinstance(cell, Real) and not isinstance(cell, bool) for cell in cells.dropna())
