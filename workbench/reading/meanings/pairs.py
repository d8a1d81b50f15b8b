"""Recognise lanes and distances by their ids, whether they are laid out as a list or as a matrix."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.errors import Choice, Finding
from workbench.core.tables import TEXT, Table
from workbench.core.validation.cells import as_text
from workbench.reading.answers import Dialogue, question
from workbench.reading.meanings.blocks import Block, among, share
from workbench.reading.meanings.columns import Ids, Part, ids_of, name_columns
from workbench.reading.meanings.words import GUESS, figure_of, mentions, spellings
from workbench.reading.numerals import is_amount, is_entry
from workbench.reading.sheets import blank_cells, column_letters


@dataclass(eq=False)
class Matrix(Part):
    """Ids along the top and down the side. Its pairs are numbered by their cells, and `locate` says where each was."""

    side: int = 0  # the column of ids
    across: tuple[int, ...] = ()  # the columns of numbers
    transposed: bool | None = False  # whether the rows are the ends of the pairs; None if nothing shows it
    figure: str = ""

    @property
    def width(self) -> int:
        return max(self.block.header) + 1

    def locate(self, finding: Finding) -> Finding:
        if not finding.row:
            return finding
        row, at = divmod(finding.row, self.width)
        if finding.column == self.figure:
            remedy = f"{finding.remedy} A blank cell leaves the pair out."
            return replace(finding, row=row, column=self.block.header[at], remedy=remedy)
        on_top = finding.value == self.block.header.get(at)
        return replace(finding, row=None if on_top else row, column=column_letters(at) if on_top else None)

    def pairs(self, dialogue: Dialogue) -> dict[str, pd.Series]:
        """The two ends and the number of each filled cell."""
        labels, top = self.block.texts(self.side), pd.Index([self.block.header[at] for at in self.across])
        dialogue.report(*self._findings(labels, top))
        cells = self.block.body[list(self.across)].loc[~labels.duplicated().to_numpy(), ~top.duplicated()]
        side, ends = labels[cells.index].to_numpy(object), top.unique().to_numpy(object)
        filled, values = ~blank_cells(cells), cells.to_numpy()
        if _is_square(self.table):  # to itself, people write 0, - or nothing
            down, across = np.nonzero(side[:, None] == ends)
            own = as_text(pd.Series(values[down, across], dtype=object)).str.contains("[1-9]").to_numpy()
            filled[down, across] = own & (self.figure != "unit_cost")  # two tables may share an id
        remedy = "Leave out pairs that are not needed."
        limits.at_most(int(filled.sum()), limits.LANES, f"filled cells in {self.table.name}", remedy)
        down, across = np.nonzero(filled)
        index = pd.Index(cells.index.to_numpy()[down] * self.width + cells.columns.to_numpy()[across], name="row")
        both = [pd.array(side, TEXT)[down], pd.array(ends, TEXT)[across]][:: -1 if self.transposed else 1]
        found = zip((*self.table.key, self.figure), (*both, values[down, across]), strict=True)
        return {name: pd.Series(column, index) for name, column in found}

    def _findings(self, labels: pd.Series, top: pd.Index) -> Iterator[Finding]:
        block, table = self.block, self.table
        if self.transposed is None:
            choices = [Choice(f"Each row is a {name}", {block.key(self.side): name}) for name in table.key]
            problem = f"The ids do not show whether a row of the matrix is a {' or a '.join(table.key)}."
            yield question(problem, block.name, block.heading(self.side), choices)
        for row, label in labels[labels.duplicated()].items():
            problem = "The matrix has this row twice." if label else "The row has no id."
            yield Finding(problem, "Keep one row for each id.", table.name, row, None, label or None)
        for label in top[top.duplicated()]:
            yield Finding("The matrix has this column twice.", "Keep one.", table.name, None, label)


def joins_places(table: Table) -> bool:
    """Whether it is a table of lanes or of distances."""
    return table.holds_pairs and all(column.refers for column in table.columns[:2])


def _is_square(table: Table) -> bool:
    return table.columns[0].refers == table.columns[1].refers


def as_pairs(block: Block, tables: Iterable[Table], ids: Ids, dialogue: Dialogue) -> list[Part]:
    """The block as each of these tables whose ids it holds, the best first. Narrow ends beat those that take any."""
    merits: dict[Part, float] = {}
    for table in tables:
        ends = [ids_of(column, ids) for column in table.columns[:2]]
        is_list = block.headed(table).keys() >= set(table.key)
        merits |= ({} if is_list else _as_matrix(block, table, ends, dialogue)) or _as_list(block, table, ends)
    return sorted(merits, key=lambda part: (-merits[part], sum(len(end.refers) for end in part.table.columns[:2])))


def _as_list(block: Block, table: Table, ends: Sequence[set[str]]) -> dict[Part, float]:
    """The part with the two columns that best hold the ids of the ends, and its merit. Empty if no two do."""
    headed = block.headed(table)
    free = [at for at in block.leading(20) if all(name in table.key for name in headed if headed[name] == at)]

    def merit(at: int, end: int) -> float:
        column, fit = table.columns[end], among(block.cells(at), ends[end])
        hinted = any(mentions(block.header[at], home) for home in column.refers)
        return fit + (headed.get(column.name) == at) + hinted / 2 if fit >= 0.5 else -9

    starts, stops = ({at: merit(at, end) for at in free} for end in (0, 1))
    merits = {pair: starts[pair[0]] + stops[pair[1]] for pair in permutations(free, 2)}
    best = max(merits, key=merits.__getitem__, default=None)
    if best is None or merits[best] <= 0:
        return {}
    return {Part(table, block, dict(zip(table.key, best, strict=True))): merits[best]}


def _as_matrix(block: Block, table: Table, ends: Sequence[set[str]], dialogue: Dialogue) -> dict[Part, float]:
    """The matrix whose margins hold the ids of the ends, and its merit. Empty if they do not."""
    every, positions = ends[0] | ends[1], list(block.header)
    known = {at for at in positions[1:] if among([block.header[at]], every)}
    if not known:
        return {}
    side = max(reversed(positions[: positions.index(min(known))]), key=lambda at: among(block.cells(at), every))
    across = tuple(
        at
        for at in positions[positions.index(side) + 1 :]
        if block.header[at][:1] != "_"
        and (at in known or (share(block.cells(at), is_amount) > 0.5 and not dialogue.ignores(block.key(at))))
    )
    labels, top = block.cells(side), [block.header[at] for at in across]
    fits = [(among(labels, down), among(top, along)) for down, along in (ends, ends[::-1])]
    straight, turned = (sum(fit) if min(fit) >= 0.5 else 0 for fit in fits)
    if not max(straight, turned) or 2 * len(set(labels)) <= len(labels):
        return {}
    said = dialogue.answer(block.key(side)) or spellings(table).meaning(corner_of(block, side))
    rows = said[0] if said else ""
    part = Matrix(table, block, side=side, across=across, figure=table.columns[2].name)
    if straight != turned:
        part.transposed = turned > straight
    elif rows in table.key or _is_square(table):
        part.transposed = rows == table.key[1]
    else:  # two lists that are both numbered from 1 differ in their lengths
        shape, whole = (len(block.body), len(top)), (len(ends[0]), len(ends[1]))
        part.transposed = {whole: False, whole[::-1]: True}.get(shape) if whole[0] != whole[1] else None
    return {part: max(straight, turned) + (rows in table.key) / 2}


def corner_of(block: Block, side: int) -> str:
    """What a matrix's corner says that its rows are. In `Plant \\ Store`, that is Plant."""
    return block.header[side].replace("\\", "/").split("/")[0]


