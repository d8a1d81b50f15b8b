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
from workbench.core.validation.cells import LISTED, as_text, cell_text, flag, shown
from workbench.reading.answers import Dialogue
from workbench.reading.meanings.blocks import Block, blank_cells
from workbench.reading.meanings.columns import Part
from workbench.reading.meanings.contents import chosen
from workbench.reading.meanings.pairs import Matrix, open_lanes
from workbench.reading.meanings.settings import Entry
from workbench.reading.numerals import Readings, parsed, read_numbers, split_range
from workbench.reading.units import Term, factor, fitted, is_unit, slots, stated

_WITH_UNIT = re.compile(r"(.*?\d) ?([^\d\s.,%].*)")


@dataclass(eq=False)
class Field:
    """One column of one table, or one setting."""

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
    marked: Flags | bool = False  # the cells that bear their own unit

    def choice(self, label: str, unit: str) -> Choice:
        """The answer that gives it this unit."""
        if self.block is None:
            return Choice(label, settings={self.column.name: f"{cell_text(self.cells.iloc[0])} {unit}"})
        return Choice(label, {self.key: f"{self.meant or self.column.name} ({unit})"})

    def spelt(self, without: str = "", scale: float | None = None) -> str:
        """Its unit in words that read back as the same, perhaps without one part or with another scale."""
        powers, scale = slots(self.column), self.scale if scale is None else scale
        parts = [f"{'per ' * (powers[slot] < 0)}{term}" for slot, term in self.terms.items() if slot != without]
        multiple = {1e3: "thousand", 1e6: "million", 1e9: "billion", 0.01: "%"}.get(scale, "")
        return " ".join(filter(None, [multiple, *parts])) or "as given"

    def ask(self, dialogue: Dialogue, problem: str, choices: Sequence[Choice]) -> None:
        cells = (text for text in map(shown, self.cells.head(20)) if text)
        dialogue.ask(problem, self.block.name if self.block else "settings", self.heading, choices, cells)

    def multiply(self, by: float | Floats) -> None:
        """Cells that are no numbers stay as they are, to be reported."""
        numbers = (
            pd.to_numeric(self.cells.map(lambda cell: np.nan if isinstance(cell, str) else cell))
            if self.cells.dtype == object
            else self.cells
        )
        product = numbers * np.where(self.marked, 1.0, by)
        if len(product) < 20_000:  # 0.1 * 3 is then what typing 0.3 gives
            product = product.map(lambda value: float(f"{value:.15g}"))
        self.cells = self.cells.mask(numbers.notna(), product)


def part_fields(part: Part, dialogue: Dialogue) -> dict[str, Field]:
    """The fields of a part. Its error cells and its overlong lines are reported here."""
    block, table = part.block, part.table
    if isinstance(part, Matrix):
        cells, places = part.pairs(dialogue), {at: block.header[at] for at in part.across}
    else:
        cells = {name: block.body[at] for name, at in part.columns.items()}
        places = {at: name for name, at in part.columns.items()}
        if WINDOW[0] in cells and part.columns[WINDOW[0]] == part.columns.get(WINDOW[1]):
            ends = [split_range(text) or ("", text) for text in as_text(cells[WINDOW[0]])]
            cells |= {
                name: pd.Series([pair[end] for pair in ends], block.body.index, TEXT) for end, name in enumerate(WINDOW)
            }
    dialogue.findings += _overlong(block, table.name)
    for (row, at), fault in block.sheet.faults.items():
        if places.get(at, "postcode") != "postcode" and row in block.body.index:  # a town may stand in for a postcode
            dialogue.findings.append(replace(fault, table=table.name, row=row, column=places[at]))
    figure = table.columns[2].name if table.holds_pairs and table.columns[1].refers else ""
    if figure in cells and not isinstance(part, Matrix):
        cells = open_lanes(cells, figure)
    elif isinstance(part, Matrix):
        cells = open_lanes(cells, part.figure)
    return {name: _field(part, name, column) for name, column in cells.items()}


