"""Blocks that hold several tables, or a table in another shape, recast as blocks that hold one."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from workbench.core.distances import GLOBE, PLANE
from workbench.core.tables import CAPACITY, COORDINATES, DEMAND, FIXED_COST, ID, PLACE, Table, folded
from workbench.core.validation.cells import as_text
from workbench.reading.answers import Dialogue
from workbench.reading.meanings.blocks import Block, are_distinct, share
from workbench.reading.meanings.vocabulary import POINT_WORDS
from workbench.reading.meanings.words import GUESS, figure_of, is_code, is_heading, name_rank, says, spellings, words
from workbench.reading.numerals import is_entry, is_year

SITES = Table("warehouses", "", (ID, CAPACITY, FIXED_COST))
CUSTOMERS = Table("customers", "", (ID, DEMAND))
ROLES = ("customers", "warehouses", "plants")
POINTS = Table("points", "", tuple(column for column in PLACE if column.name in COORDINATES))
_AXIS = r"([-−]?[0-9]+(?:\.[0-9]+)?(?: ?°[0-9.'\"′″ ]*)? ?[NSEW]?)"
_FINE = re.compile(r"°|\.[0-9]{3}.*\.[0-9]{3}")
_POINT = re.compile(rf"^[(\[]?{_AXIS}(?:, |; ?|(?<=[NS]) |,(?=-|[0-9]+\.)){_AXIS}[)\]]?$")


def recast(blocks: list[Block], dialogue: Dialogue) -> list[Block]:
    """The blocks, with coordinates apart and levels merged, and with one in parts if nothing else holds the sites."""
    blocks = _levels([_with_two_axes(block, dialogue) for block in blocks], dialogue)
    of_sites = sum(min(block.rank("warehouses"), block.rank("plants")) <= GUESS for block in blocks)
    if of_sites < (1 if any(block.rank("customers") == 0 for block in blocks) else 2):
        for block in blocks:
            if parts := _by_role(block) or _tableau(block):
                dialogue.note(f"'{block.name}' is read in parts: {', '.join(part.names[0] for part in parts)}.")
                return [*(other for other in blocks if other is not block), *parts]
    return blocks


def _with_two_axes(block: Block, dialogue: Dialogue) -> Block:
    """A column that holds both coordinates, as `52.2297, 21.0122`, as two.

    Its heading may name them, in either order. Otherwise they are lat and lon if they are as fine as a map gives them.
    """
    for at in block.leading(50):
        heading, cells = block.header[at], block.cells(at)
        if share(cells[:20], _POINT.fullmatch) <= 0.5 or heading.startswith("_") or dialogue.ignores(block.key(at)):
            continue
        axes = [meant.column for word in words(heading) if (meant := spellings(POINTS).meaning(word))]
        if not axes and says(heading, POINT_WORDS) and share(cells, _FINE.search) > 0.5:
            axes = list(GLOBE)
        if set(axes) in (set(GLOBE), set(PLANE)) and set(block.headed(POINTS).values()) <= {at}:
            text, second = block.texts(at), max(block.body.columns) + 1
            pair, body = text.str.extract(_POINT), block.body.copy()
            body[at], body[second] = pair[0].fillna(text), pair[1]
            dialogue.note(f"{block.name}: '{heading}' is read as {axes[0]} and {axes[1]}.")
            return replace(block, header={**block.header, at: axes[0], second: axes[1]}, body=body)
    return block


def _part(block: Block, name: str, header: dict[int, str], body: pd.DataFrame) -> Block:
    return replace(block, name=f"{block.name}!{name}", names=(name,), header=header, body=body)


def _rows(block: Block, name: str, rows: pd.DataFrame, without: int | None = None) -> Block:
    """These rows, without the columns that they leave empty."""
    header = {at: text for at, text in block.header.items() if at != without and as_text(rows[at]).ne("").any()}
    return _part(block, name, header, rows)


def list_of(block: Block, name: str, header: Sequence[str], *columns: Sequence[object]) -> Block:
    """A block of these columns, which were rows or headings in the sheet."""
    rows = pd.RangeIndex(1, len(columns[0]) + 1, name="row")
    body = pd.DataFrame(dict(enumerate(columns)), rows, dtype=object)
    return replace(_part(block, name, dict(enumerate(header)), body), sheet=replace(block.sheet, faults={}), units={})


def role(text: str) -> str | None:
    """The table of places that a word such as `Store` or `Main DC` belongs to."""
    best = min(ROLES, key=lambda table: name_rank(text, table))
    return best if name_rank(text, best) <= GUESS else None


def _by_role(block: Block) -> list[Block]:
    """A part for each value of a column such as Type, if those are words for customers and for sites."""
    for at in block.leading(20):
        few = set(block.cells(at))
        if len(few) > 8 or any(map(str.isdigit, "".join(few))) or not any(map(role, few)):
            continue
        kinds = block.texts(at)
        roles = {kind: role(kind) or kind for kind in kinds.unique()[:20]}
        identifies = at == block.first and kinds.is_unique and len(kinds) > 2
        if "customers" in roles.values() and set(roles.values()) & set(ROLES[1:]) and not identifies:
            groups = block.body.groupby(kinds.map(roles).fillna(""), sort=False)
            return [_rows(block, kinds[rows.index[0]] or "blank", rows, at) for _, rows in groups]
    return []


def without_depots(block: Block, columns: dict[str, int], is_routed: bool) -> list[Block]:
    """The sites and the customers in one list. A site has no demand, and a name such as Depot.

    For routes, a first row that alone has no demand needs no such name.
    """
    idle = pd.Series(True, block.body.index)
    if "demand" in columns:
        idle = ~block.texts(columns["demand"]).str.contains("[1-9]")
    named = {}
    for at in (columns[name] for name in ("id", "name") if name in columns):
        for row, text in as_text(block.body[at][idle].head(50)).items():
            if found := [word for word in words(text) if role(word) == "warehouses"]:
                named[row] = found[-1]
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
    labels, top = block.texts(side).tolist(), [block.header[at] for at in across]
    if len(top) < 2 or not all(top) or not are_distinct(labels) or share(top, is_heading) >= 0.5:
        return None
    return (labels, top) if all(share(block.cells(at), is_entry) >= 0.5 for at in across[:20]) else None


def _tableau(block: Block) -> list[Block]:
    """Costs in the middle, with the demands in a row below and the sites' figures in columns beside, or turned."""
    if not 1 < len(block.body) <= 1001 or len(block.header) < 2:
        return []
    side, *others = block.header
    labels = block.texts(side)
    priced = figure_of(" ".join([*block.names, block.title])) == "unit_cost" and len(others) > 2 and margins(block)
    for below, beside in ((CUSTOMERS, SITES), (SITES, CUSTOMERS)):
        rows = [row for row, label in labels.tail(3).items() if _is_amount_of(below, label)]
        sums = others[-1:] if rows and _adds_up(block, rows, others[-1]) else []
        columns = {at: block.header[at] for at in others if at in sums or _is_amount_of(beside, block.header[at])}
        across = {at: block.header[at] for at in others if at not in columns and block.header[at]}
        is_tableau = (rows or (priced and columns)) if below is CUSTOMERS else (rows and columns)
        if is_tableau and across and not block.headed(below).keys() - {"id"}:
            middle, name = block.body.drop(index=rows), {CUSTOMERS: "customers", SITES: "sites"}
            figures = [block.body.loc[row, list(across)].tolist() for row in rows]
            return [
                _part(block, name[beside], {side: "id", **columns}, middle),
                list_of(block, name[below], ["id", *labels[rows]], list(across.values()), *figures),
                _part(block, "costs", {side: "from" if beside is SITES else "to", **across}, middle),
            ]
    return []


