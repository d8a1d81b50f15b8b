"""The controls that `ui.live.controls` describes, drawn with Streamlit. Solve and each lesson have their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from workbench.core.algorithm import EVALUATIONS, SEED, TIME_LIMIT, Algorithm, Budget
from workbench.core.case import Case
from workbench.core.parameter import Parameter
from workbench.ui.app import state
from workbench.ui.app.address import Link
from workbench.ui.app.display import markdown_safe
from workbench.ui.app.pages import page
from workbench.ui.app.widgets import choice, forget, ladder_slider, parameter_slider, remembered, segments, switch
from workbench.ui.live.controls import (
    BUDGET,
    COUNTS,
    MANY_SEEDS,
    NOTHING,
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
    first_parameters,
    traded,
    tuned,
    versus_choice,
)

LIMITS = (TIME_LIMIT.name, EVALUATIONS.name)
ANY_BUDGET = replace(BUDGET, titles={**BUDGET.titles, "both": "Both"})  # only a link or a study gives both limits


@dataclass(frozen=True)
class Sliders:
    """An algorithm, its parameters and the seed, as one page has them for the cases of a model.

    The algorithms on offer have the defaults at which the page's sliders start. `first` is the id of one of them.
    """

    case: Case
    offered: Sequence[Algorithm]
    first: str
    page: str = ""  # it starts the keys of the page's widgets

    @property
    def algorithm(self) -> Algorithm:
        known = {item.id: item for item in self.offered}
        return known.get(remembered().get(self.key("algorithm"), ""), known[self.first])

    @property
    def seed_key(self) -> str:
        return f"{self.page}seed"

    def key(self, name: str) -> str:
        return f"{self.page}{name}-{self.case.model}"

    def parameters(self) -> dict[str, Parameter]:
        """Those of the chosen algorithm, by their widgets' keys."""
        algorithm = self.algorithm
        return {self.key(f"{item.name}-{algorithm.id}"): item for item in algorithm.parameters}

    def draw(self) -> dict[str, Any]:
        """Draw the algorithm's box and its sliders, and return their values by name."""
        picker = algorithm_choice(self.offered, self.algorithm)
        choice(picker.label, picker.titles, self.key("algorithm"), picker.default, help=picker.help)
        with st.container():
            return _grid(self.parameters())

    def draw_seed(self) -> int:
        return ladder_slider(SEED.label, SEEDS, self.seed_key, SEED.default, SEED.help)

    def use(self, algorithm: str, values: Mapping[str, Any]) -> None:
        """Choose an algorithm and these values. Its other sliders go back to where they started."""
        forget(self.key("algorithm"))
        remembered()[self.key("algorithm")] = algorithm
        forget(*self.parameters())
        remembered().update({key: values[item.name] for key, item in self.parameters().items() if item.name in values})

    def further(self) -> Mapping[str, Control]:
        """The page's other controls that a link may set, by their widgets' keys."""
        return {}

    def follow(self, link: Link) -> None:
        """Set the controls from a link. What it leaves out is as the page opens."""
        picker = algorithm_choice(self.offered, self.algorithm)
        self.use([self.first, *link.values(picker.name, picker.check)][-1], {})
        link.set({**self.parameters(), self.seed_key: SEED, **self.further()})
        link.report_the_rest()


