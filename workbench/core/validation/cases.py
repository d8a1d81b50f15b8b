"""Make a case of typed tables and settings, or refuse it with all its mistakes."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.arrays import Flags
from workbench.core.case import Case, Model
from workbench.core.errors import CaseError, Finding, missing_setting, suggest
from workbench.core.protocols import Reshapes
from workbench.core.tables import TEXT, Column, Schema, Setting, Table, Value
from workbench.core.validation.cells import LISTED, as_text, checked_column, split_cells

Frames = Mapping[str, pd.DataFrame]
TOTAL = (
    r"(grand |sub-? ?)?(total[se]?|totaal|totalt|sum|summe|somme|suma|soma|gesamt(summe)?|razem|celkem|toplam|"
    r"jumlah|average|итого|всего|合计|总计|合計|합계)[ .:*]*"
)


def make_case(
    model: Model,
    tables: Frames,
    settings: Mapping[str, object],
    name: str,
    notes: Sequence[str] = (),
    checked: Collection[str] = (),
    questions: Callable[[Case], Iterable[Finding]] = lambda case: (),
    complete: Callable[[Case], Case] | None = None,
) -> Case:
    """Raise `CaseError` with every mistake, or return the case. A setting that is absent or None is assumed.

    An index named `row` gives the row numbers of the user's file; otherwise rows count from 2, as below a header.
    The tables named in `checked` come unchanged from one case, so their cells are not looked at again.
    `questions` are those that the reader has about the valid rows, which are raised together with the mistakes.
    `complete` adds what follows from tables that have no mistake, and its notes, before the model checks the case.
    """
    check_shapes(model, tables)
    model = model.with_measures(model.measures(tables))
    findings: list[Finding] = []
    tables = {table: by_row_number(frame) for table, frame in tables.items()}
    before = dict(tables)
    if isinstance(model, Reshapes):
        notes = (*notes, *model.reshape(tables))
    schema = model.beside(tables)
    frames = _checked_tables(schema, tables, [key for key in checked if tables.get(key) is before[key]], findings)
    values = _checked_settings(model, settings, findings)
    assumed = frozenset(key for key in values if settings.get(key) is None)
    if _is_complete(schema, frames) and not (complete and findings):
        valid = Case(name, model, frames, values, assumed=assumed)
        if complete:
            valid = complete(valid)
            frames, notes = dict(valid.frames), (*notes, *valid.notes)
        wrong = {item.column for item in findings if item.value}  # such cells look blank to the questions
        asked = (item for item in questions(valid) if item.column not in wrong)
        findings = merged(model, findings, [*model.check(valid), *asked])
    if findings:
        raise CaseError(merged(model, findings))
    frames = {table: frame.reset_index(drop=True) for table, frame in frames.items()}
    case = Case(name, (model.remake or model.under)(values), frames, values, assumed=assumed)
    return replace(case, notes=tuple(dict.fromkeys((*notes, *_remarks(case)))))


def merged(schema: Schema, first: Sequence[Finding], later: Iterable[Finding] = ()) -> list[Finding]:
    """Questions and then mistakes, in the order of tables and rows. A cell in `first` is not reported again."""
    taken = {(item.table, item.row, item.column) for item in first if item.column}
    rest = [item for item in later if (item.table, item.row, item.column) not in taken]
    order: dict[str | None, int] = {table.name: place for place, table in enumerate(schema.tables)}

    def place(item: Finding) -> tuple[int, int]:
        return (-1, 0) if item.kind == "question" else (order.get(item.table, len(order)), item.row or 0)

    return sorted([*first, *rest], key=place)


def by_row_number(given: pd.DataFrame) -> pd.DataFrame:
    """The table indexed by the user's row numbers. Without an index named `row`, they count from 2."""
    if given.index.name == "row" and pd.api.types.is_integer_dtype(given.index) and given.index.is_unique:
        return given
    return given.set_axis(pd.RangeIndex(2, len(given) + 2, name="row"))


def check_shapes(schema: Schema, tables: Frames) -> None:
    """Refuse tables that are unknown, are past a limit or are no tables, before any cell is looked at."""
    names = [table.name for table in schema.tables]
    unknown = (str(name) for name in tables if name not in names)
    findings = [Finding(f"{schema.id} has no such table.", suggest(name, names), name) for name in unknown]
    findings += [item for name in names if name in tables for item in _unfit(schema.table(name), tables[name])]
    if findings:
        raise CaseError(findings)


