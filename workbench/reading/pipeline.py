"""From sheets to a checked case, or to all its questions and mistakes. The package's docstring lists the steps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from workbench.core.case import Case, Model
from workbench.core.errors import CaseError, Finding, InputError
from workbench.core.tables import folded
from workbench.core.validation.cases import merged
from workbench.core.validation.cells import as_text
from workbench.models import MODELS, WITH_FUNCTIONS, get_model
from workbench.reading.answers import IGNORE, Dialogue
from workbench.reading.assembly import COORDINATES, Assembly
from workbench.reading.conversion import convert
from workbench.reading.fields import Field, parse_fields, part_fields, setting_field
from workbench.reading.finishing import doubts, finished, needed
from workbench.reading.meanings.blocks import Block, split_sheet
from workbench.reading.meanings.columns import Part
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
    stored, given = _stored_answers(sheets)
    given |= settings
    dialogue = Dialogue({**stored, **use}, notes=list(notes))
    blocks = list(_blocks(sheets, dialogue))
    lists = [block for block in blocks if holds_settings(block) and not dialogue.answer(block.name)]
    found = [entry for block in lists for entry in entries(block)]
    found = [entry for entry in found if folded(entry.name) != "model" or _is_meant(entry)]
    found += [Entry(key, value) for key, value in given.items()]
    blocks = recast([block for block in blocks if block not in lists], dialogue.notes)
    if (model := {folded(entry.name): entry.value for entry in found}.get("model")) is not None:
        matching = Matching(named_model(model), blocks, found, dialogue)
    else:
        matching = likeliest(blocks, found, dialogue)
    settle(matching)
    case, findings = _make(matching, name, dialogue)
    if case and (shapes := kept_roads(sheets)):
        case = replace(case, roads=shapes)
    return Reading(matching.model, None if findings else case, tuple(findings), dialogue.read)


def _is_meant(entry: Entry) -> bool:
    """In a sheet such as Assumptions, a row Model may be no more than a title."""
    return entry.block is None or entry.block.rank("settings") == 0 or folded(entry.value) in map(folded, MODELS)


def _stored_answers(sheets: Sequence[Sheet]) -> tuple[dict[str, str], dict[str, object]]:
    """The answers in the table `use`, and the settings that it gives as `settings.NAME`."""
    use: dict[str, str] = {}
    for block in (block for sheet in sheets if folded(sheet.name) == USE for block in split_sheet(sheet)):
        columns = {folded(heading): as_text(block.body[at]) for at, heading in block.header.items()}
        if not {"name", "value"} <= columns.keys():
            raise CaseError([Finding("It needs two columns.", "Head them name and value.", USE)])
        use |= {key: value for key, value in zip(columns["name"], columns["value"], strict=True) if key and value}
    meanings = {IGNORE, *(item.name for model in MODELS for item in get_model(model).settings)} if use else set()
    values = [key for key, value in use.items() if key.startswith("settings.") and value.split(" (")[0] not in meanings]
    return {key: use[key] for key in use if key not in values}, {
        key.removeprefix("settings."): use[key] for key in values
    }


def _blocks(sheets: Sequence[Sheet], dialogue: Dialogue) -> Iterator[Block]:
    seen: set[str] = set()
    for sheet in (sheet for sheet in sheets if sheet.name[:1] != "_" and folded(sheet.name) not in (GUIDE, USE)):
        if (answer := dialogue.answer(sheet.name)) and answer.name == IGNORE:
            continue
        for block in split_sheet(replace(sheet, name=f"{sheet.name} #{len(seen)}") if sheet.name in seen else sheet):
            is_empty = not len(block.body) and not any(map(is_amount, block.header.values()))
            if is_empty and sheet.origin == "workbook" and len(block.header) > 1 and not holds_settings(block):
                dialogue.notes.append(f"'{block.name}' has no rows, and is not used.")
            elif not any(name.startswith("_") for name in block.names):
                yield block
        seen.add(sheet.name)


def _make(matching: Matching, name: str, dialogue: Dialogue) -> tuple[Case | None, list[Finding]]:
    model = matching.model
    written = named_entries(matching.entries, model, dialogue)
    open_questions = list(dialogue.findings)
    parts = {part: part_fields(part, dialogue) for part in matching.parts}
    own = [
        setting_field(item, written[item.name], dialogue)
        for item in model.settings
        if item.name in written and written[item.name].value is not None
    ]
    fields = [*(item for found in parts.values() for item in found.values()), *own]
    parse_fields(fields, _decimal_mark(written.get("decimal")), dialogue)
    for item in (item for item in fields if (item.table, item.column.name) == ("shipments", "date")):
        read_dates(item, dialogue, needed="std_dev" in model.table("customers").names)
    implied = {
        key: value
        for key, value in convert(fields, dialogue).items()
        if any(item.name == key for item in model.settings)
    }
    settings = implied | {item.column.name: item.cells.iloc[0] for item in own}
    frames = {
        part: pd.DataFrame(
            {key: item.cells for key, item in found.items()}, index=None if found else part.block.body.index
        )
        for part, found in parts.items()
    }
    assembly = Assembly(model, frames, dialogue)
    _count_once(model, assembly.frames, settings, dialogue)
    dialogue.report_unheard()
    answered = {f"{part.table.name}.{key}" for part in parts for key, at in part.columns.items() if at in part.answers}
    case, invalid = None, []
    try:
        case = finished(
            model,
            assembly.frames,
            settings,
            name,
            dialogue.notes,
            lambda valid: [*needed(valid), *doubts(valid, answered)],
            answers=dialogue.use,
        )
    except CaseError as error:
        invalid = [item for item in error.findings if (item.table, item.column) not in assembly.reported]
        invalid = [_in_users_words(assembly.locate(item), parts, written) for item in invalid]
    refused = {(item.table, item.row) for item in dialogue.findings if item.row and not item.column}
    invalid = [
        item
        for item in invalid
        if (item.table, item.row) not in refused and not _hangs_on(item, open_questions, matching)
    ]
    return case, merged(model, dialogue.findings, invalid)


def _decimal_mark(entry: Entry | None) -> str | None:
    if entry is None or entry.value is None:
        return None
    if (mark := _MARKS.get(str(entry.value).strip().lower())) is None:
        raise InputError(f"The setting decimal is point or comma, not '{entry.value}'.")
    return mark


def _count_once(model: Model, frames: dict[str, pd.DataFrame], settings: dict[str, object], dialogue: Dialogue) -> None:
    """With no quantity and no capacity anywhere, each customer counts once."""
    given = {*settings, *(name for frame in frames.values() for name in frame)}
    if (
        "customers" in frames
        and not given & {"demand", "quantity", "capacity", "vehicle_capacity", "min_load", "holding_cost"}
        and "demand" not in frames
    ):
        frames["customers"] = frames["customers"].assign(demand=1.0)
        dialogue.notes.append("The case has no demand and no capacity, so each customer counts once.")
        if any(item.name == "vehicle_capacity" for item in model.settings):
            settings["vehicle_capacity"] = float(max(len(frames["customers"]), 1))


def _in_users_words(
    finding: Finding, parts: Mapping[Part, Mapping[str, Field]], written: Mapping[str, Entry]
) -> Finding:
    """A setting gets its row, and a choice the names of the user's own sheet and heading."""
    if finding.table == "settings" and (entry := written.get(finding.column or "")) and entry.block:
        return replace(finding, row=entry.row)
    keys = {f"{item.table}.{item.column.name}": item.key for found in parts.values() for item in found.values()}
    choices = (
        replace(choice, use={keys.get(key, key): value for key, value in choice.use.items()})
        for choice in finding.choices
    )
    return replace(finding, choices=tuple(choices))


def _hangs_on(finding: Finding, questions: Sequence[Finding], matching: Matching) -> bool:
    """Whether the answer to a question about a sheet or a heading may do away with this finding."""
    ends = {column.name for table in matching.model.tables for column in table.columns if column.refers}
    for question in questions:
        offered = {value for choice in question.choices[:3] for value in choice.use.values()}
        if (
            question.column is None
            and question.choices
            and (finding.value is None or finding.column in ends)
            and offered & {table.name for table in matching.model.tables}
        ):
            return True
        own = finding.table == "settings" or any(
            part.block.name == question.table and part.table.name == finding.table for part in matching.parts
        )
        if (
            own
            and finding.value is None
            and (finding.column in offered or (finding.column in COORDINATES and offered & set(COORDINATES)))
        ):
            return True
    return False
