"""Check tables and settings against a model's schema."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.errors import CaseError, Finding, suggest
from workbench.core.tables import Column, Schema, Setting, Table, Value
from workbench.schema import rows
from workbench.schema.cells import typed_column
from workbench.schema.contents import fits
from workbench.schema.doubts import listed, unused_columns
from workbench.schema.names import look_alike
from workbench.schema.numerals import read_numbers
from workbench.schema.text import TEXT


def typed_tables(
    schema: Schema, tables: Mapping[str, pd.DataFrame], checked: Collection[str], findings: list[Finding]
) -> dict[str, pd.DataFrame]:
    """The known columns and the valid rows of each table, indexed by the user's row numbers. Adds to `findings`."""
    findings.extend(_table_names(schema, tables))
    present = [table for table in schema.tables if table.name in tables]
    frames = {table.name: _numbered(tables[table.name]) for table in present}
    for table in present:
        if table.name not in checked:
            frames[table.name] = _typed_table(table, frames[table.name], findings)
    for table in present:
        if not {table.name, *(name for column in table.columns for name in _homes(column, tables))} <= set(checked):
            frames[table.name] = _valid_rows(table, frames, findings)
    return frames


def merged(schema: Schema, first: Sequence[Finding], later: Iterable[Finding]) -> list[Finding]:
    """Findings in the order of tables and rows. A cell that is wrong in `first` is not reported again."""
    taken = {(item.table, item.row, item.column) for item in first if item.column}
    rest = [item for item in later if (item.table, item.row, item.column) not in taken]
    order: dict[str | None, int] = {table.name: place for place, table in enumerate(schema.tables)}
    return sorted([*first, *rest], key=lambda item: (order.get(item.table, len(order)), item.row or 0))


def check_shapes(schema: Schema, tables: Mapping[str, pd.DataFrame]) -> None:
    """Refuse tables that are past a limit, or are no tables, before any cell is looked at."""
    if refused := list(_unfit_tables(schema, tables)):
        raise CaseError(refused)


