"""Split a sheet into blocks at its empty rows and columns, and find each block's title, header and rows.

People also leave empty rows and columns inside a table. So a gap parts two blocks only where what follows it starts
like a table of its own.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from workbench.core.arrays import Ints
from workbench.core.tables import Table
from workbench.core.validation.cells import as_text
from workbench.reading.meanings.vocabulary import NO_LANE
from workbench.reading.meanings.words import (
    GUESS,
    NO_FIT,
    is_heading,
    is_key_heading,
    is_label_heading,
    name_rank,
    names_something,
    spellings,
)
from workbench.reading.numerals import is_amount, is_figure
from workbench.reading.sheets import SMALL, WIDE, Sheet, blank_cells, column_letters, text_of
from workbench.reading.units import is_unit

TOP = 12  # filled rows among which the header is looked for
SAMPLE = 200  # filled cells by which a column is judged
MOST_HEADINGS = 200
_REMARK = re.compile(r"[#*]+ |```|(?i:source|notes?):")


@dataclass(frozen=True, eq=False)
class Block:
    """A table as the user laid it out. Rows and columns keep the numbers that they have in the sheet."""

    name: str  # by which `use` knows it
    sheet: Sheet
    row: int  # of the header
    header: Mapping[int, str]
    body: pd.DataFrame
    title: str = ""  # the words above it, and the remarks below
    units: Mapping[int, str] = field(default_factory=dict)  # a row of them under the header
    names: tuple[str, ...] = ()  # what it is called: the name of its sheet, or its title
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)  # kept, as each model asks for them
    _values: dict[int, set[str]] = field(default_factory=dict, init=False)

    @property
    def first(self) -> int:
        return next(iter(self.header))

    def leading(self, count: int = MOST_HEADINGS) -> list[int]:
        """The positions of its first columns."""
        return list(self.header)[:count]

    @property
    def beyond(self) -> list[int]:
        """In a text file, the columns past the end of the header's line. A stray delimiter makes them."""
        grid = self.sheet.grid
        if self.sheet.origin in ("workbook", "DataFrame") or self.name != self.sheet.name:
            return []
        return [at for at in self.header if at in grid and not self.header[at] and pd.isna(grid.at[self.row, at])]

    def heading(self, at: int) -> str:
        """A column's heading, with a number if it is repeated, or else its letter."""
        text = self.header[at]
        if not text:
            return column_letters(at)
        count = sum(other.casefold() == text.casefold() for place, other in self.header.items() if place <= at)
        return text if count == 1 else f"{text} #{count}"

    def key(self, at: int) -> str:
        """What `use` calls a column."""
        return f"{self.name}.{self.heading(at)}"

    def rank(self, table: str) -> int:
        """How well its names fit a table: 0 is best."""
        return min((name_rank(name, table) for name in self.names), default=NO_FIT)

    def is_named(self, *tables: str) -> bool:
        """Whether its name surely means one of these tables."""
        return any(self.rank(table) < GUESS for table in tables)

    def column_named(self, table: Table) -> str | None:
        """The column that the block as a whole is named after, as a sheet `Capacities` is."""
        return next((meant.column for meant in map(spellings(table).meaning, self.names) if meant), None)

    def claims(self, table: Table) -> dict[str, dict[int, float]]:
        """For each column of the table, the rank of each heading that may mean it, by position. The best is first."""
        found: dict[str, dict[int, float]] = {}
        meaning = spellings(table).meaning
        for at in self.leading():
            if meant := meaning(self.header[at]):
                found.setdefault(meant.column, {})[at] = meant.rank
        return {name: dict(sorted(ranks.items(), key=lambda pair: pair[1])) for name, ranks in found.items()}

    def headed(self, table: Table) -> dict[str, int]:
        """The position of each column of the table that a heading means."""
        return {name: next(iter(rivals)) for name, rivals in self.claims(table).items()}

    def texts(self, at: int) -> pd.Series:
        return as_text(self.body[at])

    def values(self, positions: Collection[int]) -> set[str]:
        """All that these columns hold."""
        for at in set(positions) - self._values.keys():
            self._values[at] = set(self.texts(at).str.removesuffix(".0").to_numpy(object)) - {""}
        return set().union(*(self._values[at] for at in positions))

    def cells(self, at: int) -> list[str]:
        """The first filled cells of a column, by which it is judged."""
        if at not in self._samples:
            found = [text for text in map(text_of, self.body[at].iloc[:SAMPLE].tolist()) if text]
            if not found and len(self.body) > SAMPLE:
                found = [text for text in self.texts(at).tolist() if text][:SAMPLE]
            self._samples[at] = found
        return self._samples[at]

    def counts_rows(self, at: int) -> bool:
        """Whether the column is a running number, or the index that pandas writes."""
        cells = self.cells(at)
        if not cells or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            return False
        if at == self.first and not any(map(str.isalpha, self.header[at])):
            return are_distinct(cells)
        steps = {int(after) - int(before) for before, after in pairwise(cells)}
        return steps == {1} and int(cells[0]) <= 1 and (at == self.first or len(cells) > 9)

    def holds_amounts(self, at: int) -> bool:
        """Whether it holds numbers or times that could count in a plan. Labels, running numbers and zeros do not."""
        if is_label_heading(self.header[at]) or self.counts_rows(at):
            return False
        return share(self.cells(at), is_amount) >= 1 / 3 and any(re.search("[1-9]", cell) for cell in self.cells(at))

    def amounts(self, beside: Collection[int]) -> list[int]:
        """The other columns that hold amounts."""
        return [at for at in self.header if at not in beside and self.holds_amounts(at)]


