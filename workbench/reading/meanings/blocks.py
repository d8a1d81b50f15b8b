"""Split a sheet into blocks at its empty rows and columns, and find each block's title, header and rows.

People also leave empty rows and columns inside a table. So a gap parts two blocks only where what follows it starts
like a table of its own.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Ints
from workbench.core.validation.cells import PADDING, as_text, cell_text
from workbench.reading.meanings.vocabulary import NO_LANE
from workbench.reading.meanings.words import is_heading, is_key_heading, is_year, name_rank, names_something
from workbench.reading.numerals import is_amount
from workbench.reading.sheets import WIDE, Sheet, column_letters
from workbench.reading.units import is_unit

SMALL = 20_000  # cells below which a grid is treated as one array
TOP = 12  # filled rows among which the header is looked for
SAMPLE = 200  # filled cells by which a column is judged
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
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)

    def cells(self, at: int) -> list[str]:
        """The first filled cells of a column, as text."""
        if at not in self._samples:
            column = self.body[at]
            found = [text for text in map(_text, column.iloc[:SAMPLE].tolist()) if text]
            if not found and len(column) > SAMPLE:
                found = (texts := as_text(column))[texts.ne("")].head(SAMPLE).tolist()
            self._samples[at] = found
        return self._samples[at]

    def heading(self, at: int) -> str:
        """What `use` calls a column: its heading, with a number if it is repeated, or else its letter."""
        text = self.header[at]
        if not text:
            return column_letters(at)
        count = sum(other.casefold() == text.casefold() for place, other in self.header.items() if place <= at)
        return text if count == 1 else f"{text} #{count}"

    @property
    def beyond(self) -> list[int]:
        """In a text file, the columns past the end of the header's line. A stray delimiter makes them."""
        grid = self.sheet.grid
        if self.sheet.origin in ("workbook", "DataFrame") or self.name != self.sheet.name:
            return []
        return [at for at in self.header if at in grid and not self.header[at] and pd.isna(grid.at[self.row, at])]

    def rank(self, table: str) -> int | None:
        """How well its names fit a table: 0 is best."""
        return min((rank for name in self.names if (rank := name_rank(name, table)) is not None), default=None)


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """A DataFrame as its CSV file would be. An index without a name counts only where it labels a matrix or is text."""
    header = [re.sub(r"^Unnamed: \d+$", "", _text(heading)) for heading in frame.columns]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    numbered = frame.index.name == "row" and frame.index.dtype.kind == "i" and frame.index.is_monotonic_increasing
    is_matrix = not any(map(is_heading, header)) and all(kind.kind in "iuf" for kind in frame.dtypes)
    counts = frame.index.equals(pd.RangeIndex(len(frame)))
    levels = [
        level
        for level in ([] if numbered else levels)
        if (level.name not in frame if level.name else level.dtype.kind not in "iu" or (is_matrix and not counts))
    ]
    columns = [*levels, *(cells for _, cells in frame.items())]
    rows = frame.index if numbered and frame.index.is_unique else pd.RangeIndex(2, len(frame) + 2, name="row")
    grid = pd.DataFrame(dict(enumerate(cells.array for cells in columns)), index=rows)
    header = [*(_text(level.name) for level in levels), *header]
    if grid.size >= SMALL and any(header[1:]):  # its columns keep their types, for speed
        return Sheet(name, grid, "DataFrame", "point", header=tuple(header))
    if levels or not frame.columns.equals(pd.RangeIndex(frame.shape[1])):
        top = pd.DataFrame([header], pd.Index([rows.min() - 1 if len(rows) else 1], name="row"), dtype=object)
        grid = pd.concat([top, grid.astype(object)])
    return Sheet(name, grid, "DataFrame", "point")


def blank_cells(grid: pd.DataFrame) -> Flags:
    def blanks(cells: pd.Series) -> Flags:
        if isinstance(cells.dtype, pd.StringDtype):
            return (cells.isna() | cells.str.strip(PADDING).eq("")).to_numpy()
        if cells.dtype != object:
            return cells.isna().to_numpy()
        spaces = [type(cell) is str and not cell.strip(PADDING) for cell in cells.tolist()]
        return cells.isna().to_numpy() | np.array(spaces, bool)

    if grid.size < SMALL or grid.shape[1] > WIDE:  # one pass costs less than one for each column
        if all(kind.kind in "iuf" for kind in grid.dtypes):
            return grid.isna().to_numpy()
        return blanks(pd.Series(grid.to_numpy(object).ravel(), dtype=object)).reshape(grid.shape)
    return np.array([blanks(cells) for _, cells in grid.items()], bool).T


