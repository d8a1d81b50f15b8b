"""Decide which column of a table each column of a block is: by an answer, by its heading, or by its cells."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from workbench.core.case import Model
from workbench.core.distances import PLANE
from workbench.core.errors import Finding
from workbench.core.tables import WINDOW, Column, Table
from workbench.reading.answers import IGNORE, Answer, Dialogue
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.blocks import SAMPLE, Block, among, are_distinct, share
from workbench.reading.meanings.words import GUESS, is_label_heading, measure, says, word_set, words
from workbench.reading.numerals import choice_of, is_amount, split_range
from workbench.reading.units import is_unit, stated

Ids = Mapping[str, set[str]]  # by table, its ids and the names that may stand for them
RANGE = "window"  # a column that gives both ends of one
MEASURED = ("demand", "quantity", "capacity")


@dataclass(eq=False)
class Part:
    """A block, read as a table or as some of its columns."""

    table: Table
    block: Block
    columns: dict[str, int] = field(default_factory=dict)  # the position of each that it gives
    joined: bool = False  # it adds columns to the rows that another part gives
    unit: str = ""  # from the answer that named the block
    answers: dict[int, Answer] = field(default_factory=dict)
    beside: dict[str, int] = field(default_factory=dict)  # the column of units that each column has
    spare: set[int] = field(default_factory=set)  # measures that nothing limits

    @property
    def used(self) -> set[int]:
        ignored = (at for at, answer in self.answers.items() if answer.name == IGNORE)
        return {*self.columns.values(), *self.beside.values(), *self.spare, *ignored}

    @property
    def unnamed(self) -> list[int]:
        """The filled columns that nothing has named yet."""
        taken, block = self.used | self.answers.keys(), self.block
        return [at for at in block.leading() if at not in taken and block.cells(at) and block.header[at][:1] != "_"]

    def holds_ranges(self, at: int) -> bool:
        """Whether the column gives both ends of a window."""
        return all(self.columns.get(end) == at for end in WINDOW)

    def locate(self, finding: Finding) -> Finding:
        """A finding about one of its rows, with the place that it has in the sheet."""
        return finding


def ids_of(column: Column, ids: Ids) -> set[str]:
    return set().union(*(ids.get(name, ()) for name in column.refers))


def fits(column: Column, cells: list[str], ids: Ids) -> bool:
    """Whether at least half of the cells are values that the column takes."""
    if column.choices:
        return share(cells, lambda cell: choice_of(column, cell) in column.choices) >= 0.5
    if own := ids_of(column, ids):
        return among(cells, own) >= 0.5
    cells = cells[:50]
    if column.kind == "number":
        clocks = not column.hours and share(cells, lambda cell: ":" in cell) > 0.5
        return share(cells, lambda cell: is_amount(cell) and not split_range(cell)) >= 0.5 and not clocks
    is_flag = len(set(cells)) > 1 and all(cell.lower() in known.FLAGS for cell in cells)
    return bool(cells) and (column.kind == "id" or not (is_flag or share(cells, is_amount) >= 0.5))


def name_columns(part: Part, ids: Ids, dialogue: Dialogue, limited: str | None = None) -> Part:
    """Fill in the part's columns. An answer beats any heading, and a heading beats a guess from the cells.

    `limited` is the measure that both the demand and a capacity have, where the case gives several.
    """
    block, table = part.block, part.table
    for at in block.leading():
        owners = block.name, block.sheet.name, table.name
        if answer := dialogue.answer(*(f"{owner}.{block.heading(at)}" for owner in owners)):
            part.answers[at] = answer
            for name in WINDOW if answer.name == RANGE else [answer.name]:
                if name in table.names:
                    part.columns.setdefault(name, at)
    for name, ranks in block.claims(table).items():
        rivals = [at for at, rank in ranks.items() if at not in part.answers and _holds(part, name, rank, at, ids)]
        if limited and name in MEASURED and any(measure(block.header[at]) == limited for at in rivals):
            part.spare |= {at for at in rivals if measure(block.header[at]) not in (limited, None)}
            rivals = [at for at in rivals if at not in part.spare]
        if rivals and name not in part.columns and not _may_be_today(part, name, rivals[0]):
            part.columns[name] = rivals[0]
    _find_ids(part, ids)
    _find_window(part)
    _find_units(part)
    return part


def _holds(part: Part, name: str, rank: float, at: int, ids: Ids) -> bool:
    """Whether the cells bear a heading out. A few wrong cells under a column's own name are mistakes."""
    block = part.block
    column, cells = part.table.column(name), block.cells(at)
    if rank >= GUESS and name in ("id", "opening_cost"):
        claims = block.claims(part.table)
        if name == "id" and any(other < GUESS for other in claims.get("name", {}).values()):
            are_codes = all(re.search(r"\d", cell) and not is_amount(cell) for cell in cells)
            return are_distinct(cells) and (are_codes or is_label_heading(block.header[at]))  # or else the names serve
        if name == "opening_cost" and "fixed_cost" not in claims:
            return False  # a site's only cost may be meant as its fixed cost
    if rank < GUESS and (column.kind in ("id", "text") or len(cells) < 3):
        return True
    if not cells:
        return column.kind == "number"  # its blanks, or its error cells, may be mistakes
    return fits(column, cells, ids) or (rank < 1 and any(fits(column, [cell], ids) for cell in cells[:20]))


