"""Judge a column by its cells, whatever its heading says."""

import re
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise

import pandas as pd

from workbench.core.tables import TEXT, Column
from workbench.core.validation.cells import as_text
from workbench.reading.meanings import vocabulary as known
from workbench.reading.meanings.blocks import Block
from workbench.reading.meanings.words import name_rank, says, word_set, words
from workbench.reading.numerals import is_amount, split_range

Ids = Mapping[str, set[str]]  # by table, its ids and the names that may stand for them
_FLAGS = {"yes", "no", "y", "n", "true", "false", "x", "ja", "nein", "oui", "non", "✓", "open", "closed"}
DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{2,4}\b")


def share(cells: Collection[str], holds: object) -> float:
    """The share of the cells that a function is true of, or that are among some ids."""
    test = holds if callable(holds) else lambda cell: cell in holds or cell.removesuffix(".0") in holds  # type: ignore[operator]
    return sum(bool(test(cell)) for cell in cells) / len(cells) if cells else 0.0


def ids_of(column: Column, ids: Ids) -> set[str]:
    return set().union(*(ids.get(name, ()) for name in column.refers))


def keys(block: Block, positions: Iterable[int]) -> set[str]:
    """All that these columns hold."""
    found = (as_text(block.body[at]).str.removesuffix(".0").to_numpy(object) for at in positions)
    return set().union(*found) - {""}


def chosen(column: Column, cells: pd.Series) -> pd.Series:
    """The cells, with each way of writing a choice replaced by the choice."""
    meant = {word: choice for choice in column.choices for word in [choice, *known.CHOICES.get(choice, "").split()]}
    text = as_text(cells)
    return text.map({cell: meant.get(cell.lower(), cell) for cell in text.unique()}).astype(TEXT)


def fits(column: Column, cells: list[str], ids: Ids) -> bool:
    """Whether at least half of the cells are values that the column takes."""
    if column.kind == "number":
        cells = cells[:50]
        clocks = not column.hours and share(cells, lambda cell: ":" in cell) > 0.5
        return share(cells, lambda cell: is_amount(cell) and not split_range(cell)) >= 0.5 and not clocks
    if column.choices:
        return bool(cells) and chosen(column, pd.Series(cells, dtype=TEXT)).isin(column.choices).mean() >= 0.5
    if among := ids_of(column, ids):
        return share(cells, among) >= 0.5
    cells = cells[:50]
    is_flag = len(set(cells)) > 1 and {cell.lower() for cell in cells} <= _FLAGS
    return bool(cells) and (column.kind == "id" or not (is_flag or share(cells, is_amount) >= 0.5))


def counts_rows(block: Block, at: int) -> bool:
    """Whether the column is a running number, or the index that pandas writes."""
    cells = block.cells(at)
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells) or not cells:
        return False
    steps = {int(after) - int(before) for before, after in pairwise(cells)}
    is_first = at == min(block.header)
    if is_first and not any(map(str.isalpha, block.header[at])):
        return len(set(cells)) == len(cells)
    return steps == {1} and int(cells[0]) <= 1 and (is_first or len(cells) > 9)


def is_label_heading(heading: str) -> bool:
    parts = words(heading)
    return bool(parts) and (parts[-1] in word_set(known.LABEL_WORDS) or (parts[-1] == "number" and len(parts) > 1))


def holds_amounts(block: Block, at: int) -> bool:
    """Whether it holds numbers or times that could count in a plan. Labels, running numbers and zeros do not."""
    cells = block.cells(at)
    if is_label_heading(block.header[at]) or counts_rows(block, at):
        return False
    return share(cells, is_amount) >= 1 / 3 and any(re.search("[1-9]", cell) for cell in cells)


def could_matter(block: Block, at: int, ids: Ids) -> bool:
    """Whether a column could change the answer: amounts, times, yes or no, a rule, or these tables' ids."""
    heading, cells = block.header[at], block.cells(at)
    if not cells or heading.startswith("_"):
        return False
    worded = not all(map(is_amount, cells))  # numbers may match ids by chance
    if any(share(cells, own) > 0.5 and (worded or _names(heading, table)) for table, own in ids.items()):
        return True
    kinds = set(cells)
    ruling = says(heading, known.RULE_WORDS) or any(
        len(words(cell)) < 3 and says(cell, known.RULE_WORDS) for cell in kinds
    )
    is_rule = ruling and len(kinds) < 10 and not is_label_heading(heading) and not says(heading, known.REMARK_WORDS)
    return is_rule or share(cells, lambda cell: cell.lower() in _FLAGS) > 0.5 or holds_amounts(block, at)


def _names(heading: str, table: str) -> bool:
    return any(name_rank(word, table) is not None for word in words(heading))
