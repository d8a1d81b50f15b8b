"""The page that asks what if."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.plots.style import label
from workbench.studies.presets import Preset
from workbench.studies.scenarios.design import scalable, swings, usual_targets
from workbench.studies.scenarios.tables import count_axis
from workbench.studies.scenarios.what_if import SWING, WhatIf, check_network, what_if
from workbench.studies.study import Setup
from workbench.ui.app import state
from workbench.ui.app.components.widgets import remembered, segments, switch
from workbench.ui.app.pages.studies.inputs import fill_values, heading, number_box, several, value_boxes
from workbench.ui.app.pages.studies.running import run_page
from workbench.ui.app.pages.studies.scenarios import own_scenarios

ABOUT = "Each scenario is the case with some edits. It is solved from the base plan, and set against it."
PARTS = {"named": "Your own scenarios", "sensitivity": "Tornado and site losses", "grid": "Grid"}


def render() -> None:
    case = state.case_picker()
    heading("What if", ABOUT, WhatIf.kind, _fill)
    check_network(case)
    left, right = st.columns(2)
    with left:
        part = segments("Scenarios", PARTS, "what-if-part")
    with right:
        ids = [algorithm.id for algorithm in case.spec.algorithms]
        algorithms = several("Algorithms", ids, f"what-if-{case.model}-algorithms", ids[:1], placeholder=ids[0])
    with st.container():
        scenarios = {"sensitivity": _sensitivity, "grid": _grid, "named": _named}[part](case)

    def design(setup: Setup, replicates: int) -> WhatIf:
        if not any(scenarios.get(name) for name in ("tornado", "lose_sites", "vary", "scale", "scenarios")):
            raise InputError("There is no scenario yet. Pick what changes above.")
        return what_if.design(setup, case, algorithms, replicates=replicates, **scenarios)

    run_page(WhatIf.kind, design, replicates=1, budget="time_limit")


def _sensitivity(case: Case) -> dict[str, Any]:
    left, right = st.columns([4, 1])
    with left:
        about = "Each is moved down and up in turn."
        key = f"what-if-{case.model}-tornado"
        targets = several("Inputs", scalable(case), key, usual_targets(case), help=about, format_func=label)
    with right:
        swing = number_box("Swing (%)", "what-if-swing", 100 * SWING.default, 0.1, 99.0, SWING.help)
    lose = switch("Lose each open site in turn", "what-if-losses", "Each site of the base plan is forced closed.", True)
    return {"tornado": targets, "swing": swing / 100, "lose_sites": lose}


def _grid(case: Case) -> dict[str, Any]:
    key, settings = f"what-if-{case.model}-grid", {setting.name: setting for setting in case.spec.settings}
    targets = list(dict.fromkeys([*scalable(case), *(name for name in settings if settings[name].kind != "text")]))
    about = "Every combination is a scenario. A setting takes values, and a column takes factors."
    axes = several("Axes", targets, key, usual_targets(case)[:2], help=about, format_func=label)
    helps = {name: settings[name].help if name in settings else "Factors to scale the column by." for name in axes}
    values = value_boxes(key, {name: (_usual_values(case, name), helps[name]) for name in axes})
    vary = {name: levels for name, levels in values.items() if name in settings}
    return {"vary": vary, "scale": {name: levels for name, levels in values.items() if name not in vary}}


def _usual_values(case: Case, target: str) -> Sequence[Any]:
    setting = next((setting for setting in case.spec.settings if setting.name == target), None)
    if setting is None:
        return 0.8, 1, 1.2
    if count_axis([target], case.spec) and not case.settings[target]:
        sites = next(
            table.name for table in reversed(case.spec.tables) if table.holds_sites and table.name in case.frames
        )
        return list(range(1, min(6, len(set(case.ids(sites)))) + 1))
    if setting.choices or not (value := case.settings[target]):
        return setting.choices
    low, high = (float(f"{end:.3g}") for end in swings(setting, value, SWING.default))
    return sorted({low, value, high})


def _named(case: Case) -> dict[str, Any]:
    return {"scenarios": own_scenarios(case)}


def _fill(preset: Preset) -> None:
    remembered()["what-if-part"] = "grid"
    st.session_state[f"what-if-{preset.model}-algorithms"] = list(preset.algorithms)
    fill_values(f"what-if-{preset.model}-grid", {**preset.values, **preset.scale})
