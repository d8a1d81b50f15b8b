"""A run's controls, described once. The app and the Jupyter widget each draw what is described here.

A `Parameter` is drawn as a slider, and a `Choice` as a row of buttons or a list. Case controls are the sliders and
switches that a model puts on the case itself. The controls start on a model's opening if the case is its sample, and
otherwise on the tuned search.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.case import Case
from workbench.core.errors import CaseError, InputError
from workbench.core.parameter import Opening, Parameter
from workbench.core.protocols import HasCompromise, switches
from workbench.models import MODELS, get_model
from workbench.plots.style import label
from workbench.reading.samples import as_sample
from workbench.studies.scenarios.edits import Edit, edited, scaling

RUNGS = (1, 1.5, 2, 3, 5, 7)
SECONDS = [0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0]
COUNTS = [rung * 10**power for power in range(2, 8) for rung in (1, 2, 5)]
SEEDS = list(range(1, 51))
NOTHING = "nothing"  # to trade cost against


@dataclass(frozen=True)
class Choice:
    """One of a few values. `titles` maps each value to its name on screen."""

    name: str
    default: str
    titles: Mapping[str, str]
    help: str
    title: str = ""

    @property
    def label(self) -> str:
        return self.title or self.name.replace("_", " ").capitalize()

    def check(self, value: str) -> str:
        if value not in self.titles:
            raise InputError(f"{self.name} must be {' or '.join(self.titles)}, not '{value}'.")
        return value


Control = Parameter | Choice

BUDGET = Choice(
    "budget",
    "time_limit",
    {"time_limit": "Seconds", "evaluations": "Evaluations", "default": "Its own"},
    "What ends the run. Its own is the algorithm's default: its paper's rule for stopping, where it has one.",
)
MANY_SEEDS = 5  # by luck alone, the ranges of two such samples part less than once in 100
SEED_COUNT = Choice(
    "seeds",
    "1",
    {"1": "One seed", str(MANY_SEEDS): f"{MANY_SEEDS} seeds"},
    f"Run {MANY_SEEDS} seeds in turns, each with the whole budget, and draw their median in a band from best to worst.",
)
SEEDS_LABEL = SEED_COUNT.titles[str(MANY_SEEDS)]


def algorithm_choice(offered: Iterable[Algorithm], current: Algorithm) -> Choice:
    return Choice("algorithm", current.id, {item.id: item.title for item in offered}, current.summary)


def versus_choice(case: Case) -> Choice | None:
    """The picker of a second objective, in a model that has one."""
    for setting in (setting for setting in case.spec.settings if setting.name == "versus"):
        titles = {NOTHING: "Nothing", **{name: label(name) for name in setting.choices}}
        return Choice(setting.name, case.settings[setting.name] or NOTHING, titles, setting.help, "Trade cost against")
    return None


@lru_cache(maxsize=8)
def traded(case: Case, versus: str) -> tuple[Case, str]:
    """The case with that picker's choice. If it cannot give the figure, the case with cost alone and the reason."""
    if versus == (case.settings.get("versus") or NOTHING):
        return case, ""
    try:
        return case.edit(versus=None if versus == NOTHING else versus), ""
    except CaseError as error:
        first = error.findings[0]
        subject = f"{label(versus)} needs the setting {first.column}. " * (first.kind == "question")
        return traded(case, NOTHING)[0], f"{subject or first.problem + ' '}{first.remedy}"


def case_controls(case: Case) -> tuple[Control, ...]:
    """All that a screen offers on a case. At their defaults they leave the case as it is."""
    return (*case_switches(case), *filter(None, [weight_slider(case)]), *case_sliders(case))


def case_switches(case: Case) -> tuple[Choice, ...]:
    declared = {setting.name: setting for setting in case.spec.settings}
    choices = []
    for switch in switches(case):
        setting = declared[switch.name]
        titles = dict(zip(setting.choices, switch.titles, strict=True))
        choices.append(Choice(switch.name, case.settings[switch.name], titles, setting.help))
    return tuple(choices)


def case_sliders(case: Case) -> tuple[Parameter, ...]:
    """The model's sliders that apply to this case. A setting's range is widened to hold the case's own value."""
    parameters = []
    for slider in case.spec.guide.sliders:
        parameter, (table, _, column) = slider.parameter, slider.target.partition(".")
        table, column = case.spec.holder(table, column, case.frames) if column else (table, column)
        if column and column in case.frames.get(table, ()):
            label = parameter.label.removesuffix(" factor").removesuffix(" ×")
            parameters.append(replace(parameter, label=f"{label} ×"))
        elif not column:
            own = parameter.default if case.settings[slider.target] is None else case.settings[slider.target]
            own = int(own) if parameter.integer else own
            low, high = min(parameter.low, own), max(parameter.high, own)
            parameters.append(replace(parameter, default=own, low=low, high=high))
    return tuple(parameters)


