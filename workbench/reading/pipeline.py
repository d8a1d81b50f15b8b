"""From sheets to a checked case, or to all its questions and mistakes. The package's docstring lists the steps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from workbench.core.case import Case, Model
from workbench.core.errors import CaseError, Finding, InputError
from workbench.core.tables import COORDINATES, folded
from workbench.core.validation.cases import merged
from workbench.models import MODELS, WITH_FUNCTIONS, get_model
from workbench.reading.answers import IGNORE, Dialogue
from workbench.reading.assembly import Assembly
from workbench.reading.conversion import Conversion
from workbench.reading.fields import Field, parse_fields, part_fields, setting_field
from workbench.reading.finishing import finished, needed, unlikely
from workbench.reading.meanings.blocks import Block, split_sheet
from workbench.reading.meanings.layouts import recast
from workbench.reading.meanings.settings import Entry, entries, holds_settings, named_entries
from workbench.reading.meanings.tables import Matching, likeliest
from workbench.reading.meanings.unread import settle
from workbench.reading.numerals import is_amount
from workbench.reading.roads.shapes import kept_roads
from workbench.reading.sheets import Sheet
from workbench.reading.shipments import read_dates

GUIDE = "guide"  # a template's sheet of explanations
USE = "use"
_MARKS = {".": "point", "point": "point", "dot": "point", ",": "comma", "comma": "comma"}
_QUANTITIES = {"demand", "quantity", "capacity", "vehicle_capacity", "min_load", "holding_cost"}


@dataclass(frozen=True, eq=False)
class Reading:
    """A case, or its questions and mistakes. `read` says what each sheet and column was read as, as `use` would."""

    model: Model | None  # none if the files cannot be read at all
    case: Case | None
    findings: tuple[Finding, ...] = ()
    read: Mapping[str, str] = field(default_factory=dict)

    def checked(self) -> Case:
        if self.case is None:
            raise CaseError(self.findings)
        return self.case


def named_model(name: object) -> Model:
    return get_model({folded(model): model for model in WITH_FUNCTIONS}.get(folded(name), str(name)))


def read_sheets(
    sheets: Sequence[Sheet],
    name: str,
    settings: Mapping[str, object],
    use: Mapping[str, str],
    notes: Sequence[str] = (),
) -> Reading:
    """`settings` and `use` are the caller's, and replace those in the sheets."""
    stored_use, stored_settings = _stored_answers(sheets)
    dialogue = Dialogue({**stored_use, **use}, notes)
    matching = _matching(list(_blocks(sheets, dialogue)), {**stored_settings, **settings}, dialogue)
    settle(matching)
    try:
        case = _case(matching, name)
    except CaseError as error:
        return Reading(matching.model, None, error.findings, dialogue.read)
    return Reading(matching.model, replace(case, roads=kept_roads(sheets)), (), dialogue.read)


def _stored_answers(sheets: Sequence[Sheet]) -> tuple[dict[str, str], dict[str, str]]:
    """The answers in the table `use`, and the settings that it gives as `settings.NAME`."""
    use, settings = {}, {}
    for block in (block for sheet in sheets if folded(sheet.name) == USE for block in split_sheet(sheet)):
        columns = {folded(heading): block.texts(at) for at, heading in block.header.items()}
        if not {"name", "value"} <= columns.keys():
            raise CaseError([Finding("It needs two columns.", "Head them name and value.", USE)])
        meanings = {IGNORE, *(item.name for model in MODELS for item in get_model(model).settings)}
        for key, value in filter(all, zip(columns["name"], columns["value"], strict=True)):
            if key.startswith("settings.") and value.split(" (")[0] not in meanings:
                settings[key.removeprefix("settings.")] = value
            else:
                use[key] = value
    return use, settings


def _blocks(sheets: Sequence[Sheet], dialogue: Dialogue) -> Iterator[Block]:
    seen: set[str] = set()
    for sheet in sheets:
        if sheet.name.startswith("_") or folded(sheet.name) in (GUIDE, USE) or dialogue.ignores(sheet.name):
            continue
        for block in split_sheet(replace(sheet, name=f"{sheet.name} #{len(seen)}") if sheet.name in seen else sheet):
            is_empty = not len(block.body) and not any(map(is_amount, block.header.values()))
            if is_empty and sheet.origin == "workbook" and len(block.header) > 1 and not holds_settings(block):
                dialogue.note(f"'{block.name}' has no rows, and is not used.")
            elif not any(name.startswith("_") for name in block.names):
                yield block
        seen.add(sheet.name)