def split_sheet(sheet: Sheet) -> list[Block]:
    """The blocks of a sheet. The largest bears the sheet's name, unless its title says what it is."""
    filled = ~blank_cells(sheet.grid) if sheet.grid.size else np.zeros(sheet.grid.shape, bool)
    if sheet.header is not None:
        body = sheet.grid[filled.any(axis=1)]
        return [Block(sheet.name, sheet, 1, dict(enumerate(sheet.header)), body, names=(sheet.name,))]
    for row, at in sheet.faults:
        if row in sheet.grid.index and at < filled.shape[1]:
            filled[sheet.grid.index.get_loc(row), at] = True
    grid = _Grid(sheet, filled)
    blocks = [grid.block(*area) for area in grid.areas(*map(np.arange, filled.shape))]
    untitled = [block for block in blocks if len(blocks) == 1 or not any(map(names_something, block.names))]
    main = max(untitled, key=lambda block: (block.body.size, len(block.header)), default=None)
    named: dict[str, Block] = {}
    for block in blocks:
        corner = f"{sheet.name}!{column_letters(min(block.header))}{block.row}"
        name = sheet.name if block is main else next((f"{sheet.name}!{text}" for text in block.names), corner)
        own = (sheet.name,) if names_something(sheet.name) else (sheet.name, *block.names)
        name = corner if name in named else name
        named[name] = replace(block, name=name, names=own if block is main else block.names)
    return list(named.values())


