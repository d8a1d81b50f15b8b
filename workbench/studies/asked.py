"""The question that a case asks, in words: the sites that it forces, its limits on a plan, and how it was edited."""

import math
from collections.abc import Iterator

from workbench.core.case import Case, Change
from workbench.core.distances import units
from workbench.core.errors import amount
from workbench.core.tables import Role

COUNTS: dict[Role, str] = {
    "site_count": "exactly {} site",
    "new_site_count": "exactly {} new site",
    "fewest_sites": "at least {} site",
    "most_sites": "at most {} site",
}
REACH = "max_distance"
MOST_NAMED = 40  # forced sites of a table


def asked(case: Case) -> list[str]:
    """Up to two sentences. There are none for a case that is as it was loaded, and leaves the plan free."""
    edits = [words for change in case.edits if (words := _change_words(case, change))]
    parts = {"Conditions": list(_conditions(case)), "Changes to the case": edits}
    return [f"{title}: {'; '.join(items)}." for title, items in parts.items() if items]


def optimality(case: Case) -> str:
    """What to call a plan that is proved optimal. Without the case's conditions or edits, a better one may exist."""
    return "proved optimal under the conditions asked for" if asked(case) else "proved optimal"


def _conditions(case: Case) -> Iterator[str]:
    for table, frame in case.frames.items():
        for status in ("open", "closed") if "status" in frame else ():
            names = case.names(table, frame["id"][frame["status"] == status].unique())
            more = f" and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)
            if names:
                yield f"{', '.join(names[:MOST_NAMED])}{more} forced {status}"
    for role, words in COUNTS.items():
        for count in (case.settings[name] for name in case.spec.settings_for(role)):
            if count is not None:
                yield words.format(amount(count)) + "s" * (count != 1)
    if (reach := case.settings.get(REACH)) is not None:
        yield f"a reach of {amount(reach)} {units(case).get('distance_unit', '')}".rstrip()


def _change_words(case: Case, change: Change) -> str:
    """Empty for what the conditions say, and for factors that cancel out."""
    table, row, name, value, factor = change
    if name is None:
        return f"rows of {table} added or removed"
    is_condition = name == "status" if table else name in (*case.spec.settings_for(*COUNTS), REACH)
    if (is_condition and value is not None) or math.isclose(factor or 0, 1):
        return ""
    what = name.replace("_", " ")
    if table and row:
        what += f" of {case.names(table, [row])[0] if 'id' in case.frames.get(table, ()) else row}"
    elif table:
        what = "demand" if "demand" in (table, name) else f"{what} of {table}"
        return f"{what} edited" if factor is None else f"{what} {100 * (factor - 1):+.6g}%"
    return f"{what} left blank" if value is None else f"{what} {amount(value) if isinstance(value, float) else value}"
