"""Make the scenarios of a what-if study. Each is a name, a list of edits, and the part of the study that it is in."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from workbench.core.case import Case
from workbench.core.errors import CaseError, InputError
from workbench.core.limits import check_runs
from workbench.core.parameter import typed
from workbench.core.tables import DISTANCE_SETTINGS, PLACE, Setting, lane_rate
from workbench.schema.clock import WINDOW
from workbench.studies.scenarios.edits import edited, parse
from workbench.studies.study import listed

BASE = "base"
TORNADO_BARS = 10

Scenario = dict[str, Any]
Named = Mapping[str, str | Iterable[str]] | Iterable[str]


@typed
def grid_axes(case: Case, vary: Mapping[str, Any], scale: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each setting or column, its values and the edit that makes each."""
    axes: list[dict[str, Any]] = []
    for sign, given in (("=", vary), ("*", scale)):
        for target, several in given.items():
            values = [_value(value) for value in listed(several)]
            if not values or len(set(values)) < len(values) or (sign == "*" and target in vary):
                raise InputError(f"Give {target} once, with one or more values that all differ, not {values}.")
            axes.append({"target": target, "values": values, "edits": [f"{target}{sign}{value}" for value in values]})
    check_runs(math.prod(len(axis["values"]) for axis in axes))
    for axis in axes:
        for edit in axis["edits"]:
            _check(case, [edit])
    return axes


def grid_scenarios(axes: list[dict[str, Any]]) -> Iterator[Scenario]:
    for cell in product(*(zip(axis["values"], axis["edits"], strict=True) for axis in axes)) if axes else ():
        values, edits = map(list, zip(*cell, strict=True))
        yield {"name": ", ".join(edits), "edits": edits, "part": "grid", "values": values}


def named_scenarios(case: Case, given: Named) -> Iterator[Scenario]:
    """Read a dict of edits by name, or texts such as `NAME: EDIT; EDIT`, in which the name is optional."""
    for name, written in given.items() if isinstance(given, Mapping) else map(_named, listed(given)):
        edits = [
            edit.strip() for edit in (written.split(";") if isinstance(written, str) else map(str, listed(written)))
        ]
        edits = [edit for edit in edits if edit]
        if not edits:
            raise InputError(f"The scenario '{name or ''}' has no edits. Give it one, such as demand +20%.")
        _check(case, edits)
        yield {"name": str(name or ", ".join(edits)), "edits": edits, "part": "named"}


def tornado_scenarios(case: Case, targets: Iterable[str], swing: float) -> Iterator[Scenario]:
    for target in dict.fromkeys(targets):
        for side, edit in zip(("low", "high"), _swung(case, target, swing), strict=True):
            with suppress(CaseError):  # a swing past a column's limit is no mistake of the user's, so it becomes a row
                edited(case, [edit])
            yield {"name": edit, "edits": [edit], "part": "tornado", "target": target, "side": side}


def scalable(case: Case) -> list[str]:
    """The numeric columns and settings that are not all zero or blank. Those with a slider come first."""
    places = {*(column.name for column in PLACE), *WINDOW}  # in space or time: a factor means nothing there
    columns = [
        f"{table.name}.{column.name}"
        for table in case.spec.tables
        for column in table.columns
        if column.kind == "number" and column.name in case.frames.get(table.name, ()) and column.name not in places
        if np.nan_to_num(case.frames[table.name][column.name].to_numpy(float)).any()
    ]
    settings = [
        setting.name for setting in case.spec.settings if setting.kind == "number" and case.settings[setting.name]
    ]
    sliders = [slider.target for slider in case.spec.guide.sliders]
    return sorted(columns + settings, key=lambda target: target not in sliders)


def usual_targets(case: Case) -> list[str]:
    """The tornado's default inputs. It skips counts, what only sets the units, and rates that tables replace."""
    idle = {setting.name for setting in DISTANCE_SETTINGS} | {lane_rate(table).name for table in case.frames}
    idle |= {"horizon", *(setting.name for setting in case.spec.settings if setting.whole)}
    idle |= case.assumed & {name for frame in case.frames.values() for name in frame.dropna(axis="columns").columns}
    return [target for target in scalable(case) if target not in idle][:TORNADO_BARS]


def _named(text: Any) -> tuple[str | None, Any]:
    name, colon, edits = text.partition(": ") if isinstance(text, str) else ("", "", "")
    return (name.strip(), edits) if colon else (None, text)


def swings(setting: Setting, value: float, swing: float) -> tuple[float, float]:
    """A lower and a higher value. A bounded setting, such as a service level, moves part of the way to each limit."""
    if setting.whole:
        step = max(1, round(value * swing))
        return max(min(value, 1), value - step), min(setting.high, value + step)
    if math.isfinite(setting.high):
        return value - swing * (value - setting.low), value + swing * (setting.high - value)
    return value * (1 - swing), value * (1 + swing)


def _swung(case: Case, target: str, swing: float) -> list[str]:
    parse(case, f"{target}*1")
    setting = next((setting for setting in case.spec.settings if setting.name == target), None)
    if setting and (value := case.settings[target]) is not None:
        return [f"{target}={end:.6g}" for end in swings(setting, value, swing)]
    return [f"{target}*{1 - swing:g}", f"{target}*{1 + swing:g}"]


def _check(case: Case, edits: list[str]) -> None:
    """A mistake is refused before any run starts. A scenario that is merely impossible is not a mistake."""
    try:
        edited(case, edits)
    except CaseError as error:
        raise InputError(f"The edit {'; '.join(edits)} is refused. {error.findings[0]}") from None


def _value(given: object) -> float | str:
    try:
        number = float(str(given))
    except ValueError:
        return str(given).strip()
    return str(given) if not math.isfinite(number) else int(number) if number.is_integer() else number
