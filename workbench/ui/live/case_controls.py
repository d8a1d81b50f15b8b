"""Sliders and switches on the case itself, for the app and for notebooks alike."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from workbench.core.case import Case
from workbench.core.parameter import Parameter
from workbench.schema.findings import InputError


@dataclass(frozen=True)
class Choice:
    """To a switch what a `Parameter` is to a slider. `titles` maps each value to its name on screen."""

    name: str
    default: str
    titles: Mapping[str, str]
    help: str

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").capitalize()

    def check(self, value: str) -> str:
        if value not in self.titles:
            raise InputError(f"{self.name} must be {' or '.join(self.titles)}, not '{value}'.")
        return value


def switch_choices(case: Case) -> tuple[Choice, ...]:
    """The model's switches, each resting where the case has it."""
    declared = {setting.name: setting for setting in case.spec.settings}
    choices = []
    for switch in case.spec.switches:
        setting = declared[switch.name]
        titles = dict(zip(setting.choices, switch.titles, strict=True))
        choices.append(Choice(switch.name, case.settings[switch.name], titles, setting.help))
    return tuple(choices)


def lever_parameters(case: Case) -> tuple[Parameter, ...]:
    """The levers that apply to a case. Each rests where the case is as it was given, if need be in a wider range."""
    parameters = []
    for lever in case.spec.sliders:
        table, _, column = lever.target.partition(".")
        parameter = lever.parameter
        if column and column in case.frames.get(table, ()):
            parameters.append(
                replace(parameter, label=parameter.label.removesuffix(" factor").removesuffix(" ×") + " ×")
            )
        elif not column:
            rest = parameter.default if case.settings[lever.target] is None else case.settings[lever.target]
            low, high = min(parameter.low, rest), max(parameter.high, rest)
            parameters.append(replace(parameter, default=rest, low=low, high=high))
    return tuple(parameters)


def apply_levers(case: Case, values: Mapping[str, float | str]) -> Case:
    """The case with its sliders and switches at these values, named as in `lever_parameters` and `switch_choices`."""
    offered: tuple[Parameter | Choice, ...] = (*lever_parameters(case), *switch_choices(case))
    moved = {item.name for item in offered if values.get(item.name, item.default) != item.default}
    tables: dict[str, pd.DataFrame] = {}
    settings = {switch.name: values[switch.name] for switch in case.spec.switches if switch.name in moved}
    for lever in case.spec.sliders:
        if lever.parameter.name in moved:
            table, _, column = lever.target.partition(".")
            if column:
                frame = tables.setdefault(table, case.frames[table].copy())
                frame[column] *= values[lever.parameter.name]
            else:
                settings[lever.target] = values[lever.parameter.name]
    return case.edit(tables, **settings) if moved else case


def weight_parameter(case: Case) -> Parameter | None:
    """In a model with a front, the weight of the first objective. It picks from the front, so it needs no new run."""
    if not case.spec.objectives:
        return None
    first, second = case.spec.objectives
    about = f"Moves the compromise along the front, with no new run: 1 heeds {first} only, and 0 {second} only."
    name = f"{first}_weight"
    return Parameter(name, default=case.settings[name], low=0.0, high=1.0, help=about)
