"""From raw tables to matched tables to a checked case, or to all its mistakes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from workbench.core.case import Case, Model, make_case
from workbench.io.reading.conventions import NumberColumn, convert_numbers, decimal_mark, restore_ids
from workbench.io.reading.headings import read_table, table_header
from workbench.io.reading.matching import GUIDE, infer_model, match_sheets, named_model, only_sheet, sheet_for
from workbench.io.reading.matrices import Matrix, read_matrix
from workbench.io.reading.raw.sheets import Sheet
from workbench.io.reading.report import Report
from workbench.io.reading.settings import OPTIONS, Entry, read_settings, setting_name
from workbench.schema.clock import heading_unit, in_unit
from workbench.schema.findings import CaseError, Finding
from workbench.schema.names import look_alike, plain
from workbench.schema.validation import check_shapes, merged


@dataclass(frozen=True)
class Matches:
    """What the user has matched by hand. An empty name leaves a sheet or a column out."""

    sheets: Mapping[str, str] = field(default_factory=dict)  # sheet to table
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by table, heading to column


@dataclass(frozen=True, eq=False)
class Reading:
    """A case or its mistakes, with what was understood on the way."""

    model: Model
    case: Case | None
    findings: tuple[Finding, ...] = ()
    headings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by table: its columns and spare headings
    spare_sheets: tuple[str, ...] = ()

    def checked(self) -> Case:
        if self.case is None:
            raise CaseError(self.findings)
        return self.case


@dataclass(frozen=True)
class _Matched:
    """Tables and settings under the model's own names, with where each came from."""

    model: Model
    sheets: Mapping[str, Sheet]  # by table, the settings included
    frames: dict[str, pd.DataFrame]
    matrices: Sequence[Matrix]
    written: Mapping[str, Entry]  # the settings in the files that the caller has not replaced
    overrides: Mapping[str, object]  # the caller's settings
    decimal: object
    spare_sheets: tuple[str, ...]

    def locate(self, finding: Finding) -> Finding:
        """The finding with the place that it has in the user's file."""
        for matrix in self.matrices:
            finding = matrix.locate(finding)
        if finding.table != "settings":
            return finding
        name = (finding.value if finding.column == "name" else finding.column) or ""
        if near := [word for word in OPTIONS if word != name and look_alike(name, word)]:
            finding = replace(finding, remedy=f"Did you mean '{near[0]}'?")
        return replace(finding, row=self.written[name].row) if name in self.written else finding


def read_sheets(
    sheets: Sequence[Sheet], name: str, settings: Mapping[str, object], matches: Matches, report: Report
) -> Reading:
    """Match the sheets to a model's tables, convert their cells, and check them. `settings` replace the files' own."""
    matched = _match(sheets, settings, matches, report)
    check_shapes(matched.model, matched.frames)  # first, so that no time is spent on a table that is too large
    values = _convert(matched, report)
    return _check(matched, values, name, report)


def _match(sheets: Sequence[Sheet], settings: Mapping[str, object], matches: Matches, report: Report) -> _Matched:
    chosen = [sheet for sheet in sheets if matches.sheets.get(sheet.name) == "settings"]
    chosen = chosen or sheet_for("settings", [sheet for sheet in sheets if sheet.name not in matches.sheets])
    entries = read_settings(only_sheet("settings", chosen, report), report) if chosen else []
    others = [sheet for sheet in sheets if sheet not in chosen]
    given = {plain(entry.name): entry.value for entry in entries} | {plain(key): settings[key] for key in settings}
    model = infer_model(others, list(given), report) if given.get("model") is None else named_model(given["model"])

    found = match_sheets(model, others, matches.sheets, report)
    frames, matrices = _frames(model, found, matches, report)
    spare = tuple(sheet.name for sheet in others if sheet not in found.values() and plain(sheet.name) != GUIDE)
    overrides = {setting_name(key, model.settings): value for key, value in settings.items()}
    written = {key: entry for entry in entries if (key := setting_name(entry.name, model.settings)) not in overrides}
    found |= {"settings": chosen[0]} if chosen else {}
    return _Matched(model, found, frames, matrices, written, overrides, given.get("decimal"), spare)


def _frames(
    model: Model, found: Mapping[str, Sheet], matches: Matches, report: Report
) -> tuple[dict[str, pd.DataFrame], list[Matrix]]:
    """The rows of each table. Tables of pairs come last, because a matrix is recognised by the other tables' ids."""
    frames: dict[str, pd.DataFrame] = {}
    matrices = []
    for table in sorted((table for table in model.tables if table.name in found), key=lambda table: table.holds_pairs):
        sheet = found[table.name]
        header = table_header(sheet, table)
        may_be_matrix = table.holds_pairs and len(header.columns) < len(table.required_names)
        if may_be_matrix and (matrix := read_matrix(sheet, table, frames, report)):
            matrices.append(matrix)
            frames[table.name] = matrix.pairs
            continue
        frame = read_table(sheet, table, header, matches.columns.get(table.name, {}), report)
        if len(frame) or (table.required and not table.unless) or sheet.origin != "workbook":
            frames[table.name] = frame
        else:
            report.notes.append(f"The sheet {sheet.name} has no rows, and is not used.")
    return frames, matrices


def _convert(matched: _Matched, report: Report) -> dict[str, object]:
    """Convert the numbers and ids of the tables in place. Return the case's settings, converted likewise."""
    model, sheets, frames = matched.model, matched.sheets, matched.frames
    columns = [
        NumberColumn(sheets[name], name, column, frame[column.name])
        for name, frame in frames.items()
        for column in model.table(name).columns
        if column.kind == "number" and column.name in frame
    ]
    for setting in model.settings:
        if setting.kind == "number" and (entry := matched.written.get(setting.name)):
            value = in_unit(entry.value, unit) if setting.hours and (unit := heading_unit(entry.name)) else entry.value
            columns.append(
                NumberColumn(sheets["settings"], "settings", setting, pd.Series([value], [entry.row], object))
            )
    values = {name: entry.value for name, entry in matched.written.items()}
    unlocated = Report(notes=report.notes, warnings=report.warnings)
    for item, cells in zip(columns, convert_numbers(columns, decimal_mark(matched.decimal), unlocated), strict=True):
        if item.table == "settings":
            values[item.column.name] = cells.iloc[0]
        else:
            frames[item.table][item.column.name] = cells
    report.findings += map(matched.locate, unlocated.findings)
    restore_ids(model, frames)
    return {name: value for name, value in {**values, **matched.overrides}.items() if name not in OPTIONS}


def _check(matched: _Matched, settings: Mapping[str, object], name: str, report: Report) -> Reading:
    """A row that reading has refused as a whole gets no further findings."""
    case, invalid = None, []
    try:
        case = make_case(
            matched.model, matched.frames, settings, name, report.notes, warnings=report.warnings, shapes_checked=True
        )
    except CaseError as error:
        invalid = [matched.locate(finding) for finding in error.findings]
    refused = {(item.table, item.row) for item in report.findings if item.row and not item.column}
    findings = merged(matched.model, report.findings, (f for f in invalid if (f.table, f.row) not in refused))
    headings = {table: tuple(frame.columns) for table, frame in matched.frames.items()}
    return Reading(matched.model, None if findings else case, tuple(findings), headings, matched.spare_sheets)