def share(cells: Collection[str], test: Callable[[str], object]) -> float:
    """The share of the cells that pass a test."""
    return sum(bool(test(cell)) for cell in cells) / len(cells) if cells else 0.0


def among(cells: Collection[str], ids: Collection[str]) -> float:
    """The share of the cells that are among some ids."""
    return share(cells, lambda cell: cell in ids or cell.removesuffix(".0") in ids)


def are_distinct(cells: Collection[str]) -> bool:
    return len(set(cells)) == len(cells)


def split_sheet(sheet: Sheet) -> list[Block]:
    """The blocks of a sheet. The largest bears the sheet's name, unless its title says what it is."""
    if sheet.header is not None:
        body = sheet.grid[~blank_cells(sheet.grid).all(axis=1)]
        return [Block(sheet.name, sheet, 1, dict(enumerate(sheet.header)), body, names=(sheet.name,))]
    grid = _Grid(sheet)
    blocks = [grid.block(*area) for area in grid.areas(*map(np.arange, sheet.grid.shape))]
    untitled = [block for block in blocks if len(blocks) == 1 or not any(map(names_something, block.names))]
    main = max(untitled, key=lambda block: (block.body.size, len(block.header)), default=None)
    named: dict[str, Block] = {}
    for block in blocks:
        if block is main:
            name, names = sheet.name, (sheet.name, *(() if names_something(sheet.name) else block.names))
        else:
            name, names = f"{sheet.name}!{''.join(block.names)}", block.names
            if not names or name in named:
                name = f"{sheet.name}!{column_letters(block.first)}{block.row}"
        named[name] = replace(block, name=name, names=names)
    return list(named.values())