def _may_be_today(part: Part, name: str, at: int) -> bool:
    """A planner's `Status` that leaves no site to the solver more likely says which are open today."""
    if name != "status" or "existing" not in part.table.names or "existing" in part.block.headed(part.table):
        return False
    full = len(part.block.cells(at)) >= min(len(part.block.body), SAMPLE) > 1
    return part.block.header[at] != name and full and len(part.table.column(name).choices) > 1


def _find_ids(part: Part, ids: Ids) -> None:
    """Without a heading, a column of another table's ids refers to it, and one of distinct labels is the id."""
    block, table, columns = part.block, part.table, part.columns
    for column in table.columns:
        if column.required and column.name not in columns and ids.keys() & set(column.refers):
            fitting = [at for at in part.unnamed if fits(column, block.cells(at), ids)]
            if fitting:
                columns[column.name] = fitting[0]
    if "id" in table.names and not part.joined and not columns.keys() & {"id", "name", "town"}:
        free = sorted([*part.unnamed, *(at for name, at in columns.items() if name == "postcode")])
        unique = [at for at in free if len(set(block.cells(at))) == min(len(block.body), SAMPLE) > 0]
        labels = [at for at in unique if not block.holds_amounts(at) and not share(block.cells(at), split_range)]
        if labels:
            columns["id"] = min(labels, key=lambda at: not block.header[at] and block.counts_rows(at))


def _find_window(part: Part) -> None:
    """The only column of ranges is the window, unless its heading says that they are times of no service."""
    if set(WINDOW) <= set(part.table.names) - part.columns.keys():
        ranges = [at for at in part.unnamed if share(part.block.cells(at), split_range) >= 0.5]
        heading = part.block.header[ranges[0]] if len(ranges) == 1 else ""
        if says(heading, known.WINDOW_WORDS) and not says(heading, "break lunch closed no not"):
            part.columns.update(dict.fromkeys(WINDOW, ranges[0]))


def _find_units(part: Part) -> None:
    """A column of currencies holds for all costs. Any other of units holds for the nearest amount before it."""
    columns = [part.table.column(name) for name in part.columns if name not in PLANE]
    for at in part.unnamed:
        heading, cells = part.block.header[at], part.block.cells(at)
        is_headed = says(heading.lower(), "uom") or says(heading, "unit currency per period")
        if heading and not is_headed and not says(heading, "measure"):
            continue
        if share(cells, is_unit) <= (0.5 if is_headed else 0.99):
            continue
        if all(term.kind == "money" for term in stated(f"({cells[0]})").terms):
            part.beside |= {column.name: at for column in columns if column.unit.startswith("money")}
        elif amounts := {column.name: part.columns[column.name] for column in columns if column.unit or column.hours}:
            part.beside[min(amounts, key=lambda name: (amounts[name] > at, abs(amounts[name] - at)))] = at


def pair_measures(model: Model, parts: Sequence[Part], has_setting: bool) -> Model:
    """Pair what customers need with what vehicles carry, and return the model that has columns for all the pairs.

    One pair is the plain demand and capacity, for which a setting may give the limit. Each other, such as `Volume`
    with `Max volume`, is a further measure.
    """
    firsts = {part.table.name: part for part in reversed(parts)}
    sides = {
        firsts[table.name]: column.name
        for table in model.tables
        for column in table.columns
        if column.measured and table.name in firsts
    }
    if len(sides) < 2:
        return model
    amounts = {part: _measures(part, column) for part, column in sides.items()}
    counts = [Counter(own.values()) for own in amounts.values()]
    further = [name for name in counts[0] if name and all(own[name] == 1 for own in counts)]
    further.sort(key=lambda name: name != "weight")
    plain = {
        part: [at for at in _rivals(part, column) if amounts[part].get(at) not in further]
        for part, column in sides.items()
    }
    if further and not all(plain[part] or (has_setting and column == "capacity") for part, column in sides.items()):
        first, *further = further
        plain = {part: [at for at, name in amounts[part].items() if name == first] for part in sides}
    model = model.with_measures(further)
    for part, column in sides.items() if further else ():
        named = {f"{column}_{name}": at for at, name in amounts[part].items() if name in further}
        named |= {column: plain[part][0]} if plain[part] else {}
        kept = {name: at for name, at in part.columns.items() if name != column and at not in named.values()}
        part.table, part.columns = model.table(part.table.name), kept | named
        part.spare -= set(named.values())
    return model


def _rivals(part: Part, column: str) -> list[int]:
    """The positions that may hold the plain column, the likeliest first."""
    claimed = (at for at in part.block.claims(part.table).get(column, ()) if at not in part.answers)
    return [*(at for name, at in part.columns.items() if name == column), *claimed]


def _measures(part: Part, column: str) -> dict[int, str | None]:
    """By position: the measure of each heading, or answer, that may be the column or a twin of it."""
    found: dict[int, str | None] = {}
    rivals = _rivals(part, column)
    taken = {*part.answers, *(at for name, at in part.columns.items() if name != column)}
    for at, heading in part.block.header.items():
        said = part.answers[at].name if at in part.answers else heading
        is_load = at in rivals or set(words(" ".join(stated(said).rest))) <= word_set(known.LOAD_WORDS)
        if twin := re.fullmatch(rf"{column}_(\w+)", said):
            found[at] = twin[1]
        elif is_load and at not in taken and said[:1] != "_":
            found[at] = "weight" if measure(said) == "mass" else measure(said)
    return found
