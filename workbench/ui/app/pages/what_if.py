"""The What if page, with scenarios, a tornado, a grid or a risk study; and the Roadmap page."""

import math
from collections.abc import Sequence
from typing import Any

import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.models.usage import unused
from workbench.plots.style import label
from workbench.studies.arguments import Preset, Setup, check_network
from workbench.studies.scenarios.costing import check_designs
from workbench.studies.scenarios.design import named_scenarios, scalable, swings, usual_targets
from workbench.studies.scenarios.edits import Edit, forcing, scaling, site_tables, site_text
from workbench.studies.scenarios.fixing import has_designs
from workbench.studies.scenarios.risk import DESIGNS, DRAWS, risk
from workbench.studies.scenarios.roadmap import GROWTH, YEARS, Roadmap, roadmap
from workbench.studies.scenarios.what_if import SWING, WhatIf, count_axis, what_if
from workbench.studies.words import asked, scenario_words
from workbench.ui.app import planning, state, widgets
from workbench.ui.app.display import markdown_safe
from workbench.ui.app.pages.running import fill_values, heading, run_page, value_boxes

ABOUT = "Each scenario is the case with some edits. It is solved from the base plan, and set against it."
ROADMAP = "The cheapest way through the years from today's sites, with the costs of opening and closing them."
PARTS = {"named": "Your own scenarios", "sensitivity": "Tornado and site losses", "grid": "Grid", "risk": "Risk"}
RESPONSES = {"keep": "Keep my sites", "redesign": "Redesign"}
KEEPING = "Keep: only flows and routes adapt, and the regret is what a redesign would save. Redesign: sites change too."
FIRST_GROWTH = 20.0  # percent; so that the page opens with a scenario to run
FIRST_RANGE = -20, 30
FORMS = """One scenario on each line, as `Name: edit; edit`. An edit is one of:
- `demand +20%`, or any other setting or column
- `open SITE` or `close SITE`, by name or id
- `SETTING=VALUE`
- `TABLE.COLUMN*FACTOR`
- `TABLE[ID].COLUMN=VALUE`"""


def render() -> None:
    case = state.case_picker()
    heading("What if", ABOUT, WhatIf.kind, _fill)
    check_network(case)
    case = _base_case(case, WhatIf.kind)
    parts, keep = {name: title for name, title in PARTS.items() if name != "risk" or has_designs(case)}, False
    with st.container(horizontal=True):
        if has_designs(case):
            is_risk = widgets.remembered().get("what-if-part") == "risk"
            response = widgets.segments("When things change", RESPONSES, "what-if-keep", help=KEEPING, disabled=is_risk)
            keep = response == "keep"
        part = widgets.segments("Scenarios", parts, "what-if-part")
        if part != "risk":
            ids = [algorithm.id for algorithm in case.spec.algorithms]
            key = f"what-if-{case.model}-algorithms"
            algorithms = widgets.choices("Algorithms", {id: id for id in ids}, key, ids[:1], placeholder=ids[0])
    if part == "risk":
        _risk(case)
        return
    with st.container():
        scenarios = {"sensitivity": _sensitivity, "grid": _grid, "named": _named}[part](case)
        if keep and count_axis(list(scenarios.get("vary", ())), case.spec):
            keep = False
            st.caption("Another number of sites takes a redesign, so the sites are not kept.")

    def design(setup: Setup, replicates: int) -> WhatIf:
        if not any(scenarios.get(name) for name in ("tornado", "lose_sites", "vary", "scale", "scenarios")):
            raise InputError("There is no scenario yet. Pick what changes above.")
        return what_if.design(setup, case, algorithms, keep_sites=keep, replicates=replicates, **scenarios)

    run_page(WhatIf.kind, design, replicates=1, budget="time_limit")


