"""The columns and settings that are read, each with its numbers parsed and the unit that is stated for it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats
from workbench.core.errors import Choice, Finding
from workbench.core.tables import TEXT, WINDOW, Column, Setting
from workbench.core.validation.cells import LISTED, as_text, cell_text, flag, shown, split_cells
from workbench.reading.answers import Dialogue, question
from workbench.reading.meanings.blocks import Block
from workbench.reading.meanings.columns import RANGE, Part
from workbench.reading.meanings.pairs import Matrix
from workbench.reading.meanings.settings import Entry
from workbench.reading.meanings.vocabulary import NO_LANE
from workbench.reading.numerals import Readings, read_numbers, split_range, typed_cells
from workbench.reading.sheets import blank_cells
from workbench.reading.units import MULTIPLES, Term, fitted, is_unit, slots, stated

CLOCK = "hhmm"  # the unit of times of day that are typed without a colon, as 0830
_WITH_UNIT = re.compile(r"(.*?\d) ?([^\d\s.,%].*)")


@dataclass(eq=False)
class Field:
    """One column of one table, or one setting."""

    dialogue: Dialogue
    table: str
    column: Column
    cells: pd.Series
    block: Block | None  # None for a setting that the caller gave
    heading: str
    key: str  # what `use` calls it
    words: str  # those that may state its unit
    answered: bool = False  # whether an answer gave those words
    beside: pd.Series | None = None  # a unit for each row
    meant: str = ""  # what `use` says that it is, if not its column
    terms: dict[str, Term] = field(default_factory=dict)  # by the parts of the column's unit
    scale: float = 1.0
    marked: Flags = field(init=False)  # of its numbers, those that bear their own unit

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def origin(self) -> str:
        return self.block.sheet.origin if self.block else ""

    def choice(self, label: str, unit: str) -> Choice:
        """The answer that gives it this unit."""
        if self.block is None:
            return Choice(label, settings={self.name: f"{cell_text(self.cells.iloc[0])} {unit}"})
        return Choice(label, {self.key: f"{self.meant or self.name} ({unit})"})

    def spelt(self, scale: float | None = None) -> str:
        """Its unit in words that read back as the same, perhaps with another scale."""
        parts = [f"{'per ' * (slots(self.column)[slot] < 0)}{term}" for slot, term in self.terms.items()]
        multiple = {**MULTIPLES, 0.01: "%"}.get(scale or self.scale, "").partition(" ")[0]
        return " ".join(filter(None, [multiple, *parts])) or "as given"

    def ask(self, problem: str, *choices: Choice) -> None:
        cells = (shown(cell) or "" for cell in self.cells.head(20))
        table = self.block.name if self.block else "settings"
        self.dialogue.report(question(problem, table, self.heading, choices, cells=cells))

    def note(self, text: str) -> None:
        self.dialogue.note(f"{self.table}: {text}")

    def multiply(self, by: float | Floats) -> None:
        """Cells that are no numbers stay as they are, to be reported."""
        numbers = pd.Series(split_cells(self.cells)[0], self.cells.index)
        product = numbers * np.where(self.marked, 1.0, by)
        if len(product) < 20_000:  # 0.1 * 3 is then what typing 0.3 gives
            product = product.map(lambda value: float(f"{value:.15g}"))
        self.cells = self.cells.mask(numbers.notna(), product)


def part_fields(part: Part, dialogue: Dialogue) -> list[Field]:
    """The fields of a part. Its error cells and its overlong lines are reported here."""
    block, table = part.block, part.table
    if isinstance(part, Matrix):
        fields, places = _matrix_fields(part, dialogue), {at: block.header[at] for at in part.across}
    else:
        fields, places = list(_list_fields(part, dialogue)), {at: name for name, at in part.columns.items()}
    dialogue.report(*_overlong(block, table.name))
    for (row, at), fault in block.sheet.faults.items():
        if places.get(at, "postcode") != "postcode" and row in block.body.index:  # a town may stand in for a postcode
            dialogue.report(replace(fault, table=table.name, row=row, column=places[at]))
    return fields


def _matrix_fields(part: Matrix, dialogue: Dialogue) -> list[Field]:
    block, table = part.block, part.table
    words = part.unit or " | ".join([block.header[part.side], block.title, *block.names])
    fields = []
    for name, cells in _open_lanes(part.pairs(dialogue), part.figure).items():
        item = Field(dialogue, table.name, table.column(name), cells, block, name, block.name, words, bool(part.unit))
        item.meant = "time" if name == "time" else table.name
        fields.append(item)
    return fields


def _list_fields(part: Part, dialogue: Dialogue) -> Iterator[Field]:
    block, table = part.block, part.table
    given = {name: block.body[at] for name, at in part.columns.items()}
    if table.holds_pairs and table.columns[1].refers and table.names[2] in given:
        given = _open_lanes(given, table.names[2])
    for name, cells in given.items():
        at, column = part.columns[name], table.column(name)
        unit = (part.answers[at].unit if at in part.answers else "") or (part.unit if column.required else "")
        words = f"({unit})" if unit else f"{block.header[at]} ({block.units.get(at, '')})"
        item = Field(dialogue, table.name, column, cells, block, block.heading(at), block.key(at), words, bool(unit))
        if name in part.beside and not unit:
            item.beside = block.texts(part.beside[name])[cells.index]
        if part.holds_ranges(at):
            ends = (split_range(text) or ("", text) for text in block.texts(at))
            item.cells, item.meant = pd.Series([pair[WINDOW.index(name)] for pair in ends], cells.index, TEXT), RANGE
        yield item


def setting_field(setting: Setting, entry: Entry, dialogue: Dialogue) -> Field:
    if entry.block and (fault := entry.block.sheet.faults.get((entry.row, entry.at))):
        dialogue.report(replace(fault, table="settings", row=entry.row, column=setting.name))
    words = f"({entry.unit})" if entry.answered else f"{entry.name} ({entry.unit})"
    cells = pd.Series([entry.value], [entry.row], object)
    return Field(dialogue, "settings", setting, cells, entry.block, entry.name, entry.key, words, entry.answered)


def _open_lanes(cells: dict[str, pd.Series], figure: str) -> dict[str, pd.Series]:
    """The pairs without those that have a dash, x or n/a for their number."""
    closed = split_cells(cells[figure])[1].str.lower().isin(NO_LANE).to_numpy()
    return {name: column[~closed] for name, column in cells.items()} if closed.any() else cells


def _overlong(block: Block, table: str) -> Iterator[Finding]:
    """Lines with more cells than the header. A stray delimiter may have shifted their values to the right."""
    sheet = block.sheet
    remedy = f"Put quotation marks round a cell that holds {sheet.origin!r}, or give each column a heading."
    for row in block.body.index[~blank_cells(block.body[block.beyond]).all(axis=1)][:LISTED] if block.beyond else ():
        cells = sheet.grid.loc[row].dropna()
        problem = f"The row has {len(cells)} cells, but the header has {sheet.grid.loc[block.row].count()}."
        yield Finding(problem, remedy, table, int(row), None, shown(sheet.origin.join(cells)))


def parse_fields(fields: Sequence[Field], decimal: str | None) -> None:
    """Replace each text that is a number or a choice by it, and find each field's unit."""
    for item in (item for item in fields if item.column.choices):
        item.cells = typed_cells(item.column, item.cells)
    readings = {item: _readings(item) for item in fields if item.column.kind == "number"}
    evidence = {item: reading.evidence for item, reading in readings.items()}
    for item, reading in readings.items():
        own, mark = evidence[item], None
        if item.block and reading.ambiguous.any():
            mark = _mark(item, reading, _marks_in_use(item, evidence, decimal))
        if len(own) > 1:
            both = f"a decimal point in '{own['point']}' and a decimal comma in '{own['comma']}'"
            item.note(f"{item.name} is read with {both}.")
        if len(reading.currencies) > 1:
            problem = f"It mixes currencies: {', '.join(reading.currencies)}."
            item.dialogue.report(Finding(problem, "Convert them to one.", item.table, None, item.name))
        item.cells, item.marked = reading.cells(mark), reading.marked
        _find_unit(item, next(iter(reading.currencies), ""))


