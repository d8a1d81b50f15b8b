"""Read the tables of names and values, and decide which setting each of their rows is."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from workbench.core.case import Model
from workbench.core.errors import Choice, Finding, suggest
from workbench.core.tables import Table, folded
from workbench.core.validation.cells import shown
from workbench.models import MODELS
from workbench.reading.answers import IGNORE, Dialogue, described, leave_out, question, ranked
from workbench.reading.meanings.blocks import Block
from workbench.reading.meanings.columns import fits
from workbench.reading.meanings.layouts import ROLES, SITES
from workbench.reading.meanings.words import GUESS, HINT, SURE, Spellings, look_alike, says, spellings, word_set
from workbench.reading.numerals import is_amount, is_date, is_figure
from workbench.reading.sheets import text_of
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

    @property
    def names_model(self) -> bool:
        return folded(self.value) in map(folded, MODELS)


def holds_settings(block: Block) -> bool:
    """Whether its name or its header says so. `DC options`, with rows below a heading Capacity, holds sites."""
    lists_sites = len(block.body) > 1 and set(block.headed(SITES).values()) - {block.first}
    if min(map(block.rank, ROLES)) <= (HINT if lists_sites else GUESS):
        return False
    on_their_sheet = folded(block.sheet.name) == "setting" and len(block.header) < 4
    return bool(_headed(block)) or block.rank("settings") <= GUESS or on_their_sheet


def _headed(block: Block) -> list[int]:
    """The columns of names and of values, if the header says which both are."""
    found = [[at for at, text in block.header.items() if folded(text) in kind] for kind in (_NAMES, _VALUES)]
    return [positions[0] for positions in found] if all(found) else []


def entries(block: Block) -> Iterator[Entry]:
    """The rows that have a value. Names stand beside their values, with or without a header, or above them."""
    grid, rows = block.sheet.grid, list(block.body.index[:MOST])
    header = {at: text for at, text in block.header.items() if at in grid}
    if headed := _headed(block):
        names, values = headed
    elif _stand_above(block):
        found = (Entry(header[at], grid.at[rows[0], at], "", block, rows[0], at) for at in header)
        yield from (entry for entry in found if shown(entry.value))
        return
    elif len(header) > 1:
        names, *others = header
        values = next((at for at in others if any(map(is_amount, [header[at], *block.cells(at)]))), others[0])
        rows.insert(0, block.row)
    else:
        return
    others = [at for at in header if at not in (names, values)]
    units = next((at for at in others if folded(header[at]) in ("unit", "uom")), None)
    for row in (row for row in rows if row in grid.index and shown(grid.at[row, values])):
        beside = {at: shown(grid.at[row, at]) or "" for at in others}
        unit = beside[units] if units is not None else next(filter(is_unit, beside.values()), "")
        yield Entry(text_of(grid.at[row, names]).rstrip(": "), grid.at[row, values], unit, block, int(row), values)


def _stand_above(block: Block) -> bool:
    """Whether the header holds the names, and the only row their values."""
    headings = block.header.values()
    if len(block.body) != 1 or any(is_amount(text) or Entry("", text).names_model for text in headings):
        return False
    first = block.first
    return len(headings) != 2 or any(map(is_amount, block.cells(first))) or folded(block.header[first]) == "model"


def _spellings(model: Model) -> Spellings:
    return spellings(Table("settings", "", model.settings, key=()))


def setting_name(given: str, model: Model) -> str | None:
    if option := next((name for name in OPTIONS if folded(name) == folded(given)), None):
        return option
    meaning = _spellings(model).meaning(given)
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
            dialogue.note(f"The case was saved with this remark: {entry.value}")
        elif name == IGNORE or entry.name.startswith("_"):
            continue
        elif answer and name not in allowed:
            dialogue.refuse(entry.key, answer.name, allowed)
        elif name is None:
            unread.append(entry)
        elif name not in named or not entry.block:
            named[name] = entry._replace(unit=answer.unit, answered=True) if answer and answer.unit else entry
            if entry.block:
                dialogue.read[entry.key] = name
            if folded(entry.name) != folded(name):
                dialogue.note(f"settings: '{entry.name}' is read as {name}.")
        elif named[name].block and folded(named[name].name) == folded(entry.name):
            problem = f"The setting is repeated: row {named[name].row} has it too."
            dialogue.report(Finding(problem, "Keep one of the two.", "settings", entry.row, "name", entry.name))
        elif named[name].block:
            unread.append(entry)
    for entry in unread:
        _settle(entry, model, named, dialogue)
    return named


def _settle(entry: Entry, model: Model, named: dict[str, Entry], dialogue: Dialogue) -> None:
    """A row that is no setting is left out if it is a label, such as an author or a date, and else asked about."""
    value, names = shown(entry.value) or "", [*OPTIONS, *(setting.name for setting in model.settings)]
    if not entry.block or any(look_alike(entry.name, name) for name in OPTIONS):
        problem = f"{model.id} has no such setting."
        dialogue.report(Finding(problem, suggest(entry.name, names), "settings", entry.row or None, "name", entry.name))
        return
    fitting = [item for item in model.settings if fits(item, [value], {})]
    merits = {item: _spellings(model).likeness(entry.name, item.name) for item in fitting if item.name not in named}
    matters = (
        (is_figure(value) and not says(entry.name, "version revision"))
        or value.lower() in ("yes", "no")
        or any(item.choices or merits.get(item, 0) >= SURE for item in fitting)
        or any(look_alike(entry.name, name) for name in names)
    )
    if dialogue.ignores_rest or is_date(value) or not matters:
        dialogue.note(f"'{entry.name}' is no setting of {model.id}, and is not used.")
        return
    offered = (item for item, merit in merits.items() if merit or item.kind != "text")
    options = [(merits[item], Choice(described(item), {entry.key: item.name})) for item in offered]
    problem = f"It is no setting of {model.id}, or repeats one, and it could change the answer."
    choices = ranked([*options, (1.5, leave_out(entry.key))])
    dialogue.report(question(problem, entry.block.name, entry.name, choices, cells=[value]))
