"""The controls of `explore`, made from the same declarations as the app's."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets

from workbench.core.algorithm import Algorithm
from workbench.core.budget import SEED, Budget
from workbench.core.parameter import Parameter
from workbench.schema.findings import amount
from workbench.ui.live import scales
from workbench.ui.live.case_controls import lever_parameters, weight_parameter
from workbench.ui.live.experiments import Experiment

LOOK: dict[str, Any] = {"style": {"description_width": "115px"}, "layout": {"width": "auto"}}
GRID = {"grid_template_columns": "repeat(auto-fill, minmax(310px, 1fr))", "width": "100%"}


class Controls:
    """Each algorithm keeps its own sliders. `on_change` hears of all but the weight, which needs no new run."""

    def __init__(self, first: Experiment, on_change: Callable[[], None]) -> None:
        self._case, self._on_change = first.case, on_change
        offered = {item.id: item for item in (*first.case.spec.algorithms, first.algorithm)}
        self._algorithm = widgets.Dropdown(
            description="Algorithm",
            options=[(item.title, item) for item in offered.values()],
            value=first.algorithm,
            **LOOK,
        )
        self._parameters = {
            name: _sliders(item.parameters, first.parameters if item is first.algorithm else {})
            for name, item in offered.items()
        }
        self._levers = _sliders(lever_parameters(first.case), {})
        self._seed = _ladder(SEED.label, scales.SEEDS, first.seed, SEED.help)
        self._budget = widgets.Dropdown(
            description="Budget",
            options=_budgets(first.budget),
            value=first.budget,
            tooltip="What ends the run.",
            **LOOK,
        )
        weight = weight_parameter(first.case)
        self.weight = _slider(weight, weight.default) if weight else None
        self.box = widgets.GridBox(layout=GRID)
        self._arrange()
        sliders = [slider for group in (self._levers, *self._parameters.values()) for slider in group.values()]
        for control in (self._algorithm, self._budget, self._seed, *sliders):
            control.observe(self._changed, "value")

    def experiment(self) -> Experiment:
        algorithm: Algorithm = self._algorithm.value
        parameters, levers = (
            {name: slider.value for name, slider in group.items()}
            for group in (self._parameters[algorithm.id], self._levers)
        )
        return Experiment(self._case, algorithm, parameters, levers, self._seed.value, self._budget.value)

    def _changed(self, _: object) -> None:
        self._arrange()
        self._on_change()

    def _arrange(self) -> None:
        algorithm = self._algorithm.value
        self._algorithm.tooltip = algorithm.summary
        sliders = [*self._parameters[algorithm.id].values(), *self._levers.values(), self.weight]
        self.box.children = [self._algorithm, self._budget, self._seed, *filter(None, sliders)]


def _budgets(given: Budget) -> list[tuple[str, Budget]]:
    budgets = [Budget(), given, *map(Budget, scales.SECONDS), *(Budget(None, count) for count in scales.COUNTS)]
    return [(_budget_words(budget), budget) for budget in dict.fromkeys(budgets)]


def _budget_words(budget: Budget) -> str:
    limits = {"s": budget.time_limit, "evaluations": budget.evaluations}
    return " or ".join(f"{amount(limit)} {unit}" for unit, limit in limits.items() if limit) or "The algorithm's own"


def _sliders(parameters: Iterable[Parameter], values: Mapping[str, float]) -> dict[str, widgets.Widget]:
    return {item.name: _slider(item, values.get(item.name, item.default)) for item in parameters}


def _slider(parameter: Parameter, value: float) -> widgets.Widget:
    if scales.is_ladder(parameter):
        return _ladder(parameter.label, scales.ladder(parameter, value), value, parameter.help)
    kind = widgets.IntSlider if parameter.integer else widgets.FloatSlider
    decimals = max(len(f"{number:f}".rstrip("0").partition(".")[2]) for number in (value, scales.step(parameter)))
    return kind(
        value,
        min=min(scales.lowest(parameter), value),
        max=parameter.high,
        step=scales.step(parameter),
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