class SolveControls(Sliders):
    """Those of the Solve page, which also has the case controls, a budget and a switch for several seeds."""

    def __init__(self, case: Case) -> None:
        offered = [item.with_defaults(**first_parameters(case, item)) for item in case.spec.algorithms]
        super().__init__(case, offered, first_algorithm(case).id)

    def on_case(self) -> dict[str, Control]:
        """By their widgets' keys. A key holds the default, so that a control follows an edit of what it sets."""
        origin = state.origin()
        return {f"{item.name}-{item.default}-{origin}": item for item in case_controls(self.case)}

    def further(self) -> dict[str, Control]:
        budget: dict[str, Any] = {self.key(BUDGET.name): ANY_BUDGET, self._seconds_key: TIME_LIMIT}
        return {**self.on_case(), **budget, self.key(EVALUATIONS.name): EVALUATIONS, SEED_COUNT.name: SEED_COUNT}

    @property
    def _seconds_key(self) -> str:
        """Solvers that heed only the clock need more of it, so each has a limit of its own."""
        return f"time_limit-{self.algorithm.id}" if self.algorithm.clock_only else "time_limit"

    def follow(self, link: Link) -> None:
        super().follow(link)
        remembered()[SEED_COUNT.name] = remembered().get(SEED_COUNT.name) == str(MANY_SEEDS)
        if limits := [name for name in LIMITS if name in link.texts]:
            remembered()[self.key(BUDGET.name)] = "both" if len(limits) > 1 else limits[0]

    def draw_on_case(self) -> dict[str, Any]:
        """Draw the case controls, and return their values by name."""
        offered = self.on_case()
        switches = {item.name: _buttons(item, key) for key, item in offered.items() if isinstance(item, Choice)}
        return {**switches, **_grid({key: item for key, item in offered.items() if isinstance(item, Parameter)})}

    def draw_budget_and_seed(self) -> tuple[Budget, int]:
        """Each model has its own kind of budget and its own evaluations, as their prices differ a thousandfold."""
        algorithm = self.case.spec.algorithm(self.algorithm.id)
        count = first_budget(self.case, algorithm).evaluations
        kinds = ANY_BUDGET if remembered().get(self.key(BUDGET.name)) == "both" else BUDGET
        kinds = replace(kinds, default="evaluations" if count else BUDGET.default)
        kind = "time_limit" if algorithm.clock_only else _buttons(kinds, self.key(BUDGET.name))
        left, right = st.columns(2)
        seconds = evaluations = None
        with left:
            if kind in ("time_limit", "both"):
                usual = (algorithm.clock_only and algorithm.budget.time_limit) or TIME_LIMIT.default
                seconds = ladder_slider("Seconds", SECONDS, self._seconds_key, usual, TIME_LIMIT.help)
            if kind in ("evaluations", "both"):
                key, usual = self.key(EVALUATIONS.name), count or EVALUATIONS.default
                evaluations = ladder_slider("Evaluations", COUNTS, key, usual, EVALUATIONS.help)
        with right:
            return Budget(seconds, evaluations), self.draw_seed()

    def draw_seeds(self) -> int:
        """How many seeds to run. A solver that heeds only the clock is no matter of luck."""
        several = not self.algorithm.clock_only and switch(SEEDS_LABEL, SEED_COUNT.name, SEED_COUNT.help)
        return MANY_SEEDS if several else 1

    def reset(self) -> None:
        forget(*self.on_case(), *self.parameters())

    def use_tuned(self) -> None:
        """Switch to the model's tuned search, with a budget in seconds."""
        forget(self.key("algorithm"), self.key(BUDGET.name))
        remembered()[self.key("algorithm")] = tuned(self.case).id


def versus_control(case: Case) -> dict[str, Choice]:
    """The picker of a second objective by its widget's key, if the model has one. Solve and Plan share it."""
    picker = versus_choice(case)
    return {f"{picker.name}-{picker.default}-{state.origin()}": picker} if picker else {}


def picked_versus(case: Case) -> str:
    return next((remembered().get(key, item.default) for key, item in versus_control(case).items()), NOTHING)


def draw_versus(case: Case) -> Case:
    """Draw that picker, and return the case as it then is."""
    for key, picker in versus_control(case).items():
        case, problem = traded(case, choice(picker.label, picker.titles, key, picker.default, help=picker.help))
        if problem:
            st.warning(markdown_safe(problem))
    return case


def budget_link(budget: Budget) -> dict[str, Any]:
    """A budget as the address has it."""
    return {name: limit for name, limit in vars(budget).items() if limit} or {BUDGET.name: "default"}


def use_experiment(case: Case, algorithm_id: str, parameters: Mapping[str, Any], budget: Budget) -> None:
    """Go to the Solve page, and run just this there. Parameters that are left out take the algorithm's defaults."""
    st.session_state["notice"] = swap_words(case, algorithm_id)
    state.use_case(case)
    defaults = {item.name: item.default for item in case.spec.algorithm(algorithm_id).parameters}
    link = {"case": state.case_id(), "algorithm": algorithm_id, **defaults, **parameters, **budget_link(budget)}
    st.session_state["link"] = "", {name: [str(value)] for name, value in link.items()}
    st.switch_page(page("solve"))


def swap_words(case: Case, algorithm_id: str) -> str:
    """What it means for the Solve page to take up this algorithm. Blank if the page has it already."""
    before, trusted = SolveControls(case).algorithm.id, tuned(case).id
    if before == algorithm_id:
        return ""
    caution = f" Even when tuned, it may find a worse plan than {trusted}." * (algorithm_id != trusted)
    return f"Solve runs {algorithm_id} in place of {before}.{caution}"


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
