"""The controls of a run. Each is drawn where it is called, and keeps its value from page to page."""

from collections.abc import Collection, Mapping

import streamlit as st

from workbench.core.algorithm import Algorithm
from workbench.core.budget import EVALUATIONS, SEED, TIME_LIMIT, Budget
from workbench.core.case import Case
from workbench.core.parameter import Parameter
from workbench.ui.app.components.widgets import choice, ladder_slider, parameter_slider, remembered, segments
from workbench.ui.live.case_controls import Choice, lever_parameters, switch_choices, weight_parameter
from workbench.ui.live.scales import COUNTS, SECONDS, SEEDS

BUDGETS = {"time_limit": "Seconds", "evaluations": "Evaluations", "default": "Its own"}


def algorithm_key(case: Case) -> str:
    return f"algorithm-{case.model}"


def parameter_key(case: Case, algorithm: Algorithm, name: str) -> str:
    return f"{name}-{algorithm.id}-{case.model}"


def lever_key(case: Case, parameter: Parameter | Choice) -> str:
    """A case that rests elsewhere, as after an edit, gets a fresh slider."""
    return f"{parameter.name}-{parameter.default}-{case.name}"


def lever_keys(case: Case) -> dict[str, Parameter]:
    return {lever_key(case, item): item for item in (weight_parameter(case), *lever_parameters(case)) if item}


def switch_keys(case: Case) -> dict[str, Choice]:
    return {lever_key(case, item): item for item in switch_choices(case)}


def seconds_key(algorithm: Algorithm) -> str:
    """Solvers that heed only the clock need more of it, so each has a limit of its own."""
    return f"time_limit-{algorithm.id}" if algorithm.clock_only else "time_limit"


def algorithm_picker(case: Case, among: Collection[str] | None = None) -> Algorithm:
    offered = {item.id: item for item in case.spec.algorithms if among is None or item.id in among}
    current = offered.get(remembered().get(algorithm_key(case), ""), next(iter(offered.values())))
    titles = {name: item.title for name, item in offered.items()}
    return offered[choice("Algorithm", titles, algorithm_key(case), help=current.summary)]


def parameter_sliders(case: Case, algorithm: Algorithm) -> dict[str, float]:
    return _grid({parameter_key(case, algorithm, item.name): item for item in algorithm.parameters})


def lever_sliders(case: Case) -> dict[str, float]:
    """Values for `levers.apply_levers`, and the weight if the model has a front."""
    return _grid(lever_keys(case))


def switches(case: Case) -> dict[str, str]:
    """More values for `levers.apply_levers`."""
    return {
        item.name: segments(item.label, item.titles, key, item.default, help=item.help, width="stretch")
        for key, item in switch_keys(case).items()
    }


def reset_sliders(case: Case, algorithm: Algorithm) -> None:
    keys = [parameter_key(case, algorithm, item.name) for item in algorithm.parameters]
    for key in [*keys, *lever_keys(case), *switch_keys(case)]:
        remembered().pop(key, None)


def seed_slider() -> int:
    return ladder_slider(SEED.label, SEEDS, "seed", SEED.default, SEED.help)


def budget_and_seed(algorithm: Algorithm) -> tuple[Budget, int]:
    kind = "time_limit"
    if not algorithm.clock_only:
        about = (
            "What ends the run. Its own is the algorithm's default: its paper's rule for stopping, where it has one."
        )
        kind = segments("Budget", BUDGETS, "budget", help=about, width="stretch")
    left, right = st.columns(2)
    with left:
        budget = Budget()
        if kind == "time_limit":
            usual = (algorithm.clock_only and algorithm.budget.time_limit) or TIME_LIMIT.default
            budget = Budget(ladder_slider("Seconds", SECONDS, seconds_key(algorithm), usual, TIME_LIMIT.help))
        elif kind == "evaluations":
            budget = Budget(None, ladder_slider("Evaluations", COUNTS, kind, EVALUATIONS.default, EVALUATIONS.help))
    with right:
        return budget, seed_slider()


def _grid(parameters: Mapping[str, Parameter]) -> dict[str, float]:
    """Two sliders to a row, so that they all fit on the first screen."""
    values, keys = {}, list(parameters)
    for first in range(0, len(keys), 2):
        row = keys[first : first + 2]
        for key, column in zip(row, st.columns(len(row)), strict=True):
            with column:
                values[parameters[key].name] = parameter_slider(parameters[key], key)
    return values