def _unfit(table: Table, given: object) -> Iterator[Finding]:
    limit = table.most_rows or (limits.LANES if table.holds_pairs or table.variants else limits.PLACES)
    if not isinstance(given, pd.DataFrame):
        yield Finding(f"It is a {type(given).__name__}.", "Give a pandas DataFrame.", table.name)
    elif given.columns.has_duplicates:
        twice = str(given.columns[given.columns.duplicated()][0])
        yield Finding("The column is there twice.", "Keep one.", table.name, None, twice)
    elif len(given) > limit:
        remedy = "Leave out pairs that will never be used." if table.holds_pairs else "Merge neighbouring places."
        remedy = "Give those of a shorter time." if table.most_rows else remedy
        yield Finding(f"It has {len(given):,} rows; the limit is {limit:,}.", remedy, table.name)
    elif table.holds_sites and "id" in given and (sites := given["id"].astype(TEXT).nunique()) > limits.SITES:
        remedy = "Leave out the least likely candidates."
        yield Finding(f"It has {sites:,} sites; the limit is {limits.SITES:,}.", remedy, table.name)


def _checked_tables(
    schema: Schema, tables: Frames, checked: Collection[str], findings: list[Finding]
) -> dict[str, pd.DataFrame]:
    """The known columns and the valid rows of each table. Adds to `findings`."""
    findings.extend(_missing_tables(schema, tables))
    present = [table for table in schema.tables if table.name in tables]
    frames = {table.name: tables[table.name] for table in present}
    for table in present:
        if table.name not in checked:
            frames[table.name] = _checked_table(table, frames[table.name], findings)
    for table in present:
        if not {table.name, *(name for column in table.columns for name in _homes(column, tables))} <= set(checked):
            frames[table.name] = _valid_rows(table, frames, findings)
    return frames


def _missing_tables(schema: Schema, tables: Frames) -> Iterator[Finding]:
    for table in schema.tables:
        if table.required and table.name not in tables:
            needed = ", ".join(table.required_names)
            remedy = f"Add a sheet named {table.name}, or a file {table.name}.csv, with the columns {needed}."
            yield Finding(f"The table is missing; {schema.id} needs it.", remedy, table.name, kind="question")
        for home in (column.refers[0] for column in table.columns if column.refers and not _homes(column, tables)):
            if table.name in tables and not schema.table(home).required:
                yield Finding(f"It refers to the table {home}, which is missing.", "Give both, or neither.", table.name)


def _homes(column: Column, tables: Collection[str]) -> list[str]:
    return [name for name in column.refers if name in tables]