class _Grid:
    """A sheet, and which of its cells are filled. An area is given by the positions of its rows and its columns."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, grid = sheet, sheet.grid
        self.filled = ~blank_cells(grid)
        self._array = grid.to_numpy(object) if grid.size < SMALL or grid.shape[1] > WIDE else None

    def texts(self, row: int, columns: Ints) -> list[str]:
        cells = self.sheet.grid.iloc[row].to_numpy(object) if self._array is None else self._array[row]
        return list(map(text_of, cells[columns[:WIDE]]))

    def words(self, row: int, columns: Ints) -> list[str]:
        """The filled cells of a row."""
        return [text for text in self.texts(row, columns) if text]

    def counts(self, rows: Ints, columns: Ints) -> Ints:
        """How many cells of each row are filled."""
        return self.filled[rows][:, columns].sum(axis=1)

    def has_title(self, rows: Ints, columns: Ints) -> bool:
        return any(names_something(text) for row in rows for text in self.texts(row, columns))

    def areas(self, rows: Ints, columns: Ints) -> Iterator[tuple[Ints, Ints]]:
        inside = self.filled[rows][:, columns]
        rows, columns = rows[inside.any(axis=1)], columns[inside.any(axis=0)]
        if not len(rows):
            return
        if len(down := self._cut_rows(rows, columns)) > 1:
            yield from (area for part in down for area in self.areas(part, columns))
        elif len(across := self._cut_columns(rows, columns)) > 1:
            yield from (area for part in across for area in self.areas(rows, part))
        elif cut := self._figures_above(rows, columns):
            yield from (area for part in np.split(rows, [cut]) for area in self.areas(part, columns))
        else:
            yield rows, columns

    def _figures_above(self, rows: Ints, columns: Ints) -> int:
        """How many rows above the header hold names with amounts, such as settings. Those are no title."""
        above = enumerate(rows[rows < self._header(rows, columns)], start=1)
        return max((count for count, row in above if any(map(is_figure, self.words(row, columns)[1:]))), default=0)

    def _cut_columns(self, rows: Ints, columns: Ints) -> list[Ints]:
        """Columns after a gap are a table if they have no headings in line, or their own title, key or header."""
        first, *others = np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)
        parts = [first]
        for part in others:
            top, own = self._header(rows, parts[-1]), self._header(rows, part)
            headings = self.texts(top, part)
            titled = self.has_title(rows[rows < own][:TOP], part)
            keyed = not headings[0] or is_key_heading(headings[0]) or any(map(is_amount, headings))
            lower = own != top and not all(headings)
            if not any(headings) or (len(part) > 1 and (titled or keyed or lower)):
                parts.append(part)
            else:
                parts[-1] = np.concatenate([parts[-1], part])
        return parts

    def _cut_rows(self, rows: Ints, columns: Ints) -> list[Ints]:
        """Lone cells before a new table are its title, and so is a line of words that no rows follow."""
        full = np.flatnonzero(self.counts(rows, columns) > 1)
        gaps = np.flatnonzero(np.diff(rows) > 1) + 1
        cuts = [0]
        for gap, end in pairwise([*gaps, len(rows)]):
            since, split = full.searchsorted([cuts[-1], gap])
            before, after = full[since:split], full[split:]
            if not len(before) or not len(after) or after[0] >= end:
                continue
            start = gaps[gaps.searchsorted(before[-1], side="right")]
            is_title = len(before) == 1 and not any(map(is_amount, self.texts(rows[before[0]], columns)))
            if not is_title and self._starts_table(rows[before[:TOP]], rows[start : after[0]], rows[after[0]], columns):
                cuts.append(start)
        return np.split(rows, cuts[1:])

    def _starts_table(self, above: Ints, titles: Ints, row: int, columns: Ints) -> bool:
        """Whether a row after a gap, and after the lone cells `titles`, is a header and not one more of `above`."""
        cells, header, last = (self.texts(at, columns) for at in (row, self._header(above, columns), above[-1]))
        if cells == header:
            return False
        titled, words = self.has_title(titles[-3:], columns), self.words(row, columns)
        if any(is_amount(cell) or cell.lower() in NO_LANE[:7] for cell in words):  # a row, or a matrix's numbered ids
            reshaped = [*map(bool, cells)] not in ([*map(bool, header)], [*map(bool, last)])
            return bool(len(above) > 1 and len(titles) and (reshaped or (titled and is_key_heading(cells[0]))))
        known = len(words) > 1 and is_heading(words[0]) and share(words, is_heading) >= 0.5
        under_amounts = sum(bool(cell) for cell, old in zip(cells, last, strict=True) if is_amount(old))
        return titled or known or under_amounts > (1 if len(words) == 2 and not len(titles) else 0)

    def _header(self, rows: Ints, columns: Ints) -> int:
        """The first row that is over half full, unless a fuller one of more known headings follows it."""
        counts = self.counts(rows[: 5 * TOP], columns)
        rows, counts = rows[: 5 * TOP][counts > 0], counts[counts > 0]
        best = first = int(np.argmax(2 * counts > counts.max()))
        for at in range(first + 1, min(first + TOP, len(rows))):
            if counts[at] > counts[best]:
                known = [sum(map(is_heading, self.texts(rows[row], columns))) for row in (best, at)]
                best = at if known[1] > max(known[0], 1) else best
        is_triangle = all(is_amount(cell) for row in rows[: best + 1] for cell in self.words(row, columns))
        return int(rows[0 if is_triangle else best])

    def block(self, rows: Ints, columns: Ints) -> Block:
        top, grid = self._header(rows, columns), self.sheet.grid
        header = dict(zip(columns.tolist(), map(text_of, grid.iloc[top].to_numpy(object)[columns]), strict=True))
        upper = self._upper(top - 1, header) if top - 1 in rows else {}
        titles = [" ".join(self.words(row, columns)) for row in rows[rows < (top - 1 if upper else top)]]
        header |= upper
        headed = [at for at in header if header[at]]
        below = rows[rows > top]
        units = self._units(below, columns)
        below = below[1:] if units else below
        remarks = self._remarks(below, columns) if len(headed) > 1 else {}
        below = below[~np.isin(below, list(remarks))] if remarks else below
        unbroken = len(below) and below[-1] - below[0] + 1 == len(below)
        body = grid.iloc[below[0] : below[-1] + 1] if unbroken else grid.iloc[below]  # a slice copies nothing
        if len(below) and any(map(is_heading, header.values())):
            again = np.all([body[at].eq(header[at]).to_numpy(bool, na_value=False) for at in headed[:3]], axis=0)
            body = body[~again] if again.any() else body
        used = np.asarray(self.filled[below].any(axis=0))
        header = {at: text for at, text in header.items() if text or used[at]}
        short = [text for text in reversed(titles) if len(text) < 60]
        names = (max(short, key=names_something),) if short else ()
        title = "\n".join([*titles, *remarks.values()])
        return Block("", self.sheet, int(grid.index[top]), header, body, title, units, names)

    def _upper(self, row: int, header: Mapping[int, str]) -> dict[int, str]:
        """In a header of two rows, the headings that stand in the upper one, with their units from the lower."""
        above = dict(zip(header, self.texts(row, np.array(list(header))), strict=False))
        named = {at: text for at, text in above.items() if text and (is_unit(header[at]) or not header[at])}
        if sum(map(bool, above.values())) < 2 or not any(header[at] and is_heading(named[at]) for at in named):
            return {}
        return {at: f"{text} ({header[at]})" if header[at] else text for at, text in named.items()}

    def _units(self, below: Ints, columns: Ints) -> dict[int, str]:
        """The row under the header, if it gives units where the next row has amounts."""
        if len(below) < 2:
            return {}
        cells, following = (self.texts(row, columns) for row in below[:2])
        above = [cell for cell, other in zip(cells, following, strict=True) if cell and is_amount(other)]
        if any(is_amount(cell) and not is_unit(cell) for cell in cells) or not above:
            return {}
        is_units = any(map(is_unit, above)) or (not cells[0] and bool(following[0]))
        return dict(zip(columns.tolist(), cells, strict=False)) if is_units else {}

    def _remarks(self, below: Ints, columns: Ints) -> dict[int, str]:
        """Lone cells that start like a remark, or that hold words and stand apart below the table."""
        counts = self.counts(below, columns)
        end = np.flatnonzero(counts > 1).max(initial=0)
        apart = below[end + 1 :][np.diff(below[end:]) > 1].min(initial=len(self.filled))
        texts = {row: "".join(self.texts(row, columns)) for row in below[counts == 1][-SAMPLE:]}
        return {
            row: text
            for row, text in texts.items()
            if _REMARK.match(text) or (row >= apart and re.search(r"[^\W\d]\S* ", text))
        }