def _base_case(case: Case, page: str) -> Case:
    """The case as the Plan page has been asked about it, unless the user switches that off."""
    question = planning.question(case)
    about = "The base is the case with the controls and the forced sites of the Plan page."
    differs = question.edits or question.statuses
    if differs and widgets.switch("Start from the question on Plan", f"{page}-plan", about, True):
        case = question.asked
    if conditions := asked(case):
        st.container(key="asked").markdown(markdown_safe(" ".join(conditions)))
    return case


def _risk(case: Case) -> None:
    key, demand = f"what-if-{case.model}-uncertain", scaling(case, "demand", 1).target
    left, middle, right = st.columns([4, 1, 1])
    with left:
        about = "Each is drawn evenly from its range, apart from the others."
        names = widgets.several("Uncertain inputs", scalable(case), key, [demand], help=about)
    with middle:
        draws = widgets.number_box("Draws", "what-if-draws", DRAWS.default, 2, DRAWS.high, DRAWS.help)
    with right:
        designs = widgets.number_box("Designs", "what-if-designs", DESIGNS.default, 1, DESIGNS.high, DESIGNS.help)
    columns, uncertain = st.columns(2, gap="large"), {}
    for position, name in enumerate(names):
        with columns[position % 2]:
            low, high = widgets.range_slider(label(name), f"{key}-{name}", FIRST_RANGE, -90, 150)
        uncertain[name] = 1 + low / 100, 1 + high / 100
    run_page(WhatIf.kind, lambda setup, _: risk.design(setup, case, uncertain, draws, designs), 0, "default")


def _sensitivity(case: Case) -> dict[str, Any]:
    left, right = st.columns([4, 1])
    with left:
        about = "Each is moved down and up in turn."
        key = f"what-if-{case.model}-tornado"
        targets = widgets.several("Inputs", scalable(case), key, usual_targets(case), help=about)
    with right:
        swing = widgets.number_box("Swing (%)", "what-if-swing", 100 * SWING.default, 0.1, 99.0, SWING.help)
    about = "An outage of each site of the base plan, with a planned exit beside it."
    lose = widgets.switch("Lose each open site in turn", "what-if-losses", about, True)
    return {"tornado": targets, "swing": swing / 100, "lose_sites": lose}


def _grid(case: Case) -> dict[str, Any]:
    key, settings = f"what-if-{case.model}-grid", {setting.name: setting for setting in case.spec.settings}
    idle = unused(case)
    targets = [*scalable(case), *(name for name in settings if settings[name].kind != "text" and name not in idle)]
    about = "Every combination is a scenario. A setting takes values, and a column takes factors."
    axes = widgets.several("Axes", targets, key, usual_targets(case)[:2], help=about)
    helps = {name: settings[name].help if name in settings else "Factors to scale the column by." for name in axes}
    values = value_boxes(key, {name: (_usual_values(case, name), helps[name]) for name in axes})
    vary = {name: levels for name, levels in values.items() if name in settings}
    return {"vary": vary, "scale": {name: levels for name, levels in values.items() if name not in vary}}


def _usual_values(case: Case, target: str) -> Sequence[Any]:
    setting = next((setting for setting in case.spec.settings if setting.name == target), None)
    if setting is None:
        return 0.8, 1, 1.2
    if count_axis([target], case.spec) and not case.settings[target]:
        return list(range(1, min(6, len(set(case.ids(site_tables(case)[0])))) + 1))
    if setting.choices or not (value := case.settings[target]):
        return setting.choices
    low, high = (float(f"{end:.3g}") for end in swings(setting, value, SWING.default))
    return sorted({low, value, high})


def _fill(preset: Preset) -> None:
    widgets.remembered().update({"what-if-part": "grid", "what-if-keep": "redesign"})
    widgets.remembered()[f"what-if-{preset.model}-algorithms"] = list(preset.algorithms)
    fill_values(f"what-if-{preset.model}-grid", {**preset.values, **preset.scale})