def _unfit_tables(schema: Schema, tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    for table in schema.tables:
        if table.name not in tables:
            continue
        given, limit = tables[table.name], limits.LANES if table.holds_pairs or table.variants else limits.PLACES
        if not isinstance(given, pd.DataFrame):
            yield Finding(f"It is a {type(given).__name__}.", "Give a pandas DataFrame.", table.name)
        elif given.columns.has_duplicates:
            twice = str(given.columns[given.columns.duplicated()][0])
            yield Finding("The column is there twice.", "Keep one.", table.name, None, twice)
        elif len(given) > limit:
            remedy = "Leave out pairs that will never be used." if table.holds_pairs else "Merge neighbouring places."
            yield Finding(f"It has {len(given):,} rows; the limit is {limit:,}.", remedy, table.name)
        elif table.holds_sites and "id" in given and (sites := given["id"].astype(TEXT).nunique()) > limits.SITES:
            remedy = "Leave out the least likely candidates."
            yield Finding(f"It has {sites:,} sites; the limit is {limits.SITES:,}.", remedy, table.name)


def _table_names(schema: Schema, tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    names = [table.name for table in schema.tables]
    for name in tables:
        if name not in names:
            yield Finding(f"{schema.id} has no such table.", suggest(str(name), names), str(name))
    for table in schema.tables:
        if table.required and table.name not in tables:
            needed = ", ".join(table.required_names)
            remedy = f"Add a sheet named {table.name}, or a file {table.name}.csv, with the columns {needed}."
            yield Finding(f"The table is missing; {schema.id} needs it.", remedy, table.name)
        for home in (column.refers[0] for column in table.columns if column.refers and not _homes(column, tables)):
            if table.name in tables and not schema.table(home).required:
                yield Finding(f"It refers to the table {home}, which is missing.", "Give both, or neither.", table.name)


def _homes(column: Column, tables: Collection[str]) -> list[str]:
    return [name for name in column.refers if name in tables]


def _numbered(given: pd.DataFrame) -> pd.DataFrame:
    """The table indexed by the user's row numbers. Without an index named `row`, they count from 2."""
    if given.index.name == "row" and pd.api.types.is_integer_dtype(given.index) and given.index.is_unique:
        return given
    return given.set_axis(pd.RangeIndex(2, len(given) + 2, name="row"))


def _typed_table(table: Table, given: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    if not len(given):
        remedy = "Add at least one." if table.required else "Add some, or leave the table out."
        findings.append(Finding("The table has no rows.", remedy, table.name))
        if given.columns.empty:
            return given
    if sums := rows.totals(table, given):
        findings.extend(sums)
        given = given.drop(index=[finding.row for finding in sums])
    findings.extend(_column_names(table, given))
    typed = {}
    for column in table.columns:
        if column.name in given:
            values, faults = typed_column(table.name, column, given[column.name])
            typed[column.name] = values.array
            findings.extend(_with_swaps(table, given, faults) if column.name == "lat" else faults)
    return pd.DataFrame(typed, index=given.index)


def _column_names(table: Table, given: pd.DataFrame) -> Iterator[Finding]:
    """Absent columns. Only an unused column whose cells fit is offered in place of one."""
    for column in table.columns:
        if column.name in given:
            continue
        unused = [
            name
            for name in given
            if name not in table.names and (column.required or look_alike(str(name), column.name))
        ]
        spare = [str(name) for name in unused[:100] if fits(column, given[name])]
        near = next((name for name in spare if look_alike(name, column.name)), None)
        if column.required:
            others = f", or rename a column that is not used ({', '.join(map(repr, spare[:8]))})" if spare else ""
            remedy = f"If '{near}' is meant, rename it." if near else f"Add it{others}. {column.help}"
            yield Finding("The column is missing.", remedy, table.name, None, column.name)
        elif near and column.kind != "text" and not column.lenient:
            remedy = f"Rename it {column.name}. If it is something else, name it _{near} and it is left out."
            yield Finding(f"It looks like a misspelling of {column.name}.", remedy, table.name, None, near)


def _with_swaps(table: Table, given: pd.DataFrame, faults: list[Finding]) -> Iterator[Finding]:
    """The mistakes in a lat column. Where lat and lon would be valid if swapped, the finding says so."""
    swapped: Collection[int] = ()
    if faults and "lon" in given:
        lat, lon = (abs(read_numbers(given[name], table.column(name)).values()) for name in ("lat", "lon"))
        swapped = given.index[(lat > 90) & (lat <= 180) & (lon <= 90)]
    for fault in faults:
        problem = "A latitude lies between -90 and 90: lat and lon are likely swapped."
        yield replace(fault, problem=problem, remedy="Swap them.") if fault.row in swapped else fault


def _valid_rows(table: Table, frames: Mapping[str, pd.DataFrame], findings: list[Finding]) -> pd.DataFrame:
    """The table without the rows whose ids are wrong, so that the model's own checks can trust the rest."""
    frame = frames[table.name]
    wrong = np.zeros(len(frame), bool)
    for column in table.columns:
        if column.kind == "id" and column.name in frame:
            wrong |= frame[column.name].isna().to_numpy() & column.required
            homes = [frames[name] for name in _homes(column, frames)]
            if homes and all("id" in home and len(home) for home in homes):
                known = [key for home in homes for key in home["id"].dropna().unique()]
                unknown, faults = rows.unknown_ids(table.name, column, frame[column.name], known, frames)
                findings.extend(faults)
                wrong |= unknown
    if table.key and all(name in frame for name in table.key):
        repeated, faults = rows.repeats(table, frame)
        findings.extend(faults)
        wrong |= repeated
    return frame[~wrong] if wrong.any() else frame


def without_lenient(
    schema: Schema, tables: Mapping[str, pd.DataFrame], findings: Sequence[Finding]
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The tables without the lenient columns and tables that hold mistakes, and a warning on each of those.

    A case that lets one table stand in for a required part is written to this schema, so its mistakes stay mistakes.
    """
    kept: dict[str, pd.DataFrame] = dict(tables)
    left_out: list[str] = []
    for table in schema.tables:
        replaced = {column.name for column in table.columns if column.unless in tables}
        if (table.unless in tables and table.name not in tables) or replaced - set(tables.get(table.name, ())):
            return kept, left_out
    for finding in findings:
        for table in (table for table in schema.tables if table.name == finding.table and table.name in kept):
            if finding.column in table.names and table.column(finding.column).lenient:
                if finding.column in kept[table.name]:
                    kept[table.name] = kept[table.name].drop(columns=finding.column)
                    left_out.append(f"The column {finding.column} is not used, as it has a mistake: {finding}")
            elif table.lenient:
                del kept[table.name]
                left_out.append(f"The table {table.name} is not used, as it has a mistake: {finding}")
    return kept, left_out


def is_complete(schema: Schema, frames: Mapping[str, pd.DataFrame]) -> bool:
    """Whether every required table and column is there, as the model's own checks assume."""
    return all(
        len(frames[table.name]) and set(table.required_names) <= set(frames[table.name])
        if table.name in frames
        else not table.required
        for table in schema.tables
    )


def typed_settings(schema: Schema, given: Mapping[str, object], findings: list[Finding]) -> dict[str, Value]:
    names = [setting.name for setting in schema.settings]
    for name in given:
        if name not in names:
            problem = f"{schema.id} has no such setting."
            findings.append(Finding(problem, suggest(str(name), names), "settings", None, "name", str(name)))
    return {setting.name: _typed_setting(setting, given.get(setting.name), findings) for setting in schema.settings}


def _typed_setting(setting: Setting, given: object, findings: list[Finding]) -> Value:
    if given is None and not setting.required:
        return setting.default
    if isinstance(given, str) and given in setting.choices:
        return given
    is_real = setting.kind == "number" and not setting.whole
    if isinstance(given, float) and is_real and setting.low < given < min(setting.high, limits.NUMBER):
        return float(given)
    cell = pd.Series([given], dtype=float if isinstance(given, float) else object)
    values, faults = typed_column("settings", setting, cell)
    for fault in faults:
        if fault.value is None:
            remedy = f"Give the setting {setting.name}, for example as a row of the settings table. {setting.help}"
            fault = replace(fault, problem="The setting is missing.", remedy=remedy)
        findings.append(replace(fault, row=None))
    value = values.tolist()[0]
    if isinstance(value, str) or not math.isnan(value):
        return value
    return math.nan if faults and setting.default is None else setting.default


def remarks(schema: Schema, given: Mapping[str, pd.DataFrame], frames: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Notes on a valid case: unused columns, unlimited capacities and blank coordinates."""
    for name, frame in frames.items():
        if spare := unused_columns(schema.table(name), given[name])[1]:
            yield f"{name}: {'these columns are' if len(spare) > 1 else 'this column is'} not used: {listed(spare)}."
        for column in schema.table(name).columns:
            if column.default == math.inf and column.name not in frame:
                yield f"The table {name} has no {column.name} column, so {column.name} is unlimited."
            elif column.filled and column.name not in frame:
                yield f"The table {name} has no {column.name} column, so {column.name} is {column.default:g}."
    yield from rows.unplaced(frames)
