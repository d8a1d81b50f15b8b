"""Make the scenarios of a what-if study. Each is a name, its edits as text, and the part of the study that it is in.

An edit of something that the case does not use is refused, as its scenario would seem to show that it does not matter.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from workbench.core.case import Case
from workbench.core.errors import CaseError, InputError
from workbench.core.limits import check_runs
from workbench.core.parameter import typed
from workbench.core.tables import DISTANCE_SETTINGS, PLACE, WINDOW, Setting
from workbench.models.sites.freight import PRICES
from workbench.models.usage import unused
from workbench.studies.scenarios.edits import Edit, column_of, edited, forcing, parse, present_values
from workbench.studies.study import listed

BASE = "base"
TORNADO_BARS = 10

Scenario = dict[str, Any]
Named = Mapping[str, str | Iterable[Edit | str]] | Iterable[str]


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
    edits = [parse(case, text) for axis in axes for text in axis["edits"]]
    _refuse_idle(edits, [case, *(_checked(case, [edit]) for edit in edits)])
    return axes


def grid_scenarios(axes: list[dict[str, Any]]) -> Iterator[Scenario]:
    for cell in product(*(zip(axis["values"], axis["edits"], strict=True) for axis in axes)) if axes else ():
        values, edits = map(list, zip(*cell, strict=True))
        yield {"name": ", ".join(edits), "edits": edits, "part": "grid", "values": values}


def named_scenarios(case: Case, given: Named) -> Iterator[Scenario]:
    """Read a dict of edits by name, or texts such as `NAME: EDIT; EDIT`, in which the name is optional."""
    for name, written in given.items() if isinstance(given, Mapping) else map(_named, listed(given)):
        parts = written.split(";") if isinstance(written, str) else listed(written)
        texts = [str(part).strip() for part in parts if str(part).strip()]
        if not texts:
            raise InputError(f"The scenario '{name or ''}' has no edits. Give it one, such as demand +20%.")
        edits = [parse(case, part) for part in parts if str(part).strip()]
        _refuse_idle(edits, [case, _checked(case, edits)])
        yield {"name": str(name or ", ".join(texts)), "edits": texts, "part": "named"}


def tornado_scenarios(case: Case, targets: Iterable[str], swing: float) -> Iterator[Scenario]:
    for target in dict.fromkeys(targets):
        _refuse_idle([edit := parse(case, f"{target}*{1 + swing}")], [case])
        with suppress(CaseError):  # a swing past a column's limit is no mistake of the user's, so it becomes a row
            edited(case, [edit])
        for side, text in zip(("low", "high"), _swung(case, target, swing), strict=True):
            yield {"name": text, "edits": [text], "part": "tornado", "target": target, "side": side}


def scalable(case: Case) -> list[str]:
    """The numbers that the case uses, and that are not all zero or blank. Those with a slider come first."""
    places = {*(column.name for column in PLACE), *WINDOW}  # in space or time: a factor means nothing there
    columns = [
        f"{table.name}.{column.name}"
        for table in case.spec.tables
        for column in table.columns
        if column.kind == "number" and column.name in case.frames.get(table.name, ()) and column.name not in places
        if table.name != "shipments" and (table.name != "tariffs" or column.name in PRICES)
        if np.nan_to_num(case.frames[table.name][column.name].to_numpy(float)).any()
    ]
    settings = [
        setting.name for setting in case.spec.settings if setting.kind == "number" and case.settings[setting.name]
    ]
    sliders = [slider.target for slider in case.spec.guide.sliders]
    idle = unused(case)
    return sorted(
        (target for target in columns + settings if target not in idle), key=lambda target: target not in sliders
    )


def usual_targets(case: Case) -> list[str]:
    """The tornado's default inputs. It skips counts, and what only sets the units or a measure."""
    idle = {
        "horizon",
        *(setting.name for setting in case.spec.settings if setting.whole or setting in DISTANCE_SETTINGS),
    }
    idle |= set() if case.settings.get("coverage_share") else {"coverage_distance"}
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
    setting = next((setting for setting in case.spec.settings if setting.name == target), None)
    if setting and (value := case.settings[target]) is not None:
        return [f"{target}={end:.6g}" for end in swings(setting, value, swing)]
    return [f"{target}*{1 - swing:g}", f"{target}*{1 + swing:g}"]


def _checked(case: Case, edits: Sequence[Edit]) -> Case:
    """A mistake is refused before any run starts. A scenario that is merely impossible is not a mistake."""
    try:
        return edited(case, edits)
    except CaseError as error:
        raise InputError(f"The edit {'; '.join(map(str, edits))} is refused. {error.findings[0]}") from None


def _refuse_idle(edits: Sequence[Edit], cases: Sequence[Case]) -> None:
    """`cases` are the base and what the edits make of it, as one edit may bring another's setting into use."""
    for edit in edits:
        if (reason := _idle(cases[0], edit)) and all(_idle(case, edit) for case in cases[1:]):
            raise InputError(f"The edit {edit} would change nothing. {reason}")


def _idle(case: Case, edit: Edit) -> str:
    """Why the edit has no bearing on the cost, and what would. Empty if it has one."""
    if reason := unused(case).get(edit.target):
        return f"This case does not use {edit.target}. {reason}"
    if edit.scales and edit.value != 1 and not present_values(case, edit).fillna(0).any():
        return f"{edit.target} is 0 or blank there. Give it a value with =."
    if column_of(case, edit).kind == "text" and _same_numbers(case, _checked(case, [edit])):
        return f"{edit.target} is only a label here. To move a place, change its coordinates."
    if edit.row is not None and edit.name not in ("status", "existing") and _is_closed(case, edit):
        return f"{edit.row} has the status closed. Add {forcing(edit.place, 'open')} or {forcing(edit.place, None)}."
    return ""


def _is_closed(case: Case, edit: Edit) -> bool:
    """A site that stands today counts in today's cost, whatever its status."""
    status, existing = (present_values(case, replace(edit, name=name)) for name in ("status", "existing"))
    return bool(status.eq("closed").all() and not existing.eq("yes").any())


def _same_numbers(one: Case, other: Case) -> bool:
    return all(
        frame.select_dtypes("number").equals(other.frames[name].select_dtypes("number"))
        for name, frame in one.frames.items()
    )


def _value(given: object) -> float | str:
    try:
        number = float(str(given))
    except ValueError:
        return str(given).strip()
    return str(given) if not math.isfinite(number) else int(number) if number.is_integer() else number