def _named(case: Case) -> dict[str, Any]:
    """A row of pickers for each scenario, and typed edits for whatever those cannot say."""
    key = f"what-if-{state.origin()}"
    rows: list[int] = widgets.remembered().setdefault(f"{key}-rows", [0])
    picked = [_row(case, key, row) for row in rows]
    scenarios: dict[str, Any] = {scenario_words(case, edits): edits for edits in picked if edits}
    left, right = st.columns([1, 4])
    left.button("Add a scenario", icon=":material/add:", on_click=_add, args=(key,), width="stretch")
    with right, st.expander("Typed edits", expanded=bool(widgets.remembered().get(f"{key}-named"))):
        lines = widgets.text("More scenarios, one on each line", f"{key}-named", lines=True, help=FORMS).splitlines()
        st.caption("For example, `Boom: demand +20%; close` and a site's name.")
    for typed in named_scenarios(case, [line for line in lines if line.strip()]):
        if scenarios.setdefault(typed["name"], typed["edits"]) != typed["edits"]:
            raise InputError(f"The name '{typed['name']}' is taken. Give the scenario another.")
    return {"scenarios": scenarios}


def _row(case: Case, page_key: str, row: int) -> list[Edit]:
    key, sites, demand = f"{page_key}-{row}", planning.forcible(case), scaling(case, "demand", 1).target
    places = {site_text(site): site for site in sites["closed"]}
    others = {"-": "Nothing", **{name: label(name) for name in scalable(case) if name != demand}}
    with st.container(border=True, key=f"scenario-{row}"):
        columns = iter(st.columns([6, 6, 5, 6, 5, 1], gap="xsmall", vertical_alignment="bottom"))
        with next(columns):
            standing = {id: sites["closed"][site] for id, site in places.items()}
            lost = widgets.choices("Sites lost", standing, f"{key}-lost", placeholder="None")
        with next(columns):
            free = {site_text(site): name for site, name in sites["open"].items() if site_text(site) not in lost}
            opened = widgets.choices("Sites opened", free, f"{key}-opened", placeholder="None")
        with next(columns):
            changes = {demand: _percent("Demand (%)", f"{key}-demand", 0.0 if row else FIRST_GROWTH)}
        with next(columns):
            other = widgets.choice("Also change", others, f"{key}-other")
        with next(columns):
            changes[other] = _percent("By (%)", f"{key}-by", 10.0, disabled=other == "-")
        about = "Remove this scenario."
        next(columns).button(":material/close:", f"{key}-remove", about, _remove, (page_key, row), type="tertiary")
    edits = [forcing(places[site], "closed" if site in lost else "open") for site in (*lost, *opened)]
    return edits + [scaling(case, name, 1 + change / 100) for name, change in changes.items() if change and name != "-"]


def _percent(title: str, key: str, default: float, disabled: bool = False) -> float | None:
    return widgets.number_box(title, key, default, -100.0, math.inf, disabled=disabled)


def _add(key: str) -> None:
    """A row's number is never used again, as its pickers' values outlive it."""
    row = widgets.remembered()[f"{key}-last"] = widgets.remembered().get(f"{key}-last", 0) + 1
    widgets.remembered()[f"{key}-rows"] = [*widgets.remembered()[f"{key}-rows"], row]


def _remove(key: str, row: int) -> None:
    widgets.remembered()[f"{key}-rows"] = [other for other in widgets.remembered()[f"{key}-rows"] if other != row]


def render_roadmap() -> None:
    case = state.case_picker()
    heading("Roadmap", ROADMAP)
    check_network(case)
    check_designs(case)
    case = _base_case(case, Roadmap.kind)
    left, right, _ = st.columns([1, 1, 2])
    with left:
        about = "The case's own demand is that of year 1."
        percent = 100.0 * GROWTH.default, 100.0 * GROWTH.low, 100.0 * GROWTH.high
        growth = widgets.number_box("Growth a year (%)", "roadmap-growth", *percent, about)
    with right:
        years = widgets.number_box("Years", "roadmap-years", YEARS.default, 1, YEARS.high, YEARS.help)
    run_page(Roadmap.kind, lambda setup, _: roadmap.design(setup, case, growth / 100, years), 0, "default")
