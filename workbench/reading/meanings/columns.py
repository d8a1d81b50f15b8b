"""Decide which column of a table each column of a block is, and ask about those that are left."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from workbench.core.tables import WINDOW, Table
from workbench.reading.answers import IGNORE, Answer, Dialogue
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.blocks import Block
from workbench.reading.meanings.contents import (
    Ids,
    counts_rows,
    fits,
    holds_amounts,
    is_label_heading,
    share,
)
from workbench.reading.meanings.words import GUESS, says, spellings
from workbench.reading.numerals import split_range
from workbench.reading.units import is_unit, stated

RANGE = "window"  # a column that gives both ends of one
MOST_HEADINGS = 200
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

    def key(self, at: int) -> str:
        """What `use` calls a column."""
        return f"{self.block.name}.{self.block.heading(at)}"

    @property
    def used(self) -> set[int]:
        ignored = (at for at, answer in self.answers.items() if answer.name == IGNORE)
        return {*self.columns.values(), *self.beside.values(), *self.spare, *ignored}


def claims(block: Block, table: Table) -> dict[str, list[tuple[float, int]]]:
    """For each column of the table, the headings that may mean it: their ranks and positions, the closest first."""
    found: dict[str, list[tuple[float, int]]] = {}
    for at, heading in list(block.header.items())[:MOST_HEADINGS]:
        if meant := spellings(table).meaning(heading):
            found.setdefault(meant.column, []).append((meant.rank, at))
    return {name: sorted(rivals) for name, rivals in found.items()}


def measure(heading: str) -> str | None:
    """Whether a quantity is a mass, a volume or a count of something."""
    for term in stated(heading).terms:
        if term.kind in ("mass", "volume", "count"):
            return term.name if term.kind == "count" else term.kind
    return "mass" if says(heading, "weight payload") else "volume" if says(heading, "volume cube") else None


def name_columns(part: Part, ids: Ids, dialogue: Dialogue, limited: str | None = None) -> Part:
    """Fill in the part's columns. An answer beats any heading, and a heading beats a guess from the cells.

    `limited` is the measure that both the demand and a capacity have, where the case gives several.
    """
    block, table = part.block, part.table
    for at in list(block.header)[:MOST_HEADINGS]:
        owners = dict.fromkeys((block.name, block.sheet.name, table.name))
        if answer := dialogue.answer(*(f"{owner}.{block.heading(at)}" for owner in owners)):
            part.answers[at] = answer
            for name in WINDOW if answer.name == RANGE else [answer.name]:
                if name in table.names:
                    part.columns.setdefault(name, at)
    for name, rivals in claims(block, table).items():
        rivals = [(rank, at) for rank, at in rivals if at not in part.answers and _holds(part, name, rank, at, ids)]
        if (
            limited
            and name in MEASURED
            and len(rivals) > 1
            and any(measure(block.header[at]) == limited for _, at in rivals)
        ):
            part.spare |= {at for _, at in rivals if measure(block.header[at]) not in (limited, None)}
            rivals = [(rank, at) for rank, at in rivals if at not in part.spare]
        if rivals and name not in part.columns and not _may_be_today(part, name, rivals[0][1]):
            part.columns[name] = rivals[0][1]
    _by_cells(part, ids)
    return part


def _holds(part: Part, name: str, rank: float, at: int, ids: Ids) -> bool:
    """Whether the cells bear a heading out. A few wrong cells under a column's own name are mistakes."""
    column, cells = part.table.column(name), part.block.cells(at)
    if (
        name == "id"
        and rank >= GUESS
        and any(rank < GUESS for rank, _ in claims(part.block, part.table).get("name", ()))
    ):
        return len(set(cells)) == len(cells) and is_label_heading(part.block.header[at])  # or else the names serve
    if name == "opening_cost" and rank >= GUESS and "fixed_cost" not in claims(part.block, part.table):
        return False  # a site's only cost may be meant as its fixed cost
    if rank < GUESS and (column.kind in ("id", "text") or len(cells) < 3):
        return True
    if not cells:
        return column.kind == "number"  # its blanks, or its error cells, may be mistakes
    return fits(column, cells, ids) or (rank < 1 and any(fits(column, [cell], ids) for cell in cells[:20]))


def _may_be_today(part: Part, name: str, at: int) -> bool:
    """A planner's `Status` that leaves no site to the solver more likely says which are open today."""
    if name != "status" or "existing" not in part.table.names or "existing" in claims(part.block, part.table):
        return False
    full = len(part.block.cells(at)) >= min(len(part.block.body), 200) > 1
    return part.block.header[at] != name and full and len(part.table.column(name).choices) > 1


def _by_cells(part: Part, ids: Ids) -> None:
    """Name the columns that no heading names, where the cells leave no doubt."""
    block, table, columns = part.block, part.table, part.columns

    def free(spare: int | None = None) -> list[int]:
        taken = (part.used | part.answers.keys()) - {spare}
        headed = list(block.header.items())[:MOST_HEADINGS]
        return [at for at, heading in headed if at not in taken and block.cells(at) and heading[:1] != "_"]

    for column in table.columns:
        if column.refers and column.required and column.name not in columns:
            fitting = [at for at in free() if ids.keys() & set(column.refers) and fits(column, block.cells(at), ids)]
            if fitting:
                columns[column.name] = fitting[0]
    if "id" in table.names and not part.joined and not columns.keys() & {"id", "name", "town"}:
        unique = [at for at in free(columns.get("postcode")) if len(set(block.cells(at))) == min(len(block.body), 200)]
        labels = [at for at in unique if not holds_amounts(block, at) and not share(block.cells(at), split_range)]
        if labels:
            columns["id"] = min(labels, key=lambda at: not block.header[at] and counts_rows(block, at))
    if set(WINDOW) <= set(table.names) - columns.keys():
        ranges = [at for at in free() if share(block.cells(at), split_range) >= 0.5]
        if (
            len(ranges) == 1
            and says(heading := block.header[ranges[0]], known.WINDOW_WORDS)
            and not says(heading, "break lunch closed no not")
        ):
            columns.update(dict.fromkeys(WINDOW, ranges[0]))
    for at in free():
        cells = block.cells(at)
        if share(cells, is_unit) > (0.5 if says(block.header[at], "unit uom currency per period") else 0.99):
            money = all(term.kind == "money" for term in stated(f"({cells[0]})").terms)
            measured = [name for name in columns if table.column(name).unit.startswith("money" if money else "")]
            measured = [
                name
                for name in measured
                if (table.column(name).unit or table.column(name).hours) and name not in ("x", "y")
            ]
            nearest = sorted(measured, key=lambda name: (columns[name] > at, abs(columns[name] - at)))
            if not block.header[at] or says(block.header[at], "unit uom currency per period measure"):
                part.beside.update(dict.fromkeys(nearest if money else nearest[:1], at))


def with_variants(table: Table, tables: Sequence[Table]) -> Table:
    """A table of customers may have a row for each product or period, if another table could hold those."""
    holders = [other for other in tables if other.name in {column.unless for column in table.columns}]
    return replace(
        table, columns=(*table.columns, *(other.column(name) for other in holders for name in other.variants))
    )
