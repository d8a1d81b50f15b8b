"""Blocks that hold several tables, or a table in another shape, recast as blocks that hold one."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from workbench.core.tables import CAPACITY, DEMAND, FIXED_COST, ID, Table, folded
from workbench.core.validation.cells import as_text
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.blocks import Block
from workbench.reading.meanings.columns import claims
from workbench.reading.meanings.contents import holds_amounts, keys, share
from workbench.reading.meanings.pairs import figure_of
from workbench.reading.meanings.words import GUESS, is_heading, is_year, name_rank, spellings, words
from workbench.reading.numerals import is_amount

SITES = Table("warehouses", "", (ID, CAPACITY, FIXED_COST))
CUSTOMERS = Table("customers", "", (ID, DEMAND))
_ROLES = ("customers", "warehouses", "plants")


def recast(blocks: Sequence[Block], notes: list[str]) -> list[Block]:
    """The blocks, with tables of levels merged, and with one in parts if nothing else holds the sites."""
    blocks = _levels(list(blocks), notes)
    ranks = [(block.rank("warehouses"), block.rank("plants")) for block in blocks]
    if sum(any(rank is not None and rank <= GUESS for rank in pair) for pair in ranks) < (
        1 if any(block.rank("customers") == 0 for block in blocks) else 2
    ):
        for block in blocks:
            if parts := _by_role(block) or _tableau(block):
                notes.append(f"'{block.name}' is read in parts: {', '.join(part.names[0] for part in parts)}.")
                return [*(other for other in blocks if other is not block), *parts]
    return blocks


def part_of(block: Block, name: str, header: dict[int, str], body: pd.DataFrame) -> Block:
    return replace(block, name=f"{block.name}!{name}", names=(name,), header=header, body=body)


def list_of(block: Block, name: str, header: Sequence[str], *columns: Sequence[object]) -> Block:
    """A block of these columns, which were rows or headings in the sheet."""
    rows = pd.RangeIndex(1, len(columns[0]) + 1, name="row")
    body = pd.DataFrame(dict(enumerate(columns)), rows, dtype=object)
    return replace(part_of(block, name, dict(enumerate(header)), body), sheet=replace(block.sheet, faults={}), units={})


def role(text: str) -> str | None:
    """The table of places that a word such as `Store` or `Main DC` belongs to."""
    ranks = {table: rank for table in _ROLES if (rank := name_rank(text, table)) is not None and rank <= GUESS}
    return min(ranks, key=ranks.__getitem__, default=None)


def _by_role(block: Block) -> list[Block]:
    """A part for each value of a column such as Type, if those are words for customers and for sites."""
    for at in list(block.header)[:20]:
        few = set(block.cells(at))
        if len(few) > 8 or any(char.isdigit() for kind in few for char in kind) or not any(map(role, few)):
            continue
        kinds = as_text(block.body[at])
        roles = {kind: role(kind) or kind for kind in kinds.unique()[:20]}
        identifies = at == min(block.header) and kinds.is_unique and len(kinds) > 2
        if "customers" in roles.values() and set(roles.values()) & set(_ROLES[1:]) and not identifies:
            groups = block.body.groupby(kinds.map(roles).fillna(""), sort=False)
            return [_rows(block, kinds[rows.index[0]] or "blank", rows, at) for _, rows in groups]
    return []


def _rows(block: Block, name: str, rows: pd.DataFrame, without: int | None = None) -> Block:
    """These rows, without the columns that they leave empty."""
    header = {at: text for at, text in block.header.items() if at != without and as_text(rows[at]).ne("").any()}
    return part_of(block, name, header, rows)


def without_depots(block: Block, columns: dict[str, int], is_routed: bool) -> list[Block]:
    """The sites and the customers in one list. A site has no demand, and a name such as Depot.

    For routes, a first row that alone has no demand needs no such name.
    """
    idle = pd.Series(True, block.body.index)
    if "demand" in columns:
        idle = ~as_text(block.body[columns["demand"]]).str.contains("[1-9]")
    labels = [as_text(block.body[columns[name]][idle].head(50)) for name in ("id", "name") if name in columns]
    named = {
        row: word
        for cells in labels
        for row, text in cells.items()
        for word in words(text)
        if role(word) == "warehouses"
    }
    if not named and is_routed and idle.sum() == 1 and idle.iloc[0]:
        named = {idle.index[0]: "site"}
    if not 0 < len(named) < len(idle):
        return []
    sites = block.body.index.isin(list(named))
    return [
        _rows(block, f"{next(iter(named.values()))}s", block.body[sites], columns.get("demand")),
        _rows(block, "customers", block.body[~sites]),
    ]


def margins(block: Block) -> tuple[list[str], list[str]] | None:
    """The labels down the side and along the top, if the block is a matrix of numbers."""
    side, *across = block.header
    top = [block.header[at] for at in across]
    numbers = all(
        share(block.cells(at), lambda cell: is_amount(cell) or cell.lower() in known.NO_LANE) >= 0.5
        for at in across[:20]
    )
    labels = as_text(block.body[side]).tolist()
    if (
        len(top) > 1
        and all(top)
        and numbers
        and len(set(labels)) == len(labels)
        and 2 * sum(map(is_heading, top)) < len(top)
    ):
        return labels, top
    return None


def labelled(block: Block, sides: Sequence[tuple[list[str], list[str]]]) -> Block | None:
    """A matrix of bare numbers, with the ids of the first of these rows and columns that has its shape."""
    if not all(is_amount(text) or text.lower() in ("", *known.NO_LANE) for text in block.header.values()):
        return None
    positions = list(block.header)
    for down, across in sides:
        if (len(down), len(across)) == (len(block.body) + 1, len(positions)):
            body = block.sheet.grid.loc[[block.row, *block.body.index], positions].astype(object)
            body[side := max(positions) + 1] = down
            return replace(block, header={side: "from", **dict(zip(positions, across, strict=True))}, body=body)
    return None


def _tableau(block: Block) -> list[Block]:
    """Costs in the middle, with the demands in a row below and the sites' figures in columns beside, or turned."""
    side, *others = block.header
    if not 1 < len(block.body) <= 1001 or not others:
        return []
    labels = as_text(block.body[side])
    priced = figure_of(" ".join([*block.names, block.title])) == "unit_cost" and len(others) > 2 and margins(block)
    for below, beside in ((CUSTOMERS, SITES), (SITES, CUSTOMERS)):
        rows = [row for row, label in labels.tail(3).items() if _is_figure(below, label)]
        columns = [at for at in others if _is_figure(beside, block.header[at])]
        across = [at for at in others if at not in columns and block.header[at]]
        is_tableau = (columns or below is CUSTOMERS) if rows else priced and columns and below is CUSTOMERS
        if is_tableau and across and not claims(block, below).keys() - {"id"}:
            middle, header = block.body.drop(index=rows), {at: block.header[at] for at in across}
            name = {CUSTOMERS: "customers", SITES: "sites"}
            figures = [block.body.loc[row, across].tolist() for row in rows]
            return [
                part_of(block, name[beside], {side: "id", **{at: block.header[at] for at in columns}}, middle),
                list_of(block, name[below], ["id", *labels[rows]], list(header.values()), *figures),
                part_of(block, "costs", {side: "from" if beside is SITES else "to", **header}, middle),
            ]
    return []


