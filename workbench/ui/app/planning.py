"""The planner's question as controls. Plan draws them, and What if starts from them.

Their values belong to a case and to all its edits. A key holds what the case itself says, so that a control follows an
edit of just that.
"""

from functools import partial
from zlib import crc32

import streamlit as st

from workbench.core.case import Case
from workbench.core.parameter import Parameter
from workbench.core.plan import Place
from workbench.studies.planning.question import Question, control_edits, controls, count_setting
from workbench.studies.scenarios.edits import forced_sites, forcing, site_labels, site_named, site_text
from workbench.ui.app import state
from workbench.ui.app.address import Link
from workbench.ui.app.display import markdown_safe
from workbench.ui.app.widgets import choice, choices, forget, parameter_box, remembered, typed_value

STATUSES = ("open", "closed")
FREE = "free"  # in the address, a site that the case forces and the question does not
ANY = "any"


def question(case: Case) -> Question:
    """As the remembered values have it. Raises `InputError` if a box holds a mistake."""
    if count_setting(case.spec) is None:
        return Question(case)
    own, asked = forced_sites(case), _forced(case)
    statuses = (forcing(site, asked.get(site)) for site in own | asked if own.get(site) != asked.get(site))
    return Question(case, control_edits(case, _values(case)), tuple(statuses))


def control_widgets(case: Case) -> None:
    count, *others = controls(case)
    choice(markdown_safe(count.label), _counts(count), _key(count), _count_id(count.default), help=count.help)
    for control in others:
        parameter_box(control, _key(control))
    sites, forced, own = forcible(case), _forced(case), forced_sites(case)
    for status in STATUSES if sites["closed"] else ():
        options = {site_text(site): name for site, name in sites[status].items() if forced.get(site, status) == status}
        usual = [site_text(site) for site in own if own[site] == status]
        choices(f"Forced {status}", options, _forced_key(case, status), usual, placeholder="Click the map, or choose")
    if own:
        st.caption(f"The case's column status forces {len(own):,} of its sites. Take one out of its box to free it.")


def forcible(case: Case) -> dict[str, dict[Place, str]]:
    """For each status, the sites that can have it, with their names."""
    labels = site_labels(case)
    allowed = {site: case.spec.table(site.table).column("status").choices for site in labels}
    return {status: {site: name for site, name in labels.items() if status in allowed[site]} for status in STATUSES}


def toggle(case: Case, site: Place, is_open: bool) -> None:
    """Force a site to be what it is not, or free it if it is forced."""
    sites = forcible(case)
    if site in _forced(case):
        _force(case, {site: None})
    elif site in sites[status := "closed" if is_open or site not in sites["open"] else "open"]:
        _force(case, {site: status})
    else:
        st.toast("A freely placed site cannot be forced. Choose among nearby towns first.")


def set_control(control: Parameter, value: float | None) -> None:
    forget(key := _key(control))
    remembered()[key] = _count_id(value) if control.integer else value


def reset(case: Case) -> None:
    forget(*map(_key, controls(case)), *(_forced_key(case, status) for status in STATUSES))


def link(case: Case) -> dict[str, object]:
    """The controls that have been moved, and the sites whose status is not the case's own."""
    values, statuses = _values(case), question(case).statuses
    moved = {item.name: values[item.name] for item in controls(case) if values[item.name] != item.default}
    sites = {
        name: [site_text(edit.place) for edit in statuses if (edit.value or FREE) == name] for name in (*STATUSES, FREE)
    }
    return {**{name: "" if value is None else value for name, value in moved.items()}, **sites}


def follow(case: Case, link: Link) -> None:
    """Set the controls from a link."""
    reset(case)
    for control in controls(case):
        for value in link.values(control.name, control.check):
            set_control(control, value)
    for name in (*STATUSES, FREE):
        if sites := link.values(name, partial(site_named, case)):
            _force(case, dict.fromkeys(sites, None if name == FREE else name))


def _key(control: Parameter) -> str:
    return f"plan-{control.name}-{control.default}-{state.origin()}"


def _values(case: Case) -> dict[str, float | None]:
    """A number of sites that an edit has taken out of the list gives way to the default."""
    count, *others = controls(case)
    chosen = remembered().get(_key(count))
    number = count.default if chosen not in _counts(count) else None if chosen == ANY else int(str(chosen))
    return {count.name: number} | {item.name: typed_value(item, _key(item)) for item in others}


def _counts(control: Parameter) -> dict[str, str]:
    numbers = {str(count): str(count) for count in range(int(control.low), int(control.high) + 1)}
    return ({ANY: control.blank} if control.blank else {}) | numbers


def _count_id(count: float | None) -> str:
    return ANY if count is None else str(int(count))


def _forced_key(case: Case, status: str) -> str:
    return f"plan-{status}-{crc32(repr(forced_sites(case)).encode()):x}-{state.origin()}"


def _forced(case: Case) -> dict[Place, str]:
    """Each site in one of the two boxes, and its status. At first they hold the sites that the case forces."""
    own = forced_sites(case)
    found: dict[Place, str] = {}
    for status, sites in forcible(case).items():
        held = remembered().get(_forced_key(case, status))
        chosen = {site_text(site) for site in own if own[site] == status} if held is None else set(held)
        found |= {site: status for site in sites if site_text(site) in chosen}
    return found


def _force(case: Case, changes: dict[Place, str | None]) -> None:
    forced = _forced(case) | changes
    for status in STATUSES:
        forget(key := _forced_key(case, status))
        remembered()[key] = [site_text(site) for site in forced if forced[site] == status]
