"""The planner's controls and forced sites. Their values are remembered for each case, and stand in the address."""

import math
from collections.abc import Iterator, Mapping

import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import InputError, suggest
from workbench.core.plan import Place
from workbench.studies.planning.question import Control, Question, control_edits, controls
from workbench.studies.scenarios.edits import parse, site_labels
from workbench.ui.app.components.display import markdown_safe
from workbench.ui.app.components.widgets import choice, choices, number, remembered, renew

VERBS = {"open": "open", "closed": "close"}  # by status


def control_key(case: Case, control: Control) -> str:
    """The key holds the default, so that an edit to the case resets the control."""
    return f"plan-{control.name}-{control.default}-{case.model}-{case.name}"


def question(case: Case) -> Question:
    """As the remembered values have it."""
    forced = (f"{verb} {site}" for status, verb in VERBS.items() for site in _forced(case, status))
    return Question(case, control_edits(case, _values(case)), tuple(forced))


def forced_places(case: Case) -> dict[Place, str]:
    edits = (parse(case, text) for text in question(case).forced)
    return {Place(str(edit.table), str(edit.row)): edit.value for edit in edits}


def control_widgets(case: Case) -> None:
    for control in controls(case):
        key, label = control_key(case, control), markdown_safe(control.label)
        if control.whole:
            counts = {str(count): str(count) for count in range(int(control.low), int(control.high) + 1)}
            options = ({"any": control.blank} if control.blank else {}) | counts
            choice(label, options, key, _text(control.default) or "any", help=control.help)
        else:
            limits = {"min_value": control.low, "max_value": control.high if math.isfinite(control.high) else None}
            number(label, key, control.default, control.blank, step=control.step, help=control.help, **limits)
    sites = forcible(case)
    for status, other in zip(VERBS, reversed(VERBS), strict=True) if sites["closed"] else ():
        taken = _forced(case, other)
        options = {site: name for site, name in sites[status].items() if site not in taken}
        choices(f"Forced {status}", options, _forced_key(case, status), placeholder="Click the map, or choose")


def forcible(case: Case) -> dict[str, dict[str, str]]:
    """For each status, the sites that can have it."""
    labels = site_labels(case)
    allowed = {site: case.spec.table(site.partition("[")[0]).column("status").choices for site in labels}
    return {status: {site: name for site, name in labels.items() if status in allowed[site]} for status in VERBS}


def toggle(case: Case, place: Place, is_open: bool) -> None:
    """Force a site to be what it is not, or free it if it is forced."""
    site, sites = f"{place.table}[{place.id}]", forcible(case)
    lists = {status: _forced(case, status) for status in VERBS}
    if was := next((status for status in VERBS if site in lists[status]), None):
        _set(_forced_key(case, was), [other for other in lists[was] if other != site])
    elif site in sites[status := "closed" if is_open or site not in sites["open"] else "open"]:
        _set(_forced_key(case, status), [*lists[status], site])
    else:
        st.toast("A freely placed site cannot be forced. Choose among nearby towns first.")


def set_control(case: Case, control: Control, value: float | None) -> None:
    _set(control_key(case, control), (_text(value) or "any") if control.whole else value)


def reset(case: Case) -> None:
    for key in (*(control_key(case, item) for item in controls(case)), *(_forced_key(case, s) for s in VERBS)):
        remembered().pop(key, None)
        renew(key)


def address(case: Case) -> dict[str, str | list[str]]:
    """The controls that have been moved, and the forced sites."""
    values = _values(case)
    moved = {item.name: _text(values[item.name]) for item in controls(case) if values[item.name] != item.default}
    return {**moved, **{status: sites for status in VERBS if (sites := _forced(case, status))}}


def apply_address(case: Case, given: Mapping[str, list[str]]) -> Iterator[str]:
    """Set the controls, and yield each mistake."""
    reset(case)
    known = {item.name: item for item in controls(case)}
    for name, texts in given.items():
        try:
            if name in VERBS:
                edits = [parse(case, f"{VERBS[name]} {text}") for text in texts]
                _set(_forced_key(case, name), [f"{edit.table}[{edit.row}]" for edit in edits])
            elif name in known:
                set_control(case, known[name], known[name].check(texts[-1]))
            else:
                yield f"There is no control '{name}'. {suggest(name, [*known, *VERBS])}"
        except InputError as error:
            yield str(error)


def _values(case: Case) -> dict[str, float | None]:
    held = {item.name: remembered().get(control_key(case, item), item.default) for item in controls(case)}
    return {name: None if value in (None, "any") else float(value) for name, value in held.items()}


def _forced_key(case: Case, status: str) -> str:
    return f"plan-{status}-{case.model}-{case.name}"


def _forced(case: Case, status: str) -> list[str]:
    held = remembered().get(_forced_key(case, status), ())
    known = forcible(case)[status] if held else {}
    return [site for site in held if site in known]


def _set(key: str, value: object) -> None:
    remembered()[key] = value
    renew(key)


def _text(value: float | None) -> str:
    return "" if value is None else f"{value:.10g}"
