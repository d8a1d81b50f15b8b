"""Make a case of sheets, or say all that is wrong with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from workbench.core.case import Case, Model, make_case
from workbench.io.reading.conventions import Numbers, decimal_mark, restore_ids, settle_numbers
from workbench.io.reading.layout import Report, read_table
from workbench.io.reading.matching import GUIDE, infer_model, match_sheets, named_model, only, sheet_for
from workbench.io.reading.matrices import Matrix, read_matrix
from workbench.io.reading.settings import OPTIONS, Entry, read_settings, setting_name
from workbench.io.reading.sheets import Sheet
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
    notes: tuple[str, ...] = ()
    headings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by table: its columns and spare headings
    spare_sheets: tuple[str, ...] = ()

    def checked(self) -> Case:
        if self.case is None:
            raise CaseError(self.findings)
        return self.case


def read_sheets(
    sheets: Sequence[Sheet], name: str, settings: Mapping[str, object], matches: Matches, notes: Sequence[str] = ()
) -> Reading:
    """`settings` replace those of the settings table."""
    report = Report(notes=list(notes))
    chosen = [sheet for sheet in sheets if matches.sheets.get(sheet.name) == "settings"]
    chosen = chosen or sheet_for("settings", [sheet for sheet in sheets if sheet.name not in matches.sheets])
    entries = read_settings(only("settings", chosen, report), report) if chosen else []
    others = [sheet for sheet in sheets if sheet not in chosen]
    given = {plain(entry.name): entry.value for entry in entries} | {plain(key): settings[key] for key in settings}
    if given.get("model") is None:
        model = infer_model(others, list(given))
        report.notes.append(f"No model is named; the tables fit {model.id}.")
    else:
        model = named_model(given["model"])

    found = match_sheets(model, others, matches.sheets, report)
    frames, matrices = _frames(model, found, matches, report)
    check_shapes(model, frames)
    overrides = {setting_name(key, model.settings): value for key, value in settings.items()}
    written = {key: entry for entry in entries if (key := setting_name(entry.name, model.settings)) not in overrides}
    in_file = _settle(model, found, frames, written, chosen[:1], decimal_mark(given.get("decimal")), matrices, report)
    restore_ids(model, frames)
    values = {key: value for key, value in (in_file | overrides).items() if key not in OPTIONS}

    case, later = None, []
    try:
        case = make_case(model, frames, values, name, report.notes)
    except CaseError as error:
        later = [_located(finding, written, matrices) for finding in error.findings]
    slid = {(item.table, item.row) for item in report.findings if item.row and not item.column}
    findings = merged(model, report.findings, (item for item in later if (item.table, item.row) not in slid))
    return Reading(
        model,
        None if findings else case,
        tuple(findings),
        case.notes if case else tuple(dict.fromkeys(report.notes)),
        {table: tuple(frame.columns) for table, frame in frames.items()},
        tuple(sheet.name for sheet in others if sheet not in found.values() and plain(sheet.name) != GUIDE),
    )


def _frames(
    model: Model, found: Mapping[str, Sheet], matches: Matches, report: Report
) -> tuple[dict[str, pd.DataFrame], list[Matrix]]:
    frames: dict[str, pd.DataFrame] = {}
    matrices = []
    for table in sorted((table for table in model.tables if table.name in found), key=lambda table: table.holds_pairs):
        sheet = found[table.name]
        if table.holds_pairs and (matrix := read_matrix(sheet, table, frames, report)):
            matrices.append(matrix)
            frames[table.name] = matrix.pairs
            continue
        frame = read_table(sheet, table, matches.columns.get(table.name, {}), report)
        if len(frame) or table.required or sheet.origin != "workbook":
            frames[table.name] = frame
        else:
            report.notes.append(f"The sheet {sheet.name} has no rows, and is not used.")
    return frames, matrices


def _settle(
    model: Model,
    found: Mapping[str, Sheet],
    frames: Mapping[str, pd.DataFrame],
    written: Mapping[str, Entry],
    settings_sheets: Sequence[Sheet],
    decimal: str | None,
    matrices: Sequence[Matrix],
    report: Report,
) -> dict[str, object]:
    """Turn the texts in the frames into numbers, and return the settings likewise."""
    columns = [
        Numbers(found[name], name, column, frame[column.name])
        for name, frame in frames.items()
        for column in model.table(name).columns
        if column.kind == "number" and column.name in frame
    ]
    columns += [
        Numbers(sheet, "settings", setting, pd.Series([entry.value], [entry.row], dtype=object))
        for sheet in settings_sheets
        for setting in model.settings
        if setting.kind == "number" and (entry := written.get(setting.name))
    ]
    values = {name: entry.value for name, entry in written.items()}
    own = Report(notes=report.notes)
    for item, cells in zip(columns, settle_numbers(columns, decimal, own), strict=True):
        if item.table == "settings":
            values[item.column.name] = cells.iloc[0]
        else:
            frames[item.table][item.column.name] = cells
    report.findings.extend(_located(finding, written, matrices) for finding in own.findings)
    return values


def _located(finding: Finding, written: Mapping[str, Entry], matrices: Sequence[Matrix]) -> Finding:
    """The finding with the place that it has in the user's file."""
    for matrix in matrices:
        finding = matrix.locate(finding)
    if finding.table != "settings":
        return finding
    name = (finding.value if finding.column == "name" else finding.column) or ""
    if near := [word for word in OPTIONS if word != name and look_alike(name, word)]:
        finding = replace(finding, remedy=f"Did you mean '{near[0]}'?")
    return replace(finding, row=written[name].row) if name in written else finding