def labelled(block: Block, places: Sequence[Part]) -> Block:
    """A matrix of bare numbers with the ids of the places whose number fits it, and any other block as it is."""
    positions, corner = list(block.header), block.header[block.first]
    if not (is_amount(corner) or corner == "-") or not all(map(is_entry, filter(None, block.header.values()))):
        return block
    for down, across in _orders(places):
        if (len(down), len(across)) == (len(block.body) + 1, len(positions)):
            body = block.sheet.grid.loc[[block.row, *block.body.index], positions].astype(object)
            side = max(positions) + 1
            body[side] = down
            return replace(block, header={side: "from", **dict(zip(positions, across, strict=True))}, body=body)
    return block


def _orders(places: Sequence[Part]) -> Iterator[tuple[list[str], list[str]]]:
    """The orders that a matrix without ids can have: that of one list of places, or sites by customers."""
    keys = [(part.block, part.columns.get("id", part.columns.get("name"))) for part in places]
    lists = [block.texts(at) for block, at in keys if at is not None]
    if len({(block.sheet, block.row) for block, _ in keys}) == 1:
        every = [key for _, key in sorted({pair for cells in lists for pair in cells.items()})]
        yield every, every
    if len(lists) == 2 and len(lists[0]) != len(lists[1]):
        yield from ((one.tolist(), other.tolist()) for one, other in (lists, lists[::-1]))


def stated_figure(part: Part) -> str | None:
    """What the block's own words say that its numbers are. A list's headings count before its name."""
    block, own = part.block, part.table.columns[2].name
    texts = [*reversed(block.title.splitlines()), *block.names]
    if isinstance(part, Matrix):
        texts.insert(0, block.header[part.side])
    else:
        headed = block.headed(part.table)
        if own in headed and block.header[headed[own]].lower() != "value":
            return own
        said = [figure_of(block.header[at]) for at in block.amounts(part.columns.values())]
        if any(said) or not said:
            return next((name for name in ("unit_cost", "distance", "time") if name in said), "other")
    return next(filter(None, map(figure_of, texts)), own if block.rank(part.table.name) <= GUESS else None)


def name_pairs(part: Part, figure: str, ids: Ids, dialogue: Dialogue) -> None:
    """Say that its numbers are `figure`. In a list, the ids give the two ends, and a lone column of amounts is that."""
    part.joined = figure == "time"
    if isinstance(part, Matrix):
        part.figure = figure
        return
    ends, part.columns = part.columns, {}
    name_columns(part, ids, dialogue)
    if ends and not any(answer.name in ends for answer in part.answers.values()):
        part.columns = {name: at for name, at in part.columns.items() if at not in ends.values()} | ends
    amounts = part.block.amounts(part.used)
    if len(amounts) == 1 and figure_of(part.block.header[amounts[0]]) in (None, figure):
        part.columns.setdefault(figure, amounts[0])
