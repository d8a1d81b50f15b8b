"""Decide which sheet is which table, and which model the tables belong to."""

import re
from collections.abc import Mapping, Sequence

from workbench.core.case import Model
from workbench.io.reading.layout import Report, table_header, top_rows
from workbench.io.reading.sheets import Sheet
from workbench.models import MODELS, get_model
from workbench.schema.columns import Table
from workbench.schema.findings import Finding, InputError
from workbench.schema.names import TABLE_NAMES, look_alike, plain, table_spellings

GUIDE = "guide"  # a template's sheet of explanations


def sheet_for(table: str, sheets: Sequence[Sheet]) -> list[Sheet]:
    """The sheets whose names fit a table best. More than one is a mistake."""
    ranks = {sheet: rank for sheet in sheets if (rank := _rank(sheet.name, table)) is not None}
    return [sheet for sheet, rank in ranks.items() if rank == min(ranks.values())]


def names_a_table(name: str) -> bool:
    """In any model."""
    return any(_rank(name, table) is not None for table in TABLE_NAMES)


def _rank(name: str, table: str) -> int | None:
    """0 for the table's own name, more for a synonym or for a name such as `Plan - customers (1)`."""
    own, *synonyms = table_spellings(table)
    name = name.rpartition("/")[2]
    if name.startswith("_"):
        return None
    bare = re.sub(r"(?i)^[\d\W_]+|([\d\W_]|copy|data|table|list|matrix|\.csv)+$", "", name.rpartition(" - ")[2])
    last = re.split(r"[\W_]+", bare)[-1]
    fits = (plain(name) == own, plain(name) in synonyms, plain(bare) in (own, *synonyms), plain(last) == own)
    return fits.index(True) if any(fits) else None


def match_sheets(model: Model, sheets: Sequence[Sheet], matches: Mapping[str, str], report: Report) -> dict[str, Sheet]:
    """The sheet of each table that has one. `matches` gives the table for a sheet, or an empty name to leave it out."""
    free = [sheet for sheet in sheets if sheet.name not in matches]
    found = {matches[sheet.name]: sheet for sheet in sheets if matches.get(sheet.name)}
    for table in model.tables:
        if table.name not in found and (fitting := sheet_for(table.name, free)):
            found[table.name] = only(table.name, fitting, report)
            free = [sheet for sheet in free if sheet not in fitting]
    for name, sheet in list(found.items()):
        if sheet.name not in matches and _rank(sheet.name, name):
            report.notes.append(f"'{sheet.name}' is read as the table {name}.")
        if sheet.hidden:
            report.notes.append(f"The sheet '{sheet.name}' is hidden, but it is read.")
    absent = [table for table in model.tables if table.name not in found]
    for sheet in free:
        if top_rows(sheet) and not sheet.name.startswith("_") and plain(sheet.name) != GUIDE:
            _report_spare(sheet, absent, report)
    return found


def only(table: str, sheets: Sequence[Sheet], report: Report) -> Sheet:
    if len(sheets) > 1:
        problem = f"It is given more than once: {', '.join(repr(sheet.name) for sheet in sheets)}."
        report.findings.append(Finding(problem, "Keep one, and keep each case apart from others.", table))
    return sheets[0]


def _report_spare(sheet: Sheet, absent: Sequence[Table], report: Report) -> None:
    """A sheet that may be a missing table is a mistake: the case would mean something else without it."""
    alike = [table.name for table in absent if look_alike(sheet.name, table.name)]
    alike += [table.name for table in absent if _required(table) <= table_header(sheet, table)[2]]
    alike += ["settings"] * look_alike(sheet.name, "settings")
    if alike:
        remedy = f"Rename it {alike[0]}. If it is something else, name it _{sheet.name} and it is left out."
        report.findings.append(
            Finding(f"It is no table of the model, but it looks like {alike[0]}.", remedy, sheet.name)
        )
    else:
        report.notes.append(f"'{sheet.name}' is no table of the model, and is not used.")


def _required(table: Table) -> set[str]:
    return {column.name for column in table.columns if column.required}


def named_model(name: object) -> Model:
    return get_model({plain(model): model for model in MODELS}.get(plain(name), str(name)))


def infer_model(sheets: Sequence[Sheet], settings: Sequence[str]) -> Model:
    """The model that explains most tables, columns and settings, and then misses fewest."""

    def merit(model: Model) -> tuple[int, int]:
        explained = len({plain(setting.name) for setting in model.settings} & set(map(plain, settings)))
        missed = 0
        for table in model.tables:
            if fitting := sheet_for(table.name, sheets):
                columns = table_header(fitting[0], table)[2]
                explained += (1 if _rank(fitting[0].name, table.name) else 3) + len(columns)
                missed += len(_required(table) - columns)
            elif table.required:
                missed += len(_required(table))
        return explained, -missed

    merits = {name: merit(get_model(name)) for name in MODELS}
    best = [name for name in MODELS if merits[name] == max(merits.values())]
    if len(best) > 1:
        raise InputError(
            f"The tables ({', '.join(sheet.name for sheet in sheets) or 'none'}) do not show which model is meant. "
            f"Give the setting model ({', '.join(MODELS)}); `workbench template MODEL` shows the tables of each."
        )
    return get_model(best[0])
