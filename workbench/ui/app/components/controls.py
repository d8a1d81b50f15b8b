"""The controls that `ui.live.controls` describes, drawn with Streamlit. Each keeps its value from page to page."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import streamlit as st

from workbench.core.algorithm import EVALUATIONS, SEED, TIME_LIMIT, Algorithm, Budget
from workbench.core.case import Case
from workbench.core.parameter import Parameter
from workbench.ui.app.components.widgets import (
    choice,
    ladder_slider,
    parameter_slider,
    remembered,
    renew,
    segments,
    switch,
)
from workbench.ui.live.controls import (
    BUDGET,
    COUNTS,
    MANY_SEEDS,
    SECONDS,
    SEED_COUNT,
    SEEDS,
    SEEDS_LABEL,
    Choice,
    Control,
    algorithm_choice,
    case_controls,
    first_algorithm,
    first_budget,
    tuned,
)


def algorithm_key(case: Case) -> str:
    return f"algorithm-{case.model}"


def parameter_key(case: Case, algorithm: Algorithm, name: str) -> str:
    return f"{name}-{algorithm.id}-{case.model}"


def case_key(case: Case, control: Control) -> str:
    """The key holds the default, so that an edit to the case resets the control."""
    return f"{control.name}-{control.default}-{case.name}"


def keyed_controls(case: Case, algorithm: Algorithm) -> dict[str, Control]:
    """The case controls and the algorithm's parameters, by their widgets' keys."""
    on_case = {case_key(case, item): item for item in case_controls(case)}
    return on_case | {parameter_key(case, algorithm, item.name): item for item in algorithm.parameters}


def budget_key(case: Case, name: str) -> str:
    """Each model has its own kind of budget and its own evaluations, as their prices differ a thousandfold."""
    return f"{name}-{case.model}"


def seconds_key(algorithm: Algorithm) -> str:
    """Solvers that heed only the clock need more of it, so each has a limit of its own."""
    return f"time_limit-{algorithm.id}" if algorithm.clock_only else "time_limit"


def algorithm_picker(case: Case, among: Collection[str] | None = None) -> Algorithm:
    offered = {item.id: item for item in case.spec.algorithms if among is None or item.id in among}
    first = offered.get(first_algorithm(case).id, next(iter(offered.values())))
    current = offered.get(remembered().get(algorithm_key(case), ""), first)
    picker = algorithm_choice(offered.values(), current)
    return offered[choice(picker.label, picker.titles, algorithm_key(case), current.id, help=picker.help)]


def use_tuned(case: Case) -> None:
    """Switch to the model's tuned search, with a budget in seconds."""
    for key in (algorithm_key(case), budget_key(case, BUDGET.name)):
        remembered().pop(key, None)
        renew(key)
    remembered()[algorithm_key(case)] = tuned(case).id


def parameter_sliders(case: Case, algorithm: Algorithm) -> dict[str, float]:
    return _grid({parameter_key(case, algorithm, item.name): item for item in algorithm.parameters})


def case_widgets(case: Case) -> dict[str, Any]:
    """Draw the case controls, and return their values by name."""
    offered = {case_key(case, item): item for item in case_controls(case)}
    switches = {item.name: _buttons(item, key) for key, item in offered.items() if isinstance(item, Choice)}
    return {**switches, **_grid({key: item for key, item in offered.items() if isinstance(item, Parameter)})}


def reset_sliders(case: Case, algorithm: Algorithm) -> None:
    for key in keyed_controls(case, algorithm):
        remembered().pop(key, None)


def seed_slider() -> int:
    return ladder_slider(SEED.label, SEEDS, "seed", SEED.default, SEED.help)


def seeds_switch(algorithm: Algorithm) -> int:
    """How many seeds to run. A solver that heeds only the clock is no matter of luck."""
    return MANY_SEEDS if not algorithm.clock_only and switch(SEEDS_LABEL, SEED_COUNT.name, SEED_COUNT.help) else 1


def budget_and_seed(case: Case, algorithm: Algorithm) -> tuple[Budget, int]:
    count = first_budget(case, algorithm).evaluations
    kinds = replace(BUDGET, default="evaluations") if count else BUDGET
    kind = "time_limit" if algorithm.clock_only else _buttons(kinds, budget_key(case, BUDGET.name))
    left, right = st.columns(2)
    with left:
        budget = Budget()
        if kind == "time_limit":
            usual = (algorithm.clock_only and algorithm.budget.time_limit) or TIME_LIMIT.default
            budget = Budget(ladder_slider("Seconds", SECONDS, seconds_key(algorithm), usual, TIME_LIMIT.help))
        elif kind == "evaluations":
            key, usual = budget_key(case, kind), count or EVALUATIONS.default
            budget = Budget(None, ladder_slider("Evaluations", COUNTS, key, usual, EVALUATIONS.help))
    with right:
        return budget, seed_slider()


def _buttons(item: Choice, key: str) -> str:
    return segments(item.label, item.titles, key, item.default, help=item.help, width="stretch")


def _grid(parameters: Mapping[str, Parameter]) -> dict[str, float]:
    """Two sliders to a row, so that they all fit on the first screen."""
    values, keys = {}, list(parameters)
    for first in range(0, len(keys), 2):
        row = keys[first : first + 2]
        for key, column in zip(row, st.columns(len(row)), strict=True):
            with column:
                values[parameters[key].name] = parameter_slider(parameters[key], key)
    return values
