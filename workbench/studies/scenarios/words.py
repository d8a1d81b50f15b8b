"""Edits, sums of money and lists of names, as a planner would say them."""

from collections.abc import Mapping, Sequence
from typing import Any

from workbench.core.case import Case
from workbench.core.display import cell_text
from workbench.core.distances import units
from workbench.core.errors import InputError
from workbench.studies.scenarios.edits import parse
from workbench.studies.study import joined, percent

MOST_LISTED = 12


def edit_words(case: Case, text: str, closing: str = "closing") -> str:
    """Such as "closing Warsaw", "demand +20%" or "service level 0.9"."""
    try:
        edit = parse(case, text)
    except InputError:  # a stored study's edit that this version would refuse
        return text
    row = edit.row
    if edit.table and row and "id" in case.frames[edit.table]:
        row = case.names(edit.table, [row])[0]
    if row and edit.name == "status" and edit.value:
        return f"{'opening' if edit.value == 'open' else closing} {row}"
    what = "demand" if edit.table == "demand" or text.startswith("demand ") else edit.name.replace("_", " ")
    if row:
        what += f" of {row}"
    elif edit.table and sum(edit.name in frame for frame in case.frames.values()) > 1:
        what += f" of {edit.table}"
    if edit.scales:
        return f"{what} {100 * (float(edit.value) - 1):+.6g}%"
    counts = {"site_count": "{}", "new_site_count": "{} new", "fewest_sites": "at least {}", "most_sites": "at most {}"}
    role = next((setting.role for setting in case.spec.settings if setting.name == edit.name), None)
    if role in counts and edit.value:
        return f"{counts[role].format(edit.value)} site{'s' * (edit.value != '1')}"
    return f"{what} {edit.value}" if edit.value else f"no {what}"


def scenario_words(case: Case, edits: Sequence[str]) -> str:
    return ", ".join(edit_words(case, edit, "losing") for edit in edits)


def scenario_title(case: Case, scenario: Mapping[str, Any]) -> str:
    """The name that the user gave it, or else its edits in words."""
    unnamed = scenario["name"] == ", ".join(scenario["edits"])
    return capital(scenario_words(case, scenario["edits"])) if unnamed else scenario["name"]


def capital(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the names in the text alone."""
    return text[:1].upper() + text[1:]


def figure(value: float) -> str:
    """From a thousand up, decimals are noise."""
    return f"{value:,.0f}" if abs(value) >= 1000 else cell_text(float(value))


def money(case: Case, value: float) -> str:
    return f"{figure(value)} {units(case).get('currency', '')}".rstrip()


def saving_words(case: Case, saving: float, today: float) -> str:
    """To follow "which". The share is of today's cost."""
    if not saving:
        return "is the same as today"
    size = money(case, abs(saving))
    if saving < 0:
        return f"is {size}{f' ({percent(saving / today)})' if today else ''} more than today"
    return f"saves {size}, or {percent(saving / today)} of today's cost"


def listing(names: Sequence[str]) -> str:
    shown = [*names[: MOST_LISTED - 2], f"{len(names) - MOST_LISTED + 2:,} more"] if len(names) > MOST_LISTED else names
    return joined(shown) if shown else "none"
