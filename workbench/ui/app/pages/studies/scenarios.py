"""The user's own scenarios: a row of pickers for each, and typed edits for whatever those cannot say."""

import streamlit as st

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.plots.style import label
from workbench.studies.scenarios.design import named_scenarios, scalable
from workbench.studies.scenarios.edits import parse
from workbench.studies.scenarios.words import capital, scenario_words
from workbench.ui.app.components.planning import forcible
from workbench.ui.app.components.widgets import choice, choices, number, remembered
from workbench.ui.app.pages.studies.inputs import text_box

FIRST_GROWTH = 20.0  # percent; so that the page opens with a scenario to run
FORMS = """One scenario on each line, as `Name: edit; edit`. An edit is one of:
- `demand +20%`, or any other setting or column
- `open SITE` or `close SITE`, by name or id
- `SETTING=VALUE`
- `TABLE.COLUMN*FACTOR`
- `TABLE[ID].COLUMN=VALUE`"""


def own_scenarios(case: Case) -> dict[str, list[str]]:
    """Draw the pickers, and return each scenario's edits by its name."""
    key = f"what-if-{case.model}-{case.name}"
    rows: list[int] = remembered().setdefault(f"{key}-rows", [0])
    picked = [_row(case, key, row) for row in rows]
    scenarios = {capital(scenario_words(case, edits)): edits for edits in picked if edits}
    left, right = st.columns([1, 4])
    left.button("Add a scenario", icon=":material/add:", on_click=_add, args=(key,), width="stretch")
    with right, st.expander("Typed edits", expanded=bool(st.session_state.get(f"{key}-named"))):
        text = text_box("More scenarios, one on each line", f"{key}-named", "", FORMS, lines=True)
        st.caption("For example, `Boom: demand +20%; close` and a site's name.")
    for typed in named_scenarios(case, [line for line in text.splitlines() if line.strip()]):
        if scenarios.setdefault(typed["name"], typed["edits"]) != typed["edits"]:
            raise InputError(f"The name '{typed['name']}' is taken. Give the scenario another.")
    return scenarios


def _row(case: Case, page_key: str, row: int) -> list[str]:
    key, sites, demand = f"{page_key}-{row}", forcible(case), parse(case, "demand +0%")
    others = [name for name in scalable(case) if name != f"{demand.table}.{demand.name}"]
    with st.container(border=True, key=f"scenario-{row}"):
        columns = iter(st.columns([6, 6, 5, 6, 5, 1], gap="xsmall", vertical_alignment="bottom"))
        with next(columns):
            lost = choices("Sites lost", sites["closed"], f"{key}-lost", placeholder="None")
        with next(columns):
            free = {site: name for site, name in sites["open"].items() if site not in lost}
            opened = choices("Sites opened", free, f"{key}-opened", placeholder="None")
        with next(columns):
            changes = {"demand": _percent("Demand (%)", f"{key}-demand", 0.0 if row else FIRST_GROWTH)}
        with next(columns):
            other = choice("Also change", {"-": "Nothing", **{name: label(name) for name in others}}, f"{key}-other")
        with next(columns):
            changes[other] = _percent("By (%)", f"{key}-by", 10.0, disabled=other == "-")
        next(columns).button(
            ":material/close:", f"{key}-remove", "Remove this scenario.", _remove, (page_key, row), type="tertiary"
        )
    edits = [*(f"close {site}" for site in lost), *(f"open {site}" for site in opened)]
    return edits + [f"{name} {change:+.10g}%" for name, change in changes.items() if change and name != "-"]


def _percent(title: str, key: str, default: float, disabled: bool = False) -> float | None:
    return number(title, key, default, min_value=-100.0, step=10.0, disabled=disabled)


def _add(key: str) -> None:
    """A row's number is never used again, as its pickers' values outlive it."""
    row = remembered()[f"{key}-last"] = remembered().get(f"{key}-last", 0) + 1
    remembered()[f"{key}-rows"] = [*remembered()[f"{key}-rows"], row]


def _remove(key: str, row: int) -> None:
    remembered()[f"{key}-rows"] = [other for other in remembered()[f"{key}-rows"] if other != row]
