"""Decide which sheet is which table, and which model the tables belong to."""

from collections.abc import Mapping, Sequence

from workbench.core.case import Model
from workbench.io.reading.headings import table_header
from workbench.io.reading.raw.sheets import Sheet
from workbench.io.reading.report import Report
from workbench.io.reading.synonyms import name_rank
from workbench.models import MODELS, get_model
from workbench.schema.columns import Table
from workbench.schema.findings import Finding, InputError
from workbench.schema.names import look_alike, plain

GUIDE = "guide"  # a template's sheet of explanations


def sheet_for(table: str, sheets: Sequence[Sheet]) -> list[Sheet]:
    """The sheets whose names fit a table best. More than one is a mistake."""
    ranks = {sheet: rank for sheet in sheets if (rank := name_rank(sheet.name, table)) is not None}
    return [sheet for sheet, rank in ranks.items() if rank == min(ranks.values())]


def match_sheets(model: Model, sheets: Sequence[Sheet], matches: Mapping[str, str], report: Report) -> dict[str, Sheet]:
    """The sheet of each table that has one. `matches` gives the table for a sheet, or an empty name to leave it out."""
    free = [sheet for sheet in sheets if sheet.name not in matches]
    found = {matches[sheet.name]: sheet for sheet in sheets if matches.get(sheet.name)}
    for table in model.tables:
        if table.name not in found and (fitting := sheet_for(table.name, free)):
            found[table.name] = only_sheet(table.name, fitting, report)
            free = [sheet for sheet in free if sheet not in fitting]
    for name, sheet in list(found.items()):
        if sheet.name not in matches and name_rank(sheet.name, name):
            report.notes.append(f"'{sheet.name}' is read as the table {name}.")
        if sheet.hidden:
            report.notes.append(f"The sheet '{sheet.name}' is hidden, but it is read.")
    absent = [table for table in model.tables if table.name not in found]
    for sheet in free:
        if sheet.top_rows and not sheet.name.startswith("_") and plain(sheet.name) != GUIDE:
            _report_spare(sheet, absent, report)
    return found


def only_sheet(table: str, sheets: Sequence[Sheet], report: Report) -> Sheet:
    """The first of the sheets that fit a table. A second one is a mistake."""
    if len(sheets) > 1:
        problem = f"It is given more than once: {', '.join(repr(sheet.name) for sheet in sheets)}."
        report.findings.append(Finding(problem, "Keep one, and keep each case apart from others.", table))
    return sheets[0]


def _report_spare(sheet: Sheet, absent: Sequence[Table], report: Report) -> None:
    """Note an unused sheet. If it looks like a missing table it is a mistake, as leaving it out changes the case."""
    absent = [table for table in absent if not table.lenient]
    alike = [table.name for table in absent if look_alike(sheet.name, table.name)]
    alike += [table.name for table in absent if set(table.telling_names) <= table_header(sheet, table).columns]
    alike += ["settings"] * look_alike(sheet.name, "settings")
    if alike:
        remedy = f"Rename it {alike[0]}. If it is something else, name it _{sheet.name} and it is left out."
        problem = f"It is no table of the model, but it looks like {alike[0]}."
        report.findings.append(Finding(problem, remedy, sheet.name))
    else:
        report.notes.append(f"'{sheet.name}' is no table of the model, and is not used.")


def named_model(name: object) -> Model:
    return get_model({plain(model): model for model in MODELS}.get(plain(name), str(name)))


def infer_model(sheets: Sequence[Sheet], settings: Sequence[str], report: Report) -> Model:
    """The model that fits most tables, columns and settings. In a tie, the one with fewest columns missing."""

    def merit(model: Model) -> tuple[int, int]:
        explained = len({plain(setting.name) for setting in model.settings} & set(map(plain, settings)))
        missed = 0
        for table in model.tables:
            if fitting := sheet_for(table.name, sheets):
                columns = table_header(fitting[0], table).columns
                explained += (1 if name_rank(fitting[0].name, table.name) else 3) + len(columns)
                missed += len(set(table.telling_names) - columns)
            elif table.required:
                missed += len(table.telling_names)
        return explained, -missed

    merits = {name: merit(get_model(name)) for name in MODELS}
    best = [name for name in MODELS if merits[name] == max(merits.values())]
    if len(best) > 1:
        raise InputError(
            f"The tables ({', '.join(sheet.name for sheet in sheets) or 'none'}) do not show which model is meant. "
            f"Give the setting model ({', '.join(MODELS)}); `workbench template MODEL` shows the tables of each."
        )
    report.notes.append(f"No model is named; the tables fit {best[0]}.")
    return get_model(best[0])
