"""Read the settings table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from workbench.core.case import Model
from workbench.core.errors import Finding
from workbench.core.tables import Table
from workbench.models import MODELS
from workbench.reading.layout import body_rows
from workbench.reading.raw.sheets import Sheet
from workbench.reading.recognition.synonyms import GUESS, name_rank, spellings
from workbench.reading.report import Report
from workbench.schema.cells import as_text, shown
from workbench.schema.names import plain, without_unit

OPTIONS = ("model", "decimal", "encoding")  # settings that control how files are read, and are no part of the case
WARNING = "warning"  # in a saved case, the name of each row that holds one
_NAMES = {
    "name",
    "setting",
    "parameter",
    "key",
    "option",
    "assumption",
    "input",
    "item",
    "settingname",
    "parametername",
}
_TWO_COLUMNS = Finding("It needs two columns.", "Head them name and value.", "settings")
_VALUES = {"value", "settingvalue", "parametervalue"}


@dataclass(frozen=True)
class Entry:
    name: str
    value: object
    row: int
    sure: bool = True  # whether its sheet surely holds settings


def read_settings(sheet: Sheet, report: Report) -> list[Entry]:
    """The settings that have a value. Names stand beside their values, with or without a header, or above them."""
    rows = sheet.top_rows
    for row, cells in rows.items():
        if _is_header(cells):
            words = [plain(cell) for cell in cells]
            names, values = (next(at for at, word in enumerate(words) if word in kind) for kind in (_NAMES, _VALUES))
            return _entries(sheet, row, cells, (names, values), report)
    full = {row: cells for row, cells in rows.items() if sum(map(bool, cells)) > 1 or sheet.header}
    if not full:
        report.notes.append("The settings table holds no settings.")
        if len(rows) > 1:
            report.findings.append(_TWO_COLUMNS)
        return []
    row, cells = next(iter(full.items()))
    filled = [at for at, cell in enumerate(cells) if cell]
    below = sheet.grid.loc[row + 1 :]
    if len(below) and (len(below) == 1 if sheet.header else len(full) == 2) and not any(map(_is_value, cells)):
        last = max(full) if sheet.header is None else below.index[0]
        return [Entry(cells[at], value, last) for at in filled if shown(value := sheet.grid.at[last, at]) is not None]
    if len(filled) < 2:
        report.findings.append(_TWO_COLUMNS)
        return []
    return _entries(sheet, row - 1, [], (filled[0], filled[1]), report)


def _is_header(cells: list[str]) -> bool:
    words = set(map(plain, cells))
    return bool(_NAMES & words and _VALUES & words)


def _is_value(cell: str) -> bool:
    return cell[:1].isdigit() or plain(cell) in map(plain, MODELS)


def _entries(sheet: Sheet, row: int, header: list[str], columns: tuple[int, int], report: Report) -> list[Entry]:
    body = body_rows(sheet, "settings", row, header, report).head(200)
    entries: dict[str, Entry] = {}
    for (number, name), value in zip(as_text(body[columns[0]]).items(), body[columns[1]].tolist(), strict=True):
        if fault := sheet.faults.get((number, columns[1])):
            report.findings.append(replace(fault, table="settings", row=number, column=name))
        if shown(value) is None:
            continue
        if name == WARNING:
            report.warnings.append(str(value))
        elif not name:
            problem = "The value has no name."
            report.findings.append(Finding(problem, "Name it.", "settings", number, None, shown(value)))
        elif earlier := entries.get(plain(name)):
            problem = f"The setting is repeated: row {earlier.row} has it too."
            report.findings.append(Finding(problem, "Keep one of the two.", "settings", number, "name", name))
        else:
            entries[plain(name)] = Entry(name, value, number)
    return list(entries.values())


def likely_settings(sheets: Sequence[Sheet], report: Report) -> tuple[list[Sheet], list[Entry]]:
    """The first sheet that has a name such as Assumptions, or the header of a table of settings; and its entries."""
    for sheet in sheets:
        headed = not sheet.name.startswith("_") and any(map(_is_header, sheet.top_rows.values()))
        if headed or name_rank(sheet.name, "settings") == GUESS:
            trial = Report()
            if (entries := read_settings(sheet, trial)) and not trial.findings:
                report.guess(f"'{sheet.name}' is read as the table settings.")
                report.warnings += trial.warnings
                unknown = [
                    entry for entry in entries if plain(entry.name) == "model" and not _is_value(str(entry.value))
                ]
                return [sheet], [replace(entry, sure=False) for entry in entries if entry not in unknown]
    return [], []


def named_entries(entries: Sequence[Entry], model: Model, report: Report) -> dict[str, Entry]:
    """The entries under the model's names. One that is no setting is kept, as a mistake, if its sheet is `sure`."""
    known = {*OPTIONS, *(setting.name for setting in model.settings)}
    named: dict[str, Entry] = {}
    for entry in sorted(entries, key=lambda entry: setting_name(entry.name, model, guessing=False) not in known):
        name = setting_name(entry.name, model, report.guessing)
        if name in known and name not in named:
            named[name], report.headings["settings", name] = entry, entry.name
            if name != setting_name(entry.name, model, guessing=False):
                report.guess(f"settings: '{entry.name}' is read as {name}.")
        elif entry.sure:
            named[entry.name] = entry
        else:
            remarks = report.warnings if any(map(str.isdigit, str(entry.value))) else report.notes
            remarks.append(f"'{entry.name}' is no setting of {model.id}, or repeats one, and is not used.")
    return named


def setting_name(given: str, model: Model, guessing: bool) -> str:
    """The setting that is meant, or the name as it is given."""
    names = {plain(name): name for name in (*OPTIONS, *(setting.name for setting in model.settings))}
    if (name := names.get(plain(without_unit(given)))) or not guessing:
        return name or given
    meaning = spellings(Table("settings", "", model.settings, key=())).meaning(given)
    return meaning.column if meaning else given