def _field(part: Part, name: str, cells: pd.Series) -> Field:
    block, column = part.block, part.table.column(name)
    if isinstance(part, Matrix):
        said = part.unit or " | ".join([block.header[part.side], block.title, *block.names])
        meant = "time" if name == "time" else part.table.name
        return Field(part.table.name, column, cells, block, name, block.name, said, bool(part.unit), meant=meant)
    at = part.columns[name]
    unit = (part.answers[at].unit if at in part.answers else "") or (part.unit if column.required else "")
    said = f"({unit})" if unit else f"{block.header[at]} ({block.units.get(at, '')})"
    beside = as_text(block.body[part.beside[name]])[cells.index] if name in part.beside and not unit else None
    meant = "window" if list(part.columns.values()).count(at) > 1 else ""
    return Field(
        part.table.name, column, cells, block, block.heading(at), part.key(at), said, bool(unit), beside, meant
    )


def setting_field(setting: Setting, entry: Entry, dialogue: Dialogue) -> Field:
    if entry.block and (fault := entry.block.sheet.faults.get((entry.row, entry.at))):
        dialogue.findings.append(replace(fault, table="settings", row=entry.row, column=setting.name))
    said = f"({entry.unit})" if entry.answered else f"{entry.name} ({entry.unit})"
    cells = pd.Series([entry.value], [entry.row], object)
    return Field("settings", setting, cells, entry.block, entry.name, entry.key, said, entry.answered)


def _overlong(block: Block, table: str) -> Iterator[Finding]:
    """Lines with more cells than the header. A stray delimiter may have shifted their values to the right."""
    sheet = block.sheet
    remedy = f"Put quotation marks round a cell that holds {sheet.origin!r}, or give each column a heading."
    for row in block.body.index[~blank_cells(block.body[block.beyond]).all(axis=1)][:LISTED] if block.beyond else ():
        cells = sheet.grid.loc[row].dropna()
        problem = f"The row has {len(cells)} cells, but the header has {sheet.grid.loc[block.row].count()}."
        yield Finding(problem, remedy, table, int(row), None, shown(sheet.origin.join(cells)))


def parse_fields(fields: Sequence[Field], decimal: str | None, dialogue: Dialogue) -> None:
    """Replace each text that is a number or a choice by it, and find each field's unit.

    A text such as 1,234 is ambiguous. Its decimal mark comes from the first of these that gives one: its column, the
    setting `decimal`, its table, the tables of the same origin, and the kind of file.
    """
    for item in (item for item in fields if item.column.choices):
        item.cells = chosen(item.column, item.cells)
    readings = {item: _readings(item) for item in fields if item.column.kind == "number"}
    evidence = {item: reading.evidence for item, reading in readings.items()}
    for item, reading in readings.items():
        own, mark = evidence[item], None
        if item.block and reading.ambiguous.any():
            alike = [other for other in readings if other.block and other.block.sheet.origin == item.block.sheet.origin]
            in_table = {
                mark: cell for other in alike if other.table == item.table for mark, cell in evidence[other].items()
            }
            in_case = {mark: cell for other in alike for mark, cell in evidence[other].items()}
            mark = _mark(
                item, reading, own if len(own) == 1 else {decimal: ""} if decimal else in_table or in_case, dialogue
            )
        if len(own) > 1:
            mixed = f"a decimal point in '{own['point']}' and a decimal comma in '{own['comma']}'"
            dialogue.notes.append(f"{item.table}: {item.column.name} is read with {mixed}.")
        if len(reading.currencies) > 1:
            problem = f"It mixes currencies: {', '.join(reading.currencies)}."
            dialogue.findings.append(Finding(problem, "Convert them to one.", item.table, None, item.column.name))
        item.cells, item.marked = parsed(item.cells, reading, mark), reading.marked
        _find_unit(item, reading.currencies[:1], dialogue)


def _readings(item: Field) -> Readings:
    """Units in the cells, as in `40 t`, are taken off if every cell has one or the heading has one too."""
    reading = read_numbers(item.cells, item.column)
    if not np.isnan(reading.values()).any():
        return reading
    unread = reading.text[np.isnan(reading.values()) & reading.text.ne("").to_numpy()]
    if unread.empty or item.beside is not None or not slots(item.column):
        return reading
    split = {text: found for text in unread.unique() if (found := _WITH_UNIT.fullmatch(text)) and is_unit(found[2])}
    everywhere = np.isnan(reading.values()).all() or fitted(item.column, stated(item.words).terms)[0].keys() - {
        "money",
        "period",
    }
    if not split or not everywhere:
        return reading
    item.beside = reading.text.map({text: found[2] for text, found in split.items()}).fillna("")
    item.cells = item.cells.astype(object).mask(
        item.beside.ne(""), reading.text.map({text: found[1] for text, found in split.items()})
    )
    return read_numbers(item.cells, item.column)


