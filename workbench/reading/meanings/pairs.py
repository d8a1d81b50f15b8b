"""Recognise lanes and distances by their ids, whether they are laid out as a list or as a matrix."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.errors import Choice, Finding
from workbench.core.tables import TEXT, Table
from workbench.core.validation.cells import as_text, split_cells
from workbench.reading.answers import Dialogue
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.blocks import Block, blank_cells
from workbench.reading.meanings.columns import Part, claims
from workbench.reading.meanings.contents import Ids, holds_amounts, ids_of, share
from workbench.reading.meanings.words import GUESS, name_rank, says, spellings, words
from workbench.reading.numerals import is_amount
from workbench.reading.sheets import column_letters
from workbench.reading.units import stated


def joins_places(table: Table) -> bool:
    """Whether it is a table of lanes or of distances."""
    return table.holds_pairs and all(column.refers for column in table.columns[:2])


def figure_of(text: str) -> str | None:
    """What a name, a title or a heading says that the numbers of pairs are: a column, "other", or None."""
    terms = stated(text).terms
    kinds = {term.kind for term in terms if not term.per}
    if says(text, known.COST_WORDS) or "money" in kinds:
        is_total = says(text, "total fixed") or any(term.per and term.kind == "length" for term in terms)
        return "other" if is_total or says(text, "distances") else "unit_cost"
    if says(text, known.DISTANCE_WORDS) or "length" in kinds:
        return "distance"
    if says(text, "time hours minutes duration"):
        return "time"
    return "other" if says(text, known.OTHER_PAIR_WORDS) else "unit_cost" if says(text, known.LANE_WORDS) else None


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
        row, at = divmod(finding.row or 0, self.width)
        if finding.column == self.figure:
            remedy = f"{finding.remedy} A blank cell leaves the pair out."
            return replace(finding, row=row, column=self.block.header[at], remedy=remedy)
        on_top = finding.value == self.block.header.get(at)
        return replace(finding, row=None if on_top else row, column=column_letters(at) if on_top else None)

    def pairs(self, dialogue: Dialogue) -> dict[str, pd.Series]:
        """The two ends and the number of each filled cell."""
        block, (start, end) = self.block, self.table.key
        labels, top = as_text(block.body[self.side]), pd.Index([block.header[at] for at in self.across])
        if self.transposed is None:
            choices = [Choice(f"Each row is a {name}", {self.key(self.side): name}) for name in (start, end)]
            problem = f"The ids do not show whether a row of the matrix is a {start} or a {end}."
            dialogue.ask(problem, block.name, block.heading(self.side), choices)
        for row, label in labels[labels.duplicated()].items():
            problem = "The matrix has this row twice." if label else "The row has no id."
            dialogue.findings.append(
                Finding(problem, "Keep one row for each id.", self.table.name, row, None, label or None)
            )
        for label in top[top.duplicated()]:
            dialogue.findings.append(
                Finding("The matrix has this column twice.", "Keep one.", self.table.name, None, label)
            )
        cells = block.body[list(self.across)].loc[~labels.duplicated().to_numpy(), ~top.duplicated()]
        side, ends = labels[cells.index].to_numpy(object), top.unique().to_numpy(object)
        filled, values = ~blank_cells(cells), cells.to_numpy()
        if self.table.columns[0].refers == self.table.columns[1].refers:  # to itself, people write 0, - or nothing
            down, across = np.nonzero(side[:, None] == ends)
            own = as_text(pd.Series(values[down, across], dtype=object)).str.contains("[1-9]").to_numpy()
            filled[down, across] = own & (self.figure != "unit_cost")  # two tables may share an id
        remedy = "Leave out pairs that are not needed."
        limits.at_most(int(filled.sum()), limits.LANES, f"filled cells in {self.table.name}", remedy)
        down, across = np.nonzero(filled)
        index = pd.Index(cells.index.to_numpy()[down] * self.width + cells.columns.to_numpy()[across], name="row")
        both = [pd.array(side, TEXT)[down], pd.array(ends, TEXT)[across]][:: -1 if self.transposed else 1]
        found = zip((start, end, self.figure), (*both, values[down, across]), strict=True)
        return {name: pd.Series(column, index) for name, column in found}


def as_pairs(block: Block, table: Table, ids: Ids, dialogue: Dialogue) -> tuple[float, Part] | None:
    """The block as this table, with how well its ids fit. None if they do not."""
    starts, ends = (ids_of(column, ids) for column in table.columns[:2])
    if not claims(block, table).keys() >= set(table.key) and (found := _matrix(block, table, starts, ends, dialogue)):
        return found
    named = {name: rivals[0][1] for name, rivals in claims(block, table).items()}
    free = [at for at in list(block.header)[:20] if at not in [named[name] for name in named.keys() - set(table.key)]]

    def merit(at: int, end: int) -> float:
        column, among = table.columns[end], (starts, ends)[end]
        says_so = any(name_rank(word, home) is not None for word in words(block.header[at]) for home in column.refers)
        fit = share(block.cells(at), among)
        return (fit + (named.get(column.name) == at) + says_so / 2) if fit >= 0.5 else -9

    merits = [{at: merit(at, end) for at in free} for end in (0, 1)]
    options = [(merits[0][one] + merits[1][other], -one, -other) for one in free for other in free if one != other]
    best, one, other = max(options, default=(0, 0, 0))
    return (best, Part(table, block, dict(zip(table.key, (-one, -other), strict=True)))) if best > 0 else None


def _matrix(
    block: Block, table: Table, starts: set[str], ends: set[str], dialogue: Dialogue
) -> tuple[float, Part] | None:
    every, positions = starts | ends, list(block.header)
    first = next((at for at in positions[1:] if share([block.header[at]], every)), None)
    if first is None:
        return None
    side = max(reversed(positions[: positions.index(first)]), key=lambda at: share(block.cells(at), every))
    across = [at for at in positions[positions.index(side) + 1 :] if block.header[at][:1] != "_"]
    across = [at for at in across if share([block.header[at]], every) or share(block.cells(at), is_amount) > 0.5]
    part = Matrix(table, block, side=side, figure=table.columns[2].name)
    strangers = [at for at in across if not share([block.header[at]], every)]
    ignored = {at for at in strangers if (answer := dialogue.answer(part.key(at))) and answer.name == "ignore"}
    part.across = tuple(at for at in across if at not in ignored)
    labels, top = block.cells(side), [block.header[at] for at in part.across]
    fits = [(share(labels, down), share(top, along)) for down, along in ((starts, ends), (ends, starts))]
    straight, turned = (sum(fit) if min(fit) >= 0.5 else 0 for fit in fits)
    if not max(straight, turned) or 2 * len(set(labels)) <= len(labels):
        return None
    corner, answer = block.header[side].replace("\\", "/").split("/")[0], dialogue.answer(part.key(side))
    meant = answer.name if answer else (spellings(table).meaning(corner) or ("",))[0]
    if straight != turned:
        part.transposed = turned > straight
    elif meant in table.key or table.columns[0].refers == table.columns[1].refers:
        part.transposed = meant == table.key[1]
    else:  # two lists that are both numbered from 1 differ in their lengths
        shape, whole = (len(block.body), len(top)), (len(starts), len(ends))
        part.transposed = {whole: False, whole[::-1]: True}.get(shape) if len(starts) != len(ends) else None
    return max(straight, turned) + (meant in table.key) / 2, part


def stated_figure(part: Part) -> str | None:
    """What the block's own words say that its numbers are. A list's headings count before its name."""
    block, table = part.block, part.table
    if isinstance(part, Matrix):
        texts = [block.header[part.side], *block.title.splitlines()[::-1]]
    else:
        amounts = [at for at in block.header if at not in part.columns.values() and holds_amounts(block, at)]
        said = [figure_of(block.header[at]) for at in amounts]
        if (meant := claims(block, table).get(table.columns[2].name)) and block.header[meant[0][1]].lower() != "value":
            return table.columns[2].name
        if any(said) or not amounts:
            return next((name for name in ("unit_cost", "distance", "time") if name in said), "other")
        texts = block.title.splitlines()[::-1]
    named = (
        table.columns[2].name if (block.rank(table.name) or 0) <= GUESS and block.rank(table.name) is not None else None
    )
    return next(filter(None, map(figure_of, [*texts, *block.names])), named)


def open_lanes(cells: dict[str, pd.Series], figure: str) -> dict[str, pd.Series]:
    """The pairs without those that have a dash, x or n/a for their number."""
    closed = split_cells(cells[figure])[1].str.lower().isin(known.NO_LANE).to_numpy()
    return {name: column[~closed] for name, column in cells.items()} if closed.any() else cells