@dataclass
class _Grid:
    """A sheet, and which of its cells are filled. An area is given by the positions of its rows and its columns."""

    sheet: Sheet
    filled: Flags

    def __post_init__(self) -> None:
        grid = self.sheet.grid
        self._array = grid.to_numpy(object) if grid.size < SMALL or grid.shape[1] > WIDE else None

    def texts(self, row: int, columns: Ints) -> list[str]:
        cells = self.sheet.grid.iloc[row].to_numpy(object) if self._array is None else self._array[row]
        return list(map(_text, cells[columns[:WIDE]]))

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
        above = [[*filter(None, self.texts(row, columns))] for row in rows[rows < self._header(rows, columns)]]
        figures = [
            at for at, cells in enumerate(above) if any(is_amount(cell) and not is_year(cell) for cell in cells[1:])
        ]
        return max(figures, default=-1) + 1

    def _cut_columns(self, rows: Ints, columns: Ints) -> list[Ints]:
        first, *others = np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)
        parts = [first]
        for part in others:
            top = self._header(rows, parts[-1])
            own, headings = self._header(rows, part), self.texts(top, part)
            titled = any(names_something(text) for row in rows[rows < own][:TOP] for text in self.texts(row, part))
            keyed = len(part) > 1 and (not headings[0] or is_key_heading(headings[0]) or any(map(is_amount, headings)))
            lower = len(part) > 1 and own != top and not all(headings)
            if (titled and own > rows[0] and len(part) > 1) or keyed or lower or not any(headings):
                parts.append(part)
            else:
                parts[-1] = np.concatenate([parts[-1], part])
        return parts

    def _cut_rows(self, rows: Ints, columns: Ints) -> list[Ints]:
        """Lone cells before a new table are its title, and so is a line of words that no rows follow."""
        counts = self.filled[rows][:, columns].sum(axis=1)
        full = np.flatnonzero(counts > 1)
        gaps = np.flatnonzero(np.diff(rows) > 1) + 1
        cuts = [0]
        for gap, end in pairwise([*gaps, len(rows)]):
            before, after = full[np.searchsorted(full, cuts[-1]) : (split := np.searchsorted(full, gap))], full[split:]
            if not len(before) or not len(after) or after[0] >= end:
                continue
            start = gaps[np.searchsorted(gaps, before[-1], side="right")]
            if self._starts_table(rows[before[:TOP]], rows[start : after[0]], rows[after[0]], columns):
                is_title = len(before) == 1 and not any(map(is_amount, self.texts(rows[before[0]], columns)))
                cuts += [] if is_title else [start]
        return np.split(rows, cuts[1:])

    def _starts_table(self, above: Ints, titles: Ints, row: int, columns: Ints) -> bool:
        cells, header, last = (self.texts(at, columns) for at in (row, self._header(above, columns), above[-1]))
        if cells == header:
            return False
        named = any(names_something(text) for title in titles[-3:] for text in self.texts(title, columns))
        words = [cell for cell in cells if cell]
        if any(is_amount(cell) or cell.lower() in NO_LANE[:7] for cell in words):  # a row, or a matrix's numbered ids
            reshaped = [*map(bool, cells)] not in ([*map(bool, header)], [*map(bool, last)])
            return bool(len(above) > 1 and len(titles) and (reshaped or (named and is_key_heading(cells[0]))))
        amounts = [bool(cell) for cell, old in zip(cells, last, strict=True) if is_amount(old)]
        known = 2 * sum(map(is_heading, words)) >= len(words)
        return (
            named
            or (known and len(words) > 1 and is_heading(words[0]))
            or sum(amounts) > (len(words) == 2 and not len(titles))
        )

    def _header(self, rows: Ints, columns: Ints) -> int:
        """The first row that is over half full, unless a fuller one of more known headings follows it."""
        counts = self.filled[rows[: 5 * TOP]][:, columns].sum(axis=1)
        rows, counts = rows[: 5 * TOP][counts > 0], counts[counts > 0]
        best = first = int(np.argmax(2 * counts > counts.max()))
        for at in range(first + 1, min(first + TOP, len(rows))):
            if counts[at] > counts[best]:
                known = [sum(map(is_heading, self.texts(rows[row], columns))) for row in (best, at)]
                best = at if known[1] > max(known[0], 1) else best
        numbers = [at for at in range(best) if all(map(is_amount, filter(None, self.texts(rows[at], columns))))]
        is_triangle = len(numbers) == best and all(map(is_amount, filter(None, self.texts(rows[best], columns))))
        return int(rows[0 if is_triangle else best])

    def block(self, rows: Ints, columns: Ints) -> Block:
        top, grid = self._header(rows, columns), self.sheet.grid
        titles = [" ".join(filter(None, self.texts(row, columns))) for row in rows[rows < top]]
        cells = grid.iloc[top].to_numpy(object)
        header = {int(at): _text(cells[at]) for at in columns}
        below = rows[rows > top]
        units = self._units(below, columns)
        below = below[1:] if units else below
        remarks = self._remarks(below, columns) if sum(map(bool, header.values())) > 1 else {}
        below = below[~np.isin(below, list(remarks))] if remarks else below
        whole = len(below) and below[-1] - below[0] + 1 == len(below)
        body = grid.iloc[below[0] : below[-1] + 1] if whole else grid.iloc[below]
        headed = [at for at in header if header[at]]
        if len(below) and any(map(is_heading, header.values())):
            again = np.all([body[at].eq(header[at]).to_numpy(bool, na_value=False) for at in headed[:3]], axis=0)
            body = body[~again] if again.any() else body
        used = np.asarray(self.filled[below].any(axis=0))
        header = {at: text for at, text in header.items() if text or used[at]}
        names = tuple(sorted((text for text in titles[::-1] if len(text) < 60), key=names_something, reverse=True))[:1]
        title = "\n".join([*titles, *remarks.values()])
        return Block("", self.sheet, int(grid.index[top]), header, body, title, units, names)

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
        counts = self.filled[below][:, columns].sum(axis=1)
        end = np.flatnonzero(counts > 1).max(initial=0)
        apart = below[end + 1 :][np.diff(below[end:]) > 1].min(initial=len(self.filled))
        texts = {row: "".join(self.texts(row, columns)) for row in below[counts == 1][-SAMPLE:]}
        return {
            row: text
            for row, text in texts.items()
            if _REMARK.match(text) or (row >= apart and re.search(r"[^\W\d]\S* ", text))
        }


def _text(cell: object) -> str:
    return "" if pd.isna(cell) is True else " ".join(cell_text(cell).strip(PADDING).split())
