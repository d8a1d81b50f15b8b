"""Edits, sums of money and lists of names, as a planner would say them."""

from collections.abc import Mapping, Sequence
from typing import Any

from workbench.core.case import Case
from workbench.core.display import cell_text
from workbench.core.distances import units
from workbench.studies.scenarios.edits import Edit, parse, value_text
from workbench.studies.study import joined, percent

MOST_LISTED = 12


def edit_words(case: Case, edit: Edit, closing: str = "closing") -> str:
    """Such as "closing Warsaw", "demand +20%" or "service level 0.9"."""
    value = value_text(edit.value)
    row = edit.row
    if edit.table and row and "id" in case.frames[edit.table]:
        row = case.names(edit.table, [row])[0]
    if row and edit.name == "status" and edit.value:
        return f"{'opening' if edit.value == 'open' else closing} {row}"
    what = input_words(case, edit, row)
    if edit.scales:
        return f"{what} {100 * (float(value) - 1):+.6g}%"
    counts = {"site_count": "{}", "new_site_count": "{} new", "fewest_sites": "at least {}", "most_sites": "at most {}"}
    role = next((setting.role for setting in case.spec.settings if setting.name == edit.name), None)
    if role in counts and value:
        return f"{counts[role].format(value)} site{'s' * (value != '1')}"
    return f"{what} {value}" if value else f"no {what}"


def input_words(case: Case, edit: Edit, row: str | None = None) -> str:
    """Such as "demand", "fixed cost of plants" or, with the name of a `row`, "capacity of Warsaw"."""
    what = "demand" if edit.table == "demand" else edit.name.replace("_", " ")
    is_shared = edit.table and sum(edit.name in frame for frame in case.frames.values()) > 1
    return f"{what} of {row or edit.table}" if row or is_shared else what


def scenario_words(case: Case, edits: Sequence[Edit | str]) -> str:
    return ", ".join(edit_words(case, parse(case, edit), "losing") for edit in edits)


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
    """To follow "which". It gives today's cost, as that differs from one question to another."""
    size, cost = money(case, abs(saving)), f"today's cost of {money(case, today)}"
    if not saving:
        return "is the same as today"
    if saving < 0:
        return f"is {size}{f' ({percent(saving / today)})' if today else ''} more than {cost}"
    return f"saves {size}, or {percent(saving / today)} of {cost}"


def listing(names: Sequence[str]) -> str:
    shown = [*names[: MOST_LISTED - 2], f"{len(names) - MOST_LISTED + 2:,} more"] if len(names) > MOST_LISTED else names
    return joined(shown) if shown else "none"
