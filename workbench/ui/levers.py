"""Sliders on the case itself, for the app and for notebooks alike."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from workbench.core.case import Case
from workbench.core.parameter import Parameter


def lever_parameters(case: Case) -> tuple[Parameter, ...]:
    """The levers that apply to a case. Each rests where the case is as it was given, if need be in a wider range."""
    parameters = []
    for lever in case.spec.levers:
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


def apply_levers(case: Case, values: Mapping[str, float]) -> Case:
    """The case with its levers at these values, which go by the names of `lever_parameters`."""
    moved = {item.name for item in lever_parameters(case) if values.get(item.name, item.default) != item.default}
    tables: dict[str, pd.DataFrame] = {}
    settings = {}
    for lever in case.spec.levers:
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