def _checked_table(table: Table, given: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    if not len(given):
        remedy = "Add at least one." if table.required else "Add some, or leave the table out."
        findings.append(Finding("The table has no rows.", remedy, table.name))
        if given.columns.empty:
            return given
    if sums := _totals(table, given):
        findings.extend(sums)
        given = given.drop(index=[finding.row for finding in sums])
    typed = {}
    for column in table.columns:
        if column.name in given:
            values, faults = checked_column(table.name, column, given[column.name])
            typed[column.name] = values.array
            findings.extend(_with_swaps(given, faults) if column.name == "lat" else faults)
        elif column.required:
            remedy = f"Add it. {column.help}"
            findings.append(Finding("The column is missing.", remedy, table.name, None, column.name, kind="question"))
    return pd.DataFrame(typed, index=given.index)


def _with_swaps(given: pd.DataFrame, faults: list[Finding]) -> Iterator[Finding]:
    """The mistakes in a lat column. Where lat and lon would be valid if swapped, the finding says so."""
    swapped: Collection[int] = ()
    if faults and "lon" in given:
        lat, lon = (abs(split_cells(given[name])[0]) for name in ("lat", "lon"))
        swapped = given.index[(lat > 90) & (lat <= 180) & (lon <= 90)]
    for fault in faults:
        problem = "A latitude lies between -90 and 90: lat and lon are likely swapped."
        yield replace(fault, problem=problem, remedy="Swap them.") if fault.row in swapped else fault


def _valid_rows(table: Table, frames: Frames, findings: list[Finding]) -> pd.DataFrame:
    """The table without the rows whose ids are wrong, so that the model's own checks can trust the rest."""
    frame = frames[table.name]
    wrong = np.zeros(len(frame), bool)
    for column in table.columns:
        if column.kind == "id" and column.name in frame:
            wrong |= frame[column.name].isna().to_numpy() & column.required
            homes = [frames[name] for name in _homes(column, frames)]
            if homes and all("id" in home and len(home) for home in homes):
                known = [key for home in homes for key in home["id"].dropna().unique().to_numpy(object)]
                unknown, faults = unknown_ids(table.name, column, frame[column.name], known, frames)
                findings.extend(faults)
                wrong |= unknown
    if table.key and all(name in frame for name in table.key):
        repeated, faults = repeats(table, frame)
        findings.extend(faults)
        wrong |= repeated
    return frame[~wrong] if wrong.any() else frame


def _is_complete(schema: Schema, frames: Frames) -> bool:
    """Whether every required table and column is there, as the model's own checks assume."""
    return all(
        len(frames[table.name]) and set(table.required_names) <= set(frames[table.name])
        if table.name in frames
        else not table.required
        for table in schema.tables
    )


def _checked_settings(schema: Schema, given: Mapping[str, object], findings: list[Finding]) -> dict[str, Value]:
    names = [setting.name for setting in schema.settings]
    for name in given:
        if name not in names:
            problem = f"{schema.id} has no such setting."
            findings.append(Finding(problem, suggest(str(name), names), "settings", None, "name", str(name)))
    return {setting.name: _checked_setting(setting, given.get(setting.name), findings) for setting in schema.settings}


def _checked_setting(setting: Setting, given: object, findings: list[Finding]) -> Value:
    if given is None and not setting.required:
        return setting.default
    if isinstance(given, str) and given in setting.choices:
        return given
    is_real = setting.kind == "number" and not setting.whole
    if isinstance(given, float) and is_real and setting.low < given < min(setting.high, limits.NUMBER):
        return float(given)
    cell = pd.Series([given], dtype=float if isinstance(given, float) else object)
    values, faults = checked_column("settings", setting, cell)
    for fault in faults:
        findings.append(replace(fault, row=None) if fault.value else missing_setting(setting.name, setting.help))
    value = values.tolist()[0]
    if isinstance(value, str) or not math.isnan(value):
        return value
    return math.nan if faults and setting.default is None else setting.default


def _remarks(case: Case) -> Iterator[str]:
    """Notes on a valid case: what its absent columns and settings mean, and its huge numbers."""
    for name, frame in case.frames.items():
        for column in (column for column in case.spec.table(name).columns if column.name not in frame):
            if (column.default == math.inf and "id" in frame) or column.filled:
                meant = "unlimited" if column.default == math.inf else f"{column.default:g}"
                yield f"The table {name} has no {column.name} column, so {column.name} is {meant}."
        if {"lat", "lon"} <= set(frame) and 0 < (blank := (frame["lat"] + frame["lon"]).isna().sum()) < len(frame):
            yield f"{name}: lat or lon is blank in {blank:,} of its rows. They count only if all have both."
    yield from (item.if_absent for item in case.spec.settings if item.if_absent and item.name in case.assumed)
    for name, frame in case.passable.items():
        yield f"{name}: a huge number is taken to mean no lane, in {len(case.frames[name]) - len(frame):,} of its rows."


def _totals(table: Table, given: pd.DataFrame) -> list[Finding]:
    """Rows that sum up the others. A customer called Total passes if its row is complete and holds no sum."""
    labels = [column.name for column in table.columns if _is_label(column) and column.name in given]
    if not (labels and 2 <= len(given) <= limits.PLACES):  # in longer lane tables it shows as an unknown id
        return []
    text = [as_text(given[name]) for name in labels]
    named = np.any([cells.str.fullmatch(TOTAL, case=False) for cells in text], axis=0)
    labelled = np.array([cells.ne("") for cells in text])
    suspects = named | ~labelled.any(axis=0)
    for at in (0, -1) if len(given) > 2 else ():  # a name such as Total demand counts only if its row holds a sum
        suspects[at] |= bool(re.fullmatch(f"{TOTAL} .*|.* {TOTAL}", text[0].iloc[at].lower()))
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