def _matching(blocks: Sequence[Block], settings: Mapping[str, object], dialogue: Dialogue) -> Matching:
    """The blocks as tables of the model that the settings name, or else of the likeliest."""
    lists = [block for block in blocks if holds_settings(block) and not dialogue.answer(block.name)]
    given = [
        entry
        for block in lists
        for entry in entries(block)  # in a sheet such as Assumptions, a row Model may be no more than a title
        if folded(entry.name) != "model" or entry.names_model or block.rank("settings") == 0
    ]
    given += [Entry(name, value) for name, value in settings.items()]
    tables = recast([block for block in blocks if block not in lists], dialogue)
    model = {folded(entry.name): entry.value for entry in given}.get("model")
    return (
        likeliest(tables, given, dialogue) if model is None else Matching(named_model(model), tables, given, dialogue)
    )


def _case(matching: Matching, name: str) -> Case:
    """Parse, convert, assemble and check what the matching has named. Raises `CaseError` with all findings."""
    model, dialogue = matching.model, matching.dialogue
    written = named_entries(matching.entries, model, dialogue)
    open_questions = list(dialogue.findings)
    written = {key: entry for key, entry in written.items() if entry.value is not None}
    parts = {part: part_fields(part, dialogue) for part in matching.parts}
    columns = [item for found in parts.values() for item in found]
    own = [setting_field(item, written[item.name], dialogue) for item in model.settings if item.name in written]
    parse_fields([*columns, *own], _decimal_mark(written["decimal"].value) if "decimal" in written else None)
    for item in (item for item in columns if (item.table, item.name) == ("shipments", "date")):
        read_dates(item, needed="std_dev" in model.table("customers").names)
    implied = Conversion([*columns, *own]).settings
    settings: dict[str, object] = {item.name: implied[item.name] for item in model.settings if item.name in implied}
    settings |= {item.name: item.cells.iloc[0] for item in own}
    frames = {part: _frame(found, part.block) for part, found in parts.items()}
    assembly = Assembly(model, frames, dialogue)
    _count_once(model, assembly.frames, settings, dialogue)
    dialogue.report_unheard()
    answered = {f"{part.table.name}.{key}" for part in parts for key, at in part.columns.items() if at in part.answers}

    def questions(valid: Case) -> list[Finding]:
        return [*needed(valid), *unlikely(valid, answered)]

    try:
        case = finished(model, assembly.frames, settings, name, dialogue.notes, questions, dialogue.use)
    except CaseError as error:
        found = (item for item in error.findings if (item.table, item.column) not in assembly.reported)
        found = (_in_users_words(assembly.locate(item), columns, written) for item in found)
        refused = {(item.table, item.row) for item in dialogue.findings if item.row and not item.column}
        found = (item for item in found if (item.table, item.row) not in refused)
        found = (item for item in found if not any(_hangs_on(item, asked, matching) for asked in open_questions))
        raise CaseError(merged(model, dialogue.findings, found)) from None
    if dialogue.findings:
        raise CaseError(merged(model, dialogue.findings))
    return case


def _frame(fields: Sequence[Field], block: Block) -> pd.DataFrame:
    return pd.DataFrame({item.name: item.cells for item in fields}, index=None if fields else block.body.index)


def _decimal_mark(given: object) -> str:
    if (mark := _MARKS.get(str(given).strip().lower())) is None:
        raise InputError(f"The setting decimal is point or comma, not '{given}'.")
    return mark


def _count_once(model: Model, frames: dict[str, pd.DataFrame], settings: dict[str, object], dialogue: Dialogue) -> None:
    """With no quantity and no capacity anywhere, each customer counts once."""
    given = {*settings, *frames, *(name for frame in frames.values() for name in frame)}
    if "customers" in frames and not given & _QUANTITIES:
        frames["customers"] = frames["customers"].assign(demand=1.0)
        dialogue.note("The case has no demand and no capacity, so each customer counts once.")
        if any(item.name == "vehicle_capacity" for item in model.settings):
            settings["vehicle_capacity"] = float(max(len(frames["customers"]), 1))


def _in_users_words(finding: Finding, columns: Sequence[Field], written: Mapping[str, Entry]) -> Finding:
    """A setting gets its row, and a choice the names of the user's own sheet and heading."""
    if finding.table == "settings" and (entry := written.get(finding.column or "")) and entry.block:
        return replace(finding, row=entry.row)
    keys = {f"{item.table}.{item.name}": item.key for item in columns}
    choices = [
        replace(choice, use={keys.get(key, key): value for key, value in choice.use.items()})
        for choice in finding.choices
    ]
    return replace(finding, choices=tuple(choices))


def _hangs_on(finding: Finding, question: Finding, matching: Matching) -> bool:
    """Whether the answer to a question about a sheet or a heading may do away with this finding."""
    offered = {value for choice in question.choices[:3] for value in choice.use.values()}
    if question.column is None and offered & matching.tables.keys():
        ends = {column.name for table in matching.model.tables for column in table.columns if column.refers}
        return finding.value is None or finding.column in ends
    if offered & set(COORDINATES):
        offered.update(COORDINATES)
    in_table = any(part.block.name == question.table for part in matching.of(finding.table or ""))
    return (finding.table == "settings" or in_table) and finding.value is None and finding.column in offered
