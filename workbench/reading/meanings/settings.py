"""Read the tables of names and values: the settings, and the answers in `use`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from workbench.core.case import Model
from workbench.core.errors import Choice, Finding, suggest
from workbench.core.tables import Table, folded
from workbench.core.validation.cells import cell_text, shown
from workbench.models import MODELS
from workbench.reading.answers import IGNORE, Dialogue, described
from workbench.reading.meanings.blocks import Block
from workbench.reading.meanings.contents import DATE, fits
from workbench.reading.meanings.words import GUESS, is_year, look_alike, spellings, word_set, words
from workbench.reading.numerals import is_amount
from workbench.reading.units import is_unit

OPTIONS = ("model", "decimal", "encoding")  # settings that control how files are read, and are no part of the case
WARNING = "warning"  # in a saved case, the name of a row that holds a remark on it
_NAMES = word_set("name setting parameter key option assumption input item setting_name parameter_name")
_VALUES = word_set("value setting_value parameter_value")
MOST = 500  # rows


class Entry(NamedTuple):
    name: str
    value: object
    unit: str = ""
    block: Block | None = None  # None if the caller gave it
    row: int = 0
    at: int = 0
    answered: bool = False  # whether an answer gave the unit

    @property
    def key(self) -> str:
        """What `use` calls it."""
        return f"{self.block.name if self.block else 'settings'}.{self.name}"


def holds_settings(block: Block) -> bool:
    """Whether its name or its header says so."""
    if any(rank is not None and rank <= GUESS for rank in map(block.rank, ("customers", "warehouses", "plants"))):
        return False
    rank, sheet = block.rank("settings"), folded(block.sheet.name)
    return _is_header(block) or (rank is not None and rank <= GUESS) or (sheet == "setting" and len(block.header) < 4)


def _is_header(block: Block) -> bool:
    headings = set(map(folded, block.header.values()))
    return bool(_NAMES & headings and _VALUES & headings)


def entries(block: Block) -> Iterator[Entry]:
    """The rows that have a value. Names stand beside their values, with or without a header, or above them."""
    grid, header, positions = block.sheet.grid, block.header, list(block.header)
    rows = list(block.body.index[:MOST])
    valued = any(is_amount(text) or folded(text) in map(folded, MODELS) for text in header.values())
    if _is_header(block):
        names, values = (next(at for at in header if folded(header[at]) in kind) for kind in (_NAMES, _VALUES))
    elif (
        len(rows) == 1
        and not valued
        and (
            len(header) != 2
            or is_amount(cell_text(grid.at[rows[0], positions[0]]))
            or folded(header[positions[0]]) == "model"
        )
    ):
        found = (Entry(header[at], grid.at[rows[0], at], "", block, rows[0], at) for at in header)
        yield from (entry for entry in found if shown(entry.value))
        return
    elif len(header) > 1:
        names, values = (
            positions[0],
            next((at for at in positions[1:] if any(map(is_amount, [header[at], *block.cells(at)]))), positions[1]),
        )
        rows.insert(0, block.row)
    else:
        return
    others = [at for at in positions if at not in (names, values)]
    units = next((at for at in others if folded(header[at]) in ("unit", "uom")), None)
    for row in (row for row in rows if row in grid.index):
        beside = {at: shown(grid.at[row, at]) or "" for at in others}
        unit = beside[units] if units is not None else next(filter(is_unit, beside.values()), "")
        if shown(grid.at[row, values]) or (row, values) in block.sheet.faults:
            name = "" if pd.isna(grid.at[row, names]) else " ".join(cell_text(grid.at[row, names]).split())
            yield Entry(name.rstrip(": "), grid.at[row, values], unit, block, int(row), values)


def setting_name(given: str, model: Model) -> str | None:
    if folded(given) in map(folded, OPTIONS):
        return next(name for name in OPTIONS if folded(name) == folded(given))
    meaning = spellings(Table("settings", "", model.settings, key=())).meaning(given)
    return meaning.column if meaning else None


def named_entries(given: Sequence[Entry], model: Model, dialogue: Dialogue) -> dict[str, Entry]:
    """The entries under the model's names. The caller's replace those in the files, and others are asked about."""
    named: dict[str, Entry] = {}
    allowed = [setting.name for setting in model.settings]
    unread = []
    for entry in sorted(given, key=lambda entry: folded(entry.name) not in map(folded, allowed)):
        answer = dialogue.answer(entry.key, f"settings.{entry.name}") if entry.block else None
        name = answer.name if answer else setting_name(entry.name, model)
        if entry.name == WARNING:
            dialogue.notes.append(f"The case was saved with this remark: {entry.value}")
        elif name == IGNORE or entry.name.startswith("_"):
            continue
        elif answer and name not in allowed:
            dialogue.refuse(entry.key, answer.name, allowed)
        elif name is None:
            unread.append(entry)
        elif entry.block and name in named and (earlier := named[name]).block:
            if folded(earlier.name) == folded(entry.name):
                problem = f"The setting is repeated: row {earlier.row} has it too."
                dialogue.findings.append(
                    Finding(problem, "Keep one of the two.", "settings", entry.row, "name", entry.name)
                )
            else:
                unread.append(entry)
        elif name not in named or not entry.block:
            named[name] = entry._replace(unit=answer.unit, answered=True) if answer and answer.unit else entry
            if entry.block:
                dialogue.read[entry.key] = name
            if folded(entry.name) != folded(name):
                dialogue.notes.append(f"settings: '{entry.name}' is read as {name}.")
    for entry in unread:
        _ask(entry, model, named, dialogue)
    return named


def _ask(entry: Entry, model: Model, named: dict[str, Entry], dialogue: Dialogue) -> None:
    """A row that is no setting is left out if it is a label, such as an author or a date."""
    value, table = shown(entry.value) or "", Table("settings", "", model.settings, key=())
    names = [*OPTIONS, *table.names]
    if not entry.block or any(look_alike(entry.name, name) for name in OPTIONS):
        problem = f"{model.id} has no such setting."
        dialogue.findings.append(
            Finding(problem, suggest(entry.name, names), "settings", entry.row or None, "name", entry.name)
        )
        return
    fitting = [item for item in model.settings if fits(item, [value], {})]
    merits = {item: spellings(table).likeness(entry.name, item.name) for item in fitting if item.name not in named}
    is_figure = is_amount(value) and not is_year(value) and not {"version", "revision"} & set(words(entry.name))
    matters = (
        is_figure
        or any(item.choices or merits.get(item, 0) >= 10 for item in fitting)
        or value.lower() in ("yes", "no")
    )
    if (
        dialogue.ignores_rest
        or DATE.match(value)
        or not (matters or any(look_alike(entry.name, name) for name in names))
    ):
        dialogue.notes.append(f"'{entry.name}' is no setting of {model.id}, and is not used.")
        return
    options = [
        (merit, Choice(described(item), {entry.key: item.name}))
        for item, merit in merits.items()
        if merit or item.kind != "text"
    ]
    options.append((1.5, Choice("Leave it out", {entry.key: IGNORE})))
    problem = f"It is no setting of {model.id}, or repeats one, and it could change the answer."
    choices = [choice for _, choice in sorted(options, key=lambda option: -option[0])]
    dialogue.ask(problem, entry.block.name, entry.name, choices, [value])
