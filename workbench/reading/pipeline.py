"""From raw tables to matched tables to a checked case, or to all its mistakes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import pandas as pd

from workbench.core.case import Case, Model, make_case
from workbench.core.errors import CaseError, Finding, InputError
from workbench.reading.conventions import NumberColumn, convert_numbers, decimal_mark, restore_ids
from workbench.reading.matrices import Matrix, known_ids, read_matrix, without_closed_lanes
from workbench.reading.outcome import Matches, Reading, offers
from workbench.reading.raw.sheets import Sheet
from workbench.reading.recognition.headings import read_table
from workbench.reading.recognition.inference import candidates, named_model
from workbench.reading.recognition.matching import GUIDE, Matching, match_sheets, only_sheet, sheet_for
from workbench.reading.recognition.splitting import split_sheets
from workbench.reading.recognition.towns import put_towns
from workbench.reading.recognition.units import read_units
from workbench.reading.report import Report
from workbench.reading.settings import OPTIONS, Entry, likely_settings, named_entries, read_settings, setting_name
from workbench.schema.clock import heading_unit, in_unit
from workbench.schema.names import look_alike, plain
from workbench.schema.validation import check_shapes, merged, without_lenient


@dataclass(frozen=True)
class _Files:
    """The sheets of a case, with its settings read and nothing else yet."""

    name: str
    sheets: Sequence[Sheet]  # without that of the settings
    settings_sheet: Sheet | None
    entries: Sequence[Entry]
    overrides: Mapping[str, object]  # the caller's settings
    matches: Matches

    def option(self, name: str) -> object:
        given = {plain(entry.name): entry.value for entry in self.entries}
        return (given | {plain(key): value for key, value in self.overrides.items()}).get(name)


@dataclass(frozen=True)
class _Matched:
    """Tables and settings under the model's own names, with where each came from."""

    model: Model
    sheets: Mapping[str, Sheet]  # by table, the settings included
    written: Mapping[str, Entry]  # the settings in the files that the caller has not replaced
    overrides: Mapping[str, object]
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    matrices: list[Matrix] = field(default_factory=list)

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
    """Match the sheets to a model's tables, convert their cells, and check them. `settings` replace the files' own.

    A guess must not cost the user a valid case. So if guessing leads to mistakes, and the tables that surely are the
    model's make a network by themselves, those are the case, and a warning gives the mistake.
    """
    guessing = report.fork(guessing=True)
    reading = _read_any_model(_gather(sheets, name, settings, matches, guessing), guessing)
    if reading.case is None and reading.guessed:
        sure = report.fork(guessing=False)
        sure.warnings.append(f"Part of the files is not used, since it would be a mistake: {reading.findings[0]}")
        with suppress(InputError):
            plainly = _read_any_model(_gather(sheets, name, settings, matches, sure), sure)
            if plainly.case and any(plainly.model.table(table).holds_sites for table in plainly.case.frames):
                return plainly
    return reading


def _gather(
    sheets: Sequence[Sheet], name: str, settings: Mapping[str, object], matches: Matches, report: Report
) -> _Files:
    free = [sheet for sheet in sheets if sheet.name not in matches.sheets]
    chosen = [sheet for sheet in sheets if matches.sheets.get(sheet.name) == "settings"] or sheet_for("settings", free)
    entries = read_settings(only_sheet("settings", chosen, report), report) if chosen else []
    if not chosen and report.guessing:
        chosen, entries = likely_settings(free, report)
    others = [sheet for sheet in sheets if sheet not in chosen]
    if report.guessing and "customers" not in matches.sheets.values():
        others = split_sheets(others, report)
    return _Files(name, others, next(iter(chosen), None), entries, settings, matches)


def _read_any_model(files: _Files, report: Report) -> Reading:
    """Of the models that fit equally well, the first that gives a case is taken, or else that with fewest mistakes."""
    if (named := files.option("model")) is not None:
        return _read(named_model(named), files, report)
    names = [*(entry.name for entry in files.entries), *files.overrides]
    rivals = candidates(files.sheets, names, files.matches.sheets, report.guessing)
    readings = [_read(rival.model, files, report.fork(report.guessing)) for rival in rivals]
    tied = [reading for reading, rival in zip(readings, rivals, strict=True) if rival.merit == rivals[0].merit]
    best = min(tied, key=lambda reading: len(reading.findings))
    close = tuple(reading.model.id for reading in readings if reading is not best and reading.lacks_only_settings)
    case, remark = best.case, f"No model is named; the tables fit {best.model.id}"
    if case and close:
        warning = f"{remark}, but also {' and '.join(close)}. Give the setting model to say which is meant."
        case = replace(case, file_warnings=(warning, *case.file_warnings))
    elif case:
        case = replace(case, notes=(f"{remark}.", *case.notes))
    return replace(best, case=case, rivals=close, guessed=best.guessed or report.guessed)