def _readings(item: Field) -> Readings:
    """Units in the cells, as in `40 t`, are taken off if every cell has one or the heading has one too."""
    if item.column.hours and CLOCK in item.words.lower():
        return read_numbers(_with_colons(item.cells), item.column)
    reading = read_numbers(item.cells, item.column)
    unread = np.isnan(reading.values())
    if not unread.any() or item.beside is not None or not slots(item.column):
        return reading
    parts = (_WITH_UNIT.fullmatch(text) for text in reading.text[unread].unique())
    split = [found for found in parts if found and is_unit(found[2])]
    if not split or not (unread.all() or _has_measure(fitted(item.column, stated(item.words).terms)[0])):
        return reading
    item.beside = reading.text.map({found[0]: found[2] for found in split}).fillna("")
    numbers = reading.text.map({found[0]: found[1] for found in split})
    return read_numbers(item.cells.astype(object).mask(item.beside.ne(""), numbers), item.column)


def _with_colons(cells: pd.Series) -> pd.Series:
    """830 is 08:30. One that is no time of day, such as 875, is then no number."""
    return as_text(cells).map(lambda text: f"{text[:-2]:0>2}:{text[-2:]:0>2}" if text.isdecimal() else text)


def _has_measure(terms: Mapping[str, Term]) -> bool:
    return bool(terms.keys() - {"money", "period"})