def _is_amount_of(table: Table, heading: str) -> bool:
    meaning = spellings(table).meaning(heading)
    return meaning is not None and meaning.column != "id" and not is_code(heading)


def _adds_up(block: Block, rows: list[int], at: int) -> bool:
    """Whether a tableau's corner is the sum of the column above it, which then is a margin, whatever its heading."""
    numbers = pd.to_numeric(block.texts(at), errors="coerce")
    return len(numbers) > len(rows) + 1 and bool(numbers[rows[0]] == numbers.drop(rows).sum() > 0)


def _levels(blocks: list[Block], dialogue: Dialogue) -> list[Block]:
    """Tables of capacities and of fixed costs, each with a row for each site and a column for each size, as one."""
    wide = [block for block in blocks if len(block.header) > 2 and block.headed(SITES).keys() <= {"id"}]
    found = {name: block for block in wide if (name := block.column_named(SITES)) in ("capacity", "fixed_cost")}
    if len(found) < 2:
        return blocks
    one, other = found.values()
    (side, *across), (key, *more) = one.header, other.header
    sizes, twins = [folded(one.header[at]) for at in across], {folded(other.header[at]): at for at in more}
    alike = set(sizes) == twins.keys() and one.values([side]) == other.values([key]) and other.texts(key).is_unique
    if not alike or any(map(is_year, sizes)) or not all(map(one.holds_amounts, across)):
        return blocks
    ids = one.texts(side)
    second = other.body.set_axis(other.texts(key)).loc[ids, [twins[size] for size in sizes]]
    cells = ids.repeat(len(across)).tolist(), one.body[across].to_numpy().ravel(), second.to_numpy().ravel()
    name = role(one.header[side]) or "sites"
    dialogue.note(f"'{one.name}' and '{other.name}' are read as the {name}, with a level for each of their columns.")
    merged = list_of(one, name, ["id", one.names[0], other.names[0]], *cells)
    return [merged, *(block for block in blocks if block not in (one, other))]
