"""The pages that design a study of algorithms: Compare, and the four ways to tune."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from workbench.core.algorithm import Algorithm
from workbench.core.case import Case
from workbench.core.limits import RUNS
from workbench.core.parameter import Parameter
from workbench.studies.arguments import Preset
from workbench.studies.compare import Comparison, compare, has_offset
from workbench.studies.measures import FRONT_MEASURES
from workbench.studies.scenarios.edits import value_text
from workbench.studies.tuning.race import BUDGET_OF_RUNS, Race, tune
from workbench.studies.tuning.rsm import DESIGNS, ResponseSurface, rsm
from workbench.studies.tuning.sweep import Sweep, sweep
from workbench.studies.tuning.taguchi import Taguchi, taguchi
from workbench.studies.tuning.trials import CONFIRMATIONS, usual_levels, usual_parameters, usual_range
from workbench.ui.app import state
from workbench.ui.app.pages import TUNERS, page
from workbench.ui.app.pages.running import Design, fill_values, heading, run_page, value_boxes
from workbench.ui.app.widgets import choice, choices, number_box, remembered, segments, several, text

VARIANTS = "Algorithms with parameters of their own, with commas between them: hs:hmcr=0.8:par=0.1, hs:hms=5"
MEASURE = "Hypervolume and IGD judge a run's whole front. The objective judges only one plan of it."
ALIKE = "Each trial is run on these too, and every case counts alike."
ABOUT = {
    "compare": "Every algorithm gets the same seeds and the same budget. Rank tests say which differences hold.",
    "tune": "Optuna proposes settings, the poor ones are dropped early, and the best is tried against the defaults.",
    "taguchi": "The levels are tried in the smallest orthogonal array that fits, and the best against the defaults.",
    "rsm": "A quadratic is fitted over the ranges, and its best point is tried against the defaults.",
    "sweep": "One factor gives a curve, and two give a heat map.",
}


def render_compare() -> None:
    case = state.case_picker()
    heading("Compare", ABOUT[Comparison.kind])
    left, right = st.columns([3, 2])
    with left:
        ids = [algorithm.id for algorithm in case.spec.algorithms]
        kind, rivals = ("-fronts", ["mohs", "nsga2"]) if "mohs" in ids else ("", ["hs", "ga"])
        usual = list(dict.fromkeys([ids[0], *rivals]))
        algorithms = choices("Algorithms", {id: id for id in ids}, f"compare-{case.model}{kind}", usual)
        others = _other_cases("Further cases", case, "compare")
    with right:
        variants = text("Parameter sets", f"compare-{case.model}-variants", help=VARIANTS)
        about = "Time to target is the time that a run takes to come this near the best plan known or found."
        if has_offset(case):
            target = number_box("Target error", "compare-error", 0.01, 0.0, 1e6, about)
        else:
            target = number_box("Target gap (%)", "compare-target", 1.0, 0.0, 1000.0, about) / 100
    entrants = [*algorithms, *filter(str.strip, variants.split(","))]
    design = _design(compare, Comparison.kind, [case, *others], entrants, target=target)
    run_page(Comparison.kind, design, 10, "time_limit", own_budget=False)


def render_tune() -> None:
    case = _open_tuner(Race.kind)
    further, kept_out, budget = st.columns([2, 2, 1])
    with further:
        cases = [case, *_other_cases("Further cases", case, "tune", "They are tuned on too.")]
    with kept_out:
        test = _other_cases("Cases kept out", case, "tune-test", "The best values are confirmed on these.")
    with budget:
        runs = number_box("Runs", "tune-runs", BUDGET_OF_RUNS.default, 2, RUNS, BUDGET_OF_RUNS.help)
    algorithm, ranges = _factors(Race.kind, case, 8, usual_range, "The low and the high value, or the names.")
    design = _design(tune, Race.kind, cases, algorithm, ranges, counted="confirmations", runs=runs, test=test)
    run_page(Race.kind, design, 8, "evaluations", box=CONFIRMATIONS)


def render_taguchi() -> None:
    case = _open_tuner(Taguchi.kind)
    algorithm, factors = _factors(Taguchi.kind, case, 4, usual_levels, "Two or more levels.")
    cases = [case, *_other_cases("Further cases", case, Taguchi.kind, ALIKE)]
    run_page(Taguchi.kind, _design(taguchi, Taguchi.kind, cases, algorithm, factors), 5, "evaluations")


def render_rsm() -> None:
    case = _open_tuner(ResponseSurface.kind)
    algorithm, ranges = _factors(ResponseSurface.kind, case, 3, _ends, "The low and the high value.")
    with st.container(horizontal=True):
        about = "Box-Behnken leaves out the corners, and needs 3 factors."
        layout = segments("Design", DESIGNS, "rsm-layout", help=about)
        cases = [case, *_other_cases("Further cases", case, ResponseSurface.kind, ALIKE)]
    design = _design(rsm, ResponseSurface.kind, cases, algorithm, ranges, design=layout)
    run_page(ResponseSurface.kind, design, 3, "evaluations")


def render_sweep() -> None:
    case = _open_tuner(Sweep.kind)
    algorithm, factors = _factors(Sweep.kind, case, 1, partial(usual_levels, count=7), "Two or more levels.", most=2)
    run_page(Sweep.kind, _design(sweep, Sweep.kind, case, algorithm, factors), 5, "evaluations")


def _design(function: Any, kind: str, *given: Any, counted: str = "replicates", **options: Any) -> Design:
    """The study that `function` makes of these arguments, with a choice of the measure if the case has a front."""
    measure = None
    if state.current_case().spec.objectives:
        titles = {**{item.name: item.title for item in FRONT_MEASURES}, "objective": "Objective"}
        with st.sidebar:
            measure = choice("Measure", titles, f"{kind}-measure", help=MEASURE)
    return lambda setup, count: function.design(replace(setup, measure=measure), *given, **{counted: count}, **options)


def _open_tuner(kind: str) -> Case:
    """The four ways to tune share an entry of the menu, and each has its own address."""
    case = state.case_picker()
    with heading("Tune", ABOUT[kind], kind, _fill):
        chosen = st.segmented_control(
            "Method", TUNERS, default=kind, required=True, format_func=TUNERS.__getitem__, label_visibility="collapsed"
        )
    if chosen != kind:
        st.switch_page(page(chosen))
    return case


def _fill(preset: Preset) -> None:
    key, algorithm = f"{preset.study}-{preset.model}", preset.algorithms[0]
    remembered()[f"{key}-algorithm"] = algorithm
    fill_values(f"{key}-{algorithm}", preset.values)


def _factors(
    kind: str, case: Case, first: int, usual: Callable[[Parameter], Sequence[float]], what: str, most: int | None = None
) -> tuple[Algorithm, dict[str, list[str]]]:
    """An algorithm, and the values of each of its factors. The page opens with its `first` parameters as factors."""
    offered = {algorithm.id: algorithm for algorithm in case.spec.algorithms if algorithm.parameters}
    left, right = st.columns([1, 2])
    with left:
        titles = {name: algorithm.title for name, algorithm in offered.items()}
        usual_one = "mohs" if "mohs" in offered else "hs"
        algorithm = offered[choice("Algorithm", titles, f"{kind}-{case.model}-algorithm", usual_one)]
    key, declared = f"{kind}-{case.model}-{algorithm.id}", {item.name: item for item in algorithm.parameters}
    with right:
        opening = [item.name for item in usual_parameters(algorithm)][:first]
        about = "The parameters to study. The others keep their defaults."
        names = several("Factors", declared, key, opening, help=about, max_selections=most)
    helps = {
        name: f"{what} {item.help} It is {item.rule}; the default is {value_text(item.default)}."
        for name, item in declared.items()
    }
    return algorithm, value_boxes(key, {name: (usual(declared[name]), helps[name]) for name in names})


def _ends(parameter: Parameter) -> tuple[float, float]:
    levels = usual_levels(parameter)
    return levels[0], levels[-1]


def _other_cases(title: str, case: Case, key: str, help: str | None = None) -> list[Case]:
    """A choice among the other samples of the case's model, and the user's own cases of it."""
    names = {id: name for id, name in state.case_titles(case.model).items() if id != state.case_id()}
    chosen = choices(title, names, f"{key}-{case.model}-cases", placeholder="None", help=help)
    return [state.case_by_id(id) for id in chosen]
