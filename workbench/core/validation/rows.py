"""Checks that compare a row with other rows: totals, repeats and references."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.arrays import Flags
from workbench.core.errors import Finding, suggest
from workbench.core.tables import Column, Table
from workbench.core.validation.cells import LISTED, as_text, split_cells

TOTAL = (
    r"(grand |sub-? ?)?(total[se]?|totaal|totalt|sum|summe|somme|suma|soma|gesamt(summe)?|razem|celkem|toplam|"
    r"jumlah|average|итого|всего|合计|总计|合計|합계)[ .:*]*"
)


def totals(table: Table, given: pd.DataFrame) -> list[Finding]:
    """Rows that sum up the others. A customer called Total passes if its row is complete and holds no sum."""
    labels = [column.name for column in table.columns if _is_label(column) and column.name in given]
    if not (labels and 2 <= len(given) <= limits.PLACES):  # in longer lane tables it shows as an unknown id
        return []
    text = [as_text(given[name]) for name in labels]
    named = np.any([cells.str.fullmatch(TOTAL, case=False) for cells in text], axis=0)
    labelled = np.array([cells.ne("") for cells in text])
    suspects = named | ~labelled.any(axis=0)
    if not suspects.any():
        return []
    columns = [column for column in table.columns if column.kind == "number" and column.name in given]
    numbers = np.reshape([split_cells(given[column.name])[0] for column in columns], (-1, len(given)))
    filled = np.vstack([~np.isnan(numbers), labelled])
    usual = filled[:, ~suspects].all(axis=1)
    sums = np.isclose(numbers, np.nansum(numbers[:, ~suspects], axis=1, keepdims=True), rtol=1e-4) & (numbers > 0)
    found = suspects & (sums.any(axis=0) | named & ~filled[usual].all(axis=0))
    remedy = "Delete the row; it would be counted with the others."
    return [
        Finding("It is a row of totals.", remedy, table.name, int(given.index[at]), labels[0], text[0].iloc[at] or None)
        for at in np.flatnonzero(found)[:LISTED]
    ]


def _is_label(column: Column) -> bool:
    return column.kind in ("id", "text") or (column.kind == "choice" and column.required)


def repeats(table: Table, frame: pd.DataFrame) -> tuple[Flags, list[Finding]]:
    """The rows whose key an earlier row has."""
    keys = frame[list(table.key)].join(frame.filter(table.variants))
    repeated = keys.duplicated().to_numpy()
    if repeated.any():
        repeated = repeated & keys[list(table.key)].notna().all(axis=1).to_numpy()
    if not repeated.any():
        return repeated, []
    groups = keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
    first = keys.index[np.unique(groups, return_index=True)[1]]
    what = "pair" if table.holds_pairs else "id"
    remedy = "Keep one of the two." if table.holds_pairs else "Give each row its own id, or delete one of them."
    if table.variants:
        remedy = f"Keep one of the two, or tell them apart by {' or '.join(table.variants)}."
    findings = []
    for at in np.flatnonzero(repeated)[:LISTED]:
        problem = f"The {what} is repeated: row {first[groups[at]]} has it too."
        key = " to ".join(keys.iloc[at, : len(table.key)])
        findings.append(Finding(problem, remedy, table.name, int(keys.index[at]), table.key[0], key))
    if (more := int(repeated.sum()) - LISTED) > 0:
        findings.append(Finding(f"{more:,} more rows are repeated.", "", table.name, None, table.key[0]))
    return repeated, findings


def unknown_ids(
    table: str, column: Column, cells: pd.Series, known: list[str], frames: Mapping[str, pd.DataFrame]
) -> tuple[Flags, list[Finding]]:
    """The cells that refer to nothing. Each unknown id is reported once, at its first row."""
    unknown = (cells.notna() & ~cells.isin(known)).to_numpy()
    if not unknown.any():
        return unknown, []
    counts, homes = cells[unknown].value_counts(), " or ".join(column.refers)
    alike = {_loosely(key): key for key in known}
    elsewhere = {name: set(frame["id"]) for name, frame in frames.items() if "id" in frame}
    findings = []
    for row, key in cells[unknown].drop_duplicates().head(LISTED).items():
        others = f" It is used {counts[key]:,} times here." if counts[key] > 1 else ""
        if home := next((name for name, ids in elsewhere.items() if key in ids), None):
            remedy = f"It is an id of {home}, which this column does not take. Correct it, or delete the row."
        elif _loosely(key) in alike:
            remedy = f"Did you mean '{alike[_loosely(key)]}'? Letter case and leading zeros count: format ids as text."
        else:
            remedy = f"Add it there, or correct it here. {suggest(key, known) if len(known) <= 20 else ''}".strip()
        findings.append(Finding(f"There is no such id in {homes}.{others}", remedy, table, int(row), column.name, key))
    if len(counts) > LISTED:
        findings.append(Finding(f"{len(counts) - LISTED:,} more ids are not in {homes}.", "", table, None, column.name))
    return unknown, findings


def _loosely(key: str) -> str:
    return "".join(key.casefold().split()).lstrip("0")