def _marks_in_use(item: Field, evidence: Mapping[Field, dict[str, str]], decimal: str | None) -> dict[str, str]:
    """The decimal marks that hold for a text such as 1,234, each with a cell that proves it.

    The first of these that has any decides: its column, the setting `decimal`, its table, the tables of its origin.
    """
    if len(evidence[item]) == 1:
        return evidence[item]
    if decimal:
        return {decimal: ""}
    alike = [other for other in evidence if other.origin == item.origin]
    in_table = [other for other in alike if other.table == item.table and evidence[other]]
    return {mark: cell for other in in_table or alike for mark, cell in evidence[other].items()}


def _mark(item: Field, reading: Readings, in_use: Mapping[str, str]) -> str:
    """The decimal mark for a column's ambiguous cells. Without one in use, the kind of file decides, or the user."""
    if len(in_use) == 1:
        ((mark, example),) = in_use.items()
        grouped = reading.ambiguous_with("," if mark == "point" else ".")
        if example and grouped.any():
            text, value = reading.text.iloc[grouped.argmax()], reading.values(mark)[grouped.argmax()]
            reason = f"'{example}' shows that the decimal mark is a {mark}"
            item.note(f"{item.name} '{text}' is read as {value:.0f}, since {reason}.")
        return mark
    has_points = item.origin in (",", "DataFrame") and not in_use
    unclear = reading.ambiguous_with(",") if has_points else reading.ambiguous
    is_asked = any("decimal" in choice.settings for asked in item.dialogue.findings for choice in asked.choices)
    if unclear.any() and not is_asked:
        at = int(unclear.argmax())
        marks = ("comma", "point") if item.origin == ";" else ("point", "comma")
        choices = [Choice(f"It is {reading.values(mark)[at]:.12g}", settings={"decimal": mark}) for mark in marks]
        problem = "Nothing shows whether its mark is for decimals or for thousands."
        row, text = int(item.cells.index[at]), reading.text.iloc[at]
        item.dialogue.report(question(problem, item.table, item.name, choices, row=row, value=text))
    return "point"


def _find_unit(item: Field, currency: str) -> None:
    """From the heading, the currency in the cells and any column of units."""
    said = stated(item.words)
    item.terms, spare = fitted(item.column, said.terms)
    item.scale = said.scale
    if currency and "money" in slots(item.column) and not item.answered:
        own = Term("money", currency)
        if item.terms.setdefault("money", own).name != currency:
            spare.append(own)
    if item.beside is not None:
        _unify_rows(item, item.beside)
    odd_percent = item.scale < 1 and item.column.high > 1 and slots(item.column)
    if not item.answered and (spare or odd_percent):
        problem = f"Its unit, {' '.join(map(str, spare)) or '%'}, does not fit {item.name}. {item.column.help}"
        item.ask(problem, Choice("Convert it in the file"), item.choice("Take it as it stands", item.spelt(scale=1)))


def _unify_rows(item: Field, units: pd.Series) -> None:
    """Bring rows in differing units to the field's, which the first row gives if the heading does not."""
    headed, by_unit = _has_measure(item.terms), {}
    for text in (text for text in units.unique() if headed or is_unit(text)):
        said = stated(f"({text})")
        terms, spare = fitted(item.column, said.terms)
        item.terms = terms | item.terms
        ratios = {slot: term.ratio(item.terms[slot]) for slot, term in terms.items()}
        if not spare and all(ratios.values()):
            by_unit[text] = said.scale * math.prod(by ** slots(item.column)[slot] for slot, by in ratios.items())
    factors = units.map(by_unit).astype(float)
    wrong = factors.isna().to_numpy() & item.cells.notna().to_numpy()
    remedy = f"Give it in {item.spelt()}, as the others are."
    item.dialogue.report(*flag(item.table, item.name, units, wrong, "Its unit has no conversion.", remedy))
    item.multiply(factors.fillna(1.0).to_numpy())