def _mark(item: Field, reading: Readings, shown: Mapping[str, str], dialogue: Dialogue) -> str:
    """The decimal mark for a column's ambiguous cells. `shown` maps each mark in use to a cell that proves it."""
    ambiguous = reading.ambiguous
    if len(shown) == 1:
        ((mark, example),) = shown.items()
        grouped = ambiguous & reading.text.str.contains("," if mark == "point" else ".", regex=False).to_numpy()
        if example and grouped.any():
            text, value = reading.text.iloc[grouped.argmax()], reading.values(mark)[grouped.argmax()]
            dialogue.notes.append(
                f"{item.table}: {item.column.name} '{text}' is read as {value:.0f}, "
                f"since '{example}' shows that the decimal mark is a {mark}."
            )
        return mark
    if item.block and item.block.sheet.decimal == "point" and not shown:
        ambiguous = ambiguous & reading.text.str.contains(",").to_numpy()
    if ambiguous.any() and not any(
        "decimal" in choice.settings for asked in dialogue.findings for choice in asked.choices
    ):
        at = int(ambiguous.argmax())
        marks = ("comma", "point") if item.block and item.block.sheet.origin == ";" else ("point", "comma")
        choices = tuple(Choice(f"It is {reading.values(mark)[at]:.12g}", settings={"decimal": mark}) for mark in marks)
        where = item.table, int(item.cells.index[at]), item.column.name, reading.text.iloc[at]
        problem = "Nothing shows whether its mark is for decimals or for thousands."
        dialogue.findings.append(Finding(problem, "", *where, kind="question", choices=choices))
    return "point"


def _find_unit(item: Field, currencies: Sequence[str], dialogue: Dialogue) -> None:
    """From the heading, the cells and any column of units. Rows in differing units are brought to one."""
    said = stated(item.words)
    (item.terms, spare), item.scale = fitted(item.column, said.terms), said.scale
    if currencies and "money" in slots(item.column) and not item.answered:
        spare += [
            Term("money", name)
            for name in currencies
            if item.terms.setdefault("money", Term("money", name)).name != name
        ]
    if item.beside is not None:
        headed = bool(item.terms.keys() - {"money", "period"})
        by = {text: _row_factor(item, text) if is_unit(text) or headed else 0.0 for text in item.beside.unique()}
        factors = item.beside.map(by).to_numpy(float)
        wrong_rows = (factors == 0) & item.cells.notna().to_numpy()
        remedy = f"Give it in {item.spelt()}, as the others are."
        dialogue.findings += flag(
            item.table, item.column.name, item.beside, wrong_rows, "Its unit has no conversion.", remedy
        )
        item.multiply(np.where(factors == 0, 1.0, factors))
    is_share = item.column.high <= 1
    if not item.answered and (spare or (item.scale < 1 and not is_share and slots(item.column))):
        problem = f"Its unit, {' '.join(map(str, spare)) or '%'}, does not fit {item.column.name}. {item.column.help}"
        item.ask(
            dialogue,
            problem,
            [Choice("Convert it in the file"), item.choice("Take it as it stands", item.spelt(scale=1))],
        )


def _row_factor(item: Field, unit: str) -> float:
    """From a row's unit to the field's, which the first row gives if the heading does not. 0 if there is none."""
    own = stated(f"({unit})")
    terms, spare = fitted(item.column, own.terms)
    item.terms = terms | item.terms
    ratios = {slot: ratio(term, item.terms[slot]) for slot, term in terms.items()}
    if spare or not all(ratios.values()):
        return 0.0
    return own.scale * math.prod(value ** slots(item.column)[slot] for slot, value in ratios.items())


def ratio(term: Term, target: Term) -> float:
    """How many of the target make the term. 0 if there is no conversion."""
    return factor(term.name, target.name) * term.times / target.times