def weight_slider(case: Case) -> Parameter | None:
    """In a model with a compromise, the weight of the first objective. It picks from the front with no new run."""
    if not (case.spec.objectives and isinstance(case.problem, HasCompromise)):
        return None
    first, second = case.spec.objectives
    about = f"Moves the compromise along the front, with no new run: 1 heeds {first} only, and 0 {second} only."
    name = case.problem.weight_setting
    return Parameter(name, default=case.settings[name], low=0.0, high=1.0, help=about)


def edits_and_weight(case: Case, values: Mapping[str, Any]) -> tuple[dict[str, Any], float | None]:
    """Of the case controls' values, those that edit the case and so need a new run, and the weight, which does not."""
    edits, weight = dict(values), weight_slider(case)
    return edits, edits.pop(weight.name) if weight else None


def edited_case(case: Case, edits: Mapping[str, Any]) -> Case:
    """The case with its sliders and switches at these values, given by name."""
    targets = {slider.parameter.name: slider.target for slider in case.spec.guide.sliders}
    moved = {
        targets.get(item.name, item.name): edits[item.name]
        for item in case_controls(case)
        if edits.get(item.name, item.default) != item.default
    }
    changes = (scaling(case, name, value) if "." in name else Edit(name, value) for name, value in moved.items())
    return edited(case, changes)


def tuned(case: Case) -> Algorithm:
    """The model's default algorithm, which the others are seen against."""
    return case.spec.algorithms[0]


def opening_sample(model: str = MODELS[0]) -> str:
    opening = get_model(model).guide.opening if model in MODELS else None
    if opening is None:
        raise InputError(f"Expected a case or a model's id, not '{model}'. Make a case with workbench.load.")
    return opening.sample


def first_algorithm(case: Case) -> Algorithm:
    opening = _opening(case)
    return case.spec.algorithm(opening.algorithm) if opening else tuned(case)


def first_parameters(case: Case, algorithm: Algorithm) -> Mapping[str, float]:
    """The sliders that do not start at the algorithm's own defaults."""
    opening = _opening(case)
    return opening.parameters if opening and algorithm.id == opening.algorithm else {}


def first_budget(case: Case, algorithm: Algorithm) -> Budget:
    """The opening's evaluations, or else none. The tuned search's evaluations are of another kind, so it gets none."""
    opening = _opening(case)
    return Budget(None, opening.evaluations) if opening and algorithm != tuned(case) else Budget()


@lru_cache(maxsize=1)  # each drawing of the controls asks several times
def _opening(case: Case) -> Opening | None:
    opening = case.spec.guide.opening
    return opening if opening and case.name == opening.sample and as_sample(case) == (opening.sample, {}) else None


def is_ladder(parameter: Parameter) -> bool:
    """Whether the slider has growing steps, from `ladder`. Otherwise it has even ones, from `step`."""
    return parameter.log or math.isinf(parameter.high - parameter.low)


def ladder(parameter: Parameter, *also: float) -> list[float]:
    """Round values in growing steps across the range, with the default and any others that must be on offer."""
    usual = abs(parameter.default) or 1
    top = parameter.high if math.isfinite(parameter.high) else usual * 1000
    bottom = parameter.low if parameter.low > 0 else min(top / 1000, usual / 10)
    powers = range(math.floor(math.log10(bottom)), math.ceil(math.log10(top)) + 1)
    rungs = [float(f"{rung}e{power}") for power in powers for rung in RUNGS]
    ends = [top] if parameter.above or math.isinf(parameter.low) else [parameter.low, top]
    values = {parameter.default, *also, *ends, *(rung for rung in rungs if bottom <= rung <= top)}
    values = {value for value in values if value != parameter.low or not parameter.above}
    return sorted({int(value) for value in values} if parameter.integer else map(float, values))


def step(parameter: Parameter) -> float:
    """A round step that gives a hundred positions or more."""
    if parameter.integer:
        return 1
    return 10.0 ** math.floor(math.log10((parameter.high - parameter.low or 1) / 100) + 1e-9)


def lowest(parameter: Parameter) -> float:
    """The left end of an even slider."""
    return parameter.low + step(parameter) if parameter.above else parameter.low
