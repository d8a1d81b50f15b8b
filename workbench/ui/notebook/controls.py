"""The controls of `explore`, drawn with ipywidgets from their description in `ui.live.controls`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

import ipywidgets as widgets

from workbench.core.algorithm import SEED, Algorithm, Budget
from workbench.core.errors import amount
from workbench.core.parameter import Parameter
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
    budget_limits,
    case_controls,
    case_edits,
    is_ladder,
    ladder,
    lowest,
    step,
    traded,
    tuned,
    versus_choice,
    weight_slider,
)
from workbench.ui.live.experiments import Experiment

LOOK: dict[str, Any] = {"style": {"description_width": "115px"}, "layout": {"width": "auto"}}
GRID = {"grid_template_columns": "repeat(auto-fill, minmax(310px, 1fr))", "width": "100%"}


class Controls:
    """Each algorithm keeps its own sliders. Every control but the weight calls `on_change`, to start a new run."""

    def __init__(self, first: Experiment, on_change: Callable[[], None]) -> None:
        self._case, self._on_change = first.case, on_change
        self._first = first
        self._offered = self._algorithms()
        self._algorithm = _widget(algorithm_choice(self._offered.values(), first.algorithm), first.algorithm.id)
        self._parameters = {
            name: _widgets(item.parameters, first.parameters if item is first.algorithm else {})
            for name, item in self._offered.items()
        }
        self._versus = [_widget(picker, picker.default)] if (picker := versus_choice(first.case)) else []
        self._problem = widgets.HTML()
        self._on_case = _widgets(case_controls(first.case), {})
        self._seed = _ladder(SEED.label, SEEDS, first.seed, SEED.help)
        self._seeds = widgets.Checkbox(first.seeds > 1, description=SEEDS_LABEL, tooltip=SEED_COUNT.help, **LOOK)
        self._budget = _dropdown(BUDGET, _budgets(first.budget), first.budget)
        weight = weight_slider(first.case)
        self.weight = self._on_case[weight.name] if weight else None
        self.box = widgets.GridBox(layout=GRID)
        self._arrange()
        others = [widget for group in (self._on_case, *self._parameters.values()) for widget in group.values()]
        for widget in (self._algorithm, self._budget, self._seed, self._seeds, *others):
            if widget is not self.weight:
                widget.observe(self._changed, "value")
        for widget in self._versus:
            widget.observe(self._trade, "value")

    def _algorithms(self) -> dict[str, Algorithm]:
        """Those of the case as it is now, and the user's own."""
        own = [] if self._first.algorithm in self._first.case.spec.algorithms else [self._first.algorithm]
        return {item.id: item for item in (*self._case.spec.algorithms, *own)}

    def _trade(self, change: Any) -> None:
        """Another second objective makes another case, which may have other algorithms."""
        self._case, problem = traded(self._first.case, change.new)
        self._problem.value, self._offered = escape(problem), self._algorithms()
        for name in self._offered.keys() - self._parameters.keys():
            self._parameters[name] = _widgets(self._offered[name].parameters, {})
            for widget in self._parameters[name].values():
                widget.observe(self._changed, "value")
        chosen = self._algorithm.value if self._algorithm.value in self._offered else tuned(self._case).id
        self._algorithm.unobserve(self._changed, "value")
        self._algorithm.options = [(item.title, name) for name, item in self._offered.items()]
        self._algorithm.value = chosen
        self._algorithm.observe(self._changed, "value")
        self._changed(change)

    def experiment(self) -> Experiment:
        algorithm = self._offered[self._algorithm.value]
        parameters, edits = _values(self._parameters[algorithm.id]), case_edits(self._case, _values(self._on_case))
        seeds = MANY_SEEDS if self._seeds.value and not algorithm.clock_only else 1
        return Experiment(self._case, algorithm, parameters, edits, self._seed.value, self._budget.value, seeds)

    def use_tuned(self) -> None:
        """Switch to the model's tuned search, with a budget in seconds. Both changes make one new run."""
        if not self._budget.value.time_limit:
            self._budget.unobserve(self._changed, "value")
            self._budget.value = Budget()
            self._budget.observe(self._changed, "value")
        self._algorithm.value = tuned(self._case).id

    def _changed(self, _: object) -> None:
        self._arrange()
        self._on_change()

    def _arrange(self) -> None:
        algorithm = self._offered[self._algorithm.value]
        self._algorithm.tooltip = algorithm.summary
        others = [*self._parameters[algorithm.id].values(), *self._on_case.values()]
        seeds = [] if algorithm.clock_only else [self._seeds]
        problem = [self._problem] if self._problem.value else []
        self.box.children = [self._algorithm, self._budget, self._seed, *others, *seeds, *self._versus, *problem]


def _budgets(given: Budget) -> list[tuple[str, Budget]]:
    budgets = [Budget(), given, *map(Budget, SECONDS), *(Budget(None, count) for count in COUNTS)]
    return [(" or ".join(budget_limits(budget)) or "The algorithm's own", budget) for budget in dict.fromkeys(budgets)]


def _widgets(controls: Iterable[Control], values: Mapping[str, float]) -> dict[str, widgets.Widget]:
    return {item.name: _widget(item, values.get(item.name, item.default)) for item in controls}


def _values(group: Mapping[str, widgets.Widget]) -> dict[str, Any]:
    return {name: widget.value for name, widget in group.items()}


def _widget(control: Control, value: Any) -> widgets.Widget:
    if isinstance(control, Choice):
        return _dropdown(control, [(title, name) for name, title in control.titles.items()], value)
    if control.choices:
        return _dropdown(control, [(name, name) for name in control.choices], value)
    return _slider(control, value)


def _dropdown(choice: Control, options: Sequence[tuple[str, object]], value: object) -> widgets.Widget:
    return widgets.Dropdown(options=options, value=value, description=choice.label, tooltip=choice.help, **LOOK)


def _slider(parameter: Parameter, value: float) -> widgets.Widget:
    if is_ladder(parameter):
        return _ladder(parameter.label, ladder(parameter, value), value, parameter.help)
    kind = widgets.IntSlider if parameter.integer else widgets.FloatSlider
    decimals = max(len(f"{number:f}".rstrip("0").partition(".")[2]) for number in (value, step(parameter)))
    return kind(
        value,
        min=min(lowest(parameter), value),
        max=parameter.high,
        step=step(parameter),
        readout_format="d" if parameter.integer else f".{decimals}f",
        description=parameter.label,
        tooltip=parameter.help,
        continuous_update=False,
        **LOOK,
    )


def _ladder(label: str, values: Sequence[float], value: float, help: str) -> widgets.Widget:
    options = [(amount(rung), rung) for rung in sorted({*values, value})]
    return widgets.SelectionSlider(
        options=options, value=value, description=label, tooltip=help, continuous_update=False, **LOOK
    )