def _is_figure(table: Table, heading: str) -> bool:
    meaning = spellings(table).meaning(heading)
    return meaning is not None and meaning.column != "id"


def _levels(blocks: list[Block], notes: list[str]) -> list[Block]:
    """Tables of capacities and of fixed costs, each with a row for each site and a column for each size, as one."""
    found = {}
    for block in blocks:
        meaning = next(filter(None, map(spellings(SITES).meaning, block.names)), None)
        if meaning and meaning.column != "id" and len(block.header) > 2 and claims(block, SITES).keys() <= {"id"}:
            found[meaning.column] = block
    if len(found) < 2:
        return blocks
    one, other = found.values()
    (side, *across), (key, *more) = one.header, other.header
    sizes = {folded(other.header[at]): at for at in more}
    alike = sizes.keys() == {folded(one.header[at]) for at in across} and keys(one, [side]) == keys(other, [key])
    if (
        not alike
        or any(map(is_year, sizes))
        or not all(holds_amounts(one, at) for at in across)
        or not as_text(other.body[key]).is_unique
    ):
        return blocks
    ids = as_text(one.body[side])
    second = other.body.set_axis(as_text(other.body[key])).loc[ids, [sizes[folded(one.header[at])] for at in across]]
    cells = ids.repeat(len(across)).tolist(), one.body[across].to_numpy().ravel(), second.to_numpy().ravel()
    name = role(one.header[side]) or "sites"
    notes.append(f"'{one.name}' and '{other.name}' are read as the {name}, with a level for each of their columns.")
    merged = list_of(one, name, ["id", one.names[0], other.names[0]], *cells)
    return [merged, *(block for block in blocks if block not in (one, other))]
