"""Numbers, names, edits and the question that a case asks, as people would say them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from workbench.core.algorithm import Budget
from workbench.core.case import Case
from workbench.core.display import cell_text
from workbench.core.distances import units
from workbench.core.errors import amount
from workbench.core.tables import Role
from workbench.studies.scenarios.edits import Edit, parse, value_text

MOST_FORCED = 40  # sites of a table that a condition names
REACH = "max_distance"
COUNTS: dict[Role, str] = {
    "site_count": "{}",
    "new_site_count": "{} new",
    "fewest_sites": "at least {}",
    "most_sites": "at most {}",
}


def joined(names: Sequence[str], most: int = 12) -> str:
    """Such as "A, B and C". A longer list than `most` ends with a count of the rest."""
    *first, last = [*names[: most - 1], f"{len(names) - most + 1:,} more"] if len(names) > most else names or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def capital(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the names in the text alone."""
    return text[:1].upper() + text[1:]


def percent(share: float) -> str:
    """An unsigned share with as many digits as it takes to see it."""
    size = 100 * abs(share)
    return f"{size:,.0f}%" if size >= 100 else f"{size:.1f}%" if size >= 1 else f"{size:.2g}%"


def figure(value: float) -> str:
    """From a thousand up, decimals are noise."""
    return f"{value:,.0f}" if abs(value) >= 1000 else cell_text(float(value))


def money(case: Case, value: float, of: float = 0.0) -> str:
    """A sum with its currency, and with its share `of` another if that is given."""
    return f"{figure(value)} {units(case).get('currency', '')}".rstrip() + (f" ({percent(value / of)})" if of else "")


def saving_words(case: Case, saving: float, today: float) -> str:
    """To follow "which". It gives today's cost, as that differs from one question to another."""
    cost = f"today's cost of {money(case, today)}"
    if saving > 0:
        return f"saves {money(case, saving)}, or {percent(saving / today)} of {cost}"
    return f"is {money(case, -saving, of=today)} more than {cost}" if saving else "is the same as today"


def budget_words(budget: Budget) -> str:
    """Such as "5 s or 1,000 evaluations". Empty if the algorithm's own applies."""
    limits = {"s": budget.time_limit, "evaluations": budget.evaluations}
    return " or ".join(f"{amount(limit)} {unit}" for unit, limit in limits.items() if limit)


def runs_words(count: int, budget: Budget) -> str:
    return counted(count, "run") + f" of {budget_words(budget)}" * bool(budget)


def settings_text(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value_text(value)}" for name, value in values.items())


def edit_words(case: Case, edit: Edit, closing: str = "closing") -> str:
    """Such as "closing Warsaw", "demand +20%" or "service level 0.9"."""
    value = amount(edit.value) if isinstance(edit.value, float) else "" if edit.value is None else str(edit.value)
    row = edit.row
    if edit.table and row and "id" in case.frames.get(edit.table, ()):
        row = case.names(edit.table, [row])[0]
    if row and edit.name == "status" and value:
        return f"{'opening' if value == 'open' else closing} {row}"
    what = input_words(case, edit.target, row)
    if edit.scales:
        return f"{what} {100 * (float(edit.value or 0) - 1):+.6g}%"
    role = next((setting.role for setting in case.spec.settings if setting.name == edit.name), None)
    if role in COUNTS and value:
        return f"{COUNTS[role].format(value)} site{'s' * (value != '1')}"
    return f"{what} {value}" if value else f"no {what}"


def input_words(case: Case, target: str, row: str | None = None) -> str:
    """A setting or `table.column` as "demand", "fixed cost of plants" or, with a `row`, "capacity of Warsaw"."""
    table, _, name = target.rpartition(".")
    what = "demand" if table == "demand" else name.replace("_", " ")
    is_shared = table not in ("", "demand") and sum(name in frame for frame in case.frames.values()) > 1
    return f"{what} of {row or table}" if row or is_shared else what


def scenario_words(case: Case, edits: Sequence[Edit | str]) -> str:
    return capital(", ".join(edit_words(case, parse(case, edit), "losing") for edit in edits))


def asked(case: Case) -> list[str]:
    """Up to two sentences. There are none for a case that is as it was loaded, and leaves the plan free."""
    parts = {"Conditions": list(_conditions(case)), "Changes to the case": list(_changes(case))}
    return [f"{title}: {'; '.join(items)}." for title, items in parts.items() if items]


def optimality(case: Case) -> str:
    """What to call a plan that is proved optimal. Without the case's conditions or edits, a better one may exist."""
    return "proved optimal under the conditions asked for" if asked(case) else "proved optimal"


def _conditions(case: Case) -> Iterator[str]:
    for (table, frame), status in product(case.frames.items(), ("open", "closed")):
        if (rows := case.forced(table, status)).any():
            yield f"{joined(case.names(table, frame['id'][rows].unique()), MOST_FORCED)} forced {status}"
    for name in case.spec.settings_for(*COUNTS):
        if case.settings[name] is not None:
            words = edit_words(case, Edit(name, case.settings[name]))
            yield words if words.startswith("at ") else f"exactly {words}"
    if (reach := case.settings.get(REACH)) is not None:
        yield f"a reach of {amount(reach)} {units(case).get('distance_unit', '')}".rstrip()


def _changes(case: Case) -> Iterator[str]:
    """What the conditions say is left out, and so are factors that cancel."""
    for table, row, name, value, factor in case.edits:
        is_condition = name == "status" if table else name in (*case.spec.settings_for(*COUNTS), REACH)
        if name is None:
            yield f"rows of {table} added or removed"
        elif table and not row and factor is None:
            yield f"{input_words(case, f'{table}.{name}')} edited"
        elif not (is_condition and value is not None) and not math.isclose(factor or 0, 1):
            yield edit_words(case, Edit(name, value if factor is None else factor, table, row, factor is not None))