def _read(model: Model, files: _Files, report: Report) -> Reading:
    matching = match_sheets(model, files.sheets, files.matches.sheets, report)
    overrides = {setting_name(key, model, report.guessing): value for key, value in files.overrides.items()}
    written = {key: entry for key, entry in named_entries(files.entries, model, report).items() if key not in overrides}
    sheets = matching.found | ({"settings": files.settings_sheet} if files.settings_sheet else {})
    matched = _Matched(model, sheets, written, overrides)
    _read_tables(matched, matching, files.matches, report)
    check_shapes(model, matched.frames)  # first, so that no time is spent on a table that is too large
    settings = _convert(matched, decimal_mark(files.option("decimal")), report)
    put_towns(matched.frames, files.matches.towns)
    case, findings = _check(matched, read_units(model, settings, report) | settings, files.name, report)
    spare = [sheet.name for sheet in files.sheets if sheet not in sheets.values() and plain(sheet.name) != GUIDE]
    return Reading(
        model,
        case,
        findings,
        spare_sheets=tuple(spare),
        sheets={sheet.name: table for table, sheet in sheets.items()},
        columns=dict(report.headings),
        offers={table: offers(model.table(table), frame) for table, frame in matched.frames.items()},
        guessed=report.guessed,
    )


def _read_tables(matched: _Matched, matching: Matching, matches: Matches, report: Report) -> None:
    """The rows of each table. Those that refer to others come last, because ids help to recognise their columns."""
    tables = [table for table in matched.model.tables if table.name in matched.sheets]
    for table in sorted(tables, key=lambda table: any(column.refers for column in table.columns)):
        sheet = matched.sheets[table.name]
        header = matching.header(sheet, table)
        ids = known_ids(matched.frames, {name for column in table.columns for name in column.refers})
        may_be_matrix = table.holds_pairs and not header.columns.keys() >= set(table.required_names)
        if may_be_matrix and (matrix := read_matrix(sheet, table, ids, report)):
            matched.matrices.append(matrix)
            frame = matrix.pairs
        else:
            frame = read_table(sheet, table, header, matches.columns.get(table.name, {}), ids, report)
            if not len(frame) and (table.unless or not table.required) and sheet.origin == "workbook":
                report.notes.append(f"The sheet {sheet.name} has no rows, and is not used.")
                continue
        matched.frames[table.name] = without_closed_lanes(table, frame) if table.holds_pairs else frame


def _convert(matched: _Matched, decimal: str | None, report: Report) -> dict[str, object]:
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
            cells = pd.Series([value], [entry.row], object)
            columns.append(NumberColumn(sheets["settings"], "settings", setting, cells))
    values = {name: entry.value for name, entry in matched.written.items()}
    unlocated = replace(report, findings=[])
    for item, cells in zip(columns, convert_numbers(columns, decimal, unlocated), strict=True):
        if item.table == "settings":
            values[item.column.name] = cells.iloc[0]
        else:
            frames[item.table][item.column.name] = cells
    report.findings += map(matched.locate, unlocated.findings)
    restore_ids(model, frames)
    return {name: value for name, value in {**values, **matched.overrides}.items() if name not in OPTIONS}


def _check(
    matched: _Matched, settings: Mapping[str, object], name: str, report: Report
) -> tuple[Case | None, tuple[Finding, ...]]:
    """A row that reading has refused as a whole gets no further findings."""
    model, case, invalid = matched.model, None, []
    kept, left_out = without_lenient(model, matched.frames, report.findings)
    if left_out and not any(_concerns(finding, kept, matched.frames) for finding in report.findings):
        with suppress(CaseError):
            return make_case(model, kept, settings, name, report.notes, warnings=[*report.warnings, *left_out]), ()
    try:
        case = make_case(
            model, matched.frames, settings, name, report.notes, warnings=report.warnings, shapes_checked=True
        )
    except CaseError as error:
        invalid = [matched.locate(finding) for finding in error.findings]
    refused = {(item.table, item.row) for item in report.findings if item.row and not item.column}
    findings = merged(model, report.findings, (f for f in invalid if (f.table, f.row) not in refused))
    return None if findings else case, tuple(findings)


def _concerns(finding: Finding, kept: Mapping[str, pd.DataFrame], given: Mapping[str, pd.DataFrame]) -> bool:
    """Whether a mistake is still there when only these of the given tables and columns are kept."""
    table = finding.table or ""
    if table not in given:
        return True
    return table in kept and (finding.column in kept[table] or finding.column not in given[table])
